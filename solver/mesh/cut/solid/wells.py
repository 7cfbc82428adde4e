"""Sheets that carve a well's bore out of the cells, with rings of sectors round it."""

import numpy as np

from solver.arrays import Bools, Floats
from solver.mesh.cut.shapes import (
    BORE_SIDES,
    Bore,
    regular_polygon,
    rounding_distance,
    snapping_distance,
)
from solver.mesh.cut.solid.grading import LEAST_SHARE, widths_along
from solver.mesh.cut.solid.sheets import Sheets, parallelograms
from solver.mesh.mesh import Mesh

# The bore's sides to a sector, and by order the ratio of one ring's radius to the next. Most of the
# error of a screen that ends in the rock is at its ends, so finer rings would be wasted on it.
_THROUGH_GRADING, _SCREEN_GRADING = (2, (2.0, 2.0, 2.5)), (3, (2.0, 2.5, 3.0))
_REACH = 0.7  # of the cells' width: the radius of the outermost ring
# Of the distances of one plane and the next from a screen's end: close to it, and from so far
# that the whole screen looks like a point.
_NEAR_RATIO, _FAR_RATIO = 5.0, 3.0
_SLACK = 1e-5  # of the radius, which may be less than the snapping distance
_LEAST_SECTOR_SHARE = 0.01

Level = tuple[float, Floats]  # a distance from the screen, and the polygons that grade there


def well_sheets(mesh: Mesh, bore: Bore, order: int, has_rings: bool) -> Sheets:
    """All that a bore needs, or only its ends if the mesh `has_rings` and a bore from its plan."""
    widths = widths_along(mesh, bore.ends, bore.axes)
    reach = max(2 * bore.radius, 0 if widths is None else _REACH * widths.max())
    slack = max(_SLACK * bore.radius, rounding_distance(mesh))
    outline = bore.radius * regular_polygon(BORE_SIDES) @ bore.axes
    outward = (bore.ends - bore.ends[::-1]) / bore.length
    # The flow is singular at an end, unless that is on the boundary.
    is_inner = mesh.locator.cells_at(bore.ends + bore.radius * outward) >= 0
    sides_per_sector, ratios = _SCREEN_GRADING if is_inner.any() else _THROUGH_GRADING
    spokes = outline[::sides_per_sector] / bore.radius

    def lengthened(by: float) -> Floats:
        return bore.ends + by * outward * is_inner[:, None]

    def graded(levels: list[Level]) -> list[Sheets]:
        """From the outside in, so that each cuts only what is left inside the one before."""
        inward = sorted(levels, key=lambda level: -level[0])
        return [Sheets.of(polygons, LEAST_SHARE, slack) for _, polygons in inward]

    at_ends = _end_levels(bore, outward, is_inner, spokes, reach)
    # A cap on a sloping boundary would only shave a wedge off the bore.
    is_capped = mesh.locator.cells_at(bore.ends + 10 * snapping_distance(mesh) * outward) >= 0
    caps = Sheets.of(bore.ends[is_capped, None] + outline, slack=slack)
    if has_rings:
        return Sheets.stack([*graded(at_ends), caps])

    start, end = lengthened(reach)
    across = reach * spokes[: len(spokes) // 2]
    sectors = Sheets.of(
        parallelograms(start - across, 2 * across, end - start), _LEAST_SECTOR_SHARE, slack
    )
    radii = _distances(bore.radius, reach, ratios[min(order, len(ratios) - 1)])
    rings = [(radius, _tube(lengthened(radius), radius * spokes)) for radius in radii]
    # The middle side in each sector goes first, so that the others cut off only thin wedges.
    middles_first = np.argsort(np.arange(BORE_SIDES) % sides_per_sector != 1, kind="stable")
    through = bore.ends + reach * outward * ~is_capped[:, None]
    sides = Sheets.of(_tube(through, outline)[middles_first], slack=slack)
    return Sheets.stack([sectors, *graded(rings + at_ends), sides, caps])


def _end_levels(
    bore: Bore, outward: Floats, is_inner: Bools, spokes: Floats, reach: float
) -> list[Level]:
    """Discs across the axis, which are smaller the closer they lie to an inner end."""

    def discs(steps: list[float], radius: float) -> Floats:
        centres = bore.ends[is_inner] + np.multiply.outer(steps, outward[is_inner])
        return centres.reshape(-1, 1, 3) + max(radius, 1.5 * bore.radius) * spokes

    middle = min(bore.length / 4, reach)
    near = _distances(min(bore.radius / 2, middle / 10), middle, _NEAR_RATIO)
    far = _distances(middle, reach, _FAR_RATIO) if reach > middle else []
    return [(d, discs([0, d, -d], d)) for d in near] + [(d, discs([d], 2 * d)) for d in far]


def _distances(inner: float, outer: float, ratio: float) -> list[float]:
    """From `outer` down to the last before `inner`, in steps of about `ratio`."""
    count = max(1, round(np.log(outer / inner) / np.log(ratio)))
    return list(np.geomspace(outer, inner, count, endpoint=False))


def _tube(ends: Floats, corners: Floats) -> Floats:
    """(sides, 4, 3): the sides of the prism on a polygon with these `corners` about its axis."""
    sides = np.roll(corners, -1, axis=0) - corners
    return parallelograms(ends[0] + corners, sides, ends[1] - ends[0])
