"""Sheets that carve a well's bore out of the cells, with rings of sectors round it."""

import numpy as np

from solver.arrays import Floats
from solver.mesh.cut.shapes import BORE_SIDES, Bore, regular_polygon, rounding_distance
from solver.mesh.cut.solid.grading import LEAST_SHARE, widths_along
from solver.mesh.cut.solid.sheets import Sheets, parallelograms
from solver.mesh.mesh import Mesh

_SECTORS = 8  # divides BORE_SIDES, so that the sectors' sides pass through the bore's corners
_RATIOS = (2.0, 2.5, 3.0)  # of the radii of one ring and the next, by order
_OUTER = 0.7  # of the cells' width: the radius of the outermost ring
_END_RATIO = 4.0  # of the distances from a screen's end of one level and the next
_SLACK = 1e-5  # of the radius: a bore may be smaller than the snapping distance
_LEAST_SECTOR_SHARE = 0.01


def well_sheets(mesh: Mesh, bore: Bore, order: int, has_rings: bool) -> Sheets:
    """All that a bore needs, or only its ends if the mesh `has_rings` and a bore from its plan."""
    widths = widths_along(mesh, bore.ends, bore.axes)
    width = bore.radius if widths is None else float(widths.max())
    slack = max(_SLACK * bore.radius, rounding_distance(mesh))
    axis = (bore.ends[1] - bore.ends[0]) / bore.length
    outward = np.array([-axis, axis])
    # An end on the boundary is no singularity.
    is_inner = mesh.locator.cells_at(bore.ends + bore.radius * outward) >= 0
    outline = bore.radius * regular_polygon(BORE_SIDES) @ bore.axes
    spokes = outline[:: BORE_SIDES // _SECTORS] / bore.radius
    outer = max(_OUTER * width, 2 * bore.radius)

    blocks = []
    ring_radii = [] if has_rings else _radii(bore.radius, outer, _RATIOS[min(order, 2)])
    if not has_rings:
        start, end = bore.ends + outer * outward * is_inner[:, None]
        across = spokes[: _SECTORS // 2] * outer
        sectors = parallelograms(start - across, 2 * across, end - start)
        blocks.append(Sheets.of(sectors, _LEAST_SECTOR_SHARE, slack))

    # From the outside in, so that each sheet cuts only what is left inside the one before.
    levels = []
    for radius in ring_radii:
        start, end = bore.ends + radius * outward * is_inner[:, None]
        levels.append((radius, _tube(start, end, radius * spokes)))
    for distance in _radii(bore.radius / _END_RATIO, outer, _END_RATIO):
        steps = [0, distance, -distance] if distance < bore.length / 3 else [0, distance]
        centres = bore.ends[is_inner] + np.multiply.outer(steps, outward[is_inner])
        reach = max(distance, 1.5 * bore.radius)
        levels.append((distance, centres.reshape(-1, 1, 3) + reach * spokes))
    for _, polygons in sorted(levels, key=lambda level: -level[0]):
        blocks.append(Sheets.of(polygons, LEAST_SHARE, slack))

    if not has_rings:
        # The middle side in each sector goes first, which leaves the least of the others' planes.
        sides = _tube(bore.ends[0], bore.ends[1], outline)
        blocks.append(Sheets.of(sides[np.argsort(np.arange(BORE_SIDES) % 3 != 1)], slack=slack))
    blocks.append(Sheets.of(bore.ends[:, None] + outline, slack=slack))
    return Sheets.stack(blocks)


def _radii(inner: float, outer: float, ratio: float) -> list[float]:
    """From `outer` down to the last before `inner`, in steps of about `ratio`."""
    count = max(1, round(np.log(outer / inner) / np.log(ratio)))
    return list(np.geomspace(outer, inner, count, endpoint=False))


def _tube(start: Floats, end: Floats, corners: Floats) -> Floats:
    """(sides, 4, 3): the sides of the prism on a polygon with these `corners` about its axis."""
    return parallelograms(start + corners, np.roll(corners, -1, axis=0) - corners, end - start)
