"""The Python interface, and the same plate by different ways in."""

import gc
import re
import resource
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from hypothesis import given, settings
from hypothesis import strategies as st
from plate_files import FORMATS, cantilever, write_plate
from support import EXACT, PAPER, ROOT, WORLD, built_in, polygon, true_errors

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.fem import defaults, memory
from c0ipg_dolfinx.parallel import collectively, global_sum


@pytest.mark.any_ranks
def test_modes_are_orthonormal_functions():
    result = c0ipg.solve(built_in("square"), cluster=(2, 3), tol=1e-4)
    assert [mode.name for mode in result.modes] == ["mode_2", "mode_3"]
    gram = [
        [fem.assemble_scalar(fem.form(u * v * ufl.dx)) for u in result.modes] for v in result.modes
    ]
    assert global_sum(WORLD, gram) == pytest.approx(np.eye(2), abs=1e-10)


@pytest.mark.any_ranks
def test_a_loop_of_ones_own_is_the_papers():
    plate, options = built_in("lshape"), c0ipg.Settings(cluster=(15, 16), degree=2, penalty=10)
    for level in c0ipg.adapt(plate, cluster=(15, 16), max_levels=4, **PAPER):
        problem = c0ipg.Discretisation(plate, options)
        estimate = c0ipg.estimate(problem, c0ipg.eigensolve(problem))
        assert (problem.dofs, estimate.eta2) == (level.dofs, pytest.approx(level.eta2))
        plate = c0ipg.refine(plate, c0ipg.mark(estimate.indicators, 0.5))
    assert level.status == "max_levels"


@pytest.mark.any_ranks
def test_a_dolfinx_mesh_with_facet_tags():
    square = mesh.create_unit_square(WORLD, 4, 4)
    wall = mesh.locate_entities_boundary(square, 1, lambda x: x[0] == 0)
    tags = mesh.meshtags(square, 1, wall, np.full(len(wall), 7, np.int32))
    material = c0ipg.Material(poisson=0.3)
    plate = c0ipg.Plate(square, {7: "C", "default": "free"}, facet_tags=tags, material=material)
    assert true_errors(c0ipg.solve(plate), EXACT["square-cantilever"]["eigenvalues"]) < 1e-6
    with pytest.raises(c0ipg.InputError, match="7"):
        c0ipg.Plate(square, {8: "free"}, facet_tags=tags)
    with pytest.raises(c0ipg.InputError, match="tetrahedron"):
        c0ipg.Plate(mesh.create_unit_cube(WORLD, 2, 2, 2))


@pytest.mark.any_ranks
def test_each_rank_may_solve_its_own_plate():
    name = ["square", "lshape"][WORLD.rank % 2]
    own = WORLD.Split(WORLD.rank)
    result = c0ipg.solve(built_in(name, comm=own), tol=1e-4)
    assert true_errors(result, EXACT[name]["eigenvalues"]) < 1e-4


@pytest.mark.any_ranks
@pytest.mark.tiny
def test_a_failure_on_one_rank_is_raised_on_all():
    with pytest.raises(c0ipg.SolverError, match="ZeroDivisionError"):
        collectively(WORLD, lambda: 1 / (WORLD.rank - WORLD.size + 1))
    with pytest.raises(c0ipg.InputError, match=r"nowhere\.msh"):
        c0ipg.load_plate(WORLD, "nowhere.msh")


def test_the_library_writes_and_prints_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    c0ipg.solve(built_in("square", "free"), cluster=5)
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "solves", [200, pytest.param(400, marks=[pytest.mark.slow, pytest.mark.any_ranks])]
)
def test_many_solves_keep_memory_flat(solves):
    def resident_after(count):
        for _ in range(count):
            c0ipg.solve(built_in("square"), max_levels=2, **PAPER)
        gc.collect()
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    settled = resident_after(20)
    assert resident_after(solves) - settled < 10e6


@pytest.mark.any_ranks
def test_a_solve_leaks_no_communicator():
    def communicators_left():
        taken = []
        with suppress(MPI.Exception):
            while len(taken) < 4096:
                taken.append(MPI.COMM_SELF.Dup())
        return len([comm.Free() for comm in taken])

    c0ipg.solve(built_in("lshape"), tol=1e-4)
    before = communicators_left()
    c0ipg.solve(built_in("lshape"), tol=1e-4)
    assert communicators_left() >= before


