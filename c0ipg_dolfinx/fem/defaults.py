"""The choices that settings leave open, made from the plate and the tolerance."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

import numpy as np

from ..errors import InputError
from ..mesh.cells import global_count
from ..mesh.plate import Plate
from ..model.boundary_conditions import Support
from ..model.settings import Settings
from ..parallel import global_max

MEMORY_BUDGET = 4e9  # bytes, over all ranks: what a laptop can spare
MANY_MODES = 50
ASSUMED_POISSON = 0.3


def dofs_for(cells: float, degree: int) -> float:
    return cells * degree**2 / 2


def _bytes_per_dof(degree: int, settings: Settings) -> float:
    """Peak memory of a level of some 10⁵ to 10⁶ dofs; see docs/performance.md."""
    return 1300 + 900 * degree + 100 * len(settings.indices)


def _machine_memory() -> float:
    """Bytes in this node, or in its container if that has less."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(limit).read_text()))
    return memory


def _memory(comm: MPI.Comm) -> float:
    return sum(dict(comm.allgather((MPI.Get_processor_name(), _machine_memory()))).values())


def _max_dofs(settings: Settings, degree: int, plate: Plate) -> int:
    if settings.max_dofs:
        return settings.max_dofs
    overshoot = {"predictive": 1.2, "dorfler": 1.5, "uniform": 4}[settings.refinement]
    budget = min(MEMORY_BUDGET, 0.6 * _memory(plate.comm))
    return int(float(f"{budget / _bytes_per_dof(degree, settings) / overshoot:.2g}"))


def _fastest_degree(settings: Settings) -> int:
    """Corners favour a low degree; tight tolerances and short waves a high one."""
    highest, tol = settings.cluster[1], settings.tol or 1
    if highest >= MANY_MODES and tol <= 1e-5:
        return 8
    return 7 if tol <= 1e-7 or (highest >= MANY_MODES / 2 and tol <= 1e-5) else 6


def _degree(settings: Settings, plate: Plate) -> int:
    """The fastest to the tolerance, or the highest at which the first mesh can still be refined."""
    for degree in range(_fastest_degree(settings), 2, -1):
        if dofs_for(global_count(plate.mesh), degree) <= _max_dofs(settings, degree, plate) / 1.5:
            return degree
    return 2


def stated_poisson(settings: Settings, plate: Plate) -> float | None:
    return plate.material.poisson if settings.poisson is None else settings.poisson


def where_poisson_matters(plate: Plate) -> str:
    """Elsewhere its term in the energy integrates to 0. Collective."""
    tags, properties = plate.tags, plate.properties
    if properties.lengths[Support.FREE]:
        return "at free edges"
    is_bent = (tags.arcs > 0) & np.isin(tags.supports, [Support.SIMPLY_SUPPORTED, Support.GUIDED])
    if len(properties.arcs) and global_max(plate.comm, int(is_bent.any())):
        return "at curved edges that are not clamped"
    return "between regions" if properties.features.regions else ""


def _poisson(settings: Settings, plate: Plate) -> float | None:
    if not plate.material.is_plain:
        if settings.poisson not in (None, plate.material.poisson):
            raise InputError(
                "poisson cannot override a material with fibres or layers; change that"
            )
        return None
    poisson = stated_poisson(settings, plate)
    if poisson is None:
        return ASSUMED_POISSON if where_poisson_matters(plate) else 0.0
    return poisson


def _check_support(settings: Settings, plate: Plate) -> None:
    properties = plate.properties
    if settings.problem != "buckling":
        return
    if properties.features.load and properties.rigid_modes("buckling"):
        raise InputError(
            "the plate is held too little to buckle: it, or a piece of it, can move or tilt as a "
            "whole; support another edge or point"
        )
    if properties.can_translate or 3 in properties.rigid_modes_by_piece:
        raise InputError(
            "buckling needs a support: every edge of the plate, or of a piece of it, can move"
        )


def complete(settings: Settings, plate: Plate) -> Settings:
    """`settings` with the degree, the dof limit and Poisson's ratio filled in. Collective."""
    _check_support(settings, plate)
    degree = settings.degree or _degree(settings, plate)
    max_dofs = _max_dofs(settings, degree, plate)
    return replace(settings, degree=degree, poisson=_poisson(settings, plate), max_dofs=max_dofs)


def check_memory(settings: Settings, plate: Plate) -> None:
    """Refuse a first mesh that cannot be solved in the memory there is. Collective."""
    assert settings.degree
    cells, memory = global_count(plate.mesh), _memory(plate.comm)
    needed = dofs_for(cells, settings.degree) * _bytes_per_dof(settings.degree, settings)
    if needed > memory:
        raise InputError(
            f"{cells:,} cells at degree {settings.degree} need about {needed / 1e9:.3g} GB, and "
            f"there are {memory / 1e9:.3g} GB; use a coarser mesh (the solver refines where it "
            "must), a lower degree or more nodes"
        )
