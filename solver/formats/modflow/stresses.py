"""The packages that stress cells, CHD to EVT, and HFB: their entries through time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.errors import counted
from solver.formats.meshes.source import quoted
from solver.formats.modflow.arrays import Named, read_arrays
from solver.formats.modflow.grid import Grid
from solver.formats.modflow.lists import Link, ListReader, Rows
from solver.formats.modflow.periods import Periods
from solver.formats.modflow.series import NO_DATA, Series, read_series
from solver.formats.modflow.text import STAGE, Block, Folder, Line, Package
from solver.limits import require_memory
from solver.progress import report

COLUMNS = {
    "CHD": ("HEAD",),
    "WEL": ("Q",),
    "RCH": ("RECHARGE",),
    "RIV": ("STAGE", "COND", "RBOT"),
    "DRN": ("ELEV", "COND"),
    "GHB": ("BHEAD", "COND"),
    "EVT": ("SURFACE", "RATE", "DEPTH"),
    "HFB": ("HYDCHR",),
}
_MULTIPLIED = ("HEAD", "Q", "RECHARGE", "COND", "RATE")  # by AUXMULTNAME
_OPTIONS = (
    *("AUX", "AUXILIARY", "AUXMULTNAME", "BOUNDNAMES", "TS6", "TAS6", "FIXED_CELL"),
    *("READASARRAYS", "READARRAYGRID", "SURF_RATE_SPECIFIED", "DEV_NO_NEWTON"),
    *("AUTO_FLOW_REDUCE", "AUTO_FLOW_REDUCE_CSV", "FLOW_REDUCTION_LENGTH"),
    "MOVER",  # it does nothing without the package MVR, which is refused
)


@dataclass(frozen=True, eq=False)
class Entries:
    """What a package holds from `start` on. A cell may have several entries."""

    start: float
    nodes: Ints  # (entries,); for HFB (entries, 2)
    columns: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Stress:
    kind: str
    name: str
    path: Path
    options: Mapping[str, Line]
    history: list[Entries]  # the first starts at 0
    named_nodes: Mapping[str, Ints] = field(default_factory=dict)  # by BOUNDNAME


def read_stress(
    folder: Folder, path: Path, kind: str, name: str, grid: Grid, periods: Periods
) -> Stress:
    package = folder.package(path, ("OPTIONS", "DIMENSIONS", "PERIOD"))
    options = package.options(_OPTIONS)
    own = [*COLUMNS[kind], *_segment_columns(package, kind, options)]
    auxiliary = [
        word.upper()
        for line in package.lines("OPTIONS")
        if line.keyword in ("AUX", "AUXILIARY")
        for word in line.words[1:]
    ]
    multiplier = None
    if line := options.get("AUXMULTNAME"):
        if (wanted := line.word(1, "its name").upper()) not in auxiliary:
            raise line.error(f"{quoted(wanted)} is not among the AUXILIARY variables")
        multiplier = len(own) + auxiliary.index(wanted)
    by_period = _by_period(package, kind, options, [*own, *auxiliary], grid, periods)

    history: list[Entries] = []
    named: dict[str, list[Ints]] = {}
    idle = 0
    for rows, times in _in_force(by_period, periods):
        is_active = np.asarray(grid.is_active[rows.nodes].all(axis=1))
        if kind not in ("RCH", "EVT", "HFB"):  # those often cover the whole grid
            idle = max(idle, int((~is_active).sum()))
        nodes = rows.nodes[is_active] if kind == "HFB" else rows.nodes[is_active, 0]
        for bound, entries in rows.names.items():
            named.setdefault(bound, []).append(rows.nodes[entries, 0])
        require_memory(2.0 * rows.values.nbytes * len(times), str(path), "its data in time")
        for start, end in zip(times[:-1], times[1:], strict=True):
            report(STAGE, end / periods.end(), path.name)
            values = rows.in_step(start, end)
            columns = dict(zip(own, values.T, strict=False))
            for column in _MULTIPLIED if multiplier is not None else ():
                if column in columns:
                    columns[column] = columns[column] * values[:, multiplier]
            _check(rows, grid, columns, is_active)
            history.append(Entries(start, nodes, {c: v[is_active] for c, v in columns.items()}))
    if idle:
        folder.remarks.note(
            f"{name}: left out {counted(idle, 'entry', 'entries')} in inactive cells."
        )
    if not history or history[0].start > 0:
        none = np.zeros((0, 2) if kind == "HFB" else 0, np.int64)
        history.insert(0, Entries(0.0, none, dict.fromkeys(own, np.zeros(0))))
    names = {bound: np.unique(np.concatenate(lists)) for bound, lists in named.items()}
    return Stress(kind, name, path, options, history, names)


def _segment_columns(package: Package, kind: str, options: Mapping[str, Line]) -> list[str]:
    if kind != "EVT" or "READASARRAYS" in options:
        return []
    is_stated = "NSEG" in package.block("DIMENSIONS").by_keyword()
    joints = range(1, package.size("NSEG", 1000) if is_stated else 1)
    at_surface = ["PETM0"] if "SURF_RATE_SPECIFIED" in options else []
    return [*(f"PXDP{j}" for j in joints), *(f"PETM{j}" for j in joints), *at_surface]


def _by_period(
    package: Package,
    kind: str,
    options: Mapping[str, Line],
    columns: list[str],
    grid: Grid,
    periods: Periods,
) -> dict[int, Rows]:
    blocks, series = package.periods(len(periods)), read_series(package, grid.one_layer)
    if not package.all("PERIOD"):
        package.folder.remarks.note(f"{package.path.name} has no PERIOD block, so it does nothing.")
    if "READASARRAYS" in options:
        return _of_layers(package.folder, blocks, f"I{kind}", columns, series, grid)
    if "READARRAYGRID" in options:
        return {at: _of_grid(package.folder, block, columns, grid) for at, block in blocks.items()}
    package.block("DIMENSIONS")  # for its error, if the file stops short of it
    cells = 2 if kind == "HFB" else 1
    reader = ListReader(package.folder, grid, columns, series, "BOUNDNAMES" in options, cells)
    return {period: reader.read(block) for period, block in blocks.items()}


def _of_layers(
    folder: Folder,
    blocks: Mapping[int, Block],
    layer_name: str,
    columns: list[str],
    series: Mapping[str, Series],
    grid: Grid,
) -> dict[int, Rows]:
    """An array that a period leaves out stays as it was, and is 0 at first."""
    shapes = dict.fromkeys([layer_name, *columns], grid.one_layer)
    held: dict[str, Named] = {}
    by_period = {}
    for period, block in blocks.items():
        held |= read_arrays(folder, block, shapes)
        nodes: Ints = np.arange(grid.per_layer)
        if layers := held.get(layer_name):
            is_wrong = (layers.values < 1) | (layers.values > grid.shape[0])
            is_used = grid.is_active.reshape(-1, grid.per_layer).any(axis=0)
            if layers.series or (is_wrong & is_used).any():
                raise layers.line.error(f"{layer_name} must be from 1 to {grid.shape[0]}")
            nodes += grid.per_layer * np.where(is_wrong, 0, layers.values - 1).astype(np.int64)
        values, links = np.zeros((grid.per_layer, len(columns))), []
        for at, name in enumerate(columns):
            if (array := held.get(name)) is None:
                continue
            if array.series is None:
                values[:, at] = array.values
            elif array.series in series:
                links.append(Link(series[array.series], at, slice(None)))
            else:
                raise array.line.error(f"no TAS6 file has the series {quoted(array.series)}")
        by_period[period] = Rows(nodes[:, None], values, [block.header], links)
    return by_period


def _of_grid(folder: Folder, block: Block, columns: list[str], grid: Grid) -> Rows:
    """Arrays over all the layers, with a mark in the cells that have no entry."""
    arrays = read_arrays(folder, block, dict.fromkeys(columns, grid.whole))
    values = np.full((len(grid.domain), len(columns)), NO_DATA)
    for name, array in arrays.items():
        if array.series:
            raise array.line.error("READARRAYGRID takes no series")
        values[:, columns.index(name)] = array.values
    nodes = np.flatnonzero(values[:, 0] != NO_DATA)
    return Rows(nodes[:, None], np.where(values == NO_DATA, 0, values)[nodes], [block.header])


def _in_force(
    by_period: Mapping[int, Rows], periods: Periods
) -> Iterator[tuple[Rows, list[float]]]:
    """Each holds until the next. Its times are its two ends, and with a series all between."""
    bounds = [*by_period, len(periods)]
    for first, stop in zip(bounds, bounds[1:], strict=False):
        times = np.unique(np.concatenate(periods.steps[first:stop])).tolist()
        yield by_period[first], times if by_period[first].links else [times[0], times[-1]]


def _check(rows: Rows, grid: Grid, columns: Mapping[str, Floats], is_active: Bools) -> None:
    faults = {
        f"{name} is negative": columns[name] < 0 for name in columns.keys() & {"COND", "DEPTH"}
    }
    if "STAGE" in columns:
        faults["STAGE is below RBOT"] = columns["STAGE"] < columns["RBOT"]
    for cause, is_wrong in faults.items():
        if (is_wrong & is_active).any():
            entry = int((is_wrong & is_active).argmax())
            raise rows.line_of(entry).error(f"{cause} in cell ({grid.label(rows.nodes[entry, 0])})")
