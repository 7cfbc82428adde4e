"""Two wells that drive a first flow through a closed reservoir."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, lengths
from solver.mesh.graphs import connected_components
from solver.mesh.mesh import Mesh
from solver.problem.items.well import Well

_REACH = 0.9  # along the field: the share of the cells that each well has on its far side


def trial_wells(mesh: Mesh, K: Floats, is_sealed: Bools, notes: list[str]) -> list[Well]:
    """Far apart, in good rock of the largest compartment. `K` is along the layers."""
    pairs = mesh.face_cells[(mesh.face_cells[:, 1] >= 0) & ~is_sealed]
    compartments = connected_components(pairs[(K[pairs] > 0).all(axis=1)], mesh.cell_count)
    is_main = compartments == np.bincount(compartments, mesh.cell_measures).argmax()
    cells = np.flatnonzero(is_main)
    flows = K[cells] * mesh.fields["dk"][cells]
    good = cells[flows >= 0.5 * np.median(flows)]
    cells = good if len(good) > 1 else cells
    centres = mesh.cell_centroids[cells]
    offsets = centres - centres.mean(axis=0)
    longest = np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
    longest *= np.sign(longest[np.abs(longest).argmax()])
    places = []
    for target in np.quantile(offsets @ longest, [1 - _REACH, _REACH], method="nearest"):
        nearest = np.argsort(lengths(offsets - target * longest))[:100]
        places.append(_rounded(mesh, cells[nearest]))
    if places[0] is None or places[1] is None or places[0] == places[1]:
        notes.append("The reservoir is closed, and needs wells or boundaries to make it flow.")
        return []
    notes.append(
        "The reservoir is closed, and two trial wells drive the flow. "
        "They are not the model's: move or replace them."
    )
    return [
        Well(name="trial injector", at=places[0], rate=1),
        Well(name="trial producer", at=places[1], rate=-1),
    ]


def _rounded(mesh: Mesh, cells: Ints) -> list[float] | None:
    """The centre of the first cell that holds its own, in few digits."""
    sizes = np.min([mesh.fields[name][cells] for name in ("di", "dj", "dk")], axis=0)
    digits = 2 - np.floor(np.log10(sizes.clip(1e-12))).astype(int)
    centres = mesh.cell_centroids[cells].tolist()
    points = [[round(x, int(own)) for x in at] for at, own in zip(centres, digits, strict=True)]
    is_inside = mesh.locate(np.array(points)) == cells
    return points[is_inside.argmax()] if is_inside.any() else None
