"""The forms on a rank's own cells. A field is an array (cells, coefficients, modes)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..mesh import cells
from ..mesh.plate import Plate
from ..model import planar
from ..model.settings import Settings
from .polynomials import Tests, basis, congruence, dyad, gauss


def mix(matrices: NDArray, field: NDArray) -> NDArray:
    """Apply each cell's or edge's small matrix to the components of a field."""
    *outer, after, before = matrices.shape
    count, rows, modes = field.shape
    size = rows // int(np.prod(outer[1:], initial=before))
    mixed = matrices @ field.reshape(*outer, before, size * modes)
    return mixed.reshape(count, rows // before * after, modes)


def products(left: NDArray, right: NDArray) -> NDArray:
    """(modes, modes): the sums over this rank's cells and coefficients."""
    return np.tensordot(left, right, axes=([0, 1], [0, 1]))


@dataclass(frozen=True)
class Sheet:
    """Polynomials of one degree on straight cells of one isotropic material.

    Attributes:
        triangles: The vertices, as x + iy.
        jacobians: Of the maps from the reference triangle.
        sizes: Their determinants, without sign.
        lengths: (cells, 3) of the edges.
        normals: (cells, 3) outward, as x + iy.
        metric: Takes a reference gradient to its partner in ∫ ∇w·∇v.
        straining: Takes a reference Hessian to the vector whose square is its energy.
        sloping: (cells, 3, 1, 2) takes a reference gradient to ∂ₙ on each edge.
        bending: (cells, 3, 1, 3) takes a reference Hessian to Mₙₙ on each edge.
    """

    degree: int
    is_buckling: bool
    triangles: NDArray
    jacobians: NDArray
    sizes: NDArray
    lengths: NDArray
    normals: NDArray
    metric: NDArray
    straining: NDArray
    sloping: NDArray
    bending: NDArray

    @classmethod
    def of(cls, plate: Plate, settings: Settings, degree: int) -> "Sheet":
        triangles, nu = cells.triangles(plate.mesh), settings.poisson or 0.0
        jacobians = planar.as_pairs(triangles[:, 1:] - triangles[:, :1]).mT
        signed, edges = 2 * planar.signed_areas(triangles), planar.edge_vectors(triangles)
        normals = -1j * np.sign(signed)[:, None] * edges / abs(edges)
        inverses, sizes, n = np.linalg.inv(jacobians), abs(signed), planar.as_pairs(normals)
        mean = np.outer([1, 1, 0], [1, 1, 0]) / 2
        root = np.sqrt(1 - nu) * (np.eye(3) - mean) + np.sqrt(1 + nu) * mean  # of the material
        strains = root @ congruence(inverses.mT)
        return cls(
            degree=degree,
            is_buckling=settings.problem == "buckling",
            triangles=triangles,
            jacobians=jacobians,
            sizes=sizes,
            lengths=abs(edges),
            normals=normals,
            metric=sizes[:, None, None] * inverses @ inverses.mT,
            straining=np.sqrt(sizes)[:, None, None] * strains,
            sloping=(n @ inverses.mT)[:, :, None],
            bending=(dyad(n, n) @ root @ strains)[:, :, None],
        )

    def __getitem__(self, part: slice) -> "Sheet":
        return replace(self, **{name: x[part] for name, x in vars(self).items() if np.ndim(x)})

    def strains(self, w: NDArray) -> NDArray:
        """a_T(w, v) is the product of their strains."""
        return mix(self.straining, basis(self.degree).hessians @ w)

    def stiffness(self, w: NDArray) -> NDArray:
        """a_T(w, ·)"""
        return basis(self.degree).hessians.T @ mix(self.straining.mT, self.strains(w))

    def mass(self, w: NDArray, tests: Tests | None = None) -> NDArray:
        """b_T(w, ·)"""
        own = basis(self.degree)
        if self.is_buckling:
            return (tests or own).gradients.T @ mix(self.metric, own.gradients @ w)
        return self.sizes[:, None, None] * (tests.values.T @ w if tests else w)

    def slopes(self, w: NDArray) -> NDArray:
        """∂ₙw, by edge and point."""
        return mix(self.sloping, basis(self.degree).edge_gradients @ w)

    def moments(self, w: NDArray) -> NDArray:
        """Mₙₙw, by edge and point."""
        return mix(self.bending, basis(self.degree).edge_hessians @ w)

    def at_points(self, of_edges: NDArray) -> NDArray:
        """A number for each edge, as a factor on slopes or moments."""
        return of_edges.repeat(self.degree + 3, axis=1)[:, :, None]

    def edge_work(self, moments: NDArray, slopes: NDArray, tests: Tests) -> NDArray:
        """∫ moments ∂ₙv + slopes Mₙₙv, around each cell."""
        weights = self.at_points(self.lengths) * np.tile(gauss(self.degree + 3)[1], 3)[:, None]
        turning = tests.edge_gradients.T @ mix(self.sloping.mT, weights * moments)
        return turning + tests.edge_hessians.T @ mix(self.bending.mT, weights * slopes)
