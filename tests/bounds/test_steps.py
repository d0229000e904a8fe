"""Each step of the proof by itself."""

from dataclasses import replace

import numpy as np
import pytest
from support import EXACT, WORLD, polygon, reference_plate

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.bounds import fence
from c0ipg_dolfinx.bounds.conforming import smoothen
from c0ipg_dolfinx.bounds.enclosure import lower_bounds, upper_bounds
from c0ipg_dolfinx.bounds.equilibrium import Edges, Source, lagrange, misfit, solve_source
from c0ipg_dolfinx.bounds.polynomials import VERTICES, basis, derivatives, dimension, values_at
from c0ipg_dolfinx.bounds.sheet import Sheet, mix
from c0ipg_dolfinx.bounds.spaces import MORLEY, make_space
from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.planar import EDGE_ENDS
from c0ipg_dolfinx.model.settings import Settings
from c0ipg_dolfinx.parallel import global_sum

pytestmark = pytest.mark.any_ranks
SHIFT = 7.0


@pytest.fixture(scope="module")
def plate():
    """Every pair of supports meets at a corner, and two of them on a straight edge."""
    outline = [[0, 0], [1, 0.1], [2, 0.2], [2.3, 1], [1.9, 2], [1, 1.6], [0.2, 2.1], [-0.3, 1]]
    return polygon(
        outline,
        list("CSSFFSCC"),
        holes=[{"vertices": [[0.4, 0.6], [0.9, 0.7], [0.5, 1.1]], "edges": list("FCS")}],
        slits=[{"vertices": [[2.3, 1], [1.5, 0.9]], "edges": "S"}],
    )


def traces(sheet, w):
    """For each edge of each cell on all ranks: its middle, and w, w_x and w_y along it."""
    start, end = VERTICES[EDGE_ENDS.T, None]
    table = values_at(sheet.degree, start + np.linspace(0, 1, 13)[:, None] * (end - start))
    reference = np.einsum("eqp,dpr,cr->ceqd", table, derivatives(sheet.degree)[0], w)
    gradients = reference @ np.linalg.inv(sheet.jacobians)[:, None]
    jets = np.concatenate([np.einsum("eqp,cp->ceq", table, w)[..., None], gradients], axis=-1)
    ends = sheet.triangles[:, EDGE_ENDS]
    is_backwards = (np.sort(ends) != ends).any(axis=-1)
    jets[is_backwards] = jets[is_backwards][:, ::-1]
    return np.concatenate(WORLD.allgather(ends.mean(axis=-1))), np.vstack(WORLD.allgather(jets))


def assert_admissible(plate, sheet, w):
    middles, jets = traces(sheet, w)
    supports, tiny = np.vstack(WORLD.allgather(plate.edge_supports)), 1e-10 * abs(jets).max()
    inner = jets[supports == Support.INTERIOR][np.argsort(middles[supports == Support.INTERIOR])]
    assert abs(inner[::2] - inner[1::2]).max() < tiny
    assert abs(jets[supports == Support.CLAMPED]).max() < tiny
    hinged, free = jets[supports == Support.SIMPLY_SUPPORTED], jets[supports == Support.FREE]
    assert abs(hinged[..., 0]).max() < tiny
    assert abs(hinged[..., 1:]).max() > 1e5 * tiny and abs(free[..., 0]).max() > 1e5 * tiny


@pytest.mark.parametrize("degree", [5, 6, 7, 8, 10])
def test_any_function_of_the_space_is_c1_and_meets_the_supports(plate, degree):
    space = make_space(plate, Sheet.of(plate, Settings(), degree))
    dofs = np.random.default_rng(WORLD.rank).normal(size=(space.numbering.index_map.size_local, 1))
    assert_admissible(plate, space.sheet, space.field(dofs)[..., 0])


@pytest.fixture(scope="module", params=["vibration", "buckling"])
def smoothed(plate, request):
    level = c0ipg.solve(plate, cluster=(1, 2), problem=request.param, poisson=0.3, max_levels=1)
    sheet = Sheet.of(level.plate, level.settings, level.problem.degree)
    numbering, shapes = lagrange(level.problem, sheet.degree)
    modes = shapes @ numbering.on_cells(level.spectrum.vectors[:2].T)
    return level.problem, sheet, smoothen(WORLD, make_space(level.plate, sheet), modes, -SHIFT)


def test_smoothed_modes_are_c1_and_meet_the_supports(smoothed):
    problem, sheet, trial = smoothed
    for w in np.moveaxis(trial.field, -1, 0):
        assert_admissible(problem.plate, sheet, w)


