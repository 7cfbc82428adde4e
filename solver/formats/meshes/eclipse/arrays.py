"""A deck's cell arrays, as its keywords give and edit them in turn."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Bools, Floats
from solver.errors import counted
from solver.formats.meshes.eclipse import keywords
from solver.formats.meshes.eclipse.reservoir import Box, Shape
from solver.formats.meshes.eclipse.text import Record
from solver.formats.meshes.source import Malformed, quoted
from solver.limits import require_memory

# Of a transmissibility, only the factor by which it is edited is kept.
_ONE_BY_DEFAULT = keywords.ONE_BY_DEFAULT.union(keywords.TRANSMISSIBILITIES)
_BY_NUMBER: dict[str, Callable[[Floats, float], Floats | float]] = {
    **dict.fromkeys(("EQUALS", "EQUALREG"), lambda old, number: number),
    **dict.fromkeys(("ADD", "ADDREG"), np.add),
    **dict.fromkeys(("MULTIPLY", "MULTIREG"), np.multiply),
    "MINVALUE": np.maximum,
    "MAXVALUE": np.minimum,
}
# Of OPERATE: the new values from the old ones, another array's, and two numbers.
_FORMULAS: dict[str, Callable[[Floats, Floats, float, float], Floats]] = {
    "MULTA": lambda old, x, a, b: a * x + b,
    "POLY": lambda old, x, a, b: old + a * x**b,
    "SLOG": lambda old, x, a, b: 10 ** (a + b * x),
    "LOG10": lambda old, x, a, b: np.log10(x),
    "LOGE": lambda old, x, a, b: np.log(x),
    "INV": lambda old, x, a, b: 1 / x,
    "MULTX": lambda old, x, a, b: a * x,
    "ADDX": lambda old, x, a, b: a + x,
    "COPY": lambda old, x, a, b: x,
    "MAXLIM": lambda old, x, a, b: np.minimum(a, x),
    "MINLIM": lambda old, x, a, b: np.maximum(a, x),
    "MULTP": lambda old, x, a, b: a * x**b,
    "ABS": lambda old, x, a, b: np.abs(x),
    "MULTIPLY": lambda old, x, a, b: old * x,
}


class CellArrays:
    """Values that no keyword has given are NaN."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.values: dict[str, Floats] = {}
        self.whole: Box = (slice(0, shape[0]), slice(0, shape[1]), slice(0, shape[2]))
        self.box = self.whole  # of the last BOX
        self._last_box = self.whole  # of the last record of an edit

    @property
    def box_shape(self) -> tuple[int, ...]:
        return tuple(span.stop - span.start for span in self.box)

    @property
    def box_size(self) -> int:
        return int(np.prod(self.box_shape))

    def box_of(self, record: Record, first: int) -> Box:
        """From six of its items: the first and the last i, j and k."""
        spans = []
        for axis, (letter, size) in enumerate(zip("ijk", self.shape[::-1], strict=True)):
            default = self.box[2 - axis]
            low = record.whole(first + 2 * axis, default.start + 1)
            high = record.whole(first + 2 * axis + 1, default.stop)
            if not 1 <= low <= high <= size:
                cause = (
                    f"{record.keyword} has {letter} from {low} to {high}, not within 1 to {size}"
                )
                raise record.place.error(cause)
            spans.append(slice(low - 1, high))
        return spans[2], spans[1], spans[0]

    def give(self, name: str, values: Floats) -> None:
        """To the cells of the box. The sizes of blocks may stop after any layer."""
        count, per_layer = self.box_size, self.box_size // self.box_shape[0]
        if name in keywords.BLOCK_SIZES and 0 < len(values) < count and not len(values) % per_layer:
            values = np.pad(values, (0, count - len(values)), constant_values=np.nan)
        if len(values) != count:
            of = "" if self.box == self.whole else " for its BOX"
            raise Malformed(f"{name} needs {count:,} values{of}, but has {len(values):,}")
        values = values.reshape(self.box_shape)
        np.copyto(self._array(name)[self.box], values, where=~np.isnan(values))

    def start_edit(self) -> None:
        self._last_box = self.box

    def can_edit(self, record: Record) -> bool:
        """Whether the array that it takes its values from has any."""
        if record.keyword.startswith("EQUAL"):
            return record.word(0) not in ("PORV", "DEPTH")
        return self._has(record.word({"OPERATE": 8, "OPERATER": 3}.get(record.keyword, 0)))

    def edit(self, record: Record, regions: str) -> None:
        """Apply a record of one of `keywords.EDITS`. `regions` is the array meant by default."""
        keyword, target = record.keyword, self._array(edited_name(record))
        if keyword in ("OPERATE", "OPERATER"):
            self._operate(record, target)
        elif keyword == "COPYBOX":
            source, cells = target[self.box_of(record, 1)], self.box_of(record, 7)
            if source.shape != target[cells].shape:
                raise record.place.error("the two boxes of COPYBOX differ in size")
            target[cells] = source.copy()
        else:
            chosen: Box | Bools
            if keyword.endswith("REG"):
                regions = regions if self._has(regions) else "MULTNUM"
                array = keywords.REGIONS.get(record.word(3, "?")[0], regions)
                chosen = self._known(array, record) == record.whole(2)
            else:
                chosen = self._edit_box(record, 2)
            if keyword.startswith("COPY"):
                target[chosen] = self._known(record.word(0), record)[chosen]
                return
            if not keyword.startswith("EQUAL"):
                self._known(record.word(0), record)
            target[chosen] = _BY_NUMBER[keyword](target[chosen], record.number(1))

    def _operate(self, record: Record, target: Floats) -> None:
        chosen: Box | Bools
        if record.keyword == "OPERATE":
            chosen, at = self._edit_box(record, 1), 7
        else:
            chosen, at = self._known(record.word(6, "OPERNUM"), record) == record.whole(1), 2
        if (name := record.word(at)) not in _FORMULAS:
            raise record.place.error(f"{record.keyword} has no operation {quoted(name)}")
        x = self._known(record.word(at + 1), record)[chosen]
        numbers = record.number(at + 2, 0), record.number(at + 3, 0)
        values = _FORMULAS[name](target[chosen], x, *numbers)
        target[chosen] = np.where(np.isinf(values), np.nan, values)

    def _edit_box(self, record: Record, first: int) -> Box:
        if record.gives_any(first, 6):
            self._last_box = self.box_of(record, first)
        return self._last_box

    def _array(self, name: str) -> Floats:
        name = keywords.OTHER_NAMES.get(name, name)
        if name not in self.values:
            require_memory(16 * float(np.prod(self.shape)), "mesh", f"the array {name}")
            default = 1.0 if name in _ONE_BY_DEFAULT else np.nan
            self.values[name] = np.full(self.shape, default)
        return self.values[name]

    def _has(self, name: str) -> bool:
        values = self.values.get(keywords.OTHER_NAMES.get(name, name))
        if values is None:
            return name in _ONE_BY_DEFAULT
        return not np.isnan(values.flat[0]) or not np.isnan(values).all()

    def _known(self, name: str, record: Record) -> Floats:
        if not self._has(name):
            raise record.place.error(f"{record.keyword} uses {quoted(name)} before it is given")
        return self._array(name)

    def fill_downwards(self) -> list[str]:
        """Some arrays need be given for the top layer only. Returns notes."""
        notes, is_active = [], self.values.get("ACTNUM", np.ones(self.shape)) > 0
        for name in keywords.AS_ABOVE_BY_DEFAULT:
            if name in self.values and (is_missing := np.isnan(values := self.values[name])).any():
                for k in range(1, self.shape[0]):
                    np.copyto(values[k], values[k - 1], where=is_missing[k])
                if count := int((is_missing & is_active & ~np.isnan(values)).sum()):
                    notes.append(f"Took {name} from the layer above in {counted(count, 'cell')}.")
        return notes


def edited_name(record: Record) -> str:
    return record.word(1 if record.keyword in ("COPY", "COPYREG") else 0)
