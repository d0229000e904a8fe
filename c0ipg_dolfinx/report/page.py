"""The data of report.html. Its structure and its fixed sentences are in the template page.html."""

from base64 import b64encode
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..model.number_format import format_error
from ..model.settings import cluster_name
from ..storage import result_file
from ..storage.result_table import Result, as_text, length_unit, load_name, unit_of
from ..storage.run_files import picture_paths
from . import wording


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
_TEMPLATE = _jinja.get_template("page.html")  # compiled on import, while the run is still solving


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
    text = _TEMPLATE.render(
        result=result,
        name=Path(settings["domain"]).name,
        cluster=cluster_name(*result["cluster"]),
        band=settings["band"] and wording.band_name(result),
        diagnostics=result_file.diagnostics(result),
        causes=causes,
        lines_above=wording.lines_above_table(result),
        eigenvalue_table=(columns, zip(*columns.values(), strict=True)),
        lines_below=wording.lines_below_table(result),
        plate_facts=(wording.plate_size(plate), wording.units_and_mass(plate)),
        feature_summary=wording.feature_summary(plate),
        feature_tables={kind.name: kind.listing(plate, partial(unit_of, plate)) for kind in kinds},
        with_units=partial(_with_units, plate),
        has_material=plate["material"]["unit"] != "m" or length_unit(plate),
        load=load_name(result),
        modes=wording.drawn_modes(result),
        neighbours=wording.neighbour_summary(result),
        pictures={p.stem: b64encode(p.read_bytes()).decode() for p in picture_paths(folder)},
    )
    return text.encode(errors="backslashreplace").decode()  # file names need not be UTF-8
