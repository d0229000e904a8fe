"""What all forms are written in: a space, measures and mesh sizes, on straight or curved cells."""

from dataclasses import dataclass
from functools import reduce

import basix.ufl
import ufl
from ufl import dot, grad
from ufl.core.expr import Expr

from ..mesh.compat import triangle_domain
from ..model.boundary_conditions import Support


@dataclass(frozen=True)
class FormKey:
    """All that compiled forms depend on, besides the class that writes them.

    Attributes:
        degree: Of the Lagrange space, and of the geometry if it is curved.
        problem: "vibration" or "buckling".
        is_curved: Whether the cells are isoparametric.
        is_loaded: Whether the plate has an in-plane load.
    """

    degree: int
    problem: str = "vibration"
    is_curved: bool = False
    is_loaded: bool = False


class FormContext:
    """The base of each set of forms, on an abstract UFL mesh.

    A coefficient or a constant must be an attribute, by whose name the cache of forms finds it.

    Attributes:
        element, space: The Lagrange element, and its UFL space.
        bernstein_element: The same space in Bernstein's basis, in which matrices are assembled.
        n, dx, dS, ds: The facet normal, and the measures of cells, interior and boundary edges.
        h_T, h_e, area: A cell's diameter, an edge's length, and a cell's area.
    """

    def __init__(self, key: FormKey) -> None:
        self.key, self.degree = key, key.degree
        self.is_buckling = key.problem == "buckling"
        self.domain = domain = triangle_domain(key.degree if key.is_curved else 1)
        self.element = basix.ufl.element("Lagrange", "triangle", key.degree)
        bernstein = basix.LagrangeVariant.bernstein
        self.bernstein_element = basix.ufl.element("Lagrange", "triangle", key.degree, bernstein)
        self.space, self.n = ufl.FunctionSpace(domain, self.element), ufl.FacetNormal(domain)
        self.dx, self.dS, self.ds = ufl.dx(domain), ufl.dS(domain), ufl.ds(domain)
        if not key.is_curved:
            self.h_T, self.h_e = ufl.CellDiameter(domain), ufl.FacetArea(domain)
            self.area = ufl.CellVolume(domain)
            return
        # UFL has no sizes of curved cells. These vary inside one, and agree on a straight one.
        first, second = (ufl.Jacobian(domain)[:, i] for i in (0, 1))
        sides = (dot(side, side) for side in (first, second, first - second))
        self.h_T = ufl.sqrt(reduce(ufl.max_value, sides))
        self.h_e = ufl.classes.FacetJacobianDeterminant(domain)
        self.area = abs(ufl.JacobianDeterminant(domain)) / 2
        self.dx, self.dS, self.ds = self.measures(2 * key.degree)

    def forms_to_compile(self) -> dict[str, ufl.Form]:
        """Return the forms that the solver assembles, by name."""
        raise NotImplementedError

    def measures(self, degree: int) -> tuple[ufl.Measure, ufl.Measure, ufl.Measure]:
        """Return `dx`, `dS` and `ds` with quadrature rules of this `degree`."""
        return self.dx(degree=degree), self.dS(degree=degree), self.ds(degree=degree)

    def ds_of(self, support: Support) -> ufl.Measure:
        """Return the measure of the boundary edges that have this `support`."""
        return self.ds(int(support), metadata=self.ds.metadata())

    def dg0_space(self, *shape: int) -> ufl.FunctionSpace:
        """Return the space of one tensor of this `shape` on each cell."""
        return ufl.FunctionSpace(self.domain, basix.ufl.element("DG", "triangle", 0, shape=shape))

    def on_this_edge(self, values: Expr) -> Expr:
        """Return, of a cell's three `values`, the one for the edge that is being integrated."""
        side = ufl.classes.ReferenceNormal(self.domain)[0]
        return ufl.conditional(
            side > 0.5, values[0], ufl.conditional(side < -0.5, values[1], values[2])
        )

    def twist_derivative(self, moment: Expr) -> Expr:
        """Return ∂ₛMₙₜ of a `moment` tensor: what Kirchhoff's effective shear adds to Qₙ.

        On a curved edge n and t turn too, which adds κ (Mₜₜ − Mₙₙ).
        """
        t = ufl.perp(self.n)
        return dot(grad(dot(moment * self.n, t)), t)
