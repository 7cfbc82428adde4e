"""The background job that meshes a case, cuts the mesh along its shapes, and solves it."""

from collections.abc import Callable
from dataclasses import dataclass

from mvvm_gui.viewmodels.jobs import Post
from solver import Case, InputError, Mesh, SolveError
from solver.facade.cases import DiscretisationCache, Result, mesh_case
from solver.facade.problems import Model

# The size of a solve is judged by the bytes that it needs.
_STARTS_BY_ITSELF = 250e6  # a second or two
_SOLVES_IN_A_MOMENT = 25e6


@dataclass(frozen=True, eq=False)
class SolveJob:
    case: Case
    input_mesh: Mesh | None  # if it has been built
    mesh_on_show: Mesh | None
    has_stand_in: bool  # a field on show, on some cut of the same input mesh
    even_if_large: bool
    discretisations: DiscretisationCache
    # These are called on the window's thread, as the work proceeds.
    meshed: Callable[[Mesh], None]
    laid_out: Callable[[Model], None]
    show: Callable[[Mesh, Model | None], None]  # the input mesh, and the model if there is one

    def run(self, post: Post) -> Result | None:
        """None if the solve is large, and waits to be asked for."""
        meshed = mesh_case(self.case, self.input_mesh)
        post(lambda: self.meshed(meshed.mesh))
        try:
            set_up = meshed.set_up()
        except InputError:
            post(lambda: self.show(meshed.mesh, None))
            raise
        model = set_up.model
        post(lambda: self.laid_out(model))

        as_cut = mesh_case(self.case, model.mesh)
        waits = as_cut.memory_needed > _STARTS_BY_ITSELF and not self.even_if_large
        # A new mesh is better first seen with its field, unless there is nothing to see till then.
        leaves_a_gap = as_cut.memory_needed > _SOLVES_IN_A_MOMENT and not self.has_stand_in
        if waits or leaves_a_gap or model.mesh is self.mesh_on_show:
            post(lambda: self.show(meshed.mesh, model))
        try:
            if waits:
                as_cut.require_memory()
                return None
            return meshed.result(set_up.solve(self.discretisations))
        except (InputError, SolveError):
            post(lambda: self.show(meshed.mesh, model))
            raise
