"""The ends of lines and surfaces at which the flow is singular, so that the mesh is graded there.

Shapes are relative to the mesh's origin.
"""

import numpy as np

from solver.arrays import Bools, Floats, Ints, cross_2d, dots, lengths
from solver.mesh.cut.segments import distance_to_segments, nearby_pairs
from solver.mesh.cut.shapes import snapping_distance
from solver.mesh.mesh import Mesh
from solver.problem.item_geometry import plane_of, segments_of
from solver.problem.on_shapes import TRACING_SLACK, in_area

_ALONG = 0.4  # the sine under which a line runs along the boundary, and does not meet it
_SHARP = 0.2  # the cosine of a turn, of about 80 degrees, past which a wall's corner is graded


class Outline:
    """The boundary of a mesh in plan: its faces in 2D, and its vertical ones in 3D."""

    def __init__(self, mesh: Mesh) -> None:
        geometry, faces = mesh.geometry, mesh.boundary_faces
        faces = faces[lengths(geometry.face_normals[faces, :2]) > 1 - 1e-9]
        along = geometry.face_normals[faces, 1::-1] * [-1, 1]
        loops, centres = mesh.face_points.take(faces), geometry.face_centroids[faces, :2]
        self.sides: Floats = np.zeros((0, 2, 2))
        if len(faces):
            arms = geometry.points[loops.values, :2] - centres[loops.rows]
            reach = (arms * along[loops.rows]).sum(axis=1)
            ends = np.column_stack(
                [loops.reduce(np.minimum, reach), loops.reduce(np.maximum, reach)]
            )
            self.sides = centres[:, None] + ends[..., None] * along[:, None]
        self.reach = snapping_distance(mesh)
        plan_area = np.ptp(mesh.bounds, axis=0)[:2].prod()
        self.cell_width = float(np.sqrt(plan_area / mesh.cell_count ** (2 / mesh.dimension)))
        self.step = 4 * self.cell_width

    def meet(self, tips: Floats, is_traced: Bools) -> tuple[Floats, Bools, Bools]:
        """The tips, moved onto the boundary where they touch it; whether they do; and whether
        their line runs along it there, with no corner at the tip.
        """
        sizes = lengths(self.sides[:, 1] - self.sides[:, 0])
        widest = max(self.reach, TRACING_SLACK * sizes.max(initial=0) * is_traced.any())
        tip, side = nearby_pairs(tips[:, [0, 0]], self.sides, widest, self.step)
        distance, share = distance_to_segments(tips[tip, 0], self.sides[side])
        allowed = np.maximum(self.reach, np.where(is_traced[tip], TRACING_SLACK * sizes[side], 0))
        near = np.flatnonzero(distance <= allowed)
        near = near[np.argsort(-distance[near], kind="stable")]  # the nearest is set last
        tip, side, share = tip[near], side[near], share[near]

        spans, arms = self.sides[side, 1] - self.sides[side, 0], tips[tip, 1] - tips[tip, 0]
        is_across = np.abs(cross_2d(spans, arms)) > _ALONG * sizes[side] * lengths(arms)
        moved = tips.copy()
        moved[tip, 0] = self.sides[side, 0] + share[:, None] * spans
        moved[tip, 1] = moved[tip, 0] + spans * np.sign((spans * arms).sum(axis=1))[:, None]
        touches = np.bincount(tip, minlength=len(tips)) > 0
        return moved, touches, touches & (np.bincount(tip, is_across, len(tips)) == 0)


def loose_ends(segments: Floats, laws: Ints, outline: Outline, *, with_bends: bool) -> Floats:
    """(n, 2, 2): each end of a segment that touches no other segment, then its other end.

    So is one where a single other segment goes on, under another law or round a sharp bend.
    """
    tips, count = np.concatenate([segments, segments[:, ::-1]]), max(1, len(segments))
    tip, other = nearby_pairs(tips[:, [0, 0]], segments, outline.reach, outline.step)
    tip, other = tip[tip % count != other], other[tip % count != other]
    touches = distance_to_segments(tips[tip, 0], segments[other])[0] <= outline.reach
    tip, other = tip[touches], other[touches]

    arms = segments[other] - tips[tip, :1]
    meets_end = lengths(arms).min(axis=1, initial=np.inf) <= outline.reach
    onward, back = arms.sum(axis=1), tips[tip, 1] - tips[tip, 0]
    is_bent = with_bends & (dots(onward, back) > -_SHARP * lengths(onward) * lengths(back))
    is_break = (
        meets_end & (np.bincount(tip)[tip] == 1) & (is_bent | (laws[tip % count] != laws[other]))
    )
    return np.delete(tips, tip[~is_break], axis=0)


def crossings(segments: Floats, others: Floats, outline: Outline) -> Floats:
    """(n, 2, 2): each point where a segment crosses or meets another, then one further along it."""
    own, other = nearby_pairs(segments, others, outline.reach, outline.step)
    start, span, across = segments[own, 0], np.diff(segments[own], axis=1)[:, 0], others[other]
    direction = across[:, 1] - across[:, 0]
    sines = cross_2d(span, direction)
    is_askew = np.abs(sines) > 1e-3 * lengths(span) * lengths(direction)
    shares = cross_2d(across[:, 0] - start, direction) / np.where(is_askew, sines, 1)
    points = start + shares.clip(0, 1)[:, None] * span
    meets = is_askew & (distance_to_segments(points, across)[0] <= outline.reach)
    return np.stack([points, points + span], axis=1)[meets]


def singular_tips(tips: Floats, outline: Outline, *, is_on_boundary: bool) -> Floats:
    """Those inside the domain, and those where a line along the boundary ends between corners."""
    moved, touches, runs_along = outline.meet(tips, np.full(len(tips), is_on_boundary))
    return moved[runs_along if is_on_boundary else runs_along | ~touches]


def free_rims(surfaces: list[list[Floats]], reach: float) -> Floats:
    """(n, 3, 3): the edges of flat polygons that lie on no other, each with a point inside."""
    rims, owners = [np.zeros((0, 3, 3))], [np.zeros(0, np.int64)]
    for number, rings in enumerate(surfaces):
        edges = np.concatenate([segments_of(ring, is_closed=True) for ring in rings])
        aside = 1e-3 * np.cross(np.cross(*plane_of(rings)[1]), edges[:, 1] - edges[:, 0])
        middles = edges.mean(axis=1)
        inward = np.where(_lies_in(rings, middles + aside, reach, 0)[:, None], aside, -aside)
        rims.append(np.concatenate([edges, (middles + inward)[:, None]], axis=1))
        owners.append(np.full(len(edges), number))
    found, owner = np.concatenate(rims), np.concatenate(owners)
    is_free = np.ones(len(found), bool)
    for number, rings in enumerate(surfaces):
        lies_in = _lies_in(rings, found[:, :2].reshape(-1, 3), reach, reach).reshape(-1, 2)
        is_free &= (owner == number) | ~lies_in.all(axis=1)
    return found[is_free]


def _lies_in(rings: list[Floats], points: Floats, reach: float, margin: float) -> Bools:
    centre, axes = plane_of(rings)
    flat = [(ring - centre) @ axes.T for ring in rings]
    is_level = np.abs((points - centre) @ np.cross(*axes)) <= reach
    return is_level & in_area(flat, (points - centre) @ axes.T, margin)
