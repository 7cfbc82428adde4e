"""The mesh of a MODFLOW grid: its plan, or for several layers prisms of unit height."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Ints, Ragged, ranges
from solver.errors import InputError, MeshError, counted
from solver.formats.modflow.grid import Grid
from solver.formats.modflow.text import Remarks
from solver.limits import require_memory
from solver.mesh.draft import Labels
from solver.mesh.geometry import loop_edges
from solver.mesh.mesh import Mesh
from solver.mesh.polygons import build_polygons
from solver.mesh.polyhedra import build_polyhedra

_BYTES_PER_PRISM = 12_000


@dataclass(frozen=True, eq=False)
class Cells:
    """The active cells in the model's order, and then those that only pass water down."""

    grid: Grid
    mesh: Mesh
    nodes: Ints  # (cells,)
    areas: Floats  # (cells,), in plan

    @cached_property
    def of_node(self) -> Ints:
        """(nodes,): each one's cell, or -1."""
        cells = np.full(len(self.grid.domain), -1)
        cells[self.nodes] = np.arange(len(self.nodes))
        return cells

    @property
    def is_layered(self) -> bool:
        return self.mesh.dimension == 3


def mesh_grid(grid: Grid, remarks: Remarks) -> Cells:
    passing = _passing_nodes(grid)
    nodes = np.concatenate([np.flatnonzero(grid.is_active), passing])
    layers, columns = np.divmod(nodes, grid.per_layer)
    used, in_plan = np.unique(columns, return_inverse=True)
    try:
        plan = _plan(grid, used)
        mesh = plan if np.ptp(layers) == 0 else _prisms(plan, in_plan, layers, str(grid.path))
    except MeshError as error:
        raise InputError(str(grid.path), f"among its active cells, {error.cause}") from None
    for repair in plan.repairs:
        remarks.note(repair)
    if len(passing):
        remarks.note(
            f"Kept {counted(len(passing), 'cell')} of IDOMAIN -1, very thin and after all the "
            "others, to join the layers above and below."
        )
    return Cells(grid, mesh, nodes, plan.cell_measures[in_plan])


def _passing_nodes(grid: Grid) -> Ints:
    """Those of negative IDOMAIN that join an active cell above to one below."""
    domain = grid.domain.reshape(-1, grid.per_layer)
    from_above, from_below = domain > 0, domain > 0
    for layer in range(1, len(domain)):
        from_above[layer] |= from_above[layer - 1] & (domain[layer] < 0)
        from_below[-1 - layer] |= from_below[-layer] & (domain[-1 - layer] < 0)
    return np.flatnonzero(from_above & from_below & (domain < 0))


def _plan(grid: Grid, columns: Ints) -> Mesh:
    rings = grid.rings.take(columns)
    used, corners = np.unique(rings.values, return_inverse=True)
    plan = build_polygons(grid.points[used], rings.with_values(corners))
    if plan.kept_cells is not None:
        lost = columns[plan.kept_cells.argmin()] + 1
        raise InputError(str(grid.path), f"cell {lost} in plan has no area, or repeats another")
    return plan


def _prisms(plan: Mesh, in_plan: Ints, layers: Ints, file: str) -> Mesh:
    """Layer n, from 0, lies between z = -n - 1 and z = -n."""
    require_memory(_BYTES_PER_PRISM * len(layers), file, f"a mesh of {len(layers):,} cells")
    count, levels = len(plan.points), np.arange(layers.max() + 2)
    points = np.column_stack([np.tile(plan.points, (len(levels), 1)), np.repeat(-levels, count)])
    rings = plan.polygons().take(in_plan)
    roofs = rings.with_values(rings.values + count * rings.spread(layers))
    floors = roofs.with_values(roofs.values + count).reversed(np.ones(len(roofs), bool))
    edges = loop_edges(roofs)
    sides = Ragged.from_matrix(np.column_stack([edges + count, edges[:, ::-1]]))
    owners = np.concatenate([np.arange(len(roofs)), np.arange(len(roofs)), roofs.rows])
    faces = Ragged.stack([floors, roofs, sides]).take(np.argsort(owners, kind="stable"))
    return build_polyhedra(points, faces, roofs.sizes + 2, Labels(is_checked=True))


def faces_between(mesh: Mesh, pairs: Ints) -> Ragged:
    """For each pair of cells, the faces that they share."""

    def keys_of(cells: Ints) -> Ints:
        return np.asarray(cells.min(axis=1) * np.int64(mesh.cell_count) + cells.max(axis=1))

    keys, wanted = keys_of(mesh.face_cells), keys_of(pairs)
    order = np.argsort(keys)
    first, stop = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    at = ranges(first, stop - first)
    return at.with_values(order[at.values])
