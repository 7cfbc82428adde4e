"""Streamlines as a result: their points, times and ends."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from solver.analysis.table import Column, Entry, Table
from solver.arrays import Floats, Ints, Ragged, ranges
from solver.choices import Choice


class PathEnd(Choice):
    """Why a path stops, unless a boundary or an item takes it."""

    OUTSIDE = "outside the domain"
    STAGNATION = "stagnation point"
    CLOSED_LOOP = "closed loop"
    UNSPLIT_CELL = "a cell that cannot be split"
    DRY = "dry ground"
    OUT_OF_TIME = "time limit"


class Direction(Choice):
    """Which way a path is followed from its point."""

    FORWARD = "forward"
    BACKWARD = "backward"
    BOTH = "both"


class PathReport(TypedDict):
    end: list[float]
    time: float
    ends_at: str


class PathsReport(TypedDict):
    paths: list[PathReport]


@dataclass(frozen=True, eq=False)
class Paths:
    """Streamlines, as `trace` gives them.

    Only the attributes below are public, apart from `cells` and `crs`.

    Attributes
    ----------
    ends : ndarray, shape (paths, dimension)
    travel_times : ndarray, shape (paths,)
    ends_at : list of str
        The name of a boundary, a well, a river or a leakage; or "stagnation point", "closed loop",
        "outside the domain", "dry ground" or "a cell that cannot be split".
    rows : sequence of ndarray
        Path i is `points[rows[i]]`, in the order in which it was followed.
    points : ndarray, shape (n, dimension)
        Of all the paths.
    times : ndarray, shape (n,)
        At each point, since the first point of its path.
    cells, crs : object
        Internal.

    Examples
    --------
    >>> import solver
    >>> mesh = solver.generate_mesh("grid", 4)
    >>> solution = solver.solve(mesh, solver.Problem(exact_pressure="-x"))
    >>> paths = solver.trace(solution, [[0.25, 0.3], [2, 2]])
    >>> paths.ends_at
    ['xmax', 'outside the domain']
    >>> paths.points[paths.rows[0]][-1].round(6).tolist()
    [1.0, 0.3]
    """

    rows: Ragged
    points: Floats  # (n, dim)
    times: Floats  # (n,): since the path's first point
    cells: Ints  # (n,)
    ends_at: list[str]  # an item's name, or why the path stopped
    crs: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def ends(self) -> Floats:
        return self.points[self.rows.offsets[1:] - 1]

    @property
    def travel_times(self) -> Floats:
        return self.times[self.rows.offsets[1:] - 1]

    def report(self) -> PathsReport:
        """Internal.

        Returns
        -------
        dict
            What `mvvm trace --json` prints.
        """
        rows = zip(self.ends.tolist(), self.travel_times.tolist(), self.ends_at, strict=True)
        return {"paths": [{"end": end, "time": time, "ends_at": at} for end, time, at in rows]}

    def table(self) -> Table:
        axes = [Column(f"end {axis}", ".8g") for axis in "xyz"[: self.points.shape[1]]]
        rows: list[list[Entry]] = [
            [i, *path["end"], path["time"], path["ends_at"]]
            for i, path in enumerate(self.report()["paths"], 1)
        ]
        return Table([Column("path", "d"), *axes, Column("time", ".8g"), Column("ends at")], rows)


def cut_short(paths: Paths, which: Ints, rows: Ints, excess: Floats, why: PathEnd) -> Paths:
    """Some paths end between `rows` and the next, where `excess` (points,) rises through zero."""
    points, times, sizes = paths.points.copy(), paths.times.copy(), paths.rows.sizes.copy()
    share = excess[rows] / (excess[rows] - excess[rows + 1])
    points[rows + 1] = points[rows] + share[:, None] * (points[rows + 1] - points[rows])
    times[rows + 1] = times[rows] + share * (times[rows + 1] - times[rows])
    sizes[which] = rows + 2 - paths.rows.offsets[which]
    ends_at = np.array(paths.ends_at, object)
    ends_at[which] = why.value
    kept = ranges(paths.rows.offsets[:-1], sizes)
    at = kept.values
    kept = kept.with_values(np.arange(len(at)))
    return Paths(kept, points[at], times[at], paths.cells[at], ends_at.tolist())
