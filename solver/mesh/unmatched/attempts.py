"""When faces are intersected: last of all, as that moves points and adds many faces."""

from collections.abc import Callable
from functools import partial

from solver.arrays import Bools, Floats, Ints, Ragged
from solver.errors import MeshError
from solver.mesh.draft import ALWAYS_SAME, ROUNDED_SAME, Draft, with_lenient_retry
from solver.mesh.listed_faces import RepairedMesh
from solver.mesh.unmatched.joining import NoContact, intersect_faces

Intersect = Callable[[Draft, Floats, Bools], tuple[Bools, Ragged, Ints]]
Repair = Callable[[Draft, Intersect | None], RepairedMesh]


def intersecting_if_needed(make: Callable[[], Draft], repair: Repair) -> RepairedMesh:
    """`repair(make())`: with no intersection, unless the mesh is then refused or torn."""
    try:
        built = with_lenient_retry(make, lambda draft: repair(draft, None))
    except MeshError as refusal:
        # The first refusal may name cells that can be joined, so a later one says more.
        outcome = _intersected(make, repair) or refusal
        if isinstance(outcome, MeshError):
            raise outcome from None
        return outcome
    if built.draft.is_torn and isinstance(mended := _intersected(make, repair), RepairedMesh):
        return mended
    return built


def _intersected(make: Callable[[], Draft], repair: Repair) -> RepairedMesh | MeshError | None:
    """The first mesh that passes, or the first refusal. None if no faces can be intersected."""
    refusal = None
    for least_slack in (ALWAYS_SAME, ROUNDED_SAME):
        for snaps_rounding in (True, False):
            draft = make()
            draft.least_slack = least_slack
            try:
                return repair(draft, partial(intersect_faces, snaps_rounding=snaps_rounding))
            except NoContact:
                break
            except MeshError as error:
                if not draft.is_intersected:  # the fault lies elsewhere
                    return refusal
                refusal = refusal or error
    return refusal
