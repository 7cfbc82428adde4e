"""How much of the ground's K is wet, as a function of the pressure. docs/method.md explains it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.method.polynomials import PiecewisePolynomial
from solver.method.quadrature import batches, rule_on
from solver.problem.model import Model

DRY_SHARE = 1e-6  # of its K that dry ground keeps, so that its pressure stays defined
_OF_THE_MEAN = 0.5
_POWER = 4  # of the tail. An exponential would fall too fast for water that trickles down


def _tail(depth: Floats, fringe: Floats) -> tuple[Floats, Floats, Floats]:
    """A smooth max(depth + fringe, 0), which is exact for depth ≥ 0; and its two derivatives."""
    falling = 1 / (1 - np.minimum(depth, 0) / (_POWER * fringe))
    power = np.square(np.square(falling))
    slope = power * falling
    curvature = np.where(depth < 0, (1 + 1 / _POWER) / fringe * slope * falling, 0)
    return fringe * power + np.maximum(depth, 0), slope, curvature


@dataclass(frozen=True, eq=False)
class Wet:
    """At some points. Each `_slope` is a derivative with respect to the pressure."""

    share: Floats  # of K: the saturated thickness in plan, or else from 0 to 1
    share_slope: Floats
    depth: Floats  # what the storage acts on: the pressure over the base, where that is positive
    depth_slope: Floats


def wet_at(
    pressure: Floats, base: Floats, most: Floats, fringe: Floats, is_plan: bool, is_confined: Bools
) -> Wet:
    """`most` is the whole thickness of an aquifer in plan. The arrays broadcast."""
    if not is_plan:
        depth, share, slope = _tail(pressure - base, fringe)
        return Wet(DRY_SHARE + (1 - DRY_SHARE) * share, (1 - DRY_SHARE) * slope, depth, share)
    depth, slope, _ = _tail(pressure - base - fringe, fringe)
    depth = (1 - DRY_SHARE) * depth + DRY_SHARE * np.maximum(depth, fringe)
    is_full = (depth >= most) | is_confined
    share, share_slope = np.where(is_full, most, depth), np.where(is_full, 0, slope)
    if is_confined.any():
        depth, slope = (
            np.where(is_confined, pressure - base, depth),
            np.where(is_confined, 1, slope),
        )
    return Wet(share, share_slope, depth, slope)


@dataclass(frozen=True, eq=False)
class SolvedWetness:
    """A `Model.wetness`. It keeps near each cell's mean, as a polynomial velocity does.

    Otherwise the dry part of a cell would seem to resist that velocity enormously.
    """

    model: Model
    pressure: PiecewisePolynomial
    fringe: Floats  # (cells,)

    def __call__(self, cells: Ints, x: Floats) -> Floats:
        return np.maximum(self._at(cells, x), _OF_THE_MEAN * self._means[cells, None])

    @cached_property
    def _means(self) -> Floats:
        simplices, means = self.model.cell_simplices, np.empty(len(self.fringe))
        degree = 2 * self.pressure.degree
        for cells in batches(simplices, np.arange(len(means)), degree):
            rule = rule_on(simplices, cells, degree)
            means[cells] = rule.mean(self._at(cells, rule.x))
        return means

    def _at(self, cells: Ints, x: Floats) -> Floats:
        strata = self.model.strata
        assert strata is not None
        base, most = strata.heights(self.model.scope, cells, x)
        pressure = self.pressure.on(cells, x)[0]
        fringe, is_confined = self.fringe[cells, None], strata.is_confined[cells, None]
        return wet_at(pressure, base, most, fringe, strata.is_plan, is_confined).share
