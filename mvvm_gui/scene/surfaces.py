"""The surface that a field is painted on, and the true cell edges on it."""

from dataclasses import dataclass, replace

import numpy as np

from mvvm_gui.scene.cutting import below_zero, joined, level_set, loose_patch, subdivided
from mvvm_gui.scene.primitives import DARK_LINE, INK, Layer, Patch, Primitive
from mvvm_gui.scene.transform import SceneTransform
from solver import Mesh
from solver.arrays import Bools, Floats, Ints, lengths
from solver.facade.cases import Cut, View
from solver.facade.meshes import loop_edges

_TRIANGLE_BUDGET = 150_000


@dataclass(frozen=True)
class Plane:
    """normal·x = level, relative to the mesh's origin. A clip removes the side it points to."""

    normal: tuple[float, ...]
    level: float

    def heights(self, points: Floats) -> Floats:
        heights = points @ np.array(self.normal) - self.level
        noise = 1e-11 * np.abs(heights).max(initial=0)
        return np.where(np.abs(heights) <= noise, 0.0, heights)  # a plane through faces is clean


def extent_along(bounds: Floats, normal: Floats) -> Floats:
    """The least and the greatest normal·x in a box, which `cut_position` runs between."""
    return np.asarray(np.sort(bounds * normal, axis=0).sum(axis=1))


def cut_planes(mesh: Mesh, view: View) -> tuple[Plane, ...]:
    if mesh.dimension == 2 or view.cut is Cut.NONE:
        return ()
    normals = np.eye(3) if view.cut is Cut.SLICES else np.array([view.cut_normal])
    planes = []
    for normal in normals / lengths(normals)[:, None]:
        low, high = extent_along(mesh.bounds - mesh.origin, normal)
        share = np.clip(view.cut_position, 1e-6, 1 - 1e-6)
        planes.append(Plane(tuple(normal.tolist()), float(low + share * (high - low))))
    return tuple(planes)


def cell_patch(mesh: Mesh, cells: Ints) -> Patch:
    """The cells' own triangles or tetrahedra."""
    pieces = mesh.simplices.of(cells)
    return loose_patch(
        mesh.simplices.points[mesh.simplices.corners[pieces.values]], cells[pieces.rows]
    )


def face_patch(mesh: Mesh, faces: Ints, cells: Ints | None = None) -> Patch:
    """Segments in 2D and triangles in 3D, as seen from `cells`."""
    simplices = mesh.geometry.face_simplices
    pieces = simplices.of(faces)
    cells = mesh.face_cells[faces, 0] if cells is None else cells
    return loose_patch(
        simplices.points[simplices.corners[pieces.values]], cells[pieces.rows], faces[pieces.rows]
    )


def face_outlines(mesh: Mesh, faces: Ints, rim_only: bool = False) -> Patch:
    """Each edge of the faces once, or only those that a single one of them has."""
    if mesh.dimension == 2:
        ends = mesh.face_points.values.reshape(-1, 2)[faces]
        return loose_patch(mesh.geometry.points[ends], mesh.face_cells[faces, 0], faces)
    loops = mesh.face_points.take(faces)
    ends = np.sort(loop_edges(loops))
    _, first, uses = np.unique(ends @ [len(mesh.points), 1], return_index=True, return_counts=True)
    first = first[uses == 1] if rim_only else first
    face = faces[loops.rows[first]]
    return loose_patch(mesh.geometry.points[ends[first]], mesh.face_cells[face, 0], face)


def _polygon_patch(mesh: Mesh) -> Patch:
    """All cells of a 2D mesh. The triangles of a cell share their points."""
    rings = mesh.polygons()
    simplices = mesh.simplices
    first = simplices.corners[simplices.offsets[:-1], 0]
    is_fan = (first >= len(mesh.points)) & (simplices.counts == rings.sizes)
    side = np.flatnonzero(is_fan[rings.rows])
    triangles = np.column_stack(
        [len(rings.values) + rings.rows[side], side, rings.next_positions()[side]]
    )
    fans = Patch(
        simplices.points[np.concatenate([rings.values, first])],
        np.concatenate([rings.rows, np.arange(mesh.cell_count)]),
        triangles,
        np.full(len(triangles), -1),
    )
    return fans if is_fan.all() else joined([fans, cell_patch(mesh, np.flatnonzero(~is_fan))])


def section(mesh: Mesh, plane: Plane) -> tuple[Patch, Patch]:
    """Where a plane cuts the cells, and where it cuts their faces."""
    below = (plane.heights(mesh.geometry.points) < 0)[mesh.face_points.values]
    some_below = mesh.face_points.reduce(np.logical_or, below)
    all_below = mesh.face_points.reduce(np.logical_and, below)
    faces = np.flatnonzero(some_below & ~all_below)
    cells = np.unique(mesh.face_cells[faces])
    solid = cell_patch(mesh, cells[cells >= 0])
    walls = face_patch(mesh, faces)
    cut_cells = level_set(solid, plane.heights(solid.points))
    cut_faces = level_set(walls, plane.heights(walls.points))
    return cut_cells, cut_faces


