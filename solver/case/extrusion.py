"""Layers over a plan, as a case file or a program states them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solver import checks
from solver.arrays import Floats
from solver.errors import InputError
from solver.gis.systems import checked_crs
from solver.limits import require_memory
from solver.mesh.generate.patterns import level_layers
from solver.mesh.generate.uneven import uneven_layers
from solver.mesh.mesh import Mesh
from solver.problem.parser import parse
from solver.problem.surfaces import HEIGHTS, height_key, surfaces_of

MAX_LAYERS = 100_000
_BYTES_PER_CELL = 12_000
_BYTES_PER_UNEVEN_CELL = 20_000


def checked_heights(key: str, value: object) -> tuple[float | str, ...]:
    """Numbers and expressions. Those that are numbers, one after another, must ascend."""
    heights: list[float | str] = []
    for index, own in enumerate(checks.items(key, value, range(2, 10_000), "two or more heights")):
        if isinstance(own, str):
            parse(own, height_key(index))
        heights.append(own if isinstance(own, str) else checks.number(key, own))
    if (np.diff([own for own in heights if not isinstance(own, str)]) <= 0).any():
        raise InputError(key, "must ascend")
    return tuple(heights)


def extrude(
    plan: Mesh,
    heights: Sequence[Any] | np.ndarray,
    *,
    layers: int = 1,
    fields: Mapping[str, Any] | None = None,
    crs: str | None = None,
) -> Mesh:
    """Stack layers of upright cells over a 2D mesh.

    The surfaces are taken at the plan's points. The first and the last bound the mesh. Between
    them, one that rises above the next is lowered to it, and `repairs` says so. A layer may thin to
    nothing: its cells there are wedges, or are left out, and the layers above and below it touch.

    Parameters
    ----------
    plan : Mesh
        The 2D mesh.
    heights : sequence
        The z of the surfaces, lowest first. Each is a number; an expression in x, y, the plan's
        arrays and `fields`; a function of x and y; or an array with a number for each of the
        plan's points.
    layers : int, default 1
        The number of equal layers between each surface and the next.
    fields : mapping, optional
        Named values, as in `Problem`. Rasters and grids are interpolated.
    crs : str, optional
        The coordinate system of a plan that has none, to which rasters are projected.

    Returns
    -------
    Mesh
        Its cells are numbered layer by layer, lowest first. The plan's arrays and groups carry
        over to every layer, and the cell array `layer` counts the layers from 0. The face groups
        `zmin` and `zmax` are the lowest surface and the highest.

    Raises
    ------
    InputError
        If `plan` is not 2D, a height has no value at some point, or one is nowhere above the one
        before.

    Examples
    --------
    >>> import solver
    >>> plan = solver.generate_mesh("grid", shape=(2, 1))
    >>> mesh = solver.extrude(plan, [0, 1, 5])
    >>> mesh.cell_measures.round(6).tolist()
    [0.5, 0.5, 2.0, 2.0]
    >>> mesh.fields["layer"].tolist()
    [0.0, 0.0, 1.0, 1.0]
    >>> wedge = solver.extrude(plan, [0, "max(0, 4*x - 2)", "3 + y"])
    >>> wedge.cell_measures.round(6).tolist(), wedge.fields["layer"].tolist()
    ([0.5, 1.75, 1.25], [0.0, 1.0, 1.0])
    """
    if plan.dimension != 2:
        raise InputError("mesh.layers", "only a 2D mesh can be extruded into layers")
    layers = checks.whole_number("mesh.layers", layers, 1, MAX_LAYERS)
    if isinstance(heights, str) or not np.iterable(heights) or len(heights) < 2:
        raise InputError(HEIGHTS, "must be two or more heights that ascend")
    given, count = list(heights), plan.cell_count * layers * (len(heights) - 1)
    is_level = all(isinstance(own, int | float | np.number) for own in given)
    needed = count * (_BYTES_PER_CELL if is_level else _BYTES_PER_UNEVEN_CELL)
    require_memory(needed, "mesh.layers", f"a mesh of {count:,} cells")
    if crs is not None and plan.crs is None:
        plan = replace(plan, crs=checked_crs("crs", crs))
    if is_level:
        return _between_levels(plan, np.array(given, float), layers)
    surfaces, notes = surfaces_of(plan, given, fields or {})
    if (surfaces == surfaces[0]).all() and not notes:
        return _between_levels(plan, surfaces[0], layers)
    shares = np.arange(layers) / layers
    floors = surfaces[:, :-1, None] + np.diff(surfaces)[..., None] * shares
    divided = np.column_stack([floors.reshape(len(surfaces), -1), surfaces[:, -1]])
    return uneven_layers(replace(plan, repairs=(*plan.repairs, *notes)), divided)


def _between_levels(plan: Mesh, levels: Floats, layers: int) -> Mesh:
    if not np.isfinite(levels).all() or not (np.diff(levels) > 0).all():
        raise InputError(HEIGHTS, "must be two or more heights that ascend")
    return level_layers(plan, divided_levels(levels, layers))


def divided_levels(levels: Floats, layers: int) -> Floats:
    """With `layers` equal steps between each and the next."""
    steps = np.arange(layers * (len(levels) - 1) + 1) / layers
    return np.asarray(np.interp(steps, np.arange(len(levels)), levels))
