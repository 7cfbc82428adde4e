"""What Add offers: the kinds of item, the mesh's own groups, cell values, and optional parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mvvm_gui.viewmodels import edits
from mvvm_gui.viewmodels.item_edits import DRAIN, Part, usable_groups
from mvvm_gui.viewmodels.listings import ItemListing, item_listings
from mvvm_gui.viewmodels.optional_parts import OPTIONAL_PARTS
from mvvm_gui.viewmodels.session import Session
from solver import GriddedTable, Mesh, RandomField, ValueFile
from solver.facade.meshes import INPUT_CELL
from solver.facade.problems import (
    BOUNDARY,
    OBSERVATION,
    REGION,
    RIVER,
    WELL,
    ItemKind,
    listed_items,
)
from solver.facade.results import Subject

_COMMON = (BOUNDARY, REGION, WELL, OBSERVATION)  # the other kinds keep out of the way, in a submenu
_MOST_LABELS = 24  # different values; an array with more is no list of materials


@dataclass(frozen=True)
class Addition:
    title: str
    add: Callable[[], None]


@dataclass(frozen=True)
class Submenu:
    title: str
    additions: Sequence[Addition]


def additions(session: Session, ask_file: Callable[[], Path | None]) -> list[Addition | Submenu]:
    """None until there is a mesh to place them on."""
    if (mesh := session.editable_mesh) is None:
        return []
    listings = {listing.kind: listing for listing in item_listings(session)}
    features = [_of_kind(listing) for kind, listing in listings.items() if kind not in _COMMON]
    features.append(Addition(DRAIN.title, partial(listings[RIVER].add, variant=DRAIN)))
    features.sort(key=lambda addition: addition.title)
    values = [
        Addition(title, partial(_add_file, session, kind, ask_file))
        for title, kind in (
            ("One Value per Cell, from a File…", ValueFile),
            ("Gridded Table, from a File…", GriddedTable),
        )
    ]
    values.append(Addition("Log-normal Random Field", partial(_add_random_field, session)))
    submenus = [
        Submenu(
            "Boundary from Group", _of_parts(session, listings[BOUNDARY], _groups(mesh, BOUNDARY))
        ),
        Submenu("Region from Group", _of_parts(session, listings[REGION], _groups(mesh, REGION))),
        Submenu("Region from Array", _of_parts(session, listings[REGION], _labelled_parts(mesh))),
        Submenu("Cell Values", values),
        Submenu("Feature", features),
    ]
    common = [_of_kind(listings[kind]) for kind in _COMMON]
    parts = [
        Addition(part.title.title(), partial(part.add, session))
        for part in OPTIONAL_PARTS
        if part.suits(session.case, mesh) and not part.is_in(session.case)
    ]
    return [*common, *(submenu for submenu in submenus if submenu.additions), *parts]


def _of_kind(listing: ItemListing) -> Addition:
    return Addition(listing.noun.capitalize(), listing.add)


def _of_parts(session: Session, listing: ItemListing, parts: list[Part]) -> list[Addition]:
    """Those that are no such item yet."""
    items = [listed.item for listed in listed_items(session.case.problem, listing.kind)]
    free = [part for part in parts if all(getattr(item, part.key) != part.value for item in items)]
    return [Addition(part.name, partial(listing.add, part)) for part in free]


def _groups(mesh: Mesh, kind: ItemKind[Any]) -> list[Part]:
    return [Part(name, "group", name) for name in usable_groups(mesh, kind.support)]


def _labelled_parts(mesh: Mesh) -> list[Part]:
    """Many files have no groups, but number each cell's material in an array."""
    parts = []
    for name, values in Subject(mesh).cell_arrays.items():
        if name != INPUT_CELL and (values == values.round()).all():
            labels = np.unique(values)
            if 1 < len(labels) <= _MOST_LABELS:
                parts += [Part(f"{name} {n:.0f}", "where", f"{name} == {n:.0f}") for n in labels]
    return parts


def _add_random_field(session: Session) -> None:
    if mesh := session.editable_mesh:
        length = float(f"{0.1 * (mesh.bounds[1] - mesh.bounds[0]).max():.2g}")
        session.attempt(
            "Add random field",
            lambda case: edits.with_field(case, "random", RandomField(lengths=length)),
        )


def _add_file(
    session: Session, kind: Callable[[Path], object], ask_file: Callable[[], Path | None]
) -> None:
    if path := ask_file():
        name = edits.field_name_for(path, "values")
        # Added even if it does not fit yet: a column or a shape may be all that it lacks.
        session.document.edit("Add cell values", edits.with_field(session.case, name, kind(path)))
