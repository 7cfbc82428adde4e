"""Where a model's bores, held pressures and exchanges lie, and how messages list their items."""

from collections.abc import Iterable, Sequence

import numpy as np

from solver.arrays import Bools, Ints
from solver.checks import shown
from solver.problem.model import Model
from solver.problem.placed import Condition

_MOST_NAMED = 3  # items in one message


def joined(lists: Iterable[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, np.int64), *lists])


def marked(count: int, lists: Iterable[Ints]) -> Bools:
    """(count,): true at the numbers in any of the lists."""
    is_marked = np.zeros(count, bool)
    is_marked[joined(lists)] = True
    return is_marked


def is_ground(model: Model) -> Bools:
    """(cells,): false in the bores of wells."""
    return ~marked(model.mesh.cell_count, [model.bore_cells])


def held_cells(model: Model) -> Ints:
    """Those of a given pressure, among them the bores of wells that a pressure drives."""
    return joined(c.held_cells.cells for c in model.conditions if c.held_cells is not None)


def sides_under(model: Model, condition: Condition) -> Ints:
    """The sides of faces on which it acts, numbered 2 x face + side."""
    faces = condition.faces
    sides = np.concatenate([2 * faces, 2 * faces[model.mesh.face_cells[faces, 1] >= 0] + 1])
    if condition.held_cells is not None:
        # Only a wall keeps a cell's pressure from the other side of its face.
        is_own = np.isin(sides, condition.held_cells.sides)
        sides = sides[is_own | ~np.isin(sides // 2, model.wall_faces)]
    return sides


def is_shared(model: Model) -> Bools:
    """(faces,): whether several conditions act on it, as a river does under recharge."""
    faces = joined(condition.faces for condition in model.conditions)
    return np.bincount(faces, minlength=model.mesh.face_count) > 1


def bore_wall(model: Model, cells: Ints) -> tuple[Ints, Ints]:
    """The faces between a bore's cells and the ground, and the ground's side of each: 0 or 1."""
    mesh = model.mesh
    faces = np.unique(mesh.cell_faces.take(cells).values)
    is_outside = ~np.isin(mesh.face_cells[faces], cells) & (mesh.face_cells[faces] >= 0)
    at, sides = np.nonzero(is_outside)
    return faces[at], sides


def in_words(table: str, names: Sequence[str]) -> str:
    """Such as "river 'Avon'", or "river 'Avon', 'Exe', 'Dee' and 4 more"."""
    words = [shown(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        words.append(f"{len(names) - _MOST_NAMED:,} more")
    if len(words) == 1:
        return f"{table} {words[0]}"
    return f"{table} {', '.join(words[:-1])} and {words[-1]}"
