"""Bounds on seeded random plates: those of a coarse and a fine run must overlap.

    ./run python benchmarks/random_bounds.py          # the seeds 0 to 99
    ./run python benchmarks/random_bounds.py 17 42    # only these

The fine run's bounds also judge the estimated errors on every level of the coarse, ordinary run.
The exit status is 1 if two enclosures of one eigenvalue are apart.
"""

import sys
import time
import warnings
from collections import Counter

from mpi4py import MPI

import numpy as np

import c0ipg_dolfinx as c0ipg

COARSE = {"tol": 1e-3, "max_dofs": 15_000}
NARROW = 1e-4
FINE = {"tol": NARROW, "max_dofs": 40_000, "certify": True}
SUPPORTS = "clamped", "simply-supported", "free"


def _star(rng: np.random.Generator, corners: int, centre: complex, size: float) -> np.ndarray:
    turns = (np.arange(corners) + rng.uniform(-0.25, 0.25, corners)) / corners + rng.random()
    return centre + size * rng.uniform(0.55, 1, corners) * np.exp(2j * np.pi * turns)


def _shape(points: np.ndarray, edges: np.ndarray) -> dict:
    return {"vertices": np.column_stack([points.real, points.imag]), "edges": edges.tolist()}


def random_problem(seed: int) -> tuple[dict, dict]:
    """A polygon with mixed supports, at times with a hole or a slit; and the solver's options."""
    rng = np.random.default_rng(seed)
    corners = rng.integers(3, 9)
    outline, supports = _star(rng, corners, 0, 1), rng.choice(SUPPORTS, corners)
    if rng.random() < 0.1:
        supports[:] = "free"
    domain, cut = _shape(outline, supports), np.array(rng.choice(SUPPORTS))
    centre, size = outline.mean(), 0.1 if corners == 3 else 0.2
    kind = rng.choice(["plain", "hole", "slit", "notch"], p=[0.4, 0.25, 0.2, 0.15])
    if kind == "hole":
        domain["holes"] = [_shape(_star(rng, rng.integers(3, 5), centre, size), cut)]
    elif kind != "plain":
        tip = size * np.exp(2j * np.pi * rng.random())
        ends = [centre - tip, centre + tip] if kind == "slit" else [outline[:2].mean(), centre]
        domain["slits"] = [_shape(np.array(ends), cut)]
    first = rng.integers(2, 20) if rng.random() < 0.25 else 1
    is_buckling = rng.random() < 0.25 and (supports != "free").any()
    return {"domain": domain}, {
        "cluster": (int(first), int(first + rng.integers(4) + 3 * (supports == "free").all())),
        "problem": "buckling" if is_buckling else "vibration",
        "poisson": round(rng.uniform(-0.2, 0.49), 2),
    }


def verdicts(level, bounds: np.ndarray) -> list[str]:
    """For each eigenvalue with an estimate: does the interval that this gives hold the bounds?"""
    values, (lower, upper) = level.eigenvalues, bounds.T
    low, high = values * (1 - level.estimated_errors), values * (1 + level.estimated_errors)
    found = np.select(
        [(low <= lower) & (upper <= high), (high < lower) | (upper < low)],
        ["confirmed", "refuted"],
        "left open",
    )
    return found[(values > 0) & np.isfinite(low)].tolist()


def examine(seed: int) -> Counter:
    tables, options = random_problem(seed)
    plate, start = c0ipg.load_plate(MPI.COMM_WORLD, tables), time.process_time()
    first, last = options["cluster"]
    options["cluster"] = first, max(last, plate.properties.rigid_modes() + 1)
    coarse, fine = (c0ipg.solve(plate, **options, **run) for run in (COARSE, FINE))
    with warnings.catch_warnings(action="ignore"):
        rough = c0ipg.certify(coarse)
    enclosures = [b for b in (rough, *(level.bounds for level in fine.levels)) if b is not None]
    found, width = Counter(plates=1), np.nan
    found["coarse runs without bounds"] = int(rough is None)
    found["fine runs without bounds"] = int(fine.bounds is None)
    if enclosures:
        lower, upper = np.transpose(enclosures)
        found["plates with bounds apart"] = int((lower.max(axis=1) > upper.min(axis=1)).any())
    if fine.bounds is not None:
        lower, upper = fine.bounds[fine.eigenvalues > 0].T
        width = ((upper - lower) / lower).max()
        found[f"plates narrower than {NARROW:g}"] = int(width < NARROW)
        for level in coarse.levels:
            found.update(f"estimates {word}" for word in verdicts(level, fine.bounds))
    if MPI.COMM_WORLD.rank == 0:
        print(
            f"seed {seed}: {options['problem']} {options['cluster']}, {fine.status} at "
            f"{fine.dofs:,} dofs, width {width:.1e}, {time.process_time() - start:.1f} s;",
            ", ".join(f"{name} {count}" for name, count in found.items() if count and " " in name),
            flush=True,
        )
    return found


if __name__ == "__main__":
    counts = Counter({"estimates refuted": 0})
    for seed in map(int, sys.argv[1:]) if sys.argv[1:] else range(100):
        counts.update(examine(seed))
    if MPI.COMM_WORLD.rank == 0:
        print("\n".join(f"{name}: {count}" for name, count in sorted(counts.items())))
    sys.exit(counts["plates with bounds apart"] > 0)
