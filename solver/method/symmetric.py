"""A symmetric block matrix that stores one triangle, with its rows shared out among threads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Ints
from solver.progress import thread_count

_NUMBERS_PER_THREAD = 100_000  # with fewer, handing out the work costs more than it saves


def part_count(numbers: int) -> int:
    """How many threads a matrix of this many stored numbers can keep busy."""
    return max(1, min(thread_count(), numbers // _NUMBERS_PER_THREAD))


@dataclass(frozen=True, eq=False)
class SymmetricMatrix:
    """Its rows are some parts, of which no two touch, and then the separator that joins them.

    So threads can sweep the parts at once, and give what a single thread would.
    """

    diagonal: Floats  # (rows, moments, moments)
    starts: Ints  # (rows + 1,) of 32 bits: where each row's blocks begin
    columns: Ints  # (blocks,) of 32 bits, each less than its row; one may come twice
    blocks: Floats  # (blocks, moments, moments)
    bounds: tuple[int, ...]  # the first row of each part, and of the separator

    @property
    def rows(self) -> int:
        return len(self.diagonal)

    @property
    def moments(self) -> int:
        return int(self.diagonal.shape[1])

    @property
    def unknowns(self) -> int:
        return self.rows * self.moments

    @property
    def nonzeros(self) -> int:
        """In both triangles."""
        return self.diagonal.size + 2 * self.blocks.size

    def on_means(self) -> SymmetricMatrix:
        """The leading entry of each block."""
        diagonal, blocks = self.diagonal[:, :1, :1].copy(), self.blocks[:, :1, :1].copy()
        return SymmetricMatrix(diagonal, self.starts, self.columns, blocks, self.bounds)

    def pattern(self, values: np.ndarray) -> sparse.csr_array:
        """The stored triangle, with one of `values` for each block."""
        return sparse.csr_array((values, self.columns, self.starts), (self.rows, self.rows))

    def to_scipy(self) -> sparse.csr_array:
        shape, own = (self.unknowns,) * 2, np.arange(self.rows + 1)
        lower = sparse.bsr_array((self.blocks, self.columns, self.starts), shape).tocsr()
        diagonal = sparse.bsr_array((self.diagonal, own[:-1], own), shape).tocsr()
        return lower + lower.T + diagonal


def bounds_of(part: Ints, parts: int) -> tuple[int, ...]:
    """Of rows that are sorted by their `part`, which is `parts` in the separator."""
    return (0, *np.cumsum(np.bincount(part, minlength=parts))[:parts].tolist())
