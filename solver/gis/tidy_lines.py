"""Fit lines to a site: lay them on the outline, simplify them, and join ends that stop short."""

import numpy as np
import shapely
from shapely.ops import substring

from solver.arrays import Floats, lengths
from solver.errors import counted
from solver.gis.layer import Geometries
from solver.gis.site import ENDS_SNAPPED, GAPS_CLOSED, SIMPLIFIED, Site, simplified_note
from solver.progress import report

_MOST_SHORTENED = 0.005  # conductances are per unit of length
_SHORTEST_STRETCH = 10  # times the reach: a line that only crosses the outline follows it for less


def tidied_lines(lines: Geometries, site: Site) -> tuple[Geometries, list[str]]:
    """Those that miss the site come back empty. Also gives notes of what was done."""
    report("Tidying a layer")
    reach, notes = GAPS_CLOSED * site.cell_size, []
    parts, owners = _parts_near(lines, site, reach)
    rows, moved = [], 0.0  # each row is a part, its owner, and whether it lies on the outline
    for part, owner, is_near in zip(
        parts, owners, shapely.dwithin(site.rim, parts, reach), strict=True
    ):
        free, laid, gap = (
            _split(part, site, reach, _SHORTEST_STRETCH) if is_near else ([part], [], 0)
        )
        rows += [(own, owner, False) for own in free] + [(own, owner, True) for own in laid]
        moved = max(moved, gap)
    if moved > 100 * site.rounding:
        notes.append(f"Moved lines that follow the outline onto it, by up to {moved:.3g}.")
    if not rows:
        return _gathered(parts, owners, len(lines)), notes
    parts, owners, is_laid = (np.array(own) for own in zip(*rows, strict=True))
    inside = shapely.length(parts)
    crossing = ~is_laid & ~shapely.contains(site.area, parts)
    inside[crossing] = shapely.length(shapely.intersection(parts[crossing], site.area))
    if (outside := shapely.length(parts).sum() - inside.sum()) > reach:
        notes.append(
            f"Clipped the lines to the outline, which took {outside:.3g} off their length."
        )
    parts, owners, is_laid = (own[inside > site.rounding] for own in (parts, owners, is_laid))
    simpler = parts.copy()
    simpler[~is_laid], simplifying = _simplified(parts[~is_laid], site)
    simpler, snapping = _with_ends_snapped(parts, simpler, site)
    return _gathered(simpler, owners, len(lines)), notes + simplifying + snapping


def lines_on_outline(lines: Geometries, site: Site) -> tuple[Geometries, list[str]]:
    """The stretches of the outline that lines were drawn along, as for a boundary condition."""
    reach = max(site.cell_size, 0.01 * site.extent)
    parts, owners = _parts_near(lines, site, reach)
    found = [_split(part, site, reach, 0) for part in parts]
    laid = np.array([stretch for _, own, _ in found for stretch in own], object)
    moved = max((gap for *_, gap in found), default=0)
    notes = [f"Moved its lines onto the outline, by up to {moved:.3g}."]
    if far := sum(part.length for free, *_ in found for part in free):
        notes.append(f"Left out a length of {far:.3g} that is over {reach:.3g} from the outline.")
    owners = np.repeat(owners, [len(own) for _, own, _ in found])
    return _gathered(laid, owners, len(lines)), notes[moved <= 100 * site.rounding :]


def _parts_near(lines: Geometries, site: Site, reach: float) -> tuple[Geometries, np.ndarray]:
    members, owners = shapely.get_parts(lines, return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)
    is_near = (shapely.length(parts) > 0) & shapely.dwithin(site.area, parts, reach)
    return shapely.remove_repeated_points(parts[is_near]), owners[member][is_near]


def _gathered(parts: Geometries, owners: np.ndarray, count: int) -> Geometries:
    result = np.full(count, shapely.MultiLineString(), object)
    order = np.argsort(owners, kind="stable")
    if len(parts):
        shapely.multilinestrings(parts[order], indices=owners[order], out=result)
    return result


