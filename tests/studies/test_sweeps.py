"""Sweeps, against the hinged rectangle's closed form."""

import csv
import json
import shutil

import numpy as np
import pytest
from real_plates import rectangle
from support import ROOT, WORLD, cli_solve, command, only_error, run

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.fem import memory
from c0ipg_dolfinx.studies import sweeps

TEXT = """
[parameters]
a = 1.3
b = 1
[domain]
vertices = [[0, 0], ["{a}", 0], ["{a}", "{b}"], [0, "{b}"]]
edges = "simply-supported"
[solver]
cluster = "1-6"
tol = 1e-5
"""
WAVES = np.array([[1, 1], [1, 2], [2, 1], [2, 2], [1, 3], [3, 1]]).T  # by index, if a < b


def exact(a, b=1.0, waves=WAVES):
    return np.pi**4 * (np.outer(1 / a, waves[0]) ** 2 + np.outer(1 / b, waves[1]) ** 2) ** 2


@pytest.fixture
def plate(tmp_path):
    folder = WORLD.bcast(tmp_path)
    if WORLD.rank == 0:
        (folder / "plate.toml").write_text(TEXT)
    WORLD.barrier()
    return folder / "plate.toml"


def sweep(plate, vary, **options):
    return c0ipg.sweep(plate, vary, **{"out": plate.parent / "out", "report": False} | options)


@pytest.fixture
def solved_cases(monkeypatch):
    """The cases that this rank solves, and the size of its group."""
    calls = []

    def note(comm, path, *rest, real=sweeps.solve_part):
        calls.append((int(path.name), comm.size))
        return real(comm, path, *rest)

    monkeypatch.setattr(sweeps, "solve_part", note)
    return calls


@pytest.mark.any_ranks
@pytest.mark.parametrize("values", ["0.8:1.2:2", "0.8:1.2:5"])
def test_each_shape_follows_its_closed_form_through_the_square(plate, values, solved_cases):
    result = sweep(plate, {"a": values})
    assert (result.status, result.warnings) == ("converged", ())
    assert result.branches.tolist() == [1, 2, 3, 4, 5, 6]
    assert result.eigenvalues == pytest.approx(exact(result.parameters["a"]), rel=1e-5)
    assert result.indices[-1].tolist() == [1, 3, 2, 4, 6, 5] and result.matches[1:].min() > 0.99
    by_rank = WORLD.allgather(solved_cases)
    assert all(by_rank), "every rank works"
    assert sorted(x for own in by_rank for x in own) == [
        (n + 1, 1) for n in range(len(result.cases))
    ]


@pytest.mark.any_ranks
def test_a_grid_is_followed_along_both_parameters_on_one_group(plate, solved_cases, monkeypatch):
    monkeypatch.setattr(memory, "_machine_memory", lambda: 6e8)
    result = sweep(plate, {"b": [1, 0.7], "a": [1, 0.9]}, cluster=(1, 3))
    a, b = result.parameters["a"], result.parameters["b"]
    assert result.eigenvalues[:, :3] == pytest.approx(exact(a, b)[:, :3], rel=1e-5)
    assert {size for _, size in solved_cases} == {WORLD.size}


def test_a_branch_leaves_the_cluster_and_another_enters(plate):
    result = sweep(plate, {"a": [0.9, 1.1]}, cluster=(1, 2))
    expected = np.where([[1, 1, 0], [1, 0, 1]], exact(np.array([0.9, 1.1]))[:, :3], np.nan)
    assert result.eigenvalues == pytest.approx(expected, rel=1e-5, nan_ok=True)
    assert [each.code for each in result.diagnostics] == ["branch_leaves", "branch_enters"]


@pytest.mark.any_ranks
def test_an_impossible_case_is_named_and_stops_no_other(plate):
    result = sweep(plate, {"a": [0, 0.8, 1.2]}, ranks_per_run=2)
    assert [case.status for case in result.cases] == ["failed", "converged", "converged"]
    assert result.status == "failed" and result.warnings[0].startswith("The case a = 0 failed: ")
    assert result.eigenvalues[1:] == pytest.approx(exact(np.array([0.8, 1.2])), rel=1e-5)
    level = c0ipg.load_result(WORLD, result.cases[1].folder)
    assert level.eigenvalues.tolist() == result.eigenvalues[1].tolist()


def test_resuming_redoes_only_what_is_unfinished_and_takes_a_new_tolerance(plate, solved_cases):
    out, first = plate.parent / "out", sweep(plate, {"a": "0.8:1.2:3"}, tol=1e-3)
    shutil.rmtree(out / "cases/0001")
    (out / "cases/0003/shapes.npz").write_bytes(b"")
    solved_cases.clear()
    again = sweep(plate, None, resume=True)
    assert solved_cases == [(1, 1), (3, 1)]
    assert again.eigenvalues == pytest.approx(first.eigenvalues, rel=1e-12)
    assert sweep(plate, None, resume=True, tol=1e-9).estimated_errors.max() < 1e-9
    assert c0ipg.load_study(WORLD, out).estimated_errors.max() < 1e-9


def test_cases_that_refuse_a_new_tolerance_keep_their_results(plate):
    first = sweep(plate, {"a": [0.8, 0.9]}, tol=1e-3)
    shutil.rmtree(first.cases[0].folder / "checkpoint")
    refused = sweep(plate, None, resume=True, tol=1e-8)
    assert (refused.status, refused.cases[0].status) == ("failed", "converged")
    assert refused.eigenvalues[0].tolist() == first.eigenvalues[0].tolist()
    assert sweep(plate, None, resume=True).status == "converged"
    c0ipg.solve(plate, parameters={"a": 3}).save(first.cases[1].folder, overwrite=True)
    with pytest.raises(c0ipg.InputError, match="0002 no longer holds the case"):
        c0ipg.load_study(WORLD, first.folder)


