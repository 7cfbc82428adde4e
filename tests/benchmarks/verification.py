"""Print the figures of docs/verification.md.

    MVVM_SHARED=../shared .venv/bin/python -m tests.benchmarks.verification

MVVM_SHARED is the folder of the FVCA5 meshes and the SPE10 data; without it those are skipped.
"""

import os
from pathlib import Path

import numpy as np

import solver
from mvvm_gui.bundled import example_path
from solver import Boundary, Problem, Region, Well
from solver.analysis.study import fitted_slope
from solver.mesh.cut.shapes import regular_polygon
from tests.features.test_references import de_glee_error, lens_error, sheet_pile_error, thiem_errors
from tests.groundwater import (
    DAMS,
    HANTUSH,
    PUMPING_TIMES,
    THEIS,
    box,
    dam,
    drawdown_error,
    dupuit_strip,
    exit_height,
    pumping_test,
    water_table,
)
from tests.problem.test_published import fvca5_mesh, halvings
from tests.problems import (
    BUBBLE,
    FVCA5,
    FVCA6,
    FVCA6_OUTFLOW,
    PAPER,
    PAPER_3D,
    best_approximation,
    ends,
    generated,
    spe10,
)


def rates(name, meshes, problem, orders=(0, 1, 2)):
    study = solver.study(meshes, problem, orders)
    for quantity in ("velocity", "pressure"):
        print(f"{name}, {quantity} rates:", *(f"{study.rate(quantity, k):.2f}" for k in orders))
    return study


def paper():
    meshes = [generated("voronoi", cells) for cells in (256, 1024, 4096)]
    rates("Example 1", meshes, PAPER, range(4))
    for order in range(4):
        solutions = [solver.solve(mesh, PAPER, order) for mesh in meshes]
        errors = [solver.error_norms(solution)["velocity"] for solution in solutions]
        print(
            f"k={order}:",
            *(
                f"{e:.3e} ({e / best_approximation(s):.2f})"
                for e, s in zip(errors, solutions, strict=True)
            ),
        )
    errors = [
        solver.error_norms(solver.solve(m, Problem(exact_pressure=BUBBLE), 0)) for m in meshes
    ]
    print("Example 2, ratios:", *(f"{e['velocity_rt'] / e['velocity']:.3f}" for e in errors))
    finest = rates("FVCA6", [generated("voronoi", n, 3) for n in (64, 216, 729)], FVCA6).runs[-1]
    print(
        "FVCA6, worst side flux:",
        max(abs(finest["outflow"][s] - q) for s, q in FVCA6_OUTFLOW.items()),
    )


def formulas():
    layers = Problem(regions=[Region(where="0.25 < x < 0.75", K=1e6)], boundaries=ends())
    print(
        "Layers:",
        solver.solve(generated("grid", 16), layers, 2).outflow["xmax"] * (0.5 + 0.5e-6) - 1,
    )
    leaky = Problem(
        3, boundaries=[ends(drop=5)[0], Boundary(group="xmax", pressure=1, conductance=2)]
    )
    print("Leaky:", solver.solve(generated("voronoi", 20), leaky, 2).outflow["xmax"] / 4.8 - 1)
    head = Boundary(pressure="log(sqrt((x - 0.52)^2 + (y - 0.47)^2))/(2*pi)")
    thiem, turns = (
        Problem(boundaries=[head], wells=[Well(at=(0.52, 0.47), rate=-1)]),
        np.linspace(0, 6, 20),
    )
    ring = [0.52, 0.47] + 0.25 * np.column_stack([np.cos(turns), np.sin(turns)])
    for order in range(3):
        heads = solver.solve(generated("voronoi", 400), thiem, order).pressure(ring)
        print(f"Thiem, k={order}: {np.abs(heads * 2 * np.pi / np.log(0.25) - 1).max():.1e}")
    corner = solver.solve(generated("voronoi", 256), Problem(exact_pressure="x^2 - y^2"), 1)
    starts = np.random.default_rng(1).uniform(0.05, 0.95, (100, 2))
    paths = solver.trace(corner, starts)
    print(
        "Paths:",
        np.abs(paths.ends[:, 0] - starts.prod(axis=1)).max(),
        np.abs(paths.travel_times + np.log(starts[:, 1]) / 2).max(),
    )


def geometry():
    island = solver.mesh_outline((1000 * regular_polygon(96)).tolist(), 400)
    cases = {
        "Lens": lambda order: lens_error(1024, order),
        "Sheet pile": lambda order: max(sheet_pile_error(d, 0, order) for d in (2.5, 5, 7.5)),
        "Thiem": lambda order: max(thiem_errors(island, order)),
        "De Glee": de_glee_error,
    }
    for name, error in cases.items():
        print(f"| {name} |", *(f"{error(order):.1e} |" for order in range(3)))


