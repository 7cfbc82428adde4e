"""What enters each region, and what passes from one region to another."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.method.fracture_flow import FractureFlow
from solver.method.solution import Solution, side_outflow

OverRanks = Callable[[Any, np.ufunc], Any]


def regional_flows(
    solution: Solution, source: Floats, face_regions: Ints, over_ranks: OverRanks
) -> tuple[dict[int, Floats], dict[tuple[int, int], float]]:
    """All the flows into each region, negative if out; and the flow from each to each other.

    Regions are numbered as in `Model.region_of`, and `face_regions` (faces, 2) has those of each
    face's sides. A piece of a mesh answers for the faces that it owns.
    """
    model, mesh = solution.model, solution.mesh
    outflow, is_owned = side_outflow(solution), mesh.face_cells[:, 0] < mesh.cell_count
    is_border = (mesh.face_cells[:, 1] >= 0) & (face_regions[:, 0] != face_regions[:, 1])
    # Each passage leaves a first region for a second.
    passages: list[tuple[Ints, Floats]] = []
    if (fractures := solution.fracture_flow) is not None:
        # A fracture is part of the later region beside it, as if it lay in that side's cell.
        side = face_regions[fractures.faces].argmax(axis=1)
        outflow[fractures.faces, side] -= fractures.exchange.sum(axis=1)
        outflow[:, 0] += fractures.outflow_by_face(mesh.face_count)
        pairs, flows = _through_joints(fractures, face_regions, over_ranks)
        passages += [(pairs, flows), (pairs[:, ::-1], -flows)]
    borders, others = is_owned & is_border, is_owned & ~is_border
    passages.append((face_regions[borders], outflow[borders, 0]))
    passages.append((face_regions[borders, ::-1], outflow[borders, 1]))
    pairs, passed = (np.concatenate(arrays) for arrays in zip(*passages, strict=True))

    inward = [(pairs[:, 0], -passed), (model.region_of, source)]
    # Nothing is taken at an inner face, unless it has a condition.
    inward.append((face_regions[others, 0], -outflow[others].sum(axis=1)))
    inward += [(model.region_of[well.cells], well.rates) for well in model.wells.values()]
    for taken in (solution.cell_withdrawal, solution.cell_storing):
        if taken is not None:
            inward.append((model.region_of, -taken))
    regions, flows = (np.concatenate(arrays) for arrays in zip(*inward, strict=True))
    distinct, pair_of = np.unique(pairs, axis=0, return_inverse=True)
    leaving = np.bincount(pair_of.ravel(), passed.clip(0), len(distinct))
    return (
        {region: flows[regions == region] for region in np.unique(regions).tolist()},
        {(a, b): flow for (a, b), flow in zip(distinct.tolist(), leaving.tolist(), strict=True)},
    )


def _through_joints(
    fractures: FractureFlow, face_regions: Ints, over_ranks: OverRanks
) -> tuple[Ints, Floats]:
    """The ends whose joint is in another region: both regions (n, 2), and their flows.

    A joint is in the last region of its faces, or in that of the cell by which water leaves it.
    """
    joints = fractures.joints
    of_end = face_regions[fractures.faces].max(axis=1)[joints.rows]
    of_joint = np.full((2, len(fractures.joint_faces)), -2)
    np.maximum.at(of_joint[0], joints.values, of_end)
    is_open = fractures.joint_faces >= 0
    of_joint[1, is_open] = face_regions[fractures.joint_faces[is_open], 0]
    last, at_face = over_ranks(of_joint, np.maximum)
    pairs = np.column_stack([of_end, np.where(at_face > -2, at_face, last)[joints.values]])
    differ = pairs[:, 0] != pairs[:, 1]
    return pairs[differ], fractures.end_flow[differ]
