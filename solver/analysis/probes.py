"""Values along a line, and the flow through it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solver.analysis.conservative import conservative_field
from solver.analysis.dry_ground import is_dry
from solver.analysis.fracture_flux import fracture_flux
from solver.analysis.places import is_ground
from solver.analysis.table import Column, Entry, Table
from solver.arrays import Bools, Floats, Ints, lengths
from solver.choices import Choice
from solver.errors import InputError
from solver.method.solution import Solution
from solver.problem.formula import Node
from solver.problem.model import Model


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
        outside the mesh and in dry ground.
    is_dry : ndarray of bool, shape (n,)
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
    is_dry: Bools
    exact: Mapping[str, Floats] = field(default_factory=dict)  # of those `values` that are known

    def table(self) -> Table:
        names = ["distance", *"xyz"[: self.points.shape[1]], *self.values]
        names += [f"exact {name}" for name in self.exact]
        computed = np.column_stack([self.distance, self.points, *self.values.values()])
        numbers = np.column_stack([computed, *self.exact.values()])
        is_inside = np.isfinite(computed).all(axis=1) | self.is_dry
        columns = [Column(name, ".8g") for name in names]
        rows: list[list[Entry]] = numbers[is_inside].tolist()
        if self.is_dry.any():
            entries = np.where(np.isnan(numbers), np.array(None), numbers)
            ground = np.where(self.is_dry, "dry", "wet").astype(object)
            columns.append(Column("ground"))
            rows = np.column_stack([entries, ground])[is_inside].tolist()
        return Table(columns, rows)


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
    values = _by_name(pressure, velocity, span)
    flux = None
    if mesh.dimension == 2:
        steps = lengths(span) * np.outer(half, weights).ravel()
        flux = float(np.nansum(values[ProfileQuantity.VELOCITY_ACROSS] * steps))
        flux += fracture_flux(solution, first, span)
    # A hair inside each stretch, so that a jump in the exact solution falls where the cells' does.
    within = (middle[:, None] + (1 - 1e-6) * half[:, None] * nodes).ravel()
    exact = _exact(solution.model, cells, first + np.outer(within, span), span)
    dry = is_dry(solution, cells, points)
    values = {name: np.where(dry, np.nan, own) for name, own in values.items()}
    return Profile(along * lengths(span), points + mesh.origin, values, flux, dry, exact)


def _by_name(pressure: Floats, velocity: Floats | None, span: Floats) -> dict[str, Floats]:
    values = {ProfileQuantity.PRESSURE: pressure}
    if velocity is not None:
        values[ProfileQuantity.SPEED] = lengths(velocity)
        values |= zip(_COMPONENTS, velocity.T, strict=False)
        if len(span) == 2:
            values[ProfileQuantity.VELOCITY_ACROSS] = velocity @ [span[1], -span[0]] / lengths(span)
    return {quantity.value: array for quantity, array in values.items()}


def _exact(model: Model, cells: Ints, points: Floats, span: Floats) -> dict[str, Floats]:
    """NaN outside the mesh, in bores, and where the line meets a singularity."""
    if model.exact_pressure is None:
        return {}
    inside = np.flatnonzero((cells >= 0) & is_ground(model)[cells])

    def sampled(nodes: Sequence[Node], some: Ints) -> Floats:
        x = points[some].T[..., None]
        values = model.scope.evaluate("", nodes, cells[some], x, strict=False)
        stacked = np.hstack([np.broadcast_to(own, (len(some), 1)) for own in values])
        return np.where(np.isfinite(stacked), stacked, np.nan)

    pressure, velocity = np.full(len(points), np.nan), np.full(points.shape, np.nan)
    pressure[inside] = sampled(model.exact_pressure.nodes, inside)[:, 0]
    for number, material in enumerate(model.materials):
        if material.exact_velocity is None:
            return _by_name(pressure, None, span)
        if len(own := inside[model.material_of[cells[inside]] == number]):
            velocity[own] = sampled(material.exact_velocity.nodes, own)
    return _by_name(pressure, velocity, span)
