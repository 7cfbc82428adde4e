"""Each cell's outline in plan, and in 3D its top and its bottom."""

import numpy as np
import shapely

from solver.arrays import Floats, Ragged, sum_by
from solver.mesh.footprints import lid_uses, rims_of
from solver.mesh.mesh import Mesh
from solver.progress import stop_if_cancelled


def cell_outlines(mesh: Mesh) -> np.ndarray:
    """Shapely's polygons, in the mesh's own coordinates."""
    if mesh.dimension == 2:
        return _polygons(mesh, mesh.polygons())
    is_roof = lid_uses(mesh, upward=True)
    rims, outlines = rims_of(mesh, is_roof), np.full(mesh.cell_count, None, object)
    outlines[rims.cells] = _polygons(mesh, rims.loops)
    roofs = mesh.cell_faces.where(is_roof)
    for cell in np.flatnonzero(
        ~shapely.is_valid(outlines)
    ).tolist():  # rare: it overhangs, or has steps
        stop_if_cancelled()
        faces = _polygons(mesh, mesh.face_points.take(roofs[cell]))
        outlines[cell] = shapely.union_all(
            shapely.make_valid(faces, method="structure", keep_collapsed=False)
        )
    return outlines


def mean_heights(mesh: Mesh, upward: bool) -> Floats:
    """(cells,): of the faces of each that look up, or else down, by their areas in plan."""
    lids = mesh.cell_faces.where(lid_uses(mesh, upward))
    areas = np.abs(mesh.face_measures * mesh.face_normals[:, 2])[lids.values]
    moments = sum_by(lids.rows, areas * mesh.geometry.face_centroids[lids.values, 2], len(lids))
    return moments / sum_by(lids.rows, areas, len(lids)) + mesh.origin[2]


def _polygons(mesh: Mesh, loops: Ragged) -> np.ndarray:
    if not len(loops):
        return np.zeros(0, object)
    rings = shapely.linearrings(mesh.points[loops.values, :2], indices=loops.rows)
    return np.asarray(shapely.polygons(rings))
