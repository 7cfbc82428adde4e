"""Fit polygons to a site: clip them, close slivers, and simplify the borders that they share."""

from collections import defaultdict

import numpy as np
import shapely

from solver.arrays import Bools, Floats, Ints
from solver.errors import counted
from solver.gis.layer import Geometries
from solver.gis.simplifying import simplified_borders
from solver.gis.site import GAPS_CLOSED, SIMPLIFIED, Site, simplified_note
from solver.progress import report

_STAGE = "Tidying a layer"
_AREA_TOLERANCE = 1e-4  # of each polygon's
_MOST_LOST = 0.01  # of a polygon's area, to a later one that overlaps it by a sliver
_REFINEMENTS = (1, 1 / 4, 1 / 16, 1 / 64)  # of the tolerance, round polygons whose area changed

_Owners = tuple[int, ...]  # the polygons that cover a piece, ascending


def valid_areas(polygons: Geometries) -> tuple[Geometries, list[str]]:
    is_invalid = ~shapely.is_valid(polygons) | (shapely.get_type_id(polygons) == 7)
    if not is_invalid.any():
        return polygons, []
    polygons = polygons.copy()
    mended = shapely.make_valid(polygons[is_invalid], method="structure", keep_collapsed=False)
    polygons[is_invalid] = [_areas_in(own) for own in mended]
    return polygons, [f"Mended {counted(int(is_invalid.sum()), 'polygon')} with crossing rings."]


