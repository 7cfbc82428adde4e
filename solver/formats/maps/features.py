"""Write geometries with their columns, as GeoPackage or GeoJSON."""

import json
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from solver.errors import InputError
from solver.formats.files import PathLike, atomic_write, check_writable
from solver.formats.maps.drafts import gdal_draft
from solver.gis.gdal import closed_environment
from solver.gis.systems import system
from solver.progress import report, stop_if_cancelled

LAYER_SUFFIXES = (".gpkg", ".geojson")
_RESERVED = ("fid", "geom", "geometry", "rowid", "oid", "_rowid_")  # by GeoPackage or SQLite
_MOST_COLUMNS = 1990  # SQLite takes 2,000
_AT_ONCE = 2**13  # features


@dataclass(frozen=True, eq=False)
class Features:
    """A number that is not finite is written as null."""

    geometries: np.ndarray  # Shapely's
    columns: Mapping[str, np.ndarray]  # of numbers, or of text as objects


def with_inputs(
    results: Mapping[str, np.ndarray], inputs: Iterable[tuple[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    """Both as columns. An input makes way for a name that differs from its own only in case."""
    columns, inputs = dict(results), list(inputs)
    taken = {name.casefold() for name in (*_RESERVED, *results)}
    wanted = {name.casefold() for name, _ in inputs}
    for given, values in inputs:
        name = stem = "".join(c if c.isprintable() else "_" for c in given).strip() or "array"
        tries = 0
        while name.casefold() in taken or (tries and name.casefold() in wanted):
            tries += 1
            name = f"{stem}_input{tries if tries > 1 else ''}"
        taken.add(name.casefold())
        columns[name] = values
    return columns


def write_features(
    parts: Iterable[Features], path: PathLike, name: str, kind: str, crs: str | None
) -> None:
    """One layer, from at least one part, all with the same columns. `kind` is as GDAL spells it."""
    is_package = check_writable(path, LAYER_SUFFIXES).suffix.lower() == ".gpkg"
    report("Writing")
    if is_package:
        _write_geopackage(parts, path, name, kind, crs)
    else:
        _write_geojson(parts, path, name, crs)


def _stated(crs: str) -> str:
    """Its code if it has one, and else WKT: GDAL then never has to guess at a user's text."""
    with closed_environment():
        found = system(crs)
        return crs if crs.startswith("EPSG:") else str(found.to_wkt())


def _write_geopackage(
    parts: Iterable[Features], path: PathLike, name: str, kind: str, crs: str | None
) -> None:
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyogrio.raw import write

    with gdal_draft(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for number, part in enumerate(parts):
            stop_if_cancelled()
            if len(part.columns) > _MOST_COLUMNS:
                cause = f"{len(part.columns):,} columns are too many for a GeoPackage; use GeoJSON"
                raise InputError(str(path), cause)
            values = [
                np.where(np.isfinite(own), own, np.nan) if own.dtype.kind == "f" else own
                for own in part.columns.values()
            ]
            try:
                write(
                    draft,
                    shapely.to_wkb(part.geometries),
                    values,
                    list(part.columns),
                    layer=name,
                    driver="GPKG",
                    geometry_type=kind,
                    crs=crs and _stated(crs),
                    promote_to_multi=kind.startswith("Multi"),
                    append=number > 0,
                    # Later versions add nothing that is used here, and older programs warn of them.
                    dataset_options={"VERSION": "1.2"},
                )
            except (DataLayerError, DataSourceError) as error:
                raise InputError(str(path), f"it cannot be written: {error}") from None


def _write_geojson(parts: Iterable[Features], path: PathLike, name: str, crs: str | None) -> None:
    """In the mesh's coordinates, with the `crs` member that GDAL reads and writes."""
    head: dict[str, object] = {"type": "FeatureCollection", "name": name}
    if crs is not None:
        named = _stated(crs).replace("EPSG:", "urn:ogc:def:crs:EPSG::", crs.startswith("EPSG:"))
        head["crs"] = {"type": "name", "properties": {"name": named}}
    with atomic_write(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.write(json.dumps(head)[:-1] + ', "features": [')
        separator = "\n"
        for part in parts:
            for start in range(0, len(part.geometries), _AT_ONCE):
                stop_if_cancelled()
                file.write(
                    separator + ",\n".join(_as_geojson(part, slice(start, start + _AT_ONCE)))
                )
                separator = ",\n"
        file.write("\n]}\n")


def _as_geojson(part: Features, some: slice) -> list[str]:
    columns = [
        np.where(np.isfinite(own[some]), own[some], np.array(None))
        if own.dtype.kind == "f"
        else own[some]
        for own in part.columns.values()
    ]
    geometries = shapely.to_geojson(shapely.orient_polygons(part.geometries[some]))
    rows = zip(*(own.tolist() for own in columns), strict=True)
    properties = (json.dumps(dict(zip(part.columns, row, strict=True))) for row in rows)
    return [
        f'{{"type": "Feature", "properties": {values}, "geometry": {geometry or "null"}}}'
        for values, geometry in zip(properties, geometries, strict=True)
    ]
