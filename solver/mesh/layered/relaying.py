"""The same layers over a finer plan."""

import numpy as np

from solver.arrays import Ints
from solver.mesh.layered.films import settled
from solver.mesh.layered.layers import LayerFaces, Layers
from solver.mesh.layered.recognising import Layering
from solver.mesh.mesh import Mesh


def relaid(layers: Layers, plan: Mesh, columns: Ints) -> Layers:
    """Over a `plan` whose cells lie in the old `columns`, or mostly so.

    Its points are on the old surfaces, and the surfaces between them follow from those.
    """
    rings, old = plan.polygons(), layers.plan
    places = plan.points - old.origin
    beside = np.zeros(len(places), np.int64)
    beside[rings.values] = rings.spread(columns)
    old_keys, keys = (own[:, 0] + 1j * own[:, 1] for own in (old.points, plan.points))
    order = np.argsort(old_keys)
    same = order[np.searchsorted(old_keys[order], keys).clip(max=len(order) - 1)]
    heights = layers.heights[same]
    if len(new := np.flatnonzero(old_keys[same] != keys)):
        found = old.locator.cells_at(places[new])
        heights[new] = layers.heights_at(places[new], np.where(found < 0, beside[new], found))
    # Rounding must not give a layer a thickness in a column that it is absent from.
    for layer in reversed(range(len(layers.cells))):
        corners = rings.values[rings.spread(~layers.is_present[layer, columns])]
        heights[corners, layer] = heights[corners, layer + 1]
    return Layers(plan, settled(plan, heights))


def input_faces(
    layering: Layering, faces: LayerFaces, cells: Ints, layer: Ints, footings: Ints
) -> Ints:
    """The old face that each of the new `faces` is part of, or -1.

    `cells` and `layer` give each new cell's old one and its layer, and `footings` the old plan's
    face that each of the new plan's is part of.
    """
    first = faces.cells[:, 0]
    lids = layering.lids[cells[first], np.where(faces.is_floor, 0, 1)]
    footing = footings[faces.footings]
    sides = np.where(footing < 0, -1, layering.sides[layer[first], footing])
    return np.where(faces.footings < 0, lids, sides)
