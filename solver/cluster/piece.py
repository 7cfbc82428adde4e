"""One rank's cells, cut out of the whole as a mesh and a model of their own.

Faces keep their points' order and their normals, so both ranks use one basis on a shared face.
A cell of another rank is numbered `cell_count` in `face_cells`: there, but not held here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged
from solver.cluster.partition import partition
from solver.errors import FieldPath
from solver.formats.result_layout import Numbering
from solver.mesh.geometry import Geometry, Simplices
from solver.mesh.mesh import Mesh
from solver.problem.model import Model
from solver.problem.network import Network
from solver.problem.placed import Condition, HeldCells
from solver.problem.placer import Placer
from solver.problem.problem import Problem
from solver.problem.wells import WellPoints


@dataclass(frozen=True, eq=False)
class Piece:
    mesh: Mesh
    problem: Problem  # with its fields sampled on these cells
    selections: Mapping[FieldPath, Ints]  # the cells or faces of each item that selects some
    sources: Mapping[FieldPath, WellPoints]
    held: Mapping[FieldPath, HeldCells]
    faces_in_bores: Ints
    forward_faces: Ints
    network: Network | None
    joint_owners: Ints  # (joints,): the rank that holds each one's rows
    numbering: Numbering
    face_owners: Ints  # (faces,): the rank of the first cell, which holds the face's rows
    shared_faces: Mapping[int, Ints]  # with each neighbouring rank, in the same order on both
    face_regions: Ints  # (faces, 2): the region of the cell on each side
    component_of: Ints  # (cells,): the connected component of the whole mesh
    time: float | None
    most_leakance: float
    face_conductances: Floats | None  # of barriers with a multiplier


class PieceModel(Model):
    def __init__(self, piece: Piece) -> None:
        self._piece = piece
        # A model works these out when first asked, and needs the whole mesh to do so.
        self.faces_in_bores, self.forward_faces = piece.faces_in_bores, piece.forward_faces
        self.network, self._enclosures = piece.network, []
        self.most_leakance = piece.most_leakance
        super().__init__(piece.mesh, piece.problem, time=piece.time)

    def _make_placer(self) -> Placer:
        """Places come from the whole model: in a piece they may well be empty."""
        placer, piece = Placer(self.scope), self._piece
        placer.selections |= piece.selections
        placer.sources |= piece.sources
        placer.held |= piece.held
        return placer

    def _face_conductances(self, conditions: list[Condition]) -> tuple[Floats | None, list[str]]:
        """They depend on the cells on both sides, of which one may be another rank's."""
        return self._piece.face_conductances, []

    def _check_values(self) -> None:
        """The whole model has been checked."""

    def connected_components(self) -> Ints:
        return self._piece.component_of

    def cell_numbers(self, cells: Ints) -> Ints:
        return self._piece.numbering.cells[cells]


class Cutter:
    def __init__(self, model: Model, ranks: int) -> None:
        mesh = model.mesh
        self._model, self._rank_of = model, partition(mesh, ranks)
        self._cells = Ragged.grouping(self._rank_of, ranks)
        self._items, self._problem = model.items, model.standalone_problem
        self._component_of = model.connected_components()
        self._joint_owners = np.zeros(0, np.int64)
        if (network := model.network) is not None:
            ends = network.joints
            first_faces = network.faces[ends.rows[np.unique(ends.values, return_index=True)[1]]]
            self._joint_owners = self._rank_of[mesh.face_cells[first_faces, 0]]

    def piece(self, rank: int) -> Piece:
        model, problem, cells = self._model, self._problem, self._cells[rank]
        mesh, numbering = _cut_mesh(model.mesh, cells)
        selections = {}
        for listed in self._items:
            if (members := model.placer.selections.get(listed.key.path)) is not None:
                held = numbering.faces if listed.kind.support.is_faces else cells
                selections[listed.key.path] = _among(held, members)
        fields = {name: values[cells] for name, values in model.field_values.items()}
        rasters = model.scope.interpolated
        sides = numbering.face_cells
        ranks = np.where(sides >= 0, self._rank_of[sides], rank)
        other = ranks.sum(axis=1) - rank
        conductances = model.face_conductances
        return Piece(
            mesh,
            replace(problem, fields={**fields, **rasters}),
            selections,
            {path: _cut_well(well, cells) for path, well in model.placer.sources.items()},
            {path: _cut_held(held, numbering) for path, held in model.placer.held.items()},
            _among(numbering.faces, model.faces_in_bores),
            _among(numbering.faces, model.forward_faces),
            model.network and _cut_network(model.network, numbering.faces, ranks[:, 0] == rank),
            self._joint_owners,
            numbering,
            ranks[:, 0].copy(),
            {int(r): np.flatnonzero(other == r) for r in np.unique(other) if r != rank},
            model.region_of[sides],
            self._component_of[cells],
            model.time,
            model.most_leakance if model.is_layered else np.inf,
            None if conductances is None else conductances[numbering.faces],
        )


