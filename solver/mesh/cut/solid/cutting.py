"""The steps of cutting a 3D mesh, in their order."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import MeshError, point_text
from solver.mesh.cut.result import Cut
from solver.mesh.cut.shapes import Shapes, snapping_distance
from solver.mesh.cut.solid.faces import flatten
from solver.mesh.cut.solid.grading import rim_sheets, upright_rims
from solver.mesh.cut.solid.polyhedra import Polyhedra
from solver.mesh.cut.solid.rounds import STAGE, Uncuttable, cut_cells, inherited
from solver.mesh.cut.solid.sheets import Sheets
from solver.mesh.cut.solid.surfaces import Surfaces, keep_faces_on
from solver.mesh.cut.solid.tidying import merge_slivers, split_until_star_shaped
from solver.mesh.cut.solid.wells import well_sheets
from solver.mesh.geometry import loop_edges
from solver.mesh.mesh import Mesh
from solver.progress import report


def cut_solid(mesh: Mesh, shapes: Shapes, order: int, material: Ints) -> Cut:
    """Make the faces of a 3D mesh follow `shapes`, and grade it for the given order.

    A sliver joins only a cell of the same `material` (cells,).
    """
    report(STAGE)
    solid = Polyhedra.of(mesh)
    wells = [well_sheets(mesh, bore, order, has_rings=False) for bore in shapes.bores]
    rims = np.concatenate([shapes.rims, upright_rims(shapes.tips, mesh.bounds - mesh.origin)])
    finer = Sheets.stack([*wells, rim_sheets(mesh, rims, order)])
    try:
        _cut_by_planes(solid, mesh, shapes, finer, material)
    except Uncuttable as error:
        raise _refusal(mesh, error.cell) from None
    return solid.as_cut_of(mesh)


def _cut_by_planes(
    solid: Polyhedra, mesh: Mesh, shapes: Shapes, finer: Sheets, material: Ints
) -> None:
    """Cut along the surfaces, curtains and slices, then by the `finer` sheets, and tidy up."""
    boxes: Floats = solid.boxes()
    surfaces = Surfaces.of(shapes, mesh, solid, boxes)
    cell, sheet = finer.near(boxes, snapping_distance(mesh))
    near = np.union1d(surfaces.cell, cell)
    if not len(near):
        return
    aside = solid.set_aside_all_but(near)
    surfaces.cut(solid, material)
    cut_cells(solid, finer, *inherited(cell, sheet, solid.origins))
    is_exact = finer.is_exact[sheet]
    keep_faces_on(solid, finer, cell[is_exact], sheet[is_exact])

    flatten(solid)
    split_until_star_shaped(solid, solid.pieces())
    merge_slivers(solid, mesh, material)
    solid.faces = solid.faces.joined(aside)


def _refusal(mesh: Mesh, cell: int) -> MeshError:
    outline = mesh.points[loop_edges(mesh.face_points.take(mesh.cell_faces[cell]))]
    place = point_text(mesh.cell_centroids[cell])
    cause = f"cell {cell} (counting from 0), at {place}, cannot be cut into closed pieces"
    return MeshError("mesh", cause, outline, outline)
