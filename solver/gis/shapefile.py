"""Gather and check a shapefile's parts. GDAL would pass over features that are cut off."""

import io
import struct
import zipfile
from pathlib import Path

from solver.errors import InputError
from solver.gis.gdal import side_files

SIGNATURE = b"\x00\x00\x27\x0a"
PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_HEADER = 100
_LARGEST_PART = 2**31


def parts_beside(path: Path) -> dict[str, bytes]:
    """By suffix."""
    try:
        found = {name: own for name, own in side_files(path).items() if name in PARTS}
        return {name: own.read_bytes() for name, own in (found | {".shp": path}).items()}
    except OSError as error:
        raise InputError(str(error.filename), f"it cannot be read: {error.strerror}") from None


def zipped_names(path: Path) -> list[str]:
    """The shapefiles in an archive, without their suffix."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, OSError):
        raise InputError(str(path), "the archive is damaged or cut short") from None
    return [n[:-4] for n in names if n.lower().endswith(".shp") and "__MACOSX" not in n]


def parts_in_archive(path: Path, stem: str) -> dict[str, bytes]:
    wanted = {(stem + suffix).lower(): suffix for suffix in PARTS}
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [own for own in archive.infolist() if own.filename.lower() in wanted]
            if max(own.file_size for own in entries) > _LARGEST_PART:
                raise InputError(str(path), "it holds a file too large for a shapefile")
            return {wanted[own.filename.lower()]: archive.read(own) for own in entries}
    except InputError:
        raise
    except Exception as error:  # each method of compression has errors of its own
        raise InputError(str(path), f"the archive cannot be read: {error}") from None


def packed(file: str, parts: dict[str, bytes]) -> bytes:
    """An archive of the checked parts, for GDAL to read from memory."""
    shapes = parts[".shp"]
    if not shapes.startswith(SIGNATURE):
        raise InputError(file, "it is not a shapefile")
    index = _index(file, shapes, parts.get(".shx", b""))
    files = {".shp": shapes, ".shx": index}
    if ".dbf" in parts:
        _check_table(file, parts[".dbf"], (len(index) - _HEADER) // 8)
        files |= {name: parts[name] for name in (".dbf", ".cpg") if name in parts}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for suffix, data in files.items():
            archive.writestr("layer" + suffix, data)
    return buffer.getvalue()


def _index(file: str, shapes: bytes, given: bytes) -> bytes:
    """The .shx, which is made anew if it is missing or not whole."""
    if len(shapes) < _HEADER or len(shapes) < (end := _stated_length(shapes)):
        raise InputError(file, "the file is cut short")
    if len(given) >= _HEADER and _stated_length(given) == len(given):
        return given
    entries, at = [], _HEADER
    while at + 8 <= end:
        words = int.from_bytes(shapes[at + 4 : at + 8])
        entries.append(struct.pack(">2I", at // 2, words))
        at += 8 + 2 * words
    if at != end:
        raise InputError(file, f"feature {len(entries):,} is damaged")
    length = (_HEADER // 2 + 4 * len(entries)).to_bytes(4)
    return b"".join([shapes[:24], length, shapes[28:_HEADER], *entries])


def _stated_length(part: bytes) -> int:
    return 2 * int.from_bytes(part[24:28])


def _check_table(file: str, table: bytes, features: int) -> None:
    rows, start, width = struct.unpack("<4xI2H", table[:12].ljust(12, b"\xff"))
    if len(table) < start + rows * width:
        raise InputError(file, "its table, the .dbf file, is cut short")
    if rows != features:
        cause = f"it has {features:,} features, but its .dbf file has {rows:,} rows"
        raise InputError(file, cause)
