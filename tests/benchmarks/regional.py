"""Print the time and the peak memory of a large MODFLOW model, as a Markdown table.

Run: MVVM_SHARED=../shared .venv/bin/python -m tests.benchmarks.regional [ORDER]

Each order runs in a process of its own. The first run also compiles kernels, so run it twice.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import solver
from solver.case.importing import import_model

COLUMNS = [
    "k",
    "Unknowns",
    "Import, s",
    "Solve, s",
    "Peak, GB",
    "Budget off by",
    "From MODFLOW, rms",
]


def row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def measure(model, order):
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        import_model(model).write(path := Path(folder, "regional.toml"))
        imported = time.perf_counter()
        solution = replace(solver.read_case(path), order=order).solve()
    seconds = imported - started, time.perf_counter() - imported
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    total = solver.budget(solution).total
    distance = np.sqrt(
        np.nanmean((solution.cell_pressure - solution.mesh.fields["stored_head"]) ** 2)
    )
    row(
        [str(order), f"{solution.unknowns:,}", *(f"{own:.0f}" for own in seconds)]
        + [f"{peak / (1e9 if sys.platform == 'darwin' else 1e9 / 1024):.1f}"]
        + [f"{abs(total.outflow / total.inflow - 1):.0e}", f"{distance:.2f}"]
    )


def main():
    if not (shared := os.environ.get("MVVM_SHARED")):
        sys.exit("Set MVVM_SHARED to the folder that holds groundwater/")
    if sys.argv[1:]:
        measure(Path(shared, "groundwater", "mf6-regional-disv"), int(sys.argv[1]))
        return
    row(COLUMNS)
    print("|---" * len(COLUMNS) + "|", flush=True)
    for order in "01":
        subprocess.run([sys.executable, "-m", "tests.benchmarks.regional", order], check=True)


if __name__ == "__main__":
    main()
