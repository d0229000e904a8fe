"""Finds the singular exponent of a vertex with sectors of any stiffness and rays of any support.

Near such a vertex a mode holds terms r^(1+z) F(θ) (M. L. Williams, 1951). The exponent α is the
least Re z > 0 whose term is no polynomial. The squared error on a cell of size h there falls like
h^(2α).

The state y = (∇u, ψ) has potentials ψ of the moments: along a ray t, the bending moment is ∂ₜψₜ and
the Kirchhoff shear is −∂ₜ²ψₙ. In one material ∂y/∂x₂ = N ∂y/∂x₁ (A. N. Stroh's form), so
y = r^z (cos θ + N sin θ)^z y₀, and a sector multiplies y by exp(zΛ). Gauss collocation of y′ = zΛy
makes a linear eigenproblem of that, which needs no first guess and misses no root.
"""

from functools import cache
from math import exp, lgamma, log

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE

SMOOTH = 8.0  # the α that stands for no singularity: no degree in use can tell a larger one from it
_INTEGER_TOL = 2e-5  # a root this near a whole number gives a polynomial, which is no singularity
# Perturbing N moves such a root by about as much. A root that brings a logarithm is defective, so
# it moves by the square root, and shows. The perturbation also parts the double eigenvalues of N.
_PERTURBATION = 3e-8 * np.sin(np.arange(1, 17) ** 2).reshape(4, 4)
_STAGES = (7, 12, 20, 42)  # Gauss points, tried in turn; the last reaches SMOOTH around a full turn
_ACCEPT_TOL = 1e-7  # of the collocation's error at the root that is returned
_DETECT_TOL = 1e-2  # of that error at a root that is considered at all
_MAX_GROWTH = 10  # of log |y| across a sector; round-off invents roots where y grows far more
_MIN_ANGLE = 0.3  # radians; in a thinner wedge rounding moves the trivial root ψ = (−y, x) off 1
_SHIFT = -0.7390851  # for shift-and-invert: any number that is no root
_MAX_ENTRIES = 2_000_000  # of the matrices in one batch


def _stroh(stiffness: NDArray) -> NDArray[np.float64]:
    """Return Stroh's 4 × 4 matrix N for each 3 × 3 `stiffness` of a stack.

    A stiffness acts on (u_xx, u_yy, 2u_xy), and N on (u_x, u_y, ψ₁, ψ₂).
    The potentials are those with Mxx = ∂ψ₂/∂y, Myy = ∂ψ₁/∂x and −2Mxy = ∂ψ₁/∂y + ∂ψ₂/∂x.
    """
    xx, xy, psi1_x, psi2_x = np.broadcast_to(np.eye(4)[:, None], (4, len(stiffness), 4))
    by_xx, by_yy, by_xy = stiffness[:, 1].T[..., None]
    yy = (psi1_x - by_xx * xx - 2 * by_xy * xy) / by_yy
    moments = stiffness @ np.stack([xx, yy, 2 * xy], axis=1)
    return np.stack([xy, yy, -2 * moments[:, 2] - psi2_x, moments[:, 0]], axis=1)


def _generators(rays: NDArray, materials: NDArray, stiffness: NDArray) -> tuple[NDArray, NDArray]:
    """Return the (vertices, sectors, 4, 4) matrices Λ, and each vertex's largest spectral radius.

    The arguments are as for `williams_exponents`.
    """
    slopes, vectors = (x[materials] for x in np.linalg.eig(_stroh(stiffness) + _PERTURBATION))
    i = 1j * np.sign(slopes.imag)

    def logarithm(angle: NDArray) -> NDArray:  # of cos θ + p sin θ, continuous in θ
        return i * angle + np.log(1 + (1 + i * slopes) / (1 - i * slopes) * np.exp(-2 * i * angle))

    steps = logarithm(rays[:, 1:, None]) - logarithm(rays[:, :-1, None])
    matrices = vectors * steps[..., None, :] @ np.linalg.inv(vectors)
    return matrices.real, abs(steps).max(axis=(1, 2))


def _conditions(rays: NDArray, supports: NDArray, scales: NDArray) -> tuple[NDArray, NDArray]:
    """Return the four boundary or interface conditions on each sector's first ray.

    They are two (vertices, sectors, 4, 4) arrays, in `before @ y⁻ + after @ y⁺ = 0` for the states
    on the ray's two faces. The two boundary edges count as the faces of ray 0. Each sector's ψ is
    divided by its entry of `scales`. `rays` and `supports` are as for `williams_exponents`.
    """
    along = np.stack([np.cos(rays), np.sin(rays)], axis=-1)
    frames = np.stack([along, along[..., ::-1] * [-1, 1]], axis=-2)
    # The deflection pairs with the shear, and the slope with the moment.
    motions = np.concatenate([frames, 0 * frames], axis=-1)
    forces = np.concatenate([0 * frames, frames[..., ::-1, :]], axis=-1)
    is_held = np.stack([np.isin(supports, x) for x in (HOLD_DEFLECTION, HOLD_SLOPE)], axis=-1)
    # A face on its own has either no motion or no force. Joined faces have both continuous.
    one_sided = np.where(is_held[..., None], motions, forces)

    count = scales.shape[1]
    is_outer = supports[:, -1:] > 0
    is_parted = (is_held[:, :-1] | (is_outer & (np.arange(count) == 0))[..., None])[..., None]
    earlier, later = one_sided[:, :-1].copy(), one_sided[:, :-1]
    earlier[:, 0] = np.where(is_outer[..., None], one_sided[:, -1], one_sided[:, 0])
    weight = (scales / (scales + np.roll(scales, 1, axis=1)))[..., None, None]
    motions, forces = motions[:, :-1], forces[:, :-1]
    before = np.where(is_parted, earlier, motions), np.where(is_parted, 0, (1 - weight) * forces)
    after = np.where(is_parted, 0, -motions), np.where(is_parted, later, -weight * forces)
    return np.concatenate(before, axis=-2), np.concatenate(after, axis=-2)


