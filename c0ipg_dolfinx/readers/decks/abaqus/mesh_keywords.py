"""Reads the keywords that list the mesh: *NODE, *ELEMENT, *NSET, *ELSET and *SYSTEM.

Each `read_` function enters one `keyword` in the `tables`, within its scope, and raises
`InputError` if the keyword is faulty.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..deck_source import MAX_REAL, batches
from ..frames import Frame, axes_from
from ..structure import solid_error
from .catalogue import ElementKind, kind_of
from .keywords import DataRow, Keyword
from .mesh_tables import LABEL, NO_KEYS, ElementBlock, MeshTables, keys_of
from .syntax import check_data, check_field_count


def to_global(coordinates: NDArray, keyword: Keyword) -> NDArray:
    """Return a node's `coordinates`, (3,) or (k, 3), as x, y and z in the axes of its part.

    The parameter SYSTEM of `keyword` says if they are cylindrical or spherical, and any *SYSTEM in
    force then places them. An instance is placed later.
    """
    kind = keyword.choice("SYSTEM", "R")
    if kind not in ("R", "RC", "C", "S"):
        raise InputError(f"{keyword.subject} has the unknown SYSTEM={kind[:20]}")
    if kind == "S":  # the angle about z comes first, and the other rises from the equator
        radius, azimuth, rise = coordinates.T
        coordinates = np.stack([radius, 90 - rise, azimuth], axis=-1)
    points = coordinates if kind[0] == "R" else Frame(kind=kind).place(coordinates)
    return keyword.scope.system.place(points) if keyword.scope.system else points


def read_system(tables: MeshTables, keyword: Keyword) -> None:
    """Set the coordinate system of the nodes that follow in the scope; no data resets it."""
    first = keyword.row(0)
    origin, axes = first.reals(0, 3), np.eye(3)
    along = first.reals(3, 6) - origin
    if len(keyword.data) > 1:
        axes = axes_from(along, keyword.row(1).reals(0, 3) - origin, keyword.subject)
    elif any(first.fields[3:]):  # z stays as it is
        axes = axes_from([0, 0, 1], along, keyword.subject)[[1, 2, 0]]
    keyword.scope.system = Frame(origin, axes) if keyword.data else None


def read_node(tables: MeshTables, keyword: Keyword) -> None:
    """Add the nodes of *NODE, and keep any normals that it gives for a later check."""
    for lines in batches(keyword.data):
        table = keyword.table(lines, float)
        is_plain = table is not None and table.shape[1] <= 7 and (abs(table) < MAX_REAL).all()
        if table is None or not is_plain or (table[:, 0] % 1).any():
            table = np.array([_node(row) for row in keyword.filled_rows(lines)])
        if len(table):
            table = np.pad(table, ((0, 0), (0, 7 - table.shape[1])))
            keys, normals = keys_of(table[:, 0], keyword), table[:, 4:]
            tables.add_nodes(keys, to_global(table[:, 1:4], keyword))
            tables.add_to_set(keyword, "NSET", keys)
            if normals.any():
                system = keyword.scope.system
                tables.normals.append((keyword, normals @ system.axes if system else normals))


def _node(row: DataRow) -> list[float]:
    """Return the seven numbers on a `row` of *NODE: label, coordinates and normal; 0 if blank."""
    check_field_count(row, 7)
    return [row.integer(0), *map(row.real, range(1, 7))]


def read_element(tables: MeshTables, keyword: Keyword) -> None:
    """Add the elements of *ELEMENT as a block. Refuse solids and unknown types."""
    name = keyword.required("TYPE").upper()
    kind = kind_of(name)
    if kind is None:
        raise InputError(f"{keyword.where}: elements of type {name[:40]!r} are not supported")
    if kind.shape == "solid":
        raise solid_error(keyword.where, name[:40])
    if not keyword.data:
        return
    parts = [keyword.table(lines, int) for lines in batches(keyword.data)]
    plain = [part for part in parts if part is not None and part.shape[1] == 1 + kind.nodes]
    if len(plain) == len(parts):
        table = keys_of(np.vstack(plain), keyword)
    else:
        table = np.array(list(_connectivity(tables, keyword, kind)), dtype=np.int64)
        table = table.reshape(-1, 1 + kind.nodes)
    keys, nodes = table[:, 0], table[:, 1:]
    if kind.shape == "face":
        middles = nodes[:, kind.corners :]
        middles[middles & LABEL == 0] = -1
    tables.blocks.append(ElementBlock(name, kind, keyword, keys, nodes))
    tables.add_to_set(keyword, "ELSET", keys)


def _connectivity(tables: MeshTables, keyword: Keyword, kind: ElementKind) -> Iterator[list[int]]:
    """Yield a list for each element of *ELEMENT: its key, and then those of its nodes.

    An element may continue over lines, and a beam may end with a node that only orients it. Refuse
    too few nodes for its `kind`, or too many for a face.
    """
    keys: list[int] = []
    for row in keyword.rows():
        for position in (at for at, word in enumerate(row.fields) if word):
            if keys and "." in row.word(position):
                keys += tables.resolve("NSET", row, [position])[:1].tolist()
            elif (label := row.integer(position)) >= 0:
                keys.append(keyword.scope.base + label)
            else:
                raise InputError(f"{row.subject} has the negative number {label}")
        is_last = row.line == keyword.data[-1]
        if len(keys) > kind.nodes:
            if kind.shape == "face" and any(key & LABEL for key in keys[1 + kind.nodes :]):
                raise InputError(f"{row.subject} lists more than its type's {kind.nodes} nodes")
            yield keys[: 1 + kind.nodes]
            keys = []
        elif keys and (is_last or row.fields[-1]):
            raise InputError(f"{row.subject} lists fewer than its type's {kind.nodes} nodes")


def read_set(tables: MeshTables, keyword: Keyword) -> None:
    """Add the members of *NSET or *ELSET to its set: listed, generated, or an ELSET's nodes."""
    kind = keyword.name
    listing = keyword  # in the scope whose labels and names it lists
    if tables.instances and (instance := keyword.get("INSTANCE")):
        if instance.upper() not in tables.instances:
            raise InputError(f"{keyword.subject} names the unknown instance {instance[:80]!r}")
        listing = replace(keyword, scope=tables.instances[instance.upper()])
    name = keyword.required(kind)
    parts = [NO_KEYS]
    if kind == "NSET" and (cells := keyword.get("ELSET")):
        keys = tables.named("ELSET", cells, listing).tolist()
        parts += [block.nodes[row] for block, row in filter(None, map(tables.elements().get, keys))]
    if keyword.has("GENERATE"):
        check_data(keyword, 3)
        for row in keyword.filled_rows():
            first, last, step = row.integer(0), row.integer(1), row.integer(2, 1) or 1
            if not (0 <= first <= last and step > 0):
                raise InputError(f"{row.subject} needs a first number, a last and a step that rise")
            tables.source.count_members((last - first) // step + 1, row.subject)
            parts.append(listing.scope.base + np.arange(first, last + 1, step))
    else:
        parts += _listed(tables, listing)
    tables.add_to_set(keyword, kind, np.concatenate(parts))
    if keyword.has("UNSORTED"):
        tables.sets[kind][keyword.scope.qualified(name).upper()].is_sorted = False


def _listed(tables: MeshTables, keyword: Keyword) -> Iterator[NDArray]:
    """Yield the keys on each data line of a set, which may hold labels and other sets' names."""
    for row in keyword.rows():
        words = " ".join(row.fields).split()
        if all(word.isdecimal() and len(word) < 10 for word in words):
            yield keyword.scope.base + np.array(list(map(int, words)), dtype=np.int64)
        else:
            yield tables.resolve(keyword.name, row, range(len(row.fields)))
