"""Seeded meshes with slivers, caps, tiny holes and nearly tangent edges, against the plates drawn.

    ./run python benchmarks/poor_meshes.py          # the seeds 0 to 299
    ./run python benchmarks/poor_meshes.py 17 42    # only these

Each mesh is solved with the defaults; at a degree from 2 to 8; and at that degree on its own cells,
with `first_mesh="given"`. The exit status is 1 if any level of any run claims too much, or if one
of the first two runs does not converge.
"""

import sys
import time
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl
from numpy.typing import NDArray

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx import isolation
from c0ipg_dolfinx.model.diagnostics import has_code
from c0ipg_dolfinx.model.planar import EDGE_ENDS, as_complex, as_pairs, signed_areas
from c0ipg_dolfinx.readers.domain import read_domain

WORLD = MPI.COMM_WORLD
FAULTS = "sliver", "cap", "tiny hole", "tangent edge"
SUPPORTS = {
    "free": {"default": "free"},
    "cantilever": {"default": "free", "left": "clamped"},
    "hinged": {"default": "free", "left": "simply-supported", "right": "simply-supported"},
    "clamped": {"default": "clamped"},
}
TOLERANCES = {2: 3e-2, 3: 1e-3, 4: 1e-4, 5: 1e-5, 6: 1e-6, 7: 1e-6, 8: 1e-6}  # by degree
GIVEN = {"first_mesh": "given", "max_dofs": 8_000, "max_levels": 4}
RECTANGLE = (0, 2, 2 + 1j, 1j)
L_SHAPE = (0, 200, 200 + 100j, 100 + 100j, 100 + 150j, 150j)


@dataclass(frozen=True)
class Shape:
    """A polygon, with a round hole as (centre, radius) or a triangular one. Points are x + iy."""

    outline: tuple[complex, ...]
    circle: tuple[complex, float] | None = None
    triangle: tuple[complex, ...] = ()

    def tables(self) -> dict[str, Any]:
        """Return the problem file that draws the plate."""
        holes: list[dict] = []
        if self.circle:
            holes.append({"centre": as_pairs(np.array(self.circle[0])), "radius": self.circle[1]})
        if self.triangle:
            holes.append({"vertices": as_pairs(np.array(self.triangle))})
        return {"domain": {"vertices": as_pairs(np.array(self.outline, complex)), "holes": holes}}


POLYGONS = Shape(RECTANGLE), Shape(L_SHAPE)
WITH_CIRCLES = (
    Shape(RECTANGLE, (1.3 + 0.45j, 0.25)),
    Shape(L_SHAPE, (55 + 60j, 6.0)),
    Shape(RECTANGLE, (1.3 + 0.45j, 1e-3)),
)


class Cells:
    """A mesh that is being spoilt. `on_circle` tells which of the first points lie on the hole."""

    def __init__(self, shape: Shape) -> None:
        self.circle, (self.points, self.cells) = shape.circle, _drawn_cells(shape)
        centre, radius = shape.circle or (0, -1)
        self.on_circle = np.flatnonzero(abs(abs(self.points - centre) - radius) < 1e-9 * radius)

    def replace(self, cell: int, points: list[complex], cells: list[list[int]]) -> bool:
        """Put `cells` in a cell's place, unless one is turned over. Return whether that was done.

        In `cells`, 0 to 2 are the old cell's vertices, and 3 and so on the new `points`.
        """
        numbers = np.r_[self.cells[cell], len(self.points) + np.arange(len(points))]
        more_points, new = np.r_[self.points, points], numbers[cells]
        if signed_areas(more_points[new]).min() <= 0:
            return False
        self.points, self.cells = more_points, np.vstack([np.delete(self.cells, cell, 0), new])
        return True

    def split(self, cell: int, point: complex) -> bool:
        """Join a point within a cell to its vertices. Return whether it lay within."""
        return self.replace(cell, [point], [[0, 1, 3], [1, 2, 3], [2, 0, 3]])

    def curved_edges(self) -> NDArray[np.bool_]:
        """Return which of the three edges of each cell lie on the circle."""
        return np.isin(self.cells[:, EDGE_ENDS], self.on_circle).all(axis=2)

    def as_dolfinx(self) -> dolfinx.mesh.Mesh:
        """Return the mesh in cells of second order, as a mesher would write it. Collective."""
        edges, numbers = np.unique(
            np.sort(self.cells[:, EDGE_ENDS]).reshape(-1, 2), axis=0, return_inverse=True
        )
        numbers, middles = numbers.reshape(-1, 3), self.points[edges].mean(axis=1)
        if self.circle:
            (centre, radius), curved = self.circle, numbers[self.curved_edges()]
            middles[curved] = centre + radius * np.exp(1j * np.angle(middles[curved] - centre))
        points = as_pairs(np.r_[self.points, middles])
        cells = np.hstack([self.cells, len(self.points) + numbers])
        own = slice(None if WORLD.rank == 0 else 0)
        domain = ufl.Mesh(basix.ufl.element("Lagrange", "triangle", 2, shape=(2,)))
        return dolfinx.mesh.create_mesh(WORLD, cells[own], domain, points[own])


