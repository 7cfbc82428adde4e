"""Write meshes and solutions as .vtu files, with the cells in input order."""

from itertools import chain
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from solver.analysis.error_quantities import ErrorQuantity
from solver.analysis.norms import squared_errors
from solver.arrays import Ints, Ragged, in_3d, offsets_of
from solver.formats.files import PathLike, check_writable
from solver.formats.result_layout import (
    BOUNDARY_GROUP,
    MARK,
    MESH_MARK,
    Numbering,
    header_arrays,
    stored_arrays,
    stored_mesh_arrays,
)
from solver.formats.vtk_xml import Arrays, describe, section, write_document
from solver.mesh.geometry import signed_measures
from solver.mesh.grid_indices import is_corner_point
from solver.mesh.mesh import Mesh
from solver.mesh.walls import has_walls
from solver.method.solution import Solution
from solver.progress import report

_TRIANGLE, _POLYGON, _TETRAHEDRON, _POLYHEDRON = 5, 7, 10, 42
_ACTIVE = ' Scalars="pressure" Vectors="velocity"'


def write_mesh(mesh: Mesh, path: PathLike) -> None:
    """Write a mesh, with its cell arrays and groups.

    Parameters
    ----------
    mesh : Mesh
    path : str or path
        A .vtu file. It is replaced only once the new one is whole.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import solver
    >>> solver.write_mesh(solver.generate_mesh("voronoi", 16), "mesh.vtu")
    >>> solver.read_mesh("mesh.vtu")
    <Mesh: 16 cells in 2D>
    """
    field_data, mark = face_group_arrays(mesh), ""
    if is_corner_point(mesh):
        field_data, mark = field_data | stored_mesh_arrays(mesh), f"{MESH_MARK}\n"
    write_cells(path, mesh, mesh_arrays(mesh), field_data, mark)


def write_whole(solution: Solution, path: PathLike, case_text: str | None) -> None:
    """The mesh, the cell means of pressure and velocity among other results, and all moments."""
    header = header_arrays(solution, list(cell_results(solution)), input_names(solution), case_text)
    field_data = header | face_group_arrays(solution.mesh) | stored_arrays(solution)
    write_cells(path, solution.mesh, solution_arrays(solution), field_data, MARK)


def write_piece(solution: Solution, path: PathLike, numbering: Numbering) -> None:
    """A solution on one piece of a mesh, for `write_index` to list."""
    field_data = face_group_arrays(solution.mesh, is_piece=True) | stored_arrays(
        solution, numbering
    )
    write_cells(path, solution.mesh, solution_arrays(solution), field_data)


def write_index(piece: Solution, path: Path, files: list[Path], case_text: str | None) -> None:
    """The .pvtu of some pieces, any one of which tells what arrays they have."""
    arrays = solution_arrays(piece)
    sources = (file.relative_to(path.parent).as_posix() for file in files)
    body = chain(
        [MARK],
        section(
            "FieldData",
            header_arrays(piece, list(cell_results(piece)), input_names(piece), case_text),
        ),
        [f"<PPoints>\n<PDataArray {describe('Points', np.zeros((1, 3)))}/>\n</PPoints>\n"],
        [f"<PCellData{_ACTIVE}>\n"],
        (f"<PDataArray {describe(name, values)}/>\n" for name, values in arrays.items()),
        ["</PCellData>\n"],
        (f"<Piece Source={quoteattr(source)}/>\n" for source in sources),
    )
    write_document(path, "PUnstructuredGrid", body)


def mesh_arrays(mesh: Mesh) -> dict[str, np.ndarray]:
    everything = np.arange(mesh.cell_count)
    return {name: values.astype(float) for name, values in mesh.fields.items()} | {
        f"group:{name}": np.isin(everything, cells).astype(np.uint8)
        for name, cells in mesh.cell_groups.items()
    }


def face_group_arrays(mesh: Mesh, is_piece: bool = False) -> dict[str, np.ndarray]:
    """The face groups by their points, and the boundary too if reading might close part of it."""
    groups = dict(mesh.named_faces)
    if is_piece or has_walls(mesh):  # a wall's other side may be in another piece
        groups[BOUNDARY_GROUP] = mesh.boundary_faces
    arrays: dict[str, np.ndarray] = {}
    for name, faces in groups.items():
        loops = mesh.face_points.take(faces)
        if len(loops):
            arrays |= {f"faces:{name}:points": loops.values, f"faces:{name}:sizes": loops.sizes}
    return arrays


