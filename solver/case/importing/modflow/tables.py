"""A package's entries, which come and go, as tables with one column for each cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.formats.modflow.stresses import Entries
from solver.limits import require_memory

_COPIES = 5  # of a table, while it is turned into terms


@dataclass(frozen=True, eq=False)
class Table:
    times: list[float]
    nodes: Ints  # ascending: all that have an entry at some time
    is_on: Bools  # (times, nodes)
    columns: Mapping[str, Floats]  # (times, nodes), and 0 where there is no entry

    def held(self, column: str) -> Floats:
        """Where there is no entry, the last value or else the first, so that a level stays one."""
        rows = np.where(self.is_on, np.arange(len(self.times))[:, None], self.is_on.argmax(axis=0))
        return np.take_along_axis(self.columns[column], np.maximum.accumulate(rows), axis=0)


def tables_of(name: str, history: Sequence[Entries]) -> list[Table]:
    """The first has each cell's first entry, the second has its second, and so on."""
    ranks = [_ranks(entries.nodes) for entries in history]
    tables = []
    for rank in range(1 + max(int(own.max(initial=-1)) for own in ranks)):
        chosen = [(entries, own == rank) for entries, own in zip(history, ranks, strict=True)]
        nodes = np.unique(np.concatenate([entries.nodes[mask] for entries, mask in chosen]))
        shape = len(history), len(nodes)
        needed = 8.0 * _COPIES * len(history[0].columns) * shape[0] * shape[1]
        require_memory(needed, name, f"{shape[1]:,} cells at {shape[0]:,} times")
        is_on = np.zeros(shape, bool)
        columns: dict[str, Floats] = {column: np.zeros(shape) for column in history[0].columns}
        for row, (entries, mask) in enumerate(chosen):
            at = np.searchsorted(nodes, entries.nodes[mask])
            is_on[row, at] = True
            for column, values in entries.columns.items():
                columns[column][row, at] = values[mask]
        tables.append(Table([entries.start for entries in history], nodes, is_on, columns))
    return tables


def _ranks(nodes: Ints) -> Ints:
    """How many earlier entries each one's cell has."""
    order = np.argsort(nodes, kind="stable")
    ranks = np.empty(len(nodes), np.int64)
    ranks[order] = np.arange(len(nodes)) - np.searchsorted(nodes[order], nodes[order])
    return ranks


def subset(entries: Entries, mask: Bools) -> Entries:
    columns = {column: values[mask] for column, values in entries.columns.items()}
    return Entries(entries.start, entries.nodes[mask], columns)


def merged(entries: Entries, summed: str, averaged: str = "", alike: str = "") -> Entries:
    """One entry for those of a cell that agree in `alike`. The mean is weighted by `summed`."""
    if len(np.unique(entries.nodes)) == len(entries.nodes):
        return entries
    keys = np.column_stack([entries.nodes, entries.columns[alike] if alike else entries.nodes])
    _, firsts, sets = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    sets, weights = sets.ravel(), entries.columns[summed]
    columns = {column: values[firsts] for column, values in entries.columns.items()}
    total = columns[summed] = np.asarray(np.bincount(sets, weights), float)
    if averaged:  # as a change from the least, which rounding then cannot undercut
        least = np.full(len(firsts), np.inf)
        np.minimum.at(least, sets, entries.columns[averaged])
        excess = np.bincount(sets, weights * (entries.columns[averaged] - least[sets]))
        columns[averaged] = least + excess / np.where(total > 0, total, 1)
    return Entries(entries.start, entries.nodes[firsts], columns)
