"""Turns what a user names or writes into a checked mesh, a material and options.

Everything here is serial. Heavy libraries are imported only by the input that needs them.
"""

from .domain import Description, read_domain

__all__ = ["Description", "read_domain"]
