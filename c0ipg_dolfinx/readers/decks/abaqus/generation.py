"""Makes nodes and elements from others: *NGEN, *NFILL, *NCOPY, *ELGEN and *ELCOPY.

Each `read_` function enters what one `keyword` makes in the `tables`, within its scope, and raises
`InputError` if the keyword is faulty.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ...equal_points import by_value
from ..deck_source import to_integer
from ..frames import axes_from, rotation_matrix, unit_vector
from .keywords import DataRow, Keyword, Line
from .mesh_keywords import to_global
from .mesh_tables import LABEL, MeshTables, keys_of


def _shifted(keys: NDArray, shifts: NDArray | int, line: Line) -> NDArray:
    """Return the keys, in the scope of `line`, whose labels are those of `keys` plus `shifts`."""
    return keys_of((keys & LABEL) + shifts, line)


def _points(tables: MeshTables, keys: NDArray, subject: str) -> NDArray:
    """Return the (k, 3) coordinates of the nodes `keys`; refuse one that is not yet defined."""
    return np.array([tables.node(key, subject) for key in keys.tolist()]).reshape(-1, 3)


def read_ngen(tables: MeshTables, keyword: Keyword) -> None:
    """Add the nodes of *NGEN, between two nodes on a straight line, an arc or a parabola."""
    shape = keyword.choice("LINE", "L")
    if shape not in ("L", "C", "P"):
        raise InputError(f"{keyword.subject} has the unknown LINE={shape[:20]}")
    for row in keyword.rows():
        first, last, step = row.integer(0), row.integer(1), row.integer(2, 1) or 1
        if first == last or (last - first) % step:
            raise InputError(f"{row.subject} cannot reach {last} from {first} in steps of {step}")
        count = abs((last - first) // step)
        tables.source.count_generated(count, row.subject)
        keys = keys_of(np.linspace(first, last, count + 1).round(), row)
        start, end = _points(tables, keys[[0, -1]], row.subject)
        fractions = np.arange(1, count)[:, None] / count
        points = start + fractions * (end - start)
        if shape != "L":
            extra = to_global(row.reals(4, 7), keyword)
            if row.integer(3, 0):
                extra = tables.node(keyword.scope.base + row.integer(3), row.subject)
            if shape == "P":
                points += 4 * fractions * (1 - fractions) * (extra - (start + end) / 2)
            else:
                points = extra + _arc(start - extra, end - extra, fractions, row)
        tables.add_nodes(keys[1:-1], points)
        tables.add_to_set(keyword, "NSET", keys)


def _arc(start: NDArray, end: NDArray, fractions: NDArray, row: DataRow) -> NDArray:
    """Return the (k, 3) points at (k, 1) `fractions` of the arc about 0 from `start` to `end`.

    The normal on the data line `row`, if there is one, says which way round it goes; else it is the
    shorter way. Refuse ends at different distances from the origin.
    """
    if (normal := row.reals(7, 10)).any():
        normal = normal @ row.scope.system.axes if row.scope.system else normal
        axes = axes_from(start, np.cross(normal, start), row.subject)[:2]
    else:
        axes = axes_from(start, end, row.subject)[:2]
    x, y = axes @ end
    angles = fractions * (np.arctan2(y, x) % (2 * np.pi) or 2 * np.pi)
    radii = np.linalg.norm([start, end], axis=1)
    if np.ptp(radii) > 1e-3 * radii.max():
        raise InputError(f"{row.subject} has its ends at different distances from the centre")
    radius = radii[0] + fractions * np.diff(radii)
    return radius * np.hstack([np.cos(angles), np.sin(angles)]) @ axes


def read_nfill(tables: MeshTables, keyword: Keyword) -> None:
    """Add the nodes of *NFILL, on straight lines between the paired nodes of two sets."""
    if (bias := keyword.number("BIAS", 1.0)) <= 0:
        raise InputError(f"{keyword.subject} needs a positive BIAS")
    for row in keyword.rows():
        first, second = (tables.named("NSET", row.word(at), row) for at in (0, 1))
        count, step = row.integer(2), row.integer(3, 1)
        pairs = min(len(first), len(second))
        if count < 1 or not pairs:
            raise InputError(f"{row.subject} needs two sets with nodes, and a number of intervals")
        tables.source.count_generated(count * pairs, row.subject)
        start, end = (_points(tables, keys[:pairs], row.subject) for keys in (first, second))
        # Each interval, or each pair of them, is the one before it divided by the bias.
        powers = -np.log(bias) * (np.arange(count) // (2 if keyword.has("TWOSTEP") else 1))
        lengths = np.exp(powers - powers.max())
        fractions = (np.cumsum(lengths) / lengths.sum())[:-1, None, None]
        keys = _shifted(first[:pairs], step * np.arange(1, count)[:, None], row)
        tables.add_nodes(keys.ravel(), (start + fractions * (end - start)).reshape(-1, 3))
        tables.add_to_set(keyword, "NSET", np.r_[first, keys.ravel(), second])


def read_ncopy(tables: MeshTables, keyword: Keyword) -> None:
    """Add the nodes of *NCOPY: a set shifted and rotated, reflected, or projected from a pole."""
    if keyword.scope.system:
        raise InputError(f"{keyword.subject} is not read while a *SYSTEM is in force")
    old = tables.set_of(keyword, "NSET", "OLDSET")
    old = old[[key in tables.nodes for key in old.tolist()]] if len(old) else old
    change = keyword.number("CHANGENUMBER", None, to_integer)
    copies = max(keyword.number("MULTIPLE", 1, to_integer), 1)
    # A copy counts as 100 nodes at least, so that many copies of few nodes meet the limit too.
    tables.source.count_generated(copies * max(len(old), 100), keyword.subject)
    points = _points(tables, old, keyword.subject)
    first, second = keyword.row(0), keyword.row(1)
    for copy in range(1, copies + 1):
        if keyword.has("POLE"):
            label = first.integer(0, 0)
            key = keyword.scope.base + label
            pole = tables.node(key, first.subject) if label else first.reals(1, 4)
            new = 2 * points - pole
        elif keyword.has("REFLECT"):
            new = _reflected(points, keyword)
        else:  # the translation comes once, and the rotation for each copy
            new = rotated_by_row(points + first.reals(0, 3), second, copy)
        keys = _shifted(old, copy * change, keyword)
        tables.add_nodes(keys, new)
        tables.add_to_set(keyword, "NSET", keys, "NEWSET")


def rotated_by_row(points: NDArray, row: DataRow, times: int = 1) -> NDArray:
    """Return the (k, 3) `points` rotated so many `times` as the data line `row` says.

    Its fields are two points on the axis, and then the angle in degrees.
    """
    if not row.real(6):
        return points
    start = row.reals(0, 3)
    axis = unit_vector(row.reals(3, 6) - start, row.subject)
    return start + (points - start) @ rotation_matrix(axis, times * row.real(6))


def _reflected(points: NDArray, keyword: Keyword) -> NDArray:
    """Return `points` reflected in the point, line or plane that an *NCOPY gives."""
    origin, other = keyword.row(0).reals(0, 6).reshape(2, 3)
    match keyword.choice("REFLECT"):
        case "POINT":
            kept = np.zeros((1, 3))
        case "LINE":
            kept = unit_vector(other - origin, keyword.subject)[None]
        case "MIRROR":
            third = keyword.row(1).reals(0, 3)
            kept = axes_from(other - origin, third - origin, keyword.subject)[:2]
        case _:
            raise InputError(f"{keyword.subject} needs REFLECT=LINE, MIRROR or POINT")
    return origin + (points - origin) @ (2 * kept.T @ kept - np.eye(3))


def _shifted_nodes(nodes: NDArray, shifts: NDArray | int, line: Line) -> NDArray:
    """Shift the keys of elements' `nodes` as `_shifted` does, but keep -1 for an omitted one."""
    labels = np.where(nodes < 0, 0, (nodes & LABEL) + shifts)
    return np.where(nodes < 0, -1, keys_of(labels, line))


