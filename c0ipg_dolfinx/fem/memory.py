"""The memory that a level needs, and the memory that there is. All sizes are in bytes."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from math import inf
from pathlib import Path

from mpi4py import MPI

from ..eigen.shifts import MAX_LAST_SLICE, SLICE_SIZE

_limit = ContextVar("limit", default=inf)


def bytes_per_dof(degree: int, modes: int) -> float:
    """Return a level's peak memory per dof: a base, more with the degree, and some for each mode.

    A mode takes more while its slice is solved. The figures hold for some 10⁵ to 10⁶ dofs; see
    docs/performance.md.
    """
    return 1300 + 900 * degree + 30 * modes + 70 * min(modes, MAX_LAST_SLICE * SLICE_SIZE)


def _machine_memory() -> float:
    """Return the memory of this node, or of its container if that has less."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(limit).read_text()))
    return memory


def available_memory(comm: MPI.Comm) -> float:
    """Return the memory of the nodes that `comm` runs on, or the `memory_limit`. Collective."""
    nodes = dict(comm.allgather((MPI.Get_processor_name(), _machine_memory())))
    return min(sum(nodes.values()), _limit.get())


def memory_per_rank(comm: MPI.Comm) -> float:
    """Return the least memory that a rank of `comm` has to itself, also by Slurm. Collective."""

    def granted(name: str) -> float:
        megabytes = os.environ.get(name, "")
        return (int(megabytes) * 2**20 or inf) if megabytes.isdecimal() else inf  # 0 means all

    node = MPI.Get_processor_name()
    sharing = Counter(comm.allgather(node))[node]
    cpus = os.environ.get("SLURM_CPUS_PER_TASK", "")
    by_cpu = granted("SLURM_MEM_PER_CPU") * (int(cpus) if cpus.isdecimal() else 1)
    by_node = min(_machine_memory(), granted("SLURM_MEM_PER_NODE")) / sharing
    return comm.allreduce(min(by_cpu, by_node), MPI.MIN)


@contextmanager
def memory_limit(size: float) -> Iterator[None]:
    """Have the runs in the block count on at most `size`, as they share their nodes with others."""
    token = _limit.set(size)
    try:
        yield
    finally:
        _limit.reset(token)
