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
    """A mesh of triangles in the plane, before `triangulate` checks and orients it.

    Attributes:
        points, cells: (n, 2) coordinates, and (m, 3) indices of points, from 0.
        groups: Named (k, 2) edges; a single point is an edge to itself.
        notices: What the user should be told about reading or making it.
        curved: The edges that are not straight.
        cell_groups: Named indices of cells.
        model: A deck's own model, if it was asked for.
    """

    points: np.ndarray
    cells: np.ndarray
    groups: dict[str, np.ndarray]
    notices: tuple[Diagnostic, ...] = ()
    curved: CurvedEdges = field(default_factory=CurvedEdges)
    cell_groups: dict[str, np.ndarray] = field(default_factory=dict)
    model: DeckModel | None = None


@dataclass
class FileContent:
    """A mesh as its file has it. Nodes are rows of `points`, from 0, whatever the file calls them.

    Attributes:
        points: (n, 2) or (n, 3) coordinates.
        faces: Blocks of surface cells. A block is a pair: 3 or 4 corners, and a row of nodes for
            each cell. A row has the corners, the nodes within each side in turn, and the rest.
            An omitted middle node is -1.
        has_solids: Whether there are volume cells too.
        groups: Named (k, 2) edges; a single point is an edge to itself.
        face_groups: Named indices of faces, which count from 0 through all blocks in turn.
        model: A deck's own model, if it was asked for.
        notices: What the user should be told about the file.
        node_sets: Named nodes, which stand for the boundary edges between them.
        curves: Blocks of edges on exact curves, each as `SERIES_LENGTH` nodes; see `CurvedEdges`.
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
    """Append the indices `members` to `sets[name]`, in place. No empty set is created."""
    if len(members):
        members = np.asarray(members, dtype=np.int64)
        sets[name] = np.concatenate([sets[name], members]) if name in sets else members