def imbalance(problem, sheet, w, source):
    """∫ σ:D²v − b(f, v) for each v of a much richer C¹ basis: squared, as a share of R."""
    rich = Sheet.of(problem.plate, problem.settings, sheet.degree + 4)
    space, padding = make_space(problem.plate, rich), np.eye(dimension(rich.degree), w.shape[1])
    apart = misfit(sheet, w, source)
    sigma = rich.strains(padding @ w) - apart
    work = basis(rich.degree).hessians.T @ mix(rich.straining.mT, sigma)
    defects = space.tested(work - rich.mass(padding @ source.force))
    energies = space.numbering.add_up((rich.strains(space.shapes) ** 2).sum(axis=1)[..., None])
    squares = defects**2 / np.where(energies > 0, energies, np.inf)
    return global_sum(WORLD, squares.sum()) / global_sum(WORLD, (apart**2).sum())


def test_the_moments_are_in_equilibrium_unless_the_penalty_is_wrong(smoothed):
    problem, sheet, trial = smoothed
    source, _ = solve_source(problem, sheet, (trial.values + SHIFT) * trial.field, SHIFT)
    assert imbalance(problem, sheet, trial.field, source) < 1e-16

    edges = Edges(problem, sheet)
    edges.penalties *= 1.1
    wrong = Source(source.z, source.force, *edges(source.z))
    assert imbalance(problem, sheet, trial.field, wrong) > 1e-6


@pytest.mark.parametrize("problem", ["vibration", "buckling"])
@pytest.mark.parametrize("poisson", [-0.9, 0, 0.5])
def test_morleys_interpolation_error_is_within_its_constant(plate, problem, poisson):
    """On each cell, the largest b(e, e) / a(e, e) over the errors of polynomials of degree 10."""
    settings = Settings(problem=problem, poisson=poisson)
    sheet = Sheet.of(plate, settings, 10)
    weights = np.polynomial.legendre.leggauss(13)[1]
    polynomials = np.tile(np.eye(dimension(10)), (len(sheet.sizes), 1, 1))
    slopes = weights @ sheet.slopes(polynomials).reshape(len(polynomials), 3, 13, -1)
    dofs = np.concatenate([values_at(10, VERTICES) @ polynomials, slopes], axis=1)
    errors = np.linalg.svd(dofs)[2][:, 6:].mT
    a, b = errors.mT @ sheet.stiffness(errors), errors.mT @ sheet.mass(errors)
    largest = np.linalg.eigvals(np.linalg.solve(a, b)).real.max(axis=1)
    shares = largest / fence._slackness(settings, sheet.lengths.max(axis=1))
    assert 1e-3 < shares.max() < 1


@pytest.mark.parametrize(
    "name", ["square-simply-supported", "square-buckling", "square-free", "lshape", "slit"]
)
def test_the_fence_never_lies_above_the_true_eigenvalue(name):
    plate, options = reference_plate(name)
    settings, exact = Settings(degree=MORLEY, **options), EXACT[name]["eigenvalues"][:6]
    counts = []
    for _ in range(3):
        counts += [[fence.at_most_below(plate, settings, 1.000001 * x + 1e-3) for x in exact]]
        plate = c0ipg.refine(plate)
    assert (np.array(counts) >= 1 + np.arange(len(exact))).all() and np.isfinite(counts[-1]).all()


def test_a_true_fence_is_proved_and_a_false_one_is_not():
    plate, _ = reference_plate("square")
    settings, (*_, third, fourth) = Settings(), EXACT["square"]["eigenvalues"][:4]
    assert fence.holds(plate, settings, 0.9 * fourth, 3, fourth, tries=2)
    assert not fence.holds(plate, settings, 1.001 * fourth, 3, 1.1 * fourth, tries=2)
    assert not fence.holds(plate, replace(settings, poisson=0.3), 1.001 * third, 2, fourth, tries=3)


@pytest.mark.parametrize("seed", range(20))
def test_the_small_matrices_enclose_a_known_spectrum(seed):
    rng = np.random.default_rng(seed)
    exact = np.cumsum(rng.choice([0, 1, 3], 30)) + 1.0 + 5 * np.searchsorted([4, 9], range(30))
    below, window, above = exact[4], exact[5:10], exact[10]
    widths = []
    for noise in 1e-2, 1e-3:
        spoilt = np.eye(30)[:, 5:10] + noise * np.random.default_rng(seed).normal(size=(30, 5))
        trial = np.linalg.qr(spoilt)[0]
        values, mixing = np.linalg.eigh(trial.T * exact @ trial)
        residuals = trial @ mixing * (1 - values / exact[:, None])
        matrix = residuals.T * exact @ residuals
        lower, upper = lower_bounds(values, matrix, above), upper_bounds(values, matrix, below)
        assert (lower <= window).all() and (window <= upper).all()
        widths.append((upper - lower).max())
    assert 50 < widths[0] / widths[1] < 200
