"""Build the picture that a `View` asks for, redoing only the layers whose inputs changed."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mvvm_gui.scene import arrows, colouring, flow_lines, markers, surfaces
from mvvm_gui.scene.decimation import low_detail
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import Layer, LayerName, Patch, Picture
from mvvm_gui.scene.scale import ColourScale
from mvvm_gui.scene.transform import SceneTransform
from solver import Mesh, Solution
from solver.arrays import Floats
from solver.facade.cases import ArrowPlace, Cut, Streamlines, View
from solver.facade.results import Categories, Quantity, Subject, shown_quantity
from solver.progress import report

Made = TypeVar("Made")


class PictureBuilder:
    """Each step is a function of its arguments, and its last result is cached."""

    def __init__(self) -> None:
        self._mesh: Mesh | None = None
        self._cache: dict[Callable[..., Any], tuple[tuple[Any, ...], Any]] = {}
        self._lock = threading.RLock()

    def _cached(self, step: Callable[..., Made], *arguments: Any) -> Made:
        if step not in self._cache or not _same(self._cache[step][0], arguments):
            report("Drawing")
            self._cache[step] = arguments, step(*arguments)
        result: Made = self._cache[step][1]
        return result

    def build(
        self,
        subject: Subject,
        view: View,
        placement: Placement | None = None,
        scale: ColourScale | None = None,
    ) -> Picture:
        """`placement` and `scale` may be given, to match another picture."""
        mesh = subject.mesh
        if placement is None:
            placement = Placement.around(mesh.bounds, mesh.origin, view.exaggeration)
        lifted_by = subject.solution if view.lift and mesh.dimension == 2 else None
        to_scene = SceneTransform(placement.about(mesh.origin), lifted_by)
        if mesh.dimension == 2:
            view = replace(view, cut=Cut.NONE, opacity=1.0)
        with self._lock:
            if self._mesh is not mesh:
                self._mesh = mesh
                self._cache.clear()  # lets the last mesh go
            return self._build(subject, view, to_scene, scale)

    def _build(
        self, subject: Subject, view: View, to_scene: SceneTransform, scale: ColourScale | None
    ) -> Picture:
        cached, mesh = self._cached, subject.mesh
        quantity = shown_quantity(subject, view.colour)
        categories = quantity.values if isinstance(quantity.values, Categories) else None
        planes = surfaces.cut_planes(mesh, view)
        surface, edges, divisions = cached(
            surfaces.smooth_surface, mesh, view.cut, planes, quantity.degree_for(subject)
        )
        if categories and categories.splits_cells:
            surface = cached(surfaces.unshared, surface)
        points = cached(SceneTransform.__call__, to_scene, surface)

        if categories:
            values, scale, legend = cached(colouring.class_colours, subject, categories, surface)
        else:
            values = cached(colouring.values_on, subject, quantity, view.velocity, surface)
            scale = scale or self._scale(subject, quantity, view, surface, values, to_scene)
            legend = ()
        layers = {
            LayerName.SURFACE: cached(
                colouring.painted_layer, points, surface, values, scale, view.opacity, legend
            ),
            LayerName.OUTLINE: cached(surfaces.outline_layer, mesh, to_scene),
        }
        if view.edges:
            edge_divisions = divisions if to_scene.lifted_by else 1  # only lifted edges bend
            layers[LayerName.EDGES] = cached(
                surfaces.edge_layer, mesh, edges, to_scene, edge_divisions, view.opacity
            )
        if view.markers and subject.model:
            outline_regions = not (categories and categories.shows_regions)
            layers[LayerName.MARKERS] = cached(
                markers.marker_layer, subject.model, to_scene, outline_regions, view.cut, planes
            )
        if subject.solution:
            if view.arrows:
                layers[LayerName.ARROWS] = self._arrows(subject.solution, view, to_scene, surface)
            layers |= self._flow_layers(subject.solution, view, to_scene, surface)
            if view.contours and mesh.dimension == 3:
                layers[LayerName.CONTOURS] = cached(
                    flow_lines.isosurface_layer,
                    subject,
                    view.contours,
                    quantity,
                    view.velocity,
                    scale,
                    to_scene,
                )
        light_copy = cached(low_detail, layers[LayerName.SURFACE], layers[LayerName.OUTLINE])
        box = to_scene.box_around(points)
        heights = to_scene.heights(box)
        return Picture(
            to_scene.placement, to_scene.is_flat, box, layers, surface, light_copy, heights=heights
        )

    def _scale(
        self,
        subject: Subject,
        quantity: Quantity,
        view: View,
        surface: Patch,
        values: Floats,
        to_scene: SceneTransform,
    ) -> ColourScale:
        cached = self._cached
        values, in_sight = cached(
            colouring.samples, subject, quantity, view.velocity, surface, values, to_scene.is_flat
        )
        title = quantity.title_for(subject)
        return cached(
            colouring.scale_for, title, values, in_sight, view.log, view.colour_map, view.range
        )

    def _arrows(
        self, solution: Solution, view: View, to_scene: SceneTransform, surface: Patch
    ) -> Layer:
        cached, mesh, placement = self._cached, solution.mesh, to_scene.placement
        clip_normal = None
        if mesh.dimension == 2 or view.arrows_in is ArrowPlace.VOLUME:
            sites = cached(arrows.sites_in_volume, mesh, placement, view.arrow_count)
        elif view.cut in (Cut.NONE, Cut.CELLS):
            sites = cached(arrows.sites_on_surface, surface, placement, view.arrow_count)
        else:
            planes = surfaces.cut_planes(mesh, view)
            sites = cached(arrows.sites_on_planes, mesh, placement, planes, view.arrow_count)
            if view.cut is Cut.CLIP:
                clip_normal = planes[0].normal
        return cached(
            arrows.arrow_layer,
            solution,
            sites,
            view.velocity,
            view.equal_arrows,
            to_scene,
            clip_normal,
        )

    def _flow_layers(
        self, solution: Solution, view: View, to_scene: SceneTransform, surface: Patch
    ) -> dict[LayerName, Layer]:
        cached = self._cached
        layers = {}
        if solution.mesh.dimension == 2 and (view.contours or view.flow_net):
            layers[LayerName.CONTOURS] = cached(
                flow_lines.contour_layer, solution, surface, view.contour_count, to_scene
            )
            if view.flow_net:
                layers[LayerName.FLOW_NET] = cached(
                    flow_lines.flow_net_layer, solution, view.contour_count, to_scene
                )
        if view.streamlines.are_shown:
            uncoloured = replace(view.streamlines, colour=Streamlines.colour)  # the same paths
            paths = cached(Streamlines.paths, uncoloured, solution)
            layers[LayerName.STREAMLINES] = cached(
                flow_lines.path_layer, solution, paths, to_scene, view.streamlines.colour
            )
        if view.face_fluxes:
            layers[LayerName.FACE_FLUXES] = cached(
                flow_lines.face_flux_layer, solution, surface, to_scene
            )
        return layers


def _same(a: Any, b: Any) -> bool:
    """Arrays are compared by identity, which is quick."""
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return a is b
    return a is b or a == b
