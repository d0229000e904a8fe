"""Writes STEP files through Gmsh's OpenCASCADE scripts. Lengths are millimetres."""

import re
from pathlib import Path

import gmsh
from plate_files import open_gmsh

SAMPLE = Path(__file__).with_name("sheet-solid.step")  # the same plate as SOLID
FACE = """
Rectangle(1) = {0, 0, 0, 100, 60}; Disk(2) = {30, 30, 0, 8};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
"""
SOLID = FACE + "Extrude {0, 0, 2} {Surface{3};}\n"
DRAWN = {
    "vertices": [[0, 0], [100, 0], [100, 60], [0, 60]],
    "holes": [{"centre": [30, 30], "radius": 8}],
    "unit": "mm",
}
MILLIMETRE = "LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.)"


def write_step(folder, script, name="plate.step"):
    (source := folder / "source.geo").write_text(f'SetFactory("OpenCASCADE");\n{script}\n')
    with open_gmsh():
        gmsh.merge(str(source))
        gmsh.write(str(written := folder / "written.step"))
    return written.replace(folder / name)


def sample_in(folder, unit):
    """The sample with the same numbers in another unit: an SI prefix, or so many millimetres."""
    text = SAMPLE.read_text()
    assert MILLIMETRE in text
    if isinstance(unit, str):
        text = text.replace(".MILLI.", unit)
    else:
        text = text.replace(
            MILLIMETRE, "CONVERSION_BASED_UNIT('A;B',#9001) LENGTH_UNIT() NAMED_UNIT(#9003)"
        )
        more = (
            f"#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({unit}),#9002);\n"
            f"#9002 = ( {MILLIMETRE} );\n#9003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n"
        )
        text = text.replace("DATA;\n", "DATA;\n" + more)
    (path := folder / "plate.step").write_text(text)
    return path


def sample_without_unit(folder):
    (path := folder / "plate.step").write_text(re.sub(r"\(#430,", "(", SAMPLE.read_text()))
    return path
