"""The pictures that need a stored run's ParaView files."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ...model.number_format import format_significant
from ...storage.table import Result, physical_values, unit_of
from ...storage.vtk_files import MEMBRANE_FORCES, VtkGrid, read_grid
from ..page import drawn_modes
from .canvas import View, lowered, style, typeset
from .fields import draw_indicators, draw_membrane, draw_modes
from .mesh import draw_cells
from .plate import draw_plate
from .sampling import Samples
from .sketch import Sketch


def _read(
    folder: Path, stem: str, level: int, cells: int | None = None, fields: Collection[str] = ()
) -> VtkGrid:
    # By the level in result.json: after a kill, the .pvd files may be a level behind.
    path = folder / "paraview" / f"{stem}-{level:04}.pvtu"
    with suppress(OSError, SyntaxError, LookupError, ValueError):
        if cells in (None, len((grid := read_grid(path, fields)).cells)):
            return grid
    raise InputError(f"{path} or a piece of it is missing or damaged; restore it, or solve again")


def _titles(result: Result) -> dict[str, str]:
    titles, meanings = {}, physical_values(result)
    for place, index in enumerate(drawn_modes(result)):
        value = typeset(
            format_significant(result["eigenvalues"][place], result["estimated_errors"][place])
        )
        name = f"load factor {index}:" if result["load_factors"] else f"λ{lowered(index)} ="
        physical = (f"{typeset(column[place])} {unit}" for (_, unit), column in meanings.items())
        titles[f"mode_{index}"] = ",  ".join([f"{name} {value}", *physical])
    return titles


def draw_run(folder: Path, result: Result) -> None:
    first, last, plate = result["levels"][0], result["levels"][-1], result["plate"]
    first_mesh, titles = _read(folder, "level", 0, first["cells"]), _titles(result)
    sketch = Sketch.of(first_mesh, _read(folder, "supports", 0), plate)
    with style():
        draw_plate(first_mesh, sketch, result, folder / "plate.png")
        fields = [*titles, *(MEMBRANE_FORCES if plate["load"] else ())]
        grid = _read(folder, "modes", last["level"], last["cells"], fields)
        samples = Samples(grid, View.of(sketch.segments.ends))
        draw_modes(grid, samples, sketch, titles.items(), folder)
        straight = sketch.segments.only(~sketch.is_curved & ~sketch.is_inner)
        draw_cells(grid, samples, sketch.boundary, straight, folder / "mesh.png")
        draw_indicators(grid, samples, sketch, folder / "indicators.png")
        if plate["load"]:
            draw_membrane(grid, sketch, unit_of(plate, "N/m"), folder / "membrane.png")
