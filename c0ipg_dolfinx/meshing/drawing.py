"""A drawing of a plate: chains of straight and curved edges, and named single points."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.curves import LOBATTO_NODES, SERIES_LENGTH, Curves
from ..model.diagnostics import Diagnostic
from ..model.planar import Points, format_points

RESOLUTION = 1e-6  # of the plate's size: whatever is nearer than this touches
MAX_VERTICES = 10_000
_SMOOTH = 1e-4  # radians; a vertex that turns less has nothing to round


class ChainKind(IntEnum):
    """What a chain does to the plate. Where two touch, the later kind gives way."""

    OUTLINE, HOLE, SLIT, LINE, REGION = range(5)


OUTLINE, HOLE, SLIT, LINE, REGION = ChainKind


@dataclass(frozen=True, eq=False)
class Chain:
    """One drawn shape. Edge i runs from vertex i to i + 1.

    Attributes:
        name: That of its group, such as "hole2".
        vertices: As x + iy. A closed chain ends with its first one. An ellipse is one edge.
        offsets: The `chord_offsets` of each edge; zeros if it is straight.
        edge_numbers: For each edge, the edge as typed that it is part of, from 0. These differ
            where a fillet adds edges, or a vertex is typed twice.
        kind: What it does to the plate. Only a `SLIT` or a `LINE` may be open.
    """

    name: str
    vertices: Points
    offsets: Points
    edge_numbers: NDArray[np.int64]
    kind: ChainKind

    @property
    def edges(self) -> Curves:
        """Its edges in turn."""
        return Curves(np.column_stack([self.vertices[:-1], self.vertices[1:]]), self.offsets)

    def edge_name(self, number: int) -> str:
        """Return the group of the user's edge `number`, such as "edge1" or "hole2.edge1" for 0."""
        return f"{self.name}.edge{number + 1}".removeprefix("outline.")


@dataclass(frozen=True)
class Drawing:
    """A whole plate, whose first chain is the outline; or what is drawn on a mesh.

    Attributes:
        chains: The shapes.
        points: Groups of single points, by name.
        notices: What the user should be told about it.
    """

    chains: list[Chain]
    points: dict[str, Points]
    notices: tuple[Diagnostic, ...] = ()


def ellipse_chain(
    name: str, kind: ChainKind, centre: complex, radii: tuple[float, float], degrees: float
) -> Chain:
    """Return an ellipse as a chain of one closed edge, which runs counter-clockwise.

    Its semi-axes `radii` lie along x and y, before it is turned about `centre` by `degrees`.
    """
    turn = 2 * np.pi * LOBATTO_NODES
    arms = np.exp(1j * np.radians(degrees)) * (
        radii[0] * np.cos(turn) + 1j * radii[1] * np.sin(turn)
    )
    return Chain(name, np.full(2, centre + arms[0]), (arms - arms[0])[None], np.zeros(1, int), kind)


def sweep_through(start: complex, through: complex, end: complex) -> float:
    """Return the angle, in radians, that the arc through three points sweeps; positive leftwards.

    Raises an `InputError` if there is no such arc.
    """
    if start == end:
        raise InputError("its edge has no length; draw a whole circle by its centre and radius")
    half = np.angle((end - through) * np.conj(through - start))
    if abs(np.sin(half)) < RESOLUTION:
        raise InputError(
            f"{format_points(through)} is in line with the edge's ends {format_points(start, end)}"
        )
    return 2 * float(half)


def polygon_chain(
    name: str, kind: ChainKind, vertices: Points, sweeps: NDArray, radii: NDArray
) -> Chain:
    """Return the chain through `vertices`, with circular arcs as edges and fillets at corners.

    For each edge, `sweeps` has the angle of its arc in radians (0 if it is straight), and `radii`
    the radius of the fillet at its start, or 0. A closed polygon repeats its first vertex. Edges of
    no length are dropped. Raises an `InputError` if a fillet does not fit.
    """
    numbers = np.flatnonzero(np.diff(vertices))  # a vertex may be typed twice
    if radii.any():
        largest = np.zeros(len(numbers))
        np.maximum.at(largest, numbers.searchsorted(np.arange(len(radii))) % len(numbers), radii)
        vertices, sweeps, numbers = _rounded(vertices, sweeps, numbers, largest)
    else:
        vertices, sweeps = np.r_[vertices[numbers], vertices[-1]], sweeps[numbers]
    offsets = np.zeros((len(numbers), SERIES_LENGTH), complex)
    turns = 1j * sweeps[sweeps != 0, None]
    offsets[sweeps != 0] = np.diff(vertices)[sweeps != 0, None] * (
        np.expm1(turns * LOBATTO_NODES) / np.expm1(turns) - LOBATTO_NODES
    )
    return Chain(name, vertices, offsets, numbers, kind)


