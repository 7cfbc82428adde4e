"""Rebuild a mesh from the faces that MVVM has stored with it, with no matching and no repair."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solver.arrays import Ints, Ragged
from solver.formats.meshes.content import common_arrays
from solver.formats.meshes.source import Malformed, Source, companion
from solver.formats.meshes.vtk_document import Document
from solver.formats.result_layout import PREFIX
from solver.mesh.draft import Draft
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.mesh import Mesh

Arrays = dict[str, np.ndarray]


def read(source: Source) -> Mesh:
    """Of a file that has `MESH_MARK`."""
    document = Document(source)
    try:
        header = json.loads(own_field_data(document)["header"].tobytes())
        return stored_mesh(header, Pieces(source.path, document))
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise Malformed("the faces that it stores are damaged") from None


def own_field_data(document: Document) -> Arrays:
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
    field_data = own_field_data(document)
    field_data["coordinates"] = document.array(document.grid.findall("Piece/Points/*")[0])
    for name, each in (("points", "coordinates"), ("faces", "face_sizes"), ("cells", "cell_sizes")):
        field_data.setdefault(name, np.arange(len(field_data[each])))
    cell_data = document.grid.find("Piece/CellData")
    return field_data, document.arrays(cell_data, len(field_data["cells"]))


class Pieces:
    """Arrays of the whole mesh, with what two pieces share taken once."""

    def __init__(self, path: Path, document: Document) -> None:
        pieces = list(_pieces(path, document))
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


def stored_mesh(header: dict[str, Any], pieces: Pieces) -> Mesh:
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
