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
    """Adds the membrane forces N = N∞ + A ε(d) to a context.

    Attributes:
        far_forces: N∞, the linear field that the load would cause without holes and regions.
        origin, far_force_terms: N∞ is `far_force_terms` times (1, x, y), measured from `origin`.
        displacement: d, the in-plane displacement that corrects N∞; in `displacement_space`.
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
        self.far_force_terms = ufl.Constant(self.domain, (3, 3))
        x, y = ufl.SpatialCoordinate(self.domain) - self.origin
        self.far_forces = _symmetric_tensor(self.far_force_terms * ufl.as_vector([1, x, y]))
        self.forces = self.far_forces + hooke(self.extensional, grad(self.displacement))
