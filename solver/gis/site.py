"""The plan of a mesh, which layers are clipped and snapped to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from solver.arrays import Floats
from solver.mesh.mesh import Mesh

# Shares of the cell size.
OUTLINE_SIMPLIFIED = 0.02
SIMPLIFIED = 0.05
GAPS_CLOSED = 0.02  # no less than the outline strays, as zones may follow its original
ENDS_SNAPPED = 0.05


@dataclass(frozen=True, eq=False)
class Site:
    """Its coordinates are relative to `origin`."""

    area: shapely.Geometry
    cell_size: float  # in plan: a tenth of the cells are narrower
    origin: Floats

    @staticmethod
    def of(mesh: Mesh) -> "Site":
        faces, points = mesh.boundary_faces, mesh.geometry.points[:, :2]
        if mesh.dimension == 2:
            ends = np.sort(mesh.face_points.values.reshape(-1, 2)[faces], axis=1)
            rims = shapely.union_all(shapely.linestrings(points[ends]))
            pieces = shapely.get_parts(shapely.polygonize([rims]))
            inner = shapely.get_coordinates(shapely.point_on_surface(pieces))
            pieces = pieces[mesh.locator.cells_at(inner) >= 0]
            sizes = np.sqrt(mesh.cell_measures)
        else:
            faces = faces[mesh.face_normals[faces, 2] > 1e-6]
            loops = mesh.face_points.take(faces)
            rings = shapely.linearrings(points[loops.values], indices=loops.rows)
            pieces = shapely.make_valid(shapely.polygons(rings), method="structure")
            sizes = np.sqrt(np.bincount(mesh.face_cells[faces, 0], shapely.area(pieces)))
        area = shapely.simplify(shapely.union_all(pieces), 0)
        return Site(area, float(np.quantile(sizes[sizes > 0], 0.1)), mesh.origin[:2])

    @cached_property
    def rim(self) -> shapely.Geometry:
        rim = shapely.boundary(self.area)
        shapely.prepare([rim, self.area])
        return rim

    @property
    def extent(self) -> float:
        return float(np.ptp(np.reshape(self.area.bounds, (2, 2)), axis=0).max())

    @property
    def rounding(self) -> float:
        """Points this near are one. It is a power of two, so that rounding to it is exact."""
        return float(2.0 ** np.ceil(np.log2(1e-9 * self.extent)))


def simplified_note(before: int, after: int, share: float, cell_size: float) -> str:
    return (
        f"Simplified {before:,} vertices to {after:,}, within {share * cell_size:.3g}, "
        f"which is {share:.0%} of the cell size"
    )
