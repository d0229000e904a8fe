"""The paper in UFL: the C⁰ interior penalty form a_h and the terms of its estimator.

The notation is that of Guo and Liang; docs/method.md restates it. The forms belong to no mesh, and
`Discretisation` gives them one.
"""

from typing import Any, NamedTuple

import ufl
from ufl import avg, div, dot, grad, inner, jump
from ufl.core.expr import Expr

from ..model.boundary_conditions import Support
from .form_context import FormContext, FormKey

PARTS = ("residual", "slope_jump", "moment_jump", "shear_jump")  # the paper's four terms


class CellIntegrals(NamedTuple):
    """The components of the estimator's DG0 vector: as test functions, or as arrays by cell.

    Attributes:
        residual: h_T⁴ ‖λu − Δ²u‖² on the cell.
        slope_jump, moment_jump, shear_jump: The weighted squares of ⟦∂ₙu⟧, ⟦Mₙₙ⟧ and the jump of
            the shear force, over the cell's interior edges. An edge counts in full for both cells.
        boundary_slope, boundary_moment, boundary_shear: The same three on its boundary edges,
            wherever the boundary condition asks that they vanish.
        participation: b(u, 1), from which the effective masses follow.
        energy: The cell's part of the energy, on curved meshes. It scales their geometry error.
    """

    residual: Any
    slope_jump: Any
    moment_jump: Any
    shear_jump: Any
    boundary_slope: Any
    boundary_moment: Any
    boundary_shear: Any
    participation: Any
    energy: Any


