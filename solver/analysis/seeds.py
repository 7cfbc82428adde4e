"""Where streamlines start."""

from collections.abc import Sequence

import numpy as np

from solver.analysis.dry_ground import dry_cells, is_dry
from solver.analysis.inflow import even_sequence, inflow_samples, wall_samples
from solver.analysis.path_starts import located
from solver.analysis.places import bore_wall
from solver.analysis.point_sinks import point_wells
from solver.analysis.submesh import submesh
from solver.analysis.tracing import where_wet
from solver.arrays import Floats, lengths
from solver.choices import Choice
from solver.method.solution import Solution


class SeedKind(Choice):
    """The ways to choose where streamlines start."""

    NONE = "none"
    EVEN = "even"
    INFLOW = "inflow"
    WELLS = "wells"
    LINE = "line"
    POINTS = "points"


def seeds_for(
    solution: Solution,
    kind: SeedKind,
    count: int,
    points: Sequence[Sequence[float]] = (),
    line: Sequence[Sequence[float]] | None = None,
) -> Floats:
    """Those that lie in wet ground. Points of another dimension than the mesh's are left out."""
    mesh = solution.mesh
    seeds: Floats = np.zeros((0, mesh.dimension))
    if kind is SeedKind.EVEN:
        seeds = even_seeds(solution, count)
    elif kind is SeedKind.INFLOW:
        seeds = inflow_seeds(solution, count)
    elif kind is SeedKind.WELLS:
        wells = list(solution.model.wells)
        seeds = np.concatenate(
            [seeds, *(well_seeds(solution, w, max(1, count // len(wells))) for w in wells)]
        )
    elif kind is SeedKind.LINE and line and len(line[0]) == mesh.dimension:
        seeds = line[0] + np.outer((np.arange(count) + 0.5) / count, np.subtract(line[1], line[0]))
    elif kind is SeedKind.POINTS and points and len(points[0]) == mesh.dimension:
        seeds = np.array(points)
    local, simplices = located(mesh, seeds)
    return seeds[(simplices >= 0) & ~is_dry(solution, submesh(mesh).cell[simplices], local)]


def even_seeds(solution: Solution, count: int) -> Floats:
    mesh = solution.mesh
    size = mesh.bounds[1] - mesh.bounds[0]
    wet_measure = max(mesh.cell_measures[~dry_cells(solution)].sum(), mesh.cell_measures.min())
    tries = int(min(2 * count * size.prod() / wet_measure, 200_000))
    points = mesh.bounds[0] + size * even_sequence(tries, mesh.dimension)
    cells = mesh.locate(points)
    return points[(cells >= 0) & ~is_dry(solution, cells, points - mesh.origin)][:count]


def well_seeds(solution: Solution, name: str, count: int) -> Floats:
    """On the wall of its bore, where each stands for an equal share of the flow.

    With no radius, on a circle, sphere or cylinder just clear of the well's cells.
    """
    mesh, well = solution.mesh, solution.model.wells[name]
    if well.bore is not None:
        sign = -1.0 if solution.wells[name]["rate"] < 0 else 1.0
        samples = wall_samples(solution, bore_wall(solution.model, well.cells)[0], sign)
        if samples.flows.any():
            return samples.at_shares((np.arange(count) + 0.5) / count) + mesh.origin
    first, last = well.points[[0, -1]] if well.bore is None else well.ends
    faces = mesh.cell_faces.take(np.unique(well.cells)).values
    arms = mesh.geometry.points[mesh.face_points.take(faces).values] - first
    axis = (last - first) / (lengths(last - first) or 1)
    radius = 1.02 * lengths(arms - np.outer(arms @ axis, axis)).max()
    along = (np.arange(count) + 0.5) / count
    turn = 2 * np.pi * (along if mesh.dimension == 2 else even_sequence(count, 1)[:, 0])
    ring = np.column_stack([np.cos(turn), np.sin(turn)])
    if mesh.dimension == 3 and axis.any():
        ring = ring @ np.linalg.svd(axis[None])[2][1:]
    elif mesh.dimension == 3:
        ring = np.column_stack([ring * np.sqrt(4 * along * (1 - along))[:, None], 2 * along - 1])
    return np.asarray(mesh.origin + first + np.outer(along, last - first) + radius * ring)


def inflow_seeds(solution: Solution, count: int, dividing: bool = False) -> Floats:
    """Each stands for an equal share of what enters at faces, by leakage and by wells.

    They lie in the middle of their shares, or if `dividing`, between them.
    """
    mesh = solution.mesh
    samples = inflow_samples(solution)
    points, shares = samples.points, samples.flows
    wells = {name: max(well.rates.sum(), 0) for name, well in point_wells(solution).items()}
    total = shares.sum() + sum(wells.values())
    if total <= 0:
        return points[:0]
    seeds = [points[:0]]
    for name, rate in wells.items():
        if wanted := round(count * rate / total):
            # A well on the boundary has only part of its circle inside.
            ring = well_seeds(solution, name, 16 * wanted)
            ring = ring[mesh.locate(ring) >= 0]
            if len(ring):
                evenly = (np.arange(wanted) + 0.5) * len(ring) / wanted
                seeds.append(ring[evenly.astype(int)])
    if (wanted := count - sum(map(len, seeds))) > 0 and shares.sum() > 1e-9 * total:
        steps = np.arange(1, wanted) if dividing else np.arange(wanted) + 0.5
        seeds.append(samples.at_shares(steps / wanted) + mesh.origin)
    found = np.concatenate(seeds)
    return where_wet(solution, found) if solution.model.can_dry else found
