"""Runs that start from a coarser mesh than the user's, and those that do not."""

import os

import dolfinx
import numpy as np
import pytest
from plate_files import GEO, write_plate
from support import ROOT, WORLD, hinged_rectangle, solved

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.mesh.cells import global_count

NOTICE = "starts from a coarser mesh"
FINE = GEO + "Mesh.MeshSizeMax = 0.05;"
CHEAP = {"degree": 2, "max_levels": 1}


@pytest.fixture(scope="module")
def fine(tmp_path_factory):
    is_root = WORLD.rank == 0
    folder = tmp_path_factory.mktemp("fine") if is_root else None
    return WORLD.bcast(write_plate(folder, "text-4.1.msh", FINE) if is_root else None)


def is_coarsened(level):
    return any(NOTICE in sentence for sentence in level.warnings)


@pytest.mark.any_ranks
def test_a_file_is_solved_from_few_cells_and_keeps_its_own(fine):
    plate = c0ipg.load_plate(WORLD, fine, "SS")
    level = c0ipg.solve(plate, cluster="1-4", tol=1e-7)
    assert level.eigenvalues == pytest.approx(hinged_rectangle()[:4], rel=1e-7)
    assert is_coarsened(level)
    assert level.levels[0].cells < 100 < 900 < global_count(plate.mesh)
    assert plate.notices == ()


@pytest.mark.parametrize(
    "options", [{"first_mesh": "given"}, {"refinement": "dorfler"}, {"refinement": "uniform"}]
)
def test_the_given_cells_are_kept_on_request(fine, options):
    plate = c0ipg.load_plate(WORLD, fine)
    level = c0ipg.solve(plate, **CHEAP, **options)
    assert level.cells == global_count(plate.mesh)
    assert not is_coarsened(level)


@pytest.mark.any_ranks
def test_a_programs_own_cells_are_kept_unless_it_asks(fine):
    own = c0ipg.Plate(dolfinx.mesh.create_unit_square(WORLD, 20, 20))
    for plate in own, c0ipg.refine(c0ipg.load_plate(WORLD, fine), np.arange(3)):
        assert c0ipg.solve(plate, **CHEAP).cells == global_count(plate.mesh)
        level = c0ipg.solve(plate, **CHEAP, first_mesh="auto")
        assert level.cells < 200
        assert is_coarsened(level)


@pytest.mark.parametrize("choice", ["auto", pytest.param("given", marks=pytest.mark.slow)])
def test_a_run_resumes_as_it_began(tmp_path, choice):
    """Its slanted edges are rounded, so the two meshes differ by more than a resumed run allows."""
    path = write_plate(tmp_path, "binary.stl", FINE + "Rotate {{0,0,1},{0,0,0},0.3} {Surface{1};}")
    out, words = tmp_path / "out", ("--degree", 2, "--first-mesh", choice)
    solved(out, path, *words, "--max-levels", 1)
    result = solved(out, path, "--resume", "--max-levels", 2, "--max-dofs", 5000)
    assert len(result["levels"]) == 2
    assert (result["levels"][0]["cells"] < 200) == (choice == "auto")
    assert sum(NOTICE in sentence for sentence in result["warnings"]) == (choice == "auto")


@pytest.mark.slow
def test_without_gmsh_the_given_cells_are_solved(tmp_path):
    path = write_plate(tmp_path, "hdf.xdmf", FINE)
    (tmp_path / "gmsh.py").write_text("raise ImportError('no Gmsh here')")
    hidden = {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    result = solved(tmp_path / "out", path, "--degree", 2, "--max-levels", 1, environment=hidden)
    assert result["levels"][0]["cells"] > 900
    assert not any(NOTICE in sentence for sentence in result["warnings"])
