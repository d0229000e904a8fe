"""Classical lamination theory: from a stack of layers to the stiffnesses of a plate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError

_COUPLING_TOL = 1e-11  # the fraction of the bending stiffness that a stack's asymmetry may cost
_ISOTROPY_TOL = 1e-12  # relative


@dataclass(frozen=True)
class Layer:
    """One layer of a laminate. The fields mean what they do in `Material`, and have its units.

    A layer inherits no value from the `Material` that holds it.
    """

    thickness: float
    young: float | tuple[float, float]
    poisson: float
    density: float | None = None
    shear_modulus: float | None = None
    angle: float = 0.0
    transverse_shear_modulus: float | tuple[float, float] | None = None  # or G₁₃ and G₂₃

    @property
    def moduli(self) -> tuple[float, float, float]:
        """The moduli E₁, E₂ and G₁₂; the last is the isotropic one if none is given."""
        along, across = self.young if isinstance(self.young, tuple) else (self.young, self.young)
        return along, across, self.shear_modulus or along / (2 + 2 * self.poisson)

    def stiffness(self) -> NDArray[np.float64]:
        """Return the 3 × 3 plane-stress stiffness Q, in the plate's axes."""
        along, across, shear = self.moduli
        coupling = self.poisson * across
        own = np.array([[along, coupling, 0], [coupling, across, 0], [0, 0, 0]])
        own = own / (1 - self.poisson * coupling / along) + np.diag([0, 0, shear])
        return rotated(own, np.radians(self.angle)) if self.angle else own


@dataclass(frozen=True, eq=False)
class Section:
    """A plate's data per unit area, in SI. The stiffnesses act on the strains (xx, yy, 2xy)."""

    bending: np.ndarray  # the 3 × 3 matrix D, in N m
    extensional: np.ndarray  # the 3 × 3 matrix A, in N/m
    mass: float  # kg/m²
    foundation: float  # N/m³

    @property
    def rigidity(self) -> float:
        """The flexural rigidity D; for an anisotropic plate, its mean over all directions."""
        return directional_mean(self.bending)


def directional_mean(d: NDArray) -> float:
    """Return the mean of the first entry of a 3 × 3 stiffness `d`, as it turns by all angles."""
    return float(3 * d[0, 0] + 2 * d[0, 1] + 4 * d[2, 2] + 3 * d[1, 1]) / 8


def rotated(stiffness: NDArray, angle: float | NDArray) -> NDArray[np.float64]:
    """Return the 3 × 3 `stiffness` of a material turned counter-clockwise by `angle`, in radians.

    An array of angles gives a stack of matrices.
    """
    c, s = np.cos(angle), np.sin(angle)
    rows = [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
    strains = np.moveaxis(np.array(rows), (0, 1), (-2, -1))
    return strains.swapaxes(-1, -2) @ stiffness @ strains


def is_isotropic(stiffness: NDArray) -> bool:
    """Return whether a 3 × 3 `stiffness` is the same in all directions."""
    change = abs(rotated(stiffness, 1.0) - stiffness).max()
    return bool(change <= _ISOTROPY_TOL * abs(stiffness).max())


def laminate_stiffness(layers: Sequence[Layer]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the bending and extensional stiffnesses (D, A) of `layers`, for a unit thickness.

    Raises an `InputError` if the coupling matrix B is not 0, as in an unsymmetric stack.
    """
    faces = np.cumsum([0, *(layer.thickness for layer in layers)])
    heights = faces / faces[-1] - 0.5
    each = np.array([layer.stiffness() for layer in layers])
    extensional, coupling, bending = (
        np.tensordot(np.diff(heights**power) / power, each, 1) for power in (1, 2, 3)
    )
    lost = np.linalg.solve(bending, coupling @ np.linalg.solve(extensional, coupling))
    if np.trace(lost) > _COUPLING_TOL:
        raise InputError(
            "the stack is not symmetric about its mid-plane, so it stretches as it bends, which "
            "plate theory leaves out; list every ply from face to face, such as [0, 90, 90, 0] "
            "for [0/90]s, or use a shell solver"
        )
    return bending, extensional


def is_uniform(stiffnesses: Sequence[NDArray] | NDArray) -> bool:
    """Return whether all of these 3 × 3 `stiffnesses` are the same, but for round-off."""
    return all(np.allclose(each, stiffnesses[0], 1e-12, 1e-12 * each.max()) for each in stiffnesses)
