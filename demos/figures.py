"""Drawing for the demos. All ranks call these; rank 0 draws."""

from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
from matplotlib.figure import Figure

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.outputs import fields

OUT = Path("results/demos")
PAPER = {"degree": 2, "penalty": 10, "refinement": "dorfler", "tol": 0}


def draw_mesh(level: c0ipg.Level, path: Path) -> None:
    """Gather the straight mesh of `level` on rank 0, and draw it to `path`. Collective."""
    geometry, nodes = level.mesh.geometry, level.mesh.geometry.index_map()
    cells = geometry.dofmaps[0][: level.mesh.topology.index_map(2).size_local]
    own = geometry.x[: nodes.size_local], nodes.local_to_global(cells.ravel()).reshape(-1, 3)
    if pieces := level.mesh.comm.gather(own):
        points, triangles = map(np.concatenate, zip(*pieces, strict=True))
        path.parent.mkdir(parents=True, exist_ok=True)
        grid = SimpleNamespace(points=points, cell_connectivity=triangles, n_cells=len(triangles))
        fields.draw_mesh(grid, path)


def draw_curves(
    comm: MPI.Comm,
    curves: dict[str, tuple[Sequence, Sequence]],
    label: str,
    path: Path,
    slope: float = -1,
) -> None:
    """Draw named (dofs, values) `curves` to `path`, beside a line of the expected `slope`.

    With the slope 0 there is no such line, and the values' axis is linear.
    """
    if comm.rank != 0:
        return
    axes = Figure(figsize=(5.5, 4), layout="constrained").subplots()
    for name, (dofs, values) in curves.items():
        axes.loglog(dofs, values, ".-", label=name)
    if slope:
        dofs, values = next(iter(curves.values()))
        ends = np.array([dofs[-1] / 20, dofs[-1]])
        axes.loglog(
            ends, values[-1] / 2 * (ends / dofs[-1]) ** slope, "k--", label=f"slope {slope}"
        )
    else:
        axes.set(yscale="linear", ylim=(0, 1.2 * axes.get_ylim()[1]))
    axes.set(xlabel="degrees of freedom", ylabel=label)
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    axes.figure.savefig(path, dpi=150)


def eta2_curve(result: c0ipg.Level) -> tuple[list[int], list[float]]:
    """Return the dofs and the η² of each level of the run that ended with `result`."""
    return [level.dofs for level in result.levels], [level.eta2 for level in result.levels]
