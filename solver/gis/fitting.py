"""A file's layer as it lies on a mesh: projected, and tidied for the size of its cells."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from solver.errors import InputError, point_text
from solver.gis.layer import Layer, Shape, in_system
from solver.gis.site import Site
from solver.gis.tidy_areas import tidied_areas
from solver.gis.tidy_lines import lines_on_outline, tidied_lines
from solver.mesh.mesh import Mesh

_MOST_KEPT = 32
_sites: WeakKeyDictionary[Mesh, Site] = WeakKeyDictionary()
_fitted: WeakKeyDictionary[Mesh, dict[tuple[object, ...], Layer]] = WeakKeyDictionary()


def site_of(mesh: Mesh) -> Site:
    mesh = mesh.uncut or mesh
    if (site := _sites.get(mesh)) is None:
        site = _sites[mesh] = Site.of(mesh)
    return site


def fitted_layer(
    layer: Layer, shape: Shape, mesh: Mesh, crs: str | None, is_on_outline: bool = False
) -> Layer:
    """Its features of one shape, in plan but for points. Those off the mesh become empty.

    The whole layer is tidied at once, so that selections from it fit together.
    """
    mesh = mesh.uncut or mesh
    known, key = _fitted.setdefault(mesh, {}), (layer, shape, crs, is_on_outline)
    if (found := known.get(key)) is None:
        if len(known) >= _MOST_KEPT:
            known.clear()
        placed = in_system(layer.only(shape), crs, mesh.bounds)
        found = known[key] = _tidied(placed, site_of(mesh), is_on_outline)
    if shapely.is_empty(found.geometries).all():
        (low, high), (first, last) = layer.bounds, mesh.bounds[:, :2]
        cause = (
            f"no {shape.noun} of it lies {'along the outline of' if is_on_outline else 'in'} the "
            f"domain. It reaches from {point_text(low)} to {point_text(high)}, and the domain from "
            f"{point_text(first)} to {point_text(last)}"
        )
        raise InputError(layer.file, ". ".join([cause, *(n.rstrip(".") for n in found.notes)]))
    return found


def _tidied(layer: Layer, site: Site, is_on_outline: bool) -> Layer:
    local = shapely.transform(layer.geometries, lambda points: points - site.origin)
    if layer.shape is Shape.POINTS:
        is_inside = shapely.dwithin(site.area, local, site.rounding)
        return replace(layer, geometries=np.where(is_inside, layer.geometries, shapely.Point()))
    of_lines = lines_on_outline if is_on_outline else tidied_lines
    try:
        local, notes = (tidied_areas if layer.shape is Shape.AREAS else of_lines)(local, site)
    except shapely.errors.GEOSException as error:
        raise InputError(layer.file, f"its shapes cannot be fitted together: {error}") from None
    geometries = shapely.transform(local, lambda points: points + site.origin)
    return replace(layer, geometries=geometries).noting(*notes)
