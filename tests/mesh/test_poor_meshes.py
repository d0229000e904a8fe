"""Meshes with cells that round-off cannot bear: meshed anew, or else caught by the solver."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, WORLD, built_in, cli_solve, hinged_rectangle, only_error, solved

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx import isolation
from c0ipg_dolfinx.mesh import cells
from c0ipg_dolfinx.meshing.poor_cells import worst_cell_of
from c0ipg_dolfinx.model.diagnostics import has_code
from c0ipg_dolfinx.readers.built_in_domains import BUILT_IN
from c0ipg_dolfinx.readers.domain import read_domain

FILES = Path(__file__).parent / "poor_files"
CANTILEVER = ["free", "left=clamped"]
TANGENT = {"poisson": 0.3, "cluster": 4, "tol": 1e-2}
TANGENT_VALUE, SLIVER_VALUE = 9.18645e-7, 0.7392688  # of the same plates, drawn
CAMPAIGN = runpy.run_path(str(ROOT / "benchmarks/poor_meshes.py"))


@pytest.fixture(autouse=True)
def mesher_in_process(monkeypatch):
    monkeypatch.setattr(isolation, "run_isolated", CAMPAIGN["run_here"])


def notice(level, code):
    (found,) = (each for each in level.diagnostics if each.code == code)
    return found


@pytest.mark.parametrize("degree", [3, None])
def test_an_edge_nearly_tangent_to_a_hole(degree):
    plate = c0ipg.load_plate(WORLD, FILES / "tangent-edge.msh", "free")
    level = c0ipg.solve(plate, degree=degree, **TANGENT)
    assert level.status == "converged"
    assert abs(level.eigenvalues / TANGENT_VALUE - 1) < level.estimated_errors + 1e-6
    assert level.effective_masses < 1e-10
    cell = notice(level, "first_mesh_replaced").values["cell"]
    assert cell["at"] == pytest.approx([15.5, 20.2], abs=0.1)


@pytest.mark.any_ranks
def test_no_level_on_the_given_sliver_is_pinned():
    """Whether its first level can still be solved depends on how the machine rounds."""
    plate = c0ipg.load_plate(WORLD, FILES / "tangent-edge.msh", "free")
    try:
        for level in c0ipg.adapt(plate, degree=3, first_mesh="given", **TANGENT):
            assert level.eigenvalues == pytest.approx([TANGENT_VALUE], rel=1e-2)
    except c0ipg.SolverError as error:
        message = str(error)
    else:
        assert level.status == "precision_limit"
        message = notice(level, "round_off_at_cell")
    assert "cell at (15.5" in message
    assert "leave out --first-mesh given" in message


@pytest.mark.any_ranks
@pytest.mark.parametrize(
    "refinement", ["predictive", pytest.param("dorfler", marks=pytest.mark.slow)]
)
def test_one_sliver(refinement):
    plate = c0ipg.load_plate(WORLD, FILES / "one-sliver.vtk", CANTILEVER)
    level = c0ipg.solve(plate, poisson=0.3, refinement=refinement)
    assert level.status == "converged"
    assert level.eigenvalues == pytest.approx([SLIVER_VALUE], rel=1e-6)
    assert level.plate.lengths == pytest.approx(plate.lengths)


@pytest.mark.slow
def test_the_command_names_the_cell_and_resumes_a_repaired_run(tmp_path):
    words = FILES / "one-sliver.vtk", "--boundary", "free", "--boundary", "left=clamped"
    words += "--poisson", 0.3
    refusal = cli_solve(tmp_path / "given", *words, "--first-mesh", "given", "--degree", 8)
    assert "the cell at (1.625" in only_error(refusal, status=1)

    solved(tmp_path / "out", *words, "--max-levels", 1)
    result = solved(tmp_path / "out", *words, "--resume", "--max-levels", 5)
    assert result["eigenvalues"] == pytest.approx([SLIVER_VALUE], rel=1e-6)
    assert [each["code"] for each in result["diagnostics"]] == ["first_mesh_replaced"]


def test_a_merely_thin_cell_is_replaced_only_for_predictive_refinement(tmp_path):
    path = tmp_path / "thin.vtk"
    path.write_text((FILES / "one-sliver.vtk").read_text().replace("0.500025", "0.505"))
    plate = c0ipg.load_plate(WORLD, path, CANTILEVER)
    for refinement, is_kept in ("predictive", False), ("dorfler", True), ("uniform", True):
        level = c0ipg.solve(plate, degree=2, max_levels=1, refinement=refinement)
        assert has_code(level.diagnostics, "first_mesh_replaced") != is_kept


def test_a_hole_too_small_for_any_mesh_is_named():
    domain = {"vertices": [[0, 0], [2, 0], [2, 1], [0, 1]]}
    domain["holes"] = [{"centre": [1.6, 0.5], "radius": 3e-6}]
    plate = c0ipg.load_plate(WORLD, {"domain": domain}, CANTILEVER)
    cell = plate.worst_cell()
    assert cell.is_harmful and abs(cell.centre - (1.6 + 0.5j)) < 1e-5
    assert "tiny detail" in cell.remedy("auto")


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_meshes_are_kept(name):
    described = read_domain(name, "free")
    assert not worst_cell_of(described.triangulation, described.material, True).is_harmful


@pytest.mark.any_ranks
def test_tiny_cells_do_harm_only_where_the_plate_can_move():
    graded = {}
    for boundary in "S", "free":
        plate = built_in("square", boundary)
        for _ in range(60):
            plate = c0ipg.refine(plate, (cells.triangles(plate.mesh) == 0).any(axis=1))
        graded[boundary] = plate
    assert not graded["S"].worst_cell().is_harmful
    level = c0ipg.solve(graded["S"], degree=6)
    assert level.eigenvalues == pytest.approx(hinged_rectangle()[:1], rel=1e-6)
    assert np.abs(graded["free"].worst_cell().centre) < 1e-8
    with pytest.raises(c0ipg.SolverError, match="too small for double precision"):
        c0ipg.solve(graded["free"], cluster=4, degree=6)


@pytest.mark.parametrize(
    "seed",
    [4, 29, 74, 99, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(160, 188))],
)
def test_a_spoilt_mesh_gives_the_plate_as_drawn(seed):
    assert CAMPAIGN["failures"](CAMPAIGN["outcomes"](CAMPAIGN["Case"].of(seed))) == []
