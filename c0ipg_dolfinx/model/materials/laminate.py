"""Classical lamination theory: from a stack of layers to the stiffnesses of a plate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError

NO_COUPLING = 1e-11  # the share of the bending stiffness that a stack's asymmetry may cost
SAME_IN_ALL_DIRECTIONS = 1e-12  # relative


@dataclass(frozen=True)
class Layer:
    """One layer of a `Material`, in its units. It inherits nothing."""

    thickness: float
    young: float | tuple[float, float]
    poisson: float
    density: float | None = None
    shear_modulus: float | None = None
    angle: float = 0.0
    transverse_shear_modulus: float | tuple[float, float] | None = None  # or G₁₃ and G₂₃

    @property
    def moduli(self) -> tuple[float, float, float]:
        """E₁, E₂ and G₁₂."""
        along, across = self.young if isinstance(self.young, tuple) else (self.young, self.young)
        return along, across, self.shear_modulus or along / (2 + 2 * self.poisson)

    def stiffness(self) -> NDArray[np.float64]:
        """Q, in plane stress."""
        along, across, shear = self.moduli
        coupling = self.poisson * across
        own = np.array([[along, coupling, 0], [coupling, across, 0], [0, 0, 0]])
        own = own / (1 - self.poisson * coupling / along) + np.diag([0, 0, shear])
        return rotated(own, np.radians(self.angle)) if self.angle else own


@dataclass(frozen=True, eq=False)
class Section:
    """What a material means to a plate, in SI. Stiffnesses act on the strains (xx, yy, 2xy)."""

    bending: np.ndarray  # 3 × 3, N m
    extensional: np.ndarray  # 3 × 3, N/m
    mass: float  # kg/m²
    foundation: float  # N/m³

    @property
    def rigidity(self) -> float:
        """D, or its mean over all directions."""
        d = self.bending
        return float(3 * d[0, 0] + 2 * d[0, 1] + 4 * d[2, 2] + 3 * d[1, 1]) / 8


def rotated(stiffness: NDArray, angle: float | NDArray) -> NDArray[np.float64]:
    """The stiffness of a material that is turned counter-clockwise, by radians; arrays stack."""
    c, s = np.cos(angle), np.sin(angle)
    rows = [[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]]
    strains = np.moveaxis(np.array(rows), (0, 1), (-2, -1))
    return strains.swapaxes(-1, -2) @ stiffness @ strains


def is_isotropic(stiffness: NDArray) -> bool:
    change = abs(rotated(stiffness, 1.0) - stiffness).max()
    return bool(change <= SAME_IN_ALL_DIRECTIONS * abs(stiffness).max())


def stack(layers: Sequence[Layer]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The bending and the stretching stiffness of these layers, scaled to a thickness of 1."""
    faces = np.cumsum([0, *(layer.thickness for layer in layers)])
    heights, each = faces / faces[-1] - 0.5, np.array([layer.stiffness() for layer in layers])
    extensional, coupling, bending = (
        np.tensordot(np.diff(heights**power) / power, each, 1) for power in (1, 2, 3)
    )
    lost = np.linalg.solve(bending, coupling @ np.linalg.solve(extensional, coupling))
    if np.trace(lost) > NO_COUPLING:
        raise InputError(
            "the stack is not symmetric about its mid-plane, so it stretches as it bends, which "
            "plate theory leaves out; list every ply from face to face, such as [0, 90, 90, 0] "
            "for [0/90]s, or use a shell solver"
        )
    return bending, extensional
