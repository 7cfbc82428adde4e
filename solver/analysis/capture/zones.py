"""Capture zones as a result: their polygons, areas and caveats."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.analysis.capture.given_bores import with_resolved_wells
from solver.analysis.places import in_words
from solver.analysis.table import Column, Entry, Table
from solver.errors import InputError, warn_of
from solver.method.solution import Solution

if TYPE_CHECKING:
    import shapely

MOST_TIMES = 20


@dataclass(frozen=True, eq=False)
class CaptureZone:
    """The ground whose water reaches a well within a time, as `capture_zones` gives it.

    Attributes
    ----------
    well : str
    time : float
    area : float
    polygon : shapely.Polygon or shapely.MultiPolygon
        Valid, and in the mesh's coordinates. In 3D it is the zone's outline in plan.
    reaches : tuple of str
        The boundaries, rivers, leakages and wells, or "dry ground", at which the zone ends before
        its time is up.

    Examples
    --------
    >>> import solver
    >>> well = solver.Well(name="P1", at=(0.5, 0.5), radius=0.001, rate=-1)
    >>> solution = solver.solve(solver.generate_mesh("grid", 25), solver.Problem(wells=[well]))
    >>> (zone,) = solver.capture_zones(solution, [0.9])
    >>> zone.well, zone.polygon.is_valid, zone.reaches
    ('P1', True, ('xmax', 'xmin', 'ymax', 'ymin'))
    """

    well: str
    time: float
    area: float
    polygon: shapely.Geometry
    reaches: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FoundZones:
    zones: list[CaptureZone]
    caveats: list[str]

    def report(self) -> dict[str, object]:
        """What `mvvm capture --json` prints."""
        zones = [
            {"well": zone.well, "time": zone.time, "area": zone.area, "reaches": zone.reaches}
            for zone in self.zones
        ]
        return {"zones": zones, "warnings": self.caveats}

    def table(self) -> Table:
        rows: list[list[Entry]] = [
            [zone.well, zone.time, zone.area, ", ".join(zone.reaches)] for zone in self.zones
        ]
        columns = Column("well"), Column("time", ".8g"), Column("area", ".6g"), Column("reaches")
        return Table(columns, rows)


def capture_zones(solution: Solution, times: ArrayLike) -> list[CaptureZone]:
    """Find the ground whose water reaches each pumping well within each of some times.

    Paths are followed backwards from the well, as by `trace`, and more are added wherever
    neighbours part. In 3D a zone is its outline in plan. The flow of a solution in time is
    taken to hold for ever. Both give a `DoubtfulResult` warning.

    A steady 2D flow is solved once more if a well with no radius lies close to a barrier, a river
    or a change in K: with a thin bore in its place, so that the cells resolve its flow.

    Parameters
    ----------
    solution : Solution
    times : array_like
        Up to 20 travel times.

    Returns
    -------
    list of CaptureZone
        Well by well, each with the times in the order given.

    Raises
    ------
    InputError
        If a time is not positive, or no well pumps.

    Examples
    --------
    The area is the rate times the time, over the porosity and the thickness.

    >>> import solver
    >>> well = solver.Well(at=(0.5, 0.5), rate=-1)
    >>> problem = solver.Problem(porosity=0.25, aquifer=solver.Aquifer(top=20), wells=[well])
    >>> solution = solver.solve(solver.generate_mesh("grid", 81), problem)
    >>> [round(zone.area, 2) for zone in solver.capture_zones(solution, [0.5, 1])]
    [0.1, 0.2]
    """
    checked = travel_times("times", np.atleast_1d(np.asarray(times, object)).tolist())
    require_pumping(solution)
    found = find_zones(solution, checked)
    warn_of(found.caveats)
    return found.zones


def require_pumping(solution: Solution) -> None:
    if not pumping_wells(solution):
        when = "" if solution.time is None else f" at t = {solution.time:g}"
        raise InputError("well", f"no well pumps{when}, so there is no capture zone")


def travel_times(key: str, value: object) -> tuple[float, ...]:
    times = checks.items(key, value, range(1, MOST_TIMES + 1), f"1 to {MOST_TIMES} times")
    return tuple(checks.positive(key, time) for time in times)


def pumping_wells(solution: Solution) -> list[str]:
    return [name for name, well in solution.wells.items() if well["rate"] < 0]


def find_zones(solution: Solution, times: Sequence[float]) -> FoundZones:
    from solver.analysis.capture.sweep import swept  # brings in the compiler and Shapely

    if not (wells := pumping_wells(solution)):
        return FoundZones([], [])
    resolved, doubts = with_resolved_wells(solution, wells)
    zones = []
    for sweep in swept(resolved, wells, times):
        polygon = sweep.polygon()
        zones.append(CaptureZone(sweep.well, sweep.time, polygon.area, polygon, sweep.reaches))
    return FoundZones(zones, _caveats(solution) + doubts)


def _caveats(solution: Solution) -> list[str]:
    mesh, caveats = solution.mesh, []
    if solution.time is not None:
        caveats.append(f"capture zones take the flow at t = {solution.time:g} to hold at all times")
    if mesh.dimension == 3:
        caveats.append(
            "in 3D a capture zone is its outline in plan, and its area is that outline's"
        )
    if mesh.dimension == 3 and solution.fracture_flow is not None:
        beside, wells = mesh.face_cells[solution.fracture_flow.faces], solution.model.wells
        if met := [
            name for name in pumping_wells(solution) if np.isin(wells[name].cells, beside).any()
        ]:
            caveats.append(
                f"capture zones leave out what fractures bring straight to {in_words('well', met)}"
            )
    return caveats
