"""An EGRID or FEGRID, with the INIT or FINIT beside it; and arrays in the same form."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from solver.arrays import Bools, Ints
from solver.errors import counted
from solver.formats.meshes.eclipse.arrays import CellArrays
from solver.formats.meshes.eclipse.geometry import Layout
from solver.formats.meshes.eclipse.keywords import (
    ARRAYS,
    GEOMETRY,
    MAP_SETTINGS,
    PERMEABILITIES,
    TRANSMISSIBILITIES,
    UNSUPPORTED,
)
from solver.formats.meshes.eclipse.records import named_arrays
from solver.formats.meshes.eclipse.reservoir import Reservoir, Rock, Shape, checked_shape
from solver.formats.meshes.source import Malformed, Source, companion, find_file, left_out
from solver.mesh.corner_point.grid import CornerPointGrid

_NO_CELL_ARRAYS = ("INTEHEAD", "LOGIHEAD", "DOUBHEAD", "TABDIMS", "TAB", "CON")
_UNIT_SYSTEMS = {1: "METRES", 2: "FEET", 3: "CM", 4: "METRES"}


def read_egrid(source: Source) -> Reservoir:
    layout, rock = Layout(), Rock()
    shape = read_geometry(source, layout, rock)
    if (init := init_beside(source.path.with_name(source.plain_name.name))) is not None:
        with companion(init.parent, init.name) as beside:
            _read_init(beside, shape, layout, rock)
    reservoir = layout.reservoir(shape, rock)
    if rock.connections is None:
        return reservoir
    pinch = _widest_pinch(reservoir.grid, rock.connections)
    return replace(reservoir, grid=replace(reservoir.grid, widest_pinch=pinch))


def init_beside(egrid: Path) -> Path | None:
    found = (find_file(egrid.parent, egrid.stem + suffix) for suffix in (".INIT", ".FINIT"))
    return next(filter(None, found), None)


def read_geometry(source: Source, layout: Layout, rock: Rock) -> Shape:
    """Of the global grid, which comes first."""
    own: dict[str, np.ndarray] = {}
    local_grids = []
    is_global = True
    for name, values in named_arrays(source.data):
        if name == "LGR":
            local_grids += values[:1].tolist()
        elif name == "NNCHEAD":
            is_global = not values[1:2].any()
        elif is_global:
            own.setdefault(name, values)
        is_global = is_global and name != "ENDGRID"
    shape = _shape(own)
    for name in ("COORD", "ZCORN"):
        layout.give(name, _numbers(own, name), shape)
    if "ENDGRID" not in own:
        raise Malformed("it is cut short: ENDGRID is missing")
    if "ACTNUM" in own:
        rock.arrays["ACTNUM"] = _numbers(own, "ACTNUM", int(np.prod(shape))).reshape(shape)
    for name in MAP_SETTINGS & own.keys():
        layout.place(name, own[name])
    if "NNC1" in own:
        first = _numbers(own, "NNC1")
        pairs = np.column_stack([first, _numbers(own, "NNC2", len(first))]).astype(np.int64) - 1
        rock.connections = pairs[((pairs >= 0) & (pairs < np.prod(shape))).all(axis=1)]
    rock.notes += left_out("local grid", map(str, local_grids), "the host cells are used")
    return shape


def import_arrays(source: Source, arrays: CellArrays, layout: Layout, rock: Rock) -> list[str]:
    """Of a file that a deck names with IMPORT. Returns the names that are left out."""
    others = []
    for name, values in named_arrays(source.data):
        is_numeric = values.dtype.kind in "if"
        if name in MAP_SETTINGS:
            layout.place(name, values)
        elif is_numeric and name in GEOMETRY:
            layout.give(name, values, arrays.shape)
        elif name in UNSUPPORTED:
            rock.unsupported.append(name)
        elif name in ("SPECGRID", "GDORIENT"):
            continue
        elif is_numeric and (name in ARRAYS or len(values) == arrays.box_size):
            arrays.give(name, values.astype(float))
        else:
            others.append(name)
    return others


def _numbers(arrays: dict[str, np.ndarray], name: str, count: int | None = None) -> np.ndarray:
    if name not in arrays or arrays[name].dtype.kind not in "if":
        raise Malformed(f"it is cut short or damaged: {name} is missing")
    if count is not None and len(arrays[name]) != count:
        raise Malformed(f"{name} needs {count:,} values, but has {len(arrays[name]):,}")
    return arrays[name].astype(float)


def _header(arrays: dict[str, np.ndarray], name: str) -> list[int]:
    """With zeros for the entries that older programs do not write."""
    return [int(entry) for entry in np.nan_to_num(_numbers(arrays, name))] + [0] * 30


def _shape(arrays: dict[str, np.ndarray]) -> Shape:
    if "INTEHEAD" in arrays:
        raise Malformed("it holds a simulator's results, but no grid; open the EGRID beside it")
    if "CORNERS" in arrays:
        raise Malformed("it is an Eclipse GRID file, which is not supported; write an EGRID")
    if "FILEHEAD" in arrays and _header(arrays, "FILEHEAD")[5]:
        raise Malformed("models of dual porosity are not supported")
    head = _header(arrays, "GRIDHEAD")
    if head[0] > 1:
        raise Malformed("unstructured grids are not supported")
    if head[24] > 1:
        raise Malformed("grids of several reservoirs (NUMRES) are not supported")
    if head[26] > 0:
        raise Malformed("radial grids are not supported")
    return checked_shape(*head[1:4])


def _read_init(source: Source, shape: Shape, layout: Layout, rock: Rock) -> None:
    """Its arrays are for the active cells only, but for PORV."""
    arrays: dict[str, np.ndarray] = {}
    for name, values in named_arrays(source.data):
        if name.startswith("LGR"):
            break
        arrays.setdefault(name, values)
    head = _header(arrays, "INTEHEAD")
    if tuple(head[8:11]) != shape[::-1]:
        size = " x ".join(map(str, head[8:11]))
        raise Malformed(f"the grid has {size} cells, so it belongs to another model")
    layout.deck_unit = _UNIT_SYSTEMS.get(head[2], "")
    is_active: Bools = rock.arrays.get("ACTNUM", np.ones(shape)) > 0
    if is_active.sum() != head[11] and len(arrays.get("PORV", ())) == is_active.size:
        is_active = is_active & (_numbers(arrays, "PORV").reshape(shape) > 0)
        rock.arrays["ACTNUM"] = is_active.astype(float)
    if (count := int(is_active.sum())) != head[11]:
        raise Malformed(f"{head[11]:,} cells are active, but {count:,} in the grid")
    others = []
    for name, values in arrays.items():
        if name in _NO_CELL_ARRAYS:
            continue
        if "NNC" in name or values.dtype.kind not in "if":
            others.append(name)
        elif len(values) == is_active.size:
            rock.arrays[name] = values.astype(float).reshape(shape)
        elif len(values) == count:
            rock.arrays[name] = np.full(shape, np.nan)
            rock.arrays[name][is_active] = values
        elif name.startswith(("PERM", "PORO", "NTG", "MULT")):
            raise Malformed(f"{name} needs {count:,} values, but has {len(values):,}")
        else:
            others.append(name)
    rock.notes += left_out("keyword", others)
    if strays := int((rock.arrays.get("PORV", np.zeros(shape))[~is_active] > 0).sum()):
        rock.notes.append(
            f"{source.path.name} has a pore volume in {counted(strays, 'inactive cell')}. If it is "
            "from another run than the grid, its arrays are in the wrong cells."
        )
    _seal_as_the_simulator_did(rock)


def _seal_as_the_simulator_did(rock: Rock) -> None:
    """An INIT does not say how a deck edited its transmissibilities, but a 0 speaks for itself."""
    for axis, (name, permeability) in enumerate(
        zip(TRANSMISSIBILITIES, PERMEABILITIES, strict=True)
    ):
        if name in rock.arrays and permeability in rock.arrays:
            conducts = rock.arrays[permeability] > 0
            if axis < 2:
                conducts &= rock.arrays.get("NTG", 1) > 0
            is_sealed = (rock.arrays[name] == 0) & conducts & np.roll(conducts, -1, 2 - axis)
            rock.neighbour_multipliers[name] = np.where(is_sealed, 0.0, 1.0)


def _widest_pinch(grid: CornerPointGrid, connections: Ints) -> float:
    """PINCH is not stored, but the connections that it made are: the width that fits them best."""
    nz, ny, nx = grid.shape
    columns, layers = np.nonzero(grid.is_active.reshape(nz, -1).T)
    is_gap = (np.diff(columns) == 0) & (np.diff(layers) > 1)
    column, upper, lower = columns[1:][is_gap], layers[:-1][is_gap], layers[1:][is_gap]
    is_upright = np.ptp(connections % (nx * ny), axis=1) == 0
    is_listed = np.isin(upper * nx * ny + column, connections[is_upright].min(axis=1))
    j, i = np.divmod(column, nx)
    widths = (grid.depths[lower, 0, j, :, i] - grid.depths[upper, 1, j, :, i]).mean(axis=(1, 2))
    widths, kinds = np.unique(widths.clip(0), return_inverse=True)
    gain = np.cumsum(np.bincount(kinds, np.where(is_listed, 1, -1)) * (widths > 0))
    return float(widths[gain.argmax()]) * (1 + 1e-9) if (gain > 0).any() else 0.0
