"""Number the free traces across the ranks, and pass values over the faces that two share."""

import numpy as np

from solver.arrays import Floats, Ints, Ragged, sum_by
from solver.cluster.piece import Piece
from solver.cluster.team import Team
from solver.method.backend import Array, Stiffness


def add_shared(team: Team, piece: Piece, values: Array, faces: Ints) -> Array:
    """With what the other rank has added, in the rows whose face, `faces[i]`, is shared.

    Both ranks number their faces in the order of the whole mesh, so such rows pair up in order.
    Rows of no face are the fractures' joints, which all ranks share.
    """
    rows = {
        rank: np.flatnonzero(np.isin(faces, shared)) for rank, shared in piece.shared_faces.items()
    }
    total = values.copy()
    for rank, theirs in team.swap({rank: values[at] for rank, at in rows.items()}).items():
        total[rows[rank]] += theirs
    if (is_joint := faces < 0).any():
        total[is_joint] = team.combined(values[is_joint])
    return total


class Unknowns:
    """Each rank's own free traces are numbered in one run, as PETSc wants its rows."""

    def __init__(self, team: Team, piece: Piece, stiffness: Stiffness) -> None:
        self._team, self._piece, self._traces = team, piece, stiffness.traces
        faces = stiffness.traces.faces
        self._owners = np.concatenate([piece.face_owners[faces[faces >= 0]], piece.joint_owners])
        own = np.flatnonzero(~stiffness.is_held & (self._owners == team.rank))
        # The traces of one face stay together, so that the smoother can take them as one block.
        blocks = np.where(faces[own] < 0, own, faces[own])
        self.own = own[np.argsort(blocks, kind="stable")]
        self.block_sizes = np.unique(blocks, return_counts=True)[1]  # in traces
        counts = team.everyones(len(self.own))
        self.first, self.total = sum(counts[: team.rank]), sum(counts)
        from_one = np.zeros(len(self._owners), np.int64)
        from_one[self.own] = self.first + 1 + np.arange(len(self.own))
        self.number = self._on_both_ranks(from_one) - 1  # (traces,); PETSc passes over the -1s

    def _on_both_ranks(self, values: Array) -> Array:
        return add_shared(self._team, self._piece, values, self._traces.faces)

    def row_widths(self, stiffness: Stiffness) -> tuple[Ints, Ints]:
        """At most how many of this rank's traces each own trace couples to, and how many others."""
        of_cells = self._piece.mesh.cell_faces.with_values(self._traces.of_cell_faces())
        of_terms = [Ragged.from_matrix(term.places) for term in stiffness.trace_terms]
        coupled = Ragged.stack([of_cells, *of_terms])
        coupled = coupled.where(self.number[coupled.values] >= 0)
        keys = coupled.rows * self._team.size + self._owners[coupled.values]
        _, alike, counts = np.unique(keys, return_inverse=True, return_counts=True)
        others = np.column_stack([counts[alike] - 1.0, coupled.sizes[coupled.rows] - counts[alike]])
        widths = self._on_both_ranks(sum_by(coupled.values, others, len(self.number)))
        near, far = widths[self.own].astype(np.int64).T
        return np.minimum(near + 1, len(self.own)), np.minimum(far, self.total - len(self.own))

    def on_traces(self, own_values: Floats) -> Floats:
        """(traces, moments), from (own traces, moments)."""
        values = np.zeros((len(self.number), own_values.shape[1]))
        values[self.own] = own_values
        return self._on_both_ranks(values)
