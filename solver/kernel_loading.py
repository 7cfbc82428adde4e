"""Load compiled kernels when they are first needed, or compile them ahead in another process."""

from dataclasses import dataclass
from importlib import import_module

from solver.progress import abandonable, report


@dataclass(frozen=True)
class Kernels:
    """Some compiled code, by the module whose `load_kernels` compiles it or reads it from disk."""

    module: str
    arguments: tuple[int, ...] = ()

    def load(self) -> None:
        import_module(self.module).load_kernels(*self.arguments)


CELL_KERNELS = Kernels("solver.method.kernels.cells")


def solver_kernels(moments: int) -> Kernels:
    return Kernels("solver.method.iterative.loading", (moments,))


def load_kernels(kernels: Kernels) -> None:
    report("Loading the solver")
    abandonable(kernels.load)
