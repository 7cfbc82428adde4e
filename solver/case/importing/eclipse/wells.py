"""Two wells that drive a first flow through a closed reservoir."""

from itertools import compress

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
        nearest = np.argsort(lengths(offsets - target * longest))[:20]
        places.append(_rounded(mesh, cells[nearest]))
    if not all(places) or places[0][0] == places[1][0]:
        notes.append("The reservoir is closed, and needs wells or boundaries to make it flow.")
        return []
    # A well that also passed through another compartment would upset the balance of both.
    ends = [
        next((at[:2] for at in own if is_main[_column(mesh, at)].all()), None) for own in places
    ]
    injector, producer = ends
    if injector is None or producer is None or injector == producer:
        injector, producer = places[0][0], places[1][0]
    notes.append(
        "The reservoir is closed, and two trial wells drive the flow. "
        "They are not the model's: move or replace them."
    )
    return [
        Well(name="trial injector", at=injector, rate=1),
        Well(name="trial producer", at=producer, rate=-1),
    ]


def _rounded(mesh: Mesh, cells: Ints) -> list[list[float]]:
    """The centres of those cells that hold their own, in few digits."""
    sizes = np.min([mesh.fields[name][cells] for name in ("di", "dj", "dk")], axis=0)
    digits = 2 - np.floor(np.log10(sizes.clip(1e-12))).astype(int)
    centres = mesh.cell_centroids[cells].tolist()
    points = [[round(x, int(own)) for x in at] for at, own in zip(centres, digits, strict=True)]
    is_inside = mesh.locate(np.array(points)) == cells
    return list(compress(points, is_inside))


def _column(mesh: Mesh, at: list[float]) -> Ints:
    ends = np.column_stack([[at[:2], at[:2]], mesh.bounds[:, 2]]) - mesh.origin
    return mesh.locator.stretches(*ends)[0]
