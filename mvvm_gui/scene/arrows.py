"""Velocity arrows: white with a dark outline, so they read on any colour."""

from dataclasses import replace
from functools import partial

import numpy as np

from mvvm_gui.scene.arrow_scale import ArrowScale
from mvvm_gui.scene.arrow_sites import Sites
from mvvm_gui.scene.primitives import Layer, LegendEntry, Patch, Primitive, Swatch
from mvvm_gui.scene.scale import short_number
from mvvm_gui.scene.transform import SceneTransform
from solver import Solution
from solver.arrays import Floats, Ints, lengths
from solver.facade.cases import View
from solver.facade.meshes import tangents
from solver.facade.results import VelocityKind, difference_sampler, velocity_sampler

FILL, OUTLINE = "#ffffff", "#1a1a1a"
_TOO_FAST = "#ff8f8f"
# As shares of an arrow's build:
_HEAD_LENGTH, _HEAD_RADIUS, _SHAFT_RADIUS = 0.4, 0.17, 0.05
_STOUTEST = 2.3  # the build, in lengths, at which an arrow is little but its head
_OUTLINE_WIDTH = 1.7  # pixels, half of which lie under the fill
_SPECK = 0.07  # of the longest arrow: a shorter one gets a dot
_DOT_WIDTH = 2.0  # pixels
_SOLID_OUTLINE = 0.035  # as a share of the build
_SHAPE_TRIANGLES = np.array([[0, 1, 5], [0, 5, 6], [2, 3, 4]])
_IN_FRONT = 150  # a level that brings an arrow towards the eye by more than its length
_ROUND = 8  # sides of a solid arrow


def velocities(
    solution: Solution, less: Solution | None, sites: Sites, kind: VelocityKind
) -> Floats:
    """(sites, dim): the solution's, or its difference from another's where both have one."""
    sample = velocity_sampler(solution, kind)
    if less is not None:
        sample = difference_sampler(sample, solution.mesh, velocity_sampler(less, kind), less.mesh)
    return np.nan_to_num(sample(sites.cells, sites.points))


def scale_for(title: str, sites: Sites, velocity: Floats, view: View) -> ArrowScale | None:
    room = view.arrow_length * sites.spacing
    scale = ArrowScale.spanning(title, lengths(velocity), 0.92 * room)
    return replace(scale, longest=0.75 * room) if scale and view.equal_arrows else scale


def _instances(template: Ints, points_each: int, count: int) -> Ints:
    return (template + points_each * np.arange(count)[:, None, None]).reshape(-1, template.shape[1])


def _builds(sizes: Floats, longest: float) -> Floats:
    """The lengths that heads and shafts are in proportion to.

    Short arrows are stouter, or they would be thinner than a pixel.
    """
    return np.asarray(np.clip(np.sqrt(sizes * longest), sizes, _STOUTEST * sizes))


def outlines(sizes: Floats, longest: float) -> Floats:
    """(arrows, 7, 2): along each from its middle, and across it."""
    builds, tip = _builds(sizes, longest), sizes / 2
    neck, shaft, head = tip - _HEAD_LENGTH * builds, _SHAFT_RADIUS * builds, _HEAD_RADIUS * builds
    along = [-tip, neck, neck, tip, neck, neck, -tip]
    across = [-shaft, -shaft, -head, np.zeros_like(tip), head, shaft, shaft]
    return np.transpose([along, across])


def flat_arrows(
    centres: Floats, vectors: Floats, fill: str = FILL, longest: float = 0.0
) -> tuple[Primitive, ...]:
    """In the plane z = 0. Those shorter than `longest` are stouter."""
    size = lengths(vectors)
    centres, vectors, size = centres[size > 0], vectors[size > 0], size[size > 0]
    units = vectors / size[:, None]
    axes = np.stack([units, np.cross([0, 0, 1.0], units)], axis=1)
    points = (centres[:, None] + outlines(size, longest) @ axes).reshape(-1, 3)
    ring = np.column_stack([np.arange(7), np.roll(np.arange(7), -1)])
    # The outline lies under the fill, all of which it would hide on a short arrow.
    primitives = (
        Primitive(points, _instances(_SHAPE_TRIANGLES, 7, len(size)), fill, level=7),
        Primitive(points, _instances(ring, 7, len(size)), OUTLINE, width=_OUTLINE_WIDTH, level=6),
    )
    return primitives + _dots(centres[size < _SPECK * longest], fill)


def _dots(centres: Floats, fill: str) -> tuple[Primitive, ...]:
    """For arrows too short to have any fill in sight."""
    if not len(centres):
        return ()
    each = np.arange(len(centres))[:, None]
    return (
        Primitive(centres, each, fill, width=_DOT_WIDTH, level=7),
        Primitive(centres, each, OUTLINE, width=_DOT_WIDTH + _OUTLINE_WIDTH, level=6),
    )


