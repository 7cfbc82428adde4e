"""A mesh from a corner-point grid."""

import time
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Ints, Ragged, lengths
from solver.errors import counted
from solver.mesh.corner_point.columns import Columns, columns_of
from solver.mesh.corner_point.folds import unfolded
from solver.mesh.corner_point.grid import CornerPointGrid
from solver.mesh.corner_point.surfaces import Surfaces
from solver.mesh.draft import Draft
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.grid_indices import cell_label
from solver.mesh.mesh import Mesh
from solver.progress import report

_STAGE = "Building the cells"
_MOST_CELLS_NAMED = 5


@dataclass(frozen=True, eq=False)
class GridMesh:
    """A grid's cells are counted as its file lists them, with i fastest."""

    mesh: Mesh  # z is minus the depth. Its groups are `zmin`, `zmax`, and `imin` to `jmax`
    source: Ints  # (cells,): the grid's cell that each is, or is mostly
    cell_of: Ints  # (the grid's cells,): the mesh's cell that holds each, or -1
    face_sources: Ints  # (faces, 2): the grid's cells at the low and the high index, or -1
    face_axes: Ints  # (faces,): 0, 1 or 2, across i, j or k


def corner_point_mesh(grid: CornerPointGrid) -> GridMesh:
    """Its cells keep the grid's order, less those that are inactive, empty or merged."""
    started = time.perf_counter()
    report(_STAGE)
    stated = columns_of(grid)
    report(_STAGE, 0.2)
    columns, surfaces = unfolded(stated)
    report(_STAGE, 0.6)
    order = np.argsort(np.where(surfaces.cells < 0, surfaces.cells[:, ::-1], surfaces.cells)[:, 0])
    cells, axes = surfaces.cells[order], surfaces.axes[order]
    mesh = _connected(replace(surfaces, loops=surfaces.loops.take(order), cells=cells))

    cell_of = np.full(grid.is_active.size, -1)
    cell_of[stated.source] = columns.holder
    is_kept = np.isin(np.arange(grid.is_active.size), columns.source)
    mesh = replace(
        mesh,
        named_faces=_outer_lids(columns, cells, axes) | _outer_sides(grid, columns, cells, axes),
        kept_cells=None if is_kept.all() else is_kept,
        repairs=(*stated.notes, *_mending_notes(grid, stated, columns, mesh)),
        build_seconds=time.perf_counter() - started,
    )
    sources = np.append(columns.source, -1)[cells]
    sources[axes == 2] = _parts_at_lids(stated, columns, cells[axes == 2])
    return GridMesh(mesh, columns.source, cell_of, sources, axes)


def _connected(surfaces: Surfaces) -> Mesh:
    is_turned = surfaces.cells[:, 0] < 0
    face_cells = np.where(is_turned[:, None], surfaces.cells[:, ::-1], surfaces.cells)
    face, side = np.nonzero(face_cells >= 0)
    cell_faces = Ragged.grouping(face_cells[face, side], len(surfaces.eyes))
    draft = Draft(
        surfaces.points, surfaces.loops.reversed(is_turned), face_cells[:, 0], len(cell_faces)
    )
    draft.drop_unused_points(announce=False)
    cell_faces = cell_faces.with_values(face[cell_faces.values])
    return mesh_from_faces(draft, draft.loops, face_cells, cell_faces)


def _outer_lids(columns: Columns, cells: Ints, axes: Ints) -> dict[str, Ints]:
    """The top of each column's highest cell, and the bottom of its lowest."""
    by_layer = np.arange(len(columns.column))
    groups = []
    for side, order in enumerate([by_layer, by_layer[::-1]]):
        ends = order[np.unique(columns.column[order], return_index=True)[1]]
        groups.append(np.flatnonzero((axes == 2) & np.isin(cells[:, 1 - side], ends)))
    return dict(zip(["zmin", "zmax"], groups if columns.is_rising else groups[::-1], strict=True))


def _outer_sides(
    grid: CornerPointGrid, columns: Columns, cells: Ints, axes: Ints
) -> dict[str, Ints]:
    """The far side of the first and the last column in each row, however the map turns them."""
    j, i = np.divmod(columns.column, grid.shape[2])
    groups = {}
    for axis, (letter, place, row) in enumerate([("i", i, j), ("j", j, i)]):
        for side, (end, signed) in enumerate([("min", -place), ("max", place)]):
            furthest = np.full(row.max() + 1, signed.min())
            np.maximum.at(furthest, row, signed)
            is_outermost = np.append(signed == furthest[row], False)
            groups[letter + end] = np.flatnonzero((axes == axis) & is_outermost[cells[:, 1 - side]])
    return {name: faces for name, faces in groups.items() if len(faces)}


def _parts_at_lids(stated: Columns, columns: Columns, cells: Ints) -> Ints:
    """Of merged cells, the last part of the one and the first of the other."""
    last, first = np.append(columns.source, -1), np.append(columns.source, -1)
    is_held = columns.holder >= 0
    np.maximum.at(last, columns.holder[is_held], stated.source[is_held])
    np.minimum.at(first, columns.holder[is_held], stated.source[is_held])
    return np.column_stack([last[cells[:, 0]], first[cells[:, 1]]])


def _mending_notes(
    grid: CornerPointGrid, stated: Columns, columns: Columns, mesh: Mesh
) -> list[str]:
    total, notes = stated.volumes.sum(), []
    is_lost = columns.holder < 0
    is_merged = ~is_lost & ~np.isin(stated.source, columns.source)
    for is_meant, sentence in [
        (is_merged, "Merged {} into the cell above or below"),
        (is_lost, "Left out {} that could not be mended, where no water now passes"),
    ]:
        if is_meant.any():
            share = np.abs(stated.volumes[is_meant]).sum() / total
            notes.append(
                f"{sentence.format(counted(int(is_meant.sum()), 'folded cell'))}, with "
                f"{100 * share:.2g}% of the volume: {_places(grid, stated.source[is_meant])}."
            )
    if (moves := lengths(columns.points - stated.points)).any():
        count = len(np.unique(stated.pillar[moves > 0]))
        notes.append(
            f"Moved {counted(count, 'pillar')} by up to {moves.max():.3g}, to unfold cells."
        )
    if notes or stated.notes:
        change = mesh.cell_measures.sum() / total - 1
        if notes or abs(change) > 1e-4:
            amount = f"{100 * change:+.2g}" if abs(change) > 1e-6 else "under 0.0001"
            notes.append(f"The volume differs from the file's by {amount}%.")
    return notes


def _places(grid: CornerPointGrid, sources: Ints) -> str:
    named = ", ".join(cell_label(cell, grid.shape) for cell in sources[:_MOST_CELLS_NAMED])
    return f"(i, j, k) = {named}" + " and more" * (len(sources) > _MOST_CELLS_NAMED)
