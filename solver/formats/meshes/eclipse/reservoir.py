"""What a grid's files say, in their own terms."""

from dataclasses import dataclass, field
from typing import NamedTuple

from solver.arrays import Floats, Ints
from solver.formats.meshes.source import Malformed
from solver.limits import MAX_CELLS, require_memory
from solver.mesh.corner_point.grid import CornerPointGrid

Shape = tuple[int, int, int]  # nz, ny, nx
Box = tuple[slice, slice, slice]  # in that order too

_BYTES_PER_CELL = 400  # to read a grid, and to place its corners


class FaultPart(NamedTuple):
    """One side of each cell in a box."""

    box: Box
    axis: int  # 0, 1, 2 for a side across i, j, k
    is_low: bool  # the side towards lower indices


class RegionMultiplier(NamedTuple):
    """A record of MULTREGT. A region under 0 stands for all."""

    array: str  # empty for MULTNUM, or failing that FLUXNUM
    regions: tuple[int, int]
    value: float
    axes: tuple[int, ...]
    connections: str  # ALL, NNC, NONNC or NOAQUNNC


@dataclass(eq=False)
class Rock:
    """All but the geometry. Readers fill it in."""

    arrays: dict[str, Floats] = field(default_factory=dict)  # (nz, ny, nx); NaN where not given
    faults: dict[str, list[FaultPart]] = field(default_factory=dict)
    fault_multipliers: dict[str, float] = field(default_factory=dict)
    region_multipliers: list[RegionMultiplier] = field(default_factory=list)
    # From edits of TRANX to TRANZ, which act between neighbours only; and from EDITNNC.
    neighbour_multipliers: dict[str, Floats] = field(default_factory=dict)
    pair_multipliers: dict[tuple[int, int], float] = field(default_factory=dict)  # flat, ascending
    least_pore_volume: float = 0.0  # MINPV
    pinches_take_least: bool = False  # of the MULTZ of all the cells that they cross
    connections: Ints | None = None  # (n, 2): the non-neighbours that an EGRID lists, flat
    notes: list[str] = field(default_factory=list)
    unsupported: list[str] = field(default_factory=list)  # keywords that would change the flow


@dataclass(frozen=True, eq=False)
class Reservoir:
    grid: CornerPointGrid
    rock: Rock
    unit: str  # of length: METRES, FEET or CM; empty if the files do not say


def checked_shape(nx: int, ny: int, nz: int) -> Shape:
    size = f"{nx:,} x {ny:,} x {nz:,}"
    if min(nx, ny, nz) < 1:
        raise Malformed(f"a grid cannot have {size} cells")
    if nx * ny * nz > 5 * MAX_CELLS:  # most may be inactive
        raise Malformed(f"a grid of {size} cells is past the limit of {5 * MAX_CELLS:,}")
    require_memory(_BYTES_PER_CELL * nx * ny * nz, "mesh", f"a grid of {size} cells")
    return nz, ny, nx
