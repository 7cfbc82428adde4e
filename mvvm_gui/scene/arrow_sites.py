"""Where arrows stand: evenly spread, and closer together under a camera that has zoomed in."""

from dataclasses import dataclass, replace

import numpy as np

from mvvm_gui.scene.camera import box_corners
from mvvm_gui.scene.cutting import loose_patch
from mvvm_gui.scene.fine_cells import is_tiny
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import Patch
from mvvm_gui.scene.sight import Sight
from mvvm_gui.scene.surfaces import Plane
from solver import Mesh, Solution
from solver.arrays import Bools, Floats, Ints, in_3d, lengths
from solver.facade.meshes import area_vectors, tangents
from solver.facade.results import is_dry

_MOST_CANDIDATES = 300_000  # points of a zoomed lattice, before those out of sight are dropped
# Triangles on the points of `box_corners`.
_BOX_SIDES = np.array(
    [
        [[0, 1, 3], [0, 3, 2], [4, 5, 7], [4, 7, 6]],
        [[0, 1, 5], [0, 5, 4], [2, 3, 7], [2, 7, 6]],
        [[0, 2, 6], [0, 6, 4], [1, 3, 7], [1, 7, 5]],
    ]
).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Sites:
    points: Floats  # (n, dim), relative to the mesh's origin
    cells: Ints  # (n,)
    spacing: float  # in scene units


