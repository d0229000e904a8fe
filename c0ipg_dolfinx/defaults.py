"""The choices that settings leave open, made from the plate and the tolerance."""

from dataclasses import replace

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
