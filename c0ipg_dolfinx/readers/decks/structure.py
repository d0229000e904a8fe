"""What a deck says, in terms that Nastran and Abaqus share. Nodes are rows of `Mesh.points`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ...model.materials.material import Layer
from ...model.mesh_checks import check_coordinates
from ...model.planar import cross, format_points
from ..formats.planes import plane_axes
from .frames import Frame

_QUARTERS = {
    3: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    4: [[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]],
}


class Index:
    """Finds the rows of labels."""

    def __init__(self, labels: NDArray) -> None:
        self._order = np.append(np.argsort(labels, kind="stable"), -1)
        self._sorted = np.append(labels[self._order[:-1]], np.iinfo(np.int64).max)

    def rows(self, labels: ArrayLike) -> NDArray:
        """-1 for a label that does not exist."""
        at = self._sorted.searchsorted(labels)
        return np.where(self._sorted[at] == labels, self._order[at], -1)

    def between(self, first: int, last: int) -> NDArray:
        start, stop = self._sorted.searchsorted([first, last + 1])
        return self._order[start:stop]

    def repeats(self) -> NDArray:
        """(k, 2) rows with the same label."""
        at = np.flatnonzero(np.diff(self._sorted[:-1]) == 0)
        return np.column_stack([self._order[at], self._order[at + 1]])


def by_value(values: NDArray) -> list[tuple[Any, NDArray]]:
    """Each distinct number, or row of numbers, with the places at which it stands."""
    if not len(values):
        return []
    table = values.reshape(len(values), -1)
    order = np.lexsort(table.T)
    cuts = np.flatnonzero(np.diff(table[order], axis=0).any(axis=1)) + 1
    return [(values[rows[0]].tolist(), rows) for rows in np.split(order, cuts)]


@dataclass
class Mesh:
    """Attributes: `faces` as in `FileContent`; `labels`, the nodes' numbers in the file."""

    points: NDArray
    labels: NDArray
    faces: list[tuple[int, NDArray]]
    frames: list[tuple[Frame, NDArray]] = field(default_factory=list)  # of nodes' components

    @cached_property
    def is_on_plate(self) -> NDArray:
        is_used = np.zeros(len(self.points) + 1, dtype=bool)  # the last takes omitted nodes
        for _, nodes in self.faces:
            is_used[nodes] = True
        return is_used[:-1]

    @cached_property
    def corners(self) -> NDArray:
        """(m, 4), in which a triangle names its first again."""
        return np.vstack([nodes[:, np.arange(4) % corners] for corners, nodes in self.faces])

    @cached_property
    def axes(self) -> NDArray:
        """Rows: the plate's own x, y and normal."""
        check_coordinates(self.points[self.is_on_plate])
        x, y = plane_axes(self.points[self.is_on_plate])
        return np.array([x, y, np.cross(x, y)])

    @cached_property
    def flat(self) -> NDArray:
        return self.points @ (self.axes[0] + 1j * self.axes[1])

    @cached_property
    def areas(self) -> NDArray:
        """Negative where a face's normal opposes the plate's."""
        a, b, c, d = self.flat[self.corners].T
        return cross(c - a, d - b) / 2

    @cached_property
    def triads(self) -> NDArray:
        """(n, 3, 3) the global direction of each node's components."""
        triads = np.tile(np.eye(3), (len(self.points), 1, 1))
        for frame, rows in self.frames:
            triads[rows] = frame.triads(self.points[rows])
        return triads

    def quartered(self) -> "Mesh | None":
        """Face f as the straight faces 4f to 4f + 3, if all faces have all their middle nodes."""
        points, faces = self.points, []
        for corners, nodes in self.faces:
            if nodes.shape[1] == corners or (nodes < 0).any():
                return None
            if nodes.shape[1] == 8:
                centres = np.repeat([-0.25, 0.5], 4) @ points[nodes]
                nodes = np.column_stack([nodes, len(points) + np.arange(len(nodes))])
                points = np.vstack([points, centres])
            faces.append((corners, nodes[:, _QUARTERS[corners]].reshape(-1, corners)))
        return Mesh(points, np.resize(self.labels, len(points)), faces, self.frames)

    def name(self, node: int) -> str:
        return f"node {self.labels[node]} at {format_points(self.points[node])}"


@dataclass(frozen=True)
class Sheet:
    """Faces of one section.

    Attributes:
        layers: With angles about each face's normal; none if the file lacks the material.
        added_mass: For each area.
        directions: Global, for all faces or for each; the angles start from its projection.
        turns: Degrees added to the angles, for all faces or for each.
        offset: Of the mid-plane from the nodes, along each face's normal.
        shear_stiffness: Transverse, as a force per length; it overrides the layers' moduli.
    """

    name: str
    where: str
    faces: NDArray
    thickness: float | None = None
    layers: tuple[Layer, ...] = ()
    added_mass: float = 0.0
    directions: NDArray | None = None
    turns: NDArray | float = 0.0
    offset: float = 0.0
    shear_stiffness: float | tuple[float, float] | None = None


@dataclass(frozen=True)
class PointMass:
    subject: str
    node: int
    mass: float
    direction: NDArray | None = None  # if it acts in one only


@dataclass(frozen=True)
class PointSpring:
    """Its one or two ends, each a node and the global direction of a movement or a rotation."""

    subject: str
    ends: tuple[tuple[int, NDArray], ...]
    stiffness: float
    is_rotation: bool = False


@dataclass(frozen=True)
class Request:
    """For a number of modes in a range of frequencies. A 0 leaves a value open."""

    count: int = 0
    low: float = 0.0
    high: float = 0.0


@dataclass
class Structure:
    """Attributes: `held`, (n, 6) the movements and rotations that are constrained."""

    held: NDArray
    sheets: list[Sheet]
    masses: list[PointMass]
    springs: list[PointSpring]
    request: Request


def not_modelled(subject: str, reason: str) -> InputError:
    return InputError(
        f"{subject} {reason}, which would change the answer and is not modelled; take it out, or "
        "solve the bare plate without --deck"
    )
