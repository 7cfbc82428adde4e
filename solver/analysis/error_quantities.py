"""The errors that are measured, tabulated and plotted, with one record of titles for each."""

from __future__ import annotations

from dataclasses import dataclass

from solver.choices import Choice
from solver.method.schemes import SCHEMES, Method


class ErrorQuantity(Choice):
    """In the order of a study's columns."""

    VELOCITY = "velocity"
    VELOCITY_RT = "velocity_rt"
    PRESSURE = "pressure"
    DIVERGENCE = "divergence"
    ENERGY = "energy"
    BOUND = "bound"

    @property
    def display(self) -> ErrorDisplay:
        return _DISPLAYS[self]

    def expected_rate(self, order: int, method: Method) -> int:
        """The power of h at which it falls, if the solution is smooth."""
        if self is ErrorQuantity.PRESSURE:
            return order + (1 if SCHEMES[method].is_saddle_point else 2)
        lag = SCHEMES[method].divergence_lag if self is ErrorQuantity.DIVERGENCE else 0
        return order + 1 - lag

    @classmethod
    def norms(cls) -> list[ErrorQuantity]:
        """Those that need an exact solution, in the order in which one solve lists them."""
        return [quantity for quantity in _DISPLAYS if quantity is not cls.BOUND]


@dataclass(frozen=True)
class ErrorDisplay:
    subject: str  # what is in error
    norm: str
    typeset: str  # as LaTeX mathematics
    companion: ErrorQuantity | None = None  # plotted beside it, for comparison
    companion_label: str = ""
    is_plotted_alone: bool = True

    @property
    def title(self) -> str:
        return f"{self.subject} error, {self.norm}"


_DISPLAYS = {
    ErrorQuantity.PRESSURE: ErrorDisplay("Pressure", "L²", r"\|p - p_h\|_0"),
    ErrorQuantity.VELOCITY: ErrorDisplay(
        "Velocity", "L²", r"\|u - u_h\|_0", ErrorQuantity.VELOCITY_RT, "RT type"
    ),
    ErrorQuantity.VELOCITY_RT: ErrorDisplay(
        "RT-type", "L²", r"\|u - u_h^{\mathrm{RT}}\|_0", is_plotted_alone=False
    ),
    ErrorQuantity.ENERGY: ErrorDisplay(
        "Velocity", "energy", r"\|u - u_h\|_{K^{-1}}", ErrorQuantity.BOUND, "bound"
    ),
    ErrorQuantity.DIVERGENCE: ErrorDisplay("Divergence", "L²", r"\|\nabla \cdot (u - u_h)\|_0"),
    ErrorQuantity.BOUND: ErrorDisplay(
        "Bound on the", "energy", r"\eta", ErrorQuantity.ENERGY, "true error"
    ),
}
