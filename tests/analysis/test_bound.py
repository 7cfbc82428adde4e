import numpy as np
import pytest

import solver
from mvvm_gui.bundled import example_path
from solver import Boundary, Problem, Region, RotatedK, Well
from solver.analysis.study import fitted_slope
from solver.mesh.generate.recipe import DIMENSIONS
from solver.mesh.quality import cell_quality
from solver.mesh.refine import refine
from tests.problems import BUBBLE, FVCA5, FVCA6, PAPER, PAPER_3D, awkward_polygons, ends, generated


def effectivity(solution):
    return solver.error_bound(solution).value / solver.error_norms(solution)["energy"]


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_never_under_the_error(seed):
    rng = np.random.default_rng(seed)
    dim = 3 if seed % 4 == 0 else 2
    kind = rng.choice([kind for kind, dims in DIMENSIONS.items() if dim in dims])
    mesh = generated(
        str(kind), int(rng.choice([1, 4, 9, 30])), dim, seed=seed, lloyd=int(rng.choice([0, 5]))
    )
    a, b, c = rng.uniform(1, 7, 3).round(2)
    scale = f"exp({rng.uniform(-2, 2):.2f}*x*y)"
    K = [
        scale,
        RotatedK([1, float(10 ** rng.uniform(-3, 0)), 0.5][:dim], 30 * a),
        [scale, 2, 1][:dim],
    ][seed % 3]
    p, boundaries = f"sin({a}*x + {c})*cos({b}*y)", []
    if seed % 3 != 1 and rng.random() < 0.7:
        slope = f"{scale}*{a}*cos({a}*x + {c})*cos({b}*y)"
        leaky = Boundary(
            group="xmax", conductance=10 ** (c - 4), pressure=f"{p} + {slope}/{10 ** (c - 4)}"
        )
        boundaries = [Boundary(pressure=p), Boundary(group="xmin", flux=slope), leaky]
    elif rng.random() < 0.5:
        p += f"*{BUBBLE}" + "*z*(1-z)" * (dim == 3)
    order = int(rng.integers(0, 3 if dim == 3 else 5))
    method = rng.choice(["mvvm", "mvvm", "mvem", "mvvm-bdm"][: 3 + (order > 0)])
    solution = solver.solve(
        mesh, Problem(K, exact_pressure=p, boundaries=boundaries), order, method=method
    )
    assert effectivity(solution) >= 1


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize(
    ("kind", "dim", "problem", "most"),
    [
        ("voronoi", 2, PAPER, 1.5),
        ("triangles", 2, PAPER, 3),
        ("nonconvex", 2, FVCA5["1.2"], 3),
        ("voronoi", 2, Problem([1, 100], exact_pressure=BUBBLE), 3),
        ("voronoi", 3, PAPER_3D, 3),
        ("voronoi", 3, FVCA6, 3),
        ("tetrahedra", 3, FVCA6, 3),
    ],
)
def test_the_bound_is_sharp_on_smooth_problems(kind, dim, problem, most, order):
    assert (
        1
        <= effectivity(solver.solve(generated(kind, 256 if dim == 2 else 64, dim), problem, order))
        <= most
    )


def test_an_exact_solution_has_no_error_to_bound():
    bound = solver.error_bound(
        solver.solve(awkward_polygons(), Problem(exact_pressure="x^2 - x*y"), 1)
    )
    assert bound.value < 1e-9 and not bound.caveats


def test_with_fluxes_only():
    problem = Problem(exact_pressure="cos(pi*x)*cos(pi*y)", boundaries=[Boundary(flux=0)])
    solution = solver.solve(generated("voronoi", 64), problem, 1)
    assert 1 <= effectivity(solution) < 2 and not solver.error_bound(solution).caveats


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (Problem(wells=[Well(at=(0.4, 0.4), rate=1)]), "well"),
        (Problem(exact_pressure="exp(x)"), "boundary pressure"),
    ],
)
def test_an_estimate_says_why_it_is_one(problem, reason):
    bound = solver.error_bound(solver.solve(generated("voronoi", 16), problem, 1))
    assert reason in bound.caveats[0] and "estimated" in str(bound)
    assert "at most" in str(solver.error_bound(solver.solve(generated("voronoi", 16), PAPER, 1)))


def test_a_cell_that_cannot_be_split_is_admitted():
    solution = solver.solve(solver.extrude(awkward_polygons(), [0, 1]), PAPER_3D, 0)
    assert "cannot be split" in solver.error_bound(solution).caveats[-1]


