"""The paper's first example: eigenvalues 15 and 16 of the clamped L-shape."""

from pathlib import Path

from mpi4py import MPI

from figures import OUT, PAPER, draw_curves, draw_mesh, eta2_curve

import c0ipg_dolfinx as c0ipg


def main(out: Path = OUT, max_dofs: int = 14_879) -> c0ipg.Level:
    """Draw the paper's mesh and its curve of η² into `out`, and return the last level."""
    plate = c0ipg.load_plate(MPI.COMM_WORLD, "lshape")
    result = c0ipg.solve(plate, cluster=(15, 16), theta=0.5, max_dofs=max_dofs, **PAPER)
    draw_mesh(result, out / "lshape-mesh.png")
    draw_curves(plate.comm, {"J = {15, 16}": eta2_curve(result)}, "η²", out / "lshape-eta2.png")
    if plate.comm.rank == 0:
        print(f"{result.dofs} dofs: eigenvalues {result.eigenvalues}; pictures are in {out}")
    return result


if __name__ == "__main__":
    main()
