"""The text on a picture: its heading, its cautions, the legend and the list of keys."""

import textwrap
from pathlib import Path

import matplotlib
import pyvista

from ..report.pictures.style import GREY, INK, RED

FONT_FILE = str(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"))  # VTK's has no η
_MARGIN, _LINE = 18, 21  # pixels
_CAUTION_WIDTH, _CAUTION_LINES = 130, 5  # letters in a line, and lines


def _plain(text: str) -> str:
    """Return `text` so that VTK prints it as it is, and takes none of it for a formula or table."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text.replace("$", r"\$").replace("|", "∣")


def _write(
    plotter: pyvista.Plotter, text: str, corner: tuple[int, int], rise: int, size: int, colour: str
) -> pyvista.Text:
    """Add a line of `text`, `rise` pixels above a `corner` of the window, and return its actor.

    The corner is (0, 0) at the lower left and (1, 1) at the upper right. The text stays with it
    when the window is resized.
    """
    from vtkmodules.vtkRenderingCore import vtkCoordinate

    anchor = vtkCoordinate()
    anchor.SetCoordinateSystemToNormalizedViewport()
    anchor.SetValue(*corner)
    actor = pyvista.Text(_plain(text), position=(_MARGIN * (1 - 2 * corner[0]), rise))
    actor.GetPositionCoordinate().SetReferenceCoordinate(anchor)
    actor.prop.set_font_file(FONT_FILE)
    actor.prop.font_size, actor.prop.color = size, colour
    actor.prop.justification_horizontal = "right" if corner[0] else "left"
    plotter.add_actor(actor, render=False)  # type: ignore[arg-type]
    return actor


def write_heading(plotter: pyvista.Plotter, title: str, details: str, cautions: list[str]) -> None:
    """Write a `title` at the top of the picture, and below it `details` and, in red, `cautions`."""
    _write(plotter, title, (0, 1), -44, 26, INK)
    _write(plotter, details, (0, 1), -68, 15, GREY)
    text = " ".join(cautions)
    lines = textwrap.wrap(text, _CAUTION_WIDTH, max_lines=_CAUTION_LINES, placeholder=" …")
    for row, line in enumerate(lines):
        _write(plotter, line, (0, 1), -92 - 18 * row, 14, RED)


def write_footer(plotter: pyvista.Plotter, legend: dict[str, str], keys: str) -> None:
    """Write the list of `keys` at the bottom, and above it each line of `legend` in its colour."""
    if keys:
        _write(plotter, keys, (0, 0), 12, 14, GREY)
    for row, (line, colour) in enumerate(reversed(legend.items()), 2 if keys else 1):
        _write(plotter, line, (0, 0), _LINE * row, 15, colour)


def write_complaint(plotter: pyvista.Plotter, message: str) -> None:
    """Write a `message` in red at the lower right, in the place of an earlier one."""
    plotter.remove_actor("complaint")  # type: ignore[arg-type]
    _write(plotter, message, (1, 0), 2 * _LINE, 14, RED).name = "complaint"
