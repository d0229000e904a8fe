"""What a deck says, in terms that Nastran and Abaqus share: a `DeckMesh` and a `Structure`.

A node is a row of `DeckMesh.points`. Faces are numbered through all blocks of `DeckMesh.faces`.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError
from ...model.materials.laminate import Layer
from ...model.mesh_checks import check_coordinates
from ...model.planar import cross, format_points
from ..plate_plane import plane_axes
from .frames import Frame

# For a triangle and a quadrilateral of second order: the nodes of each of its four quarters.
_QUARTERS = {
    3: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    4: [[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]],
}

REMEDY = "take it out, or solve the bare plate without --deck"  # ends a refusal

SpringEnds = tuple[tuple[int, NDArray], ...]  # each a node, and a global direction at it


class LabelIndex:
    """Finds the row at which a label stands in the array `labels`."""

    def __init__(self, labels: NDArray) -> None:
        self._order = np.append(np.argsort(labels, kind="stable"), -1)
        self._sorted = np.append(labels[self._order[:-1]], np.iinfo(np.int64).max)

    def rows(self, labels: ArrayLike) -> NDArray:
        """Return the row of each of the `labels`, or -1 for one that does not exist."""
        at = self._sorted.searchsorted(labels)
        return np.where(self._sorted[at] == labels, self._order[at], -1)

    def between(self, first: int, last: int) -> NDArray:
        """Return the rows of all labels from `first` to `last`, inclusive."""
        start, stop = self._sorted.searchsorted([first, last + 1])
        return self._order[start:stop]

    def repeats(self) -> NDArray:
        """Return the (k, 2) pairs of rows that have the same label."""
        at = np.flatnonzero(np.diff(self._sorted[:-1]) == 0)
        return np.column_stack([self._order[at], self._order[at + 1]])


@dataclass
class DeckMesh:
    """The nodes and shell elements of a deck, in three dimensions.

    Attributes:
        points: The (n, 3) global coordinates of the nodes.
        labels: Each node's number in the file.
        faces: Blocks of elements, as in `FileContent`.
        frames: Each coordinate system in which nodes have their components, with those nodes. All
            other nodes use the global one.
    """

    points: NDArray
    labels: NDArray
    faces: list[tuple[int, NDArray]]
    frames: list[tuple[Frame, NDArray]] = field(default_factory=list)

    @cached_property
    def is_on_plate(self) -> NDArray:
        """The mask of the nodes that belong to a face."""
        is_used = np.zeros(len(self.points) + 1, dtype=bool)  # the last takes omitted nodes
        for _, nodes in self.faces:
            is_used[nodes] = True
        return is_used[:-1]

    @cached_property
    def corners(self) -> NDArray:
        """The (m, 4) corner nodes of the faces; a triangle repeats its first."""
        return np.vstack([nodes[:, np.arange(4) % corners] for corners, nodes in self.faces])

    @cached_property
    def axes(self) -> NDArray:
        """The plate's own x, y and normal, as rows. Raises `InputError` if it is not flat."""
        check_coordinates(self.points[self.is_on_plate])
        x, y = plane_axes(self.points[self.is_on_plate])
        return np.array([x, y, np.cross(x, y)])

    def project(self, vectors: NDArray) -> NDArray:
        """Return global `vectors` projected on the plate, as x + iy in its own axes."""
        return vectors @ (self.axes[0] + 1j * self.axes[1])

    @cached_property
    def flat(self) -> NDArray:
        """The nodes in the plate's own axes, as x + iy."""
        return self.project(self.points)

    @cached_property
    def areas(self) -> NDArray:
        """The area of each face; negative if its normal opposes the plate's."""
        a, b, c, d = self.flat[self.corners].T
        return cross(c - a, d - b) / 2

    @cached_property
    def triads(self) -> NDArray:
        """The (n, 3, 3) global directions of each node's components. Set `frames` first."""
        triads = np.tile(np.eye(3), (len(self.points), 1, 1))
        for frame, rows in self.frames:
            triads[rows] = frame.triads(self.points[rows])
        return triads

    def quartered(self) -> "DeckMesh | None":
        """Return the mesh with each face f split into the straight faces 4f to 4f + 3.

        Middle nodes thus become corners. Return `None` unless every face has all its middle nodes.
        Nodes keep their rows; each 8-node face appends a centre node, whose label means nothing.
        """
        points, faces = self.points, []
        for corners, nodes in self.faces:
            if nodes.shape[1] == corners or (nodes < 0).any():
                return None
            if nodes.shape[1] == 8:
                centres = np.repeat([-0.25, 0.5], 4) @ points[nodes]
                nodes = np.column_stack([nodes, len(points) + np.arange(len(nodes))])
                points = np.vstack([points, centres])
            faces.append((corners, nodes[:, _QUARTERS[corners]].reshape(-1, corners)))
        return DeckMesh(points, np.resize(self.labels, len(points)), faces, self.frames)

    def name(self, node: int) -> str:
        """Return the label and the place of `node`, for a message."""
        return f"node {self.labels[node]} at {format_points(self.points[node])}"


