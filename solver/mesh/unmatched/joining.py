"""The steps from faces that do not match to faces that do."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged
from solver.errors import counted
from solver.mesh.draft import COLLAPSE, ROUNDED_ON_EDGE, ROUNDED_SAME, Draft
from solver.mesh.unmatched.facing import find_contacts, find_overlaps
from solver.mesh.unmatched.flattening import flatten
from solver.mesh.unmatched.noding import add_crossings, merge_points, put_points_on_edges
from solver.mesh.unmatched.pieces import cut_faces


class NoContact(Exception):
    """No two faces that may be joined lie against each other."""


def intersect_faces(
    draft: Draft, thickness: Floats, may_join: Bools, snaps_rounding: bool
) -> tuple[Bools, Ragged, Ints]:
    """Make each overlap of two unshared loops, which `may_join` marks, a face of both cells.

    The cells must close edge to edge. Points are added, merged and moved. Returns the loops to
    replace, their pieces, and the loop that each piece is cut from.

    With `snaps_rounding`, rims that miss each other by the file's rounding are made to meet.
    Without it they leave slivers.
    """
    contacts = find_contacts(draft, thickness, may_join)
    overlaps = find_overlaps(draft, contacts)
    if not len(overlaps.pairs):
        raise NoContact
    draft.is_intersected = True
    unevenness = flatten(draft, contacts, overlaps)
    if unevenness:  # only now do the smallest faces look the right way
        contacts = find_contacts(draft, thickness, may_join)

    loops = contacts.loop[np.unique(contacts.pairs)]
    reach = draft.least_slack * thickness
    if snaps_rounding:
        # Coordinates such as 0.25 look rounded too, so only an uneven plane earns the widest reach.
        widest = (ROUNDED_ON_EDGE if unevenness else ROUNDED_SAME) * thickness
        reach = np.clip(max(2 * draft.rounding, 3 * unevenness), reach, widest)
    reach = reach.clip(max=draft.widest_seam)
    if len(loops):
        merge_points(draft, loops, reach)
        put_points_on_edges(draft, loops, reach)
        add_crossings(draft, contacts, find_overlaps(draft, contacts).pairs)
        merge_points(draft, loops, 2 * COLLAPSE * thickness)
    overlaps = find_overlaps(draft, contacts)

    is_replaced = draft.loops.sizes < 3
    pieces, parent = Ragged.from_lists([]), np.zeros(0, np.int64)
    if len(overlaps.pairs):
        pieces, parent = cut_faces(draft, contacts, overlaps)
        is_replaced[parent] = True
        draft.is_sewn = True
        draft.repairs.append(_sentence(len(np.unique(parent)), len(overlaps.pairs), unevenness))
    return is_replaced, pieces, parent


def _sentence(faces: int, overlaps: int, unevenness: float) -> str:
    sentence = (
        f"Intersected {counted(faces, 'face')} that did not match across a plane, "
        f"which gave {counted(overlaps, 'inner face')}."
    )
    if unevenness:
        sentence += f" Moved their points into the plane, from up to {unevenness:.2g} off it."
    return sentence
