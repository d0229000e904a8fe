"""The smooth curves that the nodes of a chain lie on, with exactly matching tangents."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES, SERIES_LENGTH, Arcs
from ...model.planar import Points, as_pairs
from ..curving.polygons import within_sides
from ..curving.rounding import rounding_of
from .pieces import Division, divide
from .ring import STEEP, Ring

_FIRMNESS = {"line": 2, "circle": 1, "ellipse": 1, "spline": 0}  # the less firm gives way at a join
_SPREAD = 40  # tolerances over a piece's length: a smaller turn of its end is spread over all of it
_MIN_ON_CIRCLE = 9  # vertices of a regular polygon that stands for a circle


@dataclass(frozen=True, eq=False)
class Fit:
    """A chain of n edges.

    Attributes:
        vertices: (n + 1,), moved onto the curves.
        samples: (n, TERMS), as in `CurvedEdges`.
        kinds: Of its curves.
        doubt: How far they may be from those that were sampled.
        gentle_corners: The corners that were kept, though a curve's samples may turn as much.
    """

    vertices: Points
    samples: Points
    is_curved: NDArray[np.bool_]
    kinds: tuple[str, ...]
    doubt: float
    gentle_corners: Points


def fit_polygon(
    vertices: Points,
    corners: NDArray | tuple = (),
    rounding: float | None = None,
    fewest_on_circle: int = _MIN_ON_CIRCLE,
) -> Fit:
    """Of a chain that is closed if it ends where it starts; `corners` are indices that stay so."""
    rounding = rounding_of(as_pairs(vertices)) if rounding is None else rounding
    return fit_nodes(vertices, np.ones(len(vertices), bool), rounding, corners, fewest_on_circle)


def fit_divided_polygon(vertices: Points, rounding: float, fewest_on_circle: int) -> Fit | None:
    """Of a mesh that has divided the sides of a sampled curve: only their ends are on it."""
    kept = np.flatnonzero(~within_sides(vertices, rounding))
    if len(kept) == len(vertices):
        return None
    count, is_closed = len(vertices) - 1, vertices[0] == vertices[-1]
    if is_closed:
        kept = np.r_[kept[kept < count], kept[0] + count]
    along = np.arange(kept[0], kept[-1] + 1)
    nodes = vertices[along % count if is_closed else along]
    fit = fit_polygon(nodes[kept - kept[0]], (), rounding, fewest_on_circle)
    side = kept.searchsorted(along[:-1], "right") - 1
    start, stop = nodes[kept[side] - kept[0]], nodes[kept[side + 1] - kept[0]]
    low, high = (
        ((ends - start) / (stop - start)).real[:, None] for ends in (nodes[:-1], nodes[1:])
    )
    chords = fit.samples[side][:, [0, -1]]
    samples = Arcs.through(fit.samples).points(1 + side, chords, low + LOBATTO_NODES * (high - low))
    samples, is_curved = np.roll(samples, kept[0], axis=0), np.roll(fit.is_curved[side], kept[0])
    moved = np.r_[samples[:, 0], samples[0, 0] if is_closed else vertices[-1]]
    return replace(fit, vertices=moved, samples=samples, is_curved=is_curved)


def fit_nodes(
    nodes: Points,
    is_vertex: NDArray,
    rounding: float,
    corners: NDArray | tuple = (),
    fewest_on_circle: int = _MIN_ON_CIRCLE,
) -> Fit:
    """Of a chain whose other nodes lie within its edges."""
    ring = Ring(nodes, is_vertex, corners)
    division = divide(ring, rounding, fewest_on_circle, may_be_whole=not len(corners))
    edges = _Edges(division)
    first_draft = edges.samples.copy()
    edges.join()
    moves = abs(edges.samples - first_draft).max(axis=1)

    count, given = is_vertex.sum() - 1, nodes[is_vertex]
    samples, is_curved = edges.samples[:count], edges.firmness[:count] < _FIRMNESS["line"]
    vertices = np.r_[samples[:, 0], samples[0, 0] if ring.is_closed else given[-1]]
    curves = [piece.shape for piece in division.pieces if piece.shape.kind != "line"]
    is_whole = len(division.pieces) == 1 and not division.is_corner.any()
    is_gentle = division.is_corner & ~ring.is_corner & (abs(ring.turns) < STEEP)
    return Fit(
        vertices=np.where(abs(vertices - given) > ring.round_off, vertices, given),
        samples=samples,
        is_curved=is_curved,
        kinds=tuple(s.kind if is_whole or s.kind == "spline" else f"{s.kind} arc" for s in curves),
        doubt=max((s.misfit for s in curves), default=0) + moves[:count][is_curved].max(initial=0),
        gentle_corners=ring.nodes[is_gentle],
    )


class _Edges:
    """The edges of a ring, each with its samples and their shares of its piece."""

    def __init__(self, division: Division) -> None:
        self.ring, self.tolerance = division.ring, division.search.tolerance
        vertices, number = np.flatnonzero(self.ring.is_vertex), np.cumsum(self.ring.is_vertex) - 1
        self.given, self.is_corner = self.ring.nodes[vertices], division.is_corner[vertices]
        self.samples = np.empty((len(vertices), SERIES_LENGTH), complex)
        self.shares = np.empty(self.samples.shape)
        self.first, self.last, self.firmness = np.empty((3, len(vertices)), int)
        self.lengths = np.empty(len(vertices))
        for piece in division.pieces:
            span, shape = self.ring.span(piece.start, piece.stop), piece.shape
            is_vertex = self.ring.is_vertex[span]
            own, cuts = number[span[is_vertex][:-1]], shape.parameters[is_vertex]
            parameters = cuts[:-1, None] + LOBATTO_NODES * np.diff(cuts)[:, None]
            self.samples[own], self.shares[own] = shape.at(parameters), parameters / cuts[-1]
            self.first[own], self.last[own] = own[0], own[-1]
            self.firmness[own], self.lengths[own] = _FIRMNESS[shape.kind], piece.length

    def _agreed(self, values: Points) -> Points:
        """At each vertex, between the (n, 2) values at the ends of the edges that meet there."""
        firmness, lengths = np.roll(self.firmness, 1), np.roll(self.lengths, 1)
        share = np.where(
            firmness == self.firmness, lengths / (lengths + self.lengths), firmness > self.firmness
        )
        return values[:, 0] + share * (np.roll(values[:, 1], 1) - values[:, 0])

    def _turns(self) -> tuple[Points, Points]:
        """The velocities at the ends of the edges, and the factors that make them parallel."""
        series, order = Arcs.through(self.samples).coefficients, np.arange(SERIES_LENGTH)
        velocities = series @ (2 * order**2 * np.array([-((-1) ** order), order * 0 + 1])).T
        tangents = velocities / abs(velocities)
        agreed = self._agreed(tangents)
        agreed = np.where(self.is_corner, np.nan, agreed / np.where(self.is_corner, 1, abs(agreed)))
        factors = np.nan_to_num(np.column_stack([agreed, np.roll(agreed, -1)]) / tangents - 1)
        is_noise = abs(factors * velocities) < 4 * self.ring.round_off
        return velocities, np.where(is_noise | (self.firmness == 2)[:, None], 0, factors)

    def _bend(self, shares: NDArray, first: Points, last: Points) -> None:
        """Adds these velocities at the shares 0 and 1, where nothing moves."""
        self.samples += (
            shares * (1 - shares) * ((1 - shares) * first[:, None] - shares * last[:, None])
        )

    def join(self) -> None:
        """Closes the gaps and kinks that rounding leaves, and keeps the corners where they are."""
        ends = self.samples[:, [0, -1]]
        places = np.where(self.is_corner, self.given, self._agreed(ends))
        first, last = (
            (places - ends[:, 0])[self.first],
            (np.roll(places, -1) - ends[:, 1])[self.last],
        )
        self.samples += (1 - self.shares) * first[:, None] + self.shares * last[:, None]

        velocities, factors = self._turns()
        changes = factors * velocities / np.ptp(self.shares, axis=1, keepdims=True)
        changes *= abs(changes) < _SPREAD * self.tolerance
        self._bend(self.shares, changes[self.first, 0], changes[self.last, 1])
        velocities, factors = self._turns()
        self._bend(LOBATTO_NODES, *(factors * velocities).T)
