"""What the first release documented keeps working, and the package keeps its shape."""

import inspect
import sys
from importlib import import_module

import pytest
from support import ROOT, WORLD, command, run

import c0ipg_dolfinx as c0ipg

RELEASED = {
    "adapt": "plate",
    "solve": "plate",
    "load_plate": "comm domain boundary",
    "load_result": "comm folder",
    "Plate": "mesh boundary facet_tags material",
    "Material": "young poisson density thickness unit",
    "Settings": "cluster tol max_dofs max_levels degree penalty refinement theta problem poisson",
    "Discretisation": "plate settings",
    "eigensolve": "problem",
    "estimate": "problem spectrum",
    "mark": "indicators theta",
    "refine": "plate marked",
    "theory:compare": "problem spectrum reference",
    "theory:energy_norm": "problem v minus",
    "inputs:read_domain": "domain boundary",
    "outputs.fields:draw_mesh": "grid path edges",
}
FLAGS = (
    "cluster tol max-dofs max-levels degree penalty refinement theta problem poisson boundary out "
    "overwrite resume no-plots quiet"
)


@pytest.mark.parametrize("name", RELEASED)
def test_released_calls_keep_their_arguments(name):
    module, _, attribute = name.rpartition(":")
    call = getattr(import_module(f"c0ipg_dolfinx.{module}".rstrip(".")), attribute)
    parameters, released = inspect.signature(call).parameters, RELEASED[name].split()
    assert list(parameters)[: len(released)] == released
    for added in list(parameters.values())[len(released) :]:
        assert added.default is not added.empty or added.kind == added.VAR_KEYWORD


def test_released_attributes_remain():
    level = c0ipg.solve(c0ipg.load_plate(WORLD, "square"), tol=1e-2)
    described = import_module("c0ipg_dolfinx.inputs").read_domain("square")
    for owner, names in (
        (level, "level cells dofs eigenvalues estimated_errors neighbours separation eta2"),
        (level, "eta2_parts calibration seconds phases imbalance peak_memory_mb status warnings"),
        (level, "settings frequencies_hz critical_loads levels mesh plate modes indicators"),
        (level.problem, "space dofs stiffness mass function"),
        (level.spectrum, "eigenvalues values vectors first cluster"),
        (level.estimate, "eta2 eta2_parts indicators"),
        (level.plate, "mesh"),
        (described, "triangulation material options notices"),
        (described.triangulation, "points cells supports"),
    ):
        assert [name for name in names.split() if not hasattr(owner, name)] == []
    assert issubclass(c0ipg.InputError, ValueError) and issubclass(c0ipg.SolverError, RuntimeError)


def test_warnings_and_notices_are_plain_strings():  # h5py and PyYAML refuse a subclass
    plate = c0ipg.load_plate(
        WORLD, ROOT / "tests/readers/decks/nastran_files/skipon.bdf", deck=True
    )
    level = c0ipg.solve(plate, tol=1e-2)
    assert {type(each) for each in level.warnings} == set(map(type, plate.notices)) == {str}
    assert (level.warnings, plate.notices) == (level.diagnostics, plate.diagnostics)


def test_released_flags_remain():
    words = run(command("solve", "--help")).stdout.split()
    assert [flag for flag in FLAGS.split() if f"--{flag}" not in words] == []


def test_no_folder_hides_a_public_name():
    package = ROOT / "c0ipg_dolfinx"
    for folder in (path.parent for path in package.rglob("__init__.py")):
        assert folder.name not in c0ipg.__all__


def test_the_loop_loads_no_mesher_and_no_drawing():
    code = "import sys, c0ipg_dolfinx.api, c0ipg_dolfinx.theory; print(*sys.modules)"
    loaded = set(run([sys.executable, "-c", code], cwd=ROOT).stdout.split())
    assert "c0ipg_dolfinx.eigen" in loaded
    assert not loaded & {"gmsh", "matplotlib", "meshio", "pyvista"}


def test_a_program_can_still_set_the_notices_of_a_plate():
    plate = c0ipg.load_plate(WORLD, "square")
    plate.notices += ("From my own mesher.",)
    assert "From my own mesher." in c0ipg.solve(plate, tol=0.1).warnings
