"""Where to factorise: a shift beside the cluster, found by counts of negative pivots."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, PastBuckling, RoundOffError
from ..fem.discretisation import Discretisation
from ..parallel import global_sum, on_root
from .pencil import Pencil
from .round_off import MAX_PINNING, pinning
from .spectrum import MAX_IN_REACH, Hint, Spectrum, widen

FEW = 8  # eigenvalues that Krylov steps find for less than another factorisation costs
SLICE = 80  # eigenpairs at one shift; with more, orthogonalising outweighs the solves
MAX_SEARCHES = 40
NARROWEST_BRACKET = 1.01  # a count that still misses lies inside a multiple eigenvalue
BRACKET_RIM = 1 / 8  # a guess this near an end of the bracket would gain too little
ASSUMED_NEXT = 1.02  # times the last known eigenvalue, where the next one is not known
STRIDE = 3  # of a search with no count to go by
MAX_FACTOR = 1e6  # on a load, over what it would need as a pressure: half-waves of a thousandth
JUST_NEGATIVE = 1e-6  # of the first eigenvalue; by the forms a rigid mode's is nearer to 0


@dataclass(frozen=True)
class Wanted:
    """What to find at a shift.

    Attributes:
        first: The lowest index to be proved.
        bottom: The index from which the pairs are expected to be needed.
        top: ... and up to which.
        middle: Of their eigenvalues.
    """

    first: int
    bottom: int
    top: int
    middle: float | None = None


def count_under_spectrum(pencil: Pencil) -> None:
    """Move below all true eigenvalues. Any that is lower still shows that something is unstable."""
    problem = pencil.problem
    floor = 0.0 if problem.symbols.is_buckling else problem.sections.floor
    is_clear = not (problem.rigid_modes or floor or problem.plate.properties.features.points)
    under = 0.0 if is_clear else 2 * floor - problem.weyl(4)
    negative = pencil.count_below(min(under, 0) if problem.is_preloaded else under)
    if negative and problem.settings.penalty != "auto":
        raise InputError(
            f"penalty {problem.settings.penalty:g} is unstable at degree {problem.degree} on this "
            f"mesh: it gives {negative} negative eigenvalues; use a larger one, or auto"
        )
    if negative:
        raise RoundOffError


def _check_preload(pencil: Pencil) -> None:
    """Raise `PastBuckling` if a mode has negative energy, and not just by the matrix's rounding."""
    problem, comm = pencil.problem, pencil.problem.comm
    negative = pencil.count_below(-JUST_NEGATIVE * problem.weyl(1) if problem.rigid_modes else 0.0)
    if not negative:
        return
    shift, none = pencil.shift, np.empty((0, problem.owned))
    values, modes = pencil.nearest(shift, problem.rigid_modes + FEW // 2, none, Hint().residual)
    energies = global_sum(comm, pencil.stiffness_times(modes) @ modes.T)
    if on_root(comm, lambda: np.linalg.eigvalsh(energies)[0]) < shift:
        raise PastBuckling
    if np.count_nonzero(values < shift) < negative:  # the others lie far below
        raise PastBuckling if pinning(pencil, modes) < MAX_PINNING else RoundOffError


def highest_factor(problem: Discretisation) -> float:
    return MAX_FACTOR * problem.weyl(1)


def cannot_buckle(problem: Discretisation, modes: int = 0) -> InputError:
    return InputError(
        f"the load {f'has only {modes} buckling modes' if modes else 'cannot buckle the plate'} at "
        f"factors up to {highest_factor(problem):.1e}: it leaves too little of the plate in "
        "compression; note that compression is positive, and tension negative"
    )


def _search(pencil: Pencil, index: int, shift: float, slack: int = FEW // 2) -> None:
    """Move to a shift that has `index` eigenvalues below it, give or take `slack`."""
    problem = pencil.problem
    low, high, weyl = 0.0, np.inf, problem.weyl
    for _ in range(MAX_SEARCHES):
        count = pencil.count_below(shift)
        # From far below the first factor, Krylov steps would see little but the negative ones.
        is_lost = problem.is_indefinite and not count
        if is_lost and shift > highest_factor(problem):
            raise cannot_buckle(problem)
        if not is_lost and (abs(count - index) <= slack or high < NARROWEST_BRACKET * low):
            return
        low, high = (shift, high) if count < index else (low, shift)
        shift *= STRIDE if is_lost else weyl(index) / weyl(max(count, 1))
        rim = BRACKET_RIM * (high - low)
        if high < np.inf and not low + rim < shift < high - rim:
            shift = (low + high) / 2


def _starts_low(pencil: Pencil) -> bool:
    """Whether to find all pairs from the first, which saves the count below the cluster."""
    return pencil.problem.settings.cluster[0] <= max(FEW // 2, pencil.problem.rigid_modes + 1)


def _span(pencil: Pencil, known: Spectrum, reach: float) -> tuple[int, int]:
    """The positions, in the level before, of the cluster and all that is close to it."""
    first, last = (index - known.first for index in pencil.problem.settings.cluster)
    return widen(known.values, known.first, first, last, (reach, reach))


def _top(pencil: Pencil, hint: Hint, first: int) -> int:
    """Of the slice that begins at the index `first`."""
    problem = pencil.problem
    last = problem.settings.cluster[1]
    if last - first >= 1.5 * SLICE:
        return max(first + SLICE, problem.rigid_modes + 2)
    if hint.spectrum:
        return hint.spectrum.first + _span(pencil, hint.spectrum, hint.reach)[1] + 1
    in_reach = min(round(hint.reach * last / 2), MAX_IN_REACH)  # by Weyl's law
    return max(last, problem.rigid_modes) + 2 + in_reach


def _into_cluster(pencil: Pencil, hint: Hint) -> Wanted:
    """With no gap to aim for: under the spectrum, or else in the middle of the first slice."""
    problem, known = pencil.problem, hint.spectrum
    first, last = problem.settings.cluster
    top = _top(pencil, hint, first)
    last = min(last, top)
    is_low = _starts_low(pencil) or first <= max(FEW, last - first)
    from_below = is_low and not problem.is_indefinite
    if from_below or problem.settings.penalty != "auto":
        count_under_spectrum(pencil)
    if not from_below:
        middle = (first + last) // 2
        guess = known.eigenvalues[: last - first + 1].mean() if known else problem.weyl(middle)
        _search(pencil, middle, guess)
    return Wanted(first, 1 if is_low else first - 1, top)


def move_to_slice(pencil: Pencil, hint: Hint, done: int, value: float) -> Wanted:
    """Into the middle of the slice that follows the index `done`, which has this `value`."""
    top, weyl = _top(pencil, hint, done + 1), pencil.problem.weyl
    at_top = max(value, weyl(1)) * weyl(top) / weyl(done)
    _search(pencil, (done + top) // 2, (value + at_top) / 2, slack=max((top - done) // 4, FEW // 2))
    return Wanted(done + 1, done - 1, top + 1)


def _into_gap(pencil: Pencil, known: Spectrum, reach: float) -> Wanted:
    """Into a gap that the level before had beside the cluster, which needs a count anyway."""
    first, values, offset = pencil.problem.settings.cluster[0], known.values, known.first
    low, high = _span(pencil, known, reach)
    above = values[high + 1] if high + 1 < len(values) else ASSUMED_NEXT * values[high]
    bottom = 1 if _starts_low(pencil) else max(offset + low - 1, 1)
    under = values[max(low - 1, 0)] if bottom > 1 else 0
    gap, count = (values[high] + above) / 2, offset + high
    if bottom > 1 and values[low] - under > above - values[high]:  # Krylov likes the wider gap
        gap, count = (under + values[low]) / 2, bottom
    # A new negative eigenvalue would have changed the count.
    if pencil.problem.settings.penalty != "auto" and pencil.count_below(gap) != count:
        count_under_spectrum(pencil)
    _search(pencil, count, gap)
    middle = (under + above) / 2 if pencil.shift == gap else None
    return Wanted(first, bottom, offset + high + 1, middle)


def move_to_cluster(pencil: Pencil, hint: Hint) -> Wanted:
    """Choose SLEPc's shift, and factorise there. Collective."""
    first, last = pencil.problem.settings.cluster
    if pencil.problem.is_preloaded:
        _check_preload(pencil)
    if hint.spectrum is None or last - first >= FEW:
        return _into_cluster(pencil, hint)
    return _into_gap(pencil, hint.spectrum, hint.reach)
