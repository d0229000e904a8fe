"""The nodes, elements and sets read so far.

Each instance numbers and names its own. So a key is a scope's number with a label, and a set
goes by its scope's name with its own.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..frames import Frame
from ..source import Source
from .catalogue import Kind
from .keywords import Keyword, Row

LABEL = 2**32 - 1  # the bits of a key that hold the label
NOTHING = np.zeros(0, dtype=np.int64)


@dataclass(eq=False)
class Scope:
    """An instance; or, without a name, all outside any. Its `system` is that of *SYSTEM."""

    name: str = ""
    base: int = 0
    placement: Frame | None = None
    system: Frame | None = None

    def qualified(self, name: str) -> str:
        name = name.replace('"', "")
        return f"{self.name}.{name}" if self.name else name


Scoped = list[tuple[Keyword, Scope]]


@dataclass(frozen=True)
class Block:
    """Elements of one type, as keys. An omitted node is -1."""

    type: str
    kind: Kind
    keyword: Keyword
    keys: NDArray
    nodes: NDArray


@dataclass
class NamedSet:
    name: str
    scope: Scope
    is_sorted: bool = True
    parts: list[NDArray] = field(default_factory=list)

    def members(self) -> NDArray:
        if len(self.parts) != 1:
            self.parts = [np.concatenate([NOTHING, *self.parts])]
        return self.parts[0]


class Tables:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.nodes: dict[int, Sequence[float]] = {}
        self.blocks: list[Block] = []
        self.sets: dict[str, dict[str, NamedSet]] = {"NSET": {}, "ELSET": {}}
        self.root = Scope()
        self.instances: dict[str, Scope] = {}
        self.others: Scoped = []
        self.normals: list[tuple[Keyword, Scope, NDArray]] = []  # that *NODE gives
        self._elements: dict[int, tuple[Block, int]] = {}
        self._indexed = 0

    def node(self, key: int, subject: str) -> NDArray:
        if key not in self.nodes:
            raise InputError(f"{subject} needs node {key & LABEL}, which is not defined before it")
        return np.array(self.nodes[key])

    def elements(self) -> dict[int, tuple[Block, int]]:
        """Built on demand, as only generated elements need it."""
        for block in self.blocks[self._indexed :]:
            self._elements.update(
                (key, (block, row)) for row, key in enumerate(block.keys.tolist())
            )
        self._indexed = len(self.blocks)
        return self._elements

    def add_nodes(self, keys: NDArray, points: NDArray) -> None:
        """The last definition of a node holds."""
        self.nodes.update(zip(keys.tolist(), zip(*points.T.tolist(), strict=True), strict=True))

    def enrol(self, kind: str, name: str | None, scope: Scope, keys: NDArray) -> None:
        if name:
            name = scope.qualified(name)
            self.sets[kind].setdefault(name.upper(), NamedSet(name, scope)).parts.append(keys)

    def named(self, kind: str, name: str, scope: Scope, subject: str) -> NDArray:
        sets, full = self.sets[kind], scope.qualified(name).upper()
        # The assembly's own name may come first.
        found = sets.get(full) or sets.get(full.partition(".")[2] if full.count(".") > 1 else "")
        if found is None:
            word = "node" if kind == "NSET" else "element"
            raise InputError(f"{subject} names the {word} set {name[:80]!r}, which is not defined")
        keys = found.members()
        self.source.enlist(len(keys), subject)
        if found.is_sorted:
            return np.unique(keys)
        return keys[np.sort(np.unique(keys, return_index=True)[1])]

    def resolve(self, kind: str, row: Row, positions: Iterable[int], scope: Scope) -> NDArray:
        """Fields that hold labels, labels in an instance such as Plate-1.7, or sets' names."""
        parts: list = []
        for position in positions:
            word = row.word(position).replace('"', "")
            instance, _, label = word.upper().rpartition(".")
            owner = self.instances.get(instance) if instance else scope
            if owner and re.fullmatch(r"\+?[0-9]{1,9}", label):
                parts.append([owner.base + int(label)])
            elif word:
                parts.append(self.named(kind, word, scope, row.subject))
        return np.concatenate([NOTHING, *parts])


def keys_of(labels: NDArray, scope: Scope, subject: str) -> NDArray:
    if len(wrong := labels[(labels < 0) | (labels > LABEL // 2)]):
        raise InputError(f"{subject} gives the number {wrong[0]}, which is out of range")
    return scope.base + labels.astype(np.int64)
