"""Generated polyhedra, whose faces are flat, look outward and match. They need no repair."""

import time
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Ints, Ragged
from solver.mesh.draft import Draft, pair_faces
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.mesh import Mesh
from solver.mesh.quality import cell_thickness
from solver.mesh.survey import Survey
from solver.mesh.welding import weld
from solver.progress import report

_STAGE = "Checking the mesh"
_SHORTEST_EDGE = 1e-10  # of the largest coordinate


def is_clear_of_rounding(shortest_edge: float, points: Floats) -> bool:
    """Whether no face or cell can be so thin that repair would drop it."""
    return bool(shortest_edge > _SHORTEST_EDGE * np.abs(points).max())


def conforming_polyhedra(points: Floats, loops: Ragged, face_counts: Ints) -> Mesh:
    """What `build_polyhedra` makes of such cells."""
    started = time.perf_counter()
    report(_STAGE)
    face, first = Survey(points, loops).faces
    return _mesh(points, loops.take(first), Ragged.from_sizes(face, face_counts), first, started)


def stacks_without_repair(plan: Mesh, levels: Floats) -> bool:
    """Whether prisms over a `plan` without walls would keep all their points, faces and cells."""
    heights = np.diff(levels)
    shortest_edge = min(heights.min(), plan.face_measures.min())
    if not is_clear_of_rounding(shortest_edge, np.append(plan.bounds, levels)):
        return False
    cells = np.arange(plan.cell_count)
    draft = Draft(plan.points, plan.polygons(), cells, len(cells))
    draft.drop_unused_points()
    # No prism is twice as thick as its base or its layer, so the plan shows what they would weld.
    thickness = 2 * np.minimum(cell_thickness(plan, cells), heights.max())
    if not draft.repairs:
        weld(draft, np.unique(plan.face_points.take(plan.boundary_faces).values), thickness)
    return not draft.repairs


def stacked_prisms(plan: Mesh, points: Floats, lowest: Ragged, layers: int) -> Mesh:
    """Prisms over the `plan`, with its face groups, numbered as `build_polyhedra` would.

    `lowest` holds the loops of the first layer: each cell's floor, its roof, and then its sides.
    """
    started = time.perf_counter()
    report(_STAGE)
    # Each layer's keys are those of its floors, by the plan's cells, then of its sides.
    cells, stride = np.arange(plan.cell_count), plan.cell_count + plan.face_count
    lids = np.column_stack([cells, cells + stride]).ravel()
    starts = np.repeat(plan.cell_faces.offsets[:-1], 2)
    shifts = stride * np.arange(layers)[:, None]
    keys = (np.insert(plan.cell_count + plan.cell_faces.values, starts, lids) + shifts).ravel()

    # Faces are numbered in the order of their first use.
    first_use = np.full(stride * layers + plan.cell_count, len(keys))
    np.minimum.at(first_use, keys, np.arange(len(keys)))
    is_first = np.zeros(len(keys), bool)
    is_first[first_use] = True
    face_of_key, first = (np.cumsum(is_first) - 1)[first_use], np.flatnonzero(is_first)

    layer, loop = np.divmod(first, len(lowest))
    faces = lowest.take(loop)
    faces = faces.with_values(
        faces.values + np.repeat(layer * len(plan.points), lowest.sizes[loop])
    )
    cell_faces = Ragged.from_sizes(face_of_key[keys], np.tile(plan.cell_faces.sizes + 2, layers))
    named_faces = {
        name: np.unique(face_of_key[plan.cell_count + members + shifts])
        for name, members in plan.named_faces.items()
    }
    return replace(_mesh(points, faces, cell_faces, first, started), named_faces=named_faces)


def _mesh(
    points: Floats, face_points: Ragged, cell_faces: Ragged, first: Ints, started: float
) -> Mesh:
    """`first` is the place in `cell_faces` of each face's first use."""
    report(_STAGE, 0.3)
    owner = cell_faces.spread(np.arange(len(cell_faces)))
    face_cells = pair_faces(cell_faces.values, owner, first)
    draft = Draft(points, face_points, face_cells[:, 0], len(cell_faces))
    mesh = mesh_from_faces(draft, face_points, face_cells, cell_faces)
    return replace(mesh, build_seconds=time.perf_counter() - started)
