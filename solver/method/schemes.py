"""The methods, with one record for each of all that sets it apart."""

from collections.abc import Callable
from dataclasses import dataclass

from solver.arrays import Floats
from solver.choices import Choice
from solver.method import mvem, mvvm
from solver.method.cells import CellBatch


class Method(Choice):
    MVVM = "mvvm"
    MVVM_BDM = "mvvm-bdm"
    MVEM = "mvem"

    @property
    def label(self) -> str:
        """Its one name in the window, in plots and in typeset tables."""
        return self.value.upper()


@dataclass(frozen=True)
class Scheme:
    description: str
    response: Callable[[CellBatch, Floats], tuple[Floats, Floats]]  # a `CellResponse`'s matrices
    divergence_lag: int = 0  # div u_h has degree k less this
    is_saddle_point: bool = False  # whether its unknowns are counted before hybridisation
    is_compiled: bool = False  # whether `kernels/mvvm.py` gives its response too

    @property
    def lowest_order(self) -> int:
        return self.divergence_lag


SCHEMES = {
    Method.MVVM: Scheme("the Mixed Virtual Volume Method", mvvm.response, is_compiled=True),
    Method.MVVM_BDM: Scheme(
        "its variant with a divergence of one degree less",
        mvvm.response,
        divergence_lag=1,
        is_compiled=True,
    ),
    Method.MVEM: Scheme("the mixed virtual element method", mvem.response, is_saddle_point=True),
}
