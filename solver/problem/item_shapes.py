"""What an item's `polygon` and `line` mean on one mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.mesh.mesh import Mesh
from solver.problem.item_geometry import line_points, polygon_rings, segments_of
from solver.problem.item_kind import ListedItem, Support


@dataclass(frozen=True, eq=False)
class ItemShapes:
    """Relative to the mesh's origin. The item lies on all that are given."""

    area: list[Floats]  # rings in plan
    surface: list[Floats]  # rings in space
    segments: Floats  # (n, 2, 2) in plan


def item_shapes(mesh: Mesh, listed: ListedItem[Any]) -> ItemShapes | None:
    """None if it has neither key."""
    item, key, support = listed.item, listed.key, listed.kind.support
    polygon, line = getattr(item, "polygon", None), getattr(item, "line", None)
    if polygon is None and line is None:
        return None
    rings = [] if polygon is None else polygon_rings(key / "polygon", polygon)
    is_in_space = bool(rings) and rings[0].shape[1] == 3
    if is_in_space and mesh.dimension == 2:
        raise InputError(key / "polygon", "needs 2 coordinates a point, as the mesh has")
    rings = [ring - mesh.origin[: ring.shape[1]] for ring in rings]

    segments: Floats = np.zeros((0, 2, 2))
    if line is not None:
        segments = segments_of(line_points(key / "line", line) - mesh.origin[:2])
    elif not is_in_space and _means_its_outline(item, support):
        segments = np.concatenate([segments_of(ring, is_closed=True) for ring in rings])
        rings = []
    return ItemShapes([] if is_in_space else rings, rings if is_in_space else [], segments)


def _means_its_outline(item: Any, support: Support) -> bool:
    """A river or a wall on every face in an area would mean nothing."""
    is_alone = item.group is None and item.picked is None
    return is_alone and support in (Support.INNER_FACES, Support.ANY_FACES)
