"""The surfaces on which a map shows a field: a 2D mesh, or the middle of each layer of a 3D one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.analysis import sampling
from solver.analysis.quantities import Quantity, Subject, available_quantities
from solver.analysis.sampling import Sampler, VelocityKind
from solver.arrays import Floats, Ints, dots
from solver.errors import InputError, suggestion
from solver.mesh.footprints import lid_uses
from solver.mesh.geometry import Simplices
from solver.mesh.locate import Locator, barycentric
from solver.mesh.mesh import INPUT_CELL, LAYER, Mesh
from solver.method.solution import Solution

_MOST_LAYERS = 1000


def layer_numbers(mesh: Mesh) -> Ints | None:
    """(cells,): by the array `layer`, or else from 0 upwards if a 3D mesh is in level layers."""
    if mesh.dimension == 2:
        return None
    given = mesh.fields.get(LAYER)
    if given is not None and given.ndim == 1 and np.isfinite(given).all():
        is_whole = (given == given.round()).all() and np.abs(given).max() < 2**31
        if is_whole and len(np.unique(given)) <= _MOST_LAYERS:
            return given.astype(np.int64)
    if mesh.uncut is not None:
        before = layer_numbers(mesh.uncut)
        return None if before is None else before[mesh.fields[INPUT_CELL].astype(int)]
    z = mesh.geometry.points[:, 2]
    level = np.unique(np.rint(1e9 * z / np.ptp(z)), return_inverse=True)[1][mesh.face_points.values]
    low, high = (
        mesh.cell_faces.reduce(end, mesh.face_points.reduce(end, level)[mesh.cell_faces.values])
        for end in (np.minimum, np.maximum)
    )
    return low if (high == low + 1).all() and high.max() <= _MOST_LAYERS else None


@dataclass(frozen=True, eq=False)
class Tiles:
    """Triangles that cover a sheet in plan."""

    points: Floats  # (points, dim), relative to the mesh's origin
    corners: Ints  # (n, 3)
    cells: Ints  # (n,)

    @cached_property
    def _locator(self) -> Locator:
        count = len(self.corners)
        return Locator(
            Simplices(self.points[:, :2], self.corners, np.arange(count + 1), np.ones(count))
        )

    def heights_at(self, places: Floats, is_highest: bool) -> tuple[Floats, Ints]:
        """Of the highest tile over each of `places` (n, 2), or the lowest; and its cell, or -1."""
        place, tile, _ = self._locator.hits(places)
        corners = self.points[self.corners[tile]]
        z = dots(barycentric(corners[..., :2], places[place]), corners[..., 2])
        order = np.argsort(z if is_highest else -z)  # the last to be stored stays
        heights, cells = np.full(len(places), np.nan), np.full(len(places), -1)
        heights[place[order]], cells[place[order]] = z[order], self.cells[tile[order]]
        return heights, cells


@dataclass(frozen=True, eq=False)
class Soundings:
    """What lies under some places of a sheet."""

    places: Floats  # (n, 2), relative to the mesh's origin
    cells: Ints  # (n,): at the sheet, or -1 where there is none
    ends: Floats | None = None  # (2, n): in 3D, the z of the layer's floor and of its roof


@dataclass(frozen=True, eq=False)
class Sheet:
    mesh: Mesh
    layer: int | None  # None in 2D, and for the whole of a 3D mesh that has no layers
    roof: Tiles
    floor: Tiles | None = None  # in 3D

    def soundings(self, places: Floats) -> Soundings:
        if self.floor is None:
            return Soundings(places, self.mesh.locator.cells_at(places))
        top, cells = self.roof.heights_at(places, is_highest=True)
        bottom, lowest = self.floor.heights_at(places, is_highest=False)
        if len(stacked := np.flatnonzero((cells != lowest) & np.isfinite(top - bottom))):
            middles = np.column_stack([places, (top + bottom) / 2])[stacked]
            cells[stacked] = self.mesh.locator.cells_at(middles)
        return Soundings(places, np.where(top > bottom, cells, -1), np.array([bottom, top]))


def sheets_of(mesh: Mesh) -> list[Sheet]:
    if mesh.dimension == 2:
        split = mesh.simplices
        cells = np.repeat(np.arange(mesh.cell_count), split.counts)
        return [Sheet(mesh, None, Tiles(split.points, split.corners.astype(np.int64), cells))]
    numbers, uses, split = layer_numbers(mesh), mesh.cell_faces, mesh.geometry.face_simplices
    layer = np.zeros(mesh.cell_count, np.int64) if numbers is None else numbers
    first, second = mesh.face_cells.T
    is_border = ((second < 0) | (layer[first] != layer[second]))[uses.values]
    lids = [np.flatnonzero(is_border & lid_uses(mesh, upward)) for upward in (True, False)]

    def tiles(some: Ints, number: int) -> Tiles:
        some = some[layer[uses.rows[some]] == number]
        own = split.of(uses.values[some])
        return Tiles(split.points, split.corners[own.values], own.spread(uses.rows[some]))

    return [
        Sheet(mesh, None if numbers is None else number, *(tiles(own, number) for own in lids))
        for number in np.unique(layer).tolist()
    ]


@dataclass(frozen=True, eq=False)
class MappedField:
    """A quantity of one solution, at full order."""

    solution: Solution
    quantity: Quantity
    sample: Sampler

    @staticmethod
    def of(
        solution: Solution, word: str, velocity: VelocityKind = VelocityKind.PROJECTION
    ) -> "MappedField":
        """`word` is one that a view's `colour` takes, or the name of a cell array."""
        subject = Subject(solution.mesh, solution.model, solution)
        known = mappable_quantities(subject)
        quantity = known.get(word) or known.get(f"field:{word}")
        if quantity is None:
            raise InputError("field", f"this case has no {word!r}{suggestion(word, known)}")
        sample = quantity.sampler(subject, velocity)
        wet = sampling.wet_only(solution, sample) if quantity.needs_water else sample
        return MappedField(solution, quantity, wet)

    @property
    def name(self) -> str:
        return self.quantity.word.removeprefix("field:")

    def at(self, soundings: Soundings) -> Floats:
        """NaN off the sheet, in dry ground, and where it is not finite."""
        on = np.flatnonzero(soundings.cells >= 0)
        cells, points = soundings.cells[on], soundings.places[on]
        if soundings.ends is not None:
            cells, points = self._in_the_water(cells, points, *soundings.ends[:, on])
        values, is_found = np.full(len(soundings.cells), np.nan), cells >= 0
        if is_found.any():
            values[on[is_found]] = self.sample(cells[is_found], points[is_found])
        return np.where(np.isfinite(values), values, np.nan)

    def _in_the_water(
        self, cells: Ints, places: Floats, bottom: Floats, top: Floats
    ) -> tuple[Ints, Floats]:
        """Half way up a layer; or half way up to a water table, so that its wet part shows."""
        solution, points = self.solution, np.column_stack([places, (bottom + top) / 2])
        if not (solution.problem.water_table and self.quantity.needs_water and len(cells)):
            return cells, points
        table = sampling.pressure(solution)(cells, points) - solution.mesh.origin[2]
        is_lowered = (bottom < table) & (table < top)
        points[is_lowered, 2] = (bottom + table)[is_lowered] / 2
        cells[is_lowered] = solution.mesh.locator.cells_at(points[is_lowered])
        return cells, points


def mappable_quantities(subject: Subject) -> dict[str, Quantity]:
    """Those that are numbers, by their words."""
    return {word: own for word, own in available_quantities(subject).items() if own.is_numeric}
