"""The demos, reduced."""

import adaptive_or_uniform
import gap_independence
import numpy as np
import paper_four_slit
import paper_lshape
import pytest
from matplotlib.image import imread
from support import EXACT, ROOT, WORLD

import c0ipg_dolfinx as c0ipg


def pictures(folder):
    return sum(imread(path)[..., :3].std() > 0.02 for path in folder.glob("*.png"))


def test_paper_lshape(tmp_path):
    assert paper_lshape.main(tmp_path, max_dofs=2000).status == "max_dofs"
    assert pictures(tmp_path) == 2


@pytest.mark.slow  # the paper's tutorial shows the same on fewer levels
def test_single_modes_oscillate_where_the_cluster_does_not(tmp_path):
    rises = paper_four_slit.main(tmp_path, max_dofs=6000)
    assert rises["3-4"] <= 1
    assert min(rises["3"], rises["4"]) >= 5
    assert pictures(tmp_path) == 4


def test_adaptive_beats_uniform(tmp_path):
    errors = adaptive_or_uniform.main(tmp_path, max_dofs=3000)
    assert errors["dorfler"] < errors["uniform"] / 10
    assert pictures(tmp_path) == 1


def test_effectivity_does_not_depend_on_the_gap(tmp_path):
    spans = gap_independence.main(tmp_path, max_dofs=600, deltas=(1e-1, 1e-4, 0))
    assert spans.min() > 2 and spans.max() < 6
    assert np.ptp(spans[:, -1]) < 0.1 * spans[:, -1].mean()


def example(name):
    return c0ipg.load_plate(WORLD, ROOT / f"demos/plates/{name}.toml")


@pytest.mark.parametrize(
    "name", ["bracket", "chladni", "circuit-board", "cracked-panel", "laminate", "shear-panel"]
)
def test_example_plates_converge(name):
    plate = example(name)
    result, finer = c0ipg.solve(plate), c0ipg.solve(plate, tol=5e-6)
    assert (result.status, result.warnings) == ("converged", ())
    assert finer.dofs > result.dofs
    assert result.eigenvalues == pytest.approx(finer.eigenvalues, rel=result.settings.tol)


def test_chladnis_pin_leaves_the_modes_that_are_at_rest_there():
    result = c0ipg.solve(example("chladni"), poisson=0.3, cluster="4-5")
    free = EXACT["square-free"]["eigenvalues"][3:5]
    assert result.eigenvalues * 240**4 == pytest.approx(free, rel=1e-4)
