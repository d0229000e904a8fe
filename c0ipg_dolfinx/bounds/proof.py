"""The five steps together, with the choice of a window and an allowance for rounding."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..eigen.mumps import SingularMatrix
from ..eigen.spectrum import Spectrum
from ..fem.discretisation import Discretisation
from ..model.diagnostics import Diagnostic, warning
from ..parallel import global_sum
from . import fence
from .conforming import smoothen
from .enclosure import TooLarge, Unproved, gap_factors, lower_bounds, upper_bounds
from .equilibrium import lagrange, residuals, solve_source
from .polynomials import on_edges
from .scope import check_scope, has_exact_hinges
from .sheet import Sheet
from .spaces import make_space
from .windows import widened, windows, with_reach

MIN_DEGREE = 5  # of a C¹ space
SHIFT = 0.25  # of the window's first elastic eigenvalue; it damps the modes under the window
FLOOR = 0.25  # where the lower fence stands in its gap, from below
FENCES = (0.5, 0.2)  # likewise the upper one; the second place is a last resort
STILL_GOOD = 0.8  # of its distance from the window: an earlier level's fence is used again
MIN_ROOM = 0.2  # of a gap: if the Ritz values leave less, a finer level is cheaper than a count
MAX_WINDOWS = 2  # of one spectrum, that a last level tries

EPSILON = np.finfo(float).eps
VALUE_ROUNDING = 200 * EPSILON  # on each cell D²w is off by up to this times w / |T|
PLACE_ROUNDING = 16 * EPSILON  # likewise at the boundary, times |x| |∇w| / |T|
MATRIX_ROUNDING = 32 * EPSILON  # of the largest eigenvalue of a small matrix
INTERPOLATION = 100  # by which I_k may raise a function's energy


@dataclass(frozen=True)
class Widths:
    """What the widths of a window's modes are made of; see `Residuals` for the first two."""

    shares: NDArray[np.float64]
    rough: NDArray[np.float64]
    rounding: NDArray[np.float64]


@dataclass(frozen=True)
class Proof:
    """What a window of the spectrum gave: the cluster's bounds, or else a failure."""

    window: slice
    widths: Widths | None = None
    bounds: NDArray[np.float64] | None = None
    failure: Unproved | None = None


def _noise(problem: Discretisation, sheet: Sheet, w: NDArray) -> NDArray:
    """The norm of the strains that rounding may have added, by cell and mode."""
    samples = np.concatenate(on_edges(sheet.degree, sheet.degree)) @ w
    reach = abs(sheet.triangles).max(axis=1) / sheet.lengths.min(axis=1)
    reach *= problem.plate.edge_supports.any(axis=1)
    moved = PLACE_ROUNDING * reach[:, None] * np.ptp(samples, axis=1)
    return (VALUE_ROUNDING * abs(samples).max(axis=1) + moved) / np.sqrt(sheet.sizes / 2)[:, None]


def _with_stray(matrix: NDArray, stray: NDArray, values: NDArray) -> NDArray:
    """R with room for residuals of the energies `stray`: (x + y)² ≤ (1 + t) x² + (1 + 1/t) y²."""
    t = np.sqrt((stray / values).sum() / ((matrix.diagonal() + stray) / values).sum())
    return (1 + t) * matrix + (1 + 1 / t) * np.diag(stray)


