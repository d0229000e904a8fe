"""The data of report.html. Its structure and its fixed sentences are in the templates beside it."""

from base64 import b64encode
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from ..model.expressions import format_parameters
from ..model.number_format import format_error
from ..model.settings import cluster_name
from ..storage import result_file, sweep_table
from ..storage.result_table import (
    Result,
    as_text,
    length_unit,
    load_name,
    shortened,
    unit_of,
    windows_as_text,
)
from ..storage.run_files import picture_paths
from . import wording

_MAX_ROWS, _MAX_BRANCHES = 120, 8  # of a study's table


def _format_value(value: object) -> str:
    """Return any JSON `value` as text, without the entries of a dict that are `None`."""
    if isinstance(value, dict):
        given = (f"{key} {_format_value(item)}" for key, item in value.items() if item is not None)
        return f"({', '.join(given)})"
    if isinstance(value, list):
        return ", ".join(map(_format_value, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def _with_units(plate: dict[str, Any], material: dict[str, Any]) -> dict[str, str]:
    """Return the given entries of a `material` as text, in the units of the stored `plate`."""
    units = wording.material_units(plate)
    given = {key: _format_value(value) for key, value in material.items() if value is not None}
    return {key: f"{text} {units.get(key, '')}".strip() for key, text in given.items()}


def _largest_error(errors: list[Any]) -> str:
    """Return the largest of the estimated `errors` as text; "unknown" if one of them is."""
    return format_error(None if None in errors else max(errors, default=0))


_loader = FileSystemLoader(Path(__file__).parent)
_jinja = Environment(loader=_loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
_jinja.filters |= {"format_value": _format_value, "largest_error": _largest_error}
_jinja.filters["rows"] = lambda columns: zip(*columns.values(), strict=True)
_TEMPLATE = _jinja.get_template("page.html")  # compiled on import, while the run is still solving


def _render(template: Template, folder: Path, document: dict[str, Any], **data: Any) -> str:
    """Return the page of a run's or a sweep's `document`, with the pictures in `folder`."""
    text = template.render(
        name=Path(document["settings"]["domain"]).name,
        diagnostics=result_file.diagnostics(document),
        pictures={p.stem: b64encode(p.read_bytes()).decode() for p in picture_paths(folder)},
        **data,
    )
    return text.encode(errors="backslashreplace").decode()  # file names need not be UTF-8


def render_sweep(
    folder: Path, sweep: dict[str, Any], results: dict[int, Result], causes: Sequence[str]
) -> str:
    """Return the text of a sweep's report.html, as `render_page` does that of a run."""
    drawn = {path.stem for path in picture_paths(folder)}
    shapes = {f"sweep_shapes_{n}": case["parameters"] for n, case in enumerate(sweep["cases"], 1)}
    return _render(
        _jinja.get_template("sweep_page.html"),
        folder,
        sweep,
        sweep=sweep,
        causes=causes,
        first=next(iter(results.values()), None),
        quantity=results and sweep_table.shown_quantity(results)[1],
        cases=shortened(sweep_table.sweep_as_text(sweep, results, _MAX_BRANCHES), _MAX_ROWS),
        branches=len(sweep_table.branch_numbers(sweep)),
        max_branches=_MAX_BRANCHES,
        shapes={name: format_parameters(x) for name, x in shapes.items() if name in drawn},
    )


def render_page(folder: Path, result: Result, causes: Sequence[str]) -> str:
    """Return the text of report.html, which embeds its pictures and needs no script or network.

    Args:
        folder: The run's folder. The page shows whichever pictures lie there.
        result: The content of its result.json.
        causes: Why some pictures could not be drawn.
    """
    plate, settings = result["plate"], result["settings"]
    unit = None if result["load_factors"] else length_unit(plate)
    power = "⁻²" if settings["problem"] == "buckling" else "⁻⁴"
    columns = as_text(result, f" ({unit}{power})" if unit else "")
    kinds = [kind for kind, _ in wording.stored_features(plate)]
    return _render(
        _TEMPLATE,
        folder,
        result,
        result=result,
        cluster=cluster_name(*result["cluster"]),
        band=settings["band"] and wording.band_name(result),
        causes=causes,
        lines_above=wording.lines_above_table(result),
        eigenvalue_table=shortened(columns, _MAX_ROWS) if result["windows"] else columns,
        windows=result["windows"] and windows_as_text(result),
        lines_below=wording.lines_below_table(result),
        plate_facts=(wording.plate_size(plate), wording.units_and_mass(plate)),
        feature_summary=wording.feature_summary(plate),
        feature_tables={kind.name: kind.listing(plate, partial(unit_of, plate)) for kind in kinds},
        with_units=partial(_with_units, plate),
        has_material=plate["material"]["unit"] != "m" or length_unit(plate),
        load=load_name(result),
        modes=wording.drawn_modes(result),
        neighbours=wording.neighbour_summary(result),
    )
