"""Gmsh's global state, and its mesh as arrays. For use in an isolated process only."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import gmsh
import numpy as np

from ..errors import InputError


@contextmanager
def gmsh_session(options: dict[str, float]) -> Iterator[None]:
    """Start Gmsh silently with these `options`, and turn its errors into an `InputError`."""
    # Configuration files are scripts, and would make the mesh depend on who runs it.
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in {"General.Terminal": 0, **options}.items():
            gmsh.option.setNumber(name, value)
        yield
    except Exception as error:
        if type(error) is not Exception:  # Gmsh raises the base class
            raise
        cause = re.sub(r"'[^']*[/\\]([^']*)'", r"'\1'", str(error))  # a copy's folder says nothing
        raise InputError(f"Gmsh reports: {cause}") from None
    finally:
        gmsh.finalize()


def nodes() -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """Return Gmsh's (n, 3) node coordinates, and a function from its node tags to their rows.

    A node tag is Gmsh's number for a node. The rows are sorted by tag, but the tags may have gaps.
    """
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)
    return np.reshape(coordinates, (-1, 3))[order], np.asarray(tags)[order].searchsorted


def elements(dimension: int, entity: int = -1) -> Iterator[tuple[int, np.ndarray]]:
    """Yield, for each kind of element on an `entity`, its number of corners and its node tags.

    The tags have a row for each element. The entity -1 stands for all of this `dimension`.
    """
    kinds, _, tags = gmsh.model.mesh.getElements(dimension, entity)
    for kind, block in zip(kinds, tags, strict=True):
        _, _, _, count, _, corners = gmsh.model.mesh.getElementProperties(kind)
        yield corners, block.reshape(-1, count)
