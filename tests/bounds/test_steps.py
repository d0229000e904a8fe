"""Each step of the proof by itself."""

from dataclasses import replace

import numpy as np
import pytest
from support import EXACT, WORLD, polygon, reference_plate

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.bounds import morley_bound
from c0ipg_dolfinx.bounds.conforming import trial_functions
from c0ipg_dolfinx.bounds.elements.argyris_morley import MORLEY_DEGREE, make_space
from c0ipg_dolfinx.bounds.elements.local_operators import LocalOperators, map_components
from c0ipg_dolfinx.bounds.elements.polynomials import (
    REFERENCE_VERTICES,
    basis,
    derivatives,
    dimension,
    values_at,
)
from c0ipg_dolfinx.bounds.equilibration import (
    EdgeTerms,
    SourceSolution,
    lagrange_space,
    moment_misfit,
    solve_source,
)
from c0ipg_dolfinx.bounds.lehmann_goerisch import lower_bounds, upper_bounds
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


def traces(local, w):
    """For each edge of each cell on all ranks: its middle, and w, w_x and w_y along it."""
    start, end = REFERENCE_VERTICES[EDGE_ENDS.T, None]
    table = values_at(local.degree, start + np.linspace(0, 1, 13)[:, None] * (end - start))
    reference = np.einsum("eqp,dpr,cr->ceqd", table, derivatives(local.degree)[0], w)
    gradients = reference @ np.linalg.inv(local.jacobians)[:, None]
    jets = np.concatenate([np.einsum("eqp,cp->ceq", table, w)[..., None], gradients], axis=-1)
    ends = local.triangles[:, EDGE_ENDS]
    is_backwards = (np.sort(ends) != ends).any(axis=-1)
    jets[is_backwards] = jets[is_backwards][:, ::-1]
    return np.concatenate(WORLD.allgather(ends.mean(axis=-1))), np.vstack(WORLD.allgather(jets))


def assert_admissible(plate, local, w):
    middles, jets = traces(local, w)
    supports, tiny = np.vstack(WORLD.allgather(plate.edge_supports)), 1e-10 * abs(jets).max()
    inner = jets[supports == Support.INTERIOR][np.argsort(middles[supports == Support.INTERIOR])]
    assert abs(inner[::2] - inner[1::2]).max() < tiny
    assert abs(jets[supports == Support.CLAMPED]).max() < tiny
    hinged, free = jets[supports == Support.SIMPLY_SUPPORTED], jets[supports == Support.FREE]
    assert abs(hinged[..., 0]).max() < tiny
    assert abs(hinged[..., 1:]).max() > 1e5 * tiny and abs(free[..., 0]).max() > 1e5 * tiny


@pytest.mark.parametrize("degree", [5, 6, 7, 8, 10])
def test_any_function_of_the_space_is_c1_and_meets_the_supports(plate, degree):
    space = make_space(plate, LocalOperators(plate, Settings(), degree))
    dofs = np.random.default_rng(WORLD.rank).normal(size=(space.numbering.index_map.size_local, 1))
    assert_admissible(plate, space.local, space.field(dofs)[..., 0])


@pytest.fixture(scope="module", params=["vibration", "buckling"])
def smoothed(plate, request):
    level = c0ipg.solve(plate, cluster=(1, 2), problem=request.param, poisson=0.3, max_levels=1)
    local = LocalOperators(level.plate, level.settings, level.problem.degree)
    modes = lagrange_space(level.problem, local).field(level.spectrum.vectors[:2].T)
    return (
        level.problem,
        local,
        trial_functions(WORLD, make_space(level.plate, local), modes, -SHIFT),
    )


def test_smoothed_modes_are_c1_and_meet_the_supports(smoothed):
    problem, local, trial = smoothed
    for w in np.moveaxis(trial.field, -1, 0):
        assert_admissible(problem.plate, local, w)


