"""The nodes, elements and sets that have been read so far.

Each instance has labels and names of its own: it is a *scope*. So a node or an element is known by
a *key*, which holds its scope's number and its label, and a set by "Instance.Set".
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ..deck_source import DeckSource
from .catalogue import ElementKind
from .keywords import DataRow, Keyword, Line, Scope

LABEL_BITS = 32  # a key has its label in the low bits, and the number of its scope above them
LABEL = 2**LABEL_BITS - 1  # `key & LABEL` is the label
NO_KEYS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class ElementBlock:
    """The elements of one type that one keyword defines.

    Attributes:
        type: Abaqus's name for it, such as "S4R".
        kind: Its shape and number of nodes.
        keyword: The keyword that defines the elements.
        keys: The key of each element.
        nodes: The keys of each element's nodes; -1 for an omitted one.
    """

    type: str
    kind: ElementKind
    keyword: Keyword
    keys: NDArray
    nodes: NDArray


@dataclass
class NamedSet:
    """A set of nodes or of elements.

    Attributes:
        name: Its full name, as the file spells it.
        scope: Where it is defined.
        is_sorted: False if it has the parameter UNSORTED, and so keeps the order of the file.
        parts: The keys that each keyword adds to it.
    """

    name: str
    scope: Scope
    is_sorted: bool = True
    parts: list[NDArray] = field(default_factory=list)

    @property
    def short_name(self) -> str:
        """The name without that of the instance."""
        return self.name.removeprefix(self.scope.qualified(""))

    def members(self) -> NDArray:
        """Return the keys of all members, in the order of the file, with any repeats."""
        if len(self.parts) != 1:
            self.parts = [np.concatenate([NO_KEYS, *self.parts])]
        return self.parts[0]


class MeshTables:
    """All that the keywords of the mesh have defined so far.

    Attributes:
        source: The deck's lines, and its counts of what is generated.
        nodes: The coordinates of each node within its part, by key.
        blocks: The elements.
        sets: For each kind of set, "NSET" or "ELSET", the sets by their full names in capitals.
        instances: The scopes of the instances, by their names in capitals.
        others: The keywords that do not make the mesh.
        normals: The normals that *NODE gives, with that keyword.
    """

    def __init__(self, source: DeckSource) -> None:
        self.source = source
        self.nodes: dict[int, Sequence[float]] = {}
        self.blocks: list[ElementBlock] = []
        self.sets: dict[str, dict[str, NamedSet]] = {"NSET": {}, "ELSET": {}}
        self.instances: dict[str, Scope] = {}
        self.others: list[Keyword] = []
        self.normals: list[tuple[Keyword, NDArray]] = []
        self._elements: dict[int, tuple[ElementBlock, int]] = {}
        self._indexed = 0

    def node(self, key: int, subject: str) -> NDArray:
        """Return the coordinates of the node `key`. Refuse `subject` if it is not yet defined."""
        if key not in self.nodes:
            raise InputError(f"{subject} needs node {key & LABEL}, which is not defined before it")
        return np.array(self.nodes[key])

    def elements(self) -> dict[int, tuple[ElementBlock, int]]:
        """Return the block and the row of each element by its key.

        This is built on demand, as few keywords need it.
        """
        for block in self.blocks[self._indexed :]:
            self._elements |= {key: (block, row) for row, key in enumerate(block.keys.tolist())}
        self._indexed = len(self.blocks)
        return self._elements

    def add_nodes(self, keys: NDArray, points: NDArray) -> None:
        """Define the nodes `keys` at `points`. The last definition of a node holds."""
        self.nodes.update(zip(keys.tolist(), zip(*points.T.tolist(), strict=True), strict=True))

    def add_to_set(self, keyword: Keyword, kind: str, keys: NDArray, parameter: str = "") -> None:
        """Add `keys` to the set of this `kind` that a `parameter` of `keyword` names, if any.

        By default the parameter is called as the kind is: NSET or ELSET.
        """
        if name := keyword.get(parameter or kind):
            scope = keyword.scope
            name = scope.qualified(name)
            self.sets[kind].setdefault(name.upper(), NamedSet(name, scope)).parts.append(keys)

    def named(self, kind: str, name: str, line: Line) -> NDArray:
        """Return the distinct keys in the set of this `kind` and `name`, in the scope of `line`.

        They are sorted unless the set is UNSORTED, and count against the limit on members of sets.

        Raises:
            InputError: If there is no such set.
        """
        sets = self.sets[kind]
        full = line.scope.qualified(name).upper()
        # The assembly's own name may come first.
        found = sets.get(full) or sets.get(full.partition(".")[2] if full.count(".") > 1 else "")
        if found is None:
            wanted = f"{'node' if kind == 'NSET' else 'element'} set {name[:80]!r}"
            raise InputError(f"{line.subject} names the {wanted}, which is not defined")
        keys = found.members()
        self.source.count_members(len(keys), line.subject)
        if found.is_sorted:
            return np.unique(keys)
        return keys[np.sort(np.unique(keys, return_index=True)[1])]

    def set_of(self, keyword: Keyword, kind: str, parameter: str = "") -> NDArray:
        """Return the keys in the set of this `kind` that a `parameter` of `keyword` names.

        The parameter is required. By default it is called as the kind is: NSET or ELSET.
        """
        return self.named(kind, keyword.required(parameter or kind), keyword)

    def resolve(self, kind: str, row: DataRow, positions: Iterable[int]) -> NDArray:
        """Return the keys that the fields of `row` at `positions` stand for.

        A field holds a label, a label in an instance such as Plate-1.7, or the name of a set of
        this `kind`. A set that is not defined is refused, but a label is not checked.
        """
        parts: list = []
        for position in positions:
            word = row.word(position).replace('"', "")
            instance, _, label = word.upper().rpartition(".")
            owner = self.instances.get(instance) if instance else row.scope
            if owner and re.fullmatch(r"\+?[0-9]{1,9}", label):
                parts.append([owner.base + int(label)])
            elif word:
                parts.append(self.named(kind, word, row))
        return np.concatenate([NO_KEYS, *parts])


def keys_of(labels: NDArray, line: Line) -> NDArray:
    """Return the keys of `labels` in the scope of `line`; refuse a label that is out of range."""
    if len(wrong := labels[(labels < 0) | (labels > LABEL // 2)]):
        raise InputError(f"{line.subject} gives the number {wrong[0]}, which is out of range")
    return line.scope.base + labels.astype(np.int64)
