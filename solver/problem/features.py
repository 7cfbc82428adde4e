"""The features that an item takes from its layer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import shapely

from solver.arrays import Floats
from solver.gis.layer import Layer
from solver.problem.feature_values import FeatureFinder, FeatureValue


@dataclass(frozen=True, eq=False)
class Features:
    layer: Layer  # fitted to the mesh, with only the chosen features that lie on it
    columns: Mapping[str, str]  # the column that each word of the item's expressions names

    @cached_property
    def finder(self) -> FeatureFinder:
        return FeatureFinder(self.layer.geometries)

    @cached_property
    def area(self) -> shapely.Geometry:
        return shapely.union_all(self.layer.geometries)

    @property
    def numbers(self) -> dict[str, Floats]:
        """By the words of the item's expressions."""
        return {word: self.layer.numeric_columns[name] for word, name in self.columns.items()}

    @cached_property
    def names(self) -> dict[str, FeatureValue]:
        return {
            word: FeatureValue(self.finder, tuple(values.tolist()))
            for word, values in self.numbers.items()
        }
