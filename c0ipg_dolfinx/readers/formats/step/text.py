"""What the text of a STEP file (ISO 10303-21) tells, and OpenCASCADE does not pass on."""

import itertools
import math
import re

from ....errors import InputError

_STRING_OR_COMMENT = re.compile(r"'[^']*'|/\*.*?\*/", re.S)
_ENTITY = re.compile(
    rf"{_STRING_OR_COMMENT.pattern}|#0*(\d+)\s*=(?:{_STRING_OR_COMMENT.pattern}|[^;'])*+;", re.S
)
_SOLID = re.compile(r"=(?:MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\(")
_METRES = {"$": 1.0, ".KILO.": 1e3, ".DECI.": 0.1, ".CENTI.": 1e-2, ".MILLI.": 1e-3}
_METRES |= {".MICRO.": 1e-6, ".NANO.": 1e-9}
_MAX_CONVERSIONS = 5  # a foot may be defined by the inch, and that by the millimetre


def parse_entities(text: str) -> dict[str, str]:
    """Return the file's entities by their names, such as "#12", without strings or spaces.

    OpenCASCADE leaves out whatever it cannot resolve, a hole or a whole part, so a file that is
    not complete in itself is refused here. So are several solids, which could take long to import.
    """
    code = "".join(_STRING_OR_COMMENT.sub("", text).split()).upper()
    if not code.startswith("ISO-10303-21;"):
        raise InputError("not a STEP file: it does not begin with ISO-10303-21")
    if "END-ISO-10303-21" not in code:
        raise InputError("the file is cut off: END-ISO-10303-21 is missing")
    code = re.sub(r"#0+(?=\d)", "#", code)
    entities = dict(re.findall(r"(#\d+)=([^;]*);", code))
    if missing := set(re.findall(r"#\d+", code)) - entities.keys():
        raise InputError(f"the file is damaged: it refers to {min(missing)}, which it lacks")
    if "NEXT_ASSEMBLY_USAGE_OCCURRENCE(" in code and "DOCUMENT_FILE(" in code:
        raise InputError("this is an assembly with parts in other files; export the plate alone")
    if (bodies := len(_SOLID.findall(code))) > 1:
        raise InputError(f"this is an assembly of {bodies} bodies; export the plate alone")
    return entities


def count_plane_loops(entities: dict[str, str]) -> int:
    """Return the number of outlines and holes that the file gives to its body's plane faces."""
    shells = [each for each in entities.values() if re.match(r"(OPEN|CLOSED)_SHELL\(", each)]
    count = 0
    for face in set(re.findall(r"#\d+", "".join(shells))):
        *loops, surface = re.findall(r"#\d+", entities[face])
        if entities[surface].startswith("PLANE("):
            count += len(loops)
    return count


def length_units(entities: dict[str, str]) -> dict[str, float]:
    """Return the size in metres of each unit in which the file states coordinates, by its name."""
    names = {
        name
        for entity in entities.values()
        for listed in re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(([^)]*)\)", entity)
        for name in re.findall(r"#\d+", listed)
    }
    return {name: _metres(entities, name) for name in names if "LENGTH_UNIT(" in entities[name]}


def with_plain_units(text: str, entities: dict[str, str]) -> str:
    """Return the file's text with each unit of length defined as so many millimetres.

    OpenCASCADE takes a unit for the millimetre if it cannot follow its definition, as with a foot
    that is defined by the inch.
    """
    units = length_units(entities)
    unused = itertools.count(1 + max((int(name[1:]) for name in entities), default=0))

    def restated(found: re.Match[str]) -> str:
        if (name := f"#{found[1]}") not in units:
            return found[0]
        measure, base, size = next(unused), next(unused), 1000 * units[name]
        return (
            f"{name}=(CONVERSION_BASED_UNIT('',#{measure}) LENGTH_UNIT() NAMED_UNIT(*));\n"
            f"#{measure}=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({size:.12E}),#{base});\n"
            f"#{base}=(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.));"
        )

    return _ENTITY.sub(restated, text)


def _metres(entities: dict[str, str], name: str) -> float:
    """Follow a unit's conversions down to the metre. Its label, such as 'INCH', has no say."""
    size, unit = 1.0, name
    for _ in range(_MAX_CONVERSIONS):
        si = re.search(r"SI_UNIT\((?:\*,)?([^,]*),\.METRE\.\)", entities[unit])
        if si and si[1] in _METRES and 0 < size < math.inf:
            return float(f"{size * _METRES[si[1]]:.7g}")  # 25.4 may be in single precision
        based = re.search(r"CONVERSION_BASED_UNIT\(,(#\d+)\)", entities[unit])
        measure = based and re.search(r"\(([-+.\dE]+)\)?,(#\d+)\)", entities[based[1]])
        if not measure:
            break
        size, unit = size * float(measure[1]), measure[2]
    raise InputError(f"its unit of length, {name}, is not one that can be read")
