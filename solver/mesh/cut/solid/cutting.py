"""The steps of cutting a 3D mesh, in their order."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Ints, lengths
from solver.errors import MeshError, point_text
from solver.mesh.cut.result import Cut
from solver.mesh.cut.shapes import Bore, Shapes, rounding_distance, snapping_distance
from solver.mesh.cut.solid.bridges import bridged
from solver.mesh.cut.solid.columns import columns_of
from solver.mesh.cut.solid.draping import cut_layers
from solver.mesh.cut.solid.faces import add_hanging_nodes, flatten
from solver.mesh.cut.solid.grading import rim_sheets, upright_rims
from solver.mesh.cut.solid.lifting import cut_in_plan
from solver.mesh.cut.solid.polyhedra import Polyhedra, Uncuttable
from solver.mesh.cut.solid.rounds import STAGE, cut_cells, inherited
from solver.mesh.cut.solid.sheets import Sheets
from solver.mesh.cut.solid.slivers import merge_slivers, proportions
from solver.mesh.cut.solid.star_shaped import split_until_star_shaped
from solver.mesh.cut.solid.surfaces import Surfaces, keep_faces_on
from solver.mesh.cut.solid.wells import well_sheets
from solver.mesh.geometry import loop_edges
from solver.mesh.layered.recognising import layering_of
from solver.mesh.mesh import Mesh
from solver.progress import report

# A cut fails only where gaps are about as wide as its tolerances, so others get past them.
_TOLERANCE_FACTORS = (1, 13, 170)


def cut_solid(mesh: Mesh, shapes: Shapes, order: int, material: Ints) -> Cut:
    """Make the faces of a 3D mesh follow `shapes`, and grade it for the given order.

    A sliver joins only a cell of the same `material` (cells,).
    """
    report(STAGE)
    upright, ringed = _seen_in_plan(shapes)
    has_plan = len(upright.segments) or len(upright.tips) or upright.bores
    columns = columns_of(mesh, material) if has_plan else None
    layering = layering_of(mesh) if columns is None else None
    changed: Ints = np.zeros(0, np.int64)
    if columns is not None:
        solid, changed = cut_in_plan(mesh, columns, upright, order)
    elif layering is not None:
        solid = cut_layers(mesh, layering, upright, order, material)
    else:
        solid, ringed = Polyhedra.of(mesh), []
    if columns is None and layering is None:
        shapes = replace(shapes, segments=_reaching_all_tips(shapes))
    else:
        shapes = replace(shapes, segments=shapes.segments[:0], tips=shapes.tips[:0])

    wells = [well_sheets(mesh, bore, order, bore in ringed).in_turn() for bore in shapes.bores]
    rims = np.concatenate([shapes.rims, upright_rims(shapes.tips, mesh.bounds - mesh.origin)])
    finer = Sheets.stack([*wells, rim_sheets(mesh, rims, order)])

    def attempt(factor: float) -> Cut:
        trial = solid.copy()
        trial.slack /= factor
        try:
            fold_slack = factor * rounding_distance(mesh)
            _cut_by_planes(trial, changed, mesh, shapes, finer, material, fold_slack)
        except Uncuttable as error:
            raise _refusal(mesh, error.cell) from None
        return bridged(trial.as_cut_of(mesh), shapes.bores)

    for factor in _TOLERANCE_FACTORS[:-1]:
        with suppress(MeshError):
            return attempt(factor)
    return attempt(_TOLERANCE_FACTORS[-1])


def _seen_in_plan(shapes: Shapes) -> tuple[Shapes, list[Bore]]:
    """The shapes that a plan can be cut along, and the bores that it would then have.

    Screens one above the other share their bore in plan, if they are just as wide.
    """
    discs: list[Bore] = []
    ringed = []
    for bore in shapes.bores:
        if not bore.is_vertical:
            continue
        disc = Bore(bore.ends[[0, 0], :2], bore.radius)
        met = [
            d for d in discs if lengths(d.ends[0] - disc.ends[0]) < 1.1 * (d.radius + disc.radius)
        ]
        if not met:
            discs.append(disc)
        if all(d.radius == disc.radius and np.array_equal(d.ends, disc.ends) for d in met):
            ringed.append(bore)
    return Shapes(shapes.segments, shapes.tips, tuple(discs), stretch=shapes.stretch), ringed


def _reaching_all_tips(shapes: Shapes) -> Floats:
    """The segments, and one to each tip along the boundary, so that faces end there too."""
    ends, tips = (x[..., 0] + 1j * x[..., 1] for x in (shapes.segments, shapes.tips[:, 0]))
    return np.concatenate([shapes.segments, shapes.tips[~np.isin(tips, ends)]])


def _cut_by_planes(
    solid: Polyhedra,
    changed: Ints,
    mesh: Mesh,
    shapes: Shapes,
    finer: Sheets,
    material: Ints,
    fold_slack: float,
) -> None:
    """Cut along the surfaces, curtains and slices, and then by the `finer` sheets.

    Lastly tidy up their pieces, and the cells that had `changed` before.
    """
    boxes = solid.boxes()
    surfaces = Surfaces.of(shapes, mesh, solid, boxes, fold_slack)
    cell, sheet = finer.near(boxes, snapping_distance(mesh))
    near = np.unique(np.concatenate([surfaces.cell, cell, changed]))
    if not len(near):
        return
    aside = solid.set_aside_all_but(near)
    add_hanging_nodes(solid, near)
    before = np.ones((solid.cell_count, 2))
    before[near] = proportions(solid.points, solid.shells(near))
    surfaces.cut(solid, material)
    count = solid.cell_count
    cut_cells(solid, finer, *inherited(cell, sheet, solid.origins))
    graded = solid.origins[count:]
    is_exact = finer.is_exact[sheet]
    keep_faces_on(solid, finer, cell[is_exact], sheet[is_exact])

    flatten(solid)
    split_until_star_shaped(solid, np.union1d(solid.pieces(), changed))
    merge_slivers(solid, before, np.isin(solid.origins, graded), material)
    solid.faces = solid.faces.joined(aside)


def _refusal(mesh: Mesh, cell: int) -> MeshError:
    outline = mesh.points[loop_edges(mesh.face_points.take(mesh.cell_faces[cell]))]
    place = point_text(mesh.cell_centroids[cell])
    cause = f"cell {cell} (counting from 0), at {place}, cannot be cut: move the shapes there"
    return MeshError("mesh", cause, outline, outline)
