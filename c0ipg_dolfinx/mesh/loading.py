"""From a name, a file or a problem file's tables to a distributed plate."""

import os
from collections.abc import Mapping
from typing import Any

from mpi4py import MPI

from ..model.boundary_conditions import Boundary
from ..readers import PlateModel, read_domain
from .plate import Plate, model_from_root


def load_plate(
    comm: MPI.Comm,
    domain: str | os.PathLike | Mapping[str, Any],
    boundary: Boundary = None,
    *,
    curves: str | None = None,
    deck: bool | None = None,
) -> Plate:
    """Read a plate on rank 0 and distribute it. Collective.

    Args:
        comm: The ranks that share the plate.
        domain: A built-in name, a mesh file, a problem file, or a problem file's tables as a dict.
        boundary: One support for every edge, or a mapping from group to support.
        curves: "fit" takes the boundary for the curves that it samples; "given" is the default.
        deck: Whether to solve a Nastran or Abaqus file's own model.

    Raises:
        InputError: On every rank, if the input describes no plate.
    """
    return Plate.from_model(comm, read_model(comm, domain, boundary, curves=curves, deck=deck))


def read_model(
    comm: MPI.Comm, domain: str | os.PathLike | Mapping, boundary: Boundary = None, **reading: Any
) -> PlateModel:
    """Call `read_domain` on rank 0; the other ranks get all but the mesh. Collective."""
    return model_from_root(comm, lambda: read_domain(domain, boundary, **reading))


distribute_model = Plate.from_model