def _areas_in(geometry: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.union_all([shapely.Polygon(), *parts[shapely.area(parts) > 0]])


def tidied_areas(polygons: Geometries, site: Site) -> tuple[Geometries, list[str]]:
    """Those that miss the site come back empty. Also gives notes of what was done."""
    report(_STAGE)
    result = np.full(len(polygons), shapely.Polygon(), object)
    near = np.flatnonzero(
        shapely.intersects(shapely.envelope(site.area), shapely.envelope(polygons))
    )
    whole, notes = valid_areas(polygons[near])
    clipped = whole.copy()
    for row in np.flatnonzero(~shapely.contains(site.area, whole)):
        clipped[row] = _areas_in(shapely.intersection(whole[row], site.area))
    is_inside = shapely.area(clipped) > site.rounding * shapely.length(clipped)
    if not is_inside.any():
        return result, notes
    near, whole, clipped = near[is_inside], whole[is_inside], clipped[is_inside]
    if overhanging := int((shapely.area(clipped) < (1 - 1e-6) * shapely.area(whole)).sum()):
        notes.append(f"Clipped {counted(overhanging, 'polygon')} to the outline.")
    report(_STAGE, 0.3)
    clipped, closing = _without_gaps(clipped, site)
    pieces = _pieces([site.rim, *shapely.boundary(clipped)], site)
    owners, overlapping = _owners(pieces, clipped, site)
    report(_STAGE, 0.6)
    result[near], simplifying = _simplified(pieces, owners, len(near), site)
    return result, notes + closing + overlapping + simplifying


def _without_gaps(polygons: Geometries, site: Site) -> tuple[Geometries, list[str]]:
    """Polygons grow into the slivers between them, and between them and the outline."""
    width, hair = GAPS_CLOSED * site.cell_size, 4 * site.rounding
    gaps = shapely.difference(site.area, shapely.union_all(polygons))
    opened = gaps.buffer(-width / 2, join_style="mitre").buffer(0.51 * width, join_style="mitre")
    slivers = shapely.get_parts(shapely.difference(gaps, opened))
    # The tip of a wide gap is short, or else is no sliver of its own.
    is_alone = ~shapely.dwithin(opened, slivers, hair)
    slivers = slivers[
        (is_alone | (shapely.length(slivers) > 20 * width)) & ~shapely.is_empty(slivers)
    ]
    if not len(slivers):
        return polygons, []
    grown, wider = polygons.copy(), shapely.buffer(slivers, hair, join_style="bevel")
    sliver, polygon = shapely.STRtree(polygons).query(wider, predicate="intersects")
    for row in np.unique(polygon):
        reach = shapely.intersection(
            shapely.union_all(wider[sliver[polygon == row]]),
            shapely.buffer(polygons[row], width, quad_segs=2),
        )
        grown[row] = _areas_in(shapely.union(polygons[row], reach))
    is_seen = shapely.area(slivers) > 100 * site.rounding * shapely.length(slivers)
    note = (
        f"Closed {counted(int(is_seen.sum()), 'gap')} narrower than {width:.3g}, with an area of "
        f"{shapely.area(slivers).sum():.3g}."
    )
    return grown, [note] if is_seen.any() else []


def _pieces(lines: list[shapely.Geometry], site: Site) -> Geometries:
    """Into which the lines divide the site."""
    noded = shapely.union_all(lines, grid_size=site.rounding)
    pieces = shapely.get_parts(shapely.polygonize([shapely.set_precision(noded, 0)]))
    return np.asarray(pieces[shapely.contains(site.area, shapely.point_on_surface(pieces))])


def _owners(
    pieces: Geometries, polygons: Geometries, site: Site
) -> tuple[list[_Owners], list[str]]:
    """A sliver that polygons share goes to the last of them."""
    inner = shapely.point_on_surface(pieces)
    lists: list[list[int]] = [[] for _ in pieces]
    for polygon, piece in shapely.STRtree(inner).query(polygons, predicate="intersects").T.tolist():
        lists[piece].append(polygon)
    owners = [tuple(sorted(own)) for own in lists]
    areas, spare = shapely.area(pieces), _MOST_LOST * shapely.area(polygons)
    shared = np.flatnonzero([len(own) > 1 for own in owners])
    is_sliver = shapely.is_empty(shapely.buffer(pieces[shared], -GAPS_CLOSED * site.cell_size / 2))
    for piece in shared[is_sliver]:
        losers = list(owners[piece][:-1])
        if (spare[losers] > areas[piece]).all():
            spare[losers] -= areas[piece]
            owners[piece] = owners[piece][-1:]
    if areas[shared].sum() <= 100 * site.rounding * shapely.length(pieces[shared]).sum():
        return owners, []
    return owners, [f"Polygons overlap on an area of {areas[shared].sum():.3g}; the later wins."]


def _borders(pieces: Geometries, labels: Ints) -> tuple[Geometries, shapely.Geometry]:
    """Between pieces with different labels, from junction to junction; and the rim of all."""
    rings, piece = shapely.get_rings(pieces, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    at = np.flatnonzero(np.diff(ring) == 0)
    ends = np.sort((points @ [1, 1j])[np.column_stack([at, at + 1])], axis=1)
    order = np.lexsort(ends.T[::-1])
    at, ends = at[order], ends[order]
    twins = np.flatnonzero((ends[1:] == ends[:-1]).all(axis=1))
    label = labels[piece[ring[at]]]

    def merged(starts: Ints) -> shapely.Geometry:
        segments = shapely.linestrings(points[np.column_stack([starts, starts + 1])])
        return shapely.line_merge(shapely.multilinestrings(segments)) if len(starts) else None

    inner = merged(at[twins[label[twins] != label[twins + 1]]])
    return shapely.get_parts(inner), merged(np.delete(at, [*twins, *(twins + 1)]))


def _simplified(
    pieces: Geometries, owners: list[_Owners], count: int, site: Site
) -> tuple[Geometries, list[str]]:
    numbers: dict[_Owners, int] = {}
    borders, rim = _borders(pieces, np.array([numbers.setdefault(o, len(numbers)) for o in owners]))
    exact = _joined(pieces, owners, count)
    if not len(borders):
        return exact, []
    tree, areas = shapely.STRtree(pieces), shapely.area(exact)
    tolerances: Floats = np.zeros(len(borders))
    is_redone: Bools = np.ones(len(borders), bool)
    for share in _REFINEMENTS:
        tolerances[is_redone] = share * SIMPLIFIED * site.cell_size
        simpler = simplified_borders(borders, tolerances)
        before, after = (int(shapely.get_num_points(own).sum()) for own in (borders, simpler))
        if after > 0.9 * before:  # too little gain for moving a user's lines
            break
        new = _pieces([rim, *simpler], site)
        inner = shapely.point_on_surface(new)
        found = tree.query_nearest(inner, all_matches=False)[1]
        polygons = _joined(new, [owners[piece] for piece in found], count)
        is_off = np.abs(shapely.area(polygons) - areas) > _AREA_TOLERANCE * areas
        if not is_off.any():
            note = simplified_note(before, after, SIMPLIFIED, site.cell_size)
            return polygons, [f"{note}, keeping each polygon's area."]
        is_redone = shapely.dwithin(shapely.union_all(exact[is_off]), borders, site.rounding)
    return exact, []


def _joined(pieces: Geometries, owners: list[_Owners], count: int) -> Geometries:
    members = defaultdict(list)
    for piece, own in zip(pieces, owners, strict=True):
        for polygon in own:
            members[polygon].append(piece)
    return np.array([shapely.union_all([shapely.Polygon(), *members[n]]) for n in range(count)])
