"""K and the porosity, as expressions in the file's own arrays."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.errors import counted
from solver.formats.meshes.eclipse.keywords import PERMEABILITIES
from solver.formats.meshes.eclipse.reservoir import Reservoir
from solver.formats.meshes.eclipse.shapes import ANGLES
from solver.mesh.mesh import Mesh
from solver.problem.values import Conductivity, RotatedK

_PORE_FACTORS = ("PORO", "NTG", "MULTPV")
# Beside the greatest K: what stands for 0, and how low the file's own values may take that.
_TIGHT, _TIGHTEST = 1e-9, 1e-13
_LEAST_POROSITY = 1e-6
_PORE_VOLUME_UNITS = {"FEET": 5.614583}  # a barrel


def without_empty_cells(reservoir: Reservoir) -> Reservoir:
    """A simulator makes cells with no pore volume inactive, whatever their permeability."""
    grid, rock = reservoir.grid, reservoir.rock
    is_empty = np.zeros(grid.shape, bool)
    for name in _PORE_FACTORS:
        is_empty |= grid.is_active & (rock.arrays.get(name, 1.0) <= 0)
    if not is_empty.any() or is_empty.sum() == grid.is_active.sum():
        return reservoir
    rock.notes.append(f"Made {counted(int(is_empty.sum()), 'cell')} with no pore volume inactive.")
    return replace(reservoir, grid=replace(grid, is_active=grid.is_active & ~is_empty))


def conductivity_of(fields: dict[str, Floats], notes: list[str]) -> tuple[Conductivity, Floats]:
    """K, and its lesser value along the layers in each cell."""
    given = [name for name in PERMEABILITIES if name in fields]
    if not given:
        notes.append("The model has no PERMX, PERMY or PERMZ, so K is 1.")
        return 1, np.ones(len(fields["i"]))
    if missing := [name for name in PERMEABILITIES if name not in given]:
        notes.append(f"Used {given[0]} for the missing {' and '.join(missing)}.")
    for name in (*given, "NTG"):
        _fill_gaps(fields, name, notes)
    x, y, z = (name if name in given else given[0] for name in PERMEABILITIES)
    net = ["NTG"] if np.any(fields.get("NTG", 1) != 1) else []
    factors = [[x, *net], [y, *net], [z]]
    values = np.array([np.prod([fields[name] for name in own], axis=0) for own in factors])
    greatest = values.max() or 1.0
    least = max(values.min(where=values > 0, initial=_TIGHT * greatest), _TIGHTEST * greatest)
    floor = float(f"1e{np.floor(np.log10(least)):.0f}")
    terms = [
        f"max({' * '.join(names)}, {floor:g})" if own.min() < floor else " * ".join(names)
        for names, own in zip(factors, values, strict=True)
    ]
    if count := int((values < floor).any(axis=0).sum()):
        notes.append(
            f"K must be positive, so it is raised to {floor:g} in {counted(count, 'cell')}."
        )
    along_layers = values[:2].min(axis=0)
    if len(set(terms)) == 1:
        return terms[0], along_layers
    if np.abs(np.sin(np.radians([fields[name] for name in ANGLES]))).max() < 1e-9:
        return terms, along_layers
    return RotatedK(terms, list(ANGLES)), along_layers


def porosity_of(fields: dict[str, Floats], notes: list[str]) -> str | float:
    if "PORO" not in fields:
        notes.append("The model has no PORO, so travel times take it as 1.")
    names = [name for name in _PORE_FACTORS if name in fields]
    for name in names:
        _fill_gaps(fields, name, notes)
        if name != "MULTPV" and (greatest := fields[name].max()) > 1.01:
            notes.append(
                f"{name} reaches {greatest:g}. It is taken as a fraction, not a percentage."
            )
    names = [name for name in names if name == "PORO" or (fields[name] != 1).any()]
    term = " * ".join(names)
    if term and np.prod([fields[name] for name in names], axis=0).min() <= 0:
        return f"max({term}, {_LEAST_POROSITY:g})"
    return term or 1


def small_cell_notes(reservoir: Reservoir, mesh: Mesh) -> list[str]:
    """MINPV spares a simulator's time steps, but may change its flow too."""
    least = reservoir.rock.least_pore_volume * _PORE_VOLUME_UNITS.get(reservoir.unit, 1)
    factors = [mesh.fields[name] for name in _PORE_FACTORS if name in mesh.fields]
    if not (count := int((np.prod([mesh.cell_measures, *factors], axis=0) < least).sum())):
        return []
    return [
        f"Kept {counted(count, 'cell')} under MINPV, with the rock's own K. A simulator would seal "
        "such cells, or bridge them by PINCH, so its flow may differ there."
    ]


def _fill_gaps(fields: dict[str, Floats], name: str, notes: list[str]) -> None:
    """Exports mark cells that have no value by a default or by a negative number."""
    if name not in fields:
        return
    if (is_missing := ~(np.isfinite(fields[name]) & (fields[name] >= 0))).any():
        fields[name] = np.where(is_missing, 0.0, fields[name])
        cells = counted(int(is_missing.sum()), "cell")
        notes.append(f"Took {name} as 0 in {cells}, where it is negative or not given.")
