"""How singular a mode can be where sectors of any stiffness and rays of any support meet.

Near such a vertex a mode holds terms r^(1+z) F(θ) (M. L. Williams, 1951). The exponent α is the
least Re z > 0 whose term is no polynomial. The squared error on a cell of size h there falls like
h^(2α).

The state y = (∇u, ψ) has potentials ψ of the moments: along a ray t, the bending moment is ∂ₜψₜ and
the Kirchhoff shear is −∂ₜ²ψₙ. In one material ∂y/∂x₂ = N ∂y/∂x₁ (A. N. Stroh's form), so
y = r^z (cos θ + N sin θ)^z y₀, and a sector multiplies y by exp(zΛ). Gauss collocation of y′ = zΛy
makes a linear eigenproblem of that, which needs no first guess and misses no root.
"""

from dataclasses import dataclass
from functools import cache
from math import exp, lgamma, log

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE

SMOOTH = 8.0  # no degree in use can tell a larger exponent from this one
WHOLE = 2e-5  # a root this near a whole number gives a polynomial, which is no singularity
# A nudge to N moves such a root by about as much. A root that brings a logarithm is defective, so
# it moves by the square root, and shows. The nudge also parts the double eigenvalues of N.
NUDGE = 3e-8 * np.sin(np.arange(1, 17) ** 2).reshape(4, 4)
STAGES = (7, 12, 20, 42)  # tried in turn; the last reaches SMOOTH around a full turn
EXACT, ROUGH = 1e-7, 1e-2  # errors of the collocation, at a root that is taken or only noticed
MAX_GROWTH = 10  # of log |y| across a sector; round-off invents roots where y grows far more
THIN = 0.3  # radians; in a thinner wedge rounding moves the idle root ψ = (−y, x) away from 1
SHIFT = -0.7390851  # any number that is no root
BATCH = 2_000_000  # matrix entries


@dataclass(frozen=True)
class Fans:
    """Vertices with equally many sectors, a row each. Sector i lies between rays i and i + 1.

    Attributes:
        rays: Rising directions; around an inner vertex the last is the first plus 2π.
        supports: Of each ray; the last is 0 at an inner vertex.
        materials: Of each sector, as an index of the stiffnesses.
    """

    rays: NDArray[np.float64]
    supports: NDArray[np.int64]
    materials: NDArray[np.int64]


def _stroh(stiffness: NDArray) -> NDArray[np.float64]:
    """N for each 3 × 3 stiffness, with Mxx = ∂ψ₂/∂y, Myy = ∂ψ₁/∂x, −2Mxy = ∂ψ₁/∂y + ∂ψ₂/∂x."""
    xx, xy, psi1_x, psi2_x = np.broadcast_to(np.eye(4)[:, None], (4, len(stiffness), 4))
    by_xx, by_yy, by_xy = stiffness[:, 1].T[..., None]
    yy = (psi1_x - by_xx * xx - 2 * by_xy * xy) / by_yy
    moments = stiffness @ np.stack([xx, yy, 2 * xy], axis=1)
    return np.stack([xy, yy, -2 * moments[:, 2] - psi2_x, moments[:, 0]], axis=1)


def _generators(fans: Fans, stiffness: NDArray) -> tuple[NDArray, NDArray]:
    """Λ of each sector; and for each vertex, the largest of their eigenvalues in size."""
    slopes, vectors = (x[fans.materials] for x in np.linalg.eig(_stroh(stiffness) + NUDGE))
    i = 1j * np.sign(slopes.imag)

    def logarithm(angle: NDArray) -> NDArray:  # of cos θ + p sin θ, continuous in θ
        return i * angle + np.log(1 + (1 + i * slopes) / (1 - i * slopes) * np.exp(-2 * i * angle))

    steps = logarithm(fans.rays[:, 1:, None]) - logarithm(fans.rays[:, :-1, None])
    matrices = vectors * steps[..., None, :] @ np.linalg.inv(vectors)
    return matrices.real, abs(steps).max(axis=(1, 2))


