"""report.html: one file that holds its pictures, with no script and no network request."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from ..model.diagnostics import Diagnostic, Severity, warning
from ..model.number_format import format_error
from ..model.settings import cluster_name
from ..storage import result_file
from ..storage.table import as_text, indices, length_unit, load_name, unit_of
from . import wording

MAX_MODES = 24
MAX_ROWS = 30  # in the table of one kind of feature
MATERIAL_UNITS = {"young": "Pa", "shear_modulus": "Pa", "density": "kg/m³", "foundation": "N/m³"}
MATERIAL_UNITS |= {"transverse_shear_modulus": "Pa", "shear_stiffness": "N/m"}
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STATUS = {
    "converged": "Every estimated error is within the tolerance.",
    "max_dofs": "The run stopped at its limit of degrees of freedom.",
    "max_levels": "The run stopped at its limit of levels.",
    "precision_limit": "Round-off keeps further refinement from helping.",
    "interrupted": "These are the results of the last finished level; --resume continues.",
    "failed": "These are the results of the last finished level.",
    "running": "The run is still going, or was killed; this is its last finished level.",
}


def drawn_modes(result: dict[str, Any]) -> range:
    return indices(result)[:MAX_MODES]


def _tag(name: str, text: object, attributes: str = "") -> str:
    """The one way by which a run's text enters the page."""
    # File names may hold bytes that are not UTF-8.
    safe = escape(str(text)).encode(errors="backslashreplace").decode()
    return f"<{name}{attributes and ' '}{attributes}>{safe}</{name}>"


def _table(columns: Mapping[str, Iterable[object]]) -> str:
    head = "".join(_tag("th", title) for title in columns)
    rows = ("".join(_tag("td", c) for c in row) for row in zip(*columns.values(), strict=True))
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    return f'<div class="table"><table>\n<tr>{head}</tr>\n{body}</table></div>'


def _text(value: object) -> str:
    if isinstance(value, dict):
        given = (f"{key} {_text(item)}" for key, item in value.items() if item is not None)
        return f"({', '.join(given)})"
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def _facts(entries: Mapping[str, object]) -> str:
    rows = (_tag("dt", k) + _tag("dd", _text(v)) for k, v in entries.items() if v is not None)
    return f"<dl>{''.join(rows)}</dl>"


def _listing(title: str, entries: list[dict[str, Any]]) -> str:
    """A table with a row for each of the entries, which have the same keys."""
    if not entries:
        return ""
    columns = {key: [_text(entry[key]) for entry in entries[:MAX_ROWS]] for key in entries[0]}
    more = f"The first {MAX_ROWS} of {len(entries):,}; result.json holds them all."
    return _tag("h3", title) + _table(columns) + _note(more) * (len(entries) > MAX_ROWS)


def _picture(folder: Path, name: str, description: str) -> str:
    path = folder / f"{name}.png"
    if not path.is_file():
        return ""
    source = f"data:image/png;base64,{b64encode(path.read_bytes()).decode()}"
    return f'<img id="{name}" alt="{description}" src="{source}">'


def _note(text: str) -> str:
    return _tag("p", text, 'class="note"')


def _paragraphs(diagnostics: Iterable[Diagnostic], severity: Severity) -> str:
    chosen = (each for each in diagnostics if each.severity == severity)
    return "".join(_tag("p", each, f'class="{severity}"') for each in chosen)


def _section(title: str, content: str, *notes: str) -> str:
    note = _note(" ".join(notes)) if notes else ""
    return content and f"<section>{_tag('h2', title)}\n{content}{note}</section>"


def _eigenvalues(result: dict[str, Any]) -> str:
    unit = None if result["load_factors"] else length_unit(result["plate"])
    power = "⁻²" if result["settings"]["problem"] == "buckling" else "⁻⁴"
    content, notes = "".join(_tag("p", line) for line in wording.heading(result)), []
    if result["eigenvalues"]:
        content += _table(as_text(result, f" ({unit}{power})" if unit else ""))
        content += _paragraphs(result_file.diagnostics(result), Severity.SEVERE)
        notes = ["The last digit shown is the first uncertain one."]
        notes += ["Estimated errors are relative, and not bounds.", *wording.footnotes(result)]
    return _section("Load factors" if result["load_factors"] else "Eigenvalues", content, *notes)


def _material(plate: dict[str, Any], entries: dict[str, Any]) -> dict[str, str]:
    """These entries of a material that are given, each with its unit."""
    units = {key: unit_of(plate, si) for key, si in MATERIAL_UNITS.items()}
    units |= {"thickness": length_unit(plate) or "", "plies": "degrees", "angle": "degrees"}
    return {
        key: f"{_text(value)} {units.get(key, '')}".strip()
        for key, value in entries.items()
        if value is not None
    }


def _features(plate: dict[str, Any]) -> str:
    def cell(value: object) -> object:
        if isinstance(value, dict):  # entries of a material
            return _text(_material(plate, value))[1:-1] or "nothing"
        return value

    tables = ""
    for kind, _ in wording.features(plate):
        rows = kind.listing(plate, lambda si: unit_of(plate, si))
        tables += _listing(
            kind.name.capitalize(), [{k: cell(v) for k, v in r.items()} for r in rows]
        )
    return tables


