"""Write capture zones as a GIS layer."""

from collections.abc import Sequence

import numpy as np

from solver.analysis.capture.zones import CaptureZone
from solver.formats.files import PathLike
from solver.formats.maps.features import Features, write_features


def write_zones(zones: Sequence[CaptureZone], path: PathLike, crs: str | None) -> None:
    """The longest times come first, so that a map draws the smaller zones over them."""
    zones = sorted(zones, key=lambda zone: -zone.time)
    polygons = np.array([None if own.polygon.is_empty else own.polygon for own in zones], object)
    columns = {
        "well": np.array([zone.well for zone in zones], object),
        "time": np.array([zone.time for zone in zones], float),
        "area": np.array([zone.area for zone in zones], float),
    }
    write_features([Features(polygons, columns)], path, "capture_zones", "MultiPolygon", crs)