@cache
def _collocation(stages: int) -> NDArray[np.float64]:
    """Return the Butcher tableau of Gauss collocation with so many `stages`.

    It maps values at the Gauss points of [0, 1] to integrals from 0: to each point, then to 1.
    """
    nodes = legendre.leggauss(stages)[0]
    integrals = legendre.legval(np.r_[nodes, 1], legendre.legint(np.eye(stages), lbnd=-1)).T / 2
    return integrals @ np.linalg.inv(legendre.legvander(nodes, stages - 1))


def _pade_radius(stages: int, error: float) -> float:
    """Return the |x| up to which the collocation, a Padé approximant, has exp(x) to `error`."""
    constant = 2 * lgamma(stages + 1) - lgamma(2 * stages + 1) - lgamma(2 * stages + 2)
    return exp((log(error) - constant) / (2 * stages + 1))


def _roots(generators: NDArray, before: NDArray, after: NDArray, stages: int) -> NDArray:
    """Return, for each vertex, all eigenvalues z of its collocation equations (P − zQ) y = 0.

    The unknowns of sector i are y at each of the `stages`, and then y on ray i. `generators` are
    the sectors' Λ, and `before` and `after` the conditions on the rays. Q is singular, so this uses
    shift-and-invert; infinite eigenvalues come out as huge ones.
    """
    count, sectors = generators.shape[:2]
    weights, size = _collocation(stages), sectors * (stages + 1) * 4
    p, q = np.zeros((2, count, sectors, stages + 1, 4, sectors, stages + 1, 4))
    for i in range(sectors):
        p[:, i, :-1, :, i, -1] = -np.eye(4)
        p[:, i, :-1, :, i, :-1] = np.eye(4 * stages).reshape(stages, 4, stages, 4)
        q[:, i, :-1, :, i, :-1] = weights[:-1, None, :, None] * generators[:, i, None, :, None]
        p[:, i, -1, :, i, -1] += after[:, i]
        p[:, i, -1, :, i - 1, -1] += before[:, i]
        crossing = before[:, i] @ generators[:, i - 1]
        q[:, i, -1, :, i - 1, :-1] = -weights[-1, :, None] * crossing[:, :, None]
    p, q = p.reshape(count, size, size), q.reshape(count, size, size)
    at_stages = np.arange(size) // 4 % (stages + 1) < stages
    inverses = np.linalg.eigvals(np.linalg.solve(p - _SHIFT * q, q[..., at_stages])[:, at_stages])
    return _SHIFT + 1 / np.where(inverses == 0, 1e-30, inverses)


def williams_exponents(
    rays: NDArray, supports: NDArray, materials: NDArray, stiffness: NDArray, max_exponents: NDArray
) -> NDArray:
    """Return α for vertices with equally many sectors. Sector i lies between rays i and i + 1.

    A vertex is solved again with more stages until the collocation is accurate at its least root.

    Args:
        rays: A row of rising angles for each vertex, in radians; at an inner vertex the last is the
            first plus 2π.
        supports: The `Support` of each ray; the last is 0 at an inner vertex.
        materials: Each sector's index in `stiffness`.
        stiffness: A stack of 3 × 3 matrices.
        max_exponents: For each vertex, what is returned if α is greater.
    """
    scales = np.cbrt(np.linalg.det(stiffness / stiffness.max())) * stiffness.max()
    generators, sizes = _generators(rays, materials, stiffness / scales[:, None, None])
    before, after = _conditions(rays, supports, scales[materials])
    angles = np.ptp(rays, axis=1)
    alpha, is_pending = max_exponents.astype(float), np.ones(len(max_exponents), bool)
    for stages in _STAGES:
        waiting = np.flatnonzero(is_pending)
        at_once = max(1, _MAX_ENTRIES // (4 * stages * generators.shape[1]) ** 2)
        for start in range(0, len(waiting), at_once):
            chosen = waiting[start : start + at_once]
            z = _roots(generators[chosen], before[chosen], after[chosen], stages)
            size, bound = sizes[chosen, None], max_exponents[chosen, None]
            is_valid = abs(z) * size < _pade_radius(stages, _DETECT_TOL)
            is_valid &= abs(z.imag) * size < _MAX_GROWTH
            is_valid &= abs(z) * angles[chosen, None] > np.where(z.real > 0.5, _MIN_ANGLE, 0)
            is_singular = (z.real > _INTEGER_TOL) & (abs(z - np.round(z.real)) > _INTEGER_TOL)
            z = np.column_stack([bound, np.where(is_valid & is_singular, z, bound)])
            least = z[np.arange(len(z)), z.real.argmin(axis=1)]
            alpha[chosen] = least.real
            is_pending[chosen] = abs(least) * sizes[chosen] > _pade_radius(stages, _ACCEPT_TOL)
    return alpha
