"""Warns where thin-plate theory overestimates a frequency or a load, by omitting shear.

The effect is that of Mindlin's theory for a wave of the mode's wavenumber k. With the shear
stiffness S, shear divides ω² or a buckling load by 1 + Dk²/S, and rotary inertia adds k²t²/12 to
that for ω². On a simply supported rectangle this is right to first order.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..diagnostics import Diagnostic, severe, warning
from ..materials.laminate import Layer, directional_mean
from ..materials.material import Material
from ..materials.units import METRES
from ..plate_properties import PlateProperties

_WARNING_EFFECT = 0.01  # the fraction of a frequency or a load from which a run warns
_SEVERE_EFFECT = 0.1  # a larger effect is repeated under the closing table
_E2_OVER_G23 = 2.8  # of a ply, unless G₂₃ is stated: 2 (1 + ν₂₃) with ν₂₃ = 0.4
_GAUSS_POINTS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1])  # on [0, 1]
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18
_TINY = 1e-300  # keeps a rigid-body mode, which has no waves, from dividing by 0


def _harmonic_mean(values: float | tuple[float, float]) -> float:
    """Return the harmonic mean of a pair of stiffnesses; a single one is returned as it is."""
    return float(1 / np.mean(1 / np.asarray(values)))


def _transverse_modulus(layer: Layer) -> float:
    """Return the layer's shear modulus through the thickness, as a mean over all directions."""
    if layer.transverse_shear_modulus:
        return _harmonic_mean(layer.transverse_shear_modulus)
    along, across, shear = layer.moduli
    if layer.shear_modulus is None:
        return shear
    return (shear + min(shear, min(along, across) / _E2_OVER_G23)) / 2


def shear_stiffness(material: Material) -> float:
    """Return the transverse shear stiffness S of `material`, in N/m.

    Unless it is stated, it comes from the energy of the shear stresses that balance the bending
    stresses, integrated through each layer. That gives 5Gt/6 for one layer.
    """
    if material.shear_stiffness:
        return _harmonic_mean(material.shear_stiffness)
    layers = material.stack
    depths = np.array([layer.thickness for layer in layers])
    depths /= depths.sum()
    stiff = np.array([directional_mean(layer.stiffness()) for layer in layers])
    shear = np.array([_transverse_modulus(layer) for layer in layers])
    faces = np.r_[0, depths.cumsum()] - 0.5
    # The shear stress at a height is the integral of stiffness × height from the lower face.
    gains = stiff * np.diff(faces**2) / 2
    heights = faces[:-1, None] + depths[:, None] * _GAUSS_POINTS
    within = stiff[:, None] * (heights**2 - faces[:-1, None] ** 2) / 2
    stresses = ((gains.cumsum() - gains)[:, None] + within) / (stiff @ np.diff(faces**3) / 3)
    thickness = (material.thickness or 1) * METRES[material.unit]
    return float(thickness / ((stresses**2 @ _GAUSS_WEIGHTS) @ (depths / shear)))


def _mean_forces(properties: PlateProperties) -> tuple[float, float]:
    """Return the in-plane load's mean compression and its mean net tension, in N/m.

    The means are over both principal forces, at 4 × 4 points of the plate's bounding box. For the
    compression, a tensile force counts as 0.
    """
    if properties.features.load is None:
        return 0.0, 0.0
    low, high = properties.box
    steps = np.arange(0.125, 1, 0.25)
    points = low + (high - low).real * steps + 1j * (high - low).imag * steps[:, None]
    xx, yy, xy = properties.features.load.forces(points.ravel(), properties.box).T
    principal = (xx + yy) / 2 + np.outer([-1, 1], np.hypot((xx - yy) / 2, xy))
    return float((-principal).clip(min=0).mean()), float(principal.mean())


