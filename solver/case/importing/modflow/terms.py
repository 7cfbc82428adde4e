"""Turn a model's numbers into the values of a case: plain where they agree, else cell arrays."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.limits import require_memory

Term = float | str  # a number, or an expression

_MOST_SETS = 100  # in one expression
_MOST_SUMMANDS = 50_000  # in all those of one value, which the case's file must hold
_FEW_ARRAYS = 4
_COPIES = 3  # of the arrays, while the mesh is written or solved on


class Arrays:
    """Collects the mesh's cell arrays and groups."""

    def __init__(self, cell_count: int) -> None:
        self.cell_count = cell_count
        self.fields: dict[str, Floats] = {}
        self.groups: dict[str, Ints] = {}
        self.face_groups: dict[str, Ints] = {}

    def add(self, name: str, values: Floats, cells: Ints | slice = slice(None)) -> str:
        """An array that is 0 outside `cells`. Returns the name that it is given."""
        name = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
        while name in self.fields:
            name += "_b"
        self.fields[name] = np.zeros(self.cell_count)
        self.fields[name][cells] = values
        return name

    def term(self, name: str, values: Floats, cells: Ints | slice = slice(None)) -> Term:
        return float(values[0]) if (values == values[0]).all() else self.add(name, values, cells)

    def terms(self, name: str, table: Floats, cells: Ints) -> list[Term]:
        """One for each row of `table` (times, cells), with as few arrays as will do."""
        varying = {row.tobytes(): row for row in table if (row != row[0]).any()}
        if len(varying) > 1 and (found := self._by_sets(name, table, cells, len(varying))):
            return found
        needed = 8.0 * _COPIES * len(varying) * self.cell_count
        require_memory(needed, name, f"an array for each of {len(varying):,} times")
        names = {
            key: self.add(f"{name}_{number}" if len(varying) > 1 else name, row, cells)
            for number, (key, row) in enumerate(varying.items(), 1)
        }
        return [names.get(row.tobytes(), float(row[0])) for row in table]

    def _by_sets(self, name: str, table: Floats, cells: Ints, arrays: int) -> list[Term]:
        """Cells often fall into a few sets, in each of which all rise and fall in proportion."""
        peaks = table[np.abs(table).argmax(axis=0), np.arange(len(cells))]
        live = np.flatnonzero(peaks)
        shares = table[:, live] / peaks[live]
        _, firsts, sets = np.unique(
            shares.round(12) + 0.0, axis=1, return_index=True, return_inverse=True
        )
        most = min(_MOST_SETS, _MOST_SUMMANDS // len(table)) if arrays > _FEW_ARRAYS else 1
        if len(firsts) > max(most, 1):
            return []
        peak = self.add(name, peaks, cells)
        if len(firsts) == 1:
            return [
                f"{share:.14g}*{peak}" if share != 1 else peak for share in shares[:, firsts[0]]
            ]
        member = self.add(f"{name}_set", sets.ravel() + 1.0, cells[live])
        sums = [
            " + ".join(f"{x:.14g}*({member} == {at})" for at, x in enumerate(row, 1) if x)
            for row in shares[:, firsts]
        ]
        return [f"{peak}*({own})" if own else 0.0 for own in sums]


def written(template: str, *terms: Term) -> Term:
    """An expression such as "{} - {}", with its terms put in. The first may be a zero factor."""
    if template == "{}" or (terms[0] == 0 and template.startswith(("{}/", "{}*"))):
        return terms[0]
    return template.format(*map(_operand, terms))


def _operand(term: Term) -> str:
    text = term if isinstance(term, str) else f"{term:.15g}"
    is_plain = text.isidentifier() if isinstance(term, str) else term >= 0
    return text if is_plain else f"({text})"


def in_time(times: Sequence[float], template: str, *columns: Sequence[Term]) -> Any:
    """A value of the case, which steps only if and when it changes."""
    values = [written(template, *terms) for terms in zip(*columns, strict=True)]
    changes = [at for at, value in enumerate(values) if not at or value != values[at - 1]]
    if len(changes) == 1:
        return values[0]
    return {
        "times": tuple(times[at] for at in changes),
        "values": tuple(values[at] for at in changes),
    }
