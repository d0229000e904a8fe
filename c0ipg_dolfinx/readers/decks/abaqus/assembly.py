"""Puts the instances of parts together as one mesh, with its groups."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....meshing.raw_mesh import FileContent
from ..frames import Frame
from ..source import Source
from ..structure import Index, Mesh
from . import catalogue, generation, listing
from .keywords import Keyword
from .syntax import MESH_FORMS, check_form
from .tables import LABEL, NOTHING, Block, Scope, Tables

MAX_INSTANCES = 1000
_READERS = {
    "SYSTEM": listing.system,
    "NODE": listing.nodes,
    "ELEMENT": listing.elements,
    "NSET": listing.named_set,
    "ELSET": listing.named_set,
    "NGEN": generation.line_of_nodes,
    "NFILL": generation.filled_nodes,
    "NCOPY": generation.copied_nodes,
    "ELGEN": generation.grid_of_elements,
    "ELCOPY": generation.copied_elements,
}


def read_tables(source: Source, keywords: list[Keyword]) -> Tables:
    tables, remaining = Tables(source), iter(keywords)
    parts: list[tuple[str, list[Keyword]]] = []
    has_instances = any(keyword.name == "INSTANCE" for keyword in keywords)
    placed: set[int] = set()
    for keyword in remaining:
        if keyword.name in ("PART", "INSTANCE"):
            check_form(keyword, MESH_FORMS)
        if keyword.name == "PART":
            if parts and not has_instances:
                raise InputError(f"{keyword.where}: there are several parts, and no *INSTANCE")
            # A part that nothing places is read as if it were the whole file.
            body = list(_within(keyword, remaining)) if has_instances else []
            parts.append(((keyword.get("NAME") or "").upper(), body))
        elif keyword.name == "INSTANCE":
            body = _part_of(keyword, parts)
            if id(body) in placed:
                source.generate(sum(1 + len(each.data) for each in body), keyword.subject)
            placed.add(id(body))
            _run(tables, [*body, *_within(keyword, remaining)], _instance(tables, keyword))
        else:
            _run(tables, [keyword], tables.root)
    return tables


def _within(opening: Keyword, keywords: Iterator[Keyword]) -> Iterator[Keyword]:
    for keyword in keywords:
        if keyword.name == f"END{opening.name}":
            return
        if keyword.name in ("PART", "INSTANCE"):
            break
        yield keyword
    raise InputError(f"{opening.subject} has no *END {opening.name}")


def _part_of(instance: Keyword, parts: list[tuple[str, list[Keyword]]]) -> list[Keyword]:
    wanted = instance.get("PART") or ""
    fitting = [body for name, body in parts if not wanted or name == wanted.upper()]
    if len(fitting) > 1:
        raise InputError(f"{instance.subject} could mean several parts")
    if not fitting:
        raise InputError(f"{instance.subject} names the part {wanted[:80]!r}, which is not defined")
    return fitting[0]


def _instance(tables: Tables, keyword: Keyword) -> Scope:
    name = keyword.required("NAME")
    if name.upper() in tables.instances:
        raise InputError(f"{keyword.subject} has the name of another instance")
    if len(tables.instances) >= MAX_INSTANCES:
        raise InputError(f"{keyword.where}: there are more than {MAX_INSTANCES} instances")
    scope = tables.instances[name.upper()] = Scope(name, (len(tables.instances) + 1) << 32)
    if keyword.data:  # a translation, and then a rotation
        shift = keyword.row(0).reals(0, 3)
        origin, *tips = generation.turned_about(np.eye(4, 3, -1) + shift, keyword.row(1))
        scope.placement = Frame(origin, (tips - origin).round(14))
    return scope


def _run(tables: Tables, keywords: list[Keyword], scope: Scope) -> None:
    for keyword in keywords:
        check_form(keyword, MESH_FORMS)
        if keyword.name in catalogue.GEOMETRY:
            raise InputError(
                f"{keyword.subject} changes the geometry, and is not read; export the nodes and "
                "elements that result from it"
            )
        if keyword.name == "INCLUDE":
            raise InputError(f"{keyword.subject} needs the parameter INPUT")
        if keyword.name in _READERS:
            _READERS[keyword.name](tables, keyword, scope)
        else:
            tables.others.append((keyword, scope))


class Assembly:
    """Attributes: `faces`, `lines` and `points` (with springs), the blocks by their shape."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        if not tables.nodes:
            raise InputError("not an Abaqus mesh: there is no *NODE")
        keys, points = np.array(list(tables.nodes)), np.array(list(tables.nodes.values()))
        self.nodes = Index(keys)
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
        by_width: dict[int, list[NDArray]] = {}
        for block in self.faces:
            by_width.setdefault(block.kind.nodes, []).append(self.node_rows(block))
        faces = [(3 if n % 3 == 0 and n < 9 else 4, np.vstack(x)) for n, x in by_width.items()]
        self.mesh = Mesh(points, keys & LABEL, faces)
        self.face_keys, line_keys = _keys(self.faces), _keys(self.lines)
        self._face_index, self._line_index = Index(self.face_keys), Index(line_keys)
        if len(repeats := self._face_index.repeats()):
            face = repeats[0, 1]
            block = self.block_of(face)
            raise InputError(
                f"{block.keyword.subject} repeats element {self.face_keys[face] & LABEL}"
            )
        ends = [self.node_rows(block)[:, [0, -1]] for block in self.lines]
        self.line_ends = np.vstack([NOTHING.reshape(0, 2), *ends])

    def block_of(self, face: int) -> Block:
        stops = np.cumsum([len(block.keys) for block in self.faces])
        return self.faces[stops.searchsorted(face, "right")]

    def node_rows(self, block: Block) -> NDArray:
        rows = self.nodes.rows(block.nodes)
        if len(undefined := np.argwhere((rows < 0) & (block.nodes >= 0))):
            cell, position = undefined[0]
            raise InputError(
                f"{block.keyword.subject} gives element {block.keys[cell] & LABEL} the node "
                f"{block.nodes[cell, position] & LABEL}, which is not defined"
            )
        return rows

    def faces_of(self, keys: NDArray) -> NDArray:
        return _present(self._face_index.rows(keys))

    def content(self) -> FileContent:
        """An instance's set also goes by its short name, if no other set has that."""
        content = FileContent(self.mesh.points, self.mesh.faces)
        sets = [(kind, each) for kind, named in self.tables.sets.items() for each in named.values()]
        shorts = [each.name.removeprefix(each.scope.qualified("")) for _, each in sets]
        owners = {
            (short.upper(), each.scope) for short, (_, each) in zip(shorts, sets, strict=True)
        }
        uses = Counter(short for short, _ in owners)
        outer = {(kind, each.name.upper()) for kind, each in sets}
        for short, (kind, each) in zip(shorts, sets, strict=True):
            is_sole = uses[short.upper()] == 1
            # The assembly's set of nodes does not hide a part's set of cells.
            is_sole |= len(self.tables.instances) == 1 and (kind, short.upper()) not in outer
            keys = each.members()
            if kind == "NSET":
                found = [(content.node_sets, _present(self.nodes.rows(keys)))]
            else:
                lines = self.line_ends[_present(self._line_index.rows(keys))]
                found = [(content.groups, lines), (content.face_groups, self.faces_of(keys))]
            for groups, members in found:
                if len(members):
                    groups.update(dict.fromkeys([short] * is_sole + [each.name], members))
        return content


def _keys(blocks: list[Block]) -> NDArray:
    return np.concatenate([NOTHING, *(block.keys for block in blocks)])


def _present(rows: NDArray) -> NDArray:
    return np.unique(rows[rows >= 0])
