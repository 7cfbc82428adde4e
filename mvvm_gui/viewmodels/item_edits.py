"""Add, move and remove a problem's items, of any kind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvvm_gui.viewmodels.closed_wells import rate_of_next_well
from mvvm_gui.viewmodels.edits import middle_of, point_in, tidy_point, unused_name
from mvvm_gui.viewmodels.shapes import LINE, POLYGON, Box, Shape, cleaned
from mvvm_gui.viewmodels.starting_values import drain_values, starting_values
from solver import Case, Mesh
from solver.arrays import Floats, Ints, lengths
from solver.facade.meshes import is_grid
from solver.facade.problems import (
    BOUNDARY,
    RIVER,
    WELL,
    ItemKind,
    Support,
    Variant,
    attribute_of,
    item_kinds,
    listed_items,
    namesakes,
    pick_cells,
    pick_faces,
)
from solver.facade.results import Subject

_MOST_CANDIDATES = 2000
SEEPAGE = Variant("Seepage face", {"seepage": True})
DRAIN = Variant("Drain", {})  # a river whose floor is at its pressure


@dataclass(frozen=True)
class Part:
    """A named part of the mesh, with the key and the value that select it."""

    name: str
    key: str
    value: str


def _items(case: Case, kind: ItemKind[Any]) -> list[Any]:
    return list(getattr(case.problem, attribute_of(case.problem, kind)))


def _with_items(case: Case, kind: ItemKind[Any], items: Sequence[Any]) -> Case:
    changes: dict[str, Any] = {attribute_of(case.problem, kind): items}
    return replace(case, problem=replace(case.problem, **changes))


def with_added_item(case: Case, kind: ItemKind[Any], item: Any) -> Case:
    return _with_items(case, kind, [*_items(case, kind), item])


def without_item(case: Case, kind: ItemKind[Any], row: int) -> Case:
    items = _items(case, kind)
    del items[row]
    return _with_items(case, kind, items)


def with_keys(case: Case, kind: ItemKind[Any], row: int, keys: dict[str, Any]) -> Case:
    items = _items(case, kind)
    items[row] = replace(items[row], **keys)
    return _with_items(case, kind, items)


def variants_for(case: Case, kind: ItemKind[Any]) -> list[Variant]:
    seeps = kind is BOUNDARY and case.problem.water_table
    return [*kind.variants, SEEPAGE] if seeps else list(kind.variants)


def kinds_for(case: Case, shape: Shape | None) -> list[ItemKind[Any]]:
    """Those that can lie on a shape, or else on selected cells. A polygon gives faces its rim."""
    supports = [Support.CELLS] if shape is None or shape.key != LINE else []
    supports += [Support.ANY_FACES, Support.INNER_FACES] if shape else []
    kinds = item_kinds(case.problem).values()
    return [kind for support in supports for kind in kinds if kind.support is support]


def with_new_item(
    case: Case,
    kind: ItemKind[Any],
    mesh: Mesh,
    place: Shape | Ints | Floats | Part | None = None,
    variant: Variant | None = None,
    shown: Subject | None = None,
) -> Case:
    """On the shape, cells, faces, point or part that `place` gives; or else somewhere likely.

    Its values suit the flow that is `shown`.
    """
    items = _items(case, kind)
    if place is None and kind.support is not Support.POINTS:
        location = _unused_group(mesh, kind.support, items)
        if not location and kind.support is not Support.OUTER_FACES:
            place = _likely_shape(case, kind, mesh)
    if isinstance(place, Shape | Part):
        location = {place.key: place.value}
    elif kind.support is Support.POINTS:
        others = [own for own in (*case.problem.wells, *case.problem.observations) if own.at]
        point = _free_point(mesh, others) if place is None else tuple(place.tolist())
        location = {"at": point[:2] if kind is WELL else point}  # a bore goes through all layers
    elif place is not None and kind.support is Support.CELLS:
        location = _cell_selection(mesh, place.astype(int))
    elif place is not None:
        location = _face_selection(mesh, kind.support, place.astype(int))
    shape = place if isinstance(place, Shape) else None
    values = {
        **kind.starting_keys(case.problem),
        **starting_values(kind, shown or Subject(mesh), shape),
    }
    taken = [listed.name for listed in namesakes(case.problem, kind)]
    name = unused_name(kind.table, taken)
    if kind is RIVER and variant is DRAIN:
        values, name = drain_values(shown or Subject(mesh), shape), unused_name("drain", taken)
    if kind is WELL:
        values |= _well_values(case, mesh)
    if isinstance(place, Part) and place.name not in taken:
        name = place.name
    item = kind.item_class(name=name, **location, **values)
    return with_added_item(case, kind, kind.as_variant(item, variant) if variant else item)


def _well_values(case: Case, mesh: Mesh) -> dict[str, Any]:
    """A bore would have a grid cut afresh at every move."""
    values: dict[str, Any] = {}
    if is_grid(mesh):
        values["radius"] = None
    if (rate := rate_of_next_well(case)) is not None:
        values["rate"] = rate
    return values


def with_item_moved(case: Case, kind: ItemKind[Any], row: int, at: tuple[float, ...]) -> Case:
    """Of an item at a point. A screen moves along with its first end."""
    item = _items(case, kind)[row]
    changes = {"at": at}
    if (end := getattr(item, "to", None)) is not None:
        changes["to"] = tuple((np.add(end, at) - item.at).round(12).tolist())
    return with_keys(case, kind, row, changes)


def _free_point(mesh: Mesh, items: list[Any]) -> tuple[float, ...]:
    """In the middle, or else as far from the other items as from the sides of the domain's box."""
    if not items:
        return point_in(mesh, middle_of(mesh))
    centroids = mesh.cell_centroids[:: max(1, mesh.cell_count // _MOST_CANDIDATES)]
    plan, (low, high) = centroids[:, :2], mesh.bounds[:, :2]
    room = np.minimum(plan - low, high - plan).min(axis=1)
    for item in items:
        room = np.minimum(room, lengths(plan - item.at[:2]))
    return point_in(mesh, centroids[room.argmax()])


def middle_box(mesh: Mesh, share: float = 0.5) -> Box:
    """It takes a share of the domain's width."""
    middle, reach = middle_of(mesh), share * np.ptp(mesh.bounds, axis=0) / 2
    low, high = (np.array(tidy_point(mesh, middle + way * reach)[:2]) for way in (-1, 1))
    return Box.between(low, high)


def _likely_shape(case: Case, kind: ItemKind[Any], mesh: Mesh) -> Shape:
    """A box in the middle, or a line across that, which differs from those added before."""
    key = POLYGON if kind.support is Support.CELLS else LINE
    items = [listed.item for listed in listed_items(case.problem)]
    earlier = sum(getattr(item, key, None) is not None for item in items)
    if key == POLYGON:
        return middle_box(mesh, 0.5 - 0.05 * (earlier % 9))
    (left, bottom), (right, top) = middle_box(mesh).bounds
    x = left + (right - left) * ((0.3 + 0.35 * earlier) % 1)
    return Shape(LINE, (cleaned(np.array([[x, bottom], [x, top]])),))


def usable_groups(mesh: Mesh, support: Support) -> list[str]:
    """Those that hold something on which such an item can lie. The file's own come first."""
    if support is Support.CELLS:
        return [name for name, cells in mesh.cell_groups.items() if len(cells)]
    names = []
    for name in dict.fromkeys([*mesh.named_faces, *mesh.face_groups]):
        is_outer = mesh.face_cells[mesh.face_groups[name], 1] < 0
        fits = {Support.OUTER_FACES: is_outer.any(), Support.INNER_FACES: not is_outer.all()}
        if fits.get(support, True):
            names.append(name)
    return names


def _unused_group(mesh: Mesh, support: Support, items: list[Any]) -> dict[str, Any]:
    """The next that has no such item yet. The boundary's groups are left to boundaries."""
    used = {item.group for item in items}
    groups = usable_groups(mesh, Support.INNER_FACES if support is Support.ANY_FACES else support)
    return next(({"group": name} for name in groups if name not in used), {})


def _face_selection(mesh: Mesh, support: Support, faces: Ints) -> dict[str, Any]:
    groups = mesh.face_groups
    if np.array_equal(np.sort(faces), mesh.boundary_faces) and support is Support.OUTER_FACES:
        return {}
    around = [name for name, members in groups.items() if np.isin(faces, members).all()]
    group = min(around, key=lambda name: len(groups[name]), default=None)
    if group is not None and len(groups[group]) == len(faces):
        return {"group": group}
    return {"group": group, "picked": pick_faces(mesh, faces)}


def _cell_selection(mesh: Mesh, cells: Ints) -> dict[str, Any]:
    for name, members in mesh.cell_groups.items():
        if np.array_equal(members, cells):
            return {"group": name}
    return {"picked": pick_cells(mesh, cells)}
