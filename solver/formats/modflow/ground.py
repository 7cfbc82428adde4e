"""NPF, STO and IC: what the ground is like, and its heads at the start."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solver.arrays import Bools, Floats
from solver.formats.meshes.source import quoted
from solver.formats.modflow.arrays import read_arrays, required
from solver.formats.modflow.grid import Grid
from solver.formats.modflow.text import Folder, Line

# These choose among MODFLOW's ways to discretise and to solve, which the method here replaces.
_OF_THE_SCHEME = (
    *("ALTERNATIVE_CELL_AVERAGING", "XT3D", "REWET", "HIGHEST_CELL_SATURATION", "NO_NEWTON"),
    *("DEV_NO_NEWTON", "DEV_OMEGA", "DEV_MODFLOWUSG_UPSTREAM_WEIGHTED_SATURATION"),
    *("DEV_MODFLOWNWT_UPSTREAM_WEIGHTING", "DEV_MINIMUM_SATURATED_THICKNESS"),
    *("DEV_ORIGINAL_SPECIFIC_STORAGE", "DEV_OLDSTORAGEFORMULATION", "OLDSTORAGEFORMULATION"),
)
_NPF_OPTIONS = ("THICKSTRT", "VARIABLECV", "PERCHED", "K22OVERK", "K33OVERK", *_OF_THE_SCHEME)
_NPF_ARRAYS = ("ICELLTYPE", "K", "K22", "K33", "ANGLE1", "ANGLE2", "ANGLE3", "WETDRY")
_STO_OPTIONS = ("STORAGECOEFFICIENT", "SS_CONFINED_ONLY", *_OF_THE_SCHEME)


@dataclass(frozen=True, eq=False)
class Conduction:
    """Each array has a value for each node."""

    path: Path
    options: Mapping[str, Line]
    k: Floats
    k22: Floats
    k33: Floats
    angle: Floats  # ANGLE1
    is_convertible: Bools
    has_starting_thickness: Bools  # by THICKSTRT


@dataclass(frozen=True, eq=False)
class Storage:
    options: Mapping[str, Line]
    is_steady: Bools  # (periods,)
    ss: Floats  # (nodes,)
    sy: Floats
    is_convertible: Bools


def read_conduction(folder: Folder, path: Path, grid: Grid) -> Conduction:
    package = folder.package(path, ("OPTIONS", "GRIDDATA"))
    options, block = package.options(_NPF_OPTIONS), package.block("GRIDDATA")
    arrays = read_arrays(folder, block, dict.fromkeys(_NPF_ARRAYS, grid.whole))
    k = required(arrays, "K", block).values
    given = {name: required(arrays, name, block).values for name in arrays}
    for name in sorted(given.keys() & {"K", "K22", "K33"}):
        # One layer has no use for K33, which some programs then write as 0.
        if name != "K33" or grid.shape[0] > 1:
            grid.require(arrays[name], given[name] > 0, "is not positive")
        if f"{name}OVERK" in options:
            given[name] = given[name] * k
    k22, k33, none = given.get("K22", k), given.get("K33", k), np.zeros(len(k))
    is_anisotropic = grid.is_active & ((k22 != k) | (k33 != k))
    for name in ("ANGLE2", "ANGLE3"):
        if (given.get(name, none)[is_anisotropic] % 180).any():
            package.refuse(f"the dip of K by {name}")
    if "ALTERNATIVE_CELL_AVERAGING" in options:
        folder.remarks.note("ALTERNATIVE_CELL_AVERAGING is not used: K is constant in each cell.")
    types = given.get("ICELLTYPE", none)
    is_fixed = (types < 0) & ("THICKSTRT" in options)
    angle = given.get("ANGLE1", none)
    return Conduction(path, options, k, k22, k33, angle, (types != 0) & ~is_fixed, is_fixed)


def read_storage(folder: Folder, path: Path, grid: Grid, period_count: int) -> Storage:
    package = folder.package(path, ("OPTIONS", "GRIDDATA", "PERIOD"))
    options = package.options(_STO_OPTIONS)
    is_steady = np.zeros(period_count, bool)
    for period, block in package.periods(period_count).items():
        for line in block.lines:
            if line.keyword not in ("STEADY-STATE", "TRANSIENT"):
                raise line.error(f"{quoted(line.keyword)} is neither STEADY-STATE nor TRANSIENT")
            is_steady[period:] = line.keyword == "STEADY-STATE"
    none = np.zeros(len(grid.domain))
    if is_steady.all():
        return Storage(options, is_steady, none, none, none != 0)
    block = package.block("GRIDDATA")
    arrays = read_arrays(folder, block, dict.fromkeys(("ICONVERT", "SS", "SY"), grid.whole))
    given = {name: required(arrays, name, block).values for name in {*arrays, "SS"}}
    for name in sorted(given.keys() & {"SS", "SY"}):
        grid.require(arrays[name], given[name] >= 0, "is negative")
    is_convertible = given.get("ICONVERT", none) != 0
    return Storage(options, is_steady, given["SS"], given.get("SY", none), is_convertible)


def read_starting_heads(folder: Folder, path: Path, grid: Grid) -> Floats:
    package = folder.package(path, ("OPTIONS", "GRIDDATA"))
    package.options(())
    block = package.block("GRIDDATA")
    return required(read_arrays(folder, block, {"STRT": grid.whole}), "STRT", block).values
