"""Test problem, meshes, clock and JSON report shared by the peer drivers.

Problem: -div(K grad p) = f on the unit square (or cube), p = prod x_i (1 - x_i),
K = 1 + a sin x with a = 0.5 (a = 0 where a peer has no variable K), u = -K grad p.
`python common.py N OUT.vtu` writes a Lloyd-relaxed Voronoi mesh of N cells.
"""

import argparse
import json
import math
import resource
import sys
import time
from importlib.metadata import version

import meshio
import numpy as np
from scipy.spatial import Voronoi


def _bubble(x, *skip):
    return math.prod(c * (1 - c) for i, c in enumerate(x) if i not in skip)


def conductivity(x, a=0.5, sin=np.sin):
    return 1 + a * sin(x[0])


def velocity(x, a=0.5, sin=np.sin):
    k = conductivity(x, a, sin)
    return [-k * (1 - 2 * c) * _bubble(x, i) for i, c in enumerate(x)]


def source(x, a=0.5, sin=np.sin, cos=np.cos):
    laplacian = sum(-2 * _bubble(x, i) for i in range(len(x)))
    return -conductivity(x, a, sin) * laplacian - a * cos(x[0]) * (1 - 2 * x[0]) * _bubble(x, 0)


def arguments(*extra):
    parser = argparse.ArgumentParser()
    parser.add_argument("mesh", help="a .vtu mesh of the unit square, or a number of cells")
    parser.add_argument("--order", type=int, default=0, help="polynomial degree of the velocity")
    for name, options in extra:
        parser.add_argument(name, **options)
    return parser.parse_args()


def sides(cells):
    """Owner cell, start vertex and end vertex of every side of every cell."""
    sizes = np.array([len(c) for c in cells])
    start, stop = np.concatenate(cells), np.cumsum(sizes)
    end = np.roll(start, -1)
    end[stop - 1] = start[stop - sizes]
    return np.repeat(np.arange(len(cells)), sizes), start, end


def areas_and_centroids(points, cells):
    owner, start, end = sides(cells)
    p, q = points[start], points[end]
    cross = p[:, 0] * q[:, 1] - p[:, 1] * q[:, 0]
    area = np.bincount(owner, cross) / 2
    moments = [np.bincount(owner, cross * (p + q)[:, i]) / 6 for i in range(2)]
    return area, np.column_stack(moments) / area[:, None]


def voronoi(n, sweeps=20):
    """Lloyd-relaxed Voronoi mesh, clipped to the square by mirroring the seeds."""
    seeds = np.random.default_rng(0).random((n, 2))
    for _ in range(sweeps + 1):
        parts = [seeds]
        for axis, wall in ((0, 0), (0, 1), (1, 0), (1, 1)):
            near = seeds[abs(seeds[:, axis] - wall) < 6 / math.sqrt(n)]
            near[:, axis] = 2 * wall - near[:, axis]
            parts.append(near)
        diagram = Voronoi(np.vstack(parts))
        cells = [diagram.regions[r] for r in diagram.point_region[:n]]
        seeds = areas_and_centroids(diagram.vertices, cells)[1]
    used = np.unique(np.concatenate(cells))
    return diagram.vertices[used].clip(0, 1), [np.searchsorted(used, c) for c in cells]


def polygons(spec):
    """Points and counter-clockwise cells from a file name or a cell count."""
    if spec.isdigit():
        points, cells = voronoi(int(spec))
    else:
        mesh = meshio.read(spec)
        points = mesh.points[:, :2].copy()
        cells = [c.astype(int) for block in mesh.cells for c in block.data]
    area = areas_and_centroids(points, cells)[0]
    return points, [c if a > 0 else c[::-1] for c, a in zip(cells, area)]


def triangles(spec):
    """About N structured triangles, or the file's convex cells cut into fans."""
    if not spec.isdigit():
        points, cells = polygons(spec)
        fans = [(c[0], c[i], c[i + 1]) for c in cells for i in range(1, len(c) - 1)]
        return points, np.array(fans)
    n = round(math.sqrt(int(spec) / 2))
    points = np.mgrid[: n + 1, : n + 1].reshape(2, -1).T / n
    v = np.arange((n + 1) ** 2).reshape(n + 1, n + 1)[:-1, :-1].ravel()
    corners = np.column_stack([v, v + n + 1, v + n + 2, v, v + n + 2, v + 1])
    return points.copy(), corners.reshape(-1, 3)


def quadrature(points, cells, n=5):
    """Owner cell (T,), points (2, T, Q) and weights (T, Q) on the centroid fans."""
    owner, start, end = sides(cells)
    g, w = np.polynomial.legendre.leggauss(n)
    s, t = (a.ravel() for a in np.meshgrid((g + 1) / 2, (g + 1) / 2))
    c = areas_and_centroids(points, cells)[1][owner]
    p, q = (points[start] - c).T[..., None], (points[end] - c).T[..., None]
    weights = (p[0] * q[1] - p[1] * q[0]) * s * np.outer(w, w).ravel() / 4
    return owner, c.T[..., None] + s * ((1 - t) * p + t * q), weights


def error(values, x, weights, a=0.5):
    return math.sqrt((weights * (np.asarray(values) - velocity(x, a)) ** 2).sum())


class Clock:
    """Wall and CPU seconds per phase, and the process's peak memory at the last lap."""

    def __init__(self):
        self.wall, self.cpu = {}, {}
        self._last = time.perf_counter(), time.process_time()

    def lap(self, name):
        now = time.perf_counter(), time.process_time()
        self.wall[name], self.cpu[name] = now[0] - self._last[0], now[1] - self._last[1]
        self._last = now
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        self.peak_mb = peak // (2**20 if sys.platform == "darwin" else 2**10)

    def report(self, peer, cells, order, error_u, **more):
        print(
            json.dumps(
                {
                    "peer": peer,
                    "version": version(peer),
                    "cells": int(cells),
                    "order": order,
                    "seconds": round(sum(self.wall.values()), 3),
                    "error_u": float(f"{error_u:.4g}"),
                    "cpu_seconds": round(sum(self.cpu.values()), 3),
                    "cpu_phases": {name: round(t, 3) for name, t in self.cpu.items()},
                    "peak_mb": self.peak_mb,
                    **more,
                }
            )
        )


if __name__ == "__main__":
    points, cells = polygons(sys.argv[1])
    sizes = sorted({len(c) for c in cells})
    blocks = [("polygon", np.array([c for c in cells if len(c) == n])) for n in sizes]
    meshio.write_points_cells(sys.argv[2], np.pad(points, ((0, 0), (0, 1))), blocks)
