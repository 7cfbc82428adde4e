"""Read GeoJSON. GDAL is not asked, as it fetches a coordinate system that a file links to."""

import json
import re
from typing import Any

import numpy as np
import shapely

from solver.errors import InputError
from solver.gis.layer import Geometries, column_of
from solver.gis.systems import DEGREES, stated_system


def parse_geojson(file: str, data: bytes) -> tuple[Geometries, dict[str, np.ndarray], str | None]:
    """Its geometries, its columns, and the coordinate system that it names."""
    try:
        try:
            document = json.loads(data)
        except UnicodeDecodeError:
            document = json.loads(data.decode("cp1252", "replace"))
    except (ValueError, RecursionError) as error:
        raise InputError(file, f"it is cut short, or is not valid JSON: {error}") from None
    try:
        features = _features(document)
        geometries = np.array([_geometry(own["geometry"]) for own in features], object)
        rows = [dict(own.get("properties") or {}) for own in features]
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError, OverflowError):
        cause = "it is not valid GeoJSON: a geometry or its coordinates are amiss"
        raise InputError(file, cause) from None
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: column_of([row.get(name) for row in rows]) for name in names}
    return geometries, columns, named_system(file, document.get("crs"))


def _features(document: Any) -> list[Any]:
    kind = document["type"].lower()
    if kind == "featurecollection":
        return list(document["features"])
    return [document if kind == "feature" else {"geometry": document}]


def _geometry(node: Any) -> shapely.Geometry | None:
    try:
        return None if node is None else shapely.geometry.shape(node)
    except shapely.errors.ShapelyError as error:
        raise ValueError(error) from None


def named_system(file: str, member: Any) -> str | None:
    """From the `crs` member of the first GeoJSON standard, which programs still write."""
    if member is None:
        return None
    properties = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(properties, dict):
        properties = {"name": member}
    name = str(properties.get("name") or f"EPSG:{properties.get('code')}")
    if "href" in properties:
        raise InputError(file, "its coordinate system is a link, which is not followed")
    if "CRS84" in name.upper():
        return DEGREES
    return stated_system(file, re.sub(r"^https?://.*/EPSG/\d+/", "EPSG:", name))
