"""A Voronoi mesh of an outline, as a case file or a program states it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solver import checks
from solver.arrays import Floats
from solver.errors import InputError, path_of, suggestion
from solver.formats.gis_outlines import OutlineRequest, PlacedOutline, placed_outline
from solver.gis.selecting import Selection, checked_selection
from solver.gis.systems import checked_crs
from solver.limits import MAX_CELLS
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
    layer: str | None = None,
    select: Selection | None = None,
    crs: str | None = None,
) -> Mesh:
    """Generate a Voronoi mesh of a polygonal domain, which may have holes.

    Parameters
    ----------
    outline : str, path-like or sequence
        A shapefile, GeoPackage, GeoJSON, WKT or CSV file; a ring of corners (x, y); or a list of
        rings, in which one inside another is a hole.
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
    layer : str, optional
        Of a file that has several.
    select : mapping, optional
        Only the features with a value, or one of a list, in each of these columns.
    crs : str, optional
        The coordinate system to project a file to, such as "EPSG:32718". The default is its own,
        or for a shapefile or GeoPackage in degrees its zone of UTM.

    Returns
    -------
    Mesh
        The rings are the face groups `outer`, `hole1`, `hole2` and so on. A text file's named
        lines and polygons are groups too, and all its corners are kept. A shapefile's or a
        GeoPackage's polygons are merged, and simplified within 2% of the cell size.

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
    crs = None if crs is None else checked_crs("crs", crs)
    if isinstance(given, Path):
        select = None if select is None else checked_selection("mesh.select", select)
        given = OutlineRequest(given, layer, select, crs, keeps_degrees=True)
    elif layer is not None or select is not None:
        key = "mesh.select" if layer is None else "mesh.layer"
        raise InputError(key, "applies only to an outline from a file")
    mesh = filled_outline(given, cells, seed, lloyd, size, towards)
    return to_be_fitted(replace(mesh, crs=mesh.crs or crs), fit)


def filled_outline(
    given: Any, cells: int, seed: int, lloyd: int, size: Value | None, towards: Sequence[Attractor]
) -> Mesh:
    """Of an `OutlineRequest`, or of checked rings."""
    if isinstance(given, OutlineRequest):
        finest = min([1, *(attractor.size for attractor in towards)])
        count = checks.whole_number("mesh.cells", cells, 1, MAX_CELLS) / finest**2
        placed = placed_outline(replace(given, cells=count))
    else:
        placed = PlacedOutline(Outline.from_rings([given] if np.isscalar(given[0][0]) else given))

    def sizes(points: Floats) -> Floats:
        if callable(size):
            values = size(*points.T)
        else:
            node = parse(str(checked_size("mesh.size", size)), "mesh.size")
            values = formula.evaluate([node], lambda name: points[:, "xy".index(name.lower())])[0]
        return np.broadcast_to(values, len(points))

    try:
        mesh = voronoi_in_outline(
            placed.outline, cells, seed, lloyd, None if size is None else sizes, tuple(towards)
        )
    except InputError as error:
        if not error.key.startswith("mesh"):
            error.key = f"mesh.{error.key}"
            error.path = path_of(error.key)
        raise
    if placed.crs is not None:
        return replace(mesh, crs=placed.crs)
    remedy = " Setting `crs` does that." if isinstance(given, OutlineRequest) else ""
    return with_degrees_note(mesh, placed.is_in_degrees, remedy)
