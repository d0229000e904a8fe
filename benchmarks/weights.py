"""Fits the estimator's weights to known errors, and measures the margin of those in use.

Each plate of tests/reference_values.json is solved at each degree, with each kind of refinement.
A sample is one mode on one level: its four terms of η², and its true error.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from timing import HERE

DEGREES = range(2, 10)
REFINEMENTS = ("uniform", "dorfler", "predictive")
MAX_DOFS = 8000  # a run ends with the first level that has more
MAX_LEVELS = 8
MAX_ERROR = 0.1  # relative; beyond it a mesh does not resolve the mode
MIN_ERROR = 1e-10  # relative; below it round-off takes part
REFERENCE_MARGIN = 20  # an error is known if it is this many times that of the reference value
TERMS = ("residual", "slope jump", "moment jump", "shear jump")


class Sample(NamedTuple):
    """One mode on one level. Its terms and errors are relative to the eigenvalue."""

    where: str
    degree: int
    terms: np.ndarray  # each times the weight in use, without the safety factor
    error: float
    reported: float  # the run's whole estimate; NaN if it gives none


def samples(name: str, degree: int, refinement: str) -> Iterator[Sample]:
    """Solve one reference plate, and yield the modes whose errors are known."""
    from support import EXACT, reference_plate, true_errors

    from c0ipg_dolfinx import adapt
    from c0ipg_dolfinx.adaptivity.estimator import SAFETY, error_weights, parts_of

    exact = EXACT[name]["eigenvalues"]
    plate, options = reference_plate(name)
    least = max(MIN_ERROR, REFERENCE_MARGIN * EXACT[name]["rtol"])
    options |= {"cluster": (1, len(exact)), "degree": degree, "refinement": refinement}
    for level in adapt(plate, tol=least, max_dofs=MAX_DOFS, max_levels=MAX_LEVELS, **options):
        if level.level == 0 and refinement != REFINEMENTS[0]:
            continue  # all refinements start from the same mesh
        vectors = level.spectrum.vectors[level.spectrum.cluster]
        for mode, error in enumerate(true_errors(level, exact)):
            value, vector = level.eigenvalues[mode], vectors[mode]
            if least < error < MAX_ERROR and not may_have_swapped(level.eigenvalues, exact, mode):
                terms = parts_of(level.problem.estimator_terms(vector, value * vector), 0.5)
                weighted = terms.sum(axis=0) * error_weights(degree) / SAFETY / exact[mode]
                where = f"{name}, {refinement}, level {level.level}, mode {mode + 1}"
                yield Sample(where, degree, weighted, error, level.estimated_errors[mode])


def may_have_swapped(values: np.ndarray, exact: list[float], mode: int) -> bool:
    """Return whether errors span the gap from `mode` to another, so that the two may swap."""
    errors, gaps = abs(values - exact), abs(np.array(exact) - exact[mode])
    is_other = gaps > 1e-7 * exact[mode]
    return bool((errors + errors[mode] > gaps)[is_other].any())


def fit(terms: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return the positive factors on the terms that minimise the sum of log²(estimate / error)."""
    logs = np.zeros(terms.shape[1])
    for _ in range(200):  # Gauss–Newton steps, damped since a term may fade out
        parts = terms * np.exp(logs)
        estimates = parts.sum(axis=1)
        step = np.linalg.lstsq(parts / estimates[:, None], np.log(errors / estimates), rcond=1e-6)
        logs += step[0].clip(-1, 1) / 2
    return np.exp(logs)


def weights() -> None:
    """Print the fitted weights, and the effectivity by degree. It takes one rank."""
    sys.path.append(str(HERE.parent / "tests"))
    from support import EXACT

    from c0ipg_dolfinx.adaptivity.estimator import SAFETY, error_weights

    found = [
        sample
        for degree in DEGREES
        for name in EXACT
        for refinement in REFINEMENTS
        for sample in samples(name, degree, refinement)
    ]
    where, degrees, terms, errors, reported = map(np.array, zip(*found, strict=True))
    factors, in_use = fit(terms, errors), error_weights(1) / SAFETY
    powers = np.log2(error_weights(2) / error_weights(1))
    print("| term | power of k | weight in use | fitted |\n|---|---|---|---|")
    for row in zip(TERMS, powers, in_use, in_use * factors, strict=True):
        print("| {} | {:.0f} | {:.2g} | {:.2g} |".format(*row))

    ratios = {
        "in use": SAFETY * terms.sum(axis=1) / errors,
        "fitted": SAFETY * terms @ factors / errors,
        "reported": reported / errors,
    }
    print("\n| degree | errors |", " | ".join(f"{name}: median, least" for name in ratios), "|")
    print("|---" * (2 + len(ratios)) + "|")
    for label, chosen in [*((k, degrees == k) for k in DEGREES), ("all", degrees > 0)]:
        cells = [
            f"{np.nanmedian(r[chosen]):.1f}, {np.nanmin(r[chosen]):.2f}" for r in ratios.values()
        ]
        print(f"| {label} | {chosen.sum():,} | {' | '.join(cells)} |")
    print()
    for name, ratio in ratios.items():
        least = np.nanargmin(ratio)
        print(
            f"{name}: {(ratio < 1).sum()} below 1; least at degree {degrees[least]}, {where[least]}"
        )
