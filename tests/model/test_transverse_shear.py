"""A stated shear stiffness, and the warning on thin-plate theory that uses it."""

from dataclasses import replace

import numpy as np
import pytest
from support import BARE_SQUARE

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.model.assumptions.transverse_shear import (
    shear_stiffness,
    transverse_shear_warnings,
)
from c0ipg_dolfinx.model.diagnostics import Severity
from c0ipg_dolfinx.model.materials.laminate import Layer
from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.storage.run_files import to_json_types

SKIN = Layer(0.0025, 70e9, 0.3)
CORE = Layer(0.05, 1e6, 0.3, transverse_shear_modulus=(440e6, 220e6))
PLATE = {"young": 70e9, "poisson": 0.3, "thickness": 0.01}


def navier(material, shear):
    """Return the fraction of its first frequency that a hinged unit square loses to shear."""
    d = material.section().bending * np.pi**2
    bending = d[:2, :2] + d[2, 2]
    thick = np.linalg.inv(np.linalg.inv(bending) + np.diag(1 / np.array(shear))).sum()
    return 1 - np.sqrt(thick / bending.sum())


@pytest.mark.parametrize(
    ("material", "shear", "severity"),
    [
        (Material(layers=[SKIN, CORE, SKIN]), [440e6 * 0.055125, 220e6 * 0.055125], "severe"),
        (Material(**PLATE, shear_stiffness="30 N/mm"), [3e4, 3e4], "severe"),
        (Material(**PLATE, transverse_shear_modulus="0.12 GPa"), [1e6, 1e6], "warning"),
    ],
)
def test_the_warning_gives_the_loss_of_naviers_solution(material, shear, severity):
    (found,) = transverse_shear_warnings(
        [material], BARE_SQUARE, 1, np.array([4 * np.pi**4]), "vibration"
    )
    assert found.values["effect"] == pytest.approx(navier(material, shear), rel=0.05)
    assert f"about {100 * found.values['effect']:.2g} %" in found
    assert found.severity == Severity(severity)
    assert Material(**to_json_types(material)) == material


def test_a_small_region_crimps_at_its_shear_stiffness():
    plate = Material(**PLATE)
    load = 2 * np.pi**2 * plate.section().rigidity
    materials = [plate, plate.changed({"thickness": 0.05, "shear_stiffness": load / 4})]
    properties, values = replace(BARE_SQUARE, region_areas=(0.99, 0.01)), np.array([2 * np.pi**2])
    (found,) = transverse_shear_warnings(materials, properties, 1, values, "buckling")
    assert found.values["effect"] == pytest.approx(0.75)


def test_a_region_scales_or_replaces_the_stated_stiffness():
    plate = Material(**PLATE, shear_stiffness=(3e4, 6e4))
    assert shear_stiffness(plate.changed({"thickness": 0.02})) == pytest.approx(8e4)
    assert shear_stiffness(plate.changed({"young": plate.young / 2})) == pytest.approx(2e4)
    soft = Material(**PLATE, transverse_shear_modulus=6e6).changed({"young": plate.young / 2})
    assert soft.transverse_shear_modulus == pytest.approx(3e6)
    carbon = plate.changed({"shear_modulus": 5e9})
    assert shear_stiffness(carbon.changed({"young": 2.6e9})) == pytest.approx(1e7 * 5 / 6)
    assert shear_stiffness(plate.changed({"transverse_shear_modulus": 6e6})) == pytest.approx(5e4)
    assert Material(**PLATE, shear_stiffness=5).changed({"thickness": 0.02}).shear_stiffness == 10


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shear_stiffness": 1}, "needs young and thickness"),
        (PLATE | {"shear_stiffness": "20 MPa"}, "N/mm"),
        (PLATE | {"transverse_shear_modulus": [1, 2, 3]}, "or a pair"),
        (PLATE | {"transverse_shear_modulus": 1, "shear_stiffness": 1}, "give one"),
        ({"layers": [SKIN], "transverse_shear_modulus": 1}, "each layer states its own"),
    ],
)
def test_bad_values_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Material(**keys)
