"""CHD, RIV, DRN, GHB and EVT as leakage; RCH as recharge; WEL as wells, or as recharge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Bools
from solver.case.importing.modflow.cells import Cells
from solver.case.importing.modflow.tables import Table, merged, subset, tables_of
from solver.case.importing.modflow.terms import Arrays, Term, in_time
from solver.formats.modflow.simulation import FlowModel
from solver.formats.modflow.stresses import Entries, Stress
from solver.problem.item_kind import Item
from solver.problem.items.leakage import Leakage
from solver.problem.items.recharge import Recharge
from solver.problem.items.well import Well

MOST_WELLS = 50  # in a package whose wells are items of their own
_MOST_BOUND_NAMES = 100
_LEAST_DEPTH = 1e-4  # of the cell's thickness: the ramp that stands for a sudden stop


@dataclass(frozen=True, eq=False)
class Stresses:
    """Each item has a group of cells with its own name, and keeps MODFLOW's numbers."""

    model: FlowModel
    cells: Cells
    arrays: Arrays

    def items(self) -> Iterator[Item]:
        names: set[str] = set()
        for stress in self.model.stresses:
            history = stress.history
            match stress.kind:
                case "CHD":
                    yield from self._fixed_heads(stress.name, history)
                case "RCH":
                    yield from self._rates(stress.name, history, "RECHARGE")
                case "WEL":
                    yield from self._pumping(stress, names)
                case "EVT":
                    yield from self._ramps(
                        stress.name, [self._segments(stress, e) for e in history]
                    )
                case "GHB":
                    yield from self._exchanges(stress.name, history, "BHEAD", "")
                case "DRN":
                    yield from self._exchanges(stress.name, history, "ELEV", "ELEV")
                case "RIV":
                    yield from self._exchanges(stress.name, history, "STAGE", "RBOT")
            self._name_bounds(stress)

    @cached_property
    def _area(self) -> Term:
        """An array even if all agree, as a name says what the number is."""
        return self.arrays.add("area", self.cells.areas)

    def _tables(self, name: str, history: Sequence[Entries]) -> Iterator[tuple[str, Table]]:
        for number, table in enumerate(tables_of(name, history), 1):
            own = name if number == 1 else f"{name} ({number})"
            self.arrays.groups[own] = self.cells.of_node[table.nodes]
            yield own, table

    def _terms(self, name: str, table: Table, column: str, is_level: bool = False) -> list[Term]:
        values = table.held(column) if is_level else table.columns[column]
        return self.arrays.terms(f"{name}_{column}", values, self.arrays.groups[name])

    def _per_area(self, times: list[float], terms: list[Term]) -> Any:
        return in_time(times, "{}/{}", terms, [self._area] * len(times))

    def _fixed_heads(self, name: str, history: Sequence[Entries]) -> Iterator[Item]:
        for own, table in self._tables(name, history):
            heads = in_time(table.times, "{}", self._terms(own, table, "HEAD", is_level=True))
            is_on = self.arrays.terms(f"{own}_on", 1.0 * table.is_on, self.arrays.groups[own])
            active = None if table.is_on.all() else in_time(table.times, "{}", is_on)
            yield Leakage(group=own, pressure=heads, active=active)

    def _rates(self, name: str, history: Sequence[Entries], column: str) -> Iterator[Item]:
        history = [merged(subset(own, own.columns[column] != 0), column) for own in history]
        for own, table in self._tables(name, history):
            terms = self._terms(own, table, column)
            if column == "Q":
                yield Recharge(group=own, rate=self._per_area(table.times, terms))
            else:
                yield Recharge(group=own, rate=in_time(table.times, "{}", terms))

    def _exchanges(
        self, name: str, history: Sequence[Entries], level: str, floor: str
    ) -> Iterator[Item]:
        history = [merged(own, "COND", level, floor) for own in history]
        for own, table in self._tables(name, history):
            levels = {
                column: in_time(table.times, "{}", self._terms(own, table, column, is_level=True))
                for column in dict.fromkeys([level, floor or level])
            }
            conductance = self._per_area(table.times, self._terms(own, table, "COND"))
            yield Leakage(
                group=own, pressure=levels[level], conductance=conductance, floor=levels.get(floor)
            )

    def _ramps(self, name: str, history: Sequence[Entries]) -> Iterator[Item]:
        """An outflow that grows from nothing at DEPTH below SURFACE, to RATE there."""
        history = [subset(own, own.columns["RATE"] > 0) for own in history]
        for own, table in self._tables(name, history):
            surface, depth = (self._terms(own, table, c, True) for c in ("SURFACE", "DEPTH"))
            extinction = in_time(table.times, "{} - {}", surface, depth)
            yield Leakage(
                group=own,
                pressure=extinction,
                conductance=in_time(table.times, "{}/{}", self._terms(own, table, "RATE"), depth),
                floor=extinction,
                ceiling=in_time(table.times, "{}", surface),
            )

    def _segments(self, stress: Stress, entries: Entries) -> Entries:
        """EVT's broken line is the sum of a ramp for each of its segments."""
        columns, grid, nodes = entries.columns, self.model.grid, entries.nodes
        joints = range(1, 1 + sum(name.startswith("PXDP") for name in columns))
        none, whole = np.zeros(len(nodes)), np.ones(len(nodes))
        depths = columns["DEPTH"] * [none, *(columns[f"PXDP{j}"] for j in joints), whole]
        shares = [columns.get("PETM0", whole), *(columns[f"PETM{j}"] for j in joints), none]
        rates = -np.diff(shares, axis=0) * columns["RATE"]
        if (rates < 0).any() or (np.diff(depths, axis=0) < 0).any():
            self.model.remarks.refuse(
                "evaporation that is negative or grows with depth", stress.path
            )
        heights, least = np.diff(depths, axis=0), _LEAST_DEPTH * (grid.top - grid.bottom)[nodes]
        ramps = {
            "SURFACE": columns["SURFACE"] - depths[:-1],
            "DEPTH": np.where(heights > 0, heights, least),
            "RATE": rates,
        }
        flat = {name: values.ravel() for name, values in ramps.items()}
        return Entries(entries.start, np.tile(nodes, len(rates)), flat)

    def _pumping(self, stress: Stress, taken: set[str]) -> Iterator[Item]:
        history = stress.history
        if "AUTO_FLOW_REDUCE" in stress.options:
            is_convertible = self.model.conduction.is_convertible
            marked = [(own, is_convertible[own.nodes] & (own.columns["Q"] < 0)) for own in history]
            reduced = [self._reduced(stress, subset(own, mask)) for own, mask in marked]
            yield from self._ramps(f"{stress.name} (reduced)", reduced)
            history = [subset(own, ~mask) for own, mask in marked]
        nodes = np.unique(np.concatenate([own.nodes for own in history]))
        if len(nodes) > MOST_WELLS or self._is_unfit_for_wells[nodes].any():
            yield from self._rates(stress.name, history, "Q")
            return
        bounds = {int(n): name for name, own in stress.named_nodes.items() for n in own}
        for table in tables_of(stress.name, [merged(own, "Q") for own in history]):
            for node, rates in zip(table.nodes.tolist(), table.columns["Q"].T, strict=True):
                name = f"{stress.name} {self.model.grid.label(node)}"
                if node in bounds and len(stress.named_nodes[bounds[node]]) == 1:
                    name = f"{stress.name} {_printable(bounds[node])}"
                while name in taken:
                    name += "'"
                taken.add(name)
                centre = self.cells.mesh.cell_centroids[self.cells.of_node[node]]
                at = tuple(float(f"{x:.13g}") for x in centre)
                yield Well(name=name, at=at, rate=in_time(table.times, "{}", rates.tolist()))

    @cached_property
    def _is_unfit_for_wells(self) -> Bools:
        """Unlike recharge, a well would count in a cell of fixed head, and fail in a dry one."""
        model = self.model
        heads = model.starting_heads if model.stored is None else model.stored.values
        is_unfit = model.conduction.is_convertible & ~(heads > model.grid.bottom)
        for stress in model.stresses:
            for entries in stress.history if stress.kind == "CHD" else ():
                is_unfit[entries.nodes] = True
        return is_unfit

    def _reduced(self, stress: Stress, entries: Entries) -> Entries:
        """Wells that pump less and less as the head nears the bottom of their cells."""
        grid, entries = self.model.grid, merged(entries, "Q")
        nodes, share = entries.nodes, stress.options["AUTO_FLOW_REDUCE"].number(1, "its value")
        if "FLOW_REDUCTION_LENGTH" in stress.options and share > 0:
            depth = np.full(len(nodes), share)
        else:
            depth = (min(share, 1) if share > 0 else 0.1) * (grid.top - grid.bottom)[nodes]
        rate = -entries.columns["Q"] / self.cells.areas[self.cells.of_node[nodes]]
        columns = {"SURFACE": grid.bottom[nodes] + depth, "DEPTH": depth, "RATE": rate}
        return Entries(entries.start, nodes, columns)

    def _name_bounds(self, stress: Stress) -> None:
        """Each BOUNDNAME is a group, to be chosen by other items."""
        if len(stress.named_nodes) > _MOST_BOUND_NAMES:
            count = len(stress.named_nodes)
            self.model.remarks.note(f"{stress.name}: its {count:,} boundary names make no groups.")
            return
        for name, nodes in stress.named_nodes.items():
            if len(active := nodes[self.model.grid.is_active[nodes]]):
                group = f"{stress.name} {_printable(name)}"
                self.arrays.groups.setdefault(group, self.cells.of_node[active])


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in name[:40])
