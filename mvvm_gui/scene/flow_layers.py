"""The layers that show where water goes: flow nets, streamlines, capture zones and face fluxes."""

from dataclasses import replace

from mvvm_gui.scene import flow_lines, zones
from mvvm_gui.scene.primitives import Layer, LayerName, Patch
from mvvm_gui.scene.step_cache import StepCache
from mvvm_gui.scene.transform import SceneTransform
from solver import Solution
from solver.facade.cases import Streamlines, View
from solver.facade.results import find_zones


def flow_layers(
    cached: StepCache, solution: Solution, view: View, to_scene: SceneTransform, surface: Patch
) -> dict[LayerName, Layer]:
    layers = {}
    if solution.mesh.dimension == 2 and view.flow_net:
        layers[LayerName.FLOW_NET] = cached(
            flow_lines.flow_net_layer, solution, view.contour_count, to_scene
        )
    if view.streamlines.are_shown:
        uncoloured = replace(view.streamlines, colour=Streamlines.colour)  # the same paths
        paths = cached(Streamlines.paths, uncoloured, solution)
        layers[LayerName.STREAMLINES] = cached(
            flow_lines.path_layer,
            solution,
            paths,
            to_scene,
            view.streamlines.colour,
            view.item_colours,
        )
    if view.capture_times:
        found = cached(find_zones, solution, view.capture_times)
        layers[LayerName.CAPTURE_ZONES] = cached(
            zones.zone_layer, solution, found, to_scene, view.item_colours
        )
    if view.face_fluxes:
        layers[LayerName.FACE_FLUXES] = cached(
            flow_lines.face_flux_layer, solution, surface, to_scene
        )
    return layers
