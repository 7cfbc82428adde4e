"""The steps from a subject and a view to the layers of one picture."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mvvm_gui.scene import (
    arrow_sites,
    arrows,
    colouring,
    contours,
    fault_lines,
    filtering,
    markers,
    surfaces,
    water_table,
)
from mvvm_gui.scene.arrow_scale import ArrowScale
from mvvm_gui.scene.contrast import contrasting
from mvvm_gui.scene.cutting import subdivided
from mvvm_gui.scene.decimation import low_detail
from mvvm_gui.scene.flow_layers import flow_layers
from mvvm_gui.scene.primitives import Layer, LayerName, LegendEntry, Patch, Picture, Primitive
from mvvm_gui.scene.scale import ColourScale
from mvvm_gui.scene.sight import Sight
from mvvm_gui.scene.step_cache import StepCache
from mvvm_gui.scene.transform import SceneTransform
from solver import Solution
from solver.arrays import Bools, Floats
from solver.facade.cases import ArrowPlace, CellFilter, Cut, View
from solver.facade.meshes import is_grid
from solver.facade.problems import Model
from solver.facade.results import (
    PERMEABILITY,
    Categories,
    Quantity,
    Sampler,
    Subject,
    contour_levels,
    difference_quantity,
    shown_quantity,
    wet_only,
)

_ROUGH_DEGREE = 16  # for a difference, which jumps at the faces of another mesh
_OVER_FOLDS = 30  # a level that brings arrows out of a grid's uneven surface


@dataclass(frozen=True)
class Scales:
    """What pictures that are compared must share."""

    colours: ColourScale | None  # None for classes
    arrows: ArrowScale | None
    levels: tuple[float, ...]  # of the contours

    def joined(self, other: Scales) -> Scales:
        colours, arrows = self.colours, self.arrows or other.arrows
        if colours and other.colours:
            colours = colours.joined(other.colours)
        if arrows and other.arrows:
            arrows = arrows.joined(other.arrows)
        return Scales(colours, arrows, self.levels or other.levels)


class Drawing:
    """Each of its steps goes through the cache. With a `baseline`, it draws the difference."""

    def __init__(
        self,
        cached: StepCache,
        subject: Subject,
        view: View,
        to_scene: SceneTransform,
        baseline: Subject | None,
    ) -> None:
        self._cached, self._subject, self._view = cached, subject, view
        self._to_scene, self._baseline = to_scene, baseline
        mesh = subject.mesh
        quantity = shown_quantity(subject, view.colour, baseline)
        if quantity is PERMEABILITY and view.colour != quantity.word:  # it only stands in
            is_wide = cached(colouring.spans_decades, subject, quantity.word)
            self._view = view = replace(view, log=is_wide, range=None)
        degree = quantity.degree_for(subject)
        if baseline is not None:
            degree = max(degree, quantity.degree_for(baseline))
            if baseline.mesh is not mesh:
                degree = _ROUGH_DEGREE
            quantity = cached(difference_quantity, quantity, baseline, view.log)
        self._quantity = quantity
        self._categories = quantity.values if isinstance(quantity.values, Categories) else None
        self._planes = surfaces.cut_planes(mesh, view)
        self._cutaway = cached(surfaces.Cutaway, view.cut, self._planes, self._passing_cells())
        self._ground, self._edges, self._divisions = cached(
            surfaces.smooth_surface, mesh, self._cutaway, degree
        )
        self._surface = self._ground  # the part that is painted
        self._water: water_table.Water | None = None
        if (solution := subject.solution) and solution.model.can_dry:
            self._water = cached(water_table.water_on, solution, self._ground, self._cutaway)
        self._hides_dry = self._water is not None and quantity.needs_water
        if self._water and self._hides_dry:
            self._surface = self._water.wet
        if self._categories and self._categories.splits_cells:
            self._surface = cached(surfaces.unshared, self._surface)
        self._points = cached(SceneTransform.__call__, to_scene, self._surface)
        self._ground_points = self._points
        if self._hides_dry:
            self._ground_points = cached(SceneTransform.__call__, to_scene, self._ground, use="all")
        self._box = to_scene.box_around(self._ground_points)
        self._sample: Sampler | None = None
        if quantity.is_numeric:
            self._sample = cached(Quantity.sampler, quantity, subject, view.velocity)

    def _passing_cells(self) -> Bools | None:
        cached, subject, view = self._cached, self._subject, self._view
        if subject.mesh.dimension == 2 or view.filter == CellFilter():
            return None
        word = view.filter.value
        values = cached(filtering.cell_values, subject, word, view.velocity) if word else None
        return cached(filtering.passing_cells, subject, view.filter, values)

    def _barriers_left_to_faults(self, model: Model) -> frozenset[str]:
        """They come and go with the faults, wherever the view has a say about those."""
        if self._view.faults is None and not is_grid(model.mesh):
            return frozenset()
        return fault_lines.barriers_on_faults(model)

    def scales(self) -> Scales:
        colours = self._colour_scale() if self._sample else None
        return Scales(colours, self.arrow_scale(), self.levels())

    def arrow_scale(self) -> ArrowScale | None:
        if (solution := self._subject.solution) is None or not self._view.arrows:
            return None
        title = "Speed" if self._baseline is None else "Velocity difference"
        return arrows.scale_for(title, *self._arrow_samples(solution), self._view)

    def levels(self) -> tuple[float, ...]:
        solution, view = self._subject.solution, self._view
        if solution is None:
            return ()
        levels: tuple[float, ...] = ()
        is_flow_net = view.flow_net and solution.mesh.dimension == 2
        if view.contour_values and not is_flow_net:  # a flow net needs equal drops
            levels = tuple(sorted(set(view.contour_values)))
        elif view.contours or is_flow_net:
            levels = tuple(contour_levels(solution, view.contour_count).tolist())
        return levels

    def picture(self, scales: Scales) -> Picture:
        cached, subject, view, to_scene = self._cached, self._subject, self._view, self._to_scene
        layers = {}
        layers[LayerName.SURFACE], scale = self._surface_layer(scales.colours)
        if self._water:
            painted = layers[LayerName.SURFACE] if self._hides_dry else None
            layers |= water_table.water_layers(cached, self._water, to_scene, painted, view.opacity)
        if self._hides_dry and not to_scene.is_flat:
            layers[LayerName.GROUND] = cached(water_table.unseen, self._ground_points, self._ground)
        creases = cached(surfaces.silhouette, subject.mesh)
        layers[LayerName.OUTLINE] = cached(
            surfaces.outline_layer, subject.mesh, creases, to_scene, self._cutaway
        )
        if view.edges:
            lines = cached(subdivided, self._edges, self._divisions)
            edges = cached(surfaces.edge_lines, subject.mesh, lines, to_scene, view.opacity)
            layers[LayerName.EDGES] = self._on_field(edges, lines, scale, LayerName.EDGES)
        if view.markers and subject.model:
            outline_regions = not (self._categories and self._categories.shows_regions)
            layers[LayerName.MARKERS] = cached(
                markers.marker_layer,
                subject.model,
                to_scene,
                outline_regions,
                self._cutaway,
                view.item_colours,
                self._barriers_left_to_faults(subject.model),
            )
        if fault_lines.shows_faults(subject.mesh, view):
            layers[LayerName.FAULT_LINES] = cached(
                fault_lines.fault_layer,
                subject.mesh,
                subject.model,
                to_scene,
                self._cutaway,
                view.opacity < 1,
            )
        if solution := subject.solution:
            if view.arrows and scales.arrows:
                layers[LayerName.ARROWS] = self._arrow_layer(solution, scales.arrows)
            if scales.levels:
                layers |= self._contour_layers(solution, scales.levels, scale)
            layers |= flow_layers(cached, solution, view, to_scene, self._surface)
        light_copy = cached(low_detail, layers[LayerName.SURFACE], layers[LayerName.OUTLINE])
        return Picture(
            to_scene.placement,
            to_scene.is_flat,
            self._box,
            layers,
            self._ground if self._hides_dry else self._surface,
            light_copy,
            heights=to_scene.heights(self._box),
            shown_cells=self._cutaway.shown,
        )

    @property
    def is_numeric(self) -> bool:
        return self._sample is not None

    def colour_samples(self) -> tuple[Floats, Floats]:
        """Of a numeric quantity: all its values, and those that a scale should span."""
        cached, sample = self._cached, self._sample
        assert sample is not None
        return cached(
            colouring.samples,
            self._subject,
            self._quantity,
            sample,
            self._surface,
            cached(colouring.values_on, sample, self._surface),
            self._to_scene.is_flat,
        )

    def _colour_scale(self) -> ColourScale:
        return self.colour_scale_for(*self.colour_samples())

    def colour_scale_for(self, values: Floats, in_sight: Floats) -> ColourScale:
        cached, view = self._cached, self._view
        title = self._quantity.title_for(self._subject)
        if self._baseline is not None and not view.log:
            return cached(colouring.signed_scale, title, values, in_sight)
        return cached(
            colouring.scale_for, title, values, in_sight, view.log, view.colour_map, view.range
        )

    def _surface_layer(self, scale: ColourScale | None) -> tuple[Layer, ColourScale]:
        cached, surface, view = self._cached, self._surface, self._view
        legend: tuple[LegendEntry, ...] = ()
        if self._categories:
            values, scale, legend = cached(
                colouring.class_colours, self._subject, self._categories, surface, view.item_colours
            )
        else:
            assert self._sample is not None
            values = cached(colouring.values_on, self._sample, surface)
            if scale is None or not scale.is_of(self._quantity.title_for(self._subject)):
                scale = self._colour_scale()  # the other picture shows something else
        layer = cached(
            colouring.painted_layer, self._points, surface, values, scale, view.opacity, legend
        )
        return layer, scale

    def _on_field(self, dark: Primitive, lines: Patch, scale: ColourScale, name: str) -> Layer:
        opacity, sample = self._view.opacity, self._sample
        if sample and self._hides_dry:
            sample = self._cached(wet_only, self._subject.solution, sample)
        return self._cached(contrasting, dark, lines, sample, scale, opacity, use=name)

    def _arrow_sites(self) -> arrow_sites.Sites:
        cached, mesh, view, to_scene = self._cached, self._subject.mesh, self._view, self._to_scene
        sight = Sight.of(view.camera, self._box, to_scene.is_flat)
        common = mesh, to_scene.placement, view.arrow_count, sight
        if sight and to_scene.lifted_by:
            return cached(arrow_sites.sites_when_lifted, *common, self._surface, self._points)
        if mesh.dimension == 2 or view.arrows_in is ArrowPlace.VOLUME:
            return cached(arrow_sites.sites_in_volume, *common)
        is_filtered = self._cutaway.shown is not None
        if view.cut in (Cut.NONE, Cut.CELLS) or (view.cut is Cut.CLIP and is_filtered):
            surface = self._surface
            if is_grid(mesh):  # nearly all of what is left faces the eye
                surface = cached(arrow_sites.without_underside, mesh, surface)
                common = mesh, to_scene.placement, view.arrow_count // 2, sight
            return cached(arrow_sites.sites_on_surface, *common, surface)
        return cached(arrow_sites.sites_on_planes, *common, self._planes)

    def _arrow_samples(self, solution: Solution) -> tuple[arrow_sites.Sites, Floats]:
        sites = self._arrow_sites()
        if self._cutaway.shown is not None:
            sites = self._cached(arrow_sites.sites_in, self._cutaway.shown, sites)
        if self._water:
            sites = self._cached(arrow_sites.wet_sites, solution, sites)
        less = self._baseline.solution if self._baseline else None
        return sites, self._cached(arrows.velocities, solution, less, sites, self._view.velocity)

    def _arrow_layer(self, solution: Solution, scale: ArrowScale) -> Layer:
        view = self._view
        stands_on = view.cut if view.arrows_in is ArrowPlace.SURFACE else Cut.NONE
        layer = self._cached(
            arrows.arrow_layer,
            *self._arrow_samples(solution),
            scale,
            view.equal_arrows,
            self._to_scene,
            self._planes[0].normal
            if stands_on is Cut.CLIP and self._cutaway.shown is None
            else None,
        )
        if stands_on is Cut.SLICE:
            return self._cached(arrows.in_front, layer)
        if view.arrows_in is ArrowPlace.SURFACE and is_grid(self._subject.mesh):
            return self._cached(arrows.in_front, layer, _OVER_FOLDS)
        return layer

    def _contour_layers(
        self, solution: Solution, levels: tuple[float, ...], scale: ColourScale
    ) -> dict[LayerName, Layer]:
        """Lines on the surface; in a solid also the sheets, unless a slice is all that shows."""
        cached, view, to_scene = self._cached, self._view, self._to_scene
        surface = self._water.wet if self._water else self._surface
        lines = cached(contours.pressure_contours, solution, surface, levels)
        dark = cached(contours.contour_lines, lines, to_scene)
        on_field = self._on_field(dark, lines, scale, LayerName.CONTOURS)
        layers = {LayerName.CONTOURS: cached(contours.with_levels, on_field, levels)}
        drawn = [surface]
        if solution.mesh.dimension == 3 and view.cut is not Cut.SLICE:
            whole = cached(contours.isosurfaces, solution, levels)
            drawn.append(whole)
            sheets = cached(surfaces.left_by_cut, solution.mesh, whole, self._cutaway)
            layers[LayerName.ISOSURFACES] = cached(
                contours.isosurface_layer,
                sheets,
                self._sample,
                scale,
                view.isosurface_opacity,
                to_scene,
            )
        are_chosen = set(levels) == set(view.contour_values)
        if are_chosen and (warning := cached(contours.missed_levels, solution, levels, *drawn)):
            layers[LayerName.CONTOURS] = replace(layers[LayerName.CONTOURS], warning=warning)
        return layers
