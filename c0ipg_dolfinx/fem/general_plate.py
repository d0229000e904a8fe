"""The paper's form and estimator for a general plate: heterogeneous, anisotropic and loaded.

Any edge, interior ones too, may have a boundary condition or a Robin term. Edges differ by their
coefficients, not by their measures, which keeps the kernels few. docs/method.md states the terms.
"""

import ufl
from ufl import div, dot, grad, inner, jump
from ufl.core.expr import Expr

from .c0ipg import PaperForms
from .form_context import FormKey
from .plane_stress import MembraneContext, hooke


def _sum_of_sides(expression: Expr) -> Expr:
    return expression("+") + expression("-")


class GeneralForms(PaperForms, MembraneContext):
    """The forms with data on each cell and each edge. All are scaled as in `ScaledData`.

    Attributes:
        bending: C, each cell's 3 × 3 bending stiffness.
        cell_data: Each cell's `mass` per area, `foundation` modulus, and `min_stiffness`, which is
            C in its weakest direction.
        edge_data: For each of a cell's edges: `fixes_slope` and `fixes_deflection`, which are 1 or
            0; and the coefficients `c1` and `c0` of the Robin terms c₁ ∂ₙw ∂ₙv + c₀ w v.
        c: Cₙₙₙₙ, the bending stiffness across an edge.
    """

    def __init__(self, key: FormKey) -> None:
        super().__init__(key)
        self.bending = ufl.Coefficient(self.dg0_space(3, 3))
        self.cell_data = ufl.Coefficient(self.dg0_space(3))
        self.mass, self.foundation, self.min_stiffness = self.cell_data
        self.edge_data = ufl.Coefficient(self.dg0_space(4, 3))
        self.fixes_slope, self.fixes_deflection, self.c1, self.c0 = (
            self.on_this_edge(self.edge_data[i, :]) for i in range(4)
        )

        self.c = c = dot(hooke(self.bending, ufl.outer(self.n, self.n)) * self.n, self.n)
        self.boundary_penalty = c * self.boundary_penalty
        # Weighted interior penalty: ω± = C∓/(C⁺ + C⁻), so that no contrast upsets the penalty.
        self.weights = plus, minus = c("-") / _sum_of_sides(c), c("+") / _sum_of_sides(c)
        by_rule = plus**2 * (c * self.by_rule)("+") + minus**2 * (c * self.by_rule)("-")
        self.interior_penalty = self.weighted_avg(c * self.sigma / self.h_e) + by_rule / 2
        if not key.is_loaded:  # buckling is then under an equal pressure from all sides
            self.forces = (-1 if self.is_buckling else 0) * ufl.Identity(2)

    def weighted_avg(self, expression: Expr) -> Expr:
        """Return the average of `expression` over an interior edge, leaning to the softer side."""
        return self.weights[0] * expression("+") + self.weights[1] * expression("-")

    def moment(self, w: Expr) -> Expr:
        """Return the moment tensor M(w) = C D²w."""
        return hooke(self.bending, grad(grad(w)))

    def slope(self, w: Expr) -> Expr:
        """Return ∂ₙw. Its sum over both sides of an edge is the jump ⟦∂ₙw⟧."""
        return dot(grad(w), self.n)

    def weighted_slope(self, w: Expr) -> Expr:
        """Return one value of ∂ₙw on an interior edge, along n⁺ and leaning to the stiffer side."""
        return self.weights[1] * self.slope(w)("+") - self.weights[0] * self.slope(w)("-")

    def _interior_penalty_terms(self, w: Expr, v: Expr) -> Expr:
        m_nn = self.normal_moment
        jump_w, jump_v = _sum_of_sides(self.slope(w)), _sum_of_sides(self.slope(v))
        flux = self.weighted_avg(m_nn(w)) * jump_v + self.weighted_avg(m_nn(v)) * jump_w
        return self.interior_penalty * jump_w * jump_v - flux

    def _nitsche_terms(self, w: Expr, v: Expr) -> Expr:
        """Return the terms that impose ∂ₙw = 0 on one side of an edge, by Nitsche's method."""
        m_nn, slope = self.normal_moment, self.slope
        return self.boundary_penalty * slope(w) * slope(v) - m_nn(w) * slope(v) - m_nn(v) * slope(w)

    def a_h(self, w: Expr, v: Expr) -> ufl.Form:
        """Return the paper's a_h, with the foundation, the Robin terms and any preload added."""
        fixed, c1, c0 = self.fixes_slope, self.c1, self.c0
        in_cells = inner(self.moment(w), grad(grad(v))) + self.foundation * w * v
        if not self.is_buckling:
            in_cells += dot(self.forces * grad(w), grad(v))
        interior = (1 - fixed("+")) * self._interior_penalty_terms(w, v)
        interior += _sum_of_sides(fixed * self._nitsche_terms(w, v))
        interior += c1("+") * self.weighted_slope(w) * self.weighted_slope(v) + (c0 * w * v)("+")
        boundary = (
            fixed * self._nitsche_terms(w, v) + c1 * self.slope(w) * self.slope(v) + c0 * w * v
        )
        return in_cells * self.dx + interior * self.dS + boundary * self.ds

    def b_density(self, w: Expr, v: Expr) -> Expr:
        """Return the integrand of b(w, v): ρt w v for vibration, and −N ∇w·∇v for buckling.

        `Discretisation` adds the point masses.
        """
        return -dot(self.forces * grad(w), grad(v)) if self.is_buckling else self.mass * w * v

    def estimator(self) -> ufl.Form:
        """Return the squared terms of η²(T), as `CellIntegrals`.

        Residuals are scaled by the inverse local stiffness, so each term is an energy.
        """
        u, z, h, c, c1, c0 = self.u, self.z, self.h_e, self.c, self.c1, self.c0
        fixed, may_deflect, both = self.fixes_slope, 1 - self.fixes_deflection, _sum_of_sides
        moment, m_nn = self.moment(u), self.normal_moment(u)
        shear_force = div(moment) - self.forces * grad(self.lambda_u if self.is_buckling else u)
        inertia = 0 if self.is_buckling else self.mass * self.lambda_u
        residual = div(shear_force) + self.foundation * u - inertia
        # Kirchhoff's effective shear Vₙ = Qₙ + ∂ₛMₙₜ is continuous even where C jumps.
        shear = dot(shear_force, self.n) + self.twist_derivative(moment)

        slope = fixed * self.boundary_penalty * self.slope(u) ** 2
        slope_jump = (1 - fixed("+")) * self.interior_penalty * both(self.slope(u)) ** 2
        moment_jump = jump(m_nn) + c1("+") * self.weighted_slope(u)
        shear_jump = both(shear) - (c0 * u)("+")
        interior = (
            (slope_jump + both(slope)) * both(z.slope_jump)
            + (1 - fixed("+"))
            * (moment_jump**2 / (both(c / h) / 2 + c1("+")))
            * both(z.moment_jump)
            + may_deflect("+")
            * (shear_jump**2 / (both(c / h**3) / 2 + c0("+")))
            * both(z.shear_jump)
        )
        boundary = (
            slope * z.boundary_slope
            + (1 - fixed) * ((m_nn + c1 * self.slope(u)) ** 2 / (c / h + c1)) * z.boundary_moment
            + may_deflect * ((shear - c0 * u) ** 2 / (c / h**3 + c0)) * z.boundary_shear
        )
        dx, dS, ds = self.measures(2 * self.degree)
        in_cells = self.h_T**4 / self.min_stiffness * residual**2 * z.residual
        return in_cells * dx + interior * dS + boundary * ds
