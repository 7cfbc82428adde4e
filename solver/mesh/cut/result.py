"""A cut mesh, and how arrays and groups follow its cells."""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Ints
from solver.mesh.mesh import INPUT_CELL, Mesh


@dataclass(frozen=True, eq=False)
class Cut:
    """The cut mesh has no arrays or groups yet."""

    mesh: Mesh
    input_cells: Ints  # (cells,): the cell that each lies in, or mostly lies in
    input_faces: Ints  # (faces,): the face that each is part of, or -1

    @staticmethod
    def nothing_of(mesh: Mesh) -> "Cut":
        return Cut(mesh, np.arange(mesh.cell_count), np.arange(mesh.face_count))

    def then(self, later: "Cut") -> "Cut":
        """This cut followed by another, of its mesh."""
        faces = np.where(later.input_faces < 0, -1, self.input_faces[later.input_faces])
        return Cut(later.mesh, self.input_cells[later.input_cells], faces)

    def labelled_like(self, uncut: Mesh) -> Mesh:
        """The mesh, with the arrays and the groups of the one that was cut."""
        cells, faces = self.input_cells, self.input_faces
        return replace(
            self.mesh,
            fields={name: values[cells] for name, values in uncut.fields.items()}
            | {INPUT_CELL: cells.astype(float)},
            cell_groups={
                name: np.flatnonzero(np.isin(cells, members))
                for name, members in uncut.cell_groups.items()
            },
            named_faces={
                name: np.flatnonzero(np.isin(faces, members))
                for name, members in uncut.named_faces.items()
            },
            repairs=uncut.repairs,
            kept_cells=None,
            build_seconds=uncut.build_seconds,
            grids=uncut.grids,
            fit=False,
            crs=uncut.crs,
            uncut=uncut,
        )
