"""What is under the pointer, what is selected, and what there is to say about them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mvvm_gui.scene.camera import Projection, camera_axes
from mvvm_gui.scene.point_layers import well_layers
from mvvm_gui.scene.primitives import LayerName
from mvvm_gui.summary import Facts
from mvvm_gui.viewmodels.display import Scene
from mvvm_gui.viewmodels.layer_columns import naming_column
from solver import Solution
from solver.arrays import Floats, Ints, dots, lengths
from solver.facade.gis import FEATURE
from solver.facade.meshes import INDICES, INPUT_CELL, grid_indices, is_grid
from solver.facade.problems import REGION, Model
from solver.facade.results import (
    CONDUCTIVITY,
    Column,
    Entry,
    Subject,
    Table,
    VelocityKind,
    conductivity_name,
    is_dry,
    side_outflow,
    velocity_sampler,
)

REACH = 12  # pixels within which a click finds a face or a well
_MOST_LISTED = 12  # of a cell's arrays, and of the features in it

# From a pixel to the surface's first triangle under it, and the point of the scene where it is hit.
RayCaster = Callable[[Projection, Floats], tuple[int, Floats] | None]


@dataclass(frozen=True, eq=False)
class Hit:
    point: Floats  # relative to the mesh's origin
    cell: int  # -1 beside a flat mesh
    face: int = -1  # the boundary face there, if any


@dataclass(frozen=True, eq=False)
class Picker:
    """Finds what lies under a pixel, in one scene as it is on the screen."""

    scene: Scene
    projection: Projection
    cast_ray: RayCaster

    def pixels(self, local: Floats) -> Floats:
        """Of points relative to the mesh's origin."""
        return self.projection.to_pixels(self.scene.picture.placement.to_scene(local))

    def hit(self, pixel: Floats) -> Hit | None:
        mesh, picture = self.scene.subject.mesh, self.scene.picture
        if picture.flat:
            point = picture.placement.to_local(self.projection.to_scene(pixel))
            return Hit(point, int(mesh.locator.cells_at(point[None])[0]))
        found = self.cast_ray(self.projection, pixel)
        surface = picture.surface
        if found is None or surface is None:
            return None
        triangle, in_scene = found
        painted = picture.layers.get(
            LayerName.GROUND, picture.layers[LayerName.SURFACE]
        ).primitives[0]
        if painted.sources is not None:
            triangle = int(painted.sources[triangle])
        corners = surface.simplices[triangle]
        drawn = painted.points[corners]
        # Back to the surface's own points, which have all their digits.
        weights = np.linalg.lstsq((drawn[1:] - drawn[0]).T, in_scene - drawn[0])[0].clip(0, 1)
        exact = surface.points[corners]
        point = exact[0] + weights @ (exact[1:] - exact[0])
        face = int(surface.faces[triangle])
        is_outer = mesh.face_cells[face, 1] < 0
        return Hit(point, int(surface.cells[corners[0]]), face if is_outer else -1)

    def boundary_face(self, pixel: Floats) -> int:
        """The one at or near a pixel, or -1."""
        mesh = self.scene.subject.mesh
        if not self.scene.picture.flat:
            hit = self.hit(pixel)
            return hit.face if hit else -1
        end_points = mesh.face_points.values.reshape(-1, 2)[mesh.boundary_faces]
        ends = self.pixels(mesh.geometry.points[end_points])
        gaps = distances_to_segments(pixel, ends[:, 0], ends[:, 1])
        return int(mesh.boundary_faces[gaps.argmin()]) if gaps.min() <= 2 * REACH else -1

    def cells_in_box(self, first: Floats, second: Floats) -> Ints:
        """Between two pixels, but for those that the view's filter hides."""
        cells = self._in_box(self.scene.subject.mesh.geometry.cell_centroids, first, second)
        shown = self.scene.picture.shown_cells
        return cells if shown is None else cells[shown[cells]]

    def faces_in_box(self, first: Floats, second: Floats) -> Ints:
        """The boundary faces between two pixels, but for those round the back of a solid."""
        mesh = self.scene.subject.mesh
        faces = mesh.boundary_faces
        faces = faces[self._in_box(mesh.geometry.face_centroids[faces], first, second)]
        if mesh.dimension == 2:
            return faces
        if (shown := self.scene.picture.shown_cells) is not None:
            faces = faces[shown[mesh.face_cells[faces, 0]]]
        normals = mesh.face_normals[faces] / self.scene.picture.placement.scale
        towards_eye = camera_axes(self.projection.camera)[2]
        return faces[normals @ towards_eye > -1e-9]

    def _in_box(self, local: Floats, first: Floats, second: Floats) -> Ints:
        pixels = self.pixels(local)
        low, high = np.minimum(first, second), np.maximum(first, second)
        return np.flatnonzero(((low <= pixels) & (pixels <= high)).all(axis=1))


def distances_to_segments(pixel: Floats, starts: Floats, ends: Floats) -> Floats:
    span = ends - starts
    along = (dots(pixel - starts, span) / np.maximum(dots(span, span), 1e-30)).clip(0, 1)
    return lengths(starts + along[:, None] * span - pixel)


def toggled(members: Ints, clicked: Ints) -> Ints:
    """Clicking what is already selected lets it go."""
    if np.isin(clicked, members).all():
        return np.setdiff1d(members, clicked)
    return np.union1d(members, clicked)