def read_elgen(tables: MeshTables, keyword: Keyword) -> None:
    """Add the elements of *ELGEN: copies of a master element in rows, columns and layers."""
    for row in keyword.rows():
        if (key := row.scope.base + row.integer(0)) not in tables.elements():
            raise InputError(
                f"{row.subject} needs element {key & LABEL}, which is not defined before it"
            )
        block, at = tables.elements()[key]
        counts, node_steps, steps = ([row.integer(i + j, 1) for i in (1, 4, 7)] for j in range(3))
        counts = [max(count, 1) for count in counts]
        tables.source.count_generated(counts[0] * counts[1] * counts[2], row.subject)
        places = np.indices(counts).reshape(3, -1).T[1:]
        keys = _shifted(block.keys[at], places @ steps, row)
        nodes = _shifted_nodes(block.nodes[at], (places @ node_steps)[:, None], row)
        tables.blocks.append(replace(block, keyword=keyword, keys=keys, nodes=nodes))
        tables.add_to_set(keyword, "ELSET", np.append(block.keys[at], keys))


def read_elcopy(tables: MeshTables, keyword: Keyword) -> None:
    """Add the elements of *ELCOPY: a set with shifted numbers; REFLECT reverses their nodes."""
    old = tables.set_of(keyword, "ELSET", "OLDSET")
    shift = keyword.number("ELEMENTSHIFT", None, to_integer)
    node_shift = keyword.number("SHIFTNODES", None, to_integer)
    tables.source.count_generated(len(old), keyword.subject)
    found = list(filter(None, map(tables.elements().get, old.tolist())))
    for _, members in by_value(np.array([id(block) for block, _ in found])):
        block, rows = found[members[0]][0], [found[member][1] for member in members]
        keys = _shifted(block.keys[rows], shift, keyword)
        nodes = _shifted_nodes(block.nodes[rows], node_shift, keyword)
        if keyword.has("REFLECT") and block.kind.shape == "face":
            count = block.kind.corners
            order = np.r_[-np.arange(count) % count, 2 * count - 1 - np.arange(count), 2 * count]
            nodes = nodes[:, order[: block.kind.nodes]]
        tables.blocks.append(replace(block, keyword=keyword, keys=keys, nodes=nodes))
        tables.add_to_set(keyword, "ELSET", keys, "NEWSET")
