"""The pilot solve, which grades the first mesh of a wide cluster; and the default degree."""

import pytest
from support import EXACT, ROOT, WORLD, built_in, hinged_rectangle, polygon, true_errors

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.adaptivity import loop, pilot
from c0ipg_dolfinx.errors import RoundOffError
from c0ipg_dolfinx.fem.defaults import complete_settings
from c0ipg_dolfinx.mesh.cells import global_count

LSHAPE = EXACT["lshape"]["eigenvalues"]
ASKED = {"cluster": (1, 16), "tol": 1e-4}
FIRST_CELLS = 96


@pytest.fixture
def early_pilot(monkeypatch):
    monkeypatch.setattr(pilot, "MIN_MODES", 12)
    monkeypatch.setattr(pilot, "SAMPLE_SIZE", 4)
    monkeypatch.setattr(pilot, "MAX_DOFS_PER_INDEX", 200)


def assert_converged_and_honest(result, exact=LSHAPE):
    assert result.status == "converged"
    assert (true_errors(result, exact) < result.estimated_errors).all()


@pytest.mark.any_ranks
def test_one_level_does_for_a_cluster_or_a_band(early_pilot):
    band = 0, (LSHAPE[13] + LSHAPE[14]) / 2
    for asked, modes in (ASKED, 16), ({"band": band, "tol": 1e-4}, 14):
        result = c0ipg.solve("lshape", **asked)
        assert (len(result.levels), len(result.eigenvalues)) == (1, modes)
        assert_converged_and_honest(result)


def test_a_mesh_that_falls_short_is_refined_as_any_other(early_pilot, monkeypatch):
    monkeypatch.setattr(pilot, "SAMPLE_GOAL", 20)
    result = c0ipg.solve("lshape", **ASKED)
    assert FIRST_CELLS < result.levels[0].cells < result.cells
    assert_converged_and_honest(result)


def estimates_too_low(monkeypatch):
    def tenth(*given, real=pilot.estimate):
        found = real(*given)
        found.cell_errors[:] /= 10
        return found

    monkeypatch.setattr(pilot, "estimate", tenth)


def round_off_on_the_graded_mesh(monkeypatch):
    failures = [RoundOffError]

    def fail_once(*given, real=loop.solve_cluster):
        if failures:
            raise failures.pop()
        return real(*given)

    monkeypatch.setattr(loop, "solve_cluster", fail_once)


@pytest.mark.any_ranks
@pytest.mark.parametrize("fault", [round_off_on_the_graded_mesh, estimates_too_low])
def test_a_graded_mesh_in_doubt_is_dropped(early_pilot, monkeypatch, fault):
    fault(monkeypatch)
    result = c0ipg.solve("lshape", **ASKED)
    assert result.levels[0].cells == FIRST_CELLS
    assert_converged_and_honest(result)


@pytest.mark.parametrize(
    "asked", [{"max_levels": 1}, {"refinement": "dorfler"}, {"tol": 1e-3}, {"tol": 0}]
)
def test_these_runs_begin_with_the_plain_mesh(early_pilot, asked):
    assert next(c0ipg.adapt("lshape", **ASKED | asked)).cells == FIRST_CELLS


@pytest.mark.slow
def test_many_modes_of_a_rectangle_take_one_level_at_degree_9():
    result = c0ipg.solve(polygon([[0, 0], [1.3, 0], [1.3, 1], [0, 1]], "S"), cluster=(1, 180))
    assert (len(result.levels), result.settings.degree) == (1, 9)
    assert_converged_and_honest(result, hinged_rectangle(1.3))


@pytest.fixture(scope="module")
def fine_plates():
    """A plate with a free hole and a clamped disc, each with more cells than low modes need."""
    plates = {"free hole": c0ipg.load_plate(WORLD, ROOT / "demos/plates/bracket.toml")}
    plates["clamped curve"] = built_in("disc")
    for name in plates:
        while global_count(plates[name].mesh) < 1200:
            plates[name] = c0ipg.refine(plates[name])
    return plates | {"coarse": built_in("lshape")}


@pytest.mark.any_ranks
def test_the_default_degree_falls_with_many_cells_and_rises_with_short_waves(fine_plates):
    def degrees(name, **asked):
        settings = (c0ipg.Settings(tol=tol, **asked) for tol in (1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 0))
        return [complete_settings(each, fine_plates[name]).degree for each in settings]

    assert degrees("coarse") == [6, 6, 6, 6, 7, 6]
    assert degrees("free hole") == [4, 4, 5, 6, 7, 6]
    assert degrees("clamped curve") == [4, 5, 6, 6, 7, 6]
    assert degrees("free hole", certify=True) == degrees("coarse")
    by_index = [degrees("coarse", cluster=index)[3] for index in (24, 25, 50, 100)]
    assert by_index == [6, 7, 8, 9]
