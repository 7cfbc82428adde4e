"""Share each well's rate among the cells that it touches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints, lengths
from solver.errors import FieldKey, InputError, point_text
from solver.mesh.cut.shapes import Bore
from solver.mesh.mesh import Mesh

_POINTS_PER_STRETCH = 6  # Gauss points: exact for the highest order


@dataclass(frozen=True, eq=False)
class WellPoints:
    """A well as point sources. One with a bore has a point in each of the bore's cells.

    Those cells stay in the mesh. The method gives them so high a K that they have one pressure,
    or else holds them at the well's.
    """

    cells: Ints  # (n,)
    points: Floats  # (n, dim), relative to the mesh's origin
    rates: Floats  # (n,)
    ends: Floats  # (2, dim) of its screen; the same twice for a point
    bore: Bore | None = None
    pressure: float | None = None  # if that drives it; `rates` are then zero

    def nearest(self, points: Floats) -> Floats:
        """The point of its screen that is nearest to each of `points` (n, dim)."""
        axis = self.ends[1] - self.ends[0]
        along = np.clip((points - self.ends[0]) @ axis / max(axis @ axis, 1e-300), 0, 1)
        return np.asarray(self.ends[0] + np.outer(along, axis))

    def distance(self, points: Floats) -> Floats:
        return lengths(points - self.nearest(points))


def place_well(
    mesh: Mesh, key: FieldKey, at: Sequence[float], to: Sequence[float] | None, rate: float
) -> WellPoints:
    if len(at) != mesh.dimension:
        raise InputError(key / "at", f"needs {mesh.dimension} coordinates, as the mesh has")
    start = np.array(at, float) - mesh.origin
    end = start if to is None else np.array(to, float) - mesh.origin
    if lengths(end - start) == 0:
        cells = np.unique(mesh.locator.hits(start[None])[1])
        if not len(cells):
            raise InputError(key / "at", f"{point_text(at)} is outside the domain")
        rates = np.full(len(cells), rate / len(cells))
        return WellPoints(cells, np.tile(start, (len(cells), 1)), rates, np.array([start, end]))

    cells, enter, leave = mesh.locator.stretches(start, end)
    breaks = np.sort(np.concatenate([[0, 1], enter, leave]))
    wide = np.diff(breaks) > 1e-7  # the rest are the touching tolerance, seen from each side
    low, high = breaks[:-1][wide], breaks[1:][wide]
    middle = (low + high) / 2
    stretch, hit = np.nonzero((enter <= middle[:, None]) & (middle[:, None] <= leave))
    stretch, cells = np.unique([stretch, cells[hit]], axis=1)
    sharing = np.bincount(stretch, minlength=len(middle))
    if not sharing.all():
        outside = start + middle[sharing.argmin()] * (end - start) + mesh.origin
        raise InputError(key / "to", f"the screen is outside the domain at {point_text(outside)}")
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_PER_STRETCH)
    half = (high - low)[stretch, None] / 2
    along = (middle[stretch, None] + half * nodes).ravel()
    shares = (half * weights / sharing[stretch, None]).ravel()
    points = start + along[:, None] * (end - start)
    return WellPoints(
        np.repeat(cells, len(nodes)), points, rate * shares / shares.sum(), np.array([start, end])
    )
