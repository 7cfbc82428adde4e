"""The cells that have volume, with their corners as points on the pillars."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from solver.arrays import Bools, Floats, Ints, lengths
from solver.errors import MeshError, counted
from solver.mesh.corner_point.grid import CornerPointGrid, on_pillars, trilinear_volumes
from solver.mesh.graphs import connected_components

# A column's corners, in turn round it. Its side q runs from corner q to the next.
_ROUND_J, _ROUND_I = np.array([0, 0, 1, 1]), np.array([0, 1, 1, 0])
_SAME_DEPTH = 1e-3  # of the median thickness: a smaller step on a pillar is rounding
_KEPT_SHARE = 0.1  # of a cell's greatest thickness: no larger step at its corners is closed
_FILM = 1e-7  # of a cell's width: one that is thinner at all corners has no volume
_SAME_PILLAR = 1e-6  # of the median width


@dataclass(frozen=True, eq=False)
class Columns:
    """The cells are in the grid's order. The points are by pillar, and then from the top down."""

    pillars: Floats  # (pillars, 2, 3): two points of each, at the same two depths for all
    pillar: Ints  # (points,)
    depths: Floats  # (points,)
    source: Ints  # (cells,): the flat index in the grid
    column: Ints  # (cells,)
    tops: Ints  # (cells, 4): points, in turn round the column
    bottoms: Ints
    volumes: Floats  # (cells,): as the file has them
    origins: Ints  # (cells,): the number that each had before any were merged or left out
    holder: Ints  # for each of those first cells, the one that now holds it, or -1
    is_rising: bool  # whether k counts the layers from the bottom
    notes: tuple[str, ...]

    @cached_property
    def points(self) -> Floats:
        return on_pillars(self.pillars[self.pillar], self.depths)

    @cached_property
    def thickness(self) -> Floats:
        """(cells,): the greatest at a corner."""
        return np.asarray((self.depths[self.bottoms] - self.depths[self.tops]).max(axis=1))

    def without(self, is_gone: Bools) -> Self:
        _require_cells(~is_gone)
        names = "source", "column", "tops", "bottoms", "volumes", "origins"
        kept = {name: getattr(self, name)[~is_gone] for name in names}
        number = np.append(np.where(is_gone, -1, np.cumsum(~is_gone) - 1), -1)
        return replace(self, **kept, holder=number[self.holder])


def columns_of(grid: CornerPointGrid) -> Columns:
    nz, ny, nx = grid.shape
    depths = grid.depths[:, :, :, _ROUND_J, :, _ROUND_I].transpose(1, 2, 3, 4, 0)
    depths = depths.reshape(nz, 2, ny * nx, 4).astype(float)
    j, i = np.divmod(np.arange(ny * nx), nx)
    around = (j[:, None] + _ROUND_J) * (nx + 1) + i[:, None] + _ROUND_I
    is_kept = grid.is_active.reshape(nz, -1).copy()
    _require_cells(is_kept)
    volumes, widths = _sizes(grid.pillars.reshape(-1, 2, 3), around, depths, is_kept)
    active = depths.transpose(0, 2, 1, 3)[is_kept]
    thickness = np.abs(depths[:, 1] - depths[:, 0]).max(axis=2)
    is_kept &= (thickness > _FILM * widths) & (np.abs(volumes) > _FILM * thickness * widths**2)
    _require_cells(is_kept)

    levels = np.tile([active.min(), active.max()], ((ny + 1) * (nx + 1), 1))
    pillars = on_pillars(grid.pillars.reshape(-1, 1, 2, 3), levels) * [1, 1, -1]
    around = _welded(pillars, around, depths, np.median(widths[is_kept]))
    is_rising = bool(np.diff(active, axis=1).sum() < 0)
    down = slice(None, None, -1 if is_rising else 1)
    notes = _untangled(depths[down, down], is_kept[down])
    is_kept &= np.abs(depths[:, 1] - depths[:, 0]).max(axis=2) > _FILM * widths
    _require_cells(is_kept)
    notes += _pinched(depths[down, down], is_kept[down], grid.widest_pinch)

    layer, column = np.nonzero(is_kept)
    own = depths[layer, down, column]
    number, pillar, depth = _points(np.broadcast_to(around[column, None], own.shape), own)
    has_volume = (number[:, 0] != number[:, 1]).any(axis=1)
    layer, column, number = layer[has_volume], column[has_volume], number[has_volume]
    if empty := len(active) - len(layer):
        notes.append(f"Left out {counted(empty, 'active cell')} with no volume.")
    return Columns(
        pillars,
        pillar,
        depth,
        source=layer * (nx * ny) + column,
        column=column,
        tops=number[:, 0],
        bottoms=number[:, 1],
        volumes=volumes[layer, column],
        origins=np.arange(len(layer)),
        holder=np.arange(len(layer)),
        is_rising=is_rising,
        notes=tuple(notes),
    )


