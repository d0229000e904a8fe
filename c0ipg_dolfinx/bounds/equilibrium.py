"""Steps 2 and 3: moments σ = M(z) + δ with ∫ σ:D²v = b(f, v) for every admissible v.

z solves a_h(z, v) + s b(z, v) = b(load, v). Its residuals come from the very edge moments that δ
uses; the solver's matrix only proposes corrections, so a form that differed from this one could
widen the bounds, but not void them. δ has the degree k + 2. It is kept as the partner of the
reference Hessian, for which one matrix serves all cells. docs/bounds.md has the proof.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..fem.discretisation import PENALTY_MARGIN, Discretisation
from ..fem.eigenproblem import open_pencil
from ..model.boundary_conditions import Support
from .enclosure import Unproved
from .numbering import Numbering
from .polynomials import (
    VERTICES,
    Tests,
    basis,
    derivatives,
    dimension,
    dyad,
    gauss,
    on_edges,
    values_at,
)
from .sheet import Sheet, mix, products
from .spaces import solve_accurately

BARYCENTRIC_GRADIENTS = np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])
AFFINE = 3  # functions, which have no Hessian
RIDGE = 1e-12  # keeps the choice among the balanced fields tame on a needle of a cell
CHUNK = 256  # cells at a time, which bounds the memory


@dataclass(frozen=True)
class Source:
    """Fields by cell; the last two by edge and point.

    Attributes:
        force: f = load − s z.
        moments: The edge moment μ, the same from both sides.
        jumps: Each cell's share in the jump of the slope.
    """

    z: NDArray
    force: NDArray
    moments: NDArray
    jumps: NDArray

    def __getitem__(self, part: slice) -> "Source":
        return Source(*(field[part] for field in vars(self).values()))


class Edges:
    """The edge terms of a_h, with the automatic penalty. All methods are collective."""

    def __init__(self, problem: Discretisation, sheet: Sheet) -> None:
        supports, k = problem.plate.edge_supports, sheet.degree
        shares = np.select([supports == Support.INTERIOR, supports == Support.CLAMPED], [0.5, 1])
        rule = PENALTY_MARGIN * 3 * k * (k - 1) * sheet.lengths / sheet.sizes[:, None]
        self._sheet, self._shares = sheet, sheet.at_points(shares)
        self._points = Numbering.of(problem.plate.mesh, 0, (k + 3,), 0)
        self.penalties = self._points.shared_sums(sheet.at_points(rule * shares**2))

    def __call__(self, z: NDArray) -> tuple[NDArray, NDArray]:
        """The `moments` and `jumps` of a `Source`."""
        jumps = self._points.shared_sums(self._sheet.slopes(z))
        mean = self._shares * self._points.shared_sums(self._sheet.moments(z))
        return mean - self.penalties * jumps, self._shares * jumps


def lagrange(problem: Discretisation, degree: int) -> tuple[Numbering, NDArray]:
    """The solver's dofs, and their polynomials as columns of at least its degree."""
    nodes = problem.space.element.interpolation_points
    shapes = np.linalg.inv(values_at(problem.degree, nodes))
    padded = np.eye(len(basis(degree).values), len(shapes)) @ shapes
    return Numbering(problem.space.dofmap.index_map, problem.cell_dofs), padded


def solve_source(
    problem: Discretisation, sheet: Sheet, load: NDArray, shift: float
) -> tuple[Source, NDArray]:
    """The solution, and the energy of each mode's algebraic error. Collective."""
    if (problem.degree, problem.settings.penalty) != (sheet.degree, "auto"):
        settings = replace(problem.settings, degree=sheet.degree, penalty="auto")
        problem = Discretisation(problem.plate, settings)
    (numbering, shapes), edges = lagrange(problem, sheet.degree), Edges(problem, sheet)

    def residual(dofs: NDArray | None) -> NDArray:
        if dofs is None:
            work = sheet.mass(load)
        else:
            z = shapes @ numbering.on_cells(dofs)
            work = sheet.mass(load - shift * z) - sheet.stiffness(z)
            work += sheet.edge_work(*edges(z), basis(sheet.degree))
        tested = numbering.add_up(shapes.T @ work)
        tested[problem.owned_dirichlet_dofs] = 0
        return tested

    with open_pencil(problem) as pencil:
        if pencil.count_below(-shift):
            raise Unproved("round-off swamps the stiffness matrix on this mesh")
        dofs, errors = solve_accurately(problem.comm, residual, lambda r: pencil.solve(r.T).T)
    z = shapes @ numbering.on_cells(dofs)
    return Source(z, load - shift * z, *edges(z)), errors


