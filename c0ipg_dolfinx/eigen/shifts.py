"""The choice of the shift for each slice of the spectrum. Whatever factorises is collective.

A factorisation is the dearest step, so a shift is placed where its count also serves to verify the
indices: below the whole spectrum, or in a gap beside the cluster.
"""

from dataclasses import dataclass

from .inertia import CHEAP_PAIRS, check_lower_bound, move_to_index
from .pencil import MatrixProblem, Pencil
from .spectrum import MAX_IN_RADIUS, Ends, Hint, Spectrum, widen_to_gaps

SLICE_SIZE = 100  # eigenpairs at one shift; with more, orthogonalising outweighs the solves
MAX_LAST_SLICE = 1.5  # times that size, so that no small remainder needs a shift of its own
END_PAIRS = 2  # above the cluster: its neighbour, and one more in case that is too close to it
ASSUMED_NEXT = 1.02  # times the last known eigenvalue, where the next one is not known


@dataclass(frozen=True)
class SlicePlan:
    """Which eigenpairs to find at the current shift.

    Attributes:
        first: The lowest index that this slice has to verify.
        bottom, top: The lowest and the highest index that will probably have to be computed.
        target: The middle of their eigenvalues, if that is known. Else SLEPc aims at the shift.
    """

    first: int
    bottom: int
    top: int
    target: float | None = None


def _starts_low(problem: MatrixProblem) -> bool:
    """Return whether to find all pairs from index 1, which saves the count below the cluster."""
    return problem.cluster[0] <= max(CHEAP_PAIRS // 2, problem.nullity + 1)


def _widened_cluster(problem: MatrixProblem, known: Spectrum, radius: float) -> Ends:
    """Return the first and last position in `known` of the cluster and all that is close to it."""
    first, last = (index - known.first for index in problem.cluster)
    return widen_to_gaps(known.values, known.first, first, last, (radius, radius))


def _top_index(problem: MatrixProblem, hint: Hint, first: int) -> int:
    """Return the highest eigenvalue index to compute in the slice that starts at `first`."""
    last = problem.cluster[1]
    if last - first >= MAX_LAST_SLICE * SLICE_SIZE:
        return max(first + SLICE_SIZE, problem.nullity + END_PAIRS)
    if hint.spectrum:
        _, high = _widened_cluster(problem, hint.spectrum, hint.search_radius)
        return hint.spectrum.first + high + 1
    # If eigenvalues grow like the index squared, the index moves by half their relative distance.
    in_radius = min(round(hint.search_radius * last / 2), MAX_IN_RADIUS)
    return max(last, problem.nullity) + END_PAIRS + in_radius


def _shift_without_gap(pencil: Pencil, hint: Hint) -> SlicePlan:
    """Factorise `pencil` for the first slice without a known gap to use, and return its plan.

    The shift is the problem's `lower_bound` if the cluster is low and B is not indefinite, and else
    lies amid the slice.
    """
    problem, known = pencil.problem, hint.spectrum
    first, last = problem.cluster
    top = _top_index(problem, hint, first)
    last = min(last, top)
    is_low = _starts_low(problem) or first <= max(CHEAP_PAIRS, min(last - first, SLICE_SIZE // 4))
    from_below = is_low and not problem.is_b_indefinite
    if from_below or problem.may_be_unstable:
        check_lower_bound(pencil)
    if not from_below:
        middle = (first + last) // 2
        guess = known.eigenvalues[: last - first + 1].mean() if known else problem.guess(middle)
        move_to_index(pencil, middle, guess)
    return SlicePlan(first, 1 if is_low else first - 1, top)


def _shift_into_gap(pencil: Pencil, known: Spectrum, radius: float) -> SlicePlan:
    """Factorise `pencil` in a gap beside the cluster, and return the first slice's plan.

    The gap is the wider of the two that the `known` spectrum has around the cluster and what lies
    within the relative `radius` of it. For a cluster near index 1, it is the upper one.
    """
    problem, values = pencil.problem, known.values
    low, high = _widened_cluster(problem, known, radius)
    bottom = 1 if _starts_low(problem) else max(known.first + low - 1, 1)
    below = values[max(low - 1, 0)] if bottom > 1 else 0
    above = values[high + 1] if high + 1 < len(values) else ASSUMED_NEXT * values[high]
    shift, count = (values[high] + above) / 2, known.first + high
    if bottom > 1 and values[low] - below > above - values[high]:  # Krylov likes the wider gap
        shift, count = (below + values[low]) / 2, bottom
    # A new eigenvalue below the lower bound would have changed the count.
    if problem.may_be_unstable and pencil.count_below(shift) != count:
        check_lower_bound(pencil)
    move_to_index(pencil, count, shift)
    target = (below + above) / 2 if pencil.shift == shift else None
    return SlicePlan(problem.cluster[0], bottom, known.first + high + 1, target)


def move_to_first_slice(pencil: Pencil, hint: Hint) -> SlicePlan:
    """Factorise `pencil` at a shift for the start of its cluster, and return what to find there."""
    first, last = pencil.problem.cluster
    if hint.spectrum is None or last - first >= CHEAP_PAIRS:
        return _shift_without_gap(pencil, hint)
    return _shift_into_gap(pencil, hint.spectrum, hint.search_radius)


def move_to_next_slice(pencil: Pencil, hint: Hint, done: int, value: float) -> SlicePlan:
    """Factorise `pencil` amid the slice after the index `done`, and return what to find there.

    `value` is the eigenvalue with that index. Any shift in the middle half of the slice will do.
    """
    guess, top = pencil.problem.guess, _top_index(pencil.problem, hint, done + 1)
    at_top = max(value, guess(1)) * guess(top) / guess(done)
    slack = max((top - done) // 4, CHEAP_PAIRS // 2)
    move_to_index(pencil, (done + top) // 2, (value + at_top) / 2, slack)
    return SlicePlan(done + 1, done - 1, top + 1)
