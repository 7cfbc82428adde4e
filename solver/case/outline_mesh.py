"""A Voronoi mesh of an outline, as a case file or a program states it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from solver import checks
from solver.arrays import Floats
from solver.errors import InputError, path_of, suggestion
from solver.formats.outlines import read_outline_and_units
from solver.mesh.degrees import with_degrees_note
from solver.mesh.generate.domain import Attractor, Outline
from solver.mesh.generate.outline import voronoi_in_outline
from solver.mesh.mesh import Mesh, to_be_fitted
from solver.problem import formula
from solver.problem.parser import parse
from solver.problem.values import Value

Ring = Sequence[Sequence[float]]
OutlineSource = str | os.PathLike[str] | Ring | Sequence[Ring]


def checked_outline(key: str, outline: Any) -> Any:
    """A path, a ring, or several rings, as tuples."""
    if isinstance(outline, str | os.PathLike):
        return Path(outline)
    entries: Any = checks.items(
        key, outline, range(1, 10**7), "a file's name, or a list of corners"
    )
    first = entries[0]
    has_rings = (
        isinstance(first, list | tuple | np.ndarray)
        and len(first) > 0
        and not np.isscalar(first[0])
    )
    rings = tuple(checks.points(key, ring) for ring in (entries if has_rings else [entries]))
    try:
        Outline.from_rings(rings)
    except InputError as error:
        raise InputError(key, error.cause) from None
    return rings if has_rings else rings[0]


def checked_size(key: str, size: Any) -> Any:
    """A positive number, a function, or an expression in x and y alone."""
    if isinstance(size, str):
        for name in formula.names_in([parse(size, key)]):
            if name.lower() not in ("x", "y"):
                raise InputError(key, f"unknown name {checks.shown(name)}{suggestion(name, 'xy')}")
    elif not callable(size):
        checks.positive(key, size)
    return size


def mesh_outline(
    outline: OutlineSource,
    cells: int = 1024,
    *,
    seed: int = 0,
    lloyd: int = 30,
    size: Value | None = None,
    towards: Sequence[Attractor] = (),
    fit: bool = False,
) -> Mesh:
    """Generate a Voronoi mesh of a polygonal domain, which may have holes.

    Parameters
    ----------
    outline : str, path-like or sequence
        A GeoJSON, WKT or CSV file; a ring of corners (x, y); or a list of rings, in which one
        inside another is a hole.
    cells : int, default 1024
        The exact number of cells.
    seed : int, default 0
        The same seed gives the same mesh.
    lloyd : int, default 30
        The sweeps of Lloyd's relaxation, which make the cells more regular.
    size : str or callable, optional
        The relative width of the cells, as an expression or a function of x and y.
    towards : sequence of Attractor
        Points and lines near which the cells are smaller. Their sizes multiply `size`.
    fit : bool, default False
        Whether a solve cuts the mesh along the edges of `where` conditions too.

    Returns
    -------
    Mesh
        It keeps every corner of the outline. The rings are the face groups `outer`, `hole1`,
        `hole2` and so on. A file's named lines and polygons are groups too.

    Raises
    ------
    InputError
        If the outline cannot be read or crosses itself, or `cells` are too few to fill it.

    Examples
    --------
    >>> import solver
    >>> site = [[0, 0], [4, 0], [4, 3], [0, 3]]
    >>> pond = [[1, 1], [2, 1], [2, 2], [1, 2]]
    >>> mesh = solver.mesh_outline([site, pond], 40, lloyd=5)
    >>> mesh.cell_count, round(float(mesh.cell_measures.sum()), 6)
    (40, 11.0)
    >>> round(float(mesh.face_measures[mesh.face_groups["hole1"]].sum()), 6)
    4.0
    """
    given = checked_outline("mesh.outline", outline)
    if isinstance(given, Path):
        domain, in_degrees = read_outline_and_units(given)
    else:
        is_one_ring = np.isscalar(given[0][0])
        domain = Outline.from_rings([given] if is_one_ring else given)
        in_degrees = False

    def sizes(points: Floats) -> Floats:
        if callable(size):
            values = size(*points.T)
        else:
            node = parse(str(checked_size("mesh.size", size)), "mesh.size")
            values = formula.evaluate([node], lambda name: points[:, "xy".index(name.lower())])[0]
        return np.broadcast_to(values, len(points))

    try:
        mesh = voronoi_in_outline(
            domain, cells, seed, lloyd, None if size is None else sizes, tuple(towards)
        )
    except InputError as error:
        if not error.key.startswith("mesh"):
            error.key = f"mesh.{error.key}"
            error.path = path_of(error.key)
        raise
    return to_be_fitted(with_degrees_note(mesh, in_degrees), fit)
