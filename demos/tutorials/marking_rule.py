# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A marking rule of your own
#
# An adaptive loop has to choose which cells to refine. Here you write such a rule, run it in a
# loop of your own, and measure it against Dörfler's rule and against uniform refinement.
#
# Run it as a script, which writes its picture to `results/tutorials/marking_rule/`, or make a
# notebook of it and open that in JupyterLab (`./run pip install jupyterlab`):
#
# ```sh
# ./run python demos/tutorials/marking_rule.py
# ./run jupytext --to ipynb demos/tutorials/marking_rule.py
# ./run jupyter lab demos/tutorials/marking_rule.ipynb
# ```

# %%
from pathlib import Path

from mpi4py import MPI

import matplotlib.pyplot as plt
import numpy as np
from dolfinx.fem import Function

import c0ipg_dolfinx as c0ipg

comm = MPI.COMM_WORLD
out = Path("results/tutorials/marking_rule")
out.mkdir(parents=True, exist_ok=True)

# %% [markdown]
# ## A problem with a known answer
#
# A rule should be judged by the true error, and not by the estimator that steers it. So we take
# the first eigenvalue of the clamped L-shape, which is published (J. Gedicke, fem4mat). Its mode is
# singular at the re-entrant corner, and a good rule has to find that out.

# %%
PUBLISHED = 418.97529285
lshape = c0ipg.load_plate(comm, "lshape")
settings = c0ipg.Settings(cluster=1, degree=3)

# %% [markdown]
# ## The rule
#
# A rule takes the indicators $\eta^2(T)$, a DOLFINx function with one value on each cell $T$, and
# returns the cells to refine. The *maximum strategy* takes every cell that comes near the worst:
#
# $$\eta(T) \ge \gamma \max_{T'} \eta(T').$$
#
# Two things make it right on any number of MPI ranks:
#
# - A rank marks only the cells that it *owns*. These come first in its numbering; the others are
#   ghosts, copies of its neighbours' cells.
# - The maximum is taken over all ranks. With its own maximum, a rank far from the corner would
#   refine cells that need no refinement, and the mesh would depend on the number of ranks.


# %%
def maximum_strategy(indicators: Function, gamma: float = 0.5) -> np.ndarray:
    """Return the owned cells whose η(T) is at least `gamma` times the largest on any rank."""
    space = indicators.function_space
    owned = space.mesh.topology.index_map(2).size_local
    eta = np.sqrt(indicators.x.array[space.dofmap.list[:owned, 0]])
    largest = space.mesh.comm.allreduce(eta.max(initial=0), op=MPI.MAX)
    return np.flatnonzero(eta >= gamma * largest)


# %% [markdown]
# Its rivals are Dörfler's rule, which takes the fewest cells that hold the fraction $\theta$ of
# $\sum_T \eta^2(T)$, and uniform refinement: given `None`, `refine` quarters every cell.

# %%
rules = {
    "maximum": maximum_strategy,
    "Dörfler": lambda indicators: c0ipg.mark(indicators, theta=0.5),
    "uniform": lambda indicators: None,
}

# %% [markdown]
# ## The loop
#
# Solve, estimate, mark, refine. `refine` returns a new plate, so every rule starts from the same
# mesh.


# %%
def run(rule, max_dofs: int = 10_000) -> np.ndarray:
    """Refine by `rule` up to `max_dofs`; return the dofs and the true relative errors, by level."""
    plate, history = lshape, []
    while True:
        problem = c0ipg.Discretisation(plate, settings)
        spectrum = c0ipg.eigensolve(problem)
        history.append((problem.dofs, abs(spectrum.eigenvalues[0] / PUBLISHED - 1)))
        if problem.dofs >= max_dofs:
            return np.transpose(history)
        estimate = c0ipg.estimate(problem, spectrum)
        plate = c0ipg.refine(plate, rule(estimate.indicators))


curves = {name: run(rule) for name, rule in rules.items()}

# %% [markdown]
# ## The verdict
#
# At degree $k$, the best that an eigenvalue's error can do is to fall like
# $\text{dofs}^{-(k-1)}$. We fit the rate to the levels with over 1,500 degrees of freedom (dofs),
# since the first meshes are too coarse to show it.

# %%
rates = {}
figure, axes = plt.subplots(layout="constrained")
for name, (dofs, errors) in curves.items():
    fine = dofs > 1500
    rates[name] = np.polyfit(np.log(dofs[fine]), np.log(errors[fine]), 1)[0]
    axes.loglog(dofs, errors, ".-", label=f"{name}: slope {rates[name]:.2f}")
    if comm.rank == 0:
        print(f"{name}: error {errors[-1]:.1e} with {dofs[-1]:.0f} dofs, after {len(dofs)} solves")

dofs, errors = curves["Dörfler"]
best, ends = 1 - settings.degree, np.array([1500, dofs[-1]])
axes.loglog(ends, errors[-1] / 2 * (ends / dofs[-1]) ** best, "k--", label=f"slope {best}")
axes.set(xlabel="degrees of freedom", ylabel="true relative error of $\\lambda_1$")
axes.tick_params(axis="x", which="minor", labelbottom=False)
axes.legend()
if comm.rank == 0:
    figure.savefig(out / "convergence.png")

# %% [markdown]
# Both adaptive rules come close to the best rate. Uniform refinement does not, and a higher degree
# would not help it: on finer meshes the corner brings its slope to about $-0.54$.
#
# The plot hides one cost. Each dot is a solve, so a rule that marks few cells at a time may reach
# a lean mesh and still be slow.
#
# ## Things to try
#
# - Set `gamma` to 0.9 and to 0.1, and compare the errors and the numbers of solves.
# - Add a rule to `rules`, such as one that marks every cell above the mean of $\eta^2(T)$. Both the
#   sum and the number of cells then need an `allreduce`.
# - Run the script with `./run mpirun -n 2 python -m mpi4py demos/tutorials/marking_rule.py`. A rule
#   that is right in parallel prints the same numbers.
#
# A loop of your own has no guard against cells that are
# [too small for double precision](../../docs/accuracy.md#the-limits-of-double-precision).
# And the published value has 11 digits, so it cannot measure errors below about $10^{-10}$.
