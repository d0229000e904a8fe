"""Plane stress in UFL: for the membrane forces, and for how their error moves an eigenvalue."""

import ufl
from ufl import avg, div, grad, inner, jump

from .form_context import FormKey
from .plane_stress import MembraneContext, hooke


class MembraneForms(MembraneContext):
    """The plane-stress problem for the `displacement`, with its residual estimator.

    With `u` = 0 the forms find the forces of the load. With a mode for `u` and no load they solve
    the dual problem, since a strain ε changes that mode's eigenvalue by ∫ A ε : ∇u ⊗ ∇u.

    Attributes:
        load_terms: The `linear_forces` whose normal part is the load's traction.
        is_loaded: 1 for each edge of each cell that the load acts on.
        min_stiffness: Each cell's extensional stiffness in its weakest direction.
        regularisation: A tiny multiple of the mass matrix, which removes the rigid-body motions.
    """

    def __init__(self, key: FormKey) -> None:
        super().__init__(key)
        self.u = ufl.Coefficient(self.space)
        self.load_terms = ufl.Constant(self.domain, (3, 3))
        self.is_loaded = ufl.Coefficient(self.dg0_space(3))
        self.min_stiffness = ufl.Coefficient(self.dg0_space())
        self.regularisation = ufl.Constant(self.domain)

    def forms_to_compile(self) -> dict[str, ufl.Form]:
        """Return the stiffness, the residual of the current `displacement`, and its estimator."""
        w, v = ufl.TrialFunction(self.displacement_space), ufl.TestFunction(self.displacement_space)
        z, n, a = ufl.TestFunction(self.dg0_space()), self.n, self.min_stiffness
        dx, dS, ds = self.measures(2 * self.degree)
        stress = self.forces - hooke(self.extensional, ufl.outer(grad(self.u), grad(self.u)))
        traction = self.on_this_edge(self.is_loaded) * self.linear_forces(self.load_terms) * n
        stiffness = inner(hooke(self.extensional, grad(w)), grad(v))
        # The sizes over the degree are those of Melenk and Wohlmuth (doi:10.1023/A:1014268310921).
        h_T, h_e = self.h_T / self.degree, self.h_e / self.degree
        return {
            "stiffness": (stiffness + self.regularisation * a * inner(w, v)) * dx,
            "residual": inner(traction, v) * ds - inner(stress, grad(v)) * dx,
            "estimator": h_T**2 / a * div(stress) ** 2 * z * dx
            + avg(h_e) / avg(a) * jump(stress, n) ** 2 * avg(z) * dS
            + h_e / a * (stress * n - traction) ** 2 * z * ds,
        }