@dataclass(frozen=True)
class _Tables:
    """`tests` gives G_T; `lift` takes the conditions to a δ; `kernel` spans those that meet them
    with zero; `grams` are the products of its components."""

    tests: Tests
    lift: NDArray
    kernel: NDArray
    grams: NDArray


def _interpolant(k: int) -> NDArray:
    """I_k on degree k + 3: it keeps vertex values, and moments to k − 2 on edges, k − 3 inside."""
    points, weights = gauss(k + 1)
    legendre = np.polynomial.legendre.legvander(2 * points - 1, k - 2).T * weights
    size = dimension(k + 3)
    edges = (legendre @ on_edges(k + 3, k + 1)).reshape(-1, size)
    kept = np.vstack([values_at(k + 3, VERTICES), edges, np.eye(dimension(k - 3), size)])
    return np.eye(size, dimension(k)) @ np.linalg.solve(kept[:, : dimension(k)], kept)


@cache
def _tables(k: int) -> _Tables:
    size, interpolant = dimension(k + 2), _interpolant(k)[:, AFFINE:]
    rest = Tests.of(k, np.eye(len(interpolant))[:, AFFINE:] - interpolant)
    tests = replace(rest, edge_hessians=-Tests.of(k, interpolant).edge_hessians)

    across = dyad(BARYCENTRIC_GRADIENTS, BARYCENTRIC_GRADIENTS)
    normal_parts = np.einsum("ec,eqp->eqcp", across, on_edges(k + 2, k + 3))
    hessians = derivatives(k + 3)[1][:, :size, AFFINE:]
    rows = np.vstack([normal_parts.reshape(-1, 3 * size), hessians.reshape(3 * size, -1).T])
    norms = np.linalg.norm(rows, axis=1)
    left, singular, right = np.linalg.svd(rows / norms[:, None])
    lift, kernel = right[: len(rows)].T / singular @ left.T / norms, right[len(rows) :].T
    parts = kernel.reshape(3, size, -1)
    return _Tables(tests, lift, kernel, parts.mT[:, None] @ parts)


def misfit(sheet: Sheet, w: NDArray, source: Source) -> NDArray:
    """M(w) − σ as strains of degree k + 2, for the balanced σ that is nearest on each cell."""
    tables, (count, _, modes) = _tables(sheet.degree), w.shape
    g = source.moments - sheet.moments(source.z)
    work = sheet.mass(source.force, tables.tests) + sheet.edge_work(g, source.jumps, tables.tests)
    on_rim = g * sheet.at_points(sheet.lengths**2 / sheet.sizes[:, None])
    delta = tables.lift @ np.concatenate([on_rim, work], axis=1)

    compliance = np.linalg.inv(sheet.straining.mT)
    apart, low = -mix(compliance, delta), dimension(sheet.degree - 2)
    strains = sheet.strains(w - source.z).reshape(count, 3, low, modes)
    apart.reshape(count, 3, dimension(sheet.degree + 2), modes)[:, :, :low] += strains

    metric = compliance.mT @ compliance
    ridge = RIDGE * np.einsum("cii->c", metric)[:, None, None] * np.eye(3)
    normal = np.tensordot(metric + ridge, tables.grams, 2)
    nearest = np.linalg.solve(normal, tables.kernel.T @ mix(compliance.mT, apart))
    return apart - mix(compliance, tables.kernel @ nearest)


@dataclass(frozen=True)
class Residuals:
    """This rank's part of the matrix R, and each cell's part of its diagonal.

    `rough` counts only the misfit of high degree, which is the cell's own fault: the error of a
    singular corner spreads, but is smooth where it arrives.
    """

    matrix: NDArray
    shares: NDArray
    rough: NDArray


def residuals(sheet: Sheet, w: NDArray, source: Source, shift: float) -> Residuals:
    count, _, modes = w.shape
    matrix, (shares, rough) = np.zeros((modes, modes)), np.empty((2, count, modes))
    is_high = np.tile(np.arange(dimension(sheet.degree + 2)) >= dimension(sheet.degree - 3), 3)
    for start in range(0, count, CHUNK):
        part = slice(start, start + CHUNK)
        apart, gap = misfit(sheet[part], w[part], source[part]), w[part] - source.z[part]
        heavy = shift * sheet[part].mass(gap)
        matrix += products(apart, apart) + products(gap, heavy)
        shares[part] = (apart**2).sum(axis=1) + (gap * heavy).sum(axis=1)
        rough[part] = is_high @ apart**2
    return Residuals(matrix, shares, rough)
