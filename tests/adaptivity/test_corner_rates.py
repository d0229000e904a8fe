"""Under uniform refinement an eigenvalue converges like h^(2α), with the least α of its plate."""

import numpy as np
import pytest
from support import WORLD

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.adaptivity.error_floor import corner_exponents

CARBON = {"young": [140e9, 10e9], "shear_modulus": 5e9, "poisson": 0.3, "thickness": 0.002}
STEEL = {"young": 210e9, "poisson": 0.3, "thickness": 0.002}
SQUARE = [[0, 0], [2, 0], [2, 2], [0, 2]]
PLATES = {
    "fibres at a hinged corner": {
        "domain": {"vertices": SQUARE, "edges": "SS"},
        "material": CARBON | {"angle": 45},
    },
    "a step that meets hinged edges aslant": {
        "domain": {"vertices": SQUARE, "edges": "SS"},
        "material": STEEL,
        "regions": [{"vertices": [[0, 0], [0.4, 0], [1.6, 2], [0, 2]], "thickness": 0.01}],
    },
    "a line that ends in a laminate": {
        "domain": {"vertices": SQUARE, "edges": "C"},
        "material": CARBON | {"plies": [30, -30, 30]},
        "lines": [{"vertices": [[0, 1], [1, 1]], "support": "clamped"}],
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLATES)
def test_the_observed_rate_is_that_of_the_exponent(name):
    plate = c0ipg.load_plate(WORLD, PLATES[name])
    level = c0ipg.solve(plate, refinement="uniform", degree=4, tol=0, max_levels=5)
    steps = np.diff([record.eigenvalues[0] for record in level.levels])
    alpha = corner_exponents(plate, level.settings).min()
    assert alpha < 0.9
    assert np.log2(steps[-2] / steps[-1]) / 2 == pytest.approx(alpha, abs=0.05)
