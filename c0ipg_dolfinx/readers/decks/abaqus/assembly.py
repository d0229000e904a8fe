"""Puts the instances of parts together as one mesh, with its groups."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....meshing.raw_mesh import FileContent
from ..deck_source import DeckSource
from ..frames import Frame
from ..structure import DeckMesh, LabelIndex
from . import catalogue, generation, mesh_keywords
from .keywords import Keyword, Scope
from .mesh_tables import LABEL, LABEL_BITS, NO_KEYS, ElementBlock, MeshTables
from .parameters import substitute_parameters
from .syntax import MESH_SYNTAX, check_syntax

MAX_INSTANCES = 1000
# The function that enters each keyword of the mesh in the tables.
_READERS = {
    "SYSTEM": mesh_keywords.read_system,
    "NODE": mesh_keywords.read_node,
    "ELEMENT": mesh_keywords.read_element,
    "NSET": mesh_keywords.read_set,
    "ELSET": mesh_keywords.read_set,
    "NGEN": generation.read_ngen,
    "NFILL": generation.read_nfill,
    "NCOPY": generation.read_ncopy,
    "ELGEN": generation.read_elgen,
    "ELCOPY": generation.read_elcopy,
}


def read_tables(source: DeckSource, keywords: list[Keyword]) -> MeshTables:
    """Return the nodes, elements and sets that `keywords` define, in all instances.

    Named parameters are filled in first. A part's keywords are read once for each of its instances.
    The keywords that do not make the mesh are kept in `MeshTables.others`.

    Raises:
        InputError: If a keyword of the mesh is faulty, or one that is not read changes the mesh.
    """
    substitute_parameters(keywords)
    tables = MeshTables(source)
    remaining = iter(keywords)
    parts: list[tuple[str, list[Keyword]]] = []
    has_instances = any(keyword.name == "INSTANCE" for keyword in keywords)
    placed: set[int] = set()  # the parts that have an instance already
    for keyword in remaining:
        if keyword.name in ("PART", "INSTANCE"):
            check_syntax(keyword, MESH_SYNTAX)
        if keyword.name == "PART":
            if parts and not has_instances:
                raise InputError(f"{keyword.where}: there are several parts, and no *INSTANCE")
            # A part that nothing places is read as if it were the whole file.
            body = list(_within(keyword, remaining)) if has_instances else []
            parts.append(((keyword.get("NAME") or "").upper(), body))
        elif keyword.name == "INSTANCE":
            body = _part_of(keyword, parts)
            if id(body) in placed:
                source.count_generated(sum(1 + len(each.data) for each in body), keyword.subject)
            placed.add(id(body))
            body = [*body, *_within(keyword, remaining)]
            scope = _instance(tables, keyword)
            for each in body:
                _read_keyword(tables, replace(each, scope=scope))
        else:
            _read_keyword(tables, keyword)
    return tables


def _within(opening: Keyword, keywords: Iterator[Keyword]) -> Iterator[Keyword]:
    """Take from `keywords`, and yield, those up to the *END of the part or instance `opening`."""
    for keyword in keywords:
        if keyword.name == f"END{opening.name}":
            return
        if keyword.name in ("PART", "INSTANCE"):
            break
        yield keyword
    raise InputError(f"{opening.subject} has no *END {opening.name}")


def _part_of(instance: Keyword, parts: list[tuple[str, list[Keyword]]]) -> list[Keyword]:
    """Return the keywords of the part that an *INSTANCE names, among (name, keywords) `parts`.

    Refuse an `instance` that fits no part, or several.
    """
    wanted = instance.get("PART") or ""
    bodies = [body for name, body in parts if not wanted or name == wanted.upper()]
    if len(bodies) > 1:
        raise InputError(f"{instance.subject} could mean several parts")
    if not bodies:
        raise InputError(f"{instance.subject} names the part {wanted[:80]!r}, which is not defined")
    return bodies[0]


def _instance(tables: MeshTables, keyword: Keyword) -> Scope:
    """Add the scope of an *INSTANCE to `tables`, with its placement, and return it.

    Refuse a name that is taken, and more than `MAX_INSTANCES`.
    """
    name = keyword.required("NAME")
    if name.upper() in tables.instances:
        raise InputError(f"{keyword.subject} has the name of another instance")
    if len(tables.instances) >= MAX_INSTANCES:
        raise InputError(f"{keyword.where}: there are more than {MAX_INSTANCES} instances")
    scope = tables.instances[name.upper()] = Scope(name, (len(tables.instances) + 1) << LABEL_BITS)
    if keyword.data:  # a translation, and then a rotation
        shift = keyword.row(0).reals(0, 3)
        origin, *tips = generation.rotated_by_row(np.eye(4, 3, -1) + shift, keyword.row(1))
        scope.placement = Frame(origin, (tips - origin).round(14))
    return scope


def _read_keyword(tables: MeshTables, keyword: Keyword) -> None:
    """Enter `keyword` in `tables`: as nodes, elements or a set, or else among the `others`.

    Refuse one that breaks `MESH_SYNTAX`, or changes the mesh in a way that is not read.
    """
    check_syntax(keyword, MESH_SYNTAX)
    if keyword.name in catalogue.CHANGES_MESH:
        raise InputError(
            f"{keyword.subject} changes the geometry, and is not read; export the nodes and "
            "elements that result from it"
        )
    if keyword.name == "INCLUDE":
        raise InputError(f"{keyword.subject} needs the parameter INPUT")
    if keyword.name in _READERS:
        _READERS[keyword.name](tables, keyword)
    else:
        tables.others.append(keyword)


class Assembly:
    """The mesh of all instances in `tables`, each in its place.

    Attributes:
        tables: What the file defines, by keys.
        mesh: The nodes and faces.
        nodes: Finds a node's row in `mesh` from its key.
        faces: The blocks of surface elements, in the order of the mesh's faces.
        lines: The blocks of line elements.
        points: The blocks of masses, springs and the like.
        face_keys: The key of each face.
        line_ends: The (k, 2) end nodes of the line elements.

    Raises:
        InputError: If there are no faces, a face is defined twice, or an element lacks a node.
    """

    def __init__(self, tables: MeshTables) -> None:
        self.tables = tables
        if not tables.nodes:
            raise InputError("not an Abaqus mesh: there is no *NODE")
        keys, points = np.array(list(tables.nodes)), np.array(list(tables.nodes.values()))
        self.nodes = LabelIndex(keys)
        for scope in tables.instances.values():
            if scope.placement:
                rows = self.nodes.between(scope.base, scope.base + LABEL)
                points[rows] = scope.placement.place(points[rows])
        self.faces, self.lines, self.points = (
            [block for block in tables.blocks if block.kind.shape == shape and len(block.keys)]
            for shape in ("face", "line", "point")
        )
        if not self.faces:
            raise InputError("there are no shell elements, such as S4R or S3")
        self.faces.sort(key=lambda block: block.kind.nodes)
        by_kind: dict[catalogue.ElementKind, list[NDArray]] = {}
        for block in self.faces:
            by_kind.setdefault(block.kind, []).append(self.node_rows(block))
        faces = [(kind.corners, np.vstack(rows)) for kind, rows in by_kind.items()]
        self.mesh = DeckMesh(points, keys & LABEL, faces)
        self.face_keys, line_keys = _keys(self.faces), _keys(self.lines)
        self._face_index, self._line_index = LabelIndex(self.face_keys), LabelIndex(line_keys)
        if len(repeats := self._face_index.repeats()):
            face = repeats[0, 1]
            subject = self.block_of(face).keyword.subject
            raise InputError(f"{subject} repeats element {self.face_keys[face] & LABEL}")
        ends = [self.node_rows(block)[:, [0, -1]] for block in self.lines]
        self.line_ends = np.vstack([NO_KEYS.reshape(0, 2), *ends])

    def block_of(self, face: int) -> ElementBlock:
        """Return the block of elements that holds the face with the index `face`."""
        stops = np.cumsum([len(block.keys) for block in self.faces])
        return self.faces[stops.searchsorted(face, "right")]

    def node_rows(self, block: ElementBlock) -> NDArray:
        """Return the mesh's rows for the nodes of `block`, -1 if omitted; refuse a missing one."""
        rows = self.nodes.rows(block.nodes)
        if len(undefined := np.argwhere((rows < 0) & (block.nodes >= 0))):
            cell, position = undefined[0]
            raise InputError(
                f"{block.keyword.subject} gives element {block.keys[cell] & LABEL} the node "
                f"{block.nodes[cell, position] & LABEL}, which is not defined"
            )
        return rows

    def faces_of(self, keys: NDArray) -> NDArray:
        """Return the sorted face indices of the elements `keys`; other elements are skipped."""
        return _present(self._face_index.rows(keys))

    def content(self) -> FileContent:
        """Return the mesh as a `FileContent`, with a group for each set.

        An instance's set is called "Instance.Set", and also "Set" if no other set has that name.
        """
        content = FileContent(self.mesh.points, self.mesh.faces)
        sets = [(kind, each) for kind, named in self.tables.sets.items() for each in named.values()]
        owners = {(each.short_name.upper(), each.scope) for _, each in sets}
        uses = Counter(short for short, _ in owners)
        outer = {(kind, each.name.upper()) for kind, each in sets}
        for kind, each in sets:
            short = each.short_name
            is_sole = uses[short.upper()] == 1
            # The assembly's set of nodes does not hide a part's set of cells.
            is_sole |= len(self.tables.instances) == 1 and (kind, short.upper()) not in outer
            names = [short, each.name] if is_sole else [each.name]
            keys = each.members()
            if kind == "NSET":
                found = [(content.node_sets, _present(self.nodes.rows(keys)))]
            else:
                lines = self.line_ends[_present(self._line_index.rows(keys))]
                found = [(content.groups, lines), (content.face_groups, self.faces_of(keys))]
            for groups, members in found:
                if len(members):
                    groups.update(dict.fromkeys(names, members))
        return content


def _keys(blocks: list[ElementBlock]) -> NDArray:
    """Return the keys of all elements of the `blocks`."""
    return np.concatenate([NO_KEYS, *(block.keys for block in blocks)])


def _present(rows: NDArray) -> NDArray:
    """Return the distinct `rows`, without the -1 of what was not found."""
    return np.unique(rows[rows >= 0])
