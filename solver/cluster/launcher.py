"""What mpiexec tells a process, before any MPI is loaded."""

import os

_VARIABLES = (("PMI_RANK", "PMI_SIZE"), ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"))


def launched_as() -> tuple[int, int]:
    """This process's rank and the number of ranks: (0, 1) if it was started by itself."""
    for names in _VARIABLES:
        rank, size = (os.environ.get(name, "") for name in names)
        if rank.isdecimal() and size.isdecimal():
            return int(rank), int(size)
    return 0, 1
