"""Gmsh and the readers, run in their own process: silent, contained, and running no script."""

import inspect
import os
import pkgutil
import re
import socket
import subprocess
import sys
from pathlib import Path

import gmsh
import numpy as np
import pytest
from plate_files import FORMATS, GEO, measure, open_gmsh, refusal, write_plate
from random_plates import random_plate

from c0ipg_dolfinx import isolation
from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.inputs import read_domain

TRIANGLE = {"domain": {"vertices": [[0, 0], [4, 0], [0, 3]]}}


@pytest.mark.parametrize("name", FORMATS[1:])
def test_a_cut_off_file_is_refused_in_silence(tmp_path, capfd, name):
    path = write_plate(tmp_path, name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    capfd.readouterr()
    assert refusal(path).startswith(str(path))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["plate.msh", "plate.bdf", "plate.inp", "plate.stl"])
def test_a_script_in_a_mesh_file_is_not_run(tmp_path, name):
    mark = tmp_path / "mark"
    script = f'Printf("ran") > "{mark}";\n/*\n$MeshFormat\n$EndElements\nENDDATA\n*/\n'
    (tmp_path / name).write_text(script)
    refusal(tmp_path / name)
    assert not mark.exists()


def test_only_a_geo_file_is_run(tmp_path):
    mark = tmp_path / "mark"
    script = f'Printf("ran") > "{mark}";\n'
    path = write_plate(tmp_path, "text-4.1.msh")
    path.with_suffix(".msh.opt").write_text(script)
    assert measure(path) == (1, 4, 0, 0)
    assert not mark.exists()
    assert measure(write_plate(tmp_path, "plate.geo", GEO + script)) == (1, 4, 0, 0)
    assert mark.exists()


def test_a_script_that_fails_exits_or_loops(tmp_path):
    assert "line 2" in refusal(write_plate(tmp_path, "plate.geo", "x = 1;\nPoint(1) = {;\n"))
    assert "without a mesh" in refusal(write_plate(tmp_path, "plate.geo", "Exit;\n"))
    endless = write_plate(tmp_path, "plate.geo", "Sleep 100;\n")
    with pytest.raises(InputError, match="within 1 s"):
        isolation.run_isolated("readers.gmsh.read_geo", endless, seconds=0.6)


def test_every_dotted_name_in_the_source_resolves():
    """Readers are registered, and preloaded, by strings, which neither mypy nor ruff follows."""
    source = "".join(path.read_text() for path in Path(isolation.__file__).parent.rglob("*.py"))
    names = set(re.findall(r'"((?:readers|meshing)(?:\.\w+)+)"', source))
    found = {name: pkgutil.resolve_name(f"c0ipg_dolfinx.{name}") for name in names}
    modules = {*isolation._PRELOADED.values(), "readers.domain"}
    assert {name for name in names if inspect.ismodule(found[name])} == modules
    functions = [found[name] for name in names - modules]
    assert all(map(inspect.isfunction, functions))
    kinds = ("msh", "geo", "vtk", "xdmf", "stl", "step", "nastran", "abaqus")
    readers = {f"read_{kind}" for kind in kinds}
    assert readers <= {function.__name__ for function in functions}


def test_the_callers_gmsh_session_survives():
    with open_gmsh():
        gmsh.model.add("mine")
        gmsh.option.setNumber("Mesh.ElementOrder", 2)
        assert measure(TRIANGLE) == (6, 12, 0, 0)
        assert gmsh.model.getCurrent() == "mine"
        assert gmsh.option.getNumber("Mesh.ElementOrder") == 2


def test_a_process_that_was_started_early_is_used_and_kept():
    isolation._end_idle_children()
    isolation.start_early("lshape")
    assert not isolation._early
    isolation.start_early("plate.toml")
    (child,) = isolation._early
    for _ in range(2):
        assert measure(TRIANGLE) == (6, 12, 0, 0)
        assert (isolation._early, isolation._kept) == ([], [child])
    child.process.kill()  # as Ctrl-C does at a Python prompt
    child.process.wait()
    assert measure(TRIANGLE) == (6, 12, 0, 0)


def test_a_kept_process_meshes_as_a_new_one_does(tmp_path):
    isolation._end_idle_children()
    first = read_domain(random_plate(3)).triangulation
    (child,) = isolation._kept
    for seed in range(4):
        again = read_domain(random_plate(seed)).triangulation
    assert np.array_equal(first.points, again.points) and np.array_equal(first.cells, again.cells)
    # A script may change anything in its process, and so gets one of its own.
    assert measure(write_plate(tmp_path, "plate.geo", GEO)) == (1, 4, 0, 0)
    assert isolation._kept == [child]


def test_a_default_timeout_of_sockets_does_not_end_the_kept_process():
    isolation._end_idle_children()
    socket.setdefaulttimeout(60)
    try:
        measure(TRIANGLE)
        (child,) = isolation._kept
        assert measure(TRIANGLE) == (6, 12, 0, 0)
        assert isolation._kept == [child]
    finally:
        socket.setdefaulttimeout(None)


def test_a_forked_process_meshes_by_itself():
    script = f"""
import multiprocessing
from c0ipg_dolfinx.inputs import read_domain
def cells(_): return len(read_domain({TRIANGLE}).triangulation.cells)
own = cells(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert pool.map(cells, range(8), 1) == 8 * [own]
assert cells(0) == own
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_the_meshing_process_loads_no_more_than_it_needs():
    script = """
import sys, c0ipg_dolfinx.isolation
assert "numpy" not in sys.modules
import c0ipg_dolfinx.meshing.generate.gmsh_polygon
assert not {"shapely", "c0ipg_dolfinx.model"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_what_is_no_mesh_file(tmp_path):
    (tmp_path / "folder.msh").mkdir()
    os.mkfifo(tmp_path / "pipe.msh")
    (tmp_path / "empty.msh").touch()
    (tmp_path / "plate.dxf").write_text("0")
    with (tmp_path / "huge.msh").open("wb") as sparse:
        sparse.truncate(1_001_000_000)
    for name, cause in {
        "absent.msh": "no such file",
        "folder.msh": "not a regular file",
        "pipe.msh": "not a regular file",
        "empty.msh": "empty",
        "plate.dxf": ".msh",
        "huge.msh": "the limit is 1000 MB",
        "nul\0.msh": "cannot be opened",
    }.items():
        assert cause in refusal(tmp_path / name).partition(": ")[2]
    assert "did you mean 'lshape'" in refusal("l-shape")
    assert "not NoneType" in refusal(None)


def test_only_what_is_needed_is_imported():
    script = f"""
import sys
from c0ipg_dolfinx.inputs import read_domain
heavy = {{"gmsh", "meshio", "shapely", "h5py", "mpi4py", "dolfinx"}}
read_domain("four-slit")
assert not heavy & set(sys.modules)
read_domain({TRIANGLE})
import c0ipg_dolfinx.meshing.generate.gmsh_polygon
assert heavy & set(sys.modules) == {{"shapely", "gmsh"}}
"""
    subprocess.run([sys.executable, "-c", script], check=True)
