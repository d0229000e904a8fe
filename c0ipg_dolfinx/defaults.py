"""The choices that settings leave open, made from the plate and the tolerance."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

from .cells import global_count
from .errors import InputError
from .plate import Plate
from .settings import Settings
from .supports import Support

MEMORY_BUDGET = 4e9  # bytes, over all ranks: what a laptop can spare
FREE_EDGE_POISSON = 0.3
DEGREE = 6


def dofs_for(cells: float, degree: int) -> float:
    return cells * degree**2 / 2


def bytes_per_dof(degree: int) -> float:
    """Peak memory of a level of some 10⁵ to 10⁶ dofs; see docs/performance.md."""
    return 2000 + 900 * degree


def _degree(settings: Settings, plate: Plate) -> int:
    """The usual degree, or the highest at which the first mesh leaves room to refine."""
    for degree in range(DEGREE, 2, -1):
        most = settings.max_dofs or MEMORY_BUDGET / bytes_per_dof(degree)
        if dofs_for(global_count(plate.mesh), degree) <= most / 2:
            return degree
    return 2


def stated_poisson(settings: Settings, plate: Plate) -> float | None:
    return plate.material.poisson if settings.poisson is None else settings.poisson


def complete(settings: Settings, plate: Plate) -> Settings:
    """`settings` with the degree, the dof limit and Poisson's ratio filled in."""
    if settings.problem == "buckling" and 3 in plate.outline.rigid_modes_by_piece:
        raise InputError(
            "buckling needs a support: every edge of the plate, or of a piece of it, is free"
        )
    degree, poisson = settings.degree or _degree(settings, plate), stated_poisson(settings, plate)
    if poisson is None:
        poisson = FREE_EDGE_POISSON if plate.outline.lengths[Support.FREE] else 0.0
    max_dofs = settings.max_dofs or int(round(MEMORY_BUDGET / bytes_per_dof(degree) / 2, -4))
    return replace(settings, degree=degree, poisson=poisson, max_dofs=max_dofs)


def _machine_memory() -> float:
    """Bytes in this node, or in its container if that has less."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(limit).read_text()))
    return memory


def check_memory(settings: Settings, plate: Plate) -> None:
    """Refuse a first mesh that cannot be solved in the memory there is. Collective."""
    assert settings.degree
    nodes = dict(plate.comm.allgather((MPI.Get_processor_name(), _machine_memory())))
    cells, memory = global_count(plate.mesh), sum(nodes.values())
    needed = dofs_for(cells, settings.degree) * bytes_per_dof(settings.degree)
    if needed > memory:
        raise InputError(
            f"{cells:,} cells at degree {settings.degree} need about {needed / 1e9:.0f} GB, and "
            f"there are {memory / 1e9:.0f} GB; use a coarser mesh (the solver refines where it "
            "must), a lower degree or more nodes"
        )
