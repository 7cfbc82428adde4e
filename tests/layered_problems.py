"""Problems on thin, layered and warped cells, which tests and benchmarks share."""

import re

import numpy as np

import solver
from solver import Boundary, Problem, Region, Well

_SQUARE = (0, 0), (0, 1), (1, 1), (1, 0)
_BRICK = [0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]


def six_layers(kind="grid", cells=150**2):
    """Three aquifers under three aquitards, with recharge, a held side and a well."""
    plan = solver.generate_mesh(kind, cells, box=((0, 0), (10_000, 10_000)))
    problem = Problem(
        [20, 20, 2],
        regions=[Region(where="mod(layer, 2) > 0.5", K=[1e-3, 1e-3, 1e-4])],
        boundaries=[Boundary(group="xmin", pressure=10), Boundary(group="zmax", flux=-3e-4)],
        wells=[Well(at=(5001, 5001, 15), rate=-2000)],
    )
    return solver.extrude(plan, [0, 30, 35, 60, 62, 90, 100]), problem


def _keyword(text, name):
    words = re.split(rf"(?m)^{name}\b", text)[1].split("/")[0].split()
    counts, values = zip(*(word.rpartition("*")[::2] for word in words), strict=True)
    return np.repeat(np.array(values, float), [int(count or 1) for count in counts])


def reek_block(shared, thinning=1):
    """8 x 8 x 14 cells of the Reek grid between its faults, and a linear pressure."""
    text = re.sub("--.*", "", (shared / "corner-point/reek/include/grid/reek.grid").read_text())
    pillars = _keyword(text, "COORD").reshape(65, 41, 2, 3)[14:23, 6:15]
    corners = _keyword(text, "ZCORN").reshape(28, 128, 80)[np.r_[0, 1:28:2]]
    depths = corners[:, np.r_[28, 29:44:2]][:, :, np.r_[12, 13:28:2]]
    top, along = pillars[:, :, 0], pillars[:, :, 1] - pillars[:, :, 0]
    points = top + along * ((depths - top[..., 2]) / along[..., 2])[..., None]
    number = np.arange(depths.size).reshape(depths.shape)
    bricks = [number[k : k + 14, j : j + 8, i : i + 8].ravel() for k in (0, 1) for j, i in _SQUARE]
    cells = np.transpose(bricks)[:, _BRICK]
    mesh = solver.polyhedron_mesh(points.reshape(-1, 3) * [1, 1, -1 / thinning], cells)
    return mesh, Problem([1, 1, 0.1], exact_pressure="x + 2*y + 3*z")
