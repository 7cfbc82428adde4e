"""Pictures of two solutions: side by side on the same scales."""

from dataclasses import replace

import numpy as np

from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.drawing import Scales
from mvvm_gui.scene.item_colours import carried_over
from mvvm_gui.scene.placement import Placement, drawn_bounds
from mvvm_gui.scene.primitives import Layer, LayerName, Picture
from solver.facade.cases import View
from solver.facade.results import Subject, mean_pressures

_SMALLEST_SHARE = 0.2  # of a frame round both meshes, below which one would be hard to read


def side_by_side(
    builders: tuple[PictureBuilder, PictureBuilder],
    kept: Subject,
    current: Subject,
    view: View,
    scales: Scales | None = None,
) -> tuple[Picture, Picture]:
    """A builder for each, and their pictures, in that order. The last has the legend of both.

    `scales` take the place of the current one's own.
    """
    left, right = builders
    kept_view = view
    if kept.model and current.model:
        colours = carried_over(view.item_colours, current.model.problem, kept.model.problem)
        kept_view = replace(view, item_colours=colours)
    kept_placement, placement = _placements(kept, current, view)
    own = scales or right.scales(current, view, placement)
    others = left.scales(kept, kept_view, kept_placement)
    shared = own.joined(others)
    # A flow net makes squares only with the contours of its own solution.
    kept_scales = replace(shared, levels=others.levels) if view.flow_net else shared
    old = left.build(kept, kept_view, kept_placement, kept_scales)
    new = right.build(current, view, placement, shared)
    if old.heights and new.heights:
        old, new = _as_tall_as(old, new), _as_tall_as(new, old)
    keys = {LayerName.KEPT_LEGEND: Layer(legend=tuple(old.legend))}
    return old, replace(new, layers={**new.layers, **keys})


def _placements(kept: Subject, current: Subject, view: View) -> list[Placement]:
    """With one box in the scene, so that a camera that fits either shows both whole.

    They share their coordinates too, unless the meshes are far apart or of very different sizes.
    """
    corners = np.concatenate([drawn_bounds(kept), drawn_bounds(current)])
    both = np.array([corners.min(axis=0), corners.max(axis=0)])
    frame = Placement.around(both, current.mesh.origin, view.exaggeration)
    own = [Placement.of(subject, view.exaggeration) for subject in (kept, current)]
    if all(frame.scale[0] >= _SMALLEST_SHARE * each.scale[0] for each in own):
        placements = [replace(frame, relief=each.relief) for each in own]
    else:
        size = np.max([np.multiply(each.size, each.scale) for each in own], axis=0)
        placements = [replace(each, size=tuple((size / each.scale).tolist())) for each in own]
    if view.lift and kept.solution and current.solution:
        means = np.concatenate([mean_pressures(kept.solution), mean_pressures(current.solution)])
        pressures = float(means.min()), float(means.max())
        placements = [replace(each, pressures=pressures) for each in placements]
    return placements


def _as_tall_as(lifted: Picture, other: Picture) -> Picture:
    """With room in its box for the other's surface."""
    assert lifted.heights and other.heights
    box = np.array([np.minimum(lifted.box, other.box)[0], np.maximum(lifted.box, other.box)[1]])
    heights = *lifted.heights, *other.heights
    return replace(lifted, box=box, heights=(min(heights), max(heights)))
