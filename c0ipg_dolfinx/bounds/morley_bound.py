"""Step 4: a proof that ρ ≤ λ_{N+1}, by the inertia of a matrix on Morley's space.

This is a cell-by-cell form of the lower bound of Carstensen and Gallistl; see docs/bounds.md.
"""

from dataclasses import replace

import numpy as np

from ..eigen.mumps import SingularMatrix, petsc_objects
from ..fem.defaults import complete_settings, dofs_for
from ..mesh import cells
from ..mesh.plate import Plate
from ..mesh.refinement import bisect, rebalance
from ..model import planar
from ..model.settings import Settings
from ..parallel import global_max, global_sum
from .elements.argyris_morley import MORLEY_DEGREE, make_space
from .elements.linear_solves import ShiftedFactors
from .elements.local_operators import LocalOperators
from .failures import ProofTooLarge

# Morley's interpolation error e has ‖e‖ ≤ 0.321 h² |e|₂ and ‖∇e‖ ≤ 0.35 h |e|₂ on any triangle.
_VALUE_CONSTANT, _GRADIENT_CONSTANT = 0.321, 0.35
_MAX_SCALED_DIAMETER = 1.2  # a cell's diameter times the wavenumber
_RESOLUTION = 8  # the square of that, over the relative error that Morley's eigenvalue may have
_FINER = 1.4  # by which the diameters fall after a count that was too high


def _interpolation_constants(settings: Settings, diameters: np.ndarray) -> np.ndarray:
    """Return each cell's ε, such that b_T(e, e) ≤ ε a_T(e, e) for Morley's interpolation error."""
    is_buckling = settings.problem == "buckling"
    constant = _GRADIENT_CONSTANT * diameters if is_buckling else _VALUE_CONSTANT * diameters**2
    return constant**2 / (1 - abs(settings.poisson or 0.0))


def at_most_below(plate: Plate, settings: Settings, rho: float) -> float:
    """Return an upper bound on the number of the plate's exact eigenvalues below `rho`. Collective.

    It is infinite if the mesh is too coarse to tell, or the matrix is singular.
    """
    local = LocalOperators(plate, settings, MORLEY_DEGREE)
    rho_epsilon = rho * _interpolation_constants(settings, local.lengths.max(axis=1))
    if global_max(plate.comm, rho_epsilon.max(initial=0)) >= 1:
        return np.inf
    with petsc_objects(plate.comm) as own:
        try:
            factors = ShiftedFactors(
                plate.comm, make_space(plate, local), rho / (1 - rho_epsilon), 1, own
            )
        except SingularMatrix:
            return np.inf
    return factors.negative_pivots


def _refine_to(plate: Plate, settings: Settings, max_diameter: float) -> Plate:
    """Return `plate`, bisected until no cell's diameter exceeds `max_diameter`.

    Raises `ProofTooLarge` if Morley's space would exceed both `max_dofs` and the default for the
    memory. Collective.
    """
    defaults = complete_settings(replace(settings, degree=MORLEY_DEGREE, max_dofs=None), plate)
    allowed = max(defaults.max_dofs or 0, settings.max_dofs or 0)
    while True:
        excess = planar.diameters(cells.triangles(plate.mesh)) / max_diameter
        if global_max(plate.comm, excess.max(initial=0)) <= 1:
            return plate
        needed = dofs_for(global_sum(plate.comm, np.maximum(excess**2, 1).sum()), MORLEY_DEGREE)
        if needed > allowed:
            raise ProofTooLarge(
                f"the inertia count of the eigenvalues under the next gap needs over {needed:.1g} "
                "dofs; raise max_dofs if there is memory for them"
            )
        plate = rebalance(bisect(plate, (excess > 1).astype(int) + (excess > np.sqrt(2)))[0])


def separates(
    plate: Plate, settings: Settings, rho: float, count: int, next_value: float, tries: int
) -> bool:
    """Return whether at most `count` eigenvalues are proved to lie below `rho`. Collective.

    Args:
        plate: The plate, on the mesh to start from.
        settings: The run's, for the kind of problem, Poisson's ratio and `max_dofs`.
        rho: The separation parameter ρ.
        count: The index N of the last eigenvalue that may lie below it.
        next_value: A guess at the eigenvalue N + 1. Its distance from `rho` tells how far
            the plate's mesh must be refined for the proof.
        tries: How many meshes to try, each finer than the last.

    Raises:
        ProofTooLarge: If a mesh would exceed both `max_dofs` and the default for the memory.
    """
    wavenumber = rho ** (0.5 if settings.problem == "buckling" else 0.25)
    allowed_error = (1 - rho / next_value) * (1 - abs(settings.poisson or 0.0))
    max_diameter = min(np.sqrt(_RESOLUTION * allowed_error), _MAX_SCALED_DIAMETER) / wavenumber
    for _ in range(tries):
        plate = _refine_to(plate, settings, max_diameter)
        if at_most_below(plate, settings, rho) <= count:
            return True
        diameters = planar.diameters(cells.triangles(plate.mesh))
        max_diameter = global_max(plate.comm, diameters.max(initial=0)) / _FINER
    return False
