"""Time MVVM beside its peers on the paper's problem, and print the table.

    .venv/bin/python -m tests.benchmarks.speed [polygons] [simplices] [layers] [pumping] [scaling]
        [large] [methods] [first]

The peers are installed in .peers. Each run has a process of its own and two threads. Time runs
from points and cells to the recovered velocity, and is the least of `--repeats` runs. Like the
peers' imports, reading our compiled code from disk is not counted; `first` measures that.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import numpy as np

import solver
from solver.arrays import Ragged
from solver.kernel_loading import CELL_KERNELS, MESH_KERNELS, load_kernels, sweep_kernels
from solver.mesh.polygons import build_polygons
from solver.mesh.polyhedra import build_polyhedra
from solver.method.polynomials import space_size
from tests.groundwater import PUMPING_TIMES, THEIS, drawdown_error, pumping_test
from tests.layered_problems import six_layers
from tests.problems import CUBE, PAPER, PAPER_3D

ROOT = Path(__file__).parents[2]
PEERS = ROOT / ".peers"
PINS = ["pypolydim==4.0.2", "fealpy==3.4.0", "ngsolve==6.2.2608", "meshio==5.3.5", "scipy==1.17.1"]
THREADS = dict.fromkeys(["MVVM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "2")


def measured(command, repeats, folder=ROOT, **variables):
    def once():
        done = subprocess.run(
            list(map(str, command)),
            cwd=folder,
            env=os.environ | THREADS | variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return min((once() for _ in range(repeats)), key=lambda run: run["seconds"])


def peer(name, *arguments, repeats=1):
    if not (PEERS / "ready").exists():
        venv.create(PEERS, with_pip=True)
        subprocess.run([PEERS / "bin/python", "-m", "pip", "install", "--quiet", *PINS], check=True)
        (PEERS / "ready").touch()
    return measured(
        [PEERS / "bin/python", f"run_{name}.py", *arguments],
        repeats,
        Path(__file__).parent / "peers",
    )


def mesh_file(cells, dim=2):
    """Generated once, in a process of its own, and kept beside the peers."""
    path = PEERS / "meshes" / f"voronoi-{dim}d-{cells}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run(
            [sys.executable, "-m", __spec__.name, "--make", str(cells), str(dim), path],
            check=True,
            cwd=ROOT,
        )
    return path


def make(cells, dim, path):
    mesh = solver.generate_mesh("voronoi", int(cells), box=CUBE if dim == "3" else None)
    loops = mesh.polygons() if dim == "2" else mesh.face_points.take(mesh.cell_faces.values)
    np.savez(
        path,
        points=mesh.points,
        values=loops.values,
        offsets=loops.offsets,
        counts=mesh.cell_faces.sizes,
    )
    if dim == "2" and mesh.cell_count < 10**5:
        solver.write_mesh(mesh, Path(path).with_suffix(".vtu"))


def ours(cells, order, dim=2, method="mvvm", repeats=1, **variables):
    """`cells` is a number of Voronoi cells, or "layers"."""
    path = cells if cells == "layers" else mesh_file(cells, dim)
    command = [sys.executable, "-m", __spec__.name, "--solve", path, order, method]
    return measured(command, repeats, **variables)


def builder(path):
    """The dimension, and what makes the mesh and gives its problem."""
    if path == "layers":
        return 3, six_layers
    saved = dict(np.load(path))
    points, loops = saved["points"], Ragged(saved["values"], saved["offsets"])
    if points.shape[1] == 2:
        return 2, lambda: (build_polygons(points, loops), PAPER)
    return 3, lambda: (build_polyhedra(points, loops, saved["counts"]), PAPER_3D)


def solve(path, order, method):
    dim, build = builder(path)
    launched = time.perf_counter()
    for kernels in (MESH_KERNELS, CELL_KERNELS, sweep_kernels(space_size(dim - 1, int(order)))):
        load_kernels(kernels)
    started = time.perf_counter()
    mesh, problem = build()
    stages = {"mesh": time.perf_counter() - started}
    solution = solver.solve(mesh, problem, int(order), method=method)
    seconds = time.perf_counter() - started
    stages |= solution.seconds
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (
        2**20 if sys.platform == "darwin" else 2**10
    )
    run = {
        "cells": mesh.cell_count,
        "seconds": seconds,
        "loading": started - launched,
        "peak_mb": peak,
        "stages": stages,
    }
    run |= {"iterations": solution.iterations, "unknowns": solution.unknowns}
    errors = solver.error_norms(solution) if problem.exact_pressure else {"velocity": np.nan}
    run["highest"] = solution.cell_pressure.max()
    print(json.dumps(run | {"error_u": errors["velocity"], "error_rt": errors.get("velocity_rt")}))


def show(work, name, run, beside=None):
    ratios = (
        f"{beside['seconds'] / run['seconds']:5.2f}x as fast, "
        f"{run['peak_mb'] / beside['peak_mb']:.2f} of the memory"
        if beside
        else ""
    )
    stages = " ".join(f"{stage} {t:.2f}" for stage, t in run.get("stages", {}).items())
    print(
        f"{work:26} {name:9} {run['seconds']:7.2f} s {run['peak_mb']:6} MB  "
        f"{run['error_u']:.2e}  {ratios or stages}",
        flush=True,
    )


def polygons(repeats):
    for cells, order in ((65_536, 0), (16_384, 2)):
        work, run = f"{cells:,} polygons, k={order}", ours(cells, order, repeats=repeats)
        show(work, "MVVM", run)
        for name, flags in (("polydim", ["--hybrid"]), ("fealpy", [])):
            other = peer(name, mesh_file(cells).with_suffix(".vtu"), "--order", order, *flags)
            show(work, name, other)
            show(work, "MVVM", run, other)


def simplices(repeats):
    """On as many Voronoi cells as it takes to reach the peer's error."""
    for cells, order, dim, trial in (
        (65_522, 0, 2, 65_536),
        (65_522, 2, 2, 16_384),
        (24_576, 1, 3, 8000),
    ):
        flags = ["--order", order, "--dim", dim, "--threads", 2] + ["--iterative"] * (dim == 3)
        other = peer("ngsolve", cells, *flags, repeats=repeats)
        show(f"{other['cells']:,} simplices, k={order}", "ngsolve", other)
        for field in ("error_u", "error_rt")[: 1 + (order == 0)]:
            run = ours(trial, order, dim)
            while True:
                scale = (run[field] / other["error_u"]) ** (dim / (order + 1))
                count = 100 * int(np.ceil(1.005 * run["cells"] * scale / 100))
                if (run := ours(count, order, dim, repeats=repeats))[field] <= other["error_u"]:
                    break
            name, run["error_u"] = "MVVM" if field == "error_u" else "MVVM, RT", run[field]
            show(f"{count:,} cells, k={order}", name, run)
            show(f"{count:,} cells, k={order}", name, run, other)


