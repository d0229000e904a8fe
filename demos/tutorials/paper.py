# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The paper, step by step
#
# A thin plate that is clamped along its edge vibrates in modes $u$ that solve
#
# $$\Delta^2 u = \lambda u, \qquad u = \partial_n u = 0 \text{ on the boundary.}$$
#
# Guo and Liang's paper (see [the method](../../docs/method.md)) shows how to adapt a mesh to a
# *cluster*: a few eigenvalues that lie close together. We follow its first example, eigenvalues 15
# and 16 of an L-shaped plate, one call at a time.
#
# Run it as a script, which writes its pictures to `results/tutorials/paper/`, or make a notebook of
# it and open that in JupyterLab (`./run pip install jupyterlab`):
#
# ```sh
# ./run python demos/tutorials/paper.py
# ./run jupytext --to ipynb demos/tutorials/paper.py
# ./run jupyter lab demos/tutorials/paper.ipynb
# ```
#
# The script also runs under `mpirun`. All ranks then make every call, and three small functions
# see to it that only one prints and writes.

# %%
from pathlib import Path

from mpi4py import MPI

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection

import c0ipg_dolfinx as c0ipg

comm = MPI.COMM_WORLD
out = Path("results/tutorials/paper")
out.mkdir(parents=True, exist_ok=True)


def say(*words) -> None:
    """Print on rank 0."""
    if comm.rank == 0:
        print(*words)


def keep(figure: plt.Figure, name: str) -> None:
    """Write a `figure` to the file `name`, on rank 0."""
    if comm.rank == 0:
        figure.savefig(out / name)


def draw_cells(axes: plt.Axes, plate: c0ipg.Plate, cells=slice(None), colour="none") -> None:
    """Draw some of each rank's own `cells`, or all, filled with a `colour`."""
    geometry, owned = plate.mesh.geometry, plate.mesh.topology.index_map(2).size_local
    corners = np.concatenate(comm.allgather(geometry.x[geometry.dofmaps[0][:owned][cells], :2]))
    axes.add_collection(PolyCollection(corners, facecolor=colour, edgecolor="k", linewidth=0.3))
    axes.set(xlim=(-1.02, 1.02), ylim=(-1.02, 1.02), aspect="equal")
    axes.set_axis_off()


# %% [markdown]
# ## Discretise
#
# A fourth-order equation asks for functions with a continuous slope. The C⁰ interior penalty method
# makes do with ordinary Lagrange elements, and pays for each jump $[\partial_n u]$ of the slope
# across an edge $e$:
#
# $$
# \begin{aligned}
# a_h(w, v) &= \sum_T \int_T D^2 w : D^2 v
# + \sum_e \int_e \frac{\sigma}{h_e} [\partial_n w] [\partial_n v] \\
# &- \sum_e \int_e (\{\partial_{nn} w\} [\partial_n v] + \{\partial_{nn} v\} [\partial_n w]).
# \end{aligned}
# $$
#
# Here $T$ is a cell, $h_e$ is an edge's length, and braces are the mean of its two sides. On the
# boundary the jump is the slope itself, so the same terms clamp the plate. The paper takes
# polynomials of degree 2 and the penalty $\sigma = 10$.

# %%
lshape = c0ipg.load_plate(comm, "lshape")
settings = c0ipg.Settings(cluster=(15, 16), degree=2, penalty=10)
problem = c0ipg.Discretisation(lshape, settings)
say(problem.dofs, "degrees of freedom (dofs)")

# %% [markdown]
# ## Solve
#
# Find the 15th and the 16th pair $(\lambda, u)$ with $a_h(u, v) = \lambda \int u v$ for all $v$. On
# so coarse a mesh they are far too high, as we shall see.

# %%
spectrum = c0ipg.eigensolve(problem)
say("eigenvalues:", spectrum.eigenvalues.round(1))

# %% [markdown]
# ## Estimate
#
# The estimator $\eta^2$ measures how far the computed modes are from solving the equation. It adds
# four terms, over the mesh and over the modes of the cluster:
#
# | term | on each | what should vanish |
# |---|---|---|
# | residual | cell | $h_T^4 \Vert \lambda u - \Delta^2 u \Vert^2$ |
# | slope jump | edge | $(\sigma / h_e) \Vert [\partial_n u] \Vert^2$ |
# | moment jump | interior edge | $h_e \Vert [\partial_{nn} u] \Vert^2$ |
# | shear jump | interior edge | $h_e^3 \Vert [\partial_n \Delta u] \Vert^2$ |
#
# The last is zero here, since a polynomial of degree 2 has no third derivatives.

# %%
estimate = c0ipg.estimate(problem, spectrum)
for term, value in estimate.eta2_parts.items():
    say(f"{term:12}{value:10.3g}")

# %% [markdown]
# ## Mark and refine
#
# A cell's *indicator* $\eta^2(T)$ is its residual plus the terms of its three edges. Dörfler's rule
# marks the fewest cells that hold the fraction $\theta$ of the indicators' sum. These are bisected,
# and so are enough of their neighbours to leave no vertex hanging on an edge.

