"""The files that can be opened, and writing tables, paths and text safely."""

from solver.formats.files import (
    PathLike,
    atomic_write,
    check_writable,
    copy_beside,
    make_folder,
    write_text,
)
from solver.formats.meshes import MESH_PATTERNS
from solver.formats.outlines import OUTLINE_PATTERNS
from solver.formats.paths import PATH_SUFFIXES
from solver.formats.result_series import SERIES_SUFFIX, is_series_file
from solver.formats.tables import TABLE_SUFFIXES, as_csv, as_text, printable, write_table
from solver.formats.zones import ZONE_SUFFIXES, write_zones

__all__ = [
    "MESH_PATTERNS",
    "OUTLINE_PATTERNS",
    "PATH_SUFFIXES",
    "PathLike",
    "SERIES_SUFFIX",
    "TABLE_SUFFIXES",
    "ZONE_SUFFIXES",
    "as_csv",
    "as_text",
    "atomic_write",
    "check_writable",
    "copy_beside",
    "is_series_file",
    "make_folder",
    "printable",
    "write_table",
    "write_text",
    "write_zones",
]
