"""A case's own mesh, refined uniformly for a study."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import cross_2d, lengths
from solver.errors import InputError
from solver.formats.values import ValueFile
from solver.limits import require_memory_to_solve
from solver.mesh.cut.solid import in_convex_prisms
from solver.mesh.layered.recognising import is_uneven
from solver.mesh.mesh import Mesh, to_be_fitted
from solver.mesh.refine import refinable, refine
from solver.method.size import memory_for
from solver.problem.problem import Problem
from solver.problem.scope import Scope

_LEAST_REFINABLE = 0.9  # of the domain: with less, the error would stall in the rest


def can_be_refined(mesh: Mesh) -> bool:
    if is_uneven(mesh):  # by way of its prisms
        return True
    measures = mesh.cell_measures
    return bool(measures[refinable(mesh)].sum() >= _LEAST_REFINABLE * measures.sum())


def _has_hollow_polygons(mesh: Mesh) -> bool:
    """In more than a tenth of its cells."""
    if mesh.dimension != 2:
        return False
    loops = mesh.polygons()
    corners, following = mesh.geometry.points[loops.values], loops.next_positions()
    sides = corners[following] - corners
    sines = cross_2d(sides, sides[following]) / (lengths(sides) * lengths(sides[following]))
    return bool((loops.reduce(np.minimum, sines) < -0.1).mean() > 0.1)


class Refinements:
    """Files of values go by the first mesh's cells, so they become arrays that cells inherit."""

    def __init__(self, mesh: Mesh, problem: Problem) -> None:
        files = {name: own for name, own in problem.fields.items() if isinstance(own, ValueFile)}
        fields = Scope(mesh, files).fields
        arrays = {name: field.values for name, field in fields.items()}
        self._mesh = in_convex_prisms(replace(mesh, fields={**mesh.fields, **arrays}))
        self._times = 0
        others = {name: own for name, own in problem.fields.items() if name not in files}
        self.problem = replace(problem, fields=others)

    def require_room(self, times: int, order: int) -> None:
        """Refuse at once what would fail after the coarser runs."""
        if times and not can_be_refined(self._mesh):
            cause = "the mesh's polyhedra are not convex, so they cannot be refined"
            raise InputError("study.refinements", f"{cause}; give 0, and several orders")
        growth = 2 ** (self._mesh.dimension * times)
        needed, cells = growth * memory_for(self._mesh, order), growth * self._mesh.cell_count
        require_memory_to_solve(needed, "study.refinements", order, cells)

    def warnings(self, counts: Sequence[int]) -> list[str]:
        """For a study that refines the first mesh each of these numbers of times."""
        if min(counts) > 0 or max(counts) == 0 or not _has_hollow_polygons(self._mesh):
            return []
        return [
            "the first refinement splits non-convex cells into triangles, so only the rates "
            "between later meshes are those of the method"
        ]

    def mesh(self, times: int) -> Mesh:
        """To be asked for in ascending order."""
        while self._times < times:
            finer, _ = refine(self._mesh, np.flatnonzero(refinable(self._mesh)))
            finer = replace(finer, kept_cells=None, grids=self._mesh.grids, crs=self._mesh.crs)
            self._mesh, self._times = to_be_fitted(finer, self._mesh.fit), self._times + 1
        return self._mesh
