"""The shapes that a problem file draws, as chains of straight and curved edges."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.curves import LOBATTO_NODES, SERIES_LENGTH
from ...model.planar import Points, format_points

RESOLUTION = 1e-6  # of the plate's size: whatever is nearer than this touches
MAX_VERTICES = 10_000
KINDS = ("outline", "hole", "slit", "line", "region")  # where two touch, the later one gives way
OUTLINE, HOLE, SLIT, LINE, REGION = range(len(KINDS))
_SMOOTH = 1e-4  # radians; a vertex that turns less has nothing to round


@dataclass(frozen=True, eq=False)
class Chain:
    """A shape, by its group's name. Edge i runs from vertex i to i + 1.

    Attributes:
        vertices: A closed chain ends with its first one. An ellipse is one edge.
        bends: For each edge, the curve minus its chord at `LOBATTO_NODES`; 0 if it is straight.
        labels: For each edge, the user's edge that it is part of, from 0.
    """

    name: str
    vertices: Points
    bends: Points
    labels: NDArray[np.int64]

    @property
    def kind(self) -> int:
        return KINDS.index(self.name.rstrip("0123456789").rpartition(" ")[2])

    def edge_name(self, label: int) -> str:
        return f"{self.name}.edge{label + 1}".removeprefix("outline.")


def ellipse(name: str, centre: complex, radii: tuple[float, float], degrees: float) -> Chain:
    turn = 2 * np.pi * LOBATTO_NODES
    offsets = np.exp(1j * np.radians(degrees)) * (
        radii[0] * np.cos(turn) + 1j * radii[1] * np.sin(turn)
    )
    start = centre + offsets[0]
    return Chain(name, np.array([start, start]), (offsets - offsets[0])[None], np.zeros(1, int))


def sweep_through(start: complex, through: complex, end: complex) -> float:
    """The angle of the circular arc through three points; positive if it turns left."""
    if start == end:
        raise InputError("its edge has no length; draw a whole circle by its centre and radius")
    half = np.angle((end - through) * np.conj(through - start))
    if abs(np.sin(half)) < RESOLUTION:
        raise InputError(
            f"{format_points(through)} is in line with the edge's ends {format_points(start, end)}"
        )
    return 2 * float(half)


def polygon(name: str, vertices: Points, sweeps: NDArray, radii: NDArray) -> Chain:
    """With the angle of each edge's arc, and the radius that rounds the vertex at its start."""
    labels = np.flatnonzero(np.diff(vertices))  # a vertex may be typed twice
    if radii.any():
        largest = np.zeros(len(labels))
        np.maximum.at(largest, labels.searchsorted(np.arange(len(radii))) % len(labels), radii)
        vertices, sweeps, labels = _rounded(vertices, sweeps, labels, largest)
    else:
        vertices, sweeps = np.r_[vertices[labels], vertices[-1]], sweeps[labels]
    bends, turns = np.zeros((len(labels), SERIES_LENGTH), complex), 1j * sweeps[sweeps != 0, None]
    bends[sweeps != 0] = np.diff(vertices)[sweeps != 0, None] * (
        np.expm1(turns * LOBATTO_NODES) / np.expm1(turns) - LOBATTO_NODES
    )
    return Chain(name, vertices, bends, labels)


def _rounded(
    vertices: Points, sweeps: NDArray, labels: NDArray, radii: NDArray
) -> tuple[Points, NDArray, NDArray]:
    """Each half of a fillet becomes part of the edge that it continues."""
    starts, chords, sweeps = vertices[labels], np.diff(vertices)[labels], sweeps[labels]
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
                raise InputError(
                    f"a fillet of {radii[i]:g} does not fit at {format_points(starts[i])}"
                )
            places[i], taken[i], turns[i] = places[i] + fillet[0], *fillet[1:]
    if vertices[0] == vertices[-1]:
        places[-1], taken[-1], turns[-1] = places[0], taken[0], turns[0]

    rest = lengths - taken[:-1, 1] - taken[1:, 0]
    slack = 2 * RESOLUTION * max(np.ptp(vertices.real), np.ptp(vertices.imag))
    for i in np.flatnonzero(rest < -slack)[:1]:
        raise InputError(
            f"the fillets are too large for edge {labels[i] + 1}, from {format_points(starts[i])}: they "
            f"take {lengths[i] - rest[i]:.6g} of its length {lengths[i]:.6g}"
        )
    is_rounded = turns != 0
    has_rest = (rest > slack) | ~(is_rounded[:-1] | is_rounded[1:])
    # An edge that is used up ends where it starts, or at its own sharp corner.
    rest_start = np.where(has_rest | ~is_rounded[:-1], places[:-1, 2], places[1:, 0])
    is_there = np.column_stack([is_rounded[:-1], has_rest, is_rounded[1:]])
    first = np.column_stack(
        [places[:-1, 1], rest_start, np.where(has_rest, places[1:, 0], rest_start)]
    )
    angles = np.column_stack([turns[:-1] / 2, curvatures * rest, turns[1:] / 2])
    return np.r_[first[is_there], places[-1, 1]], angles[is_there], labels[is_there.nonzero()[0]]


def _fillet(
    tangents: Points, curvatures: NDArray, radius: float
) -> tuple[Points, NDArray, float] | None:
    """At a vertex in the origin, between the edge that arrives and the one that leaves.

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
