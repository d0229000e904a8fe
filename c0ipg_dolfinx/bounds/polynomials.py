"""Tables on the reference triangle, in its orthonormal basis, which is ordered by degree.

A polynomial is a column of coefficients. A symmetric tensor is the vector (xx, yy, √2 xy), so that
the product of two is their dot product. Edge i runs from vertex i + 1 to vertex i + 2.
"""

from dataclasses import dataclass
from functools import cache

import basix
import numpy as np
from numpy.typing import NDArray

from ..model.planar import EDGE_ENDS

VERTICES = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
ROOT2 = np.sqrt(2)


def dimension(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


def values_at(degree: int, points: NDArray) -> NDArray:
    """The basis, along a last axis that replaces that of the coordinates."""
    flat = np.ascontiguousarray(points.reshape(-1, 2))
    table = basix.tabulate_polynomials(
        basix.PolynomialType.legendre, basix.CellType.triangle, degree, flat
    )
    return table.T.reshape(*points.shape[:-1], dimension(degree))


def gauss(count: int) -> tuple[NDArray, NDArray]:
    """Points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(count) if count else np.empty((2, 0))
    return (points + 1) / 2, weights / 2


def on_edges(degree: int, count: int) -> NDArray:
    """(3, count, basis) at the Gauss points of each edge."""
    start, end = VERTICES[EDGE_ENDS.T, None]
    return values_at(degree, start + gauss(count)[0][:, None] * (end - start))


@cache
def derivatives(degree: int) -> tuple[NDArray, NDArray]:
    """The matrices of the gradient, (2, basis, basis), and of the Hessian, (3, basis, basis)."""
    cell = basix.CellType.triangle
    points, weights = basix.make_quadrature(cell, 2 * degree, basix.QuadratureType.gauss_jacobi)
    table = basix.polynomials.tabulate_polynomial_set(
        cell, basix.PolysetType.standard, degree, 1, points
    )
    degrees = np.repeat(np.arange(degree + 1), np.arange(degree + 1) + 1)
    # Exact zeros keep a function's large affine part out of its Hessian on a small cell.
    x, y = gradient = (table[0] * weights) @ table[1:].mT * (degrees[:, None] < degrees)
    return gradient, np.array([x @ x, y @ y, ROOT2 * x @ y])


def dyad(u: NDArray, v: NDArray) -> NDArray:
    """The symmetric part of u ⊗ v, for vectors along a last axis."""
    (a, b), (c, d) = np.moveaxis(u, -1, 0), np.moveaxis(v, -1, 0)
    return np.stack([a * c, b * d, (a * d + b * c) / ROOT2], axis=-1)


def congruence(matrices: NDArray) -> NDArray:
    """The 3 × 3 matrices that take a tensor H to A H Aᵀ."""
    u, v = np.moveaxis(matrices, -1, 0)
    return np.stack([dyad(u, u), dyad(v, v), ROOT2 * dyad(u, v)], axis=-1)


@dataclass(frozen=True)
class Tests:
    """Test functions, one a column, as the polynomials of some degree k see them.

    Attributes:
        values: Projected on degree k.
        gradients: Both components, each projected on degree k − 1.
        hessians: The three components, each projected on degree k − 2.
        edge_gradients: By edge, component and point; an edge has k + 3 points.
        edge_hessians: Likewise.
    """

    values: NDArray
    gradients: NDArray
    hessians: NDArray
    edge_gradients: NDArray
    edge_hessians: NDArray

    @classmethod
    def of(cls, k: int, columns: NDArray) -> "Tests":
        """`columns` have the degree k + 3."""
        gradients, hessians = (matrix @ columns for matrix in derivatives(k + 3))
        edges = on_edges(k + 3, k + 3)[:, None]
        parts = (
            columns[: dimension(k)],
            gradients[:, : dimension(k - 1)],
            hessians[:, : dimension(k - 2)],
            edges @ gradients,
            edges @ hessians,
        )
        return cls(*(part.reshape(-1, columns.shape[1]) for part in parts))


@cache
def basis(degree: int) -> Tests:
    return Tests.of(degree, np.eye(dimension(degree + 3), dimension(degree)))
