"""Rebuild the mesh and the solution that a result file stores, serial or in pieces."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from solver.arrays import Floats, Ragged
from solver.errors import InputError
from solver.formats.files import PathLike, read_bytes
from solver.formats.meshes.source import Malformed, Source
from solver.formats.meshes.stored import Pieces, own_field_data, stored_mesh
from solver.formats.meshes.vtk_document import Document
from solver.formats.result_layout import FORMAT, PREFIX, stated_format, stored_grids
from solver.mesh.mesh import Mesh
from solver.method.fracture_flow import FractureFlow
from solver.method.polynomials import Frames, PiecewisePolynomial, space_size
from solver.method.size import checked_order_and_method
from solver.method.solution import SecondSides, Solution
from solver.problem.model import Model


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
        header = json.loads(own_field_data(document)["header"].tobytes())
        result = _rebuild(header, Pieces(Path(path), document), mesh)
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


def _rebuild(header: dict[str, Any], pieces: Pieces, known: Mesh | None) -> StoredResult:
    mesh = known or stored_mesh(header, pieces)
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


def _second_sides(pieces: Pieces, moments: int) -> SecondSides:
    faces, rows = np.unique(pieces.joined("second_faces"), return_index=True)
    flux, pressure = (
        pieces.joined(name).reshape(-1, moments)[rows].astype(float)
        for name in ("second_moments", "second_pressure")
    )
    return SecondSides(pieces.places("faces", faces), flux, pressure)


def _fracture_flow(pieces: Pieces, dim: int, moments: int) -> FractureFlow | None:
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
