"""Where the flow comes from and where it goes, from the conservative face fluxes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.analysis.report import Report
from solver.analysis.table import Column, Entry, Table
from solver.arrays import Floats, Ints
from solver.method.solution import Solution
from solver.problem.problem import Problem


class Flows(NamedTuple):
    """Both are positive. Inflow is into the domain, or into the region."""

    inflow: float
    outflow: float


def _split(inward: Floats) -> Flows:
    return Flows(float(inward[inward > 0].sum()), float(-inward[inward < 0].sum()) + 0.0)


def _added(terms: Iterable[Flows]) -> Flows:
    return Flows(*map(sum, zip(*terms, strict=True)))


@dataclass(frozen=True)
class Budget:
    boundaries: Mapping[str, Flows]
    wells: Mapping[str, Flows]
    source: Flows  # f, over the whole domain
    regions: Mapping[str, Flows]  # through a region's border, and from its sources and wells
    exchange: Mapping[tuple[str, str], float]  # from one region to another

    @property
    def total(self) -> Flows:
        return _added([*self.boundaries.values(), *self.wells.values(), self.source])

    def table(self) -> Table:
        terms = [("boundary", name, flows) for name, flows in self.boundaries.items()]
        terms += [("well", name, flows) for name, flows in self.wells.items()]
        terms += [("source", "f", self.source)] * any(self.source) + [
            ("total", "domain", self.total)
        ]
        terms += [("region", name, flows) for name, flows in self.regions.items()]
        order = list(self.regions)
        for (a, b), flow in self.exchange.items():
            if order.index(a) < order.index(b):
                terms.append(("exchange", f"{b} with {a}", Flows(flow, self.exchange[b, a])))
        rows: list[list[Entry]] = [[kind, name, i, o, i - o] for kind, name, (i, o) in terms]
        flows = [Column(heading, ".6g") for heading in ("inflow", "outflow", "net inflow")]
        return Table([Column("kind"), Column("name"), *flows], rows)

    def report(self) -> Report:
        def named(terms: Mapping[str, Flows]) -> Report:
            return {name: flows._asdict() for name, flows in terms.items()}

        return {
            "boundaries": named(self.boundaries),
            "wells": named(self.wells),
            "source": self.source._asdict(),
            "total": self.total._asdict(),
            "regions": named(self.regions),
            "exchange": [{"from": a, "to": b, "flow": q} for (a, b), q in self.exchange.items()],
        }


def _region_names(problem: Problem) -> list[str]:
    names = problem.region_names
    return [*names, "elsewhere" + " (no region)" * ("elsewhere" in names)]


def budget(solution: Solution, face_regions: Ints | None = None) -> Budget:
    """A cell counts towards the last region that holds it, or else towards "elsewhere".

    A piece of a mesh needs `face_regions` (faces, 2), since some of those cells are not its own.
    """
    model, mesh, flux = solution.model, solution.mesh, solution.face_flux
    spread = solution.cell_source.copy()
    for well in model.wells.values():
        np.subtract.at(spread, well.cells, well.rates)
    for well in model.wells.values():  # what is left of a well's cell by rounding is no source
        spread[well.cells] *= np.abs(spread[well.cells]) > 1e-12 * np.abs(well.rates).sum()

    names = _region_names(model.problem)
    region = model.region_of % len(names)
    inner = mesh.face_cells[:, 1] >= 0
    sides = region[mesh.face_cells] if face_regions is None else face_regions % len(names)
    (first, second), held = sides.T, mesh.face_cells < mesh.cell_count
    regions, exchange = {}, {}
    for a in np.unique(region) if model.problem.regions else ():
        leaving, entering = (
            held[:, 0] & (first == a) & ((second != a) | ~inner),
            held[:, 1] & inner & (second == a) & (first != a),
        )
        rates = [well.rates[region[well.cells] == a] for well in model.wells.values()]
        inward = [-flux[leaving], flux[entering], spread[region == a], *rates]
        regions[names[a]] = _split(np.concatenate(inward))
        for b in np.unique(np.concatenate([second[leaving & inner], first[entering]])):
            across = np.concatenate(
                [-flux[leaving & inner & (second == b)], flux[entering & (first == b)]]
            )
            exchange[names[a], names[b]] = _split(across).outflow
    return Budget(
        {condition.name: _split(-flux[condition.faces]) for condition in model.conditions},
        {name: _split(well.rates) for name, well in model.wells.items()},
        _split(spread),
        regions,
        exchange,
    )


def joined_budget(pieces: Sequence[Budget], problem: Problem) -> Budget:
    """The budget of a mesh, from those of its pieces."""
    place = {name: number for number, name in enumerate(_region_names(problem))}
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
    )
