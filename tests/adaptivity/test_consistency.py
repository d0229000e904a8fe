"""The solver's own checks: against a matrix that pins the plate, and against values that jump."""

from dataclasses import replace

import numpy as np
import pytest
from support import EXACT, WORLD, built_in, hinged_rectangle

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.adaptivity.level import Solved
from c0ipg_dolfinx.driver import start_run
from c0ipg_dolfinx.eigen import rayleigh_ritz
from c0ipg_dolfinx.errors import RoundOffError
from c0ipg_dolfinx.fem import eigenproblem
from c0ipg_dolfinx.fem.eigenproblem import open_pencil
from c0ipg_dolfinx.fem.pinning import pinning
from c0ipg_dolfinx.mesh import cells
from c0ipg_dolfinx.model.diagnostics import has_code

pytestmark = pytest.mark.any_ranks
SPOT = 0.25 + 0.5j


def with_spurious_spring(monkeypatch, stiffness):
    """Give the matrix, and not the form, a spring at `SPOT`, as a sliver's rounding does."""

    def sparse_stiffness(problem):
        springs = np.zeros(problem.owned)
        at_spot = problem.cell_dofs[:, :3][cells.triangles(problem.plate.mesh) == SPOT]
        springs[at_spot[at_spot < problem.owned]] = stiffness
        form = problem._form("stiffness")
        return problem.bernstein.matrix(form, 1.0, springs)

    monkeypatch.setattr(c0ipg.Discretisation, "sparse_stiffness", sparse_stiffness)


def test_pinning_is_the_spring_over_the_stiffness_that_it_meets(monkeypatch):
    """Navier's series gives the hinged square's deflection under a unit force."""
    m, n = np.mgrid[1:400, 1:400] * np.pi
    compliance = (4 * (np.sin(m * SPOT.real) * np.sin(n * SPOT.imag) / (m**2 + n**2)) ** 2).sum()
    with_spurious_spring(monkeypatch, 3 / compliance)
    problem = c0ipg.Discretisation(built_in("square", "S"), c0ipg.Settings(degree=6))
    with open_pencil(problem) as pencil:
        pencil.count_below(0.0)
        assert pinning(pencil, np.empty((0, problem.owned))) == pytest.approx(3 / 4, rel=0.05)


@pytest.mark.parametrize(
    ("boundary", "options"),
    [
        ("free", {"cluster": 5}),
        ("free", {"cluster": 30}),
        ("clamped", {}),
        ("S", {"band": "100:3000"}),
        (["free", "right=clamped"], {"refinement": "dorfler"}),
    ],
)
@pytest.mark.parametrize("stiffness", [1e7, -1e7])
def test_a_matrix_that_pins_the_plate_gives_no_number(monkeypatch, boundary, options, stiffness):
    with_spurious_spring(monkeypatch, stiffness)
    with pytest.raises(RoundOffError):
        c0ipg.solve(built_in("square", boundary), degree=6, max_levels=1, **options)


def preloaded(boundary, compression):
    tables = {"domain": {"mesh": "square", "unit": "m"}, "load": {"compression_x": compression}}
    tables["material"] = {"young": 12.0, "poisson": 0.0, "thickness": 1.0, "density": 1.0}
    return c0ipg.load_plate(WORLD, tables, boundary)


@pytest.mark.parametrize("boundary", ["free", "S"])
def test_a_negative_spurious_spring_is_not_taken_for_buckling(monkeypatch, boundary):
    with_spurious_spring(monkeypatch, -1e7)
    with pytest.raises(RoundOffError):
        c0ipg.solve(preloaded(boundary, -1), cluster=4, max_levels=1)


def test_a_rigid_mode_that_rounds_below_zero_is_not_taken_for_buckling(monkeypatch):
    sound = c0ipg.solve(preloaded("free", -1), cluster=4, tol=1e-4)
    with_spurious_spring(monkeypatch, -0.01)
    level = c0ipg.solve(preloaded("free", -1), cluster=4, tol=1e-4)
    assert level.eigenvalues == pytest.approx(sound.eigenvalues, rel=1e-4)
    with pytest.raises(c0ipg.InputError, match="tips over"):
        c0ipg.solve(preloaded("free", 1), cluster=4)


