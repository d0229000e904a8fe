"""The closing table, as text and as CSV, and the sentences around it."""

import csv
import io
import os
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from c0ipg_dolfinx.model.diagnostics import severe
from c0ipg_dolfinx.model.number_format import format_interval
from c0ipg_dolfinx.report import wording
from c0ipg_dolfinx.report.page import render_page
from c0ipg_dolfinx.storage import result_file
from c0ipg_dolfinx.storage.result_table import as_csv, as_text

SHEAR = {"compression_x": [1000.0, -1000.0], "compression_y": [0.0, 0.0], "shear": 200.0}


def result(settings=None, plate=None, material=None, **entries):
    """Modes 1 and 2 of a steel cantilever, with changes."""
    stored = result_file.read_result(ROOT / "tests/stored/format-1")
    stored["settings"] |= settings or {}
    stored["plate"] |= plate or {}
    stored["plate"]["material"] |= material or {}
    return stored | entries


def rows(document):
    return list(csv.DictReader(io.StringIO(as_csv(document))))


def everything_said(document, folder):
    words = wording.units_and_mass(document["plate"]), *wording.lines_above_table(document)
    return " ".join(
        [*words, *as_text(document), as_csv(document), render_page(folder, document, [])]
    )


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.floats(1e-30, 1e30), st.floats(-17, 3))
def test_printed_bounds_hold_the_proved_ones_and_are_hardly_wider(lower, exponent):
    upper = lower * (1 + 10**exponent)
    low, high = map(Fraction, format_interval(lower, upper))
    assert low <= Fraction(lower) and Fraction(upper) <= high
    assert high - low <= 1.21 * max(upper - lower, 1e-15 * upper)


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((418.9752808, 418.9753102), ("418.975280", "418.975311")),
        ((0.0, 0.0), ("0", "0")),
        ((0.0, 12.31), ("0", "12.4")),
        ((2.484819e-8, 2.484921e-8), ("2.48481e-08", "2.48493e-08")),
        ((1201.0, 98765.0), ("1.20e+03", "9.88e+04")),
    ],
)
def test_bounds_look_like_the_other_numbers(ends, text):
    assert format_interval(*ends) == text


def test_the_csv_has_every_bit_and_leaves_unknowns_empty():
    bounds = [[12 + 1 / 3, 12.5], [72.0, 73.0]]
    document = result(estimated_errors=[None, 1e-7], effective_masses=[0.6, 1e-30], bounds=bounds)
    first, second = rows(document)
    assert first.pop("estimated_error") == "" and second["estimated_error"] == "1e-07"
    assert {name: float(text) for name, text in first.items()} == {
        "index": 1,
        "eigenvalue": document["eigenvalues"][0],
        "lower_bound": 12 + 1 / 3,
        "upper_bound": 12.5,
        "frequency_hz": document["frequencies_hz"][0],
        "effective_mass": 0.6,
    }
    assert as_text(document)["effective mass"] == ["60.0 %", "0.0 %"]
    total, proof = wording.lines_below_table(document)
    assert "60.0 %" in total and "exact arithmetic, with an allowance for rounding" in proof


@pytest.mark.parametrize(
    ("problem", "load", "words"),
    [
        ("buckling", None, "Load: equal compression all round"),
        ("buckling", SHEAR, "Load: compression_x 1000 to -1000 N/m with rising y and shear 200"),
        ("vibration", SHEAR | {"compression_x": [-5.0, -5.0]}, "Preload: compression_x -5 N/m"),
    ],
)
def test_every_table_names_its_load(problem, load, words, tmp_path):
    document = result({"problem": problem}, {"load": load})
    assert wording.lines_above_table(document)[0].startswith(words) and words in render_page(
        tmp_path, document, []
    )
    assert all(row["load"].startswith(words.partition(": ")[2]) for row in rows(document))


def test_consistent_units_are_never_called_si(tmp_path):
    point = {"x": 0.0, "y": 1.0, "is_pinned": False, "mass": 2.0, "spring": 3.0}
    spring = {"group": "left", "rotation": 1.0, "deflection": 0.0}
    plate = {"points": [point], "springs": [spring], "load": SHEAR}
    in_si, own = (
        everything_said(result({"band": [1, 30]}, plate, {"unit": unit}), tmp_path)
        for unit in ("m", "consistent")
    )
    for name in " kg", "(kg)", "Hz", "_hz", "N/m", "N m":
        assert name in in_si and name not in own
    assert "cycles per time unit" in own


def test_a_plate_in_inches_is_weighed_in_pounds_too():
    plate = result(plate={"mass": 0.45359237}, material={"unit": "in"})["plate"]
    assert wording.units_and_mass(plate) == "lengths in inches; mass 0.453592 kg (1 lb)"


def test_neighbours_are_in_hertz_where_the_modes_are():
    document = result(separation=None)
    document["neighbours"] = [0.0, 4 * document["eigenvalues"][0]]
    twice = 2 * document["frequencies_hz"][0]
    assert wording.neighbour_summary(document) == f"about 0 Hz below, {twice:.4g} Hz above"


def test_an_empty_band_says_so(tmp_path):
    nothing = {name: [] for name in ("eigenvalues", "estimated_errors", "frequencies_hz")}
    document = result({"band": [10, 20]}, cluster=[2, 1], **nothing)
    assert "band 10 to 20 Hz is empty: it lies between modes 1 and 2" in render_page(
        tmp_path, document, []
    )
    assert as_csv(document) == "index,eigenvalue,estimated_error,frequency_hz\n"


@pytest.mark.parametrize("is_empty", [False, True])
def test_the_page_of_a_band_shows_a_severe_warning_once(is_empty, tmp_path):
    document = result({"band": [10, 20]}, **result_file.of_diagnostics([severe("code", "Beware.")]))
    if is_empty:
        document |= {name: [] for name in ("eigenvalues", "estimated_errors", "frequencies_hz")}
        document["cluster"] = [2, 1]
    assert render_page(tmp_path, document, []).count('<p class="severe">Beware.</p>') == 1


def test_a_file_name_that_is_not_utf_8_is_shown_with_escapes(tmp_path):
    document = result({"domain": os.fsdecode(b"<caf\xe9>.msh")})
    assert rb"<h1>&lt;caf\udce9&gt;.msh: " in render_page(tmp_path, document, []).encode()


def test_a_long_table_of_features_is_cut(tmp_path):
    point = {"x": 0.0, "y": 1.0, "is_pinned": True, "mass": 0.0, "spring": 0.0}
    text = render_page(tmp_path, result(plate={"points": [point] * 1200}), [])
    assert text.count("<td>yes</td>") == 30 and "The first 30 of 1,200;" in text


def test_the_names_of_groups_stay_text(tmp_path):
    name, plate = '=1+1<script>"', result()["plate"]
    regions = [{"group": name, "area": 0.5, "material": plate["material"] | {"thickness": 0.02}}]
    springs = [{"group": name, "rotation": 1.0, "deflection": 0.0}]
    document = result(plate={"regions": regions, "springs": springs})
    text = render_page(tmp_path, document, [])
    assert text.count("=1+1&lt;script&gt;") == 2 and "<script" not in text
    assert "<td>thickness 0.02 m</td>" in text and "=" not in as_csv(document)
    assert wording.feature_summary(document["plate"]) == "1 region, 1 edge spring"
