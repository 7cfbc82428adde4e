"""The name files of a simulation, and the one model of flow that is read from it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.meshes.source import find_file
from solver.formats.modflow.grid import Grid, read_grid
from solver.formats.modflow.ground import (
    Conduction,
    Storage,
    read_conduction,
    read_starting_heads,
    read_storage,
)
from solver.formats.modflow.heads import StoredHeads, read_stored_heads
from solver.formats.modflow.periods import Periods, read_periods
from solver.formats.modflow.stresses import COLUMNS, Stress, read_stress
from solver.formats.modflow.text import Folder, Line, Package, Remarks, lines_of

_SIMULATION = "mfsim.nam"
_LEVELS_UP = 4  # from a model's name file to its simulation's
_SIMULATION_BLOCKS = ("OPTIONS", "TIMING", "MODELS", "EXCHANGES", "SOLUTIONGROUP")
_SINGLE = ("DIS", "DISV", "NPF", "IC", "STO", "OC")
_NO_FLOW = ("OBS", "GNC")  # output, and a correction to MODFLOW's own scheme
_TITLES = {
    "API": "flows set by a program",
    "BUY": "buoyancy",
    "CSUB": "compaction",
    "LAK": "lakes",
    "MAW": "multi-aquifer wells",
    "MVR": "the water mover",
    "SFR": "streamflow routing",
    "UZF": "the unsaturated zone",
    "VSC": "viscosity",
}
_OLDER = re.compile(r"(BAS6?|LPF|BCF6?|UPW|LIST|GLOBAL)\s+\d+\s", re.I)


@dataclass(frozen=True, eq=False)
class FlowModel:
    name: str
    grid: Grid
    periods: Periods
    conduction: Conduction
    storage: Storage | None
    starting_heads: Floats
    stresses: list[Stress]
    stored: StoredHeads | None
    remarks: Remarks


def is_simulation(path: Path) -> bool:
    """Whether it is a name file, or the folder of a simulation."""
    if os.path.isdir(path):
        try:
            return find_file(path, _SIMULATION) is not None
        except OSError:
            return False
    return path.suffix.lower() == ".nam"


def read_flow_model(path: Path) -> FlowModel:
    """From a simulation's name file or folder, or from the name file of one of its models."""
    simulation, chosen = _simulation_of(path)
    folder = simulation.folder
    listed = _chosen_model(simulation, chosen)
    timing = simulation.block("TIMING")
    if (tdis := timing.by_keyword().get("TDIS6")) is None:
        raise timing.header.error("TIMING names no TDIS6 file")
    model = folder.package(folder.named_by(listed, 1), ("OPTIONS", "PACKAGES"))
    model.options(("LIST", "NEWTON", "NETCDF"))
    single, stressing = _packages(model)

    def file_of(kind: str) -> Path:
        if kind not in single:
            raise model.block("PACKAGES").header.error(f"the model has no {kind}6 package")
        return folder.named_by(single[kind], 1)

    periods = read_periods(folder, folder.named_by(tdis, 1))
    is_structured = "DISV" not in single
    grid = read_grid(folder, file_of("DIS" if is_structured else "DISV"), is_structured)
    control = folder.find(single["OC"].word(1, "the name of a file")) if "OC" in single else None
    return FlowModel(
        listed.word(2, "the model's name"),
        grid,
        periods,
        read_conduction(folder, file_of("NPF"), grid),
        read_storage(folder, file_of("STO"), grid, len(periods)) if "STO" in single else None,
        read_starting_heads(folder, file_of("IC"), grid),
        [
            read_stress(folder, folder.named_by(line, 1), _kind(line), name, grid, periods)
            for name, line in _named(stressing).items()
        ],
        read_stored_heads(folder, control, model.path, grid),
        folder.remarks,
    )


def _simulation_of(path: Path) -> tuple[Package, Line | None]:
    """With the line that lists `path`, if that is a model's name file."""
    if path.is_dir():
        path = find_file(path, _SIMULATION) or path / _SIMULATION
    lines = lines_of(path)
    if any(_OLDER.match(line.text) for line in lines):
        cause = "it is of an older MODFLOW; convert it to MODFLOW 6 with the USGS's mf5to6"
        raise InputError(str(path), cause)
    if not any(line.keyword == "BEGIN" and line.has("PACKAGES") for line in lines):
        return Folder(path.parent).package(path, _SIMULATION_BLOCKS), None
    for place in list(Path(os.path.abspath(path)).parents)[:_LEVELS_UP]:
        folder = Folder(place)
        if (found := folder.find(_SIMULATION)) is None:
            continue
        simulation = folder.package(found, _SIMULATION_BLOCKS)
        for line in simulation.block("MODELS").lines:
            if (own := folder.find(line.word(1, "the name of a file"))) and own.samefile(path):
                return simulation, line
    cause = f"no {_SIMULATION} beside or above it lists this model, so its periods are not known"
    raise InputError(str(path), cause)


def _chosen_model(simulation: Package, chosen: Line | None) -> Line:
    block = simulation.block("MODELS")
    of_flow = [line for line in block.lines if line.keyword == "GWF6"]
    if not of_flow or (chosen and chosen not in of_flow):
        raise (chosen or block.header).error("only a model of groundwater flow, GWF6, can be read")
    taken = chosen or of_flow[0]
    for line in block.lines:
        name = line.word(2, "the model's name")
        if line not in of_flow:
            sentence = f"Passed over the {_kind(line)} model {name}, which is not one of flow."
            simulation.folder.remarks.note(sentence)
        elif line is not taken and chosen is None:
            simulation.refuse(f"a further model of flow, {name} (open {line.words[1]} for it),")
    for line in simulation.lines("EXCHANGES"):
        ends = [word.upper() for word in line.words[2:4]]
        has_water = line.keyword not in ("GWF6-GWT6", "GWF6-GWE6", "GWF6-PRT6")
        if has_water and taken.words[2].upper() in ends:
            simulation.refuse(
                f"the exchange {line.keyword} between {' and '.join(line.words[2:4])}"
            )
    return taken


def _kind(line: Line) -> str:
    return line.keyword.removesuffix("6")[:20]


def _packages(model: Package) -> tuple[dict[str, Line], list[Line]]:
    """Those of which there can be only one, by kind; and those that stress cells."""
    single: dict[str, Line] = {}
    stressing = []
    for line in model.block("PACKAGES").lines:
        kind = _kind(line)
        if kind == "DISU":
            raise line.error("DISU grids are not supported, only DIS and DISV")
        if kind in _SINGLE:
            if single.setdefault(kind, line) is not line:
                raise line.error(f"this is a second {kind}6 package")
        elif kind in COLUMNS:
            stressing.append(line)
        elif kind not in _NO_FLOW:
            model.refuse(f"the package {kind}" + (f" ({_TITLES[kind]})" if kind in _TITLES else ""))
    return single, stressing


def _named(lines: list[Line]) -> dict[str, Line]:
    """The only package of its kind is called after that. Several have their own names."""
    kinds = [_kind(line) for line in lines]
    named: dict[str, Line] = {}
    for at, (kind, line) in enumerate(zip(kinds, lines, strict=True)):
        name = kind
        if kinds.count(kind) > 1:
            numbered = f"{kind}-{kinds[: at + 1].count(kind)}"
            name = re.sub(r"[^\w-]", "_", line.words[2][:40]) if len(line.words) > 2 else numbered
            name = name.upper() if name.upper().startswith(kind) else f"{kind} {name}".strip()
        while name.upper() in map(str.upper, named):
            name += "_"
        named[name] = line
    return named
