"""Scene coordinates: centred and one unit long, so that single precision is enough."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, in_3d


@dataclass(frozen=True)
class Placement:
    origin: tuple[float, ...]  # the mesh's
    centre: tuple[float, ...]  # relative to that origin
    scale: tuple[float, ...]  # scene units per unit of each axis
    size: tuple[float, ...]  # of the mesh's bounding box, or of one that it shares
    pressures: tuple[float, float] | None = None  # that a lift spans, if not the solution's own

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
        return bool(np.allclose(self.from_world(other.to_world(other.box)), self.box, atol=1e-4))

    @property
    def dimension(self) -> int:
        return len(self.size)

    @property
    def box(self) -> Floats:
        half = in_3d(np.multiply(self.size, self.scale) / 2)
        return np.array([-half, half])

    def to_scene(self, local: Floats) -> Floats:
        return in_3d((local - self.centre) * self.scale)

    def to_local(self, scene: Floats) -> Floats:
        return np.asarray(scene[..., : self.dimension] / self.scale + self.centre)

    def to_world(self, scene: Floats) -> Floats:
        return self.to_local(scene) + self.origin

    def from_world(self, world: Floats) -> Floats:
        return self.to_scene(np.asarray(world) - self.origin)
