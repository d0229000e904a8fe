"""A user's mesh describes a plate, and a run may start from a better one. All is collective."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

from ..meshing.poor_cells import worst_cell_of
from ..model.diagnostics import has_code, note
from ..model.settings import Settings
from ..parallel import collectively
from ..readers import PlateModel
from .cells import global_count
from .loading import distribute_model
from .plate import Plate

if TYPE_CHECKING:
    from ..meshing.coarsening import Coarse

COARSENED = "first_mesh_replaced"  # the code of the notice


def coarsened(
    comm: MPI.Comm, given: PlateModel, settings: Settings, keeps_spurious_corners: bool = False
) -> PlateModel:
    """Return `given`, or the same plate on a new mesh and with a notice.

    The mesh is replaced if a much cheaper one will do, or if round-off cannot bear one of its
    cells. With `first_mesh="given"` it never is. `keeps_spurious_corners` keeps the corners that
    rounding made, as runs of format 2 did, so that those can be resumed.
    """
    if settings.first_mesh == "given":
        return given
    own = collectively(
        comm, lambda: _on_root(given, settings, keeps_spurious_corners) if comm.rank == 0 else given
    )
    notices = comm.bcast(own.notices)
    return given if notices == given.notices else replace(own, notices=notices)


def _on_root(given: PlateModel, settings: Settings, keeps_spurious_corners: bool) -> PlateModel:
    # Bounds are proved for the plate that is solved, so for them no vertex may move.
    mesh, material, is_exact = given.triangulation, given.material, settings.certify
    is_predictive = settings.refinement == "predictive"
    cell = worst_cell_of(mesh, material, will_be_refined=is_predictive)
    if cell.is_harmful and not keeps_spurious_corners:
        from ..meshing.coarsening import repair

        if new := repair(mesh, material, is_exact, will_be_refined=is_predictive):
            opening = f"The {cell} to refine, so the run starts from a new mesh of the same plate"
            return _replaced(given, new, opening, cell=cell.values)
    if given.is_users_mesh and is_predictive:
        from ..meshing.coarsening import coarsen

        if new := coarsen(mesh, material, is_exact, keeps_spurious_corners):
            if len(new.triangulation.cells) < len(mesh.cells):
                opening = "The run starts from a coarser mesh of the same plate"
            else:
                opening = "The run starts from a mesh of the same plate with fewer slivers"
            return _replaced(given, new, opening, keeps_spurious_corners=keeps_spurious_corners)
    return given


def _replaced(given: PlateModel, new: "Coarse", opening: str, **values: Any) -> PlateModel:
    """Return `given` on the `new` mesh, with a notice that begins with `opening`."""
    sentence = (
        f"{opening}: {len(new.triangulation.cells):,} cells in place of "
        f"{len(given.triangulation.cells):,}; --first-mesh given keeps those."
    )
    if new.shift:
        sentence += (
            f" Vertices up to {new.shift:.1e} off a line, within the rounding of their "
            "coordinates, are taken to lie on it."
        )
    notice = note(COARSENED, sentence, moves_vertices=bool(new.shift), **values)
    return replace(given, triangulation=new.triangulation, notices=(*given.notices, notice))


def plate_to_start_from(plate: Plate, settings: Settings, is_asked: bool) -> Plate:
    """Return the plate for the first level of a run.

    Unless `first_mesh` `is_asked` for, the cells that a program has refined are kept, and those
    that it has made are replaced only if round-off cannot bear them.
    """
    first_cells = plate.comm.bcast(len(plate.given.cells))  # a stored run's plate has none
    is_refined = first_cells != global_count(plate.mesh)
    if not first_cells or has_code(plate.diagnostics, COARSENED) or (is_refined and not is_asked):
        return plate
    may_coarsen = plate.is_from_file or is_asked
    given = PlateModel(
        plate.given, plate.material, dict(plate.options), plate.diagnostics, may_coarsen
    )
    coarse = coarsened(plate.comm, given, settings)
    return plate if coarse is given else distribute_model(plate.comm, coarse)
