"""How gradually each cell runs dry. A sharper change than the mesh follows would not converge."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.method.floating import Anchors
from solver.method.newton.equations import Equations
from solver.method.newton.ground import Drying, Sharpness
from solver.problem.layers import are_level

# Each pair is for steady flow, and for flow in time, whose fronts move through the cells.
_OF_THE_HEIGHT = (
    0.05,
    0.25,
)  # of a cell, in a section or in 3D
_OF_THE_THICKNESS = (1e-3, 0.02)  # a typical one, in plan
_OF_THE_RELIEF = 0.25  # of the bottom across a cell in plan, at order 0
# The same in layers, at any order. Water leaves dry ground downwards, and needs no film to run in.
_OF_THE_RELIEF_IN_LAYERS = 1 / 64


def _typical_thickness(equations: Equations, anchors: Anchors, initial: Floats | None) -> float:
    """Of the water in a plan: where its level is given, or else what its sources would raise."""
    mesh, model, total = equations.mesh, equations.model, equations.backend.over_ranks
    assert model.strata is not None
    everywhere, x = np.arange(mesh.cell_count), model.placer.inner_points.T[..., None]
    base, most = (own[:, 0] for own in model.strata.heights(model.scope, everywhere, x))
    most = np.where(model.strata.is_confined, 0, most)
    faces = equations.traces.faces[anchors.traces]
    beside = mesh.face_cells[faces, 0]
    is_own = (faces >= 0) & (beside < mesh.cell_count)
    cells = [beside[is_own], anchors.cells, *([] if initial is None else [everywhere])]
    levels = [
        anchors.trace_pressure[is_own, 0],
        anchors.cell_pressure,
        *([] if initial is None else [initial]),
    ]
    at = np.concatenate(cells)
    depths = np.clip(np.concatenate(levels) - base[at], 0, most[at])
    inflow = np.maximum(equations.forcing.source[:, 0], 0) @ mesh.cell_measures
    loads = [term.load for term in equations.forcing.terms if term.is_on_cells]
    for load in (equations.forcing.load, *loads):
        inflow += 0 if load is None else np.maximum(load[:, 0], 0).sum()
    K = model.largest_conductivity(everywhere) @ mesh.cell_measures
    sums = [depths.sum(), np.count_nonzero(depths), inflow, K, mesh.cell_measures.sum()]
    depth, count, inflow, K, area = total(np.array(sums))
    raised = min(np.sqrt(inflow * area / K) / 4, total(most.max(), np.maximum))
    return float(max(depth / max(count, 1), raised) or 1e-3 * np.sqrt(area))


def _fringes(equations: Equations, thickness: float) -> tuple[Floats, Floats]:
    """(cells,) each: the fringe that is sought, and the widest that makes sense."""
    mesh, model = equations.mesh, equations.model
    assert model.strata is not None
    (lowest, highest), is_timed = equations.base_ranges, model.time is not None
    if not model.strata.is_plan:
        height = float(np.ptp(mesh.bounds[:, -1]))
        return _OF_THE_HEIGHT[is_timed] * (highest - lowest), np.full(mesh.cell_count, height)
    # A bottom that is level in each cell steps between them, by its difference across a face.
    middle, listed = (lowest + highest) / 2, mesh.cell_faces
    signed = np.bincount(listed.values, middle[listed.rows] * mesh.outward_signs(), mesh.face_count)
    steps = np.abs(equations.backend.add_shared(signed, np.arange(mesh.face_count)))
    steps[mesh.boundary_faces] = 0
    if model.is_layered:
        steps[are_level(mesh, np.arange(mesh.face_count))] = 0
    relief = np.maximum(highest - lowest, listed.reduce(np.maximum, steps[listed.values]))
    relief[model.strata.is_confined] = 0
    x = model.placer.inner_points.T[..., None]
    most = model.strata.heights(model.scope, np.arange(mesh.cell_count), x)[1][:, 0]
    share = _OF_THE_RELIEF / (equations.order + 1)
    widest = max(thickness, 8 * share * equations.backend.over_ranks(relief.max(), np.maximum))
    least = _OF_THE_THICKNESS[is_timed] * np.minimum(
        thickness, most if model.is_layered else np.inf
    )
    share = _OF_THE_RELIEF_IN_LAYERS if model.is_layered else share
    sought = np.minimum(np.maximum(share * relief, least), most / 2)
    return sought, np.where(model.strata.is_confined, sought, widest)


def sharpness_of(
    equations: Equations, anchors: Anchors, initial: Floats | None = None
) -> Sharpness:
    """`initial` (cells,) is the mean pressure at the start, if that is given."""
    is_plan = equations.model.problem.aquifer is not None
    thickness = _typical_thickness(equations, anchors, initial) if is_plan else 1.0
    sought, widest = _fringes(equations, thickness)
    return Sharpness(Drying(sought, thickness), widest)


def reaching(equations: Equations, sharpness: Sharpness, pressure: Floats) -> Sharpness:
    """With its widest fringes as deep as the water, if a first `pressure` (cells,) shows that."""
    strata = equations.model.strata
    if strata is None or not strata.is_plan:
        return sharpness
    depths = np.where(strata.is_confined, 0, pressure - equations.base_ranges[0])
    depth = equations.backend.over_ranks(depths.max(), np.maximum)
    return replace(sharpness, widest=np.maximum(sharpness.widest, depth * ~strata.is_confined))