def visible_surface(mesh: Mesh, cut: Cut, planes: tuple[Plane, ...]) -> tuple[Patch, Patch]:
    """Triangles, and the segments of the cell edges among them."""
    if mesh.dimension == 2:
        return _polygon_patch(mesh), face_outlines(mesh, np.arange(mesh.face_count))
    if cut is Cut.CELLS:
        kept = np.append(_are_cells_kept(mesh, planes[0]), False)
        keeps_first, keeps_second = kept[mesh.face_cells].T
        faces = np.flatnonzero(keeps_first != keeps_second)
        cells = np.where(keeps_first[faces], mesh.face_cells[faces, 0], mesh.face_cells[faces, 1])
        return face_patch(mesh, faces, cells), face_outlines(mesh, faces)
    pieces = [section(mesh, plane) for plane in planes]
    if cut in (Cut.NONE, Cut.CLIP):
        skin = face_patch(mesh, mesh.boundary_faces)
        skin_edges = face_outlines(mesh, mesh.boundary_faces)
        pieces.append((kept_side(skin, planes), kept_side(skin_edges, planes)))
    return joined([triangles for triangles, _ in pieces]), joined([edges for _, edges in pieces])


def kept_side(patch: Patch, planes: tuple[Plane, ...]) -> Patch:
    return below_zero(patch, planes[0].heights(patch.points)) if planes else patch


def left_by_cut(mesh: Mesh, patch: Patch, cut: Cut, planes: tuple[Plane, ...]) -> Patch:
    """Of triangles inside a solid: those in the part that a clip leaves."""
    if cut is Cut.CELLS:
        is_kept = _are_cells_kept(mesh, planes[0])[patch.cells[patch.simplices[:, 0]]]
        return replace(patch, simplices=patch.simplices[is_kept], faces=patch.faces[is_kept])
    return kept_side(patch, planes) if cut is Cut.CLIP else patch


def _are_cells_kept(mesh: Mesh, plane: Plane) -> Bools:
    return plane.heights(mesh.geometry.cell_centroids) <= 0


def fineness(triangles: int, degree: int) -> int:
    """Into how many divisions to cut each side, so that a field of this degree looks smooth."""
    if degree <= 1:
        return 1
    wanted = max(degree, int((20_000 / max(triangles, 1)) ** 0.5))
    return max(1, min(wanted, 32, int((_TRIANGLE_BUDGET / max(triangles, 1)) ** 0.5)))


def smooth_surface(
    mesh: Mesh, cut: Cut, planes: tuple[Plane, ...], degree: int
) -> tuple[Patch, Patch, int]:
    """The surface, subdivided; its edges; and the subdivision."""
    surface, edges = visible_surface(mesh, cut, planes)
    divisions = fineness(len(surface.simplices), degree)
    return subdivided(surface, divisions), edges, divisions


def unshared(surface: Patch) -> Patch:
    """With points of its own for each triangle, so that each can have one colour."""
    cells = surface.cells[surface.simplices[:, 0]]
    return loose_patch(surface.points[surface.simplices], cells, surface.faces)


def edge_lines(
    mesh: Mesh, lines: Patch, to_scene: SceneTransform, surface_opacity: float
) -> Primitive:
    cell_measure = mesh.cell_measures.mean() * np.prod(to_scene.placement.unit_lengths)
    return Primitive(
        to_scene(lines),
        lines.simplices,
        DARK_LINE,
        opacity=0.45 * max(surface_opacity, 0.3),
        level=1,
        fade_below=cell_measure ** (1 / mesh.dimension),
    )


def outline_layer(mesh: Mesh, to_scene: SceneTransform) -> Layer:
    lines = silhouette(mesh)
    return Layer((Primitive(to_scene(lines), lines.simplices, INK, width=1.2, level=3),))


def silhouette(mesh: Mesh) -> Patch:
    """The boundary in 2D, and its creases in 3D."""
    faces = mesh.boundary_faces
    if mesh.dimension == 2:
        return face_outlines(mesh, faces)
    loops = mesh.face_points.take(faces)
    ends = np.sort(loop_edges(loops))
    order = np.argsort(ends @ [len(mesh.points), 1])
    twin = np.flatnonzero((ends[order[1:]] == ends[order[:-1]]).all(axis=1))
    a, b = faces[loops.rows[order[twin]]], faces[loops.rows[order[twin + 1]]]
    sharp = (mesh.face_normals[a] * mesh.face_normals[b]).sum(axis=1) < 0.8
    return loose_patch(mesh.geometry.points[ends[order[twin[sharp]]]], mesh.face_cells[a[sharp], 0])
