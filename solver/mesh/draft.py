"""Points and cells as given, and the repairs that polygons and polyhedra share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, label_equal, lengths
from solver.errors import MeshError, counted
from solver.limits import MAX_CELLS
from solver.mesh.geometry import loop_edges
from solver.mesh.survey import Survey

# Tolerances, as fractions of the thickness of the thinnest cell at a point.
COLLAPSE = 1e-7  # an edge this short is one point
ALWAYS_SAME = 1e-5  # unconnected points this close are one
ROUNDED_SAME = 1e-3  # ... and this close too, if the file's rounding explains it
ROUNDED_ON_EDGE = 2e-2  # the same, for a node on another cell's edge or face

_MOST_EDGES_SHOWN = 2000  # round a refused cell
_MOST_CELLS_NAMED = 8
_ROUNDING_SAMPLE = 3000  # coordinates
_LARGEST_COORDINATE = 1e30  # volumes and moments stay finite

Built = TypeVar("Built")


@dataclass(frozen=True, eq=False)
class Labels:
    """What a file attaches to its cells and faces, in the file's own numbering."""

    fields: Mapping[str, Floats] = field(default_factory=dict)
    cell_groups: Mapping[str, Ints] = field(default_factory=dict)
    face_groups: Mapping[str, Ragged] = field(default_factory=dict)  # faces, by their points
    notices: tuple[str, ...] = ()
    walls: Ragged | None = None  # faces, by their points, that two cells list but do not share
    weld: bool = True  # whether doubled points that no group names are joined
    seams: Ragged | None = None  # faces to join where they touch, though a group names them
    piece_starts: Ints | None = None  # the first point of each piece, if the file is in pieces
    widest_seam: float = np.inf  # no wider gap is closed, whatever the tolerances allow
    is_checked: bool = False  # the cells are known not to overlap, and their walls need no note


