"""Runs in windows, against closed forms and against one mesh."""

import shutil

import numpy as np
import pytest
from real_plates import box, buckling, rectangle
from support import (
    UNIT_SQUARE,
    WORLD,
    bisection,
    built_in,
    cli_solve,
    command,
    hinged_rectangle,
    only_error,
    polygon,
    run,
    solved,
    stored,
)

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.adaptivity import targets
from c0ipg_dolfinx.studies import windows

SQUARE = hinged_rectangle()
HINGED = "square", "--boundary", "simply-supported", "--tol", 1e-4


@pytest.fixture
def solve(tmp_path):
    def solve(plate=None, **options):
        own = {"out": WORLD.bcast(tmp_path) / "out", "report": False, "tol": 1e-4}
        return c0ipg.solve_windows(plate or built_in("square", "S"), **own | options)

    return solve


def assert_honest(result, exact=SQUARE):
    assert result.status == "converged"
    assert (abs(result.eigenvalues / exact[result.indices - 1] - 1) < result.estimated_errors).all()


@pytest.mark.any_ranks
@pytest.mark.parametrize("ranks_per_run", [2, None])
def test_the_modes_of_all_windows_are_right_and_orthonormal(solve, ranks_per_run):
    result = solve(cluster=(1, 22), window=5, ranks_per_run=ranks_per_run)
    assert_honest(result)
    assert (result.indices.tolist(), result.warnings) == (list(range(1, 23)), ())
    ticks = (np.arange(24) + 0.5) / 24  # this rule is exact for products of the true modes
    modes = result.evaluate(np.stack(np.meshgrid(ticks, ticks), axis=-1)).reshape(22, -1)
    assert modes @ modes.T / 24**2 == pytest.approx(np.eye(22), abs=1e-3)
    assert result.effective_masses[0] == pytest.approx(64 / np.pi**4, rel=1e-4)


def test_a_window_grows_past_a_multiple_eigenvalue(solve, monkeypatch):
    monkeypatch.setattr(windows, "OVERLAPS", (1, 3))
    result = solve(cluster=(1, 10), window=5)  # 5 and 6 are equal
    assert_honest(result)
    assert [each["supplies"] for each in stored(result.folder)["windows"]] == [[1, 6], [7, 10]]


@pytest.mark.any_ranks
@pytest.mark.parametrize("count", [None, (14, 15)])
def test_a_band_is_whole_even_if_its_first_count_is_wrong(solve, monkeypatch, count):
    if count:
        monkeypatch.setattr(targets.Band, "count_closely", lambda *_: count)
    result = solve(band=(0.99 * SQUARE[4], 1.01 * SQUARE[23]), window=10)
    assert_honest(result)
    assert (result.indices.tolist(), result.warnings) == (list(range(5, 25)), ())


def test_an_empty_band_and_a_cut_group_are_warned_of(solve):
    empty = solve(band=(1.1 * SQUARE[3], 1.2 * SQUARE[3]), window=10)
    assert (len(empty.eigenvalues), [x.code for x in empty.diagnostics]) == (0, ["band_empty"])
    cut = solve(cluster=(3, 11), window=5, overwrite=True)
    assert [(x.code, "at mode 3" in x) for x in cut.diagnostics] == [("cluster_cut", True)]


@pytest.mark.parametrize(
    ("tables", "options"),
    [
        (rectangle("F", 1.3), {}),
        (buckling(rectangle(width=1.3), shear=1), {}),
        ({"domain": {"vertices": box(0, 0, 1.3, 1)}}, {"certify": True}),
    ],
)
def test_windows_agree_with_one_mesh(solve, tables, options):
    options = {"cluster": (1, 10), "tol": 1e-3} | options
    joined, whole = solve(tables, window=5, **options), c0ipg.solve(tables, **options)
    assert joined.status == "converged" and joined.warnings == whole.warnings
    for key in "eigenvalues", "frequencies_hz", "load_factors", "bounds":
        expected = getattr(whole, key)
        assert getattr(joined, key) == (None if expected is None else pytest.approx(expected, 2e-3))


def test_a_failed_window_ends_the_table_and_resuming_solves_only_it(solve, monkeypatch):
    clusters = []

    def fail_once(comm, path, request, *rest, real=windows.solve_part):
        clusters.append(request.given["cluster"][0])
        if len(clusters) == 2:
            raise c0ipg.SolverError("no luck")
        return real(comm, path, request, *rest)

    monkeypatch.setattr(windows, "solve_part", fail_once)
    result = solve(cluster=(1, 30), window=10, modes=False)
    assert result.status == "failed" and 10 <= result.indices[-1] < 16
    assert result.warnings == ("The window 11-20 failed: no luck.",)
    assert_honest(result := solve(resume=True))
    assert (clusters, len(result.indices)) == ([21, 11, 1, 11], 30)
    assert not [*result.folder.rglob("modes*"), *result.folder.rglob("checkpoint")]
    with pytest.raises(c0ipg.InputError, match="stored no modes"):
        result.level_with(1)
    assert solve(resume=True, tol=1e-7).estimated_errors.max() < 1e-7
    assert solve(resume=True, tol=0.1, max_levels=1).estimated_errors.max() < 1e-7


