"""Where the flow comes from and where it goes, from the fluxes on each side of each face."""

from collections.abc import Sequence

import numpy as np

from solver.analysis.budget_rows import Budget, Flows, added
from solver.analysis.regional_flows import OverRanks, regional_flows
from solver.arrays import Floats, Ints
from solver.method.solution import Solution, condition_outflow, side_outflow, well_inflow
from solver.problem.items.boundary import BOUNDARY
from solver.problem.model import Model


def _split(inward: Floats) -> Flows:
    return Flows(float(inward[inward > 0].sum()), float(-inward[inward < 0].sum()) + 0.0)


def _region_names(model: Model) -> list[str]:
    """The last is for the cells of no region."""
    names = [zone.name for zone in model.zones]
    return [*names, "elsewhere (no region)" if "elsewhere" in names else "elsewhere"]


def budget(solution: Solution, face_regions: Ints | None = None) -> Budget:
    """Add up the flows through each boundary, feature, well and region.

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
    return budget_of_piece(solution, face_regions, lambda values, _: values)


def budget_of_piece(solution: Solution, face_regions: Ints | None, over_ranks: OverRanks) -> Budget:
    model, source = solution.model, _spread_source(solution)
    boundaries, features, walls = {}, {}, _wall_flows(solution)
    for condition in model.conditions:
        if condition.kind is BOUNDARY:
            boundaries[condition.name] = _split(-condition_outflow(solution, condition))
        elif not condition.is_wall and not condition.is_of_well:
            flows = _split(-condition_outflow(solution, condition))
            features[condition.kind.table, condition.name] = flows
    wells = {name: _split(well_inflow(solution, name)) for name in model.wells}
    regions, exchange = {}, {}
    if model.zones:
        if face_regions is None:
            face_regions = model.region_of[solution.mesh.face_cells]
        inward, passed = regional_flows(solution, source, face_regions, over_ranks)
        names = _region_names(model)
        regions = {names[region]: _split(flows) for region, flows in inward.items()}
        exchange = {(names[a], names[b]): flow for (a, b), flow in passed.items()}
    inner_kinds = frozenset(kind for kind, _ in walls)
    own = Budget(
        boundaries,
        wells,
        _split(source),
        regions,
        exchange,
        features | walls,
        inner_kinds,
        None if solution.cell_storing is None else _split(-solution.cell_storing),
    )
    return joined_budget([own], model)  # which puts the regions in order


def _wall_flows(solution: Solution) -> dict[tuple[str, str], Flows]:
    model, fractures = solution.model, solution.fracture_flow
    walls = [condition for condition in model.conditions if condition.is_wall]
    if not walls:
        return {}
    # By face and side. A river on a barrier takes from both sides, so their mean is what crosses.
    inward = np.zeros((solution.mesh.face_count, 2))
    for_barriers = side_outflow(solution) @ [-0.5, 0.5]
    for_barriers[model.forward_faces] *= -1
    for wall in walls:
        if wall.conductance and not wall.filling:
            inward[wall.faces, 0] = for_barriers[wall.faces]
    if fractures is not None:
        inward[fractures.faces] = -fractures.exchange
    return {(wall.kind.table, wall.name): _split(inward[model.owned(wall.faces)]) for wall in walls}


def _spread_source(solution: Solution) -> Floats:
    """(cells,): the integrals of f alone."""
    source, wells = solution.cell_source.copy(), solution.model.wells.values()
    taken = [own for own in (solution.cell_withdrawal, solution.cell_storing) if own is not None]
    if taken:
        source += sum(taken)
        source[np.abs(source) <= 1e-12 * np.abs(taken).max(axis=0)] = 0
    for well in wells:
        np.subtract.at(source, well.cells, well.rates)
    for well in wells:  # what is left of a well's cell by rounding is no source
        is_rounding = np.abs(source[well.cells]) <= 1e-12 * np.abs(well.rates).sum()
        source[well.cells[is_rounding]] = 0
    return source


def joined_budget(pieces: Sequence[Budget], model: Model) -> Budget:
    """The budget of a mesh, from those of its pieces."""
    place = {name: number for number, name in enumerate(_region_names(model))}
    regions = sorted({name for piece in pieces for name in piece.regions}, key=place.__getitem__)
    pairs = {pair for piece in pieces for pair in piece.exchange}
    return Budget(
        {name: added(p.boundaries[name] for p in pieces) for name in pieces[0].boundaries},
        {name: added(p.wells[name] for p in pieces) for name in pieces[0].wells},
        added(piece.source for piece in pieces),
        {name: added(p.regions[name] for p in pieces if name in p.regions) for name in regions},
        {
            pair: sum(piece.exchange.get(pair, 0.0) for piece in pieces)
            for pair in sorted(pairs, key=lambda pair: (place[pair[0]], place[pair[1]]))
        },
        {key: added(p.features[key] for p in pieces) for key in pieces[0].features},
        pieces[0].inner_kinds,
        pieces[0].storage and added(piece.storage for piece in pieces if piece.storage),
    )