def cell_results(solution: Solution) -> dict[str, np.ndarray]:
    results = {
        "pressure": solution.cell_pressure,
        "velocity": in_3d(solution.cell_velocity),
        "divergence": solution.cell_source / solution.mesh.cell_measures,
        "imbalance": solution.cell_imbalance,
    }
    if solution.model.exact_pressure is not None:
        squares = squared_errors(solution)
        for quantity in (ErrorQuantity.PRESSURE, ErrorQuantity.VELOCITY):
            if quantity in squares:
                results[f"{quantity}_error"] = np.sqrt(squares[quantity])
    return results


def input_names(solution: Solution) -> dict[str, str]:
    """The name in the file of each of the mesh's and the problem's cell arrays."""
    names = {name: name for name in (*solution.mesh.fields, *solution.model.field_values)}
    for result in cell_results(solution):
        # Expressions ignore case where they can, so `Pressure` must make way too.
        for name in [name for name in names if name.lower() == result]:
            free = f"{name}_input"
            while free in names:
                free += "_"
            names[name] = free
    return names


def solution_arrays(solution: Solution) -> dict[str, np.ndarray]:
    inputs, names = (
        mesh_arrays(solution.mesh) | solution.model.field_values,
        input_names(solution),
    )
    return cell_results(solution) | {
        names.get(name, name): values for name, values in inputs.items()
    }


def write_cells(
    path: PathLike, mesh: Mesh, cell_data: Arrays, field_data: Arrays, comment: str = ""
) -> None:
    check_writable(path, (".vtu",))
    report("Writing")
    points, (loops, face_counts) = mesh.points, _loops(mesh)
    topology = _polygons(loops) if mesh.dimension == 2 else _polyhedra(points, loops, face_counts)
    active = _ACTIVE if "imbalance" in cell_data else ""
    body = chain(
        [comment],
        section("FieldData", field_data) if field_data else (),
        [f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(face_counts)}">\n'],
        section("Points", {"Points": in_3d(points)}),
        section("Cells", topology),
        section("CellData", cell_data, active),
        ["</Piece>\n"],
    )
    write_document(path, "UnstructuredGrid", body)


def _loops(mesh: Mesh) -> tuple[Ragged, Ints]:
    """Polygons, or the outward faces of polyhedra; and the number of faces of each cell."""
    faces = mesh.cell_faces
    if mesh.dimension == 2:
        return mesh.polygons(), faces.sizes
    inward = mesh.face_cells[faces.values, 0] != faces.rows
    return mesh.face_points.take(faces.values).reversed(inward), faces.sizes


def _topology(corners: Ragged, types: np.ndarray | int) -> dict[str, np.ndarray]:
    types = np.broadcast_to(types, len(corners)).astype(np.uint8)
    return {"connectivity": corners.values, "offsets": corners.offsets[1:], "types": types}


def _polygons(loops: Ragged) -> dict[str, np.ndarray]:
    return _topology(loops, np.where(loops.sizes == 3, _TRIANGLE, _POLYGON))


def _polyhedra(points: np.ndarray, loops: Ragged, face_counts: Ints) -> dict[str, np.ndarray]:
    owner = np.repeat(np.arange(len(face_counts)), face_counts)[loops.rows]
    keys = np.sort(owner * len(points) + loops.values)
    cell, point = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(1, len(points)))
    corners = Ragged.from_sizes(point, np.bincount(cell, minlength=len(face_counts)))
    if (corners.sizes == 4).all():
        upside_down = signed_measures(points[point.reshape(-1, 4)]) < 0
        tetrahedra = point.reshape(-1, 4)
        tetrahedra[upside_down, :2] = tetrahedra[upside_down, 1::-1]
        return _topology(Ragged.from_matrix(tetrahedra), _TETRAHEDRON)
    # Each cell's stream is its number of faces, then each face's size and points.
    faces = np.insert(loops.values, loops.offsets[:-1], loops.sizes)
    starts = offsets_of(loops.sizes + 1)[offsets_of(face_counts)]
    stream = np.insert(faces, starts[:-1], face_counts)
    ends = starts[1:] + np.arange(1, len(face_counts) + 1)
    return _topology(corners, _POLYHEDRON) | {"faces": stream, "faceoffsets": ends}
