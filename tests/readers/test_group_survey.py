"""The groups that `c0ipg show` lists: their measures, and that they are the names accepted."""

from contextlib import suppress
from functools import cache
from math import pi

import numpy as np
import pytest
from plate_files import GEO
from support import ROOT

from c0ipg_dolfinx import InputError
from c0ipg_dolfinx.model import groups as model_groups
from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.features import regions as model_regions
from c0ipg_dolfinx.model.triangulation import triangulate
from c0ipg_dolfinx.readers import domain as domain_module
from c0ipg_dolfinx.readers import group_survey
from c0ipg_dolfinx.readers.domain import read_domain
from c0ipg_dolfinx.readers.group_survey import RefusedOnMesh, read_with_groups

pytestmark = pytest.mark.usefixtures("in_process")

STEEL = {"young": 2e11, "poisson": 0.3, "density": 7800, "thickness": 0.01}
RECTANGLE = [[0, 0], [4, 0], [4, 2], [0, 2]]
DRAWN = {
    "domain": {
        "vertices": RECTANGLE,
        "edges": "free",
        "holes": [{"centre": [1, 1], "radii": [0.5, 0.25], "angle": 30, "edges": "guided"}],
        "slits": [{"vertices": [[4, 1], [3.5, 1]], "edges": "free"}],
    },
    "boundary": {"left": "clamped"},
    "material": STEEL,
    "lines": [{"vertices": [[2, 0], [2, 2]], "support": "simply-supported"}],
    "points": [{"at": [[3, 0.5], [0, 1]], "mass": 1}],
    "regions": [{"centre": [3, 1.5], "radius": 0.3, "thickness": 0.02}],
    "springs": [{"group": "edge1", "rotation": 5}],
}
ODD_GROUPS = """
Physical Point("corners") = {2, 3}; Point(9) = {5, 5, 0}; Physical Point("stray") = {9};
"""
ON_MESH = {
    "material": STEEL,
    "lines": [{"vertices": [[0.25, 0], [0.5, 0]], "support": "guided"}],
    "points": [{"at": [0.3, 0.7], "support": "pinned"}],
    "regions": [{"vertices": [[0.6, 0.6], [0.9, 0.6], [0.9, 0.9]], "thickness": 0.02}],
}
ABAQUS = """*NODE, NSET=ALL
1, 0, 0\n2, 1, 0\n3, 2, 0\n4, 0, 1\n5, 1, 1\n6, 2, 1
*ELEMENT, TYPE=S4, ELSET=Skin
1, 1, 2, 5, 4\n2, 2, 3, 6, 5
*NSET, NSET=Root
1, 4, 3
*NSET, NSET=Tip
6,
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("groups")
    (folder / "plate.geo").write_text(GEO + ODD_GROUPS)
    (folder / "plate.inp").write_text(ABAQUS)
    return folder


def facts(domain, boundary=None):
    return {(g.name, g.holds): g for g in read_with_groups(domain, boundary)[1].groups}


def test_a_drawn_plate_has_its_true_lengths_areas_and_supports():
    found = facts(DRAWN)
    a, b = 0.5, 0.25
    t = np.linspace(0, 2 * pi, 200, endpoint=False)
    ellipse = 2 * pi * np.hypot(a * np.sin(t), b * np.cos(t)).mean()
    expected = {
        ("outline", "edges"): (12, {"clamped": 2, "free": 10, "edge spring": 4}),
        ("edge4", "edges"): (2, {"clamped": 2}),
        ("hole1", "edges"): (ellipse, {"guided": ellipse}),
        ("slit1", "edges"): (1, {"free": 1}),
        ("line1", "edges"): (2, {"simply-supported": 2}),
        ("point1", "points"): (2, {"mass": 2, "on a clamped edge": 1}),
        ("region1", "cells"): (pi * 0.09, {"region 1": pi * 0.09}),
    }
    for key, (amount, shares) in expected.items():
        assert found[key].amount == pytest.approx(amount, rel=1e-10), key
        assert found[key].shares == pytest.approx(shares, rel=1e-10), key
    reach = complex(np.sqrt(3 * a**2 + b**2), np.sqrt(a**2 + 3 * b**2)) / 2
    assert found["hole1", "edges"].box == pytest.approx((1 + 1j - reach, 1 + 1j + reach))
    assert found["region1", "cells"].box == pytest.approx((2.7 + 1.2j, 3.3 + 1.8j))
    assert not [name for name, _ in found if "rest" in name]
    assert facts(DRAWN, ["edge4=guided"])["left", "edges"].shares == {"guided": 2}


def test_groups_not_in_use_are_measured_on_a_plate_that_is_meshed_anew(folder, monkeypatch):
    tables = {"domain": {"mesh": folder / "plate.geo"}} | ON_MESH
    model, survey = read_with_groups(tables)
    assert np.array_equal(model.triangulation.points, read_domain(tables).triangulation.points)
    found = {group.name: group for group in survey.groups}
    assert found["rim"].shares == pytest.approx({"clamped": 2.75, "guided": 0.25})
    assert found["plate"].shares == pytest.approx({"region 1": 0.045})
    assert (found["plate"].amount, found["corners"].amount) == pytest.approx((1, 2))
    assert "'stray' has the point (5, 5)" in str(survey.notes[0])

    def without_room(*arguments, kept=()):
        if kept:
            raise InputError("too many segments")
        return domain_module.place_problem(*arguments)

    monkeypatch.setattr(group_survey, "place_problem", without_room)
    rim = facts(tables)["rim", "edges"]
    assert (rim.amount, rim.shares) == (pytest.approx(3), None)


def test_a_wrong_name_is_refused_as_by_a_run_but_with_the_right_ones():
    tables = {"domain": {"mesh": "disc"}, "boundary": {"rim": "free"}}
    with pytest.raises(InputError, match="see c0ipg show") as of_run:
        read_domain(tables)
    with pytest.raises(RefusedOnMesh) as refusal:
        read_with_groups(tables)
    assert str(refusal.value) == str(of_run.value)
    (outline,) = refusal.value.survey.groups
    assert (outline.name, outline.amount) == ("outline", pytest.approx(2 * pi))
    assert outline.shares is None


def test_a_name_is_found_without_the_blanks_that_a_user_cannot_give():
    first = triangulate(RECTANGLE[:3], [[0, 1, 2]], {" wall ": np.array([[0, 1]])}, ["wall=free"])
    assert first.supports.tolist() == [[Support.CLAMPED, Support.CLAMPED, Support.FREE]]


USES = {  # by table: what a group must hold there, and the table's other keys
    "lines": ({"edges", "points", "both"}, {"support": "simply-supported"}),
    "springs": ({"edges"}, {"rotation": 1}),
    "points": ({"points"}, {"support": "pinned"}),
    "regions": ({"cells"}, {"thickness": 0.03}),
}
SHAPES = {key: DRAWN[key] for key in ("lines", "points")}
PLATES = {
    "disc": ({"mesh": "disc"}, {}),
    "slit": ({"mesh": "slit"}, {}),
    "drawn": ({"vertices": RECTANGLE, "holes": [{"centre": [1, 1], "radius": 0.5}]}, SHAPES),
    "gmsh": ({"mesh": "plate.geo"}, {}),
    "point on a mesh": ({"mesh": "square"}, {"points": [{"at": [0.5, 0.5], "mass": 1}]}),
    "abaqus": ({"mesh": "plate.inp"}, {}),
    "deck": ({"mesh": ROOT / "tests/readers/decks/nastran_files/eigr-giv.bdf", "deck": True}, {}),
    "step": ({"mesh": ROOT / "tests/readers/step/sheet-solid.step"}, {}),
    "drawn on a mesh": ({"mesh": "plate.geo"}, {"points": ON_MESH["points"]}),
}
SLOW = "disc", "slit", "drawn", "step", "drawn on a mesh"


@pytest.mark.parametrize(
    ("case", "everywhere"),
    [(case, case not in SLOW) for case in PLATES]
    + [pytest.param(case, True, marks=pytest.mark.slow) for case in SLOW],
)
def test_the_names_listed_are_those_accepted(case, everywhere, folder, monkeypatch):
    """Each name that any look-up knows is tried in two places, or `everywhere`."""
    monkeypatch.chdir(folder)
    domain, more = PLATES[case]
    is_deck = "deck" in domain
    tables = {"domain": domain, **({} if is_deck else {"material": STEEL}), **more}
    listed = {}
    for name, holds in facts(tables):
        kinds = listed.setdefault(name.strip(), set())
        kinds |= {holds}
        if kinds >= {"edges", "points"}:
            kinds ^= {"edges", "points", "both"}

    # No name changes the mesh that is read, so it is read once.
    meshes, read = [], domain_module._raw_mesh
    once = cache(lambda: read(*meshes[0]))
    monkeypatch.setattr(domain_module, "_raw_mesh", lambda *given: meshes.append(given) or once())
    known, find = {"outline", "edge1", "holes", "hole1", "region1", "1"}, model_groups.find_group

    def spy(name, groups, *of):
        known.update(each.strip() for each in groups if not each.startswith("the rest of"))
        return find(name, groups, *of)

    def is_accepted(option=None, **changes):
        with suppress(InputError):
            return bool(read_domain(tables | changes, option))
        return False

    with monkeypatch.context() as patch:
        for module in model_groups, model_regions:
            patch.setattr(module, "find_group", spy)
        assert not is_accepted(["?=free"])
        assert not is_accepted(regions=[{"group": "?", "thickness": 1}])

    def holding(kinds):
        return {name for name, holds in listed.items() if holds & kinds}

    names, supported = known | listed.keys(), holding(USES["lines"][0])
    assert supported
    assert {name for name in names if is_accepted([f"{name}=pinned"])} == supported
    if everywhere:
        assert {name for name in names if is_accepted(boundary={name: "pinned"})} == supported
    for table, (kinds, keys) in USES.items():
        is_skipped = not everywhere and table != "regions"
        if is_skipped or (is_deck and table in ("springs", "regions")):  # a deck names no units
            continue
        own = tables.get(table, [])
        accepted = {n for n in names if is_accepted(**{table: [*own, {"group": n, **keys}]})}
        assert accepted == holding(kinds), table
