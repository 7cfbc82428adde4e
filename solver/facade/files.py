"""The files that can be opened, and writing tables, paths and text safely."""

from solver.formats.files import (
    PathLike,
    atomic_write,
    check_writable,
    copy_beside,
    make_folder,
    write_text,
)
from solver.formats.maps.cells import write_cell_layer
from solver.formats.maps.contours import checked_levels
from solver.formats.maps.features import LAYER_SUFFIXES
from solver.formats.maps.geotiff import (
    RASTER_SUFFIXES,
    PixelGrid,
    checked_pixel,
    default_pixel,
    write_geotiff,
)
from solver.formats.maps.zones import write_zones
from solver.formats.meshes import MESH_PATTERNS
from solver.formats.outlines import OUTLINE_PATTERNS
from solver.formats.paths import PATH_SUFFIXES
from solver.formats.result_series import SERIES_SUFFIX, is_series_file
from solver.formats.tables import TABLE_SUFFIXES, as_csv, as_text, printable, write_table

__all__ = [
    "LAYER_SUFFIXES",
    "MESH_PATTERNS",
    "OUTLINE_PATTERNS",
    "PATH_SUFFIXES",
    "PathLike",
    "PixelGrid",
    "RASTER_SUFFIXES",
    "SERIES_SUFFIX",
    "TABLE_SUFFIXES",
    "as_csv",
    "as_text",
    "atomic_write",
    "check_writable",
    "copy_beside",
    "checked_levels",
    "checked_pixel",
    "default_pixel",
    "is_series_file",
    "make_folder",
    "printable",
    "write_cell_layer",
    "write_geotiff",
    "write_table",
    "write_text",
    "write_zones",
]
