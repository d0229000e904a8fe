"""Each eigenvalue's estimated error: the cells' errors, round-off, and what the history shows.

docs/accuracy.md describes the model, and measures its effectivity, which is estimate over error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ..eigen.spectrum import Spectrum
from ..mesh.cells import global_count
from ..model.records import Record
from ..parallel import global_sum
from .error_floor import ErrorSplit

# These factors are chosen, not derived.
MIN_ERROR = 1e-13  # relative; no estimate claims less
MAX_ESTIMATE = 0.7  # relative; a larger estimate only says that the mesh does not resolve the mode
MIN_CALIBRATION_GAIN = 4  # after a smaller fall of the estimate, a value's move says little of it
CALIBRATION_MARGIN = 1.3  # on the move, as the effectivity varies between meshes
ALGEBRAIC_MARGIN = 2  # the algebraic error is measured with matrix factors that are rounded too


@dataclass(frozen=True)
class ModeErrors:
    """The errors of a level's eigenvalues, the same on all ranks.

    Attributes:
        relative: The relative error of each value of the cluster; NaN where it cannot be told.
        calibration: The factor, at least 1, by which the cells' errors have been raised.
        reducible: The absolute error that refinement can reduce, by mode of the extended cluster.
        irreducible: The absolute error that it cannot, for the same modes: the round-off floor.
        allowed: The absolute error that each of them may keep without disturbing the cluster.
        jump: The relative move of each value of the cluster that has moved by more than its
            estimates allow; else 0.
    """

    relative: NDArray[np.float64]
    calibration: float
    reducible: NDArray[np.float64]
    irreducible: NDArray[np.float64]
    allowed: NDArray[np.float64]
    jump: NDArray[np.float64]

    @property
    def worst(self) -> float:
        """The cluster's largest relative error; infinite if one cannot be told."""
        return float(np.nan_to_num(self.relative, nan=np.inf).max())

    def may_mix(self, margin: float = 1) -> NDArray[np.bool_]:
        """Return which of the computed modes may truly lie in the cluster, or too close to tell.

        Those are the ones whose error is at least `margin` times what is `allowed`.
        """
        return self.reducible + self.irreducible >= margin * self.allowed


def gaps_to_cluster(spectrum: Spectrum) -> NDArray[np.float64]:
    """Return the distance of each computed value from the cluster's range; 0 inside it."""
    lowest, highest = spectrum.eigenvalues[[0, -1]]
    return abs(spectrum.values - spectrum.values.clip(lowest, highest))


def relative_errors(spectrum: Spectrum, errors: NDArray) -> NDArray[np.float64]:
    """Return the cluster's relative errors, from the absolute `errors` e_j of the extended one.

    Discrete modes may be out of order, so the error of λ_i is max_j (e_j − |λ_j − λ_i| / 2).
    A rigid mode has none.
    """
    own = spectrum.eigenvalues
    largest = (errors - abs(spectrum.values - own[:, None]) / 2).max(axis=1)
    return np.divide(largest, own, out=np.zeros_like(own), where=own > 0)


def _calibration(values: NDArray, relative: NDArray, history: Sequence[Record]) -> float:
    """Return the factor, at least 1, on estimates that the eigenvalues' moves show to be too low.

    `values` are the cluster's eigenvalues, and `relative` their uncalibrated relative errors.
    The move is that since the newest level whose uncalibrated estimate was well above `relative`.
    Without such a level, the last factor stays.
    """
    for record in reversed(history):
        before = np.nan_to_num(record.estimated_errors) / record.calibration
        comparable = before > MIN_CALIBRATION_GAIN * relative
        if comparable.any():
            moved = abs(record.eigenvalues - values)[comparable] / values[comparable]
            ratio = float((moved / (before - relative)[comparable]).max())
            return max(1.0, CALIBRATION_MARGIN * ratio)
    return history[-1].calibration if history else 1.0


def _jumps(
    cells: int, values: NDArray, errors: NDArray, history: Sequence[Record]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Find the eigenvalues that jumped since the newest level with another number of cells.

    Args:
        cells: The number of this level's cells.
        values: The cluster's eigenvalues.
        errors: Their estimated relative errors.
        history: The levels before.

    Returns:
        jumps: The relative move of each value that moved by more than the sum of its two estimated
            errors, and 0 for any other. An earlier estimate that is NaN counts as 0.
        was_known: For each value, whether it has an earlier estimate that is not NaN.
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


def mode_errors(
    mesh: Mesh, spectrum: Spectrum, split: ErrorSplit, history: Sequence[Record]
) -> ModeErrors:
    """Return each eigenvalue's error: that of the cells in `split`, calibrated, plus round-off.

    `history` holds the earlier levels, with a row for each index of the same cluster. Collective.
    """
    reducible = global_sum(mesh.comm, split.reducible.sum(axis=0))
    round_off = ALGEBRAIC_MARGIN * spectrum.round_off + split.noise + MIN_ERROR * split.energies
    raw = relative_errors(spectrum, reducible + split.irreducible + round_off)
    factor = _calibration(spectrum.eigenvalues, raw, history)
    jump, was_known = _jumps(global_count(mesh), spectrum.eigenvalues, factor * raw, history)
    # If a value jumped although both estimates are known, one is wrong, and it may be this one.
    is_refuted = (jump > 0) & was_known
    factor = float((jump[is_refuted] / raw[is_refuted]).max(initial=factor))
    reducible = factor * reducible
    irreducible = factor * split.irreducible + round_off
    relative = np.maximum(relative_errors(spectrum, reducible + irreducible), jump * is_refuted)
    relative[relative_errors(spectrum, reducible) > MAX_ESTIMATE] = np.nan
    return ModeErrors(relative, factor, reducible, irreducible, gaps_to_cluster(spectrum) / 2, jump)


def cluster_neighbours(spectrum: Spectrum) -> tuple[float | None, float | None]:
    """Return the eigenvalues just below and just above the cluster; `None` where there is none."""
    below = spectrum.values[: spectrum.cluster.start]
    above = spectrum.values[spectrum.cluster.stop :]
    return (float(below[-1]) if len(below) else None, float(above[0]) if len(above) else None)


def separation(spectrum: Spectrum) -> float | None:
    """Return the paper's M_{h,J} = max λ_i / |λ_j − λ_i|, for i in the cluster J and j outside.

    It uses the computed values, and is `None` if there is no such pair with λ_i > 0.
    """
    own = spectrum.eigenvalues[spectrum.eigenvalues > 0]
    outside = np.delete(spectrum.values, spectrum.cluster)
    if not (len(own) and len(outside)):
        return None
    return float((own / np.maximum(abs(outside[:, None] - own), MIN_ERROR * own)).max())
