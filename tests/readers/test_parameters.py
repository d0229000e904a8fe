"""Parameters in problem files, and the arithmetic on them."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import WORLD, cli_solve, command, hinged_rectangle, only_error, run, solved

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.model.expressions import evaluate
from c0ipg_dolfinx.readers.problem_file.substitution import parse_overrides, substitute

RECTANGLE = """
[parameters]
a = 2
b = "{a / 2}"
[domain]
vertices = [[0, 0], ["{a}", 0], ["{100 * a} cm", "{b}"], [0, "{b}"]]
edges = "simply-supported"
"""


def value_of(text, **overrides):
    tables = {"parameters": {"a": 3, "α": "{a + 1}"}, "load": {"shear": text}}
    return substitute(tables, overrides)[0]["load"]["shear"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{a}", 3),
        (" { -a^2 + 2**3 } ", -1),
        ("{2 * a ^ 2}", 18),
        ("{7 / 2 − α × 1}", -0.5),
        ("{max(a, α, 1) * cos(radians(60))}", pytest.approx(2)),
        ("{hypot(a, α) + floor(pi)}", 8),
        ("{a / 3e5} N/mm", "1e-05 N/mm"),
        ("{a}:{α}", "3.0:4.0"),
        (["{a}", [1, "{α}"]], [3, [1, 4]]),
    ],
)
def test_an_expression_becomes_its_number(text, expected):
    assert value_of(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{b}", "unknown name 'b'"),
        ("{sine(a)}", "did you mean 'sin'"),
        ("{a / (a - 3)}", "divides by zero"),
        ("{sqrt(-a)}", "no finite real value"),
        ("{(-a) ^ 0.5}", "no finite real value"),
        ("{9 ** 9 ** 9}", "no finite real value"),
        ("{1 / 1e999}", "no finite real value"),
        ("{sin(1, 2)}", "wrong number of arguments"),
        ("{" + "1 + " * 60 + "1}", "the limit is 200"),
        *((f"{{{x}}}", "not arithmetic") for x in ("", "a # b", "1,5", "2 a", "a.real", "a // 2")),
        *((f"{{{x}}}", "not arithmetic") for x in ("True", "1j", "a if a else 1", "max(*a)")),
        *((x, "one pair") for x in ("2{a}", "{a}{a}", "{a}0", "{a}e3", "{a", "{{a}}", "1/{a} in")),
    ],
)
def test_a_faulty_expression_is_refused(text, cause):
    with pytest.raises(c0ipg.InputError, match=rf"^\[load\] .*{cause}"):
        value_of(text)


def test_an_expression_runs_no_code(tmp_path):
    for text in f"open('{tmp_path}/x', 'w')", "exit()", "().__class__", "(lambda: 1)()":
        with pytest.raises(c0ipg.InputError):
            evaluate(text, {})
    assert not list(tmp_path.iterdir())


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.text("a12.e+-*/^(), ", max_size=12))
def test_any_text_is_refused_or_has_pythons_value(text):
    try:
        value, _ = evaluate(text, {"a": 3.0})
    except c0ipg.InputError:
        return
    assert math.isclose(value, eval(text.replace("^", "**"), {"a": 3.0}), abs_tol=1e-12)


def test_an_override_reaches_the_parameters_below_it():
    assert value_of("{α}", a=10) == 11


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["A=1"], "no parameter 'A'; did you mean 'a'"),
        (["α=1"], "used nowhere"),
        (["a"], "a name and its value"),
        (["a=1", "a=2"], "twice"),
        (["a=1 mm"], "a unit goes where it is used"),
        (["a=nan"], "must be a number"),
        (["pi=3"], "reserved"),
    ],
)
def test_a_faulty_override_is_refused(words, cause):
    with pytest.raises(c0ipg.InputError, match=cause):
        value_of("{a}", **parse_overrides(words))


def test_braces_that_were_text_stay_text():
    old = {"domain": {"mesh": "{a}.msh"}, "points": [{"group": "{1}", "mass": "1 {kg}"}]}
    assert substitute(old, {}) == (old, {}, {})
    with pytest.raises(c0ipg.InputError, match="only a problem file"):
        c0ipg.load_plate(WORLD, "square", parameters={"a": 1})


def test_an_option_that_cancels_a_parameter_is_warned_of():
    tables = {"parameters": {"nu": 0.3, "n": 1}, "domain": {"mesh": "square"}}
    tables |= {"material": {"poisson": "{nu}"}, "solver": {"cluster": "{n}", "tol": 0.1}}
    plate = c0ipg.load_plate(WORLD, tables, parameters={"nu": 0.1, "n": 2})
    for options, names in ({}, []), ({"poisson": 0.2, "cluster": 4}, ["nu", "n"]):
        found = c0ipg.solve(plate, **options).diagnostics
        assert [x.values["parameter"] for x in found if x.code == "parameter_overridden"] == names


def test_a_set_value_is_solved_stored_and_resumed(tmp_path):
    (path := tmp_path / "plate.toml").write_text(RECTANGLE)
    out = tmp_path / "out"
    c0ipg.solve(path, parameters={"a": 3}, tol=0, max_levels=1).save(out)
    result = solved(out, path, "--resume", "--tol", 1e-6)
    assert result["eigenvalues"] == pytest.approx(hinged_rectangle(3, 1.5)[:1], rel=1e-6)
    assert result["settings"]["parameters"] == {"a": 3}
    assert result["warnings"] == ["The parameters are a = 3, b = 1.5."]
    assert "area is 8" in only_error(cli_solve(out, path, "--resume", "--set", "a=4"))
    assert "area 8;" in run(command("show", path, "--set", "a=4", "--no-plots")).stdout
