"""What a feature declares. The defaults fail safe: it is stored and shown, and never certified."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ..boundary_conditions import Support
from ..diagnostics import Diagnostic
from ..groups import Placement
from ..materials.material import Material
from ..materials.units import Dimension, parse_quantity
from ..number_format import format_count
from ..planar import Points
from ..tags import Tags


def quantity(dimension: Dimension, label: str = "") -> Any:
    """Return a dataclass field for a non-negative quantity in SI, which is 0 unless given.

    The field's name is its key in problem files and stored runs. `label` is its unit in the
    report, if that is not the `dimension`'s own.
    """
    return field(default=0.0, metadata={"dimension": dimension, "unit": label or dimension.si})


def read_quantities(entry_type: type, keys: Mapping[str, Any], unit: str) -> dict[str, float]:
    """Return the `quantity` fields of `entry_type` in SI, from the `keys` of one table.

    A bare number is in SI already, and a missing one is 0. `unit` is that of the plate's lengths.
    Raises an `InputError` that names a bad key.
    """
    values = {}
    for each in fields(entry_type):
        if dimension := each.metadata.get("dimension"):
            with error_prefix(f"{each.name} "):
                given = keys.get(each.name, 0)
                values[each.name] = parse_quantity(given, dimension, unit, "non-negative")
    return values


def require_stiffness(material: Material, subject: str) -> None:
    """Raise an `InputError` about `subject` unless the `material` gives the plate a stiffness."""
    if not material.has_stiffness:
        raise InputError(
            f"{subject} needs young and thickness in [material], as its effect depends on the "
            "plate's stiffness"
        )


class TableReader(Protocol):
    """What a feature may ask of the problem file while it reads one of its tables."""

    material: Material
    notices: list[Diagnostic]

    def edges_or_cells(self, name: str, keys: Mapping[str, Any]) -> str:
        """Return the group that `keys` name; or draw their shape, as a new group called `name`."""

    def points(self, name: str, keys: Mapping[str, Any]) -> str:
        """Return the group that `keys` name; or make a new one, called `name`, of `at`."""


class EdgeSymbol(NamedTuple):
    """A polyline that plate.png repeats along edges. It is in pixels; x runs along the edge."""

    path: tuple[complex, ...] = (0, -24j)
    spacing: float = 30
    colour: str = "#7a3fa0"


class PointSymbol(NamedTuple):
    """A marker at `places` in all pictures. `style` holds keywords of matplotlib's `Line2D`."""

    label: str
    places: Points
    style: dict[str, Any]


@dataclass(frozen=True)
class Feature(ABC):
    """All of one kind that a plate has besides its material and its boundary conditions.

    A subclass in this folder is found by itself. Its term in the forms goes in `fem/terms/`.

    Attributes:
        entries: A dataclass instance for each table of the problem file, which names a `group`.
            After `place`, the entries as the solver and the stored run see them.
        name: Of its table in problem files, of its key in stored runs, and of its edge tag.
        noun: What one entry is called in the summary and in the key of plate.png.
        long_name: What a message calls the feature as a whole, if not its `name`.
        entry_type: The dataclass of a placed entry. Its fields' names are stored, so they stay.
        keys: Those of its table, without those of a shape.
        drawn_as: "line" or "region", if a table may draw its own shape.
        keys_beside_deck: The keys that need no unit, and so may be added to a deck's own model.
        is_single: Whether its table is `[name]`, and not a list `[[name]]`.
        has_edge_tag: Whether `place` fills the edge tag `name`.
        is_stored: Whether result.json has a key for it.
        is_certifiable: Whether the proof in `bounds/` holds for a plate with it.
        edge_symbol: How to draw the edges at which one of its `edge_fields` is not 0.
        rank: Features are read, placed and listed in this order.
    """

    entries: tuple[Any, ...] = ()

    name: ClassVar[str]
    noun: ClassVar[str]
    long_name: ClassVar[str] = ""
    entry_type: ClassVar[type]
    keys: ClassVar[tuple[str, ...]]
    drawn_as: ClassVar[str | None] = None
    keys_beside_deck: ClassVar[tuple[str, ...]] = ()
    is_single: ClassVar[bool] = False
    has_edge_tag: ClassVar[bool] = False
    is_stored: ClassVar[bool] = True
    is_certifiable: ClassVar[bool] = False
    edge_symbol: ClassVar[EdgeSymbol | None] = None
    rank: ClassVar[int] = 100

    # Reading and placing

    @classmethod
    def heading(cls) -> str:
        """Return its table's heading in a problem file, such as "[[points]]"."""
        return f"[{cls.name}]" if cls.is_single else f"[[{cls.name}]]"

    @classmethod
    def singular(cls) -> str:
        """Return the stem of its entries' names: "point" for point1, point2 and so on."""
        return cls.name.removesuffix("s")

    @classmethod
    @abstractmethod
    def read_entry(cls, name: str, keys: dict[str, Any], reader: TableReader) -> Any:
        """Return the entry called `name`, from the `keys` of its table; or raise `InputError`."""

    def check(self, every: Sequence["Feature"]) -> None:  # noqa: B027
        """Raise an `InputError` if the entries are at fault as a whole, once all tables are read.

        `every` holds the file's features of all kinds, to compare with.
        """

    @property
    def groups(self) -> list[str]:
        """The groups of the mesh that the entries name, before they are placed."""
        return [entry.group for entry in self.entries]

    @property
    def supports(self) -> list[tuple[str, Support]]:
        """The group and the `support` of each entry that has one, before they are placed."""
        return [(each.group, each.support) for each in self.entries if vars(each).get("support")]

    @abstractmethod
    def place(self, placement: Placement) -> tuple[Any, ...]:
        """Tag the first mesh in `placement`, and return the placed entries; or raise `InputError`.

        It is called for every plate, even with no entries, after the boundary conditions are set.
        """

    def warnings(self, tags: Tags) -> list[Diagnostic]:
        """Return warnings about the placed entries, on a first mesh with these `tags`."""
        return []

    # What it restrains and weighs; rigid-body modes and singular corners follow from these

    def edge_stiffness(self) -> NDArray[np.float64]:
        """Return a row for each entry: its stiffness against rotation and deflection, in SI."""
        return np.zeros((len(self.entries), 2))

    @property
    def vertices(self) -> list[complex]:
        """The points, as x + iy, at which it acts. They stay vertices of every mesh."""
        return []

    @property
    def restrained_vertices(self) -> list[complex]:
        """Those `vertices` that cannot deflect without a force. With any `vertices`, state it."""
        if self.vertices:
            raise NotImplementedError(f"{self.heading()} must declare its restrained_vertices")
        return []

    @property
    def mass(self) -> float:
        """What it adds to the plate's mass, in kg."""
        return 0.0

    # Storing and showing

    def summary(self, material: Material, region_areas: Sequence[float]) -> Any:
        """Return its value under `plate` in result.json.

        `material` is the plate's own, and `region_areas` are those of `PlateProperties`.
        """
        return [asdict(entry) for entry in self.entries]

    def facts(self, material: Material, region_areas: Sequence[float]) -> Iterator[tuple[str, Any]]:
        """Yield the name and the value of each thing that must not change when a run is resumed."""
        for number, entry in enumerate(self.entries, 1):
            for key, value in asdict(entry).items():
                if key != "group":
                    yield f"{key} of {self.singular()} {number}", value

    def edge_fields(self, numbers: NDArray) -> dict[str, NDArray]:
        """Return its ParaView fields, for edges whose tags are these `numbers`."""
        return {}

    def vertex_fields(self) -> dict[str, NDArray]:
        """Return its ParaView fields, with a value for each of the `vertices`."""
        return {}

    @classmethod
    def describe(cls, summary: Any) -> list[str]:
        """Return phrases such as "2 regions" for a stored, non-empty `summary`."""
        return [format_count(len(summary), cls.noun)]

    @classmethod
    def listing(
        cls, plate: dict[str, Any], unit_name: Callable[[str], str]
    ) -> list[dict[str, Any]]:
        """Return the rows of its table in the report.

        Args:
            plate: The entry `plate` of result.json, which has a non-empty `summary` of it.
            unit_name: Takes an SI unit, and returns what to print for it.
        """
        titles = {
            each.name: f"{each.name} ({unit_name(each.metadata['unit'])})"
            for each in fields(cls.entry_type)
            if "unit" in each.metadata
        }
        rows = plate[cls.name]
        return [{titles.get(key, key.removeprefix("is_")): row[key] for key in row} for row in rows]

    @classmethod
    def point_symbols(cls, summary: Any) -> list[PointSymbol]:
        """Return the markers for a stored, non-empty `summary`, the topmost first."""
        return []


