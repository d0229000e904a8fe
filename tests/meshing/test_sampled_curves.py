"""Curves from the nodes of a mesh, and the warning where they stay polygons."""

import curved_plates as plates
import numpy as np
import pytest
from curved_plates import area, kinks, length, points, within
from plate_files import write_plate

from c0ipg_dolfinx.meshing.curve_fitting.chain_fit import fit_nodes, fit_polygon
from c0ipg_dolfinx.meshing.curve_fitting.sampled_polygons import place_of_curve
from c0ipg_dolfinx.meshing.raw_mesh import DeckModel, FileContent
from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.readers.domain import read_domain
from c0ipg_dolfinx.readers.mesh_file import to_raw_mesh

pytestmark = pytest.mark.usefixtures("in_process")
WARNING = "looks like a curve"
CONICS = {
    "1 circle.": (plates.DISC, np.pi),
    "1 ellipse.": (plates.ELLIPSE, 2 * np.pi),
    "2 circles.": (plates.ANNULUS, 0.84 * np.pi),
    "4 circular arcs.": (plates.FILLETED, plates.FILLETED_AREA),
}


def regular(count):
    return np.exp(2j * np.pi * (np.arange(count + 1) % count) / count)


def polygon(count, size):
    corners = regular(count)[:-1]
    lines = "".join(f"Line({n + 1}) = {{{n + 1}, {(n + 1) % count + 1}}};" for n in range(count))
    places = zip(corners.real, corners.imag, strict=True)
    return plates.sized(points(*places) + lines + within(f"1:{count}"), size)


@pytest.mark.parametrize("found", CONICS)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("binary-4.1.msh", {"ElementOrder": 2}),
        ("text-2.2.msh", {"ElementOrder": 4}),
        ("text-4.1.msh", {"ElementOrder": 2, "RecombineAll": 1, "SecondOrderIncomplete": 1}),
        ("binary.vtu", {"ElementOrder": 2, "RecombineAll": 1}),
        ("hdf.xdmf", {"ElementOrder": 2}),
        ("text-4.1.msh", {}),
    ],
)
def test_circles_and_ellipses_are_found_exactly(tmp_path, found, name, options):
    script, exact = CONICS[found]
    path = write_plate(tmp_path, name, script, **options)
    plate = read_domain(path, curves="given" if options else "fit")
    assert area(plate.triangulation) == pytest.approx(exact, rel=1e-12)
    assert kinks(plate.triangulation).max(initial=0) < 1e-9
    (notice,) = plate.notices
    assert notice.endswith(found)


@pytest.mark.parametrize("found", CONICS)
@pytest.mark.parametrize("name", ["binary.stl", "small-field.bdf"])
def test_rounded_nodes_leave_no_kinks_and_their_cost_is_told(tmp_path, found, name):
    script, exact = CONICS[found]
    plate = read_domain(write_plate(tmp_path, name, plates.sized(script, 0.1)), curves="fit")
    assert kinks(plate.triangulation).max(initial=0) < 1e-9
    told = float(plate.notices[-1].split("eigenvalue by ")[1].split()[0])
    assert 2 * abs(area(plate.triangulation) / exact - 1) < told < 1e-4


@pytest.mark.parametrize(
    ("script", "exact", "corners"),
    [
        (plates.SPLINE, plates.enclosed(plates.CATMULL_ROM), 0),
        (plates.B_SPLINE, plates.B_SPLINE_AREA, 0),
        (plates.BEZIER, plates.BEZIER_AREA, 2),
    ],
    ids=["spline", "B-spline", "Bézier"],
)
@pytest.mark.parametrize(("order", "size"), [(2, 1), (1, 0.04)])
def test_free_forms_get_no_false_corners(tmp_path, script, exact, corners, order, size):
    script += f"Mesh.MeshSizeMax = {size};"
    path = write_plate(tmp_path, "text-4.1.msh", script, ElementOrder=order)
    plate = read_domain(path, curves="fit")
    assert (kinks(plate.triangulation) > 1e-9).sum() == corners
    assert "1 spline." in plate.notices[0]
    told = float(plate.notices[0].split("eigenvalue by ")[1].split()[0])
    assert 2 * abs(area(plate.triangulation) / exact - 1) < told < 1e-2


