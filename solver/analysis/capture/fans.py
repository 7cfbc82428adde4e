"""The backward paths from one loop round a well, made denser wherever neighbours part."""

import numpy as np

from solver.analysis.capture.loops import Loop
from solver.arrays import Floats, cross_2d, lengths, ranges

_FIRST_PATHS = 48
_MOST_PATHS = 1500  # roughly: a very ragged front is drawn more coarsely
_MOST_PARTS = 12  # that one gap is split into at a time
_FINEST = 1e-7  # of a turn: paths that start closer and still part lie astride a dividing one
_MARKS = np.linspace(0, 1, 25)  # along each path, at which neighbours are compared


def _marks(line: Floats) -> Floats:
    along = np.concatenate([[0], np.cumsum(lengths(np.diff(line, axis=0)))])
    return np.column_stack([np.interp(_MARKS * along[-1], along, axis) for axis in line.T])


class Fan:
    """Its paths are in plan, in order round the loop. A strip lies between each and the next."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._turns: Floats = np.zeros(0)
        self._lines: list[Floats] = []
        self._marks: Floats = np.zeros((0, len(_MARKS), 2))
        self._wanted: Floats = (np.arange(_FIRST_PATHS) + 0.382) / _FIRST_PATHS  # off any axis
        self._tolerance = np.inf

    @property
    def lacking(self) -> int:
        return len(self._wanted)

    def starts(self) -> Floats:
        """Of the paths that it still lacks."""
        return self._loop(self._wanted)

    def add(self, lines: list[Floats]) -> None:
        """The paths from those starts."""
        if not lines:
            return
        turns = np.concatenate([self._turns, self._wanted])
        order, known = np.argsort(turns), self._lines + lines
        self._turns, self._lines = turns[order], [known[path] for path in order]
        self._marks = np.concatenate([self._marks, [_marks(line) for line in lines]])[order]

    @property
    def _shares(self) -> Floats:
        return np.diff(self._turns, append=self._turns[0] + 1)

    @property
    def _gaps(self) -> Floats:
        """All along, since paths may part round an obstacle and meet again."""
        return np.asarray(lengths(np.roll(self._marks, -1, axis=0) - self._marks).max(axis=1))

    @property
    def width(self) -> float:
        """The area swept, over the length of the longest path."""
        own, other = self._marks, np.roll(self._marks, -1, axis=0)
        quads = cross_2d(other[:, 1:] - own[:, :-1], other[:, :-1] - own[:, 1:]) / 2
        length = lengths(np.diff(own, axis=1)).sum(axis=1).max()
        return float(np.abs(quads[self._shares > _FINEST]).sum() / length) if length else 0.0

    def refine(self, tolerance: float) -> None:
        """Ask for more paths wherever neighbours get further apart than that."""
        shares, gaps = self._shares, self._gaps
        can_split = shares > _FINEST
        self._tolerance = max(tolerance, 2 * gaps[can_split].sum() / _MOST_PATHS, 1e-300)
        parts = np.ceil(np.minimum(gaps, _MOST_PARTS * self._tolerance) / self._tolerance)
        is_split = can_split & (parts > 1) & (len(gaps) < 3 * _MOST_PATHS)
        added = ranges(np.ones(len(gaps), np.int64), np.where(is_split, parts - 1, 0).astype(int))
        strips = added.rows
        self._wanted = (self._turns[strips] + shares[strips] * added.values / parts[strips]) % 1

    def outlines(self, may_fold: bool) -> list[Floats]:
        """Rings that together cover its strips, less those astride a dividing path.

        Neighbouring strips share a ring, unless they may lie over one another, as in 3D.
        """
        count = len(self._lines)
        is_whole = (self._gaps <= self._tolerance) | (self._shares > _FINEST)
        lines, ends = [*self._lines, self._lines[0]], self._marks[:, -1]
        if may_fold:
            lines = [*self._marks, self._marks[0]]  # far fewer points to overlay
            runs = [(strip, strip + 1) for strip in np.flatnonzero(is_whole)]
        else:
            cuts = np.concatenate([[-1], np.flatnonzero(~is_whole), [count]])
            runs = [(a + 1, b) for a, b in zip(cuts[:-1], cuts[1:], strict=True) if b > a + 1]
        return [
            np.concatenate([lines[a], ends[a:b], lines[b][::-1], lines[a][:1]]) for a, b in runs
        ]
