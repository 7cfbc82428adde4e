"""Blocks that were meshed apart and are laid against each other, and what their union must be."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

import solver
from solver.arrays import Ragged, label_equal
from solver.mesh.draft import Labels
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.polyhedra import build_polyhedra

KINDS = ("bricks", "tetrahedra", "voronoi", "zigzags")


@cache
def unit_block(kind, shape, seed):
    if kind == "voronoi":
        box = [[0, 0, 0], [1, 1, 1]]
        return solver.generate_mesh("voronoi", int(np.prod(shape)), box=box, seed=seed, lloyd=2)
    if kind == "zigzags":  # prisms with concave ends
        plan = solver.generate_mesh("nonconvex", shape=shape[:2])
        return solver.extrude(plan, np.linspace(0, 1, shape[2] + 1))
    return solver.generate_mesh({"bricks": "grid"}.get(kind, kind), shape=shape)


@dataclass
class Block:
    kind: str
    shape: tuple
    low: tuple = (0, 0, 0)
    size: tuple = (1, 1, 1)
    seed: int = 0  # also chooses the axis that the prisms follow

    @property
    def mesh(self):
        return unit_block(self.kind, self.shape, self.seed)

    @property
    def points(self):
        return np.roll(self.mesh.points, self.seed, axis=1) * self.size + self.low


class Blocks:
    """Each keeps its own points."""

    def __init__(self, *blocks):
        self.blocks = blocks
        self.points = np.concatenate([block.points for block in blocks])
        starts = np.cumsum([0, *(len(block.points) for block in blocks)])
        loops = [block.mesh.face_points.take(block.mesh.cell_faces.values) for block in blocks]
        self.loops = Ragged.stack(
            own.with_values(own.values + start) for own, start in zip(loops, starts, strict=False)
        )
        self.counts = np.concatenate([block.mesh.cell_faces.sizes for block in blocks])
        self.block_of_loop = np.repeat(np.arange(len(blocks)), [len(own) for own in loops])
        self.volume = sum(np.prod(block.size) for block in blocks)

    def faces_at(self, block, axis, place):
        on = self.loops.reduce(np.logical_and, self.points[self.loops.values, axis] == place)
        return self.loops.take(np.flatnonzero(on & (self.block_of_loop == block)))

    def surface(self):
        """Of the union."""
        area = sum(2 * np.dot(block.size, np.roll(block.size, 1)) for block in self.blocks)
        for a, b in combinations(self.blocks, 2):
            common = np.minimum(np.add(a.low, a.size), np.add(b.low, b.size))
            common = np.sort(common - np.maximum(a.low, b.low))
            if abs(common[0]) < 1e-12:
                area -= 2 * common[1] * common[2]
        return area

    def build(self, move=lambda x: x, **labels):
        return build_polyhedra(move(self.points), self.loops, self.counts, Labels(**labels))


def random_blocks(seed):
    """Two blocks with a throw, or three or four about a line, or eight about a point."""
    random = np.random.default_rng(seed)

    def block(low, size):
        shape = tuple(random.integers(2, 4, 3).tolist())
        return Block(str(random.choice(KINDS)), shape, low, size, int(random.integers(3)))

    a, b = random.uniform(0.3, 0.7, 2)
    places = [
        [((0, 0, 0), (1, 1, 1)), ((1, 0, 0), (1, 1, 1))],
        [((0, 0, 0), (1, 1, 1)), ((1, 0, a), (1, 1, 1))],
        [((0, 0, 0), (1, 1, 1)), ((1, a - 0.5, -b), (1, b, 1))],
        [((0, 0, 0), (1, 1, 1)), ((1, 0, 0), (1, a, 1)), ((1, a, 0), (1, 1 - a, 1))],
        [((x, y, random.uniform(0, 0.5)), (1, 1, 1)) for x, y in np.ndindex(2, 2)],
        [(low, (1, 1, 1)) for low in np.ndindex(2, 2, 2)],
    ][seed % 6]
    return Blocks(*(block(*place) for place in places))


def is_closed(mesh):
    """Whether the faces of each cell run along each of its edges once each way."""
    loops = mesh.face_points.take(mesh.cell_faces.values).reversed(mesh.outward_signs() < 0)
    edges = loop_edges(loops)
    keys = edge_keys(edges, len(mesh.points)) * mesh.cell_count + mesh.cell_faces.rows[loops.rows]
    return not np.bincount(label_equal(keys)[0], np.sign(edges[:, 1] - edges[:, 0])).any()
