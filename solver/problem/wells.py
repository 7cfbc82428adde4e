"""Share each well's rate among the cells that it touches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, Ints, lengths
from solver.errors import FieldKey, InputError, point_text
from solver.mesh.cut.shapes import Bore
from solver.mesh.mesh import Mesh

_POINTS_PER_STRETCH = 6  # Gauss points: exact for the highest order
_TOUCHING = 1e-7  # of a screen: shorter stretches are the locator's tolerance, seen from each side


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
    awaits_K: bool = False  # its rates are shared by length, and are still to be weighted by K
    is_shared_by_K: bool = False  # they have been

    def weighted(self, K: Floats) -> "WellPoints":
        """With the same total, shared in proportion to `K` (n,) as well."""
        rates = self.rates * K
        rates *= self.rates.sum() / rates.sum()
        return replace(self, rates=rates, awaits_K=False, is_shared_by_K=True)

    def nearest(self, points: Floats) -> Floats:
        """The point of its screen that is nearest to each of `points` (n, dim)."""
        axis = self.ends[1] - self.ends[0]
        along = np.clip((points - self.ends[0]) @ axis / max(axis @ axis, 1e-300), 0, 1)
        return np.asarray(self.ends[0] + np.outer(along, axis))

    def distance(self, points: Floats) -> Floats:
        return lengths(points - self.nearest(points))


def column_at(mesh: Mesh, key: FieldKey, at: Sequence[float]) -> Floats:
    """(2, 3): the lowest and the highest point of a solid at some x and y."""
    ends = np.column_stack([[at, at], mesh.bounds[:, 2]]) - mesh.origin
    _, enter, leave = mesh.locator.stretches(*ends)
    if not len(enter) or leave.max() - enter.min() <= _TOUCHING:
        raise InputError(key / "at", f"{point_text(at)} is outside the domain")
    shares = np.array([enter.min(), leave.max()])
    return np.asarray(ends[0] + shares[:, None] * (ends[1] - ends[0]))


def has_gap(mesh: Mesh, at: Sequence[float]) -> bool:
    """Whether a vertical line leaves a solid and enters it again, at some x and y."""
    ends = np.column_stack([[at, at], mesh.bounds[:, 2]])
    _, enter, leave = mesh.locator.stretches(*(ends - mesh.origin))
    order = np.argsort(enter)
    reached, resumed = np.maximum.accumulate(leave[order])[:-1], enter[order][1:]
    return bool((resumed - reached > _TOUCHING).any())


def place_well(
    mesh: Mesh, key: FieldKey, at: Sequence[float], to: Sequence[float] | None, rate: float
) -> WellPoints:
    """In 3D, x and y alone mean a vertical well through all the cells there, across any gaps."""
    if mesh.dimension == 3 and len(at) == 2 and to is None:
        bottom, top = column_at(mesh, key, at)
        return replace(_along(mesh, None, bottom, top, rate), awaits_K=True)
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
    return _along(mesh, key / "to", start, end, rate)


def _along(mesh: Mesh, key: FieldKey | None, start: Floats, end: Floats, rate: float) -> WellPoints:
    """A screen. With a `key` to blame, it must not leave the domain."""
    cells, enter, leave = mesh.locator.stretches(start, end)
    breaks = np.sort(np.concatenate([[0, 1], enter, leave]))
    wide = np.diff(breaks) > _TOUCHING
    low, high = breaks[:-1][wide], breaks[1:][wide]
    middle = (low + high) / 2
    stretch, hit = np.nonzero((enter <= middle[:, None]) & (middle[:, None] <= leave))
    stretch, cells = np.unique([stretch, cells[hit]], axis=1)
    sharing = np.bincount(stretch, minlength=len(middle))
    if key is not None and not sharing.all():
        outside = start + middle[sharing.argmin()] * (end - start) + mesh.origin
        raise InputError(key, f"the screen is outside the domain at {point_text(outside)}")
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_PER_STRETCH)
    half = (high - low)[stretch, None] / 2
    along = (middle[stretch, None] + half * nodes).ravel()
    shares = (half * weights / sharing[stretch, None]).ravel()
    points = start + along[:, None] * (end - start)
    return WellPoints(
        np.repeat(cells, len(nodes)), points, rate * shares / shares.sum(), np.array([start, end])
    )