def imbalance(problem, local, w, source):
    """∫ σ:D²v − b(f, v) for each v of a much richer C¹ basis: squared, relative to R."""
    rich = LocalOperators(problem.plate, problem.settings, local.degree + 4)
    space, padding = make_space(problem.plate, rich), np.eye(dimension(rich.degree), w.shape[1])
    misfit = moment_misfit(local, w, source)
    sigma = rich.strains(padding @ w) - misfit
    work = basis(rich.degree).hessians.T @ map_components(rich.to_strain.mT, sigma)
    defects = space.assemble(work - rich.mass(padding @ source.force))
    energies = space.numbering.assemble((rich.strains(space.shapes) ** 2).sum(axis=1)[..., None])
    squares = defects**2 / np.where(energies > 0, energies, np.inf)
    return global_sum(WORLD, squares.sum()) / global_sum(WORLD, (misfit**2).sum())


def test_the_moments_are_in_equilibrium_unless_the_penalty_is_wrong(smoothed):
    problem, local, trial = smoothed
    source, _ = solve_source(problem, local, (trial.values + SHIFT) * trial.field, SHIFT)
    assert imbalance(problem, local, trial.field, source) < 1e-16

    edges = EdgeTerms(problem, local)
    edges.penalties *= 1.1
    wrong = SourceSolution(source.z, source.force, *edges(source.z))
    assert imbalance(problem, local, trial.field, wrong) > 1e-6


@pytest.mark.parametrize("problem", ["vibration", "buckling"])
@pytest.mark.parametrize("poisson", [-0.9, 0, 0.5])
def test_morleys_interpolation_error_is_within_its_constant(plate, problem, poisson):
    """On each cell, the largest b(e, e) / a(e, e) over the errors of polynomials of degree 10."""
    settings = Settings(problem=problem, poisson=poisson)
    local = LocalOperators(plate, settings, 10)
    weights = np.polynomial.legendre.leggauss(13)[1]
    polynomials = np.tile(np.eye(dimension(10)), (len(local.determinants), 1, 1))
    slopes = weights @ local.slopes(polynomials).reshape(len(polynomials), 3, 13, -1)
    dofs = np.concatenate([values_at(10, REFERENCE_VERTICES) @ polynomials, slopes], axis=1)
    errors = np.linalg.svd(dofs)[2][:, 6:].mT
    a, b = errors.mT @ local.stiffness(errors), errors.mT @ local.mass(errors)
    largest = np.linalg.eigvals(np.linalg.solve(a, b)).real.max(axis=1)
    ratios = largest / morley_bound._interpolation_constants(settings, local.lengths.max(axis=1))
    assert 1e-3 < ratios.max() < 1


@pytest.mark.parametrize(
    "name", ["square-simply-supported", "square-buckling", "square-free", "lshape", "slit"]
)
def test_morleys_count_misses_no_true_eigenvalue(name):
    plate, options = reference_plate(name)
    settings, exact = Settings(degree=MORLEY_DEGREE, **options), EXACT[name]["eigenvalues"][:6]
    counts = []
    for _ in range(3):
        counts += [
            [morley_bound.at_most_below(plate, settings, 1.000001 * x + 1e-3) for x in exact]
        ]
        plate = c0ipg.refine(plate)
    assert (np.array(counts) >= 1 + np.arange(len(exact))).all() and np.isfinite(counts[-1]).all()


def test_a_true_separation_parameter_is_proved_and_a_false_one_is_not():
    plate, _ = reference_plate("square")
    settings, (*_, third, fourth) = Settings(), EXACT["square"]["eigenvalues"][:4]
    assert morley_bound.separates(plate, settings, 0.9 * fourth, 3, fourth, tries=2)
    assert not morley_bound.separates(plate, settings, 1.001 * fourth, 3, 1.1 * fourth, tries=2)
    assert not morley_bound.separates(
        plate, replace(settings, poisson=0.3), 1.001 * third, 2, fourth, tries=3
    )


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
