"""Time the cutting of 65,536 cells along 1,000 segments, beside the solve at k = 1 that follows.

Run: .venv/bin/python -m tests.benchmarks.cutting
"""

import time

import numpy as np

import solver
from solver import Barrier, Boundary, Fracture, Problem, Region, River
from solver.method.discretisation import Discretisation
from solver.method.schemes import Method
from solver.problem.fitting import laid_out

ENDS = [Boundary(group="xmin", pressure=1), Boundary(group="xmax", pressure=0)]


def problems():
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    radii = 0.3 + 0.08 * np.sin(9 * angles) + 0.02 * np.sin(41 * angles)
    outline = 0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    yield "A polygon", {"regions": [Region(polygon=outline, K=0.01)]}
    walks = rng.uniform(0.1, 0.9, (10, 1, 2)) + np.cumsum(rng.normal(0, 0.012, (10, 101, 2)), 1)
    rivers = [River(line=walk, pressure=0.5, conductance=5) for walk in walks]
    yield "10 tangled rivers", {"rivers": rivers}
    starts, turns = rng.uniform(0.05, 0.95, (1000, 2)), rng.uniform(0, np.pi, 1000)
    lines = np.stack([starts, starts + 0.04 * np.column_stack([np.cos(turns), np.sin(turns)])], 1)
    yield "1,000 walls", {"barriers": [Barrier(line=line) for line in lines]}
    yield (
        "1,000 fractures",
        {"fractures": [Fracture(line=own, aperture=1e-4, K=1e4) for own in lines]},
    )


def best_of_three(work):
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
        if len(seconds) < 3:
            del result  # or else the same cut would be used again
    return min(seconds), result


def solved(model):
    return Discretisation(model.mesh, 1, Method.MVVM).solve(model)


def main():
    mesh = solver.generate_mesh("voronoi", 65_536)
    uncut, plain = best_of_three(lambda: solved(laid_out(mesh, Problem(boundaries=ENDS), 1)))
    print(f"Uncut, the solve takes {uncut:.2f} s and {plain.iterations} iterations.\n")
    print("| Geometry | Cells | Cut / its solve | Cut / uncut solve | Iterations / uncut |")
    print("|---|---|---|---|---|")
    for name, items in problems():
        problem = Problem(boundaries=ENDS, **items)
        cutting, model = best_of_three(lambda problem=problem: laid_out(mesh, problem, 1))
        solving, solution = best_of_three(lambda model=model: solved(model))
        print(
            f"| {name} | {model.mesh.cell_count:,} | {cutting / solving:.2f} | "
            f"{cutting / uncut:.2f} | {solution.iterations / plain.iterations:.1f} |"
        )
        del model, solution


if __name__ == "__main__":
    main()
