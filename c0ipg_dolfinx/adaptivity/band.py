"""Every mode in a range: the ordinary loop, on a cluster that counts of negative pivots choose.

That cluster holds the band's modes and the nearest one beyond each end. So these two converge like
the others, and show that none is missing. Only the levels that a run yields are cut to the band.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..eigen.spectrum import Hint, Spectrum
from ..errors import InputError, RoundOffError
from ..fem.defaults import check_memory, complete
from ..fem.discretisation import Discretisation
from ..fem.eigenproblem import count_under_spectrum, open_pencil
from ..mesh.plate import Plate
from ..mesh.refinement import refine
from ..model.diagnostics import Diagnostic, warning
from ..model.records import Record
from ..model.settings import MAX_CLUSTER_WIDTH, MAX_INDEX, DeckBand, Hertz, Settings, cluster_name
from . import advice
from .accuracy import neighbours, separation
from .judging import Step
from .level import Level
from .loop import Run, Solved
from .resolution import DOFS_PER_EIGENVALUE, first_problem

NOT_IN_HERTZ = warning(
    "band_not_in_hertz",
    "The band is a range of eigenvalues: hertz need young, density and thickness.",
)
WIDENINGS = (0, 1, 4, 16)  # modes added at each end, in turn, if rounding has spoilt a count


def _on(problem: Discretisation, cluster: tuple[int, int]) -> Discretisation:
    twin = copy(problem)
    twin.settings = replace(problem.settings, cluster=cluster)
    return twin


def _over(spectrum: Spectrum, cluster: tuple[int, int]) -> Spectrum:
    first, last = cluster
    return replace(spectrum, cluster=slice(first - spectrum.first, last + 1 - spectrum.first))


def _recut(record: Record, cluster: tuple[int, int]) -> Record:
    """With a row for each index of `cluster`. One that it lacks has the value and the error 0."""
    assert record.cluster
    own, wanted = (np.arange(first, last + 1) for first, last in (record.cluster, cluster))

    def rows(array: NDArray) -> NDArray:
        result = np.zeros((len(wanted), *array.shape[1:]))
        result[np.isin(wanted, own)] = array[np.isin(own, wanted)]
        return result

    return replace(
        record,
        cluster=cluster,
        eigenvalues=rows(record.eigenvalues),
        estimated_errors=rows(record.estimated_errors),
        bounds=None if record.bounds is None else rows(record.bounds),
    )


class BandRun(Run):
    """A run for `settings.band`. Creating one is collective, and refuses too wide a band."""

    def __init__(
        self, plate: Plate, asked: Settings, progress: Callable[[str], None] | None = None
    ) -> None:
        super().__init__(plate, asked, progress)
        assert asked.band
        hertz = plate.material.frequencies_hz(1.0, self.settings.poisson)
        self.hertz = hertz if asked.problem == "vibration" else None  # of the eigenvalue 1
        if isinstance(asked.band, Hertz) and self.hertz is None:
            raise InputError(
                "a band in hertz needs vibration, and a material with young, density and "
                "thickness; without its unit, it is a range of eigenvalues"
            )
        if self.hertz is None and asked.problem == "vibration" and plate.material.thickness:
            self.judge.warnings = self.warnings = (*self.warnings, NOT_IN_HERTZ)
        self.ends = np.square(asked.band / self.hertz) if self.hertz else np.array(asked.band)
        self.shown: tuple[Record, ...] = ()
        if asked.cluster == (1, 1):  # else a stored run has made this guess
            self.settings = complete(replace(asked, cluster=self._rough_cluster()), plate)
            self.judge.settings = self.settings
            check_memory(self.settings, plate)

    def _rough_cluster(self) -> tuple[int, int]:
        """From the coarsest mesh that has dofs to spare; it sizes the first mesh and the limits."""
        coarse = replace(self.settings, refinement="uniform")
        problem = first_problem(self.plate, coarse, self.watch)
        while True:
            first, last = self._counted(problem)
            if problem.free_dofs >= DOFS_PER_EIGENVALUE * last:
                return first, max(last, 2)
            problem = Discretisation(refine(problem.plate), coarse)

    def _counted(self, problem: Discretisation) -> tuple[int, int]:
        """The indices of the nearest modes outside the band, by Sylvester's law of inertia."""
        with open_pencil(problem, self.watch.begin) as pencil:
            if self.settings.penalty != "auto":
                count_under_spectrum(pencil)  # refuses an unstable one, whose counts mean nothing
            below, through = (
                max(pencil.count_below(end), problem.rigid_modes) if end else 0 for end in self.ends
            )
        subject = "the band"
        remedies = "split it into narrower ones, and check its unit", "check its unit"
        if isinstance(band := self.settings.band, DeckBand):
            subject = f"the range from {band[0]:g} to {band[1]:g} Hz, which {band.origin} asks for,"
            remedies = ("choose the modes with --cluster, such as 1-20, or with --band",) * 2
        if through - below > MAX_CLUSTER_WIDTH:
            raise InputError(
                f"{subject} holds more than {MAX_CLUSTER_WIDTH} modes, the limit in one run (a "
                f"mesh of {problem.dofs:,} dofs has {through - below:,} there); {remedies[0]}"
            )
        if through > MAX_INDEX:
            raise InputError(f"{subject} reaches beyond mode {MAX_INDEX}, the limit; {remedies[1]}")
        return max(below, 1), max(below, through) + 1

    def _inside(self, spectrum: Spectrum) -> tuple[int, int]:
        """The first and the last index in the band; (n + 1, n) if it lies between n and n + 1."""
        below, through = (spectrum.values < self.ends[0]), (spectrum.values <= self.ends[1])
        return spectrum.first + int(below.sum()), spectrum.first + int(through.sum()) - 1

    def _around(self, spectrum: Spectrum) -> tuple[int, int]:
        first, last = self._inside(spectrum)
        return max(first - 1, 1), last + 1

    def _doubtful(self, level: Level) -> NDArray[np.bool_]:
        """For each end and each solved mode, whether its error leaves open on which side it is."""
        values, ends = level.eigenvalues, self.ends[:, None]
        errors = np.nan_to_num(level.estimated_errors, nan=1) * values
        low, high = (values - errors, values + errors) if level.bounds is None else level.bounds.T
        return (low <= ends) & (ends <= high) & (ends > 0)

    def _clusters(self, problem: Discretisation, before: Step | None) -> Iterator[tuple[int, int]]:
        """To try in turn. The solve proves its indices, so the last level's may need no count."""
        if before and not self._doubtful(before.level).any():
            yield self._around(before.level.spectrum)
        first, last = self._counted(problem)
        for more in WIDENINGS:
            yield max(first - more, 1), last + more

    def solve_and_estimate(self, problem: Discretisation, before: Step | None = None) -> Step:
        for first, last in self._clusters(problem, before):
            aligned = before and self._with_history(before, (first, last))
            step = super().solve_and_estimate(_on(problem, (first, last)), aligned)
            lowest, highest = self._around(step.level.spectrum)
            if first <= lowest and highest <= last:
                return step
        raise RoundOffError

    def _with_history(self, before: Step, cluster: tuple[int, int]) -> Step:
        """The errors are calibrated mode by mode, on what a stored run has too."""
        *earlier, last = (_recut(record, cluster) for record in self.shown)
        return replace(before, level=replace(before.level, earlier=tuple(earlier), **vars(last)))

    def hint_for(self, problem: Discretisation, step: Step | None) -> Hint:  # type: ignore[override]
        is_same = step and step.level.settings.cluster == problem.settings.cluster
        return super().hint_for(problem, step if is_same else None)

    def _restored(self, stored: Solved) -> Step:
        cluster = self._around(stored.spectrum)
        problem, spectrum = _on(stored.problem, cluster), _over(stored.spectrum, cluster)
        *earlier, last = (_recut(record, cluster) for record in stored.levels)
        is_stored, values = last.eigenvalues > 0, spectrum.eigenvalues
        if last.bounds is not None:
            last = replace(last, bounds=np.where(is_stored[:, None], last.bounds, values[:, None]))
        levels = *earlier, replace(last, eigenvalues=values)
        step = super()._restored(replace(stored, problem=problem, spectrum=spectrum, levels=levels))
        errors = np.where(is_stored, last.estimated_errors, step.accuracy.relative)
        return replace(step, level=replace(step.level, estimated_errors=errors))

    def levels(self, stored: Solved | None = None) -> Iterator[Level]:
        """Collective."""
        self.shown = stored.levels[:-1] if stored else ()
        for solved in super().levels(stored):
            level = self._in_band(solved)
            self.shown = level.levels
            yield level

    def _in_band(self, solved: Level) -> Level:
        cluster = self._inside(solved.spectrum)
        spectrum = _over(solved.spectrum, cluster)
        problem, record = _on(solved.problem, cluster), _recut(solved.levels[-1], cluster)
        record = replace(record, neighbours=neighbours(spectrum), separation=separation(spectrum))
        warnings = (
            *solved.diagnostics,
            *self._about_ends(solved),
            *advice.about_waves(problem, spectrum),
        )
        return replace(
            solved,
            **vars(record),
            problem=problem,
            spectrum=spectrum,
            earlier=self.shown,
            diagnostics=warnings,
        )

    def _spelt(self, eigenvalue: float) -> str:
        return f"{self.hertz * eigenvalue**0.5:.6g} Hz" if self.hertz else f"{eigenvalue:.6g}"

    def _about_ends(self, solved: Level) -> Iterator[Diagnostic]:
        spectrum, indices = solved.spectrum, np.array(solved.settings.indices)
        first, last = self._inside(spectrum)
        if last < first:
            nearest = " and ".join(
                f"mode {index} at {self._spelt(spectrum.values[index - spectrum.first])}"
                for index in range(max(last, 1), first + 1)
            )
            yield warning(
                "band_empty",
                f"The band is empty. Nearest to it {'are' if last else 'is'} {nearest}.",
            )
        for end, is_doubtful in zip(self.ends, self._doubtful(solved), strict=True):
            if len(modes := indices[is_doubtful]):
                yield (
                    warning(
                        "band_count_uncertain",
                        f"The band ends at {self._spelt(end)}, within the error of mode"
                        f"{'s' * (len(modes) > 1)} {cluster_name(modes[0], modes[-1])}, so its "
                        "count is in doubt; move that end, or solve to a smaller error.",
                    )
                )
