"""Tables on the reference triangle, in its orthonormal basis, which is ordered by degree.

A polynomial is a column of coefficients. A symmetric tensor is the vector (xx, yy, √2 xy), so that
the product of two is their dot product. Edge i runs from vertex i + 1 to vertex i + 2.
"""

from functools import cache

import basix
import numpy as np
from numpy.typing import NDArray

from ...model.planar import EDGE_ENDS

REFERENCE_VERTICES = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_ROOT2 = np.sqrt(2)


def dimension(degree: int) -> int:
    """Return the number of basis polynomials up to `degree`."""
    return (degree + 1) * (degree + 2) // 2


def values_at(degree: int, points: NDArray) -> NDArray:
    """Evaluate the basis up to `degree` at `points` (…, 2), as an array (…, basis)."""
    flat = np.ascontiguousarray(points.reshape(-1, 2))
    table = basix.tabulate_polynomials(
        basix.PolynomialType.legendre, basix.CellType.triangle, degree, flat
    )
    return table.T.reshape(*points.shape[:-1], dimension(degree))


def gauss(count: int) -> tuple[NDArray, NDArray]:
    """Return the points and the weights of the Gauss rule of `count` points on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(count) if count else np.empty((2, 0))
    return (points + 1) / 2, weights / 2


def on_edges(degree: int, count: int) -> NDArray:
    """Evaluate the basis at `count` Gauss points of each edge, as an array (3, count, basis)."""
    start, end = REFERENCE_VERTICES[EDGE_ENDS.T, None]
    return values_at(degree, start + gauss(count)[0][:, None] * (end - start))


@cache
def derivatives(degree: int) -> tuple[NDArray, NDArray]:
    """Return the matrices that differentiate a polynomial of `degree`.

    They are (2, basis, basis) for its gradient, and (3, basis, basis) for its Hessian.
    """
    cell = basix.CellType.triangle
    points, weights = basix.make_quadrature(cell, 2 * degree, basix.QuadratureType.gauss_jacobi)
    table = basix.polynomials.tabulate_polynomial_set(
        cell, basix.PolysetType.standard, degree, 1, points
    )
    degrees = np.repeat(np.arange(degree + 1), np.arange(degree + 1) + 1)
    # Exact zeros keep a function's large affine part out of its Hessian on a small cell.
    x, y = gradient = (table[0] * weights) @ table[1:].mT * (degrees[:, None] < degrees)
    return gradient, np.array([x @ x, y @ y, _ROOT2 * x @ y])


def dyad(u: NDArray, v: NDArray) -> NDArray:
    """Return the symmetric part of `u` ⊗ `v` as (…, 3), for vectors (…, 2)."""
    (a, b), (c, d) = np.moveaxis(u, -1, 0), np.moveaxis(v, -1, 0)
    return np.stack([a * c, b * d, (a * d + b * c) / _ROOT2], axis=-1)


def congruence(matrices: NDArray) -> NDArray:
    """Return, for each A of `matrices`, the 3 × 3 matrix that takes a tensor H to A H Aᵀ."""
    u, v = np.moveaxis(matrices, -1, 0)
    return np.stack([dyad(u, u), dyad(v, v), _ROOT2 * dyad(u, v)], axis=-1)


class Tabulation:
    """Test functions and their derivatives, ready to be integrated against a field of degree k.

    Each table has a column for each function. The basis is orthonormal, so a projection only drops
    coefficients, and an integral over the reference triangle is a dot product.

    Attributes:
        values: The functions, projected on degree k.
        gradients: Both components, each projected on degree k − 1.
        hessians: The three components, each projected on degree k − 2.
        edge_gradients, edge_hessians: By edge, component and Gauss point; an edge has k + 3 points.
    """

    def __init__(self, k: int, columns: NDArray) -> None:
        """Tabulate the polynomials `columns`, of degree k + 3."""
        gradients, hessians = (matrix @ columns for matrix in derivatives(k + 3))
        edges = on_edges(k + 3, k + 3)[:, None]
        count = columns.shape[1]
        self.values = columns[: dimension(k)]
        self.gradients = gradients[:, : dimension(k - 1)].reshape(-1, count)
        self.hessians = hessians[:, : dimension(k - 2)].reshape(-1, count)
        self.edge_gradients = (edges @ gradients).reshape(-1, count)
        self.edge_hessians = (edges @ hessians).reshape(-1, count)


@cache
def basis(degree: int) -> Tabulation:
    """Return the tabulation of the orthonormal basis up to `degree`."""
    return Tabulation(degree, np.eye(dimension(degree + 3), dimension(degree)))
