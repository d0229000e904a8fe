"""Every curve of a Gmsh script is kept to round-off."""

import curved_plates as plates
import gmsh
import numpy as np
import pytest
from curved_plates import ARCS, DISC, OCC, QUARTERS, area, holed, kinks, length, points, within
from plate_files import open_gmsh, refusal, write_plate

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
SPOKE = points((0.4, 0), (1, 0)) + "Line(1) = {1, 2};\n"
SQUARE = "Rectangle(1) = {-1, -1, 0, 2, 2};\n"
OVAL = points((0, 0), (2, 0), (0, 1), (-2, 0), (0, -1)) + "".join(
    f"Ellipse({n + 1}) = {{{n + 2}, 1, 2, {(n + 1) % 4 + 2}}};\n" for n in range(4)
)
DISCS = {
    "disk": DISC,
    "arcs": ARCS,
    "arcs of OpenCASCADE": OCC + ARCS,
    "clockwise": QUARTERS + within("-4, -3, -2, -1"),
    "filled": QUARTERS + within("1:4", "Surface"),
    "two cells": ARCS + "Transfinite Curve{1:4} = 2; Transfinite Surface{1};",
    "structured": ARCS
    + "Transfinite Curve{1:4} = 9; Transfinite Surface{1}; Recombine Surface{1};",
    "coarse": plates.sized(DISC, 10),
    "second order": DISC + "Mesh 2; SetOrder 2;",
    "refined": DISC + "Mesh 2; RefineMesh;",
    "subdivided": DISC + "Mesh.SubdivisionAlgorithm = 1;",
    "compound": ARCS + "Compound Curve{1, 2};",
    "periodic": ARCS + "Periodic Curve{3} = {1} Rotate {{0, 0, 1}, {0, 0, 0}, Pi};",
    "far away": OCC + "Disk(1) = {100, 200, 5, 1};",
    "bossed": plates.BOSSED,
}
# Each with its area, and its number of corners.
SCRIPTS = {name: (script, np.pi, 0) for name, script in DISCS.items()} | {
    "ellipse": (plates.ELLIPSE, 2 * np.pi, 0),
    "elliptic arcs": (OVAL + within("1:4"), 2 * np.pi, 0),
    "stretched": (DISC + "Dilate {{0, 0, 0}, {2, 1, 1}} { Surface{1}; }", 2 * np.pi, 0),
    "slender": (OCC + "Disk(1) = {0, 0, 0, 20, 1};", 20 * np.pi, 0),
    "annulus": (plates.ANNULUS, 0.84 * np.pi, 0),
    "thin ring": (
        holed("Disk(1) = {0, 0, 0, 1};", "last = 2; Disk(2) = {0.001, 0.002, 0, 0.99};"),
        0.0199 * np.pi,
        0,
    ),
    "tiny hole": (holed(SQUARE, "last = 2; Disk(2) = {0, 0, 0, 1e-3};"), 4 - np.pi * 1e-6, 4),
    "fillets": (plates.FILLETED, plates.FILLETED_AREA, 0),
    "swept": (
        SPOKE + "Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Curve{1}; Layers{1}; }",
        0.21 * np.pi,
        4,
    ),
    "spline": (plates.SPLINE, plates.enclosed(plates.CATMULL_ROM), 0),
    "B-spline": (plates.B_SPLINE, plates.B_SPLINE_AREA, 0),
    "B-spline of OpenCASCADE": (OCC + plates.B_SPLINE, plates.B_SPLINE_AREA, 0),
    "Bézier": (plates.BEZIER, plates.BEZIER_AREA, 2),
    "Bézier of OpenCASCADE": (OCC + plates.BEZIER, plates.BEZIER_AREA, 2),
}


def read(folder, script, boundary=None):
    return read_domain(write_plate(folder, "plate.geo", script), boundary)


@pytest.mark.parametrize("name", SCRIPTS)
def test_area_and_corners(tmp_path, name):
    script, exact, corners = SCRIPTS[name]
    plate = read(tmp_path, script)
    assert area(plate.triangulation) == pytest.approx(exact, rel=1e-12)
    assert (kinks(plate.triangulation) > 1e-9).sum() == corners
    assert plate.notices == ()


@pytest.mark.parametrize("script", [DISC, ARCS])
def test_a_tilted_plane(tmp_path, script):
    plate = read(tmp_path, script + plates.TILT)
    assert area(plate.triangulation) == pytest.approx(np.pi, rel=1e-12)
    assert len(plate.notices) == 1


