"""`--certify` from the command line: what it prints and stores, and how it resumes."""

import csv
from decimal import Decimal

import numpy as np
import pytest
from support import (
    EXACT,
    ROOT,
    WORLD,
    built_in,
    cli_solve,
    command,
    hinged_rectangle,
    run,
    solved,
    stored,
)

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.bounds.elements import linear_solves

SQUARE = np.array(EXACT["square"]["eigenvalues"][:3])
WORDS = "square", "--cluster", "1-3"


def assert_certified(result, exact=SQUARE):
    lower, upper = np.transpose(result["bounds"])
    assert (lower < exact).all() and (exact < upper).all()
    assert result["status"] == "converged" and (upper / lower - 1).max() < result["settings"]["tol"]


def assert_printed_outwards(text, result):
    """Returns the printed ends."""
    rows = [line.split() for line in text.partition("lower bound")[2].splitlines()[1:4]]
    for row, (lower, upper) in zip(rows, result["bounds"], strict=True):
        assert 0 <= Decimal(lower) - Decimal(row[3]) < (upper - lower) / 10
        assert 0 <= Decimal(row[4]) - Decimal(upper) < (upper - lower) / 10
    return [end for row in rows for end in row[3:5]]


def test_the_terminal_and_the_files_agree_and_a_stopped_run_resumes(tmp_path):
    process = cli_solve(tmp_path, *WORDS, "--certify", "--max-levels", 1)
    early = stored(tmp_path)
    assert early["status"] == "max_levels" and "the bounds hold" in process.stderr
    assert "exact arithmetic, with an allowance for rounding" in process.stdout
    assert_printed_outwards(process.stdout, early)
    rows = csv.DictReader((tmp_path / "eigenvalues.csv").read_text().splitlines())
    ends = [[float(row["lower_bound"]), float(row["upper_bound"])] for row in rows]
    assert ends == early["bounds"]

    result = solved(tmp_path, "square", "--resume", "--max-levels", 9)
    assert_certified(result)
    assert result["levels"][0]["bounds"] == early["bounds"]
    loaded = c0ipg.load_result(WORLD, tmp_path)
    assert loaded.bounds.tolist() == result["bounds"]
    assert c0ipg.certify(loaded) == pytest.approx(loaded.bounds, rel=1e-6)


@pytest.mark.slow
def test_the_report_has_the_terminals_bounds(tmp_path):
    process = run(command("solve", *WORDS, "--certify", "--out", tmp_path))
    page = (tmp_path / "report.html").read_text()
    assert all(end in page for end in assert_printed_outwards(process.stdout, stored(tmp_path)))
    assert "exact arithmetic" in page


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_an_ordinary_run_is_certified_by_resuming_it(tmp_path, ranks):
    assert solved(tmp_path, *WORDS)["bounds"] is None
    assert_certified(solved(tmp_path, "square", "--resume", "--certify", ranks=ranks))


@pytest.mark.slow
def test_a_resumed_band_still_warns_of_a_mode_whose_bounds_hold_its_end(tmp_path):
    """Mode 4 is computed just above the band, and its lower bound lies inside."""
    words = "square", "--boundary", "S", "--certify", "--max-levels", 1
    lower = solved(tmp_path / "a", *words, "--cluster", "1-4")["bounds"][3][0]
    band = f"0:{(lower + 3 * hinged_rectangle()[3]) / 4}"
    for more in ("--band", band), ("--resume",):
        result = solved(tmp_path / "b", *words, *more)
        assert result["cluster"] == [1, 3]
        assert any("in doubt" in sentence for sentence in result["warnings"])


def test_a_problem_file_asks_for_bounds():
    tables = {"domain": {"mesh": "square"}, "solver": {"certify": True, "tol": 1e-3}}
    plate = c0ipg.load_plate(WORLD, tables)
    assert c0ipg.solve(plate).bounds is not None
    assert c0ipg.solve(plate, certify=False).bounds is None


@pytest.mark.parametrize(("band", "count"), [("1000:6000", 3), ("2000:3000", 0)])
def test_a_band_is_certified_afterwards(band, count):
    lower, upper = c0ipg.certify(c0ipg.solve(built_in("square"), band=band, tol=1e-3)).T
    assert len(lower) == count and ((lower < SQUARE[:count]) & (SQUARE[:count] < upper)).all()


@pytest.mark.any_ranks
def test_each_rank_holds_only_its_part_of_every_matrix_and_mesh(monkeypatch):
    plate, fractions, original = (
        c0ipg.refine(built_in("square")),
        [],
        linear_solves.ShiftedFactors.__init__,
    )

    def watched(self, comm, space, *rest):
        dofs, cells = space.numbering.index_map, len(space.shapes)
        fractions.append((dofs.size_local + dofs.num_ghosts) / dofs.size_global)
        fractions.append(cells / comm.allreduce(cells))
        original(self, comm, space, *rest)

    monkeypatch.setattr(linear_solves.ShiftedFactors, "__init__", watched)
    assert c0ipg.solve(plate, certify=True, tol=1e-3).status == "converged"
    assert len(fractions) >= 4 and max(fractions) < 1 / WORLD.size + 0.25


@pytest.mark.slow
def test_all_enclosures_hold_on_two_ranks():
    words = "-m", "pytest", "-xq", "-n0", "-p", "no:cacheprovider", "-m", "slow or not slow"
    words += ("tests/bounds/test_enclosures.py",)
    process = run(command(*words, ranks=2, module="mpi4py"), cwd=ROOT, timeout=1800)
    assert process.returncode == 0, process.stdout + process.stderr
