"""Warnings about the installation, and about how the ranks were started."""

import os
import time

from mpi4py import MPI

from ..model.diagnostics import Diagnostic, warning
from ..parallel import global_max
from .compat import version_warnings

# The innermost launcher first: mpirun may itself have been started by srun, or use it.
TASK_COUNTS = "PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"
RECEIVE_TIMEOUT = 2  # seconds for the receipt of a message that is known to be there


def _unjoined_rank_warnings() -> list[Diagnostic]:
    """Return a warning if the launcher started several tasks, and each is alone in its MPI."""
    name = next((name for name in TASK_COUNTS if name in os.environ), "")
    tasks = os.environ.get(name, "")
    if MPI.COMM_WORLD.size > 1 or not tasks.isdecimal() or int(tasks) < 2:
        return []
    plugin = "pmix" if MPI.get_vendor()[0] == "Open MPI" else "pmi2"
    sentence = (
        f"The launcher started {tasks} tasks, but MPI sees one, so each solves the whole problem "
        f"alone. To share one run, use srun --mpi={plugin}, or the mpirun that came with this MPI."
    )
    return [warning("ranks_not_joined", sentence)]


def _loses_messages(comm: MPI.Comm) -> bool:
    """Return whether a message that has been probed fails to arrive from `ANY_SOURCE`. Collective.

    That receive hangs in MPICH 5 over UCX; see mpi_environment.py.
    """
    ring = comm.Dup()
    sent = ring.Isend(b"?", (comm.rank + 1) % comm.size)
    ring.Probe((comm.rank - 1) % comm.size)
    receipt = ring.Irecv(bytearray(1), MPI.ANY_SOURCE)
    deadline = time.monotonic() + RECEIVE_TIMEOUT
    while not (has_come := receipt.Test()) and time.monotonic() < deadline:
        pass
    sent.Wait()
    if global_max(comm, int(not has_come)):
        return True  # with a receive open, the communicator has to stay
    ring.Free()
    return False


def network_warnings(comm: MPI.Comm) -> list[Diagnostic]:
    """Return a warning if this MPI loses messages between the ranks of `comm`. Collective."""
    if comm.size == 1 or MPI.get_vendor()[0] != "MPICH" or not _loses_messages(comm):
        return []
    sentence = (
        "This MPI loses messages between nodes, as MPICH 5 does over UCX, so the run may hang. "
        "Start it with MPIR_CVAR_CH4_NETMOD=ofi and FI_PROVIDER=tcp, or use another MPI."
    )
    return [warning("mpi_loses_messages", sentence)]


def installation_warnings(comm: MPI.Comm) -> list[Diagnostic]:
    """Return warnings about an untested DOLFINx, or an MPI that loses messages. Collective."""
    return version_warnings() + network_warnings(comm)


def launch_warnings(comm: MPI.Comm) -> list[Diagnostic]:
    """Return the `installation_warnings`, and one if MPI has not joined the ranks. Collective."""
    return _unjoined_rank_warnings() + installation_warnings(comm)
