"""Time opening and repairing polygon meshes against solving on them at k = 0.

    python tests/benchmarks/open_mesh.py [--cells 62500 250000 1000000] [--formats vtu off]

The meshes are walls of bricks that need repair: half the cells are clockwise, and along one
seam the points are doubled and the hanging nodes left out. Each run has a process of its own.
The exit status is 1 if opening the largest is slower than solving, or does not scale.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

MOST_GROWTH = 1.6  # of the time or memory per cell, from the smallest mesh to the largest


def wall(side, rows, bottom):
    """Rows of hexagons, straight along the top and the bottom."""
    x, y = np.meshgrid(np.arange(2 * side + 2.0), np.arange(rows + 1.0))
    y[1:-1] += 0.2 * (-1) ** (x + y)[1:-1]
    points = np.column_stack([x.ravel() / (2 * side), (y.ravel() + bottom) / side])
    column, row = (a.ravel() for a in np.meshgrid(np.arange(side), np.arange(rows)))
    width = 2 * side + 2
    first = row * width + 2 * column + row % 2
    return points, first[:, None] + [0, 1, 2, width + 2, width + 1, width]


def write(path, cells):
    import pyvista as pv

    side = round(cells**0.5)
    (low, below), (high, above) = wall(side, side // 2, 0), wall(side, side // 2, side // 2)
    high[1 : 2 * side : 2, 0] += 0.1 / side
    points, rings = np.vstack([low, high]), np.vstack([below, above + len(low)])
    rings[::2] = rings[::2, ::-1]
    points, lists = np.pad(points, ((0, 0), (0, 1))), np.insert(rings, 0, 6, axis=1)
    if path.suffix == ".off":
        with path.open("w") as file:
            file.write(f"OFF\n{len(points)} {len(lists)} 0\n")
            np.savetxt(file, points, "%.16g")
            np.savetxt(file, lists, "%d")
    else:
        pv.UnstructuredGrid(lists.ravel(), np.full(len(lists), 7), points).save(path)


def measure(path):
    from solver.formats.meshes import read_mesh
    from solver.method.solve import solve
    from solver.problem.problem import Problem

    process, opened, samples = psutil.Process(), threading.Event(), []

    def sample():
        while not opened.wait(0.005):
            samples.append((time.perf_counter(), process.memory_info().rss))

    before, watcher = process.memory_info().rss, threading.Thread(target=sample, daemon=True)
    watcher.start()
    started = time.perf_counter()
    mesh = read_mesh(path)
    middle = time.perf_counter()
    opened.set()
    watcher.join()
    solve(mesh, Problem(exact_pressure="x*(1-x)*y*(1-y)"), 0)
    times, memory = np.transpose(samples)
    return {
        "cells": mesh.cell_count,
        "open": middle - started,
        "solve": time.perf_counter() - middle,
        "memory": (memory.max() - before) / 1e6,
        "stall": np.diff(times).max(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, nargs="+", default=[62_500, 250_000, 1_000_000])
    parser.add_argument("--formats", nargs="+", default=["vtu"], choices=["vtu", "vtk", "off"])
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(options.measure)))
        return 0
    passed = True
    print("format      cells   open s  solve s  open MB  longest hold of the GIL, s")
    for suffix in options.formats:
        runs = []
        for cells in sorted(options.cells):
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder, f"wall.{suffix}"), cells)
                command = [sys.executable, __file__, "--measure", str(path)]
                runs.append(run := json.loads(subprocess.check_output(command)))
            line = "{cells:10,} {open:8.2f} {solve:8.2f} {memory:8.0f} {stall:5.2f}".format(**run)
            print(f"{suffix:6} {line}", flush=True)
        first, last = runs[0], runs[-1]
        allowed = MOST_GROWTH * last["cells"] / first["cells"]
        passed &= last["open"] < last["solve"]
        passed &= all(last[key] < allowed * first[key] for key in ("open", "memory"))
    print("passed" if passed else "FAILED")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