@cache
def _drawn_cells(shape: Shape) -> tuple[NDArray, NDArray]:
    mesh = read_domain(shape.tables()).triangulation
    return as_complex(mesh.points), mesh.cells


def _add_thin_cells(mesh: Cells, rng: np.random.Generator, is_cap: bool) -> None:
    """Split straight cells at a point just beside an edge, or just beside a vertex."""
    straight = np.flatnonzero(~mesh.curved_edges().any(axis=1))
    for cell in np.sort(rng.choice(straight, rng.integers(1, 4), replace=False))[::-1]:
        small, fraction = 10 ** -rng.uniform(1.5, 7), rng.uniform(0.2, 0.8)
        weights = np.array(
            [small, fraction, 1 - fraction] if is_cap else [1, small, fraction * small]
        )
        mesh.split(cell, rng.permutation(weights) @ mesh.points[mesh.cells[cell]] / weights.sum())


def _add_tangent_edge(mesh: Cells, rng: np.random.Generator) -> None:
    """Let a straight edge leave the circle at a tiny angle."""
    assert mesh.circle
    for cell, edge in rng.permutation(np.argwhere(mesh.curved_edges())):
        start, end = mesh.points[mesh.cells[cell, EDGE_ENDS[edge]]]
        outwards = np.exp(1j * np.angle(start - mesh.circle[0]))
        direction = outwards * (10 ** -rng.uniform(1, 3.5) - 1j)  # a hole's edges run clockwise
        if mesh.split(cell, start + 0.65 * abs(end - start) * direction):
            return
    raise AssertionError("no cell beside the circle is wide enough for the edge")


def _add_tiny_hole(mesh: Cells, size: float) -> tuple[complex, ...]:
    """Cut a small copy out of one cell, with no grading around it. Return the hole's vertices."""
    triangles = mesh.points[mesh.cells]
    cell = int(abs(triangles.mean(axis=1) - 0.7 * RECTANGLE[2]).argmin())
    centre = triangles[cell].mean()
    hole = (centre + size * (triangles[cell] - centre)).tolist()
    fan = [[0, 1, 3], [1, 4, 3], [1, 2, 4], [2, 5, 4], [2, 0, 5], [0, 3, 5]]
    mesh.replace(cell, hole, fan)
    return tuple(hole)


