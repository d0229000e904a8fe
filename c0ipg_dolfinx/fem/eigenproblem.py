"""A cluster's eigenpairs, by index: a proved window of the matrix's pairs, polished."""

from collections.abc import Callable

import numpy as np

from ..eigen.pencil import open_pencil, round_off_error
from ..eigen.rayleigh_ritz import polish
from ..eigen.round_off import MAX_PINNING, pinning
from ..eigen.shifts import cannot_buckle, count_under_spectrum, highest_factor
from ..eigen.slicing import proved_window
from ..eigen.spectrum import Hint, Spectrum
from ..errors import InputError, RoundOffError
from ..model.boundary_conditions import Support
from .discretisation import Discretisation

__all__ = [
    "cannot_buckle",
    "count_under_spectrum",
    "eigensolve",
    "highest_factor",
    "open_pencil",
    "round_off_error",
    "solve_window",
]
MAX_DRIFT = 0.15  # relative; beyond it the matrix's counts say little about the forms


def solve_window(
    problem: Discretisation, hint: Hint, phase: Callable[[str], None] = lambda name: None
) -> Spectrum:
    """`eigensolve`, with a hint from the level before and a call at the start of each phase."""
    first, last = problem.settings.cluster
    if problem.free_dofs <= last:
        raise InputError(f"the mesh has {problem.free_dofs} free dofs, too few for index {last}")
    with open_pencil(problem, phase) as pencil:
        found, window = proved_window(pencil, hint)
        start, rough, vectors = found.first, found.values, found.vectors
        phase("ritz")
        if not pinning(pencil, vectors) < MAX_PINNING:
            raise RoundOffError
        indices = start + np.arange(len(rough))
        is_elastic = indices > problem.rigid_modes
        matters = is_elastic & (indices >= first) & (indices <= last)
        allowed = np.where(matters, hint.accuracy * abs(rough), np.inf)
        # Free edges bring the round-off that needs correcting, and that needs all nearby pairs.
        used = slice(0, None) if problem.plate.properties.lengths[Support.FREE] else window
        pairs = polish(pencil, vectors[used], allowed[used])
        kept = slice(window.start - used.start, window.stop - used.start)
        modes = pencil.nodal(pairs.vectors[kept])
    start, is_elastic, values = start + window.start, is_elastic[window], pairs.values[kept]
    # A rigid mode must cost no energy, by the matrix or by the forms.
    drift = np.where(is_elastic, abs(rough[window] - values), abs(rough[window]) + abs(values))
    if not (drift < MAX_DRIFT * values.clip(values[is_elastic][0])).all():
        raise round_off_error(problem)
    values, errors = (np.where(is_elastic, each, 0.0) for each in (values, pairs.errors[kept]))
    cluster = slice(first - start, last - start + 1)
    return Spectrum(start, values, modes, errors, cluster)


def eigensolve(problem: Discretisation) -> Spectrum:
    """The cluster's discrete eigenpairs, with their indices proved. Collective."""
    if problem.settings.band:
        raise InputError("eigensolve takes a cluster; for a band, call solve or adapt")
    return solve_window(problem, Hint())
