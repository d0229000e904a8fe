"""Cells that have room for their curves. A mesher that knows only chords may leave slivers."""

from ...errors import InputError
from ...model.diagnostics import Diagnostic, note
from ...model.triangulation import Triangulation, with_valid_curved_cells


def make_room(notices: list[Diagnostic], mesh: Triangulation) -> Triangulation:
    """By halving cells; or else by meshing the same plate anew, with a notice."""
    try:
        return with_valid_curved_cells(mesh)
    except InputError:
        from ..coarsening import meshed_anew

        if (new := meshed_anew(mesh)) is None:
            raise
    notices.append(
        note(
            "remeshed_for_curves",
            "Some cells are too thin for their curved edges, so the plate was meshed anew.",
        )
    )
    return new
