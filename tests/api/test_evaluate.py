"""The modes' values at points against closed forms, and the modal assurance criterion."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import WORLD, bisection

import c0ipg_dolfinx as c0ipg

DISC = {"centre": [0, 0], "radius": 1, "edges": "clamped"}
ANGLES = np.linspace(0, 2 * np.pi, 200, endpoint=False)


def pairs(points):
    return np.column_stack([points.real, points.imag])


def bessel(order, x):
    """J and I of a whole order, by the trapezoidal rule on their integrals."""
    x = np.asarray(x)[..., None]
    ordinary = np.cos(order * ANGLES - x * np.sin(ANGLES))
    modified = np.cos(order * ANGLES) * np.exp(x * np.cos(ANGLES))
    return ordinary.mean(axis=-1), modified.mean(axis=-1)


def clamped_disc(order, bracket, radii):
    """The radial part of a mode of the unit disc, scaled so that ∫u² = 1 for order 0."""
    k = bisection(lambda k: np.dot(bessel(order, k), bessel(order + 1, k)[::-1]), *bracket)
    (j, i), (j_rim, i_rim) = bessel(order, k * radii), bessel(order, k)
    return (j / j_rim - i / i_rim) / np.sqrt(2 * np.pi)


@pytest.mark.any_ranks
@pytest.mark.parametrize(
    ("size", "origin"), [pytest.param(1, 0, marks=pytest.mark.tiny), (1e-3, 0), (1, 3e4 - 5e4j)]
)
def test_a_hinged_rectangle_has_its_sines(size, origin):
    corners = pairs(origin + size * np.array([0, 1.5, 1.5 + 1j, 1j]))
    rectangle = {"vertices": corners.tolist(), "edges": "simply-supported"}
    level = c0ipg.solve({"domain": rectangle}, cluster=(1, 3), tol=1e-10, degree=6)
    x, y = np.mgrid[0:1.5:31j, 0:1:21j]  # with the edges, the corners and vertices of cells
    values = level.evaluate(np.stack([origin.real + size * x, origin.imag + size * y], axis=-1))
    assert values.shape == (3, 31, 21)
    for found, (m, n) in zip(values, [(1, 1), (2, 1), (1, 2)], strict=True):
        exact = 2 / np.sqrt(1.5) * np.sin(m * np.pi * x / 1.5) * np.sin(n * np.pi * y)
        assert size * found * np.sign(np.sum(found * exact)) == pytest.approx(exact, abs=1e-6)


@pytest.mark.any_ranks
def test_a_clamped_disc_has_its_bessel_functions():
    level = c0ipg.solve({"domain": DISC}, cluster=(1, 3), tol=1e-8, degree=6)
    random = np.random.default_rng(1)
    radii = np.r_[0, random.random(300), 1 - np.logspace(-12, -1, 300), np.ones(300)]
    angles = random.uniform(0, 2 * np.pi, len(radii))
    first, *double = level.evaluate(pairs(radii * np.exp(1j * angles)))
    assert abs(first) == pytest.approx(abs(clamped_disc(0, (3, 3.5), radii)), abs=1e-6)
    # The double eigenvalue's modes are any orthonormal pair of cos θ and sin θ.
    exact = np.sqrt(2) * abs(clamped_disc(1, (4.4, 4.8), radii))
    assert np.hypot(*double) == pytest.approx(exact, abs=1e-6)
    assert np.isnan(level.evaluate(pairs(1.0001 * np.exp(1j * angles)))).all()


@pytest.mark.any_ranks
@pytest.mark.parametrize(
    ("degree", "margin"), [pytest.param(2, 2e-2, marks=pytest.mark.slow), (6, 3e-4)]
)
def test_rigid_modes_are_planes_up_to_both_true_circles_of_a_ring(degree, margin):
    ring = DISC | {"edges": "free", "holes": [{"centre": [0, 0], "radius": 0.3, "edges": "free"}]}
    level = c0ipg.solve({"domain": ring}, cluster=(1, 3), poisson=0.3, degree=degree, max_levels=1)
    circle = np.exp(1j * ANGLES + 0.01j)
    on_it = pairs(np.outer([0.3, 0.301, 0.6, 0.999, 1], circle).ravel())
    plane = np.column_stack([np.ones(len(on_it)), on_it])
    values = level.evaluate(on_it).T
    assert plane @ np.linalg.lstsq(plane, values)[0] == pytest.approx(values, abs=margin / 10)
    off_it = np.outer([0, 0.3 * (1 - margin), 1 + margin, 50], circle).ravel()
    assert np.isnan(level.evaluate(pairs(off_it))).all()


@pytest.mark.any_ranks
def test_a_point_on_an_open_slit_has_no_value_and_each_face_its_own():
    square = {"vertices": [[0, 0], [2, 0], [2, 2], [0, 2]], "edges": "clamped"}
    square["slits"] = [{"vertices": [[0.3, 1], [1.7, 1]], "edges": "free"}]
    level = c0ipg.solve({"domain": square}, cluster=2, poisson=0.3, tol=1e-4)
    ((below, on_it, above, tip),) = level.evaluate([[1, 0.999999], [1, 1], [1, 1.000001], [0.3, 1]])
    assert abs(below) > 1 and above == pytest.approx(-below, rel=1e-3)
    assert np.isnan(on_it) and abs(tip) < 1e-2


@pytest.mark.any_ranks
def test_a_point_that_rounding_puts_outside_counts_as_on_the_edge():
    corners = 100 * np.exp(1j * np.array([0.1, 2.2, 4.3]))
    triangle = {"vertices": pairs(corners).tolist(), "edges": "free"}
    level = c0ipg.solve({"domain": triangle}, cluster=4, poisson=0.3, tol=1e-5)
    on_edges = pairs(np.linspace(corners, np.roll(corners, 1), 30).ravel())
    exact = level.evaluate(on_edges)
    assert level.evaluate(on_edges.round(3)) == pytest.approx(exact, abs=1e-4 * abs(exact).max())
    assert np.isnan(level.evaluate(1.0002 * on_edges)).all()


@pytest.fixture(scope="module")
def lshape():
    return c0ipg.solve("lshape", cluster=(1, 2), tol=1e-7, degree=6)


@pytest.mark.any_ranks
def test_the_values_at_the_nodes_are_the_dofs_even_in_the_smallest_cells(lshape):
    space = lshape.modes[0].function_space
    owned = space.dofmap.index_map.size_local
    nodes = np.vstack(WORLD.allgather(space.tabulate_dof_coordinates()[:owned]))
    dofs = np.hstack(WORLD.allgather([mode.x.array[:owned] for mode in lshape.modes]))
    assert lshape.evaluate(np.tile(nodes, (3, 1))) == pytest.approx(np.tile(dofs, 3), abs=1e-9)


@pytest.mark.any_ranks
def test_shapes_of_points_and_points_that_are_none(lshape):
    assert lshape.evaluate([]).shape == lshape.evaluate(np.empty((0, 2))).shape == (2, 0)
    assert lshape.evaluate((-0.5, 0.5)).shape == (2,)
    assert np.isnan(lshape.evaluate([[np.nan, 0], [0, np.inf], [1e300, 0], [1.001, 0.5]])).all()
    assert np.isnan(lshape.evaluate(np.ma.array([[-0.5, 0.5]], mask=True))).all()
    empty = c0ipg.solve("square", band=(1, 2), tol=1e-2)
    assert empty.evaluate([[0.5, 0.5]]).shape == (0, 1)


@pytest.mark.any_ranks
@pytest.mark.parametrize(
    "points", [np.zeros((2, 5)), [[0, 0, 1]], [1j, 2j], [[0, 0], [1]], "x", None, 3]
)
def test_other_points_are_refused(lshape, points):
    with pytest.raises(c0ipg.InputError, match=r"pairs \(x, y\)"):
        lshape.evaluate(points)


@pytest.mark.any_ranks
@pytest.mark.skipif(WORLD.size == 1, reason="it takes two ranks")
def test_ranks_may_not_give_different_points(lshape):
    with pytest.raises(c0ipg.InputError, match="differ between the ranks"):
        lshape.evaluate([[0.1 * WORLD.rank, 0.5]])


def test_mac_is_the_squared_cosine():
    found = c0ipg.mac([[1, 0, 0], [1, 1, 0]], [[-3, 0, 0], [0, 0, 2], [1, 1j, 0], [0, 0, 0]])
    np.testing.assert_allclose(found, [[1, 0, 0.5, np.nan], [0.5, 0, 0.5, np.nan]], atol=1e-15)
    assert c0ipg.mac([1, 1j], [1j, -1]) == pytest.approx(np.ones((1, 1)))
    assert c0ipg.mac([1, 1j], [1, -1j]) == pytest.approx(np.zeros((1, 1)))


@settings(derandomize=True, database=None, max_examples=20)
@given(st.integers(0, 99), st.floats(-250, 250), st.floats(0, 7))
def test_mac_ignores_scale_and_phase_and_adds_up_over_a_basis(seed, exponent, phase):
    modes, square = np.split(np.random.default_rng(seed).normal(size=(8, 5)), [3])
    basis = np.linalg.qr(square)[0]
    found = c0ipg.mac(modes * 10**exponent * np.exp(1j * phase), basis)
    assert found == pytest.approx(c0ipg.mac(basis, modes).T)
    assert found.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("b", "cause"),
    [
        ([[1, 2, 3]], "a has 2 columns and b has 3"),
        ([[1, np.nan]], "column 1 of b is not finite"),
        (np.ma.array([1, 2], mask=[1, 0]), "column 0 of b is not finite"),
        (np.ones((2, 2, 2)), "shape"),
        ([], "shape"),
        ([["x", "y"]], "numbers"),
    ],
)
def test_mac_refuses_what_it_cannot_compare(b, cause):
    with pytest.raises(c0ipg.InputError, match=cause):
        c0ipg.mac([[1, 2]], b)
