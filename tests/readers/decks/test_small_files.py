"""Files that were once misread or refused, through the command."""

import re
import shutil
from pathlib import Path

import pytest
from small_files import FILES

CANTILEVER = 12.048  # λ₁ of the unit square with ν = 0.3; a side of length L has 1/L⁴ of it
QUICK = "--tol", 0.5, "--poisson", 0.3


def only(group, support="clamped"):
    return "--boundary", "free", "--boundary", f"{group}={support}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    for name in ("reversed.vtk", "two_pieces.vtu"):
        shutil.copy(Path(__file__).parents[1] / "grids" / name, folder)
    return folder


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *[(name, 0.75) for name in ("cylindrical.bdf", "node_system_c.inp")],
        *[(name, 1) for name in ("square.dat", "no_enddata.bdf", "elgen.inp", "blank_field.inp")],
        ("beam_third_node.inp", 1),
        ("two_pieces.vtu", 3),
        ("element_input.inp", 4),
        ("replicate.bdf", 16),
    ],
)
def test_areas(solve, folder, name, expected):
    assert solve(folder / name, *QUICK)["plate"]["area"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "words", "expected"),
    [
        ("mixed_set.inp", only("FIX"), 4),
        ("reversed.vtk", only(7), 2),
        ("beam_third_node.inp", only("EDGE"), 1),
        ("boundary_by_node.inp", only("boundary"), 1),
        ("cae_set1_edges.inp", (*only("Set-1"), "--boundary", "Panel-1.Set-1=clamped"), 4),
    ],
)
def test_clamped_lengths(solve, folder, name, words, expected):
    lengths = solve(folder / name, *words, *QUICK)["plate"]["lengths"]
    assert lengths["clamped"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "words", "expected"),
    [
        ("cantilever.bdf", ["--deck"], CANTILEVER),
        ("boundary_by_node.inp", ["--deck"], CANTILEVER),
        ("boundary_by_node.inp", only("left"), CANTILEVER),
        ("spc_in_plane.bdf", only("spc1"), CANTILEVER),
        ("spc1_long.bdf", only("spc1"), 0.768),
        ("cae_same_set_name.inp", only("Set-1"), CANTILEVER),
        ("cae_set1_edges.inp", only("Set-1"), CANTILEVER / 16),
    ],
)
def test_cantilevers(solve, folder, name, words, expected):
    result = solve(folder / name, *words, "--tol", 1e-4)
    assert result["eigenvalues"] == pytest.approx([expected], rel=7e-4)


@pytest.mark.parametrize(
    ("name", "words", "tol", "expected"),
    [
        ("disc.geo", (), 1e-4, 104.3631),
        ("disc.geo", ("--boundary", "SS", "--poisson", 0.3, "--max-dofs", 1.5e5), 1e-2, 24.3557),
        ("corner_supports.geo", only("pins", "pinned"), 1e-6, 50.56467),
    ],
)
def test_scripts(solve, folder, name, words, tol, expected):
    result = solve(folder / name, *words, "--tol", tol)
    assert result["eigenvalues"] == pytest.approx([expected], rel=tol)


def test_megapascals_taken_for_pascals(solve, folder):
    assert re.search("solid.*MPa", " ".join(solve(folder / "mm_mpa_units.toml")["warnings"]))
    result = solve(folder / "written_units.toml")
    assert result["frequencies_hz"] == pytest.approx([614.6], rel=1e-4)
    assert not any("MPa" in warning for warning in result["warnings"])


def test_the_table_names_the_load(solve, folder):
    result = solve(folder / "all_round.toml")
    assert result["critical_loads"] == pytest.approx([37_960], rel=1e-4)
    assert re.search("all.round", result["printed"])
    assert solve(folder / "uniaxial.toml")["load_factors"] == pytest.approx([75_920], rel=1e-4)


def test_one_notice_names_what_is_left_out(solve, folder):
    (notice,) = solve(folder / "point_mass.bdf", *QUICK)["warnings"]
    assert re.search(r"CBAR \(2\), CONM2.*--deck", notice)
    refusal = solve(folder / "point_mass.bdf", "--deck", status=2)["printed"]
    assert "point_mass.bdf: line 16: CBAR is a beam or a stiffener" in refusal
    (notice,) = solve(folder / "two_thicknesses.inp", *QUICK)["warnings"]
    assert re.search("differ in thickness from 0.01 to 0.03.*--deck", notice)


@pytest.mark.parametrize("name", ["unused_cord.bdf", "beam_third_node.inp"])
def test_no_notice_about_nothing(solve, folder, name):
    assert solve(folder / name, *QUICK)["warnings"] == []


def test_the_rest_is_clamped_only_by_default(solve, folder):
    result = solve(folder / "cantilever.bdf", "--boundary", "spc1=clamped", "--tol", 1e-4)
    assert result["eigenvalues"] == pytest.approx([1294.93], rel=1e-4)
    assert "clamped by default" in result["printed"]
