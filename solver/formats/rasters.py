"""A field from a GeoTIFF or an ESRI ASCII grid."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from solver import checks
from solver.arrays import Floats
from solver.errors import InputError, NoDataError, counted, point_text
from solver.formats.files import PathLike
from solver.gis.layer import source_system
from solver.gis.raster_header import raster_header
from solver.gis.raster_reading import Band
from solver.mesh.mesh import Mesh
from solver.problem.fields import CellField
from solver.problem.raster import Raster

_fields: WeakKeyDictionary[Mesh, dict[tuple[object, ...], CellField]] = WeakKeyDictionary()


@dataclass(frozen=True)
class RasterFile:
    """A field from a raster, which its own header places. Give it in a problem's `fields`.

    Each cell of the mesh takes the pixel at its centroid, in plan. Only what the mesh covers is
    read. A pixel with no data is an error, if it is needed.

    Parameters
    ----------
    raster : str or path
        A GeoTIFF or an ESRI ASCII grid. It is read when the problem is solved.
    band : int, optional
        Counted from 1.
    interpolate : bool, optional
        Make the value bilinear between the pixels' centres, and take it at each point where it is
        used, as suits an elevation.
    fill : bool, optional
        Where it has no data, use the nearest value.

    Examples
    --------
    >>> import solver
    >>> from pathlib import Path
    >>> header = "ncols 2\\nnrows 2\\nxllcorner 0\\nyllcorner 0\\ncellsize 0.5\\n"
    >>> _ = Path("rain.asc").write_text(header + "10 30\\n50 70\\n")
    >>> problem = solver.Problem(source="rain", fields={"rain": solver.RasterFile("rain.asc")})
    >>> solution = solver.solve(solver.generate_mesh("grid", 16), problem)
    >>> round(float(solution.divergence([0.9, 0.1])), 9)
    70.0
    """

    raster: PathLike
    _: KW_ONLY
    band: int = 1
    interpolate: bool = False
    fill: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "band", checks.whole_number("band", self.band, 1, 10**5))
        checks.flag("interpolate", self.interpolate)
        checks.flag("fill", self.fill)

    def sample(self, mesh: Mesh) -> Floats:
        """The value at each cell's centroid. A missing one is an error."""
        return self.on_map(mesh, mesh.crs).complete_values(mesh)

    def place(self) -> tuple[str | None, Floats]:
        """Internal: its coordinate system, and its bounds in that."""
        header = raster_header(self.raster)
        return header.crs, header.bounds

    def on_map(self, mesh: Mesh, crs: str | None) -> CellField:
        """Internal: on a mesh in that system. A missing value is an error only once it is used."""
        header = raster_header(self.raster)
        if self.band > header.bands:
            cause = f"it has no band {self.band}, only {counted(header.bands, 'band')}"
            raise InputError(str(self.raster), cause)
        source, notes = source_system(header.crs, header.bounds, crs, mesh.bounds)
        band = Band(header, self.band, (crs, source) if crs and source else None)
        if header.bands > 1:
            notes.append(f"Band {self.band} of its {header.bands} is used.")
        known = _fields.setdefault(mesh, {})
        if (field := known.get((self, band))) is None:
            if len(known) >= 16:
                known.clear()
            field = known[self, band] = self._field(band, mesh, notes)
        return field

    def _field(self, band: Band, mesh: Mesh, notes: list[str]) -> CellField:
        file, centroids, bounds = str(self.raster), mesh.cell_centroids[:, :2], mesh.bounds[:, :2]
        if not band.covers(centroids).any():
            low, high = band.header.bounds
            cause = (
                f"it misses the mesh: it reaches from {point_text(low)} to {point_text(high)}, and "
                f"the mesh from {point_text(bounds[0])} to {point_text(bounds[1])}"
            )
            raise InputError(file, ". ".join([cause, *(note.rstrip(".") for note in notes)]))
        values, raster = band.at(centroids), None
        is_missing = np.isnan(values)
        if is_missing.all():
            raise InputError(file, "it has no data anywhere on the mesh")
        if self.interpolate or (self.fill and is_missing.any()):
            raster, coarseness = _grid(band, tuple(bounds.ravel()), self.interpolate, self.fill)
            if self.interpolate and coarseness > 1:
                notes.append(f"It is interpolated from pixels {coarseness:.3g} times as wide.")
            values = np.where(is_missing | self.interpolate, raster.sample(mesh), values)
        if self.fill and is_missing.any():
            notes.append(f"Filled {counted(int(is_missing.sum()), 'cell')} from the nearest data.")

        def gap(cell: int, point: Floats) -> InputError:
            fault = "it has no data" if band.covers(point[None, :2])[0] else "it does not reach"
            cells = f" ({counted(missing, 'cell')} in all)" if missing > 1 else ""
            return NoDataError(file, f"{fault} there{cells}; set `fill` to use the nearest value")

        missing = int(is_missing.sum())
        named = tuple(f"{band.header.file.name}: {note}" for note in notes)
        return CellField(values, raster if self.interpolate else None, gap, notes=named)


@lru_cache(maxsize=4)
def _grid(
    band: Band, bounds: tuple[float, ...], is_interpolated: bool, is_filled: bool
) -> tuple[Raster, float]:
    values, box, coarseness = band.grid_over(np.reshape(bounds, (2, 2)))
    raster = Raster(values, box, is_interpolated)
    return Raster(raster.filled, box, is_interpolated) if is_filled else raster, coarseness
