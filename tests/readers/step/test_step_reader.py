"""What is read from a STEP file, and what is refused."""

import re

import numpy as np
import pytest
from step_files import FACE, SAMPLE, SOLID, sample_in, sample_without_unit, write_step

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.model.curves import LOBATTO_NODES
from c0ipg_dolfinx.readers.step.reader import read_step

CORNERS = [0, 100, 100 + 60j, 60j, 0]


@pytest.fixture
def read(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    return lambda given: read_step(
        scratch, write_step(tmp_path, given) if isinstance(given, str) else given
    )


def points(chain):
    return (
        chain.vertices[:-1, None] + LOBATTO_NODES * np.diff(chain.vertices)[:, None] + chain.offsets
    )


def assert_is_the_sample(plate, scale=1):
    outline, hole = plate.chains
    assert outline.vertices / scale == pytest.approx(CORNERS, abs=1e-10)
    assert not outline.offsets.any()
    assert abs(points(hole) / scale - (30 + 30j)) == pytest.approx(8, abs=1e-10)


@pytest.mark.parametrize(("source", "thickness"), [(SAMPLE, 2), (SOLID, 2), (FACE, None)])
def test_a_solid_and_a_face(read, source, thickness):
    plate = read(source)
    assert_is_the_sample(plate)
    assert (plate.unit, plate.thickness, plate.notices) == ("mm", thickness, ())


@pytest.mark.parametrize("turn", ["{1, 0, 0}, {0, 0, 0}, Pi/2", "{1, 2, 3}, {500, 6, 7}, 2.1"])
def test_a_solid_in_any_position(read, turn):
    plate = read(f"{SOLID} Rotate {{{turn}}} {{Volume{{1}};}}")
    outline, hole = plate.chains
    assert plate.thickness == 2
    assert sorted(abs(np.diff(outline.vertices))) == pytest.approx([60, 60, 100, 100])
    radii = abs(points(hole)[0, :, None] - outline.vertices[:-1]).min(axis=0)
    assert sorted(radii) == pytest.approx(np.hypot([30, 30, 70, 70], 30) - 8, rel=0.02)
    assert [notice.code for notice in plate.notices] == ["plane_rotated"]


@pytest.mark.parametrize(
    ("stated", "unit", "scale"),
    [
        ("$", "m", 1),
        (".CENTI.", "cm", 1),
        (".MICRO.", "um", 1),
        (25.4, "in", 1),
        (25.399999618530273, "in", 1),
        (304.8, "ft", 1),
        (1000.0, "m", 1),
        (".DECI.", "mm", 100),
        (0.0254, "mm", 0.0254),
    ],
)
def test_the_unit_is_the_files(read, tmp_path, stated, unit, scale):
    plate = read(sample_in(tmp_path, stated))
    assert (plate.unit, plate.thickness) == (unit, pytest.approx(2 * scale))
    assert_is_the_sample(plate, scale)


@pytest.mark.parametrize(
    ("measure", "unit"),
    [
        ("LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(12.),#9004)", "ft"),
        ("(LENGTH_MEASURE_WITH_UNIT() MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9002))", "in"),
    ],
)
def test_a_unit_that_opencascade_takes_for_the_millimetre(read, tmp_path, measure, unit):
    more = f"""#9001 = {measure}; /* it's not #430 = mm; */
    #9004 = (CONVERSION_BASED_UNIT('INCH',#9005) LENGTH_UNIT() NAMED_UNIT(#9003));
    #9005 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9002);"""
    path = sample_in(tmp_path, 1.0)
    path.write_text(re.sub("#9001 = .*", more, path.read_text()))
    plate = read(path)
    assert (plate.unit, plate.thickness) == (unit, 2)
    assert_is_the_sample(plate)


def test_no_unit_is_guessed(read, tmp_path):
    plate = read(sample_without_unit(tmp_path))
    assert (plate.unit, plate.thickness) == (None, 2)
    assert_is_the_sample(plate)


def test_holes_count_from_the_left_and_then_from_below(read):
    plate = read(
        "Rectangle(1) = {0, 0, 0, 100, 60}; Disk(2) = {70, 10, 0, 3}; Disk(3) = {20, 45, 0, 9};"
        "Rectangle(4) = {18, 10, 0, 4, 4};"
        "BooleanDifference{Surface{1}; Delete;}{Surface{2:4}; Delete;}"
    )
    starts = {hole.name: hole.vertices[0] for hole in plate.chains[1:]}
    assert starts == pytest.approx({"hole1": 18 + 10j, "hole2": 29 + 45j, "hole3": 73 + 10j})


@pytest.mark.parametrize("x", [20, 20.00005])
def test_unlike_holes_in_one_column_count_from_below(read, x):
    plate = read(
        f"Rectangle(1) = {{0, 0, 0, 100, 60}}; Disk(2) = {{{x}, 10, 0, 8}};"
        f"Disk(3) = {{{x}, 25, 0, 2}}; Rectangle(4) = {{{x - 2}, 35, 0, 4, 4}};"
        f"Disk(5) = {{{x}, 50, 0, 9, 3}};"
        "BooleanDifference{Surface{1}; Delete;}{Surface{2:5}; Delete;}"
    )
    assert [hole.vertices[0].imag for hole in plate.chains[1:]] == pytest.approx([10, 25, 35, 50])


def test_a_side_in_several_faces_is_one_plate(read):
    halves = "Rectangle(1) = {0, 0, 0, 40, 60}; Rectangle(2) = {40, 0, 0, 60, 60};"
    plate = read(
        f"{halves} Extrude {{0, 0, 2}} {{Surface{{1, 2}};}} Geometry.OCCUnionUnify = 0;"
        "BooleanUnion{Volume{1}; Delete;}{Volume{2}; Delete;}"
    )
    (outline,) = plate.chains
    assert outline.vertices == pytest.approx([0, 40, 100, 100 + 60j, 40 + 60j, 60j, 0])
    assert plate.thickness == 2


def test_a_loose_curve_is_named(read):
    plate = read(SOLID + "Point(91) = {50, 0, 2}; Point(92) = {50, 60, 2}; Line(91) = {91, 92};")
    assert_is_the_sample(plate)
    assert [notice.code for notice in plate.notices] == ["lines_left_out"]


def cut(tool):
    return f"{SOLID} {tool} BooleanDifference{{Volume{{1}}; Delete;}}{{Volume{{9}}; Delete;}}"


def joined(part):
    return cut(part).replace("BooleanDifference{Volume", "BooleanUnion{Volume")


BOX = "Box(1) = {0, 0, 0, 100, 60, 2};"
ROLLED = "Cylinder(1) = {0, 0, 0, 0, 0, 60, 50, 2}; Cylinder(9) = {0, 0, 0, 0, 0, 60, 48};"
REFUSED = {
    "pocket": (cut("Box(9) = {60, 20, 1.5, 10, 10, 5};"), "a pocket"),
    "engraving": (cut("Box(9) = {60, 20, 1.99, 1, 1, 5};"), "a pocket"),
    "blind hole": (cut("Cylinder(9) = {70, 30, 1, 0, 0, 5, 2};"), "a pocket"),
    "cavity": (cut("Box(9) = {60, 20, 0.5, 10, 10, 1};"), "a cavity"),
    "round cavity": (cut("Sphere(9) = {60, 20, 1, 0.5};"), "one thickness"),
    "countersink": (cut("Cone(9) = {30, 30, 1, 0, 0, 2, 8, 10};"), "a countersink"),
    "side hole": (cut("Cylinder(9) = {70, -1, 1, 0, 62, 0, 0.5};"), "slanted hole"),
    "chamfer": (BOX + "Chamfer{1}{2}{1}{0.5}", "a chamfer"),
    "rounded edge": (BOX + "Fillet{1}{2}{0.5}", "a rounded edge"),
    "boss": (joined("Cylinder(9) = {70, 30, 0, 0, 0, 5, 4};"), "a boss"),
    "flange": (joined("Box(9) = {98, 0, 0, 2, 60, 30};"), "bent"),
    "rolled": (ROLLED + "BooleanDifference{Volume{1}; Delete;}{Volume{9}; Delete;}", "bent"),
    "taper": ("Wedge(1) = {0, 0, 0, 2, 100, 60, 1.9};", "tapered"),
    "cube": ("Box(1) = {0, 0, 0, 10, 10, 10};", "a block"),
    "sphere": ("Sphere(1) = {0, 0, 0, 10};", "curved"),
    "two solids": (SOLID + "Box(9) = {0, 0, 2, 100, 60, 1};", "assembly of 2 bodies"),
    "solid and face": (SOLID + "Disk(99) = {0, 0, 9, 5};", "several bodies"),
    "two faces": (FACE + "Disk(9) = {30, 30, 0, 5};", "several bodies"),
    "two planes": (FACE + "Disk(9) = {30, 30, 2, 50};", "not a flat plate"),
    "dome": (
        "Sphere(1) = {0, 0, 0, 10, 1.2, Pi/2}; Delete{Volume{1};} Recursive Delete{Surface{2};}",
        "curved or bent surface",
    ),
    "outline": ("Circle(1) = {0, 0, 0, 10};", "only lines"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_no_flat_plate_is_refused_by_name(read, name):
    script, words = REFUSED[name]
    with pytest.raises(InputError, match=words):
        read(script)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:9000], "cut off"),
        (lambda text: text.replace("#200 =", "#7200 ="), "refers to #200"),
        (lambda text: "Rectangle(1) = {0, 0, 0, 1, 1};\n", "not a STEP file"),
        (lambda text: text.replace(".MILLI.", ".HUGE."), "unit of length"),
    ],
)
def test_a_damaged_file_is_refused(read, tmp_path, change, words):
    (path := tmp_path / "plate.step").write_text(change(SAMPLE.read_text()))
    with pytest.raises(InputError, match=words):
        read(path)


