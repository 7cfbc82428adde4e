"""What a mesh is cut along. Coordinates are relative to the mesh's origin."""

from dataclasses import dataclass, field

import numpy as np

from solver.arrays import Bools, Floats, Ints, lengths
from solver.mesh.geometry import plane_axes
from solver.mesh.mesh import Mesh

BORE_SIDES = 24  # the same at every order, so that a mesh that is cut again keeps its bores


def snapping_distance(mesh: Mesh) -> float:
    """Shapes this close to each other or to a face count as touching.

    So the faces of a cut mesh lie this close to the lines and surfaces that made them.
    """
    return max(1e-6 * float(np.ptp(mesh.bounds, axis=0).max()), 10 * rounding_distance(mesh))


def rounding_distance(mesh: Mesh) -> float:
    """Points this close are one, whatever they belong to."""
    extent, reach = np.ptp(mesh.bounds, axis=0).max(), np.abs(mesh.bounds).max()
    return float(max(1e-10 * extent, 256 * np.spacing(reach)))


def regular_polygon(sides: int, turn: float = 0.0) -> Floats:
    """(sides, 2): the corners of one with the unit circle's area, the first at the angle `turn`."""
    step = 2 * np.pi / sides
    angles = turn + step * np.arange(sides)
    return np.asarray(np.sqrt(step / np.sin(step)) * np.array([np.cos(angles), np.sin(angles)]).T)


@dataclass(frozen=True, eq=False)
class Bore:
    """A well's bore: `radius` times `regular_polygon(BORE_SIDES)`, swept along its screen in 3D."""

    ends: Floats  # (2, dim); the same twice in 2D
    radius: float
    has_gaps: bool = False  # it is vertical, and leaves the mesh between its ends

    @property
    def length(self) -> float:
        return float(lengths(self.ends[1] - self.ends[0]))

    @property
    def is_vertical(self) -> bool:
        """True in 2D too."""
        return bool(lengths(np.diff(self.ends[:, :2], axis=0)[0]) <= 1e-12 * self.length)

    @property
    def axes(self) -> Floats:
        """(2, dim): those of its cross-section."""
        if self.is_vertical:
            return np.eye(2, self.ends.shape[1])
        return np.asarray(plane_axes(np.diff(self.ends, axis=0) / self.length)[0])

    def holds(self, points: Floats) -> Bools:
        """Which of `points` (n, dim) lie inside it."""
        arms = points - self.ends[0]
        across = arms @ self.axes.T
        is_inside = lengths(across) < 1.1 * self.radius
        corners = self.radius * regular_polygon(BORE_SIDES)
        middles = (corners + np.roll(corners, 1, axis=0)) / 2
        is_inside[is_inside] = (across[is_inside] @ middles.T < middles[0] @ middles[0]).all(axis=1)
        if self.length > 0:
            along = arms @ (self.ends[1] - self.ends[0]) / self.length**2
            is_inside &= (along > 0) & (along < 1)
        return is_inside


@dataclass(frozen=True, eq=False)
class Slices:
    """Planes that each cut one cell of a 3D mesh right through. A cell may have several."""

    cells: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    points: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    normals: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # of unit length


@dataclass(frozen=True, eq=False)
class Shapes:
    """Any of them may reach outside the domain, and they may cross, touch and overlap."""

    # In plan, which in 3D means the vertical lines and curtains through them:
    segments: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    # (n, 2, 2): a point to grade towards, then another on the line that ends there.
    tips: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    bores: tuple[Bore, ...] = ()
    # In 3D only:
    surfaces: tuple[Floats, ...] = ()  # flat simple polygons (corners, 3), convex or not
    # (n, 3, 3): the ends of an edge to grade towards, then a point of the surface that ends there.
    rims: Floats = field(default_factory=lambda: np.zeros((0, 3, 3)))
    slices: Slices = field(default_factory=Slices)
    # In plan, of determinant 1: from coordinates in which K is isotropic at the tips and bores.
    stretch: Floats = field(default_factory=lambda: np.eye(2))
    is_timed: bool = False  # whether the flow changes in time, which needs finer rings
