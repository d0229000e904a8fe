"""A mesh before its checks: the `FileContent` of a reader, and the `RawMesh` made from it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..model.curves import CurvedEdges
from ..model.diagnostics import Diagnostic
from ..model.features import Features
from ..model.materials.material import Material

ONLY_LINES = "the file has only lines, and no triangles or quadrilaterals"


@dataclass(frozen=True)
class DeckModel:
    """The supports, material, features and solver options that a file gives its mesh's groups."""

    supports: dict[str | int, str]  # with the key "default"
    material: Material
    features: Features = field(default_factory=Features)
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class RawMesh:
    """Flat triangles, still unchecked, as `triangulate` takes them; notices; and a deck's model."""

    points: np.ndarray
    cells: np.ndarray
    groups: dict[str, np.ndarray]
    notices: tuple[Diagnostic, ...] = ()
    curved: CurvedEdges = field(default_factory=CurvedEdges)
    cell_groups: dict[str, np.ndarray] = field(default_factory=dict)
    model: DeckModel | None = None


@dataclass
class FileContent:
    """A mesh as its file has it.

    Attributes:
        points: Two or three coordinates each.
        faces: Blocks of surface cells, as their number of corners and their nodes: the corners,
            those within each side in turn, and the rest. An omitted middle node is -1.
        has_solids: Whether there are volume cells too.
        groups: Named (k, 2) edges; a single point is an edge to itself.
        face_groups: Named faces, numbered through all blocks in turn.
        model: A deck's own model, if it was asked for.
        notices: What the user should be told about the file.
        node_sets: Named points, which stand for the boundary edges between them.
        curves: Blocks of edges on exact curves, each as `SERIES_LENGTH` points; see `CurvedEdges`.
        has_lines: Whether there are line cells, to explain a file that has no faces.
    """

    points: np.ndarray
    faces: list[tuple[int, np.ndarray]] = field(default_factory=list)
    has_solids: bool = False
    groups: dict[str, np.ndarray] = field(default_factory=dict)
    node_sets: dict[str, np.ndarray] = field(default_factory=dict)
    notices: list[Diagnostic] = field(default_factory=list)
    face_groups: dict[str, np.ndarray] = field(default_factory=dict)
    model: DeckModel | None = None
    curves: list[np.ndarray] = field(default_factory=list)
    has_lines: bool = False


def extend_set(sets: dict[str, np.ndarray], name: str, members: np.ndarray) -> None:
    """Add `members` to the set `name` of `sets`, which files may state in several parts."""
    if len(members):
        members = np.asarray(members, dtype=np.int64)
        sets[name] = np.concatenate([sets[name], members]) if name in sets else members
