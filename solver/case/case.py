"""Everything that a case file holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from solver import checks
from solver.analysis.abscissas import MeshSize
from solver.analysis.study import STUDY_COLUMNS, MeshMaker, Study, run_study
from solver.case.degrees import relies_on_degrees
from solver.case.measurements import measured_file_of
from solver.case.mesh_source import MeshSource, file_path
from solver.case.refinements import Refinements
from solver.case.settings import Settings, list_of, member_of, one_of, setting, whole, within
from solver.case.view import View
from solver.errors import InputError
from solver.formats.files import read_bytes
from solver.formats.grids import GriddedTable
from solver.formats.rasters import RasterFile
from solver.formats.values import ValueFile
from solver.limits import MAX_CELLS, MAX_ORDER, require_memory_to_solve
from solver.mesh.mesh import Mesh
from solver.method.schemes import Method
from solver.method.size import checked_order_and_method, memory_needed
from solver.method.solution import Solution
from solver.method.stepping.plan import TimePlan
from solver.method.stepping.simulation import last_solution
from solver.problem.problem import Problem, listed_items
from solver.problem.surfaces import fields_used

# The mean number of faces of a generated cell, in 2D and 3D.
_MEAN_FACES = {
    "voronoi": (6, 14),
    "triangles": (3, 3),
    "tetrahedra": (4, 4),
    "grid": (4, 6),
    "distorted": (4, 22),
    "hexagons": (6, 8),
    "nonconvex": (6, 8),
    "prisms": (8, 8),
}


@dataclass(frozen=True)
class StudyPlan(Settings):
    """What is left out is taken from the case."""

    table = "study"
    orders: tuple[int, ...] = setting((), list_of(whole(0, max(MAX_ORDER.values()))))
    cells: tuple[int, ...] = setting((), list_of(whole(1, MAX_CELLS)))
    meshes: tuple[Path, ...] = setting((), list_of(file_path))
    refinements: tuple[int, ...] = setting((), list_of(whole(0, 10)))  # of the case's own mesh
    methods: tuple[Method, ...] = setting((), list_of(member_of(Method)))
    bound: bool = setting(False, checks.flag)
    h: MeshSize = setting(MeshSize.MEAN, member_of(MeshSize))
    columns: tuple[str, ...] = setting((), list_of(one_of(*STUDY_COLUMNS)))
    tolerance: float = setting(0.01, within(1e-14, 10))  # of adaptive refinement
    max_unknowns: int = setting(200_000, whole(1, 10**9))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cells and self.meshes:
            raise InputError("study.cells", "give either cells or meshes, not both")
        if self.refinements and (self.cells or self.meshes):
            raise InputError("study.refinements", "cannot be given with cells or meshes")


@dataclass(frozen=True)
class Case:
    """What a case file holds, as `read_case` gives it. It cannot be changed.

    Only `problem`, `order`, `method`, `mesh.build()` and `solve()` are public.

    Attributes
    ----------
    problem : Problem
    order : int
    method : str
    mesh : object
        Where the mesh comes from. `mesh.build()` reads or generates the `Mesh`.
    study, view, time : object
        Internal.

    Examples
    --------
    >>> import solver
    >>> from pathlib import Path
    >>> _ = Path("case.toml").write_text("source = 4\\n[mesh]\\ngenerate = 'grid'\\ncells = 16")
    >>> case = solver.read_case("case.toml")
    >>> case.mesh.build().cell_count, round(case.solve().outflow["xmax"], 9)
    (16, 1.0)
    """

    mesh: MeshSource = MeshSource()
    problem: Problem = field(default_factory=Problem)
    order: int = 1
    method: str = Method.MVVM.value  # a plain string, as in `Solution`
    study: StudyPlan = StudyPlan()
    view: View = View()
    time: TimePlan | None = None

    def __post_init__(self) -> None:
        order, method = checked_order_and_method(self.order, self.method, self.mesh.least_dimension)
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "method", method.value)
        crs, keeps_degrees = self.problem.crs, relies_on_degrees(self.mesh, self.problem)
        named = tuple(fields_used(self.mesh.heights or (), self.problem.fields).items())
        if not isinstance(self.mesh.outline, Path) and not named:  # nothing else is projected
            crs = None
        derived = {"crs": crs, "keeps_degrees": keeps_degrees, "named_fields": named}
        if any(getattr(self.mesh, name) != value for name, value in derived.items()):
            object.__setattr__(self, "mesh", replace(self.mesh, **derived))  # type: ignore[arg-type]

    @property
    def chosen_method(self) -> Method:
        """Internal: `method`, as its member."""
        return Method(self.method)

    @property
    def start(self) -> float | None:
        """Internal: the time of its first data, or None if it is steady."""
        return None if self.time is None else 0.0

    @property
    def files(self) -> list[Path]:
        """All that it reads."""
        named = [self.mesh.file, self.mesh.outline, *self.study.meshes]
        for source in self.problem.fields.values():
            if isinstance(source, ValueFile):
                named.append(source.file)
            elif isinstance(source, GriddedTable):
                named.append(source.grid)
            elif isinstance(source, RasterFile):
                named.append(source.raster)
        named += map(measured_file_of, self.problem.observations)
        named += [getattr(listed.item, "file", None) for listed in listed_items(self.problem)]
        return [Path(name) for name in named if isinstance(name, Path | str)]

    def solve(self, mesh: Mesh | None = None) -> Solution:
        """Solve its problem at its order, by its method.

        Parameters
        ----------
        mesh : Mesh, optional
            In place of the case's own.

        Returns
        -------
        Solution
            At its last output time, if it has a [time].

        Raises
        ------
        InputError, SolveError
            As `solver.solve` does, or if the mesh cannot be made.
        """
        if mesh is None:
            require_room(self.mesh, self.order)
            mesh = self.mesh.build()
        return last_solution(mesh, self.problem, self.order, self.method, self.time)

    def on_refined_mesh(self, path: Path) -> "Case":
        """With the mesh file of its refinement, whose arrays take the place of cell values."""
        fields = {
            name: source
            for name, source in self.problem.fields.items()
            if isinstance(source, GriddedTable | RasterFile) and source.interpolate
        }
        return replace(
            self, mesh=MeshSource(file=path), problem=replace(self.problem, fields=fields)
        )

    def run_study(self, mesh: Mesh | None = None) -> Iterator[Study]:
        """The study so far, after each of its runs. `mesh` is the case's own, if it is at hand."""
        plan = self.study
        orders = plan.orders or (self.order,)
        methods = plan.methods or (self.chosen_method,)
        if plan.refinements:
            own = Refinements(mesh or self.mesh.build(), self.problem)
            own.require_room(max(plan.refinements), max(orders))
            finer = [("", partial(own.mesh, times)) for times in sorted(set(plan.refinements))]
            doubts = own.warnings(plan.refinements)
            return run_study(
                finer, own.problem, orders, methods, plan.bound, plan.h, doubts, self.time
            )
        if not plan.cells and not plan.meshes:
            cause = "a study needs numbers of cells, mesh files, or refinements"
            raise InputError("study.cells", cause)
        for path in plan.meshes:
            if not path.exists():
                read_bytes(path)  # for its error, before any run has taken time
        sources = [self.mesh.with_cells(cells) for cells in plan.cells]
        sources += [
            MeshSource(file=path, weld=self.mesh.weld, fit=self.mesh.fit) for path in plan.meshes
        ]
        for source in sources:
            require_room(source, max(orders))
        makers: list[MeshMaker] = [(s.file.name if s.file else "", s.build) for s in sources]
        return run_study(makers, self.problem, orders, methods, plan.bound, plan.h, plan=self.time)


def require_room(source: MeshSource, order: int) -> None:
    """Refuse a solve that cannot fit before its mesh is generated, which may take long."""
    if source.file is None:
        recipe = source.recipe
        cells = recipe.cell_estimate
        dim = recipe.dimension
        faces = _MEAN_FACES[recipe.kind][dim - 2]
        if source.is_extruded:
            cells *= source.layer_count
            dim = 3
            faces += 2  # the top and the bottom
        needed = memory_needed(dim, order, cells, faces, faces**2)
        require_memory_to_solve(needed, "mesh.cells", order, cells)
