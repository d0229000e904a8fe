"""Whether a stored run is of the plate at hand. Its cells may differ; nothing else may."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..mesh import cells
from ..mesh.plate import Plate
from ..model.boundary_conditions import Support
from ..model.curves import select_edges
from ..model.fingerprint import wave_integrals
from ..model.planar import Points, format_points, signed_areas
from ..parallel import global_sum
from .run_files import to_json_types

_SAME = 1e-9  # relative
# Short waves, since no edge may have moved. They share no symmetry with a plate. The first gives
# the length.
_WAVES = np.array([0, 3, 5, 8, 11, 14, 16]) * np.exp(1j * np.arange(7))


def refusal(folder: Path, now: str, before: object) -> InputError:
    """Return the `InputError` that refuses to resume the run in `folder`.

    `now` is a clause such as "degree is 5", and `before` is what the stored run has instead.
    """
    return InputError(f"{folder}: cannot resume: {now}, but the stored run has {before}")


def _facts(plate: Plate) -> Iterator[tuple[str, Any]]:
    """Yield each value of `plate` that must not change, with its name for a message.

    A count comes before the things counted, so the names agree until two plates differ.
    """
    properties, features = plate.properties, plate.properties.features
    yield "the plate's area", plate.area
    yield from ((f"the {name} length", length) for name, length in plate.lengths.items())
    yield "the length of the supported lines", properties.line_length
    yield from to_json_types(plate.material.without_transverse_shear()).items()
    for feature in features.every_kind():
        if not feature.is_single:
            yield f"the number of {feature.name}", len(feature.entries)
        facts = feature.facts(plate.material, properties.region_areas)
        yield from ((name, to_json_types(value)) for name, value in facts)
    yield "the number of corners", len(properties.corners)


def _agree(ours: Any, theirs: Any) -> bool:
    """Return whether two JSON values are the same, their numbers up to the relative `_SAME`.

    Keys that only one of two dicts has are ignored.
    """
    if isinstance(ours, dict) and isinstance(theirs, dict):
        # An older format lacks the newer entries.
        return all(_agree(ours[key], theirs[key]) for key in ours.keys() & theirs.keys())
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(_agree, ours, theirs))
    if isinstance(ours, int | float) and isinstance(theirs, int | float):
        return abs(ours - theirs) <= _SAME * abs(theirs)
    return bool(ours == theirs)


def _text(value: Any) -> str:
    """Return a JSON value as text for a message."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value).lower()


