"""The warnings of wrong units, and of plates too thick for their theory."""

from dataclasses import replace

import numpy as np
import pytest
from support import BARE_SQUARE, features_of

from c0ipg_dolfinx.model.assumptions.transverse_shear import (
    shear_effects,
    shear_stiffness,
    transverse_shear_warnings,
)
from c0ipg_dolfinx.model.assumptions.unit_checks import unit_warnings
from c0ipg_dolfinx.model.features import Load, Point
from c0ipg_dolfinx.model.materials.laminate import Layer
from c0ipg_dolfinx.model.materials.material import Material

STEEL = Material(210e9, 0.3, 7850, 2, "mm")


def warnings(material, side=200, **regions):
    changed = {name: material.changed(changes) for name, changes in regions.items()}
    return unit_warnings(material, changed, side**2, side)


@pytest.mark.parametrize(
    ("young", "density", "unit", "expected"),
    [
        (210000, 7.85e-9, "mm", 'young = "210000 MPa" and density = "7.85e-09 t/mm³", which is'),
        (1e7, 0.098, "in", 'young = "1e+07 psi" and density = "0.098 lb/in³"'),
        (1e7, 0.098, "mm", "psi"),
        (29e6, 7.3e-4, "in", "lbf s²/in⁴"),
        (29000, 0.284, "in", "ksi"),
        (29e6, 490, "ft", "lb/ft³"),
        (30e6, 7850, "in", 'mean young = "3e+07 psi", which is like steel'),
        (210, 7850, "mm", 'mean young = "210 GPa", which'),
        (210, 7.85e-6, "mm", "kg/mm³"),
        (70, 2.7, "mm", 'young = "70 GPa" and density = "2.7 g/cm³"'),
        (210e9, 7.85, "mm", 'mean density = "7.85 g/cm³"'),
        (3e9, 1.2, "mm", "g/cm³"),
        (210000, 7.85, "mm", 'MPa" and density = "7.85 g/cm³"'),
        (70000, 2700, "mm", 'mean young = "70000 MPa", which is like aluminium'),
        (22000, 1850, "mm", "MPa"),
        (11000, 430, "mm", "MPa"),
        (2300, 1050, "mm", "MPa"),
        (210000, None, "mm", "MPa"),
        (1e7, None, "in", "psi"),
        (None, 7.85e-9, "mm", "t/mm³"),
        ("10 Msi", 0.098, "in", 'mean density = "0.098 lb/in³", which is like aluminium'),
        (210e6, 7850, "mm", "kPa"),
        (3e7, 2.5, "mm", 'kPa" and density = "2.5 g/cm³", which is like concrete'),
        (210e12, 7850, "mm", "write each with its unit"),
    ],
)
def test_wrong_units_are_named(young, density, unit, expected):
    (sentence,) = warnings(Material(young, 0.3, density, 2, unit))
    assert expected in sentence


@pytest.mark.parametrize(
    ("young", "poisson", "density", "thickness", "unit", "side"),
    [
        (2e4, 0.3, 30, 20, "mm", 500),  # upholstery foam
        (1.5e5, 0.2, 9, 20, "mm", 500),  # melamine foam
        (5e6, 0.1, 15, 1, "in", 20),  # expanded polystyrene
        (7e7, 0.3, 60, 10, "mm", 500),  # structural foam
        (2e7, 0.0, 180, 5, "mm", 300),  # cork
        (1e6, 0.49, 1100, 2, "mm", 100),  # rubber
        (1e7, 0.49, None, 0.1, "in", 5),
        (6e4, 0.48, 1070, 2, "mm", 50),  # soft silicone
        (3e9, 0.3, 750, 0.1, "mm", 250),  # paper
        (3e9, 0.3, 150, 3, "mm", 300),  # balsa
        (16e9, 0.44, 11340, 2, "mm", 300),  # lead
        (1.1e12, 0.1, 3515, 0.5, "um", 100),  # diamond
        (250e9, 0.23, 3100, 0.05, "um", 1000),  # a window of silicon nitride
        (169e9, 0.22, 2330, 2e-6, "m", 5e-4),
        (30e9, 0.2, 2400, 0.25, "m", 30),
        (210e9, 0.3, None, 2, "mm", 200),
        (None, 0.3, None, None, "m", 200),
        (210000, 0.3, 7.85e-9, 2, "consistent", 1),
    ],
)
def test_real_materials_raise_no_alarm(young, poisson, density, thickness, unit, side):
    assert warnings(Material(young, poisson, density, thickness, unit), side) == []


def test_a_point_mass_in_grams_is_suspected():
    light, heavy = (unit_warnings(STEEL, {}, 1e4, 100, [Point(0, 0, mass=m)]) for m in (2.5, 25))
    assert light == [] and "159 times" in heavy[0] and '"25 g"' in heavy[0]


