"""Values along a line, and the flow through it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solver.analysis.conservative import conservative_field
from solver.analysis.fracture_flux import fracture_flux
from solver.analysis.table import Column, Entry, Table
from solver.arrays import Floats, lengths
from solver.choices import Choice
from solver.errors import InputError
from solver.method.solution import Solution


class ProfileQuantity(Choice):
    """By their names in `Profile.values`."""

    PRESSURE = "pressure"
    SPEED = "speed"
    VELOCITY_X = "velocity x"
    VELOCITY_Y = "velocity y"
    VELOCITY_Z = "velocity z"
    VELOCITY_ACROSS = "velocity across"

    @property
    def label(self) -> str:
        return self.value.capitalize()


_COMPONENTS = ProfileQuantity.VELOCITY_X, ProfileQuantity.VELOCITY_Y, ProfileQuantity.VELOCITY_Z


@dataclass(frozen=True, eq=False)
class Profile:
    """Values along a line, as `profile` gives them.

    Only the attributes below are public.

    Attributes
    ----------
    distance : ndarray, shape (n,)
        From the line's start. Where values may jump, as between cells, a distance comes twice.
    points : ndarray, shape (n, dimension)
    values : mapping of str to ndarray
        "pressure", "speed", "velocity x" and so on, and in 2D "velocity across". They are NaN
        outside the mesh.
    flux : float or None
        In 2D, the flow through the line from its left to its right, that in fractures included.

    Examples
    --------
    >>> import solver
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), solver.Problem(exact_pressure="x"))
    >>> line = solver.profile(solution, (0.1, 0.3), (0.9, 0.3))
    >>> round(float(line.distance[-1]), 6), round(float(line.values["pressure"][-1]), 6)
    (0.8, 0.9)
    """

    distance: Floats
    points: Floats
    values: Mapping[str, Floats]
    flux: float | None

    def table(self) -> Table:
        names = ["distance", *"xyz"[: self.points.shape[1]], *self.values]
        numbers = np.column_stack([self.distance, self.points, *self.values.values()])
        rows: list[list[Entry]] = numbers[np.isfinite(numbers).all(axis=1)].tolist()
        return Table([Column(name, ".8g") for name in names], rows)


def profile(solution: Solution, start: Sequence[float], end: Sequence[float]) -> Profile:
    """Sample the pressure and the velocity along a line.

    The velocity is the conservative one, so the flux is exact for the solution.

    Parameters
    ----------
    solution : Solution
    start, end : sequence of float
        The line's ends, which may lie outside the mesh.

    Returns
    -------
    Profile

    Raises
    ------
    InputError
        If the ends are the same or have another dimension, or the line misses the mesh.

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(K=2, exact_pressure="-x")
    >>> solution = solver.solve(solver.generate_mesh("voronoi", 16), problem)
    >>> round(solver.profile(solution, (0.4, 0), (0.4, 1)).flux, 6)
    2.0
    """
    mesh = solution.mesh
    if not len(start) == len(end) == mesh.dimension or tuple(start) == tuple(end):
        raise InputError(
            "view.profile", f"needs two different points with {mesh.dimension} coordinates"
        )
    first = np.array(start) - mesh.origin
    span = np.subtract(end, start).astype(float)
    _, enter, leave = mesh.locator.stretches(first, first + span)
    if not len(enter):
        raise InputError("view.profile", "the line does not meet the mesh")
    # The line is cut wherever it passes from one simplex to the next.
    breaks = np.sort(np.concatenate([enter, leave]))
    apart = np.concatenate([[True], np.diff(breaks) > 1e-7 * np.ptp(breaks)])
    group = np.cumsum(apart) - 1  # breaks that differ by rounding become their mean
    breaks = np.bincount(group, breaks) / np.bincount(group)
    nodes, weights = np.polynomial.legendre.leggauss(
        max(solution.order + 2, min(32, 600 // len(breaks)))
    )
    nodes = np.concatenate([[-1], nodes, [1]])  # each stretch's ends, which have no weight
    weights = np.pad(weights, 1)
    middle = (breaks[1:] + breaks[:-1]) / 2
    half = np.diff(breaks) / 2
    stretch, cell, simplex = mesh.locator.hits(first + np.outer(middle, span))
    holder = np.full((2, len(middle)), -1)
    holder[:, stretch] = cell, simplex
    cells, simplices = np.repeat(holder, len(nodes), axis=1)
    along = (middle[:, None] + half[:, None] * nodes).ravel()
    points = first + np.outer(along, span)
    inside = cells >= 0

    pressure = np.full(len(along), np.nan)
    velocity = np.full(points.shape, np.nan)
    pressure[inside] = solution.pressure_field.at(cells[inside], points[inside])[:, 0]
    velocity[inside] = conservative_field(solution).in_simplices(simplices[inside], points[inside])
    values = {ProfileQuantity.PRESSURE: pressure, ProfileQuantity.SPEED: lengths(velocity)}
    values |= zip(_COMPONENTS, velocity.T, strict=False)
    flux = None
    if mesh.dimension == 2:
        across = velocity @ [span[1], -span[0]]
        values[ProfileQuantity.VELOCITY_ACROSS] = across / lengths(span)
        flux = float(np.nansum(across * np.outer(half, weights).ravel()))
        flux += fracture_flux(solution, first, span)
    by_name = {quantity.value: array for quantity, array in values.items()}
    return Profile(along * lengths(span), points + mesh.origin, by_name, flux)
