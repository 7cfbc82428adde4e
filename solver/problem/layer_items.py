"""Read the layers that a problem's items name, for one mesh."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from solver import checks
from solver.errors import InputError, counted, suggestion
from solver.gis.fitting import fitted_layer
from solver.gis.inline import inline_form, inline_layer
from solver.gis.layer import FEATURE, Layer, Shape
from solver.gis.reading import read_layer
from solver.gis.selecting import is_selected, joined
from solver.mesh.mesh import AXES, Mesh
from solver.problem import formula
from solver.problem.features import Features
from solver.problem.fields import scalar_fields
from solver.problem.item_keys import KeyType
from solver.problem.item_kind import ItemKind, ListedItem, Support, means_outlines
from solver.problem.layer_keys import words_in
from solver.problem.layer_points import label_column, point_items
from solver.problem.map_system import crs_in_force
from solver.problem.parser import parse
from solver.problem.problem import Problem, item_kinds, listed_items, namesakes
from solver.problem.scope import Scope
from solver.problem.stepped import TIME

_EXPRESSIONS = (
    KeyType.VALUE,
    KeyType.CONDUCTIVITY,
    KeyType.CONSTANT,
    KeyType.UNIFORM,
    KeyType.MEASURED,
    KeyType.HEIGHTS,
)
_MARKS_OF_NO_DATA, _HUGE = (-999, -9999, -99999, -999999, -32768), 1e29


@dataclass(frozen=True, eq=False)
class ResolvedItems:
    """A problem's items on one mesh, with the `features` of those that name a layer."""

    stated: list[ListedItem[Any]]  # one for each of the problem's
    items: list[ListedItem[Any]]  # with one for each point, in place of a layer of points
    notes: list[str]  # what was done to the layers
    warnings: list[str]


def shapes_taken_by(kind: ItemKind[Any]) -> tuple[Shape, ...]:
    if kind.support is Support.POINTS:
        return (Shape.POINTS,)
    return (Shape.LINES, Shape.AREAS) if kind.support.is_faces else (Shape.AREAS,)


def resolved_items(
    mesh: Mesh, problem: Problem, kind: ItemKind[Any] | None = None
) -> ResolvedItems:
    """All of them, or those of one kind."""
    stated = listed_items(problem, kind)
    if all(getattr(listed.item, "file", None) is None for listed in stated):
        return ResolvedItems(stated, stated, [], [])
    crs, result = crs_in_force(mesh, problem), ResolvedItems([], [], [], [])
    other_names = {word.lower() for word in (*scalar_fields(mesh.fields), *problem.fields)}
    for listed in stated:
        if getattr(listed.item, "file", None) is None:
            result.stated.append(listed)
            result.items.append(listed)
            continue
        layer, off_mesh = _chosen_features(listed, mesh, crs)
        listed = replace(listed, features=_with_columns(listed, layer, other_names))
        result.stated.append(listed)
        result.notes.extend(note for note in layer.titled_notes if note not in result.notes)
        result.warnings.extend(_doubts(listed))
        is_points = listed.kind.support is Support.POINTS
        if off_mesh:
            (result.warnings if is_points else result.notes).append(
                f"{listed.key}: left out {counted(off_mesh, layer.shape.noun)} outside the domain"
            )
        if is_points:
            result.items.extend(point_items(listed, mesh, _taken(problem, listed, result.items)))
            continue
        if layer.shape is Shape.AREAS and means_outlines(listed):
            result.notes.append(
                f"{listed.key}: it lies on the outlines of its polygons; a region or leakage "
                "would cover their areas"
            )
        result.items.append(listed)
    return result


def _doubts(listed: ListedItem[Any]) -> Iterator[str]:
    """Where its expressions may not take from the layer what its author thinks."""
    assert (features := listed.features) is not None
    layer = features.layer
    for word in dict.fromkeys(word for _, word in _words(listed)):
        if word in features.columns:
            values = features.numbers[word]
            is_mark = np.isin(values, _MARKS_OF_NO_DATA) | (np.abs(values) > _HUGE)
            if is_mark.any():
                yield (
                    f"{listed.key}: {features.columns[word]} is {values[is_mark][0]:g} in "
                    f"{counted(int(is_mark.sum()), 'feature')} of {layer.file}. That often marks "
                    "a missing value, but is used as a number; `select` or `join` can change it"
                )
        elif word in (*AXES, TIME) and word in layer.numeric_columns:
            meaning = "time" if word == TIME else "coordinate"
            yield f"{listed.key}: {word} is the {meaning}, and not that column of {layer.file}"


def _taken(problem: Problem, listed: ListedItem[Any], earlier: list[ListedItem[Any]]) -> set[str]:
    """The names that a layer's points must differ from. Its own gives way to theirs."""
    others = [own for own in namesakes(problem, listed.kind) if own.key.path != listed.key.path]
    return {own.name for own in (*others, *(own for own in earlier if own.kind is listed.kind))}


def item_scope(scope: Scope, listed: ListedItem[Any] | None) -> Scope:
    """With the columns of its layer, on a mesh that need not be cut along that yet."""
    return scope.with_names(listed.features.names) if listed and listed.features else scope


