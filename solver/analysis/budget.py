"""Where the flow comes from and where it goes, from the fluxes on each side of each face."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

import numpy as np

from solver.analysis.table import Column, Entry, Table
from solver.arrays import Floats, Ints
from solver.method.solution import Solution, condition_outflow, side_outflow, well_inflow
from solver.problem.items.boundary import BOUNDARY
from solver.problem.model import Model


class Flows(NamedTuple):
    """What enters and what leaves. Both are positive.

    Attributes
    ----------
    inflow : float
        Into the domain, or into the region.
    outflow : float

    Examples
    --------
    >>> import solver
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), solver.Problem(source=3))
    >>> flows = solver.budget(solution).source
    >>> round(flows.inflow, 9), flows.outflow
    (3.0, 0.0)
    """

    inflow: float
    outflow: float


class FlowsReport(TypedDict):
    inflow: float
    outflow: float


ExchangeReport = TypedDict("ExchangeReport", {"from": str, "to": str, "flow": float})


class BudgetReport(TypedDict, total=False):
    boundaries: dict[str, FlowsReport]
    wells: dict[str, FlowsReport]
    source: FlowsReport
    total: FlowsReport
    regions: dict[str, FlowsReport]
    exchange: list[ExchangeReport]
    features: dict[str, dict[str, FlowsReport]]  # only if there are any


def _split(inward: Floats) -> Flows:
    return Flows(float(inward[inward > 0].sum()), float(-inward[inward < 0].sum()) + 0.0)


def _added(terms: Iterable[Flows]) -> Flows:
    return Flows(*map(sum, zip(*terms, strict=True)))


@dataclass(frozen=True)
class Budget:
    """The flows into and out of the domain and its regions, as `budget` gives them.

    Only the attributes below and `total` are public.

    Attributes
    ----------
    boundaries, wells : mapping of str to Flows
        By name.
    source : Flows
        Of f, over the whole domain.
    regions : mapping of str to Flows
        Through each region's border, and from its sources and wells.
    exchange : mapping of (str, str) to float
        The flow from one region to another.

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(wells=[solver.Well(name="P1", at=(0.5, 0.5), rate=-2)])
    >>> flows = solver.budget(solver.solve(solver.generate_mesh("grid", 9), problem))
    >>> flows.wells["P1"].outflow, round(flows.total.inflow, 9)
    (2.0, 2.0)
    """

    boundaries: Mapping[str, Flows]
    wells: Mapping[str, Flows]
    source: Flows
    regions: Mapping[str, Flows]
    exchange: Mapping[tuple[str, str], float]
    features: Mapping[tuple[str, str], Flows] = field(default_factory=dict)  # by kind and name

    @property
    def total(self) -> Flows:
        """Of the whole domain. Its inflow and outflow agree to the solver's accuracy."""
        named = [*self.boundaries.values(), *self.features.values(), *self.wells.values()]
        return _added([*named, self.source])

    def table(self) -> Table:
        terms = [("boundary", name, flows) for name, flows in self.boundaries.items()]
        terms += [(kind, name, flows) for (kind, name), flows in self.features.items()]
        terms += [("well", name, flows) for name, flows in self.wells.items()]
        if any(self.source):
            terms.append(("source", "f", self.source))
        terms.append(("total", "domain", self.total))
        terms += [("region", name, flows) for name, flows in self.regions.items()]
        order = list(self.regions)
        for (a, b), flow in self.exchange.items():
            if order.index(a) < order.index(b):
                terms.append(("exchange", f"{b} with {a}", Flows(flow, self.exchange[b, a])))
        rows: list[list[Entry]] = [
            [kind, name, inflow, outflow, inflow - outflow]
            for kind, name, (inflow, outflow) in terms
        ]
        numbers = [Column(heading, ".6g") for heading in ("inflow", "outflow", "net inflow")]
        return Table([Column("kind"), Column("name"), *numbers], rows)

    def report(self) -> BudgetReport:
        """Internal.

        Returns
        -------
        dict
            The `budget` that `mvvm solve --json` prints.
        """

        def entry(flows: Flows) -> FlowsReport:
            return {"inflow": flows.inflow, "outflow": flows.outflow}

        def named(terms: Mapping[str, Flows]) -> dict[str, FlowsReport]:
            return {name: entry(flows) for name, flows in terms.items()}

        report: BudgetReport = {
            "boundaries": named(self.boundaries),
            "wells": named(self.wells),
            "source": entry(self.source),
            "total": entry(self.total),
            "regions": named(self.regions),
            "exchange": [{"from": a, "to": b, "flow": q} for (a, b), q in self.exchange.items()],
        }
        for (kind, name), flows in self.features.items():
            report.setdefault("features", {}).setdefault(kind, {})[name] = entry(flows)
        return report


