"""Bounded parts of planes. Every shape and all grading come down to these."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths
from solver.mesh.cut.solid.polyhedra import Polyhedra
from solver.mesh.geometry import loop_areas, loop_means, plane_axes
from solver.progress import stop_if_cancelled

_PAIRS_AT_ONCE = 2**13


@dataclass(frozen=True, eq=False)
class Sheets:
    """A sheet cuts right through each cell that it enters. Earlier ones cut first."""

    points: Floats  # (sheets, 3)
    normals: Floats  # (sheets, 3)
    outlines: NDArray[np.object_]  # polygons, about `points` and along `plane_axes(normals)`
    boxes: Floats  # (sheets, 2, 3): their bounding boxes
    slack: Floats  # (sheets,): the farthest that each snaps to a point
    point_slack: Floats  # (sheets,): the most slack that the points which each makes may have
    least_share: Floats  # (sheets,): of a cell's width; it leaves whole a cell that would lose less
    ranks: Ints  # (sheets,): of two that would cut cells that touch, the lower goes first

    def __len__(self) -> int:
        return len(self.points)

    @property
    def is_exact(self) -> Bools:
        """Whether faces must follow each. The others only improve the cells."""
        return self.least_share == 0

    @staticmethod
    def of(
        polygons: Sequence[Floats] | Floats, least_share: float = 0, slack: float = np.inf
    ) -> Sheets:
        """From flat polygons (corners, 3)."""
        corners = np.concatenate([np.zeros((0, 3)), *polygons])
        sizes = np.array([len(polygon) for polygon in polygons], np.int64)
        loops = Ragged.from_sizes(np.arange(len(corners)), sizes)
        points, areas = loop_means(corners, loops), loop_areas(corners, loops)
        normals = areas / lengths(areas)[:, None]
        flat = dots(plane_axes(normals)[loops.rows], (corners - points[loops.rows])[:, None])
        outlines = np.empty(len(loops), object)
        if len(loops):
            outlines = shapely.polygons(shapely.linearrings(flat, indices=loops.rows))
        boxes = np.stack([loops.reduce(limit, corners) for limit in (np.minimum, np.maximum)], 1)
        count = len(loops)
        return Sheets(
            points,
            normals,
            outlines,
            boxes,
            np.full(count, slack),
            np.full(count, slack),
            np.full(count, float(least_share)),
            np.zeros(count, np.int64),
        )

    @staticmethod
    def unbounded(points: Floats, normals: Floats, reach: float, least_share: float = 0) -> Sheets:
        """Planes, for cells that lie within `reach` of their `points`."""
        count = len(points)
        outlines = np.full(count, shapely.box(-reach, -reach, reach, reach), object)
        boxes = points[:, None] + [[-reach], [reach]]
        return Sheets(
            points,
            normals,
            outlines,
            boxes,
            np.full(count, np.inf),
            np.full(count, np.inf),
            np.full(count, float(least_share)),
            np.zeros(count, np.int64),
        )

    @staticmethod
    def stack(blocks: Sequence[Sheets]) -> Sheets:
        blocks = [Sheets.of([]), *blocks]
        return Sheets(
            *(np.concatenate([getattr(b, key.name) for b in blocks]) for key in fields(Sheets))
        )

    def in_turn(self) -> Sheets:
        """Ranked in their order, which takes the fewest rounds when they all cut the same cells."""
        return replace(self, ranks=np.arange(len(self)))

    def heights(self, sheet: Ints, points: Floats) -> Floats:
        """Of each of `points` (n, 3) above its `sheet` (n,)."""
        return dots(points - self.points[sheet], self.normals[sheet])

    def sides(self, sheet: Ints, solid: Polyhedra, point: Ints) -> tuple[Ints, Floats]:
        """1, 0 or -1 for each point above, on or below its sheet's plane; and its height."""
        heights = self.heights(sheet, solid.points[point])
        is_off = np.abs(heights) > np.minimum(solid.slack[point], self.slack[sheet])
        return np.where(is_off, np.sign(heights), 0).astype(np.int8), heights

    def in_plane(self, sheet: Ints, points: Floats) -> Floats:
        """(n, 2): the coordinates that the outlines are in."""
        return dots(plane_axes(self.normals[sheet]), (points - self.points[sheet])[:, None])

    def near(self, boxes: Floats, margin: float) -> tuple[Ints, Ints]:
        """The pairs (box, sheet) that may come within `margin` of each other."""
        low, high = boxes[:, 0] - margin, boxes[:, 1] + margin
        tree = shapely.STRtree(shapely.box(*self.boxes[:, :, :2].reshape(-1, 4).T))
        box, sheet = tree.query(shapely.box(*low[:, :2].T, *high[:, :2].T))
        low, high = low[box], high[box]
        reach = dots(np.abs(self.normals[sheet]), (high - low) / 2)
        meet = np.abs(self.heights(sheet, (low + high) / 2)) <= reach
        meet &= (low[:, 2] <= self.boxes[sheet, 1, 2]) & (self.boxes[sheet, 0, 2] <= high[:, 2])
        return box[meet], sheet[meet]

    def shares(self, sheet: Ints, points: Floats, corners: Ragged) -> Floats:
        """How much of its width each `sheet` takes off the cell with these `corners`."""
        heights = self.heights(sheet[corners.rows], points[corners.values])
        above, below = corners.reduce(np.maximum, heights), -corners.reduce(np.minimum, heights)
        return np.asarray(np.minimum(above, below) / (above + below))

    def enter(self, sheet: Ints, solid: Polyhedra, edges: Ints, bodies: Ragged) -> Bools:
        """Whether each `sheet` enters its body, a cell or a face given by its rows of `edges`.

        In a body that is not convex it may only come near.
        """
        enters = np.zeros(len(sheet), bool)
        for start in range(0, len(sheet), _PAIRS_AT_ONCE):
            stop_if_cancelled()
            some = np.arange(start, min(start + _PAIRS_AT_ONCE, len(sheet)))
            enters[some] = self._enter(sheet[some], solid, edges, bodies.take(some))
        return enters

    def _enter(self, sheet: Ints, solid: Polyhedra, edges: Ints, bodies: Ragged) -> Bools:
        ends, pair = edges[bodies.values], bodies.rows
        sides, heights = self.sides(sheet[pair, None], solid, ends)
        enters = bodies.reduce(np.maximum, sides).max(axis=1) > 0
        enters &= bodies.reduce(np.minimum, sides).min(axis=1) < 0
        if not enters.any():
            return enters

        # The section's corners are on the edges that reach the plane.
        at = np.flatnonzero(enters[pair] & (sides[:, 0] != sides[:, 1]))
        heights = heights[at] * np.abs(sides[at])
        start, end = solid.points[ends[at].T]
        corners = start + (heights[:, 0] / (heights[:, 0] - heights[:, 1]))[:, None] * (end - start)
        flat = self.in_plane(sheet[pair[at]], corners)
        section = (np.cumsum(enters) - 1)[pair[at]]
        # Each shrinks a little, so that an outline that only touches it misses it.
        middles = loop_means(flat, Ragged.grouping(section, section[-1] + 1))[section]
        inward = middles - flat
        step = np.minimum(solid.slack[ends[at, 0]], self.slack[sheet[pair[at]]]) / 100
        flat += inward * (step / np.maximum(lengths(inward), 2 * step))[:, None]
        hulls = shapely.convex_hull(shapely.linestrings(flat, indices=section))
        enters[enters] = shapely.intersects(self.outlines[sheet[enters]], hulls)
        return enters


def parallelograms(starts: Floats, first: Floats, second: Floats) -> Floats:
    """(n, 4, 3), each from a corner and its two sides. The three broadcast to (..., 3)."""
    starts, first, second = np.broadcast_arrays(starts, first, second)
    corners = [starts, starts + first, starts + first + second, starts + second]
    return np.stack(corners, axis=-2).reshape(-1, 4, 3)
