"""The background job that meshes a case, cuts the mesh along its shapes, and solves it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from mvvm_gui.viewmodels.frames import Run
from mvvm_gui.viewmodels.jobs import Post
from solver import Case, InputError, Mesh, SolveError
from solver.facade.cases import DiscretisationCache, Result, mesh_case
from solver.facade.problems import Model
from solver.progress import stop_if_cancelled

# The size of a solve is judged by the bytes that it needs.
STARTS_BY_ITSELF = 250e6  # a second or two
FIRST_SOLVE = 1.5e9  # some ten seconds, which a first picture is worth
_SOLVES_IN_A_MOMENT = 25e6
_NONLINEAR_COST = 20  # in linear solves
_COST_IN_TIME = 20  # up to a hundred outputs; less than the truth, as they show while it runs
_RESTING_SECONDS = 0.4


def _cost(case: Case, model: Model) -> float:
    """In steady, linear solves."""
    cost = _NONLINEAR_COST if model.is_nonlinear else 1
    return cost if case.time is None else cost + max(_COST_IN_TIME, len(case.time.times) / 5)


@dataclass(frozen=True, eq=False)
class SolveJob:
    case: Case
    input_mesh: Mesh | None  # if it has been built
    mesh_on_show: Mesh | None
    has_stand_in: bool  # a field on show, on some cut of the same input mesh
    largest: float  # the size up to which it solves without being asked
    is_edit_ongoing: bool  # as in a drag, whose next step will soon take its place
    discretisations: DiscretisationCache
    # These are called on the window's thread, as the work proceeds.
    meshed: Callable[[Mesh], None]
    laid_out: Callable[[Model], None]
    show: Callable[[Mesh, Model | None], None]  # the input mesh, and the model if there is one
    arrived: Callable[[Run], None]  # after each output in time

    def run(self, post: Post) -> Result | Run | None:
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
        cost = _cost(self.case, model)
        size = cost * as_cut.memory_needed
        waits = size > self.largest
        # A new mesh is better first seen with its field, unless there is nothing to see till then.
        leaves_a_gap = size > _SOLVES_IN_A_MOMENT and not self.has_stand_in
        if waits or leaves_a_gap or model.mesh is self.mesh_on_show:
            post(lambda: self.show(meshed.mesh, model))
        run = None
        try:
            if waits:
                as_cut.require_memory()
                return None
            if self.is_edit_ongoing and cost > 1:
                time.sleep(_RESTING_SECONDS)
                stop_if_cancelled()
            if self.case.time is None:
                return meshed.result(set_up.solve(self.discretisations))
            for simulation in set_up.simulate():
                run = Run(meshed, simulation)
                post(partial(self.arrived, run))
            return run
        except (InputError, SolveError):
            if run is None:
                post(lambda: self.show(meshed.mesh, model))
            raise
