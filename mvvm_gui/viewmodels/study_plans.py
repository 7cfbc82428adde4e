"""What a study runs on, where the case leaves that open."""

from dataclasses import replace
from functools import lru_cache
from weakref import ReferenceType, ref

from solver import Case, Mesh
from solver.facade.cases import SCHEMES, StudyPlan, can_be_refined

_FINEST = {2: 40_000, 3: 8_000}  # cells, which take some seconds
_MOST_REFINEMENTS = 2


def completed_plan(case: Case, mesh: Mesh | None) -> StudyPlan:
    """A generated mesh is made in several sizes, and a file's is refined.

    One that is too large for that, or cannot be refined, is studied over orders.
    """
    plan = case.study
    if plan.meshes or plan.refinements:
        return plan
    if case.mesh.file is None:
        is_3d = case.mesh.least_dimension == 3
        return replace(plan, cells=plan.cells or ((27, 125, 512) if is_3d else (16, 64, 256, 1024)))
    times = 0 if mesh is None else _affordable_refinements(ref(mesh))
    lowest = SCHEMES[case.chosen_method].lowest_order
    orders = plan.orders or (() if times else tuple(range(lowest, max(case.order, lowest + 1) + 1)))
    return replace(plan, cells=(), refinements=tuple(range(times + 1)), orders=orders)


@lru_cache(maxsize=2)  # forms ask at each refresh
def _affordable_refinements(reference: ReferenceType[Mesh]) -> int:
    mesh = reference()
    assert mesh is not None
    sizes = [mesh.cell_count * 2 ** (mesh.dimension * (n + 1)) for n in range(_MOST_REFINEMENTS)]
    times = sum(size <= _FINEST[mesh.dimension] for size in sizes)
    return times if times and can_be_refined(mesh) else 0
