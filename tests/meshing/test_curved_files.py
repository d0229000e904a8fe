"""Scripted and meshed curved plates, solved against closed forms."""

import curved_plates as plates
import numpy as np
import pytest
from dolfinx.io import gmsh as dolfinx_gmsh
from plate_files import write_plate
from real_plates import VALUES, disc, sheet
from support import WORLD, solved

import c0ipg_dolfinx as c0ipg

pytestmark = pytest.mark.usefixtures("in_process")
slow = pytest.mark.slow
PLATES = {
    "disc_C": (plates.DISC, "C"),
    "disc_S": (plates.ARCS + plates.TILT, "S"),
    "disc_F": (plates.DISC, "F"),
    "annulus_0.4_outerC_innerF": (plates.ANNULUS, ["C", "7=F"]),
    "annulus_0.4_outerF_innerC": (plates.ANNULUS, ["F", "7=C"]),
    "annulus_0.4_outerS_innerS": (plates.ANNULUS, "S"),
    "ellipse_2x1_C": (plates.ELLIPSE, "C"),
    "ellipse_2x1_S": (plates.ELLIPSE, "S"),
}
# The file, Gmsh's options, and the choice of curves.
FORMS = {
    "script": ("plate.geo", {}, "given"),
    "second order": ("text-4.1.msh", {"ElementOrder": 2}, "given"),
    "fine, fitted": ("binary-4.1.msh", {"MeshSizeMax": 0.06}, "fit"),
}


@pytest.fixture
def written(tmp_path):
    def write(*arguments, **options):
        is_root = WORLD.rank == 0
        return WORLD.bcast(write_plate(tmp_path, *arguments, **options) if is_root else None)

    return write


def check(plate, exact, tol):
    level = c0ipg.solve(plate, cluster=(1, len(exact)), tol=tol, poisson=0.3)
    assert level.status == "converged"
    errors = abs(level.eigenvalues - exact) / np.where(exact, exact, 1)
    assert (errors <= level.estimated_errors + 1e-12).all()
    assert errors.max() < tol


def check_file(written, name, form, tol):
    (script, boundary), (file, options, curves) = PLATES[name], FORMS[form]
    plate = c0ipg.load_plate(WORLD, written(file, script, **options), boundary, curves=curves)
    check(plate, VALUES[name]["eigenvalues"][:5], tol)


@pytest.mark.parametrize("form", FORMS)
def test_a_simply_supported_disc(written, form):
    check_file(written, "disc_S", form, 1e-7)


@slow
@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", PLATES)
def test_closed_forms(written, name, form, tol):
    check_file(written, name, form, tol)


@pytest.mark.any_ranks
@pytest.mark.parametrize(("order", "recombined"), [(2, 0), (3, 1), (1, 0)])
def test_a_dolfinx_mesh(written, order, recombined):
    path = written("text-4.1.msh", plates.ANNULUS, ElementOrder=order, RecombineAll=recombined)
    data = dolfinx_gmsh.read_from_msh(str(path), WORLD, gdim=2)
    boundary, tags = {"default": "C", 7: "F"}, data.facet_tags
    plate = c0ipg.Plate(data.mesh, boundary, facet_tags=tags)
    if order == 1:
        assert "looks like a curve" in plate.notices[0]
        plate = c0ipg.Plate(data.mesh, boundary, facet_tags=tags, curves="fit")
    assert plate.lengths["free"] == pytest.approx(0.8 * np.pi, rel=1e-12)
    check(plate, VALUES["annulus_0.4_outerC_innerF"]["eigenvalues"][:3], 1e-5)


@slow
@pytest.mark.parametrize("form", FORMS)
def test_curved_lines_and_regions_and_a_point(written, form):
    file, options, curves = FORMS[form]
    path = written(file, plates.BOSSED, **options)
    # A clamped ring parts the plate, and a pin leaves the modes with a nodal diameter.
    ringed = c0ipg.load_plate(WORLD, path, ["F", "ring=C"], curves=curves)
    check(ringed, VALUES["annulus_0.4_outerF_innerC"]["eigenvalues"][:3], 1e-6)
    pinned = c0ipg.load_plate(WORLD, path, ["C", "centre=pinned"], curves=curves)
    check(pinned, VALUES["disc_C"]["eigenvalues"][1:3], 1e-6)

    boss = {"thickness": 2e-3}
    drawn = disc("C") | {"regions": [boss | {"centre": [0, 0], "radius": 0.4}]}
    exact = c0ipg.solve(c0ipg.load_plate(WORLD, drawn), tol=1e-8).eigenvalues
    tables = {"domain": {"mesh": str(path)}, "material": sheet()}
    tables["regions"] = [boss | {"group": "boss"}]
    stepped = c0ipg.load_plate(WORLD, tables, curves=curves)
    assert stepped.mass == pytest.approx(1.16 * np.pi, rel=1e-12)
    assert c0ipg.solve(stepped, tol=1e-6).eigenvalues == pytest.approx(exact, rel=1e-6)


@slow
@pytest.mark.parametrize(("form", "ranks"), [("script", 1), ("fine, fitted", 2)])
def test_the_command_resumes_with_the_curves(tmp_path, form, ranks):
    (file, options, curves), out = FORMS[form], tmp_path / "out"
    path = write_plate(tmp_path, file, plates.ELLIPSE, **options)
    words = "--boundary", "S", "--poisson", 0.3, "--cluster", "1-4", "--curves", curves
    first = solved(out, path, *words, "--tol", 1e-3)
    result = solved(out, path, "--resume", "--tol", 1e-9, ranks=ranks)
    assert len(result["levels"]) > len(first["levels"])
    exact = VALUES["ellipse_2x1_S"]["eigenvalues"][:4]
    assert result["eigenvalues"] == pytest.approx(exact, rel=1e-9)