@pytest.mark.any_ranks
@pytest.mark.filterwarnings("ignore:on_progress has failed")
def test_a_listener_that_fails_stops_nothing(plate):
    assert sweep(plate, {"a": [1, 2]}, on_progress=lambda _: 1 / 0).status == "converged"


def test_a_preload_and_a_mass_may_begin_at_zero(tmp_path):
    tables = rectangle(load={"compression_x": "{p}"}, points=[{"at": [0.5, 0.5], "mass": "{m}"}])
    tables["parameters"] = {"p": 0, "m": 0}
    result = c0ipg.sweep(tables, {"p": [0, 20]}, out=tmp_path, report=False, tol=1e-4)
    expected = 4 * np.pi**4 - np.pi**2 * np.array([[0], [20]])
    assert result.eigenvalues == pytest.approx(expected, rel=1e-4)
    with pytest.raises(c0ipg.InputError, match="cannot buckle"):
        c0ipg.solve(tables, problem="buckling")


def test_another_sweep_is_not_mixed_with_a_stored_one(plate):
    out, vary = plate.parent / "out", {"a": [0.8, 0.9]}
    sweep(plate, vary, cluster=1)
    before = (out / "sweep.json").read_bytes()
    for cause, options in {
        "holds a run": {"vary": vary},
        "other values are varied": {"vary": {"a": [0.8, 1]}, "resume": True},
        "cluster is": {"vary": vary, "resume": True, "cluster": 2},
        "parameters is": {"vary": vary, "resume": True, "parameters": {"b": 2}},
        "boundary is": {"vary": vary, "resume": True, "boundary": "clamped"},
    }.items():
        with pytest.raises(c0ipg.InputError, match=cause):
            sweep(plate, **options)
    plate.write_text(TEXT.replace('["{a}", 0]', '["{max(a, 0.85)}", 0]'))
    with pytest.raises(c0ipg.InputError, match="has been edited"):
        sweep(plate, vary, resume=True)
    assert (out / "sweep.json").read_bytes() == before
    (out / "cases/0002/notes.txt").write_text("mine")
    level = c0ipg.solve("square", tol=1e-2)
    level.save(out, overwrite=True)
    assert [x.name for x in out.rglob("*") if x.is_file() and "cases" in x.parts] == ["notes.txt"]
    assert not list(out.glob("sweep*"))


@pytest.mark.parametrize(
    ("vary", "options", "cause"),
    [
        (None, {}, "nothing is varied"),
        ({"c": [1, 2]}, {}, "no parameter 'c'"),
        ({"a": [1, 2]}, {"parameters": {"a": 1}}, "both set and varied"),
        ({"b": [0], "a": [1, 2]}, {}, "with b = 0, a = 1: "),
        ({"a": [1, 2]}, {"window": 10}, "no windows"),
    ],
)
def test_input_that_no_case_can_use_is_refused_and_leaves_nothing(plate, vary, options, cause):
    with pytest.raises(c0ipg.InputError, match=cause):
        sweep(plate, vary, **options)
    assert not (plate.parent / "out").exists()


def test_the_command_writes_a_table_a_report_and_a_series(tmp_path):
    plate, out = tmp_path / "<i>.toml", tmp_path / "out"
    plate.write_text(TEXT.replace("b = 1", "index = 1").replace("{b}", "{index}"))
    words = "sweep", plate, "--vary", "index=1", "--vary", "a=0.8,1.2,0", "--out", out
    process = run(command(*words))
    assert process.returncode == 1 and "The case index = 1, a = 0 failed" in process.stderr
    assert "3 of 3 cases done" in process.stdout
    with (out / "sweep.csv").open() as file:
        titles, *rows = csv.reader(file)
    own = (out / "cases/0001/eigenvalues.csv").read_text().splitlines()[0].split(",")
    assert titles == ["index_", "a", "branch", *own] and len(rows) == 12
    for _, a, branch, _, value, *_ in np.array(rows, float):
        assert value == pytest.approx(exact(a)[0, int(branch) - 1], rel=1e-5)
    page = (out / "report.html").read_text()
    assert all(f'id="{x}"' in page for x in ("sweep_branches", "sweep_shapes_2", "plate"))
    assert "<i>" not in page
    import pyvista

    reader = pyvista.get_reader(out / "modes.pvd")
    reader.set_active_time_value(2)
    assert reader.time_values == [1, 2] and reader.read()[0].bounds[1] == pytest.approx(1.2)
    assert "cannot resume" in only_error(cli_solve(out, plate, "--resume"))
    assert json.loads((out / "sweep.json").read_text())["status"] == "failed"


@pytest.mark.slow  # the manual's example shows the same
def test_the_papers_third_and_fourth_eigenvalues_meet(tmp_path):
    result = c0ipg.sweep(ROOT / "demos/plates/slit-lengths.toml", out=tmp_path, report=False)
    gaps = np.diff(result.eigenvalues)[:, 0] / result.eigenvalues[:, 0]
    assert (gaps[:2] > 1e-3).all() and abs(gaps[2]) < 1e-4 and (gaps[3:] < -1e-3).all()