def _region_names(model: Model) -> list[str]:
    """The last is for the cells of no region."""
    names = [zone.name for zone in model.zones]
    return [*names, "elsewhere (no region)" if "elsewhere" in names else "elsewhere"]


def budget(solution: Solution, face_regions: Ints | None = None) -> Budget:
    """Add up the flows through each boundary, well and region.

    Parameters
    ----------
    solution : Solution
    face_regions : ndarray, shape (faces, 2), optional
        The region on each side of each face. Only a rank of a cluster needs it, as some of those
        cells are not its own.

    Returns
    -------
    Budget
        A cell counts towards the last region that holds it, or else towards "elsewhere".

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(regions=[solver.Region(name="west", where="x < 0.5", source=2)])
    >>> flows = solver.budget(solver.solve(solver.generate_mesh("grid", 16), problem))
    >>> round(flows.regions["west"].inflow, 9)
    1.0
    """
    model = solution.model
    source = _spread_source(solution)
    boundaries, features = {}, {}
    for condition in model.conditions:
        flows = _split(-condition_outflow(solution, condition))
        if condition.kind is BOUNDARY:
            boundaries[condition.name] = flows
        elif not condition.is_wall and not condition.is_of_well:
            features[condition.kind.table, condition.name] = flows
    wells = {name: _split(well_inflow(solution, name)) for name in model.wells}
    regions, exchange = _regional_flows(solution, source, face_regions)
    return Budget(boundaries, wells, _split(source), regions, exchange, features)


def _spread_source(solution: Solution) -> Floats:
    """(cells,): the integrals of f alone."""
    source, wells = solution.cell_source.copy(), solution.model.wells.values()
    if (withdrawal := solution.cell_withdrawal) is not None:
        source += withdrawal
        source[np.abs(source) <= 1e-12 * np.abs(withdrawal)] = 0
    for well in wells:
        np.subtract.at(source, well.cells, well.rates)
    for well in wells:  # what is left of a well's cell by rounding is no source
        is_rounding = np.abs(source[well.cells]) <= 1e-12 * np.abs(well.rates).sum()
        source[well.cells[is_rounding]] = 0
    return source


def _regional_flows(
    solution: Solution, source: Floats, face_regions: Ints | None
) -> tuple[dict[str, Flows], dict[tuple[str, str], float]]:
    model, mesh = solution.model, solution.mesh
    regions: dict[str, Flows] = {}
    exchange: dict[tuple[str, str], float] = {}
    if not model.zones:
        return regions, exchange
    names = _region_names(model)
    elsewhere = len(names) - 1
    region_of = np.where(model.region_of < 0, elsewhere, model.region_of)
    # Each of these is (faces, 2), by side.
    near = model.region_of[mesh.face_cells] if face_regions is None else face_regions
    near = np.where(near < 0, elsewhere, near)
    beyond, outflow = near[:, ::-1], side_outflow(solution)
    is_own = (mesh.face_cells >= 0) & (mesh.face_cells < mesh.cell_count)
    is_inner = mesh.face_cells[:, 1:] >= 0
    is_border = is_inner & (near != beyond)
    taken_at_faces = outflow.sum(axis=1)  # zero on an inner face, unless it has a condition
    for region in np.unique(region_of):
        sides, cells = is_own & (near == region), region_of == region
        inward = [-outflow[sides & is_border], source[cells]]
        inward.append(-taken_at_faces[sides[:, 0] & ~is_border[:, 0]])
        inward += [well.rates[cells[well.cells]] for well in model.wells.values()]
        if solution.cell_withdrawal is not None:
            inward.append(-solution.cell_withdrawal[cells])
        regions[names[region]] = _split(np.concatenate(inward))
        for other in np.unique(beyond[sides & is_border]):
            across = outflow[sides & is_border & (beyond == other)]
            exchange[names[region], names[other]] = _split(-across).outflow
    return regions, exchange


def joined_budget(pieces: Sequence[Budget], model: Model) -> Budget:
    """The budget of a mesh, from those of its pieces."""
    place = {name: number for number, name in enumerate(_region_names(model))}
    regions = sorted({name for piece in pieces for name in piece.regions}, key=place.__getitem__)
    pairs = {pair for piece in pieces for pair in piece.exchange}
    return Budget(
        {name: _added(p.boundaries[name] for p in pieces) for name in pieces[0].boundaries},
        {name: _added(p.wells[name] for p in pieces) for name in pieces[0].wells},
        _added(piece.source for piece in pieces),
        {name: _added(p.regions[name] for p in pieces if name in p.regions) for name in regions},
        {
            pair: sum(piece.exchange.get(pair, 0.0) for piece in pieces)
            for pair in sorted(pairs, key=lambda pair: (place[pair[0]], place[pair[1]]))
        },
        {key: _added(p.features[key] for p in pieces) for key in pieces[0].features},
    )
