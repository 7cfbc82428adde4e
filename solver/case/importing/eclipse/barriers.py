"""MULTFLT, MULTZ and the other factors on transmissibilities, as barriers with a `multiplier`."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.formats.meshes.eclipse.keywords import MULTIPLIERS
from solver.formats.meshes.eclipse.reservoir import Reservoir
from solver.mesh.corner_point.building import GridMesh
from solver.problem.items.barrier import Barrier
from solver.problem.multipliers import crossings

_MOST_VALUES = 8  # of one keyword, that are each a barrier with a plain number
_TIGHT = 1e-3  # a smaller multiplier parts two compartments


def barriers_of(
    reservoir: Reservoir,
    built: GridMesh,
    fields: dict[str, Floats],
    groups: dict[str, Ints],
    notes: list[str],
    unsupported: list[str],
) -> tuple[list[Barrier], Bools]:
    """The barriers, and the faces that they all but seal. Adds to the last four arguments."""
    mesh, rock = built.mesh, reservoir.rock
    is_inner = mesh.face_cells[:, 1] >= 0
    inner = np.flatnonzero(is_inner & (built.face_sources >= 0).all(axis=1))
    barriers, is_sealed = [], np.zeros(mesh.face_count, bool)
    for keyword, values in _by_face(reservoir, built, inner, unsupported):
        if (values < 0).any():
            notes.append(f"Took {keyword} as 1 where it is negative.")
        if (values > 1 + 1e-6).any():
            unsupported.append(f"{keyword} over 1")
        is_set = (values >= 0) & (values != 1)
        faces, values = inner[is_set], values[is_set]
        is_sealed[faces[values < _TIGHT]] = True
        lower_cells = crossings(mesh, faces)[1]
        for name, members, multiplier in _parts(keyword, values, lower_cells, fields):
            while name in groups:  # a fault may have any name
                name += "_"
            groups[name] = faces[members]
            barriers.append(Barrier(group=name, multiplier=multiplier))
    # Faults come last, as a face's flow counts for its last barrier.
    for name in rock.faults:
        value, faces = rock.fault_multipliers.get(name, 1), mesh.named_faces.get(name)
        if value != 1 and faces is not None and is_inner[faces].all():
            is_sealed[faces] |= value < _TIGHT
            barriers.append(Barrier(group=name, multiplier=value))
    return barriers, is_sealed


def _by_face(
    reservoir: Reservoir, built: GridMesh, faces: Ints, unsupported: list[str]
) -> Iterator[tuple[str, Floats]]:
    """Each keyword, with its multipliers on some inner faces."""
    rock, (nz, ny, nx) = reservoir.rock, reservoir.grid.shape
    (low, high), axes = built.face_sources[faces].T, built.face_axes[faces]
    for keyword in MULTIPLIERS:
        if keyword not in rock.arrays:
            continue
        array = np.nan_to_num(rock.arrays[keyword].ravel(), nan=1.0)
        is_across = axes == "XYZ".index(keyword[4])
        values = np.where(is_across, array[high if keyword.endswith("-") else low], 1.0)
        if keyword == "MULTZ" and rock.pinches_take_least:
            cells = low + nx * ny
            while (is_between := is_across & (cells < high)).any():
                values[is_between] = np.minimum(values[is_between], array[cells[is_between]])
                cells += nx * ny
        yield keyword, values
    is_neighbour = high - low == np.array([1, nx, nx * ny])[axes]
    for keyword, factors in rock.neighbour_multipliers.items():
        is_across = axes == "XYZ".index(keyword[4])
        yield keyword, np.where(is_across & is_neighbour, factors.ravel()[low], 1.0)
    if rock.pair_multipliers:
        pairs, given = zip(*sorted(rock.pair_multipliers.items()), strict=True)
        size = [nx * ny * nz, 1]
        listed, own = np.array(pairs) @ size, np.sort(built.face_sources[faces]) @ size
        at = np.searchsorted(listed, own).clip(max=len(listed) - 1)
        yield "EDITNNC", np.where((listed[at] == own) & ~is_neighbour, np.array(given)[at], 1.0)
    if rock.region_multipliers:
        yield "MULTREGT", _between_regions(reservoir, low, high, axes, is_neighbour, unsupported)


def _between_regions(
    reservoir: Reservoir,
    low: Ints,
    high: Ints,
    axes: Ints,
    is_neighbour: Bools,
    unsupported: list[str],
) -> Floats:
    """For each array of regions the last record that fits holds, and the arrays multiply."""
    rock, product = reservoir.rock, np.ones(len(low))
    default = "MULTNUM" if "MULTNUM" in rock.arrays else "FLUXNUM"
    for array in dict.fromkeys(record.array or default for record in rock.region_multipliers):
        if array not in rock.arrays:
            unsupported.append(f"MULTREGT on {array}, which GRID does not give")
            continue
        sides, values = rock.arrays[array].ravel()[[low, high]], np.ones(len(low))
        records = [
            record for record in rock.region_multipliers if (record.array or default) == array
        ]
        is_border = sides[0] != sides[1]
        for record in records:
            first, second = ((sides == region) | (region < 0) for region in record.regions)
            fits = (first[0] & second[1]) | (first[1] & second[0])
            if min(record.regions) < 0:
                fits &= is_border
            elif record.regions[0] == record.regions[1]:  # inside that region, and round it
                fits = first.any(axis=0)
            if record.connections in ("NNC", "NONNC"):
                fits &= is_neighbour == (record.connections == "NONNC")
            values[fits & np.isin(axes, record.axes)] = record.value
        product *= values
    return product


def _parts(
    keyword: str, values: Floats, cells: Ints, fields: dict[str, Floats]
) -> Iterator[tuple[str, Bools, float | str]]:
    """The name, the faces and the multiplier of each barrier. Arrays are read in `cells`."""
    distinct = np.unique(values)
    if len(distinct) <= _MOST_VALUES:
        for value in distinct:
            short = float(f"{value:.7g}")  # an INIT holds single precision
            yield f"{keyword} {short:g}" if len(distinct) > 1 else keyword, values == value, short
        return
    if keyword.isalpha() and keyword in fields and (fields[keyword][cells] == values).all():
        yield keyword, np.ones(len(values), bool), keyword
        return
    # Across a fault a cell has several neighbours, and needs an array for each further value.
    is_left, number = np.ones(len(values), bool), 0
    while is_left.any():
        number += 1
        name = f"{keyword.replace('-', '_minus')}_{number}"
        fields[name] = np.ones(len(fields["i"]))
        fields[name][cells[is_left]] = values[is_left]
        members = is_left & (fields[name][cells] == values)
        is_left &= ~members
        yield keyword if number == 1 else f"{keyword} ({number})", members, name
