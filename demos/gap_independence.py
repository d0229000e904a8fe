"""The paper's main claim: the estimator's quality does not depend on the gap inside the cluster.

Eigenvalues 2 and 3 of the clamped rectangle 1 × (1 + δ) merge as δ goes to 0. The ratio of η to the
true error stays level all the same.
"""

from collections.abc import Sequence
from pathlib import Path

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import create_rectangle
from figures import OUT, PAPER, draw_curves

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx import theory


def main(
    out: Path = OUT, max_dofs: int = 6_000, deltas: Sequence[float] = (1e-1, 1e-2, 1e-4, 1e-8, 0)
) -> np.ndarray:
    """Draw η over the true error into `out`; return its least, largest and last for each δ."""
    comm = MPI.COMM_WORLD
    curves = {}
    for delta in deltas:
        plate = c0ipg.Plate(create_rectangle(comm, [(0, 0), (1, 1 + delta)], (8, 8)))
        dofs, ratios = curves[f"δ = {delta:g}"] = [], []
        for level in c0ipg.adapt(plate, cluster=(2, 3), theta=0.5, max_dofs=max_dofs, **PAPER):
            reference = c0ipg.solve(level.plate, cluster=(2, 3), degree=5, tol=1e-6)
            errors = theory.compare(level.problem, level.spectrum, reference).errors
            dofs.append(level.dofs)
            ratios.append(np.sqrt(level.eta2) / np.linalg.norm(errors))
        if comm.rank == 0:
            print(f"δ = {delta:g}: η / error runs from {ratios[0]:.2f} to {ratios[-1]:.2f}")
    draw_curves(comm, curves, "η / true error", out / "gap-independence.png", slope=0)
    return np.array([[min(ratios), max(ratios), ratios[-1]] for _, ratios in curves.values()])


if __name__ == "__main__":
    spans = main()
    if MPI.COMM_WORLD.rank == 0:
        print(f"all ratios lie between {spans.min():.2f} and {spans.max():.2f}")
