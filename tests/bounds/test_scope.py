"""Plates for which nothing is proved are refused before any solve, whatever file they come from."""

import meshio
import numpy as np
import pytest
from real_plates import disc, fibres, rectangle, round_hole, sheet
from support import UNIT_SQUARE, WORLD, cli_solve, hinged_rectangle, only_error, polygon

import c0ipg_dolfinx as c0ipg

SANDWICH = [{"thickness": 1e-3, "young": young, "poisson": 0.3} for young in (7e10, 1e8, 7e10)]
BEYOND = {
    "curved edges": disc("clamped"),
    "has curved edges": rectangle(holes=[round_hole([0.5, 0.5], 0.2)]),
    "guided edges": rectangle(["C", "G", "C", "F"]),
    "supported lines": rectangle(lines=[{"vertices": [[0.5, 0], [0.5, 1]], "support": "S"}]),
    "pins": rectangle(points=[{"at": [0.3, 0.4], "support": "pinned"}]),
    "masses": rectangle(points=[{"at": [0.3, 0.4], "mass": 0.1}]),
    "springs at points": rectangle(points=[{"at": [0.3, 0.4], "spring": 10}]),
    "has springs": rectangle("F", springs=[{"group": "edge1", "deflection": 10}]),
    "regions": rectangle(regions=[{"vertices": [[0, 0], [1, 0], [0, 1]], "thickness": 2e-3}]),
    "foundation in its material": rectangle(material=sheet(foundation=10)),
    "an anisotropic material": rectangle(material=fibres()),
    "shear_modulus in its material": rectangle("F", material=sheet(young=2.6e9, shear_modulus=1e9)),
    r"a \[load\]": rectangle(load={"compression_x": 1}),
}


@pytest.mark.parametrize("reason", BEYOND)
def test_each_feature_is_refused_by_name(reason):
    plate = c0ipg.load_plate(WORLD, BEYOND[reason])
    with pytest.raises(c0ipg.InputError, match=f"bounds are proved only .*{reason}"):
        c0ipg.adapt(plate, certify=True)


def test_a_sandwich_is_refused_though_it_has_no_direction():
    material = c0ipg.Material(layers=SANDWICH)
    plate = c0ipg.Plate(polygon(UNIT_SQUARE).mesh, "free", material=material)
    with pytest.raises(c0ipg.InputError, match="has layers in its material"):
        c0ipg.adapt(plate, certify=True)


@pytest.mark.any_ranks
def test_a_solved_level_is_refused_too():
    level = c0ipg.solve(c0ipg.load_plate(WORLD, BEYOND["pins"]), max_levels=1)
    with pytest.raises(c0ipg.InputError, match="pins"):
        c0ipg.certify(level)


def test_the_command_refuses_and_leaves_nothing(tmp_path):
    assert "curved edges" in only_error(cli_solve(tmp_path / "out", "disc", "--certify"))
    assert not any(tmp_path.rglob("*.*"))


@pytest.mark.any_ranks
def test_a_hinged_kink_that_the_solver_takes_for_straight_is_refused():
    outline = [[0, 0], [0.5, -1e-6], *UNIT_SQUARE[1:]]
    with pytest.raises(c0ipg.InputError, match=r"kink of 4.0e-06 radians at \(0.5, -1e-06\)"):
        c0ipg.adapt(polygon(outline, "S"), certify=True)
    assert c0ipg.solve(polygon(outline, "C"), certify=True, max_levels=1).bounds is not None


def grid(n=4):
    points = np.mgrid[: n + 1, : n + 1].reshape(2, -1).T / n
    lowest = np.flatnonzero((points < 1).all(axis=1))
    return points, lowest[:, None] + [0, n + 1, n + 2, 1]


def deck(folder, *more, held="123"):
    """A hinged unit square in Nastran's words; node 13 is its centre."""
    points, cells = grid()
    cards = ["SOL 103", "CEND", "SPC = 1", "BEGIN BULK", "PSHELL,1,1,.001,1", *more]
    cards += ["MAT1,1,2.1+11,,.3,7850."]
    cards += [f"GRID,{i},,{x},{y},0." for i, (x, y) in enumerate(points, 1)]
    for i, cell in enumerate(cells + 1, 1):
        second = i == 1 and any(card.startswith("PSHELL,2") for card in more)
        cards += [f"CQUAD4,{i},{1 + second}," + ",".join(map(str, cell))]
    cards += [f"SPC1,1,{held},{i}" for i, at in enumerate(points, 1) if {0, 1} & {*at}]
    (path := folder / "plate.bdf").write_text("\n".join([*cards, "ENDDATA\n"]))
    return c0ipg.load_plate(WORLD, path, deck=True)


@pytest.mark.parametrize(
    ("card", "reason"),
    [
        ("CONM2,99,13,,.1", "masses"),
        ("SPC1,1,3,13", "pins"),
        ("CELAS2,99,100.,13,3", "springs"),
        ("PSHELL,2,1,.002,1", "regions"),
    ],
)
def test_a_decks_own_features_are_refused(tmp_path, card, reason):
    plate = deck(tmp_path, card)
    with pytest.raises(c0ipg.InputError, match=f"bounds are proved only .*{reason}"):
        c0ipg.adapt(plate, certify=True)


def test_a_plain_deck_is_certified(tmp_path):
    level = c0ipg.solve(deck(tmp_path), cluster=1, certify=True)
    assert level.status == "converged"
    assert level.bounds[0, 0] < hinged_rectangle()[0] < level.bounds[0, 1]


def test_a_mesh_file_is_refused_for_its_curves_alone(tmp_path):
    def load(bulge):
        points = [*UNIT_SQUARE, [0.5, -bulge], [1, 0.5], [0.5, 1], [0, 0.5], [0.5, 0.5]]
        cells = {"triangle6": [[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]]}
        meshio.Mesh(np.pad(points, [(0, 0), (0, 1)]), cells).write(tmp_path / "plate.vtu")
        return c0ipg.load_plate(WORLD, tmp_path / "plate.vtu", "S")

    with pytest.raises(c0ipg.InputError, match="curved edges"):
        c0ipg.adapt(load(0.1), certify=True)
    ((lower, upper),) = c0ipg.solve(load(0), certify=True, tol=1e-4).bounds
    assert lower < hinged_rectangle()[0] < upper
