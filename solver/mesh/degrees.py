"""Notice longitudes and latitudes that are taken as lengths."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.mesh.mesh import Mesh

_NOTE = (
    "Its x and y {} longitude and latitude in degrees, but are taken as lengths. Distances and "
    "flows are then wrong: project them to metres first."
)


def looks_like_degrees(bounds: Floats) -> bool:
    """A model in lengths starts at or near its origin, or at least has a round corner."""
    low, high = bounds[:, :2]
    if _is_out_of_range(bounds):
        return False
    extent = (high - low).max()
    distance = np.maximum(np.maximum(low, -high), 0).max()  # from the origin, along an axis
    is_far_and_small = extent < 12 and distance > max(3 * extent, 5)
    is_placed_by_hand = (low == 0).any() or (bounds[:, :2] % 10 == 0).all(axis=1).any()
    return bool(is_far_and_small and (extent < 1 or not is_placed_by_hand))


def _is_out_of_range(bounds: Floats) -> bool:
    """For a latitude and a longitude, in either order."""
    largest = np.abs(bounds[:, :2]).max(axis=0)
    return bool(largest.min() > 90 or largest.max() > 360)


def with_degrees_note(mesh: Mesh, is_stated: bool = False, remedy: str = "") -> Mesh:
    """With a note, if its file `is_stated` to be in degrees or its coordinates look like them."""
    is_noted = any("longitude and latitude" in note for note in mesh.repairs)
    if is_noted or _is_out_of_range(mesh.bounds):
        return mesh
    if not is_stated and not looks_like_degrees(mesh.bounds):
        return mesh
    note = _NOTE.format("are" if is_stated else "look like") + remedy
    return replace(mesh, repairs=(*mesh.repairs, note))
