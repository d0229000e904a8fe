"""The pictures that need a stored run's ParaView files."""

from collections.abc import Collection
from pathlib import Path

from ...model.number_format import format_significant
from ...storage.result_table import Result, physical_values, unit_of
from ...storage.vtk_files import MEMBRANE_FORCES, VtkGrid, read_run_grid
from ..wording import drawn_modes
from .canvas import View, save_png
from .field_plots import draw_indicators, draw_membrane, draw_modes
from .mesh_plot import draw_cells
from .overlay import Overlay
from .plate_plot import plate_panel
from .sampling import Samples
from .style import picture_style, subscript, typeset


def mode_titles(result: Result, separator: str = ",  ") -> dict[str, str]:
    """Return the heading of each mode's picture, by the name of its field.

    The `separator` stands between the eigenvalue and the frequency or the load.
    """
    titles = {}
    meanings = physical_values(result)
    values = list(map(format_significant, result["eigenvalues"], result["estimated_errors"]))
    for row, index in enumerate(drawn_modes(result)):
        name = f"load factor {index}:" if result["load_factors"] else f"λ{subscript(index)} ="
        physical = (f"{typeset(column[row])} {unit}" for (_, unit), column in meanings.items())
        titles[f"mode_{index}"] = separator.join([f"{name} {typeset(values[row])}", *physical])
    return titles


def read_overlay(folder: Path, result: Result, first_mesh: VtkGrid) -> Overlay:
    """Return the edges and features of the run in `folder`, which has this `first_mesh`."""
    return Overlay.of(first_mesh, read_run_grid(folder, "supports", 0), result["plate"])


def read_modes(folder: Path, result: Result, fields: Collection[str]) -> VtkGrid:
    """Return the last mesh of the run in `folder`, with these point `fields`."""
    last = result["levels"][-1]
    return read_run_grid(folder, "modes", last["level"], last["cells"], fields)


def draw_plate(folder: Path, result: Result, first_mesh: VtkGrid, out: Path) -> Overlay:
    """Write plate.png of the run in `folder` into the folder `out`, and return its overlay."""
    overlay = read_overlay(folder, result, first_mesh)
    save_png(plate_panel(first_mesh, overlay, result)[0].figure, out / "plate.png")
    return overlay


def draw_run(folder: Path, result: Result) -> None:
    """Write the pictures of the plate, modes, mesh, indicators and membrane forces into `folder`.

    Raises an `InputError` if a ParaView file of the run's `result` is missing or damaged.
    """
    plate, levels = result["plate"], result["levels"]
    titles = mode_titles(result)
    first_mesh = read_run_grid(folder, "level", 0, levels[0]["cells"])
    with picture_style():
        overlay = draw_plate(folder, result, first_mesh, folder)
        grid = read_modes(folder, result, [*titles, *(MEMBRANE_FORCES if plate["load"] else ())])
        samples = Samples(grid, View.of(overlay.segments.ends))
        draw_modes(samples, overlay, titles, folder)
        straight = overlay.segments.only(~overlay.is_curved & ~overlay.is_inner)
        draw_cells(samples, overlay.boundary, straight, folder / "mesh.png")
        draw_indicators(samples, overlay, folder / "indicators.png")
        if plate["load"]:
            draw_membrane(grid, overlay, unit_of(plate, "N/m"), folder / "membrane.png")
