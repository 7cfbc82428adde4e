"""Recover the layers of a mesh, which may have come back from a file."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from solver.arrays import Floats, Ints, Ragged, label_equal
from solver.errors import MeshError
from solver.mesh.footprints import lid_uses, rims_of
from solver.mesh.geometry import loop_edges
from solver.mesh.graphs import connected_components
from solver.mesh.layered.layers import Layers
from solver.mesh.layered.plans import faces_between, plan_of
from solver.mesh.mesh import LAYER, Mesh

_SAME_VOLUME = 1e-3


@dataclass(frozen=True, eq=False)
class Layering:
    """Where the cells and faces of a mesh are in its layers."""

    layers: Layers  # in the mesh's own coordinates
    cells: Ints  # (layers, columns), or -1
    lids: Ints  # (cells, 2): one of the faces of each cell's floor, and one of its roof
    sides: Ints  # (layers, faces of the plan): the face that stands on each, or -1


_known: WeakKeyDictionary[Mesh, Layering | None] = WeakKeyDictionary()


def is_uneven(mesh: Mesh) -> bool:
    """Whether it has the marks of one that was extruded between uneven surfaces."""
    has_layers = LAYER in mesh.fields and mesh.fields[LAYER].ndim == 1
    return mesh.dimension == 3 and has_layers and "zmax" in mesh.named_faces


def layering_of(mesh: Mesh) -> Layering | None:
    """None unless it `is_uneven`, and `Layers` would give the same cells."""
    if not is_uneven(mesh):
        return None
    if mesh not in _known:
        _known[mesh] = _recognised(mesh)
    return _known[mesh]


def _recognised(mesh: Mesh) -> Layering | None:
    is_floor, is_roof = lid_uses(mesh, upward=False), lid_uses(mesh, upward=True)
    floors, roofs = rims_of(mesh, is_floor), rims_of(mesh, is_roof)
    if len(floors.cells) < mesh.cell_count or len(roofs.cells) < mesh.cell_count:
        return None
    vertical, first = _verticals(mesh, roofs.loops, floors.loops)
    low, high = (own.loops.with_values(vertical[own.loops.values]) for own in (floors, roofs))
    if (low.fingerprints() != high.fingerprints()).any():
        return None
    column, lowest = label_equal(high.fingerprints())
    try:
        plan = plan_of(mesh.points[first, :2], high.take(lowest))
    except MeshError:
        return None
    layer = np.unique(mesh.fields[LAYER], return_inverse=True)[1]
    cells = np.full((layer.max() + 1, plan.cell_count), -1)
    cells[layer, column] = np.arange(mesh.cell_count)
    if (cells >= 0).sum() < mesh.cell_count:  # as when planes have cut some
        return None

    heights = np.full((len(plan.points), len(cells) + 1), np.nan)
    for step, own in enumerate((floors.loops, roofs.loops)):
        heights[vertical[own.values], own.spread(layer + step)] = mesh.points[own.values, 2]
    layers = Layers(plan, _filled(heights))
    if not np.array_equal(layers.is_present, cells >= 0):
        return None
    volumes = mesh.cell_measures[cells[cells >= 0]]
    if not np.allclose(layers.volumes(), volumes, rtol=_SAME_VOLUME, atol=0):
        return None

    uses = mesh.cell_faces
    sides = _sides(mesh, layers, np.unique(uses.values[~is_floor & ~is_roof]), vertical, layer)
    lids = [uses.where(own) for own in (is_floor, is_roof)]
    if sides is None or not all(_are_alike(mesh, own) for own in lids):
        return None
    return Layering(layers, cells, np.column_stack([own.firsts for own in lids]), sides)


def _verticals(mesh: Mesh, *rims: Ragged) -> tuple[Ints, Ints]:
    """The plan's point under each point of the `rims`, and one point above each of the plan's.

    They go by the upright edges, so that the two sides of a crack stay apart.
    """
    edges = loop_edges(mesh.face_points)
    is_upright = (mesh.points[edges[:, 0], :2] == mesh.points[edges[:, 1], :2]).all(axis=1)
    line = connected_components(edges[is_upright], len(mesh.points))
    corners = np.unique(np.concatenate([own.values for own in rims]))
    vertical = np.full(len(mesh.points), -1)
    vertical[corners], first = label_equal(line[corners])
    return vertical, corners[first]


def _filled(heights: Floats) -> Floats:
    """A surface that no cell shows lies on the one below it, or else on the one above."""
    return np.fmin.accumulate(np.fmax.accumulate(heights, axis=1)[:, ::-1], axis=1)[:, ::-1]


def _sides(mesh: Mesh, layers: Layers, faces: Ints, vertical: Ints, layer: Ints) -> Ints | None:
    """As in `Layering`; None unless the upright `faces` are just those of the layers."""
    plan, loops = layers.plan, mesh.face_points.take(faces)
    ends = np.column_stack(
        [loops.reduce(own, vertical[loops.values]) for own in (np.minimum, np.maximum)]
    )
    footing, plan_ends = faces_between(plan, ends), plan.face_points.values.reshape(-1, 2)
    first, second = mesh.face_cells[faces].T
    sides = np.full((len(layers.cells), plan.face_count), -1)
    sides[layer[first], footing] = faces
    is_expected = ~layers.is_pinched[plan_ends].all(axis=1).T
    agrees = (
        (footing >= 0).all()
        and len(faces) == is_expected.sum()
        and np.array_equal(sides >= 0, is_expected)
        and np.array_equal(second < 0, plan.face_cells[footing, 1] < 0)
    )
    return sides if agrees else None


def _are_alike(mesh: Mesh, lids: Ragged) -> bool:
    """Whether the faces of each floor, or of each roof, have the same neighbour and groups."""
    traits = np.zeros((mesh.face_count, len(mesh.named_faces) + 1), np.int64)
    traits[:, -1] = mesh.face_cells.sum(axis=1)
    for trait, members in zip(traits.T, mesh.named_faces.values(), strict=False):
        trait[members] = 1
    return np.array_equal(traits[lids.values], traits[lids.spread(lids.firsts)])
