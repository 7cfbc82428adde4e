"""Which coordinate system a problem's layers and rasters are projected to."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from solver.arrays import Floats
from solver.errors import InputError
from solver.gis.layer import overlaps
from solver.gis.reading import read_layer
from solver.gis.systems import are_same, is_geographic, local_system, require_projected, title_of
from solver.mesh.mesh import Mesh
from solver.problem.fields import MapSource
from solver.problem.problem import Problem, listed_items


def crs_in_force(mesh: Mesh, problem: Problem) -> str | None:
    """The problem's, or the mesh's, or else that of the first file that has a projected one.

    Failing that, a file in degrees gives its zone of UTM, unless the mesh is in degrees too.
    """
    if problem.crs and mesh.crs and not are_same(problem.crs, mesh.crs):
        raise InputError(
            "crs", f"is {title_of(problem.crs)}, but the mesh's is {title_of(mesh.crs)}"
        )
    if crs := problem.crs or mesh.crs:
        return require_projected(crs)
    stated = [(crs, bounds) for crs, bounds in _places(problem) if crs is not None]
    if projected := [crs for crs, _ in stated if not is_geographic(crs)]:
        return projected[0]
    if stated and not overlaps(stated[0][1], mesh.bounds):
        return local_system(stated[0][1], stated[0][0])
    return None


def _places(problem: Problem) -> Iterator[tuple[str | None, Floats]]:
    """A file that cannot be read is refused later, by the key that names it."""
    for listed in listed_items(problem):
        file = getattr(listed.item, "file", None)
        if file is not None and not isinstance(file, Mapping):
            with suppress(InputError):
                layer = read_layer(file, listed.item.layer)
                yield layer.crs, layer.bounds
    for source in problem.fields.values():
        if isinstance(source, MapSource):
            with suppress(InputError):
                yield source.place()