def _borders(triangles: Points, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the (m, 3) mask of the edges of the `chosen` cells that no two of them share."""
    at, ends = select_edges(triangles, chosen[:, None].repeat(3, axis=1))
    _, which, counts = np.unique(ends.sum(axis=1), return_inverse=True, return_counts=True)
    is_border = np.zeros(triangles.shape, bool)
    is_border[at] = counts[which] == 1
    return is_border


def _fingerprints(plate: Plate, box: tuple[complex, complex]) -> Iterator[tuple[str, NDArray]]:
    """Yield a name and a fingerprint for each kind of edge of `plate`, and for each region.

    A fingerprint is the sum of the `wave_integrals` in `box` over those edges, or around the
    region, for each of `_WAVES`. The first entry is a length, and sets the scale. Refinement
    changes none of the others. Collective.
    """
    tags, features, triangles = plate.tags, plate.properties.features, cells.triangles(plate.mesh)

    def integrals(edges: NDArray) -> tuple[NDArray, Points]:
        """Return the cell and the `wave_integrals` of each edge in the (m, 3) mask `edges`."""
        at, ends = select_edges(triangles, edges)
        return at[0], wave_integrals(ends, tags.arcs[at], plate.properties.arcs, box, _WAVES)

    kinds = {f"the {s.label} edges": tags.supports == s for s in Support if s}
    kinds |= {f"the {s.label} lines": tags.lines == s for s in Support if s}
    for feature in (feature for feature in features if feature.has_edge_tag):
        for number in range(1, len(feature.entries) + 1):
            name = f"the edges of {feature.singular()} {number}"
            kinds[name] = tags.on_edges(feature.name) == number
    for name, edges in kinds.items():
        _, (by_length, _) = integrals(edges)
        yield name, global_sum(plate.comm, by_length.sum(axis=0))
    for number in range(1, len(features.regions) + 1):
        cell, (by_length, directed) = integrals(_borders(triangles, tags.regions == number))
        # Counter-clockwise around the region, so that the borders between ranks cancel.
        sums = np.sign(signed_areas(triangles[cell])) @ directed
        sums[0] = by_length[:, 0].sum()
        yield f"the cells of region {number}", global_sum(plate.comm, sums)


def update_shear(plate: Plate, stored: Plate) -> None:
    """Give the `stored` plate, in place, the material and the features of `plate`.

    After `check_same_plate`, these can differ only in their transverse shear stiffness.
    """
    stored.material = plate.material
    stored.properties = replace(stored.properties, features=plate.properties.features)


def check_same_summary(folder: Path, summary: dict[str, Any], stored: dict[str, Any]) -> None:
    """Raise an `InputError` unless `summary` agrees with the one `stored` in `folder`.

    They are `plate` entries of result.json, which is all that a run with no level has.
    """
    for name, value in summary.items():
        before = stored.get(name, value)  # an older format lacks the newer entries
        if name in ("curved_edges", "options") or _agree(value, before):
            continue
        if isinstance(value, dict) and isinstance(before, dict):
            check_same_summary(folder, value, before)  # to name the entry that differs
        raise refusal(folder, f"{name} is {_text(value)}", _text(before))


def plate_signature(plate: Plate, box: tuple[complex, complex] | None = None) -> dict[str, Any]:
    """Return JSON data that tell `plate` from any other, whatever its cells. Collective.

    Its fingerprints are taken in `box`, by default its own.
    """
    properties = plate.properties
    box = box or properties.box
    prints = {name: [sums.real, sums.imag] for name, sums in _fingerprints(plate, box)}
    signature = {
        "has_curves": len(properties.arcs) > 0,
        "facts": list(_facts(plate)),
        "corners": np.column_stack(
            [properties.corners.real, properties.corners.imag, properties.corner_supports]
        ),
        "box": [[corner.real, corner.imag] for corner in box],
        "fingerprints": prints,
    }
    return to_json_types(signature)


def check_same_signature(folder: Path, plate: Plate, stored: dict[str, Any]) -> None:
    """Raise an `InputError` unless `plate` has the signature `stored` in `folder`. Collective."""
    low, high = (complex(*corner) for corner in stored["box"])
    now = plate.comm.bcast(plate_signature(plate, (low, high)))
    if now["has_curves"] and not stored["has_curves"]:
        raise refusal(folder, "the plate has curved edges", "a polygon, whose eigenvalues differ")
    for (name, ours), (_, theirs) in zip(now["facts"], stored["facts"], strict=True):
        if not _agree(ours, theirs):
            raise refusal(folder, f"{name} is {_text(ours)}", _text(theirs))
    for ours, theirs in zip(now["corners"], stored["corners"], strict=True):
        if ours != theirs:
            corner = f"there is a corner at {format_points(complex(*ours[:2]))}"
            raise refusal(folder, corner, "none there, or other supports")
    tolerance = _SAME + 100 * np.finfo(float).eps * max(abs(low), abs(high)) / abs(high - low)
    for name in now["fingerprints"]:
        ours, theirs = (np.dot([1, 1j], each["fingerprints"][name]) for each in (now, stored))
        if abs(ours - theirs)[1:].max() > tolerance * abs(theirs[0]):
            raise refusal(folder, f"{name} have moved or changed their shape", "them as they were")


def check_same_plate(folder: Path, plate: Plate, stored: Plate) -> None:
    """Raise an `InputError` unless `plate` is the one `stored` in `folder`. Collective."""
    check_same_signature(folder, plate, plate_signature(stored, plate.properties.box))
