"""The L-shape's first eigenvalue at degree 4: the corner caps the rate of uniform refinement."""

from pathlib import Path

from mpi4py import MPI

from figures import OUT, draw_curves

import c0ipg_dolfinx as c0ipg

EXACT = 418.97529285  # J. Gedicke, fem4mat


def main(out: Path = OUT, max_dofs: int = 40_000) -> dict[str, float]:
    """Draw the error of both refinements into `out`, and return the last error of each."""
    plate = c0ipg.load_plate(MPI.COMM_WORLD, "lshape")
    curves = {}
    for refinement in ("dorfler", "uniform"):
        levels = c0ipg.solve(
            plate, degree=4, refinement=refinement, tol=0, max_dofs=max_dofs
        ).levels
        errors = [abs(level.eigenvalues[0] / EXACT - 1) for level in levels]
        curves[refinement] = [level.dofs for level in levels], errors
        if plate.comm.rank == 0:
            print(f"{refinement}: error {errors[-1]:.1e} with {levels[-1].dofs} dofs")
    draw_curves(plate.comm, curves, "relative error", out / "adaptive-or-uniform.png", slope=-3)
    return {refinement: errors[-1] for refinement, (_, errors) in curves.items()}


if __name__ == "__main__":
    main()
