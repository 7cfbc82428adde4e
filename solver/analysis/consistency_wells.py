"""Whether the exact pressure takes account of the wells."""

import numpy as np

from solver.analysis.exact_samples import ExactSamples
from solver.analysis.places import bore_wall
from solver.arrays import lengths
from solver.checks import shown
from solver.method.quadrature import rule_on
from solver.problem.wells import WellPoints

_RATE_AGREES = 0.01
_PRESSURE_AGREES = 1e-3  # of its range: a bore's own effect on the flow past it is often left out


def check_wells(exact: ExactSamples) -> None:
    for name, well in exact.model.wells.items():
        if well.bore is not None:
            _check_bore(exact, name, well)
        elif well.rates.any():
            _check_point(exact, name, well)


def _check_bore(exact: ExactSamples, name: str, well: WellPoints) -> None:
    """Its rate or its pressure, on the round wall that its faces stand for."""
    mesh, bore = exact.mesh, well.bore
    assert bore is not None
    faces, sides = bore_wall(exact.model, well.cells)
    is_round = lengths(mesh.face_normals[faces] @ bore.axes.T) > 0.5  # and not one of its ends
    faces, sides = faces[is_round], sides[is_round]
    cells, rule = mesh.face_cells[faces, sides], rule_on(mesh.geometry.face_simplices, faces, 2)
    arms = np.einsum("ad,ae,efq->dfq", bore.axes, bore.axes, rule.x - bore.ends[0, :, None, None])
    normals = arms / np.linalg.norm(arms, axis=0)
    x = rule.x - arms + (1 + 1e-6) * bore.radius * normals
    areas = mesh.face_measures[faces]
    if well.pressure is not None:
        pressure = np.average(rule.mean(exact.pressure(cells, x)), weights=areas)
        if abs(pressure - well.pressure) > _PRESSURE_AGREES * exact.pressure_scale:
            exact.findings[name] = f"the exact pressure is {pressure:.4g} in well {shown(name)}"
    elif exact.model.has_exact_velocity:
        flows = rule.mean(exact.flux(cells, x, normals)) * areas
        if abs(flows.sum() - well.rates.sum()) > _RATE_AGREES * np.abs(flows).sum():
            _note_rate(exact, name, flows.sum())


def _note_rate(exact: ExactSamples, name: str, rate: float) -> None:
    exact.findings[name] = f"the exact pressure gives well {shown(name)} a rate of {rate:.4g}"


def _check_point(exact: ExactSamples, name: str, well: WellPoints) -> None:
    """The pressure of a well with no radius is infinite at it, and drives its rate out of it."""
    mesh, dim = exact.mesh, exact.mesh.dimension
    cell, size = well.cells[:1], mesh.cell_measures[well.cells[0]] ** (1 / dim)
    direction = np.array([0.6, 0.64, 0.48][:dim])
    x = well.points[0][:, None] + size * np.outer(direction, [1e-3, 1e-5, 1e-7])
    steps = np.abs(np.diff(exact.pressure(cell, x[:, None])[0]))
    if not steps[1] > 0.5 * steps[0]:
        exact.findings[name] = f"the exact pressure takes no account of well {shown(name)}"
    elif (rate := _rate_at(exact, well, 1e-5 * size)) is not None:
        here = [w for w in exact.model.wells.values() if (w.ends == well.ends).all()]
        if not np.isclose(rate, sum(w.rates.sum() for w in here), rtol=_RATE_AGREES, atol=0):
            _note_rate(exact, name, rate)


def _rate_at(exact: ExactSamples, well: WellPoints, radius: float) -> float | None:
    """The exact flow out of a small circle or sphere, as far as that lies in the domain."""
    if not exact.model.has_exact_velocity or (well.ends[0] != well.ends[1]).any():
        return None
    dim, count = exact.mesh.dimension, 4096
    along = (np.arange(count) + 0.5) / count
    turn = 2 * np.pi * (along if dim == 2 else np.arange(count) * (5**0.5 - 1) / 2)
    normals = np.column_stack([np.cos(turn), np.sin(turn)])
    if dim == 3:  # Fibonacci's lattice
        normals = np.column_stack(
            [normals * np.sqrt(4 * along * (1 - along))[:, None], 2 * along - 1]
        )
    points = well.ends[0] + radius * normals
    cells = exact.mesh.locator.cells_at(points)
    velocity = exact.model.exact_velocity(cells[cells >= 0], points[cells >= 0].T[..., None])
    area = 2 * np.pi * (dim - 1) * radius ** (dim - 1)
    return float((velocity[..., 0].T * normals[cells >= 0]).sum() * area / count)
