"""What is under the pointer, what is selected, and what there is to say about them."""

from dataclasses import dataclass

import numpy as np

from mvvm_gui.scene.quantities import Subject, sampler, velocity_sampler
from mvvm_gui.summary import Facts
from solver.analysis.table import Column, Entry, Table
from solver.arrays import Floats, Ints, dots, lengths
from solver.mesh.draft import components
from solver.mesh.mesh import Mesh
from solver.problem.picked import boundary_neighbours

_SAME_SIDE = np.cos(np.radians(25))


@dataclass(frozen=True, eq=False)
class Hit:
    point: Floats  # relative to the mesh's origin
    cell: int  # -1 beside a flat mesh
    face: int = -1  # the boundary face there, if any


def whole_side(mesh: Mesh, face: int) -> Ints:
    """The boundary faces that can be reached from one without turning a corner."""
    first, second, _ = boundary_neighbours(mesh)
    faces = mesh.boundary_faces
    smooth = dots(mesh.face_normals[faces[first]], mesh.face_normals[faces[second]]) > _SAME_SIDE
    side = components(np.column_stack([first, second])[smooth], len(faces))
    return faces[side == side[np.searchsorted(faces, face)]]


def toggled(members: Ints, clicked: Ints) -> Ints:
    """Clicking what is already selected lets it go."""
    return (
        np.setdiff1d(members, clicked)
        if np.isin(clicked, members).all()
        else np.union1d(members, clicked)
    )


def _vector(values: Floats, style: str) -> str:
    return ", ".join(format(x, style) for x in values)


def pointer_text(subject: Subject, hit: Hit, velocity_kind: str) -> str:
    mesh = subject.mesh
    digits = np.maximum(0, 3 - np.floor(np.log10(mesh.bounds[1] - mesh.bounds[0]))).astype(int)
    words = [
        f"{a} {x:.{n}f}" for a, x, n in zip("xyz", hit.point + mesh.origin, digits, strict=False)
    ]
    if subject.solution and hit.cell >= 0:
        at = np.array([hit.cell]), hit.point[None]
        speed = lengths(velocity_sampler(subject.solution, velocity_kind)(*at))[0]
        words += [f"p {subject.solution.pressure_field.at(*at)[0, 0]:.5g}", f"|u| {speed:.4g}"]
    return "    ".join(words)


def cell_facts(subject: Subject, cell: int) -> Facts:
    mesh, model, solution = subject.mesh, subject.model, subject.solution
    centroid = mesh.geometry.cell_centroids[cell]
    facts = [
        ("Cell", f"{cell}"),
        ("Centroid", _vector(centroid + mesh.origin, ".7g" if mesh.origin.any() else ".4g")),
        ("Area" if mesh.dimension == 2 else "Volume", f"{mesh.cell_measures[cell]:.5g}"),
    ]
    if model:
        facts.append(("K", f"{sampler(subject, 'K', '')(np.array([cell]), centroid[None])[0]:.5g}"))
        if model.region_of[cell] >= 0:
            facts.append(("Region", model.problem.region_names[model.region_of[cell]]))
    if solution:
        facts += [
            ("Mean pressure", f"{solution.cell_pressure[cell]:.6g}"),
            ("Mean velocity", _vector(solution.cell_velocity[cell], ".4g")),
            ("Source", f"{solution.cell_source[cell]:.5g}"),
            ("Imbalance", f"{solution.cell_imbalance[cell]:.1e}"),
        ]
    return facts + [
        (name, f"{values[cell]:.6g}") for name, values in list(subject.cell_arrays.items())[:12]
    ]


def face_table(subject: Subject, cell: int) -> Table:
    mesh, rows = subject.mesh, []
    for face in mesh.cell_faces[cell].tolist() if subject.solution else ():
        assert subject.solution is not None
        first, second = mesh.face_cells[face].tolist()
        sign, beyond = (1, second) if first == cell else (-1, first)
        row: list[Entry] = [
            face,
            beyond if beyond >= 0 else "outside",
            sign * float(subject.solution.face_flux[face]) + 0.0,
        ]
        rows.append(row)
    return Table([Column("Face", "d"), Column("To cell", "d"), Column("Outflow", ".3e")], rows)
