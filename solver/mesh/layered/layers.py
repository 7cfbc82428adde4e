"""The cells and faces between surfaces that are given at the points of a plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, cross_2d, dots, lengths, sum_by
from solver.mesh.draft import Draft
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.geometry import loop_areas, loop_means, signed_measures
from solver.mesh.layered.lids import Lids, lids_of
from solver.mesh.mesh import Mesh

_WARPED = 1e-10  # of a column's height


@dataclass(frozen=True, eq=False)
class LayerFaces:
    """Every face of some `Layers`. Each is flat, and its normal leaves its first cell."""

    points: Floats  # (points, 3), with x and y relative to the plan's origin
    loops: Ragged
    cells: Ints  # (faces, 2); the second is -1 on the boundary
    footings: Ints  # (faces,): the plan's face that each stands on, or -1 for a floor or a roof
    is_floor: Bools  # (faces,): only those on the boundary are; the others are roofs


@dataclass(frozen=True, eq=False)
class Layers:
    """A column has a cell in each layer that has a thickness at any of its corners.

    Cells are numbered layer by layer. Where a layer is absent, those above and below it touch.
    """

    plan: Mesh
    heights: Floats  # (points, layers + 1), which do not descend along a row

    @cached_property
    def is_pinched(self) -> Bools:
        """(points, layers): where each layer has no thickness."""
        return np.diff(self.heights) <= 0

    @cached_property
    def is_present(self) -> Bools:
        """(layers, columns)."""
        rings = self.plan.polygons()
        return np.asarray(rings.reduce(np.logical_or, ~self.is_pinched[rings.values]).T)

    @cached_property
    def cells(self) -> Ints:
        """(layers, columns): the number of each cell, or -1."""
        numbers = np.cumsum(self.is_present).reshape(self.is_present.shape) - 1
        return np.where(self.is_present, numbers, -1)

    @cached_property
    def lids(self) -> Lids:
        return lids_of(self.plan, np.arange(self.plan.cell_count), self.is_pinched)

    @cached_property
    def all_heights(self) -> Floats:
        """At the plan's points, and then at the inner points of the `lids`."""
        return np.maximum.accumulate(self.lids.extended(self.heights), axis=1)

    @cached_property
    def slopes(self) -> Floats:
        """(columns, layers + 1, 2): the mean gradient of each surface."""
        places, rings = self.plan.geometry.points, self.plan.polygons()
        areas = np.stack([loop_areas(np.c_[places, own], rings) for own in self.heights.T], axis=1)
        return -areas[..., :2] / areas[..., 2:]

    @cached_property
    def warps(self) -> Floats:
        """(columns, layers + 1): how far each surface strays from a plane, beyond rounding."""
        plan, rings = self.plan, self.plan.polygons()
        across, up = (8 * np.spacing(np.abs(own).max()) for own in (plan.bounds, self.heights))
        depths = rings.reduce(np.maximum, np.ptp(self.heights, axis=1)[rings.values])
        warps = np.zeros((len(rings), self.heights.shape[1]))
        for own, surface, slopes in zip(
            warps.T, self.heights.T, self.slopes.swapaxes(0, 1), strict=True
        ):
            points = np.column_stack([plan.geometry.points, surface])
            arms = points[rings.values] - rings.spread(loop_means(points, rings))
            offsets = arms[:, 2] - dots(arms[:, :2], rings.spread(slopes))
            strays = rings.reduce(np.maximum, np.abs(offsets))
            noise = _WARPED * depths + across * lengths(slopes) + up
            own[:] = np.where((strays > noise) & (rings.sizes > 3), strays, 0)
        return warps

    @property
    def is_warped(self) -> Bools:
        """(columns,): those in which some surface is not flat."""
        return np.asarray(self.warps.any(axis=1))

    def tiles(self, is_split: Bools) -> tuple[Ragged, Ints]:
        """The triangles of the columns that are marked and the outlines of the rest, with the
        column of each.
        """
        whole, split = np.flatnonzero(~is_split), is_split[self.lids.cells]
        triangles = Ragged.from_matrix(self.lids.triangles[split])
        tiles = Ragged.stack([self.plan.polygons().take(whole), triangles])
        return tiles, np.append(whole, self.lids.cells[split])

    def volumes(self) -> Floats:
        """(cells,)."""
        lids = self.lids
        areas = signed_measures(lids.extended(self.plan.geometry.points)[lids.triangles])
        thickness = lids.extended(np.diff(self.heights))[lids.triangles].mean(axis=1)
        return sum_by(lids.cells, areas[:, None] * thickness, self.plan.cell_count).T[
            self.is_present
        ]

    def heights_at(self, places: Floats, columns: Ints) -> Floats:
        """(n, layers + 1): at `places` (n, 2), which lie in `columns` or very near them."""
        lids = self.lids
        own = Ragged.grouping(lids.cells, self.plan.cell_count).take(columns)
        triangles = lids.triangles[own.values]
        arms = lids.extended(self.plan.geometry.points)[triangles] - places[own.rows, None]
        areas = cross_2d(np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1))
        shares = areas / areas.sum(axis=1, keepdims=True)
        best = np.lexsort((-shares.min(axis=1), own.rows))[own.offsets[:-1]]
        corners = self.all_heights[triangles[best]]
        # As differences, so that a level surface stays exactly level.
        return corners[:, 0] + np.einsum("nc,ncs->ns", shares[best], corners - corners[:, :1])

    def faces(self) -> LayerFaces:
        lids, plan, heights = self.lids, self.plan, self.all_heights
        # Points are numbered up one vertical after another, which `prism_split` relies on.
        is_new = np.diff(heights, prepend=-np.inf) > 0
        number = (np.cumsum(is_new) - 1).reshape(heights.shape)
        places = lids.extended(plan.geometry.points)[np.nonzero(is_new)[0]]
        points = np.column_stack([places, heights[is_new]])

        lid_loops, lid_cells, is_floor = self._floors_and_roofs(number)
        side_loops, side_cells, footings = self._sides(number)
        loops = Ragged.stack([lid_loops, side_loops])
        is_used = np.bincount(loops.values, minlength=len(points)) > 0
        cells = np.concatenate([lid_cells, side_cells])
        order = np.argsort(cells[:, 0], kind="stable")  # which keeps neighbours close in memory
        return LayerFaces(
            points[is_used],
            loops.with_values((np.cumsum(is_used) - 1)[loops.values]).take(order),
            cells[order],
            np.append(np.full(len(lid_cells), -1), footings)[order],
            np.append(is_floor, np.zeros(len(footings), bool))[order],
        )

    def mesh(self, faces: LayerFaces) -> Mesh:
        """With no arrays or groups."""
        uses, count = np.flatnonzero(faces.cells.ravel() >= 0), int(self.is_present.sum())
        by_cell = Ragged.grouping(faces.cells.ravel()[uses], count)
        points = faces.points + [*self.plan.origin, 0]
        draft = Draft(points, faces.loops, faces.cells[:, 0], count)
        cell_faces = by_cell.with_values(uses[by_cell.values] // 2)
        return mesh_from_faces(draft, faces.loops, faces.cells, cell_faces)

    def _floors_and_roofs(self, number: Ints) -> tuple[Ragged, Ints, Bools]:
        """The loops of every roof and of the lowest floors, their cells, and which are floors."""
        tiles, columns = self.tiles(self.is_warped)
        cells = self.cells[:, columns]
        # Of the cells at or above each surface, the lowest: numbers ascend with the layers.
        none = np.iinfo(np.int64).max
        above = np.vstack([np.where(cells < 0, none, cells), np.full(len(tiles), none)])
        above = np.minimum.accumulate(above[::-1])[::-1]
        above[above == none] = -1

        layer, tile = np.nonzero(cells >= 0)
        roofs = tiles.take(tile)
        roofs = roofs.with_values(number[roofs.values, roofs.spread(layer + 1)])
        grounded = np.flatnonzero(above[0] >= 0)
        floors = tiles.take(grounded).reversed(np.ones(len(grounded), bool))
        floors = floors.with_values(number[floors.values, 0])
        first = np.append(cells[layer, tile], above[0, grounded])
        second = np.append(above[layer + 1, tile], np.full(len(grounded), -1))
        is_floor = np.arange(len(first)) >= len(tile)
        return Ragged.stack([roofs, floors]), np.column_stack([first, second]), is_floor

    def _sides(self, number: Ints) -> tuple[Ragged, Ints, Ints]:
        """The loops of the upright faces, their cells, and their faces of the plan."""
        ends = self.plan.face_points.values.reshape(-1, 2)
        layer, footing = np.nonzero(~self.is_pinched[ends].all(axis=1).T)
        (a, b), columns = ends[footing].T, self.plan.face_cells[footing]
        corners = np.column_stack(
            [number[a, layer], number[b, layer], number[b, layer + 1], number[a, layer + 1]]
        )
        # Each starts at its lowest number, so its triangles are those that `prism_split` makes.
        corners[b < a] = np.roll(corners[b < a], -1, axis=1)
        loops = Ragged.from_matrix(corners)
        loops = loops.where(loops.values != loops.next_values())
        return loops, np.where(columns < 0, -1, self.cells[layer[:, None], columns]), footing
