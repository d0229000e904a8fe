"""The proof that a window of eigenpairs is whole, and rightly numbered.

The count of negative pivots at SLEPc's shift, the anchor, numbers the pairs found around it. That
is right if none between them was missed, which a count in the gap at either end of the window
confirms. Such a gap is a fence. Krylov steps cost the square of the pairs they hold, so a wide
window is found in slices, each with its own anchor, and with fences between them.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import RoundOffError
from .pencil import Pencil
from .shifts import MAX_SEARCHES, SLICE, Wanted, move_to_cluster, move_to_slice
from .spectrum import Hint, Spectrum, widen

SPARE = 3  # pairs at the top of a slice, among which a gap is likely to show
MAX_FUTILE = 2  # searches in a row that only find pairs above all that a count misses
SLICE_RESIDUAL = 0.1  # of the usual one: the last shift is too far away to correct a slice
GAP_RIM = 0.1  # a count this near the end of a gap might be rounded across it


@dataclass(frozen=True)
class Found:
    """Pairs of the matrix, rising, numbered from `first` as if none between them were missing."""

    first: int
    values: NDArray[np.float64]
    vectors: NDArray[np.float64]

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    def joined(self, values: NDArray, vectors: NDArray, anchor: float) -> "Found":
        first = self.first - int(np.count_nonzero(values < anchor))
        order = np.argsort(values := np.concatenate([self.values, values]))
        return Found(first, values[order], np.concatenate([self.vectors, vectors])[order])

    def continued(self, other: "Found", after: int) -> "Found":
        """With the pairs of `other` in place of those past the index `after`."""
        own, rest = slice(after + 1 - self.first), slice(after + 1 - other.first, None)
        values = np.concatenate([self.values[own], other.values[rest]])
        return Found(self.first, values, np.concatenate([self.vectors[own], other.vectors[rest]]))

    def still_wanted(self, wanted: Wanted) -> int:
        """How many more to ask for: the missing ones, and spares that grow with each attempt."""
        missing = max(self.first - wanted.bottom, 0) + max(wanted.top - self.last, 0)
        return missing + 2 + min(len(self.values) // 4, SLICE // 8)


def _group(
    pencil: Pencil, found: Found, span: tuple[int, int], reach: tuple[float, float]
) -> tuple[int, int] | None:
    """The positions of these indices with all that is close, once a gap shows at each end."""
    (first, last), problem = span, pencil.problem
    if found.first > first or found.last < max(last, problem.rigid_modes):
        return None
    is_elastic = np.arange(found.first, found.last + 1) > problem.rigid_modes
    values = np.where(is_elastic, found.values, 0.0)
    low, high = widen(values, found.first, first - found.first, last - found.first, reach)
    is_open_below = low == 0 and found.first > 1
    is_open_above = high + 1 == len(values) and found.last < problem.free_dofs
    return None if is_open_below or is_open_above else (low, high)


def _provable(pencil: Pencil, found: Found, wanted: Wanted, reach: float) -> tuple[int, int] | None:
    """The rest of the cluster; or else, if that makes a fair slice, as much of it as was found."""
    if wanted.bottom == 1 and found.first > 1:
        return None
    first, last = pencil.problem.settings.cluster
    below = reach if wanted.first == first else 0
    group = _group(pencil, found, (wanted.first, last), (below, reach))
    end = min(found.last - SPARE, last - 1)
    if not group and end - wanted.first >= SLICE // 4:
        return _group(pencil, found, (wanted.first, end), (below, 0))
    return group


def _fences(found: Found, low: int, high: int, below_anchor: int) -> list[int]:
    """The positions after which to count. The anchor's own count closes the side that it is on."""
    upper = [high] if below_anchor < found.first + high else []
    return upper + ([low - 1] if below_anchor >= found.first + low else [])


def _holds(pencil: Pencil, found: Found, fence: int) -> bool:
    """Whether the count in the gap after position `fence` agrees. An earlier one there serves."""
    if not 0 <= fence < len(found.values) - 1:
        return True  # an end of the spectrum
    low, high = found.values[fence : fence + 2]
    inside = (s for s in pencil.counts if GAP_RIM < (s - low) / (high - low) < 1 - GAP_RIM)
    shift = next(inside, None)
    count = pencil.count_below((low + high) / 2) if shift is None else pencil.counts[shift]
    return count == found.first + fence


def _is_as_before(known: Spectrum | None, found: Found, window: slice) -> bool:
    """Whether a window has moved so little since the last level that no pair can be missing."""
    first, values = found.first + window.start, found.values[window]
    if known is None or (known.first, len(known.values)) != (first, len(values)):
        return False
    return bool(abs(values - known.values).max() < np.diff(values)[[0, -1]].min() / 2)


def _proved_slice(pencil: Pencil, wanted: Wanted, hint: Hint) -> tuple[Found, int, int]:
    """The pairs found around the pencil's shift, and the first and last position proved."""
    anchor = pencil.shift
    below = pencil.count_below(anchor)
    target = anchor if wanted.middle is None else wanted.middle
    span = replace(wanted, bottom=min(wanted.bottom, below + 1), top=max(wanted.top, below))
    found = Found(below + 1, np.empty(0), np.empty((0, pencil.problem.owned)))
    more, futile = span.top - span.bottom + 1, 0
    is_followed = wanted.top <= pencil.problem.settings.cluster[1]
    residual = hint.residual * (SLICE_RESIDUAL if is_followed else 1)
    for _ in range(MAX_SEARCHES):
        pencil.count_below(anchor)
        values, vectors = pencil.nearest(target, more, found.vectors, residual)
        fills_a_hole = values.min(initial=np.inf) < (
            found.values[-1] if len(found.values) else np.inf
        )
        found = found.joined(values, vectors, anchor)
        more = found.still_wanted(span)
        if found.first < 1 or (len(found.values) >= pencil.problem.free_dofs and found.first > 1):
            break  # the pairs contradict the count
        if group := _provable(pencil, found, span, hint.reach):
            low, high = group
            if hint.is_passing and _is_as_before(hint.spectrum, found, _with_neighbours(*group)):
                return found, low, high
            if all(_holds(pencil, found, fence) for fence in _fences(found, low, high, below)):
                return found, low, high
        has_reached_zero = found.first > 1 and found.values.max(initial=0) > 2 * target
        futile = futile + 1 if (group or has_reached_zero) and not fills_a_hole else 0
        if futile == MAX_FUTILE:
            break  # the count holds a pivot that rounding has made negative
    raise RoundOffError


def _with_neighbours(low: int, high: int) -> slice:
    return slice(max(low - 1, 0), high + 2)


def proved_window(pencil: Pencil, hint: Hint) -> tuple[Found, slice]:
    """All the pairs found, and the window among them. Collective."""
    found, low, high = _proved_slice(pencil, move_to_cluster(pencil, hint), hint)
    while (done := found.first + high) < pencil.problem.settings.cluster[1]:
        wanted = move_to_slice(pencil, hint, done, found.values[high])
        following, _, top = _proved_slice(pencil, wanted, hint)
        found, high = found.continued(following, done), following.first + top - found.first
    return found, _with_neighbours(low, high)
