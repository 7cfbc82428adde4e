"""Print how far the fracture benchmarks are from their reference curves, as a Markdown table.

Run: MVVM_SHARED=../shared .venv/bin/python -m tests.benchmarks.fractures
"""

import os
import sys
from pathlib import Path

import numpy as np

import solver
from tests.fracture_benchmarks import BENCHMARKS

# The kind of mesh, its cells and the order, by dimension.
RUNS = {
    2: [("voronoi", 1000, 1), ("voronoi", 1000, 2)],
    3: [("voronoi", 500, 1), ("grid", 1000, 1), ("grid", 1000, 2)],
}
COLUMNS = ["Case", "Mesh", "Cells as cut", "k", "Outflow", "Reference", "Median", "Largest"]


def row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def main():
    if not (shared := os.environ.get("MVVM_SHARED")):
        sys.exit("Set MVVM_SHARED to the folder that holds fractures/")
    row(COLUMNS)
    print("|---" * len(COLUMNS) + "|")
    for name, make in BENCHMARKS.items():
        benchmark = make(Path(shared))
        for kind, cells, order in RUNS[len(benchmark.box[0])]:
            solution = solver.solve(benchmark.mesh(kind, cells), benchmark.problem, order)
            distances = np.concatenate(list(benchmark.distances(solution).values()))
            outflows = solution.outflow[benchmark.outlet], benchmark.outflow
            row(
                [name, f"{cells:,} {kind}", f"{solution.mesh.cell_count:,}", str(order)]
                + [f"{outflow:.5g}" for outflow in outflows]
                + [f"{distance:.1e}" for distance in (np.median(distances), distances.max())]
            )


if __name__ == "__main__":
    main()
