"""A GRDECL file, or a deck up to the end of its GRID and EDIT sections."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from solver.formats.meshes.eclipse import faults, keywords
from solver.formats.meshes.eclipse.arrays import CellArrays, edited_name
from solver.formats.meshes.eclipse.egrid import import_arrays, read_geometry
from solver.formats.meshes.eclipse.geometry import Layout, value_count
from solver.formats.meshes.eclipse.reservoir import Reservoir, Rock, Shape, checked_shape
from solver.formats.meshes.eclipse.text import Record, Text
from solver.formats.meshes.includes import Includes
from solver.formats.meshes.source import Malformed, Source, left_out

_PINCH = 0.001  # its default thickness


def read_deck(source: Source) -> Reservoir:
    deck = _Deck(source)
    deck.read(Text(source.data, ""))
    return deck.reservoir()


class _Deck:
    def __init__(self, source: Source) -> None:
        self._includes = Includes(source)
        self._paths: dict[str, str] = {}
        self._section = "GRID"
        self._is_local = False  # inside a local grid, whose keywords are not the global one's
        self._layout, self._rock = Layout(), Rock()
        self._arrays: CellArrays | None = None
        self._regions = "FLUXNUM"  # the array that edits by region use by default
        # EDIT's multipliers act on top of GRID's, though within each the last one holds.
        self._grid_multipliers: dict[str, np.ndarray] = {}
        self._fault_records: list[tuple[str, str, float]] = []  # section, pattern, multiplier
        self._left_out: list[str] = []
        self._local_grids: list[str] = []

    def read(self, text: Text) -> None:
        for keyword in text.keywords():
            if keyword == "ENDINC":
                return
            if not (self._steer(text) or self._set(text) or self._fill(text)):
                self._pass(text)
            if self._section in keywords.LATER_SECTIONS:
                return

    def _steer(self, text: Text) -> bool:
        """Each of these three reads the keyword if it is one of its own, and says so."""
        keyword = text.keyword
        if keyword in keywords.LATER_SECTIONS or keyword in ("RUNSPEC", "GRID", "EDIT"):
            self._start_section(keyword)
        elif keyword == "INCLUDE":
            self._include(text.path_record())
        elif keyword == "PATHS":
            self._paths |= {record.text(0): record.text(1) for record in text.records(2)}
        elif keyword in ("SKIP", "SKIP100"):
            text.skip_past(b"ENDSKIP")
        elif keyword == "TITLE":
            text.skip_title()
        elif keyword in keywords.SILENT_RECORDS:
            text.record()
        elif keyword in keywords.LOCAL_GRIDS:
            self._is_local = True
            self._local_grids.append(text.record().text(0, keyword))
        elif keyword == "ENDFIN":
            self._is_local = False
        elif self._is_local:
            text.skip()
        elif keyword in keywords.REFUSED:
            raise text.place.error(f"{keyword}: {keywords.REFUSED[keyword]} are not supported")
        else:
            return False
        return True

    def _start_section(self, section: str) -> None:
        if (arrays := self._arrays) is not None:
            arrays.box = arrays.whole
            if section == "EDIT" and self._section != "EDIT":
                given = [
                    name for name in (*keywords.MULTIPLIERS, "MULTPV") if name in arrays.values
                ]
                self._grid_multipliers |= {name: arrays.values.pop(name) for name in given}
        self._section, self._is_local = section, False

    def _path(self, record: Record) -> str:
        return re.sub(r"\$([\w-]+)", lambda own: self._paths.get(own[1], own[0]), record.text(0))

    def _include(self, record: Record) -> None:
        name = self._path(record)
        if self._section == "EDIT" and not self._includes.has(name):
            self._rock.unsupported.append(f"EDIT's missing file {name}")
            return
        with self._includes.opened(name, record.place) as source:
            self.read(Text(source.data, source.path.name))

    @contextmanager
    def _binary_file(self, record: Record, *suffixes: str) -> Iterator[Source]:
        name = self._path(record)
        name = next(filter(self._includes.has, [name + end for end in ("", *suffixes)]), name)
        with self._includes.opened(name, record.place) as source:
            try:
                yield source
            except Malformed as error:
                raise record.place.error(f"in '{source.path.name}', {error}") from None

    def _set(self, text: Text) -> bool:
        keyword, layout = text.keyword, self._layout
        if keyword in keywords.UNIT_SYSTEMS:
            layout.deck_unit = keywords.UNIT_SYSTEMS[keyword]
        elif keyword in ("DIMENS", "SPECGRID"):
            record = text.short_record(5)
            sizes, count = [record.whole(at, 1) for at in range(3)], record.whole(3, 1)
            with record.place.blamed():
                if count > 1:
                    raise Malformed("grids of several reservoirs (NUMRES) are not supported")
                if record.word(4, "F").startswith("T"):
                    raise Malformed("radial grids are not supported")
                self._set_shape(checked_shape(*sizes))
        elif keyword == "GDFILE":
            with self._binary_file(text.path_record(), ".EGRID", ".FEGRID") as source:
                rock = Rock(notes=self._rock.notes)
                self._set_shape(read_geometry(source, layout, rock)).values.update(rock.arrays)
        elif keyword in keywords.MAP_SETTINGS:
            record = text.short_record(6 if keyword == "MAPAXES" else 2)
            items = [record.number(at) for at in range(6)] if keyword == "MAPAXES" else record.items
            with record.place.blamed():
                layout.place(keyword, items)
        elif keyword == "PINCH":
            record = text.short_record(5)
            layout.pinch = max(record.number(0, _PINCH), 0)
            self._rock.pinches_take_least = record.word(4, "TOP") == "ALL"
        elif keyword in ("MINPV", "MINPORV"):
            self._rock.least_pore_volume = text.short_record(1).number(0, 0)
            self._left_out.append(keyword)
        elif keyword == "GRIDOPTS":
            self._regions = "MULTNUM" if text.short_record(3).whole(1, 0) > 0 else "FLUXNUM"
        elif keyword == "NEWTRAN":
            layout.keeps_steps = True
        else:
            return False
        return True

    def _set_shape(self, shape: Shape) -> CellArrays:
        self._arrays = self._arrays or CellArrays(shape)
        if self._arrays.shape != shape:
            sizes = (" x ".join(map(str, own[::-1])) for own in (shape, self._arrays.shape))
            raise Malformed("the grid has {} cells here, but {} before".format(*sizes))
        return self._arrays

    def _cells(self, text: Text) -> CellArrays:
        if self._arrays is None:
            raise text.place.error(f"{text.keyword} comes before any SPECGRID or DIMENS")
        return self._arrays

    def _fill(self, text: Text) -> bool:
        keyword, rock = text.keyword, self._rock
        if keyword in keywords.GEOMETRY:
            shape = self._cells(text).shape
            values = text.values(value_count(keyword, shape))
            with text.place.blamed():
                self._layout.give(keyword, values, shape)
        elif keyword in keywords.ARRAYS:
            values = text.values(self._cells(text).box_size)
            with text.place.blamed():
                self._cells(text).give(keyword, values)
        elif keyword == "IMPORT":
            with self._binary_file(text.path_record()) as source:
                self._left_out += import_arrays(source, self._cells(text), self._layout, rock)
        elif keyword in ("BOX", "ENDBOX"):
            arrays = self._cells(text)
            arrays.box = arrays.whole
            if keyword == "BOX":
                arrays.box = arrays.box_of(text.short_record(6), 0)
        elif keyword in keywords.EDITS:
            self._edit(text, self._cells(text))
        elif keyword == "FAULTS":
            for record in text.records(8):
                part = faults.fault_part(record, self._cells(text))
                rock.faults.setdefault(record.text(0), []).append(part)
        elif keyword == "MULTFLT":
            for record in text.records(3):
                value = faults.multiplier(record, 1)
                self._fault_records.append((self._section, record.text(0), value))
        elif keyword == "EDITNNC":
            for record in text.records(14):
                pair = faults.cell_pair(record, self._cells(text).shape)
                before = rock.pair_multipliers.get(pair, 1.0)
                rock.pair_multipliers[pair] = before * faults.multiplier(record, 6)
        elif keyword == "MULTREGT":
            array = ""
            for record in text.records(6):
                rock.region_multipliers.append(faults.region_multiplier(record, array))
                array = rock.region_multipliers[-1].array
        else:
            return False
        return True

    def _edit(self, text: Text, arrays: CellArrays) -> None:
        arrays.start_edit()
        for record in text.records(13):
            name = edited_name(record)
            if name in keywords.GEOMETRY:
                raise record.place.error(f"{text.keyword} of {name} is not supported")
            is_factor = text.keyword in ("MULTIPLY", "MULTIREG") or (
                text.keyword in ("EQUALS", "EQUALREG") and record.number(1) == 0
            )
            if name in keywords.TRANSMISSIBILITIES and is_factor:
                arrays.edit(record, self._regions)
            elif name in keywords.UNSUPPORTED:
                self._rock.unsupported.append(name)
            elif name in keywords.ARRAYS or arrays.can_edit(record):
                arrays.edit(record, self._regions)
            else:  # such as PORV, which the simulator works out
                self._left_out.append(name)

    def _pass(self, text: Text) -> None:
        """Keep an unknown keyword if it is an array, and list it if not."""
        keyword, arrays = text.keyword, self._arrays
        if keyword in keywords.UNSUPPORTED:
            self._rock.unsupported.append(keyword)
        if keyword in keywords.KNOWN or arrays is None or self._section == "RUNSPEC":
            text.skip()
        elif (values := text.values_if_any(arrays.box_size)) is not None and keyword != "PORV":
            arrays.give(keyword, values)
            return
        is_told = keyword in keywords.SILENT or keyword in keywords.UNSUPPORTED
        if not is_told and self._section != "RUNSPEC":
            self._left_out.append(keyword)

    def reservoir(self) -> Reservoir:
        if (arrays := self._arrays) is None:
            raise Malformed("it has no SPECGRID or DIMENS, so it holds no Eclipse grid")
        rock = self._rock
        rock.notes += arrays.fill_downwards()
        for name, values in self._grid_multipliers.items():
            arrays.values[name] = values * arrays.values.get(name, 1.0)
        rock.arrays = arrays.values
        for name in keywords.TRANSMISSIBILITIES:
            if name in rock.arrays:
                rock.neighbour_multipliers[name] = rock.arrays.pop(name)
        rock.fault_multipliers = faults.multipliers_by_name(self._fault_records, rock)
        rock.notes += left_out("local grid", self._local_grids, "the host cells are used")
        rock.notes += left_out("keyword", self._left_out, most=100)
        if self._section in keywords.LATER_SECTIONS - {"END"}:
            rock.notes.append(f"Left out the sections from {self._section} on.")
        rock.unsupported = list(dict.fromkeys(rock.unsupported))
        return self._layout.reservoir(arrays.shape, rock)
