"""Wells in a closed reservoir, whose rates must add up to zero."""

import math
from dataclasses import replace

from solver import Case


def _rates(case: Case) -> list[float] | None:
    """None unless the flow is steady, and wells at plain rates are all that drive it."""
    problem = case.problem
    is_closed = problem.boundaries and all(own.flux == 0 for own in problem.boundaries)
    has_source = problem.source or any(own.source for own in problem.regions)
    others = problem.rivers or problem.leakages or problem.recharges or problem.exact_pressure
    if case.time or not is_closed or has_source or others:
        return None
    rates = [w.rate for w in problem.wells if isinstance(w.rate, int | float) and w.file is None]
    return rates if len(rates) == len(problem.wells) else None


def _net(rates: list[float]) -> float:
    net = math.fsum(rates)
    return net if abs(net) > 1e-7 * sum(map(abs, rates)) else 0.0


def rate_of_next_well(case: Case) -> float | None:
    """What balances the others, or else as much as the strongest pumps. None if any will do."""
    if not (rates := _rates(case)) or not any(rates):
        return None
    return float(f"{-_net(rates) or min(rates):.12g}")


def with_balanced_rates(case: Case) -> Case | None:
    """The injectors are scaled to what is pumped. None if that is not needed, or cannot help."""
    if not (rates := _rates(case)) or not _net(rates) or not min(rates) < 0 < max(rates):
        return None
    factor = -sum(rate for rate in rates if rate < 0) / sum(rate for rate in rates if rate > 0)
    wells = [
        replace(well, rate=float(f"{factor * rate:.12g}")) if rate > 0 else well
        for well, rate in zip(case.problem.wells, rates, strict=True)
    ]
    return replace(case, problem=replace(case.problem, wells=wells))
