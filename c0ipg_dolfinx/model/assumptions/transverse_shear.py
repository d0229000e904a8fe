"""How much thin-plate theory overrates a mode, by Mindlin's theory of a wave of the same length.

With the shear stiffness S, shear divides ω² or a buckling load by 1 + Dk²/S, and rotary inertia
adds k²t²/12 to that for ω². On a simply supported rectangle this is right to first order.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..diagnostics import Diagnostic, severe, warning
from ..materials.laminate import Layer, Section
from ..materials.material import Material
from ..materials.units import METRES
from ..plate_properties import PlateProperties

NOTICEABLE = 0.01  # of a frequency or a load
SEVERE = 0.1  # a larger effect is repeated under the closing table
ACROSS_FIBRES = 2.8  # E₂ / G₂₃ of a ply, unless it is stated: that of ν₂₃ = 0.4
_GAUSS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18


def _harmonic_mean(values: float | tuple[float, float]) -> float:
    """Return the stiffness whose compliance is the mean of those of one value or a pair."""
    return float(1 / np.mean(1 / np.asarray(values)))


def _transverse_modulus(layer: Layer) -> float:
    """Return the layer's shear modulus through the thickness, as a mean over all directions."""
    if layer.transverse_shear_modulus:
        return _harmonic_mean(layer.transverse_shear_modulus)
    along, across, shear = layer.moduli
    if layer.shear_modulus is None:
        return shear
    return (shear + min(shear, min(along, across) / ACROSS_FIBRES)) / 2


def shear_stiffness(material: Material) -> float:
    """S in N/m, from the energy of the shear stresses that bending needs: 5Gt/6 in one layer."""
    if material.shear_stiffness:
        return _harmonic_mean(material.shear_stiffness)
    layers = material.stack
    depths = np.array([layer.thickness for layer in layers])
    depths /= depths.sum()
    stiff = np.array([Section(layer.stiffness(), np.eye(3), 0, 0).rigidity for layer in layers])
    shear = np.array([_transverse_modulus(layer) for layer in layers])
    faces = np.r_[0, depths.cumsum()] - 0.5
    gains = stiff * np.diff(faces**2) / 2
    heights = faces[:-1, None] + depths[:, None] * _GAUSS[0]
    within = stiff[:, None] * (heights**2 - faces[:-1, None] ** 2) / 2
    stresses = ((gains.cumsum() - gains)[:, None] + within) / (stiff @ np.diff(faces**3) / 3)
    thickness = (material.thickness or 1) * METRES[material.unit]
    return float(thickness / ((stresses**2 @ _GAUSS[1]) @ (depths / shear)))


def _mean_forces(properties: PlateProperties) -> tuple[float, float]:
    """Of the load in N/m, over the plate's box and all directions: its compression; its tension."""
    if properties.features.load is None:
        return 0.0, 0.0
    (low, high), shares = properties.box, np.arange(0.125, 1, 0.25)
    points = low + (high - low).real * shares + 1j * (high - low).imag * shares[:, None]
    xx, yy, xy = properties.features.load.forces(points.ravel(), properties.box).T
    principal = (xx + yy) / 2 + np.outer([-1, 1], np.hypot((xx - yy) / 2, xy))
    return float((-principal).clip(min=0).mean()), float(principal.mean())


def overrating(
    materials: Sequence[Material], properties: PlateProperties, eigenvalues: NDArray, problem: str
) -> tuple[NDArray, NDArray]:
    """For each mode, the share that its frequency or load would lose; and 2π / kt.

    `materials` are the plate's, and then each region's. A region counts by the waves that it holds.
    """
    metre, sections = METRES[materials[0].unit], [each.section() for each in materials]
    rigidity, mass, bed = np.array([(s.rigidity, s.mass, s.foundation) for s in sections]).T
    thickness = np.array([each.thickness for each in materials]) * metre
    shear = np.array([shear_stiffness(each) for each in materials])
    softness = rigidity / shear
    values, (compression, tension) = np.asarray(eigenvalues)[:, None], _mean_forces(properties)
    if problem == "buckling":
        pressure = values * (compression if properties.features.load else rigidity[0] / metre**2)
        bending, pull = -bed, -pressure
    else:
        bending, pull = values * rigidity[0] / metre**4 * mass / mass[0] - bed, tension
        softness += thickness**2 / 12
    # The greater root of D k⁴ + pull k² = bending.
    squares = (np.sqrt((pull**2 + 4 * rigidity * bending).clip(min=0)) - pull) / (2 * rigidity)
    squares = squares.clip(min=0) * (values > 0)
    waves = squares * (properties.region_areas or properties.area) + 1e-300
    waves /= waves.sum(axis=1, keepdims=True)
    # A foundation or a tension holds a part of the energy, and shear leaves that alone.
    in_bending = rigidity * squares**2
    others = bed + (max(tension, 0) * squares if problem != "buckling" else 0)
    share = in_bending / (in_bending + others + 1e-300)
    kept = 1 - (waves * share * (1 - 1 / (1 + softness * squares))).sum(axis=1)
    if problem == "buckling":
        # However small it is, a region crimps when the pressure reaches its shear stiffness.
        weakest = shear[np.array(properties.region_areas or [properties.area]) > 0].min()
        kept = np.minimum(kept, weakest / pressure[:, 0].clip(min=weakest))
    slenderness = 2 * np.pi / np.sqrt((waves * squares * thickness**2).sum(axis=1) + 1e-300)
    return 1 - kept ** (1 if problem == "buckling" else 0.5), slenderness


def transverse_shear_warnings(
    materials: Sequence[Material],
    properties: PlateProperties,
    first: int,
    eigenvalues: NDArray,
    problem: str,
) -> list[Diagnostic]:
    """`first` is the index of the first of the `eigenvalues`."""
    if materials[0].thickness is None:
        return []
    effects, slenderness = overrating(materials, properties, eigenvalues, problem)
    (affected,) = np.nonzero(effects >= NOTICEABLE)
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
        sentence += (
            f" From mode {first + affected[0]} on, it is {_per_cent(effects[affected].min())} "
            "or more."
        )
    report = severe if effect > SEVERE else warning
    return [report("thick_plate", sentence, mode=mode, effect=effect)]


def _per_cent(share: float) -> str:
    return f"{min(100 * share, 99):.2g} %"
