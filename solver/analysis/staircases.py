"""Where whole cells or faces only approximate what the problem states.

The bound is for the problem as laid on the mesh. These are the ways in which that differs from
the problem that was meant.
"""

from collections import defaultdict

import numpy as np

from solver.analysis.places import in_words
from solver.analysis.subdivision import rough_cells, subdivide
from solver.arrays import Bools, Floats, Ints
from solver.checks import shown
from solver.mesh.geometry import Simplices
from solver.mesh.mesh import Mesh
from solver.problem.formula import Node, apply, switches_in
from solver.problem.item_kind import Support
from solver.problem.model import Model
from solver.problem.placed import Zone
from solver.problem.raster import Raster
from solver.problem.scope import calls_python

_CELL_INSET = 1e-3  # so that a mesh which follows an edge to within rounding counts as following it
_FACE_INSET = 0.1  # `x < 0.001` is how people choose the side x = 0


def staircase_caveats(model: Model) -> list[str]:
    """A sentence for each kind of item or gridded field whose edges cross cells or faces."""
    return [
        *model.staircases,
        *_selection_caveats(model),
        *_grid_caveats(model),
    ]


def _inset_corners(split: Simplices, regions: Ints, inset: float) -> tuple[Ints, Floats]:
    """The position among `regions` of each simplex, and x (dim, simplices, corners)."""
    listed, count = split.of(regions), split.corners.shape[1]
    mix = (1 - inset) * np.eye(count) + inset / count
    return listed.rows, split.points[split.corners[listed.values]].transpose(2, 0, 1) @ mix


def _in_runs(regions: Ints) -> list[Ints]:
    return np.array_split(regions, 1 + len(regions) // 2**13)


def _changes_inside(
    model: Model, nodes: list[Node], split: Simplices, regions: Ints, cells: Ints, inset: float
) -> Bools:
    """For each cell or face, whether any of `nodes` differs between its corners."""
    changes = np.zeros(len(regions), bool)
    for some in _in_runs(np.arange(len(regions))):
        rows, x = _inset_corners(split, regions[some], inset)
        for values in model.scope.evaluate("", nodes, cells[some][rows], x, strict=False):
            first = values[np.searchsorted(rows, rows), :1]
            changes[some[rows[(np.abs(values - first) > 0).any(axis=1)]]] = True
    return changes


def jumps_inside_cells(model: Model) -> bool:
    """Whether a switch in K or f, such as a comparison, differs between a cell's corners."""
    for number, material in enumerate(model.materials):
        switches = switches_in([*material.K.entries, *material.source.nodes])
        if switches and model.scope.may_be_rough(switches):
            cells = np.flatnonzero(model.material_of == number)
            split = model.mesh.simplices
            if _changes_inside(model, switches, split, cells, cells, _CELL_INSET).any():
                return True
    return False


def _selection_caveats(model: Model) -> list[str]:
    """One for each kind of item."""
    mesh, names = model.mesh, defaultdict(list)
    for listed in model.items:
        where, placed = getattr(listed.item, "where", None), model.placed[listed.key.path]
        if where is None or (isinstance(placed, Zone) and not (placed.K or placed.source)):
            continue
        holds = apply("!=", model.placer.scope_of(listed).compile(listed.key, where), 0)
        candidates = model.placer.candidates(listed)
        if listed.kind.support is Support.OUTER_FACES:
            candidates = np.intersect1d(candidates, mesh.boundary_faces)
        is_stepped = _ends_inside_faces if listed.kind.support.is_faces else _edge_crosses_cells
        if is_stepped(model, holds, candidates):
            names[listed.kind].append(listed.name)
    is_fitted = (mesh.uncut or mesh).fit
    return [
        _sentence(in_words(kind.table, own), kind.support, is_fitted) for kind, own in names.items()
    ]


def _sentence(items: str, support: Support, is_fitted: bool) -> str:
    if support.is_faces:
        advice = "give a `line` or a `polygon`"
        return f"the `where` of {items} ends inside faces, so they only approximate it: {advice}"
    if is_fitted:
        return f"the edge of {items} is curved, so the faces cut along it only approximate it"
    advice = "set the mesh's `fit`, or give a `polygon`"
    return f"the edge of {items} crosses cells, so whole cells only approximate it: {advice}"


def _ends_inside_faces(model: Model, holds: Node, faces: Ints) -> bool:
    split, cells = model.mesh.geometry.face_simplices, model.mesh.face_cells[faces, 0]
    return bool(_changes_inside(model, [holds], split, faces, cells, _FACE_INSET).any())


def _edge_crosses_cells(model: Model, holds: Node, cells: Ints) -> bool:
    split, tolerances = model.mesh.simplices, [(holds, 0.5)]
    near_edge = rough_cells(model, tolerances, cells)
    cells = cells if calls_python([holds]) else near_edge
    if len(cells) and _changes_inside(model, [holds], split, cells, cells, _CELL_INSET).any():
        return True
    if not len(near_edge):
        return False
    # A part of the region may yet lie between the corners.
    pieces = subdivide(model, tolerances, split, near_edge, near_edge, degree=2)

    def is_inside(parents: Ints, x: Floats, _: Floats) -> Floats:
        return np.array(model.scope.evaluate("", [holds], pieces.cells[parents], x, strict=False))

    share = pieces.means(is_inside)[0]
    return bool((np.minimum(share, 1 - share) > 1e-12).any())


def _grid_caveats(model: Model) -> list[str]:
    nodes = [node for m in model.materials for node in (*m.K.entries, *m.source.nodes)]
    return [
        f"the grid of field {shown(name)} crosses cells, which take one value"
        for name, field in model.scope.fields_in(nodes).items()
        if field.raster is not None
        and not field.raster.is_interpolated
        and _grid_crosses_cells(model.mesh, field.raster, field.values)
    ]


def _grid_crosses_cells(mesh: Mesh, raster: Raster, values: Floats) -> bool:
    """Whether a cell's corner, or a cell of the grid inside it, has another value than it."""
    for cells in _in_runs(np.arange(mesh.cell_count)):
        rows, x = _inset_corners(mesh.simplices, cells, _CELL_INSET)
        at_corners = raster.at(x + mesh.origin[:, None, None])
        if (np.abs(at_corners - values[cells[rows], None]) > 0).any():
            return True
    window = raster.cropped(mesh.bounds)
    indices = np.indices(window.values.shape).reshape(window.values.ndim, -1).T
    # Off the centre, which the faces of a finer mesh tend to pass through.
    points = window.box[0] + (indices + 0.4871) * window.spacing
    if window.values.ndim < mesh.dimension:
        heights = np.quantile(mesh.cell_centroids[:, 2], [0, 0.5, 1], method="nearest")
        points = np.column_stack([np.tile(points, (3, 1)), np.repeat(heights, len(points))])
    for some in np.array_split(points, 1 + len(points) // 2**18):
        cells = mesh.locate(some)
        if (np.abs(window.at(some.T) - values[cells]) > 0)[cells >= 0].any():
            return True
    return False
