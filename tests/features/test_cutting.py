"""Seeded lines through 2D meshes: what a cut must keep, wherever the lines fall."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import shapely

import solver
from solver import Barrier, Boundary, InputError, Problem, Region, River, Well
from solver.mesh.cut.shapes import regular_polygon
from solver.problem.fitting import fitted
from tests.problems import ends, generated

KINDS = ["voronoi", "grid", "triangles", "hexagons", "distorted", "nonconvex"]
LINEAR = "1 + 2*x - 3*y"


def awkward_lines(mesh, rng, count=5):
    """Through open space, through vertices, along faces and along each other, or just beside."""
    low, high = mesh.bounds
    size, ends = (high - low).max(), mesh.points[mesh.face_points.values.reshape(-1, 2)]
    anchors, lines = mesh.points, []
    for _ in range(count):
        free = low + (high - low) * rng.uniform(-0.1, 1.1, (rng.integers(2, 5), 2))
        first, second = ends[rng.integers(len(ends))]
        line = [
            free,
            anchors[rng.choice(len(anchors), len(free), replace=False)],
            first
            + np.outer(rng.choice([-3, -0.5, 0, 0.3, 1, 2.5], 2, replace=False), second - first),
            free[0] + 0.02 * size * rng.normal(size=(3, 2)),
            lines[-1][::-1] if lines else free,
        ][rng.integers(5)]
        line = line + rng.choice([0, 0, 1e-13, 1e-10, 1e-8, 1e-6, 1e-4]) * size * rng.normal(
            size=line.shape
        )
        lines.append(line)
        anchors = np.concatenate([anchors, np.repeat(line, 1 + len(mesh.points) // 20, axis=0)])
    return [line for line in lines if np.ptp(line, axis=0).max() > 1e-3 * size]


def inside_length(mesh, line):
    return shapely.intersection(shapely.box(*mesh.bounds.ravel()), shapely.LineString(line)).length


def assert_sound(mesh, cut):
    assert cut.cell_measures.min() > 0
    assert cut.cell_measures.sum() == pytest.approx(mesh.cell_measures.sum(), rel=1e-9)
    for name, faces in mesh.face_groups.items():
        length = cut.face_measures[cut.face_groups[name]].sum()
        assert length == pytest.approx(mesh.face_measures[faces].sum(), rel=1e-9)
    outer = cut.face_measures[cut.boundary_faces].sum()
    assert outer == pytest.approx(mesh.face_measures[mesh.boundary_faces].sum(), rel=1e-9)


def check_lines(mesh, lines, order):
    lines = [line for line in lines if inside_length(mesh, line) > 1e-3]
    rivers = [River(line=line, pressure=0, conductance=0) for line in lines]
    problem = Problem(exact_pressure=LINEAR, boundaries=[Boundary(pressure=LINEAR)], rivers=rivers)
    cut = fitted(mesh, problem, order)
    assert_sound(mesh, cut)
    plain = solver.solve(cut, Problem(exact_pressure=LINEAR), order)
    assert solver.error_norms(plain)["velocity"] < 1e-8
    assert plain.mass_balance < 1e-9
    model = solver.problem.model.Model(cut, problem)
    for line, faces in zip(lines, list(model.placer.selections.values())[1:], strict=True):
        drawn = shapely.LineString(line)
        centroids = shapely.points(cut.face_centroids[faces])
        assert shapely.distance(centroids, drawn).max() < 3e-6
        chosen = shapely.MultiLineString(
            list(cut.points[cut.face_points.values.reshape(-1, 2)[faces]])
        )
        within = shapely.intersection(drawn, shapely.box(*mesh.bounds.ravel()).buffer(-2e-6))
        assert shapely.difference(within, chosen.buffer(5e-6)).length == 0
    return plain


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_random_lines_keep_measure_exactness_and_balance(kind, seed):
    mesh = generated(kind, 64)
    check_lines(mesh, awkward_lines(mesh, np.random.default_rng(seed)), seed % 3)


@pytest.mark.parametrize("offset", [0, 1e-12, 1e-9, 1e-7, 1e-5, 1e-3])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("by", ["polygon", "where"])
def test_a_straight_interface_is_exact(kind, offset, by):
    """It passes that far from an inner vertex, or along the faces of a grid."""
    mesh = solver.generate_mesh(kind, 36, fit=True)
    x, y = mesh.points[np.abs(mesh.points - 0.5).max(axis=1).argmin()].tolist()
    slope = 0 if kind == "grid" else 0.37
    height = f"(y - {y + offset!r} - {slope}*(x - {x!r}))"
    above = [[x + t, y + offset + slope * t] for t in (-2, 2)] + [[x, 9]]
    region = Region(K=100, **{by: above if by == "polygon" else f"{height} > 0"})
    exact = f"x + {slope}*y + where({height} > 0, 0.01, 1)*{height}"
    solution = solver.solve(mesh, Problem(exact_pressure=exact, regions=[region]), 1)
    assert solver.error_norms(solution)["velocity"] < 1e-7  # of a velocity of 100


def area_of(solution, zone=0):
    return solution.mesh.cell_measures[solution.model.zones[zone].cells].sum()


SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


@pytest.mark.parametrize(
    ("polygon", "area"),
    [
        (0.3 + 0.01 * SQUARE, 1e-4),  # inside one cell
        ([0.1 + 0.7 * SQUARE, 0.3 + 0.01 * SQUARE], 0.49 - 1e-4),  # with such a hole
        ([0.1 + 0.2 * SQUARE, 0.3 + 0.2 * SQUARE], 0.08),  # two parts that touch
        (0.8 + SQUARE, 0.04),  # partly outside
        (3 * SQUARE - 1, 1),  # round everything
        ([[0.25, 0.25], [0.3, 0.27], [0.27, 0.3]], 0.00105),  # hanging from a vertex
        (0.4 + 0.02 * regular_polygon(40), np.pi * 0.02**2),  # a smooth island
        (0.3 + 0.05 * regular_polygon(40) / regular_polygon(40)[0, 0], None),  # touching two sides
    ],
)
@pytest.mark.parametrize("kind", ["grid", "voronoi"])
def test_a_polygon_holds_its_own_area(kind, polygon, area):
    mesh = generated(kind, 16)
    solution = solver.solve(mesh, Problem(exact_pressure=LINEAR, regions=[Region(polygon=polygon)]))
    assert area_of(solution) == pytest.approx(area or shapely.Polygon(polygon).area, rel=1e-10)
    assert solver.error_norms(solution)["velocity"] < 1e-10
    assert_sound(mesh, solution.mesh)


@pytest.mark.parametrize(
    ("where", "area", "tolerance"),
    [
        ("0.21 < x < 0.62 and y > 0.33", 0.41 * 0.67, 1e-10),
        ("max(abs(x - 0.4), abs(y - 0.5)) < 0.17", 0.34**2, 1e-10),
        ("abs(x - 0.4) + abs(y - 0.5) < 0.3", 0.18, 1e-10),
        ("mod(y - 0.01, 0.25) < 0.1", 0.4, 1e-10),
        ("mod(floor(3*x) + floor(3*y), 2) == 0", 5 / 9, 1e-10),
        ("(x - 0.5)^2 + (y - 0.5)^2 < 0.09", 0.09 * np.pi, 1e-4),
        ("(x - 0.31)^2 + (y - 0.62)^2 < 1e-6", 1e-6 * np.pi, 1e-3),
        ("x^2 + y^2 < 0.5 and x > y", np.pi / 16, 1e-4),
        ("y < 0.5 + 0.1*sin(4*pi*x)", 0.5, 1e-4),
        ("x < reach", None, 1e-10),  # of a cell array
        (lambda x, y: (x - 0.5) ** 2 + (y - 0.5) ** 2 < 0.09, 0.09 * np.pi, 1e-4),
    ],
)
def test_fit_follows_a_condition(where, area, tolerance):
    mesh = solver.generate_mesh("voronoi" if area else "grid", 36, fit=True)
    fields = {"reach": np.where(mesh.cell_centroids[:, 1] < 0.5, 0.3, 0.6)}
    solution = solver.solve(mesh, Problem(regions=[Region(where=where)], fields=fields), 2)
    assert area_of(solution) == pytest.approx(area or 0.45, rel=tolerance)
    assert solution.mesh.cell_count < 90


def test_fit_cuts_only_where_the_condition_changes():
    mesh = solver.generate_mesh("grid", 100, fit=True)
    cut = fitted(mesh, Problem(regions=[Region(where="x > 0.85 and y > 0.85")]), 1)
    assert set(np.flatnonzero(np.bincount(input_cells(cut)) > 1)) == {88, 89, 98}


def test_without_geometry_the_mesh_is_left_alone():
    mesh = generated("voronoi", 16)
    assert solver.solve(mesh, Problem(regions=[Region(where="x < 0.4", K=2)])).mesh is mesh


def test_fit_ends_a_boundary_inside_a_face_but_not_beside_a_corner():
    boundaries = [
        Boundary(name="inlet", group="ymax", where="x < 0.3", flux=-1),
        Boundary(where="x > 0.999", pressure=0),
    ]
    solution = solver.solve(
        solver.generate_mesh("grid", 16, fit=True), Problem(boundaries=boundaries)
    )
    assert solution.outflow["inlet"] == pytest.approx(-0.3, rel=1e-12)
    assert solution.outflow["xmax"] == pytest.approx(0.3, rel=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {"line": [[0.13, 1], [0.43, 1]]},
        {"line": [[0.13, 1.01], [0.43, 0.99]]},  # traced by eye
        {"line": [[0.13, 1], [2, 1]], "where": "x < 0.43"},
        {"polygon": [[0.13, 0.9], [0.43, 0.9], [0.43, 2], [0.13, 2]]},
    ],
)
def test_a_boundary_takes_shapes(keys):
    boundaries = [Boundary(name="inlet", flux=-1, **keys), Boundary(group="ymin", pressure=0)]
    solution = solver.solve(generated("grid", 16), Problem(boundaries=boundaries))
    assert solution.outflow["inlet"] == pytest.approx(-0.3, rel=1e-12)


def test_a_wall_round_a_polygon_seals_it():
    pit = Barrier(polygon=0.3 + 0.31 * SQUARE)
    with pytest.warns(UserWarning, match="shuts off"):
        solution = solver.solve(
            generated("voronoi", 36), Problem(exact_pressure="x", barriers=[pit])
        )
    assert np.abs(solution.velocity([[0.45, 0.45], [0.31, 0.6]])).max() < 1e-12


def input_cells(cut):
    return cut.fields["input_cell"].astype(int)


def test_arrays_files_and_groups_follow_their_cells(tmp_path):
    plain = generated("voronoi", 40)
    values = np.random.default_rng(0).uniform(1, 2, 40)
    np.savetxt(tmp_path / "k.txt", values)
    fault = np.flatnonzero(np.abs(plain.face_centroids - 0.5).max(axis=1) < 0.2)
    mesh = replace(
        plain,
        fields={"own": values},
        cell_groups={"west": np.flatnonzero(plain.cell_centroids[:, 0] < 0.5)},
        named_faces={"fault": fault},
    )
    problem = Problem(
        K=values,
        source="own + file + given",
        fields={"file": solver.ValueFile(tmp_path / "k.txt"), "given": values},
        regions=[Region(group="west")],
        barriers=[Barrier(line=[[0.1, 0.2], [0.8, 0.7]])],
        wells=[Well(at=(0.4, 0.6), radius=0.001, rate=1)],
    )
    solution = solver.solve(mesh, problem)
    cut = solution.mesh
    assert np.bincount(input_cells(cut), cut.cell_measures) == pytest.approx(mesh.cell_measures)
    assert (cut.fields["own"] == values[input_cells(cut)]).all()
    assert solution.cell_source.sum() == pytest.approx(1 + 3 * values @ mesh.cell_measures)
    assert area_of(solution) == pytest.approx(mesh.cell_measures[mesh.cell_groups["west"]].sum())
    length = cut.face_measures[cut.face_groups["fault"]].sum()
    assert length == pytest.approx(mesh.face_measures[fault].sum())
    with pytest.raises(InputError, match="has 39 values, but the mesh has 40 cells"):
        solver.solve(mesh, replace(problem, K=values[1:]))


def test_slivers_are_merged():
    mesh = generated("grid", 100)
    cut = fitted(mesh, Problem(barriers=[Barrier(line=[[0, 0.5001], [1, 0.5002]])]), 1)
    assert cut.cell_count == 100 and cut.cell_measures.min() > 0.0099


def test_a_crack_stays_open(tmp_path):
    """Two squares that share no node, though they touch."""
    corners = [*SQUARE.tolist(), *(SQUARE + [1, 0]).tolist()]
    lines = ["OFF", "8 2 0", *(f"{x} {y} 0" for x, y in corners), "4 0 1 2 3", "4 4 5 6 7"]
    (tmp_path / "two.off").write_text("\n".join(lines))
    mesh = solver.read_mesh(tmp_path / "two.off", weld=False)
    regions = [
        Region(polygon=[[0.5, 0.3], [1.5, 0.4], [1, 1]]),
        Region(polygon=[[1, 0], [2, 0], [1, 0.2]]),
    ]
    sides = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]
    solution = solver.solve(mesh, Problem(regions=regions, boundaries=sides))
    assert_sound(mesh, solution.mesh)
    assert solution.outflow["xmax"] == pytest.approx(0, abs=1e-12)


def test_map_coordinates_give_the_same_answer():
    def rate(corner):
        mesh = solver.generate_mesh("voronoi", 64, box=[corner, corner + 100], fit=True)
        problem = Problem(
            regions=[
                Region(where=f"(x - {corner[0] + 30})^2 + (y - {corner[1] + 70})^2 < 200", K=5)
            ],
            rivers=[River(line=corner + [[-5, 10], [50, 22], [80, 15]], pressure=1)],
            barriers=[Barrier(line=corner + [[20, 40], [100, 45]])],
            wells=[Well(name="P", at=corner + [60, 60], radius=0.1, pressure=0)],
        )
        return solver.solve(mesh, problem, 2).wells["P"]["rate"]

    assert rate(np.array([512_345.6, 6_123_456.7])) == pytest.approx(rate(np.zeros(2)), rel=1e-5)


FEATURES = Problem(
    regions=[Region(polygon=[[0.1, 0.6], [0.4, 0.55], [0.3, 0.9]], K=5)],
    rivers=[River(name="river", line=[[0.1, 0.1], [0.9, 0.2]], pressure=1, conductance=3)],
    barriers=[Barrier(line=[[0.2, 0.4], [0.7, 0.45]])],
    wells=[Well(name="P", at=(0.7, 0.7), radius=0.002, pressure=0)],
)


def test_refining_keeps_the_geometry():
    first, *_, last = solver.adapt(
        generated("voronoi", 25), FEATURES, 1, tolerance=1e-9, max_unknowns=2000
    )
    assert last.solution.mesh.cell_count > first.solution.mesh.cell_count
    mesh, model = last.solution.mesh, last.solution.model
    assert area_of(last.solution) == pytest.approx(0.05)
    assert mesh.face_measures[model.wall_faces].sum() == pytest.approx(np.hypot(0.5, 0.05))
    assert mesh.cell_measures[model.bore_cells].sum() == pytest.approx(np.pi * 0.002**2)
    assert last.solution.wells["P"]["rate"] == pytest.approx(
        first.solution.wells["P"]["rate"], rel=5e-3
    )


def test_a_mesh_that_is_cut_again_stays_as_it_is():
    cut = solver.solve(generated("voronoi", 25), FEATURES).mesh
    again = solver.solve(cut, FEATURES).mesh
    assert (again.cell_count, again.face_count) == (cut.cell_count, cut.face_count)


def test_the_same_geometry_reuses_its_cut():
    mesh = generated("voronoi", 25)
    cut = fitted(mesh, FEATURES, 1)
    assert fitted(mesh, replace(FEATURES, K=7), 1) is cut
    assert fitted(mesh, FEATURES, 2) is not cut


def test_real_meshes_are_cut(shared):
    rng = np.random.default_rng(0)
    manifest = json.loads((shared / "meshes" / "manifest.json").read_text())
    entries = [e for e in manifest["meshes"] if e.get("dimension") == 2 and e["cells"] <= 5000]
    assert len(entries) > 10
    for entry in entries:
        mesh = solver.read_mesh(shared / "meshes" / entry["path"])
        lines = [
            mesh.cell_centroids[rng.choice(mesh.cell_count, 3, replace=False)] for _ in range(3)
        ]
        cut = fitted(mesh, Problem(barriers=[Barrier(line=line) for line in lines]), 1)
        assert_sound(mesh, cut)
        assert cut.face_count > mesh.face_count


def well(name, at, radius=0.01):
    return Well(name=name, at=at, radius=radius, rate=1)


@pytest.mark.parametrize(
    ("items", "message"),
    [
        (
            {"rivers": [River(name="Avon", line=[[2, 0], [2, 1]], pressure=0)]},
            r"'Avon'.line: it lies outside the domain",
        ),
        ({"barriers": [Barrier(line=[[1e9, 0], [1e9, 1]])]}, "line: it lies outside the domain"),
        ({"barriers": [Barrier(line=[[1, 0], [1, 1]])]}, "line: it lies on the boundary"),
        ({"regions": [Region(polygon=2 + SQUARE)]}, "polygon: it lies outside the domain"),
        ({"regions": [Region(polygon=0.3 + SQUARE * [0.3, 1e-8])]}, "polygon: it is thinner than"),
        ({"regions": [Region(polygon=SQUARE[[0, 2, 1, 3]])]}, r"crosses itself at \(0.5, 0.5\)"),
        ({"regions": [Region(polygon=[SQUARE, SQUARE + 0.5])]}, "its rings cross each other"),
        ({"regions": [Region(polygon=[[0, 0], [1, 1], [2, 2]])]}, "has no area"),
        ({"regions": [Region(polygon=[[0, 0], [1, 1], [0, 0]])]}, "three or more different"),
        ({"regions": [Region(polygon=[0, 1, 2])]}, "polygon: must be a list of points"),
        ({"regions": [Region(line=[[0, 0], [1, 1]])]}, "a line holds no cells"),
        ({"barriers": [Barrier()]}, "needs a line, a polygon, a group or a where"),
        ({"barriers": [Barrier(line=[[0.5, 0.5]] * 2)]}, "two or more different points"),
        ({"barriers": [Barrier(line=[[0, 0, 0], [1, 1, 1]])]}, "is in plan"),
        ({"barriers": [Barrier(polygon=np.eye(3))]}, "needs 2 coordinates"),
        ({"barriers": [Barrier(polygon=[[0, 0, 0], *np.eye(3)])]}, "is not flat"),
        ({"barriers": [Barrier(line=SQUARE[::2], conductance=-1)]}, "conductance: is negative"),
        ({"barriers": [Barrier(line=SQUARE[::2], conductance="x - 0.5")]}, "is negative at"),
        ({"boundaries": [Boundary(line=[[0.2, 0.5], [0.8, 0.5]], flux=1)]}, "no part of the bound"),
        (
            {"wells": [well("A", (0.995, 0.5))]},
            r"'A'.radius: the bore meets the boundary at \(1, 0.5\)",
        ),
        ({"wells": [well("A", (0, 0))]}, "the bore meets the boundary"),
        ({"wells": [well("A", (0.5, 0.5), 3)]}, "the bore meets the boundary"),
        (
            {"wells": [well("A", (0.5, 0.5)), well("B", (0.515, 0.5))]},
            r"'B'.radius: .* of well\[1\] 'A'",
        ),
        ({"wells": [well("A", (1.5, 0.5))]}, "is outside the domain"),
        ({"wells": [well("A", (0.5, 0.5), 0)]}, "radius: must be positive"),
        ({"wells": [well("A", (0.5, 0.5), 1e-9)]}, "too small for a mesh this large"),
        ({"wells": [Well(at=(0.5, 0.5), pressure=1)]}, "radius: is needed"),
        ({"wells": [Well(at=(0.5, 0.5), radius=0.1, rate=1, pressure=1)]}, "and not both"),
    ],
)
def test_bad_geometry_is_named(items, message):
    with pytest.raises(InputError, match=message):
        solver.solve(generated("voronoi", 16), Problem(**items))


@pytest.mark.filterwarnings("ignore:barrier .* shuts off")
@pytest.mark.parametrize("kind", ["barriers", "fractures"])
def test_many_lines_at_most_double_the_iterations(kind):
    rng, mesh = np.random.default_rng(0), solver.generate_mesh("voronoi", 4096)
    starts, turns = rng.uniform(0.15, 0.85, (60, 2)), rng.uniform(0, np.pi, 60)
    lines = np.stack([starts, starts + 0.15 * np.column_stack([np.cos(turns), np.sin(turns)])], 1)
    item = Barrier if kind == "barriers" else partial(solver.Fracture, aperture=1e-4, K=1e4)
    plain = Problem(boundaries=ends())
    cut = replace(plain, **{kind: [item(line=line) for line in lines]})
    before, after = (solver.solve(mesh, problem, 1).iterations for problem in (plain, cut))
    assert 0 < after <= 2 * before


def test_a_study_cuts_each_of_its_meshes():
    across = "x + 0.3*y - 0.6"
    problem = Problem(
        regions=[Region(polygon=[[0.6, 0], [1, 0], [1, 1], [0.3, 1]], K=4)],
        exact_pressure=f"where({across} > 0, 1/4, 1)*sin({across})",
    )
    meshes = [generated("voronoi", cells) for cells in (25, 100, 400)]
    assert solver.study(meshes, problem, [2]).rate("velocity", 2) > 2.7


MIDDLE = [[0.5, 0], [0.5, 1]]
NEEDLE = [[0.5, 0], [0.5000004, 0], [0.5000004, 0.8], [0.7, 0.8], [0.7, 1], [0.5, 1]]


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ({"barriers": [Barrier(name="B", line=MIDDLE)]}, "'P' makes an opening in barrier 'B'"),
        ({"rivers": [River(name="R", line=MIDDLE, pressure=1)]}, "held pressure of river 'R'"),
        ({"regions": [Region(name="Z", polygon=NEEDLE)]}, "'Z': its polygon is lost near .0.5"),
    ],
)
def test_doubtful_geometry_is_named(items, message):
    problem = Problem(boundaries=ends(), wells=[well("P", (0.5, 0.5))], **items)
    with pytest.warns(solver.DoubtfulResult, match=message):
        solver.solve(generated("voronoi", 25), problem)


def test_a_conductance_that_is_negative_only_at_an_end_is_refused():
    river = River(line=MIDDLE, pressure=1, conductance="y - 0.003")
    with pytest.raises(solver.InputError, match="conductance: is negative at"):
        solver.solve(generated("voronoi", 25), Problem(rivers=[river]), 0)


def test_a_condition_limits_a_polygons_outline():
    square = [[0.2, 0.2], [0.8, 0.2], [0.8, 0.8], [0.2, 0.8]]
    problem = Problem(barriers=[Barrier(polygon=square, where="x < 0.5")])
    model = solver.solve(generated("voronoi", 25), problem).model
    assert model.mesh.face_measures[model.wall_faces].sum() == pytest.approx(1.2, rel=1e-5)
