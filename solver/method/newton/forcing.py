"""A model's sources and conditions at one time, in the form that Newton's method evaluates."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Self, TypeVar

import numpy as np

from solver.arrays import Bools, Floats
from solver.method.backend import Backend
from solver.method.cell_terms import CellTerms, summed_cell_terms
from solver.method.conditions import FaceConditions, cell_conditions, face_conditions, held_sources
from solver.method.fractures import Fractures
from solver.method.responses import Operators, add_wells
from solver.method.terms import FlooredTerm, LinearTerm, matrix_fingerprint
from solver.method.traces import TraceMap
from solver.problem.model import Model

Term = TypeVar("Term", bound=LinearTerm)


@dataclass(frozen=True, eq=False)
class Forcing:
    model: Model
    on_faces: FaceConditions
    is_held: Bools  # (traces,), as all ranks know them
    held_pressure: Floats  # (traces, moments), likewise
    source: Floats  # (cells, sources): Π f, with the wells
    terms: list[LinearTerm]  # all of them, as they are where the pressure is above each floor
    load: Floats  # (traces, moments)
    springs: list[LinearTerm]  # linear terms on traces, with a matrix
    floors: list[FlooredTerm]  # on traces or on cells
    cell_terms: CellTerms | None  # the linear ones
    fractures: Fractures | None
    conductances: tuple[Floats, Floats]  # of the wet cells: at each trace, and of each cell
    share: Callable[[Floats], Floats]  # adds what other ranks have for the same traces
    fingerprint: object  # equal for those whose linear terms have the same matrices

    @classmethod
    def of(
        cls,
        model: Model,
        operators: Operators,
        source: Floats,
        sources: int,
        traces: TraceMap,
        fractures: Fractures | None,
        conductances: tuple[Floats, Floats],
        backend: Backend,
    ) -> Self:
        """`source` is Π_k f, of which the first `sources` coefficients count."""
        on_faces = face_conditions(model, traces, operators.order)
        own = on_faces.terms
        if fractures is not None:
            on_faces = fractures.added_to(on_faces, model)
        source = add_wells(operators, model, source)
        source[:, sources:] = 0
        on_cells = cell_conditions(model, operators, sources) + held_sources(model, source)
        # The fractures know their terms by identity, so those are not merged.
        on_traces = [*_merged(own), *on_faces.terms[len(own) :]]
        load = np.zeros(on_faces.held_pressure.shape)
        for term in on_traces:
            if term.load is not None:
                np.add.at(load, term.places, term.load.reshape(*term.places.shape, -1))
        floors = [term for term in [*on_traces, *on_cells] if isinstance(term, FlooredTerm)]
        linear = [term for term in [*on_traces, *on_cells] if not isinstance(term, FlooredTerm)]
        is_held = backend.add_shared(on_faces.is_held, traces.faces)
        cell_terms, floors = summed_cell_terms(model.mesh, linear, source.shape[1]), _merged(floors)
        return cls(
            model,
            on_faces,
            is_held,
            backend.add_shared(on_faces.held_pressure, traces.faces),
            source[:, :sources],
            [*on_traces, *on_cells],
            load,
            [term for term in linear if term.matrix is not None and not term.is_on_cells],
            floors,
            cell_terms,
            fractures,
            conductances,
            partial(backend.add_shared, faces=traces.faces),
            (operators, is_held.tobytes(), matrix_fingerprint(linear)),
        )

    def _beside(self, floor: FlooredTerm) -> Floats:
        """What the cells conduct at its places. A fracture's joint has none, and no limit."""
        own = self.conductances[floor.is_on_cells][floor.places[:, 0]]
        return np.where(own > 0, own, np.inf)

    @property
    def floor_ratios(self) -> list[Floats]:
        """Each one's conductances, over those of the cells."""
        return [floor.weights.sum(axis=1) / self._beside(floor) for floor in self.floors]

    @property
    def has_ceilings(self) -> bool:
        return any(condition.ceiling for condition in self.model.conditions)

    def without_ceilings(self) -> Self:
        floors = [replace(own, ceiling=None) for own in self.floors]
        return replace(self, floors=floors, fingerprint=(self.fingerprint, "no ceilings"))

    def softened(self, stiffest: float) -> Self:
        # A rank with no floors of its own must still do as the others do.
        if stiffest == np.inf or not any(condition.floor for condition in self.model.conditions):
            return self
        floors = [own.softened(stiffest * self._beside(own)) for own in self.floors]
        return replace(self, floors=floors, fingerprint=(self.fingerprint, stiffest))

    @cached_property
    def term_stiffness(self) -> tuple[Floats, Floats]:
        """(traces, 1) and (cells, 1): of terms that are evaluated from the pressure itself."""
        on_traces, in_cells = totals = np.zeros(len(self.is_held)), np.zeros(len(self.source))
        for floor in self.floors:
            np.add.at(totals[floor.is_on_cells], floor.places[:, 0], floor.weights.sum(axis=1))
        if self.cell_terms is not None:
            in_cells += self.cell_terms.matrix[:, 0, 0] * self.model.mesh.cell_measures
        return self.share(on_traces)[:, None], in_cells[:, None]

    @cached_property
    def highest_level(self) -> float:
        """The largest size of a pressure that its terms refer to."""
        references = [term.reference for term in self.terms if term.reference is not None]
        return max((float(np.abs(own).max(initial=0)) for own in references), default=0.0)

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """Of the same. A term that is far stiffer than its cells would swamp a residual's norm."""
        on_traces, in_cells = (
            np.divide(
                own[:, None], own[:, None] + terms, out=np.ones(terms.shape), where=own[:, None] > 0
            )
            for own, terms in zip(self.conductances, self.term_stiffness, strict=True)
        )
        return on_traces, in_cells

    def taken_at(self, traces: Floats) -> Floats:
        """(traces, moments): what loads and floors take, but not the springs."""
        taken = -self.load
        for floor in self.floors:
            if not floor.is_on_cells:
                np.add.at(taken, floor.places[:, 0], floor.outflow(traces[floor.places[:, 0]]))
        return taken

    def withdrawal_at(self, pressure: Floats) -> Floats:
        """(cells, sources): what the terms on cells take, for the coefficients of a pressure."""
        withdrawal, size = np.zeros(self.source.shape), self.source.shape[1]
        if self.cell_terms is not None:
            withdrawal += self.cell_terms.withdrawal_at(pressure)[:, :size]
        for floor in self.floors:
            if floor.is_on_cells:
                cells = floor.places[:, 0]
                outflow = floor.outflow(pressure[cells])[:, :size]
                np.add.at(withdrawal, cells, outflow / self.model.mesh.cell_measures[cells, None])
        return withdrawal


def _merged(terms: list[Term]) -> list[Term]:
    """One term for all that are alike, as a case may have thousands of rivers."""
    alike: dict[object, list[Term]] = defaultdict(list)
    for term in terms:
        arrays = [getattr(term, entry.name) for entry in fields(term)[1:]]
        shapes = tuple(None if own is None else own.shape[1:] for own in arrays)
        alike[type(term), term.is_on_cells, shapes].append(term)
    merged = []
    for first, *others in alike.values():
        names = [name for name, own in vars(first).items() if isinstance(own, np.ndarray)]
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(term, name) for term in (first, *others)])
            for name in names
        }
        merged.append(replace(first, **joined))
    return merged