def published(shared):
    families = {
        "Kershaw": [fvca5_mesh(shared, f"mesh4_1_{i}") for i in (1, 2, 3)],
        "locally refined": halvings(fvca5_mesh(shared, "mesh3_2"), 3),
    }
    for name, meshes in families.items():
        for test in ("1.1", "1.2"):
            rates(f"FVCA5 {test}, {name}", meshes, FVCA5[test])
    rates("FVCA5 5", [generated("grid", n) for n in (256, 1024, 4096)], FVCA5["5"])
    for test, name in (("6", "mesh6"), ("6", "mesh7"), ("7", "mesh6")):
        print(
            f"FVCA5 {test}, {name}:",
            solver.error_norms(solver.solve(fvca5_mesh(shared, name), FVCA5[test], 2))["velocity"],
        )
    for order in range(3):
        fault, layer = (
            solver.solve(fvca5_mesh(shared, "mesh5"), FVCA5["4"], order),
            solver.solve(*spe10(shared), order),
        )
        print(
            f"k={order}: FVCA5 4 {fault.outflow['xmin']:.2f}; SPE10 "
            f"{layer.outflow['ymax'] * 22 / 12:.2f}, {layer.mass_balance:.0e}, "
            f"{layer.iterations} iterations"
        )
    for order in range(2):
        slab = solver.solve(*spe10(shared, "layers33to38", 6), order)
        print(
            f"SPE10 slab, k={order}: {slab.mass_balance:.0e}, {slab.iterations} iterations, "
            f"{sum(slab.seconds.values()):.1f} s"
        )


def bound():
    cases = {
        "Example 1": (generated("voronoi", 1024), PAPER),
        "K = [1, 100]": (generated("voronoi", 1024), Problem([1, 100], exact_pressure=BUBBLE)),
        "Example 1 in 3D": (generated("voronoi", 216, 3), PAPER_3D),
        "FVCA6": (generated("voronoi", 216, 3), FVCA6),
        "K = [1, 100, 1]": (
            generated("voronoi", 216, 3),
            Problem([1, 100, 1], exact_pressure=PAPER_3D.exact_pressure),
        ),
    }
    for name, case in cases.items():
        solutions = [solver.solve(*case, order) for order in range(3)]
        print(
            f"Bound over error, {name}:",
            *(
                f"{solver.error_bound(s).value / solver.error_norms(s)['energy']:.2f}"
                for s in solutions
            ),
        )
    for name in ("l-shape", "kellogg"):
        case = solver.read_case(example_path(name))
        for order in range(3):
            steps = solver.adapt(
                case.mesh.build(), case.problem, order, tolerance=1e-9, max_unknowns=12_000
            )
            late = [step.report for step in steps if step.report["unknowns"] > 1500]
            slope = fitted_slope(
                [r["unknowns"] for r in late], [r["errors"]["energy"] for r in late]
            )
            print(
                f"{name}, k={order}: slope {slope:.2f}, last bound {late[-1]['relative_bound']:.1e}"
            )


def water_tables_and_time():
    strip = solver.solve(box(200, 1000, 1000), dupuit_strip(), 2)
    x = np.linspace(1, 999, 99)
    exact = np.sqrt(400 - 175 * x / 1000 + 1e-4 * x * (1000 - x))
    print(f"Dupuit: {np.abs(strip.pressure(np.column_stack([x, x])) - exact).max():.1e}")
    for (width, high, low), exit_point, surface in DAMS:
        solution = solver.solve(box(1900, width, high), dam(high, low))
        flow = solution.outflow["xmax"] * 2 * width / (high**2 - low**2)
        heights = [water_table(solution, width * share) for share in (0.25, 0.5, 0.75)]
        errors = (
            flow - 1,
            np.abs(np.divide(heights, surface) - 1).max(),
            exit_height(solution) / exit_point - 1,
        )
        print(f"Dam of width {width}: discharge, surface and exit", *(f"{e:.2%}" for e in errors))
    for name, table in (("Theis", THEIS), ("Hantush", HANTUSH)):
        run = solver.simulate(*pumping_test(table is HANTUSH), 2, end=1, outputs=PUMPING_TIMES)
        print(f"{name}: {drawdown_error(run, table):.2%}, {run}, balance {run.mass_balance:.0e}")


if __name__ == "__main__":
    paper()
    formulas()
    geometry()
    water_tables_and_time()
    bound()
    if folder := os.environ.get("MVVM_SHARED"):
        published(Path(folder))
