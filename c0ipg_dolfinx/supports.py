"""How an edge is held."""

from enum import IntEnum


class Support(IntEnum):
    """The numbers are stored in checkpoints and ParaView files, so they never change."""

    INTERIOR = 0
    CLAMPED = 1
    SIMPLY_SUPPORTED = 2
    FREE = 3

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")
