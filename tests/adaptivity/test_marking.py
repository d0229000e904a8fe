from mpi4py import MPI

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import WORLD

from c0ipg_dolfinx.adaptivity.marking import dorfler


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.integers(0, 10_000), min_size=1, max_size=40).filter(any),
    st.floats(0.01, 1),
    st.sampled_from([1e-200, 1.0, 1e200]),
)
def test_the_set_is_the_smallest_that_holds_the_fraction(numbers, theta, scale):
    values = np.array(numbers, float)
    marked = values[dorfler(MPI.COMM_SELF, scale * values, theta)]
    assert marked.sum() >= theta * values.sum() * (1 - 1e-9)
    assert marked[marked > marked.min()].sum() < theta * values.sum()
    assert len(marked) == np.count_nonzero(values >= marked.min())


@pytest.mark.any_ranks
@pytest.mark.tiny
@pytest.mark.parametrize(
    ("values", "theta", "expected"),
    [
        ([9, 8, 7, 1, 1, 1], 0.6, [0, 1]),
        ([1, 5, 2, 5 + 1e-9, 0, 5], 0.1, [1, 3, 5]),
        ([0, 0, 0, 0], 0.5, [0, 1, 2, 3]),
        ([3, 0, 1e-30, 2], 1, [0, 2, 3]),
        ([4], 0.5, [0]),
    ],
)
def test_marking_is_over_all_ranks(values, theta, expected):
    mine = np.array_split(np.arange(len(values)), WORLD.size)[WORLD.rank]
    marked = mine[dorfler(WORLD, np.array(values, float)[mine], theta)]
    assert WORLD.allreduce(marked.tolist()) == expected
