"""Materials, laminates and quantities with units."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.model.features.edge_springs import DEFLECTION, ROTATION
from c0ipg_dolfinx.model.features.in_plane_load import TRACTION
from c0ipg_dolfinx.model.features.points import POINT_MASS, POINT_STIFFNESS
from c0ipg_dolfinx.model.materials.laminate import Layer, rotated
from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.model.materials.units import UnitCaseWarning, parse_quantity

CARBON = {"young": (181e9, 10.3e9), "shear_modulus": 7.17e9, "poisson": 0.28, "density": 1600}
SKIN, CORE = Layer(1, 70e9, 0.3, 2700), Layer(8, 1e8, 0.3, 100)


# The US factors are those of NIST Special Publication 811, to its seven digits.
@pytest.mark.parametrize(
    ("kind", "expected", "spellings"),
    [
        ("modulus", 210e9, ["210 GPa", "210gpa", "2.1e5 N/mm²", "210000 MPa", "21000 kN/cm^2"]),
        ("modulus", 210e9, [210e9, "210e9", " 210\u00a0GPa ", "210_000 N mm-2", "210 [GPa]"]),
        ("modulus", 6.894757e10, ["1e7 psi", "10 Msi", "10000 ksi", "1e7 lb/in2", "1E7 LBF/IN**2"]),
        (
            "density",
            7850,
            ["7.85 g/cm3", "7.85e-9 t/mm³", "7850 kg·m⁻³", "7.85 g/cc", "7.85 Mg/m3"],
        ),
        ("density", 2.767990e4, ["1 lb/in³", "1728 pcf", "1 lbm / in^3"]),
        ("density", 515.3788, ["1 slug/ft3", "1 lbf s2/ft4", "1 lbf-s^2/ft^4"]),
        ("length", 38.1, ["1.5 in", '1.5"', "1 1/2 in", "1½ in", "1500 mil", "38100 µm", "38.1"]),
        (POINT_MASS, 0.4535924, ["1 lb", "16 oz", "453.5924 g"]),
        (POINT_STIFFNESS, 175.1268, ["1 lbf/in", "1 lb/in", "0.1751268 N/mm"]),
        (ROTATION, 500, ["500 N m/m", "0.5 kNm/m/rad", "500 N·mm/(mm·rad)", "8.726646 N/deg"]),
        (ROTATION, 4.448222, ["1 lbf-in/in/rad", "1 in lb/in"]),
        (DEFLECTION, 1e6, ["1 N/mm/mm", "1 MPa", "1000 (kN/m)/m"]),
        ("foundation", 2.714471e5, ["1 pci", "1 lb/in3", "1 psi/in", "0.2714471 MN/m³"]),
        (TRACTION, -14.59390, ["-1 lbf/ft", "−0.0145939 kN/m", "-14593.9 mN/m"]),
        ("angle", -30, ["-30°", "-30 deg", "-0.5235988 rad", -30]),
    ],
)
def test_a_quantity_in_any_spelling(kind, expected, spellings):
    values = [parse_quantity(text, kind, "mm") for text in spellings]
    assert values == pytest.approx([expected] * len(values), rel=5e-7)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        *(("modulus", text) for text in ("210 kg", "210,000 MPa", "GPa", "1e400 Pa", "2 1 Pa")),
        *(("modulus", text) for text in ("10⁹ Pa", "2 x 10^9 Pa", "1 nm-9 nm-9 nm-9 nm-9 nm-9")),
        *(("length", text) for text in ("1,5 mm", "1/0 in", "3 mm 4", "", True, [1], "nan")),
        ("density", "77 kN/m3"),
        (ROTATION, "500 N m/rad"),
        (TRACTION, "3 mn/m"),
    ],
)
def test_a_malformed_quantity_is_refused(kind, text):
    with pytest.raises(InputError, match="must be"):
        parse_quantity(text, kind)


def test_units_give_the_same_material_exactly():
    typed = Material("210 GPa", 0.3, "7.85 g/cm3", "0.2 cm", "mm")
    assert typed == Material(210e9, 0.3, 7850, 2, "mm")


def test_consistent_units_give_hertz_and_convert_nothing():
    deck, si = Material(210e3, 0.3, 7.85e-9, 2, "consistent"), Material(210e9, 0.3, 7850, 2, "mm")
    assert deck.frequencies_hz([1e-6]) == pytest.approx(si.frequencies_hz([1e-6]))
    with pytest.raises(InputError, match="cannot carry a unit"):
        Material("210 GPa", 0.3, unit="consistent")


def test_a_ply_at_45_degrees_has_the_tabulated_stiffness():
    """T300/5208, from Tsai and Hahn, Introduction to Composite Materials."""
    section = Material(**CARBON, thickness=1, angle=45).section()
    expected = [[56.66, 42.32, 42.87], [42.32, 56.66, 42.87], [42.87, 42.87, 46.59]]
    assert section.extensional / 1e9 == pytest.approx(np.array(expected), abs=0.01)
    assert section.bending == pytest.approx(section.extensional / 12)


def test_a_cross_ply_and_a_sandwich_have_their_closed_forms():
    along, across, _ = np.diag(Material(**CARBON, thickness=1).section().bending)
    crossed = Material(**CARBON, thickness=1, plies=[0, 90, 90, 0]).section()
    assert crossed.bending[0, 0] == pytest.approx((7 * along + across) / 8)
    sandwich = Material(layers=[SKIN, CORE, SKIN], unit="mm")
    rigidity = (70e9 * (10**3 - 8**3) + 1e8 * 8**3) * 1e-9 / 12 / 0.91
    assert (sandwich.section().rigidity, sandwich.section().mass) == pytest.approx((rigidity, 6.2))
    assert sandwich.is_isotropic


@pytest.mark.parametrize("seed", range(5))
def test_turning_a_stack_turns_its_stiffness_and_keeps_its_rigidity(seed):
    *half, turn = np.random.default_rng(seed).uniform(-180, 180, 4)
    plies = np.array(half + half[::-1])
    first, second = (Material(**CARBON, plies=plies + by).section() for by in (0, turn))
    assert second.bending == pytest.approx(rotated(first.bending, np.radians(turn)))
    all_round = rotated(first.bending, np.arange(8) * np.pi / 8)[:, 0, 0].mean()
    assert (first.rigidity, second.rigidity) == pytest.approx((all_round, all_round))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (CARBON | {"plies": [0, 90]}, r"not symmetric.*\[0, 90, 90, 0\]"),
        ({"layers": [SKIN, CORE]}, "not symmetric"),
        (CARBON | {"young": (10e9, 181e9)}, "negative energy.*along the fibre first"),
        (CARBON | {"shear_modulus": None}, "needs shear_modulus"),
        (CARBON | {"shear_modulus": 7.17}, "each has its unit"),
        (CARBON | {"plies": [0], "angle": 30}, "both plies and angle"),
        (CARBON | {"plies": "[0/90]s"}, "plies must be a list"),
        (CARBON | {"young": (1, 2, 3)}, "young must be one value, or a pair"),
        ({"plies": [0]}, "plies needs young"),
        ({"foundation": 1e6}, "foundation needs young and thickness"),
        ({"layers": [{"young": 1, "poisson": 0}]}, "each need their own thickness"),
    ],
)
def test_what_is_no_plate_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        Material(**values)


def test_a_region_inherits_what_still_has_a_meaning():
    laminate = Material(**CARBON, thickness=2, plies=[30, -30, 30], foundation=5)
    insert = laminate.changed({"young": 70e9, "density": 2700})
    assert insert == Material(70e9, 0.28, 2700, 2, foundation=5)
    assert insert.is_isotropic and not laminate.is_isotropic
    assert laminate.changed({"angle": 9}) == Material(**CARBON, thickness=2, angle=9, foundation=5)
    sandwich = laminate.changed({"layers": [SKIN, CORE, SKIN]})
    assert sandwich == Material(layers=[SKIN, CORE, SKIN], foundation=5)
    for each in (laminate, sandwich):
        doubled = each.changed({"thickness": 2 * each.thickness})
        assert doubled.section().bending == pytest.approx(8 * each.section().bending)
    with pytest.raises(InputError, match=r"thickness needs a value in \[material\]"):
        Material().changed({"thickness": 2})


def test_a_material_survives_json():
    for each in (Material(**CARBON, plies=[0, 90, 0]), Material(layers=[SKIN, CORE, SKIN])):
        assert Material(**json.loads(json.dumps(asdict(each)))) == each


def test_units_that_differ_by_case_are_told_apart():
    rotations = [parse_quantity(f"5 {unit}/m/rad", ROTATION) for unit in ("mNm", "mN m", "MNm")]
    assert rotations == [5e-3, 5e-3, 5e6]
    moduli = [parse_quantity(f"5 {unit}", "modulus") for unit in ("mPa", "MPa", "Mpa", "N/MM2")]
    assert moduli == [5e-3, 5e6, 5e6, 5e6]
    assert [parse_quantity(f"5 {unit}", POINT_MASS) for unit in ("mg", "Mg", "KG")] == [
        5e-6,
        5e3,
        5,
    ]


@pytest.mark.parametrize(
    ("kind", "unit"),
    [
        ("modulus", "N/Mm2"),
        (ROTATION, "NM/M"),
        (POINT_STIFFNESS, "mn/m"),
        (POINT_MASS, "MG"),
        ("length", "Mm"),
        ("density", "g/Ml"),
    ],
)
def test_a_unit_that_could_be_another_is_refused(kind, unit):
    with pytest.raises(InputError, match=r"could be|if you mean"):
        parse_quantity(f"5 {unit}", kind)


@pytest.mark.parametrize(
    ("kind", "unit", "read_as"),
    [
        *(("modulus", unit, "MPa") for unit in ("mpa", "MPA", "mPA")),
        ("modulus", "mpsi", "Mpsi"),
        (ROTATION, "MNM/M", "MNm/m"),
    ],
)
def test_a_guessed_case_is_warned_of(kind, unit, read_as):
    with pytest.warns(UnitCaseWarning, match=f"read as {read_as[:3]}"):
        assert parse_quantity(f"5 {unit}", kind) == parse_quantity(f"5 {read_as}", kind)
