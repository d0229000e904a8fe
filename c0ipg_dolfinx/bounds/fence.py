"""Step 4: a proof that no more than so many eigenvalues lie under a number. All is collective."""

from dataclasses import replace

import numpy as np

from ..eigen.mumps import SingularMatrix, petsc_objects
from ..fem.defaults import complete, dofs_for
from ..mesh import cells
from ..mesh.plate import Plate
from ..mesh.refinement import bisect, rebalance
from ..model import planar
from ..model.settings import Settings
from ..parallel import global_max, global_sum
from .enclosure import TooLarge
from .sheet import Sheet
from .spaces import MORLEY, Shifted, make_space

# Morley's interpolation error e has ‖e‖ ≤ 0.321 h² |e|₂ and ‖∇e‖ ≤ 0.35 h |e|₂ on any triangle.
VALUE_CONSTANT, GRADIENT_CONSTANT = 0.321, 0.35
COARSEST = 1.2  # cell diameter times wavenumber
RESOLUTION = 8  # the square of that, over the relative error that Morley's eigenvalue may have
FINER = 1.4  # by which the diameters fall after a count that was too high


def _slackness(settings: Settings, diameters: np.ndarray) -> np.ndarray:
    """ε_T, with b_T(e, e) ≤ ε_T a_T(e, e)."""
    is_buckling = settings.problem == "buckling"
    constant = GRADIENT_CONSTANT * diameters if is_buckling else VALUE_CONSTANT * diameters**2
    return constant**2 / (1 - abs(settings.poisson or 0.0))


def at_most_below(plate: Plate, settings: Settings, fence: float) -> float:
    """No more of the plate's eigenvalues lie below `fence`; infinite if the mesh cannot tell."""
    sheet = Sheet.of(plate, settings, MORLEY)
    lost = fence * _slackness(settings, sheet.lengths.max(axis=1))
    if global_max(plate.comm, lost.max(initial=0)) >= 1:
        return np.inf
    with petsc_objects(plate.comm) as own:
        try:
            shifted = Shifted(plate.comm, make_space(plate, sheet), fence / (1 - lost), 1, own)
        except SingularMatrix:
            return np.inf
    return shifted.negative


def _refined(plate: Plate, settings: Settings, largest: float) -> Plate:
    roomy = complete(replace(settings, degree=MORLEY, max_dofs=None), plate)
    allowed = max(roomy.max_dofs or 0, settings.max_dofs or 0)
    while True:
        excess = planar.diameters(cells.triangles(plate.mesh)) / largest
        if global_max(plate.comm, excess.max(initial=0)) <= 1:
            return plate
        needed = dofs_for(global_sum(plate.comm, np.maximum(excess**2, 1).sum()), MORLEY)
        if needed > allowed:
            raise TooLarge(
                f"the count of the eigenvalues under the next gap needs over {needed:.1g} dofs; "
                "raise max_dofs if there is memory for them"
            )
        plate = rebalance(bisect(plate, (excess > 1).astype(int) + (excess > np.sqrt(2)))[0])


def holds(
    plate: Plate, settings: Settings, fence: float, count: int, next_value: float, tries: int
) -> bool:
    """Whether at most `count` eigenvalues are proved to lie below `fence`.

    `next_value` is a guess at the one after them, which tells how fine a mesh the proof needs.
    """
    wavenumber = fence ** (0.5 if settings.problem == "buckling" else 0.25)
    room = (1 - fence / next_value) * (1 - abs(settings.poisson or 0.0))
    largest = min(np.sqrt(RESOLUTION * room), COARSEST) / wavenumber
    for _ in range(tries):
        plate = _refined(plate, settings, largest)
        if at_most_below(plate, settings, fence) <= count:
            return True
        diameters = planar.diameters(cells.triangles(plate.mesh))
        largest = global_max(plate.comm, diameters.max(initial=0)) / FINER
    return False