class Draft:
    """A mesh under repair: closed loops of points, each one a polygon or a polyhedron's face."""

    def __init__(
        self,
        points: Floats,
        loops: Ragged,
        owner: Ints,
        cell_count: int,
        labels: Labels | None = None,
    ) -> None:
        labels = labels or Labels()
        self.points = np.asarray(points, float)
        self.loops = loops
        self.owner = owner  # (loops,) the cell of each, ascending
        self.input_loops = loops
        self.input_owner = owner
        self.input_count = cell_count
        self.input_cells: Ints = np.arange(cell_count)  # the input's number of each cell left
        self.new_point: Ints = np.arange(len(points))  # the number now of each input point
        self.twins: Ints = np.arange(cell_count)  # for a repeated input cell, the copy that stays
        self.least_slack = ALWAYS_SAME
        self.may_sew = labels.weld  # whether to join cells that touch without sharing corners
        self.widest_seam = labels.widest_seam
        self.is_sewn = False  # whether any such cells were joined
        self.is_torn = False  # whether joining them left a cell open
        self.is_intersected = False  # whether faces that do not match were found, to be cut
        self.welded = 0  # points that were merged into others
        self.may_be_rounding = False  # whether a refusal was for an overlap
        self.repairs: list[str] = []
        self._survey = Survey(self.points, loops)
        self._check_input()

    @property
    def cell_count(self) -> int:
        return len(self.input_cells)

    @property
    def survey(self) -> Survey:
        """Of the loops as they are now. Repairs replace their arrays, and never write to them."""
        if self._survey.points is not self.points or self._survey.loops is not self.loops:
            self._survey = Survey(self.points, self.loops)
        return self._survey

    @cached_property
    def rounding(self) -> float:
        """The step to which the coordinates seem to have been rounded."""
        return rounding_step(self.points)

    def _check_input(self) -> None:
        points, loops = self.points, self.loops
        if not self.cell_count or not len(loops.values):
            raise MeshError("mesh", "it has no cells")
        if self.cell_count > MAX_CELLS:
            raise MeshError("mesh", f"{self.cell_count:,} cells is past the limit of {MAX_CELLS:,}")
        if points.ndim != 2 or points.shape[1] not in (2, 3):
            raise MeshError("mesh", "points must have two or three coordinates each")
        if loops.values.min() < 0 or loops.values.max() >= len(points):
            at = int(((loops.values < 0) | (loops.values >= len(points))).argmax())
            raise MeshError(
                "mesh",
                f"cell {self.owner[loops.rows[at]]} refers to point {loops.values[at]}, which is "
                f"out of range: there are {len(points)} points (both count from 0)",
            )
        is_fair = np.abs(points) < _LARGEST_COORDINATE
        if is_fair.all():
            return
        is_huge = ~is_fair.all(axis=1)[loops.values]
        if is_huge.any():
            cell = self.owner[loops.rows[is_huge.argmax()]]
            raise MeshError(
                "mesh", f"cell {cell} (counting from 0) has a coordinate that is huge or not finite"
            )

    def refusal(self, cells: Ints | list[int], fault: str) -> MeshError:
        """An error that names `cells` and carries their outlines for the view."""
        numbers = " and ".join(str(number) for number in self.input_cells[cells])
        noun = "cell" if len(cells) == 1 else "cells"
        edges = self.points[loop_edges(self.loops)]
        is_refused = np.isin(self.owner[self.loops.rows], cells)
        nearest = np.argsort(lengths(edges[:, 0] - edges[is_refused][0, 0]))[:_MOST_EDGES_SHOWN]
        cause = f"{noun} {numbers} (counting from 0) {fault}"
        return MeshError("mesh", cause, edges[is_refused], edges[nearest])

    def overlap(self, cells: Ints, fault: str = "overlap") -> MeshError:
        """A refusal that `with_lenient_retry` may answer with a second, more lenient try."""
        self.may_be_rounding = True
        return self.refusal(cells, fault)

    def note(self, count: int, sentence: str, noun: str, plural: str = "") -> None:
        """Record a repair, with the counted noun in the sentence's {}, unless the count is 0."""
        if count:
            self.repairs.append(sentence.format(counted(int(count), noun, plural)))

    def unshared_loops(self) -> Ints:
        """The loops whose set of points no other loop has."""
        face, first = self.survey.faces
        return first[np.bincount(face) == 1]

    def reverse_loops(self, flip: Bools) -> None:
        if flip.any():
            self._survey = self.survey.reversed(flip)
            self.loops = self._survey.loops

    def drop_unused_points(self, announce: bool = True) -> None:
        used = np.zeros(len(self.points), bool)
        used[self.loops.values] = True
        if used.all():
            return
        if announce:
            self.note((~used).sum(), "Dropped {}.", "unused point")
        self.renumber(np.where(used, np.cumsum(used) - 1, -1))
        self.points = self.points[used]

    def renumber(self, new: Ints) -> None:
        """Give point i the number `new[i]`. The caller rearranges `points` to match."""
        self.loops = self.loops.with_values(new[self.loops.values])
        self.new_point = np.where(self.new_point < 0, -1, new[self.new_point])

    def drop_repeated_vertices(self, announce: bool = True) -> None:
        """Those listed twice running, and the tips of spikes that go out and straight back."""
        count_before = len(self.loops.values)
        had_spikes = False
        while True:
            loops = self.loops
            following = loops.next_values()
            drop = loops.values == following
            if not drop.any():
                returns = np.flatnonzero(loops.values == loops.with_values(following).next_values())
                if len(returns):
                    drop[loops.next_positions()[returns]] = True
                    drop &= (loops.sizes > 3)[loops.rows]
                if not drop.any():
                    break
                had_spikes = True
            self.loops = self.loops.where(~drop)
        if announce:
            dropped = count_before - len(self.loops.values)
            self.note(dropped, "Dropped {}.", "repeated vertex", "repeated vertices")
        if had_spikes:
            self.drop_unused_points(announce=False)

    def keep_loops(self, keep: Bools) -> None:
        if not keep.all():
            self.loops = self.loops.take(np.flatnonzero(keep))
            self.owner = self.owner[keep]

    def drop_cells(self, drop: Bools, reason: str) -> None:
        if not drop.any():
            return
        if drop.all():
            raise MeshError("mesh", f"it has no cells but those {reason}")
        numbers = ", ".join(str(number) for number in self.input_cells[drop][:_MOST_CELLS_NAMED])
        if drop.sum() > _MOST_CELLS_NAMED:
            numbers += ", ..."
        self.note(drop.sum(), f"Dropped {{}} {reason}: {numbers} (counting from 0).", "cell")
        self.keep_loops(~drop[self.owner])
        self.owner = (np.cumsum(~drop) - 1)[self.owner]
        self.input_cells = self.input_cells[~drop]

    def drop_repeated_cells(self, fingerprints: np.ndarray) -> bool:
        """Keep the first of the cells that share a fingerprint. Returns whether any did."""
        if np.diff(np.sort(fingerprints)).all():  # as a rule, and far quicker to tell
            self.twins[self.input_cells] = self.input_cells
            return False
        repeated = np.ones(self.cell_count, bool)
        same, first = label_equal(fingerprints)
        repeated[first] = False
        self.twins[self.input_cells] = self.input_cells[first[same]]
        self.drop_cells(repeated, "listed twice")
        return True

    def thickness_at_points(self, cell_thickness: Floats) -> Floats:
        """That of the thinnest cell at each point, which scales the tolerances there."""
        at_points = np.full(len(self.points), np.inf)
        solid = np.where(cell_thickness > 0, cell_thickness, np.inf)
        np.minimum.at(at_points, self.loops.values, self.loops.spread(solid[self.owner]))
        return np.where(np.isfinite(at_points), at_points, 0.0)


