"""Checks of a level that do not rest on its estimator. They read only what a checkpoint holds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..eigen.spectrum import Spectrum
from ..fem.discretisation import Discretisation
from ..model.diagnostics import severe
from ..model.records import Record

# Both are chosen, not derived.
MAX_RIGID_MASS = 1e-6  # of the whole, in an elastic mode, besides what its algebraic error explains
RIGID_MASS_MARGIN = 10  # on that error; a rigid part of mass θ² is a relative error of θ²


def has_rigid_part(problem: Discretisation, spectrum: Spectrum, participation: NDArray) -> bool:
    """Return whether an elastic mode of a floating plate has an effective mass, which must be 0.

    `participation` is b(u, 1) for each mode of the window.
    """
    properties = problem.plate.properties
    pieces = properties.rigid_modes_by_piece
    can_translate = properties.can_translate if len(pieces) == 1 else min(pieces) == 3
    if not can_translate:
        return False
    values, errors = spectrum.eigenvalues, spectrum.round_off[spectrum.cluster]
    masses = participation[spectrum.cluster] ** 2 / problem.scaled_data.total_mass
    return bool(((masses - MAX_RIGID_MASS) * values > RIGID_MASS_MARGIN * errors).any())


def jumps(
    cells: int, values: NDArray, errors: NDArray, history: Sequence[Record]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Compare a level with the last one on another mesh.

    Args:
        cells: The number of this level's cells.
        values: The cluster's eigenvalues.
        errors: Their estimated relative errors.
        history: The levels before.

    Returns:
        The relative move of each value that moved by more than both its estimates, and 0 for any
        other; an earlier estimate that is unknown counts as 0. And whether that one was known.
    """
    before = next((record for record in reversed(history) if record.cells != cells), None)
    if before is None:
        return np.zeros(len(values)), np.zeros(len(values), bool)
    moves = abs(values - before.eigenvalues)
    allowed = errors * values + np.nan_to_num(before.estimated_errors) * before.eigenvalues
    # The value 0 is a rigid mode's, or stands for one that was outside a band.
    has_jumped = (moves > allowed) & (before.eigenvalues > 0)
    relative = np.divide(moves, values, out=np.zeros(len(values)), where=has_jumped)
    return relative, ~np.isnan(before.estimated_errors)


NOT_ORTHOGONAL = severe(
    "modes_not_orthogonal",
    "Round-off has spoilt this level: an elastic mode is not orthogonal to the rigid ones. Its "
    "eigenvalues are wrong; solve the plate anew.",
)
