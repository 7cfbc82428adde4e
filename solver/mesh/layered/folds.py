"""Split the columns in which a layer folds into triangular prisms, which are convex.

The method takes a cell's pressure to be near a polynomial. Across a thin aquitard that follows
rough ground it is not, and the aquitard would pass too much water.
"""

import numpy as np

from solver.arrays import Bools, Ints
from solver.mesh.layered.layers import Layers
from solver.mesh.layered.plans import faces_between, plan_of

# Of a cell's mean thickness: how far its floor or its roof may be from a plane. The flow across
# it is then off by less than 0.2%.
_MOST_FOLD = 0.1


def are_folded(layers: Layers) -> Bools:
    """(columns,)."""
    layer, column = np.nonzero(layers.is_present)
    thickness = layers.volumes() / layers.plan.cell_measures[column]
    folds = np.maximum(layers.warps[column, layer], layers.warps[column, layer + 1])
    return np.bincount(column[folds > _MOST_FOLD * thickness], minlength=len(layers.warps)) > 0


def split_into_prisms(layers: Layers, is_split: Bools) -> tuple[Layers, Ints, Ints]:
    """The same ground, with the old plan's cell and face that each of the new plan's is part of."""
    old = layers.plan
    if not is_split.any():
        return layers, np.arange(old.cell_count), np.arange(old.face_count)
    tiles, columns = layers.tiles(is_split)
    order = np.argsort(columns, kind="stable")
    tiles = tiles.take(order)
    used, corners = np.unique(tiles.values, return_inverse=True)
    plan = plan_of(layers.lids.extended(old.points)[used], tiles.with_values(corners))
    footings = faces_between(old, used[plan.face_points.values.reshape(-1, 2)])
    return Layers(plan, layers.all_heights[used]), columns[order], footings
