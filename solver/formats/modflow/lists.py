"""MODFLOW's lists: for each entry a cell, some values and perhaps a name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import InputError
from solver.formats.meshes.source import quoted
from solver.formats.modflow.grid import Grid
from solver.formats.modflow.series import Series
from solver.formats.modflow.text import Block, Folder, Line, bytes_of, lines_of, number_in


@dataclass(frozen=True, eq=False)
class Link:
    """Some entries of one column take their values from a series."""

    series: Series
    column: int
    rows: Ints | slice


@dataclass(frozen=True, eq=False)
class Rows:
    nodes: Ints  # (entries, cells of an entry)
    values: Floats  # (entries, columns)
    lines: Sequence[Line]  # of each entry; or one that stands for them all
    links: Sequence[Link] = ()
    names: Mapping[str, list[int]] = field(default_factory=dict)  # the entries of each BOUNDNAME

    def line_of(self, entry: int) -> Line:
        return self.lines[entry if len(self.lines) == len(self.nodes) else 0]

    def in_step(self, start: float, end: float) -> Floats:
        values = self.values.copy()
        for link in self.links:
            values[link.rows, link.column] = link.series.in_step(start, end)
        return values


@dataclass(frozen=True, eq=False)
class ListReader:
    folder: Folder
    grid: Grid
    columns: Sequence[str]  # of the values
    series: Mapping[str, Series] = field(default_factory=dict)
    has_names: bool = False
    cells: int = 1  # in each entry

    @property
    def _indices(self) -> int:
        return self.cells * len(self.grid.shape)

    def read(self, block: Block) -> Rows:
        lines: list[Line] = []
        for line in block.lines:
            if line.text[0] not in "oO" or line.keyword != "OPEN/CLOSE":
                lines.append(line)
            elif not line.has("(BINARY)"):
                lines += lines_of(self.folder.named_by(line, 1))
            elif len(block.lines) == 1:
                return self._binary(line)
            else:
                raise line.error("a binary list must be alone in its block")
        width = self._indices + len(self.columns)
        words = [line.words for line in lines]
        links: list[Link] = []
        try:
            table = np.array([own[:width] for own in words], float).reshape(len(words), width)
        except ValueError:
            table = np.full((len(words), width), np.nan)
        if not np.isfinite(table).all():
            table, links = self._word_by_word(lines, words)
        names: dict[str, list[int]] = {}
        for entry, own in enumerate(words if self.has_names else ()):
            if len(own) > width and own[width].strip():
                names.setdefault(own[width].strip(), []).append(entry)
        nodes = self._nodes(table[:, : self._indices], lines)
        return Rows(nodes, table[:, self._indices :], lines, links, names)

    def _word_by_word(self, lines: list[Line], words: list[list[str]]) -> tuple[Floats, list[Link]]:
        """The slow way, which finds a fault's line, and takes Fortran's numbers and series."""
        titles = ["a number of the cell"] * self._indices + list(self.columns)
        table = np.zeros((len(lines), len(titles)))
        linked: dict[tuple[str, int], list[int]] = {}
        for entry, (line, own) in enumerate(zip(lines, words, strict=True)):
            line.word(min(len(own), len(titles) - 1), titles[min(len(own), len(titles) - 1)])
            for at, (title, word) in enumerate(zip(titles, own, strict=False)):
                if (value := number_in(word)) is not None:
                    table[entry, at] = value
                elif at >= self._indices and word.upper() in self.series:
                    linked.setdefault((word.upper(), at - self._indices), []).append(entry)
                else:
                    wanted = "a number or a series" if self.series else "a number"
                    raise line.error(f"{title} must be {wanted}, not {quoted(word)}")
        links = [Link(self.series[name], at, np.array(rows)) for (name, at), rows in linked.items()]
        return table, links

    def _binary(self, line: Line) -> Rows:
        path = self.folder.named_by(line, 1)
        layout = np.dtype([("cell", "<i4", self._indices), ("values", "<f8", (len(self.columns),))])
        if len(data := bytes_of(path)) % layout.itemsize:
            cause = f"it is cut short or damaged: an entry has {layout.itemsize} bytes"
            raise InputError(str(path), cause)
        records = np.frombuffer(data, layout)
        if not np.isfinite(records["values"]).all():
            raise InputError(str(path), "its values are not all finite")
        nodes = self._nodes(records["cell"], [line] * len(records))
        return Rows(nodes, records["values"].astype(float), [line])

    def _nodes(self, indices: Floats, lines: list[Line]) -> Ints:
        shape = self.grid.shape
        indices = indices.reshape(-1, len(shape))
        is_wrong = ((indices < 1) | (indices > shape) | (indices % 1 != 0)).any(axis=1)
        if is_wrong.any():
            at = int(is_wrong.argmax())
            cell, size = ",".join(f"{x:g}" for x in indices[at]), " × ".join(map(str, shape))
            raise lines[at // self.cells].error(f"the grid of {size} has no cell ({cell})")
        nodes = np.ravel_multi_index(tuple(indices.T.astype(np.int64) - 1), shape)
        return np.reshape(nodes, (-1, self.cells))
