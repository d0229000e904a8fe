"""Every legal spelling gives the same plate, and damaged text a refusal with its cause."""

import random
import re

import numpy as np
import pytest
import spellings as model
from deck_files import held

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.model.planar import areas
from c0ipg_dolfinx.readers.domain import read_domain
from c0ipg_dolfinx.readers.input_files import decode_text

pytestmark = pytest.mark.usefixtures("in_process")
WRITERS = pytest.mark.parametrize("writer", [model.Nastran, model.Abaqus])
ODD_WORDS = (
    *("", " ", "0", "-1", "1", "2", "3", "0.", "-1.", "1e29", "1e-300", "1e999", "nan", "9" * 8),
    *("9" * 30, "=", "==", "=9", "*", "*1", "+", ",", ",,,,", "\n", "\t", "'", '"', ".", "<a>"),
    *("²", "٣", "ß", "\0", "THRU", "BY", "ALL", "SYM", "GENERATE", "INPUT=", "INCLUDE "),
)


@WRITERS
@pytest.mark.parametrize("count", [25, pytest.param(1000, marks=pytest.mark.slow)])
def test_one_model_in_every_spelling(tmp_path, writer, count):
    for seed in range(count):
        path = writer(random.Random(seed), tmp_path).write()
        print("seed", seed)
        plate = read_domain(path, deck=True)
        mesh, material = plate.triangulation, plate.material
        points = sorted(map(tuple, mesh.points.round(9).tolist()))
        assert points == sorted(point[:2] for point in model.NODES.values())
        assert areas(mesh.triangles).sum() == pytest.approx(1)
        assert held(path) == {"C": 1, "S": 1}
        found = material.young, material.poisson, material.density, material.thickness
        assert found == pytest.approx((model.YOUNG, model.POISSON, model.DENSITY, model.THIN))
        (region,), (point,) = mesh.features.regions, mesh.features.points
        assert region.changes == pytest.approx({"thickness": 2 * model.THIN})
        assert np.array_equal(mesh.tags.regions == 1, mesh.triangles.mean(axis=1).real > 0.75)
        found = point.at, point.mass, point.spring
        assert found == pytest.approx((1 + 1j, model.MASS, model.SPRING))
        assert plate.options == {"cluster": (1, model.MODES)}


def damaged(text, chance):
    pieces = re.split(chance.choice([r"(?<=\n)", r"([,\s=]+)", r"([,\s=]+)", ""]), text)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at, other = (chance.randrange(len(pieces)) for _ in range(2))
        odd = chance.choice(ODD_WORDS)
        pieces[at] = chance.choice(["", odd, odd, pieces[other], pieces[at] + pieces[other]])
    text = "".join(pieces)
    return text[: chance.randrange(len(text) + 1)] if chance.random() < 0.05 else text


@WRITERS
@pytest.mark.parametrize("count", [10, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("error")
def test_damaged_text_is_read_or_refused_with_a_cause(tmp_path, writer, count):
    refusals = []
    for seed in range(count):
        path = writer(chance := random.Random(seed), tmp_path).write()
        text = decode_text(path.read_bytes())
        for _ in range(20):
            path.write_text(damaged(text, chance))
            try:
                read_domain(path, deck=chance.random() < 0.8)
            except InputError as error:
                refusals.append(str(error))
    assert len(refusals) > 4 * count
    # These words stand for an exception that the reader did not foresee.
    assert not [each for each in refusals if "damaged or unsupported content" in each]
