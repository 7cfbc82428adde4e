"""Whether the exact pressure solves the problem. If not, its errors measure nothing."""

import numpy as np

from solver.analysis.cell_exchange import CellExchange
from solver.analysis.consistency_faces import check_faces
from solver.analysis.consistency_wells import check_wells
from solver.analysis.exact_samples import AGREES, ExactSamples, points_on, thinned
from solver.analysis.followed_edges import followed_edges
from solver.arrays import Floats, Ints
from solver.mesh.mesh import AXES
from solver.method.quadrature import rule_on
from solver.problem.derivative import derivative
from solver.problem.formula import ZERO, Node, level_functions
from solver.problem.model import Model
from solver.problem.scope import calls_python


def disagreements(model: Model) -> list[str]:
    """A sentence for each kind of data that the exact pressure does not satisfy."""
    if model.exact_pressure is None:
        return []
    exact, edges = ExactSamples(model), followed_edges(model)
    _check_cells(exact)
    check_faces(exact, edges)
    _check_interfaces(exact, [edge.level for edge in edges])
    check_wells(exact)
    _check_level(exact)
    return list(exact.findings.values())


def _check_cells(exact: ExactSamples) -> None:
    model, problem = exact.model, exact.model.problem
    assert model.exact_pressure is not None
    pressure, axes = model.exact_pressure.nodes[0], AXES[: exact.mesh.dimension]
    exchange = CellExchange(model)
    has_law = exact.is_ground & ~exchange.is_held
    for number, material in enumerate(model.materials):
        if material.exact_velocity is None:
            continue
        cells = thinned(np.flatnonzero((model.material_of == number) & has_law))
        if not len(cells):
            continue
        velocity = material.exact_velocity.nodes
        x = points_on(exact.mesh.simplices, cells)
        if problem.exact_velocity is not None and not calls_python([pressure]):
            darcy = material.K.times([-derivative(pressure, axis) for axis in axes])
            for given, derived in zip(velocity, darcy, strict=True):
                both = exact.values(given, cells, x), exact.values(derived, cells, x)
                what = "exact_velocity disagrees with the exact pressure"
                exact.compare(what, *both, exact.speed_scale, x)
        if calls_python(velocity):
            continue
        terms = list(map(derivative, velocity, axes))
        divergence = sum(terms, ZERO)
        withdrawal = exchange.withdrawal(cells, x, exact.pressure(cells, x))
        divergence += material.exact_storing
        if divergence is not material.source.nodes[0] or np.any(withdrawal):
            # Where the terms cancel, as near a singularity, their rounding remains.
            scale = sum(np.abs(exact.values(term, cells, x)) for term in terms)
            given_f = exact.values(material.source.nodes[0], cells, x) - withdrawal
            data = "the source less the leakage" if np.any(withdrawal) else material.source.key
            exact.compare(
                f"{data} disagrees with the exact pressure",
                given_f,
                exact.values(divergence, cells, x),
                scale + exact.speed_scale / exact.extent,
                x,
            )


def _check_interfaces(exact: ExactSamples, followed: list[Node]) -> None:
    """Where a formula switches or has a kink inside cells, pressure and flux must not jump.

    The levels that the mesh has `followed` are checked on its faces.
    """
    model, split, axes = exact.model, exact.mesh.simplices, AXES[: exact.mesh.dimension]
    assert model.exact_pressure is not None
    for number, material in enumerate(model.materials):
        if material.exact_velocity is None:
            continue
        velocity = material.exact_velocity.nodes
        cells = thinned(np.flatnonzero((model.material_of == number) & exact.is_ground))
        simplices = split.of(cells)
        for level in level_functions([*model.exact_pressure.nodes, *velocity]):
            if level in followed:
                continue
            own, one, other = _across(exact, level, simplices.values, cells[simplices.rows])
            if not len(own):
                continue
            normal = np.array([exact.values(derivative(level, a), own, one) for a in axes])
            normal /= np.maximum(np.sqrt((normal**2).sum(axis=0)), 1e-300)
            jump = exact.pressure(own, one) - exact.pressure(own, other)
            exact.compare("the exact pressure jumps", jump, 0 * jump, exact.pressure_scale, one)
            fluxes = [
                sum(
                    n * exact.values(node, own, x) for n, node in zip(normal, velocity, strict=True)
                )
                for x in (one, other)
            ]
            what = "with this K, the flux of the exact pressure jumps inside cells"
            exact.compare(what, np.array(fluxes[0]), np.array(fluxes[1]), exact.speed_scale, one)


def _across(
    exact: ExactSamples, level: Node, simplices: Ints, cells: Ints
) -> tuple[Ints, Floats, Floats]:
    """The cells in which `level` changes sign, and points just either side of that."""
    split = exact.mesh.simplices
    corners = split.points[split.corners[simplices]]
    corners = (0.99 * corners + 0.01 * corners.mean(axis=1, keepdims=True)).transpose(2, 0, 1)
    values = exact.values(level, cells, corners)
    crossed = np.flatnonzero((values.min(axis=1) < 0) & (values.max(axis=1) > 0))
    cells, values = cells[crossed], values[crossed]
    below, above = (
        corners[:, crossed, at][..., None] for at in (values.argmin(1), values.argmax(1))
    )
    for _ in range(32 if len(crossed) else 0):
        middle = (below + above) / 2
        is_above = exact.values(level, cells, middle) > 0
        below, above = np.where(is_above, below, middle), np.where(is_above, middle, above)
    return cells, below, above


def _check_level(exact: ExactSamples) -> None:
    """With no pressure given anywhere on a connected component, its mean pressure is zero."""
    mesh = exact.mesh
    if exact.model.has_default_boundary or exact.model.time is not None:
        return
    component = exact.model.connected_components()
    held = [
        c.members if c.is_on_cells else mesh.face_cells[c.faces, 0]
        for c in exact.model.conditions
        if c.pressure
    ]
    anchored = component[np.concatenate([np.zeros(0, int), *held])]
    cells = np.flatnonzero(~np.isin(component, anchored))
    if not len(cells):
        return
    means = np.zeros((2, len(cells)))
    for some in np.array_split(np.arange(len(cells)), 1 + len(cells) // 2000):
        for row, degree in enumerate((4, 6)):
            rule = rule_on(mesh.simplices, cells[some], degree)
            means[row, some] = rule.mean(exact.pressure(cells[some], rule.x))
    coarse, fine = means @ mesh.cell_measures[cells] / mesh.cell_measures[cells].sum()
    if abs(fine) > AGREES * exact.pressure_scale + 10 * abs(fine - coarse):
        exact.findings["level"] = (
            f"no boundary gives a pressure, so the computed one has mean 0, but the exact one "
            f"has mean {fine:.4g}"
        )