def _sizes(pillars: Floats, around: Ints, depths: Floats, is_active: Bools) -> Floats:
    """(2, layers, columns): volumes, which are negative if inside out, and widths."""
    layer, column = np.nonzero(is_active)
    corners = on_pillars(pillars[around[column, None]], depths[layer, :, column])
    if not (np.abs(corners) < 1e30).all():
        raise MeshError("mesh", "an active cell has a corner that is huge or not finite")
    volumes = trilinear_volumes(corners[:, :, [[0, 1], [3, 2]]])
    sizes = np.zeros((2, *is_active.shape))
    sizes[0, is_active] = volumes * np.sign(volumes.sum())
    sizes[1, is_active] = lengths(corners[:, 0, 2:] - corners[:, 0, :2]).max(axis=1)
    return sizes


def _require_cells(is_kept: Bools) -> None:
    if not is_kept.any():
        raise MeshError("mesh", "it has no active cell with a volume")


def _welded(pillars: Floats, around: Ints, depths: Floats, width: float) -> Ints:
    """Adjacent pillars that coincide become one, on which a cell has one top and one bottom."""
    pairs = np.stack([around, np.roll(around, -1, axis=1)], axis=2).reshape(-1, 2)
    gaps = lengths(pillars[pairs[:, 0]] - pillars[pairs[:, 1]]).max(axis=1)
    if not (is_same := gaps <= _SAME_PILLAR * width).any():
        return around
    bundle = connected_components(pairs[is_same], len(pillars))
    around = np.unique(bundle, return_index=True)[1][bundle][around]
    some = np.unique(np.flatnonzero(is_same) // 4)
    shares = around[some, :, None] == around[some, None]
    means = shares / shares.sum(axis=2, keepdims=True)
    depths[:, :, some] = np.einsum("cpq,kscq->kscp", means, depths[:, :, some])
    return np.asarray(around)


def _untangled(depths: Floats, is_kept: Bools) -> list[str]:
    """Lower each corner that is above one which should be over it."""
    stated = np.where(is_kept[:, None, :, None], depths, -np.inf)
    lowest = np.maximum.accumulate(stated.reshape(-1, *depths.shape[2:])).reshape(depths.shape)
    drops = np.where(is_kept[:, None, :, None], lowest - depths, 0)
    np.copyto(depths, lowest, where=drops > 0)
    if not (count := int(drops.any(axis=(1, 3)).sum())):
        return []
    cells = counted(count, "cell")
    return [f"Lowered corners of {cells}, by up to {drops.max():.3g}, where their surfaces cross."]


def _pinched(depths: Floats, is_kept: Bools, widest: float) -> list[str]:
    """The cells above and below a thin gap meet in its middle."""
    column, layer = np.nonzero(is_kept.T)
    is_stacked = column[1:] == column[:-1]
    column, above, below = column[1:][is_stacked], layer[:-1][is_stacked], layer[1:][is_stacked]
    gaps = (depths[below, 0, column] - depths[above, 1, column]).mean(axis=1)
    if not (is_closed := (gaps > 0) & (gaps <= widest)).any():
        return []
    column, above, below = column[is_closed], above[is_closed], below[is_closed]
    middles = (depths[above, 1, column] + depths[below, 0, column]) / 2
    depths[above, 1, column] = depths[below, 0, column] = middles
    thickest = gaps[is_closed].max()
    return [f"Closed {counted(len(column), 'gap')} between layers, up to {thickest:.3g} thick."]


def _points(pillar: Ints, depths: Floats) -> tuple[Ints, Ints, Floats]:
    """From corners (cells, 2, 4): the point of each, and the points' pillars and depths."""
    thickness = (depths[:, 1] - depths[:, 0]).max(axis=1)
    slack = np.minimum(_SAME_DEPTH * np.median(thickness), _KEPT_SHARE * thickness).repeat(8)
    order = np.lexsort((depths.ravel(), pillar.ravel()))
    pillar, depth = pillar.ravel()[order], depths.ravel()[order]
    is_new = np.append(True, (np.diff(depth) > 0) | (np.diff(pillar) != 0))
    starts = np.flatnonzero(is_new)
    pillar, depth, slack = pillar[starts], depth[starts], np.minimum.reduceat(slack[order], starts)
    is_apart = np.append(
        True, (np.diff(depth) > np.minimum(slack[1:], slack[:-1])) | (np.diff(pillar) != 0)
    )
    number = np.empty(len(order), np.int64)
    number[order] = (np.cumsum(is_apart) - 1)[np.cumsum(is_new) - 1]
    return number.reshape(depths.shape), pillar[is_apart], depth[is_apart]
