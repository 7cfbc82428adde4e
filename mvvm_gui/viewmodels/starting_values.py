"""Values for a new item that suit the case, so that it makes a visible difference at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvvm_gui.viewmodels.shapes import Shape, multiple_of
from solver import Mesh
from solver.arrays import Floats
from solver.facade.problems import ItemKind
from solver.facade.results import CONDUCTIVITY, Subject, VelocityKind

_THINNESS = 1e-4  # of the domain: the radius of a bore, and the aperture of a fracture
_LEAKAGE_LENGTH = 0.1  # of the domain: how far the pull of leakage reaches
_MOST_SAMPLES = 2000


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
        mesh = self.subject.mesh
        if self.subject.model is None:
            return 1.0
        cells = np.arange(0, mesh.cell_count, max(1, mesh.cell_count // _MOST_SAMPLES))
        sample = CONDUCTIVITY.sampler(self.subject, VelocityKind.PROJECTION)
        logs = np.log(sample(cells, mesh.geometry.cell_centroids[cells]))
        return float(np.exp(np.average(logs, weights=mesh.cell_measures[cells])))

    @property
    def pressure_range(self) -> float:
        """That of a uniform gradient with the same spread; 1 where nothing flows."""
        if (solution := self.subject.solution) is None:
            return 1.0
        pressure, weights = solution.cell_pressure, solution.mesh.cell_measures
        mean = np.average(pressure, weights=weights)
        span = float(np.sqrt(12 * np.average((pressure - mean) ** 2, weights=weights)))
        return span if span > 1e-9 * abs(mean) else 1.0

    def pressure_along(self, shape: Shape | None) -> float:
        """The mean on it, or else everywhere, rounded."""
        if (solution := self.subject.solution) is None:
            return 0.0
        mesh = solution.mesh
        mean = np.average(solution.cell_pressure, weights=mesh.cell_measures)
        if shape is not None:
            cells = mesh.locate(_points_on(shape, mesh))
            if (cells >= 0).any():
                mean = solution.cell_pressure[cells[cells >= 0]].mean()
        return float(multiple_of(10 ** np.floor(np.log10(self.pressure_range / 5)), float(mean)))


def _points_on(shape: Shape, mesh: Mesh) -> Floats:
    """At half the height of a solid."""
    shares = np.linspace(0.1, 0.9, 5)[:, None, None]
    starts, ends = shape.segments[:, 0], shape.segments[:, 1]
    plan = (starts + shares * (ends - starts)).reshape(-1, 2)
    return np.column_stack([plan, np.tile(mesh.bounds.mean(axis=0)[2:], (len(plan), 1))])


def starting_values(kind: ItemKind[Any], subject: Subject, shape: Shape | None) -> dict[str, Any]:
    """They take the place of the kind's own, which know nothing of the mesh or the flow."""
    mesh, scales = subject.mesh, _Scales(subject)
    size = _plan_size(mesh)
    if kind.table == "river":
        return {"pressure": scales.pressure_along(shape)}
    if kind.table == "leakage":
        conductance = one_digit(scales.K / (_LEAKAGE_LENGTH * size) ** 2)
        return {"pressure": scales.pressure_along(shape), "conductance": conductance}
    if kind.table == "fracture":  # it carries about as much as all the rock beside it
        aperture = one_digit(_THINNESS * size)
        return {"aperture": aperture, "K": one_digit(scales.K * size / aperture)}
    if kind.table == "well":
        thickness = float(np.ptp(mesh.bounds[:, 2])) if mesh.dimension == 3 else 1.0
        rate = -one_digit(0.5 * scales.K * thickness * scales.pressure_range)
        return {"radius": bore_radius(mesh), "rate": rate}
    return {}
