"""Where windows end, and the table that they make, on spectra that are written down."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from c0ipg_dolfinx.storage.result_file import PER_MODE
from c0ipg_dolfinx.studies import joining
from c0ipg_dolfinx.studies.windows import OVERLAPS, plan_windows


def solved(values, planned, overlap=6, error=1e-8):
    first, last = planned[0], min(planned[1] + overlap, len(values))
    own, padded = list(values[first - 1 : last]), [None, *values, None]
    result = dict.fromkeys(PER_MODE) | {
        "cluster": [first, last],
        "eigenvalues": own,
        "estimated_errors": [error] * len(own),
        "neighbours": [padded[first - 1], padded[last + 1]],
    }
    return joining.SolvedWindow(planned, result)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 30), min_size=1, max_size=25), st.integers(4, 40))
def test_each_mode_comes_once_and_no_multiple_eigenvalue_is_split(multiplicities, size):
    values = np.repeat(np.arange(1.0, len(multiplicities) + 1), multiplicities)
    count, windows = len(values), []
    for planned in plan_windows(1, count, size):
        tried = (solved(values, planned, overlap) for overlap in OVERLAPS)
        windows.append(next(each for each in tried if not each.ends_inside_a_group(count)))
    table = joining.join(windows, count)
    assert (table.first, table.columns["eigenvalues"]) == (1, values.tolist())
    for _, last in joining.supplied_ranges(windows, count):
        assert last == count or values[last - 1] < values[last]
    assert not [*joining.gap_warnings(windows, count), *joining.cross_check(windows, table)]


@pytest.mark.parametrize(("last", "size"), [(1, 100), (149, 100), (500, 500), (20_000, 4)])
def test_a_plan_covers_the_cluster_and_fits_one_mesh(last, size):
    plan = plan_windows(1, last, size)
    assert [index for a, b in plan for index in range(a, b + 1)] == list(range(1, last + 1))
    assert max(b + 1 - a for a, b in plan) + OVERLAPS[-1] <= 500


def test_errors_that_hide_the_gaps_are_warned_of_and_not_solved_again():
    windows = [solved(np.arange(100.0, 120), each, error=0.1) for each in ((1, 10), (11, 20))]
    assert not windows[0].ends_inside_a_group(20)
    assert [each.code for each in joining.gap_warnings(windows, 20)] == ["window_without_gap"]


def test_windows_that_contradict_each_other_raise_their_estimates():
    values = np.arange(1.0, 21)
    windows = [solved(values, (1, 10)), solved(values * (1 + 1e-5), (11, 20))]
    table = joining.join(windows, 20)
    assert [each.code for each in joining.cross_check(windows, table)] == ["windows_disagree"]
    assert min(table.columns["estimated_errors"]) > 0.99e-5
