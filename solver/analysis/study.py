"""Convergence studies over orders, methods and meshes."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from solver.analysis.abscissas import Abscissa, MeshSize
from solver.analysis.error_quantities import ErrorQuantity
from solver.analysis.report import SolveReport, error_caveats, solve_report, solving_seconds
from solver.analysis.table import Column, Entry, Table
from solver.errors import InputError, warn_of
from solver.mesh.mesh import Mesh
from solver.mesh.quality import cell_diameters
from solver.method.schemes import SCHEMES, Method
from solver.method.size import checked_order_and_method
from solver.method.stepping.plan import TimePlan
from solver.method.stepping.simulation import last_solution
from solver.problem.problem import Problem

STUDY_COLUMNS = (
    *("method", "k", "mesh", "cells", "unknowns", "h"),
    *(quantity.value + ending for quantity in ErrorQuantity for ending in ("", " rate")),
    "seconds",
)


def error_of(run: SolveReport, quantity: str) -> float | None:
    """None if the run has not measured it."""
    if quantity == ErrorQuantity.BOUND:
        return run.get("error_bound")
    return run.get("errors", {}).get(quantity)


def fitted_slope(x: Sequence[float], y: Sequence[float | None]) -> float | None:
    """By least squares on log-log axes; None without two different positive points."""
    points = np.log([(a, b) for a, b in zip(x, y, strict=True) if a and b]).reshape(-1, 2)
    if len(points) < 2 or np.ptp(points[:, 0]) < 1e-9:
        return None
    return float(np.polyfit(points[:, 0], points[:, 1], 1)[0])


class StudyReport(TypedDict):
    runs: list[SolveReport]
    rates: list[dict[str, Entry]]  # `method`, `order`, and the rate of each quantity measured


@dataclass(frozen=True, eq=False)
class Study:
    """The runs of a convergence study, as `study` gives them.

    Only `runs` and `rate` are public.

    Attributes
    ----------
    runs : sequence of dict
        The report of each solve, as `mvvm solve --json` prints it but with no budget. They are
        sorted by method, then by order, then by mesh.

    Examples
    --------
    >>> import solver
    >>> meshes = [solver.generate_mesh("grid", cells) for cells in (4, 16)]
    >>> result = solver.study(meshes, solver.Problem(exact_pressure="x^3"), orders=[0, 1])
    >>> [(run["order"], run["cells"]) for run in result.runs]
    [(0, 4), (0, 16), (1, 4), (1, 16)]
    """

    runs: Sequence[SolveReport] = ()
    h: MeshSize = MeshSize.MEAN

    def rate(self, quantity: str, order: int, method: str = "mvvm") -> float | None:
        """The power of h at which an error falls, fitted by least squares.

        Parameters
        ----------
        quantity : {"velocity", "velocity_rt", "pressure", "divergence", "energy", "bound"}
        order : int
        method : str, optional

        Returns
        -------
        float or None
            None unless that error was measured on two meshes of different sizes.
        """
        runs = [run for run in self.runs if (run["method"], run["order"]) == (method, order)]
        return self._rate(runs, quantity)

    def _rate(self, runs: Sequence[SolveReport], quantity: str) -> float | None:
        return fitted_slope(list(map(self.h.of, runs)), [error_of(run, quantity) for run in runs])

    def series(self) -> dict[tuple[Method, int], list[SolveReport]]:
        """The runs of each method and order."""
        groups: dict[tuple[Method, int], list[SolveReport]] = {}
        for run in self.runs:
            groups.setdefault((Method(run["method"]), run["order"]), []).append(run)
        return groups

    @property
    def compares_methods(self) -> bool:
        return len({run["method"] for run in self.runs}) > 1

    @property
    def natural_abscissa(self) -> Abscissa:
        """The order, if that is all that varies."""
        series = self.series()
        is_one_mesh = all(len(runs) == 1 for runs in series.values())
        has_orders = len({order for _, order in series}) > 1
        return Abscissa.ORDER if is_one_mesh and has_orders else Abscissa.MESH_SIZE

    @property
    def error_caveats(self) -> list[str]:
        """Why the errors mislead, if they do."""
        return error_caveats(self.runs)

    def quantities(self) -> list[ErrorQuantity]:
        """Those that some run has measured."""
        return [
            quantity
            for quantity in ErrorQuantity
            if any(error_of(run, quantity) is not None for run in self.runs)
        ]

    def table(self, chosen: Sequence[str] = (), labelled: bool = False) -> Table:
        """Each error with its rate from the mesh before.

        Of `STUDY_COLUMNS` it has those `chosen`, or else all that say something. If `labelled`,
        methods are named as a reader knows them, and not as a case file does.
        """
        quantities = self.quantities()
        columns = [Column("method"), Column("k", "d", "$k$"), Column("mesh")]
        columns += [Column("cells", "d"), Column("unknowns", "d"), Column("h", ".4g", "$h$")]
        for quantity in quantities:
            columns.append(Column(quantity.value, ".3e", f"${quantity.display.typeset}$"))
            columns.append(Column(f"{quantity} rate", ".2f", "rate"))
        columns.append(Column("seconds", ".3f"))
        rows = []
        for (method, order), runs in self.series().items():
            for i, run in enumerate(runs):
                row: list[Entry] = [method.label if labelled else method.value, order]
                row += [run.get("mesh"), run["cells"], run["unknowns"], self.h.of(run)]
                last_two = runs[max(0, i - 1) : i + 1]
                for quantity in quantities:
                    row += [error_of(run, quantity), self._rate(last_two, quantity)]
                rows.append([*row, solving_seconds(run)])
        table = Table(columns, rows)
        if chosen:
            return table.only(chosen)
        if self.natural_abscissa is Abscissa.ORDER:
            table = table.only([name for name in table.headings if not name.endswith(" rate")])
        if not self.compares_methods:
            table = table.without("method")
        if not any("mesh" in run for run in self.runs):
            table = table.without("mesh")
        return table

    def rate_table(self) -> Table:
        """The rates fitted over all the meshes."""
        quantities = self.quantities()
        columns = [Column("method"), Column("k", "d")]
        columns += [Column(quantity.value, ".2f") for quantity in quantities]
        rows: list[list[Entry]] = [
            [method.value, order, *(self._rate(runs, quantity) for quantity in quantities)]
            for (method, order), runs in self.series().items()
        ]
        return Table(columns, rows)

    def report(self) -> StudyReport:
        """Internal.

        Returns
        -------
        dict
            What `mvvm study --json` prints.
        """
        keys = ["method", "order", *(quantity.value for quantity in self.quantities())]
        rates = [dict(zip(keys, row, strict=True)) for row in self.rate_table().rows]
        return {"runs": list(self.runs), "rates": rates}


MeshMaker = tuple[str, Callable[[], Mesh]]  # a name, or none, and how to get the mesh


def run_study(
    meshes: Iterable[MeshMaker],
    problem: Problem,
    orders: Sequence[int],
    methods: Sequence[str],
    bound: bool,
    h: MeshSize = MeshSize.MEAN,
    warnings: Sequence[str] = (),
    plan: TimePlan | None = None,
) -> Iterator[Study]:
    """The study so far, after each run. One mesh is held at a time.

    `warnings` are about the meshes as a series, and go with each run. With a `plan`, each
    run is measured at its last output.
    """
    # A method that lacks the lowest orders need not stop the methods beside it.
    pairs = [(order, method) for method in methods for order in orders]
    if len(methods) > 1:
        lacking = [(k, name) for name, s in SCHEMES.items() for k in range(s.lowest_order)]
        pairs = [pair for pair in pairs if pair not in lacking]
    choices = list(dict.fromkeys(checked_order_and_method(*pair) for pair in pairs))
    if not choices:
        raise InputError("study.orders", "a study needs at least one order")
    bound = bound or problem.exact_pressure is None  # then there is nothing else to plot

    def position(run: SolveReport) -> int:
        return choices.index((run["order"], Method(run["method"])))

    warn_of(warnings)
    runs: list[SolveReport] = []
    for name, make in meshes:
        started = time.perf_counter()
        mesh = make()
        seconds = time.perf_counter() - started
        for choice in choices:
            checked_order_and_method(*choice, mesh.dimension)
        diameter = float(cell_diameters(mesh).max())
        for order, method in choices:
            run = solve_report(last_solution(mesh, problem, order, method, plan), seconds, bound)
            run["largest_diameter"] = diameter
            run["warnings"] += warnings
            if run["cells"] != mesh.cell_count:
                run["uncut_cells"] = mesh.cell_count
            if name:
                run["mesh"] = name
            runs.append(run)
            yield Study(sorted(runs, key=position), h)


def study(
    meshes: Iterable[Mesh],
    problem: Problem,
    orders: Sequence[int] = (0, 1, 2),
    *,
    methods: Sequence[str] = ("mvvm",),
    bound: bool = False,
) -> Study:
    """Run a convergence study: solve on each mesh at each order, and measure the errors.

    Parameters
    ----------
    meshes : iterable of Mesh
        From a generator, only one is held at a time.
    problem : Problem
    orders : sequence of int, optional
    methods : sequence of str, optional
        As in `solve`. Among several, a method skips the orders that it lacks.
    bound : bool, optional
        Also compute `error_bound`. That is always done if there is no exact pressure.

    Returns
    -------
    Study

    Raises
    ------
    InputError, SolveError
        As `solve` does.

    Warns
    -----
    DoubtfulResult
        As `solve` and `error_norms` do.

    Examples
    --------
    >>> import solver
    >>> meshes = [solver.generate_mesh("grid", cells) for cells in (16, 64)]
    >>> result = solver.study(meshes, solver.Problem(exact_pressure="sin(x + y)"), orders=[1])
    >>> round(result.rate("velocity", order=1), 1)
    2.0
    """

    def given(mesh: Mesh) -> MeshMaker:
        return "", lambda: mesh

    so_far = list(run_study(map(given, meshes), problem, orders, methods, bound))
    result = so_far[-1] if so_far else Study()
    warn_of(result.error_caveats)
    return result
