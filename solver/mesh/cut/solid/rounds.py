"""Cut in rounds: in each, any number of cells or faces meet one plane each."""

import numpy as np

from solver.arrays import Bools, Ints, Ragged, hash64, ranges
from solver.mesh.cut.solid.cells import split_cells
from solver.mesh.cut.solid.faces import divide_faces
from solver.mesh.cut.solid.polyhedra import Polyhedra, Uncuttable
from solver.mesh.cut.solid.sheets import Sheets
from solver.mesh.geometry import loop_edges
from solver.progress import report, stop_if_cancelled

STAGE = "Cutting the mesh"


def cut_cells(solid: Polyhedra, sheets: Sheets, cell: Ints, sheet: Ints) -> None:
    """Cut each `cell` by its first `sheet`, and its pieces by the later ones that enter them."""
    cell, sheet = _entering_cells(solid, sheets, cell, sheet)
    done, shown = 0, 0.0
    while len(cell):
        shown = max(shown, done / (done + len(cell)))
        report(STAGE, shown)
        order = np.lexsort((sheet, cell))
        cell, sheet = cell[order], sheet[order]
        due = np.unique(cell, return_index=True)[1]
        shells = solid.shells(cell[due])
        shares = sheets.shares(sheet[due], solid.points, shells.points)
        is_worthwhile = shares > sheets.least_share[sheet[due]]
        if not is_worthwhile.all():
            cell, sheet = np.delete([cell, sheet], due[~is_worthwhile], axis=1)
            continue
        is_free = _are_free(shells.points, sheets, sheet[due], len(solid.points))
        sheet_of = np.full(len(solid.faces), -1)
        uses = is_free[shells.faces.rows]
        sheet_of[shells.faces.values[uses]] = sheet[due][shells.faces.rows[uses]]
        due = due[is_free]
        sides = divide_faces(solid, sheets, sheet_of).sides
        parents, failed = split_cells(solid, cell[due], sheets.normals[sheet[due]], sides)
        refused = cell[due][np.isin(cell[due], failed) & sheets.is_exact[sheet[due]]]
        if len(refused):
            raise Uncuttable(int(solid.inputs[refused[0]]))
        done += len(due)

        cell, sheet = np.delete(cell, due), np.delete(sheet, due)
        was_cut = np.isin(cell, parents)
        lineage = np.concatenate([np.arange(solid.cell_count - len(parents)), parents])
        heirs = _entering_cells(solid, sheets, *inherited(cell[was_cut], sheet[was_cut], lineage))
        cell = np.concatenate([cell[~was_cut], heirs[0]])
        sheet = np.concatenate([sheet[~was_cut], heirs[1]])


def cut_faces(solid: Polyhedra, sheets: Sheets, face: Ints, sheet: Ints) -> None:
    """Divide each `face` by its `sheet`, and its parts likewise. The cells only gain faces."""
    while len(face):
        stop_if_cancelled()
        loops = solid.faces.loops.take(face)
        edges = ranges(loops.offsets[:-1], loops.sizes)
        enters = sheets.enter(sheet, solid, loop_edges(loops), edges)
        face, sheet = face[enters], sheet[enters]
        if not len(face):
            return
        due = np.unique(face, return_index=True)[1]
        due = due[
            _are_free(solid.faces.loops.take(face[due]), sheets, sheet[due], len(solid.points))
        ]
        sheet_of = np.full(len(solid.faces), -1)
        sheet_of[face[due]] = sheet[due]
        parents = divide_faces(solid, sheets, sheet_of).parents
        face, sheet = inherited(np.delete(face, due), np.delete(sheet, due), parents)


def inherited(body: Ints, sheet: Ints, parents: Ints) -> tuple[Ints, Ints]:
    """The pairs (body, sheet), with each body replaced by all whose `parents` entry it is."""
    heirs = Ragged.grouping(parents, body.max(initial=0) + 1).take(body)
    return heirs.values, sheet[heirs.rows]


def _entering_cells(solid: Polyhedra, sheets: Sheets, cell: Ints, sheet: Ints) -> tuple[Ints, Ints]:
    """Those pairs in which the sheet enters the cell."""
    cells, row = np.unique(cell, return_inverse=True)
    edges, owner = solid.shells(cells).edges()
    enters = sheets.enter(sheet, solid, edges, Ragged.grouping(owner, len(cells)).take(row))
    return cell[enters], sheet[enters]


def _are_free(corners: Ragged, sheets: Sheets, sheet: Ints, point_count: int) -> Bools:
    """Choose bodies, given by their `corners`, so that those that touch have the same `sheet`.

    Ties in rank are broken at random, or each sheet along a line would wait for the one before.
    """
    order = np.lexsort((hash64(np.arange(len(sheets))), sheets.ranks))
    rank = np.argsort(order)[sheet][corners.rows]
    best = np.full(point_count, np.iinfo(np.int64).max)
    np.minimum.at(best, corners.values, rank)
    return corners.reduce(np.logical_and, best[corners.values] == rank)
