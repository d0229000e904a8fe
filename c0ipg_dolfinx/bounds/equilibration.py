"""Steps 2 and 3: equilibrated moments σ = M(z) + δ, with ∫ σ:D²v = b(f, v) for every admissible v.

z solves a_h(z, v) + s b(z, v) = b(load, v). Its residuals come from the very edge moments that δ
uses; the solver's matrix only proposes corrections, so a form that differed from this one could
widen the bounds, but not void them. δ has the degree k + 2. It is kept as the partner of the
reference Hessian, for which one matrix serves all cells. docs/bounds.md has the proof.

As there, σ is a moment field and the penalty is γ. The weight α is ½ on interior edges, 1 on
clamped ones, and else 0. k is the degree of the `LocalOperators`.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..fem.discretisation import PENALTY_MARGIN, Discretisation
from ..fem.eigenproblem import open_pencil
from ..model.boundary_conditions import Support
from .elements import polynomials
from .elements.argyris_morley import ElementSpace
from .elements.dof_numbering import DofNumbering
from .elements.linear_solves import solve_accurately
from .elements.local_operators import LocalOperators, gram, map_components
from .elements.polynomials import Tabulation, basis, dimension, on_edges, values_at
from .failures import Unproved

_BARYCENTRIC_GRADIENTS = np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])
_AFFINE = 3  # the first basis polynomials, which have no Hessian
_RIDGE = 1e-12  # regularises the choice among the equilibrated fields on a needle of a cell
_CHUNK = 256  # cells at a time, which bounds the memory


@dataclass(frozen=True)
class SourceSolution:
    """The solution of the source problem, with what equilibration needs of it.

    Attributes:
        z: The interior penalty solution, as a field.
        force: The field f = load − s z.
        moments: The edge moment μ, as (cells, 3 × Gauss points, modes); the same from both sides.
        jumps: α ⟦∂ₙz⟧, each cell's part of the jump of the slope, at the same points.
    """

    z: NDArray
    force: NDArray
    moments: NDArray
    jumps: NDArray

    def __getitem__(self, part: slice) -> "SourceSolution":
        """Return the solution on a `part` of the cells."""
        return SourceSolution(*(field[part] for field in vars(self).values()))


class EdgeTerms:
    """The interior penalty terms and the Nitsche terms of a_h, at the edges' Gauss points.

    Attributes:
        penalties: γ by the automatic rule, as (cells, 3 × Gauss points, 1). `fem.c0ipg.PaperForms`
            states the same rule in UFL; change both together, or the bounds may widen.
    """

    def __init__(self, problem: Discretisation, local: LocalOperators) -> None:
        supports, k = problem.plate.edge_supports, local.degree
        alpha = np.select([supports == Support.INTERIOR, supports == Support.CLAMPED], [0.5, 1])
        rule = PENALTY_MARGIN * 3 * k * (k - 1) * local.lengths / local.determinants[:, None]
        self._local, self._alpha = local, local.at_points(alpha)
        self._points = DofNumbering.of(problem.plate.mesh, on_edge=(k + 3,))
        self.penalties = self._points.shared_sums(local.at_points(rule * alpha**2))

    def __call__(self, z: NDArray) -> tuple[NDArray, NDArray]:
        """Return the edge moment μ = {Mₙₙz} − γ ⟦∂ₙz⟧, and each cell's part α ⟦∂ₙz⟧ of the jump.

        `z` is a field, and both results are (cells, 3 × Gauss points, modes). ⟦∂ₙz⟧ is the sum of
        the outward slopes of an edge's cells, and {Mₙₙz} is α times the sum of their moments. So
        both results are 0 on simply supported and free edges. Collective.
        """
        jumps = self._points.shared_sums(self._local.slopes(z))
        mean = self._alpha * self._points.shared_sums(self._local.moments(z))
        return mean - self.penalties * jumps, self._alpha * jumps


def lagrange_space(problem: Discretisation, local: LocalOperators) -> ElementSpace:
    """Return the Lagrange space of `problem`, with its nodal dofs, as an `ElementSpace`.

    Its fields have the degree of `local`, which may be higher. Dirichlet dofs are not set to zero.
    """
    shapes = np.linalg.inv(values_at(problem.degree, problem.space.element.interpolation_points))
    numbering = DofNumbering(problem.space.dofmap.index_map, problem.cell_dofs)
    return ElementSpace(local, numbering, np.eye(dimension(local.degree), len(shapes)) @ shapes)


def solve_source(
    problem: Discretisation, local: LocalOperators, load: NDArray, shift: float
) -> tuple[SourceSolution, NDArray]:
    """Solve a_h(z, v) + `shift` b(z, v) = b(`load`, v) with the degree of `local`.

    `load` is a field. The penalty is the automatic one, whatever `problem` has.

    Returns:
        The solution, and the energy of each mode's algebraic error.

    Raises:
        Unproved: If round-off has made the matrix singular or indefinite.

    Collective.
    """
    if (problem.degree, problem.settings.penalty) != (local.degree, "auto"):
        settings = replace(problem.settings, degree=local.degree, penalty="auto")
        problem = Discretisation(problem.plate, settings)
    space, edge_terms = lagrange_space(problem, local), EdgeTerms(problem, local)

    def assemble(work: NDArray) -> NDArray:
        vector = space.assemble(work)
        vector[problem.owned_dirichlet_dofs] = 0
        return vector

    def residual(dofs: NDArray) -> NDArray:
        z = space.field(dofs)
        work = local.mass(load - shift * z) - local.stiffness(z)
        return assemble(work + local.edge_work(*edge_terms(z), basis(local.degree)))

    with open_pencil(problem) as pencil:
        if pencil.count_below(-shift) or pencil.shift != -shift:
            raise Unproved("round-off swamps the stiffness matrix on this mesh")
        rhs = assemble(local.mass(load))
        dofs, errors = solve_accurately(problem.comm, rhs, residual, lambda r: pencil.solve(r.T).T)
    z = space.field(dofs)
    return SourceSolution(z, load - shift * z, *edge_terms(z)), errors


def _interpolant(k: int) -> NDArray:
    """Return the matrix of the interpolation I, from degree k + 3 to degree k.

    It is square, on the coefficients up to degree k + 3; its rows above degree k are 0.

    I keeps the vertex values, and the moments up to degree k − 2 on edges and k − 3 inside.
    """
    points, weights = polynomials.gauss(k + 1)
    legendre = np.polynomial.legendre.legvander(2 * points - 1, k - 2).T * weights
    size = dimension(k + 3)
    vertices = values_at(k + 3, polynomials.REFERENCE_VERTICES)
    edges = (legendre @ on_edges(k + 3, k + 1)).reshape(-1, size)
    kept = np.vstack([vertices, edges, np.eye(dimension(k - 3), size)])
    return np.eye(size, dimension(k)) @ np.linalg.solve(kept[:, : dimension(k)], kept)


@cache
class _ReferenceProblem:
    """The conditions on δ for the degree k, solved once on the reference triangle.

    They prescribe δₙₙ at the edges' Gauss points, and ∫ δ:D²v for each v of degree k + 3.

    Attributes:
        tests: v − Iv, but with the edge Hessians of −Iv: all that the right side needs of v.
        lift: Takes the prescribed values to a δ that has them.
        kernel: Spans the tensors that can be added to δ without changing those values.
        grams: The Gram matrix of `kernel`, for each pair of the tensors' components.
    """

    def __init__(self, k: int) -> None:
        interpolant = _interpolant(k)[:, _AFFINE:]
        self.tests = Tabulation(k, np.eye(len(interpolant))[:, _AFFINE:] - interpolant)
        self.tests.edge_hessians = -Tabulation(k, interpolant).edge_hessians

        size = dimension(k + 2)
        across = polynomials.dyad(_BARYCENTRIC_GRADIENTS, _BARYCENTRIC_GRADIENTS)
        normal_parts = np.einsum("ec,eqp->eqcp", across, on_edges(k + 2, k + 3))
        hessians = polynomials.derivatives(k + 3)[1][:, :size, _AFFINE:]
        rows = np.vstack([normal_parts.reshape(-1, 3 * size), hessians.reshape(3 * size, -1).T])
        norms = np.linalg.norm(rows, axis=1)
        left, singular, right = np.linalg.svd(rows / norms[:, None])
        self.lift = right[: len(rows)].T / singular @ left.T / norms
        self.kernel = right[len(rows) :].T
        components = self.kernel.reshape(3, size, -1)
        self.grams = components.mT[:, None] @ components


def moment_misfit(local: LocalOperators, w: NDArray, source: SourceSolution) -> NDArray:
    """Return M(w) − σ as strains of degree k + 2, for the equilibrated σ nearest on each cell.

    `w` is the field of trial functions. The result is (cells, 3 × coefficients, modes), and its sum
    of squares over the middle axis is the complementary energy.
    """
    reference = _ReferenceProblem(local.degree)
    count, _, modes = w.shape
    # One δ that meets the conditions.
    g = source.moments - local.moments(source.z)
    work = local.mass(source.force, reference.tests)
    work += local.edge_work(g, source.jumps, reference.tests)
    normal_parts = g * local.at_points(local.lengths**2 / local.determinants[:, None])
    delta = reference.lift @ np.concatenate([normal_parts, work], axis=1)

    # Its misfit M(w − z) − δ; the first term has only coefficients of low degree.
    compliance = np.linalg.inv(local.to_strain.mT)
    misfit = -map_components(compliance, delta)
    low = dimension(local.degree - 2)
    strains = local.strains(w - source.z).reshape(count, 3, low, modes)
    misfit.reshape(count, 3, dimension(local.degree + 2), modes)[:, :, :low] += strains

    # Least squares over the kernel.
    metric = compliance.mT @ compliance
    ridge = _RIDGE * np.einsum("cii->c", metric)[:, None, None] * np.eye(3)
    normal = np.tensordot(metric + ridge, reference.grams, 2)
    nearest = np.linalg.solve(normal, reference.kernel.T @ map_components(compliance.mT, misfit))
    return misfit - map_components(compliance, reference.kernel @ nearest)


def residual_matrix(
    local: LocalOperators, w: NDArray, source: SourceSolution, shift: float
) -> tuple[NDArray, NDArray, NDArray]:
    """Sum the complementary energies of M(w) − σ, and `shift` times b(w − z, w − z), to give R.

    Returns:
        This rank's part of the matrix R; each cell's part of its diagonal, as (cells, modes); and
        how much of that is misfit of a degree above k − 3. Such misfit arises in the cell itself:
        the pollution error of a singular corner spreads, but is smooth where it arrives.
    """
    count, _, modes = w.shape
    matrix = np.zeros((modes, modes))
    by_cell, high_order = np.empty((2, count, modes))
    is_high = np.tile(np.arange(dimension(local.degree + 2)) >= dimension(local.degree - 3), 3)
    for start in range(0, count, _CHUNK):
        part = slice(start, start + _CHUNK)
        misfit = moment_misfit(local[part], w[part], source[part])
        difference = w[part] - source.z[part]
        weighted = shift * local[part].mass(difference)
        matrix += gram(misfit, misfit) + gram(difference, weighted)
        by_cell[part] = (misfit**2).sum(axis=1) + (difference * weighted).sum(axis=1)
        high_order[part] = is_high @ misfit**2
    return matrix, by_cell, high_order
