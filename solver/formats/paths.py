"""Write streamlines as CSV, as VTP or as a GIS layer."""

from itertools import chain

import numpy as np
import shapely

from solver.analysis.paths import Paths
from solver.analysis.table import Column, Entry, Table
from solver.arrays import Ragged, in_3d
from solver.formats.files import PathLike, check_writable
from solver.formats.maps.features import LAYER_SUFFIXES, Features, write_features
from solver.formats.tables import write_table
from solver.formats.vtk_xml import section, strings, write_document

PATH_SUFFIXES = (".csv", ".vtp", *LAYER_SUFFIXES)


def write_paths(paths: Paths, path: PathLike) -> None:
    """Write streamlines to a file.

    Parameters
    ----------
    paths : Paths
        The streamlines that `trace` gives.
    path : str or path-like
        A `.csv` file gets a row for each point. A `.vtp` file, for ParaView, gets a polyline for
        each streamline, with its travel time and its destination. So does a `.gpkg` or `.geojson`
        file, in the model's coordinate system.

    Raises
    ------
    InputError
        If the name has another suffix, or the file cannot be written.

    Examples
    --------
    >>> import solver
    >>> from pathlib import Path
    >>> mesh = solver.generate_mesh("grid", shape=(2, 2))
    >>> solution = solver.solve(mesh, solver.Problem(exact_pressure="-x"))
    >>> solver.write_paths(solver.trace(solution, [[0.1, 0.3]]), "paths.csv")
    >>> Path("paths.csv").read_text().splitlines()[0]
    'path,x,y,time,ends_at'
    """
    suffix = check_writable(path, PATH_SUFFIXES).suffix.lower()
    {".csv": _write_csv, ".vtp": _write_vtp}.get(suffix, _write_layer)(paths, path)


def _as_lines(paths: Paths) -> Ragged:
    """The points of each path. A line needs two, so one that has not moved has its point twice."""
    lines = paths.rows.take(np.arange(len(paths)))
    single = lines.offsets[:-1][lines.sizes == 1]
    points = np.insert(lines.values, single, lines.values[single])
    return Ragged.from_sizes(points, np.maximum(lines.sizes, 2))


def _write_layer(paths: Paths, path: PathLike) -> None:
    lines, geometries = _as_lines(paths), np.zeros(len(paths), object)
    if len(paths):
        geometries = shapely.linestrings(paths.points[lines.values], indices=lines.rows)
    columns = {
        "path": np.arange(len(paths)) + 1,
        "travel_time": paths.travel_times,
        "ends_at": np.array(paths.ends_at, object),
    }
    kind = "LineString Z" if paths.points.shape[1] == 3 else "LineString"
    write_features([Features(geometries, columns)], path, "paths", kind, paths.crs)


def _write_csv(paths: Paths, path: PathLike) -> None:
    names = ["path", *"xyz"[: paths.points.shape[1]], "time", "ends_at"]
    rows: list[list[Entry]] = [
        [line + 1, *point, time, paths.ends_at[line]]
        for line, point, time in zip(
            paths.rows.rows.tolist(), paths.points.tolist(), paths.times.tolist(), strict=True
        )
    ]
    write_table(Table([Column(name) for name in names], rows), path)


def _write_vtp(paths: Paths, path: PathLike) -> None:
    names = list(dict.fromkeys(paths.ends_at))
    ends = np.array([names.index(end) for end in paths.ends_at], np.int32)
    lines = _as_lines(paths)
    body = chain(
        ["<FieldData>\n", strings("destinations", names), "</FieldData>\n"],
        [f'<Piece NumberOfPoints="{len(paths.points)}" NumberOfLines="{len(paths)}">\n'],
        section("PointData", {"time": paths.times}),
        section("CellData", {"travel_time": paths.travel_times, "destination": ends}),
        section("Points", {"Points": in_3d(paths.points)}),
        section("Lines", {"connectivity": lines.values, "offsets": lines.offsets[1:]}),
        ["</Piece>\n"],
    )
    write_document(path, "PolyData", body)
