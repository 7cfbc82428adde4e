"""The true heights of a layered aquifer, whose mesh has layers of unit height."""

from weakref import WeakKeyDictionary

import numpy as np

from solver.arrays import Floats, Ints
from solver.mesh.mesh import Mesh
from solver.problem.model import Model

_INWARD = 1e-6  # of the way to the centroid, since heights may jump between cells
_FAR = 10  # times the plan's size


class Relief:
    """Unbroken surfaces between the layers. At a corner, each is the mean of the cells round it.

    Points are (..., 3), relative to the mesh's origin.
    """

    def __init__(self, plan: Floats, heights: Floats, lowest: float) -> None:
        """`heights` (points of the `plan`, surfaces) ascend, from the surface at z = `lowest`."""
        from scipy.spatial import Delaunay  # a slow import

        self._lowest, self._layers = lowest, heights.shape[1] - 1
        self.range = float(heights[:, 0].min()), float(heights[:, -1].max())
        self.typical_thickness = float(np.diff(heights).mean())
        self._centre, self._size = plan.mean(axis=0), float(np.ptp(plan, axis=0).max())
        # Far corners put the plan's own edges inside the triangles, where the search is sure.
        corners = _FAR * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        self._triangles = Delaunay(np.vstack([(plan - self._centre) / self._size, corners]))
        self._heights = np.vstack([heights, np.tile(heights.mean(axis=0), (4, 1))])

    def _weights(self, points: Floats) -> tuple[Ints, Floats]:
        """(n, 3) each: the corners of each point's triangle, and their shares."""
        plan = np.clip(np.nan_to_num(points[:, :2] - self._centre) / self._size, 1 - _FAR, _FAR - 1)
        found = self._triangles.find_simplex(plan)
        maps = self._triangles.transform[found]
        shares = np.einsum("nij,nj->ni", maps[:, :2], plan - maps[:, 2])
        return self._triangles.simplices[found], np.column_stack([shares, 1 - shares.sum(axis=1)])

    def raised(self, points: Floats) -> Floats:
        """From the mesh's z to the true height."""
        result = np.array(points, float).reshape(-1, 3)
        (corners, shares), level = self._weights(result), result[:, 2] - self._lowest
        layer = np.clip(np.nan_to_num(level), 0, self._layers - 1).astype(int)
        bottom, top = (
            (self._heights[corners, layer[:, None] + up] * shares).sum(axis=1) for up in (0, 1)
        )
        result[:, 2] = bottom + (level - layer) * (top - bottom)
        return result.reshape(np.shape(points))

    def lowered(self, points: Floats) -> Floats:
        """The inverse of `raised`."""
        result = np.array(points, float).reshape(-1, 3)
        corners, shares = self._weights(result)
        surfaces = np.einsum("nc,ncs->ns", shares, self._heights[corners])
        layer = (surfaces[:, 1:-1] < result[:, 2:]).sum(axis=1)
        bottom, top = (surfaces[np.arange(len(layer)), layer + up] for up in (0, 1))
        result[:, 2] = self._lowest + layer + (result[:, 2] - bottom) / (top - bottom)
        return result.reshape(np.shape(points))


# The last on each mesh, with the formulas that it came from.
_known: WeakKeyDictionary[Mesh, tuple[object, Relief]] = WeakKeyDictionary()


def relief_of(model: Model | None) -> Relief | None:
    """None unless it is a layered aquifer."""
    if model is None or not model.is_layered:
        return None
    assert model.strata is not None and model.strata.top is not None
    formulas = model.strata.base.nodes, model.strata.top.nodes
    known = _known.get(model.mesh)
    if known is None or known[0] != formulas:
        known = _known[model.mesh] = formulas, _relief(model)
    return known[1]


def _relief(model: Model) -> Relief:
    mesh, planes, datum = model.mesh, model.cell_simplices, model.mesh.origin[2]
    assert model.strata is not None
    cells = np.repeat(np.arange(mesh.cell_count), 3 * planes.counts)
    corners = planes.points[planes.corners.ravel()]
    inside = corners + _INWARD * (mesh.geometry.cell_centroids[cells] - corners)
    bottom, thickness = (
        own[:, 0] for own in model.strata.heights(model.scope, cells, inside.T[..., None])
    )
    plan, column = np.unique(corners[:, 0] + 1j * corners[:, 1], return_inverse=True)
    whole = np.floor(corners[:, 2] + datum).astype(int)
    layer = whole - whole.min()
    sums, counts = np.zeros((2, len(plan), layer.max() + 2))
    for up in (0, 1):
        np.add.at(sums, (column, layer + up), bottom + up * thickness - datum)
        np.add.at(counts, (column, layer + up), 1)
    # A layer that a column lacks has next to no thickness there.
    heights = np.fmax.accumulate(np.where(counts > 0, sums / counts.clip(min=1), np.nan), axis=1)
    heights = np.where(np.isnan(heights), np.nanmin(heights, axis=1, keepdims=True), heights)
    heights += 1e-6 * thickness.mean() * np.arange(heights.shape[1])
    return Relief(np.column_stack([plan.real, plan.imag]), heights, whole.min() - datum)