def _conditions(fans: Fans, scales: NDArray) -> tuple[NDArray, NDArray]:
    """Four equations on each sector's first ray: the factors of y before it, and of y after it.

    The two boundary edges count as the two faces of ray 0. Each sector's ψ is over its `scales`.
    """
    along = np.stack([np.cos(fans.rays), np.sin(fans.rays)], axis=-1)
    frames = np.stack([along, along[..., ::-1] * [-1, 1]], axis=-2)
    # The deflection pairs with the shear, and the slope with the moment.
    motions = np.concatenate([frames, 0 * frames], axis=-1)
    forces = np.concatenate([0 * frames, frames[..., ::-1, :]], axis=-1)
    is_held = np.stack([np.isin(fans.supports, x) for x in (HOLD_DEFLECTION, HOLD_SLOPE)], axis=-1)
    alone = np.where(is_held[..., None], motions, forces)

    count = scales.shape[1]
    is_outer = fans.supports[:, -1:] > 0
    is_parted = (is_held[:, :-1] | (is_outer & (np.arange(count) == 0))[..., None])[..., None]
    earlier, later = alone[:, :-1].copy(), alone[:, :-1]
    earlier[:, 0] = np.where(is_outer[..., None], alone[:, -1], alone[:, 0])
    share = (scales / (scales + np.roll(scales, 1, axis=1)))[..., None, None]
    motions, forces = motions[:, :-1], forces[:, :-1]
    before = np.where(is_parted, earlier, motions), np.where(is_parted, 0, (1 - share) * forces)
    after = np.where(is_parted, 0, -motions), np.where(is_parted, later, -share * forces)
    return np.concatenate(before, axis=-2), np.concatenate(after, axis=-2)


@cache
def _collocation(stages: int) -> NDArray[np.float64]:
    """From values at the Gauss points of [0, 1] to integrals from 0: to each point, then to 1."""
    nodes = legendre.leggauss(stages)[0]
    integrals = legendre.legval(np.r_[nodes, 1], legendre.legint(np.eye(stages), lbnd=-1)).T / 2
    return integrals @ np.linalg.inv(legendre.legvander(nodes, stages - 1))


def _reach(stages: int, error: float) -> float:
    """The |x| up to which the collocation, a Padé approximant, has exp(x) to this error."""
    constant = 2 * lgamma(stages + 1) - lgamma(2 * stages + 1) - lgamma(2 * stages + 2)
    return exp((log(error) - constant) / (2 * stages + 1))


def _roots(generators: NDArray, before: NDArray, after: NDArray, stages: int) -> NDArray:
    """Every z for which (P − zQ) y = 0. A sector's unknowns are y at each stage, then at ray i."""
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
    inverses = np.linalg.eigvals(np.linalg.solve(p - SHIFT * q, q[..., at_stages])[:, at_stages])
    return SHIFT + 1 / np.where(inverses == 0, 1e-30, inverses)


def exponents(fans: Fans, stiffness: NDArray, max_exponents: NDArray) -> NDArray[np.float64]:
    """α of each vertex, or its ceiling if that is less. `stiffness` is a stack of 3 × 3."""
    scales = np.cbrt(np.linalg.det(stiffness / stiffness.max())) * stiffness.max()
    generators, sizes = _generators(fans, stiffness / scales[:, None, None])
    before, after = _conditions(fans, scales[fans.materials])
    alpha, is_open = max_exponents.astype(float), np.ones(len(max_exponents), bool)
    for stages in STAGES:
        waiting = np.flatnonzero(is_open)
        at_once = max(1, BATCH // (4 * stages * generators.shape[1]) ** 2)
        for start in range(0, len(waiting), at_once):
            chosen = waiting[start : start + at_once]
            z = _roots(generators[chosen], before[chosen], after[chosen], stages)
            size, ceiling = sizes[chosen, None], max_exponents[chosen, None]
            is_seen = (abs(z) * size < _reach(stages, ROUGH)) & (abs(z.imag) * size < MAX_GROWTH)
            is_seen &= abs(z) * np.ptp(fans.rays[chosen], axis=1)[:, None] > THIN * (z.real > 0.5)
            is_singular = is_seen & (z.real > WHOLE) & (abs(z - np.round(z.real)) > WHOLE)
            z = np.column_stack([ceiling, np.where(is_singular, z, ceiling)])
            least = z[np.arange(len(z)), z.real.argmin(axis=1)]
            alpha[chosen] = least.real
            is_open[chosen] = abs(least) * sizes[chosen] > _reach(stages, EXACT)
    return alpha