class PaperForms(FormContext):
    """The forms of a homogeneous isotropic plate with clamped, simply supported and free edges.

    Numbers enter as constants, so one compilation serves every plate with the same `key`.

    Attributes:
        u: The function that the estimator and the action of a_h are evaluated for.
        lambda_u: λu, the source of the eigenproblem.
        nu: Poisson's ratio.
        sigma, auto_penalty: The penalty is `sigma` / h_e, plus `auto_penalty` times the rule of
            Bringmann, Carstensen and Streitberger (doi:10.1515/jnma-2023-0028).
    """

    def __init__(self, key: FormKey) -> None:
        super().__init__(key)
        self.u, self.lambda_u = ufl.Coefficient(self.space), ufl.Coefficient(self.space)
        self.z = CellIntegrals(*ufl.TestFunction(self.dg0_space(len(CellIntegrals._fields))))
        self.nu, self.sigma, self.auto_penalty = (ufl.Constant(self.domain) for _ in range(3))

        # With the usual `auto_penalty` of 2, the rule is ¾k(k−1) h_e (1/|T⁺| + 1/|T⁻|) on interior
        # edges, and 3k(k−1) h_e/|T| on clamped ones. `by_rule` is the factor that both share.
        k = self.degree
        self.by_rule = self.auto_penalty * 3 * k * (k - 1) * self.h_e / self.area
        self.interior_penalty = avg(self.sigma / self.h_e + self.by_rule / 4)
        self.boundary_penalty = self.sigma / self.h_e + self.by_rule / 2
        self.ds_clamped = self.ds_of(Support.CLAMPED)

    def moment(self, w: Expr) -> Expr:
        """Return the moment tensor M(w) = (1−ν) D²w + ν Δw I."""
        return (1 - self.nu) * grad(grad(w)) + self.nu * div(grad(w)) * ufl.Identity(2)

    def normal_moment(self, w: Expr) -> Expr:
        """Return Mₙₙ(w), the bending moment across an edge."""
        return dot(self.moment(w) * self.n, self.n)

    def a_h(self, w: Expr, v: Expr) -> ufl.Form:
        """Return Σ ∫ M(w):D²v − Σ ∫ ({Mₙₙw}⟦∂ₙv⟧ + {Mₙₙv}⟦∂ₙw⟧) + Σ ∫ (σ/h_e)⟦∂ₙw⟧⟦∂ₙv⟧.

        On clamped edges the same terms impose ∂ₙw = 0 weakly, which is Nitsche's method. The
        boundary condition w = 0 is imposed on the dofs.
        """
        n, m_nn = self.n, self.normal_moment
        return (
            inner(self.moment(w), grad(grad(v))) * self.dx
            - avg(m_nn(w)) * jump(grad(v), n) * self.dS
            - avg(m_nn(v)) * jump(grad(w), n) * self.dS
            + self.interior_penalty * jump(grad(w), n) * jump(grad(v), n) * self.dS
            - m_nn(w) * dot(grad(v), n) * self.ds_clamped
            - m_nn(v) * dot(grad(w), n) * self.ds_clamped
            + self.boundary_penalty * dot(grad(w), n) * dot(grad(v), n) * self.ds_clamped
        )

    def b_density(self, w: Expr, v: Expr) -> Expr:
        """Return the integrand of b(w, v): w v for vibration, and ∇w·∇v for buckling."""
        return inner(grad(w), grad(v)) if self.is_buckling else w * v

    def estimator(self) -> ufl.Form:
        """Return the squared terms of η²(T) for `u` and `lambda_u`, as `CellIntegrals`."""
        u, z, n, h_e = self.u, self.z, self.n, self.h_e
        source, shear = self.lambda_u, grad(div(grad(u)))
        if self.is_buckling:
            source, shear = -div(grad(self.lambda_u)), shear + grad(self.lambda_u)
        m_nn = self.normal_moment(u)
        kirchhoff_shear = dot(shear, n) + (1 - self.nu) * self.twist_derivative(grad(grad(u)))

        # A single quadrature rule for each measure lets the terms share their derivatives.
        dx = self.dx(degree=2 * self.degree)
        dS = self.dS(degree=2 * self.degree - 2)
        ds_free = self.ds_of(Support.FREE)(degree=2 * self.degree - 2)
        return (
            self.h_T**4 * (source - div(grad(div(grad(u))))) ** 2 * z.residual * dx
            + self.interior_penalty * jump(grad(u), n) ** 2 * (2 * avg(z.slope_jump)) * dS
            + avg(h_e) * jump(m_nn) ** 2 * (2 * avg(z.moment_jump)) * dS
            + avg(h_e) ** 3 * jump(shear, n) ** 2 * (2 * avg(z.shear_jump)) * dS
            + self.boundary_penalty * dot(grad(u), n) ** 2 * z.boundary_slope * self.ds_clamped
            + h_e * m_nn**2 * z.boundary_moment * self.ds_of(Support.SIMPLY_SUPPORTED)
            + h_e * m_nn**2 * z.boundary_moment * ds_free
            + h_e**3 * kirchhoff_shear**2 * z.boundary_shear * ds_free
        )

    def by_products(self) -> ufl.Form:
        """Return the `participation` and the `energy`, which share the estimator's assembly."""
        u, z = self.u, self.z
        participation = 0 if self.is_buckling else self.b_density(u, 1)
        energy = 0
        if self.key.is_curved:
            energy = inner(self.moment(u), grad(grad(u))) + abs(self.b_density(u, self.lambda_u))
        dx = self.dx(degree=2 * self.degree)
        return (participation * z.participation + energy * z.energy) * dx

    def forms_to_compile(self) -> dict[str, ufl.Form]:
        """Return the two matrices in Bernstein's basis, a_h(u, ·), and the estimator."""
        bernstein = ufl.FunctionSpace(self.domain, self.bernstein_element)
        w, v = ufl.TrialFunction(bernstein), ufl.TestFunction(bernstein)
        return {
            "stiffness": self.a_h(w, v),
            "mass": self.b_density(w, v) * self.dx,
            "stiffness_action": self.a_h(self.u, ufl.TestFunction(self.space)),
            "estimator": self.estimator() + self.by_products(),
        }
