"""Open and solve the Reek grid beside NGSolve, and upscale OPM's samples.

Run: MVVM_SHARED=../shared .venv/bin/python -m tests.benchmarks.reservoirs [reek] [upscaling]

Reek runs in a process of its own with two threads, from its deck to the velocity.
"""

import json
import os
import resource
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import solver
from solver.case.importing import import_model
from tests.benchmarks.speed import measured, peer

PUBLISHED = {
    "corner-point/sbed/benchmark_tiny_grid": (95.2109, 87.4497, 0.6032),
    "problems/opm_upscaling/EightCells": (8.96511, 8.80634, 6.52958),
    "problems/opm_upscaling/Hummocky": (146.257, 149.446, 10.063),
    "problems/opm_upscaling/PeriodicTilted": (409.268, 549.996, 238.516),
}


def solve_reek(shared):
    started = time.perf_counter()
    model = import_model(shared / "corner-point/reek/model/2_R001_REEK-0.DATA")
    opened = time.perf_counter()
    wells = [
        solver.Well(name=name, at=column_at(model.mesh, *place), rate=rate)
        for name, place, rate in [("injector", (16, 20), 1), ("producer", (35, 28), -1)]
    ]
    solution = solver.solve(model.mesh, replace(model.case.problem, wells=wells), 0)
    run = {"seconds": time.perf_counter() - started, "opening": opened - started}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    run["peak"] = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    run |= {"unknowns": solution.unknowns, "balance": solution.mass_balance}
    print(json.dumps(run | paths_from_the_injector(solution, wells[0])))


def column_at(mesh, i, j):
    return mesh.cell_centroids[(mesh.fields["i"] == i) & (mesh.fields["j"] == j), :2].mean(axis=0)


def paths_from_the_injector(solution, injector):
    mesh = solution.mesh
    near = np.hypot(*(mesh.cell_centroids[:, :2] - injector.at[:2]).T).argsort()[:100]
    paths = solver.trace(solution, mesh.cell_centroids[near])
    faults = np.concatenate([own for name, own in mesh.named_faces.items() if name[0] == "F"])
    across = set(map(tuple, np.sort(mesh.face_cells[faults]).tolist()))
    steps = (np.sort([paths.cells[row][:-1], paths.cells[row][1:]], axis=0) for row in paths.rows)
    crossing = sum(not across.isdisjoint(map(tuple, own.T.tolist())) for own in steps)
    return {"ends": Counter(paths.ends_at), "crossing": crossing}


def reek(_):
    other = peer("ngsolve", 65_522, "--order", 0, "--threads", 2, repeats=5)
    run = measured([sys.executable, "-m", __spec__.name, "--reek"], 2)
    print(
        f"Reek, {run['unknowns']:,} unknowns: {run['seconds']:.1f} s, or "
        f"{run['seconds'] / other['seconds']:.1f} times NGSolve's {other['seconds']:.2f} s at k=0. "
        f"Opening it takes {run['opening']:.1f} s. The peak is {run['peak']:.2f} GB, and mass "
        f"balances to {run['balance']:.0e}.\n"
        f"Paths end at {run['ends']}; {run['crossing']} cross a named fault."
    )


def upscaling(shared):
    print("| Grid | Cells | OPM | k = 0 | k = 1 |\n" + "|---" * 5 + "|")
    for path, published in PUBLISHED.items():
        mesh, problem = solver.read_mesh(shared / f"{path}.grdecl"), solver.Problem(K="PERMX")
        found = [solver.effective_permeability(mesh, problem, k).along_axes for k in (0, 1)]
        texts = (", ".join(f"{K:#.4g}" for K in own) for own in (published, *found))
        print(f"| {Path(path).name} | {mesh.cell_count:,} | {' | '.join(texts)} |", flush=True)


if __name__ == "__main__":
    if not (folder := os.environ.get("MVVM_SHARED")):
        sys.exit("Set MVVM_SHARED to the folder that holds corner-point/")
    parts = {"reek": reek, "upscaling": upscaling, "--reek": solve_reek}
    for name in sys.argv[1:] or ["reek", "upscaling"]:
        parts[name](Path(folder).absolute())
