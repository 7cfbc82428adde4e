"""The surface that a field is painted on, and the true cell edges on it."""

from dataclasses import dataclass, replace

import numpy as np

from mvvm_gui.scene.cutting import below_zero, joined, level_set, loose_patch, subdivided
from mvvm_gui.scene.grid_edges import cell_edges
from mvvm_gui.scene.primitives import DARK_LINE, INK, Layer, Patch, Primitive
from mvvm_gui.scene.transform import SceneTransform
from solver import Mesh
from solver.arrays import Bools, Floats, Ints, lengths
from solver.facade.cases import Cut, View
from solver.facade.meshes import is_grid, loop_edges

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


@dataclass(frozen=True, eq=False)
class Cutaway:
    """What the cut and the filter take away from a solid."""

    cut: Cut
    planes: tuple[Plane, ...]
    shown: Bools | None = None  # (cells,): those that pass the filter, unless all do

    def keeps(self, mesh: Mesh, cells: Ints) -> Bools:
        """Which of some cells, or -1 for none, are not taken away whole."""
        is_kept = np.ones(mesh.cell_count, bool) if self.shown is None else self.shown
        if self.cut is Cut.CELLS:
            is_kept = is_kept & (self.planes[0].heights(mesh.geometry.cell_centroids) <= 0)
        return np.asarray(np.append(is_kept, False)[cells])

    def clipped(self, patch: Patch) -> Patch:
        if self.cut is not Cut.CLIP:
            return patch
        return below_zero(patch, self.planes[0].heights(patch.points))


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


def section(mesh: Mesh, plane: Plane, shown: Bools | None = None) -> tuple[Patch, Patch]:
    """Where a plane cuts the cells, and where it cuts their faces."""
    below = (plane.heights(mesh.geometry.points) < 0)[mesh.face_points.values]
    some_below = mesh.face_points.reduce(np.logical_or, below)
    all_below = mesh.face_points.reduce(np.logical_and, below)
    faces = np.flatnonzero(some_below & ~all_below)
    sides = mesh.face_cells[faces]
    is_shown = sides >= 0 if shown is None else np.append(shown, False)[sides]
    solid = cell_patch(mesh, np.unique(sides[is_shown]))
    is_drawn = is_shown.any(axis=1)
    seen_from = np.where(is_shown[:, 0], sides[:, 0], sides[:, 1])
    walls = face_patch(mesh, faces[is_drawn], seen_from[is_drawn])
    cut_cells = level_set(solid, plane.heights(solid.points))
    cut_faces = level_set(walls, plane.heights(walls.points))
    return cut_cells, cut_faces


def _skin(mesh: Mesh, cutaway: Cutaway) -> tuple[Patch, Patch]:
    """The faces round the cells that are kept, and their edges."""
    is_kept = cutaway.keeps(mesh, mesh.face_cells)
    faces = np.flatnonzero(is_kept[:, 0] != is_kept[:, 1])
    cells = np.where(is_kept[faces, 0], mesh.face_cells[faces, 0], mesh.face_cells[faces, 1])
    if is_grid(mesh):
        ends, rows = cell_edges(mesh, faces, cells)
        edges = loose_patch(mesh.geometry.points[ends], cells[rows], faces[rows])
    else:
        edges = face_outlines(mesh, faces)
    return face_patch(mesh, faces, cells), edges


def visible_surface(mesh: Mesh, cutaway: Cutaway) -> tuple[Patch, Patch]:
    """Triangles, and the segments of the cell edges among them."""
    if mesh.dimension == 2:
        return _polygon_patch(mesh), face_outlines(mesh, np.arange(mesh.face_count))
    if cutaway.cut is Cut.CELLS:
        return _skin(mesh, cutaway)
    pieces = [section(mesh, plane, cutaway.shown) for plane in cutaway.planes]
    if cutaway.cut in (Cut.NONE, Cut.CLIP):
        skin, skin_edges = _skin(mesh, cutaway)
        pieces.append((cutaway.clipped(skin), cutaway.clipped(skin_edges)))
    return joined([triangles for triangles, _ in pieces]), joined([edges for _, edges in pieces])


def left_by_cut(mesh: Mesh, patch: Patch, cutaway: Cutaway) -> Patch:
    """Of simplices in a solid: those in the part that a clip and a filter leave."""
    is_kept = cutaway.keeps(mesh, patch.cells[patch.simplices[:, 0]])
    if not is_kept.all():
        patch = replace(patch, simplices=patch.simplices[is_kept], faces=patch.faces[is_kept])
    return cutaway.clipped(patch)


def fineness(triangles: int, degree: int) -> int:
    """Into how many divisions to cut each side, so that a field of this degree looks smooth."""
    if degree <= 1:
        return 1
    wanted = max(degree, int((20_000 / max(triangles, 1)) ** 0.5))
    return max(1, min(wanted, 32, int((_TRIANGLE_BUDGET / max(triangles, 1)) ** 0.5)))


def smooth_surface(mesh: Mesh, cutaway: Cutaway, degree: int) -> tuple[Patch, Patch, int]:
    """The surface, subdivided; its edges; and the subdivision."""
    surface, edges = visible_surface(mesh, cutaway)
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
    width = cell_measure ** (1 / mesh.dimension)
    if is_grid(mesh):  # its cells are flat, and seen from above
        plan = (mesh.locator.highs - mesh.locator.lows)[:, :2] * to_scene.placement.scale[:2]
        width = max(width, float(np.median(np.sqrt(plan.prod(axis=1)))))
    return Primitive(
        to_scene(lines),
        lines.simplices,
        DARK_LINE,
        opacity=0.45 * max(surface_opacity, 0.3),
        level=1,
        fade_below=width,
    )


def outline_layer(mesh: Mesh, creases: Patch, to_scene: SceneTransform, cutaway: Cutaway) -> Layer:
    """A grid has so many creases that those of what is taken away would hide the rest."""
    lines = creases
    if is_grid(mesh) and cutaway.cut not in (Cut.SLICE, Cut.SLICES):
        lines = left_by_cut(mesh, creases, cutaway)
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
    if is_grid(mesh):
        true_edges = cell_edges(mesh, faces, mesh.face_cells[faces, 0])[0]
        sharp &= np.isin(
            ends[order[twin]] @ [len(mesh.points), 1], true_edges @ [len(mesh.points), 1]
        )
    return loose_patch(mesh.geometry.points[ends[order[twin[sharp]]]], mesh.face_cells[a[sharp], 0])
