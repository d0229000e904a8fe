"""Lets all ranks start from the first mesh that `meshing.replacement` chooses on rank 0."""

from dataclasses import replace

from mpi4py import MPI

from ..meshing.replacement import COARSENED, better_first_mesh
from ..model.diagnostics import has_code
from ..model.settings import Settings
from ..readers import PlateModel
from .cells import global_count
from .plate import Plate, model_from_root


def coarsened(
    comm: MPI.Comm, given: PlateModel, settings: Settings, keeps_spurious_corners: bool = False
) -> PlateModel:
    """Return `given`, or the same plate on its `better_first_mesh`, with a notice. Collective."""

    def choose() -> PlateModel:
        mesh, material, may_coarsen = given.triangulation, given.material, given.is_users_mesh
        if new := better_first_mesh(mesh, material, settings, may_coarsen, keeps_spurious_corners):
            return replace(given, triangulation=new[0], notices=(*given.notices, new[1]))
        return given

    chosen = model_from_root(comm, choose)
    return given if len(chosen.notices) == len(given.notices) else chosen


def plate_to_start_from(plate: Plate, settings: Settings, is_asked: bool) -> Plate:
    """Return the plate for the first level of a run with these `settings`. Collective.

    Unless `first_mesh` `is_asked` for, the cells that a program has refined are kept, and those
    that it has made are replaced only if round-off cannot bear them.
    """
    first_cells = plate.comm.bcast(len(plate.given.cells))  # a stored run's plate has none
    is_refined = first_cells != global_count(plate.mesh)
    if not first_cells or has_code(plate.diagnostics, COARSENED) or (is_refined and not is_asked):
        return plate
    may_coarsen = plate.is_from_file or is_asked
    given = PlateModel(plate.given, plate.material, plate.options, plate.diagnostics, may_coarsen)
    chosen = coarsened(plate.comm, given, settings)
    return plate if chosen is given else Plate.from_model(plate.comm, chosen)
