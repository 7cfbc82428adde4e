"""Rebuild the mesh and the solution that a result file stores, serial or in pieces."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints, Ragged
from solver.errors import InputError
from solver.formats.files import PathLike, read_bytes
from solver.formats.meshes.content import common_arrays
from solver.formats.meshes.source import Malformed, Source, companion
from solver.formats.meshes.vtk_document import Document
from solver.formats.result_layout import FORMAT, PREFIX, stated_format, stored_grids
from solver.mesh.draft import Draft
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.mesh import Mesh
from solver.method.fracture_flow import FractureFlow
from solver.method.polynomials import Frames, PiecewisePolynomial, space_size
from solver.method.size import checked_order_and_method
from solver.method.solution import SecondSides, Solution
from solver.problem.model import Model

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class StoredResult:
    mesh: Mesh  # in the order it was solved in, with the problem's fields among its own
    case_text: str | None
    solution: Callable[[Model], Solution]  # given its problem, laid on that mesh
    staircases: tuple[str, ...] = ()  # as in `Model`
    data_time: float | None = None  # the model's, which at a jump is a little before the solution's


def require_result(path: PathLike) -> None:
    if (version := stated_format(path)) is None:
        read_bytes(path)
        raise InputError(str(path), "it is not a result that MVVM wrote")
    if version != FORMAT:
        raise InputError(str(path), f"its result format is {version}, and this MVVM reads {FORMAT}")


def read_stored(path: PathLike, mesh: Mesh | None = None) -> StoredResult:
    """`mesh` is that of another output of the same run, which need not be built again."""
    require_result(path)
    with errors_naming(path):
        document = Document(Source.load(Path(path)))
        header = json.loads(_own_field_data(document)["header"].tobytes())
        result = _rebuild(header, _Pieces(list(_pieces(Path(path), document))), mesh)
        nodes = document.grid.findall("FieldData/*[@Name]")
        wanted = [node for node in nodes if node.attrib["Name"].startswith(f"{PREFIX}grid:")]
        grids = stored_grids({node.attrib["Name"]: document.array(node) for node in wanted})
        staircases = tuple(map(str, header.get("staircases", ())))
        data_time = float(header["data_time"]) if "data_time" in header else None
        return replace(
            result,
            mesh=mesh or replace(result.mesh, grids=grids),
            staircases=staircases,
            data_time=data_time,
        )


@contextmanager
def errors_naming(path: PathLike) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (Malformed, InputError) as error:
        raise InputError(str(path), getattr(error, "cause", str(error))) from None
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(str(path), "the solution that it stores is damaged") from None


def _own_field_data(document: Document) -> Arrays:
    arrays = document.arrays(document.grid.find("FieldData"))
    return {n.removeprefix(PREFIX): v for n, v in arrays.items() if n.startswith(PREFIX)}


def _pieces(path: Path, document: Document) -> Iterator[tuple[Arrays, Arrays]]:
    """The field data and the cell arrays of each."""
    for piece in document.grid.findall("Piece"):
        if document.kind == "UnstructuredGrid":
            yield _piece(document)
        else:
            with companion(path.parent, piece.get("Source", "")) as source:
                yield _piece(Document(source))


def _piece(document: Document) -> tuple[Arrays, Arrays]:
    field_data = _own_field_data(document)
    field_data["coordinates"] = document.array(document.grid.findall("Piece/Points/*")[0])
    for name, each in (("points", "coordinates"), ("faces", "face_sizes"), ("cells", "cell_sizes")):
        field_data.setdefault(name, np.arange(len(field_data[each])))
    cell_data = document.grid.find("Piece/CellData")
    return field_data, document.arrays(cell_data, len(field_data["cells"]))


class _Pieces:
    """Arrays of the whole mesh, with what two pieces share taken once."""

    def __init__(self, pieces: list[tuple[Arrays, Arrays]]) -> None:
        self._field_data = [field_data for field_data, _ in pieces]
        self.numbers: dict[str, Ints] = {}
        self._rows: dict[str, Ints] = {}
        for kind in ("points", "faces", "cells"):
            self.numbers[kind], self._rows[kind] = np.unique(self.joined(kind), return_index=True)
        arrays = common_arrays([arrays for _, arrays in pieces])
        self.cell_arrays = {name: values[self._rows["cells"]] for name, values in arrays.items()}

    def joined(self, name: str) -> np.ndarray:
        return np.concatenate([np.zeros(0, int), *(s[name] for s in self._field_data if name in s)])

    def by_piece(self, name: str) -> np.ndarray:
        """(pieces, values), of an array that has the same length in all."""
        return np.stack([field_data[name] for field_data in self._field_data])

    def of(self, kind: str, name: str, *shape: int) -> np.ndarray:
        count = sum(len(field_data[kind]) for field_data in self._field_data)
        arrays = [field_data[name] for field_data in self._field_data]
        values = np.concatenate(arrays).reshape(count, *shape)[self._rows[kind]]
        if not np.isfinite(values).all():
            raise ValueError(name)
        return values

    def optional(self, kind: str, name: str) -> np.ndarray | None:
        """Zero on the pieces that lack it, and None if all do."""
        if not any(name in field_data for field_data in self._field_data):
            return None
        for field_data in self._field_data:
            field_data.setdefault(name, np.zeros(len(field_data[kind])))
        return self.of(kind, name)

    def places(self, kind: str, numbers: Ints) -> Ints:
        if not np.isin(numbers, self.numbers[kind]).all():
            raise Malformed(f"some of its {kind} are missing")
        return np.searchsorted(self.numbers[kind], numbers)

    def lists(self, kind: str, name: str, sizes: str, of_kind: str) -> Ragged:
        values, counts = self.places(of_kind, self.joined(name)), self.joined(sizes)
        if counts.min() < 2 or counts.max() > len(values) or counts.sum() != len(values):
            raise ValueError(sizes)
        return Ragged.from_sizes(values, counts).take(self._rows[kind])


def _mesh(header: dict[str, Any], pieces: _Pieces) -> Mesh:
    points = pieces.of("points", "coordinates", 3)[:, : header["dimension"]].copy()
    face_points = pieces.lists("faces", "face_points", "face_sizes", "points")
    cell_faces = pieces.lists("cells", "cell_faces", "cell_sizes", "faces")
    sides = pieces.of("faces", "face_cells", 2)
    face_cells = np.full(sides.shape, -1)
    face_cells[sides >= 0] = pieces.places("cells", sides[sides >= 0])
    listed = (face_cells[cell_faces.values] == cell_faces.rows[:, None]).sum(axis=1) == 1
    if not listed.all() or len(listed) != (sides >= 0).sum() or (sides[:, 0] < 0).any():
        raise ValueError("face_cells")
    draft = Draft(points, face_points, face_cells[:, 0], len(cell_faces))
    inputs = {n: v for n, v in pieces.cell_arrays.items() if n not in header["results"]}
    groups = {n: inputs.pop(n) for n in list(inputs) if n.startswith("group:")}
    return replace(
        mesh_from_faces(draft, face_points, face_cells, cell_faces),
        fields={name: values.astype(float) for name, values in inputs.items()},
        cell_groups={n.removeprefix("group:"): np.flatnonzero(v) for n, v in groups.items()},
        named_faces={
            str(name): np.unique(pieces.places("faces", pieces.joined(f"group:{number}")))
            for number, name in enumerate(header["face_groups"])
        },
    )


def _rebuild(header: dict[str, Any], pieces: _Pieces, known: Mesh | None) -> StoredResult:
    mesh = known or _mesh(header, pieces)
    if known and not np.array_equal(
        known.points, pieces.of("points", "coordinates", 3)[:, : known.dimension]
    ):
        raise Malformed("it has another mesh")
    dim = mesh.dimension
    k, method = checked_order_and_method(header["order"], header["method"], dim)
    frames = Frames(pieces.of("cells", "centres", dim), pieces.of("cells", "axes", dim, dim))

    def field(name: str, components: int, degree: int) -> PiecewisePolynomial:
        coefficients = pieces.of("cells", name, components, space_size(dim, degree))
        return PiecewisePolynomial(frames, degree, coefficients)

    def on_faces(name: str) -> Floats:
        return pieces.of("faces", name, space_size(dim - 1, k))

    solution = partial(
        Solution,
        order=k,
        method=method.value,
        pressure_field=field("pressure", 1, k + 1),
        velocity_field=field("velocity", dim, k),
        divergence_field=field("divergence", 1, k),
        cell_pressure=pieces.cell_arrays["pressure"].reshape(mesh.cell_count),
        cell_velocity=pieces.cell_arrays["velocity"].reshape(mesh.cell_count, 3)[:, :dim].copy(),
        cell_source=pieces.of("cells", "cell_source"),
        face_pressure=on_faces("face_pressure"),
        face_moments=on_faces("face_moments"),
        unknowns=int(header["unknowns"]),
        iterations=int(header["iterations"]),
        seconds={s: float(header["seconds"][s]) for s in ("assemble", "solve", "recover")},
        second_sides=_second_sides(pieces, space_size(dim - 1, k)),
        cell_withdrawal=pieces.optional("cells", "cell_withdrawal"),
        time=None if "time" not in header else float(header["time"]),
        cell_storing=pieces.optional("cells", "cell_storing"),
        fringe=pieces.optional("cells", "fringe"),
        fracture_flow=_fracture_flow(pieces, dim, space_size(dim - 1, k)),
    )
    return StoredResult(mesh, None if header["case"] is None else str(header["case"]), solution)


def _second_sides(pieces: _Pieces, moments: int) -> SecondSides:
    faces, rows = np.unique(pieces.joined("second_faces"), return_index=True)
    flux, pressure = (
        pieces.joined(name).reshape(-1, moments)[rows].astype(float)
        for name in ("second_moments", "second_pressure")
    )
    return SecondSides(pieces.places("faces", faces), flux, pressure)


def _fracture_flow(pieces: _Pieces, dim: int, moments: int) -> FractureFlow | None:
    faces = pieces.places("faces", pieces.joined("fracture:faces"))
    if not len(faces):
        return None
    rows = np.argsort(faces)

    def on_faces(name: str, *shape: int) -> np.ndarray:
        return pieces.joined(f"fracture:{name}").reshape(len(rows), *shape)[rows]

    counts, joints = pieces.joined("fracture:joint_counts"), pieces.joined("fracture:joints")
    joint_faces = pieces.by_piece("fracture:joint_faces").max(axis=0)
    if counts.min() < 2 or counts.sum() != len(joints) or joints.max() >= len(joint_faces):
        raise ValueError("fracture:joints")
    joint_faces[joint_faces >= 0] = pieces.places("faces", joint_faces[joint_faces >= 0])
    ends, count = Ragged.from_sizes(joints, counts).positions(rows), len(joint_faces)
    return FractureFlow(
        faces=faces[rows],
        pressure=on_faces("pressure", moments),
        aperture=on_faces("aperture"),
        exchange=on_faces("exchange", 2),
        joints=ends.with_values(joints[ends.values]),
        end_flow=pieces.joined("fracture:end_flow")[ends.values],
        joint_corners=pieces.by_piece("fracture:joint_corners")[0].reshape(count, dim - 1, dim),
        joint_pressure=pieces.by_piece("fracture:joint_pressure")[0].reshape(count),
        joint_faces=joint_faces,
        joint_outflow=pieces.by_piece("fracture:joint_outflow").sum(axis=0).reshape(count),
    )
