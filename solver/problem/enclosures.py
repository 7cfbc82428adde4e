"""Find the parts of a mesh that sealed walls shut off from every given pressure."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Ints
from solver.errors import counted, point_text
from solver.mesh.mesh import Mesh
from solver.problem.placed import Condition


def enclosure_warnings(
    mesh: Mesh, conditions: Sequence[Condition], component_of: Ints
) -> list[str]:
    """One for each wall that does so. Beside the other pressures, their level looks computed."""
    has_level = np.zeros(component_of.max() + 1, bool)
    for condition in conditions:
        if condition.pressure is not None:
            members = condition.members
            cells = members if condition.is_on_cells else mesh.face_cells[members].ravel()
            has_level[component_of[cells[cells >= 0]]] = True
    if has_level.all():
        return []
    warnings = []
    for wall in (condition for condition in conditions if condition.is_wall):
        sides = component_of[mesh.face_cells[wall.faces]]
        parted = sides[sides[:, 0] != sides[:, 1]]
        shut_off = np.flatnonzero(np.isin(component_of, parted[~has_level[parted]]))
        if len(shut_off) and not has_level.any():
            warnings.append(
                f"{wall.title} shuts off parts of the domain from each other, and no pressure is "
                "given, so the mean pressure in each is set to 0"
            )
        elif len(shut_off):
            place = point_text(float(f"{x:.6g}") for x in mesh.cell_centroids[shut_off[0]])
            warnings.append(
                f"{wall.title} shuts off {counted(len(shut_off), 'cell')} near {place} from every "
                "given pressure, so the mean pressure there is set to 0"
            )
    return warnings
