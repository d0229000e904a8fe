"""Studies that are interrupted or killed, and go on."""

import json
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from processes import family, started
from support import WORLD, command, hinged_rectangle, run

import c0ipg_dolfinx as c0ipg

PLATE = """
[parameters]
a = 1
[domain]
vertices = [[0, 0], ["{a}", 0], ["{a}", 1], [0, 1]]
edges = "simply-supported"
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "plate.toml").write_text(PLATE)

    def words(kind, count, ranks=1):
        asked = ("sweep", "--vary", f"a=1:2:{count}")
        if kind == "windows":
            asked = "solve", "--cluster", f"1-{5 * count}", "--window", 5, "--tol", 1e-4
        where = tmp_path / "plate.toml", "--out", tmp_path / "out"
        return command(*asked, *where, "--resume", "--quiet", "--no-plots", ranks=ranks)

    return words


def finished(out):
    """When each finished run was written. A case is finished once it has its shapes."""
    found = {}
    for path in out.glob("*/*/result.json"):
        is_whole = path.parts[-3] == "windows" or path.with_name("shapes.npz").exists()
        if is_whole and json.loads(path.read_text())["status"] == "converged":
            found[path] = path.stat().st_mtime_ns
    return found


def assert_right(out, count):
    result = c0ipg.load_study(WORLD, out)
    if isinstance(result, c0ipg.Sweep):
        expected = [hinged_rectangle(a)[:1] for a in np.linspace(1, 2, count)]
    else:
        expected = hinged_rectangle()[: 5 * count]
    assert result.status == "converged"
    assert result.eigenvalues == pytest.approx(np.array(expected), rel=1e-4)
    assert not list(out.glob(".c0ipg*"))


def test_a_signal_to_one_rank_stops_all_and_the_sweep_goes_on(study, tmp_path):
    out = tmp_path / "out"
    with started(study("sweep", 24, ranks=2), until=lambda: finished(out)) as process:
        ranks = [pid for pid in family(process.pid) if rank_of(pid) == b"1"]
        os.kill(ranks[0], signal.SIGTERM)
        assert "continue with --resume" in process.communicate(timeout=60)[1]
    before, result = finished(out), c0ipg.load_study(WORLD, out)
    assert result.status == "interrupted" and 0 < len(before) < 24
    assert np.isfinite(result.eigenvalues).sum() == len(before)
    assert run(study("sweep", 24)).returncode == 0
    assert before.items() <= finished(out).items()
    assert_right(out, 24)


def rank_of(pid):
    entries = Path(f"/proc/{pid}/environ").read_bytes().split(b"\0")
    variables = dict(each.partition(b"=")[::2] for each in entries)
    return variables.get(b"OMPI_COMM_WORLD_RANK") or variables.get(b"PMI_RANK")


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "count"), [("sweep", 150), ("windows", 40)])
def test_kills_at_random_moments_lose_no_finished_run(study, tmp_path, kind, count):
    out, random, before = tmp_path / "out", np.random.default_rng(0), {}
    for _ in range(12):
        end = time.monotonic() + random.uniform(0.6, 2.2)
        with started(study(kind, count, random.integers(1, 3)), lambda x=end: time.monotonic() > x):
            pass
        assert before.items() <= (before := finished(out)).items()
    assert 0 < len(before) < count
    process = run(study(kind, count, ranks=2))
    assert process.returncode == 0, process.stderr
    assert before.items() <= finished(out).items()
    assert_right(out, count)
