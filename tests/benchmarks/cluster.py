"""Memory per rank and iteration counts of `mvvm solve --petsc`, on this machine alone.

python -m tests.benchmarks.cluster [--cells 30000] [--order 1] [--ranks 1,2,3,4] [--folder DIR]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from solver import generate_mesh, write_mesh
from tests.cluster.loopback import LOOPBACK, mpiexec_words

CASE = """
K = "1 + 0.5*sin(x)"
exact_pressure = "x*(1-x)*y*(1-y)*z*(1-z)"
"""
# The command itself, and then each rank's peak resident memory, which Linux gives in KiB.
RANK = r"""
import re, sys
from mvvm_gui.commands.main import main
from solver.cluster.launcher import launched_as
status = main(sys.argv[2:])
with open("/proc/self/status") as facts, open(f"{sys.argv[1]}/peak-{launched_as()[0]}", "w") as out:
    out.write(re.search(r"VmHWM:\s*(\d+)", facts.read())[1])
sys.exit(status)
"""


def run(folder, mesh, order, ranks):
    program = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    words = ["solve", folder / "case.toml", "--mesh", mesh, "--order", order, "--petsc", "--json"]
    words = [sys.executable, "-c", RANK, folder, *words, "--out", folder / "result.pvtu"]
    output = subprocess.check_output(
        [*mpiexec_words(program, ranks), *map(str, words)],
        env=os.environ | LOOPBACK,
        stdin=subprocess.DEVNULL,
    )
    peaks = [1024 * int((folder / f"peak-{rank}").read_text()) for rank in range(ranks)]
    return json.loads(output), peaks


def measure(folder, cells, order, counts):
    mesh = folder / f"voronoi-{cells}.vtu"
    if not mesh.exists():
        write_mesh(generate_mesh("voronoi", cells, box=[[0, 0, 0], [1, 1, 1]], lloyd=2), mesh)
    (folder / "case.toml").write_text(CASE)
    largest, iterations = {}, {}
    for ranks in counts:
        report, peaks = run(folder, mesh, order, ranks)
        largest[ranks], iterations[ranks] = max(peaks), report["iterations"]
        print(
            f"{ranks} ranks: {report['unknowns']:,} unknowns, {report['iterations']} iterations,",
            f"MB {[round(peak / 1e6) for peak in peaks]},",
            f"balance {report['mass_balance']:.1e}, error {report['errors']['velocity']:.6e},",
            ", ".join(f"{stage} {t:.1f} s" for stage, t in report["seconds"].items()),
            flush=True,
        )
    spread = max(iterations.values()) / min(iterations.values())
    print(f"Most iterations over fewest: {spread:.2f} (at most 1.2)")
    if not {1, 2} <= largest.keys():
        return spread <= 1.2
    print(f"Larger of two ranks over one rank: {largest[2] / largest[1]:.2f} (at most 0.7)")
    return spread <= 1.2 and largest[2] <= 0.7 * largest[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=30_000)
    parser.add_argument("--order", type=int, default=1)
    parser.add_argument("--ranks", default="1,2,3,4")
    parser.add_argument("--folder", type=Path, help="keeps the mesh for the next run")
    given = parser.parse_args()
    counts = [int(word) for word in given.ranks.split(",")]
    with tempfile.TemporaryDirectory() as temporary:
        folder = given.folder or Path(temporary)
        folder.mkdir(exist_ok=True)
        return 0 if measure(folder, given.cells, given.order, counts) else 1


if __name__ == "__main__":
    sys.exit(main())