@dataclass(frozen=True)
class Case:
    """A spoilt mesh, and how it is solved."""

    fault: str
    support: str
    degree: int
    shape: Shape
    mesh: Cells

    @classmethod
    def of(cls, seed: int) -> "Case":
        """Return a seed's case. Any 112 seeds in a row have each fault, support and degree."""
        rng, fault = np.random.default_rng(seed), FAULTS[seed % 4]
        shapes = {"tiny hole": POLYGONS[:1], "tangent edge": WITH_CIRCLES}
        choices = shapes.get(fault, POLYGONS + WITH_CIRCLES[:1])
        mesh = Cells(shape := choices[rng.integers(len(choices))])
        if fault == "tiny hole":
            hole = _add_tiny_hole(mesh, rng.choice([1e-2, 1e-3, 3e-4]))
            shape = Shape(shape.outline, triangle=hole)
            if rng.random() < 0.5:  # so that no two of these meshes are alike
                mesh.split(0, rng.dirichlet([1, 1, 1]) @ mesh.points[mesh.cells[0]])
        elif fault == "tangent edge":
            _add_tangent_edge(mesh, rng)
        else:
            _add_thin_cells(mesh, rng, is_cap=fault == "cap")
        return cls(fault, list(SUPPORTS)[seed // 4 % 4], 2 + seed % 7, shape, mesh)


def _modes(support: str) -> dict[str, Any]:
    return {"cluster": "4-5" if support == "free" else "1-2", "poisson": 0.3}


@cache
def reference(shape: Shape, support: str) -> tuple[NDArray, NDArray]:
    """Return the eigenvalues of the plate as it is drawn, and their estimated errors."""
    plate = c0ipg.load_plate(WORLD, shape.tables(), SUPPORTS[support])
    level = c0ipg.solve(plate, tol=3e-8, degree=6, **_modes(support))
    return level.eigenvalues, level.estimated_errors


@dataclass(frozen=True)
class Outcome:
    """How a run ended.

    Attributes:
        status: The last level's, or "refused" for a `SolverError`.
        overclaim: The largest error of any level over its estimate; above 1 it claims too much.
        is_remeshed: Whether the run started from a new mesh.
    """

    status: str
    overclaim: float
    is_remeshed: bool


def _run(plate: c0ipg.Plate, case: Case, options: dict[str, Any]) -> Outcome:
    exact, uncertainty = reference(case.shape, case.support)
    overclaim, is_remeshed = 0.0, False
    try:
        for level in c0ipg.adapt(plate, **_modes(case.support), **options):
            errors = abs(level.eigenvalues / exact - 1) - uncertainty
            overclaim = max(overclaim, np.nan_to_num(errors / level.estimated_errors).max())
            is_remeshed = has_code(level.diagnostics, "first_mesh_replaced", "remeshed_for_curves")
    except c0ipg.SolverError:
        return Outcome("refused", overclaim, is_remeshed)
    return Outcome(level.status, overclaim, is_remeshed)


def outcomes(case: Case) -> dict[str, Outcome]:
    """Return how each of the three runs of a case ends. Collective."""
    plate = c0ipg.Plate(case.mesh.as_dolfinx(), SUPPORTS[case.support])
    chosen = {"degree": case.degree, "tol": TOLERANCES[case.degree]}
    runs: dict[str, dict] = {"defaults": {}, "degree": chosen, "given": chosen | GIVEN}
    return {name: _run(plate, case, options) for name, options in runs.items()}


def failures(found: dict[str, Outcome]) -> list[str]:
    """Return what is wrong with the `outcomes` of a case."""
    wrong = [f"{name} claims too much" for name, run in found.items() if run.overclaim > 1]
    unsolved = [name for name in ("defaults", "degree") if found[name].status != "converged"]
    return wrong + [f"{name} is not solved" for name in unsolved]


def main(seeds: list[int]) -> int:
    """Print a line for each seed and a summary. Return the exit status."""
    say = print if WORLD.rank == 0 else lambda *_, **__: None
    counts, worst, failed, start = Counter[str](), 0.0, [], time.process_time()
    for seed in seeds:
        found = outcomes(case := Case.of(seed))
        for name, run in found.items():
            counts[f"{name}: {run.status}"] += 1
            counts[f"{name}: meshed anew"] += run.is_remeshed
            worst = max(worst, run.overclaim)
        if wrong := failures(found):
            failed.append(seed)
        ends = "".join(f"{run.status:>17} {run.overclaim:4.2f}" for run in found.values())
        say(f"{seed:4} {case.fault:13}{case.support:11}{case.degree}{ends}", *wrong, flush=True)
    say(*(f"{name} {count}" for name, count in sorted(counts.items()) if count), sep="\n")
    say(f"largest error over its estimate {worst:.2f}; failed seeds {failed}")
    say(f"{time.process_time() - start:.0f} s of CPU")
    return int(bool(failed))


def run_here(function: str, *arguments: object, **limits: object) -> Any:
    """Call the mesher in this process: starting one for each mesh would double the time."""
    with TemporaryDirectory() as scratch:
        answer = isolation.call(function, Path(scratch), arguments)
    if isinstance(answer, c0ipg.InputError):
        raise answer
    return answer


if __name__ == "__main__":
    isolation.run_isolated = run_here
    sys.exit(main([int(word) for word in sys.argv[1:]] or list(range(300))))
