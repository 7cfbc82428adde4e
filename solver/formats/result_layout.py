"""What a result file keeps, beside its cell means, to rebuild the solution at full order.

It is all in FieldData, flattened, so other readers see an ordinary mesh. The faces are stored as
the solver numbered and turned them, since their moments mean nothing otherwise.

| `mvvm:` +                       | holds                                                   |
|---------------------------------|---------------------------------------------------------|
| header                          | JSON; in the .pvtu if the result is in pieces           |
| grid:values:NAME, grid:box:NAME | an interpolated field, beside the header: its grid's     |
| grid:shape:NAME                 | values with the last axis fastest, its corners and shape |
| points, faces, cells            | in a piece, the number of each in the whole mesh        |
| face_points, face_sizes         | the loop of each face                                   |
| face_cells                      | (faces, 2)                                              |
| cell_faces, cell_sizes          | the faces of each cell                                  |
| group:N                         | the faces of the header's Nth face group                |
| centres, axes                   | each cell's frame                                       |
| pressure, velocity, divergence  | coefficients of the monomials in that frame             |
| cell_source                     | (cells,)                                                |
| face_pressure, face_moments     | (faces, moments), on each face's first side             |
| second_faces                    | the inner faces whose second side differs, if any do    |
| second_pressure, second_moments | the same two arrays, on those sides                     |
| cell_withdrawal                 | (cells,), only if the problem has conditions on cells   |
| cell_storing                    | (cells,), only in time                                  |
| fringe                          | (cells,), only if the ground can run dry                |
| fracture:NAME                   | with fractures, each array of `FractureFlow`; a piece   |
|                                 | has its own faces, but all the joints                   |
"""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.formats.files import PathLike
from solver.mesh.mesh import Mesh
from solver.method.fracture_flow import FractureFlow
from solver.method.solution import Solution

FORMAT = 1  # a change to the arrays, the monomials' order or the faces' bases needs a new one
PREFIX = "mvvm:"
# A mesh with walls of no width lists its boundary as this face group, so that it is not welded.
BOUNDARY_GROUP = f"{PREFIX}boundary"
# Other programs drop a comment, so a result that they have filtered opens as a plain mesh.
MARK = f"<!-- MVVM result, format {FORMAT} -->\n"
# The mesh of a corner-point grid stores its faces too: repairs might change its slivers.
MESH_MARK = f"<!-- MVVM mesh with its faces, format {FORMAT} -->"
_ANY_MARK = re.compile(rb"<!-- MVVM result, format (\d{1,9}) -->")


@dataclass(frozen=True, eq=False)
class Numbering:
    """A piece's points, faces and cells, by their numbers in the whole mesh. Each ascends."""

    points: Ints
    faces: Ints
    cells: Ints
    face_cells: Ints  # (faces, 2)


def stated_format(path: PathLike) -> int | None:
    """None for anything but a whole result."""
    try:
        with open(path, "rb") as file:
            found = _ANY_MARK.search(file.read(512))
    except (OSError, ValueError):
        return None
    return int(found[1]) if found else None


def header_arrays(
    solution: Solution, results: list[str], input_names: dict[str, str], case_text: str | None
) -> dict[str, np.ndarray]:
    """`results` are the cell arrays that are not the problem's input, which `input_names` names."""
    header: dict[str, Any] = {
        "dimension": solution.mesh.dimension,
        "order": solution.order,
        "method": solution.method,
        "unknowns": int(solution.unknowns),
        "iterations": int(solution.iterations),
        "seconds": dict(solution.seconds),
        "results": results,
        "face_groups": list(solution.mesh.named_faces),
        "case": case_text,
        "staircases": list(solution.model.staircases),
    }
    if solution.time is not None:
        header |= {"time": solution.time, "data_time": solution.model.time}
    arrays: dict[str, np.ndarray] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    for name, whole in solution.model.scope.interpolated.items():
        raster, name = whole.cropped(solution.mesh.bounds), input_names[name]
        arrays[f"grid:values:{name}"] = raster.values.ravel()
        arrays[f"grid:box:{name}"] = raster.box.ravel()
        arrays[f"grid:shape:{name}"] = np.array(raster.values.shape)
    return {PREFIX + name: values for name, values in arrays.items()}


def stored_grids(field_data: dict[str, np.ndarray]) -> dict[str, tuple[Floats, Floats]]:
    """The values and the box of each interpolated field."""
    grids = {}
    for key, values in field_data.items():
        if (name := key.removeprefix(f"{PREFIX}grid:values:")) != key:
            shape, box = (field_data[f"{PREFIX}grid:{what}:{name}"] for what in ("shape", "box"))
            grids[name] = values.reshape(shape), box.reshape(2, len(shape))
    return grids


def _face_arrays(mesh: Mesh) -> dict[str, np.ndarray]:
    return {
        "face_points": mesh.face_points.values,
        "face_sizes": mesh.face_points.sizes,
        "face_cells": mesh.face_cells,
        "cell_faces": mesh.cell_faces.values,
        "cell_sizes": mesh.cell_faces.sizes,
    }


def stored_mesh_arrays(mesh: Mesh) -> dict[str, np.ndarray]:
    """Of a file with `MESH_MARK`: what a result keeps of its mesh."""
    header = {"dimension": mesh.dimension, "results": [], "face_groups": list(mesh.named_faces)}
    arrays = _face_arrays(mesh) | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    arrays |= {f"group:{n}": faces for n, faces in enumerate(mesh.named_faces.values())}
    return {PREFIX + name: values.ravel() for name, values in arrays.items() if len(values)}


def stored_arrays(solution: Solution, numbering: Numbering | None = None) -> dict[str, np.ndarray]:
    mesh, frames = solution.mesh, solution.pressure_field.frames
    arrays = _face_arrays(mesh) | {
        "centres": frames.centres,
        "axes": frames.axes,
        "pressure": solution.pressure_field.coefficients,
        "velocity": solution.velocity_field.coefficients,
        "divergence": solution.divergence_field.coefficients,
        "cell_source": solution.cell_source,
        "face_pressure": solution.face_pressure,
        "face_moments": solution.face_moments,
    }
    if len((second := solution.second_sides).faces):
        faces = second.faces if numbering is None else numbering.faces[second.faces]
        arrays |= {"second_faces": faces, "second_pressure": second.pressure}
        arrays["second_moments"] = second.moments
    for name in ("cell_withdrawal", "cell_storing", "fringe"):
        if (values := getattr(solution, name)) is not None:
            arrays[name] = values
    if solution.fracture_flow is not None:
        arrays |= _fracture_arrays(solution.fracture_flow, numbering)
    groups = {f"group:{n}": faces for n, faces in enumerate(mesh.named_faces.values())}
    if numbering is not None:
        groups = {name: numbering.faces[faces] for name, faces in groups.items()}
        arrays |= vars(numbering) | {
            "face_points": numbering.points[mesh.face_points.values],
            "cell_faces": numbering.faces[mesh.cell_faces.values],
        }
    arrays |= {name: faces for name, faces in groups.items() if len(faces)}
    return {PREFIX + name: values.ravel() for name, values in arrays.items()}


def _fracture_arrays(flow: FractureFlow, numbering: Numbering | None) -> dict[str, np.ndarray]:
    arrays = vars(flow) | {"joints": flow.joints.values, "joint_counts": flow.joints.sizes}
    if numbering is not None:
        arrays["faces"] = numbering.faces[flow.faces]
        arrays["joint_faces"] = np.where(
            flow.joint_faces < 0, -1, numbering.faces[flow.joint_faces]
        )
    return {f"fracture:{name}": values for name, values in arrays.items() if len(values)}
