"""Keeps an import working whose home is `meshing.precision`."""

from ..precision import rounding_of

__all__ = ["rounding_of"]
