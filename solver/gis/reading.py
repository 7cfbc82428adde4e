"""Read a layer from a shapefile, a GeoPackage or GeoJSON. The format is told by the content."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import shapely

from solver import checks
from solver.errors import InputError, counted, suggestion
from solver.gis import shapefile
from solver.gis.gdal import Version, first_bytes, side_files, version_of
from solver.gis.geojson import parse_geojson
from solver.gis.layer import FEATURE, Geometries, Layer, column_of
from solver.gis.systems import stated_system

LAYER_SUFFIXES = (*shapefile.PARTS, ".gpkg", ".geojson", ".json", ".zip")
LAYER_PATTERNS = ("*.shp", "*.gpkg", "*.geojson", "*.json", "*.zip")
_SQLITE, _ZIP = b"SQLite format 3\0", b"PK"

_Contents = tuple[Geometries, dict[str, np.ndarray], str | None]


def is_layer_file(path: str | os.PathLike[str]) -> bool:
    """By its name. Any of a shapefile's parts stands for it."""
    return Path(path).suffix.lower() in LAYER_SUFFIXES


def main_file(path: str | os.PathLike[str]) -> Path:
    """The .shp, for another of a shapefile's parts."""
    file = Path(path)
    if file.suffix.lower() not in shapefile.PARTS[1:]:
        return file
    return side_files(file).get(".shp", file.with_suffix(".shp"))


def layer_names(path: str | os.PathLike[str]) -> list[str]:
    """Those with geometry in a GeoPackage or an archive. Any other file has one, by its name."""
    file = main_file(path)
    start = first_bytes(file)
    if start.startswith(_ZIP):
        return shapefile.zipped_names(file)
    if not start.startswith(_SQLITE):
        return [file.stem]
    with _reading(file):
        import pyogrio

        return [str(name) for name, kind in pyogrio.list_layers(_geopackage(file, start)) if kind]


def read_layer(path: str | os.PathLike[str], layer: str | None = None) -> Layer:
    """In its file's own coordinates. It is kept until the file changes."""
    file = main_file(path).absolute()
    return _read(file, version_of(file), layer)


@lru_cache(maxsize=32)
def _read(file: Path, version: Version, layer: str | None) -> Layer:
    start, name, notes = first_bytes(file), _chosen(file, layer), []
    if start.startswith(_SQLITE):
        contents = _by_gdal(file, _geopackage(file, start), name)
    elif start.startswith((shapefile.SIGNATURE, _ZIP)):
        is_zipped = start.startswith(_ZIP)
        parts = (
            shapefile.parts_in_archive(file, name) if is_zipped else shapefile.parts_beside(file)
        )
        contents = _shapefile(file, parts)
        if ".dbf" not in parts:
            notes.append("Its .dbf file is missing, so it has no columns.")
        if ".prj" not in parts:
            notes.append("Its .prj file is missing.")
    elif start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
        contents = parse_geojson(str(file), file.read_bytes())
    else:
        raise InputError(str(file), "it is not a shapefile, a GeoPackage or GeoJSON")
    part = name if len(layer_names(file)) > 1 else None
    return replace(_layer(str(file), *contents), part=part).noting(*notes)


def _chosen(file: Path, layer: str | None) -> str:
    names = layer_names(file)
    if not names:
        raise InputError(str(file), "it holds no layer of points, lines or polygons")
    if layer is None and len(names) > 1:
        listed = ", ".join(map(checks.shown, names[:20]))
        raise InputError(str(file), f"it has several layers; set `layer` to one of {listed}")
    alike = [name for name in names if layer is None or name.lower() == layer.lower()]
    if layer is not None and not alike:
        cause = f"it has no layer {checks.shown(layer)}{suggestion(layer, names)}"
        raise InputError(str(file), cause)
    return layer if layer in names else alike[0]


def _geopackage(file: Path, start: bytes) -> str:
    """A name that only GeoPackage's driver takes."""
    page_size, pages = int.from_bytes(start[16:18]), int.from_bytes(start[28:32])
    if file.stat().st_size < max(512, pages * (65536 if page_size == 1 else page_size)):
        raise InputError(str(file), "the file is cut short")
    quoted = file.absolute().as_posix().replace("\\", "\\\\").replace('"', '\\"')
    return f'GPKG:"{quoted}"'


def _shapefile(file: Path, parts: dict[str, bytes]) -> _Contents:
    archive = shapefile.packed(str(file), parts)
    crs = stated_system(str(file), parts.get(".prj", b"").decode("utf-8-sig", "replace"))
    # With no code page stated, GDAL takes Latin-1; but text that is valid UTF-8 is surely that.
    encoding = None if ".cpg" in parts else "UTF-8"
    try:
        geometries, columns, _ = _by_gdal(file, archive, None, encoding)
    except UnicodeDecodeError:
        encoding = "ISO-8859-1" if ".cpg" in parts else None
        geometries, columns, _ = _by_gdal(file, archive, None, encoding)
    return geometries, columns, crs


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of measures that are dropped, and the like
            yield
    except (RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(str(file), f"it is damaged, or cannot be read: {error}") from None


def _by_gdal(
    file: Path, source: str | bytes, layer: str | None, encoding: str | None = None
) -> _Contents:
    with _reading(file):
        from pyogrio import raw

        header, _, shapes, values = raw.read(
            source, layer=layer, encoding=encoding, datetime_as_string=True
        )
        geometries = shapely.from_wkb(shapes, on_invalid="fix")
    columns = {
        str(name): column_of(own) for name, own in zip(header["fields"], values, strict=True)
    }
    return geometries, columns, stated_system(str(file), header["crs"])


def _layer(
    file: str, geometries: Geometries, columns: dict[str, np.ndarray], crs: str | None
) -> Layer:
    numbers = np.arange(1.0, len(geometries) + 1)
    layer = Layer(file, geometries, {**columns, FEATURE: columns.get(FEATURE, numbers)}, crs)
    is_void = shapely.is_missing(geometries) | shapely.is_empty(geometries)
    if is_void.all():
        raise InputError(file, "it has no features with a geometry")
    points, owners = shapely.get_coordinates(geometries, return_index=True)
    if not (is_sound := (np.abs(points) < 1e30).all(axis=1)).all():
        cause = f"feature {owners[is_sound.argmin()] + 1:,} has a coordinate that is not finite"
        raise InputError(file, cause)
    if not is_void.any():
        return layer
    note = f"Left out {counted(int(is_void.sum()), 'feature')} with no geometry."
    return layer.take(~is_void).noting(note)
