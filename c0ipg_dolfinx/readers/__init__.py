"""Turns what a user names or writes into a `PlateModel`: a checked mesh, material and options.

Read `domain.py` first. It sends a problem file to `problem_file/`, and a mesh file to the registry
in `mesh_file.py`. Everything here is serial. Heavy libraries are imported only by the
input that needs them, and nothing on loading this package, which the readers' process does too.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .domain import PlateModel, read_domain

__all__ = ["PlateModel", "read_domain"]


def __getattr__(name: str) -> Any:
    """Return `PlateModel` or `read_domain`, importing `domain.py` only on first use."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import domain

    return getattr(domain, name)
