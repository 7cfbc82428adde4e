"""Follow paths inside fractures, whose porosity is 1.

A fracture is a thin layer. A path in it has a *depth*, from 0 at the face's first cell to 1 at its
second. It moves along the layer with the fracture's flow, and across it with a velocity that runs
linearly from what one side brings to what the other takes, as in Pollock's method. It leaves on
reaching a side. So the share of paths that take any way is that way's share of the flow.
"""

from dataclasses import dataclass

import numpy as np

from solver.analysis.fracture_pieces import Junctions, band_width, fracture_pieces
from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths
from solver.mesh.graphs import near_pairs
from solver.method.normal_velocity import NormalVelocity
from solver.method.quadrature import rule_on
from solver.method.solution import Solution

_ON_SIDE = 1e-10  # in barycentric coordinates and in depth


@dataclass(frozen=True, eq=False)
class InFractures:
    """Some paths, by their numbers."""

    paths: Ints
    pieces: Ints
    points: Floats  # (n, dim), relative to the mesh's origin
    depths: Floats

    def take(self, some: Bools) -> "InFractures":
        return InFractures(*(values[some] for values in vars(self).values()))

    @staticmethod
    def joined(parts: list["InFractures"]) -> "InFractures":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return InFractures(*map(np.concatenate, columns))


def deepest(candidates: Ragged, depths: Floats) -> Ints:
    """Of each row, the candidate with the greatest of `depths`, which has one entry for each."""
    return candidates.values[np.lexsort((-depths, candidates.rows))[candidates.offsets[:-1]]]


def _grown(rate: Floats, time: Floats) -> Floats:
    """How far a unit speed goes in a time, if it grows exponentially at a rate."""
    exponent = np.clip(rate * time, -700, 700)
    return time * np.divide(
        np.expm1(exponent), exponent, out=np.ones(len(time)), where=exponent != 0
    )


def _time_to_grow(rate: Floats, distance: Floats) -> Floats:
    """The inverse of `_grown`. It is infinite for a distance that is never reached."""
    with np.errstate(all="ignore"):
        growth = rate * distance
        time = np.where(growth == 0, distance, np.log1p(growth) / rate)
    return np.where(np.isfinite(distance) & (growth > -1), time, np.inf)