def test_without_the_check_a_pinned_plate_passes_for_converged(monkeypatch):
    with_spurious_spring(monkeypatch, 1e12)
    monkeypatch.setattr(eigenproblem, "check_not_pinned", lambda *_: None)
    level = c0ipg.solve(built_in("square", "S"), degree=6, tol=0.2, max_levels=1)
    assert level.status == "converged"
    assert level.eigenvalues > 1.5 * hinged_rectangle()[0]


def test_a_weak_spurious_spring_is_corrected(monkeypatch):
    with_spurious_spring(monkeypatch, 5.0)
    level = c0ipg.solve(built_in("square", "S"), degree=6)
    assert level.status == "converged"
    assert abs(level.eigenvalues / hinged_rectangle()[0] - 1) <= level.estimated_errors


def resumed(level, earlier, **options):
    """The levels of a run that resumes at `level`, after the records `earlier`."""
    records = (*earlier, replace(level.levels[-1], level=len(earlier)))
    run = start_run(level.plate, replace(level.settings, **options))
    return list(run.levels(Solved(level.problem, level.spectrum, records, False)))


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("modes", [{"cluster": 4}, {"band": (100, 200)}], ids=["cluster", "band"])
def test_a_stored_mode_with_a_rigid_part_claims_nothing(modes, certify):
    level = c0ipg.solve(built_in("square", "free"), **modes, degree=6, tol=1e-3, certify=certify)
    assert len(level.eigenvalues) == 1
    assert [each.status for each in resumed(level, ())] == ["converged"]
    spectrum = replace(level.spectrum, vectors=level.spectrum.vectors + 0.05)
    (spoilt,) = resumed(replace(level, spectrum=spectrum), ())
    assert spoilt.status == "precision_limit"
    assert np.isnan(spoilt.estimated_errors).all()
    assert spoilt.bounds is None
    assert has_code(spoilt.diagnostics, "modes_not_orthogonal")


@pytest.mark.parametrize("earlier_error", [np.nan, 1e-6, 1e-3])
def test_a_value_that_jumps_needs_another_level(earlier_error):
    level = c0ipg.solve(built_in("square"), degree=6, tol=1e-2)
    assert (level.level, level.status) == (0, "converged")
    moved = {
        "eigenvalues": level.eigenvalues / 1.005,
        "estimated_errors": np.array([earlier_error]),
    }
    earlier = [replace(level.levels[-1], cells=8, **moved)]

    jumped, *later = resumed(level, earlier)
    assert (jumped.status, later[-1].status) == ("running", "converged")
    exact = EXACT["square"]["eigenvalues"][0]
    assert abs(later[-1].eigenvalues / exact - 1) <= later[-1].estimated_errors

    (stopped,) = resumed(level, earlier, max_levels=2)
    assert stopped.status == "max_levels"
    assert has_code(stopped.diagnostics, "value_jumped")
    # A level that is repeated does not confirm itself.
    assert resumed(level, [*earlier, level.levels[-1]])[0].status == "running"


def test_a_move_within_the_earlier_estimate_is_no_jump():
    level = c0ipg.solve(built_in("square"), degree=6, tol=1e-2)
    moved = {"eigenvalues": level.eigenvalues * 1.005, "estimated_errors": np.array([0.01])}
    (same,) = resumed(level, [replace(level.levels[-1], cells=8, **moved)])
    assert same.status == "converged"


@pytest.mark.parametrize("rank", [0, -1])
def test_all_ranks_agree_on_whether_the_ritz_step_fails(monkeypatch, rank):
    def fail(*_):
        raise RoundOffError

    plate = built_in("square", "S")
    if WORLD.rank == rank % WORLD.size:
        monkeypatch.setattr(rayleigh_ritz, "_dense_pairs", fail)
    try:
        status = c0ipg.solve(plate, degree=6, tol=1e-2).status
    except RoundOffError:
        status = "failed"
    assert set(WORLD.allgather(status)) == {"converged" if rank % WORLD.size else "failed"}
