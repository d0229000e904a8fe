"""PETSc's options cannot void the count of pivots, and the matrix is scaled on any ranks."""

from contextlib import contextmanager

import pytest
from petsc4py import PETSc
from support import WORLD, built_in, cli_solve, hinged_rectangle, only_error

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.eigen.mumps import Factors, petsc_objects
from c0ipg_dolfinx.fem.eigenproblem import open_pencil

MUMPS = "-c0ipg_st_mat_mumps_"
EXACT = hinged_rectangle()


@contextmanager
def options(text):
    table = PETSc.Options()
    before = table.getAll()
    table.insertString(text)
    try:
        yield
    finally:
        for name in table.getAll().keys() - before.keys():
            table.delValue(name)


@pytest.fixture(scope="module")
def problem():
    plate = c0ipg.refine(built_in("square", "simply-supported"))
    return c0ipg.Discretisation(plate, c0ipg.Settings(cluster=(1, 4), degree=6))


@pytest.mark.any_ranks
@pytest.mark.parametrize(
    "text",
    [
        *(f"{MUMPS}icntl_{each}" for each in ("13 0", "13 -1", "35 2", "24 1", "31 1", "8 4")),
        *(f"{MUMPS}cntl_{each}" for each in ("1 0", "4 1e-3", "7 1e-2")),
        "-C0IPG_ST_MAT_MUMPS_ICNTL_13 0",
        "-c0ipg_st_pc_precision single",
        "-c0ipg_st_pc_factor_shift_type positive_definite",
        "-c0ipg_st_ksp_reuse_preconditioner",
        "-c0ipg_st_ksp_diagonal_scale",
        "-c0ipg_st_shift 5",
        "-c0ipg_eps_tol 0.5",
        "-c0ipg_eps_type lanczos",
        "-c0ipg_something_new",
        "-mat_type sbaij",
    ],
)
def test_an_option_that_is_not_known_to_be_harmless_is_refused_by_name(text, problem):
    with options(text), pytest.raises(c0ipg.InputError, match=text.lower().split()[0]):
        c0ipg.eigensolve(problem)


@pytest.mark.any_ranks
@pytest.mark.parametrize(
    "text",
    [
        "",
        f"{MUMPS}icntl_7 4 {MUMPS}icntl_8 0 {MUMPS}icntl_10 2 {MUMPS}icntl_13 4 {MUMPS}icntl_35 0",
        f"{MUMPS}icntl_6 5 {MUMPS}icntl_12 2 {MUMPS}icntl_33 1 {MUMPS}icntl_49 1 {MUMPS}cntl_1 0.5",
        f"{MUMPS}icntl_22 1 {MUMPS}icntl_28 2 {MUMPS}icntl_20 0 {MUMPS}icntl_58 1",
        "-c0ipg_eps_type arnoldi -c0ipg_eps_tol 1e-8 -c0ipg_eps_ncv 40 -c0ipg_bv_orthog_type mgs",
        # Meant for a program's other solvers.
        "-mat_mumps_icntl_13 0 -st_mat_mumps_icntl_35 2 -pc_type lu -pc_precision single "
        "-mat_mumps_cntl_4 1e3 -eps_tol 0.5 -st_shift 5",
    ],
)
def test_harmless_options_leave_the_counts_and_values_true(text, problem):
    with options(text):
        with open_pencil(problem) as pencil:
            counts = [pencil.count_below(EXACT[n - 1 : n + 1].mean()) for n in (1, 17, 64)]
        assert counts == [1, 17, 64]
        assert c0ipg.eigensolve(problem).eigenvalues == pytest.approx(EXACT[:4], rel=1e-8)


@pytest.mark.parametrize("source", [".petscrc", "file", "yaml"])
def test_every_source_of_options_is_checked(source, tmp_path):
    (tmp_path / source).write_text(
        f"-prefix_push {MUMPS[1:]} -icntl_13 0 -prefix_pop".replace(" -", "\n-")
    )
    environment = {
        "file": {"PETSC_OPTIONS": "-options_file file"},
        "yaml": {"PETSC_OPTIONS_YAML": f"{MUMPS[1:]}icntl_13: 0"},
    }
    process = cli_solve("out", "square", environment=environment.get(source), cwd=tmp_path)
    assert f"{MUMPS}icntl_13 0" in only_error(process)
    assert not (tmp_path / "out").exists()


@pytest.mark.any_ranks
def test_mumps_scales_the_matrix(problem):
    with petsc_objects(WORLD) as own:
        factors = Factors(own(problem.stiffness()), own)
        assert factors.factorise() == 0
        scaling_used = factors.ksp.getPC().getFactorMatrix().getMumpsInfog(33)
    assert scaling_used == (1 if WORLD.size == 1 else 7)
