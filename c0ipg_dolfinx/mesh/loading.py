"""From an input to the distributed plate that a run starts from. Rank 0 reads and chooses."""

from dataclasses import replace
from typing import Any

from mpi4py import MPI

from ..meshing.replacement import MESH_REPLACED, better_first_mesh
from ..model.boundary_conditions import Boundary
from ..model.diagnostics import has_code
from ..model.settings import Settings
from ..readers.domain import PlateModel, Source, read_domain
from .cells import global_count
from .plate import Plate, model_from_root


def read_model(
    comm: MPI.Comm, domain: Source | PlateModel, boundary: Boundary = None, **reading: Any
) -> PlateModel:
    """Call `read_domain` on rank 0; the other ranks get all but the mesh. Collective.

    A `domain` that is a model already is taken as it is.
    """

    def read() -> PlateModel:
        if isinstance(domain, PlateModel):
            return domain
        return read_domain(domain, boundary, **reading)

    return model_from_root(comm, read)


def choose_first_mesh(
    comm: MPI.Comm, given: PlateModel, settings: Settings, keeps_spurious_corners: bool = False
) -> PlateModel:
    """Return `given`, or the same plate on its `better_first_mesh`, with a notice.

    If the mesh stays, the result is the object `given` itself. Collective.
    """

    def choose() -> PlateModel:
        mesh, material, may_coarsen = given.triangulation, given.material, given.is_users_mesh
        if new := better_first_mesh(mesh, material, settings, may_coarsen, keeps_spurious_corners):
            return replace(given, triangulation=new[0], notices=(*given.notices, new[1]))
        return given

    chosen = model_from_root(comm, choose)
    return given if len(chosen.notices) == len(given.notices) else chosen


def given_model(plate: Plate) -> PlateModel | None:
    """Return the model that `plate` was made from; `None` if refined or stored. Collective."""
    if plate.comm.bcast(len(plate.given.cells)) != global_count(plate.mesh):
        return None
    return PlateModel(
        plate.given, plate.material, plate.options, plate.diagnostics, plate.is_from_file
    )


def plate_to_start_from(plate: Plate, settings: Settings, is_asked: bool) -> Plate:
    """Return `plate`, or the same plate on a better first mesh for these `settings`. Collective.

    `is_asked` says that the caller gave the option `first_mesh`. Without that, a plate that the
    caller has refined is kept, and the cells of a caller's DOLFINx mesh are replaced only if
    round-off cannot bear them.
    """
    first_cells = plate.comm.bcast(len(plate.given.cells))  # a stored run's plate has none
    is_refined = first_cells != global_count(plate.mesh)
    if (
        not first_cells
        or has_code(plate.diagnostics, MESH_REPLACED)
        or (is_refined and not is_asked)
    ):
        return plate
    may_coarsen = plate.is_from_file or is_asked
    given = PlateModel(plate.given, plate.material, plate.options, plate.diagnostics, may_coarsen)
    chosen = choose_first_mesh(plate.comm, given, settings)
    return plate if chosen is given else Plate.from_model(plate.comm, chosen)
