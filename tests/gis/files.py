"""Small GIS files, written by GDAL."""

import warnings

import numpy as np
import rasterio
import shapely
from pyogrio import raw

UTM = "EPSG:32718"
CORNER = np.array([600_000.0, 8_350_000.0])
SQUARE = shapely.box(0, 0, 1000, 1000)


def on_map(shapes):
    """From the site's own coordinates."""
    return shapely.transform(
        np.array(shapes), lambda points: points + [*CORNER, 0][: points.shape[1]], include_z=None
    )


def in_degrees(shapes):
    from rasterio.warp import transform

    return shapely.transform(shapes, lambda p: np.transpose(transform(UTM, "EPSG:4326", *p.T)))


def write_layer(path, shapes, crs=UTM, layer=None, **columns):
    shapes = on_map(shapes)
    shapes = in_degrees(shapes) if crs == "EPSG:4326" else shapes
    arrays = [
        np.array(own, object if isinstance(own[0], str) else None) for own in columns.values()
    ]
    kind = shapes[0].geom_type + (" Z" if shapes[0].has_z else "")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw.write(
            path,
            shapely.to_wkb(shapes),
            arrays,
            list(columns),
            layer=layer,
            crs=crs,
            geometry_type=kind if path.suffix == ".shp" else "Unknown",
        )
    return path


def write_raster(path, values, transform=None, crs=UTM, **options):
    """By default it covers the square, with the first row at the top."""
    rows, columns = values.shape
    west, north = CORNER[0], CORNER[1] + 1000
    transform = transform or rasterio.Affine(1000 / columns, 0, west, 0, -1000 / rows, north)
    driver = "AAIGrid" if path.suffix == ".asc" else "GTiff"
    profile = {"width": columns, "height": rows, "count": 1, "dtype": values.dtype}
    with rasterio.open(
        path, "w", driver, crs=crs, transform=transform, **profile, **options
    ) as out:
        out.write(values, 1)
    return path
