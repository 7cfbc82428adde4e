"""Solve, then correct until the fluxes from the two sides of each face agree.

The mismatch is the largest jump in flux over the largest flux.
"""

from collections.abc import Callable

import numpy as np

# The algebraic error stays under the discretisation error of the finest meshes, by order.
_TOLERANCES = (3e-11, 1e-11, 1e-11, 1e-13, 1e-14)
_MISMATCH_SOUGHT = 2e-10
_MOST_CORRECTIONS = 30  # as long as each halves the mismatch
MISMATCH_ALLOWED = 1e-7


def converge(improve: Callable[[float], float], order: int, at_least: int = 1) -> float:
    """`improve` solves for a correction, to a tolerance, and returns the mismatch that is left."""
    tolerance = _TOLERANCES[min(order, len(_TOLERANCES) - 1)]
    best, stalls = np.inf, 0
    for count in range(1, _MOST_CORRECTIONS + 1):
        mismatch = improve(tolerance)
        if not mismatch > _MISMATCH_SOUGHT and count >= at_least:
            break
        if mismatch > best / 2:
            stalls += 1
        # While the largest flux is itself rounding error, a good correction may seem to fail.
        # And one that has made things worse is no place to stop.
        stalls_allowed = 1 if mismatch > min(MISMATCH_ALLOWED, 2 * best) else 0
        if stalls > stalls_allowed:
            break
        tolerance = float(np.clip(0.05 * _MISMATCH_SOUGHT / max(mismatch, 1e-30), 1e-10, 0.05))
        best = min(best, mismatch)
    return mismatch
