"""The layers and rasters in the files that a user opens, before it is said what they are."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mvvm_gui.viewmodels.layer_columns import surveyed
from solver import InputError, Mesh
from solver.errors import counted
from solver.facade import gis
from solver.facade.gis import Layer, RasterHeader, Shape
from solver.progress import report

GIS_PATTERNS = (*gis.LAYER_PATTERNS, *gis.RASTER_PATTERNS)

_SIDECAR = re.compile(
    r"(?i)(.+?)(\.(shp|tiff?|asc))?\.(shx|dbf|prj|cpg|qix|qpj|qmd|sb[nx]|tfw|tifw|wld|ovr|aux\.xml)"
    r"|(.+)\.(shp|tiff?)\.xml"
)
_WITH_SIDECARS = (".shp", ".tif", ".tiff", ".asc")
_OUTLINE_NAME = re.compile(r"(?i)outline|catchment|watershed|basin|limit|bound|domain|extent")


@dataclass(frozen=True, eq=False)
class Dataset:
    """One layer, or one raster."""

    file: Path
    contents: Layer | RasterHeader
    layer_name: str | None = None  # if the file has several

    @property
    def name(self) -> str:
        return self.layer_name or self.file.stem

    @property
    def title(self) -> str:
        return f"{self.layer_name} in {self.file.name}" if self.layer_name else self.file.name

    @property
    def description(self) -> str:
        contents = self.contents
        if isinstance(contents, Layer):
            counts = [counted(len(contents.only(own)), own.noun) for own in contents.shapes]
            what, notes = " and ".join(counts), contents.notes
        else:
            what, notes = "{:,} × {:,} pixels".format(*contents.size), ()
        system = f"in {gis.title_of(contents.crs)}" if contents.crs else "in no stated system"
        return " ".join([f"{what}, {system}.", *notes])

    def lies_on(self, mesh: Mesh | None, crs: str | None) -> bool:
        """Whether its bounding box meets that of a mesh in the system `crs`."""
        if mesh is None:
            return False
        own, bounds = self.contents.crs, self.contents.bounds
        if crs is None and own and gis.is_geographic(own) and not gis.overlaps(bounds, mesh.bounds):
            with suppress(InputError):
                crs = gis.local_system(bounds, own)
        source, _ = gis.source_system(own, bounds, crs, mesh.bounds)
        if source and crs:
            corners = gis.projected(np.reshape(np.meshgrid(*bounds.T), (2, -1)).T, source, crs)
            bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        return gis.overlaps(bounds, mesh.bounds)


def is_gis_file(path: Path) -> bool:
    """By its name. A sidecar stands for the file that it describes."""
    is_own = gis.is_layer_file(path) or gis.is_raster_file(path)
    return is_own or _SIDECAR.fullmatch(path.name) is not None


def _described_file(path: Path) -> Path:
    if (sidecar := _SIDECAR.fullmatch(path.name)) is None:
        return path
    stem = sidecar[1] or sidecar[5]
    for suffix in _WITH_SIDECARS:
        for spelt in (suffix, suffix.upper()):
            if (file := path.with_name(stem + spelt)).exists():
                return file
    raise InputError(str(path), f"it describes a shapefile or a raster, but {stem}.shp is missing")


def read_datasets(paths: Sequence[Path]) -> tuple[list[Dataset], list[InputError]]:
    """What can be read, and why the rest cannot. The parts of one shapefile give it once."""
    datasets: list[Dataset] = []
    errors: list[InputError] = []
    seen: set[Path] = set()
    for done, path in enumerate(paths):
        try:
            if (file := _described_file(path).absolute()) in seen:
                continue
            seen.add(file)
            if gis.is_raster_file(file):
                datasets.append(Dataset(file, gis.raster_header(file)))
                continue
            names = gis.layer_names(file)
        except InputError as error:
            errors.append(error)
            continue
        for name in names if len(names) > 1 else [None]:
            report(f"Reading {name or file.name}", done / len(paths))
            try:
                datasets.append(Dataset(file, surveyed(gis.read_layer(file, name)), name))
            except InputError as error:
                errors.append(InputError(f"{name} in {file}", error.cause) if name else error)
    return datasets, errors


def in_working_order(datasets: Iterable[Dataset]) -> list[Dataset]:
    """The likeliest outline; rasters, which the rest may use; and then areas, lines and points."""

    def rank(dataset: Dataset) -> tuple[int, str]:
        contents = dataset.contents
        return 3 - contents.shape.value if isinstance(contents, Layer) else 0, dataset.name.lower()

    def as_outline(dataset: Dataset) -> tuple[bool, int, float]:
        assert isinstance(layer := dataset.contents, Layer)
        return not is_called_outline(dataset), len(layer), -np.ptp(layer.bounds, axis=0).prod()

    ordered = sorted(datasets, key=rank)
    areas = [own for own in ordered if has_areas(own)]
    first = min(areas, key=as_outline, default=None)
    return sorted(ordered, key=lambda dataset: dataset is not first)


def has_areas(dataset: Dataset) -> bool:
    return isinstance(dataset.contents, Layer) and Shape.AREAS in dataset.contents.shapes


def is_called_outline(dataset: Dataset) -> bool:
    return _OUTLINE_NAME.search(dataset.name) is not None
