"""Keeps the released import `inputs.read_domain` working. Its home is `readers`."""

from .readers.domain import PlateModel as Description
from .readers.domain import read_domain

__all__ = ["Description", "read_domain"]
