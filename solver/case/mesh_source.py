"""Where a case's mesh comes from: its [mesh] table."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from solver import checks
from solver.case.extrusion import MAX_LAYERS, checked_heights, extrude
from solver.case.outline_mesh import checked_outline, checked_size, filled_outline
from solver.case.settings import Settings, from_problem, is_stated, list_of, one_of, setting, whole
from solver.errors import InputError
from solver.formats.gis_outlines import OutlineRequest
from solver.formats.meshes import read_mesh
from solver.gis.selecting import Selection, checked_selection
from solver.limits import MAX_CELLS, MAX_LLOYD_SWEEPS
from solver.mesh.degrees import with_degrees_note
from solver.mesh.generate.domain import Attractor
from solver.mesh.generate.recipe import DIMENSIONS, Box, Recipe
from solver.mesh.mesh import Mesh, to_be_fitted


def file_path(key: str, value: object) -> Path:
    return value if isinstance(value, Path) else Path(checks.text(key, value))


@dataclass(frozen=True)
class MeshSource(Settings):
    """A file, an outline or a generator, and the layers into which its mesh is extruded."""

    table = "mesh"
    file: Path | None = setting(None, file_path)
    part: str | None = setting(None, checks.text)
    generate: str | None = setting(None, one_of(*DIMENSIONS))
    cells: int | None = setting(None, whole(1, MAX_CELLS))
    shape: tuple[int, ...] | None = setting(
        None, list_of(whole(1, MAX_CELLS), (2, 3), "two or three counts")
    )
    box: Box | None = setting(None, checks.box)
    seed: int = setting(0, whole(0, 2**63 - 1))
    lloyd: int = setting(30, whole(0, MAX_LLOYD_SWEEPS))
    outline: Any = setting(None, checked_outline)
    layer: str | None = setting(None, checks.text)
    select: Selection | None = setting(None, checked_selection, is_hashed=False)
    size: str | float | None = setting(None, checked_size)
    towards: tuple[Attractor, ...] = ()
    heights: tuple[float | str, ...] | None = setting(None, checked_heights)
    layers: int | None = setting(None, whole(1, MAX_LAYERS))
    weld: bool = setting(True, checks.flag)
    fit: bool = setting(False, checks.flag)
    crs: str | None = from_problem(None)
    keeps_degrees: bool = from_problem(False)
    # Those that its heights name. They are pairs, so that it can be hashed.
    named_fields: tuple[tuple[str, Any], ...] = from_problem(())

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.file is not None:
            for entry in fields(self):
                extra = entry.name not in ("file", "part", "weld", "fit", "heights", "layers")
                extra = extra and is_stated(entry)
                if extra and getattr(self, entry.name) != entry.default:
                    raise InputError(f"mesh.{entry.name}", "does not apply to a mesh from a file")
            return
        if self.part is not None:
            raise InputError("mesh.part", "applies only to a mesh from a file")
        for name in () if isinstance(self.outline, Path) else ("layer", "select"):
            if getattr(self, name) is not None:
                raise InputError(f"mesh.{name}", "applies only to an outline from a file")
        if not self.weld:
            raise InputError("mesh.weld", "applies only to a mesh from a file")
        object.__setattr__(self, "generate", self.recipe.kind)
        if self.outline is not None and (self.generate != "voronoi" or self.box is not None):
            raise InputError("mesh.outline", "is filled with Voronoi cells, and takes no box")
        if self.outline is None and (self.size is not None or self.towards):
            key = "mesh.towards" if self.towards else "mesh.size"
            raise InputError(
                key, "grading needs an outline, which may be a rectangle's four corners"
            )
        if self.is_extruded and self.recipe.dimension == 3:
            raise InputError("mesh.layers", "only a 2D mesh can be extruded into layers")

    @property
    def recipe(self) -> Recipe:
        return Recipe(
            self.generate or "voronoi", self.cells, self.box, self.shape, self.seed, self.lloyd
        )

    @property
    def is_extruded(self) -> bool:
        return self.heights is not None or self.layers is not None

    @property
    def least_dimension(self) -> int:
        """A file's mesh may yet turn out to be 3D."""
        if self.is_extruded:
            return 3
        return 2 if self.file else self.recipe.dimension

    @property
    def layer_count(self) -> int:
        return (self.layers or 1) * (len(self.heights or (0, 1)) - 1)

    def with_cells(self, cells: int) -> MeshSource:
        """The same kind of mesh at another size. Layers are refined along with the plan."""
        if self.file is not None:
            raise InputError(
                "study.cells", "the mesh is from a file, so give a study mesh files or refinements"
            )
        layers = self.layers
        if self.is_extruded:
            intervals = len(self.heights or (0, 1)) - 1
            now = self.recipe.cell_estimate * self.layer_count
            layers = max(1, round((layers or 1) * (cells / now) ** (1 / 3)))
            cells = max(1, round(cells / (layers * intervals)))
        return replace(self.with_plan_cells(cells), layers=layers)

    def with_plan_cells(self, cells: int) -> MeshSource:
        """With that many cells before any extrusion."""
        recipe = self.recipe.with_cells(cells)
        return replace(self, cells=recipe.cells, shape=recipe.shape)

    def build(self) -> Mesh:
        if self.file is not None:
            mesh = read_mesh(self.file, part=self.part, weld=self.weld)
        elif self.outline is not None:
            outline = self.outline
            if isinstance(outline, Path):
                outline = OutlineRequest(
                    outline, self.layer, self.select, self.crs, keeps_degrees=self.keeps_degrees
                )
            cells = self.recipe.cell_estimate
            mesh = filled_outline(outline, cells, self.seed, self.lloyd, self.size, self.towards)
        else:
            mesh = with_degrees_note(self.recipe.build())
        mesh = to_be_fitted(mesh, self.fit)
        if not self.is_extruded:
            return mesh
        heights, named = self.heights or (0, 1), dict(self.named_fields)
        return extrude(mesh, heights, layers=self.layers or 1, fields=named, crs=self.crs)
