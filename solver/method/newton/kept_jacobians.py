"""Jacobians that may serve again, by the span of their stages."""

from concurrent.futures import Future

import numpy as np

from solver.method.newton.balance import Balance
from solver.method.newton.equations import Equations
from solver.method.newton.jacobian import Jacobian
from solver.method.scipy_backend import SciPyBackend
from solver.progress import awaited, meanwhile, thread_count

_KEPT_UNKNOWNS = {2: 500_000, 3: 200_000}  # in all of them, by dimension
_MOST_KEPT = 12


def _key(span: float | None) -> str:
    """Steps that differ by rounding alone share one."""
    return "" if span is None else f"{span:.9e}"


class KeptJacobians:
    def __init__(self, equations: Equations, sizes_recur: bool) -> None:
        """They do after each jump in the data. Otherwise fresh memory costs more than they save."""
        self._equations = equations
        unknowns = equations.backend.over_ranks(
            equations.traces.count * equations.moments, np.maximum
        )
        room = _KEPT_UNKNOWNS[equations.mesh.dimension] // unknowns
        self._most = (
            1
            if equations.model.is_nonlinear
            else int(np.clip(room, 1, _MOST_KEPT if sizes_recur else 3))
        )
        self._kept: dict[str, Jacobian] = {}  # the latest last
        self._expected: list[tuple[object, Future[Jacobian]]] = []  # each with its key and data

    def close(self) -> None:
        while self._kept:
            self._kept.popitem()[1].close()

    def expect(self, balance: Balance, span: float) -> None:
        """Prepare one on another thread, if there is room."""
        is_alone = isinstance(self._equations.backend, SciPyBackend)
        wanted = _key(span), balance.forcing.fingerprint
        is_known = _key(span) in self._kept or any(own == wanted for own, _ in self._expected)
        if is_alone and self._most > 2 and thread_count() > 1 and not is_known:
            made = meanwhile(lambda: Jacobian(self._equations, balance, span).prepared(balance))
            self._expected = [*self._expected[-1:], (wanted, made)]  # the last may be needed now

    def get(
        self, balance: Balance, span: float | None, is_new: bool = False
    ) -> tuple[Jacobian, bool]:
        """One that may serve there, and whether it has just been made."""
        equations, key = self._equations, _key(span)
        kept = self._kept.pop(key, None)
        for wanted, made in self._expected:
            if kept is None and wanted == (key, balance.forcing.fingerprint):
                kept = awaited(made)
        fits = kept is not None and not is_new and kept.fingerprint == balance.forcing.fingerprint
        fits = equations.backend.over_ranks(fits, np.logical_and)
        if kept is not None and not fits:
            kept.close()
            kept = None  # its memory is needed
        while len(self._kept) >= self._most:
            self._kept.pop(next(iter(self._kept))).close()
        self._kept[key] = kept or Jacobian(equations, balance, span)
        return self._kept[key], not fits
