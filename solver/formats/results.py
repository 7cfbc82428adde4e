"""Write meshes and solutions as .vtu files, with the cells in input order."""

from itertools import chain

import numpy as np

from solver.analysis.norms import squared_errors
from solver.arrays import Ints, Ragged, in_3d, offsets_of
from solver.formats.files import PathLike, check_writable
from solver.formats.vtk_xml import Arrays, section, write_document
from solver.mesh.geometry import signed_measures
from solver.mesh.mesh import Mesh
from solver.method.solution import Solution
from solver.progress import report

_TRIANGLE, _POLYGON, _TETRAHEDRON, _POLYHEDRON = 5, 7, 10, 42


def write_mesh(mesh: Mesh, path: PathLike) -> None:
    """With its cell arrays and groups."""
    write_cells(path, mesh, mesh_arrays(mesh), face_group_arrays(mesh))


def write_solution(solution: Solution, path: PathLike) -> None:
    """The mesh, with the cell means of pressure and velocity among other results."""
    write_cells(path, solution.mesh, solution_arrays(solution), face_group_arrays(solution.mesh))


def mesh_arrays(mesh: Mesh) -> dict[str, np.ndarray]:
    everything = np.arange(mesh.cell_count)
    return {name: values.astype(float) for name, values in mesh.fields.items()} | {
        f"group:{name}": np.isin(everything, cells).astype(np.uint8)
        for name, cells in mesh.cell_groups.items()
    }


def face_group_arrays(mesh: Mesh) -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    for name, faces in mesh.named_faces.items():
        loops = mesh.face_points.take(faces)
        if len(loops):
            arrays |= {f"faces:{name}:points": loops.values, f"faces:{name}:sizes": loops.sizes}
    return arrays


def solution_arrays(solution: Solution) -> dict[str, np.ndarray]:
    mesh = solution.mesh
    results = {
        "pressure": solution.cell_pressure,
        "velocity": in_3d(solution.cell_velocity),
        "divergence": solution.cell_source / mesh.cell_measures,
        "imbalance": solution.cell_imbalance,
    }
    if solution.model.exact_pressure is not None:
        squares = squared_errors(solution)
        results |= {
            f"{n}_error": np.sqrt(squares[n]) for n in ("pressure", "velocity") if n in squares
        }
    for name, values in (mesh_arrays(mesh) | solution.model.scope.own_fields).items():
        results[f"{name}_input" if name in results else name] = values
    return results


def write_cells(
    path: PathLike, mesh: Mesh, cell_data: Arrays, field_data: Arrays, cells: Ints | None = None
) -> None:
    """Write all the cells, or some with only the points that they use."""
    check_writable(path, (".vtu",))
    report("Writing")
    loops, face_counts = _loops(mesh, np.arange(mesh.cell_count) if cells is None else cells)
    points = mesh.points
    if cells is not None:
        used, renumbered = np.unique(loops.values, return_inverse=True)
        points, loops = points[used], loops.holding(renumbered)
    topology = _polygons(loops) if mesh.dimension == 2 else _polyhedra(points, loops, face_counts)
    active = ' Scalars="pressure" Vectors="velocity"' if "imbalance" in cell_data else ""
    body = chain(
        section("FieldData", field_data) if field_data else (),
        [f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(face_counts)}">\n'],
        section("Points", {"Points": in_3d(points)}),
        section("Cells", topology),
        section("CellData", cell_data, active),
        ["</Piece>\n"],
    )
    write_document(path, "UnstructuredGrid", body)


def _loops(mesh: Mesh, cells: Ints) -> tuple[Ragged, Ints]:
    """Polygons, or the outward faces of polyhedra; and the number of faces of each cell."""
    faces = mesh.cell_faces.take(cells)
    if mesh.dimension == 2:
        return mesh.polygons().take(cells), faces.sizes
    inward = mesh.face_cells[faces.values, 0] != cells[faces.rows]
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
