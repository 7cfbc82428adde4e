"""The bores of wells at a given rate, as cells that conduct so well that each has one pressure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.problem.model import Model
from solver.problem.wells import WellPoints

# Of a bore's K over that of the ground. The pressure varies inside it by this much less than in
# the first ring, and a higher contrast would only cost digits.
BORE_CONTRAST = 1e6


@dataclass(frozen=True, eq=False)
class OpenBores:
    cells: Ints  # ascending
    K: Floats  # (dim, dim, those cells)

    @property
    def fingerprint(self) -> tuple[bytes, bytes]:
        return self.cells.tobytes(), self.K.tobytes()

    def put_into(self, K: Floats, cells: Ints) -> Floats:
        """K (n, n, cells, points or 1) of some cells, with the bores' in place of the ground's."""
        is_bore = np.isin(cells, self.cells)
        if not is_bore.any():
            return K
        K = K * np.eye(len(self.K))[..., None, None] if len(K) == 1 else K.copy()
        K[:, :, is_bore] = self.K[:, :, np.searchsorted(self.cells, cells[is_bore]), None]
        return K


def open_bores(model: Model, over_ranks: Callable[[Any, np.ufunc], Any]) -> OpenBores:
    """Along a screen K is higher still, by the square of its length over its radius."""
    dim = model.mesh.dimension
    wells = [w for w in model.wells.values() if w.bore is not None and w.pressure is None]
    if not wells:
        return OpenBores(np.zeros(0, np.int64), np.zeros((dim, dim, 0)))
    own = [_surrounding_K(model, well) for well in wells]
    tensors = []
    for well, ground in zip(wells, over_ranks(np.array(own), np.maximum), strict=True):
        assert well.bore is not None
        screen = (well.ends[1] - well.ends[0]) / well.bore.radius
        tensors.append(BORE_CONTRAST * ground * (np.eye(dim) + np.outer(screen, screen)))
    cells = np.concatenate([well.cells for well in wells])
    K = np.repeat(tensors, [len(well.cells) for well in wells], axis=0)
    order = np.argsort(cells)
    return OpenBores(cells[order], K[order].transpose(1, 2, 0))


def _surrounding_K(model: Model, well: WellPoints) -> float:
    """The ground's, or that of a fracture which feeds the bore, spread over the bore's radius."""
    tensors = model.conductivity(well.cells, well.points.T[..., None])
    K = (tensors[:2, :2] if model.is_layered else tensors).max(initial=0)
    if (network := model.network) is not None and well.bore is not None:
        feeds = np.isin(network.joint_faces, model.mesh.cell_faces.take(well.cells).values)
        K = max(K, network.joint_transmissivity[feeds].max(initial=0) / well.bore.radius)
    return float(K)