# %%
marked = c0ipg.mark(estimate.indicators, theta=0.5)
plate = c0ipg.refine(lshape, marked)

figure, (before, after) = plt.subplots(1, 2, figsize=(8, 4.2), layout="constrained")
draw_cells(before, lshape, marked, "orange")
draw_cells(before, lshape)
draw_cells(after, plate)
before.set_title("the marked cells")
after.set_title("the next mesh")
keep(figure, "marked.png")

# %% [markdown]
# ## Repeat
#
# That is the whole method. We go on until the mesh is as large as the paper's.

# %%
dofs, eta2 = [problem.dofs], [estimate.eta2]
while problem.dofs < 14_879:
    problem = c0ipg.Discretisation(plate, settings)
    spectrum = c0ipg.eigensolve(problem)
    estimate = c0ipg.estimate(problem, spectrum)
    plate = c0ipg.refine(plate, c0ipg.mark(estimate.indicators, theta=0.5))
    dofs.append(problem.dofs)
    eta2.append(estimate.eta2)
say(f"{len(dofs)} solves, {problem.dofs} dofs, eigenvalues:", spectrum.eigenvalues.round(1))

# %% [markdown]
# ## The rate
#
# At degree 2, the best that $\eta^2$ can do in the long run is to fall like $1 / \text{dofs}$. It
# starts faster, while the mesh is still too coarse for the modes' waves, and then nears that slope.
# Nobody told the loop about the re-entrant corner, where the modes are singular: the indicators
# found it.

# %%
rate = np.polyfit(np.log(dofs[-4:]), np.log(eta2[-4:]), 1)[0]

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4.2), dpi=150, layout="constrained")
draw_cells(left, problem.plate)
right.loglog(dofs, eta2, ".-", label=f"last four levels: slope {rate:.2f}")
right.loglog(dofs[-7:], eta2[-1] / 2 * dofs[-1] / np.array(dofs[-7:]), "k--", label="slope -1")
right.set(xlabel="degrees of freedom", ylabel=r"$\eta^2$")
right.legend()
keep(figure, "rate.png")

# %% [markdown]
# ## Why a cluster is estimated as one
#
# When two eigenvalues are closer than the mesh can tell apart, the computed modes are mixtures of
# the true ones, and the mixture changes from mesh to mesh. Refine for one of them, and the next
# solve may hand you the other. The plane that the two span is stable, though, and a sum over both
# modes hardly depends on how they mix. The paper proves that the constants in its error bounds do
# not depend on the gaps inside the cluster.
#
# Its second example shows the effect: a square with four slits, whose eigenvalues 3 and 4 almost
# coincide. `adapt` runs the loop above for us, and yields each *level*: a mesh with its results.

# %%
as_in_the_paper = {"degree": 2, "penalty": 10, "refinement": "dorfler", "tol": 0}
rises = {}
figure, axes = plt.subplots(layout="constrained")
for cluster in ("3", "3-4"):
    levels = c0ipg.adapt("four-slit", cluster=cluster, theta=0.1, max_dofs=3000, **as_in_the_paper)
    sizes, values = np.transpose([(level.dofs, level.eta2) for level in levels])
    rises[cluster] = int(np.sum(np.diff(values) > 0))
    label = f"cluster {cluster}: rises in {rises[cluster]} of {len(values) - 1} steps"
    axes.loglog(sizes, values, ".-", label=label)
axes.set(xlabel="degrees of freedom", ylabel=r"$\eta^2$")
axes.legend()
keep(figure, "cluster.png")

# %% [markdown]
# For mode 3 alone, $\eta^2$ jumps up again and again. For the pair it falls almost without a break.
#
# ## The same in one call
#
# `solve` returns the last level. With the paper's settings, it repeats our loop on the L-shape.
# `tol=0` lets it run until `max_dofs`.

# %%
paper = c0ipg.solve("lshape", cluster=(15, 16), theta=0.5, max_dofs=14_879, **as_in_the_paper)
say(paper)

# %% [markdown]
# ## Beyond the paper
#
# Left to itself, `solve` keeps the paper's form and the four terms, and adds to them:
#
# - It chooses a higher degree, and a penalty that is stable on cells of any shape.
# - It weights the four terms so that they estimate each eigenvalue's relative error, and stops when
#   that is below `tol`. This is [an estimate, and not a bound](../../docs/accuracy.md).
# - It predicts the errors of cells that do not exist yet, and so bisects many times between two
#   solves.
#
# The paper's theorems do not cover these additions.

# %%
default = c0ipg.solve("lshape", cluster=(15, 16), tol=1e-6)
say(default)

# %% [markdown]
# This result is good enough to measure the error of the paper's settings:

# %%
errors = abs(paper.eigenvalues / default.eigenvalues - 1)
for name, level, error in [
    ("the paper's settings", paper, f"error {errors.max():.1e}"),
    ("the defaults", default, f"estimated error {default.estimated_errors.max():.1e}"),
]:
    say(f"{name}: {len(level.levels)} solves, {level.dofs} dofs, {error}")

# %% [markdown]
# Next, try [a marking rule of your own](marking_rule.py), or read
# [the same method in plain DOLFINx](../plain_dolfinx.py), without this package.
