"""All the shapes that a problem's items ask a mesh to follow."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from solver.arrays import Floats, Ints
from solver.mesh.cut.segments import chopped, clipped, distance_to_segments, nearby_pairs
from solver.mesh.cut.shapes import Shapes, Slices
from solver.mesh.mesh import INPUT_CELL
from solver.problem.bores import require_room
from solver.problem.fitting.anisotropy import stretch_at
from solver.problem.fitting.contours import Triangles, edges_in_plan
from solver.problem.fitting.levels import Formula, levels_of
from solver.problem.fitting.limits import ends_on_faces, faces_crossed_by, held_parts, limiting_rims
from solver.problem.fitting.slices import off_the_sides, slices_of
from solver.problem.fitting.tips import Outline, crossings, free_rims, loose_ends, singular_tips
from solver.problem.formula import apply
from solver.problem.item_geometry import plane_of
from solver.problem.item_kind import SELECTING_KEYS, ItemKind, ListedItem, Support
from solver.problem.item_shapes import item_shapes
from solver.problem.items.fracture import FRACTURE
from solver.problem.items.well import WELL, bore_of_well
from solver.problem.layer_items import item_scope, resolved_items
from solver.problem.on_shapes import TRACING_SLACK
from solver.problem.problem import Problem, listed_items
from solver.problem.scope import Scope

_NO_SEGMENTS = np.zeros((0, 2, 2))


def has_geometry(problem: Problem, fit: bool) -> bool:
    keys = ("polygon", "line", "file", "radius", *(["where"] if fit else []))
    items = [listed.item for listed in listed_items(problem)]
    return any(getattr(item, key, None) is not None for item in items for key in keys)


def shapes_of(scope: Scope, problem: Problem, order: int) -> Shapes:
    mesh, gathered = scope.mesh, _Gathered(scope, order)
    items = resolved_items(mesh, problem).items
    wells = [(listed.key, bore_of_well(mesh, listed)) for listed in items if listed.kind is WELL]
    bores = [(key, bore) for key, bore in wells if bore is not None]
    require_room(mesh, bores)
    for listed in items:
        gathered.add(listed)
    slices = [(own.cells, own.points, own.normals) for own in [Slices(), *gathered.slices]]
    tips = gathered.tips()
    graded = np.concatenate([tips[:, 0], *(bore.ends[:1, :2] for _, bore in bores)])
    return Shapes(
        np.concatenate([_NO_SEGMENTS, *gathered.segments]),
        tips,
        tuple(bore for _, bore in bores),
        tuple(ring for own in gathered.surfaces.values() for rings in own for ring in rings),
        gathered.rims(),
        Slices(*map(np.concatenate, zip(*slices, strict=True))),
        stretch_at(scope, problem, items, graded),
        scope.time is not None,
    )


class _Gathered:
    def __init__(self, scope: Scope, order: int) -> None:
        self._scope, self._mesh, self._order = scope, scope.mesh, order
        self.segments: list[Floats] = []
        self.slices: list[Slices] = []
        # By kind, since a wall that ends on another wall has no tip, but one on a river has.
        self.surfaces: dict[ItemKind[Any], list[list[Floats]]] = defaultdict(list)
        self._lines: dict[ItemKind[Any], list[Floats]] = defaultdict(list)
        self._laws: dict[ItemKind[Any], list[Ints]] = defaultdict(list)  # a number for each segment
        self._boundary_tips: list[Floats] = []
        self._limiting_rims: list[Floats] = []

    @cached_property
    def _outline(self) -> Outline:
        return Outline(self._mesh)

    @cached_property
    def _triangles(self) -> Triangles:
        return Triangles.of(self._mesh)

    def add(self, listed: ListedItem[Any]) -> None:
        """A line or a surface always ends where its condition does. Others need `fit`."""
        kind, shapes = listed.kind, item_shapes(self._mesh, listed)
        line = _NO_SEGMENTS if shapes is None else self._within_reach(shapes.segments)
        surface = [] if shapes is None else shapes.surface
        is_followed = self._mesh.fit or len(line) or surface
        if getattr(listed.item, "where", None) is not None and is_followed:
            node = item_scope(self._scope, listed).compile(listed.key / "where", listed.item.where)
            condition = Formula(self._scope, apply("!=", node, 0))
            if kind.support is Support.CELLS:
                self._add_edges(condition)
            elif len(line):
                line = self._limited(line, condition)
            elif surface:
                self._limit_surface(surface, condition)
            elif kind.support is not Support.INNER_FACES:
                self._limit_boundary(condition, listed.item.group)
        if shapes is None:
            return
        self.segments.append(shapes.borders)
        if surface:
            self.surfaces[kind].append(surface)
        self._lines[kind].append(line)
        self._laws[kind].append(self._law_numbers(listed, line))
        if kind.support is not Support.OUTER_FACES:  # whose line only picks out faces that exist
            self.segments.append(line)

    def _law_numbers(self, listed: ListedItem[Any], line: Floats) -> Ints:
        """Equal for segments whose items and features differ only in their names and places."""
        names = [name for name in listed.kind.keys if name not in ("name", *SELECTING_KEYS)]
        stated = repr([getattr(listed.item, name) for name in names])
        if listed.features is None:
            return np.full(len(line), hash(stated))
        columns = listed.features.numbers.values()
        laws = [
            hash((stated, *(own[row] for own in columns)))
            for row in range(len(listed.features.layer))
        ]
        return np.array(laws)[listed.features.finder.at(line.mean(axis=1) + self._mesh.origin[:2])]

    @cached_property
    def _box(self) -> Floats:
        box = (self._mesh.bounds - self._mesh.origin)[:, :2]
        return np.asarray(box + np.outer([-1, 1], np.ptp(box, axis=0)))

    def _within_reach(self, segments: Floats) -> Floats:
        low, high = self._box
        is_inside = ((low <= segments) & (segments <= high)).all()
        return segments if is_inside else clipped(segments, self._box)

    def _add_edges(self, condition: Formula) -> None:
        levels = levels_of(condition)
        in_plan = [level for level in levels if self._mesh.dimension == 2 or level.is_in_plan]
        self.segments.append(edges_in_plan(condition, in_plan, self._triangles, self._order))
        cells = np.arange(self._mesh.cell_count)
        self.slices += [slices_of(condition, own, cells) for own in levels if own not in in_plan]

    def _limited(self, line: Floats, condition: Formula) -> Floats:
        """What the condition leaves of a line. A curtain's cells are sliced instead."""
        mesh = self._mesh
        if mesh.dimension == 2 or condition.is_in_plan:
            return held_parts(condition, line, self._outline.cell_width)
        diagonals = np.stack([mesh.locator.lows, mesh.locator.highs], axis=1)[:, :, :2]
        bits = chopped(line, self._outline.cell_width)[0]
        cells = np.unique(nearby_pairs(bits, diagonals, self._outline.reach, np.inf)[1])
        heights = np.repeat(mesh.bounds[:, 2] - mesh.origin[2], 2)
        curtains = [[np.column_stack([ends[[0, 1, 1, 0]], heights])] for ends in line]
        self._slice(condition, cells, curtains)
        return line

    def _limit_surface(self, rings: list[Floats], condition: Formula) -> None:
        locator, reach = self._mesh.locator, self._outline.reach
        lows, highs, corners = locator.lows - reach, locator.highs + reach, np.concatenate(rings)
        centre, axes = plane_of(rings)
        normal = np.cross(*axes)
        is_near = np.abs((lows + highs - 2 * centre) @ normal) <= (highs - lows) @ np.abs(normal)
        is_near &= ((lows <= corners.max(axis=0)) & (highs >= corners.min(axis=0))).all(axis=1)
        self._slice(condition, np.flatnonzero(is_near), [rings])

    def _slice(self, condition: Formula, cells: Ints, surfaces: list[list[Floats]]) -> None:
        """End the `surfaces`, which pass through `cells`, where the condition does."""
        for level in levels_of(condition):
            self.slices.append(slices_of(condition, level, cells))
            self._limiting_rims.append(
                limiting_rims(condition, level, surfaces, self._outline.cell_width)
            )

    def _limit_boundary(self, condition: Formula, group: str | None) -> None:
        """A switch near a corner is left alone: `x < 0.001` is how people choose the side x = 0."""
        mesh = self._mesh
        faces = np.intersect1d(
            mesh.face_groups.get(group or "", mesh.boundary_faces), mesh.boundary_faces
        )
        if mesh.dimension == 2:
            self._boundary_tips.append(ends_on_faces(condition, faces))
            return
        cells, width = np.unique(mesh.face_cells[faces, 0]), self._outline.cell_width
        for level in levels_of(condition):
            slices = slices_of(condition, level, cells)
            self.slices.append(off_the_sides(mesh, slices, TRACING_SLACK))
            crossed = faces_crossed_by(level, faces)
            self._limiting_rims.append(limiting_rims(condition, level, crossed, width))

    def tips(self) -> Floats:
        outline = self._outline
        found = [
            singular_tips(
                np.concatenate([_NO_SEGMENTS, *self._boundary_tips]), outline, is_on_boundary=True
            )
        ]
        for kind, lines in self._lines.items():
            laws = np.concatenate(self._laws[kind])
            is_wall = kind.support is Support.INNER_FACES
            ends = loose_ends(np.concatenate(lines), laws, outline, with_bends=is_wall)
            found.append(
                singular_tips(ends, outline, is_on_boundary=kind.support is Support.OUTER_FACES)
            )
        # A fracture gives all its flow to a river, or loses it to a wall, at a single point.
        others = [
            line
            for kind, lines in self._lines.items()
            if kind is not FRACTURE and kind.support is not Support.OUTER_FACES
            for line in lines
        ]
        if others and FRACTURE in self._lines:
            met = crossings(np.concatenate(self._lines[FRACTURE]), np.concatenate(others), outline)
            found.append(singular_tips(met, outline, is_on_boundary=False))
        tips = np.concatenate(found)
        if INPUT_CELL in self._mesh.fields and len(tips):  # an earlier cut has graded its own
            distances = KDTree(self._mesh.geometry.points[:, :2]).query(tips[:, 0])[0]
            tips = tips[distances > outline.reach]
        return tips

    def rims(self) -> Floats:
        reach = self._outline.reach
        found = [free_rims(surfaces, reach) for surfaces in self.surfaces.values()]
        rims = np.concatenate([np.zeros((0, 3, 3)), *found, *self._limiting_rims])
        if INPUT_CELL in self._mesh.fields and len(rims):  # an earlier cut has graded its own
            points = self._mesh.geometry.points
            distances = (distance_to_segments(points, rim[None, :2])[0] for rim in rims)
            rims = rims[[np.count_nonzero(own <= reach) < 2 for own in distances]]
        return rims
