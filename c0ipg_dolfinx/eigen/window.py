"""The whole window: each slice is refined as soon as it is found, and then joined to the others.

A Rayleigh–Ritz step costs the square of the pairs that it holds, and corrects them well only from a
shift nearby. So no step takes more than one slice.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..errors import RoundOffError
from .pencil import Pencil
from .rayleigh_ritz import refine_slice
from .slicing import find_slices
from .spectrum import Hint, Spectrum

MIN_NEW_PART = 0.5  # of a mode's B-norm; with less outside the earlier slices, it is one of theirs


def find_window(
    pencil: Pencil,
    hint: Hint,
    use_all: bool = False,
    check: Callable[[NDArray], None] = lambda _: None,
) -> Spectrum:
    """Return the cluster of `pencil` and the pairs next to it, with verified indices. Collective.

    Args:
        pencil: The problem's. It need not be factorised.
        hint: Where to look, and how accurate to be.
        use_all: As for `refine_slice`.
        check: Gets the vectors of each slice before they are refined, and may raise.

    Raises:
        RoundOffError: If the pairs contradict the counts, the forms or one another.
        BelowLowerBound, NoPositiveEigenvalue: If the search for a shift shows that; see `inertia`.
    """
    spectrum = None
    for part in find_slices(pencil, hint):
        pencil.phase("ritz")
        check(part.found.vectors)
        refined = refine_slice(pencil, part, hint.accuracy, use_all)
        spectrum = _joined(pencil, spectrum, refined) if spectrum else refined
    assert spectrum
    return spectrum


def _joined(pencil: Pencil, lower: Spectrum, upper: Spectrum) -> Spectrum:
    """Return the pairs of `lower` to its cluster's end, and those of `upper` from its start on.

    The two clusters must follow each other. Their vectors are orthogonal only to within their
    algebraic errors, and are made so here. That is too small a change to show in the values.
    """
    own, rest = slice(lower.cluster.stop), slice(upper.cluster.start, None)
    if not lower.values[own][-1] <= upper.values[rest][0]:
        raise RoundOffError
    added = pencil.b_orthonormalise(upper.vectors[rest], lower.vectors[own], MIN_NEW_PART)
    return Spectrum(
        first=lower.first,
        values=np.concatenate([lower.values[own], upper.values[rest]]),
        vectors=np.concatenate([lower.vectors[own], added]),
        round_off=np.concatenate([lower.round_off[own], upper.round_off[rest]]),
        cluster=slice(lower.cluster.start, upper.first + upper.cluster.stop - lower.first),
    )
