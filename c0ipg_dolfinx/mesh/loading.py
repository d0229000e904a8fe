"""From a name, a file or a description to a distributed plate."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mpi4py import MPI

from ..model.boundary_conditions import Boundary
from ..parallel import collectively
from ..readers import PlateModel, read_domain
from .plate import NO_MESH, Plate, distribute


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
    """
    return distribute_model(comm, read_model(comm, domain, boundary, curves=curves, deck=deck))


def read_model(
    comm: MPI.Comm, domain: str | os.PathLike | Mapping, boundary: Boundary = None, **reading: Any
) -> PlateModel:
    """What rank 0 reads; the other ranks get all but the mesh. Collective."""
    read = collectively(
        comm, lambda: read_domain(domain, boundary, **reading) if comm.rank == 0 else None
    )
    shared = comm.bcast(read and replace(read, triangulation=NO_MESH))
    return read or shared


def distribute_model(comm: MPI.Comm, description: PlateModel) -> Plate:
    """Collective."""
    first, material = description.triangulation, description.material
    plate = Plate.from_parts(*distribute(comm, first, material), material)
    plate.options, plate.diagnostics = description.options, description.notices
    plate.given, plate.is_from_file = first, description.is_users_mesh
    return plate
