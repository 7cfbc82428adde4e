"""Cut a mesh of uneven layers in plan, and drape its surfaces over the pieces."""

from dataclasses import replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, hash64, label_equal
from solver.mesh.cut.plan import cut_plan
from solver.mesh.cut.result import Cut
from solver.mesh.cut.shapes import Shapes
from solver.mesh.cut.solid.columns import group_codes
from solver.mesh.cut.solid.lifting import on_shapes
from solver.mesh.cut.solid.polyhedra import Faces, Polyhedra, named_face_mask
from solver.mesh.layered.folds import are_folded, split_into_prisms
from solver.mesh.layered.layers import Layers
from solver.mesh.layered.recognising import Layering, layering_of
from solver.mesh.layered.relaying import input_faces, relaid
from solver.mesh.mesh import Mesh

_SAME = 1e-9  # of an area, or as a slope


def has_folds(mesh: Mesh) -> bool:
    """Whether a solve must split some of its columns, whatever the problem."""
    layering = layering_of(mesh)
    return layering is not None and bool(are_folded(layering.layers).any())


def in_convex_prisms(mesh: Mesh) -> Mesh:
    """With every column of uneven layers split that has a warped surface."""
    layering = layering_of(mesh)
    if layering is None or not (is_warped := layering.layers.is_warped).any():
        return mesh
    solid = _solid(mesh, layering, *split_into_prisms(layering.layers, is_warped), Shapes())
    prisms = solid.as_cut_of(mesh).labelled_like(mesh)
    fields = {name: prisms.fields[name] for name in mesh.fields}
    return replace(prisms, fields=fields, fit=mesh.fit, uncut=None)


def cut_layers(
    mesh: Mesh, layering: Layering, shapes: Shapes, order: int, material: Ints
) -> Polyhedra:
    """The layers over the plan as cut along 2D `shapes`, and in prisms where they fold.

    Columns that the shapes enter are split into prisms first, so that the ground keeps its shape.
    """
    old = layering.layers
    has_shapes = bool(len(shapes.segments) or len(shapes.tips) or shapes.bores)
    is_split, materials = are_folded(old), _alike(np.append(material, -1)[layering.cells])
    if has_shapes and (old.is_warped & ~is_split).any():
        is_split |= old.is_warped & _are_changed(
            old.plan, cut_plan(old.plan, shapes, order, materials)
        )
    layers, columns, footings = split_into_prisms(old, is_split)
    if has_shapes:
        stays = np.append(_stays(mesh, layering), False)[footings] | _are_creases(layers)
        plan = replace(layers.plan, named_faces={"kept": np.flatnonzero(stays)})
        cut = cut_plan(plan, shapes, order, materials[columns])
        layers = relaid(layers, cut.mesh, cut.input_cells)
        columns, footings = columns[cut.input_cells], np.append(footings, -1)[cut.input_faces]
    return _solid(mesh, layering, layers, columns, footings, shapes)


def _are_changed(plan: Mesh, cut: Cut) -> Bools:
    """Which of the plan's cells the cut does not leave whole."""
    areas = plan.cell_measures[cut.input_cells]
    is_whole = np.abs(cut.mesh.cell_measures - areas) <= _SAME * areas
    return np.bincount(cut.input_cells[is_whole], minlength=plan.cell_count) == 0


def _are_creases(layers: Layers) -> Bools:
    """The faces of the plan across which some surface is not one plane."""
    left, right = layers.plan.face_cells.T
    bends = np.abs(layers.slopes[left] - layers.slopes[right]).max(axis=(1, 2))
    return np.asarray((bends > _SAME) | layers.is_warped[left] | layers.is_warped[right])


def _solid(
    mesh: Mesh, layering: Layering, layers: Layers, columns: Ints, footings: Ints, shapes: Shapes
) -> Polyhedra:
    """New `layers`, whose plan's cells and faces are parts of the old `columns` and `footings`."""
    layer, piece = np.nonzero(layers.is_present)
    cells = layering.cells[layer, columns[piece]]
    faces = layers.faces()
    inputs = input_faces(layering, faces, cells, layer, footings)
    is_kept = np.append(named_face_mask(mesh), False)[inputs]
    is_kept |= np.append(on_shapes(layers.plan, shapes), False)[faces.footings]
    points = faces.points + (np.append(layers.plan.origin, 0) - mesh.origin)
    return Polyhedra.assembled(
        mesh, points, Faces(faces.loops, faces.cells, inputs, is_kept), cells, _thickness(layers)
    )


def _stays(mesh: Mesh, layering: Layering) -> Bools:
    """The faces of the plan that no pieces may be joined across.

    Those are under a named face, where a layer pinches out, and between columns that differ.
    """
    layers, groups = layering.layers, np.append(group_codes(mesh), 0)
    is_present = layers.is_present
    lids = np.where(is_present[..., None], groups[layering.lids[layering.cells]], 0)
    build = _alike(np.concatenate([is_present, lids[..., 0], lids[..., 1]]))
    left, right = layers.plan.face_cells.T
    is_pinched = (layering.sides < 0) & is_present[:, left]
    return (build[left] != build[right]) | (is_pinched | (groups[layering.sides] != 0)).any(axis=0)


def _alike(traits: Ints) -> Ints:
    """(columns,): equal for those with the same `traits` (any, columns)."""
    codes = np.zeros(traits.shape[1], np.int64)
    for trait in traits:
        codes = hash64(codes + trait).view(np.int64)
    return label_equal(codes)[0]


def _thickness(layers: Layers) -> Floats:
    """(cells,): about three times volume over surface."""
    plan, column = layers.plan, np.nonzero(layers.is_present)[1]
    heights = layers.volumes() / plan.cell_measures[column]
    perimeters = plan.cell_faces.reduce(np.add, plan.face_measures[plan.cell_faces.values])
    return np.asarray(3 / (2 / heights + (perimeters / plan.cell_measures)[column]))
