"""Each eigenvalue's estimated error, and the decision to stop."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ..eigen.spectrum import FIRST_REACH, Spectrum, widen
from ..mesh.cells import global_count
from ..model.records import Record
from ..model.settings import Settings
from ..parallel import global_sum
from .consistency import jumps
from .limits import Limits

MIN_ERROR = 1e-13  # relative
UNTELLABLE = 0.7  # a larger estimate only says that the mesh does not resolve the mode
NOT_WORTH_REMOVING = 0.3  # of the error
COMPARABLE_GAIN = 4  # after a smaller fall of the estimate, a value's move says little about it
HISTORY_MARGIN = 1.3  # on the move, as the ratio of estimate to error varies between meshes
ALGEBRAIC_MARGIN = 2  # the algebraic error is measured with factors that are rounded too
WITHIN_REACH = 0.9  # of the tolerance; a lasting error above it leaves no room for any other
REACH_MARGIN = 1.5  # the gaps to the neighbours change a little on the next mesh


@dataclass(frozen=True)
class Accuracy:
    """Arrays without a note are absolute and cover the window.

    Attributes:
        relative: The estimated relative errors of the cluster.
        calibration: The factor, at least 1, by which the run's history raises the estimator.
        removable: The error that refinement can reduce.
        lasting: The error that it cannot.
        slack: The error that a mode may keep without disturbing the cluster.
        jump: The relative move of each value of the cluster that has moved by more than its
            estimates allow; else 0.
    """

    relative: NDArray[np.float64]
    calibration: float
    removable: NDArray[np.float64]
    lasting: NDArray[np.float64]
    slack: NDArray[np.float64]
    jump: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))

    @property
    def worst(self) -> float:
        return float(np.nan_to_num(self.relative, nan=np.inf).max())

    def entangled(self, margin: float = 1) -> NDArray[np.bool_]:
        """The modes whose true eigenvalue may lie in the cluster, or too close to tell."""
        return self.removable + self.lasting >= margin * self.slack


def _gaps_to_cluster(spectrum: Spectrum) -> NDArray[np.float64]:
    lowest, highest = spectrum.eigenvalues[[0, -1]]
    return abs(spectrum.values - spectrum.values.clip(lowest, highest))


def _relative_errors(spectrum: Spectrum, errors: NDArray) -> NDArray[np.float64]:
    """A mode whose error spans the gap to another may really be that one, so it lends its error."""
    own = spectrum.eigenvalues
    lent = (errors - abs(spectrum.values - own[:, None]) / 2).max(axis=1)
    return np.divide(lent, own, out=np.zeros_like(own), where=own > 0)


def _calibration(values: NDArray, relative: NDArray, history: Sequence[Record]) -> float:
    """Raise the estimator if the eigenvalues moved by more than it said they could."""
    for record in reversed(history):
        before = np.nan_to_num(record.estimated_errors) / record.calibration
        comparable = before > COMPARABLE_GAIN * relative
        if comparable.any():
            moved = abs(record.eigenvalues - values)[comparable] / values[comparable]
            return max(1.0, HISTORY_MARGIN * float((moved / (before - relative)[comparable]).max()))
    return history[-1].calibration if history else 1.0


def assess(mesh: Mesh, spectrum: Spectrum, limits: Limits, history: Sequence[Record]) -> Accuracy:
    """Return the errors of a spectrum on `mesh`, after the levels of `history`. Collective."""
    removable = global_sum(mesh.comm, limits.removable.sum(axis=0))
    round_off = ALGEBRAIC_MARGIN * spectrum.round_off + limits.noise + MIN_ERROR * spectrum.values
    plain = _relative_errors(spectrum, removable + limits.stuck + round_off)
    factor = _calibration(spectrum.eigenvalues, plain, history)
    jump, was_known = jumps(global_count(mesh), spectrum.eigenvalues, factor * plain, history)
    # If both estimates are known then one is wrong, and it may be this one.
    is_belied = (jump > 0) & was_known
    factor = float((jump[is_belied] / plain[is_belied]).max(initial=factor))
    removable, lasting = factor * removable, factor * limits.stuck + round_off
    relative = _relative_errors(spectrum, removable + lasting)
    relative = np.maximum(relative, jump * is_belied)
    relative[_relative_errors(spectrum, removable) > UNTELLABLE] = np.nan
    return Accuracy(relative, factor, removable, lasting, _gaps_to_cluster(spectrum) / 2, jump)


def is_exhausted(spectrum: Spectrum, accuracy: Accuracy) -> bool:
    """Whether most of the error that is left lies beyond refinement."""
    lasting = _relative_errors(spectrum, accuracy.lasting).max()
    everything = _relative_errors(spectrum, accuracy.removable + accuracy.lasting).max()
    return bool(lasting > (1 - NOT_WORTH_REMOVING) * everything)


def status_of(record: Record, spectrum: Spectrum, accuracy: Accuracy, settings: Settings) -> str:
    is_met = accuracy.worst < settings.tol and not accuracy.jump.any()
    if is_met or not spectrum.eigenvalues.any():
        return "converged"
    within_reach = _relative_errors(spectrum, accuracy.lasting).max() < WITHIN_REACH * settings.tol
    if is_exhausted(spectrum, accuracy) and not within_reach:
        return "precision_limit"
    if record.dofs >= (settings.max_dofs or np.inf):
        return "max_dofs"
    return "max_levels" if record.level + 1 >= (settings.max_levels or np.inf) else "running"


def reach(spectrum: Spectrum, accuracy: Accuracy) -> float:
    """How far from the cluster, relatively, the next level has to look."""
    matter = accuracy.entangled() & (spectrum.values > 0)
    farthest = (_gaps_to_cluster(spectrum)[matter] / spectrum.values[matter]).max(initial=0)
    return min(FIRST_REACH, REACH_MARGIN * float(farthest))


def advised_cluster(spectrum: Spectrum) -> tuple[int, int]:
    """The cluster, widened over the tight groups that it cuts through."""
    span = spectrum.cluster
    low, high = widen(spectrum.values, spectrum.first, span.start, span.stop - 1)
    return spectrum.first + low, spectrum.first + high


def neighbours(spectrum: Spectrum) -> tuple[float | None, float | None]:
    below, above = (
        spectrum.values[: spectrum.cluster.start],
        spectrum.values[spectrum.cluster.stop :],
    )
    return (float(below[-1]) if len(below) else None, float(above[0]) if len(above) else None)


def separation(spectrum: Spectrum) -> float | None:
    """M_{h,J} = max λ_i / |λ_j − λ_i| over i in J and j outside, with the discrete values."""
    own = spectrum.eigenvalues[spectrum.eigenvalues > 0]
    outside = np.delete(spectrum.values, spectrum.cluster)
    if not (len(own) and len(outside)):
        return None
    return float((own / np.maximum(abs(outside[:, None] - own), MIN_ERROR * own)).max())