def test_fibres_layers_and_regions_are_checked():
    carbon = Material((140e3, 10e3), 0.3, 1.6e-9, 2, "mm", shear_modulus=5e3)
    assert "likewise the other moduli" in warnings(carbon)[0]
    spruce = Material((11e9, 0.7e9), 0.4, 420, 3, "mm", shear_modulus=0.7e9, plies=[0, 90, 0])
    assert warnings(spruce) == []
    assert "change nothing" in warnings(spruce, patch={"young": 11e9, "angle": 30})[0]
    assert "a factor of 1.6e+04" in warnings(replace(spruce, shear_modulus=0.7e6))[0]
    assert "GPa" in warnings(Material(layers=[Layer(2, 70, 0.3, 2700)], unit="mm"))[0]
    (sentence,) = warnings(STEEL, boss={"thickness": 4}, insert={"young": 70000, "density": 2700})
    assert sentence.startswith("Region 'insert'") and "MPa" in sentence
    assert len(warnings(replace(STEEL, young=210), boss={"thickness": 4})) == 1


def test_a_bare_shear_modulus_in_mpa_is_noticed():
    assert "is in Pa" in warnings(replace(STEEL, transverse_shear_modulus=20))[0]
    assert warnings(replace(STEEL, transverse_shear_modulus="20 MPa")) == []


def test_thickness_and_size_are_checked_against_each_other():
    assert '"2 mm"' in warnings(replace(STEEL, unit="m"), 0.2)[0]
    assert '"0.002 m"' in warnings(replace(STEEL, thickness=0.002))[0]
    assert 'unit = "mm"' in warnings(replace(STEEL, unit="m"))[0]


def slab(thickness, **more):
    return replace(STEEL, thickness=thickness, unit="m", **more)


@pytest.mark.parametrize(
    ("thickness", "m", "n"), [(0.01, 1, 1), (0.1, 1, 1), (0.1, 3, 2), (0.2, 2, 1)]
)
def test_the_effect_is_mindlins_on_a_simply_supported_square(thickness, m, n):
    squared = np.pi**2 * (m * m + n * n)
    shear, rotary = squared * thickness**2 / (5 * 0.7), squared * thickness**2 / 12
    exact = 1 - np.sqrt(np.roots([shear * rotary, -(1 + shear + rotary), 1]).min())
    effect, slenderness = shear_effects([slab(thickness)], BARE_SQUARE, [squared**2], "vibration")
    assert effect == pytest.approx(exact, rel=0.1)
    assert slenderness == pytest.approx(2 / np.hypot(m, n) / thickness)


def test_the_effect_on_buckling_is_mindlins_too():
    """At t/b = 0.1, the coefficient 4 of a hinged square falls to 3.786."""
    plate, load = slab(0.1), features_of(load=Load((1, 1)))
    factor = 4 * np.pi**2 * plate.section().rigidity
    uniaxial = shear_effects([plate], replace(BARE_SQUARE, features=load), [factor], "buckling")[0]
    all_round = shear_effects([plate], BARE_SQUARE, [2 * np.pi**2], "buckling")[0]
    assert [*uniaxial, *all_round] == pytest.approx([1 - 3.786 / 4] * 2, rel=5e-3)


def test_laminates_and_sandwiches_are_softer_in_shear():
    """Against Navier's solution with shear, for a hinged cross-ply square with G₂₃ = 0.5."""
    plies = Material((40, 1), 0.25, 1, 0.1, shear_modulus=0.6, plies=[0, 90, 90, 0])
    d, shear = plies.section().bending * np.pi**2, 5 / 6 * 0.55 * 0.1
    bending = d[:2, :2] + d[2, 2]
    thin = np.pi**2 * bending.sum()
    thick = np.pi**2 * np.linalg.inv(np.linalg.inv(bending) + np.eye(2) / shear).sum()
    effect = shear_effects([plies], BARE_SQUARE, [thin / plies.section().rigidity], "vibration")[0]
    assert effect == pytest.approx(1 - np.sqrt(thick / thin), rel=0.2)
    skin, core = Layer(0.1, 70e9, 0.3), Layer(10, 2.6e6, 0.3)
    assert shear_stiffness(Material(layers=[skin, core, skin])) == pytest.approx(
        1e6 * 10.1**2 / 10, 0.01
    )


def test_only_short_waves_are_warned_of():
    values = np.pi**4 * np.array([0, 2, 5, 50]) ** 2
    assert transverse_shear_warnings([slab(0.005)], BARE_SQUARE, 1, values, "vibration") == []
    assert transverse_shear_warnings([Material()], BARE_SQUARE, 1, values, "vibration") == []
    (sentence,) = transverse_shear_warnings([slab(0.05)], BARE_SQUARE, 1, values, "vibration")
    assert "Mode 4 has a wavelength of only 5.66" in sentence and "From mode 3 on" in sentence
    bedded = slab(0.05, foundation=1e6 * slab(0.05).section().rigidity)
    assert transverse_shear_warnings([bedded], BARE_SQUARE, 1, 1e6 + values[:2], "vibration") == []
