"""Velocity arrows, evenly spread: white with a dark outline, so they read on any colour."""

import numpy as np

from mvvm_gui.scene.fine_cells import is_tiny
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import Layer, Patch, Primitive
from mvvm_gui.scene.surfaces import Plane
from mvvm_gui.scene.transform import SceneTransform
from solver import Mesh, Solution
from solver.arrays import Floats, Ints, in_3d, lengths
from solver.facade.meshes import area_vectors, tangents
from solver.facade.results import VelocityKind, velocity_sampler

_FILL, _OUTLINE = "#ffffff", "#1a1a1a"
# Along the arrow and across it, for unit length.
_SHAPE = np.array(
    [
        [-0.5, -0.055],
        [0.1, -0.055],
        [0.1, -0.18],
        [0.5, 0],
        [0.1, 0.18],
        [0.1, 0.055],
        [-0.5, 0.055],
    ]
)
_SHAPE_TRIANGLES = np.array([[0, 1, 5], [0, 5, 6], [2, 3, 4]])
_ROUND = 8  # sides of a solid arrow

Sites = tuple[Floats, Ints, float]  # points relative to the origin, their cells, their spacing


def _lattice(size: Floats, spacing: float) -> Floats:
    """Points centred in a box about zero; in a plane, every other row is staggered."""
    counts = np.maximum(1, np.round(size / spacing)).astype(int)
    index = np.indices(tuple(counts)).reshape(len(size), -1).T + 0.5
    if len(size) == 2 and counts.min() > 1:
        index[:, 0] += 0.5 * (index[:, 1] // 1 % 2)
        index = index[index[:, 0] < counts[0]]
    return np.asarray((index / counts - 0.5) * size)


def _spacing(size: Floats, measure: float, count: int) -> float:
    """Such that about `count` points fall in the domain, however thin its box is."""
    wanted = count * min(size.prod() / measure, 100)
    size = np.sort(size)
    while len(size) > 1 and (size.prod() / wanted) ** (1 / len(size)) > size[0]:
        size = size[1:]
    return float((size.prod() / wanted) ** (1 / len(size)))


def _located(mesh: Mesh, placement: Placement, scene: Floats, spacing: float) -> Sites:
    points = placement.to_local(scene)
    cells = mesh.locator.cells_at(points)
    return points[cells >= 0], cells[cells >= 0], spacing


def sites_in_volume(mesh: Mesh, placement: Placement, count: int) -> Sites:
    size = np.multiply(placement.size, placement.scale)
    spacing = _spacing(size, mesh.cell_measures.sum() * np.prod(placement.scale), count)
    return _located(mesh, placement, _lattice(size, spacing), spacing)


def sites_on_planes(
    mesh: Mesh, placement: Placement, planes: tuple[Plane, ...], count: int
) -> Sites:
    corners = placement.box[np.indices((2, 2, 2)).reshape(3, -1).T, np.arange(3)]
    frames = []
    for plane in planes:
        normal = np.divide(plane.normal, placement.scale)
        foot = normal * (plane.level - np.dot(plane.normal, placement.centre)) / (normal @ normal)
        normal /= lengths(normal)
        axes = tangents(normal[None], np.eye(3)[[np.abs(normal).argmin()]])[0]
        frames.append((foot, axes, np.ptp(corners @ axes.T, axis=0)))
    spacing = max(_spacing(size, size.prod(), count // len(planes)) for _, _, size in frames)
    scene = np.concatenate([foot + _lattice(size, spacing) @ axes for foot, axes, size in frames])
    return _located(mesh, placement, scene, spacing)


def sites_on_surface(surface: Patch, placement: Placement, count: int) -> Sites:
    """Of many points strewn over the surface, the most central one in each cube of a grid."""
    corners = placement.to_scene(surface.points)[surface.simplices]
    areas = lengths(area_vectors(corners))
    if not areas.sum() > 0:
        return surface.points[:0], surface.cells[:0], 1.0
    spacing = float(np.sqrt(areas.sum() / (2 * count)))
    rng = np.random.default_rng(0)
    triangle = rng.choice(len(areas), 200 * count, p=areas / areas.sum())
    scene = np.einsum("nc,ncd->nd", rng.dirichlet(np.ones(3), len(triangle)), corners[triangle])
    size = placement.box[1] - placement.box[0]
    scaled = (scene / size + 0.5).clip(0, 1 - 1e-9) * np.maximum(1, np.round(size / spacing))
    order = np.argsort(lengths(scaled % 1 - 0.5))
    best = order[np.unique(scaled[order].astype(int), axis=0, return_index=True)[1]]
    return (
        placement.to_local(scene[best]),
        surface.cells[surface.simplices[triangle[best], 0]],
        spacing,
    )


def arrow_vectors(velocity: Floats, placement: Placement, spacing: float, equal: bool) -> Floats:
    """In scene units. Length follows speed, up to that of the fastest twentieth."""
    speed = lengths(velocity)
    direction = in_3d(velocity * placement.scale)
    if not speed.any():
        return direction
    top = np.percentile(speed[speed > 0], 95)
    is_moving = speed > 1e-12 * top
    size = np.where(is_moving, 0.75, 0.0) if equal else np.minimum(speed / top, 1) * 0.92
    return direction * (spacing * size / np.maximum(lengths(direction), 1e-300))[:, None]


def _instances(template: Ints, points_each: int, count: int) -> Ints:
    return (template + points_each * np.arange(count)[:, None, None]).reshape(-1, template.shape[1])


def flat_arrows(centres: Floats, vectors: Floats, fill: str = _FILL) -> tuple[Primitive, ...]:
    """In the plane z = 0."""
    has_length = lengths(vectors) > 0
    centres, vectors = centres[has_length], vectors[has_length]
    across = np.cross([0, 0, 1.0], vectors)
    points = (centres[:, None] + _SHAPE @ np.stack([vectors, across], axis=1)).reshape(-1, 3)
    ring = np.column_stack([np.arange(7), np.roll(np.arange(7), -1)])
    return (
        Primitive(points, _instances(_SHAPE_TRIANGLES, 7, len(centres)), fill, level=6),
        Primitive(points, _instances(ring, 7, len(centres)), _OUTLINE, width=0.8, level=7),
    )


def solid_arrows(centres: Floats, vectors: Floats) -> tuple[Primitive, ...]:
    size = lengths(vectors)
    centres, vectors, size = centres[size > 0], vectors[size > 0], size[size > 0]
    units = vectors / size[:, None]
    across = tangents(units, np.eye(3)[np.abs(units).argmin(axis=1)]) * size[:, None, None]
    axes = np.concatenate([vectors[:, None], across], axis=1)
    angles = 2 * np.pi * np.arange(_ROUND) / _ROUND
    here = np.arange(4 * _ROUND)
    beside = here - here % _ROUND + (here + 1) % _ROUND
    triangles = np.concatenate(
        [
            np.column_stack([here, beside, beside + _ROUND]),
            np.column_stack([here, beside + _ROUND, here + _ROUND]),
        ]
    )

    def body(grow: float) -> Floats:
        along = np.array([-0.5 - grow, -0.5 - grow, 0.1 - grow, 0.1 - grow, 0.5 + 2.5 * grow])
        radius = np.array([0, 0.05 + grow, 0.05 + grow, 0.16 + 1.6 * grow, 0])[:, None]
        template = np.stack(
            np.broadcast_arrays(along[:, None], radius * np.cos(angles), radius * np.sin(angles)),
            -1,
        )
        return np.asarray(centres[:, None] + template.reshape(-1, 3) @ axes).reshape(-1, 3)

    simplices = _instances(triangles, 5 * _ROUND, len(centres))
    outline = Primitive(body(0.03), simplices, _OUTLINE, back_only=True)
    return Primitive(body(0), simplices, _FILL), outline


def arrow_layer(
    solution: Solution,
    sites: Sites,
    kind: VelocityKind,
    equal: bool,
    to_scene: SceneTransform,
    clip_normal: tuple[float, ...] | None,
) -> Layer:
    points, cells, spacing = sites
    placement = to_scene.placement
    # The speed at a bore or a tip says nothing of the flow over the length of an arrow.
    is_typical = ~is_tiny(solution.mesh)[cells]
    points, cells = points[is_typical], cells[is_typical]

    def in_scene(local: Floats) -> Floats:
        return to_scene(Patch(local, cells, cells[:, None], cells))

    velocity = velocity_sampler(solution, kind)(cells, points)
    vectors = arrow_vectors(velocity, placement, spacing, equal)
    centres = in_scene(points)
    if to_scene.is_flat:
        return Layer(flat_arrows(centres, vectors))
    if to_scene.lifted_by is not None:  # lay them along the slope
        ahead = points + 0.01 * vectors[:, :2] / placement.scale
        size = lengths(vectors)[:, None]
        vectors[:, 2] = 100 * (in_scene(ahead) - centres)[:, 2]
        vectors *= size / np.maximum(lengths(vectors), 1e-300)[:, None]
        centres[:, 2] += 0.2 * size[:, 0]
    if clip_normal is not None:  # clear of the cut face
        normal = np.divide(clip_normal, placement.scale)
        normal /= lengths(normal)
        centres += normal * (np.abs(vectors @ normal) / 2 + 0.12 * lengths(vectors))[:, None]
    return Layer(solid_arrows(centres, vectors))