def _rounded(
    vertices: Points, sweeps: NDArray, numbers: NDArray, radii: NDArray
) -> tuple[Points, NDArray, NDArray]:
    """Return the vertices, sweeps and edge numbers of a polygon with its fillets put in.

    `numbers` are the typed edges that have a length, and `radii` the fillet at the start of each of
    those. Each half of a fillet becomes an edge, with the number of the edge that it continues.
    Raises an `InputError` if a fillet does not fit.
    """
    starts, chords, sweeps = vertices[numbers], np.diff(vertices)[numbers], sweeps[numbers]
    lengths = abs(chords) / np.sinc(sweeps / (2 * np.pi))
    curvatures, half_turns = sweeps / lengths, np.exp(0.5j * sweeps)
    leaving, arriving = chords / abs(chords) / half_turns, chords / abs(chords) * half_turns
    # For each vertex: the fillet's start, middle and end; the lengths that it takes; its angle.
    places = np.r_[starts, vertices[-1]][:, None].repeat(3, axis=1)
    taken, turns = np.zeros((len(places), 2)), np.zeros(len(places))
    for i in np.flatnonzero(radii):
        tangents = np.array([arriving[i - 1], leaving[i]])
        if abs(np.angle(tangents[1] / tangents[0])) > _SMOOTH:
            fillet = _fillet(tangents, curvatures[[i - 1, i]], radii[i])
            if fillet is None:
                where = format_points(starts[i])
                raise InputError(f"a fillet of {radii[i]:g} does not fit at {where}")
            places[i], taken[i], turns[i] = places[i] + fillet[0], *fillet[1:]
    if vertices[0] == vertices[-1]:
        places[-1], taken[-1], turns[-1] = places[0], taken[0], turns[0]

    rest = lengths - taken[:-1, 1] - taken[1:, 0]
    margin = 2 * RESOLUTION * max(np.ptp(vertices.real), np.ptp(vertices.imag))
    if (rest < -margin).any():
        i = (rest < -margin).argmax()
        raise InputError(
            f"the fillets are too large for edge {numbers[i] + 1}, from {format_points(starts[i])}:"
            f" they take {lengths[i] - rest[i]:.6g} of its length {lengths[i]:.6g}"
        )
    is_rounded = turns != 0
    has_rest = (rest > margin) | ~(is_rounded[:-1] | is_rounded[1:])
    # An edge that is used up ends where it starts, or at its own sharp corner.
    rest_start = np.where(has_rest | ~is_rounded[:-1], places[:-1, 2], places[1:, 0])
    is_there = np.column_stack([is_rounded[:-1], has_rest, is_rounded[1:]])
    rest_end = np.where(has_rest, places[1:, 0], rest_start)
    first = np.column_stack([places[:-1, 1], rest_start, rest_end])
    angles = np.column_stack([turns[:-1] / 2, curvatures * rest, turns[1:] / 2])
    return np.r_[first[is_there], places[-1, 1]], angles[is_there], numbers[is_there.nonzero()[0]]


def _fillet(
    tangents: Points, curvatures: NDArray, radius: float
) -> tuple[Points, NDArray, float] | None:
    """Return the fillet at a vertex in the origin, or `None` if none of this `radius` fits.

    `tangents` and `curvatures` are those of the edge that arrives and the one that leaves. The
    result is the fillet's start, middle and end; the length that it takes of each edge; its angle.
    The centre c lies at the signed distance d from both: n·c = d − κd²/2 + κq, with q = |c|²/2.
    """
    corner, normals = np.angle(tangents[1] / tangents[0]), 1j * tangents
    distance = radius * np.sign(corner)
    if np.pi - abs(corner) < _SMOOTH or (curvatures * distance >= 1).any():
        return None
    sides = np.column_stack([distance - curvatures * distance**2 / 2, curvatures])
    fixed, per_q = [1, 1j] @ np.linalg.solve(np.column_stack([normals.real, normals.imag]), sides)
    linear = 1 - (fixed * per_q.conjugate()).real
    if linear < abs(fixed * per_q):
        return None
    centre = fixed + per_q * abs(fixed) ** 2 / (
        linear + np.sqrt(linear**2 - abs(fixed * per_q) ** 2)
    )
    inwards = (normals - curvatures * centre) / (1 - curvatures * distance)
    start, end = centre - distance * inwards
    swept = np.angle(inwards / normals)
    taken = abs(np.array([start, end])) / np.sinc(swept / (2 * np.pi))
    turn = corner - swept[0] + swept[1]
    middle = centre + (start - centre) * np.exp(0.5j * turn)
    return np.array([start, middle, end]), taken, turn
