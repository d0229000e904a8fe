"""The choices that settings leave open, made from the plate and the tolerance."""

from dataclasses import replace
from math import ceil, log10

import numpy as np

from ..errors import InputError
from ..mesh.cells import global_count
from ..mesh.plate import Plate
from ..model.boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE, Support
from ..model.settings import Settings
from ..parallel import global_max
from .memory import available_memory, bytes_per_dof

MEMORY_BUDGET = 4e9  # bytes, over all ranks: what a laptop can spare
MAX_MEMORY_FRACTION = 0.6  # of the machine's, where that is less than the budget
# By kind of refinement, the factor by which the last level may exceed `max_dofs`.
OVERSHOOT = {"predictive": 1.2, "dorfler": 1.5, "uniform": 4}
MIN_DOF_GROWTH = 1.5  # from the first mesh to `max_dofs`; a degree that leaves less is too high
SHORT_WAVES = {100: 9, 50: 8, 25: 7}  # the fastest degree from each index on, at a tight tolerance
TIGHT_TOL = 1e-5
# A first mesh with more dofs than both, at degree 6, is fine for its geometry's sake.
MANY_DOFS, MANY_DOFS_PER_INDEX = 20_000, 400
# The dofs at which a predictive run is likely to end: so many, more for each index, and a multiple
# of those of its first mesh.
LIKELY_DOFS, LIKELY_DOFS_PER_INDEX, LIKELY_GROWTH = 30_000, 70, 3
ASSUMED_POISSON = 0.3


def dofs_for(cells: float, degree: int) -> float:
    """Return about how many dofs so many triangular `cells` have at this `degree`."""
    return cells * degree**2 / 2


def _max_dofs(settings: Settings, degree: int, plate: Plate) -> int:
    """Return the dof limit of `settings`, or else one that fits the memory budget. Collective."""
    if settings.max_dofs:
        return settings.max_dofs
    budget = min(MEMORY_BUDGET, MAX_MEMORY_FRACTION * available_memory(plate.comm))
    dofs = budget / bytes_per_dof(degree, len(settings.indices)) / OVERSHOOT[settings.refinement]
    return int(float(f"{dofs:.2g}"))


def _has_supported_curves(plate: Plate) -> bool:
    """Return whether a curved edge of `plate` lies on a support. Collective."""
    tags = plate.tags
    is_supported = np.isin(tags.supports + tags.lines, HOLD_DEFLECTION + HOLD_SLOPE)
    return bool(global_max(plate.comm, int(tags.arcs[is_supported].any())))


def _fastest_degree(settings: Settings, plate: Plate) -> int:
    """Return the degree, from 4 to 9, that should reach the tolerance of `settings` soonest.

    Corners favour a low degree; tight tolerances and short waves a high one. Where the geometry
    forces many cells, it is the least at which those are likely to do as they are. Collective.
    """
    highest, tol = settings.cluster[1], settings.tol or 1
    by_waves = [k for index, k in SHORT_WAVES.items() if highest >= index and tol <= TIGHT_TOL]
    degree = max([7 if tol <= 1e-7 else 6, *by_waves])
    many_dofs = max(MANY_DOFS, MANY_DOFS_PER_INDEX * highest)
    if not settings.tol or settings.certify or dofs_for(global_count(plate.mesh), 6) < many_dofs:
        return degree
    # On the first mesh round a free hole, degree k gives k − 1 digits; round a clamped one, k − 2.
    digits = ceil(round(-log10(tol), 2))
    return min(degree, max(digits + 1 + _has_supported_curves(plate), 4))


def _degree(settings: Settings, plate: Plate) -> int:
    """Return the `_fastest_degree`, lowered until the mesh of `plate` can still be refined.

    Its dofs must be able to grow by `MIN_DOF_GROWTH` within the limit. The least degree is 2.
    Collective.
    """
    cells = global_count(plate.mesh)
    for degree in range(_fastest_degree(settings, plate), 2, -1):
        if dofs_for(cells, degree) <= _max_dofs(settings, degree, plate) / MIN_DOF_GROWTH:
            return degree
    return 2


def stated_poisson(settings: Settings, plate: Plate) -> float | None:
    """Return the Poisson's ratio that `settings` or else the material of `plate` gives, if any."""
    return plate.material.poisson if settings.poisson is None else settings.poisson


