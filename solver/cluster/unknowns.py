"""Number the free faces across the ranks, and pass values over the faces that two share."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints, sum_by
from solver.cluster.piece import Piece
from solver.cluster.team import Team
from solver.method.boundary import BoundaryData, Parts


def from_neighbours(team: Team, piece: Piece, values: np.ndarray) -> np.ndarray:
    """What the other rank has for each shared face, and zero on the rest."""
    theirs = np.zeros_like(values)
    parcels = team.swap({rank: values[faces] for rank, faces in piece.shared_faces.items()})
    for rank, parcel in parcels.items():
        theirs[piece.shared_faces[rank]] = parcel
    return theirs


@dataclass(frozen=True, eq=False)
class SharedParts(Parts):
    team: Team

    def across_pieces(self, per_part: Floats, combine: np.ufunc = np.add) -> Floats:
        return np.asarray(self.team.combined(per_part, combine))


def shared_parts(team: Team, piece: Piece, data: BoundaryData) -> SharedParts:
    mesh = piece.mesh
    of_face = np.empty(mesh.face_count, np.int64)
    of_face[mesh.cell_faces.values] = piece.part_of_cell[mesh.cell_faces.rows]
    anchors = team.combined(sum_by(of_face, data.anchored * 1.0, len(piece.first_faces)))
    return SharedParts(piece.part_of_cell, of_face, anchors == 0, team)


class Unknowns:
    """Each rank's own free faces are numbered in one run, as PETSc wants its rows."""

    def __init__(self, team: Team, piece: Piece, fixed: Bools) -> None:
        self._team, self._piece = team, piece
        self.free = np.flatnonzero(~fixed)
        self.own = np.flatnonzero(~fixed & (piece.face_owners == team.rank))
        counts = team.everyones(len(self.own))
        self.first, self.total = sum(counts[: team.rank]), sum(counts)
        from_one = np.zeros(len(fixed), np.int64)
        from_one[self.own] = self.first + 1 + np.arange(len(self.own))
        self.number = self._both_sides(from_one) - 1  # (faces,); PETSc passes over the -1s

    def _both_sides(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values + from_neighbours(self._team, self._piece, values))

    def row_widths(self) -> tuple[Ints, Ints]:
        """At most how many of this rank's faces each own face couples to, and how many others."""
        uses = self._piece.mesh.cell_faces
        uses = uses.where(self.number[uses.values] >= 0)
        keys = uses.rows * self._team.size + self._piece.face_owners[uses.values]
        _, alike, counts = np.unique(keys, return_inverse=True, return_counts=True)
        others = np.column_stack([counts[alike] - 1.0, uses.sizes[uses.rows] - counts[alike]])
        widths = self._both_sides(sum_by(uses.values, others, len(self.number)))
        near, far = widths[self.own].astype(np.int64).T
        return np.minimum(near + 1, len(self.own)), np.minimum(far, self.total - len(self.own))

    def values_on_faces(self, own_values: Floats) -> Floats:
        """(faces, moments), from (own faces, moments)."""
        values = np.zeros((len(self.number), own_values.shape[1]))
        values[self.own] = own_values
        return self._both_sides(values)
