"""The public call that follows a flow in time, and what it gives."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, overload

from solver.errors import Cancelled, SolveError, counted, warn_of
from solver.mesh.mesh import Mesh
from solver.method.backend import Backend
from solver.method.flow_doubts import flow_doubts
from solver.method.schemes import Method
from solver.method.scipy_backend import SciPyBackend
from solver.method.size import checked_order_and_method
from solver.method.solution import Solution
from solver.method.solve import solve
from solver.method.stepping.frames import FrameStore
from solver.method.stepping.history import History
from solver.method.stepping.plan import TimePlan
from solver.method.stepping.stepper import Stepper
from solver.problem.fitting import laid_out
from solver.problem.model import Model
from solver.problem.problem import Problem
from solver.progress import Callback, watch


class Simulation(Sequence[Solution]):
    """A `Solution` for each output time, as `simulate` gives them. It is read like a list.

    Those that would not fit in memory wait in temporary files. Only the attributes below are
    public.

    Attributes
    ----------
    times : list of float
    steps : int
        How many steps in time were taken.
    mass_balance : float
        Over the whole run: the volume that is unaccounted for, over the volume that has flowed.

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(source=1, storage=1)
    >>> run = solver.simulate(solver.generate_mesh("grid", 4), problem, end=1, outputs=2)
    >>> [solution.time for solution in run], run.mass_balance < 1e-9
    ([0.5, 1.0], True)
    """

    def __init__(
        self, times: Sequence[float], frame: Callable[[int], Solution], history: History
    ) -> None:
        self.times, self._frame, self.history = list(times), frame, history
        self.steps, self.mass_balance = len(history.times) - 1, history.mass_balance

    def __repr__(self) -> str:
        return f"<Simulation: {counted(len(self), 'output')} in {counted(self.steps, 'step')}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Its temporary files belong to this process, so a pickle holds all the outputs."""
        return Simulation, (self.times, list(self).__getitem__, self.history)

    def __len__(self) -> int:
        return len(self.times)

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> list[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | list[Solution]:
        if isinstance(index, slice):
            return [self._frame(number) for number in range(len(self))[index]]
        return self._frame(range(len(self))[index])


def simulating(
    model: Model,
    order: int,
    method: Method,
    plan: TimePlan,
    seconds_before: float = 0.0,
    backend: Backend | None = None,
) -> Iterator[Simulation]:
    """The run so far, after each output; and once more if the end comes after the last."""
    stepper, frames, times = (
        Stepper(model, order, method, plan, backend or SciPyBackend(), seconds_before),
        FrameStore(),
        plan.times,
    )
    for solution in stepper.solutions():
        frames.append(solution)
        yield Simulation(times[: len(frames)], frames.__getitem__, stepper.history)
    if stepper.history.times[-1] > times[-1]:
        yield Simulation(times, frames.__getitem__, stepper.history)


def simulate(
    mesh: Mesh,
    problem: Problem,
    order: int = 1,
    *,
    end: float,
    outputs: int | Sequence[float] = TimePlan.outputs,
    tolerance: float = TimePlan.tolerance,
    steady: Sequence[Sequence[float]] = (),
    method: str = "mvvm",
    progress: Callback | None = None,
    cancel: threading.Event | None = None,
) -> Simulation:
    """Solve S ∂p/∂t + div u = f from t = 0, with the problem's `storage` and `initial_pressure`.

    The steps choose themselves, and land on each output and on each jump in the data. An output at
    a jump shows the flow just before it.

    Parameters
    ----------
    mesh : Mesh
    problem : Problem
    order : int, optional
        As in `solve`.
    end : float
        The last time.
    outputs : int or sequence of float, optional
        The times to keep, or a number of equal intervals whose ends are kept.
    tolerance : float, optional
        Of each step's error, relative to the change in pressure.
    steady : sequence of pairs, optional
        The start and the end of each span in which the flow is steady, as if nothing were stored.
    method, progress, cancel : optional
        As in `solve`.

    Returns
    -------
    Simulation
        A sequence with a `Solution` for each output.

    Raises
    ------
    InputError
        As `solve` does.
    SolveError, Cancelled
        If a step fails, as when a well runs dry; or if `cancel` is set. Either has the outputs
        that were reached, as `solutions`.

    Warns
    -----
    DoubtfulResult
        For input that is used, but perhaps not as it was meant.

    Examples
    --------
    >>> import solver
    >>> well = solver.Well(at=(0.5, 0.5), rate={"times": [0, 1], "values": [-2, 0]})
    >>> closed = solver.Boundary(flux=0)
    >>> problem = solver.Problem(storage=0.5, wells=[well], boundaries=[closed])
    >>> run = solver.simulate(solver.generate_mesh("grid", 9), problem, end=3, outputs=[0.5, 3])
    >>> [round(float(solution.cell_pressure.mean()), 6) for solution in run]
    [-2.0, -4.0]
    """
    with watch(progress, cancel):
        order, method = checked_order_and_method(order, method, mesh.dimension)
        plan, started = TimePlan(end, outputs, tolerance, steady), time.perf_counter()
        model = laid_out(mesh, problem, order, time=0.0)
        warn_of(model.warnings)
        so_far = None
        try:
            for so_far in simulating(model, order, method, plan, time.perf_counter() - started):  # noqa: B007
                pass
        except (Cancelled, SolveError) as error:
            error.solutions = so_far or ()
            raise
        assert so_far is not None
        warn_of(flow_doubts(so_far[-1]))
        return so_far


def last_solution(
    mesh: Mesh, problem: Problem, order: int, method: str, plan: TimePlan | None
) -> Solution:
    """The steady one, or that of the last output."""
    if plan is None:
        return solve(mesh, problem, order, method=method)
    order, method = checked_order_and_method(order, method, mesh.dimension)
    model = laid_out(mesh, problem, order, time=0.0)
    warn_of(model.warnings)
    return deque(Stepper(model, order, method, plan, SciPyBackend()).solutions(), maxlen=1)[0]