@pytest.mark.parametrize("name", FORMATS)
def test_every_mesh_format_gives_the_same_eigenvalue(name, tmp_path):
    boundary = cantilever(name)
    plate = c0ipg.load_plate(WORLD, write_plate(tmp_path, name), boundary)
    exact = EXACT["square-cantilever" if boundary else "square"]["eigenvalues"]
    assert true_errors(c0ipg.solve(plate, poisson=0.3), exact) < 1e-6


@pytest.mark.parametrize(
    ("factor", "offset", "unit"), [(1000, 0, "mm"), (np.exp(1j), 50 - 7j, "m")]
)
@pytest.mark.parametrize("backwards", [False, True])
def test_direction_units_and_position_leave_the_frequency(factor, offset, unit, backwards):
    case = EXACT["cantilever-lshape"]
    corners, edges = factor * (np.array(case["vertices"]) @ [1, 1j]) + offset, case["edges"]
    if backwards:
        corners, edges = np.roll(corners[::-1], 1), edges[::-1]
    domain = {
        "vertices": np.column_stack([corners.real, corners.imag]),
        "edges": edges,
        "unit": unit,
    }
    material = {"young": 2e11, "poisson": 0.3, "density": 8000, "thickness": 0.01 * abs(factor)}
    result = c0ipg.solve(c0ipg.load_plate(WORLD, {"domain": domain, "material": material}))
    hertz = np.sqrt(case["eigenvalues"][0] * 2e11 * 0.01**2 / (12 * 0.91 * 8000)) / (2 * np.pi)
    assert result.frequencies_hz == pytest.approx([hertz], rel=1e-6)


@settings(derandomize=True, deadline=None, database=None, max_examples=12)
@given(st.lists(st.tuples(st.floats(0.3, 1), st.sampled_from("CSF")), min_size=3, max_size=7))
def test_random_plates_agree_between_degrees_within_their_estimates(corners):
    radii, edges = zip(*corners, strict=True)
    points = radii * np.exp(2j * np.pi * np.arange(len(radii)) / len(radii))
    plate = polygon(np.column_stack([points.real, points.imag]), list(edges))
    rough = c0ipg.solve(plate, cluster=4, tol=1e-3, max_dofs=20_000)
    fine = c0ipg.solve(plate, cluster=4, tol=3e-5, degree=5, max_dofs=20_000)
    allowed = rough.estimated_errors + fine.estimated_errors
    assert abs(rough.eigenvalues / fine.eigenvalues - 1) < allowed


def test_a_fine_mesh_gets_a_lower_degree_or_advice(monkeypatch):
    plate = c0ipg.Plate(mesh.create_unit_square(MPI.COMM_SELF, 40, 40))
    monkeypatch.setattr(defaults, "MEMORY_BUDGET", 2e8)
    assert c0ipg.solve(plate, tol=1e-3).settings.degree < 5
    monkeypatch.setattr(memory, "_machine_memory", lambda: 1e8)
    with pytest.raises(c0ipg.InputError, match="3,200 cells at degree 8 need about"):
        c0ipg.solve(plate, degree=8)


@pytest.mark.parametrize(
    ("given_as", "cluster"),
    [
        (3, (3, 3)),
        ("15-16", (15, 16)),
        ("15, 16", (15, 16)),
        ("2,3,4", (2, 4)),
        (range(2, 5), (2, 4)),
    ],
)
def test_ways_to_name_a_cluster(given_as, cluster):
    assert c0ipg.Settings(cluster=given_as).cluster == cluster


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[
            ("cluster", v)
            for v in (0, "4-2", "1,3", "a", "", 1.5, "1-20001", 10**6, range(1, 10**12))
        ],
        *[("tol", value) for value in (-1, "nan", 1, True)],
        *[("degree", value) for value in (1, 10, 2.5)],
        *[("poisson", value) for value in (-1, 0.51)],
        ("theta", 0),
        ("penalty", "-3"),
        ("max_dofs", "inf"),
        ("refinement", "dofler"),
        ("clustre", 1),
    ],
)
def test_bad_options_are_named(name, value):
    with pytest.raises(c0ipg.InputError, match=name):
        c0ipg.Settings.from_options({name: value})


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/api.md").read_text()
    for name in c0ipg.__all__:
        assert getattr(c0ipg, name).__name__ == name
        assert re.search(rf"\b{name}\b", manual)
