"""The error measure of a certified run: the widths of the bounds in place of estimated errors.

A band's run gets bounds for the modes beyond its ends too, so its count is that of the true plate.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..adaptivity.error_floor import MIN_EXPONENT, TINY, corner_exponents, split_errors
from ..adaptivity.error_measure import stopping_status
from ..adaptivity.error_model import ModeErrors, gaps_to_cluster
from ..adaptivity.level import History, Solved, Step
from ..adaptivity.level_warnings import STOP_CODES, corner_warnings
from ..adaptivity.loop import AdaptiveLoop
from ..eigen.spectrum import Hint, Spectrum
from ..fem.discretisation import Discretisation
from ..mesh import cells
from ..model.diagnostics import warning
from ..parallel import global_max, global_sum
from .failures import ProofTooLarge
from .mode_blocks import radius_for_blocks
from .proof import Proof, Prover, no_bounds_warning, stretch_bounds

# These factors are chosen, not derived. They guide the refinement, and no proof rests on them.
ALLOWED_WIDTH = 0.25  # of its gap to the cluster: the width that another mode may keep
MAX_LOCAL_ERROR = 1.5  # times a cell's high-order residual; the rest of its part is pollution error
MAX_LINEAR_WIDTH = 1e-3  # a wider enclosure also holds second-order terms, which soon vanish
CORNER_EXCESS = 4.5  # a singular corner's part in R, over its estimated error; 1 elsewhere
ARGYRIS_AREA_MARGIN = 8  # on a free corner's least area: the Argyris matrix loses more to round-off
STALLED_WIDTH = 0.8  # two predictive levels that leave this fraction of the width have met a limit
RESOLVED_ERROR = 1e-3  # of a gap; with smaller errors, no finer mesh will mend an inertia count


class BoundWidths:
    """An `ErrorMeasure` that proves bounds, and stops when all are narrower than the tolerance.

    Attributes:
        estimated: The measure that makes each level. It also guides the run while a mesh gives
            no widths.
        exponents: The singular exponent of each corner of the plate.
        prover: Keeps what it has proved about the plate from level to level.
    """

    def __init__(self, loop: AdaptiveLoop) -> None:
        """Build on the measure of `loop`, which is a loop on estimated errors."""
        self.estimated, self.settings, self.watch = loop.measure, loop.settings, loop.watch
        self.exponents = corner_exponents(loop.plate, loop.settings)
        self.prover = Prover()

    def adjust_hint(self, hint: Hint) -> Hint:
        """Widen the search of `hint`, as the proof's block needs a choice of gaps to end at."""
        radius = max(hint.search_radius, radius_for_blocks(hint.spectrum))
        return replace(hint, search_radius=radius)

    def assess(
        self, problem: Discretisation, spectrum: Spectrum, history: History, status: str = ""
    ) -> Step:
        """Estimate and then prove the errors, as `ErrorMeasure.assess` describes. Collective."""
        return self._certify(self.estimated.assess(problem, spectrum, history, status), status)

    def resume(self, stored: Solved) -> Step:
        """Return the step of the `stored` level, with its stored numbers and any bounds it has.

        If it proves spoilt, its stored estimates and bounds are dropped. Collective.
        """
        last = stored.levels[-1]
        status = stored.forced_status(_widths(last.bounds, last.eigenvalues), self.settings.tol)
        plain = self.estimated.assess(stored.problem, stored.spectrum, stored.levels[:-1], status)
        if plain.is_spoilt:
            return plain
        step = self._certify(plain, status, last.bounds)
        return step.with_level(**vars(replace(last, bounds=step.level.bounds)))

    def _certify(self, plain: Step, status: str, stored_bounds: NDArray | None = None) -> Step:
        """Return the estimated step `plain` with bounds, and with indicators from their widths.

        `status` is as for `assess`. Any `stored_bounds` take the place of the new ones. Only a last
        level retries a failed proof. Collective.
        """
        problem, spectrum = plain.level.problem, plain.level.spectrum
        self.watch.begin("certify")
        proof = self.prover.attempt(problem, spectrum)
        if stored_bounds is not None:
            proof = self._with_stored_bounds(plain, proof, stored_bounds)
        step = self._apply_proof(plain, proof, status)
        if proof.failure and step.level.status != "running":
            step = self._apply_proof(plain, self.prover.retry(problem, spectrum, proof), status)
        seconds = global_max(problem.comm, self.watch.collect()["certify"])
        phases = step.level.phases | {"certify": seconds}
        step = step.with_level(seconds=step.level.seconds + seconds, phases=phases)
        # Dörfler's rule marks for the cluster, and for the modes that do not yet keep clear of it.
        values = spectrum.values
        matters = (step.errors.reducible > step.errors.allowed / 2) & (values > 0)
        indicators = (step.split.reducible[:, matters] / values[matters]).sum(axis=1)
        return replace(step, indicators=indicators)

    def _with_stored_bounds(self, plain: Step, proof: Proof, stored: NDArray) -> Proof:
        """Return `proof` with the `stored` rows (lower, upper) as its bounds.

        A stored band has only a point for each mode beyond its ends. That proves nothing, so these
        modes take new bounds. If none can be proved, the failed `proof` is returned. Collective.
        """
        is_point = (stored[:, :1] == stored[:, 1:]) & (stored[:, 1:] > 0)
        if not is_point.any():
            return replace(proof, bounds=stored, failure=None)
        if proof.failure:
            proof = self.prover.retry(plain.level.problem, plain.level.spectrum, proof)
        if proof.bounds is None:
            return proof
        return replace(proof, bounds=np.where(is_point, proof.bounds, stored))

    def _apply_proof(self, plain: Step, proof: Proof, status: str) -> Step:
        """Return `plain` with the bounds of `proof`, and the status and warnings that they give.

        While the bounds miss the tolerance, their widths also replace its errors, if `proof` has
        their parts. `status` is as for `assess`. Collective.
        """
        level, tol = plain.level, self.settings.tol
        bounds = None if proof.bounds is None else stretch_bounds(proof.bounds, level.eigenvalues)
        widths = _widths(bounds, level.eigenvalues)
        is_met = bool((widths < tol).all()) or not level.eigenvalues.any()
        step = plain
        if is_met and not proof.failure:
            status = "running" if level.status == "running" else "converged"
        elif proof.widths is None or isinstance(proof.failure, ProofTooLarge):
            ended = "max_dofs" if isinstance(proof.failure, ProofTooLarge) else "precision_limit"
            status = ended if level.status == "converged" else level.status
        else:
            step = self._widths_as_errors(plain, proof, widths)
            status = status or self._status(step, proof)

        # Why the estimate stopped no longer matters; why the bounds did takes its place.
        warnings = [each for each in level.diagnostics if each.code not in STOP_CODES]
        if proof.failure:
            warnings.append(no_bounds_warning(proof))
        if status not in ("running", "converged"):
            if tol and not proof.failure:
                text = (
                    f"The run stopped at {status} before the tolerance {tol:g}; the bounds "
                    f"hold, with a relative width of {step.errors.worst:.1e}."
                )
                warnings.append(warning("tolerance_not_met", text))
            warnings += corner_warnings(step)
        return step.with_level(bounds=bounds, status=status, diagnostics=tuple(warnings))

    def _widths_as_errors(self, plain: Step, proof: Proof, widths: NDArray) -> Step:
        """Return `plain` with the cluster's relative `widths` as its errors, split among the cells.

        Modes outside the proof's block keep their estimated errors. Collective.
        """
        assert proof.widths
        problem, spectrum, block = plain.level.problem, plain.level.spectrum, proof.block
        vertices = cells.triangles(problem.plate.mesh)
        alpha = problem.plate.properties.at_vertices(vertices, self.exponents, 1).min(axis=1)
        # Cap each cell's part at what it causes itself, and scale all up to the whole again.
        local = np.minimum(proof.widths.by_cell, MAX_LOCAL_ERROR * proof.widths.high_order)
        local[alpha < 1] = proof.widths.by_cell[alpha < 1]
        sums = global_sum(problem.comm, [proof.widths.by_cell.sum(axis=0), local.sum(axis=0)])
        cell_errors = plain.level.estimate.cell_errors.copy()
        cell_errors[:, block] = local * (sums[0] / sums[1]) * (spectrum.values[block] > 0)
        # A C¹ function gains at any corner, if only like 1 / log h, so none is unresolvable.
        exponents = self.exponents.clip(MIN_EXPONENT)
        split = split_errors(problem, spectrum, cell_errors, exponents, ARGYRIS_AREA_MARGIN)
        reducible = global_sum(problem.comm, split.reducible.sum(axis=0))
        irreducible = split.irreducible.copy()
        irreducible[block] += proof.widths.rounding
        modelled = (reducible + irreducible)[spectrum.cluster] / spectrum.eigenvalues.clip(min=TINY)
        factor = max(widths.max() / modelled.max(), 1) if widths.max() < MAX_LINEAR_WIDTH else 1.0
        allowed, no_jump = _allowed_widths(spectrum, block), np.zeros(len(widths))
        errors = ModeErrors(widths, factor, factor * reducible, irreducible, allowed, no_jump)
        return replace(plain, split=replace(split, corner_excess=CORNER_EXCESS), errors=errors)

    def _status(self, step: Step, proof: Proof) -> str:
        """Return the `stopping_status`, or "precision_limit" if finer meshes no longer help.

        They do not if `proof` failed although its modes are well resolved, or if two predictive
        levels have hardly narrowed the bounds.
        """
        errors, status = step.errors, stopping_status(step, self.settings)
        if status != "running":
            return status
        if proof.failure:
            gap = errors.allowed[proof.block.stop] / ALLOWED_WIDTH
            is_resolved = errors.reducible[proof.block].max() < RESOLVED_ERROR * gap
            return "precision_limit" if is_resolved else status
        if self.settings.refinement == "predictive" and len(step.level.earlier) >= 2:
            before = step.level.earlier[-2]
            width_before = _widths(before.bounds, before.eigenvalues).max(initial=0)
            if errors.worst > STALLED_WIDTH * width_before > 0:
                return "precision_limit"
        return status


def _widths(bounds: NDArray | None, eigenvalues: NDArray) -> NDArray[np.float64]:
    """Return the relative width (upper − lower) / lower of each row of `bounds`.

    It is 0 for a rigid mode, and NaN for another whose lower bound is 0. All are NaN if `bounds` is
    `None`.
    """
    if bounds is None:
        return np.full(len(eigenvalues), np.nan)
    lower, upper = bounds.T
    relative = np.divide(upper - lower, lower, out=np.full(len(lower), np.nan), where=lower > 0)
    return np.where(eigenvalues > 0, relative, 0)


def _allowed_widths(spectrum: Spectrum, block: slice) -> NDArray[np.float64]:
    """Return the absolute width that each mode may keep.

    A mode outside the proof's `block` must show its gap to that block. One inside it must keep
    clear of the cluster.
    """
    values, inside = spectrum.values, spectrum.values[block]
    gaps = abs(values - values.clip(inside[0], inside[-1]))
    gaps[block] = gaps_to_cluster(spectrum)[block]
    return ALLOWED_WIDTH * gaps
