"""Cut a 2D mesh along lines, and grade it towards wells and tips."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.arrays import Ints, Ragged
from solver.errors import MeshError, point_text
from solver.mesh.cut.merging import merged_across, straightened, without_slivers
from solver.mesh.cut.patch import Overlay, Patch
from solver.mesh.cut.pieces import Firmness, Pieces, Tangled, simplifying_cuts, traced
from solver.mesh.cut.result import Cut
from solver.mesh.cut.rings import Rosettes, rosettes_of
from solver.mesh.cut.segments import clipped, nearby_pairs
from solver.mesh.cut.shapes import Shapes, rounding_distance, snapping_distance
from solver.mesh.cut.snapping import snapped_lines, snapped_tips, snapped_vertices
from solver.mesh.cut.sorting import distinct, label_small, stable_order
from solver.mesh.draft import Draft, pair_faces
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.mesh import Mesh
from solver.progress import report

_STAGE = "Cutting the mesh"
_MOST_ROUNDS = 8  # of cuts that simplify the pieces
# Noding fails only where gaps are about as wide as its tolerance, so another one gets past them.
_TOLERANCE_FACTORS = (1, 13, 0.07)


def cut_plan(mesh: Mesh, shapes: Shapes, order: int, material: Ints) -> Cut:
    """Pieces are merged only within one `material`, unless they are very thin indeed."""
    report(_STAGE)
    step = 4 * float(np.sqrt(mesh.cell_measures.mean()))
    reach = snapping_distance(mesh)
    box = mesh.bounds - mesh.origin + [[-step], [step]]
    lines = snapped_lines(mesh, clipped(shapes.segments, box), reach, step)
    shapes = replace(shapes, tips=snapped_tips(shapes.tips, lines, reach, step))
    rosettes = rosettes_of(mesh, shapes, order)
    fixed = np.concatenate([lines, rosettes.bore_outlines(), shapes.tips[:, [0, 0]]])
    segments = np.concatenate([fixed, rosettes.segments()])
    firmness = np.where(np.arange(len(segments)) < len(fixed), Firmness.FIXED, Firmness.AID)

    ends = mesh.geometry.points.take(mesh.face_points.values.reshape(-1, 2), axis=0)
    segment, face = nearby_pairs(segments, ends, reach, step)
    points = snapped_vertices(
        mesh, face[segment < len(lines)], lines[segment[segment < len(lines)]], reach
    )
    met = mesh.face_cells.take(face, axis=0).ravel()
    if (is_alone := np.bincount(segment, minlength=len(segments)) == 0).any():
        met = np.append(met, mesh.locator.cells_at(segments[is_alone, 0]))
    met_cells = distinct(met[met >= 0])
    if not len(met_cells):
        return Cut.nothing_of(mesh)
    report(_STAGE, 0.3)

    patch = Patch(mesh, points, met_cells, material)
    overlay = Overlay.of(met_cells, segments, firmness)
    tolerance = min(rounding_distance(mesh), 0.01 * mesh.face_measures[patch.faces].min())

    def attempt(factor: float) -> Cut:
        return _assembled(patch, _pieces(patch, overlay, rosettes, factor * tolerance, step))

    for factor in _TOLERANCE_FACTORS[:-1]:
        with suppress(Tangled, MeshError):
            return attempt(factor)
    try:
        return attempt(_TOLERANCE_FACTORS[-1])
    except Tangled as error:
        place = point_text(mesh.cell_centroids[error.cell])
        cause = (
            f"cell {error.cell} (counting from 0) at {place} cannot be cut: move the lines there"
        )
        raise MeshError("mesh", cause) from None


def _pieces(
    patch: Patch, overlay: Overlay, rosettes: Rosettes, tolerance: float, step: float
) -> Pieces:
    pieces = patch.uncut
    for _ in range(_MOST_ROUNDS):
        pieces, is_crossed = patch.overlaid(pieces, overlay, tolerance, step)
        if not is_crossed.any():
            break
        crossed, following = traced(pieces.among(is_crossed))
        pieces = pieces.among(~is_crossed).joined(crossed)
        report(_STAGE, 0.5)
        cuts, cells = simplifying_cuts(crossed, following)
        if not len(cuts):
            break
        overlay = Overlay.of(distinct(cells), cuts, np.full(len(cuts), Firmness.AID))
    if (is_unfit := pieces.is_pinched() | (pieces.areas <= 0)).any():
        raise Tangled(int(pieces.input_cell[is_unfit.argmax()]))

    is_face = pieces.firmness[pieces.edge] == Firmness.FACE
    faces = np.flatnonzero(is_face & (pieces.piece < pieces.across))
    middles = pieces.points.take(pieces.start[faces], axis=0) + pieces.spans.take(faces, axis=0) / 2
    pieces = merged_across(pieces, faces[rosettes.covers(middles)])
    mesh = patch.mesh
    perimeters = mesh.cell_faces.reduce(np.add, mesh.face_measures[mesh.cell_faces.values])
    pieces = without_slivers(pieces, mesh.cell_measures, perimeters, rosettes.shrink)
    report(_STAGE, 0.7)
    return straightened(pieces)


def _assembled(patch: Patch, pieces: Pieces) -> Cut:
    """The mesh with the pieces in place of the patch, each where its cell stood in the order."""
    mesh, outlines = patch.mesh, pieces.outlines()
    whole = np.delete(np.arange(mesh.cell_count), patch.cells)
    input_cells = np.concatenate([whole, pieces.input_cell])
    order = stable_order(input_cells)
    corners = outlines.with_values(pieces.start[outlines.values])
    loops = Ragged.stack([mesh.polygons().take(whole), corners]).take(order)

    # A face that is still whole is known by its old number, on both sides of the patch's border.
    input_face = pieces.input_face[pieces.edge]
    tail, head = mesh.face_points.values.reshape(-1, 2).take(input_face, axis=0).T
    is_whole = (pieces.start == tail) & (pieces.end == head)
    is_whole |= (pieces.start == head) & (pieces.end == tail)
    is_whole &= input_face >= 0
    keys = np.where(is_whole, input_face, mesh.face_count + pieces.edge)
    sides = [mesh.cell_faces.take(whole), outlines.with_values(keys[outlines.values])]
    keys = Ragged.stack(sides).take(order).values
    face, first = label_small(keys)
    input_faces = np.concatenate([np.arange(mesh.face_count), pieces.input_face])[keys[first]]

    is_used = np.bincount(loops.values, minlength=len(pieces.points)) > 0
    points = (pieces.points + mesh.origin).clip(*mesh.bounds)
    is_unmoved = pieces.points[: len(mesh.points)] == mesh.geometry.points
    is_unmoved = is_unmoved[:, :1] & is_unmoved[:, 1:]
    np.copyto(points[: len(mesh.points)], mesh.points, where=is_unmoved)
    loops = loops.with_values((np.cumsum(is_used) - 1)[loops.values])
    draft = Draft(points.compress(is_used, axis=0), loops, np.arange(len(loops)), len(loops))
    draft.input_cells = input_cells[order]  # so that a refusal names the cell that was cut
    face_ends = np.column_stack([loops.values[first], loops.values[loops.next_positions()[first]]])
    face_cells = pair_faces(face, loops.rows, first)
    cut = mesh_from_faces(draft, Ragged.from_matrix(face_ends), face_cells, loops.with_values(face))
    return Cut(cut, input_cells[order], input_faces)