def _chosen_features(listed: ListedItem[Any], mesh: Mesh, crs: str | None) -> tuple[Layer, int]:
    """Those on the mesh, and how many are off it."""
    item, key, shapes = listed.item, listed.key, shapes_taken_by(listed.kind)
    is_stored = isinstance(item.file, Mapping)
    try:
        whole = inline_layer("", item.file) if is_stored else read_layer(item.file, item.layer)
    except InputError as error:
        raise InputError(key / "file", str(error)) from None
    is_chosen = is_selected(key / "select", whole, item.select)
    found = whole.take(is_chosen).shapes
    if (shape := next((own for own in found if own in shapes), None)) is None:
        needed = " or ".join(f"{own.noun}s" for own in shapes)
        cause = (
            f"{whole.file} holds {found[0].noun}s, but {listed.kind.title.lower()} need {needed}"
        )
        raise InputError(key / "file", cause)
    is_on_outline = shape is Shape.LINES and listed.kind.support is Support.OUTER_FACES
    try:
        layer = whole if is_stored else fitted_layer(whole, shape, mesh, crs, is_on_outline)
    except InputError as error:
        raise InputError(key / "file", str(error)) from None
    is_chosen = is_chosen[np.isin(whole.columns[FEATURE], layer.columns[FEATURE])]
    is_off = shapely.is_empty(layer.geometries)
    if not (is_chosen & ~is_off).any():
        raise InputError(
            key / "select", f"what it chooses from {layer.file} lies outside the domain"
        )
    layer = joined(key / "join", layer, item.join).take(is_chosen & ~is_off)
    return layer, int((is_chosen & is_off).sum())


def _words(listed: ListedItem[Any]) -> Iterator[tuple[str, str]]:
    """Each word of its expressions, after the key that has it."""
    for name, spec in listed.kind.keys.items():
        if spec.type in _EXPRESSIONS:
            yield from ((name, w) for w in words_in(listed.key / name, getattr(listed.item, name)))


def column_words(layer: Layer) -> dict[str, str]:
    """The numeric column that each word stands for in an expression."""
    numbered = {name: np.array([row]) for row, name in enumerate(layer.numeric_columns)}
    names = list(numbered)
    return {word: names[int(row[0])] for word, row in scalar_fields(numbered).items()}


def _with_columns(listed: ListedItem[Any], layer: Layer, other_names: set[str]) -> Features:
    """A column hides a cell array of its name, but not a coordinate or the time."""
    known, columns = column_words(layer), {}
    for name, word in _words(listed):
        alike = [own for own in known if own.lower() == word.lower()]
        if word in (*AXES, TIME) and listed.kind.support is not Support.POINTS or word == TIME:
            continue
        if word in known or (len(alike) == 1 and word.lower() not in other_names):
            columns[word] = known[word if word in known else alike[0]]
        elif word.lower() not in (*AXES, *other_names) or listed.kind.support is Support.POINTS:
            raise InputError(listed.key / name, _why_no_column(layer, word, list(known)))
    features = Features(layer, columns)
    features = _where_holds(listed, features)
    for name, word in _words(listed):
        is_blank = np.isnan(features.numbers[word]) if word in columns else np.zeros(0, bool)
        if is_blank.any() and name != "measured":
            number = features.layer.texts(FEATURE)[is_blank.argmax()]
            others = f" and {is_blank.sum() - 1:,} more have" if is_blank.sum() > 1 else " has"
            cause = f"feature {number} of {layer.file}{others} no value of {columns[word]}"
            raise InputError(listed.key / name, cause)
    return features


def _why_no_column(layer: Layer, word: str, known: Sequence[str]) -> str:
    if any(name.lower() == word.lower() for name in layer.columns):
        return f"column {checks.shown(word)} of {layer.file} holds text; `join` can give it numbers"
    missing = "".join(f". {note.rstrip('.')}" for note in layer.notes if ".dbf" in note)
    hint = missing or suggestion(word, known)
    return f"unknown name {checks.shown(word)}: {layer.file} has no such column{hint}"


def _where_holds(listed: ListedItem[Any], features: Features) -> Features:
    """A condition in the columns alone chooses features, and so spares the others' cuts."""
    if not isinstance(where := getattr(listed.item, "where", None), str):
        return features
    node = parse(where, listed.key / "where")
    if not set(formula.names_in([node])) <= set(features.columns):
        return features
    values = formula.evaluate([node], features.numbers.__getitem__)[0]
    holds = np.broadcast_to(values != 0, len(features.layer))
    if not holds.any():
        raise InputError(listed.key / "where", f"holds for no feature of {features.layer.file}")
    return Features(features.layer.take(holds), features.columns)


def with_layers_inside(problem: Problem, resolved: ResolvedItems, crs: str | None) -> Problem:
    """The same problem on the same mesh, but naming no layer's file."""

    def inside(listed: ListedItem[Any]) -> Any:
        if (features := listed.features) is None:
            return listed.item
        columns = set(features.columns.values())
        if listed.kind.support is Support.POINTS:
            columns |= {label_column(listed) or FEATURE}
        file = inline_form(features.layer, columns)
        return replace(listed.item, file=file, layer=None, select=None, join=None)

    if not any(listed.features for listed in resolved.stated):
        return problem if problem.crs == crs else replace(problem, crs=crs)
    items: dict[str, Any] = {
        attribute: [inside(listed) for listed in resolved.stated if listed.kind is kind]
        for attribute, kind in item_kinds(problem).items()
    }
    return replace(problem, **items, crs=crs)