def _split(
    line: shapely.LineString, site: Site, reach: float, shortest: float
) -> tuple[list[shapely.LineString], list[shapely.LineString], float]:
    """Its free parts, the stretches of the outline that the rest follow, and the widest gap."""
    step = max(reach / 2, line.length / 200_000)
    corners = shapely.get_coordinates(line)
    points = shapely.get_coordinates(shapely.segmentize(line, step))
    is_corner = np.isin(points @ [1, 1j], corners @ [1, 1j])
    spots, rings = shapely.points(points), shapely.get_parts(site.rim)
    near = np.flatnonzero(shapely.dwithin(site.rim, spots, reach))
    ring_of = np.full(len(points), -1)
    ring_of[near] = shapely.STRtree(rings).nearest(spots[near])
    free, laid, gap = [], [], 0.0
    start = 0  # of the free part that is under way
    lead: Floats = np.zeros((0, 2))
    for run in np.split(np.arange(len(points)), np.flatnonzero(np.diff(ring_of)) + 1):
        length = lengths(np.diff(points[run], axis=0)).sum()
        if ring_of[run[0]] < 0 or length <= shortest * reach:
            continue
        ring = rings[ring_of[run[0]]]
        along = np.unwrap(shapely.line_locate_point(ring, spots[run]), period=ring.length)
        if not 0.3 * length < abs(along[-1] - along[0]) < 3 * length:  # it crosses, or jumps a bay
            continue
        stretch = _stretch(ring, along[0], along[-1], site.rounding)
        gap = max(gap, float(np.median(shapely.distance(ring, spots[run][:: len(run) // 50 + 1]))))
        if run[0] > 0:
            between = points[start : run[0]][is_corner[start : run[0]]]
            free.append(shapely.LineString(np.vstack([lead, between, stretch[:1]])))
        laid.append(shapely.LineString(stretch))
        start, lead = run[-1] + 1, stretch[-1:]
    if start < len(points):
        free.append(shapely.LineString(np.vstack([lead, points[start:][is_corner[start:]]])))
    return free, laid, gap


def _stretch(ring: shapely.LineString, start: float, stop: float, rounding: float) -> Floats:
    """Between two distances along it, which may go either way and past its first point."""
    corners = shapely.get_coordinates(ring)
    along = np.append(0, np.cumsum(lengths(np.diff(corners, axis=0))))
    laps = (along[:-1] + along[-1] * np.arange(-2, 3)[:, None]).ravel()
    between = laps[(laps > min(start, stop) + rounding) & (laps < max(start, stop) - rounding)]
    places = np.array([start, *(between if start < stop else between[::-1]), stop]) % along[-1]
    return np.column_stack([np.interp(places, along, x) for x in corners.T])


def _simplified(parts: Geometries, site: Site) -> tuple[Geometries, list[str]]:
    simpler, is_redone = parts.copy(), np.ones(len(parts), bool)
    for share in (1, 1 / 2, 1 / 4, 1 / 8):
        tolerance = share * SIMPLIFIED * site.cell_size
        simpler[is_redone] = shapely.simplify(parts[is_redone], tolerance)
        is_redone = shapely.length(simpler) < (1 - _MOST_SHORTENED) * shapely.length(parts)
    before, after = (int(shapely.get_num_points(own).sum()) for own in (parts, simpler))
    if after >= 0.9 * before:  # too little gain for moving a user's lines
        return parts, []
    shorter = 1 - shapely.length(simpler).sum() / shapely.length(parts).sum()
    note = simplified_note(before, after, SIMPLIFIED, site.cell_size)
    return simpler, [f"{note}; the lines are {max(shorter, 0):.2%} shorter."]


def _with_ends_snapped(
    given: Geometries, simpler: Geometries, site: Site
) -> tuple[Geometries, list[str]]:
    """Ends are judged by the lines as `given`, and joined to the `simpler` ones."""
    reach, hair = ENDS_SNAPPED * site.cell_size, 100 * site.rounding
    tree = shapely.STRtree([*given, site.rim])
    targets, gaps = np.array([*simpler, site.rim]), []
    for side in (0, -1):
        ends = shapely.get_point(given, side)
        line, other = tree.query(ends, predicate="dwithin", distance=reach)
        distances = shapely.distance(ends[line], tree.geometries[other])
        order = np.lexsort((distances, line))
        order = order[line[order] != other[order]]
        for at in order[np.unique(line[order], return_index=True)[1]]:
            row, target, end = line[at], targets[other[at]], ends[line[at]]
            if end.distance(target) <= hair or given[row].is_closed or not site.area.contains(end):
                continue
            forward = targets[row] if side else targets[row].reverse()
            if (joined := _ending_on(forward, target, reach)) is not None:
                targets[row] = joined if side else joined.reverse()
                gaps.append(distances[at])
    parts = targets[:-1]
    misses = shapely.distance(shapely.get_point(parts, 0), shapely.get_point(parts, -1))
    for row in np.flatnonzero(
        (misses > hair) & (misses < reach) & (shapely.length(parts) > 10 * reach)
    ):
        parts[row] = shapely.LineString([*parts[row].coords, parts[row].coords[0]])
        gaps.append(misses[row])
    gaps = [gap for gap in gaps if gap > hair]
    if not gaps:
        return parts, []
    ends_of = counted(len(gaps), "end")
    return parts, [f"Snapped {ends_of} to a line or the outline, by up to {max(gaps):.3g}."]


def _ending_on(
    line: shapely.LineString, target: shapely.Geometry, reach: float
) -> shapely.LineString | None:
    """Trimmed where it overshoots the target, or else extended. None if it runs beside it."""
    if line.length <= 4 * reach:
        return None
    tail = substring(line, line.length - 2 * reach, line.length)
    crossings = shapely.points(shapely.get_coordinates(shapely.intersection(tail, target)))
    if len(crossings):
        return substring(line, 0, line.length - 2 * reach + tail.project(crossings).max())
    end = shapely.get_point(line, -1)
    if line.interpolate(-4 * reach).distance(target) < 1.2 * end.distance(target):
        return None
    return shapely.LineString([*line.coords, shapely.shortest_line(end, target).coords[1]])