def _among(held: Ints, members: Ints) -> Ints:
    """Ascending: where `members` stand in `held`, which ascends, if they are there."""
    places = np.searchsorted(held, members).clip(max=len(held) - 1)
    return np.unique(places[held[places] == members])


def _cut_held(held: HeldCells, numbering: Numbering) -> HeldCells:
    """With the sides of other ranks' cells, since a face's owner holds both its sides."""
    sides = held.sides[np.isin(held.sides // 2, numbering.faces)]
    own = 2 * np.searchsorted(numbering.faces, sides // 2) + sides % 2
    return HeldCells(_among(numbering.cells, held.cells), own)


def _cut_network(network: Network, faces: Ints, is_owned: Bools) -> Network:
    """`is_owned` marks those of the piece's `faces` whose conditions it has."""
    rows = _among(network.faces, faces)
    acts_here = np.isin(network.joint_faces, faces[is_owned])
    return replace(
        network,
        faces=np.searchsorted(faces, network.faces[rows]),
        conditions=network.conditions[rows],
        rock_K=network.rock_K[rows],
        joints=network.joints.take(rows),
        resistances=network.resistances[network.joints.positions(rows).values],
        joint_faces=np.where(acts_here, np.searchsorted(faces, network.joint_faces), -1),
    )


def _cut_well(well: WellPoints, cells: Ints) -> WellPoints:
    here = np.isin(well.cells, cells)
    own = np.searchsorted(cells, well.cells[here])
    return replace(well, cells=own, points=well.points[here], rates=well.rates[here])


def _cut_mesh(mesh: Mesh, cells: Ints) -> tuple[Mesh, Numbering]:
    """`cells` ascend."""
    cell_faces = mesh.cell_faces.take(cells)
    faces, local_faces = np.unique(cell_faces.values, return_inverse=True)
    face_points = mesh.face_points.take(faces)
    points, local_points = np.unique(face_points.values, return_inverse=True)
    sides, whole = mesh.face_cells[faces], mesh.geometry
    face_cells = np.where(np.isin(sides, cells), np.searchsorted(cells, sides), len(cells))
    face_simplices = _cut_simplices(whole.face_simplices, faces, points)
    geometry = Geometry(
        face_simplices.points,
        face_simplices,
        whole.face_measures[faces],
        whole.face_centroids[faces],
        whole.face_normals[faces],
        whole.cell_measures[cells],
        whole.cell_centroids[cells],
    )
    groups = {name: _among(faces, members) for name, members in mesh.face_groups.items()}
    piece = Mesh(
        mesh.points[points],
        face_points.with_values(local_points),
        np.where(sides < 0, -1, face_cells),
        cell_faces.with_values(local_faces),
        geometry,
        _cut_simplices(mesh.simplices, cells, points),
        {name: values[cells] for name, values in mesh.fields.items()},
        {name: _among(cells, members) for name, members in mesh.cell_groups.items()},
        {name: groups[name] for name in mesh.named_faces},
        mesh.repairs,
        build_seconds=mesh.build_seconds,
    )
    # A mesh works these out from its own points when first asked; a piece needs the whole's.
    vars(piece).update(origin=mesh.origin, bounds=mesh.bounds, face_groups=groups)
    return piece, Numbering(points, faces, cells, sides)


def _cut_simplices(simplices: Simplices, regions: Ints, points: Ints) -> Simplices:
    chosen = simplices.of(regions)
    corners = simplices.corners[chosen.values]
    used = np.union1d(points, corners)  # the mesh's points stay first
    return Simplices(
        simplices.points[used],
        np.searchsorted(used, corners),
        chosen.offsets,
        simplices.measures[chosen.values],
    )
