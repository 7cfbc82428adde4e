"""Say where a GIS file belongs, when it is named in the place of another kind of file."""

from pathlib import Path

from solver.errors import InputError
from solver.formats.files import PathLike
from solver.gis.raster_header import TIFF_SIGNATURES
from solver.gis.shapefile import SIGNATURE


def refuse_gis_file(path: PathLike, data: bytes) -> None:
    """`data` is the file, or its start."""
    name = Path(path).name
    if data.startswith(TIFF_SIGNATURES):
        cause = f'it is a raster: name it in a case\'s [fields], as NAME = {{ raster = "{name}" }}'
        raise InputError(str(path), cause)
    if data.startswith(SIGNATURE) or (data.startswith(b"SQLite") and data[68:70] == b"GP"):
        cause = "it is a GIS layer: name it in a case, as the mesh's `outline` or an item's `file`"
        raise InputError(str(path), cause)
