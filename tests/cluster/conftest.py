import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.cluster.loopback import LOOPBACK, mpiexec_words


@pytest.fixture(scope="session")
def mpiexec():
    """Runs Python on some ranks. The time limit only turns a hang into a failure."""
    program = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if not (program and find_spec("petsc4py") and find_spec("mpi4py")):
        missing = pytest.fail if os.environ.get("MVVM_REQUIRE_CLUSTER") else pytest.skip
        missing("the cluster extra is not installed")

    def run(ranks, *words, **environment):
        return subprocess.run(
            [*mpiexec_words(program, ranks), sys.executable, *map(str, words)],
            env=os.environ
            | LOOPBACK
            | {"MPIEXEC_TIMEOUT": "110", "PETSC_OPTIONS": ""}
            | environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
        )

    return run
