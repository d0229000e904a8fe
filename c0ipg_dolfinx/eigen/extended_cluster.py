"""The extended cluster: each slice is refined as soon as it is found, and joined to the others.

A Rayleigh–Ritz step costs the square of the pairs that it holds, and corrects them well only from a
shift nearby. So no step takes more than one slice. The slices before it are deflated: that takes
out the errors along their modes, which the shift at this slice's top could not correct.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..errors import RoundOffError
from .pencil import Pencil
from .rayleigh_ritz import refine_slice
from .slicing import FoundPairs, Slice, find_slices
from .spectrum import Hint, Spectrum

MIN_NEW_PART = 0.5  # of a mode's B-norm; with less outside the earlier slices, it is one of theirs


def find_cluster(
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
        if spectrum is None:
            known = np.empty((0, pencil.owned))
            spectrum = refine_slice(pencil, part, known, hint.accuracy, use_all)
        else:
            known = spectrum.vectors[: spectrum.cluster.stop]
            part = _deflated(pencil, part, known)
            spectrum = _joined(spectrum, refine_slice(pencil, part, known, hint.accuracy, use_all))
    assert spectrum
    return spectrum


def _deflated(pencil: Pencil, part: Slice, known: NDArray) -> Slice:
    """Return `part` from the start of its cluster on, B-orthogonal to the `known` modes below."""
    found, start = part.found, part.cluster[0] - part.found.first
    vectors = pencil.b_orthonormalise(found.vectors[start:], known, MIN_NEW_PART)
    own = FoundPairs(part.cluster[0], found.values[start:], vectors)
    return Slice(own, slice(0, part.verified.stop - start), part.cluster)


def _joined(lower: Spectrum, upper: Spectrum) -> Spectrum:
    """Return the pairs of `lower` up to its cluster's end, and then `upper`, which starts there."""
    own = lower.cluster.stop
    if not lower.values[own - 1] <= upper.values[0]:
        raise RoundOffError
    return Spectrum(
        first=lower.first,
        values=np.concatenate([lower.values[:own], upper.values]),
        vectors=np.concatenate([lower.vectors[:own], upper.vectors]),
        round_off=np.concatenate([lower.round_off[:own], upper.round_off]),
        cluster=slice(lower.cluster.start, own + upper.cluster.stop),
    )
