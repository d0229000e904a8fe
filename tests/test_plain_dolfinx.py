"""The demo in plain DOLFINx and the package are two codes for one method."""

import ast
from types import SimpleNamespace

import numpy as np
import plain_dolfinx as plain
import pytest
from dolfinx.mesh import compute_midpoints
from support import ROOT, WORLD, built_in, slope

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.eigen.spectrum import Hint
from c0ipg_dolfinx.fem.eigenproblem import solve_cluster

PUBLISHED = 418.97529285  # the L-shape's first eigenvalue; J. Gedicke, fem4mat


def by_midpoint(mesh, cells, values):
    """The `values` of the owned `cells` of all ranks, free of any numbering."""
    midpoints = compute_midpoints(mesh, 2, np.asarray(cells, dtype=np.int32)).round(12)
    own = list(zip(map(tuple, midpoints), values, strict=True))
    return dict(pair for pairs in WORLD.allgather(own) for pair in pairs)


def test_the_demo_does_not_import_the_package():
    tree = ast.parse((ROOT / "demos/plain_dolfinx.py").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports and not any("c0ipg" in ast.unparse(node) for node in imports)


# At degree 2, Δ²u and the shear force vanish on each cell, so only degree 4 tests all four terms.
@pytest.mark.any_ranks
@pytest.mark.parametrize(
    ("degree", "sigma", "levels"),
    [(2, 10, 5), (4, 60, 3), pytest.param(2, 10, 16, marks=pytest.mark.slow)],
)
def test_each_level_is_the_packages(degree, sigma, levels):
    domain, plate = plain.lshape(), built_in("lshape")
    settings = c0ipg.Settings(cluster=(15, 16), degree=degree, penalty=sigma)
    for _ in range(levels):
        pairs = plain.solve(domain, [15, 16], degree, sigma)
        eta2, indicators = plain.estimate(domain, pairs, sigma)
        marked = plain.mark(indicators, 0.5)

        problem = c0ipg.Discretisation(plate, settings)
        # `eigensolve` stops when the eigenvalues are exact to round-off, and the modes not yet.
        spectrum = solve_cluster(problem, Hint(accuracy=1e-22))
        estimate = c0ipg.estimate(problem, spectrum)
        expected, chosen = estimate.cell_parts.sum(axis=1), c0ipg.mark(estimate.indicators, 0.5)

        assert [value for value, _ in pairs] == pytest.approx(spectrum.eigenvalues, rel=1e-10)
        assert eta2 == pytest.approx(estimate.eta2, rel=1e-10)
        assert by_midpoint(domain, range(len(indicators)), indicators) == pytest.approx(
            by_midpoint(plate.mesh, range(len(expected)), expected), rel=1e-8
        )
        assert (
            by_midpoint(domain, marked, marked).keys()
            == by_midpoint(plate.mesh, chosen, chosen).keys()
        )
        domain, plate = plain.refine(domain, marked), c0ipg.refine(plate, chosen)


def test_it_converges_to_the_published_value_at_the_best_rate():
    domain, levels, errors = plain.lshape(), [], []
    while not levels or levels[-1].dofs < 6000:
        ((value, mode),) = pairs = plain.solve(domain, [1], 2, 10)
        levels.append(SimpleNamespace(dofs=mode.function_space.dofmap.index_map.size_global))
        errors.append(abs(value / PUBLISHED - 1))
        domain = plain.refine(domain, plain.mark(plain.estimate(domain, pairs, 10)[1], 0.5))
    assert -1.1 < slope(levels, errors) < -0.9
    assert errors[-1] < 0.01
