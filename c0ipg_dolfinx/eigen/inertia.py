"""Searches and checks by inertia, or Sturm counts. Every function here is collective.

By Sylvester's law, the LDLᵀ factors of A − sB have a negative pivot for each eigenvalue below s.
So `Pencil.count_below` tells the indices of the eigenvalues beside s without computing any.
"""

import numpy as np

from ..errors import RoundOffError, SolverError
from .pencil import Pencil

CHEAP_PAIRS = 8  # so many eigenpairs cost less in Krylov steps than another factorisation does
MAX_SHIFTS = 40  # in one search
MIN_BRACKET = 1.01  # the ratio of its ends; a count that still misses is in a multiple eigenvalue
BRACKET_MARGIN = 1 / 8  # of its width; a shift this near an end would gain too little
BLIND_GROWTH = 3  # of the shift in each step, while no eigenvalue lies below it
GAP_MARGIN = 0.1  # of a gap's width; a count this near an end might be rounded across it


class BelowLowerBound(SolverError):
    """A problem that `may_be_unstable` has eigenvalues below its `lower_bound`.

    The exception's argument is their number.
    """


class NoPositiveEigenvalue(SolverError):
    """A problem with an indefinite B has no eigenvalue between 0 and its `search_limit`."""


def check_lower_bound(pencil: Pencil) -> None:
    """Factorise `pencil` at its problem's `lower_bound`, and check that no eigenvalue is lower.

    Raises:
        BelowLowerBound: If one is, and the problem `may_be_unstable`.
        RoundOffError: If one is, and only round-off can be the cause.
    """
    if count := pencil.count_below(pencil.problem.lower_bound):
        raise BelowLowerBound(count) if pencil.problem.may_be_unstable else RoundOffError


def move_to_index(pencil: Pencil, index: int, shift: float, slack: int = CHEAP_PAIRS // 2) -> None:
    """Factorise `pencil` at a shift that has `index` eigenvalues below it, give or take `slack`.

    The search starts at `shift`, and corrects it by the ratio of the problem's guesses, or else by
    bisection. It stays at its last shift if none fits, as inside a multiple eigenvalue.

    Raises:
        NoPositiveEigenvalue: If B is indefinite, and the count is 0 up to the `search_limit`.
    """
    problem = pencil.problem
    low, high = 0.0, np.inf
    for _ in range(MAX_SHIFTS):
        count = pencil.count_below(shift)
        if problem.is_b_indefinite and not count:
            # From far below the first positive eigenvalue, Krylov steps see mostly negative ones.
            if shift > problem.search_limit:
                raise NoPositiveEigenvalue
            growth: float = BLIND_GROWTH
        elif abs(count - index) <= slack or high < MIN_BRACKET * low:
            return
        else:
            growth = problem.guess(index) / problem.guess(max(count, 1))
        low, high = (shift, high) if count < index else (low, shift)
        shift *= growth
        margin = BRACKET_MARGIN * (high - low)
        if high < np.inf and not low + margin < shift < high - margin:
            shift = (low + high) / 2


def count_in_gap(pencil: Pencil, low: float, high: float) -> int:
    """Return the number of eigenvalues below a shift well inside the gap from `low` to `high`.

    `low` and `high` are neighbouring eigenvalues. An earlier count between them serves. Without
    one, `pencil` is factorised in the middle of the gap, which moves its shift.
    """
    for shift, count in pencil.counts.items():
        if GAP_MARGIN < (shift - low) / (high - low) < 1 - GAP_MARGIN:
            return count
    return pencil.count_below((low + high) / 2)
