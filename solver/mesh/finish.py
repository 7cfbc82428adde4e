"""The last steps from a repaired draft to a mesh."""

import time
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Ints, Ragged
from solver.errors import MeshError, counted
from solver.mesh.draft import Draft, Labels
from solver.mesh.geometry import compute_geometry, local_origin
from solver.mesh.mesh import Mesh
from solver.mesh.split import SelfCrossing, split_cells, split_faces
from solver.progress import stop_if_cancelled


def bare_mesh(draft: Draft, face_points: Ragged, face_cells: Ints, cell_faces: Ragged) -> Mesh:
    try:
        faces = split_faces(draft.points - local_origin(draft.points), face_points)
    except SelfCrossing as error:
        cell = face_cells[error.loop, :1]
        raise draft.refusal(cell, "has a face that crosses itself") from None
    stop_if_cancelled()
    geometry = compute_geometry(faces, face_cells, cell_faces)
    stop_if_cancelled()
    try:
        simplices = split_cells(geometry, face_cells, cell_faces)
    except SelfCrossing as error:
        raise draft.refusal([error.loop], "crosses or touches itself") from None
    owner = np.repeat(np.arange(len(cell_faces)), simplices.counts)
    filled = np.bincount(owner, simplices.measures, len(cell_faces))
    broken = ~(np.abs(filled - geometry.cell_measures) <= 1e-5 * filled)
    if broken.any():
        raise draft.refusal([int(broken.argmax())], "crosses itself")
    return Mesh(draft.points, face_points, face_cells, cell_faces, geometry, simplices)


def cells_beyond(mesh: Mesh, depth: Floats) -> tuple[Ints, Ints]:
    """(face, cell) wherever there is a cell just outside a boundary face, `depth` away."""
    faces, parts = mesh.boundary_faces, mesh.geometry.face_simplices
    pieces = parts.of(faces)
    largest = pieces.values[np.lexsort((-parts.measures[pieces.values], pieces.rows))]
    inside = parts.points[parts.corners[largest[pieces.offsets[:-1]]]].mean(axis=1)
    probes = inside + depth[:, None] * mesh.face_normals[faces]
    probe, cell, _ = mesh.locator.hits(probes, touch=1e-12)
    other = cell != mesh.face_cells[faces[probe], 0]
    face, cell = np.unique([faces[probe[other]], cell[other]], axis=1)
    return face, cell


def labelled(
    mesh: Mesh, draft: Draft, labels: Labels, started: float, aliases: tuple[np.ndarray, Ints]
) -> Mesh:
    """Carry the input's arrays and groups over to the repaired cells and faces.

    `aliases` pairs the fingerprints of faces that were divided with the faces they became.
    """
    kept = np.zeros(draft.input_count, bool)
    kept[draft.input_cells] = True
    fields = {}
    for name, values in labels.fields.items():
        if len(values) != len(kept):
            raise MeshError(
                "mesh", f"array '{name}' has {len(values):,} values for {len(kept):,} cells"
            )
        fields[name] = np.asarray(values)[kept]
    cell_groups = {  # repeats are dropped before welding and again after it
        name: np.flatnonzero(np.isin(draft.input_cells, draft.twins[draft.twins[cells]]))
        for name, cells in labels.cell_groups.items()
    }
    named_faces, notices = {}, [*labels.notices, *draft.repairs]
    if labels.face_groups:
        prints = np.concatenate([mesh.face_points.fingerprints(), aliases[0]])
        faces = np.concatenate([np.arange(mesh.face_count), aliases[1]])
    for name, loops in labels.face_groups.items():
        known = (loops.values >= 0) & (loops.values < len(draft.new_point))
        loops = loops.holding(np.where(known, draft.new_point[loops.values * known], -1))
        loops = loops.where(loops.values != loops.values[loops.following()])
        wanted = loops.take(np.flatnonzero(loops.sizes >= mesh.dimension)).fingerprints()
        named_faces[name] = np.unique(faces[np.isin(prints, wanted)])
        if strays := int((~np.isin(wanted, prints)).sum()):
            notices.append(f"Group '{name}' lists {counted(strays, 'face')} that no cell has.")
    return replace(
        mesh,
        fields=fields,
        cell_groups=cell_groups,
        named_faces=named_faces,
        repairs=tuple(notices),
        kept_cells=None if kept.all() else kept,
        build_seconds=time.perf_counter() - started,
    )