class FractureTracer:
    def __init__(self, solution: Solution, sign: float) -> None:
        """`sign` is -1 to go backwards."""
        assert solution.fracture_flow is not None
        self._solution, self._flow, self._sign = solution, solution.fracture_flow, sign
        self.pieces = fracture_pieces(solution.mesh, self._flow)
        self._junctions = Junctions(solution.mesh, self._flow, self.pieces, sign)
        self._normal_velocity = NormalVelocity.of(solution)

    def starting(self, points: Floats) -> InFractures:
        """Those of the points that lie on a fracture, numbered by their place among them."""
        mesh, pieces = self._solution.mesh, self.pieces
        band, middles = band_width(mesh), pieces.corners.mean(axis=1)
        reach = lengths(pieces.corners - middles[:, None]).max(axis=1) + band
        piece, path = near_pairs(points, middles, reach)
        normals = mesh.face_normals[pieces.faces[piece]]
        heights = dots(points[path] - middles[piece], normals)
        inside = pieces.barycentric(piece, points[path]).min(axis=1, initial=1)
        is_on = (np.abs(heights) <= band / 2) & (inside > -1e-9)
        first = np.flatnonzero(is_on)[np.unique(path[is_on], return_index=True)[1]]
        feet = points[path] - heights[:, None] * normals
        return InFractures(path[first], piece[first], feet[first], 0.5 + heights[first] / band)

    def entering(self, paths: Ints, faces: Ints, points: Floats, depths: Floats) -> InFractures:
        tried = self.pieces.of_rows.take(np.searchsorted(self._flow.faces, faces))
        inside = self.pieces.barycentric(tried.values, points[tried.rows]).min(axis=1, initial=1)
        return InFractures(paths, deepest(tried, inside), points, depths)

    def _inflow(self, pieces: Ints, points: Floats) -> Floats:
        """(n, 2): the velocity into the fracture from each of its sides."""
        faces, u = self.pieces.faces[pieces], self._normal_velocity
        return self._sign * np.hstack([u.first.at(faces, points), -u.second.at(faces, points)])

    def are_leaving(self, now: InFractures) -> Bools:
        """Whether each has reached a side, and the rock there takes water."""
        is_at_side = np.column_stack([now.depths <= _ON_SIDE, now.depths >= 1 - _ON_SIDE])
        return np.asarray((is_at_side & (self._inflow(now.pieces, now.points) < 0)).any(axis=1))

    def step(self, now: InFractures) -> tuple[InFractures, Floats, Ints]:
        """Go to a side of the piece or of the fracture, and on into the next piece.

        Returns the paths; the time that each took, which is infinite if it is at rest; and the
        face by which it has left the domain, or -1.
        """
        pieces, at = self.pieces, now.pieces
        volumes = (now.points.shape[1] - 1) * pieces.measures[at] * pieces.apertures[at]
        outflow = self._sign * pieces.outflow[at] / volumes[:, None]
        velocity = np.einsum("ni,nid->nd", outflow, now.points[:, None] - pieces.corners[at])
        spreading = outflow.sum(axis=1)  # the path is straight, and its speed grows at this rate
        places = pieces.barycentric(at, now.points).clip(0)
        rates = np.einsum("nid,nd->ni", pieces.slopes[at], velocity)
        is_exit = (rates < 0) & (outflow > 0)
        distances = np.divide(places, -rates, out=np.full(rates.shape, np.inf), where=is_exit)
        to_side = _time_to_grow(spreading, distances.min(axis=1))
        # Towards a point of rest, go part of the way and look again.
        halfway = np.divide(-1, spreading, out=np.full(len(at), np.inf), where=spreading < 0)
        longest = np.where(np.isfinite(to_side), to_side, halfway)

        middle = now.points
        for _ in range(2):  # with the inflow here, and then with that in the middle of the step
            inflow = self._inflow(at, middle) / pieces.apertures[at, None]
            sinking, filling = inflow[:, 0] - inflow.sum(axis=1) * now.depths, -inflow.sum(axis=1)
            room = np.where(sinking > 0, 1 - now.depths, now.depths)
            is_free = (room > _ON_SIDE) & (sinking != 0)
            depth = np.divide(room, np.abs(sinking), out=np.full(len(at), np.inf), where=is_free)
            time = np.minimum(longest, _time_to_grow(filling, depth))
            taken = np.where(np.isfinite(time), time, 0)
            move = _grown(spreading, taken)[:, None] * velocity
            middle = now.points + move / 2
        depths = np.clip(now.depths + sinking * _grown(filling, taken), 0, 1)

        sides = np.where(np.isfinite(time) & (time == to_side), distances.argmin(axis=1), -1)
        beyond = np.where(sides > 0, pieces.neighbours[at, sides], at)
        outlets = np.full(len(at), -1)
        if len(at_joint := np.flatnonzero(sides == 0)):
            onward, depths[at_joint] = self._junctions.route(at[at_joint], depths[at_joint])
            beyond[at_joint[onward >= 0]] = onward[onward >= 0]
            out = at_joint[onward < 0]
            outlets[out] = self._flow.joint_faces[self._flow.joints.values[at[out]]]
        return InFractures(now.paths, beyond, now.points + move, depths), time, outlets

    def released(self, stuck: InFractures) -> InFractures:
        """Each put on the side of its face, at the point where the rock takes most.

        A face's flow is known as a whole, so it may gather a path at a point where none leaves.
        """
        mesh, count = self._solution.mesh, len(stuck.paths)
        faces = self.pieces.faces[stuck.pieces]
        x = rule_on(mesh.geometry.face_simplices, faces, 2 * self._solution.order + 1).x
        points = x.transpose(1, 2, 0)  # (paths, points, dim)
        inflow = self._inflow(np.repeat(stuck.pieces, x.shape[2]), points.reshape(-1, len(x)))
        best, side = np.divmod(inflow.reshape(count, -1).argmin(axis=1), 2)
        return self.entering(stuck.paths, faces, points[np.arange(count), best], side.astype(float))
