"""A layer held in a case instead of a file, so that a result needs no other file."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import shapely

from solver.errors import InputError
from solver.gis.layer import FEATURE, Layer, column_of

_NAME = "the stored layer"


def inline_form(layer: Layer, columns: Collection[str]) -> dict[str, Any]:
    """With the columns named."""
    return {
        "wkt": shapely.to_wkt(layer.geometries, rounding_precision=-1).tolist(),
        "columns": {name: layer.columns[name].tolist() for name in sorted({*columns, FEATURE})},
    }


def inline_layer(key: str, form: Mapping[str, Any]) -> Layer:
    try:
        geometries = shapely.from_wkt(np.array(form["wkt"], object))
        columns = {str(name): column_of(list(own)) for name, own in form["columns"].items()}
        is_whole = {len(own) for own in columns.values()} == {
            len(geometries)
        } and FEATURE in columns
        if is_whole and shapely.is_valid(geometries).any():
            return Layer(_NAME, geometries, columns)
    except (LookupError, TypeError, AttributeError, ValueError, shapely.errors.ShapelyError):
        pass
    raise InputError(key, "must be the name of a file")
