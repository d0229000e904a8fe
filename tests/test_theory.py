"""What the paper proves, checked against a reference eigenspace."""

import numpy as np
import pytest
from support import PAPER, WORLD, built_in

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx import theory
from c0ipg_dolfinx.eigen.spectrum import Hint
from c0ipg_dolfinx.fem.eigenproblem import solve_cluster
from c0ipg_dolfinx.parallel import global_sum

pytestmark = pytest.mark.any_ranks


@pytest.fixture(scope="module", params=[("square", (2, 3)), ("lshape", (2, 3))])
def compared(request):
    name, cluster = request.param
    level = c0ipg.solve(built_in(name), cluster=cluster, max_dofs=1500, **PAPER)
    reference = c0ipg.solve(level.plate, cluster=cluster, degree=5, tol=1e-5)
    # The identities are for exact discrete modes, and a run stops once the values are right.
    spectrum = solve_cluster(level.problem, Hint(accuracy=1e-18))
    return level, reference, theory.compare(level.problem, spectrum, reference)


def test_identity_of_the_cluster_projection(compared):
    level, reference, found = compared
    left = np.array([level.problem.stiffness_action(v) for v in found.cluster_projection])
    mass, right = level.problem.mass(), np.empty_like(left)
    x, y = mass.createVecs()
    for j, projection in enumerate(found.l2_projection):
        x.array[:] = reference.eigenvalues[j] * projection
        mass.mult(x, y)
        right[j] = y.array
    assert global_sum(WORLD, ((left - right) ** 2).sum()) < 1e-14 * global_sum(
        WORLD, (right**2).sum()
    )


def test_local_equivalence_on_every_cell(compared):
    level, reference, found = compared
    size, spread = 2, reference.eigenvalues[0] / reference.neighbours[1]
    eta2, mu2 = level.estimate.cell_parts.sum(axis=1), found.mu2.sum(axis=0)
    assert (spread**2 / size * mu2 <= eta2).all()
    assert (eta2 <= (2 * size + 4 * size**2) * mu2).all()
    assert eta2 == pytest.approx(mu2, rel=0.3)


def test_true_error_squared_is_near_the_eigenvalue_error(compared):
    level, reference, found = compared
    assert 0.5 < (found.errors**2).sum() / (level.eigenvalues - reference.eigenvalues).sum() < 2
    norm = theory.energy_norm(level.problem, found.cluster_projection[0])
    assert norm**2 == pytest.approx(reference.eigenvalues[0], rel=0.1)
