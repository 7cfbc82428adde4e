"""Rings of sectors round wells and tips, whose radii grow geometrically to a cell's width.

They are laid out in coordinates in which the ground is isotropic, so in the mesh they are ellipses
if it is not.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths, ranges
from solver.mesh.cut.segments import mapped, parts_of, within_half_planes
from solver.mesh.cut.shapes import BORE_SIDES, Shapes, regular_polygon, snapping_distance
from solver.mesh.graphs import near_pairs
from solver.mesh.mesh import Mesh

# The ratio of one ring's radius to the next, and the sectors. Wells get the first that all of
# them can afford, and many tips get fewer rings each.
_WELL_GRADINGS = ((1.45, 16), (2.0, 12), (3.0, 8))
# In time, small drawdowns are read at points well away from the bore, and the first rings only
# resist. So the finest grading becomes so many wide rings, and then narrow ones.
_WIDE_RINGS, _WIDE_RATIO, _NARROW_RATIO = 5, 2.0, 1.3
_TIP_RATIO, _TIP_SECTORS = 3.5, 6
_TIP_RINGS = (2, 3, 4, 5)  # by order
_LEAST_TIP_RINGS = 2  # one alone is no finer than the cells, and less accurate than none
_BUDGET, _BUDGET_SHARE = 4000, 0.2  # the cells that wells, or tips, may add; or that share of all
_OUTER_WIDTH = 0.8  # of the cells of the outermost ring, in widths of the cell at the centre
_LEAST_WIDTH = 0.6  # of its length: rings must reach far enough to stand in for long cells


@dataclass(frozen=True, eq=False)
class Rosettes:
    """Each is a regular polygon, divided by smaller ones and by spokes to its corners.

    Where two would overlap, each keeps to the side that is nearer to its centre.
    """

    centres: Floats  # (n, 2)
    inner: Floats  # (n,): the mean radius of the bore, or of the smallest ring
    outer: Floats  # (n,)
    steps: Ints  # (n,): from the inner radius to the outer
    wide_steps: Ints  # (n,): the first so many of those have `_WIDE_RATIO`
    sectors: Ints  # (n,)
    turns: Floats  # (n,): the angle of the first spoke
    has_bore: Bools  # (n,)
    stretch: Floats  # (2, 2), symmetric: from the rosettes' coordinates to the mesh's

    @cached_property
    def shrink(self) -> Floats:
        return np.linalg.inv(self.stretch)

    def bore_outlines(self) -> Floats:
        """(segments, 2, 2)."""
        corners = regular_polygon(BORE_SIDES)
        sides = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
        centres = self.centres[self.has_bore] @ self.stretch
        radii = self.inner[self.has_bore] / _mean_scale(self.shrink)
        return (centres[:, None, None] + radii[:, None, None, None] * sides).reshape(-1, 2, 2)

    def _corners(self, rosette: Ints, step: Ints, spoke: Ints) -> Floats:
        """Those of step 0 of a well lie on its bore, at a corner or along a side."""
        inner, outer, sectors = self.inner[rosette], self.outer[rosette], self.sectors[rosette]
        wide = np.minimum(step, self.wide_steps[rosette]).clip(0)
        start, narrow = inner * _WIDE_RATIO**wide, self.steps[rosette] - wide
        radius = start * (outer / start) ** ((step - wide) / narrow.clip(1))
        angles = self.turns[rosette] + 2 * np.pi * spoke / sectors
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        arms = radius[:, None] * directions

        # Here a bore is an ellipse. Its rings share its foci, as the pressure's contours do.
        is_well = self.has_bore[rosette] & (outer > inner)
        fading = (outer**2 - radius**2) / np.where(is_well, outer**2 - inner**2, np.inf)
        flattening = self.shrink / _mean_scale(self.shrink) - np.eye(2)
        arms += (fading * inner**2 / radius)[:, None] * directions @ flattening

        off_middle = (spoke * BORE_SIDES / sectors % 1 - 0.5) * 2 * np.pi / BORE_SIDES
        on_bore = lengths(regular_polygon(BORE_SIDES)[:2].mean(axis=0)) / np.cos(off_middle)
        arms *= np.where(is_well & (step == 0), on_bore, 1)[:, None]
        return np.asarray(self.centres[rosette] + arms)

    def segments(self) -> Floats:
        """(segments, 2, 2): the rings and the spokes, and the borders between neighbours."""
        spokes = ranges(np.zeros_like(self.sectors), self.sectors)
        lowest = np.where(self.has_bore, 1, 0)[spokes.rows]  # the bore is its own innermost ring
        rings = ranges(lowest, self.steps[spokes.rows] + 1 - lowest)
        owner, spoke, step = spokes.rows[rings.rows], spokes.values[rings.rows], rings.values
        corners = self._corners(owner, step, spoke)
        around = np.stack([corners, self._corners(owner, step, spoke + 1)], axis=1)
        # A well's spokes may bend at each ring. A tip's run straight from its centre.
        is_well = self.has_bore[owner]
        starts = np.where(
            is_well[:, None], self._corners(owner, step - 1, spoke), self.centres[owner]
        )
        ends_spoke = is_well | (step == self.steps[owner])
        radial = np.stack([starts, corners], axis=1)[ends_spoke]
        owners = np.concatenate([owner[ends_spoke], owner])
        return mapped(self._kept_apart(np.concatenate([radial, around]), owners), self.stretch)

    def _kept_apart(self, segments: Floats, owner: Ints) -> Floats:
        this, other = near_pairs(self.centres, self.centres, 2 * self.outer)
        this, other = this[this != other], other[this != other]
        normals = self.centres[other] - self.centres[this]
        middles = self.centres[this] + normals / 2
        along = normals[:, ::-1] * [-1, 1] * (self.outer[this] / lengths(normals))[:, None]
        borders = np.stack([middles - along, middles + along], axis=1)
        sides = ranges(np.zeros_like(this), self.sectors[this])
        outward, heights = self._side(this[sides.rows], sides.values)
        shares = within_half_planes(borders, sides.rows, outward, heights)
        border_of = np.flatnonzero(shares[:, 1] > shares[:, 0])

        exempt = np.concatenate([np.full(len(segments), -1), border_of])  # a border's own plane
        segments = np.concatenate([segments, parts_of(borders[border_of], shares[border_of])])
        planes = Ragged.grouping(this, len(self.centres)).take(np.append(owner, this[border_of]))
        planes = planes.where(planes.values != exempt[planes.rows])
        levels = dots(normals, middles)[planes.values]
        shares = within_half_planes(segments, planes.rows, normals[planes.values], levels)
        is_left = shares[:, 1] > shares[:, 0]
        return parts_of(segments[is_left], shares[is_left])

    def _side(self, rosette: Ints, sector: Ints) -> tuple[Floats, Floats]:
        """The half-plane normal·x <= level that the outer side of a sector bounds."""
        step = 2 * np.pi / self.sectors[rosette]
        angles = self.turns[rosette] + step * (sector + 0.5)
        normals = np.column_stack([np.cos(angles), np.sin(angles)])
        return normals, dots(normals, self.centres[rosette]) + self.outer[rosette] * np.cos(
            step / 2
        )

    def covers(self, points: Floats) -> Bools:
        """Which of `points` (n, 2) lie inside a rosette."""
        is_covered = np.zeros(len(points), bool)
        if not len(self.centres):
            return is_covered
        points = mapped(points, self.shrink)
        nearest = KDTree(self.centres).query(points, distance_upper_bound=self.outer.max())[1]
        near = np.flatnonzero(nearest < len(self.centres))
        points, nearest = points.take(near, axis=0), nearest[near]
        x, y = (points - self.centres.take(nearest, axis=0)).T
        turned = (np.arctan2(y, x) - self.turns[nearest]) / (2 * np.pi)
        normals, levels = self._side(nearest, np.floor(turned * self.sectors[nearest]).astype(int))
        has_sectors = (self.steps > 0) | ~self.has_bore
        is_covered[near] = (dots(normals, points) < levels) & has_sectors[nearest]
        return is_covered


def _mean_scale(shrink: Floats) -> float:
    """The mean semi-axis of the ellipse that it makes of the unit circle."""
    return float(np.trace(shrink) / 2)


def rosettes_of(mesh: Mesh, shapes: Shapes, order: int) -> Rosettes:
    """For the bores and the tips that lie in a 2D mesh."""
    wells = np.array([bore.ends[0, :2] for bore in shapes.bores]).reshape(-1, 2)
    radii = np.array([bore.radius for bore in shapes.bores])
    tips = _distinct_tips(shapes.tips, wells, radii, snapping_distance(mesh))
    shrink = np.linalg.inv(shapes.stretch)
    widths, spans = _cell_sizes(mesh, np.concatenate([wells, tips[:, 0]]), shrink)
    well_widths, tip_widths = np.split(widths, [len(wells)])
    well_spans, tip_spans = np.split(np.maximum(widths, _LEAST_WIDTH * spans), [len(wells)])
    wells, tips = wells @ shrink, tips @ shrink

    budget = max(_BUDGET, _BUDGET_SHARE * mesh.cell_count)
    # A cell no wider than the bore needs no rings, and may be the bore of an earlier cut.
    well_spans = np.where(well_widths > 2.1 * radii, well_spans, 0)
    radii = radii * _mean_scale(shrink)
    well_outer, well_steps, well_sectors = _well_rings(radii, well_spans, budget)
    wide_steps = np.zeros_like(well_steps)
    if shapes.is_timed and well_sectors == _WELL_GRADINGS[0][1]:
        reach = np.log(well_outer / radii)
        wide_steps = np.minimum(reach / 2 // np.log(_WIDE_RATIO), _WIDE_RINGS).astype(int)
        narrow_steps = (reach - wide_steps * np.log(_WIDE_RATIO)) / np.log(_NARROW_RATIO)
        well_steps = wide_steps + np.round(narrow_steps).astype(int)

    affordable = int(budget / max(1, _TIP_SECTORS * int(np.count_nonzero(tip_widths))))
    rings = min(_TIP_RINGS[min(order, len(_TIP_RINGS) - 1)], affordable)
    is_graded = (tip_widths > 0) & (rings >= _LEAST_TIP_RINGS)
    tips, tip_outer = tips[is_graded], _OUTER_WIDTH * tip_spans[is_graded]
    centres = np.concatenate([wells, tips[:, 0]])
    # Two tips near each other, as those of a short wall, set the scale in the cell's place.
    gaps = KDTree(centres).query(tips[:, 0], [2])[0][:, 0] if len(tips) else tip_outer
    tip_inner = np.minimum(_OUTER_WIDTH * tip_widths[is_graded], gaps / 2)
    tip_inner = tip_inner / _TIP_RATIO ** (rings - 1)
    tip_inner = tip_inner.clip(np.minimum(tip_outer, 20 * snapping_distance(mesh)))
    tip_steps = np.round(np.log(tip_outer / tip_inner) / np.log(_TIP_RATIO)).astype(int)
    x, y = (tips[:, 1] - tips[:, 0]).T
    return Rosettes(
        centres,
        np.concatenate([radii, np.where(tip_steps > 0, tip_inner, tip_outer)]),
        np.concatenate([well_outer, tip_outer]),
        np.concatenate([well_steps, tip_steps]),
        np.concatenate([wide_steps, np.zeros_like(tip_steps)]),
        np.repeat([well_sectors, _TIP_SECTORS], [len(wells), len(tips)]),
        np.concatenate([np.zeros(len(wells)), np.arctan2(y, x)]),
        np.arange(len(centres)) < len(wells),
        shapes.stretch,
    )


def _well_rings(radii: Floats, widths: Floats, budget: float) -> tuple[Floats, Ints, int]:
    """The outer radius and the number of rings of each well, and their number of sectors."""
    for ratio, sectors in _WELL_GRADINGS:
        outer = np.maximum(_OUTER_WIDTH * widths / np.log(ratio), radii)
        steps = np.round(np.log(outer / radii) / np.log(ratio)).astype(int)
        if sectors * steps.sum() <= budget:
            break
    return np.where(steps > 0, outer, radii), steps, sectors


def _distinct_tips(tips: Floats, wells: Floats, radii: Floats, reach: float) -> Floats:
    """Without those at a bore, or at an earlier tip."""
    is_left = np.ones(len(tips), bool)
    is_left[near_pairs(tips[:, 0], wells, 2 * radii)[1]] = False
    this, other = near_pairs(tips[:, 0], tips[:, 0], np.full(len(tips), reach))
    is_left[this[other < this]] = False
    return tips[is_left]


def _cell_sizes(mesh: Mesh, points: Floats, shrink: Floats) -> Floats:
    """(2, points): the least width and length of the cells at each, or zero outside the mesh.

    They are measured once the cells are mapped by `shrink`, which keeps areas.
    """
    sizes = np.full((2, len(points)), np.inf)
    if len(points):
        point, cell, _ = mesh.locator.hits(points)
        faces = mesh.cell_faces.take(cell)
        ends = mesh.geometry.points[mesh.face_points.values.reshape(-1, 2)[faces.values]]
        arms = (ends - mesh.geometry.cell_centroids[cell][faces.rows, None]) @ shrink
        perimeters = np.bincount(faces.rows, lengths(arms[:, 1] - arms[:, 0]), len(cell))
        np.minimum.at(sizes[0], point, 4 * mesh.cell_measures[cell] / perimeters)
        np.minimum.at(sizes[1], point, 2 * faces.reduce(np.maximum, lengths(arms).max(axis=1)))
    return np.where(np.isfinite(sizes), sizes, 0)