@dataclass(frozen=True)
class ShellSection:
    """A shell section (in Nastran, a property), with the faces that have it.

    Attributes:
        name: What messages call it, such as "PSHELL 3".
        where: Its place in the file.
        faces: The numbers of its faces.
        thickness: The total thickness, if the file gives one.
        layers: Its plies, with angles about each face's normal; none if the file lacks the
            material.
        added_mass: The nonstructural mass per area.
        directions: A global vector, for all faces or for each. The plies' angles start from its
            projection on the plate.
        thetas: Degrees added to those angles, for all faces or for each, as by Nastran's THETA.
        offset: The distance from the nodes to the mid-plane, along each face's normal.
        shear_stiffness: The transverse shear stiffness, as a force per length. It overrides the
            layers' moduli.
    """

    name: str
    where: str
    faces: NDArray
    thickness: float | None = None
    layers: tuple[Layer, ...] = ()
    added_mass: float = 0.0
    directions: NDArray | None = None
    thetas: NDArray | float = 0.0
    offset: float = 0.0
    shear_stiffness: float | tuple[float, float] | None = None


@dataclass(frozen=True)
class PointMass:
    """A mass at a node. If it acts in one `direction` only, that is a global unit vector."""

    subject: str
    node: int
    mass: float
    direction: NDArray | None = None


@dataclass(frozen=True)
class PointSpring:
    """A spring between two nodes, or from one node to the ground.

    Attributes:
        subject: What messages call it.
        ends: One or two, each a node and the global direction of a translation or a rotation.
        stiffness: A force per length, or a moment per radian.
        is_rotation: Whether the ends are rotations.
    """

    subject: str
    ends: SpringEnds
    stiffness: float
    is_rotation: bool = False


@dataclass(frozen=True)
class ModeRequest:
    """A request for `count` modes from `low` to `high` Hz. A 0 means that no limit is given."""

    count: int = 0
    low: float = 0.0
    high: float = 0.0


@dataclass
class Structure:
    """A deck's own model on its `DeckMesh`.

    Attributes:
        held: The (n, 6) mask of each node's constrained translations and rotations, along
            `DeckMesh.triads`.
        sections: The shell sections; each face is in exactly one.
        masses: The point masses.
        springs: The point springs.
        request: The modes that the deck asks for.
    """

    held: NDArray
    sections: list[ShellSection]
    masses: list[PointMass]
    springs: list[PointSpring]
    request: ModeRequest


def not_modelled(subject: str, reason: str) -> InputError:
    """Return the error that refuses `subject` for a `reason`, such as "has rotary inertia"."""
    return InputError(
        f"{subject} {reason}, which would change the answer and is not modelled; {REMEDY}"
    )


def solid_error(where: str, cell_type: str) -> InputError:
    """Return the error that refuses the volume cells of `cell_type` at the place `where`."""
    return InputError(
        f"{where}: this is a solid, with cells {cell_type}; mesh the plate's mid-surface instead"
    )
