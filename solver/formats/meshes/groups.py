"""Groups from markers and from sets of nodes, and the notes on what a reader leaves out."""

from collections.abc import Iterable, Mapping

import numpy as np

from solver.arrays import Bools, Ints, Ragged, label_equal, offsets_of
from solver.formats.meshes.cell_types import POLYHEDRON
from solver.formats.meshes.content import Content, dimensions_of
from solver.formats.meshes.element_blocks import corners_of
from solver.formats.meshes.tags import MOST_TAGS
from solver.mesh.elements import solid_faces
from solver.mesh.geometry import loop_edges
from solver.progress import stop_if_cancelled

_MOST_LISTED = 12


def listed(names: Iterable[str]) -> str:
    """Names in quotes for a message, each once."""
    distinct = list(dict.fromkeys(names))
    text = ", ".join(f"'{name}'" for name in distinct[:_MOST_LISTED])
    if len(distinct) > _MOST_LISTED:
        text += f" and {len(distinct) - _MOST_LISTED:,} more"
    return text


def note_left_out(content: Content, what: str, names: Iterable[str]) -> None:
    if text := listed(names):
        content.notices.append(f"Left out {what}: {text}.")


def add_marker_groups(
    content: Content, prefix: str, markers: Ints, elements: Ints | None = None
) -> None:
    """A group such as `ref3` for each marker of `elements`. By default, all not marked 0."""
    if elements is None:
        elements = np.flatnonzero(markers)
        markers = markers[elements]
    values, labels = np.unique(markers, return_inverse=True)
    if len(values) > MOST_TAGS:
        content.notices.append(f"Made no groups of the {len(values):,} values of '{prefix}'.")
        return
    members = Ragged.grouping(labels, len(values))
    for row, value in enumerate(values.tolist()):
        content.add_to_group(f"{prefix}{value}", elements[members[row]])


class Boundary:
    """The faces that only one cell has, as the file connects its cells."""

    def __init__(self, content: Content) -> None:
        dimensions = dimensions_of(content)
        top = int(dimensions.max())
        cells = np.flatnonzero((dimensions == top) & (content.nodes.sizes > 0) & (top >= 2))
        polyhedra = np.flatnonzero(content.kinds == POLYHEDRON)
        cells = np.setdiff1d(cells, polyhedra)
        self._point_count = len(content.points)
        corners = corners_of(content, cells)
        of_polyhedra = content.faces.offsets[offsets_of(content.face_counts)]
        self._corners = Ragged.stack([corners, Ragged(content.faces.values, of_polyhedra)])
        if ((self._corners.values < 0) | (self._corners.values >= self._point_count)).any():
            # The mesh is about to be refused, with the cell's number.
            self._corners = Ragged.from_lists([])
        self._is_corner = self._marked(self._corners.values)
        self.faces = Ragged.from_lists([])
        self.elements = cells[:0]  # (faces,) the element that has each
        if len(self._corners):
            faces, owners = _faces_of(corners, top)
            elements = np.append(cells[owners], np.repeat(polyhedra, content.face_counts))
            faces = Ragged.stack([faces, content.faces])
            filled = np.flatnonzero(faces.sizes)
            labels, _ = label_equal(faces.take(filled).fingerprints())
            free = filled[np.bincount(labels)[labels] == 1]
            self.faces, self.elements = faces.take(free), elements[free]

    def faces_among(self, nodes: Ints) -> Ragged:
        """The faces whose corners are all among `nodes`."""
        return _rows_within(self.faces, self._marked(nodes))

    def fills_cells(self, nodes: Ints) -> bool:
        """Whether `nodes` are those of some whole cells, and so stand for a region."""
        return self.covers(_rows_within(self._corners, self._marked(nodes)), nodes)

    def covers(self, loops: Ragged, nodes: Ints) -> bool:
        """Whether `loops` pass through all those of `nodes` that are corners of cells."""
        return bool(self._marked(loops.values)[nodes[self._is_corner[nodes]]].all())

    def _marked(self, nodes: Ints) -> Bools:
        marked = np.zeros(self._point_count, bool)
        marked[nodes] = True
        return marked


def _rows_within(rows: Ragged, marked: Bools) -> Ragged:
    outside = np.bincount(rows.rows[~marked[rows.values]], minlength=len(rows))
    return rows.take(np.flatnonzero(outside == 0))


def _faces_of(corners: Ragged, dimension: int) -> tuple[Ragged, Ints]:
    """Every face of every cell, and the cell of each."""
    if dimension == 2:
        faces = Ragged.from_matrix(loop_edges(corners))
        owners = corners.rows
    else:
        faces, counts = solid_faces(corners)
        owners = np.repeat(np.arange(len(counts)), counts)
    # A collapsed element repeats nodes, so some of its faces are smaller or vanish.
    faces = faces.where(faces.values != faces.values[faces.next_positions()])
    proper = np.flatnonzero(faces.sizes >= dimension)
    return faces.take(proper), owners[proper]


def add_node_sets(
    content: Content, node_sets: Mapping[str, Ints], boundary: Boundary | None = None
) -> None:
    """A face group for each set of nodes: the boundary faces whose corners are all in it."""
    if not node_sets:
        return
    boundary = boundary or Boundary(content)
    dimensions = dimensions_of(content)
    is_facet = dimensions == dimensions.max() - 1
    taken, faceless, regions, partial = [], [], [], []
    for name, nodes in node_sets.items():
        stop_if_cancelled()
        faces = boundary.faces_among(nodes)
        if name in content.face_groups or is_facet[content.groups.get(name, nodes[:0])].any():
            taken.append(name)
        elif not len(faces):
            faceless.append(name)
        elif boundary.fills_cells(nodes):
            regions.append(name)
        else:
            content.face_groups[name] = faces
            if not boundary.covers(faces, nodes):
                partial.append(name)
    note_left_out(content, "node sets whose name a group of faces has already", taken)
    note_left_out(content, "node sets that hold no whole boundary face", faceless)
    note_left_out(content, "node sets that fill whole cells rather than faces", regions)
    note_left_out(content, "the nodes that are on no whole boundary face of the sets", partial)
