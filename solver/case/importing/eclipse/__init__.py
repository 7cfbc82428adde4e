"""An Eclipse deck or grid as a case. docs/corner-point.md says what becomes of each keyword."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from solver.case.case import Case
from solver.case.importing.eclipse.barriers import barriers_of
from solver.case.importing.eclipse.rock import (
    conductivity_of,
    porosity_of,
    small_cell_notes,
    without_empty_cells,
)
from solver.case.importing.eclipse.wells import trial_wells
from solver.case.importing.imported import Imported
from solver.case.view import first_view
from solver.formats.meshes import errors_naming, read_reservoir
from solver.formats.meshes.eclipse.keywords import CROSS_TERMS
from solver.formats.meshes.eclipse.meshing import mesh_reservoir
from solver.formats.meshes.eclipse.models import is_grid_file
from solver.problem.items.boundary import Boundary
from solver.problem.problem import Problem

__all__ = ["import_reservoir", "is_grid_file"]


def import_reservoir(path: Path) -> Imported:
    reservoir = without_empty_cells(read_reservoir(path))
    with errors_naming(path):
        built = mesh_reservoir(reservoir)
    mesh, rock = built.mesh, reservoir.rock
    # These four grow as the case is made.
    fields, groups, notes = dict(mesh.fields), dict(mesh.named_faces), list(mesh.repairs)
    notes += small_cell_notes(reservoir, mesh)
    unsupported = list(rock.unsupported)
    unsupported += sorted(n for n in CROSS_TERMS if np.nan_to_num(fields.get(n, 0)).any())

    K, along_layers = conductivity_of(fields, notes)
    barriers, is_sealed = barriers_of(reservoir, built, fields, groups, notes, unsupported)
    problem = Problem(
        K=K,
        porosity=porosity_of(fields, notes),
        boundaries=[Boundary(name="closed", flux=0)],
        barriers=barriers,
        wells=trial_wells(mesh, along_layers, is_sealed, notes),
    )
    mesh = replace(mesh, fields=fields, named_faces=groups, repairs=())
    name = path.name.split(".")[0] or path.name
    lengths = f"lengths are in {reservoir.unit.lower()}, and " if reservoir.unit else ""
    about = f"From the Eclipse model {name}: {lengths}K is in millidarcies."
    case = Case(problem=problem, order=0, view=first_view(mesh))
    return Imported(name, case, mesh, tuple(notes), tuple(unsupported), about)
