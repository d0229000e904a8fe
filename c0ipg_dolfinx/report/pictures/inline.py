"""Pictures as the bytes of PNG files, drawn in this process from grids in memory.

Matplotlib's backend is never chosen, and its settings are as before when a function returns.
A `result` is the content of result.json; `first_mesh`, `supports` and `modes` are the ParaView
grids "level" and "supports" of level 0, and "modes", each with the pieces of all ranks.
"""

from collections.abc import Sequence

from ...model.group_facts import GroupFacts
from ...storage.result_table import Result
from ...storage.vtk_files import VtkGrid
from .canvas import as_png
from .field_plots import modes_side_by_side
from .group_labels import ROOM, LabelReport, draw_labels
from .overlay import Overlay
from .plate_plot import plate_panel
from .stored_run import mode_titles
from .style import picture_style

MAX_INLINE_MODES = 4


def labelled_plate_png(
    result: Result, first_mesh: VtkGrid, supports: VtkGrid, labels: Sequence[GroupFacts]
) -> tuple[bytes, LabelReport]:
    """Return what `plate_png` does, and what became of the `labels`."""
    overlay = Overlay.of(first_mesh, supports, result["plate"])
    with picture_style():
        axes, view = plate_panel(first_mesh, overlay, result, ROOM if labels else 0)
        report = draw_labels(axes, view, labels) if labels else LabelReport(0, {})
        return as_png(axes.figure), report


def plate_png(
    result: Result, first_mesh: VtkGrid, supports: VtkGrid, labels: Sequence[GroupFacts] = ()
) -> bytes:
    """Return the report's plate.png, with the names of the groups in `labels`.

    The `result` needs no level.
    """
    return labelled_plate_png(result, first_mesh, supports, labels)[0]


def modes_png(result: Result, first_mesh: VtkGrid, supports: VtkGrid, modes: VtkGrid) -> bytes:
    """Return the first `MAX_INLINE_MODES` modes of `result` side by side, with their values.

    If it has no mode, as an empty band has not, the picture is that of the plate.
    """
    first = list(mode_titles(result, separator="\n").items())[:MAX_INLINE_MODES]
    if not first:
        return plate_png(result, first_mesh, supports)
    overlay = Overlay.of(first_mesh, supports, result["plate"])
    with picture_style():
        return as_png(modes_side_by_side(modes, overlay, dict(first)))
