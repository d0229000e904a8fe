"""The adaptive loop, steered by the widths of the bounds in place of the estimated errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..adaptivity import advice
from ..adaptivity.accuracy import Accuracy, status_of
from ..adaptivity.band import BandRun
from ..adaptivity.judging import Judge, Step
from ..adaptivity.limits import HOPELESS, find_limits
from ..adaptivity.loop import Run, Solved
from ..eigen.spectrum import Hint, Spectrum
from ..fem.discretisation import Discretisation
from ..mesh import cells
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic, warning
from ..model.records import Record
from ..model.settings import Settings
from ..parallel import global_max, global_sum
from .enclosure import TooLarge
from .proof import Proof, Prover, around, excuse
from .scope import check_scope
from .windows import reach

SLACK = 0.25  # of its gap to the cluster: the width that another mode of the window may keep
OWN_FAULT = 1.5  # times a cell's rough misfit; the rest of its share comes from elsewhere
NARROW = 1e-3  # a wider enclosure also holds terms of second order, which refinement soon removes
CORNER_EXCESS = 4.5  # a singular corner's share in R, over its estimated error; 1 elsewhere
CAUTION = 8  # on the least area at a free corner: the Argyris matrix loses more to round-off
STALLED = 0.8  # two predictive levels that leave this share of the width have met a limit
RESOLVED = 1e-3  # of a gap; with smaller errors, no finer mesh will mend a count


def widths(bounds: NDArray | None, eigenvalues: NDArray) -> NDArray[np.float64]:
    """Relative to the lower bound; NaN if there is none."""
    if bounds is None:
        return np.full(len(eigenvalues), np.nan)
    lower, upper = bounds.T
    relative = np.divide(upper - lower, lower, out=np.full(len(lower), np.nan), where=lower > 0)
    return np.where(eigenvalues > 0, relative, 0)


def _slack(spectrum: Spectrum, window: slice) -> NDArray[np.float64]:
    """A neighbour of the window must show the gap; any other mode must keep off the cluster."""
    values, slack = spectrum.values, np.empty(len(spectrum.values))
    for part, kept in ((slice(None), values[window]), (window, spectrum.eigenvalues)):
        slack[part] = SLACK * abs(values - values.clip(kept[0], kept[-1]))[part]
    return slack


class CertifyingJudge(Judge):
    """Adds bounds to each level, and puts their widths in the place of its errors."""

    prover: Prover
    stored: Record | None = None  # a level whose bounds are known, and stay as they are

    def __call__(
        self,
        problem: Discretisation,
        spectrum: Spectrum,
        earlier: tuple[Record, ...],
        status: str | None = None,
    ) -> Step:
        plain = super().__call__(problem, spectrum, earlier, status)
        self.watch.begin("certify")
        proof = self.prover.attempt(problem, spectrum)
        if self.stored and self.stored.bounds is not None:
            proof = self._with_stored(problem, spectrum, proof, self.stored.bounds)
        step = self._steered(plain, proof, status)
        if proof.failure and step.level.status != "running":
            step = self._steered(plain, self.prover.insist(problem, spectrum, proof), status)

        level, seconds = step.level, global_max(problem.comm, self.watch.collect()["certify"])
        phases = level.phases | {"certify": seconds}
        return replace(step, level=replace(level, seconds=level.seconds + seconds, phases=phases))

    def _with_stored(
        self, problem: Discretisation, spectrum: Spectrum, proof: Proof, stored: NDArray
    ) -> Proof:
        """A stored band has only a point for each mode beyond its ends, which proves nothing."""
        is_point = (stored[:, :1] == stored[:, 1:]) & (stored[:, 1:] > 0)
        if not is_point.any():
            return replace(proof, bounds=stored, failure=None)
        proof = self.prover.insist(problem, spectrum, proof) if proof.failure else proof
        if proof.bounds is None:
            return proof
        return replace(proof, bounds=np.where(is_point, proof.bounds, stored))

    def _by_widths(self, plain: Step, proof: Proof, relative: NDArray) -> Step:
        problem, spectrum = plain.level.problem, plain.level.spectrum
        assert proof.widths
        vertices = cells.triangles(problem.plate.mesh)
        is_singular = (
            problem.plate.properties.at_vertices(vertices, self.exponents, 1).min(axis=1) < 1
        )
        own = np.minimum(proof.widths.shares, OWN_FAULT * proof.widths.rough)
        own[is_singular] = proof.widths.shares[is_singular]
        whole, owned = global_sum(problem.comm, [proof.widths.shares.sum(axis=0), own.sum(axis=0)])
        errors = plain.level.estimate.cell_errors.copy()
        errors[:, proof.window] = own * (whole / owned) * (spectrum.values[proof.window] > 0)
        # A C¹ function gains at any corner, if only like 1 / log h.
        limits = find_limits(problem, spectrum, errors, self.exponents.clip(HOPELESS), CAUTION)
        removable, lasting = (
            global_sum(problem.comm, limits.removable.sum(axis=0)),
            limits.stuck.copy(),
        )
        lasting[proof.window] += proof.widths.rounding
        foreseen = (removable + lasting)[spectrum.cluster] / spectrum.eigenvalues.clip(min=1e-300)
        factor = max(relative.max() / foreseen.max(), 1) if relative.max() < NARROW else 1.0
        slack = _slack(spectrum, proof.window)
        accuracy = Accuracy(relative, factor, factor * removable, lasting, slack)
        return Step(plain.level, replace(limits, corner_excess=CORNER_EXCESS), accuracy)

    def _status(self, step: Step, proof: Proof) -> str:
        level, accuracy = step.level, step.accuracy
        status = status_of(level, level.spectrum, accuracy, self.settings)
        if status != "running":
            return status
        if proof.failure:
            gap = accuracy.slack[proof.window.stop] / SLACK
            is_resolved = accuracy.removable[proof.window].max() < RESOLVED * gap
            return "precision_limit" if is_resolved else status
        before = [widths(each.bounds, each.eigenvalues) for each in level.earlier[-2:]]
        if self.settings.refinement == "predictive" and len(before) == 2:
            has_stalled = accuracy.worst > STALLED * before[0].max(initial=0) > 0
            return "precision_limit" if has_stalled else status
        return status

    def _steered(self, plain: Step, proof: Proof, status: str | None) -> Step:
        level, tol = plain.level, self.settings.tol
        bounds = None if proof.bounds is None else around(proof.bounds, level.eigenvalues)
        relative = widths(bounds, level.eigenvalues)
        is_met = bool((relative < tol).all()) or not level.eigenvalues.any()
        step = plain
        if is_met and not proof.failure:
            status = "running" if level.status == "running" else "converged"
        elif proof.widths is None or isinstance(proof.failure, TooLarge):
            ended = "max_dofs" if isinstance(proof.failure, TooLarge) else "precision_limit"
            status = ended if level.status == "converged" else level.status
        else:
            step = self._by_widths(plain, proof, relative)
            status = status or self._status(step, proof)

        # The plain judge's words about its own stop give way to those about this one.
        outdated = advice.about_stop(level.status, plain.accuracy, self.settings)
        outdated += self._about_corners(plain)
        warnings = [sentence for sentence in level.diagnostics if sentence not in outdated]
        warnings += [excuse(proof)] if proof.failure else []
        if status not in ("running", "converged"):
            if tol and not proof.failure:
                warnings.append(
                    warning(
                        "tolerance_not_met",
                        f"The run stopped at {status} before the tolerance {tol:g}; the bounds "
                        f"hold, with a relative width of {step.accuracy.worst:.1e}.",
                    )
                )
            warnings += self._about_corners(step)
        level = replace(level, bounds=bounds, status=status, diagnostics=tuple(warnings))
        return replace(step, level=level)

    def _about_corners(self, step: Step) -> list[Diagnostic]:
        facts = step.level.spectrum, step.limits, step.accuracy, self.exponents
        return advice.about_corners(step.level.plate.properties, *facts)


class CertifiedRun(Run):
    """A run that ends when every enclosure is narrower than the tolerance."""

    judge: CertifyingJudge

    def __init__(
        self, plate: Plate, asked: Settings, progress: Callable[[str], None] | None = None
    ) -> None:
        check_scope(plate)
        super().__init__(plate, asked, progress)
        self.judge = CertifyingJudge(plate, self.settings, self.warnings, self.watch)
        self.judge.prover = Prover()

    @staticmethod
    def hint_for(problem: Discretisation, step: Step | None) -> Hint:
        """The window needs a choice of gaps to end at."""
        hint = Run.hint_for(problem, step)
        return replace(hint, reach=max(hint.reach, reach(hint.spectrum)))

    def mark_and_refine(self, step: Step, caution: float) -> Plate:
        """Dörfler's marking reads the level's indicators, so the widths go there."""
        level, accuracy = step.level, step.accuracy
        values = level.spectrum.values
        is_in_the_way = (accuracy.removable > accuracy.slack / 2) & (values > 0)
        shares = step.limits.removable[:, is_in_the_way] / values[is_in_the_way]
        level = replace(level, estimate=replace(level.estimate, cell_parts=shares))
        return super().mark_and_refine(replace(step, level=level), caution)

    def _restored(self, stored: Solved) -> Step:
        last = self.judge.stored = stored.levels[-1]
        is_met = (widths(last.bounds, last.eigenvalues) < self.settings.tol).all()
        status = "precision_limit" if stored.is_at_precision_limit and not is_met else None
        step = self.judge(stored.problem, stored.spectrum, stored.levels[:-1], status)
        self.judge.stored = None
        record = replace(last, bounds=step.level.bounds)
        return replace(step, level=replace(step.level, **vars(record)))


class CertifiedBandRun(BandRun, CertifiedRun):
    """The modes beyond a band's ends get bounds too, so the count is that of the plate itself."""