def _vector(values: Floats | Ints, style: str) -> str:
    return ", ".join(format(x, style) for x in values)


def pointer_text(subject: Subject, hit: Hit, velocity_kind: VelocityKind) -> str:
    mesh = subject.mesh
    digits = np.maximum(0, 3 - np.floor(np.log10(mesh.bounds[1] - mesh.bounds[0]))).astype(int)
    words = [
        f"{a} {x:.{n}f}" for a, x, n in zip("xyz", hit.point + mesh.origin, digits, strict=False)
    ]
    if subject.solution and hit.cell >= 0:
        at = np.array([hit.cell]), hit.point[None]
        if is_dry(subject.solution, *at)[0]:
            return "    ".join([*words, "dry"])
        speed = lengths(velocity_sampler(subject.solution, velocity_kind)(*at))[0]
        words += [f"p {subject.solution.pressure_field.at(*at)[0, 0]:.5g}", f"|u| {speed:.4g}"]
    return "    ".join(words)


def _water_facts(solution: Solution, cell: int) -> Facts:
    mesh = solution.mesh
    corners = mesh.geometry.points[mesh.face_points.take(mesh.cell_faces[cell]).values]
    dry = is_dry(solution, np.full(len(corners), cell), corners)
    if dry.all():
        return [("Ground", "dry")]
    pressure = "Mean pressure", f"{solution.cell_pressure[cell]:.6g}"
    return [("Ground", "partly dry"), pressure] if dry.any() else [pressure]


def _feature_facts(model: Model, cell: int) -> Facts:
    """Which polygon of its region's layer holds it, and which points of layers it holds."""
    facts, regions = [], [own for own in model.resolved.stated if own.kind is REGION]
    if model.region_of[cell] >= 0 and (features := regions[model.region_of[cell]].features):
        at = model.placer.inner_points[[cell]] + model.mesh.origin
        polygon = features.layer.take(features.finder.at(at))
        named = naming_column(features.layer, each_its_own=False)
        facts += [(name, polygon.texts(name)[0]) for name in filter(None, (FEATURE, named))]
    wells = [name for name in well_layers(model) if cell in model.wells[name].cells]
    facts += [("Well", name) for name in wells if not model.wells[name].bore]
    facts += [("Observation", name) for name, own in model.gauges.items() if cell in own.cells]
    return facts[:_MOST_LISTED]


def cell_facts(subject: Subject, cell: int) -> Facts:
    mesh, model, solution = subject.mesh, subject.model, subject.solution
    centroid = mesh.geometry.cell_centroids[cell]
    facts = [
        ("Cell", f"{cell}"),
        ("Centroid", _vector(centroid + mesh.origin, ".7g" if mesh.origin.any() else ".4g")),
        ("Area" if mesh.dimension == 2 else "Volume", f"{mesh.cell_measures[cell]:.5g}"),
    ]
    if INPUT_CELL in mesh.fields:
        facts.insert(1, ("Cut from cell", f"{mesh.fields[INPUT_CELL][cell]:.0f}"))
    if is_grid(mesh):
        facts.insert(1, ("i, j, k", _vector(grid_indices(mesh, np.array([cell]))[0], "d")))
    if model:
        bores = [name for name, well in model.wells.items() if well.bore and cell in well.cells]
        facts += [("In the bore of", name) for name in bores]
        sample = CONDUCTIVITY.sampler(subject, VelocityKind.PROJECTION)
        facts.append(
            (conductivity_name(model), f"{sample(np.array([cell]), centroid[None])[0]:.5g}")
        )
        if model.region_of[cell] >= 0:
            facts.append(("Region", model.problem.region_names[model.region_of[cell]]))
        facts += _feature_facts(model, cell)
    if solution:
        facts += [
            *_water_facts(solution, cell),
            ("Mean velocity", _vector(solution.cell_velocity[cell], ".4g")),
            ("Source", f"{solution.cell_source[cell]:.5g}"),
            ("Imbalance", f"{solution.cell_imbalance[cell]:.1e}"),
        ]
        if solution.cell_storing is not None:
            facts.insert(-1, ("Into storage", f"{solution.cell_storing[cell]:.5g}"))
    arrays = [entry for entry in subject.cell_arrays.items() if entry[0] != INPUT_CELL]
    if is_grid(mesh):  # the file's own arrays, which are in capitals, come first
        arrays = sorted((e for e in arrays if e[0] not in INDICES), key=lambda e: e[0].islower())
    return facts + [(name, f"{values[cell]:.6g}") for name, values in arrays[:_MOST_LISTED]]


def face_table(subject: Subject, cell: int) -> Table:
    mesh, solution = subject.mesh, subject.solution
    rows: list[list[Entry]] = []
    if solution is not None:
        by_side = side_outflow(solution)
        for face in mesh.cell_faces[cell].tolist():
            first, second = mesh.face_cells[face].tolist()
            side, beyond = (0, second) if first == cell else (1, first)
            outflow = float(by_side[face, side]) + 0.0  # never -0.0
            rows.append([face, beyond if beyond >= 0 else "outside", outflow])
    return Table([Column("Face", "d"), Column("To cell", "d"), Column("Outflow", ".3e")], rows)
