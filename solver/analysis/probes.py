"""Values along a line, and the flow through it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solver.analysis.conservative import conservative_field
from solver.analysis.table import Column, Entry, Table
from solver.arrays import Floats, lengths
from solver.errors import InputError
from solver.method.solution import Solution


@dataclass(frozen=True, eq=False)
class Profile:
    distance: Floats  # (n,) from the line's start
    points: Floats  # (n, dim)
    values: Mapping[str, Floats]  # NaN outside the mesh
    flux: float | None  # in 2D: through the line, from its left to its right

    def table(self) -> Table:
        names = ["distance", *"xyz"[: self.points.shape[1]], *self.values]
        numbers = np.column_stack([self.distance, self.points, *self.values.values()])
        rows: list[list[Entry]] = numbers[np.isfinite(numbers).all(axis=1)].tolist()
        return Table([Column(name, ".8g") for name in names], rows)


def profile(solution: Solution, start: Sequence[float], end: Sequence[float]) -> Profile:
    """The velocity is the conservative one, so the flux is exact for the solution."""
    mesh = solution.mesh
    if not len(start) == len(end) == mesh.dimension or tuple(start) == tuple(end):
        raise InputError(
            "view.profile", f"needs two different points with {mesh.dimension} coordinates"
        )
    first, span = np.array(start) - mesh.origin, np.subtract(end, start).astype(float)
    _, enter, leave = mesh.locator.stretches(first, first + span)
    if not len(enter):
        raise InputError("view.profile", "the line does not meet the mesh")
    # The line is cut wherever it passes from one simplex to the next.
    breaks = np.sort(np.concatenate([enter, leave]))
    apart = np.concatenate([[True], np.diff(breaks) > 1e-7 * np.ptp(breaks)])
    breaks = np.bincount(np.cumsum(apart) - 1, breaks) / np.bincount(np.cumsum(apart) - 1)
    nodes, weights = np.polynomial.legendre.leggauss(
        max(solution.order + 2, min(32, 600 // len(breaks)))
    )
    nodes, weights = np.concatenate([[-1], nodes, [1]]), np.pad(weights, 1)
    middle, half = (breaks[1:] + breaks[:-1]) / 2, np.diff(breaks) / 2
    stretch, cell, simplex = mesh.locator.hits(first + np.outer(middle, span))
    holder = np.full((2, len(middle)), -1)
    holder[:, stretch] = cell, simplex
    cells, simplices = np.repeat(holder, len(nodes), axis=1)
    along = (middle[:, None] + half[:, None] * nodes).ravel()
    points, inside = first + np.outer(along, span), cells >= 0

    pressure, velocity = np.full(len(along), np.nan), np.full(points.shape, np.nan)
    pressure[inside] = solution.pressure_field.at(cells[inside], points[inside])[:, 0]
    velocity[inside] = conservative_field(solution).in_simplices(simplices[inside], points[inside])
    values = {"pressure": pressure, "speed": lengths(velocity)}
    values |= {f"velocity {axis}": part for axis, part in zip("xyz", velocity.T, strict=False)}
    flux = None
    if mesh.dimension == 2:
        across = velocity @ [span[1], -span[0]]
        values["velocity across"] = across / lengths(span)
        flux = float(np.nansum(across * np.outer(half, weights).ravel()))
    return Profile(along * lengths(span), points + mesh.origin, values, flux)