@dataclass
class Prover:
    """Proves bounds on the meshes of one plate. All methods are collective.

    Attributes:
        fences: For a count, a number under which no more eigenvalues were proved to lie.
    """

    fences: dict[int, float] = field(default_factory=dict)

    def _fence(
        self, problem: Discretisation, count: int, top: float, above: float, insists: bool
    ) -> float:
        """A number in the gap from `top` to `above`, with at most `count` eigenvalues under it."""
        if top >= above:
            raise Unproved(f"this mesh shows no gap between eigenvalues {count} and {count + 1}")
        for share in FENCES if insists else FENCES[:1]:
            if self.fences.get(count, 0) >= top + STILL_GOOD * share * (above - top):
                return self.fences[count]
            place = top + share * (above - top)
            if fence.holds(problem.plate, problem.settings, place, count, above, 2 + insists):
                self.fences[count] = place
                return place
        raise Unproved(f"a count could not show that eigenvalue {count + 1} lies above {place:.6g}")

    def on_window(
        self, problem: Discretisation, spectrum: Spectrum, window: slice, insists: bool
    ) -> Proof:
        comm, guesses, first = problem.comm, spectrum.values[window], spectrum.first + window.start
        above, last = spectrum.values[window.stop], first + len(guesses) - 1
        is_deep, is_elastic = first > 1, guesses > 0
        shift = SHIFT * guesses[is_elastic][0] if is_deep or problem.rigid_modes else 0.0
        floor = -shift
        if is_deep:
            floor = FLOOR * guesses[0] + (1 - FLOOR) * spectrum.values[window.start - 1]

        sheet = Sheet.of(problem.plate, problem.settings, max(problem.degree, MIN_DEGREE))
        numbering, shapes = lagrange(problem, sheet.degree)
        modes = shapes @ numbering.on_cells(spectrum.vectors[window].T)
        try:
            trial = smoothen(comm, make_space(problem.plate, sheet), modes, floor)
            w, values = trial.field, trial.values + shift
            source, errors = solve_source(problem, sheet, values * w, shift)
        except (Unproved, SingularMatrix) as failure:
            return Proof(window, failure=Unproved(failure))
        found = residuals(sheet, w, source, shift)

        noise, energies = _noise(problem, sheet, w), np.linalg.norm(sheet.strains(w), axis=1)
        rounding = global_sum(comm, (noise * (2 * energies + noise)).sum(axis=0))
        rounding += MATRIX_ROUNDING * (values[-1] + values**2 / values[0])
        stray = len(values) * (INTERPOLATION * errors + global_sum(comm, (noise**2).sum(axis=0)))
        exact = global_sum(comm, found.matrix)
        matrix = _with_stray(exact, stray, values)

        factors = gap_factors(guesses + shift, (guesses[-1] + above) / 2 + shift)
        factors += gap_factors(guesses + shift, floor + shift)
        allowance = 2 * rounding + factors * (matrix - exact).diagonal()
        proof = Proof(window, Widths(found.shares * factors, found.rough * factors, allowance))
        try:
            if not np.isfinite(matrix).all():
                raise Unproved("round-off swamps the source problem on this mesh")
            if is_deep and not (trial.at_least_below >= first - 1 and floor + shift < values[0]):
                raise Unproved(
                    f"a count could not show that eigenvalue {first - 1} lies below {floor:.6g}"
                )
            if not insists and above - trial.values[-1] < MIN_ROOM * (above - guesses[-1]):
                raise Unproved(f"this mesh is too coarse to show the gap after eigenvalue {last}")
            ceiling = self._fence(problem, last, trial.values[-1], above, insists)
        except Unproved as failure:
            return replace(proof, failure=failure)
        lower = lower_bounds(values, matrix, ceiling + shift)
        upper = upper_bounds(values, matrix, floor + shift) if is_deep else values
        bounds = np.column_stack([(lower - shift - rounding).clip(min=0), upper - shift + rounding])
        if has_exact_hinges(problem.plate.properties):
            bounds[~is_elastic] = 0
        bounds = bounds[spectrum.cluster.start - window.start :][: len(spectrum.eigenvalues)]
        if not np.isfinite(bounds := comm.bcast(bounds)).all():
            return replace(proof, failure=Unproved("this mesh is too coarse for an upper bound"))
        return replace(proof, bounds=bounds)

    def attempt(self, problem: Discretisation, spectrum: Spectrum) -> Proof:
        """By the best window, at no more cost than a level that is not the last deserves."""
        if not spectrum.eigenvalues.any():
            zeros = np.zeros((len(spectrum.eigenvalues), 2))
            if not len(zeros) or has_exact_hinges(problem.plate.properties):
                return Proof(spectrum.cluster, bounds=zeros)
        if not (found := windows(spectrum)):
            return Proof(spectrum.cluster, failure=Unproved("no gap shows beside the cluster"))
        return self.on_window(problem, spectrum, found[0], insists=False)

    def insist(self, problem: Discretisation, spectrum: Spectrum, failed: Proof) -> Proof:
        """`failed`, with the bounds of any other fence or window that gives some."""
        for is_widened in () if isinstance(failed.failure, TooLarge) else (False, True):
            if not (tried := widened(problem, spectrum) if is_widened else spectrum):
                break
            for window in windows(tried)[:MAX_WINDOWS]:
                if (bounds := self.on_window(problem, tried, window, True).bounds) is not None:
                    return replace(failed, bounds=bounds, failure=None)
        return failed


def around(bounds: NDArray, eigenvalues: NDArray) -> NDArray[np.float64]:
    """Bounds that hold the computed values too, so that their width bounds those values' errors."""
    lower, upper = bounds.T
    return np.column_stack([np.minimum(lower, eigenvalues), np.maximum(upper, eigenvalues)])


def excuse(proof: Proof) -> Diagnostic:
    return warning("no_bounds", f"There are no bounds: {proof.failure}.")


def bounds_of(problem: Discretisation, spectrum: Spectrum) -> NDArray[np.float64] | None:
    """See `api.certify`."""
    check_scope(problem.plate)
    prover, wide = Prover(), with_reach(problem, spectrum)
    proof = prover.attempt(problem, wide)
    proof = prover.insist(problem, wide, proof) if proof.failure else proof
    if proof.bounds is None:
        warnings.warn(excuse(proof), RuntimeWarning, stacklevel=3)
        return None
    return around(proof.bounds, spectrum.eigenvalues)
