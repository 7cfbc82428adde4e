"""A layer of features, and how it is brought into a case's coordinate system."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from solver import checks
from solver.arrays import Floats, Ints
from solver.errors import InputError, counted, suggestion
from solver.gis.systems import DEGREES, are_same, could_be_degrees, projected, title_of

Geometries = NDArray[np.object_]
FEATURE = "feature"  # the column that numbers the features as their file has them, from 1
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class Shape(Enum):
    """The value is the dimension."""

    POINTS = 0
    LINES = 1
    AREAS = 2

    @property
    def noun(self) -> str:
        return ("point", "line", "polygon")[self.value]


@dataclass(frozen=True, eq=False)
class Layer:
    """Its columns hold floats, with NaN for none, or else text, with "" for none."""

    file: str  # as errors name it
    geometries: Geometries  # of Shapely; none is empty
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)  # with `FEATURE`
    crs: str | None = None
    notes: tuple[str, ...] = ()  # sentences on what was done to it
    part: str | None = None  # its name, in a file that has several

    def __len__(self) -> int:
        return len(self.geometries)

    @cached_property
    def shapes(self) -> list[Shape]:
        """Those that it has, the commonest first."""
        counts = np.bincount(shapely.get_dimensions(self.geometries), minlength=3)
        return [Shape(int(d)) for d in np.argsort(-counts, kind="stable") if counts[d]]

    @property
    def shape(self) -> Shape:
        return self.shapes[0]

    @property
    def bounds(self) -> Floats:
        return np.asarray(shapely.total_bounds(self.geometries)).reshape(2, 2)

    def take(self, rows: Ints | NDArray[np.bool_]) -> Layer:
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, geometries=self.geometries[rows], columns=columns)

    def noting(self, *notes: str) -> Layer:
        return replace(self, notes=(*self.notes, *notes))

    @property
    def titled_notes(self) -> list[str]:
        title = (f"{self.part} in " if self.part else "") + Path(self.file).name
        return [f"{title}: {note}" for note in self.notes]

    def only(self, shape: Shape) -> Layer:
        """With a note of the features that are left out."""
        is_kept = shapely.get_dimensions(self.geometries) == shape.value
        if is_kept.all():
            return self
        others = counted(int((~is_kept).sum()), "feature")
        return self.take(is_kept).noting(f"Left out {others} other than {shape.noun}s.")

    def column_named(self, key: str, wanted: str) -> str:
        """The column of that name, or the only one that differs in letter case alone."""
        alike = [name for name in self.columns if name.lower() == wanted.lower()]
        if wanted in self.columns or len(alike) == 1:
            return wanted if wanted in self.columns else alike[0]
        hint = suggestion(wanted, self.columns)
        raise InputError(key, f"{self.file} has no column {checks.shown(wanted)}{hint}")

    @cached_property
    def numeric_columns(self) -> dict[str, Floats]:
        """Those of numbers, and those of text that spells nothing else."""
        found = {}
        for name, values in self.columns.items():
            if values.dtype.kind == "f":
                found[name] = values
            elif values.any() and all(_NUMBER.fullmatch(text) for text in values if text):
                found[name] = np.array([float(text or "nan") for text in values])
        return found

    def texts(self, column: str) -> list[str]:
        return [as_text(value) for value in self.columns[column].tolist()]


def as_text(value: Any) -> str:
    """A column's value, as a user would type it."""
    if isinstance(value, str):
        return value.strip()
    return "" if value is None or np.isnan(value) else f"{float(value):.15g}"


def column_of(values: Sequence[Any] | np.ndarray) -> np.ndarray:
    """In one of the two types that a layer's columns have."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        # By its digits, a single-precision 0.1 stays 0.1.
        return values.astype(str if values.dtype == np.float32 else float).astype(float)
    if all(value is None or isinstance(value, int | float) for value in values):
        return np.array([np.nan if v is None or abs(v) > 1e300 else v for v in values], float)
    is_plain = (str, int, float, type(None))
    return np.array([as_text(v if isinstance(v, is_plain) else str(v)) for v in values], object)


def overlaps(bounds: Floats, others: Floats) -> bool:
    return bool(((bounds[0, :2] <= others[1, :2]) & (bounds[1, :2] >= others[0, :2])).all())


def source_system(
    stated: str | None, bounds: Floats, crs: str | None, site: Floats
) -> tuple[str | None, list[str]]:
    """What to project a file from, if at all, and a note. `site` is the mesh's bounding box."""
    if crs is None:
        return None, []
    if stated is not None:
        is_same = are_same(stated, crs)
        note = f"Projected it from {title_of(stated)} to {title_of(crs)}."
        return (None, []) if is_same else (stated, [note])
    unstated = "It names no coordinate system, so it is taken"
    if could_be_degrees(bounds) and not overlaps(bounds, site):
        return DEGREES, [f"{unstated} as longitudes and latitudes, and projected to metres."]
    return None, [f"{unstated} to be in {title_of(crs)}."]


def in_system(layer: Layer, crs: str | None, site: Floats) -> Layer:
    """Projected to `crs`. With none, coordinates are taken as they are."""
    source, notes = source_system(layer.crs, layer.bounds, crs, site)
    if source is None or crs is None:
        return layer.noting(*notes)

    def project(points: Floats) -> Floats:
        plan = projected(points[:, :2], source, crs)
        if not np.isfinite(plan).all():
            cause = f"it cannot be projected from {title_of(source)} to {title_of(crs)}"
            raise InputError(layer.file, cause)
        return np.column_stack([plan, points[:, 2:]])

    geometries = shapely.transform(layer.geometries, project, include_z=None)
    return replace(layer, geometries=geometries, crs=crs).noting(*notes)
