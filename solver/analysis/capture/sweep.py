"""Sweep the ground backwards from wells, until the paths are close enough to outline it."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import shapely

from solver.analysis.capture.approach import Approach
from solver.analysis.capture.fans import Fan
from solver.analysis.capture.loops import loops_round
from solver.analysis.journeys import follow_field
from solver.analysis.path_starts import located
from solver.analysis.path_stops import is_open_water
from solver.analysis.paths import PathEnd
from solver.arrays import Floats
from solver.method.solution import Solution

_TOLERANCE = {2: 0.012, 3: 0.03}  # of a zone's width, between neighbouring paths
_SLIT = 0.2  # of that tolerance: narrower slits in a zone are closed
_MOST_ROUNDS = 16
_NO_ITEM = {end.value for end in PathEnd} - {PathEnd.DRY.value}


class _Head(NamedTuple):
    """The stretch of a path before the mesh's field takes over."""

    points: Floats
    time_left: float


class Sweep:
    """The paths that reach one well within one time."""

    def __init__(self, solution: Solution, well: str, time: float, gap: float) -> None:
        self.well, self.time, self._mesh = well, time, solution.mesh
        self._fans = [Fan(loop) for loop in loops_round(solution, solution.model.wells[well], gap)]
        self._ends: set[str] = set()
        self._tolerance = 0.0

    def starts(self) -> Floats:
        """Of the paths that it still lacks."""
        return np.concatenate([fan.starts() for fan in self._fans])

    def add(self, traced: Iterator[tuple[Floats, str]]) -> None:
        """Take the paths from those starts, each with the name of its end."""
        for fan in self._fans:
            own = list(islice(traced, fan.lacking))
            fan.add([line for line, _ in own])
            self._ends.update(end for _, end in own)
        self._tolerance = _TOLERANCE[self._mesh.dimension] * max(fan.width for fan in self._fans)
        for fan in self._fans:
            fan.refine(self._tolerance)

    @property
    def reaches(self) -> tuple[str, ...]:
        return tuple(sorted(self._ends - _NO_ITEM - {self.well}))

    def polygon(self) -> shapely.Geometry:
        """Valid, and in the mesh's own coordinates."""
        rings = [ring for fan in self._fans for ring in fan.outlines(self._mesh.dimension == 3)]
        whole = shapely.union_all(_valid([shapely.Polygon(), *map(shapely.Polygon, rings)]))
        whole = _tidied(whole, _SLIT * self._tolerance)
        placed = shapely.transform(whole, lambda points: points + self._mesh.origin[:2])
        return shapely.Polygon() if placed.is_empty else shapely.orient_polygons(_valid(placed))


def _valid(polygons: object) -> shapely.Geometry:
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)


def _tidied(zone: shapely.Geometry, slit: float) -> shapely.Geometry:
    """With slits closed, and without the specks and pinholes that crossing paths leave."""
    parts = [
        shapely.Polygon(part.exterior, [r for r in part.interiors if _is_wider(r, slit / 10)])
        for part in shapely.get_parts(zone)
    ]
    # Buffering is slow where many points lie within its reach.
    coarse = _valid(shapely.simplify(parts, slit / 20, preserve_topology=True))
    grown = shapely.union_all(shapely.buffer(coarse, slit, quad_segs=2))
    closed = shapely.get_parts(grown.buffer(-slit, join_style="mitre"))
    return shapely.union_all(closed[shapely.area(closed) > slit**2])


def _is_wider(ring: shapely.LinearRing, width: float) -> bool:
    return bool(2 * shapely.Polygon(ring).area > width * ring.length)


def swept(solution: Solution, wells: Sequence[str], times: Sequence[float]) -> list[Sweep]:
    """For each well and time. They share each round, since the tracer is dear to set up."""
    sweeps: list[Sweep] = []
    by_well: list[tuple[Approach | None, list[Sweep]]] = []
    for name in wells:
        well = solution.model.wells[name]
        approach = Approach(solution, well) if well.bore is None else None
        own = [Sweep(solution, name, time, approach.gap(time) if approach else 0) for time in times]
        by_well.append((approach, own))
        sweeps += own
    for _ in range(_MOST_ROUNDS):
        heads = [head for approach, own in by_well for head in _heads(approach, own)]
        if not heads:
            break
        traced = _completed(solution, heads)
        for sweep in sweeps:
            sweep.add(traced)
    return sweeps


def _heads(approach: Approach | None, sweeps: list[Sweep]) -> list[_Head]:
    """Of the paths that one well's sweeps lack."""
    wanted = [sweep.starts() for sweep in sweeps]
    points = np.concatenate(wanted)
    durations = np.repeat([sweep.time for sweep in sweeps], [len(own) for own in wanted])
    if approach is None or not len(points):
        return list(map(_Head, points[:, None], durations))
    first = approach.follow(points, durations)
    left = np.where(first.has_arrived, 0, np.maximum(durations - first.last(first.times), 0))
    lines = [line[:count] for line, count in zip(first.points, first.counts, strict=True)]
    return list(map(_Head, lines, left))


def _completed(solution: Solution, heads: list[_Head]) -> Iterator[tuple[Floats, str]]:
    """Each whole path in plan, and where it ends."""
    mesh = solution.mesh
    seeds = np.array([head.points[-1] for head in heads]) + mesh.origin
    durations = np.array([head.time_left for head in heads])
    local, simplices = located(mesh, seeds, avoided=is_open_water(solution.model))
    paths = follow_field(solution, seeds, local, simplices, -1.0, True, durations)
    tails = np.split(paths.points - mesh.origin, paths.rows.offsets[1:-1])
    for head, tail, end in zip(heads, tails, paths.ends_at, strict=True):
        yield np.concatenate([head.points, tail])[:, :2], end
