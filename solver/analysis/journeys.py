"""Follow paths leg by leg: through the cells, across rivers, and in and out of fractures."""

from dataclasses import replace

import numpy as np

from solver.analysis import path_kernel, point_sinks
from solver.analysis.dry_ground import ended_at_water_table
from solver.analysis.fracture_paths import FractureTracer, InFractures, deepest
from solver.analysis.path_starts import out_of_bores
from solver.analysis.path_stops import is_open_water, outlet_names, resting_names, river_faces
from solver.analysis.paths import PathEnd, Paths, cut_short
from solver.analysis.places import joined
from solver.analysis.rock_paths import RockTracer
from solver.analysis.submesh import submesh
from solver.arrays import Bools, Floats, Ints, Ragged, lengths
from solver.mesh.locate import barycentric
from solver.method.normal_velocity import NormalVelocity
from solver.method.solution import Solution
from solver.method.traces import sides_of
from solver.progress import stop_if_cancelled

_PASSING_SHARE = 0.5  # of the water that reaches a river: if less goes on, the path ends in it
_NEVER_FURTHER = 1e-9  # of the domain's width: a path that keeps within this is getting nowhere
_STALLED = 20  # legs in a row that get nowhere
_MOST_LEGS = 20_000
_STAGNATION = PathEnd.STAGNATION.value


def follow_field(
    solution: Solution,
    seeds: Floats,
    local: Floats,
    starts: Ints,
    sign: float,
    record: bool,
    durations: Floats | None = None,
) -> Paths:
    """From the points `local`, in the simplices `starts`. Those outside stay at their `seeds`.

    With `durations`, each is followed for no longer than its own.
    """
    limits = np.full(len(seeds), np.inf) if durations is None else durations
    paths = _Journeys(solution, sign, record, limits).run(seeds, local, starts)
    paths = point_sinks.ended_at_wells(solution, paths, sign)
    resting = np.flatnonzero(np.array(paths.ends_at, object) == _STAGNATION)
    if len(resting):
        names = resting_names(solution, sign)[paths.cells[paths.rows.offsets[resting + 1] - 1]]
        for path, name in zip(resting.tolist(), names, strict=True):
            paths.ends_at[path] = name or paths.ends_at[path]
    if durations is not None:
        paths = _within(paths, durations)
    return ended_at_water_table(solution, paths) if sign < 0 and record else paths


def _within(paths: Paths, durations: Floats) -> Paths:
    """The straight steps along fractures and into wells may have overrun."""
    overrun = paths.times - (1 + 1e-9) * durations[paths.rows.rows]
    late = np.flatnonzero(paths.rows.reduce(np.maximum, overrun) > 0)
    first = paths.rows.reduce(np.minimum, np.where(overrun > 0, paths.rows.values, len(overrun)))
    return cut_short(paths, late, first[late] - 1, overrun, PathEnd.OUT_OF_TIME)


