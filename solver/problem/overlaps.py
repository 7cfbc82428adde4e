"""Which condition holds where several choose the same face or cell."""

from collections import Counter
from dataclasses import replace
from enum import IntEnum

import numpy as np

from solver.arrays import Ints
from solver.errors import counted
from solver.mesh.mesh import Mesh
from solver.problem.placed import Condition


class _Role(IntEnum):
    WALL = 0
    HELD = 1
    ADDED = 2
    OTHER = 3


_RIVALS = {
    _Role.WALL: [_Role.WALL],
    _Role.HELD: [_Role.HELD, _Role.ADDED, _Role.OTHER],
    _Role.ADDED: [_Role.HELD],
    _Role.OTHER: [_Role.HELD, _Role.OTHER],
}


def _role(condition: Condition) -> _Role:
    if condition.is_wall:
        return _Role.WALL
    if condition.holds_pressure:
        return _Role.HELD
    return _Role.ADDED if condition.is_added else _Role.OTHER


def without_overlaps(mesh: Mesh, conditions: list[Condition]) -> tuple[list[Condition], list[str]]:
    """A face or a cell keeps only its last condition, and a face its last wall beside that.

    A condition that `is_added` shares its places with all but held pressures, and within its kind
    those count as the last. Users order the items of one kind, but not the kinds. So it warns
    where one kind replaces another, except round cells of fixed head.
    """
    kinds = list(dict.fromkeys(condition.kind for condition in conditions))
    adding = {condition.kind for condition in conditions if condition.is_added}

    def rank(at: int) -> tuple[int, bool, int]:
        kind = conditions[at].kind
        return kinds.index(kind), kind in adding and conditions[at].holds_pressure, at

    result, warnings = list(conditions), []
    # By role, one more than the number of the condition that has each face or cell.
    on_faces = np.zeros((len(_Role), mesh.face_count), np.int32)
    on_cells = np.zeros((len(_Role), mesh.cell_count), np.int32)
    for at in sorted(range(len(conditions)), key=rank, reverse=True):
        condition, role = conditions[at], _role(conditions[at])
        holders = on_cells if condition.is_on_cells else on_faces
        rival = holders[:, condition.members][_RIVALS[role]].max(axis=0) - 1
        rivals = rival[rival >= 0]
        kept = (
            replace(condition, members=condition.members[rival < 0]) if len(rivals) else condition
        )
        result[at] = kept
        holders[role, kept.members] = at + 1
        if condition.held_cells is not None:
            cells = condition.held_cells.cells
            own = cells[on_cells[role, cells] == 0]
            result[at] = replace(kept, held_cells=replace(condition.held_cells, cells=own))
            on_cells[role, own] = at + 1
        for number, lost in sorted(Counter(rivals.tolist()).items()):
            winner = conditions[number]
            if winner.kind is not condition.kind and winner.held_cells is None:
                places = counted(lost, "cell" if condition.is_on_cells else "face")
                warnings.append(f"{winner.title} replaces {condition.title} on {places}")
    return result, warnings


class Sharing:
    """Which conditions still have faces or cells in common, and so add up there."""

    def __init__(self, mesh: Mesh, conditions: list[Condition]) -> None:
        self._conditions = conditions
        # On faces and on cells: the conditions' members, whose each is, and each place's uses.
        self._memberships: dict[bool, tuple[Ints, Ints, Ints]] = {}
        for is_on_cells, count in ((False, mesh.face_count), (True, mesh.cell_count)):
            lists = [
                c.members if c.is_on_cells == is_on_cells and not c.is_wall else c.members[:0]
                for c in conditions
            ]
            members = np.concatenate([np.zeros(0, np.int64), *lists])
            owners = np.repeat(np.arange(len(lists)), [len(own) for own in lists])
            self._memberships[is_on_cells] = members, owners, np.bincount(members, minlength=count)

    def among(self, condition: Condition) -> list[Condition]:
        """The conditions that have a member in common with one, itself among them, in order."""
        members, owners, uses = self._memberships[condition.is_on_cells]
        shared = condition.members[uses[condition.members] > 1]
        if not len(shared):
            return [condition]
        return [self._conditions[number] for number in np.unique(owners[np.isin(members, shared)])]
