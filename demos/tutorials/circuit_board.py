# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A circuit board, from drawing to modal test
#
# We describe a circuit board, compute its frequencies and modes, and compare them with those of a
# vibration test. **There was no such test: the "measurements" here are made up**, from a slightly
# different board and some noise. Put your own in their place.
#
# Run it as a script, which writes its pictures to `results/tutorials/circuit_board/`, or make a
# notebook of it and open that in JupyterLab (`./run pip install jupyterlab`):
#
# ```sh
# ./run python demos/tutorials/circuit_board.py
# ./run jupytext --to ipynb demos/tutorials/circuit_board.py
# ./run jupyter lab demos/tutorials/circuit_board.ipynb
# ```
#
# The script also runs under `mpirun`. All ranks then make every call, and two small functions see
# to it that only one prints and writes.

# %%
from pathlib import Path

from mpi4py import MPI

import matplotlib.pyplot as plt
import numpy as np

import c0ipg_dolfinx as c0ipg

comm = MPI.COMM_WORLD
out = Path("results/tutorials/circuit_board")
out.mkdir(parents=True, exist_ok=True)


def say(*words) -> None:
    """Print on rank 0."""
    if comm.rank == 0:
        print(*words)


def keep(figure: plt.Figure, name: str) -> None:
    """Write a `figure` to the file `name`, on rank 0."""
    if comm.rank == 0:
        figure.savefig(out / name)


# %% [markdown]
# ## The drawing
#
# The board is 160 × 100 mm of FR-4, on four screws. A processor is soldered flat onto it, which we
# model as a thicker region. A transformer is small and heavy, so it becomes a point mass. These are
# the tables of a [problem file](../../docs/input.md), written as a dictionary.

# %%
screws = {"at": [(6, 6), (154, 6), (154, 94), (6, 94)], "support": "pinned"}
transformer = {"at": (115, 60), "mass": "25 g"}
processor = {"vertices": [(40, 35), (70, 35), (70, 65), (40, 65)], "thickness": 3}
tables = {
    "domain": {"unit": "mm", "vertices": [(0, 0), (160, 0), (160, 100), (0, 100)], "edges": "free"},
    "material": {"young": "22 GPa", "poisson": 0.15, "density": "1.9 g/cm3", "thickness": 1.6},
    "regions": [processor],
    "points": [screws, transformer],
}
board = c0ipg.load_plate(comm, tables)

# %% [markdown]
# Check the plate before you solve it. Is the mass what your scales say? Are the edges free? An edge
# is clamped unless you say otherwise.

# %%
say(board)

# %% [markdown]
# A notebook adds a picture, in which a misplaced screw is easy to see. A script gets the same
# picture from `save`, below, as `plate.png`.

# %%
board

# %% [markdown]
# ## Frequencies and modes
#
# We ask for the first six modes, with eigenvalues good to $10^{-4}$. A run that misses its
# tolerance raises no error, so read the status and any warnings.

# %%
model = c0ipg.solve(board, cluster=(1, 6), tol=1e-4)
say(model)

# %% [markdown]
# `evaluate` gives the modes at any points (x, y), in the board's millimetres. On a grid, that is
# all a picture needs. The black *nodal lines* are where a mode stands still.

# %%
x, y = np.meshgrid(np.linspace(0, 160, 65), np.linspace(0, 100, 41))
shapes = model.evaluate(np.dstack([x, y]))

figure, panels = plt.subplots(2, 3, figsize=(9, 4.4), layout="constrained")
for index, (axes, shape) in enumerate(zip(panels.flat, shapes, strict=True)):
    axes.contourf(x, y, shape / abs(shape).max(), np.linspace(-1, 1, 22), cmap="RdBu_r")
    axes.contour(x, y, shape, [0], colors="k", linewidths=0.8)
    axes.set_title(f"mode {index + 1}: {model.frequencies_hz[index]:.0f} Hz")
    axes.set(aspect="equal", xticks=[], yticks=[])
keep(figure, "modes.png")

# %% [markdown]
# `model.plot(2)` shows mode 2 in three dimensions: in a window from a script, and as a still
# picture in a notebook.
#
# ## Made-up measurements
#
# A test gives a frequency for each mode that it finds, and that mode's deflection at each sensor.
# We make ours up from a board that differs from the drawing, as a real one might: its laminate is
# softer, and its transformer is heavier and sits a little elsewhere. Each mode is scaled to a
# largest reading of 1, and gets noise of about 0.03. The seed makes that the same in every run.
#
# A test can also miss a mode, as when the shaker stands on its nodal line. So we drop the third.

