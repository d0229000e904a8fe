"""What bending and plane stress share in UFL: Hooke's law, and the membrane forces N."""

import basix.ufl
import ufl
from ufl import grad
from ufl.core.expr import Expr

from .form_context import FormContext, FormKey


def _symmetric_tensor(components: Expr) -> Expr:
    xx, yy, xy = components
    return ufl.as_matrix([[xx, xy], [xy, yy]])


def hooke(stiffness: Expr, strain: Expr) -> Expr:
    """Return the stress tensor for the symmetric part of the tensor `strain`.

    `stiffness` is 3 × 3, in Voigt's notation: it acts on (xx, yy, 2xy).
    """
    xx, yy, xy = strain[0, 0], strain[1, 1], strain[0, 1] + strain[1, 0]
    return _symmetric_tensor(
        [stiffness[i, 0] * xx + stiffness[i, 1] * yy + stiffness[i, 2] * xy for i in range(3)]
    )


class MembraneContext(FormContext):
    """Adds the membrane forces N = A (ε∞ + ε(d)) to a context.

    ε∞ is the linear strain that the load would cause in a homogeneous plate without holes. It is
    a strain, and not a force, that is taken over into the regions, since only that is compatible.

    Attributes:
        origin, far_force_terms: On each cell, A ε∞ is `far_force_terms` times (1, x, y), measured
            from `origin`.
        displacement: d, the in-plane displacement that corrects ε∞; in `displacement_space`.
        extensional: A, the extensional stiffness of each cell.
        forces: N.
    """

    def __init__(self, key: FormKey) -> None:
        super().__init__(key)
        vectors = basix.ufl.element("Lagrange", "triangle", key.degree, shape=(2,))
        self.displacement_space = ufl.FunctionSpace(self.domain, vectors)
        self.displacement = ufl.Coefficient(self.displacement_space)
        self.extensional = ufl.Coefficient(self.dg0_space(3, 3))
        self.origin = ufl.Constant(self.domain, (2,))
        self.far_force_terms = ufl.Coefficient(self.dg0_space(3, 3))
        far_forces = self.linear_forces(self.far_force_terms)
        self.forces = far_forces + hooke(self.extensional, grad(self.displacement))

    def linear_forces(self, terms: Expr) -> Expr:
        """Return the tensor whose (xx, yy, xy) are the 3 × 3 `terms` times (1, x, y)."""
        x, y = ufl.SpatialCoordinate(self.domain) - self.origin
        return _symmetric_tensor(terms * ufl.as_vector([1, x, y]))
