"""Line supports. They are boundary conditions on interior edges, and this table states them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ..boundary_conditions import Support, parse_support
from ..groups import Placement
from .base import EdgeFeature, Feature, TableReader


@dataclass(frozen=True)
class LineSupport:
    """A group of edges. Without a support, it is drawn only for another feature to lie on."""

    group: str
    support: Support | None = None


class LineSupports(Feature):
    """The `[[lines]]` of a plate."""

    name, noun, rank = "lines", "line", 3
    entry_type = LineSupport
    keys = keys_beside_deck = ("group", "support")
    drawn_as = "line"
    is_stored = False  # result.json has their `line_length`

    @classmethod
    def read_entry(cls, name: str, keys: dict[str, Any], reader: TableReader) -> LineSupport:
        """Return the line that `keys` draw or name."""
        support = parse_support(keys["support"]) if "support" in keys else None
        if support == Support.FREE:
            raise InputError("a line inside the plate cannot be free; for a crack, draw a slit")
        return LineSupport(reader.edges_or_cells(name, keys), support)

    def check(self, every: Sequence[Feature]) -> None:
        """Refuse a line that has no support, and that no other feature lies on."""
        others = [feature for feature in every if isinstance(feature, EdgeFeature)]
        used = {group.lower().partition(".")[0] for other in others for group in other.groups}
        for number, line in enumerate(self.entries, 1):
            if not (line.support or used & {line.group.lower(), "lines"}):
                raise InputError(
                    f'line{number}: needs a support, such as "simply-supported", or '
                    f"{' or '.join(other.heading() for other in others)} on its group"
                )

    def place(self, placement: Placement) -> tuple[()]:
        """Return no entries: the boundary conditions have already set `Tags.lines`."""
        return ()