class EdgeFeature(Feature):
    """A feature on groups of edges. An entry has a `group`, and then its `quantity` fields.

    The edge tag holds the number of each edge's entry, from 1.
    """

    has_edge_tag = True
    edge_symbol = EdgeSymbol()

    @classmethod
    def read_entry(cls, name: str, keys: dict[str, Any], reader: TableReader) -> Any:
        """Return the entry with the group and the quantities that `keys` give."""
        if not (cls.drawn_as or "group" in keys):
            raise InputError('needs the group of its edges, such as group = "edge1"')
        values = read_quantities(cls.entry_type, keys, reader.material.unit)
        if unread := (keys.keys() & set(cls.keys)) - {"group", *values}:
            raise NotImplementedError(f"{cls.heading()} must read {unread} in its own read_entry")
        require_stiffness(reader.material, f"a {cls.singular()}")
        return cls.entry_type(reader.edges_or_cells(name, keys), **values)

    @abstractmethod
    def edge_stiffness(self) -> NDArray[np.float64]:
        """Return what `Feature.edge_stiffness` describes. It has to be stated, even if it is 0."""

    def combined(self, earlier: Any, later: Any) -> Any:
        """Return the entry for edges that two entries share. By default, raise an `InputError`."""
        raise InputError(
            f"{self.heading()} groups {earlier.group!r} and {later.group!r} share an edge"
        )

    def place(self, placement: Placement) -> tuple[Any, ...]:
        """Tag the edges, and return an entry for each combination of entries that an edge has."""
        placed: list[Any] = []
        for entry in self.entries:
            rows, points = placement.members(entry.group)
            if len(points):
                raise InputError(
                    f"group {entry.group!r} has the single point {placement.where(points[0])}; "
                    f"{self.heading()} lie on edges, and a point's values go under [[points]]"
                )
            tag, edges = placement.tags.on_edges(self.name), np.divmod(rows, 3)
            before, which = np.unique(tag[edges], return_inverse=True)
            tag[edges] = len(placed) + 1 + which
            placed += [self.combined(placed[n - 1], entry) if n else entry for n in before]
        return tuple(placed)

    def edge_fields(self, numbers: NDArray) -> dict[str, NDArray]:
        """Return a field for each quantity; if the entries have none, one of the tags `numbers`."""
        names = [each.name for each in fields(self.entry_type) if "unit" in each.metadata]
        columns = {name: [0.0, *(getattr(each, name) for each in self.entries)] for name in names}
        values = {name: np.array(column)[numbers] for name, column in columns.items()}
        values = values or {"number": numbers}
        return {f"{self.singular()}_{name}": column for name, column in values.items()}
