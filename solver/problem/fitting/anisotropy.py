"""How anisotropic the ground is where a mesh is to be graded, before it has been cut."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import expm

from solver.arrays import Bools, Floats, Ints
from solver.problem.conductivity import compile_conductivity
from solver.problem.item_kind import ListedItem
from solver.problem.item_shapes import item_shapes
from solver.problem.items.region import REGION
from solver.problem.layer_items import item_scope
from solver.problem.on_shapes import in_area
from solver.problem.placer import group_members
from solver.problem.problem import Problem
from solver.problem.scope import Scope

# Of the principal values of K. Round rings serve below the first; rounding limits the second.
_LEAST_RATIO, _MOST_RATIO = 2.0, 1e4


def stretch_at(
    scope: Scope, problem: Problem, items: Sequence[ListedItem[Any]], places: Floats
) -> Floats:
    """`Shapes.stretch`, for the mean anisotropy in the cells at some `places` (n, 2) in plan."""
    mesh = scope.mesh
    middle = np.tile((mesh.bounds.mean(axis=0) - mesh.origin)[2:], (len(places), 1))
    cells = mesh.locator.cells_at(np.hstack([places, middle])) if len(places) else np.zeros(0, int)
    if not len(cells := cells[cells >= 0]):
        return np.eye(2)
    points, K = mesh.geometry.cell_centroids[cells], np.zeros((len(cells), 2, 2))
    is_left = np.ones(len(cells), bool)
    regions = [own for own in items if own.kind is REGION and own.item.K is not None]
    for region in [*reversed(regions), None]:
        own = is_left if region is None else is_left & _holds(scope, region, cells, points)
        if own.any():
            key, stated = ("K", problem.K) if region is None else (region.key / "K", region.item.K)
            tensor = compile_conductivity(item_scope(scope, region), key, stated)
            values = tensor.evaluate(scope, cells[own], points[own].T[..., None], strict=False)
            plan = values[:2, :2, :, 0].transpose(2, 0, 1)
            K[own] = plan * np.eye(2) if len(values) == 1 else plan
        is_left = is_left & ~own
    principal, axes = np.linalg.eigh(np.nan_to_num(K, posinf=0, neginf=0))
    low, high = principal.T
    ratios = np.divide(high, low, out=np.ones(len(K)), where=low > 0)
    logarithms = np.log(ratios.clip(max=_MOST_RATIO))[:, None] * [-0.5, 0.5]
    mean = ((axes * logarithms[:, None]) @ axes.mT).mean(axis=0)
    is_slight = np.ptp(np.linalg.eigvalsh(mean)) < np.log(_LEAST_RATIO)
    return np.eye(2) if is_slight else np.asarray(expm(mean / 2))


def _holds(scope: Scope, region: ListedItem[Any], cells: Ints, points: Floats) -> Bools:
    """Near enough: `Placer` would refuse a polygon that holds no whole cell yet."""
    mesh, item, holds = scope.mesh, region.item, np.ones(len(cells), bool)
    if item.group is not None:
        holds &= np.isin(cells, group_members(mesh, region))
    if item.picked is not None:
        holds &= item.picked.holds(region.key / "picked", points + mesh.origin)
    if (shapes := item_shapes(mesh, region)) is not None and shapes.area is not None:
        holds &= in_area(shapes.area, points)
    if item.where is not None and holds.any():
        values = item_scope(scope, region).at_points(
            region.key / "where", item.where, cells[holds], points[holds]
        )
        holds[holds] = values != 0
    return holds
