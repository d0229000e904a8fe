"""The text of `c0ipg show`: an unsolved plate's summary, and the table of its groups."""

import math
from collections.abc import Sequence
from typing import Any
from unicodedata import combining, east_asian_width

from ..model.group_facts import GroupFacts
from ..model.settings import cluster_name
from ..storage.result_table import Result
from .wording import material_units, plate_summary

Box = tuple[complex, complex]

_MEASURES = {"edges": "length", "points": "count", "cells": "area"}
_MAX_COLUMN = 40  # characters; a longer entry pushes only its own row aside


def printable(name: str) -> str:
    """Return a user's `name` without the blanks around it, and its control characters escaped."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in name.strip())


def _value(value: object) -> str:
    """Return a JSON `value` as text; of a dict, the entries that are given."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {_value(x)}" for key, x in value.items() if x is not None)
    if isinstance(value, list):
        parts = (f"({_value(x)})" if isinstance(x, dict) else _value(x) for x in value)
        return f"[{', '.join(parts)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def _material(plate: dict[str, Any], material: dict[str, Any]) -> str:
    """Return the given entries of a `material` as text, in the units of `plate`."""
    units = material_units(plate)
    given = {key: x for key, x in material.items() if x is not None and key != "unit"}
    return ", ".join(f"{key} {_value(x)} {units.get(key, '')}".strip() for key, x in given.items())


def _ranges(box: Box, whole: Box) -> list[str]:
    """Return the ranges of x and y in `box`, to six digits of the plate's box `whole`."""
    decimals = 5 - math.floor(math.log10(abs(whole[1] - whole[0])))
    axes = [each.real for each in box], [each.imag for each in box]
    texts = ([f"{round(end, decimals) + 0.0:.15g}" for end in ends] for ends in axes)
    return [" to ".join(dict.fromkeys(ends)) for ends in texts]


def describe_plate(result: Result, cells: int, box: Box) -> list[str]:
    """Return the lines that describe an unsolved plate. The first ones are those of a run.

    `result` is the run's document before any level, `cells` the number of cells in its first mesh,
    and `box` the plate's bounding box.
    """
    plate, options = result["plate"], dict(result["plate"]["options"])
    lines = plate_summary(result, cells)
    lines.append("extent: x {}, y {}".format(*_ranges(box, box)))
    lines.append(f"material: {_material(plate, plate['material']) or 'none given'}")
    for number, region in enumerate(plate["regions"], 1):
        own = {key: x for key, x in region["material"].items() if x != plate["material"][key]}
        lines.append(f"region {number}: {_material(plate, own) or 'the same material'}")
    rigid = plate["rigid_modes"]
    left = f"{rigid}, so the first elastic index is {rigid + 1}" if rigid else "none"
    lines.append(f"rigid-body modes: {left}")
    if cluster := options.get("cluster"):
        options["cluster"] = cluster_name(*cluster)
    if band := options.get("band"):
        options["band"] = "{:g}:{:g}".format(*band)
    return [*lines, f"solver options in the file: {_value(options) or 'none'}"]


def _shares(group: GroupFacts) -> str:
    """Return what `group` has been given; with the amount of each, unless all of it has that."""
    if group.shares is None:
        return "not known"
    parts = (
        name if math.isclose(amount, group.amount) else f"{name} ({amount:.6g})"
        for name, amount in group.shares.items()
    )
    return ", ".join(parts) or "none"


def _width(text: str) -> int:
    """Return the number of a terminal's columns that `text` takes."""
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def group_table(groups: Sequence[GroupFacts], whole: Box) -> list[str]:
    """Return the lines of a table with a row for each of the `groups`, in the box `whole`."""
    if not groups:
        return ["The plate has no groups."]
    rows = [["group", "holds", "size", "x", "y", "supports and features"]]
    for group in groups:
        size = f"{_MEASURES[group.holds]} {group.amount:.6g}"
        where = _ranges(group.box, whole)
        rows.append([printable(group.name), group.holds, size, *where, _shares(group)])
    if all(group.shares is None for group in groups):
        rows = [row[:-1] for row in rows]
    widths = [
        max(width for width in map(_width, column) if width <= _MAX_COLUMN)
        for column in zip(*rows, strict=True)
    ]
    padded = ((t + " " * (n - _width(t)) for t, n in zip(row, widths, strict=True)) for row in rows)
    return ["   ".join(row).rstrip() for row in padded]
