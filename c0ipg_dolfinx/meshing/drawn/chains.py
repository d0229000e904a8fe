"""Keeps imports working whose home is `meshing.drawing`."""

from typing import Any

from .. import drawing
from ..drawing import MAX_VERTICES, RESOLUTION

__all__ = ["MAX_VERTICES", "RESOLUTION", "Chain"]


class Chain(drawing.Chain):
    """An outline or a hole, by its name."""

    def __init__(self, name: str, vertices: Any, offsets: Any, edge_numbers: Any, **_: Any) -> None:
        kind = drawing.OUTLINE if name == "outline" else drawing.HOLE
        super().__init__(name, vertices, offsets, edge_numbers, kind)

    @property
    def bends(self) -> Any:
        """The `offsets`."""
        return self.offsets
