"""Parses the text of a STEP file (ISO 10303-21) for what OpenCASCADE does not pass on."""

import itertools
import math
import re

from ...errors import InputError

_STRING_OR_COMMENT = re.compile(r"'[^']*'|/\*.*?\*/", re.S)
_ENTITY = re.compile(
    rf"{_STRING_OR_COMMENT.pattern}|#0*(\d+)\s*=(?:{_STRING_OR_COMMENT.pattern}|[^;'])*+;", re.S
)
_SOLID = re.compile(r"=(?:MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\(")
_SI_PREFIXES = {"$": 1.0, ".KILO.": 1e3, ".DECI.": 0.1, ".CENTI.": 1e-2, ".MILLI.": 1e-3}
_SI_PREFIXES |= {".MICRO.": 1e-6, ".NANO.": 1e-9}
_MAX_CONVERSIONS = 5  # a foot may be defined by the inch, and that by the millimetre


def parse_entities(text: str) -> dict[str, str]:
    """Return the entities in a file's `text` by their names, as "#12", without strings or spaces.

    Raises:
        InputError: If the file is not complete in itself, since OpenCASCADE leaves out whatever it
            cannot resolve, a hole or a whole part. Also if it has several solids, which could take
            long to import.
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
    """Return the number of outlines and holes that `entities` give to the body's plane faces."""
    shells = [each for each in entities.values() if re.match(r"(OPEN|CLOSED)_SHELL\(", each)]
    count = 0
    for face in set(re.findall(r"#\d+", "".join(shells))):
        *loops, surface = re.findall(r"#\d+", entities[face])
        if entities[surface].startswith("PLANE("):
            count += len(loops)
    return count


def length_units(entities: dict[str, str]) -> dict[str, float]:
    """Return the size in metres of each unit that `entities` state coordinates in, by its name.

    Raises:
        InputError: If the definition of a unit does not lead to the metre.
    """
    contexts = re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\([^);]*\)", ";".join(entities.values()))
    names = set(re.findall(r"#\d+", "".join(contexts)))
    return {name: _metres(entities, name) for name in names if "LENGTH_UNIT(" in entities[name]}


def with_plain_units(text: str, entities: dict[str, str]) -> str:
    """Return a file's `text` with each unit of length in its `entities` as so many millimetres.

    OpenCASCADE takes a unit for the millimetre if it cannot follow its definition, as with a foot
    that is defined by the inch.
    """
    units = length_units(entities)
    unused = itertools.count(1 + max((int(name[1:]) for name in entities), default=0))

    def restated(found: re.Match[str]) -> str:
        """Return three new entities for a unit of length, and any other match as it is."""
        if (name := f"#{found[1]}") not in units:
            return found[0]
        measure, base = next(unused), next(unused)
        size = 1000 * units[name]
        return (
            f"{name}=(CONVERSION_BASED_UNIT('',#{measure}) LENGTH_UNIT() NAMED_UNIT(*));\n"
            f"#{measure}=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({size:.12E}),#{base});\n"
            f"#{base}=(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.));"
        )

    return _ENTITY.sub(restated, text)


def _metres(entities: dict[str, str], name: str) -> float:
    """Return the size in metres of the unit entity `name`, such as "#12"; or raise `InputError`.

    The size follows from its chain of conversions. Its label, such as 'INCH', is ignored.
    """
    size = 1.0
    unit = name
    for _ in range(_MAX_CONVERSIONS):
        si = re.search(r"SI_UNIT\((?:\*,)?([^,]*),\.METRE\.\)", entities[unit])
        if si and si[1] in _SI_PREFIXES and 0 < size < math.inf:
            return float(f"{size * _SI_PREFIXES[si[1]]:.7g}")  # 25.4 may be in single precision
        based = re.search(r"CONVERSION_BASED_UNIT\(,(#\d+)\)", entities[unit])
        measure = based and re.search(r"\(([-+.\dE]+)\)?,(#\d+)\)", entities[based[1]])
        if not measure:
            break
        size *= float(measure[1])
        unit = measure[2]
    raise InputError(f"its unit of length, {name}, is not one that can be read")
