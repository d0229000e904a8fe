"""From the components that are held to supports."""

import numpy as np
import pytest
from deck_files import abaqus, bulk, grid, held, keywords, named_set, nastran, refused, spc, where
from deck_models import quadratic, sector

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
PLACES = {
    "left": lambda x, y: x == 0,
    "bottom": lambda x, y: y == 0,
    "boundary": lambda x, y: x in (0, 1) or y in (0, 1),
    "corners": lambda x, y: x in (0, 1) and y in (0, 1),
    "origin": lambda x, y: x == y == 0,
    "centre": lambda x, y: x == y == 0.5,
    "near the boundary": lambda x, y: (x, y) == (0.125, 0.5),
    "mid-side": lambda x, y: (x, y) == (0, 0.5),
    "half of left": lambda x, y: x == 0 and y <= 0.5,
    "upright": lambda x, y: x == 0.5,
    "level": lambda x, y: y == 0.5,
    "band": lambda x, y: x <= 0.125,
    "all": lambda x, y: True,
}


def deck(folder, constraints, triangles=False):
    nodes, cells = grid(8, triangles=triangles)
    cards = [spc(digits, where(nodes, PLACES[name])) for name, digits in constraints.items()]
    return nastran(folder, bulk(nodes, cells) + "".join(cards))


@pytest.mark.parametrize("triangles", [False, True])
@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ({"left": 35}, {"C": 1}),
        ({"left": 34}, {"S": 1}),  # about the edge's normal, which the deflection holds anyway
        ({"bottom": 34}, {"C": 1}),
        ({"left": 156, "bottom": 246}, {"G": 2}),
        ({"left": 156, "bottom": 35, "all": 126}, {"G": 1, "S": 1}),
        ({"boundary": 123, "origin": 456}, {"S": 4}),
        ({"boundary": 3, "half of left": 45}, {"S": 3.5, "C": 0.5}),
        ({"corners": 123}, {"pins": 4}),
        ({"left": 5, "mid-side": 3}, {"G": 1, "pins": 1}),
        ({"boundary": 3, "centre": 3, "near the boundary": 3}, {"S": 4, "pins": 2}),
        ({"boundary": 3, "upright": 3}, {"S": 4, "s": 1}),
        ({"boundary": 3, "upright": 3, "level": 3}, {"S": 4, "s": 2}),
        ({"upright": 345}, {"c": 1}),
    ],
)
def test_supports(tmp_path, constraints, expected, triangles):
    assert held(deck(tmp_path, constraints, triangles)) == expected


@pytest.mark.parametrize("triangles", [False, True])
def test_an_area_that_is_held_is_clamped_at_its_border(tmp_path, triangles):
    mesh = read_domain(deck(tmp_path, {"band": 123}, triangles), deck=True).triangulation
    middles = (mesh.triangles.sum(axis=1, keepdims=True) - mesh.triangles).real / 2
    assert (mesh.tags.lines[middles == 0.125] == 1).all()
    assert not mesh.tags.lines[middles > 0.125].any()


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ({"centre": 123456}, "cannot be clamped at a single point"),
        ({"left": 123, "mid-side": 456}, "cannot be clamped at a single point"),
        ({"left": 45}, "would make the edge rigid"),
        ({"left": 4}, "its deflection is free"),
        ({"upright": 5}, "its deflection is free"),
    ],
)
def test_what_a_thin_plate_cannot_do(tmp_path, constraints, words):
    assert words in refused(deck(tmp_path, constraints))


def test_a_plate_in_another_plane(tmp_path):
    nodes, cells = grid()
    left, bottom = (where(nodes, PLACES[name]) for name in ("left", "bottom"))
    mesh = bulk({label: (x, 7, y) for label, (x, y, _) in nodes.items()}, cells)
    assert held(nastran(tmp_path, mesh + spc(26, left) + spc(13, bottom))) == {"C": 1}
    assert held(nastran(tmp_path, mesh + spc(24, left) + spc(345, bottom))) == {"S": 1, "G": 1}
    mesh = bulk({label: (0.6 * x, y, 0.8 * x) for label, (x, y, _) in nodes.items()}, cells)
    assert held(nastran(tmp_path, mesh + spc(1235, left))) == {"C": 1}
    assert "askew" in refused(nastran(tmp_path, mesh + spc(3, left)))


@pytest.mark.parametrize("is_quadratic", [False, True])
@pytest.mark.parametrize(
    ("components", "letter"), [("3, 4", "S"), ("3, 5", "C"), ("5", "G"), ("3", "S")]
)
def test_components_along_a_curved_boundary(tmp_path, components, letter, is_quadratic):
    """In a cylindrical system, 4 turns about the radius and 5 about the boundary."""
    nodes, cells = sector(8, is_quadratic, degrees=60)
    text = keywords(nodes, cells) + "*TRANSFORM, NSET=NALL, TYPE=C\n0, 0, 0, 0, 0, 1\n"
    text += named_set("ARC", where(nodes, lambda x, y: np.hypot(x, y) > 1 - 1e-9))
    text += named_set("CUTS", where(nodes, lambda x, y: min(y, x * 3**0.5 - y) < 1e-9))
    found = held(abaqus(tmp_path, f"{text}*BOUNDARY\nARC, {components}\nCUTS, 4")).expected
    found["G"] -= 2
    assert found.pop(letter) == pytest.approx(np.pi / 3, rel=1e-3)
    assert sum(found.values()) == pytest.approx(0, abs=1e-9)


def test_middle_nodes(tmp_path):
    nodes, cells = quadratic(*grid(2))
    text = keywords(nodes, cells)
    for test, expected in [
        (PLACES["left"], {"S": 1}),
        (lambda x, y: x == 0 and y % 0.5 == 0, {"pins": 3}),
        (lambda x, y: x == 0 and y <= 0.75, {"S": 0.75}),
        (lambda x, y: (x, y) == (0.5, 0.25), {"pins": 1}),
    ]:
        path = abaqus(tmp_path, text + named_set("FIX", where(nodes, test)) + "*BOUNDARY\nFIX, 3")
        assert held(path) == expected


def test_a_node_set_may_be_an_inner_line_or_the_whole_plate(tmp_path):
    nodes, cells = grid()
    text = keywords(nodes, cells) + named_set("RIB", where(nodes, PLACES["upright"]))
    assert held(abaqus(tmp_path, text), ["free", "RIB=hinged"], deck=False) == {"s": 1}
    assert held(abaqus(tmp_path, text), ["free", "NALL=clamped"], deck=False) == {"C": 4}
