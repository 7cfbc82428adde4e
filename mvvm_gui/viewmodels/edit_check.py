"""Check an edit before it is accepted, as far as that needs no cutting of the mesh."""

from dataclasses import dataclass

from solver import Case, Mesh, RasterFile
from solver.facade.problems import (
    WELL,
    Model,
    Support,
    bore_of_well,
    listed_items,
    require_room_for_bores,
)

_CHECKED_AT_ONCE = 20_000  # cells


@dataclass(frozen=True, eq=False)
class CutMesh:
    """A mesh as it was cut for a case."""

    case: Case
    mesh: Mesh


def _geometry(case: Case) -> list[object]:
    """What the mesh is cut along."""
    geometry: list[object] = []
    for listed in listed_items(case.problem):
        item = listed.item
        if listed.kind.support is Support.POINTS:
            if listed.kind is WELL and item.radius is not None:
                geometry.append(WELL.item_class(at=item.at, to=item.to, radius=item.radius))
        elif item.polygon is not None or item.line is not None:
            geometry.append((listed.kind, item.polygon, item.line, item.group, item.where))
        elif case.mesh.fit and item.where is not None:
            geometry.append((listed.kind, item.group, item.where))
    return geometry


def _reads_maps(case: Case) -> bool:
    has_layer = any(getattr(own.item, "file", None) for own in listed_items(case.problem))
    return has_layer or any(isinstance(own, RasterFile) for own in case.problem.fields.values())


def check_problem(case: Case, uncut: Mesh, last: CutMesh | None) -> None:
    """Raises InputError. New shapes, layers and rasters are checked later, by the job."""
    if uncut.cell_count > _CHECKED_AT_ONCE or _reads_maps(case):
        return
    geometry = _geometry(case)
    if not geometry:
        Model(uncut, case.problem, time=case.start)
    elif last and last.case.mesh == case.mesh and _geometry(last.case) == geometry:
        Model(last.mesh, case.problem, time=case.start)
    else:
        wells = listed_items(case.problem, WELL)
        bores = [(well.key, bore) for well in wells if (bore := bore_of_well(uncut, well))]
        require_room_for_bores(uncut, bores)
