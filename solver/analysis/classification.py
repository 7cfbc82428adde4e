"""Sort the points of a drawn surface into classes: by region and boundary, or by capture zone."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solver.analysis.tracing import destinations
from solver.arrays import Floats, Ints
from solver.method.solution import Solution
from solver.problem.model import Model

_FEW_CELLS = 2000  # with fewer, the borders of zones are refined two cells deep
_VERY_FEW_CELLS = 200  # with fewer, every triangle gets a path of its own


class Surface(Protocol):
    """Triangles, each within one cell."""

    @property
    def points(self) -> Floats:
        """(n, dim), relative to the mesh's origin."""

    @property
    def cells(self) -> Ints:
        """(n,): the cell of each point."""

    @property
    def simplices(self) -> Ints:
        """(m, 3): the points of each triangle."""

    @property
    def faces(self) -> Ints:
        """(m,): the mesh face that each triangle lies on, or -1."""


@dataclass(frozen=True)
class Category:
    """A class, which takes the colour of the item that it stands for."""

    item_number: int  # from `outlet_numbers` or `region_number`
    label: str = ""  # in the legend, if it has an entry there
    surrounds_item: bool = False  # so it is drawn paler than the item's own marker


@dataclass(frozen=True, eq=False)
class Classes:
    of_point: Floats  # (n,): 0 for none, or else the number of its category, from 1
    categories: tuple[Category, ...] = ()


def outlet_numbers(model: Model) -> dict[str, int]:
    """A number for each condition and well, by name. It chooses the item's colour."""
    names = [*(condition.name for condition in model.conditions), *model.wells]
    return {name: number for number, name in enumerate(names)}


def region_number(model: Model, region: int) -> int:
    """The regions are numbered on from the outlets."""
    return len(model.conditions) + len(model.wells) + region


def regions_and_boundaries(model: Model | None, surface: Surface) -> Classes:
    """The condition on each point's face, or else the region of its cell."""
    if model is None:
        return Classes(np.zeros(len(surface.points)))
    categories = [
        Category(region_number(model, region), name)
        for region, name in enumerate(model.problem.region_names)
    ]
    of_point = model.region_of[surface.cells] + 1.0
    numbers = outlet_numbers(model)
    for condition in model.stated_conditions:
        categories.append(Category(numbers[condition.name]))  # its marker has the legend's entry
        of_point[surface.simplices[np.isin(surface.faces, condition.faces)]] = len(categories)
    return Classes(of_point, tuple(categories))


def well_catchments(solution: Solution, surface: Surface) -> Classes:
    """The well that each triangle drains to. The triangles must share no points."""
    mesh = solution.mesh
    zone_of_well = {name: float(zone) for zone, name in enumerate(solution.model.wells, 1)}
    cells = surface.cells[surface.simplices[:, 0]]
    middles = surface.points[surface.simplices].mean(axis=1)
    middles += 1e-4 * (mesh.geometry.cell_centroids[cells] - middles)

    def traced_zones(triangles: Ints) -> Floats:
        ends = destinations(solution, middles[triangles] + mesh.origin)
        return np.array([zone_of_well.get(end, 0.0) for end in ends])

    # One path from each cell finds the zones; the cells along their borders get one per triangle.
    drawn, first_triangles = np.unique(cells, return_index=True)
    zone_of_cell = np.full(mesh.cell_count + 1, np.nan)  # the last answers to no cell
    zone_of_cell[drawn] = traced_zones(first_triangles)
    is_between_zones = np.abs(np.diff(zone_of_cell[mesh.face_cells])[:, 0]) > 0
    border = np.unique(mesh.face_cells[is_between_zones])
    if len(drawn) < _VERY_FEW_CELLS:
        border = drawn
    elif len(drawn) < _FEW_CELLS:
        touches_border = np.isin(mesh.face_cells, border[border >= 0]).any(axis=1)
        border = np.unique(mesh.face_cells[touches_border])
    zones = zone_of_cell[cells]
    doubtful = np.flatnonzero(np.isin(cells, border))
    zones[doubtful] = traced_zones(doubtful)

    of_point = np.zeros(len(surface.points))
    of_point[surface.simplices] = zones[:, None]
    numbers = outlet_numbers(solution.model)
    categories = tuple(
        Category(numbers[name], f"to {name}" if zone in zones else "", surrounds_item=True)
        for name, zone in zone_of_well.items()
    )
    return Classes(of_point, categories)