@pytest.mark.parametrize("suffix", ["step", "brep"])
@pytest.mark.parametrize("name", ["fillets", "B-spline of OpenCASCADE"])
def test_a_face_from_a_cad_file(tmp_path, name, suffix):
    script, exact, _ = SCRIPTS[name]
    with open_gmsh():
        gmsh.merge(str(write_plate(tmp_path, "plate.geo", script)))
        gmsh.write(str(tmp_path / f"face.{suffix}"))
    if suffix == "step":
        direct = read_domain(tmp_path / "face.step").triangulation
        assert area(direct) == pytest.approx(exact, rel=1e-11)
    else:
        assert f'Merge "face.{suffix}";' in refusal(tmp_path / f"face.{suffix}")
    mesh = read(tmp_path, f'Merge "face.{suffix}";').triangulation
    assert area(mesh) == pytest.approx(exact, rel=1e-11)  # STEP has 12 digits
    assert kinks(mesh).max(initial=0) < 1e-9


def test_both_faces_of_a_crack_are_curved(tmp_path):
    crack = """Point(6) = {0.4, 0, 0}; Point(7) = {0, 0.4, 0}; Circle(5) = {6, 1, 7};
        Curve{5} In Surface{1}; Physical Curve(1) = {5}; Physical Surface(2) = {1}; Mesh 2;
        Plugin(Crack).Dimension = 1; Plugin(Crack).PhysicalGroup = 1; Plugin(Crack).Run;"""
    mesh = read(tmp_path, ARCS + crack).triangulation
    assert area(mesh) == pytest.approx(np.pi, rel=1e-12)
    assert length(mesh, mesh.supports > 0) == pytest.approx(2.4 * np.pi, rel=1e-12)


def test_slivers_beside_a_curve_are_meshed_anew(tmp_path):
    layers = """Field[1] = BoundaryLayer; Field[1].CurvesList = {2}; Field[1].Size = 1e-3;
        Field[1].Thickness = 0.1; Field[1].Ratio = 2; BoundaryLayer Field = 1;"""
    script = OCC + "Circle(1) = {0, 0, 0, 1}; Circle(2) = {0, 0, 0, 0.4};"
    script += "Curve Loop(1) = {1}; Curve Loop(2) = {2}; Plane Surface(1) = {1, 2};"
    plate = read(tmp_path, script + 'Physical Curve("hole") = {2};' + layers, ["hole=ss"])
    mesh = plate.triangulation
    assert area(mesh) == pytest.approx(0.84 * np.pi, rel=1e-12)
    assert length(mesh, mesh.supports == 2) == pytest.approx(0.8 * np.pi, rel=1e-12)
    assert "meshed anew" in plate.notices[0]


@pytest.mark.slow
def test_a_sheet_with_200_holes(tmp_path):
    holes = """last = 201; For n In {0:199}
        Disk(n + 2) = {n % 20 + 0.5, Floor(n / 20) + 0.5, 0, 0.25}; EndFor\n"""
    mesh = read(tmp_path, holed("Rectangle(1) = {0, 0, 0, 20, 10};", holes)).triangulation
    assert area(mesh) == pytest.approx(200 - 12.5 * np.pi, rel=1e-12)


def test_a_cusp_is_refused_unless_its_curve_carries_nothing(tmp_path):
    touching = "last = 2; Disk(2) = {0, 0, 0, 1};"
    corner = holed("Rectangle(1) = {0, 0, 0, 1, 1};", touching)
    assert "cusp" in refusal(write_plate(tmp_path, "plate.geo", corner))
    inscribed = OCC + SQUARE + touching + "BooleanFragments{Surface{1, 2}; Delete;}{}"
    assert area(read(tmp_path, inscribed).triangulation) == pytest.approx(4)


def test_a_surface_in_no_group_is_named(tmp_path):
    plate = read(tmp_path, plates.BOSSED.replace('Physical Surface("boss") = {2};', ""))
    assert area(plate.triangulation) == pytest.approx(np.pi)
    assert "in no Physical Surface (2)" in plate.notices[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_script_that_includes_another_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "shape.geo").write_text(ARCS)
    (path := tmp_path / "own" / "plate.geo").parent.mkdir()
    path.write_text('Include "../shape.geo";\nPhysical Curve("arc") = {1};', encoding=encoding)
    mesh = read_domain(path, ["arc=ss"]).triangulation
    assert length(mesh, mesh.supports == 2) == pytest.approx(np.pi / 2)
    path.write_text('name = "../shape.geo";\nInclude Str(name);\n')
    assert area(read_domain(path).triangulation) == pytest.approx(np.pi)


def test_a_scale_for_saving_is_named(tmp_path):
    plate = read(tmp_path, DISC + "Mesh.ScalingFactor = 0.001;")
    assert area(plate.triangulation) == pytest.approx(np.pi)
    assert "ScalingFactor = 0.001 is not applied" in plate.notices[0]
