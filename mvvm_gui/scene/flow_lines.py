"""Streamlines and face fluxes."""

import math

import numpy as np

from mvvm_gui.scene.arrows import flat_arrows, solid_arrows
from mvvm_gui.scene.fine_cells import is_tiny
from mvvm_gui.scene.item_colours import outlet_colours, paler
from mvvm_gui.scene.point_layers import gathered
from mvvm_gui.scene.primitives import DARK_LINE, Layer, LegendEntry, Patch, Primitive, Swatch
from mvvm_gui.scene.scale import ColourScale
from mvvm_gui.scene.transform import SceneTransform
from solver import Paths, Solution
from solver.arrays import in_3d, lengths
from solver.facade.cases import ItemColours, StreamlineColour
from solver.facade.results import (
    dry_faces,
    flow_net_paths,
    is_dry,
    side_moments,
)

_MOST_FLUX_ARROWS = 8000


def flow_net_layer(solution: Solution, contour_count: int, to_scene: SceneTransform) -> Layer:
    paths = flow_net_paths(solution, contour_count)
    return path_layer(solution, paths, to_scene, StreamlineColour.PLAIN, ItemColours())


def path_layer(
    solution: Solution,
    paths: Paths,
    to_scene: SceneTransform,
    colour_by: StreamlineColour,
    chosen: ItemColours,
) -> Layer:
    path_of_point = paths.rows.rows
    starts = np.flatnonzero(path_of_point[:-1] == path_of_point[1:])
    local = paths.points - solution.mesh.origin
    dry = is_dry(solution, paths.cells, local)
    starts = starts[~(dry[starts] | dry[starts + 1])]
    segments = np.column_stack([starts, starts + 1])
    points = to_scene(Patch(local, paths.cells, segments, starts))
    primitives = []
    if to_scene.is_flat:  # a dark border, so that the lines read on any colour
        width = 3.6 if colour_by is StreamlineColour.DESTINATION else 3
        primitives.append(Primitive(points, segments, DARK_LINE, width=width, level=4))

    if colour_by is StreamlineColour.TIME and len(segments):
        # The slowest few paths linger for ever near still points, and would use up the scale.
        top = np.percentile(paths.travel_times, 90)
        scale = ColourScale.spanning("Travel time", np.array([0, top]), False, "plasma")
        shades = scale.shades(paths.times)
        primitives.append(Primitive(points, segments, shades=shades, scale=scale, width=2, level=5))
        return Layer(tuple(primitives), scale=scale)

    if colour_by is StreamlineColour.DESTINATION:
        colours = outlet_colours(solution.model, chosen)
        legend = []
        for title, (name, *others) in gathered(
            solution.model, dict.fromkeys(paths.ends_at)
        ).items():
            ends_here = np.isin(paths.ends_at, [name, *others])[path_of_point[starts]]
            colour = colours.get(name, "#8a929c")
            if to_scene.is_flat:  # the items' own colours are as dark as the field, and sink in it
                colour = paler(colour, 0.45)
            primitives.append(Primitive(points, segments[ends_here], colour, width=2.3, level=5))
            label = f"to {title}" if name in colours else name
            legend.append(LegendEntry(label, colour, Swatch.LINE))
        return Layer(tuple(primitives), tuple(legend))

    colour = "#ffffff" if to_scene.is_flat else "#d55e00"
    primitives.append(Primitive(points, segments, colour, width=1.6, level=5))
    return Layer(tuple(primitives))


def face_flux_layer(solution: Solution, surface: Patch, to_scene: SceneTransform) -> Layer:
    """An arrow across each face on show, as long as the mean of u·n there."""
    mesh, placement = solution.mesh, to_scene.placement
    if mesh.dimension == 2:
        faces = np.arange(mesh.face_count)
    else:
        faces = np.unique(surface.faces[surface.faces >= 0])
    if not len(faces):  # a slice: the faces of the cells that it cuts
        faces = np.unique(mesh.cell_faces.take(np.unique(surface.cells)).values)
    faces = faces[~is_tiny(mesh)[mesh.face_cells[faces, 0]] & ~dry_faces(solution)[faces]]
    faces = faces[:: max(1, math.ceil(len(faces) / _MOST_FLUX_ARROWS))]
    normal_speed, cells = side_moments(solution, 0)[faces, 0], mesh.face_cells[faces, 0]
    second_speed = side_moments(solution, 1)[faces, 0]
    differs = second_speed != normal_speed  # as at a river: such a face has an arrow for each side
    normal_speed = np.concatenate([normal_speed, second_speed[differs]])
    cells = np.concatenate([cells, mesh.face_cells[faces[differs], 1]])
    faces = np.concatenate([faces, faces[differs]])
    # Such arrows lie in their own cells, half a length along the normal, and the others astride.
    offsets = np.concatenate([np.where(differs, -0.5, 0.0), np.full(differs.sum(), 0.5)])
    if not normal_speed.any():
        return Layer()
    size = (mesh.cell_measures[cells] * np.prod(placement.scale)) ** (1 / mesh.dimension)
    direction = in_3d(mesh.face_normals[faces] / placement.scale)
    top_speed = np.percentile(np.abs(normal_speed[normal_speed != 0]), 95)
    share = np.clip(normal_speed / top_speed, -1, 1)
    vectors = direction * (0.6 * share * size / lengths(direction))[:, None]
    centres = to_scene(Patch(mesh.geometry.face_centroids[faces], cells, faces[:, None], faces))
    centres = centres + (offsets * np.sign(share))[:, None] * vectors
    if to_scene.is_flat:
        return Layer(flat_arrows(centres, vectors, fill="#ff9d4d"))
    return Layer(solid_arrows(centres, vectors))
