"""Bounds on seeded random plates: those of a coarse and a fine run must overlap.

    ./run python benchmarks/random_bounds.py          # the seeds 0 to 99
    ./run python benchmarks/random_bounds.py 17 42    # only these

The fine run's bounds also check the estimated errors on every level of the coarse, ordinary run.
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
    """Return the vertices of a random star-shaped polygon, as x + iy."""
    turns = (np.arange(corners) + rng.uniform(-0.25, 0.25, corners)) / corners + rng.random()
    return centre + size * rng.uniform(0.55, 1, corners) * np.exp(2j * np.pi * turns)


def _shape(points: np.ndarray, edges: np.ndarray) -> dict:
    """Return a problem file's table for a polygon with the supports `edges`."""
    return {"vertices": np.column_stack([points.real, points.imag]), "edges": edges.tolist()}


def random_problem(seed: int) -> tuple[dict, dict]:
    """Return a polygon with mixed supports and perhaps a hole or a slit; and solver options."""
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
    rigid_modes = 3 if (supports == "free").all() else 0
    return {"domain": domain}, {
        "cluster": (int(first), int(first + rng.integers(4) + rigid_modes)),
        "problem": "buckling" if is_buckling else "vibration",
        "poisson": round(rng.uniform(-0.2, 0.49), 2),
    }


def verdicts(level, bounds: np.ndarray) -> list[str]:
    """Say whether `bounds` confirm each estimated error of `level`, refute it, or neither."""
    values, (lower, upper) = level.eigenvalues, bounds.T
    low, high = values * (1 - level.estimated_errors), values * (1 + level.estimated_errors)
    found = np.select(
        [(low <= lower) & (upper <= high), (high < lower) | (upper < low)],
        ["confirmed", "refuted"],
        "left open",
    )
    return found[(values > 0) & np.isfinite(low)].tolist()


def examine(seed: int) -> Counter:
    """Solve the plate of `seed` both ways, print a line, and return what was counted."""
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
