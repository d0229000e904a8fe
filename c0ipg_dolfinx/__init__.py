"""Plate eigenvalues by the adaptive C⁰ interior penalty method. See docs/api.md."""

# ruff: noqa: F403, F405
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .mpi_environment import choose_mpich_network

__version__ = "0.1.0"

__all__ = [
    "Discretisation",
    "InputError",
    "Level",
    "Material",
    "Plate",
    "Settings",
    "SolverError",
    "adapt",
    "certify",
    "eigensolve",
    "estimate",
    "load_plate",
    "load_result",
    "mark",
    "refine",
    "solve",
]

if TYPE_CHECKING:
    from .api import *

choose_mpich_network()


def __getattr__(name: str) -> Any:
    # DOLFINx and MPI load on first use, so that `c0ipg --help` and `c0ipg report` need neither.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api", __name__), name)


def __dir__() -> list[str]:
    return __all__
