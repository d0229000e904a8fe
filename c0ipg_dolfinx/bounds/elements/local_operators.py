"""The bending form a_T and the form b_T on each of a rank's own cells, applied to fields."""

from copy import copy

import numpy as np
from numpy.typing import NDArray

from ...mesh import cells
from ...mesh.plate import Plate
from ...model import planar
from ...model.settings import Settings
from .polynomials import Tabulation, basis, congruence, dyad, gauss


def map_components(matrices: NDArray, field: NDArray) -> NDArray:
    """Apply each cell's or each edge's small matrix to the components of a vector or tensor field.

    The rows of `field` run over the edges, if `matrices` has that axis, then over the components,
    and last over the coefficients or points. `matrices` is (cells, [3 edges,] new components, old
    components), and the result is laid out like `field`, with the new components.
    """
    *outer, after, before = matrices.shape
    count, rows, modes = field.shape
    size = rows // int(np.prod(outer[1:], initial=before))
    mapped = matrices @ field.reshape(*outer, before, size * modes)
    return mapped.reshape(count, rows // before * after, modes)


def gram(left: NDArray, right: NDArray) -> NDArray:
    """Return the (modes, modes) dot products of two fields, summed over this rank's cells."""
    return np.tensordot(left, right, axes=([0, 1], [0, 1]))


class LocalOperators:
    """The operators on polynomials of one degree, for straight cells of one isotropic material.

    Attributes:
        triangles: The vertices, as x + iy.
        jacobians: The matrices of the maps from the reference triangle.
        determinants: Their determinants, without sign: twice the areas.
        lengths: The edges' lengths, (cells, 3).
        metric: Takes a reference gradient to its partner in ∫ ∇w·∇v.
        to_strain: Takes a reference Hessian to the *strain*, the vector whose square is its energy.
        to_slope: Takes a reference gradient to the outward slope ∂ₙ on each edge; (cells, 3, 1, 2).
        to_moment: Takes a reference Hessian to Mₙₙ on each edge; (cells, 3, 1, 3).
    """

    def __init__(self, plate: Plate, settings: Settings, degree: int) -> None:
        self.degree = degree
        self.is_buckling = settings.problem == "buckling"
        self.triangles = triangles = cells.triangles(plate.mesh)
        self.jacobians = planar.as_pairs(triangles[:, 1:] - triangles[:, :1]).mT
        areas, edges = planar.signed_areas(triangles), planar.edge_vectors(triangles)
        self.determinants, self.lengths = 2 * abs(areas), abs(edges)
        normals = planar.as_pairs(-1j * np.sign(areas)[:, None] * edges / self.lengths)
        inverses = np.linalg.inv(self.jacobians)

        # The square root of the material's law M = (1 − ν) H + ν tr(H) I.
        nu = settings.poisson or 0.0
        spherical = np.outer([1, 1, 0], [1, 1, 0]) / 2
        root = np.sqrt(1 - nu) * (np.eye(3) - spherical) + np.sqrt(1 + nu) * spherical
        strains = root @ congruence(inverses.mT)
        self.metric = self.determinants[:, None, None] * inverses @ inverses.mT
        self.to_strain = np.sqrt(self.determinants)[:, None, None] * strains
        self.to_slope = (normals @ inverses.mT)[:, :, None]
        self.to_moment = (dyad(normals, normals) @ root @ strains)[:, :, None]

    def __getitem__(self, part: slice) -> "LocalOperators":
        """Return the operators of a `part` of the cells."""
        chosen = copy(self)
        vars(chosen).update({name: x[part] for name, x in vars(self).items() if np.ndim(x)})
        return chosen

    def strains(self, w: NDArray) -> NDArray:
        """Return the strains of the field `w`; a_T(w, v) is their dot product with those of v.

        The shape is (cells, 3 × coefficients up to degree − 2, modes).
        """
        return map_components(self.to_strain, basis(self.degree).hessians @ w)

    def stiffness(self, w: NDArray) -> NDArray:
        """Return a_T(w, v) for the field `w` and each basis polynomial v, in the shape of `w`."""
        return basis(self.degree).hessians.T @ map_components(self.to_strain.mT, self.strains(w))

    def mass(self, w: NDArray, tests: Tabulation | None = None) -> NDArray:
        """Return b_T(w, v) for each v of `tests`, or else of the basis, as (cells, v, modes).

        b_T is ∫ w v for vibration, and ∫ ∇w·∇v for buckling.
        """
        own = basis(self.degree)
        if self.is_buckling:
            return (tests or own).gradients.T @ map_components(self.metric, own.gradients @ w)
        return self.determinants[:, None, None] * (tests.values.T @ w if tests else w)

    def slopes(self, w: NDArray) -> NDArray:
        """Return the outward slope ∂ₙw of the field `w`, as (cells, 3 × Gauss points, modes)."""
        return map_components(self.to_slope, basis(self.degree).edge_gradients @ w)

    def moments(self, w: NDArray) -> NDArray:
        """Return the normal moment Mₙₙ(w) of the field `w`, as (cells, 3 × Gauss points, modes)."""
        return map_components(self.to_moment, basis(self.degree).edge_hessians @ w)

    def at_points(self, by_edge: NDArray) -> NDArray:
        """Repeat the (cells, 3) values `by_edge` at the Gauss points: (cells, 3 × points, 1)."""
        return by_edge.repeat(self.degree + 3, axis=1)[:, :, None]

    def edge_work(self, moments: NDArray, slopes: NDArray, tests: Tabulation) -> NDArray:
        """Return ∮ `moments` ∂ₙv + `slopes` Mₙₙ(v) around each cell, for each v of `tests`.

        Both are given as (cells, 3 × Gauss points, modes), and the result is (cells, v, modes).
        """
        weights = self.at_points(self.lengths) * np.tile(gauss(self.degree + 3)[1], 3)[:, None]
        work = tests.edge_gradients.T @ map_components(self.to_slope.mT, weights * moments)
        return work + tests.edge_hessians.T @ map_components(self.to_moment.mT, weights * slopes)
