"""Nodes and elements that are made from others: *NGEN, *NFILL, *NCOPY, *ELGEN and *ELCOPY."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..frames import axes_from, rotation, unit
from ..source import to_whole
from ..structure import by_value
from .keywords import Keyword, Row
from .listing import placed
from .tables import LABEL, Block, Scope, Tables, keys_of


def _shifted(keys: NDArray, shifts: NDArray | int, scope: Scope, subject: str) -> NDArray:
    return keys_of((keys & LABEL) + shifts, scope, subject)


def _points(tables: Tables, keys: NDArray, subject: str) -> NDArray:
    return np.array([tables.node(key, subject) for key in keys.tolist()]).reshape(-1, 3)


def line_of_nodes(tables: Tables, keyword: Keyword, scope: Scope) -> None:
    shape = keyword.choice("LINE", "L")
    if shape not in ("L", "C", "P"):
        raise InputError(f"{keyword.subject} has the unknown LINE={shape[:20]}")
    for row in keyword.rows():
        first, last, step = row.whole(0), row.whole(1), row.whole(2, 1) or 1
        if first == last or (last - first) % step:
            raise InputError(f"{row.subject} cannot reach {last} from {first} in steps of {step}")
        count = abs((last - first) // step)
        tables.source.generate(count, row.subject)
        keys = keys_of(np.linspace(first, last, count + 1).round(), scope, row.subject)
        start, end = _points(tables, keys[[0, -1]], row.subject)
        shares = np.arange(1, count)[:, None] / count
        points = start + shares * (end - start)
        if shape != "L":
            extra = placed(row.reals(4, 7), keyword, scope)
            if row.whole(3, 0):
                extra = tables.node(scope.base + row.whole(3), row.subject)
            if shape == "P":
                points += 4 * shares * (1 - shares) * (extra - (start + end) / 2)
            else:
                points = extra + _arc(start - extra, end - extra, shares, row, scope)
        tables.add_nodes(keys[1:-1], points)
        tables.enrol("NSET", keyword.get("NSET"), scope, keys)


def _arc(start: NDArray, end: NDArray, shares: NDArray, row: Row, scope: Scope) -> NDArray:
    """About the origin. A normal, if there is one, says which way round."""
    if (normal := row.reals(7, 10)).any():
        normal = normal @ scope.system.axes if scope.system else normal
        axes = axes_from(start, np.cross(normal, start), row.subject)[:2]
    else:
        axes = axes_from(start, end, row.subject)[:2]
    x, y = axes @ end
    angles = shares * (np.arctan2(y, x) % (2 * np.pi) or 2 * np.pi)
    radii = np.linalg.norm([start, end], axis=1)
    if np.ptp(radii) > 1e-3 * radii.max():
        raise InputError(f"{row.subject} has its ends at different distances from the centre")
    return (radii[0] + shares * np.diff(radii)) * np.hstack([np.cos(angles), np.sin(angles)]) @ axes


def filled_nodes(tables: Tables, keyword: Keyword, scope: Scope) -> None:
    if (bias := keyword.number("BIAS", 1.0)) <= 0:
        raise InputError(f"{keyword.subject} needs a positive BIAS")
    for row in keyword.rows():
        first, second = (tables.named("NSET", row.word(at), scope, row.subject) for at in (0, 1))
        count, step, pairs = row.whole(2), row.whole(3, 1), min(len(first), len(second))
        if count < 1 or not pairs:
            raise InputError(f"{row.subject} needs two sets with nodes, and a number of intervals")
        tables.source.generate(count * pairs, row.subject)
        start, end = (_points(tables, keys[:pairs], row.subject) for keys in (first, second))
        # Each interval, or each pair of them, is the one before it divided by the bias.
        powers = -np.log(bias) * (np.arange(count) // (2 if keyword.has("TWOSTEP") else 1))
        lengths = np.exp(powers - powers.max())
        shares = (np.cumsum(lengths) / lengths.sum())[:-1, None, None]
        keys = _shifted(first[:pairs], step * np.arange(1, count)[:, None], scope, row.subject)
        tables.add_nodes(keys.ravel(), (start + shares * (end - start)).reshape(-1, 3))
        tables.enrol("NSET", keyword.get("NSET"), scope, np.r_[first, keys.ravel(), second])


def copied_nodes(tables: Tables, keyword: Keyword, scope: Scope) -> None:
    if scope.system:
        raise InputError(f"{keyword.subject} is not read while a *SYSTEM is in force")
    old = tables.named("NSET", keyword.required("OLDSET"), scope, keyword.subject)
    old = old[[key in tables.nodes for key in old.tolist()]] if len(old) else old
    change = keyword.number("CHANGENUMBER", None, to_whole)
    copies = max(keyword.number("MULTIPLE", 1, to_whole), 1)
    tables.source.generate(copies * max(len(old), 100), keyword.subject)
    points, first, second = _points(tables, old, keyword.subject), keyword.row(0), keyword.row(1)
    for copy in range(1, copies + 1):
        if keyword.has("POLE"):
            label = first.whole(0, 0)
            pole = tables.node(scope.base + label, first.subject) if label else first.reals(1, 4)
            new = 2 * points - pole
        elif keyword.has("REFLECT"):
            new = _reflected(points, keyword)
        else:  # the translation comes once, and the rotation for each copy
            new = turned_about(points + first.reals(0, 3), second, copy)
        keys = _shifted(old, copy * change, scope, keyword.subject)
        tables.add_nodes(keys, new)
        tables.enrol("NSET", keyword.get("NEWSET"), scope, keys)


def turned_about(points: NDArray, row: Row, times: int = 1) -> NDArray:
    """By a line of two points on an axis, and an angle."""
    if not row.real(6):
        return points
    start = row.reals(0, 3)
    axis = unit(row.reals(3, 6) - start, row.subject)
    return start + (points - start) @ rotation(axis, times * row.real(6))


def _reflected(points: NDArray, keyword: Keyword) -> NDArray:
    origin, other = keyword.row(0).reals(0, 6).reshape(2, 3)
    match keyword.choice("REFLECT"):
        case "POINT":
            kept = np.zeros((1, 3))
        case "LINE":
            kept = unit(other - origin, keyword.subject)[None]
        case "MIRROR":
            third = keyword.row(1).reals(0, 3)
            kept = axes_from(other - origin, third - origin, keyword.subject)[:2]
        case _:
            raise InputError(f"{keyword.subject} needs REFLECT=LINE, MIRROR or POINT")
    return origin + (points - origin) @ (2 * kept.T @ kept - np.eye(3))


def _element(tables: Tables, key: int, subject: str) -> tuple[Block, int]:
    if key not in tables.elements():
        raise InputError(f"{subject} needs element {key & LABEL}, which is not defined before it")
    return tables.elements()[key]


def _moved(nodes: NDArray, shifts: NDArray | int, scope: Scope, subject: str) -> NDArray:
    is_omitted = nodes < 0
    return np.where(
        is_omitted, -1, keys_of(((nodes & LABEL) + shifts) * ~is_omitted, scope, subject)
    )


def grid_of_elements(tables: Tables, keyword: Keyword, scope: Scope) -> None:
    for row in keyword.rows():
        block, at = _element(tables, scope.base + row.whole(0), row.subject)
        counts, node_steps, steps = ([row.whole(i + j, 1) for i in (1, 4, 7)] for j in range(3))
        counts = [max(count, 1) for count in counts]
        tables.source.generate(counts[0] * counts[1] * counts[2], row.subject)
        places = np.indices(counts).reshape(3, -1).T[1:]
        keys = _shifted(block.keys[at], places @ steps, scope, row.subject)
        nodes = _moved(block.nodes[at], (places @ node_steps)[:, None], scope, row.subject)
        tables.blocks.append(replace(block, keyword=keyword, keys=keys, nodes=nodes))
        tables.enrol("ELSET", keyword.get("ELSET"), scope, np.append(block.keys[at], keys))


def copied_elements(tables: Tables, keyword: Keyword, scope: Scope) -> None:
    subject = keyword.subject
    old = tables.named("ELSET", keyword.required("OLDSET"), scope, subject)
    shift, node_shift = (keyword.number(x, None, to_whole) for x in ("ELEMENTSHIFT", "SHIFTNODES"))
    tables.source.generate(len(old), subject)
    found = list(filter(None, map(tables.elements().get, old.tolist())))
    for _, members in by_value(np.array([id(block) for block, _ in found])):
        block, rows = found[members[0]][0], [found[member][1] for member in members]
        keys = _shifted(block.keys[rows], shift, scope, subject)
        nodes = _moved(block.nodes[rows], node_shift, scope, subject)
        if keyword.has("REFLECT") and block.kind.shape == "face":
            count = block.kind.corners
            order = np.r_[-np.arange(count) % count, 2 * count - 1 - np.arange(count), 2 * count]
            nodes = nodes[:, order[: block.kind.nodes]]
        tables.blocks.append(replace(block, keyword=keyword, keys=keys, nodes=nodes))
        tables.enrol("ELSET", keyword.get("NEWSET"), scope, keys)