def layers(repeats):
    other = peer("ngsolve", 65_522, "--order", 0, "--threads", 2, repeats=repeats)
    run = ours("layers", 0, repeats=repeats)
    show("Six layers, k=0", "MVVM", run)
    print(
        f"That is {run['seconds'] / other['seconds']:.2f} times NGSolve's {other['seconds']:.2f} s "
        f"at k=0. The highest head is {run['highest']:.2f}."
    )


def pumping(repeats):
    other = peer("ngsolve", 65_522, "--order", 0, "--threads", 2, repeats=repeats)
    run = measured([sys.executable, "-m", __spec__.name, "--pump"], repeats)
    print(
        f"Theis, to {run['error']:.2%} in {run['steps']} steps: {run['seconds']:.2f} s, which is "
        f"{run['seconds'] / other['seconds']:.2f} times NGSolve's {other['seconds']:.2f} s at k=0."
    )


def pump():
    mesh, problem = pumping_test()
    started = time.perf_counter()
    run = solver.simulate(mesh, problem, 2, end=1, outputs=PUMPING_TIMES)
    seconds = time.perf_counter() - started
    print(json.dumps({"seconds": seconds, "steps": run.steps, "error": drawdown_error(run, THEIS)}))


def first(_):
    """A large solve with nothing compiled, and then another."""
    with tempfile.TemporaryDirectory() as cache:
        for name in ("first", "second"):
            run = ours(49_000, 2, NUMBA_CACHE_DIR=cache)
            print(
                f"The {name} process: {run['loading']:.1f} s, then {run['seconds']:.2f} s to solve."
            )


def scaling(repeats):
    small, large = ours(100_000, 0, repeats=repeats), ours(1_000_000, 0, repeats=min(repeats, 3))
    show("100,000 polygons, k=0", "MVVM", small)
    show("1,000,000 polygons, k=0", "MVVM", large)
    print(f"Ten times the cells take {large['seconds'] / small['seconds']:.1f} times as long.")


def large(_):
    show("30,000 polyhedra, k=1", "MVVM", ours(30_000, 1, 3))
    show("1,000,000 polygons, k=2", "MVVM", ours(1_000_000, 2))
    show("200,000 polyhedra, k=1", "MVVM", ours(200_000, 1, 3))


def methods(_):
    for cells, order, dim in ((16_384, 2, 2), (30_000, 1, 3)):
        for method in ("mvvm", "mvem"):
            show(
                f"{cells:,} cells, {dim}D, k={order}",
                method,
                ours(cells, order, dim, method),
            )


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (polygons, simplices, layers, pumping, scaling, large, methods, first)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--make", nargs=3, help=argparse.SUPPRESS)
    parser.add_argument("--solve", nargs=3, help=argparse.SUPPRESS)
    parser.add_argument("--pump", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.make:
        make(*arguments.make)
    elif arguments.pump:
        pump()
    elif arguments.solve:
        solve(*arguments.solve)
    else:
        for name in arguments.parts:
            parts[name](arguments.repeats)
