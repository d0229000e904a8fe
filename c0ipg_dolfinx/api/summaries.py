"""How a plate and a level print: as a few lines of text, and in Jupyter as HTML with a picture."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from typing import Any

from ..adaptivity.level import Level
from ..mesh.cells import global_count
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic, Severity
from ..model.number_format import format_count
from ..model.settings import Settings
from ..report import wording
from ..report.description import printable
from ..storage.paraview import first_grids, modes_piece
from ..storage.result_file import before_any_level
from ..storage.result_table import Result, aligned, as_text, shortened

TEXT_ROWS, _HTML_ROWS = 10, 30  # of a table; more are cut in the middle


def short_diagnostics(diagnostics: Sequence[Diagnostic], attribute: str) -> list[str]:
    """Return a line for each warning, and one that counts the notes in the `attribute`."""
    lines = [f"Warning: {each}" for each in diagnostics if each.severity != Severity.NOTE]
    if notes := len(diagnostics) - len(lines):
        lines.append(f"{format_count(notes, 'note')} in .{attribute}")
    return lines


def _table(result: Result, max_rows: int) -> dict[str, list[str]]:
    """Return the columns of the table of `result`, with at most `max_rows` and a row of dots."""
    return shortened(as_text(result), max_rows) if result["eigenvalues"] else {}


def _heading(result: Result) -> list[str]:
    """Return the lines above the table of `result`: what was solved, and how the run stands."""
    last, settings = result["levels"][-1], result["settings"]
    name = f"{printable(settings['domain'])}, level {last['level']}"
    facts = f"{settings['problem']}, {last['dofs']:,} dofs, tol {settings['tol']:g}"
    return [f"{name}: {result['status']}; {facts}", *wording.lines_above_table(result)]


def level_text(level: Level, result: Result) -> str:
    """Return the heading, table and warnings of a `level` whose result.json would be `result`."""
    lines = _heading(result) + aligned(_table(result, TEXT_ROWS))
    return "\n".join(lines + short_diagnostics(level.diagnostics, "warnings"))


def level_html(level: Level, result: Result) -> str:
    """Return the same as `level_text` in HTML; on one rank, with a picture of the first modes."""
    picture = None
    if level.plate.comm.size == 1:
        from ..report.pictures.inline import MAX_INLINE_MODES, modes_png

        grids = first_grids(level.plate, level.problem.degree)
        modes = modes_piece(level, MAX_INLINE_MODES)
        picture = modes_png(result, grids["level"], grids["supports"], modes)
    return _as_html(_heading(result), picture, level.diagnostics, _table(result, _HTML_ROWS))


def _plate_lines(plate: Plate, source: dict[str, Any]) -> tuple[Result, list[str]]:
    """Return the result.json that a run of `plate` would begin with, and the plate's summary."""
    result = before_any_level(plate, Settings.overriding(plate.options, {}), source, {})
    first, *others = wording.plate_summary(result, global_count(plate.mesh))
    return result, [f"{printable(source['domain'])}: {first}", *others]


def plate_text(plate: Plate, source: dict[str, Any]) -> str:
    """Return the summary and the warnings of a `plate` that was loaded from this `source`."""
    _, lines = _plate_lines(plate, source)
    return "\n".join(lines + short_diagnostics(plate.diagnostics, "notices"))


def plate_html(plate: Plate, source: dict[str, Any]) -> str:
    """Return the same as `plate_text` in HTML; on one rank, with the report's picture."""
    result, lines = _plate_lines(plate, source)
    picture = None
    if plate.comm.size == 1:
        from ..report.pictures.inline import plate_png

        grids = first_grids(plate)
        picture = plate_png(result, grids["level"], grids["supports"])
    return _as_html(lines, picture, plate.diagnostics)


def _as_html(
    lines: Sequence[str],
    picture: bytes | None,
    diagnostics: Sequence[Diagnostic],
    columns: dict[str, list[str]] | None = None,
) -> str:
    """Return `lines` of text, a table of `columns`, the `diagnostics` and a PNG `picture`."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    parts = [f"<p>{'<br>'.join(map(escape, lines))}</p>"]
    if columns:
        body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
        parts.append(f"<table><thead>{row('th', [*columns])}</thead><tbody>{body}</tbody></table>")
    for each in diagnostics:
        kind = "Note" if each.severity == Severity.NOTE else "Warning"
        parts.append(f"<p><b>{kind}:</b> {escape(each)}</p>")
    if picture:
        source = f"data:image/png;base64,{b64encode(picture).decode()}"
        parts.append(f'<img alt="the plate" style="max-width: min(100%, 48em)" src="{source}">')
    # With these classes, MathJax leaves a $ in a user's text alone.
    text = f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
    return text.encode(errors="backslashreplace").decode()  # file names need not be UTF-8