def solid_arrows(
    centres: Floats, vectors: Floats, fill: str = FILL, longest: float = 0.0
) -> tuple[Primitive, ...]:
    size = lengths(vectors)
    centres, vectors, size = centres[size > 0], vectors[size > 0], size[size > 0]
    units = vectors / size[:, None]
    across = tangents(units, np.eye(3)[np.abs(units).argmin(axis=1)])
    axes = np.concatenate([units[:, None], across], axis=1)
    angles = 2 * np.pi * np.arange(_ROUND) / _ROUND
    here = np.arange(4 * _ROUND)
    beside = here - here % _ROUND + (here + 1) % _ROUND
    triangles = np.concatenate(
        [
            np.column_stack([here, beside, beside + _ROUND]),
            np.column_stack([here, beside + _ROUND, here + _ROUND]),
        ]
    )

    # From the middle of the tail, round the shaft and the head, to the tip.
    profiles = outlines(size, longest)[:, [6, 6, 5, 4, 3]]
    profiles[:, 0, 1] = 0
    outwards = np.array([[-1, 0], [-1, 1], [-1, 1], [-1, 1.6], [2.5, 0]])
    grown = profiles + _SOLID_OUTLINE * _builds(size, longest)[:, None, None] * outwards

    def turned(profiles: Floats) -> Floats:
        along, radius = profiles[..., :1], profiles[..., 1:]
        rings = np.broadcast_arrays(along, radius * np.cos(angles), radius * np.sin(angles))
        own = np.stack(rings, axis=-1).reshape(len(size), 5 * _ROUND, 3)
        return np.asarray(centres[:, None] + own @ axes).reshape(-1, 3)

    simplices = _instances(triangles, 5 * _ROUND, len(centres))
    outline = Primitive(turned(grown), simplices, OUTLINE, back_only=True)
    return Primitive(turned(profiles), simplices, fill), outline


def arrow_layer(
    sites: Sites,
    velocity: Floats,
    scale: ArrowScale,
    equal: bool,
    to_scene: SceneTransform,
    clip_normal: tuple[float, ...] | None,
) -> Layer:
    speeds = lengths(velocity)
    is_moving = speeds > 1e-12 * scale.top_speed
    sizes = scale.longest * is_moving if equal else scale.lengths(speeds)
    directions = to_scene.placement.directions(sites.points, velocity)
    vectors = directions * (sizes / np.maximum(lengths(directions), 1e-300))[:, None]
    centres, vectors = _placed(sites, vectors, to_scene, clip_normal)
    shapes = partial(flat_arrows if to_scene.is_flat else solid_arrows, longest=scale.longest)
    if equal:
        return Layer(shapes(centres, vectors))
    is_too_fast = speeds > 1.01 * scale.top_speed
    if not is_too_fast.any():
        return Layer(shapes(centres, vectors), arrow_scale=scale)
    primitives = (
        *shapes(centres[~is_too_fast], vectors[~is_too_fast]),
        *shapes(centres[is_too_fast], vectors[is_too_fast], _TOO_FAST),
    )
    key = LegendEntry(
        f"arrows over {short_number(scale.top_speed)}, cut short", _TOO_FAST, Swatch.LINE
    )
    return Layer(primitives, (key,), arrow_scale=scale)


def in_front(layer: Layer, level: float = _IN_FRONT) -> Layer:
    """For arrows on a lone slice, which would hide the half of each that points away."""
    return replace(layer, primitives=tuple(replace(each, level=level) for each in layer.primitives))


def _placed(
    sites: Sites, vectors: Floats, to_scene: SceneTransform, clip_normal: tuple[float, ...] | None
) -> tuple[Floats, Floats]:
    """The arrows' centres and vectors in the scene, clear of the surface that they stand on."""
    points, cells, placement = sites.points, sites.cells, to_scene.placement

    def in_scene(local: Floats) -> Floats:
        return to_scene(Patch(local, cells, cells[:, None], cells))

    centres = in_scene(points)
    if to_scene.lifted_by is not None:  # lay them along the slope
        ahead = points + 0.01 * vectors[:, :2] / placement.scale
        size = lengths(vectors)[:, None]
        vectors[:, 2] = 100 * (in_scene(ahead) - centres)[:, 2]
        vectors *= size / np.maximum(lengths(vectors), 1e-300)[:, None]
        centres[:, 2] += 0.2 * size[:, 0]
    if clip_normal is not None:
        normal = np.divide(clip_normal, placement.scale)
        normal /= lengths(normal)
        centres += normal * (np.abs(vectors @ normal) / 2 + 0.12 * lengths(vectors))[:, None]
    return centres, vectors
