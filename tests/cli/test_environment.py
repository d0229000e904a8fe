"""Missing and unfit libraries, the compile cache, and MUMPS in trouble."""

import os
import subprocess
import time

import pytest
from support import (
    EXACT,
    ROOT,
    WORLD,
    after,
    cli_solve,
    only_error,
    run,
    solve_command,
    solved,
    stored,
)

from c0ipg_dolfinx.fem import form_cache
from c0ipg_dolfinx.fem.c0ipg import PaperForms
from c0ipg_dolfinx.fem.form_context import FormKey

QUICK = "square", "--degree", 2, "--max-levels", 2, "--tol", 0


@pytest.mark.parametrize("missing", ["dolfinx", "mpi4py"])
def test_without_dolfinx_help_works_and_solve_says_how_to_get_it(missing):
    hide = f"sys.modules[{missing!r}] = None"
    assert "--cluster" in run(after(hide, "solve", "--help")).stdout
    assert "[binary]" in only_error(run(after(hide, "solve", "square")), status=1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("dolfinx.__version__ = '0.9.0'", "DOLFINx 0.9.0"),
        ("PETSc.ScalarType = numpy.complex128", "complex128"),
        ("PETSc.ScalarType = numpy.float32", "float32"),
        ("PETSc.Sys = type('Sys', (), {'hasExternalPackage': lambda _: False})", "without MUMPS"),
    ],
)
def test_an_unfit_installation_is_named(change, cause):
    code = f"import mpi4py.MPI, numpy, dolfinx\nfrom petsc4py import PETSc\n{change}"
    assert cause in only_error(run(after(code, "solve", "square")), status=1)


# What a later DOLFINx might do to the private parts that our shortcuts use. Its own modules keep
# theirs, as they have imported them under other names.
NEWER = """
import mpi4py.MPI, slepc4py.SLEPc, dolfinx, dolfinx.fem.petsc
from c0ipg_dolfinx.fem import form_cache
dolfinx.__version__, dolfinx.cpp, form_cache._stub_form = "0.12.0.dev0", None, None
"""


@pytest.mark.slow  # the public calls take half a minute to compile the forms
@pytest.mark.parametrize(
    ("plate", "ranks"),
    [(["lshape", "--degree", 3], 2), ([ROOT / "demos/plates/shear-panel.toml"], 1)],
)
def test_a_newer_dolfinx_is_tried_through_its_public_calls(plate, ranks, tmp_path):
    words = *plate, "--max-levels", 2
    expected = solved(tmp_path / "tested", *words)
    launcher = ["mpirun", "-n", "2"] if ranks > 1 else []
    for out, compiles in (tmp_path / "cold", True), (tmp_path / "warm", False):
        program = after(NEWER, "solve", *words, "--no-plots", "--out", out)
        process = run([*launcher, *program], {"C0IPG_CACHE": str(tmp_path / "cache")})
        assert process.returncode == 0, process.stderr
        assert process.stderr.count("warning: This is DOLFINx 0.12.0.dev0") == 1
        assert stored(out)["diagnostics"][0]["code"] == "dolfinx_untested"
        assert ("compiling" in process.stdout) == compiles
        for key in "eigenvalues", "estimated_errors":
            assert stored(out)[key] == pytest.approx(expected[key], rel=1e-7)


def test_a_built_in_plate_needs_no_mesher_and_no_pictures(tmp_path):
    hide = "sys.modules.update(dict.fromkeys(['pyvista', 'gmsh', 'meshio', 'matplotlib', 'h5py']))"
    hide += "; sys.modules['jinja2'] = None"
    assert run(after(hide, "solve", *QUICK, "--no-plots", "--out", tmp_path)).returncode == 0
    assert stored(tmp_path)["status"] == "max_levels"


def test_a_crash_on_one_rank_ends_all(tmp_path):
    code = (
        "from mpi4py import MPI\nfrom c0ipg_dolfinx.adaptivity import loop\n"
        "if MPI.COMM_WORLD.rank: loop.global_count = None"
    )
    process = run(["mpirun", "-n", "2", *after(code, "solve", *QUICK, "--out", tmp_path)])
    assert process.returncode == 1
    assert len(stored(tmp_path)["levels"]) == 1


def test_a_cold_cache_survives_a_killed_compile_and_two_runs_at_once(tmp_path):
    cache = tmp_path / "cache"

    def start(name):
        environment = os.environ | {"C0IPG_CACHE": str(cache)}
        words = solve_command(tmp_path / name, *QUICK)
        return subprocess.Popen(words, env=environment, stdout=subprocess.PIPE, text=True)

    with start("killed") as killed:
        while not list(cache.glob("*/*.c")):
            assert killed.poll() is None
            time.sleep(0.02)
        killed.kill()
    with start("one") as one, start("other") as other:
        said = one.stdout.read() + other.stdout.read()
    assert (one.returncode, other.returncode) == (0, 0) and "compiling" in said

    (folder,) = cache.glob("vibration-2-*")
    compiled = sorted(folder.iterdir())
    with start("warm") as warm:
        assert "compiling" not in warm.stdout.read()
    assert sorted(folder.iterdir()) == compiled
    assert len(list(folder.glob("*.so"))) == 4

    next(folder.glob("*.so")).unlink()
    with start("purged") as purged:
        assert "compiling" in purged.stdout.read()
    assert purged.returncode == 0


def test_stored_forms_take_what_the_written_ones_take():
    compiled = form_cache.compiled_forms(WORLD, PaperForms, FormKey(2))
    for name, form in compiled.context.forms_to_compile().items():
        stub = compiled.by_name[name].ufl_form
        for parts in "arguments", "coefficients", "constants":
            assert getattr(stub, parts)() == getattr(form, parts)()
    imported = ROOT / "c0ipg_dolfinx/model/boundary_conditions.py"
    assert imported.read_bytes() in form_cache._sources(PaperForms)


def test_a_home_that_cannot_be_written(tmp_path):
    nowhere = {"HOME": "/proc/nowhere", "XDG_CACHE_HOME": "", "C0IPG_CACHE": ""}
    assert solved(tmp_path, *QUICK, environment=nowhere)["status"] == "max_levels"


@pytest.mark.parametrize("ranks", [1, 2])
def test_mumps_is_given_more_workspace_when_it_runs_out(ranks, tmp_path):
    starved = {"PETSC_OPTIONS": "-c0ipg_st_mat_mumps_icntl_14 -90"}
    result = solved(tmp_path, "lshape", ranks=ranks, environment=starved)
    assert result["eigenvalues"] == pytest.approx(EXACT["lshape"]["eigenvalues"][:1], rel=1e-6)


def test_a_final_failure_of_mumps_names_a_remedy_and_keeps_the_levels(tmp_path):
    few_megabytes = {"PETSC_OPTIONS": "-c0ipg_st_mat_mumps_icntl_23 15"}
    process = cli_solve(tmp_path, "lshape", "--tol", 1e-9, environment=few_megabytes)
    assert "lack of memory" in only_error(process, status=1)
    assert (stored(tmp_path)["status"], len(stored(tmp_path)["levels"])) == ("failed", 1)
    assert solved(tmp_path, "lshape", "--resume")["status"] == "converged"


@pytest.mark.parametrize("option", ["-c0ipg_st_pc_type lu", "-c0ipg_eps_type nonsense"])
def test_unusable_petsc_options_are_refused(option, tmp_path):
    process = cli_solve(tmp_path, *QUICK, environment={"PETSC_OPTIONS": option})
    assert "PETSC_OPTIONS" in only_error(process)
