"""A cluster's eigenpairs, by index.

One factorisation near the cluster gives a count to number the eigenvalues from, and serves SLEPc.
Counts in the gaps on either side then prove that no copy was missed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .discretisation import Discretisation
from .errors import InputError, RoundOffError
from .pencil import Pencil, open_pencil
from .ritz import polish
from .supports import Support

FIRST_REACH = 0.15  # a mode this far from the cluster may be out of order on a first mesh
MOST_IN_REACH = 6  # on each side
FEW = 8  # eigenvalues that Krylov steps find for less than another factorisation costs
MOST_SEARCHES = 40
MOST_DRIFT = 0.15  # relative; beyond it the matrix's counts say little about the forms


@dataclass(frozen=True)
class Spectrum:
    """A window of discrete eigenpairs: the cluster, all that lie close to it, and a neighbour more.

    Attributes:
        first: The index of the window's first pair.
        values: Rising; exactly 0 for rigid modes.
        vectors: The owned dofs of the b-orthonormal modes, a row each.
        round_off: A bound on each value's absolute algebraic error.
        cluster: Where the cluster lies in the window.
    """

    first: int
    values: NDArray[np.float64]
    vectors: NDArray[np.float64]
    round_off: NDArray[np.float64]
    cluster: slice

    @property
    def eigenvalues(self) -> NDArray[np.float64]:
        """Those of the cluster."""
        return self.values[self.cluster]


@dataclass(frozen=True)
class Hint:
    """What the level before tells this one."""

    spectrum: Spectrum | None = None
    reach: float = FIRST_REACH  # relative distance up to which modes may swap with the cluster's
    accuracy: float = 1e-13  # relative algebraic error that does no harm
    is_passing: bool = False  # whether another level is sure to follow


def tight_gap(index: int) -> float:
    """The relative gap under which two eigenvalues form a group: a twentieth of the mean gap."""
    return min(1e-2, 0.1 / index)


def widen(values: NDArray, first: int, low: int, high: int, reach: float = 0) -> tuple[int, int]:
    """Widen the positions `low` to `high` over what lies within `reach`, and then to wide gaps."""
    near = np.flatnonzero(
        (values >= values[low] * (1 - reach)) & (values <= values[high] * (1 + reach))
    )
    low = max(int(near.min(initial=low)), low - MOST_IN_REACH)
    high = min(int(near.max(initial=high)), high + MOST_IN_REACH)
    is_tight = np.diff(values) <= tight_gap(first + high) * values[1:]
    while low > 0 and is_tight[low - 1]:
        low -= 1
    while high < len(is_tight) and is_tight[high]:
        high += 1
    return low, high


def _weyl(problem: Discretisation, index: int) -> float:
    return problem.plate.outline.wavenumber(index) ** (2 if problem.symbols.is_buckling else 4)


def _count_under_spectrum(pencil: Pencil) -> None:
    """Move below all true eigenvalues. Any that is lower still comes from an unstable penalty."""
    problem = pencil.problem
    has_rigid_modes = problem.plate.outline.rigid_modes > 0
    negative = pencil.count_below(-_weyl(problem, 4) if has_rigid_modes else 0.0)
    if negative and problem.settings.penalty != "auto":
        raise InputError(
            f"penalty {problem.settings.penalty:g} is unstable at degree {problem.degree} on this "
            f"mesh: it gives {negative} negative eigenvalues; use a larger one, or auto"
        )
    if negative:
        raise RoundOffError


def _search(pencil: Pencil, index: int, shift: float) -> None:
    """Move to a shift that has about `index` eigenvalues below it."""
    low, high = 0.0, np.inf
    for _ in range(MOST_SEARCHES):
        count = pencil.count_below(shift)
        if abs(count - index) <= FEW // 2 or high < 1.01 * low:
            return
        low, high = (shift, high) if count < index else (low, shift)
        shift *= _weyl(pencil.problem, index) / _weyl(pencil.problem, max(count, 1))
        if high < np.inf and not low + (high - low) / 8 < shift < high - (high - low) / 8:
            shift = (low + high) / 2


@dataclass(frozen=True)
class _Wanted:
    """The indices that the window is expected to span, and the middle of their eigenvalues."""

    bottom: int
    top: int
    middle: float | None = None


def _move_to_cluster(pencil: Pencil, hint: Hint) -> _Wanted:
    """Choose SLEPc's shift: if possible a gap beside the cluster, which needs a count anyway."""
    problem, known = pencil.problem, hint.spectrum
    first, last = problem.settings.cluster
    rigid, is_stable = problem.plate.outline.rigid_modes, problem.settings.penalty == "auto"
    # Finding all from the bottom saves the count below the cluster.
    from_bottom = first <= max(FEW // 2, rigid + 1)
    if known is None or last - first >= FEW:
        is_low = from_bottom or first <= max(FEW, last - first)
        if is_low or not is_stable:
            _count_under_spectrum(pencil)
        if not is_low:
            middle = (first + last) // 2
            _search(pencil, middle, known.eigenvalues.mean() if known else _weyl(problem, middle))
        top = known.first + len(known.values) - 1 if known else max(last, rigid) + 2
        return _Wanted(1 if is_low else first - 1, top)

    values, offset = known.values, known.first
    low, high = widen(values, offset, first - offset, last - offset, hint.reach)
    above = values[high + 1] if high + 1 < len(values) else 1.02 * values[high]
    bottom = 1 if from_bottom else max(offset + low - 1, 1)
    under = values[max(low - 1, 0)] if bottom > 1 else 0
    gap, count = (values[high] + above) / 2, offset + high
    if bottom > 1 and values[low] - under > above - values[high]:  # Krylov likes the wider gap
        gap, count = (under + values[low]) / 2, bottom
    # A new negative eigenvalue would have changed the count.
    if not is_stable and pencil.count_below(gap) != count:
        _count_under_spectrum(pencil)
    _search(pencil, count, gap)
    return _Wanted(bottom, offset + high + 1, (under + above) / 2 if pencil.shift == gap else None)


def _is_as_before(known: Spectrum | None, first: int, values: NDArray) -> bool:
    """Whether a window has moved so little since the last level that no pair can be missing."""
    if known is None or (known.first, len(known.values)) != (first, len(values)):
        return False
    return bool(abs(values - known.values).max() < np.diff(values)[[0, -1]].min() / 2)


def _proved_window(pencil: Pencil, hint: Hint) -> tuple[int, NDArray, NDArray, slice]:
    """The first index, values and vectors of the matrix's pairs found, and the window in them."""
    problem, wanted = pencil.problem, _move_to_cluster(pencil, hint)
    anchor, rigid = pencil.shift, problem.plate.outline.rigid_modes
    first, last = problem.settings.cluster
    below = pencil.count_below(anchor)
    values, vectors = np.empty(0), np.empty((0, problem.owned))
    bottom, top = min(wanted.bottom, below + 1), max(wanted.top, below)
    more, target = top - bottom + 1, anchor if wanted.middle is None else wanted.middle
    tolerance = np.sqrt(hint.accuracy) / 2  # an eigenvalue's error is about its residual squared
    for _ in range(MOST_SEARCHES):
        pencil.count_below(anchor)
        new_values, new_vectors = pencil.nearest(target, more, vectors, tolerance)
        order = np.argsort(values := np.concatenate([values, new_values]))
        values, vectors = values[order], np.concatenate([vectors, new_vectors])[order]
        start = below - int(np.count_nonzero(values < anchor)) + 1
        end, is_all = start + len(values) - 1, len(values) >= problem.free_dofs
        more = max(start - bottom, 0) + max(top - end, 0) + 2 + len(values) // 4
        if start < 1 or (is_all and start > 1):
            break
        if start > (1 if bottom == 1 else first) or end < max(last, rigid):
            continue
        known = np.where(np.arange(start, end + 1) > rigid, values, 0.0)
        low, high = widen(known, start, first - start, last - start, hint.reach)
        if (low == 0 and start > 1) or (high + 1 == len(values) and not is_all):
            continue
        # The anchor and the bottom of the spectrum are fences whose counts are known.
        fences = [high] if below < start + high < problem.free_dofs else []
        fences += [low - 1] if start > 1 and below >= start + low else []
        window = slice(max(low - 1, 0), high + 2)
        if hint.is_passing and _is_as_before(hint.spectrum, start + window.start, values[window]):
            fences = []
        if all(pencil.count_below(values[i : i + 2].mean()) == start + i for i in fences):
            return start, values, vectors, window
    raise RoundOffError


def solve_window(
    problem: Discretisation, hint: Hint, phase: Callable[[str], None] = lambda name: None
) -> Spectrum:
    """`eigensolve`, with a hint from the level before and a call at the start of each phase."""
    first, last = problem.settings.cluster
    if problem.free_dofs <= last:
        raise InputError(f"the mesh has {problem.free_dofs} free dofs, too few for index {last}")
    with open_pencil(problem, phase) as pencil:
        start, rough, vectors, window = _proved_window(pencil, hint)
        phase("ritz")
        indices = start + np.arange(len(rough))
        is_elastic = indices > problem.plate.outline.rigid_modes
        matters = is_elastic & (indices >= first) & (indices <= last)
        allowed = np.where(matters, hint.accuracy * abs(rough), np.inf)
        # Free edges bring the round-off that needs correcting, and that needs all nearby pairs.
        used = slice(0, None) if problem.plate.outline.lengths[Support.FREE] else window
        pairs = polish(pencil, vectors[used], allowed[used])
    kept = slice(window.start - used.start, window.stop - used.start)
    start, is_elastic, values = start + window.start, is_elastic[window], pairs.values[kept]
    if not (abs(rough[window] - values) < MOST_DRIFT * values.clip(values[is_elastic][0])).all():
        raise RoundOffError
    values, errors = (np.where(is_elastic, each, 0.0) for each in (values, pairs.errors[kept]))
    cluster = slice(first - start, last - start + 1)
    return Spectrum(start, values, pairs.vectors[kept], errors, cluster)


def eigensolve(problem: Discretisation) -> Spectrum:
    """The cluster's discrete eigenpairs, with their indices proved. Collective."""
    return solve_window(problem, Hint())
