"""Write capture zones as a GIS layer."""

import json
from collections.abc import Callable, Sequence

from solver.analysis.capture.zones import CaptureZone
from solver.formats.files import PathLike, check_writable, write_text


def _write_geojson(zones: Sequence[CaptureZone], path: PathLike) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"well": zone.well, "time": zone.time, "area": zone.area},
            "geometry": None if zone.polygon.is_empty else zone.polygon.__geo_interface__,
        }
        for zone in zones
    ]
    write_text(path, json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


_WRITERS: dict[str, Callable[[Sequence[CaptureZone], PathLike], None]] = {
    ".geojson": _write_geojson
}
ZONE_SUFFIXES = tuple(_WRITERS)


def write_zones(zones: Sequence[CaptureZone], path: PathLike) -> None:
    """The longest times come first, so that a map draws the smaller zones over them."""
    write = _WRITERS[check_writable(path, ZONE_SUFFIXES).suffix.lower()]
    write(sorted(zones, key=lambda zone: -zone.time), path)