def shear_effects(
    materials: Sequence[Material], properties: PlateProperties, eigenvalues: NDArray, problem: str
) -> tuple[NDArray, NDArray]:
    """Estimate how much transverse shear and rotary inertia would lower each mode.

    Each region has its own wavenumber k, and is weighted by the number of waves in it, k² × area.

    Args:
        materials: The plate's material, and then each region's. All must have a thickness.
        properties: The plate's properties, for its areas and its load.
        eigenvalues: The modes' eigenvalues in thin-plate theory.
        problem: "vibration" or "buckling".

    Returns:
        For each mode, the fraction that its frequency or buckling load would lose; and its
        wavelength in thicknesses, 2π / kt.
    """
    metre, sections = METRES[materials[0].unit], [each.section() for each in materials]
    rigidity, mass, foundation = np.array([(s.rigidity, s.mass, s.foundation) for s in sections]).T
    thickness = np.array([each.thickness for each in materials]) * metre
    shear = np.array([shear_stiffness(each) for each in materials])
    softness = rigidity / shear
    values = np.asarray(eigenvalues)[:, None]
    compression, tension = _mean_forces(properties)
    if problem == "buckling":
        pressure = values * (compression if properties.features.load else rigidity[0] / metre**2)
        bending, pull = -foundation, -pressure
    else:
        bending, pull = values * rigidity[0] / metre**4 * mass / mass[0] - foundation, tension
        softness += thickness**2 / 12
    # k², as the greater root of the dispersion relation D k⁴ + pull k² = bending.
    squares = (np.sqrt((pull**2 + 4 * rigidity * bending).clip(min=0)) - pull) / (2 * rigidity)
    squares = squares.clip(min=0) * (values > 0)
    waves = squares * (properties.region_areas or properties.area) + _TINY
    waves /= waves.sum(axis=1, keepdims=True)
    # A foundation or a tension holds a part of the energy, and shear leaves that alone.
    in_bending = rigidity * squares**2
    others = foundation + (max(tension, 0) * squares if problem != "buckling" else 0)
    fraction = in_bending / (in_bending + others + _TINY)
    kept = 1 - (waves * fraction * (1 - 1 / (1 + softness * squares))).sum(axis=1)
    if problem == "buckling":
        # However small it is, a region crimps when the pressure reaches its shear stiffness.
        weakest = shear[np.array(properties.region_areas or [properties.area]) > 0].min()
        kept = np.minimum(kept, weakest / pressure[:, 0].clip(min=weakest))
    slenderness = 2 * np.pi / np.sqrt((waves * squares * thickness**2).sum(axis=1) + _TINY)
    return 1 - kept ** (1 if problem == "buckling" else 0.5), slenderness


def transverse_shear_warnings(
    materials: Sequence[Material],
    properties: PlateProperties,
    first: int,
    eigenvalues: NDArray,
    problem: str,
) -> list[Diagnostic]:
    """Return one warning if shear would lower any mode by 1 % or more; else none.

    `first` is the index of the first of the `eigenvalues`. The other arguments are those of
    `shear_effects`. A plate with no thickness gets no warning.
    """
    if materials[0].thickness is None:
        return []
    effects, slenderness = shear_effects(materials, properties, eigenvalues, problem)
    (affected,) = np.nonzero(effects >= _WARNING_EFFECT)
    if not len(affected):
        return []
    worst = max(affected, key=lambda index: (effects[index], index))
    effect, mode = float(effects[worst]), int(first + worst)
    is_stated = any(each != each.without_transverse_shear() for each in materials)
    if is_stated:
        cause = f"The stated transverse shear stiffness is low for mode {mode}."
    else:
        cause = f"Mode {mode} has a wavelength of only {slenderness[worst]:.3g} thicknesses."
    what = "load" if problem == "buckling" else "frequency"
    worse = "clamps, pins and point masses" if properties.features.points else "clamped edges"
    sentence = (
        f"{cause} Thin-plate theory leaves out shear through the thickness, so a real plate's "
        f"{what} is lower by about {_per_cent(effect)}, and by more with {worse}; "
        "no estimated error includes this."
    )
    if affected[0] != worst:
        least = _per_cent(effects[affected].min())
        sentence += f" From mode {first + affected[0]} on, it is {least} or more."
    report = severe if effect > _SEVERE_EFFECT else warning
    return [report("thick_plate", sentence, mode=mode, effect=effect)]


def _per_cent(fraction: float) -> str:
    """Return `fraction` as a percentage of two digits, and at most 99 %."""
    return f"{min(100 * fraction, 99):.2g} %"
