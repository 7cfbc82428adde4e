"""What repair asks of its loops again and again, computed once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, hash64, label_equal, lengths
from solver.mesh.geometry import loop_areas, loop_means
from solver.mesh.large import are_many, kernels, matching_kernels


@dataclass(frozen=True, eq=False)
class Shapes:
    """The size and shape of each loop."""

    areas: Floats  # signed (loops,) in the plane; vectors (loops, 3) in space
    perimeters: Floats
    shortest_sides: Floats
    means: Floats  # (loops, 3), of the vertices; only in space
    warps: Floats  # the furthest that a vertex is from the plane through the mean; only in space


class Survey:
    """The shapes of some loops, and which of them are the same face."""

    def __init__(self, points: Floats, loops: Ragged) -> None:
        self.points, self.loops = points, loops

    @cached_property
    def shapes(self) -> Shapes:
        """Every loop must have three vertices or more."""
        points, loops = self.points, self.loops
        if are_many(loops):
            return Shapes(*kernels().loop_shapes(points, loops))
        areas, corners = loop_areas(points, loops), points.take(loops.values, axis=0)
        sides = lengths(points.take(loops.next_values(), axis=0) - corners)
        perimeters, shortest_sides = loops.reduce(np.add, sides), loops.reduce(np.minimum, sides)
        if points.shape[1] == 2:
            return Shapes(areas, perimeters, shortest_sides, np.empty((0, 3)), np.empty(0))
        means = loop_means(points, loops)
        heights = dots(corners - means.take(loops.rows, axis=0), areas.take(loops.rows, axis=0))
        warps = loops.reduce(np.maximum, np.abs(heights)) / lengths(areas).clip(1e-300)
        return Shapes(areas, perimeters, shortest_sides, means, warps)

    @cached_property
    def fingerprints(self) -> np.ndarray:
        """Those of `Ragged`, with each point hashed only once."""
        hashes = hash64(np.arange(len(self.points)))
        return self.loops.reduce(np.add, hashes[self.loops.values])

    @cached_property
    def faces(self) -> tuple[Ints, Ints]:
        """A number for each loop, equal for those with the same points, and the first of each."""
        if not are_many(self.loops):
            return label_equal(self.fingerprints)
        lowest_points = self.loops.reduce(np.minimum, self.loops.values)
        face, first = matching_kernels().label_equal(self.fingerprints, lowest_points)
        return face, first

    def reversed(self, flip: Bools) -> Survey:
        """With the marked loops running backwards, which only changes the sign of their areas."""
        turned = Survey(self.points, self.loops.reversed(flip))
        vars(turned).update(vars(self), loops=turned.loops)  # keep what has been computed
        signs = np.where(flip, -1.0, 1.0)
        turned.shapes = replace(self.shapes, areas=(self.shapes.areas.T * signs).T)
        return turned
