"""Load compiled kernels when they are first needed, or compile them ahead in another process."""

import atexit
import os
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from solver.forking import in_forked_child
from solver.progress import abandonable, awaited, report

_STAGE = "Loading compiled code (slow only the first time)"
_DONE = "Compiled"
_PACKAGE = Path(__file__).parent
UNROLLED_UP_TO = 3  # rows of a block: each such size has kernels of its own, and the rest share


@dataclass(frozen=True)
class Kernels:
    """Some compiled code, by the module whose `load_kernels` compiles it or reads it from disk."""

    module: str
    arguments: tuple[int, ...] = ()

    def load(self) -> None:
        import_module(self.module).load_kernels(*self.arguments)


def sweep_kernels(moments: int) -> Kernels:
    return Kernels("solver.method.iterative.loading", (min(moments, UNROLLED_UP_TO + 1),))


PLANE_RELAXATION_KERNELS = Kernels("solver.mesh.generate.relax_plane")
SPACE_RELAXATION_KERNELS = Kernels("solver.mesh.generate.relax_kernel")
MESH_KERNELS = Kernels("solver.mesh.kernels")
CELL_KERNELS = Kernels("solver.method.compiled_cells")
FACTOR_KERNELS = Kernels("solver.method.iterative.incomplete_cholesky")
FRONT_KERNELS = Kernels("solver.method.kernels.fronts")
LU_KERNELS = Kernels("solver.method.kernels.incomplete_lu")
ENERGY_KERNELS = Kernels("solver.analysis.energy_kernel")
PATH_KERNELS = Kernels("solver.analysis.rock_paths")
_IN_ORDER_OF_NEED = (
    PATH_KERNELS,  # which even small meshes need
    MESH_KERNELS,
    *map(sweep_kernels, (1, 2, 3)),
    CELL_KERNELS,
    PLANE_RELAXATION_KERNELS,
    SPACE_RELAXATION_KERNELS,
    FACTOR_KERNELS,
    FRONT_KERNELS,
    LU_KERNELS,
    ENERGY_KERNELS,
    sweep_kernels(UNROLLED_UP_TO + 1),
)

_loaded: set[Kernels] = set()
_compiling_ahead: dict[Kernels, Future[None]] = {}
in_forked_child(_compiling_ahead.clear)


def load_kernels(kernels: Kernels) -> None:
    """If the other process is still to compile them, wait for it and do not do the same again."""
    if kernels not in _loaded:
        report(_STAGE)
        if kernels in _compiling_ahead:
            awaited(_compiling_ahead[kernels])
        abandonable(kernels.load)
        _loaded.add(kernels)


def compile_ahead(record: Path) -> threading.Thread:
    """Fill the cache on disk, unless the file `record` says that this has been done.

    Compiling holds Python's lock, so on a thread it would make a window stutter.
    """
    futures: list[Future[None]] = [Future() for _ in _IN_ORDER_OF_NEED]
    _compiling_ahead.update(zip(_IN_ORDER_OF_NEED, futures, strict=True))

    def follow() -> None:
        try:
            with suppress(OSError):  # each kernel is then compiled when it is needed
                installation = _installation()
                is_done = record.is_file() and record.read_bytes() == installation
                if not is_done and _run_compiler(futures):
                    record.parent.mkdir(parents=True, exist_ok=True)
                    record.write_bytes(installation)
        finally:
            for future in futures:
                if not future.done():
                    future.set_result(None)

    thread = threading.Thread(target=follow, name="mvvm-compile-ahead", daemon=True)
    thread.start()
    return thread


def _installation() -> bytes:
    """What changes whenever the cache may have gone out of date."""
    changed = max(file.stat().st_mtime_ns for file in _PACKAGE.rglob("*.py"))
    cache = os.environ.get("NUMBA_CACHE_DIR")
    return ascii((str(_PACKAGE), changed, sys.version, version("numba"), cache)).encode()


def _run_compiler(futures: list[Future[None]]) -> bool:
    """Settle each future as its kernels reach the disk. Returns whether all did."""
    with subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import compile_all; compile_all()"],
        cwd=_PACKAGE.parent,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:
        atexit.register(process.kill)
        assert process.stdout is not None
        waiting = iter(futures)
        for line in process.stdout:
            if line.startswith(_DONE.encode()):
                next(waiting).set_result(None)
    return process.returncode == 0


def compile_all() -> None:
    """The other process's work. It prints a line as each is done."""
    for kernels in _IN_ORDER_OF_NEED:
        kernels.load()
        print(_DONE, kernels.module, *kernels.arguments, flush=True)
