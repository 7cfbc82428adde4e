"""Which material data hold in each cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver import checks
from solver.arrays import Ints
from solver.errors import FieldKey, InputError
from solver.mesh.mesh import AXES
from solver.problem.conductivity import Tensor, compile_conductivity
from solver.problem.derivative import derivative, times
from solver.problem.formula import ZERO, Node
from solver.problem.placed import Expression, Zone, compile_value
from solver.problem.problem import Problem
from solver.problem.scope import Scope, calls_python
from solver.problem.stepped import TIME
from solver.problem.strata import Strata

_DATA = ("K", "source", "porosity", "storage", "specific_yield")


@dataclass(frozen=True, eq=False)
class Material:
    """The data of the cells that the same zones set them for."""

    K: Tensor
    source: Expression
    porosity: Expression
    exact_velocity: Expression | None
    storage: Expression
    specific_yield: Expression
    exact_storing: Node  # the rate at which the exact pressure stores water


def assign_materials(
    scope: Scope,
    problem: Problem,
    zones: Sequence[Zone],
    exact_pressure: Expression | None,
    strata: Strata | None,
) -> tuple[list[Material], Ints]:
    """The materials, and each cell's. A zone overrides only what it sets, so a cell may take each
    datum from a different one.
    """
    everywhere = Zone(
        "",
        np.arange(scope.mesh.cell_count),
        compile_conductivity(scope, "K", problem.K),
        compile_value(scope, "source", problem.source),
        compile_value(scope, "porosity", problem.porosity),
        compile_value(scope, "storage", problem.storage),
        compile_value(scope, "specific_yield", problem.specific_yield),
    )
    zones = [everywhere, *zones]
    setters = np.zeros((len(_DATA), scope.mesh.cell_count), np.int32)  # the zone that sets each
    for number, zone in enumerate(zones[1:], 1):
        for row, datum in enumerate(_DATA):
            if getattr(zone, datum) is not None:
                setters[row, zone.cells] = number
    material_of, first = np.zeros(scope.mesh.cell_count, np.int64), np.zeros(1, np.int64)
    for setter in setters[setters.any(axis=1)]:
        codes = material_of * len(zones) + setter
        _, first, material_of = np.unique(codes, return_index=True, return_inverse=True)
    materials = []
    for own in setters[:, first].T:
        data = {datum: getattr(zones[zone], datum) for datum, zone in zip(_DATA, own, strict=True)}
        materials.append(
            _material(scope, problem, replace(everywhere, **data), exact_pressure, strata)
        )
    return materials, material_of


def _material(
    scope: Scope, problem: Problem, data: Zone, pressure: Expression | None, strata: Strata | None
) -> Material:
    K, porosity, storage, specific_yield = data.K, data.porosity, data.storage, data.specific_yield
    assert K and porosity and storage and specific_yield
    exact_K, capacity = K, storage.nodes[0]
    if strata is not None:
        if strata.layers is not None:
            K = _between_layers(K, strata.thickness)
        exact_K = K = _scaled(K, strata.fixed_thickness, strata)
        porosity = Expression(porosity.key, (porosity.nodes[0] * strata.fixed_thickness,))
        if pressure is not None and strata.is_plan and strata.can_dry:
            exact_K = _scaled(K, strata.wet_thickness(pressure.nodes[0]), strata)
            capacity += times(specific_yield.nodes[0], strata.is_free(pressure.nodes[0]))
    velocity = _exact_velocity(scope, problem, pressure, exact_K)
    storing = ZERO
    if problem.exact_pressure is not None and scope.has_time:
        in_time = scope.compile_in_time("exact_pressure", problem.exact_pressure)
        storing = times(capacity, scope.now(derivative(in_time, TIME)))
    source = data.source or _derived_source(pressure, velocity, storing)
    return Material(K, source, porosity, velocity, storage, specific_yield, storing)


def _scaled(K: Tensor, factor: Node, strata: Strata) -> Tensor:
    """In plan only: between layers, water crosses the whole thickness."""
    entries = [times(entry, factor) for entry in K.entries]
    if strata.layers is not None:
        entries[-1] = K.entries[-1]
    return replace(K, entries=tuple(entries))


def _between_layers(K: Tensor, thickness: Node) -> Tensor:
    """With its last entry for a unit of z, which stands for the thickness."""
    entries = K.entries
    if len(entries) == 1:
        entries = tuple(entries[0] if i == j else ZERO for i in range(3) for j in range(3))
    if not all(entries[at].equals(0) for at in (2, 5, 6, 7)):
        raise InputError(
            K.key, "cannot dip in an aquifer of several layers: z must be an axis of it"
        )
    return Tensor(K.key, (*entries[:-1], entries[-1] / thickness), is_layered=True)


def _derived_key(what: str) -> FieldKey:
    return FieldKey(f"exact_pressure (its {what})", ("exact_pressure",))


def _exact_velocity(
    scope: Scope, problem: Problem, pressure: Expression | None, K: Tensor
) -> Expression | None:
    axes, key = AXES[: scope.mesh.dimension], "exact_velocity"
    if problem.exact_velocity is not None:
        checks.items(key, problem.exact_velocity, (len(axes),), f"{len(axes)} values")
        return Expression(key, tuple(scope.compile(key, v) for v in problem.exact_velocity))
    if pressure is None or calls_python(pressure.nodes):
        return None
    gradient = [derivative(pressure.nodes[0], axis) for axis in axes]
    return Expression(_derived_key("velocity"), tuple(-v for v in K.times(gradient)))


def _derived_source(
    pressure: Expression | None, velocity: Expression | None, storing: Node
) -> Expression:
    if pressure is None and velocity is None:
        return Expression("source", (ZERO,))
    if velocity is None or calls_python(velocity.nodes):
        raise InputError("source", "must be given: it cannot be derived from Python functions")
    divergence = sum(map(derivative, velocity.nodes, AXES), ZERO)
    return Expression(_derived_key("source"), (divergence + storing,))
