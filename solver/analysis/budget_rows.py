"""A budget's rows, as a record, a table and a report."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

from solver.analysis.table import Column, Entry, Table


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
    storage: FlowsReport  # only in time
    total: FlowsReport
    regions: dict[str, FlowsReport]
    exchange: list[ExchangeReport]
    features: dict[str, dict[str, FlowsReport]]  # only if there are any


def added(terms: Iterable[Flows]) -> Flows:
    return Flows(*map(sum, zip(*terms, strict=True)))


@dataclass(frozen=True)
class Budget:
    """The flows into and out of the domain and its regions, as `budget` gives them.

    Only the attributes below and `total` are public.

    Attributes
    ----------
    boundaries, wells : mapping of str to Flows
        By name.
    features : mapping of (str, str) to Flows
        By kind and name, such as `("river", "Avon")`. For a fracture, what it gives to the rock
        and takes from it. For a barrier, what crosses it each way: the inflow passes to the left
        of its line, into its outline, or else up the axis that it faces most. These two kinds
        move water within the domain, so they are no part of `total`.
    source : Flows
        Of f, over the whole domain.
    storage : Flows or None
        In time: what storage releases, and what it takes up.
    regions : mapping of str to Flows
        Through each region's border, and from its sources, wells, rivers and leakage. A fracture
        counts towards the region that it lies in, or the later of the two that it lies between.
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
    inner_kinds: frozenset[str] = frozenset()  # of the features that `total` leaves out
    storage: Flows | None = None

    @property
    def total(self) -> Flows:
        """Of the whole domain. Its inflow and outflow agree to the solver's accuracy."""
        named = [*self.boundaries.values(), *self._features(False).values(), *self.wells.values()]
        return added([*named, self.source, self.storage or Flows(0.0, 0.0)])

    def _features(self, are_inner: bool) -> dict[tuple[str, str], Flows]:
        return {
            key: flows
            for key, flows in self.features.items()
            if (key[0] in self.inner_kinds) == are_inner
        }

    def table(self) -> Table:
        terms = [("boundary", name, flows) for name, flows in self.boundaries.items()]
        terms += [(kind, name, flows) for (kind, name), flows in self._features(False).items()]
        terms += [("well", name, flows) for name, flows in self.wells.items()]
        if any(self.source):
            terms.append(("source", "f", self.source))
        if self.storage is not None:
            terms.append(("storage", "all cells", self.storage))
        terms.append(("total", "domain", self.total))
        terms += [(kind, name, flows) for (kind, name), flows in self._features(True).items()]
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
        if self.storage is not None:
            report["storage"] = entry(self.storage)
        for (kind, name), flows in self.features.items():
            report.setdefault("features", {}).setdefault(kind, {})[name] = entry(flows)
        return report
