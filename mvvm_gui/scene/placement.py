"""Scene coordinates: centred and one unit long, so that single precision is enough."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, in_3d
from solver.facade.results import Relief, Subject, relief_of

_STEP = 1e-6  # in the scene, over which a direction is followed


def drawn_bounds(subject: Subject) -> Floats:
    """The mesh's, with the true heights of a layered aquifer."""
    bounds = subject.mesh.bounds.copy()
    if (relief := relief_of(subject.model)) is not None:
        bounds[:, 2] = subject.mesh.origin[2] + relief.range
    return bounds


@dataclass(frozen=True)
class Placement:
    origin: tuple[float, ...]  # the mesh's
    centre: tuple[float, ...]  # relative to that origin
    scale: tuple[float, ...]  # scene units per unit of each axis
    size: tuple[float, ...]  # of the mesh's bounding box, or of one that it shares
    pressures: tuple[float, float] | None = None  # that a lift spans, if not the solution's own
    relief: Relief | None = None  # takes layers to their true heights, which the box then spans

    @staticmethod
    def of(subject: Subject, exaggeration: float) -> Placement:
        own = Placement.around(drawn_bounds(subject), subject.mesh.origin, exaggeration)
        return replace(own, relief=relief_of(subject.model))

    @staticmethod
    def around(bounds: Floats, origin: Floats, exaggeration: float = 1.0) -> Placement:
        size = bounds[1] - bounds[0]
        stretch = np.append(np.ones(len(size) - 1), exaggeration)
        centre = (bounds - origin).mean(axis=0)
        scale = stretch / (size * stretch).max()
        return Placement(
            tuple(origin.tolist()),
            tuple(centre.tolist()),
            tuple(scale.tolist()),
            tuple(size.tolist()),
        )

    def about(self, origin: Floats) -> Placement:
        """The same placement, for a mesh with another origin."""
        centre = self.centre + (self.origin - origin)
        return replace(self, origin=tuple(origin.tolist()), centre=tuple(centre.tolist()))

    def has_frame_of(self, other: Placement) -> bool:
        """Whether their boxes cover the same coordinates, as near as the eye can tell."""
        if self.dimension != other.dimension:
            return False
        plain = replace(self, relief=None)
        return bool(np.allclose(plain.from_world(other.to_world(other.box)), self.box, atol=1e-4))

    @property
    def dimension(self) -> int:
        return len(self.size)

    @property
    def box(self) -> Floats:
        half = in_3d(np.multiply(self.size, self.scale) / 2)
        return np.array([-half, half])

    def to_scene(self, local: Floats) -> Floats:
        true = local if self.relief is None else self.relief.raised(local)
        return in_3d((true - self.centre) * self.scale)

    def directions(self, local: Floats, vectors: Floats) -> Floats:
        """In the scene, but of any length, for vectors (n, dim) at some points."""
        if self.relief is None:
            return in_3d(vectors * self.scale)
        sizes = np.abs(vectors * self.unit_lengths).max(axis=1, keepdims=True, initial=1e-300)
        return self.to_scene(local + _STEP * (vectors / sizes)) - self.to_scene(local)

    @property
    def unit_lengths(self) -> Floats:
        """About how long a unit of each of the mesh's axes is in the scene."""
        return np.multiply(self.scale, (1, 1, self.relief.typical_thickness) if self.relief else 1)

    def _unscaled(self, scene: Floats) -> Floats:
        return np.asarray(scene[..., : self.dimension] / self.scale + self.centre)

    def to_local(self, scene: Floats) -> Floats:
        true = self._unscaled(scene)
        return true if self.relief is None else self.relief.lowered(true)

    def to_world(self, scene: Floats) -> Floats:
        """As the axes show it, and so with true heights."""
        return self._unscaled(scene) + self.origin

    def from_world(self, world: Floats) -> Floats:
        """From the mesh's own coordinates."""
        return self.to_scene(np.asarray(world) - self.origin)
