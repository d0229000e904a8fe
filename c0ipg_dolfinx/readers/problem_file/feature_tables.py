"""Hands each table of a feature to that feature, and keeps the shapes and points that it draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...errors import InputError, error_prefix
from ...meshing.drawing import ChainKind
from ...model.diagnostics import Diagnostic
from ...model.features import KINDS, Feature, Features
from ...model.materials.material import Material
from ...model.planar import Points
from ...model.settings import is_list
from .shapes import Shapes
from .tables import KEYS, SHAPE_KEYS, numbered, table


@dataclass
class FeatureReader:
    """The `TableReader` of one problem file. What is drawn gets a group, such as "line1".

    Attributes:
        material: That of the plate.
        shapes: Receives the shapes that are drawn.
        named_points: The groups of single points that are given by coordinates.
        point_groups: The mesh's own groups that have to hold single points.
        notices: The warnings that the features have given.
        drawn_as: "line" or "region": what the feature being read may draw; `None` if nothing.
    """

    material: Material
    shapes: Shapes
    named_points: dict[str, Points] = field(default_factory=dict)
    point_groups: list[str] = field(default_factory=list)
    notices: list[Diagnostic] = field(default_factory=list)
    drawn_as: str | None = None

    def read(self, tables: Mapping[str, Any]) -> Features:
        """Return the features among a problem file's `tables`; or raise an `InputError`."""
        every = [self._read_kind(kind, tables) for kind in KINDS]
        for feature in every:
            with error_prefix(f"{feature.heading()} "):
                feature.check(every)
        return Features.of(*every)

    def _read_kind(self, kind: type[Feature], tables: Mapping[str, Any]) -> Feature:
        """Return the feature of one `kind`, an entry for each of its tables; set `drawn_as`."""
        if kind.name not in tables:
            return kind()
        self.drawn_as = kind.drawn_as
        heading, entries = kind.heading(), []
        with error_prefix(f"{heading} "):
            if kind.is_single:
                keys = table(tables[kind.name], KEYS[heading])
                return kind((kind.read_entry(kind.name, keys, self),))
            for number, value in numbered(tables[kind.name], heading):
                name = f"{kind.singular()}{number}"
                with error_prefix(f"{name}: "):
                    entries.append(kind.read_entry(name, table(value, KEYS[heading]), self))
        return kind(tuple(entries))

    def edges_or_cells(self, name: str, keys: Mapping[str, Any]) -> str:
        """Return the name of the group of edges or cells on which a table with `keys` acts.

        That is its `group`; or else `name`, under which its shape is added to `shapes`. Raise an
        `InputError` if it gives both or neither.
        """
        of_shape = {key: keys[key] for key in SHAPE_KEYS if key in keys}
        if "group" in keys:
            return _named_group(keys, [*of_shape])
        if not (of_shape and self.drawn_as):
            raise InputError("needs vertices, a centre and a radius, or a group")
        return self.shapes.add(name, ChainKind[self.drawn_as.upper()], of_shape).name

    def points(self, name: str, keys: Mapping[str, Any]) -> str:
        """Return the name of the group of points on which a table with `keys` acts.

        That is its `group`, which is added to `point_groups`; or else `name`, under which the
        points `at` are added to `named_points`. Raise an `InputError` if it gives both or neither.
        """
        if "group" in keys:
            self.point_groups.append(_named_group(keys, [*keys.keys() & {"at"}]))
            return self.point_groups[-1]
        if not (is_list(keys.get("at")) and len(keys["at"])):
            raise InputError("needs at = [x, y], a list of such points, or a group")
        is_one = not any(map(is_list, keys["at"]))
        listed = [keys["at"]] if is_one else keys["at"]
        self.named_points[name] = self.shapes.points(listed, "place")
        return name


def _named_group(keys: Mapping[str, Any], rivals: list[str]) -> str:
    """Return the one name that the key `group` gives among `keys`; refuse a list or a table.

    `rivals` are the table's other keys that also give a place, such as `at`. Any is refused.
    """
    if rivals:
        raise InputError(f"has both group and {rivals[0]}; give one of them")
    if is_list(keys["group"]) or isinstance(keys["group"], Mapping):
        raise InputError("group must be one name or number; give each group a table of its own")
    return str(keys["group"]).strip()


def check_beside_deck(tables: Mapping[str, Any]) -> None:
    """Raise an `InputError` if `tables` add a quantity to a deck's model, which names no units."""
    stated = ["[material]"] if tables["material"] else []
    if "unit" in tables["domain"]:
        stated.append("unit")
    for kind in (kind for kind in KINDS if kind.name in tables):
        if not kind.keys_beside_deck:
            stated.append(kind.heading())
            continue
        with error_prefix(f"{kind.heading()} "):
            for _, value in numbered(tables[kind.name], kind.heading()):
                given = (key for key in kind.keys if key in table(value, ()))
                stated += [f"a {kind.noun}'s {k}" for k in given if k not in kind.keys_beside_deck]
    if stated:
        raise InputError(
            f"{stated[0]} cannot be added to a deck's own model, which is in its own units; put it "
            "into the deck, or describe the whole plate here and drop deck"
        )
