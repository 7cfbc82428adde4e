"""Keep MPI to this machine's shared memory and loopback, whichever MPI it is."""

import subprocess
from functools import cache

LOOPBACK = {
    "UCX_TLS": "self,sm",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",  # there may be more ranks than cores
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "MVVM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


@cache
def _is_mpich(program):
    return "HYDRA" in subprocess.check_output([program, "--version"], text=True)


def mpiexec_words(program, ranks):
    local = ["--host", "localhost", "--oversubscribe"]
    if _is_mpich(program):
        local = ["-launcher", "fork", "-hosts", "127.0.0.1", "-localhost", "127.0.0.1"]
    return [program, *local, "-n", str(ranks)]