def with_lenient_retry(make: Callable[[], Draft], finish: Callable[[Draft], Built]) -> Built:
    """`finish(make())`, with a second try at wider tolerances if the cells overlap.

    A slight overlap shows rounding that the digits hide, as when a mesh was moved or turned
    after it was rounded.
    """
    draft = make()
    try:
        return finish(draft)
    except MeshError as refusal:
        if not draft.may_be_rounding:
            raise
        lenient = make()
        lenient.least_slack = ROUNDED_SAME
        with suppress(MeshError):
            built = finish(lenient)
            if lenient.repairs != draft.repairs:  # or else it only overlooked the overlap
                return built
        raise refusal from None


def rounding_step(points: Floats) -> float:
    """How coarsely the coordinates seem to have been rounded, in decimals or to float32."""
    x = np.abs(points.ravel()[:: max(1, points.size // _ROUNDING_SAMPLE)])
    x = x[x > 1e-30]
    if not len(x):
        return 0.0
    exponent = np.floor(np.log10(x.max()))
    is_single_precision = exponent < 30 and (x.astype(np.float32) == x).all()
    step = float(np.spacing(np.float32(x.max()))) if is_single_precision else 0
    for digits in range(1, 13):
        scaled = x / 10.0 ** (np.floor(np.log10(x)) + 1 - digits)
        if (np.abs(scaled - scaled.round()) <= 1e-15 * scaled).all():
            return max(step, float(10.0 ** (exponent + 1 - digits)))
    return max(step, float(np.spacing(x.max())))


def insert_after(loops: Ragged, positions: Ints, new: Ints) -> Ragged:
    """Put `new` points after ascending `positions` of `loops.values`."""
    sizes = loops.sizes + np.bincount(loops.rows[positions], minlength=len(loops))
    return Ragged.from_sizes(np.insert(loops.values, positions + 1, new), sizes)


def pair_faces(face: Ints, cell: Ints, first: Ints) -> Ints:
    """(faces, 2) cells, from the face and cell of each use, and each face's first use."""
    last = np.zeros(len(first), np.int64)
    np.maximum.at(last, face, np.arange(len(face)))
    return np.column_stack([cell[first], np.where(last == first, -1, cell[last])])


def rows_by_owner(owner: Ints, count: int) -> Ragged:
    """Row i lists the positions at which ascending `owner` is i."""
    return Ragged.from_sizes(np.arange(len(owner)), np.bincount(owner, minlength=count))