@dataclass(frozen=True, eq=False)
class _Frame:
    """A rectangle or a box in the scene."""

    centre: Floats  # (3,)
    axes: Floats  # (2 or 3, 3)
    size: Floats  # along those

    def part_seen(self, sight: Sight, surface: Patch | None) -> Floats:
        """Its bounds along the axes. `surface`, in the scene, is drawn in the frame's place."""
        if surface is None:
            corners = box_corners(np.outer([-0.5, 0.5], in_3d(self.size)))[:, : len(self.size)]
            sides = (self.centre + corners @ self.axes)[_BOX_SIDES]
            surface = loose_patch(sides, np.zeros(len(sides), int))
        seen = (sight.clipped(surface).points - self.centre) @ self.axes.T
        return np.array([seen.min(axis=0), seen.max(axis=0)]) if len(seen) else seen

    def lattice(self, spacing: float, bounds: Floats | None = None) -> Floats:
        """Scene points (n, 3). In a plane, every other row is staggered.

        With `bounds`, a part of the same lattice, so that arrows keep their places on panning.
        """
        counts = np.maximum(1, np.round(self.size / spacing)).astype(int)
        first, last = np.zeros_like(counts), counts
        if bounds is not None:
            if not len(bounds):
                return np.zeros((0, 3))
            low, high = (bounds / self.size + 0.5) * counts
            first = np.maximum(np.floor(low).astype(int) - 1, 0)
            last = np.clip(np.ceil(high).astype(int), first, counts)
            if np.prod(last - first, dtype=float) > _MOST_CANDIDATES:
                return self.lattice(1.5 * spacing, bounds)
        index = np.indices(tuple(last - first)).reshape(len(counts), -1).T + first + 0.5
        if len(counts) == 2 and counts.min() > 1:
            index[:, 0] += 0.5 * (index[:, 1] // 1 % 2)
            index = index[index[:, 0] < counts[0]]
        return np.asarray(self.centre + (index / counts - 0.5) * self.size @ self.axes)

    def points_seen(self, spacing: float, sight: Sight | None) -> Floats:
        if sight is None:
            return self.lattice(spacing)
        points = self.lattice(spacing, self.part_seen(sight, None))
        return points[sight.sees(points)]


def _spacing(size: Floats, measure: float, count: int) -> float:
    """Such that about `count` points fall in the domain, however thin its box is."""
    wanted = count * min(size.prod() / measure, 100)
    size = np.sort(size)
    while len(size) > 1 and (size.prod() / wanted) ** (1 / len(size)) > size[0]:
        size = size[1:]
    return float((size.prod() / wanted) ** (1 / len(size)))


def _located(mesh: Mesh, placement: Placement, scene: Floats, spacing: float) -> Sites:
    points = placement.to_local(scene)
    cells = mesh.locator.cells_at(points) if len(points) else np.zeros(0, int)
    return _typical(mesh, placement, Sites(points[cells >= 0], cells[cells >= 0], spacing))


def _typical(mesh: Mesh, placement: Placement, sites: Sites) -> Sites:
    """The speed at a bore or a tip says nothing of the flow along a much longer arrow."""
    measures = mesh.cell_measures[sites.cells] * np.prod(placement.unit_lengths)
    is_short = measures ** (1 / mesh.dimension) < 0.25 * sites.spacing
    is_typical = ~(is_tiny(mesh)[sites.cells] & is_short)
    return Sites(sites.points[is_typical], sites.cells[is_typical], sites.spacing)


def wet_sites(solution: Solution, sites: Sites) -> Sites:
    is_wet = ~is_dry(solution, sites.cells, sites.points)
    return Sites(sites.points[is_wet], sites.cells[is_wet], sites.spacing)


def sites_in(shown: Bools, sites: Sites) -> Sites:
    is_shown = shown[sites.cells]
    return Sites(sites.points[is_shown], sites.cells[is_shown], sites.spacing)


def _whole_mesh(
    mesh: Mesh, placement: Placement, count: int, sight: Sight | None
) -> tuple[_Frame, float]:
    size = np.multiply(placement.size, placement.scale)
    spacing = _spacing(size, mesh.cell_measures.sum() * np.prod(placement.unit_lengths), count)
    if sight is not None:  # zooming narrows two directions, and leaves a volume's depth
        spacing *= sight.shrinkage ** (2 / len(size))
    return _Frame(np.zeros(3), np.eye(3)[: len(size)], size), spacing


def sites_in_volume(mesh: Mesh, placement: Placement, count: int, sight: Sight | None) -> Sites:
    frame, spacing = _whole_mesh(mesh, placement, count, sight)
    return _located(mesh, placement, frame.points_seen(spacing, sight), spacing)


def sites_when_lifted(
    mesh: Mesh, placement: Placement, count: int, sight: Sight, surface: Patch, scene: Floats
) -> Sites:
    """`scene` holds the points of the lifted surface."""
    frame, spacing = _whole_mesh(mesh, placement, count, sight)
    bounds = frame.part_seen(sight, replace(surface, points=scene))
    # A surface seen at a low angle shows far more of the plan than the zoom suggests.
    if len(bounds):
        spacing = max(spacing, float(np.sqrt(np.prod(bounds[1] - bounds[0]) / (5 * count))))
    return _located(mesh, placement, frame.lattice(spacing, bounds), spacing)


def sites_on_planes(
    mesh: Mesh, placement: Placement, count: int, sight: Sight | None, planes: tuple[Plane, ...]
) -> Sites:
    if placement.relief is not None and any(plane.normal[2] for plane in planes):
        # Such a plane follows the layers. It is flat in a box of the same size with level ones.
        low, high = mesh.bounds[:, 2] - mesh.origin[2]
        centre, height = (*placement.centre[:2], (low + high) / 2), 2 * placement.box[1, 2]
        scale, size = (
            (*placement.scale[:2], height / (high - low)),
            (*placement.size[:2], high - low),
        )
        placement = Placement(placement.origin, centre, scale, size)
    frames = []
    for plane in planes:
        normal = np.divide(plane.normal, placement.scale)
        foot = normal * (plane.level - np.dot(plane.normal, placement.centre)) / (normal @ normal)
        normal /= lengths(normal)
        axes = tangents(normal[None], np.eye(3)[[np.abs(normal).argmin()]])[0]
        frames.append(_Frame(foot, axes, np.ptp(box_corners(placement.box) @ axes.T, axis=0)))
    spacing = max(_spacing(frame.size, frame.size.prod(), count // len(planes)) for frame in frames)
    if sight is not None:
        spacing *= sight.shrinkage
    # A plane that is seen edge on would crowd a whole row of the mesh with arrows.
    scene = [frame.points_seen(spacing, sight) for frame in frames]
    scene = [points[:: 1 + len(points) // (10 * count)] for points in scene]
    return _located(mesh, placement, np.concatenate(scene), spacing)


def without_underside(mesh: Mesh, surface: Patch) -> Patch:
    """A thin solid's bottom would take half the arrows, and hide them."""
    faces, cells = surface.faces, surface.cells[surface.simplices[:, 0]]
    rise = mesh.face_normals[faces, 2] * np.where(mesh.face_cells[faces, 0] == cells, 1, -1)
    is_kept = (faces < 0) | (rise > -0.5)
    return replace(surface, simplices=surface.simplices[is_kept], faces=faces[is_kept])


def sites_on_surface(
    mesh: Mesh, placement: Placement, count: int, sight: Sight | None, surface: Patch
) -> Sites:
    """Of many points strewn over the surface, the most central one in each cube of a grid."""
    surface = replace(surface, points=placement.to_scene(surface.points))
    if sight is not None:
        surface, count = sight.clipped(surface), 2 * count  # for the margin round the screen
    corners = surface.points[surface.simplices]
    areas = lengths(area_vectors(corners))
    if not areas.sum() > 0:
        return Sites(surface.points[:0], surface.cells[:0], 1.0)
    spacing = float(np.sqrt(areas.sum() / (2 * count)))
    rng = np.random.default_rng(0)
    triangle = rng.choice(len(areas), 200 * count, p=areas / areas.sum())
    scene = np.einsum("nc,ncd->nd", rng.dirichlet(np.ones(3), len(triangle)), corners[triangle])
    size = placement.box[1] - placement.box[0]
    scaled = (scene / size + 0.5).clip(0, 1 - 1e-9) * np.maximum(1, np.round(size / spacing))
    order = np.argsort(lengths(scaled % 1 - 0.5))
    best = order[np.unique(scaled[order].astype(int), axis=0, return_index=True)[1]]
    cells = surface.cells[surface.simplices[triangle[best], 0]]
    return _typical(mesh, placement, Sites(placement.to_local(scene[best]), cells, spacing))
