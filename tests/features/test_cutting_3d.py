"""Seeded surfaces through 3D meshes: what a cut must keep, wherever the surfaces fall."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
import shapely

import solver
from solver import Barrier, Boundary, InputError, MeshError, Problem, Region, River, Well
from solver.mesh.cut.shapes import regular_polygon
from solver.mesh.cut.solid import rounds
from solver.problem.fitting import fitted, laid_out
from tests.cut_meshes import assert_measure_is_kept
from tests.problems import CUBE, ends

KINDS = ["grid", "tetrahedra", "voronoi", "hexagons", "distorted", "nonconvex", "prisms"]
ON_THE_MAP = ["prisms on the map", "tetrahedra on the map"]
SLOPING = ["tilted layers", "wavy layers"]
MAP_BOX = ((500_000, 4_100_000, -30), (502_000, 4_101_500, 10))


@cache
def mesh_of(kind):
    if kind in KINDS:
        return solver.generate_mesh(kind, 48 if kind == "tetrahedra" else 27, box=CUBE)
    if kind in ON_THE_MAP:
        return solver.generate_mesh(kind.split()[0], shape=(3, 3, 2), box=MAP_BOX)
    flat = solver.extrude(solver.generate_mesh("voronoi", 9), [0, 0.4, 1])
    x, y, z = flat.points.T
    z = z * (1 + 0.2 * x) + 0.1 * (y if kind == "tilted layers" else np.sin(4 * y))
    cells = [
        [flat.face_points[face].tolist() for face in flat.cell_faces[cell]]
        for cell in range(flat.cell_count)
    ]
    return solver.polyhedron_mesh(np.column_stack([x, y, z]), cells)


def placed(mesh, shares):
    """Points in plan or in space, from their shares of the way across the bounding box."""
    low, high = mesh.bounds[:, : np.shape(shares)[-1]]
    return low + (high - low) * shares


def in_shares(mesh, formula):
    """X, Y and Z run from 0 to 1 across the bounding box."""
    for name, low, high in zip("xyz", *mesh.bounds.tolist(), strict=True):
        formula = formula.replace(name.upper(), f"(({name} - ({low!r}))/{high - low!r})")
    return formula


def awkward_shapes(mesh, rng):
    """A jagged polygon, a curtain, and a triangle on two vertices or just beside them."""
    angles = np.pi / 3 * (np.arange(6) + rng.uniform(0, 0.5, 6))
    star = rng.uniform(0.1, 0.7, (6, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0][:2]
    outer = mesh.face_points.take(mesh.boundary_faces).values
    inner = np.setdiff1d(mesh.face_points.values, outer)
    corners = [*mesh.points[[rng.choice(inner), rng.choice(outer)]], placed(mesh, rng.random(3))]
    blur = rng.choice([0, 1e-10, 1e-7, 1e-5]) * np.ptp(mesh.bounds, axis=0)
    return [
        {"polygon": placed(mesh, rng.uniform(0.4, 0.6, 3) + star @ axes)},
        {"line": placed(mesh, rng.uniform(-0.1, 1.1, (3, 2)))},
        {"polygon": corners + blur * rng.normal(size=(3, 3))},
    ]


def area_in_box(mesh, polygon=None, line=None):
    low, high = mesh.bounds
    if line is not None:
        box = shapely.box(*low[:2], *high[:2])
        return shapely.intersection(box, shapely.LineString(line)).length * (high - low)[2]
    centre, far = np.mean(polygon, axis=0), 10 * (high - low).max()
    axes = np.linalg.svd(polygon - centre)[2][:2]
    area = shapely.Polygon((polygon - centre) @ axes.T)
    for slope, first, last in zip(axes.T, low - centre, high - centre, strict=True):
        step, aside = slope / (slope @ slope), far * slope[::-1] * [-1, 1] / np.hypot(*slope)
        strip = np.outer([first, last, last, first], step) + np.outer([-1, -1, 1, 1], aside)
        area &= shapely.Polygon(strip)
    return area.area


def assert_sound(mesh, cut, order=0):
    """Measure is kept, a linear pressure is exact, and mass balances."""
    assert_measure_is_kept(mesh, cut)
    x, y, z = mesh.bounds[0]
    linear = Problem(exact_pressure=f"2*(x - ({x})) - 3*(y - ({y})) + z - ({z})")
    plain = solver.solve(cut, linear, order)
    assert solver.error_norms(plain)["velocity"] < 1e-7 * np.sqrt(cut.cell_measures.sum())
    assert plain.mass_balance < 1e-9


def chosen_measures(model, measures):
    return [measures[chosen].sum() for chosen in model.placer.selections.values()]


@pytest.mark.parametrize(
    ("kind", "seed", "order"),
    [*product(KINDS + ON_THE_MAP + SLOPING, range(2), [0]), ("prisms", 2, 1)],
)
def test_random_surfaces_keep_measure_exactness_and_balance(kind, seed, order):
    mesh = mesh_of(kind)
    shapes = awkward_shapes(mesh, np.random.default_rng([seed, mesh.face_count]))
    shapes = shapes[1:] if order else shapes  # at order 1 each edge is graded, which takes longer
    model = laid_out(mesh, Problem(rivers=[River(pressure=0, **own) for own in shapes]), order)
    assert_sound(mesh, model.mesh, order)
    if kind not in SLOPING:
        areas = [area_in_box(mesh, **own) for own in shapes]
        assert chosen_measures(model, model.mesh.face_measures) == pytest.approx(areas, rel=1e-4)


@pytest.mark.parametrize("offset", [0, 1e-6, 1e-3])
@pytest.mark.parametrize("kind", ["grid", "tetrahedra", "voronoi", "nonconvex"])
def test_a_plane_interface_is_exact(kind, offset):
    """It passes that far from an inner vertex, or along the faces of a grid."""
    mesh = replace(mesh_of(kind), fit=True)
    x, y, z = mesh.points[np.abs(mesh.points - 0.5).max(axis=1).argmin()].tolist()
    a, b = (0, 0) if kind == "grid" else (0.37, 0.21)
    height = f"(z - {z + offset!r} - {a}*(x - {x!r}) - {b}*(y - {y!r}))"
    exact = f"x + {a}*z + where({height} > 0, 0.01, 1)*{height}"
    problem = Problem(exact_pressure=exact, regions=[Region(where=f"{height} > 0", K=100)])
    assert solver.error_norms(solver.solve(mesh, problem, 1))["velocity"] < 1e-7  # of 100


@pytest.mark.parametrize(
    ("where", "share", "tolerance"),
    [
        ("0.21 < X < 0.63 and Y > 0.3 and 0.35 < Z < 0.71", 0.42 * 0.7 * 0.36, 1e-9),
        ("abs(Z - 0.41 - 0.1*X) < 0.002", 0.004, 1e-9),
        ("mod(Z - 0.01, 0.25) < 0.1", 0.4, 1e-9),
        ("(X - 0.5)^2 + (Y - 0.5)^2 < 0.09 and Z > 0.4", 0.09 * np.pi * 0.6, 1e-3),
        ("Z < 0.5 + 0.2*sin(2*pi*X)*cos(Y)", 0.5, 5e-3),
        ("X^2 + Y^2 + Z^2 < 0.64", np.pi / 6 * 0.8**3, 5e-3),
    ],
)
@pytest.mark.parametrize("kind", ["voronoi", "prisms on the map"])
def test_fit_follows_a_condition(kind, where, share, tolerance):
    mesh = replace(mesh_of(kind), fit=True)
    model = laid_out(mesh, Problem(regions=[Region(where=in_shares(mesh, where), K=2)]), 1)
    (volume,) = chosen_measures(model, model.mesh.cell_measures)
    assert volume == pytest.approx(share * mesh.cell_measures.sum(), rel=tolerance)


UPRIGHT = np.array([[0.4, 0, 0], [0.4, 1, 0], [0.4, 1, 1], [0.4, 0, 1]])


@pytest.mark.parametrize(
    ("keys", "area"),
    [
        ({"line": [[0.4, 0], [0.4, 1]], "where": "z > 0.3 + 0.2*y and y < 0.8"}, 0.8 * 0.62),
        ({"polygon": UPRIGHT, "where": "y < 0.57"}, 0.57),
        ({"polygon": [UPRIGHT, [0.28, 0.3, 0.3] + 0.3 * UPRIGHT]}, 0.91),  # with a window
        ({"polygon": 0.4 + 0.01 * UPRIGHT}, 1e-4),  # inside one cell
        ({"polygon": [-0.4 + 1 / 3, 0.1, 0.1] + UPRIGHT}, 0.81),  # on a grid's faces
    ],
)
@pytest.mark.parametrize("kind", ["grid", "voronoi"])
def test_a_wall_has_its_own_area(kind, keys, area):
    model = laid_out(mesh_of(kind), Problem(barriers=[Barrier(**keys)]), 0)
    assert chosen_measures(model, model.mesh.face_measures) == pytest.approx([area], rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "area"),
    [
        ({"line": [[1, 0.2], [1, 0.7]]}, 0.5),
        ({"polygon": [[1, 0.2, 0.2], [1, 0.8, 0.3], [1, 0.4, 0.9]]}, 0.2),
        ({"group": "zmax", "polygon": [[0.2, 0.2], [0.8, 0.3], [0.4, 0.9]]}, 0.2),
        ({"where": "x < 0.35 and y < 0.35 and z < 0.35"}, 3 * 0.35**2),
        ({"where": "x < 0.001"}, 1),  # which means that side, and no strips round it
    ],
)
@pytest.mark.parametrize("kind", ["tetrahedra", "voronoi"])
def test_a_boundary_condition_has_its_own_area(kind, keys, area):
    problem = Problem(boundaries=[Boundary(pressure=0, **keys)])
    model = laid_out(replace(mesh_of(kind), fit=True), problem, 0)
    assert chosen_measures(model, model.mesh.face_measures) == pytest.approx([area], rel=1e-9)


@pytest.mark.filterwarnings("error")  # such as of a sliver that it shuts off
@pytest.mark.parametrize("bend", [1e-4, 2e-3])
@pytest.mark.parametrize("kind", ["distorted", "tetrahedra on the map"])
@pytest.mark.parametrize("by", ["line", "triangles"])
def test_a_gently_bent_wall_is_watertight(kind, bend, by):
    mesh, rng = mesh_of(kind), np.random.default_rng(6)
    if by == "line":
        y = np.linspace(-0.01, 1.01, 20)
        walls = [Barrier(line=placed(mesh, np.column_stack([0.5 + bend * np.sin(7 * y), y])))]
    else:
        y, z = np.meshgrid(*[np.linspace(-0.05, 1.05, 3)] * 2)
        nodes = placed(mesh, np.dstack([0.5 + bend * rng.uniform(-1, 1, y.shape), y, z]))
        halves = np.array([[0, 1, 4], [0, 4, 3]]) + np.array([0, 1, 3, 4])[:, None, None]
        walls = [Barrier(polygon=own) for own in nodes.reshape(-1, 3)[halves.reshape(-1, 3)]]
    solution = solver.solve(mesh, Problem(boundaries=ends(), barriers=walls), 0)
    assert abs(solution.outflow["xmax"]) < 1e-10
    cut = solution.mesh
    shown = cut.face_measures * np.abs(cut.face_normals[:, 0])
    inlet, _, *own = chosen_measures(solution.model, shown)
    assert sum(own) == pytest.approx(inlet, rel=1e-4)  # so no part of it is there twice
    assert_sound(mesh, cut)


def test_a_finely_drawn_toe_does_not_shred_the_cells():
    ring = 0.5 + 0.3 * regular_polygon(120)
    problem = Problem(barriers=[Barrier(line=[*ring, ring[0]], where="z > 0.45")])
    mesh = mesh_of("grid")
    assert fitted(mesh, problem, 0).cell_count < fitted(mesh, problem, 1).cell_count < 400


@pytest.mark.parametrize("kind", ["prisms", "voronoi"])
def test_groups_and_cell_values_follow(kind):
    plain = mesh_of(kind)
    values = np.arange(1.0, plain.cell_count + 1)
    inner = np.flatnonzero(plain.face_cells[:, 1] >= 0)[::3]
    groups = {"odd": np.arange(1, plain.cell_count, 2)}
    mesh = replace(plain, fields={"k": values}, cell_groups=groups, named_faces={"some": inner})
    shapes = awkward_shapes(mesh, np.random.default_rng(1))[:2]
    cut = fitted(mesh, Problem(barriers=[Barrier(**own) for own in shapes]), 0)
    before = cut.fields["input_cell"].astype(int)
    assert np.array_equal(cut.fields["k"], values[before])
    assert np.array_equal(cut.cell_groups["odd"], np.flatnonzero(before % 2))
    assert np.bincount(before, cut.cell_measures) == pytest.approx(mesh.cell_measures, rel=1e-3)
    area = cut.face_measures[cut.face_groups["some"]].sum()
    assert area == pytest.approx(mesh.face_measures[inner].sum(), rel=1e-9)


@pytest.mark.parametrize("kind", SLOPING)
def test_a_well_goes_right_through_sloping_layers(kind):
    mesh = mesh_of(kind)
    model = laid_out(mesh, Problem(wells=[Well(at=(0.47, 0.56), radius=0.01, pressure=0)]), 0)
    (well,) = model.wells.values()
    volume = model.mesh.cell_measures[well.cells].sum()
    assert volume == pytest.approx(np.pi * 0.01**2 * well.bore.length, rel=1e-6)
    assert_sound(mesh, model.mesh)


@pytest.mark.parametrize("name", ["fvca6/vmesh_1.msh", "gmsh/box.msh", "rf/voro-4.ele"])
def test_meshes_from_files(shared, name):
    mesh = solver.read_mesh(shared / "meshes" / name)
    shapes = awkward_shapes(mesh, np.random.default_rng(0))
    assert_sound(mesh, fitted(mesh, Problem(barriers=[Barrier(**own) for own in shapes]), 0))


def test_a_cell_that_cannot_be_cut_is_named(monkeypatch):
    monkeypatch.setattr(rounds, "split_cells", lambda solid, cells, *_: (cells[:0], cells))
    with pytest.raises(MeshError, match=r"cell 13 .* at \(0.5, 0.5, 0.5\), cannot be cut"):
        fitted(mesh_of("grid"), Problem(barriers=[Barrier(polygon=0.4 + 0.01 * UPRIGHT)]), 0)


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ({"barriers": [Barrier(polygon=2 + UPRIGHT)]}, "outside the domain"),
        ({"barriers": [Barrier(line=[[2, 0], [2, 1]])]}, "outside the domain"),
        ({"barriers": [Barrier(polygon=UPRIGHT, where="z > 2")]}, "matches no inner face"),
        ({"barriers": [Barrier(polygon=UPRIGHT - [0.4, 0, 0])]}, "on the boundary"),
        ({"wells": [Well(at=(0.01, 0.5), radius=0.02, rate=1)]}, "meets the boundary"),
        (
            {
                "wells": [
                    Well(at=(0.5, 0.5), radius=0.01, rate=1),
                    Well(at=(0.2, 0.51, 0.3), to=(0.8, 0.51, 0.6), radius=0.01, rate=1),
                ]
            },
            "meets that of",
        ),
    ],
)
def test_shapes_that_make_no_sense_are_named(items, cause):
    with pytest.raises(InputError, match=cause):
        laid_out(mesh_of("voronoi"), Problem(**items), 0)


def test_a_polygon_that_just_misses_faces_keeps_its_area_or_says_so():
    corners = np.array(
        [[4.95e-4, 5.0005e-4, 0.9995], [0.4999977, 0.4999994, 5e-4], [0.499994, 0.5000024, 0.9995]]
    )
    mesh = solver.generate_mesh("tetrahedra", 48, box=[[0, 0, 0], [1, 1, 1]])
    model = laid_out(mesh, Problem(barriers=[Barrier(polygon=corners.tolist())]), 1)
    area = np.linalg.norm(np.cross(*(corners[1:] - corners[0]))) / 2
    share = model.mesh.face_measures[model.wall_faces].sum() / area
    assert abs(share - 1) < 0.005 or f"have {share:.1%} of its polygon's area" in model.warnings[0]
