"""Values for a new item that suit the case, so that it makes a visible difference at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mvvm_gui.viewmodels.shapes import Shape, multiple_of
from solver import Mesh, Problem
from solver.arrays import Floats
from solver.facade.problems import ItemKind
from solver.facade.results import CONDUCTIVITY, Subject, VelocityKind

_THINNESS = 1e-4  # of the domain: the radius of a bore, and the aperture of a fracture
_LEAKAGE_LENGTH = 0.1  # of the domain: how far the pull of leakage reaches
_MOST_SAMPLES = 2000
STORAGE, SPECIFIC_YIELD = 1e-4, 0.2  # those of a sandy aquifer


def one_digit(value: float) -> float:
    return float(f"{value:.0e}")


def _plan_size(mesh: Mesh) -> float:
    return float(np.ptp(mesh.bounds[:, :2], axis=0).max())


def bore_radius(mesh: Mesh) -> float:
    return one_digit(_THINNESS * _plan_size(mesh))


@dataclass(frozen=True)
class _Scales:
    """Of what is on show. Means are by measure, or the small cells round wells would rule them."""

    subject: Subject

    @property
    def K(self) -> float:
        """Of wet ground. In the plan of an aquifer it includes the thickness."""
        mesh, model = self.subject.mesh, self.subject.model
        if model is None:
            return 1.0
        cells = np.arange(0, mesh.cell_count, max(1, mesh.cell_count // _MOST_SAMPLES))
        sample = CONDUCTIVITY.sampler(Subject(mesh, model.wetted(None)), VelocityKind.PROJECTION)
        logs = np.log(sample(cells, mesh.geometry.cell_centroids[cells]))
        K = float(np.exp(np.average(logs, weights=mesh.cell_measures[cells])))
        return K * self.thickness if model.can_dry else K

    @cached_property
    def _strata(self) -> tuple[Floats, Floats] | None:
        """In each cell: the base, and the most thickness above it."""
        mesh, model = self.subject.mesh, self.subject.model
        if model is None or model.strata is None:
            return None
        cells, x = np.arange(mesh.cell_count), mesh.geometry.cell_centroids.T[..., None]
        base, most = model.strata.heights(model.scope, cells, x)
        return base[:, 0], most[:, 0]

    @cached_property
    def pressures(self) -> Floats | None:
        """In each cell. Dry ground has none of its own, so its base stands in."""
        solution, model = self.subject.solution, self.subject.model
        if solution is None:
            return None
        if self._strata is None or model is None or not model.can_dry:
            return solution.cell_pressure
        return np.asarray(np.maximum(solution.cell_pressure, self._strata[0]))

    @property
    def thickness(self) -> float:
        """The mean of an aquifer's that is wet; 1 if there is none, or it is unknown."""
        model = self.subject.model
        if model is None or model.problem.aquifer is None or self._strata is None:
            return 1.0
        base, wet = self._strata
        if model.can_dry and self.pressures is not None:
            wet = np.minimum(wet, self.pressures - base)
        mean = float(np.average(wet, weights=self.subject.mesh.cell_measures))
        return mean if 0 < mean < np.inf else 1.0

    @property
    def pressure_range(self) -> float:
        """That of a uniform gradient with the same spread; 1 where nothing flows."""
        if (pressure := self.pressures) is None:
            return 1.0
        weights = self.subject.mesh.cell_measures
        mean = np.average(pressure, weights=weights)
        span = float(np.sqrt(12 * np.average((pressure - mean) ** 2, weights=weights)))
        return span if span > 1e-9 * abs(mean) else 1.0

    def pressure_along(self, shape: Shape | None) -> float:
        """The mean on it, or else everywhere, rounded."""
        if (pressure := self.pressures) is None:
            return 0.0
        mesh = self.subject.mesh
        mean = np.average(pressure, weights=mesh.cell_measures)
        if shape is not None:
            cells = mesh.locate(_points_on(shape, mesh))
            if (cells >= 0).any():
                mean = pressure[cells[cells >= 0]].mean()
        return float(multiple_of(10 ** np.floor(np.log10(self.pressure_range / 5)), float(mean)))