@pytest.mark.parametrize(
    ("kind", "dim"),
    [
        ("voronoi", 2),
        ("nonconvex", 2),
        ("triangles", 2),
        ("hexagons", 2),
        ("voronoi", 3),
        ("grid", 3),
        ("tetrahedra", 3),
    ],
)
def test_refining_keeps_the_domain_and_the_shapes(kind, dim):
    mesh, rng = generated(kind, 12, dim), np.random.default_rng(0)

    def roundness(mesh):
        surface = np.bincount(mesh.cell_faces.rows, mesh.face_measures[mesh.cell_faces.values])
        return (mesh.cell_measures ** (1 - 1 / dim) / surface).min()

    first = roundness(mesh)
    for _ in range(10 if dim == 2 else 4):
        marked = np.union1d(
            mesh.locate(np.full((1, dim), 0.3)), rng.integers(0, mesh.cell_count, 2)
        )
        finer, parent = refine(mesh, marked)
        assert np.bincount(parent, finer.cell_measures) == pytest.approx(mesh.cell_measures)
        assert np.array_equal(np.flatnonzero(np.bincount(parent) > 1), marked)
        assert finer.face_measures[finer.boundary_faces].sum() == pytest.approx(2 * dim)
        mesh = finer
    assert roundness(mesh) > 0.4 * first and cell_quality(mesh).min() >= 0
    assert (
        solver.error_norms(solver.solve(mesh, Problem(exact_pressure="x*y"), 1))["velocity"] < 1e-9
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_the_problem_carries_over_to_the_children(dim):
    mesh = generated("voronoi", 20, dim)
    problem = Problem(
        "k",
        source=np.arange(20.0),
        fields={"k": np.linspace(1, 9, 20)},
        regions=[Region(name="lens", where="x + y < 0.8", K=0.01)],
        boundaries=[Boundary(name="inlet", where="x < 1e-9 and y < 0.5", flux=-1), ends()[1]],
    )
    steps = list(solver.adapt(mesh, problem, 0, tolerance=1e-9, max_unknowns=1500))
    first, last = steps[0].solution, steps[-1].solution
    assert len(steps) > 2 and "cap" in steps[-1].stopped and last.unknowns <= 1500
    assert last.outflow["inlet"] == pytest.approx(first.outflow["inlet"])
    assert last.cell_source.sum() == pytest.approx(np.arange(20) @ mesh.cell_measures)
    parent = mesh.locate(last.mesh.cell_centroids)
    assert np.array_equal(last.model.region_of, first.model.region_of[parent])
    assert last.mesh.fields["k"] == pytest.approx(np.linspace(1, 9, 20)[parent])


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.slow
def test_adapting_restores_the_rate_on_the_l_shape(order):
    case = solver.read_case(example_path("l-shape"))
    steps = list(
        solver.adapt(case.mesh.build(), case.problem, order, tolerance=1e-9, max_unknowns=6000)
    )
    late = [step.report for step in steps if step.report["unknowns"] > 800]
    slope = fitted_slope([r["unknowns"] for r in late], [r["errors"]["energy"] for r in late])
    assert slope == pytest.approx(-(order + 1) / 2, rel=0.15)
    assert all(step.report["error_bound"] >= step.report["errors"]["energy"] for step in steps)


@pytest.mark.slow
def test_kelloggs_problem_refines_towards_the_centre():
    case = solver.read_case(example_path("kellogg"))
    *_, last = solver.adapt(case.mesh.build(), case.problem, 1, tolerance=0.03)
    mesh = last.solution.mesh
    assert last.stopped == "the tolerance was reached"
    assert last.report["errors"]["energy"] < 0.03 * np.sqrt(0.799272111976)
    assert (np.abs(mesh.cell_centroids).max(axis=1) < 0.1).mean() > 0.5  # in 1% of the area


@pytest.mark.parametrize(("place", "guaranteed"), [(0.5, True), (0.501, False)])
def test_a_jump_inside_a_cell_voids_the_guarantee(place, guaranteed):
    problem = Problem(f"where(x < {place}, 1, 1e-3)", boundaries=ends())
    assert (
        not solver.error_bound(solver.solve(generated("grid", 100), problem, 1)).caveats
    ) == guaranteed


def test_still_water_has_no_error():
    solution = solver.solve(generated("voronoi", 64), Problem(boundaries=ends()[:1]), 2)
    assert solver.error_bound(solution).relative == 0
