"""Coordinate systems, each held as text: an authority's code such as "EPSG:32718", or WKT."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from solver import checks
from solver.arrays import Floats, lengths
from solver.errors import InputError
from solver.gis.gdal import closed_environment

DEGREES = "EPSG:4326"
_CODE = re.compile(r"(?i)(?:urn:ogc:def:crs:)?(EPSG|ESRI):(?:[\d.]*:)?(\d{1,7})")
_WKT = re.compile(r"[A-Za-z_]+\s*\[")
_FORMS = 'a code such as "EPSG:32718", WKT, or a PROJ string'
_MOST_DISTORTION = 0.01


def checked_crs(key: str, crs: object) -> str:
    """Its form alone, so that reading a case loads no library."""
    text = checks.text(key, crs).strip()
    if code := _CODE.fullmatch(text):
        return f"{code[1].upper()}:{code[2]}"
    if not _WKT.match(text) and not text.startswith("+proj="):
        raise InputError(key, f"must be {_FORMS}, not {checks.shown(text)}")
    return text


@lru_cache(maxsize=64)
def system(crs: str) -> Any:
    """As rasterio has it. GDAL's own guess at a text's form would also open files and addresses."""
    with closed_environment():
        from rasterio.crs import CRS

        try:
            if crs.startswith("EPSG:"):
                return CRS.from_epsg(int(crs[5:]))
            if code := _CODE.fullmatch(crs):
                return CRS.from_authority(code[1], code[2])
            return CRS.from_proj4(crs) if crs.startswith("+") else CRS.from_wkt(crs)
        except ValueError:
            raise InputError("crs", f"{checks.shown(crs)} is no known coordinate system") from None


@lru_cache(maxsize=64)
def stated_system(file: str, text: str | None) -> str | None:
    """What a file says, by its code if it has one. None if that places nothing on the Earth."""
    if not text or not text.strip() or re.search(r"(?i)undefined (geographic|cartesian)", text):
        return None
    try:
        found = system(checked_crs("crs", text))
    except InputError:
        cause = f"its coordinate system cannot be read: {checks.shown(text)}"
        raise InputError(file, cause) from None
    if not found.is_projected and not found.is_geographic:
        return None
    with closed_environment():
        code = found.to_epsg()
        return f"EPSG:{code}" if code else str(found.to_wkt())


def is_geographic(crs: str) -> bool:
    return crs == DEGREES or bool(system(crs).is_geographic)


def require_projected(crs: str) -> str:
    if is_geographic(crs):
        cause = "is in degrees, which are no lengths: give a projected system, or leave it out"
        raise InputError("crs", f"{title_of(crs)} {cause}")
    return crs


def are_same(first: str, second: str) -> bool:
    return first == second or bool(system(first) == system(second))


def title_of(crs: str) -> str:
    """For people, such as "WGS 84 / UTM zone 18S (EPSG:32718)"."""
    name = re.search(r'"([^"]*)"', system(crs).to_wkt())
    title = name[1] if name else "an unnamed system"
    return f"{title} ({crs})" if _CODE.fullmatch(crs) else title


def could_be_degrees(bounds: Floats) -> bool:
    """`bounds` are the lowest and the highest corner."""
    return bool((np.abs(bounds[:, :2]) <= (360, 90)).all())


def local_system(bounds: Floats, crs: str = DEGREES) -> str:
    """One in metres for a site with these corners: its zone of UTM, or of UPS near a pole."""
    longitude, latitude = projected(bounds[:, :2].mean(axis=0)[None], crs, DEGREES)[0]
    if not np.isfinite(latitude) or abs(latitude) > 90:
        raise InputError("crs", f"the coordinates are not those of {title_of(crs)}")
    zone = 61 if not -80 <= latitude <= 84 else int((longitude + 180) % 360 // 6) + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"


def projected(points: Floats, source: str, target: str) -> Floats:
    """(n, 2), with x to the east. Infinite if some cannot be projected."""
    if not len(points) or are_same(source, target):
        return points
    with closed_environment():
        from rasterio._err import CPLE_BaseError
        from rasterio.warp import transform

        try:
            return np.column_stack(transform(system(source), system(target), *points.T))
        except CPLE_BaseError:
            return np.full(points.shape, np.inf)


def distortion_warnings(bounds: Floats, crs: str) -> list[str]:
    """A world map, such as Web Mercator, stretches a site."""
    unit = system(crs).linear_units_factor[1] if system(crs).is_projected else 1.0
    steps = bounds[:, :2].mean(axis=0) + np.array([[0, 0], [1, 0], [0, 1]]) / unit
    try:
        local = local_system(bounds, crs)
    except InputError:
        return []
    on_ground = projected(steps, crs, local)
    stretch = np.abs(1 / lengths(on_ground[1:] - on_ground[0]) - 1).max()
    if not stretch > _MOST_DISTORTION:
        return []
    cause = f"{title_of(crs)} distorts lengths here by {stretch:.0%}, and so flows"
    return [f"crs: {cause}; {local} suits this site"]