# %%
sensors = np.array([(x, y) for x in (10, 45, 80, 115, 150) for y in (15, 50, 85)])

other_tables = tables | {
    "material": tables["material"] | {"young": "21 GPa"},
    "points": [screws, {"at": (118, 58), "mass": "28 g"}],
}
other_board = c0ipg.solve(other_tables, cluster=(1, 6), tol=1e-4)
found = [0, 1, 3, 4, 5]
made_up_hz = other_board.frequencies_hz[found]
made_up_modes = other_board.evaluate(sensors)[found]
peaks = np.array([row[abs(row).argmax()] for row in made_up_modes])
noise = np.random.default_rng(seed=1).normal(scale=0.03, size=made_up_modes.shape)
made_up_modes = made_up_modes / peaks[:, None] + noise
names = list("ABCDE")

# %% [markdown]
# ## Pairing modes by their shapes
#
# Which computed mode belongs to which of the made-up ones, A to E? Their order cannot tell us,
# since one is missing. Their shapes can. The *modal assurance criterion* (MAC) of two shapes $a$
# and $b$, read at the same sensors, is
#
# $$\text{MAC}(a, b) = \frac{|a \cdot b|^2}{(a \cdot a) (b \cdot b)}.$$
#
# It is 1 if one is a multiple of the other, so neither scale nor sign matters, and it is near 0 if
# they are unlike. `evaluate` gives a row for each mode and a column for each sensor, and `mac`
# compares each row of one such array with each row of another.

# %%
computed_modes = model.evaluate(sensors)
mac = c0ipg.mac(made_up_modes, computed_modes)
partners = mac.argmax(axis=1)

say("made-up measurement   computed mode    MAC   computed / made-up frequency")
for name, hz, row, partner in zip(names, made_up_hz, mac, partners, strict=True):
    ours = model.frequencies_hz[partner]
    pair = f"{name}: {hz:5.0f} Hz{partner + 1:14}: {ours:5.0f} Hz"
    say(f"{pair}{row[partner]:10.2f}{ours / hz:9.3f}")

# %% [markdown]
# Each made-up mode has one clear partner, and computed mode 3 has none. The frequencies differ by
# up to a few per cent. That is far more than the solver's tolerance: it is the board that differs
# from the drawing, and a finer mesh would not help.
#
# ## Too few sensors
#
# The MAC knows a shape only at the sensors. Keep just the three at x = 45 mm, and different modes
# look alike.

# %%
few = sensors[:, 0] == 45
mac_of_few = c0ipg.mac(made_up_modes[:, few], computed_modes[:, few])

figure, panels = plt.subplots(2, 2, figsize=(8, 6), height_ratios=(2, 3), layout="constrained")
for (above, below), points, matrix in zip(
    panels.T, (sensors, sensors[few]), (mac, mac_of_few), strict=True
):
    above.plot(*points.T, "ko")
    above.set(title=f"{len(points)} sensors", xlim=(0, 160), ylim=(0, 100), aspect="equal")
    below.imshow(matrix, vmin=0, vmax=1, cmap="Blues")
    for (row, column), value in np.ndenumerate(matrix):
        colour = "white" if value > 0.6 else "black"
        below.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour)
    below.set_xticks(range(6), range(1, 7))
    below.set_yticks(range(5), names)
    below.set(xlabel="computed mode", ylabel="made-up measurement")
figure.suptitle("MAC of computed modes and made-up measurements")
keep(figure, "mac.png")

# %% [markdown]
# The pairing is no longer clear: D now fits mode 3 almost as well as mode 5. Three numbers cannot
# keep six shapes apart. You can see this coming before any test, from the MAC of the computed modes
# with themselves. With enough sensors in good places, it is small everywhere off the diagonal.

# %%
likeness = {}
for points in (sensors, sensors[few]):
    modes = model.evaluate(points)
    likeness[len(points)] = np.triu(c0ipg.mac(modes, modes), 1).max()
    say(f"{len(points)} sensors: different modes have a MAC of up to {likeness[len(points)]:.2f}")

# %% [markdown]
# ## Keep the result
#
# `save` writes the folder that `c0ipg solve` would have written: a report for the browser, the
# pictures, a table of the frequencies, and the modes for ParaView. `c0ipg view` and `load_result`
# open it again. Without `overwrite`, it refuses to replace an earlier run.

# %%
model.save(out / "run", overwrite=True)
say("Open", out / "run/report.html")