def _plate(folder: Path, result: dict[str, Any]) -> str:
    plate, holdings = result["plate"], wording.holdings(result["plate"])
    facts = wording.size(plate), wording.units_and_mass(plate), holdings and f"with {holdings}"
    rigid = plate["rigid_modes"] and f"rigid modes: {plate['rigid_modes']}"
    text = " ".join(f"{fact[0].upper()}{fact[1:]}." for fact in (*facts, rigid) if fact)
    picture = _picture(folder, "plate", "The plate and its supports")
    return _section("Plate", picture + _tag("p", text) + _features(plate))


def _membrane(folder: Path, result: dict[str, Any]) -> str:
    return _section(
        "Membrane forces",
        _picture(folder, "membrane", "The membrane forces"),
        f"Under the load as given: {load_name(result)}. Tension is positive.",
        "The scale leaves out narrow peaks, such as those at corners; modes.pvd holds them.",
    )


def _modes(folder: Path, result: dict[str, Any]) -> str:
    drawn, count = drawn_modes(result), len(result["eigenvalues"])
    pictures = "".join(_picture(folder, f"mode_{i}", f"Mode {i}") for i in drawn)
    return _section(
        "Modes",
        pictures and f'<div class="modes">{pictures}</div>',
        "Each is scaled to a largest deflection of 1; the thin lines inside are its nodal lines.",
        "Where eigenvalues are equal, any combination of their modes is a mode." * (count > 1),
        f"Only the first {len(drawn)} of {count} are drawn; modes.pvd holds them all."
        * (count > len(drawn)),
    )


def _levels(levels: list[dict[str, Any]]) -> str:
    def worst(errors: list[float | None]) -> str:
        return format_error(None if None in errors else max((e or 0 for e in errors), default=0))

    return _table(
        {
            "level": (level["level"] for level in levels),
            "cells": (f"{level['cells']:,}" for level in levels),
            "dofs": (f"{level['dofs']:,}" for level in levels),
            "η²": (f"{level['eta2']:.3e}" for level in levels),
            "largest error": (worst(level["estimated_errors"]) for level in levels),
            "seconds": (f"{level['seconds']:.2f}" for level in levels),
        }
    )


def _settings(result: dict[str, Any]) -> str:
    cluster = cluster_name(*result["cluster"]) if result["eigenvalues"] else None
    groups = {"Settings": result["settings"] | {"cluster": cluster}}
    material = result["plate"]["material"]
    if material["unit"] != "m" or length_unit(result["plate"]):
        groups["Material"] = _material(result["plate"], material)
    groups["Versions"] = result["versions"]
    lists = (f"<div>{_tag('h2', title)}{_facts(facts)}</div>" for title, facts in groups.items())
    return f'<section class="facts">{"".join(lists)}</section>'


def page(folder: Path, result: dict[str, Any], troubles: Sequence[str]) -> str:
    """The report of a run, with whichever pictures lie in its folder."""
    settings, status = result["settings"], result["status"]
    name, cluster = Path(settings["domain"]).name, cluster_name(*result["cluster"])
    modes = f"mode{'s' * ('-' in cluster)} {cluster}"
    modes = f"modes in the {wording.band_name(result)}" if settings["band"] else modes
    title = f"{name}: {settings['problem']} {modes}"
    is_proved = status == "converged" and result["bounds"]
    meaning = "All bounds are within the tolerance." if is_proved else STATUS.get(status, "")
    badge = _tag("b", status.replace("_", " "), 'class="good"' * (status == "converged"))
    missing = (warning("no_pictures", f"Pictures are missing: {cause}") for cause in troubles)
    diagnostics = *result_file.diagnostics(result), *missing
    parts = (
        _tag("h1", title),
        f'<p class="status">{badge} {_tag("span", meaning)}</p>',
        _paragraphs(diagnostics, Severity.WARNING),
        _eigenvalues(result),
        _paragraphs(diagnostics, Severity.NOTE),
        _plate(folder, result),
        _membrane(folder, result),
        _modes(folder, result),
        _section(
            "Mesh",
            _picture(folder, "mesh", "The last mesh")
            + _picture(folder, "indicators", "The error indicators on a logarithmic scale"),
            "The mesh of the last level, and each cell's share of η² for the whole cluster.",
        ),
        _section(
            "Convergence",
            _picture(folder, "convergence", "Estimator and error against degrees of freedom")
            + _levels(result["levels"]),
            "The dashed line is the slope expected in the long run; the first levels may differ.",
        ),
        _section(
            "Spectrum",
            _picture(folder, "spectrum", "The cluster and its neighbours"),
            "The cluster with the nearest eigenvalue on each side, which is only computed roughly.",
            f"Neighbours: {near}." if (near := wording.surroundings(result)) else "",
            "A smaller separation is better." * bool(result["separation"]),
        ),
        _settings(result),
    )
    css = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    body = "\n".join(parts)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
{_tag("title", title)}
<style>{css}</style>
</head>
<body>
{body}
</body>
</html>
"""