@pytest.mark.parametrize("with_middles", [False, True])
def test_a_shallow_corner_of_a_free_form_stays(with_middles):
    t = np.linspace(-1, 1, 41)
    nodes = t + 1j * (0.3 * np.sin(2 * t) + 0.2 * t**2 + 0.05 * abs(t))  # by 4°
    fit = fit_nodes(nodes, np.arange(41) % (1 + with_middles) == 0, 0)
    assert fit.gentle_corners.tolist() == [0]


@pytest.mark.parametrize("order", [1, 2])
def test_inner_curves_follow_their_nodes(tmp_path, order):
    path = write_plate(tmp_path, "text-4.1.msh", plates.BOSSED, ElementOrder=order)
    mesh = read_domain(path, ["ring=ss"], curves="fit" if order == 1 else "given").triangulation
    assert length(mesh, mesh.tags.lines > 0) == pytest.approx(2 * 0.8 * np.pi, rel=1e-12)


@pytest.mark.parametrize("found", CONICS)
@pytest.mark.parametrize("size", [1, 0.05])
def test_straight_cells_stay_a_polygon_with_a_warning(tmp_path, found, size):
    plate = read_domain(write_plate(tmp_path, "binary.stl", plates.sized(CONICS[found][0], size)))
    assert not len(plate.triangulation.arcs)
    (notice,) = plate.notices
    assert WARNING in notice
    assert "--curves fit" in notice


@pytest.mark.parametrize(("size", "curves"), [(2, "given"), (0.2, "given"), (0.2, "fit")])
@pytest.mark.parametrize("count", [6, 8])
def test_a_hexagon_and_an_octagon_are_meant(tmp_path, count, size, curves):
    plate = read_domain(write_plate(tmp_path, "binary.stl", polygon(count, size)), curves=curves)
    assert (len(plate.triangulation.arcs), plate.notices) == (0, ())


@pytest.mark.parametrize("count", [7, 8])
def test_the_coarsest_circles_of_a_mesher_are_fitted(tmp_path, count):
    plate = read_domain(write_plate(tmp_path, "text-4.1.msh", polygon(count, 2)), curves="fit")
    assert area(plate.triangulation) == pytest.approx(np.pi, rel=1e-12)


def test_divided_sides_sample_the_curve_with_their_ends(tmp_path):
    path = write_plate(tmp_path, "text-4.1.msh", polygon(24, 0.1))
    assert WARNING in read_domain(path).notices[0]
    assert area(read_domain(path, curves="fit").triangulation) == pytest.approx(np.pi, rel=1e-12)


def test_a_deck_means_its_divided_sides_as_straight(tmp_path):
    mesh = read_domain(write_plate(tmp_path, "text-4.1.msh", polygon(12, 0.2))).triangulation
    for model, is_curved in (None, True), (DeckModel({}, Material()), False):
        content = FileContent(mesh.points, [(3, mesh.cells)], model=model)
        assert bool(len(to_raw_mesh(content, "fit").curved.edges)) == is_curved


@pytest.mark.parametrize("count", [9, 16, 100, 5000])
def test_a_circle_is_seen_anywhere_and_at_any_scale(count):
    random = np.random.default_rng(count)
    scale = np.exp(random.normal(0, 4) + 7j * random.random())
    centre = scale * random.normal(0, 10)
    chain = centre + scale * regular(count)[:: random.choice([-1, 1])]
    assert place_of_curve(chain) is not None
    assert abs(fit_polygon(chain).samples - centre) == pytest.approx(abs(scale), rel=1e-12)
