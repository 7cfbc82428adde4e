"""Open a GeoTIFF or an ESRI ASCII grid, and find where it lies."""

import html
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.gis.gdal import Version, closed_environment, first_bytes, side_files, version_of
from solver.gis.systems import stated_system
from solver.progress import report

RASTER_SUFFIXES = (".tif", ".tiff", ".asc")
RASTER_PATTERNS = tuple(f"*{suffix}" for suffix in RASTER_SUFFIXES)
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEADER_LINE = rb"\s*(?:ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)[ \t]+\S+"
_ASCII_HEADER = re.compile(rb"(?i)((?:\xef\xbb\xbf)?\s*)(?:%s){5,}" % _HEADER_LINE)
_NUMBER = re.compile(rb"(?i)[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan)|null")
_CHUNK = 2**22


@dataclass(frozen=True, eq=False)
class RasterHeader:
    file: Path
    size: tuple[int, int]  # columns and rows
    bands: int
    transform: Floats  # (2, 3): from a column, a row and 1 to x and y; corners are whole numbers
    crs: str | None
    no_data: float | None
    is_whole: bool  # whether it holds whole numbers

    @property
    def corners(self) -> Floats:
        return self.places(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * self.size)

    @property
    def bounds(self) -> Floats:
        return np.array([self.corners.min(axis=0), self.corners.max(axis=0)])

    def places(self, pixels: Floats) -> Floats:
        return np.asarray(pixels @ self.transform[:, :2].T + self.transform[:, 2])

    def pixels(self, points: Floats) -> Floats:
        """(n, 2): columns and rows, with their fractions."""
        return np.asarray((points - self.transform[:, 2]) @ np.linalg.inv(self.transform[:, :2]).T)


def is_raster_file(path: str | os.PathLike[str]) -> bool:
    """By its name."""
    return Path(path).suffix.lower() in RASTER_SUFFIXES


@contextmanager
def opened(file: Path) -> Iterator[Any]:
    """Rasterio's dataset. Overviews stay shut, as a file may name others as its own."""
    start = first_bytes(file)
    source: Path | str = file
    if start.startswith(TIFF_SIGNATURES):
        options = {"driver": "GTiff", "OVERVIEW_LEVEL": "NONE"}
    elif header := _ASCII_HEADER.match(start):
        options = {"driver": "AAIGrid", "DATATYPE": "Float64"}
        if header[1]:  # a byte-order mark or blanks, which GDAL cannot pass
            source = f"/vsisubfile/{len(header[1])}_{file.stat().st_size - len(header[1])},{file}"
    elif _ASCII_HEADER.match(start.replace(b"\0", b"").lstrip(b"\xff\xfe")):
        raise InputError(str(file), "it is in UTF-16; save it as plain ASCII")
    else:
        raise InputError(str(file), "it is not a GeoTIFF or an ESRI ASCII grid with a whole header")
    with closed_environment(), warnings.catch_warnings():
        import rasterio

        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            with rasterio.open(source, **options) as dataset:
                yield dataset
        except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError) as error:
            cause = f"it is cut short or damaged: {error.__cause__ or error}"
            raise InputError(str(file), cause) from None


def raster_header(path: str | os.PathLike[str]) -> RasterHeader:
    """The same object, until the file changes."""
    file = Path(path).absolute()
    return _header(file, version_of(file))


@lru_cache(maxsize=32)
def _header(file: Path, version: Version) -> RasterHeader:
    beside, suffix = side_files(file), file.suffix.lower()
    if suffix + ".msk" in beside:
        raise InputError(str(file), "its mask is in a .msk file; save it with a no-data value")
    extra = _text(beside.get(suffix + ".aux.xml"))
    with opened(file) as dataset:
        size, kind = (dataset.width, dataset.height), np.dtype(dataset.dtypes[0].split("_")[0]).kind
        transform = np.reshape(dataset.transform[:6], (2, 3))
        crs, no_data, bands = dataset.crs and dataset.crs.to_wkt(), dataset.nodata, dataset.count
        is_text = dataset.driver == "AAIGrid"
    if kind == "c":
        raise InputError(str(file), "it holds complex numbers")
    if is_text:
        _check_ascii(file, size[0] * size[1])
    elif (transform == np.eye(2, 3)).all():
        transform = _placed_beside(file, beside, extra)
    if not np.isfinite(transform).all() or not np.linalg.det(transform[:, :2]):
        raise InputError(str(file), "its header gives its pixels no size")
    crs = _element(extra, "SRS") or crs or _text(beside.get(".prj"))
    if stated := _element(extra, "NoDataValue"):
        no_data = float(_numbers(file, stated, 1)[0])
    system = stated_system(str(file), crs)
    return RasterHeader(file, size, bands, transform, system, no_data, kind in "iu")


def _text(file: Path | None) -> str:
    return (
        first_bytes(file, 2**20).decode("utf-8-sig", "replace")
        if file and file.stat().st_size
        else ""
    )


def _element(xml: str, name: str) -> str:
    """From the .aux.xml in which GIS programs note what they did not write to the file."""
    found = re.search(rf"<{name}\b[^>]*>([^<]*)<", xml)
    return html.unescape(found[1]).strip() if found else ""


def _numbers(file: Path, text: str, count: int) -> Floats:
    try:
        return np.array(text.replace(",", " ").split(), float).reshape(count)
    except ValueError:
        raise InputError(str(file), "a side file that describes it is damaged") from None


def _placed_beside(file: Path, beside: dict[str, Path], extra: str) -> Floats:
    if stated := _element(extra, "GeoTransform"):
        return _numbers(file, stated, 6).reshape(2, 3)[:, [1, 2, 0]]
    world = beside.get(".tfw") or beside.get(".tifw") or beside.get(".wld")
    if world is None:
        raise InputError(str(file), "neither its header nor a .tfw file says where it lies")
    transform = _numbers(file, _text(world).replace(",", "."), 6).reshape(3, 2).T
    transform[:, 2] -= transform[:, :2].sum(axis=1) / 2  # it places the first pixel's centre
    return transform


def _check_ascii(file: Path, expected: int) -> None:
    """GDAL reads a word that is no number as 0, and passes over numbers that are too many."""
    header = _ASCII_HEADER.match(first_bytes(file))
    count, rest, size = 0, b"", file.stat().st_size
    with file.open("rb") as stream:
        stream.seek(header.end() if header else 0)
        while text := rest + stream.read(_CHUNK):
            report("Reading a raster", stream.tell() / size)
            words = text.rstrip(b"\x1a").split()
            is_open = stream.tell() < size and not text[-1:].isspace() and len(words) > 1
            rest = words.pop() if is_open else b""
            # Words of one form are all numbers or none, and the forms are few.
            digits = bytes.maketrans(b"123456789", b"0" * 9)
            forms = set(b" ".join(words).translate(digits).split())
            if not all(map(_NUMBER.fullmatch, forms)):
                at = next(i for i, word in enumerate(words) if not _NUMBER.fullmatch(word))
                word = words[at][:20].decode("latin-1")
                raise InputError(str(file), f"value {count + at + 1:,}, {word!r}, is no number")
            count += len(words)
    if count != expected:
        short = "it is cut short: " if count < expected else ""
        cause = f"{short}it has {count:,} values, but its header needs {expected:,}"
        raise InputError(str(file), cause)
