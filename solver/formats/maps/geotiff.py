"""Write a field as a GeoTIFF."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.analysis.plan.contours import round_number
from solver.analysis.plan.sheets import MappedField, Sheet, sheets_of
from solver.analysis.sampling import VelocityKind
from solver.arrays import Floats
from solver.errors import InputError, warn_of
from solver.formats.files import PathLike, check_writable
from solver.formats.maps.drafts import gdal_draft
from solver.gis.gdal import closed_environment
from solver.gis.systems import system
from solver.limits import require_memory
from solver.mesh.mesh import Mesh
from solver.method.solution import Solution
from solver.progress import report

RASTER_SUFFIXES = (".tif", ".tiff")
_USUAL_SIDES = (200, 2000)  # pixels along the longer side, unless their size is given
_LEAST_SIDE = 20  # along the shorter one, as far as the longer allows
_MOST_PIXELS = 10**8  # of a band
_MOST_BANDS = 65_535
_BYTES_PER_PIXEL = 48  # of what is kept about a sheet while its bands are written
_AT_ONCE = 2**17  # pixels


def checked_pixel(key: str, size: object) -> float:
    return checks.positive(key, size)


@dataclass(frozen=True)
class PixelGrid:
    """Square pixels, whose edges are at multiples of their size so that maps line up."""

    size: float
    west: float
    north: float
    columns: int
    rows: int

    @staticmethod
    def over(mesh: Mesh, size: object, key: str = "pixel") -> "PixelGrid":
        pixel = checked_pixel(key, size)
        with np.errstate(over="ignore", invalid="ignore"):
            low, high = mesh.bounds[:, :2] / pixel
            first, last = np.floor(low + 1e-6), np.ceil(high - 1e-6)
            counts = np.maximum(last - first, 1)
            if not counts.prod() <= _MOST_PIXELS:
                least = np.sqrt(np.ptp(mesh.bounds[:, :2], axis=0).prod() / _MOST_PIXELS)
                cause = f"{pixel:g} makes over {_MOST_PIXELS:,} pixels; it must be over {least:.2g}"
                raise InputError(key, cause)
        north = (first[1] + counts[1]) * pixel
        return PixelGrid(pixel, float(first[0] * pixel), float(north), *map(int, counts))

    def centres(self, rows: range, origin: Floats) -> Floats:
        """(n, 2), from the `origin`, row by row from the north."""
        x = self.west - origin[0] + self.size * (np.arange(self.columns) + 0.5)
        y = self.north - origin[1] - self.size * (np.array(rows) + 0.5)
        return np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])

    def strips(self) -> list[range]:
        step = max(1, _AT_ONCE // self.columns)
        return [range(top, min(top + step, self.rows)) for top in range(0, self.rows, step)]


def default_pixel(solution: Solution) -> float:
    """A round size, of which a typical cell is 2 (k + 1) wide."""
    mesh = solution.mesh
    areas = mesh.cell_measures
    if mesh.dimension == 3:
        in_plan = np.abs(mesh.face_measures * mesh.face_normals[:, 2])
        areas = mesh.cell_faces.reduce(np.add, in_plan[mesh.cell_faces.values]) / 2
    # By area, so that the many small cells round a well do not count for much.
    width = np.sqrt(np.average(areas, weights=areas))
    short, long = np.sort(np.ptp(mesh.bounds[:, :2], axis=0))
    size = min(width / (2 * solution.order + 2), short / _LEAST_SIDE, long / _USUAL_SIDES[0])
    return round_number(max(size, long / _USUAL_SIDES[1]))


def write_raster(
    solution: Solution | Sequence[Solution],
    path: PathLike,
    field: str = "pressure",
    *,
    pixel: float | None = None,
) -> None:
    """Write a field as a GeoTIFF, in the model's coordinate system.

    Each pixel has the value at its centre, at the solution's full order. Outside the mesh and in
    dry ground it has no data, which is NaN. In 3D each layer has a band, taken half way up.

    Parameters
    ----------
    solution : Solution or Simulation
        Each output of a simulation gets its bands.
    path : str or path
        A .tif file. It is replaced only once the new one is whole.
    field : str, default "pressure"
        A number that a view can be coloured by, such as "speed", "ux", "drawdown" or "K"; or the
        name of a cell array.
    pixel : float, optional
        The width of a pixel. The default is a round number that resolves a typical cell.

    Raises
    ------
    InputError
        If there is no such field, the pixels are too many, or the file cannot be written.

    Examples
    --------
    >>> import rasterio, solver
    >>> solution = solver.solve(solver.generate_mesh("grid", 4), solver.Problem(exact_pressure="x"))
    >>> solver.write_raster(solution, "pressure.tif", pixel=0.25)
    >>> with rasterio.open("pressure.tif") as raster:
    ...     raster.read(1)[0].round(9).tolist()
    [0.125, 0.375, 0.625, 0.875]
    """
    outputs = [solution] if isinstance(solution, Solution) else solution
    write_geotiff(outputs, path, field, pixel, VelocityKind.PROJECTION)


def write_geotiff(
    outputs: Sequence[Solution],
    path: PathLike,
    field: str,
    pixel: float | None,
    velocity: VelocityKind,
) -> None:
    """As `write_raster`, with any form of the velocity."""
    check_writable(path, RASTER_SUFFIXES)
    first = outputs[0]
    name = MappedField.of(first, field, velocity).name
    grid = PixelGrid.over(first.mesh, default_pixel(first) if pixel is None else pixel)
    sheets, pixels = sheets_of(first.mesh), grid.rows * grid.columns
    require_memory(pixels * _BYTES_PER_PIXEL, "pixel", f"a raster of {pixels:,} pixels")
    if (count := len(sheets) * len(outputs)) > _MOST_BANDS:
        raise InputError(str(path), f"{count:,} bands are too many for a GeoTIFF")
    has_data = False
    with gdal_draft(path) as draft, closed_environment(), warnings.catch_warnings():
        import rasterio
        from rasterio.errors import NotGeoreferencedWarning

        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # of unit pixels at the origin
        with rasterio.open(draft, "w", **_profile(grid, count, first.model.crs)) as raster:
            for place, sheet in enumerate(sheets):
                report("Sampling the field", place / len(sheets))
                origin = first.mesh.origin
                soundings = [sheet.soundings(grid.centres(own, origin)) for own in grid.strips()]
                for frame, output in enumerate(outputs):
                    report("Sampling the field", (place + frame / len(outputs)) / len(sheets))
                    mapped, band = (
                        MappedField.of(output, field, velocity),
                        frame * len(sheets) + place + 1,
                    )
                    values = np.concatenate([mapped.at(own) for own in soundings])
                    has_data |= bool(np.isfinite(values).any())
                    raster.write(values.reshape(grid.rows, grid.columns), band)
                    tags = _tags(sheet, output)
                    raster.update_tags(band, **tags)
                    labels = (f"{key} {value}" for key, value in tags.items())
                    raster.set_band_description(band, ", ".join([name, *labels]))
    if not has_data:
        warn_of([f"{path} has no data, as no pixel's centre is in ground that has a {name}"])


def _tags(sheet: Sheet, output: Solution) -> dict[str, str]:
    known = {"layer": sheet.layer, "time": output.time}
    return {key: f"{value:.12g}" for key, value in known.items() if value is not None}


def _profile(grid: PixelGrid, bands: int, crs: str | None) -> dict[str, object]:
    from rasterio import Affine

    return {
        "driver": "GTiff",
        "width": grid.columns,
        "height": grid.rows,
        "count": bands,
        "dtype": "float64",  # single precision would round a head of 4,000 m to 0.2 mm
        "nodata": np.nan,
        "crs": crs and system(crs),
        "transform": Affine(grid.size, 0, grid.west, 0, -grid.size, grid.north),
        "interleave": "band",
        "compress": "deflate",
        "predictor": 3,
        "bigtiff": "if_safer",
    }
