"""The five steps of docs/bounds.md together, in `Prover._prove`, and what is tried if they fail."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..eigen.mumps import SingularMatrix
from ..eigen.spectrum import Spectrum
from ..fem.discretisation import Discretisation
from ..model.boundary_conditions import Support
from ..model.diagnostics import Diagnostic, warning
from ..parallel import global_sum
from . import morley_bound
from .conforming import TrialFunctions, trial_functions
from .elements.argyris_morley import MIN_ARGYRIS_DEGREE, make_space
from .elements.boundary_vertices import VERTEX_ROUNDING
from .elements.local_operators import LocalOperators
from .equilibration import lagrange_space, residual_matrix, solve_source
from .failures import ProofTooLarge, Unproved
from .lehmann_goerisch import gap_factors, lower_bounds, upper_bounds
from .mode_blocks import ModeBlock, candidate_blocks, spectra_to_try, with_good_gaps
from .rounding_allowance import allow_for_rounding
from .scope import check_scope

_RHO_ABOVE = (0.5, 0.2)  # where the upper ρ stands in its gap, from below; the second in a retry
_STILL_GOOD = 0.8  # of that distance from the block: an earlier level's ρ is used again
_MIN_GAP_LEFT = 0.2  # if the Ritz values leave less of a gap, a finer level is cheaper than step 4
_MAX_BLOCKS = 2  # of one spectrum, in a retry


@dataclass(frozen=True)
class Widths:
    """What the absolute widths of a block's bounds are roughly made of, to guide refinement.

    Attributes:
        by_cell: Each cell's part, as (cells, modes).
        high_order: How much of that arises in the cell itself; see `residual_matrix`.
        rounding: The allowance for rounding, by mode.
    """

    by_cell: NDArray[np.float64]
    high_order: NDArray[np.float64]
    rounding: NDArray[np.float64]


@dataclass(frozen=True)
class Proof:
    """The outcome of the proof on one level: either `bounds` or a `failure`.

    Attributes:
        block: The positions in the spectrum of the modes that were proved together.
        widths: The parts of their bounds' widths, if the proof got through step 3.
        bounds: A row (lower, upper) for each eigenvalue of the cluster.
        failure: The exception that says why there are no bounds.
    """

    block: slice
    widths: Widths | None = None
    bounds: NDArray[np.float64] | None = None
    failure: Unproved | SingularMatrix | None = None


class Prover:
    """Proves bounds on the meshes of one plate, and keeps the separation parameters it proved."""

    def __init__(self) -> None:
        self._rhos: dict[int, float] = {}  # for an index N, a ρ ≤ λ_{N+1}

    def attempt(self, problem: Discretisation, spectrum: Spectrum) -> Proof:
        """Return the proof for the cheapest block of `spectrum`; a failure is in it, not raised.

        This is cheap enough for every level. An empty or exactly rigid cluster needs no proof.
        Collective.
        """
        is_empty = not len(spectrum.eigenvalues)
        if not spectrum.eigenvalues.any() and (is_empty or _is_exactly_rigid(problem)):
            return Proof(spectrum.cluster, bounds=np.zeros((len(spectrum.eigenvalues), 2)))
        if not (found := candidate_blocks(spectrum)):
            return Proof(spectrum.cluster, failure=Unproved("no gap shows beside the cluster"))
        return self._prove(problem, spectrum, found[0], is_retry=False)

    def retry(self, problem: Discretisation, spectrum: Spectrum, failed: Proof) -> Proof:
        """Try harder after a `failed` attempt, as is worth it on a last level.

        It tries more blocks, a wider spectrum, and in step 4 a lower ρ and one more mesh. After
        `ProofTooLarge` it tries nothing.

        Returns:
            The `failed` attempt with the first bounds that are found, or else as it is.

        Collective.
        """
        if isinstance(failed.failure, ProofTooLarge):
            return failed
        for tried in spectra_to_try(problem, spectrum):
            for positions in candidate_blocks(tried)[:_MAX_BLOCKS]:
                proof = self._prove(problem, tried, positions, is_retry=True)
                if proof.bounds is not None:
                    return replace(failed, bounds=proof.bounds, failure=None)
        return failed

    def _prove(
        self, problem: Discretisation, spectrum: Spectrum, positions: slice, is_retry: bool
    ) -> Proof:
        """Take the five steps for the block at these `positions` of `spectrum`.

        A step that fails is returned as the proof's `failure`. `is_retry` spends more on step 4.
        Collective.
        """
        comm, plate = problem.comm, problem.plate
        block = ModeBlock(spectrum, positions, problem.rigid_modes)
        local = LocalOperators(plate, problem.settings, max(problem.degree, MIN_ARGYRIS_DEGREE))
        modes = lagrange_space(problem, local).field(spectrum.vectors[positions].T)
        widths = None
        try:
            # 1. Conforming functions.
            trial = trial_functions(comm, make_space(plate, local), modes, block.rho_below)
            w, values = trial.field, trial.values + block.shift

            # 2. A source problem.
            source, errors = solve_source(problem, local, values * w, block.shift)

            # 3. Equilibration, which gives the matrix R.
            own_part, by_cell, high_order = residual_matrix(local, w, source, block.shift)
            computed = global_sum(comm, own_part)
            matrix, margins = allow_for_rounding(plate, local, w, values, errors, computed)
            factors = _width_factors(block)
            rounding = 2 * margins + factors * (matrix - computed).diagonal()
            widths = Widths(by_cell * factors, high_order * factors, rounding)
            if not np.isfinite(matrix).all():
                raise Unproved("round-off swamps the source problem on this mesh")

            # 4. Separation parameters.
            _check_rho_below(block, trial)
            rho_above = self._find_rho_above(problem, block, trial.values[-1], is_retry)

            # 5. The enclosure.
            bounds = _enclose(block, values, matrix, rho_above, margins)
            if _is_exactly_rigid(problem):
                bounds[block.guesses <= 0] = 0
            start = spectrum.cluster.start - positions.start
            bounds = comm.bcast(bounds[start : start + len(spectrum.eigenvalues)])
            if not np.isfinite(bounds).all():
                raise Unproved("this mesh is too coarse for an upper bound")
        except (Unproved, SingularMatrix) as failure:
            return Proof(positions, widths, failure=failure)
        return Proof(positions, widths, bounds)

    def _find_rho_above(
        self, problem: Discretisation, block: ModeBlock, top: float, is_retry: bool
    ) -> float:
        """Prove and return a ρ ≤ λ_{N+1} above the highest Ritz value `top`; both are unshifted.

        The ρ is kept for later levels. Raises `Unproved` if none is found. Collective.
        """
        last, above = block.last, block.next_guess
        if not is_retry and above - top < _MIN_GAP_LEFT * (above - block.guesses[-1]):
            raise Unproved(f"this mesh is too coarse to show the gap after eigenvalue {last}")
        if top >= above:
            raise Unproved(f"this mesh shows no gap between eigenvalues {last} and {last + 1}")
        fractions, meshes = (_RHO_ABOVE, 3) if is_retry else (_RHO_ABOVE[:1], 2)
        for fraction in fractions:
            if self._rhos.get(last, 0) >= top + _STILL_GOOD * fraction * (above - top):
                return self._rhos[last]
            rho = top + fraction * (above - top)
            if morley_bound.separates(problem.plate, problem.settings, rho, last, above, meshes):
                self._rhos[last] = rho
                return rho
        raise Unproved(f"the inertia did not show that eigenvalue {last + 1} lies above {rho:.6g}")


def _check_rho_below(block: ModeBlock, trial: TrialFunctions) -> None:
    """Raise `Unproved` unless m = 1, or step 1 has shown that λ_{m−1} ≤ `block.rho_below` < Λ_m."""
    rho, index = block.rho_below, block.first - 1
    is_below_block = rho + block.shift < trial.values[0] + block.shift
    if index and not (is_below_block and trial.at_least_below >= index):
        raise Unproved(f"the inertia did not show that eigenvalue {index} lies below {rho:.6g}")


def _width_factors(block: ModeBlock) -> NDArray:
    """Return, for each mode of `block`, about the factor from Rᵢᵢ to the width of its bounds.

    The upper ρ is taken to lie in the middle of its gap.
    """
    shift, middle = block.shift, (block.guesses[-1] + block.next_guess) / 2
    values = block.guesses + shift
    return gap_factors(values, middle + shift) + gap_factors(values, block.rho_below + shift)


def _enclose(
    block: ModeBlock, values: NDArray, matrix: NDArray, rho_above: float, margins: NDArray
) -> NDArray[np.float64]:
    """Return the block's rows (lower, upper), from its shifted Ritz `values` and the `matrix` R.

    The bounds and `rho_above` are unshifted. `margins` moves each mode's two bounds outwards.
    """
    shift = block.shift
    lower = lower_bounds(values, matrix, rho_above + shift)
    upper = upper_bounds(values, matrix, block.rho_below + shift) if block.first > 1 else values
    return np.column_stack([(lower - shift - margins).clip(min=0), upper - shift + margins])


def _is_exactly_rigid(problem: Discretisation) -> bool:
    """Return whether the eigenvalues of the rigid modes are exactly 0.

    The plate properties also count a swing about simple supports that are only nearly in line.
    """
    properties = problem.plate.properties
    if 1 not in properties.rigid_modes_by_piece:
        return True
    arms = properties.corners[(properties.corner_supports == Support.SIMPLY_SUPPORTED).any(axis=1)]
    arms = arms - arms[0]
    off_line = (arms * np.exp(-1j * np.angle(arms[abs(arms).argmax()]))).imag
    return bool(abs(off_line).max() <= VERTEX_ROUNDING * abs(properties.corners).max())


def stretch_bounds(bounds: NDArray, eigenvalues: NDArray) -> NDArray[np.float64]:
    """Return the rows (lower, upper) of `bounds`, widened to hold the computed `eigenvalues`.

    A width then bounds their error too.
    """
    lower, upper = bounds.T
    return np.column_stack([np.minimum(lower, eigenvalues), np.maximum(upper, eigenvalues)])


def no_bounds_warning(proof: Proof) -> Diagnostic:
    """Return the warning that says why a failed `proof` gave no bounds."""
    return warning("no_bounds", f"There are no bounds: {proof.failure}.")


def bounds_of(problem: Discretisation, spectrum: Spectrum) -> NDArray[np.float64] | None:
    """Prove bounds for a solved level as it is, for `api.certify`. Collective.

    Returns:
        A row (lower, upper) for each eigenvalue of the cluster; or `None`, with a `RuntimeWarning`.

    Raises:
        InputError: If the plate is outside the scope of the proof.
    """
    check_scope(problem.plate)
    prover, wide = Prover(), with_good_gaps(problem, spectrum)
    proof = prover.attempt(problem, wide)
    proof = prover.retry(problem, wide, proof) if proof.failure else proof
    if proof.bounds is None:
        warnings.warn(no_bounds_warning(proof), RuntimeWarning, stacklevel=3)
        return None
    return stretch_bounds(proof.bounds, spectrum.eigenvalues)