@pytest.mark.parametrize("loop", [r"EDGE_LOOP\('',\(#\d+\)\)", r"EDGE_LOOP\('',\(#\d+,.*\)"])
def test_a_hole_or_an_outline_that_cannot_be_read_is_not_dropped(read, tmp_path, loop):
    path = write_step(tmp_path, FACE)
    path.write_text(re.sub(loop, "EDGE_LOOP('',())", path.read_text()))
    with pytest.raises(InputError, match="only 1 of the 2 outlines and holes"):
        read(path)


def test_a_solids_hole_that_cannot_be_read_is_not_dropped(read, tmp_path):
    text = SAMPLE.read_text().replace("CIRCLE(", "CLOTHOID(").replace("CYLINDRICAL_", "OTHER_")
    (path := tmp_path / "plate.step").write_text(re.sub(r"= PCURVE\(", "= OTHER(", text))
    with pytest.raises(InputError, match="only 6 of the 8 outlines and holes"):
        read(path)


def test_no_script_is_run(read, tmp_path):
    script = f'Printf("run") > "{tmp_path / "trace"}";\n'
    (path := tmp_path / "plate.step").write_text(SAMPLE.read_text() + script)
    (tmp_path / "plate.step.opt").write_text(script)
    assert_is_the_sample(read(path))
    assert not (tmp_path / "trace").exists()