def where_poisson_matters(plate: Plate) -> str:
    """Return where Poisson's ratio affects `plate`, as words for a message, or "". Collective.

    Without free edges, regions, or curved edges that are not clamped, its term integrates to 0.
    """
    tags, properties = plate.tags, plate.properties
    if properties.lengths[Support.FREE]:
        return "at free edges"
    is_unclamped = np.isin(tags.supports, [Support.SIMPLY_SUPPORTED, Support.GUIDED])
    if len(properties.arcs) and global_max(plate.comm, int(tags.arcs[is_unclamped].any())):
        return "at curved edges that are not clamped"
    return "between regions" if properties.features.regions else ""


def _poisson(settings: Settings, plate: Plate) -> float | None:
    """Return the Poisson's ratio to solve with; `None` for fibres or layers.

    If none is stated, it is `ASSUMED_POISSON` where it matters, and else 0. Raises an `InputError`
    if `settings` would override that of fibres or layers. Collective.
    """
    if plate.material.is_plain:
        poisson = stated_poisson(settings, plate)
        if poisson is None:
            return ASSUMED_POISSON if where_poisson_matters(plate) else 0.0
        return poisson
    if settings.poisson not in (None, plate.material.poisson):
        raise InputError("poisson cannot override a material with fibres or layers; change that")
    return None


def _check_support(settings: Settings, plate: Plate) -> None:
    """Raise an `InputError` if `settings` ask for buckling and `plate` has too few supports.

    Under its own load it may have no rigid-body mode; under the default one, no translation.
    """
    properties = plate.properties
    if settings.problem != "buckling":
        return
    if properties.features.load and properties.rigid_modes("buckling"):
        raise InputError(
            "the supports leave a rigid-body motion, so the plate cannot buckle: it, or a piece of "
            "it, can move or tilt as a whole; support another edge or point"
        )
    if properties.can_translate or 3 in properties.rigid_modes_by_piece:  # a piece is wholly free
        raise InputError(
            "buckling needs a support: every edge of the plate, or of a piece of it, can move"
        )


def complete_settings(settings: Settings, plate: Plate) -> Settings:
    """Return `settings` with the degree, the dof limit and Poisson's ratio filled in. Collective.

    Raises an `InputError` if they ask for buckling and `plate` has too few supports, or if they
    give a Poisson's ratio to a material that has fibres or layers.
    """
    _check_support(settings, plate)
    degree = settings.degree or _degree(settings, plate)
    max_dofs = _max_dofs(settings, degree, plate)
    return replace(settings, degree=degree, poisson=_poisson(settings, plate), max_dofs=max_dofs)


def memory_to_reserve(settings: Settings, plate: Plate, has_own_limit: bool) -> float:
    """Return the bytes that a run with these complete `settings` should have to itself.

    If it `has_own_limit` on dofs, that is the memory at this limit. Else the default limit is then
    above the dofs that the run is likely to need. Collective.
    """
    assert settings.degree and settings.max_dofs
    dofs = LIKELY_DOFS + LIKELY_DOFS_PER_INDEX * settings.cluster[1]
    dofs += int(LIKELY_GROWTH * dofs_for(global_count(plate.mesh), settings.degree))
    dofs = settings.max_dofs if has_own_limit else dofs
    per_dof = bytes_per_dof(settings.degree, len(settings.indices))
    return dofs * per_dof * OVERSHOOT[settings.refinement] / MAX_MEMORY_FRACTION


def check_memory(settings: Settings, plate: Plate) -> None:
    """Raise an `InputError` if a solve on `plate` needs more memory than there is. Collective."""
    assert settings.degree
    cells, memory = global_count(plate.mesh), available_memory(plate.comm)
    per_dof = bytes_per_dof(settings.degree, len(settings.indices))
    needed = dofs_for(cells, settings.degree) * per_dof
    if needed > memory:
        raise InputError(
            f"{cells:,} cells at degree {settings.degree} need about {needed / 1e9:.3g} GB, and "
            f"there are {memory / 1e9:.3g} GB; use a coarser mesh (the solver refines where it "
            "must), a lower degree or more nodes"
        )
