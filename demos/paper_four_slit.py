"""The paper's second example: eigenvalues 3 and 4 differ by 0.02 %.

Refined for the pair, η² falls steadily. Refined for either alone, the two modes keep changing
places and η² oscillates.
"""

from pathlib import Path

from mpi4py import MPI

import numpy as np
from figures import OUT, PAPER, draw_curves, draw_mesh, eta2_curve

import c0ipg_dolfinx as c0ipg


def main(out: Path = OUT, max_dofs: int = 28_453) -> dict[str, int]:
    """Draw the paper's figures into `out`, and return how often η² rose for each cluster."""
    plate = c0ipg.load_plate(MPI.COMM_WORLD, "four-slit")
    rises = {}
    for cluster in ("3-4", "3", "4"):
        result = c0ipg.solve(plate, cluster=cluster, theta=0.1, max_dofs=max_dofs, **PAPER)
        dofs, eta2 = eta2_curve(result)
        curves = {f"J = {{{cluster.replace('-', ', ')}}}": (dofs, eta2)}
        draw_curves(plate.comm, curves, "η²", out / f"four-slit-eta2-{cluster}.png")
        if cluster == "3-4":
            draw_mesh(result, out / "four-slit-mesh.png")
        steps = np.divide(eta2[1:], eta2[:-1])
        rises[cluster] = int(np.count_nonzero(steps > 1))
        if plate.comm.rank == 0:
            print(
                f"cluster {cluster}: η² rises at {rises[cluster]} of {len(eta2)} levels, "
                f"by up to {steps.max():.2f} times"
            )
    return rises


if __name__ == "__main__":
    main()
