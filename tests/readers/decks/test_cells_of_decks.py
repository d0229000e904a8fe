"""A deck's cells: the borders between its properties, and a sliver among them."""

import gmsh
import numpy as np
import pytest
from deck_files import bulk, grid, nastran, spc, where
from plate_files import open_gmsh
from support import WORLD

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.model.diagnostics import has_code
from c0ipg_dolfinx.model.plate_properties import compute_properties
from c0ipg_dolfinx.readers.domain import read_domain

PROPERTIES = "MAT1,1,2.1e11,,0.3,7850.\nPSHELL,1,1,0.002,1\nPSHELL,2,1,0.003,1\n"


def ellipse_mesh(patch_radius=None):
    """The nodes and triangles of an ellipse; with edges along a circle inside, if one is given."""
    with open_gmsh():
        parts = [(2, gmsh.model.occ.addDisk(0, 0, 0, 1, 0.8))]
        if patch_radius:
            gmsh.model.occ.fragment(
                parts, [(2, gmsh.model.occ.addDisk(0, 0, 0, *2 * [patch_radius]))]
            )
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.1)
        gmsh.model.mesh.generate(2)
        labels, coordinates, _ = gmsh.model.mesh.getNodes()
        triangles = gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3).tolist()
    return dict(zip(labels.tolist(), coordinates.reshape(-1, 3).tolist(), strict=True)), triangles


def read(folder, nodes, triangles, is_thick):
    cards = bulk(nodes, triangles, lambda centre: 1 + is_thick(complex(*centre[:2])))
    return read_domain(nastran(folder, cards + PROPERTIES), deck=True)


@pytest.mark.parametrize("seed", range(12))
def test_a_border_along_the_sides_of_cells_stays_straight(tmp_path, seed):
    rng = np.random.default_rng(seed)
    centre, radius = complex(*rng.uniform(-0.3, 0.3, 2)), rng.uniform(0.1, 0.5)
    direction = np.exp(1j * rng.uniform(0, 7))

    def is_thick(at):
        return abs(at - centre) < radius if seed % 2 else ((at - centre) * direction).real > 0

    described = read(tmp_path, *ellipse_mesh(), is_thick)
    tags = described.triangulation.tags
    assert tags.regions.any()
    assert ((tags.arcs > 0) == (tags.supports > 0)).all()
    assert not has_code(described.notices, "polygon_for_curve")


def test_a_round_patch_keeps_its_circle(tmp_path):
    described = read(tmp_path, *ellipse_mesh(0.3), lambda at: abs(at) < 0.3)
    areas = compute_properties(described.triangulation, described.material).region_areas
    assert min(areas) == pytest.approx(np.pi * 0.3**2, rel=1e-9)


def test_a_repaired_deck_keeps_its_regions_supports_and_masses(tmp_path):
    def solve(is_spoilt):
        nodes, triangles = grid(4, triangles=True)
        if is_spoilt:
            nodes[99] = (0.625, 0.5 + 1e-6, 0.0)
            triangles.remove((13, 14, 19))
            triangles += [(13, 14, 99), (14, 19, 99), (19, 13, 99)]
        cards = bulk(nodes, triangles, lambda centre: 1 + (centre[0] > 0.5))
        cards += PROPERTIES
        cards += spc(123456, where(nodes, lambda x, y: x == 0)) + spc(3, [25]) + "CONM2,90,9,,2.\n"
        plate = c0ipg.load_plate(WORLD, nastran(tmp_path, cards, "CEND\nSPC = 1"), deck=True)
        return c0ipg.solve(plate, tol=1e-5, degree=6)

    sound, repaired = solve(False), solve(True)
    assert has_code(repaired.diagnostics, "first_mesh_replaced")
    assert not has_code(sound.diagnostics, "first_mesh_replaced")
    assert repaired.plate.mass == pytest.approx(sound.plate.mass, rel=1e-12)
    assert repaired.frequencies_hz == pytest.approx(sound.frequencies_hz, rel=1e-5)
