"""Graded Voronoi meshes of polygons with holes."""

from dataclasses import replace

import numpy as np
import shapely

from solver.arrays import Floats, Ints, Ragged, ranges
from solver.checks import whole_number
from solver.errors import InputError
from solver.limits import MAX_CELLS, MAX_LLOYD_SWEEPS, require_memory
from solver.mesh.generate.clipped import STAGE, relaxed, simple_pieces
from solver.mesh.generate.domain import ON_OUTLINE, Attractor, Outline
from solver.mesh.generate.seeding import Grading, SizeFunction, scatter
from solver.mesh.generate.tidy import collapse_short_edges, merge_down_to
from solver.mesh.geometry import local_origin
from solver.mesh.mesh import Mesh
from solver.mesh.polygons import build_polygons
from solver.progress import report

__all__ = ["Attractor", "Outline", "voronoi_in_outline"]

_BYTES_PER_CELL = 3500


def voronoi_in_outline(
    outline: Outline,
    cells: int,
    seed: int = 0,
    sweeps: int = 30,
    size: SizeFunction | None = None,
    attractors: tuple[Attractor, ...] | list[Attractor] = (),
) -> Mesh:
    """Exactly `cells` cells that fill the outline and keep all its corners.

    `size` gives the relative cell size at points (n, 2); the attractors' sizes multiply it.
    """
    cells = whole_number("cells", cells, len(outline.polygons), MAX_CELLS)
    sweeps = whole_number("lloyd", sweeps, 0, MAX_LLOYD_SWEEPS)
    require_memory(cells * _BYTES_PER_CELL, "cells", f"a mesh of {cells:,} cells")
    origin = local_origin(np.concatenate([rings[0] for rings in outline.polygons]))
    regions = _with_line_ends(outline, origin)
    grading = Grading(size, tuple(attractors), origin)
    seeds = scatter(regions, cells, grading, np.random.default_rng(seed))

    pieces, shares, done = [], [], 0
    for region, own in zip(regions, seeds, strict=True):
        shapely.prepare(region)
        for sweep in range(sweeps):
            report(STAGE, (done + len(own) * sweep / (sweeps + 1)) / cells)
            own = relaxed(region, own, grading, boldly=sweep < 2 * sweeps // 3)
        parts, share = simple_pieces(region, own)
        pieces.append(parts)
        shares.append(share)
        done += len(own)
    zone = np.repeat(np.arange(len(regions)), [len(parts) for parts in pieces])
    mesh = build_polygons(*_loops(np.concatenate(pieces)))
    kept = slice(None) if mesh.kept_cells is None else mesh.kept_cells
    mesh, zone = merge_down_to(mesh, cells, zone[kept], np.concatenate(shares)[kept])
    points, loops = collapse_short_edges(mesh, zone, shapely.get_coordinates(regions))
    return _with_groups(build_polygons(points + origin, loops), outline, zone)


def _with_line_ends(outline: Outline, origin: Floats) -> list[shapely.Polygon]:
    """The polygons about `origin`, with a corner wherever a named line starts or stops."""
    ends = np.array([line[at] for _, line in outline.lines for at in (0, -1)]).reshape(-1, 2)
    tolerance, regions = ON_OUTLINE * outline.extent, []
    for rings in outline.polygons:
        marked = []
        for ring in rings:
            corners = np.array([*ring, ring[0]]) - origin
            path, spots = shapely.LineString(corners), shapely.points(ends - origin)
            along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
            new = np.unique(path.project(spots[shapely.dwithin(path, spots, tolerance)]))
            new = new[np.abs(new[:, None] - along).min(axis=1) > tolerance]
            new = new[np.diff(new, prepend=-np.inf) > tolerance]
            places = np.column_stack([np.interp(new, along, x) for x in corners.T])
            marked.append(np.insert(corners, np.searchsorted(along, new), places, axis=0))
        regions.append(shapely.Polygon(marked[0], marked[1:]))
    return regions


def _loops(polygons: np.ndarray) -> tuple[Floats, Ragged]:
    corners, owner = shapely.get_coordinates(polygons, return_index=True)
    closed = Ragged.grouping(owner, len(polygons))
    at = ranges(closed.offsets[:-1], closed.sizes - 1)
    points, point = np.unique(corners[at.values] @ [1, 1j], return_inverse=True)
    return np.column_stack([points.real, points.imag]), at.holding(point)


def _with_groups(mesh: Mesh, outline: Outline, zone: Ints) -> Mesh:
    if mesh.kept_cells is not None:
        raise InputError("size", "it makes some cells too small for the coordinates' precision")
    sides = zone[mesh.face_cells]
    rim = np.flatnonzero((mesh.face_cells[:, 1] < 0) | (sides[:, 0] != sides[:, 1]))
    ends = mesh.points[mesh.face_points.values.reshape(-1, 2)[rim]]
    probes = shapely.points(np.stack([ends[:, 0], ends.mean(axis=1), ends[:, 1]], axis=1))
    tree = shapely.STRtree(probes.ravel())

    def faces_on(line: tuple[tuple[float, float], ...]) -> Ints:
        segments = shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1))
        near = np.unique(tree.query(segments, "dwithin", 2 * ON_OUTLINE * outline.extent)[1])
        return rim[np.bincount(near // 3, minlength=len(rim)) == 3]

    groups: dict[str, Ints] = {}
    for name, ring in outline.rings():
        faces = faces_on((*ring, ring[0]))
        if name == "outer":  # where two polygons touch is not the outside
            faces = faces[mesh.face_cells[faces, 1] < 0]
        groups[name] = np.union1d(groups.get(name, rim[:0]), faces)
    own: dict[str, Ints] = {}
    for name, line in outline.lines:
        own[name] = np.union1d(own.get(name, rim[:0]), faces_on(line))
    names = np.array(outline.names or [""] * len(outline.polygons))
    return replace(
        mesh,
        named_faces=groups | {name: faces for name, faces in own.items() if len(faces)},
        cell_groups={n: np.flatnonzero((names == n)[zone]) for n in outline.names if n},
        repairs=tuple(
            f"The line '{name}' does not follow the outline, so it makes no group."
            for name, faces in own.items()
            if not len(faces)
        ),
    )
