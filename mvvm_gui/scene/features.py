"""Draw what lies on faces inside the mesh: rivers, barriers, fractures and the borders of areas."""

from dataclasses import dataclass, replace

import numpy as np

from mvvm_gui.scene.cutting import joined, level_set, subdivided
from mvvm_gui.scene.primitives import Patch, Primitive
from mvvm_gui.scene.surfaces import Cutaway, face_outlines, face_patch
from mvvm_gui.scene.transform import SceneTransform
from solver import Mesh
from solver.arrays import Ints
from solver.facade.cases import Cut

_CASING = "#ffffff"
_CASING_WIDTH = 2.0  # pixels, of both sides together
_CLEAR_OF_CASING = 12  # levels; on a slope, the casing of one segment would cover the next
_LIFTED_DIVISIONS = 4
_SHEET_OPACITY = 0.22


def cased_lines(
    to_scene: SceneTransform, lines: Patch, colour: str, width: float, level: int
) -> list[Primitive]:
    core = Primitive(to_scene(lines), lines.simplices, colour, width=width, level=level)
    return cased(core, to_scene.is_flat)


def cased(core: Primitive, is_flat: bool) -> list[Primitive]:
    """Lines with a white edge, so that they read on any colour."""
    return [
        replace(core, colour=_CASING, width=core.width + _CASING_WIDTH, level=core.level - 1),
        core if is_flat else replace(core, level=core.level + _CLEAR_OF_CASING),
    ]


@dataclass(frozen=True)
class FacePainter:
    """For one mesh, as it is placed and cut in one picture."""

    mesh: Mesh
    to_scene: SceneTransform
    cutaway: Cutaway

    def border(self, cells: Ints, is_drawn: bool, parts: Ints | int = 0) -> Patch:
        """Of some cells, and between their numbered `parts`: where it meets what is shown.

        A clip leaves that of a drawn polygon whole, or one in the missing half would vanish.
        """
        mesh = self.mesh
        part_of = np.full(mesh.cell_count, -1)
        part_of[cells] = parts
        sides = part_of[mesh.face_cells]
        faces = np.flatnonzero((sides[:, 0] != sides[:, 1]) & (mesh.face_cells[:, 1] >= 0))
        if mesh.dimension == 2:  # as seen from within, since a lifted surface may jump there
            return self._side(faces, np.where(sides[faces, 0] >= 0, 0, 1))
        rim = face_outlines(mesh, faces, rim_only=True)
        if not is_drawn:
            rim = self.cutaway.clipped(rim)
        return self._with_traces(rim, faces)

    def feature(self, each_faces: list[Ints], colour: str, width: float) -> list[Primitive]:
        """Items that share a colour: lines in 2D, and in 3D see-through sheets with their rims."""
        mesh, to_scene = self.mesh, self.to_scene
        faces = np.concatenate(each_faces)
        if to_scene.is_flat:
            return cased_lines(to_scene, face_outlines(mesh, faces), colour, width, level=9)
        if mesh.dimension == 2:
            return self._lifted_feature(faces, colour, width)
        rims = joined([face_outlines(mesh, own, rim_only=True) for own in each_faces])
        lines = cased_lines(to_scene, self._with_traces(rims, faces), colour, width, level=9)
        if self.cutaway.cut is Cut.SLICE:
            return lines
        sheet = face_patch(mesh, faces)
        return [*lines, Primitive(to_scene(sheet), sheet.simplices, colour, opacity=_SHEET_OPACITY)]

    def _side(self, faces: Ints, side: Ints | int) -> Patch:
        """Segments of a 2D mesh, in their first cells or their second."""
        first, cells = self.mesh.face_cells[faces, 0], self.mesh.face_cells[faces, side]
        lines = face_patch(self.mesh, faces, np.where(cells < 0, first, cells))
        return lines if self.to_scene.is_flat else subdivided(lines, _LIFTED_DIVISIONS)

    def _lifted_feature(self, faces: Ints, colour: str, width: float) -> list[Primitive]:
        """Both its banks, and a cliff between them where the pressure jumps."""
        first, second = self._side(faces, 0), self._side(faces, 1)
        banks = joined([first, second])
        (a, b), (c, d) = first.simplices.T, second.simplices.T + len(first.points)
        cliff = np.concatenate([np.column_stack([a, b, d]), np.column_stack([a, d, c])])
        lines = cased_lines(self.to_scene, banks, colour, width, level=9)
        return [*lines, Primitive(lines[0].points, cliff, "#8a929c")]

    def _with_traces(self, rim: Patch, faces: Ints) -> Patch:
        """Add the lines where the faces cross the cut. A single slice shows nothing else."""
        if self.cutaway.cut in (Cut.NONE, Cut.CELLS):
            return rim
        sheet = face_patch(self.mesh, faces)
        traces = [level_set(sheet, plane.heights(sheet.points)) for plane in self.cutaway.planes]
        return joined(traces if self.cutaway.cut is Cut.SLICE else [rim, *traces])
