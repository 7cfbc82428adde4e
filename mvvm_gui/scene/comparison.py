"""Pictures of two solutions: side by side on the same scales."""

from dataclasses import replace

from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.item_colours import carried_over
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import Layer, LayerName, Picture
from solver.facade.cases import View
from solver.facade.results import Subject


def side_by_side(
    builders: tuple[PictureBuilder, PictureBuilder], kept: Subject, current: Subject, view: View
) -> tuple[Picture, Picture]:
    """A builder for each, and their pictures, in that order. The last has the legend of both."""
    left, right = builders
    kept_view = view
    if kept.model and current.model:
        colours = carried_over(view.item_colours, current.model.problem, kept.model.problem)
        kept_view = replace(view, item_colours=colours)
    placement = Placement.around(current.mesh.bounds, current.mesh.origin, view.exaggeration)
    own, others = right.scales(current, view, placement), left.scales(kept, kept_view, placement)
    shared = own.joined(others)
    # A flow net makes squares only with the contours of its own solution.
    kept_scales = replace(shared, levels=others.levels) if view.flow_net else shared
    old = left.build(kept, kept_view, placement, kept_scales)
    new = right.build(current, view, placement, shared)
    keys = {LayerName.KEPT_LEGEND: Layer(legend=tuple(old.legend))}
    return old, replace(new, layers={**new.layers, **keys})