class _Journeys:
    """Each round takes every path that is under way one leg further."""

    def __init__(self, solution: Solution, sign: float, record: bool, limits: Floats) -> None:
        mesh, model, count = solution.mesh, solution.model, len(limits)
        self.solution, self.mesh, self.links = solution, mesh, submesh(mesh)
        self.sign, self.record, self.limits = sign, record, limits
        self.rock, self.outlets = RockTracer(solution, sign, record), outlet_names(solution, sign)
        self.is_water = is_open_water(model)
        self.is_fracture, self.is_crossable = np.zeros((2, mesh.face_count + 1), bool)
        self.is_crossable[:-1] = river_faces(model)  # the last answers to no face
        self.fractures = None
        if solution.fracture_flow is not None:
            self.fractures = FractureTracer(solution, sign)
            self.is_fracture[solution.fracture_flow.faces] = True
            self.is_fracture &= ~self.is_crossable
        sealed = [c.faces for c in model.conditions if c.is_wall and c.conductance is None]
        self.is_crossable[joined(sealed)] = False
        self.normal_velocity = NormalVelocity.of(solution) if self.is_crossable.any() else None
        self.beside = self._simplices_by_side() if self.fractures else Ragged.from_lists([])

        self.clock, self.idle_legs = np.zeros(count), np.zeros(count, np.int64)
        self.landmarks = np.zeros((count, mesh.dimension))
        self.ends_at = np.full(count, PathEnd.OUTSIDE.value, object)
        self.log: list[tuple[Ints, Floats, Floats, Ints]] = []  # paths, points, times and cells
        # Those that wait for their next leg:
        self.in_rock: list[tuple[Ints, Ints, Floats]] = []  # paths, simplices and points
        self.in_fractures: list[InFractures] = []

    def _simplices_by_side(self) -> Ragged:
        """For each side of each face, the simplices on it. Only fractures' sides have any."""
        simplices, at = np.nonzero(self.is_fracture[self.links.face])
        sides = sides_of(self.mesh, self.links.face[simplices, at], self.links.cell[simplices])
        by_side = Ragged.grouping(sides, 2 * self.mesh.face_count)
        return by_side.with_values(simplices[by_side.values])

    def run(self, seeds: Floats, local: Floats, starts: Ints) -> Paths:
        self._start(seeds, local, starts)
        for _ in range(_MOST_LEGS):
            if not self.in_rock and not self.in_fractures:
                break
            stop_if_cancelled()
            if self.in_rock:
                waiting, self.in_rock = self.in_rock, []
                self._through_rock(*map(np.concatenate, zip(*waiting, strict=True)))
            if self.in_fractures:
                now, self.in_fractures = InFractures.joined(self.in_fractures), []
                self._along_fractures(now)
        paths, points, times, cells = map(np.concatenate, zip(*self.log, strict=True))
        order = Ragged.grouping(paths, len(seeds))
        rows, at = order.with_values(np.arange(len(paths))), order.values
        return Paths(rows, points[at], times[at], cells[at], self.ends_at.tolist())

    def _note(self, paths: Ints, points: Floats, cells: Ints) -> None:
        self.log.append((paths, points + self.mesh.origin, self.clock[paths], cells))

    def _start(self, seeds: Floats, local: Floats, starts: Ints) -> None:
        outside = np.flatnonzero(starts < 0)
        self.log.append((outside, seeds[outside], self.clock[outside], np.zeros_like(outside)))
        paths = np.flatnonzero(starts >= 0)
        self.ends_at[paths] = PathEnd.CLOSED_LOOP.value  # unless something else ends them
        points, simplices = out_of_bores(self.solution.model, local[paths], starts[paths])
        cells = self.links.cell[simplices]
        goes = ~self.is_water[cells]
        self.ends_at[paths[~goes]] = _STAGNATION
        self._note(paths[~goes], points[~goes], cells[~goes])
        paths, points, simplices, cells = paths[goes], points[goes], simplices[goes], cells[goes]
        in_rock = np.ones(len(paths), bool)
        if self.fractures and len((inside := self.fractures.starting(points)).paths):
            in_rock[inside.paths] = False
            self._note(paths[inside.paths], points[inside.paths], cells[inside.paths])
            self.in_fractures.append(replace(inside, paths=paths[inside.paths]))
        self._send_to_rock(paths[in_rock], simplices[in_rock], points[in_rock])

    def _send_to_rock(self, paths: Ints, simplices: Ints, points: Floats) -> None:
        if len(paths):
            self.in_rock.append((paths, simplices, points))

    def _count_idle(self, paths: Ints, points: Floats) -> Ints:
        """The number of legs in a row in which each has got nowhere."""
        near = _NEVER_FURTHER * np.ptp(self.mesh.bounds, axis=0).max()
        has_moved = lengths(points - self.landmarks[paths]) > near
        self.landmarks[paths[has_moved]] = points[has_moved]
        self.idle_legs[paths] = np.where(has_moved, 0, self.idle_legs[paths] + 1)
        return self.idle_legs[paths]

    def _through_rock(self, paths: Ints, starts: Ints, points: Floats) -> None:
        time_left = np.maximum(self.limits[paths] - self.clock[paths], 0)
        legs, links = self.rock.follow(starts, points, time_left), self.links
        of_point = np.repeat(paths, legs.sizes)
        times, cells = self.clock[of_point] + legs.times, links.cell[legs.simplices]
        self.log.append((of_point, legs.points + self.mesh.origin, times, cells))
        last, points = legs.simplices[legs.lasts], legs.points[legs.lasts]
        self.clock[paths] = times[legs.lasts]

        has_left = legs.endings == path_kernel.LEFT
        faces = np.where(has_left, links.face[last, legs.sides], -1)
        beyond = links.neighbour[last, legs.sides]
        sides = sides_of(self.mesh, faces, links.cell[last]) % 2
        may_go_on = (beyond >= 0) & ~self.is_water[links.cell[beyond]]
        is_stalled = self._count_idle(paths, points) > 2 * _STALLED
        enters = self.is_fracture[faces] & ~is_stalled
        if self.fractures and enters.any():
            entry = paths[enters], faces[enters], points[enters], sides[enters].astype(float)
            self.in_fractures.append(self.fractures.entering(*entry))
        crosses = self.is_crossable[faces] & may_go_on & ~is_stalled
        if crosses.any():
            crosses[crosses] = self._passes(faces[crosses], sides[crosses], points[crosses])
            self._send_to_rock(paths[crosses], beyond[crosses], points[crosses])

        names = self.outlets[faces]
        names[(legs.endings == path_kernel.STILL) | self.is_fracture[faces]] = _STAGNATION
        names[(legs.endings == path_kernel.CIRCLING) | enters | crosses] = PathEnd.CLOSED_LOOP.value
        names[legs.endings == path_kernel.OUT_OF_TIME] = PathEnd.OUT_OF_TIME.value
        self.ends_at[paths] = names

    def _passes(self, faces: Ints, sides: Ints, points: Floats) -> Bools:
        """Whether most of the water that arrives at these points of a river flows on beyond it."""
        assert self.normal_velocity is not None
        arriving, leaving = (
            self.normal_velocity.on(2 * faces + own, points.T[..., None])[:, 0]
            for own in (sides, 1 - sides)
        )
        return np.asarray(leaving * arriving > _PASSING_SHARE * arriving**2)

    def _along_fractures(self, now: InFractures) -> None:
        tracer = self.fractures
        assert tracer is not None
        if (is_leaving := tracer.are_leaving(now)).any():
            self._leave_fractures(now.take(is_leaving), tracer.pieces.faces[now.pieces[is_leaving]])
            now = now.take(~is_leaving)
        if not len(now.paths):
            return
        now, time, outlets = tracer.step(now)
        self.clock[now.paths] += np.where(np.isfinite(time), time, 0)
        idle = self._count_idle(now.paths, now.points)
        is_out = outlets >= 0
        is_over = is_out | (idle > 2 * _STALLED)
        self.ends_at[now.paths[is_over]] = np.where(is_out, self.outlets[outlets], _STAGNATION)[
            is_over
        ]
        noted = now if self.record else now.take(is_over)
        cells = self.mesh.face_cells[tracer.pieces.faces[noted.pieces], 0]
        self._note(noted.paths, noted.points, cells)
        if (is_stuck := ~is_over & (idle == _STALLED)).any():
            self.in_fractures.append(tracer.released(now.take(is_stuck)))
        self.in_fractures.append(now.take(~is_over & ~is_stuck))

    def _leave_fractures(self, leaving: InFractures, faces: Ints) -> None:
        split = self.mesh.simplices
        tried = self.beside.take(2 * faces + (leaving.depths > 0.5))
        is_open = tried.sizes > 0
        self.ends_at[leaving.paths[~is_open]] = self.outlets[faces[~is_open]]
        leaving, tried = leaving.take(is_open), tried.take(np.flatnonzero(is_open))
        inside = barycentric(split.points[split.corners[tried.values]], leaving.points[tried.rows])
        self._send_to_rock(leaving.paths, deepest(tried, inside.min(axis=1)), leaving.points)
