"""Spectrum slicing: a range of eigenpairs, verified by inertia to be whole and rightly numbered.

The count at the shift numbers the pairs that shift-and-invert finds around it. That is right if
none between them was missed, which a count in the gap at either end of the range confirms. If one
was, the search goes on with the known pairs deflated. Krylov steps cost the square of the pairs
they hold, so a wide range is found in slices, each with its own shift, and a count between them.

An index numbers an eigenvalue in the whole spectrum, from 1. A position is its place in an array.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import RoundOffError
from .inertia import count_in_gap
from .pencil import Pencil
from .shift_invert import shift_and_invert
from .shifts import END_PAIRS, SLICE_SIZE, SlicePlan, move_to_first_slice, move_to_next_slice
from .spectrum import Ends, Hint, Radii, Spectrum, widen_to_gaps

SPARE_PAIRS = 3  # at the top of a slice, among which a gap is likely to show
MAX_SEARCHES = 40  # calls of SLEPc for one slice
MAX_FUTILE_SEARCHES = 2  # in a row, that only find pairs above all that a count misses


@dataclass(frozen=True)
class FoundPairs:
    """Eigenpairs of the assembled matrices, in rising order.

    Attributes:
        first: The index of the lowest. The others follow, as if none between them were missing.
        values, vectors: The eigenvalues, and their B-orthonormal eigenvectors as rows.
    """

    first: int
    values: NDArray[np.float64]
    vectors: NDArray[np.float64]

    @property
    def last(self) -> int:
        """The index of the highest pair."""
        return self.first + len(self.values) - 1

    def merged(self, values: NDArray, vectors: NDArray, shift: float) -> "FoundPairs":
        """Return these pairs and the new `values` and `vectors` together, in rising order.

        The count at `shift` stays true, so each new value below it lowers `first` by one.
        """
        first = self.first - int(np.count_nonzero(values < shift))
        order = np.argsort(values := np.concatenate([self.values, values]))
        return FoundPairs(first, values[order], np.concatenate([self.vectors, vectors])[order])

    def still_wanted(self, plan: SlicePlan) -> int:
        """Return how many pairs to ask SLEPc for next: those that `plan` lacks, and some spare.

        The spare ones grow with the number that have been found.
        """
        missing = max(self.first - plan.bottom, 0) + max(plan.top - self.last, 0)
        return missing + END_PAIRS + min(len(self.values) // 4, SLICE_SIZE // 8)


@dataclass(frozen=True)
class Slice:
    """A part of the extended cluster, whose indices inertia has verified.

    Attributes:
        found: All the pairs that were found at its shift.
        verified: The positions among them of the verified ones, and of a neighbour on each side.
        cluster: The first and the last of the cluster's indices that belong to this slice.
    """

    found: FoundPairs
    verified: slice
    cluster: Ends


def _between_gaps(pencil: Pencil, found: FoundPairs, indices: Ends, radii: Radii) -> Ends | None:
    """Return the first and last position in `found` of the range `indices`, widened to gaps.

    `widen_to_gaps` does that, by `radii`. It is `None` unless `found` holds the range, and a gap or
    an end of the spectrum on each side.
    """
    first, last = indices
    nullity = pencil.problem.nullity
    if found.first > first or found.last < max(last, nullity):
        return None
    values = np.where(np.arange(found.first, found.last + 1) > nullity, found.values, 0.0)
    low, high = widen_to_gaps(values, found.first, first - found.first, last - found.first, radii)
    is_open_below = low == 0 and found.first > 1
    is_open_above = high + 1 == len(values) and found.last < pencil.dimension
    return None if is_open_below or is_open_above else (low, high)


def _slice_ends(pencil: Pencil, found: FoundPairs, plan: SlicePlan, radius: float) -> Ends | None:
    """Return the first and last position of the slice in `found`, or `None` if it needs more pairs.

    The slice runs from `plan.first` to the cluster's end, widened by the relative `radius` and to
    gaps. If that end is not found yet, it stops at an earlier gap, provided that it then has a
    quarter of `SLICE_SIZE`.
    """
    if plan.bottom == 1 and found.first > 1:
        return None
    first, last = pencil.problem.cluster
    radius_below = radius if plan.first == first else 0
    span = _between_gaps(pencil, found, (plan.first, last), (radius_below, radius))
    end = min(found.last - SPARE_PAIRS, last - 1)
    if not span and end - plan.first >= SLICE_SIZE // 4:
        return _between_gaps(pencil, found, (plan.first, end), (radius_below, 0))
    return span


def _counts_agree(pencil: Pencil, found: FoundPairs, low: int, high: int, below_shift: int) -> bool:
    """Return whether inertia confirms the indices of the positions `low` to `high` in `found`.

    It counts in the gap at each end, which may move the shift of `pencil`. `below_shift` is the
    count that numbered the pairs. It spares the count on a side where its shift lies beyond the
    end; and so does an end of the spectrum, or having found every pair that it counted.
    """

    def agrees_after(position: int) -> bool:
        if not 0 <= position < len(found.values) - 1:
            return True
        gap = found.values[position : position + 2]
        return count_in_gap(pencil, *gap) == found.first + position

    if below_shift < found.first + high and not agrees_after(high):
        return False
    return found.first == 1 or below_shift < found.first + low or agrees_after(low - 1)


def _with_neighbours(low: int, high: int) -> slice:
    """Return the slice of the positions `low` to `high` inclusive, and one more on each side."""
    return slice(max(low - 1, 0), high + 2)


def _is_as_before(known: Spectrum | None, found: FoundPairs, verified: slice) -> bool:
    """Return whether the pairs `verified` of `found` are so like `known` that none is missing.

    They are if no eigenvalue has moved by half of the narrower gap at their ends.
    """
    first, values = found.first + verified.start, found.values[verified]
    if known is None or (known.first, len(known.values)) != (first, len(values)):
        return False
    return bool(abs(values - known.values).max() < np.diff(values)[[0, -1]].min() / 2)


def _solve_slice(pencil: Pencil, plan: SlicePlan, hint: Hint) -> tuple[FoundPairs, int, int]:
    """Find the slice of `plan` around the shift of `pencil`, and verify its indices.

    Returns all the pairs found, and the slice's first and last position among them. The counts may
    leave `pencil` at another shift.

    Raises a `RoundOffError` if the pairs and the counts cannot be made to agree.
    """
    shift = pencil.shift
    below_shift = pencil.count_below(shift)
    target = shift if plan.target is None else plan.target
    # The pairs are numbered from the shift, so all between it and the slice are needed too.
    plan = replace(plan, bottom=min(plan.bottom, below_shift + 1), top=max(plan.top, below_shift))
    found = FoundPairs(below_shift + 1, np.empty(0), np.empty((0, pencil.owned)))
    wanted = plan.top - plan.bottom + 1
    futile = 0
    for _ in range(MAX_SEARCHES):
        pencil.count_below(shift)  # a count in a gap may have moved it
        values, vectors = shift_and_invert(pencil, target, wanted, found.vectors, hint.residual_tol)
        highest = found.values[-1] if len(found.values) else np.inf
        fills_a_hole = values.min(initial=np.inf) < highest
        found = found.merged(values, vectors, shift)
        wanted = found.still_wanted(plan)
        if found.first < 1 or (len(found.values) >= pencil.dimension and found.first > 1):
            break  # the pairs contradict the count
        if span := _slice_ends(pencil, found, plan, hint.search_radius):
            verified = _with_neighbours(*span)
            is_unchanged = hint.is_intermediate and _is_as_before(hint.spectrum, found, verified)
            if is_unchanged or _counts_agree(pencil, found, *span, below_shift):
                return found, *span
        # Pairs come by their distance from the target, so these should have reached down to 0.
        misses_the_lowest = found.first > 1 and found.values.max(initial=0) > 2 * target
        futile = futile + 1 if (span or misses_the_lowest) and not fills_a_hole else 0
        if futile == MAX_FUTILE_SEARCHES:
            break  # the count includes a pivot that rounding has made negative
    raise RoundOffError


def find_slices(pencil: Pencil, hint: Hint) -> Iterator[Slice]:
    """Yield the extended cluster's slices in order, each while `pencil` is factorised near it.

    That is the cluster of `pencil`, what lies within the search radius of `hint` or too close
    to part from it, and a neighbour on each side. Collective.

    Raises:
        RoundOffError: If the pairs contradict the counts.
        BelowLowerBound, NoPositiveEigenvalue: If the search for a shift shows that; see `inertia`.
    """
    last = pencil.problem.cluster[1]
    plan = move_to_first_slice(pencil, hint)
    while True:
        found, low, high = _solve_slice(pencil, plan, hint)
        done = found.first + high
        yield Slice(found, _with_neighbours(low, high), (plan.first, min(done, last)))
        if done >= last:
            return
        plan = move_to_next_slice(pencil, hint, done, found.values[high])
