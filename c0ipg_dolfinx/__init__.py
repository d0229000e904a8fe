"""Plate eigenvalues by the adaptive C⁰ interior penalty method.

    result = solve("lshape", cluster=(15, 16), tol=1e-8)

A plate goes in, and a `Level` with its eigenvalues, modes and estimated errors comes out.
docs/api.md describes the public names, and `api/` gathers them. To follow a run through the
code, begin with `adaptivity/loop.py`.
"""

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
    "Sweep",
    "Windows",
    "adapt",
    "certify",
    "eigensolve",
    "estimate",
    "load_plate",
    "load_result",
    "load_study",
    "mac",
    "mark",
    "refine",
    "solve",
    "solve_windows",
    "sweep",
]

if TYPE_CHECKING:
    from .api import *

choose_mpich_network()


def __getattr__(name: str) -> Any:
    """Import a public name on first use: `c0ipg --help` and `report` need no DOLFINx or MPI."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api", __name__), name)


def __dir__() -> list[str]:
    return __all__