def test_windows_that_refuse_a_new_tolerance_keep_their_results(solve):
    first = solve(cluster=(1, 8), window=4)
    for folder in list(first.folder.rglob("checkpoint")):
        shutil.rmtree(folder)
    refused = solve(resume=True, tol=1e-9)
    assert refused.status == "failed" and refused.eigenvalues.tolist() == first.eigenvalues.tolist()
    assert_honest(solve(resume=True))


def test_another_plate_is_not_mixed_with_stored_windows(solve):
    solve(polygon(UNIT_SQUARE, list("SSSC")), cluster=(1, 8), window=4)
    with pytest.raises(c0ipg.InputError, match="cannot resume: there is a corner"):
        solve(polygon(UNIT_SQUARE, list("SSCS")), resume=True)
    with pytest.raises(c0ipg.InputError, match="first mesh"):
        solve(c0ipg.refine(built_in("square")), overwrite=True)


def test_solve_turns_to_windows_beyond_one_mesh(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("c0ipg_dolfinx.api.studying.draw_report", lambda *_: None)
    monkeypatch.setattr(targets.Band.__init__, "__defaults__", (8,))
    for options in {"band": (0, 1.01 * SQUARE[10])}, {"cluster": (1, 11), "window": 5}:
        result = c0ipg.solve("square", boundary="S", tol=1e-4, **options)
        assert_honest(result)
        assert len(result.indices) == 11 and result.folder.parent == tmp_path / "results"
    with pytest.raises(c0ipg.InputError, match="one mesh"):
        c0ipg.adapt("square", cluster=(1, 501))


def test_the_command_writes_the_usual_files_and_a_report(tmp_path):
    out = tmp_path / "out"
    process = run(command("solve", *HINGED, "--cluster", "1-11", "--window", 5, "--out", out))
    assert (process.returncode, process.stderr) == (0, "")
    table = np.loadtxt(out / "eigenvalues.csv", delimiter=",", skiprows=1)
    assert table[:, 1] == pytest.approx(SQUARE[:11], rel=1e-4)
    assert stored(out)["weyl_eigenvalues"][-1] == pytest.approx(SQUARE[10], rel=0.2)
    page = (out / "report.html").read_text()
    assert all(f'id="{name}"' in page for name in ("weyl_law", "plate", "mode_1"))
    assert "no mode 12" in only_error(run(command("view", out, "--mode", 12)))
    with pytest.raises(c0ipg.InputError, match="name one of those"):
        c0ipg.load_result(WORLD, out)
    assert solved(out, *HINGED, "--overwrite")["windows"] is None and not (out / "windows").exists()
    assert "one mesh" in only_error(cli_solve(out, *HINGED, "--resume", "--no-modes"))


def clamped_disc(count, top):
    """Its eigenvalues, from the roots k < `top` of Jₙ(k) Iₙ₊₁(k) + Iₙ(k) Jₙ₊₁(k)."""
    angles = np.pi * (np.arange(400) + 0.5) / 400

    def determinant(n, k):
        ratio = 0.0  # Iₙ₊₁ / Iₙ, by its continued fraction
        for order in range(n + 300, n, -1):
            ratio = 1 / (2 * order / k + ratio)
        bessel = [
            np.cos(m * angles - np.multiply.outer(k, np.sin(angles))).mean(-1) for m in (n, n + 1)
        ]
        return bessel[0] * ratio + bessel[1]

    roots = []
    for n in range(int(top)):
        ticks = np.arange(n + 1.0, top, 0.5)
        for low in ticks[:-1][np.diff(np.sign(determinant(n, ticks))) != 0]:
            roots += [bisection(lambda k, n=n: determinant(n, k), low, low + 0.5)] * (2 if n else 1)
    assert len(roots) > count + 50
    return np.sort(roots) ** 4


@pytest.mark.slow
@pytest.mark.parametrize(("name", "count"), [("rectangle", 2000), ("disc", 1000)])
def test_thousands_of_modes_meet_their_closed_forms(name, count, tmp_path):
    m, n = np.mgrid[1:100, 1:100]
    exact = np.sort(np.pi**4 * ((m / 1.3) ** 2 + n**2).ravel() ** 2)
    (plate := tmp_path / "plate.toml").write_text(
        f'[domain]\nvertices = {box(0, 0, 1.3, 1)}\nedges = "simply-supported"'
    )
    if name == "disc":
        plate, exact = "disc", clamped_disc(count, 69)
    words = plate, "--cluster", f"1-{count}", "--no-modes"
    result = solved(tmp_path / "out", *words, ranks=2, timeout=3000)
    errors = abs(np.array(result["eigenvalues"]) / exact[:count] - 1)
    assert result["status"] == "converged" and (errors < result["estimated_errors"]).all()
    assert max(each["peak_memory_mb"] for each in result["windows"]) < 1500