def _points_on(shape: Shape, mesh: Mesh) -> Floats:
    """At half the height of a solid."""
    shares = np.linspace(0.1, 0.9, 5)[:, None, None]
    starts, ends = shape.segments[:, 0], shape.segments[:, 1]
    plan = (starts + shares * (ends - starts)).reshape(-1, 2)
    return np.column_stack([plan, np.tile(mesh.bounds.mean(axis=0)[2:], (len(plan), 1))])


def mean_pressure(subject: Subject) -> float:
    return _Scales(subject).pressure_along(None)


def aquifer_heights(subject: Subject) -> tuple[float, float]:
    """A round bottom and top, which leave all the flow on show wet."""
    if (pressure := _Scales(subject).pressures) is None:
        return 0.0, 1.0
    # Any thinner than 1, it would conduct less than before, and its wells might run dry.
    depth = max(one_digit(float(np.ptp(pressure))), 1.0)
    step = 10 ** np.floor(np.log10(depth))
    bottom = float(multiple_of(step, pressure.min() - depth)) + 0.0
    return bottom, bottom + depth


def settling_time(problem: Problem, subject: Subject) -> float:
    """L² S / K, in which a change crosses the domain."""
    mesh, scales = subject.mesh, _Scales(subject)
    storage, released = (
        value if isinstance(value, int | float) else usual
        for value, usual in ((problem.storage, STORAGE), (problem.specific_yield, SPECIFIC_YIELD))
    )
    size = float(np.ptp(mesh.bounds, axis=0).max())
    if problem.water_table:  # what it releases is shared by all the ground below it
        released /= float(np.ptp(mesh.bounds[:, -1]))
    return one_digit(size**2 * (storage + released) / scales.K)


def drain_values(subject: Subject, shape: Shape | None) -> dict[str, Any]:
    """A little below the pressure along it, so that it flows."""
    scales = _Scales(subject)
    level = float(f"{scales.pressure_along(shape) - one_digit(0.2 * scales.pressure_range):.12g}")
    conductance = one_digit(scales.K / (_LEAKAGE_LENGTH * _plan_size(subject.mesh)))
    return {"pressure": level, "floor": level, "conductance": conductance}


def starting_values(kind: ItemKind[Any], subject: Subject, shape: Shape | None) -> dict[str, Any]:
    """They take the place of the kind's own, which know nothing of the mesh or the flow."""
    mesh, scales = subject.mesh, _Scales(subject)
    size = _plan_size(mesh)
    if kind.table == "river":
        return {"pressure": scales.pressure_along(shape)}
    if kind.table == "leakage":
        conductance = one_digit(scales.K / (_LEAKAGE_LENGTH * size) ** 2)
        return {"pressure": scales.pressure_along(shape), "conductance": conductance}
    if kind.table == "recharge":  # it raises the pressure by about its range
        return {"rate": one_digit(scales.K * scales.pressure_range / size**2)}
    if kind.table == "fracture":  # it carries about as much as all the rock beside it
        aperture = one_digit(_THINNESS * size)
        return {"aperture": aperture, "K": one_digit(scales.K / scales.thickness * size / aperture)}
    if kind.table == "well":
        thickness = float(np.ptp(mesh.bounds[:, 2])) if mesh.dimension == 3 else 1.0
        drawdown = scales.pressure_range
        if subject.model and subject.model.can_dry:  # it must not pump itself dry
            is_plan = subject.model.problem.aquifer is not None
            drawdown = min(drawdown, 0.3 * (scales.thickness if is_plan else drawdown))
        rate = -one_digit(0.5 * scales.K * thickness * drawdown)
        return {"radius": bore_radius(mesh), "rate": rate}
    return {}
