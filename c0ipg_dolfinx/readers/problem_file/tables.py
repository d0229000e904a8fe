"""Tables and their keys, from TOML or from Python."""

import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, suggestion
from ...model.features import KINDS
from ...model.materials.material import MATERIAL_KEYS
from ...model.settings import OPTION_NAMES, is_list
from ..input_files import check_file, decode_text

MAX_MEGABYTES = 5
POLYGON_KEYS = ("vertices", "arcs", "fillets")
ELLIPSE_KEYS = ("centre", "center", "radius", "radii", "angle")
SHAPE_KEYS = (*POLYGON_KEYS, *ELLIPSE_KEYS)
READING_KEYS = ("curves", "deck")
KEYS = {
    "[material]": MATERIAL_KEYS,
    "[solver]": (*OPTION_NAMES, "boundary", *READING_KEYS),
    "[domain]": (*SHAPE_KEYS, "edges", "holes", "slits", "mesh", "unit", *READING_KEYS),
    **dict.fromkeys(("[boundary]", "[parameters]", "[vary]"), ()),
    **{
        kind.heading(): tuple(dict.fromkeys(SHAPE_KEYS + kind.keys if kind.drawn_as else kind.keys))
        for kind in KINDS
    },
}
TABLES = tuple(heading.strip("[]") for heading in KEYS)


class ProblemFile(NamedTuple):
    """A problem file that has been loaded: its path as typed, or "" for a script's; its tables."""

    name: str
    tables: Mapping


def load_tables(path: Path) -> dict[str, Any]:
    """Return the tables of the TOML file `path`; or raise an `InputError` with the bad line."""
    check_file(path, MAX_MEGABYTES)
    text = decode_text(path.read_bytes())
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = str(error).rpartition("at line ")[2].partition(",")[0]
        line = ": " + text.split("\n")[int(number) - 1].strip()[:80] if number.isdigit() else ""
        raise InputError(f"not valid TOML: {error}{line}") from None


def table(value: object, keys: Collection[str]) -> dict[str, Any]:
    """Return the table `value` without its entries that are `None`; or raise an `InputError`.

    It may have only these `keys`; with none given, it may have any.
    """
    if not isinstance(value, Mapping):
        raise InputError("must be a table of keys and values")
    for key in map(str, value):
        if keys and key not in keys:
            raise InputError(f"unknown key {key!r}; {_hint(key, keys)}")
    return {str(key): entry for key, entry in value.items() if entry is not None}


def _hint(key: str, keys: Collection[str]) -> str:
    """Return what a user may have meant by the unknown `key`, in a table with these `keys`."""
    for one, other in (("edges", "support"), ("support", "edges")):
        if key == one and other in keys:
            return f"here it is called {other!r}"
    if key in TABLES:
        return f"it is a table of its own, {[*KEYS][TABLES.index(key)]}"
    if key == "holes" and "thickness" in keys:
        return "for a ring, draw a later region inside this one"
    if key == "diameter" and "radius" in keys:
        return "give half of it as the radius"
    if key.startswith("tension") and "shear" in keys:
        return "tension is a negative compression_x or compression_y"
    if key == "pressure" and "shear" in keys:
        return "a load acts in the plate's plane: compression_x, compression_y or shear"
    if key in ("holes", "slits"):
        return f"write [[domain.{key}]]"
    homes = [heading for heading, known in KEYS.items() if key in known]
    is_common = key in (*SHAPE_KEYS, "group")
    return f"it belongs in {homes[0]}" if homes and not is_common else suggestion(key, keys)


def numbered(value: Any, heading: str) -> Iterator[tuple[int, Any]]:
    """Enumerate the list of tables `value` from 1; a single table is a list of one.

    Anything else raises an `InputError` that shows the tables' `heading`.
    """
    entries = [value] if isinstance(value, Mapping) else value
    if not is_list(entries):
        raise InputError(f"must be a list of tables, each {heading}")
    return enumerate(entries, 1)
