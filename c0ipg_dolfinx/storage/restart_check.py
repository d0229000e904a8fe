"""Whether a stored run is of the plate at hand. Its cells may differ; nothing else may."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray

from ..errors import InputError
from ..mesh import cells
from ..mesh.plate import Plate
from ..model.boundary_conditions import Support
from ..model.curves import select_edges
from ..model.planar import Points, format_points, signed_areas
from ..parallel import global_sum
from .json_types import to_json_types

SAME = 1e-9  # relative
# Wave vectors, in radians along the plate's diagonal. They share no symmetry with a plate, and the
# quadrature follows even the shortest wave to round-off.
WAVES = np.array([3, 5, 8, 11, 14, 16]) * np.exp(1j * np.arange(1, 7))
NODES, WEIGHTS = leggauss(16)


def refusal(folder: Path, now: str, before: object) -> InputError:
    return InputError(f"{folder}: cannot resume: {now}, but the stored run has {before}")


def _facts(plate: Plate) -> Iterator[tuple[str, Any]]:
    """A count comes before the things counted, so the names agree until two plates differ."""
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
    if isinstance(ours, dict) and isinstance(theirs, dict):
        # An older format lacks the newer entries.
        return all(_agree(ours[key], theirs[key]) for key in ours.keys() & theirs.keys())
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(_agree, ours, theirs))
    if isinstance(ours, int | float) and isinstance(theirs, int | float):
        return abs(ours - theirs) <= SAME * abs(theirs)
    return bool(ours == theirs)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value).lower()


def _trace(
    plate: Plate, triangles: Points, edges: NDArray, box: NDArray, oriented: bool
) -> NDArray:
    """The integrals of the waves along these edges of the cells, and their length. Collective."""
    at, ends = select_edges(triangles, edges)
    numbers, shares, size = plate.tags.arcs[at], (NODES + 1) / 2, abs(box[1] - box[0])
    points, tangents = ends[:, :1] + shares * np.diff(ends), np.diff(ends).repeat(len(shares), 1)
    bent = numbers[numbers > 0], ends[numbers > 0], shares
    points[numbers > 0], tangents[numbers > 0] = (
        plate.properties.arcs.points(*bent, n) for n in (0, 1)
    )
    steps = (
        tangents * np.sign(signed_areas(triangles[at[0]]))[:, None] if oriented else abs(tangents)
    )
    phases = ((points - box[0]) / size * wave for wave in WAVES)
    sums = [(np.exp(1j * phase.real) * steps * WEIGHTS).sum() for phase in phases]
    return global_sum(plate.comm, np.array([*sums, (abs(steps) * WEIGHTS).sum()])) / size


def _rims(triangles: Points, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The edges of the chosen cells that no two of them share."""
    at, ends = select_edges(triangles, chosen[:, None].repeat(3, axis=1))
    _, which, counts = np.unique(ends.sum(axis=1), return_inverse=True, return_counts=True)
    rims = np.zeros(triangles.shape, bool)
    rims[at] = counts[which] == 1
    return rims


def _traces(plate: Plate, box: NDArray) -> Iterator[tuple[str, NDArray]]:
    """Numbers that tell where things lie, as a round hole has no corner to tell it. Collective."""
    tags, features, triangles = plate.tags, plate.properties.features, cells.triangles(plate.mesh)
    kinds = {f"the {s.label} edges": tags.supports == s for s in Support if s}
    kinds |= {f"the {s.label} lines": tags.lines == s for s in Support if s}
    for feature in (feature for feature in features if feature.has_edge_tag):
        for number in range(1, len(feature.entries) + 1):
            name = f"the edges of {feature.singular()} {number}"
            kinds[name] = tags.on_edges(feature.name) == number
    for name, edges in kinds.items():
        yield name, _trace(plate, triangles, edges, box, oriented=False)
    for number in range(1, len(features.regions) + 1):  # the ranks' borders cancel
        rims = _rims(triangles, tags.regions == number)
        yield f"the cells of region {number}", _trace(plate, triangles, rims, box, oriented=True)


def update_shear(plate: Plate, stored: Plate) -> None:
    """Give the `stored` plate the transverse shear of `plate`, in which alone they may differ."""
    stored.material = plate.material
    stored.properties = replace(stored.properties, features=plate.properties.features)


def check_same_summary(folder: Path, summary: dict[str, Any], stored: dict[str, Any]) -> None:
    """Compare two `plate` entries of result.json, which is all that a run with no level has."""
    for name, value in summary.items():
        before = stored.get(name, value)  # an older format lacks the newer entries
        if name in ("curved_edges", "options") or _agree(value, before):
            continue
        if isinstance(value, dict) and isinstance(before, dict):
            check_same_summary(folder, value, before)  # to name the entry that differs
        raise refusal(folder, f"{name} is {_text(value)}", _text(before))


def check_same_plate(folder: Path, plate: Plate, stored: Plate) -> None:
    """Collective."""
    if len(plate.properties.arcs) and not len(stored.properties.arcs):
        raise refusal(folder, "the plate has curved edges", "a polygon, whose eigenvalues differ")
    for (name, ours), (_, theirs) in zip(_facts(plate), _facts(stored), strict=True):
        if not _agree(ours, theirs):
            raise refusal(folder, f"{name} is {_text(ours)}", _text(theirs))
    now, then = plate.properties, stored.properties
    differs = (now.corners != then.corners) | (now.corner_supports != then.corner_supports).any(1)
    for corner in now.corners[np.flatnonzero(differs)[:1]]:
        raise refusal(
            folder, f"there is a corner at {format_points(corner)}", "none there, or other supports"
        )
    box = np.array(now.box)
    rounding = 100 * np.finfo(float).eps * abs(box).max() / abs(box[1] - box[0])
    for (name, ours), (_, theirs) in zip(_traces(plate, box), _traces(stored, box), strict=True):
        if abs(ours - theirs)[:-1].max() > (SAME + rounding) * abs(theirs[-1]):
            raise refusal(folder, f"{name} have moved or changed their shape", "them as they were")
