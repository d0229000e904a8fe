"""Following shapes, on small matrices whose eigenvectors are known; and the grid of cases."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from c0ipg_dolfinx import InputError
from c0ipg_dolfinx.studies.branch_warnings import branch_warnings
from c0ipg_dolfinx.studies.branches import Tracker
from c0ipg_dolfinx.studies.grid import cases_of, parse_grid, predecessor
from c0ipg_dolfinx.studies.mode_samples import SampledModes

BASIS = np.random.default_rng(0).normal(size=(12, 2000))  # the shapes that are to be followed


def shapes_of(diagonal, coupling=0.0, count=None, seed=0):
    """The lowest modes of a matrix in `BASIS`; those of equal eigenvalues are mixed at random."""
    noise = 1e-13 * np.random.default_rng(seed).normal(size=(len(diagonal),) * 2)
    matrix = np.diag(diagonal) + noise + noise.T
    matrix[[0, 1], [1, 0]] += coupling
    values, vectors = np.linalg.eigh(matrix)
    samples = vectors.T[:count] @ BASIS[: len(diagonal)]
    return SampledModes(1, values[:count], np.full(len(samples), 1e-8), samples)


def follow(cases):
    tracker, before = Tracker(), None
    return [before := tracker.follow(shapes, before) for shapes in cases]


def order(followed):
    return [followed.branches[index] for index in sorted(followed.branches)]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(1, 6), min_size=6, max_size=6), min_size=1, max_size=6))
def test_uncoupled_shapes_keep_their_branches_through_any_crossings(diagonals):
    diagonals = np.array([range(1, 7), *diagonals], float)
    cases = [shapes_of(diagonal, seed=n) for n, diagonal in enumerate(diagonals)]
    for diagonal, shapes, followed in zip(diagonals, cases, follow(cases), strict=True):
        assert diagonal[np.array(order(followed)) - 1] == pytest.approx(shapes.values)
        assert sorted(order(followed)) == [1, 2, 3, 4, 5, 6]
        assert min(followed.matches.values(), default=1) > 0.99


@pytest.mark.parametrize("steps", [2, 3, 10, 201])
def test_a_shape_goes_through_a_veering_whatever_the_step(steps):
    followed = follow(shapes_of([1 + x, 1 - x], 0.004) for x in np.linspace(-0.2, 0.2, steps))
    assert (order(followed[0]), order(followed[-1])) == ([1, 2], [2, 1])
    assert any(each.is_in_doubt(1) for each in followed) == bool(steps % 2)  # one hits its middle


def test_a_sweep_may_begin_at_a_multiple_eigenvalue():
    followed = follow(shapes_of([1 + x, 1 - x, 1, 3]) for x in (0, 0, 0.1, 0, -0.1))
    assert (order(followed[2]), order(followed[4])) == ([1, 2, 3, 4], [3, 2, 1, 4])
    assert all(min(each.matches.values()) > 0.99 for each in followed[1:])


def test_the_lines_of_a_grid_part_a_multiple_eigenvalue_alike():
    tracker = Tracker()
    start = tracker.follow(shapes_of([1, 1, 1]), None)
    assert order(tracker.follow(shapes_of([1, 2, 2]), start)) == [1, 2, 3]
    assert order(tracker.follow(shapes_of([2, 1, 3]), start)) == [2, 1, 3]
    assert order(tracker.follow(shapes_of([3, 2, 1]), start)) == [3, 2, 1]


def test_a_branch_that_left_comes_back_with_its_number():
    followed = follow(shapes_of([1, x, 3, 4], count=2) for x in (2, 3.5, 5, 3.5, 2))
    assert list(map(order, followed)) == [[1, 2], [1, 3], [1, 3], [1, 3], [1, 2]]


def test_a_new_shape_may_enter_at_a_multiple_eigenvalue():
    diagonals = [1, 2, 5], [1, 2, 2], [1, 3, 2]
    followed = follow(shapes_of(x, count=n) for x, n in zip(diagonals, (2, 3, 3), strict=True))
    assert order(followed[-1]) == [1, 3, 2] and min(followed[-1].matches.values()) > 0.99


def test_the_warnings_say_where():
    def case(a, branches, matches, in_doubt=()):
        entries = {"branches": branches, "matches": matches, "in_doubt": in_doubt}
        return {"parameters": {"a": a}, "status": "converged", "indices": [1, 2]} | entries

    cases = (
        case(1, [1, 2], [None] * 2),
        case(2, [1, 3], [0.5, None], [1]),
        case(3, [4, 3], [None, 1]),
    )
    found = {each.code: each for each in branch_warnings({"a": [1, 2, 3]}, cases)}
    assert "branch 1 at a = 2." in found["branch_in_doubt"]
    assert ": branch 4 at a = 3." in found["branch_not_matched"]
    assert "branch 2 at a = 2; branch 1 at a = 3." in found["branch_leaves"]
    assert "branch 3 at a = 2; branch 4 at a = 3." in found["branch_enters"]


def test_a_grid_has_round_values_and_neighbouring_predecessors():
    grid = parse_grid(["a=-0.3:0.3:7", "b=5,1,2", "c=1e-9:3e-9:3"])
    assert grid == {
        "a": [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3],
        "b": [5, 1, 2],
        "c": [1e-9, 2e-9, 3e-9],
    }
    places = [[grid[name].index(x) for name, x in case.items()] for case in cases_of(grid)]
    assert predecessor(grid, 0) is None
    for n in range(1, len(places)):
        assert sorted(np.subtract(places[n], places[predecessor(grid, n)])) == [0, 0, 1]


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        (["a=1:2"], "FIRST:LAST:COUNT"),
        (["a=1:2:0.1"], "whole number"),
        (["a=1:2:1e9"], "to 10000"),
        (["a=1:2:200", "b=1:2:200"], "more than 10,000 cases"),
        ({"a": range(10**12)}, "more than 10,000 cases"),
        (["a=1,,2"], "must be a number"),
        (["a=1,2,1"], "same value twice"),
        ({"a": []}, "no values"),
    ],
)
def test_a_faulty_grid_is_refused(vary, cause):
    with pytest.raises(InputError, match=cause):
        parse_grid(vary)
