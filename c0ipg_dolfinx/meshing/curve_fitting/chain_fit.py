"""The smooth curves that the nodes of a chain lie on, with exactly matching tangents."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...model.curves import LOBATTO_NODES, SERIES_LENGTH, Arcs
from ...model.planar import Points, as_pairs
from ..precision import rounding_of
from .sampled_chain import STEEP_TURN, SampledChain
from .sampled_polygons import within_sides
from .segmentation import Segmentation, segment_chain

_PRIORITY = {"line": 2, "circle": 1, "ellipse": 1, "spline": 0}  # the lower gives way at a join
_SPREAD = 40  # tolerances over a piece's length: a smaller turn of its end is spread over all of it
_MIN_ON_CIRCLE = 9  # vertices of a regular polygon that stands for a circle


@dataclass(frozen=True, eq=False)
class ChainFit:
    """The curves that were fitted to a chain of n edges.

    Attributes:
        vertices: The n + 1 vertices, moved onto the curves.
        samples: Each edge's curve at `LOBATTO_NODES`, as (n, SERIES_LENGTH) points.
        is_curved: The mask of the edges that are not straight.
        kinds: A word for each curve: "circle", "circle arc", "ellipse", "ellipse arc" or "spline".
        deviation: How far the curves may be from those that were sampled.
        gentle_corners: The points taken for corners, though they turn by less than `STEEP_TURN`.
    """

    vertices: Points
    samples: Points
    is_curved: NDArray[np.bool_]
    kinds: tuple[str, ...]
    deviation: float
    gentle_corners: Points


def fit_polygon(
    vertices: Points,
    corners: NDArray | tuple = (),
    rounding: float | None = None,
    min_on_circle: int = _MIN_ON_CIRCLE,
) -> ChainFit:
    """Fit curves to a chain of straight edges, whose `vertices` all lie on those curves.

    The other arguments are those of `fit_nodes`; by default the digits tell the `rounding`.
    """
    rounding = rounding_of(as_pairs(vertices)) if rounding is None else rounding
    return fit_nodes(vertices, np.ones(len(vertices), bool), rounding, corners, min_on_circle)


def fit_divided_polygon(vertices: Points, rounding: float, min_on_circle: int) -> ChainFit | None:
    """Fit curves to the ends of a polygon's sides, which a mesher has divided into edges.

    The other `vertices` are moved onto the curves. The arguments are those of `fit_polygon`.

    Returns:
        The fit, or `None` if no side of a sampled curve is divided.
    """
    kept = np.flatnonzero(~within_sides(vertices, rounding))
    if len(kept) == len(vertices):
        return None
    nodes, first, is_closed = vertices, kept[0], vertices[0] == vertices[-1]
    if is_closed:  # start at the end of a side
        nodes = np.r_[vertices[first:-1], vertices[: first + 1]]
        kept = np.union1d(kept - first, len(nodes) - 1)
    fit = fit_polygon(nodes[kept], (), rounding, min_on_circle)

    # Each edge gets the part of its side's curve that lies over it.
    side = kept.searchsorted(np.arange(len(nodes) - 1), "right") - 1
    start, stop = nodes[kept[side]], nodes[kept[side + 1]]
    low, high = ((np.array([nodes[:-1], nodes[1:]]) - start) / (stop - start)).real[..., None]
    chords = fit.samples[side][:, [0, -1]]
    samples = Arcs.through(fit.samples).points(1 + side, chords, low + LOBATTO_NODES * (high - low))
    samples, is_curved = np.roll(samples, first, axis=0), np.roll(fit.is_curved[side], first)
    moved = np.r_[samples[:, 0], samples[0, 0] if is_closed else vertices[-1]]
    return replace(fit, vertices=moved, samples=samples, is_curved=is_curved)


def fit_nodes(
    nodes: Points,
    is_vertex: NDArray,
    rounding: float,
    corners: NDArray | tuple = (),
    min_on_circle: int = _MIN_ON_CIRCLE,
) -> ChainFit:
    """Fit curves to a chain whose edges may have mid-nodes.

    Args:
        nodes: In order along the chain, which is closed if it ends where it starts.
        is_vertex: The mask of the nodes that end an edge.
        rounding: The step between the coordinates that could be stored; 0 for full precision.
        corners: The indices of nodes that must stay corners.
        min_on_circle: The fewest vertices of a regular polygon that stands for a circle.
    """
    chain = SampledChain(nodes, is_vertex, corners)
    found = segment_chain(chain, rounding, min_on_circle, may_be_loop=not len(corners))
    edges = _EdgeSamples(found)
    unjoined = edges.samples.copy()
    edges.join()
    moves = abs(edges.samples - unjoined).max(axis=1)

    count, given = is_vertex.sum() - 1, nodes[is_vertex]
    samples, is_curved = edges.samples[:count], edges.priorities[:count] < _PRIORITY["line"]
    vertices = np.r_[samples[:, 0], samples[0, 0] if chain.is_closed else given[-1]]
    curves = [piece.curve for piece in found.pieces if piece.curve.kind != "line"]
    is_whole = len(found.pieces) == 1 and not found.is_corner.any()
    kinds = tuple(c.kind if is_whole or c.kind == "spline" else f"{c.kind} arc" for c in curves)
    deviation = max((c.misfit for c in curves), default=0) + moves[:count][is_curved].max(initial=0)
    is_gentle = found.is_corner & ~chain.is_corner & (abs(chain.turns) < STEEP_TURN)
    vertices = np.where(abs(vertices - given) > chain.round_off, vertices, given)
    return ChainFit(vertices, samples, is_curved, kinds, deviation, chain.nodes[is_gentle])


class _EdgeSamples:
    """The points of each edge's curve, which `join` moves so that the pieces meet smoothly.

    Attributes:
        given, is_corner: The vertex at which each edge starts, and whether it is a corner.
        samples: Each edge's points, at `LOBATTO_NODES`.
        parameters: Their curve parameters, from 0 to 1 over the edge's whole piece.
        first, last: The first and the last edge of each edge's piece.
        priorities, lengths: Those of each edge's piece.
    """

    def __init__(self, found: Segmentation) -> None:
        chain = found.chain
        self.round_off, self.tolerance = chain.round_off, found.search.tolerance
        self.given, self.is_corner = chain.nodes[chain.is_vertex], found.is_corner[chain.is_vertex]
        count, edge_of = len(self.given), np.cumsum(chain.is_vertex) - 1
        self.samples = np.empty((count, SERIES_LENGTH), complex)
        self.parameters = np.empty(self.samples.shape)
        self.first, self.last, self.priorities = np.empty((3, count), int)
        self.lengths = np.empty(count)
        for piece in found.pieces:
            span, curve = chain.span(piece.start, piece.stop), piece.curve
            is_vertex = chain.is_vertex[span]
            own, cuts = edge_of[span[is_vertex][:-1]], curve.parameters[is_vertex]
            parameters = cuts[:-1, None] + LOBATTO_NODES * np.diff(cuts)[:, None]
            self.samples[own], self.parameters[own] = curve.at(parameters), parameters / cuts[-1]
            self.first[own], self.last[own] = own[0], own[-1]
            self.priorities[own], self.lengths[own] = _PRIORITY[curve.kind], curve.length

    def join(self) -> None:
        """Move `samples` so that the pieces meet, with one tangent except at the corners.

        This closes the gaps and kinks that rounding leaves. Each corner returns to its given
        vertex.
        """
        ends = self.samples[:, [0, -1]]
        places = np.where(self.is_corner, self.given, self._blend(ends))
        first = (places - ends[:, 0])[self.first, None]
        last = (np.roll(places, -1) - ends[:, 1])[self.last, None]
        self.samples += (1 - self.parameters) * first + self.parameters * last

        # A small kink is spread over the whole piece, and what is left over the edge alone.
        changes = self._velocity_changes() / np.ptp(self.parameters, axis=1, keepdims=True)
        changes *= abs(changes) < _SPREAD * self.tolerance
        self._add_cubic(self.parameters, changes[self.first, 0], changes[self.last, 1])
        self._add_cubic(LOBATTO_NODES, *self._velocity_changes().T)

    def _blend(self, at_ends: Points) -> Points:
        """Return one value for each vertex, from the (n, 2) values `at_ends` of the edges there.

        The edge of the higher priority decides; equal ones are weighted by their pieces' lengths.
        """
        before, lengths = np.roll(self.priorities, 1), np.roll(self.lengths, 1)
        by_length = lengths / (lengths + self.lengths)
        weights = np.where(before == self.priorities, by_length, before > self.priorities)
        return at_ends[:, 0] + weights * (np.roll(at_ends[:, 1], 1) - at_ends[:, 0])

    def _velocity_changes(self) -> Points:
        """Return the (n, 2) changes of the edges' end velocities that make their tangents match.

        They are 0 at corners, on lines, and where the mismatch is mere round-off.
        """
        series, order = Arcs.through(self.samples).coefficients, np.arange(SERIES_LENGTH)
        # Chebyshev's polynomial of order n has the slopes −(−1)ⁿ n² and n² at its ends.
        velocities = series @ (2 * order**2 * np.array([-((-1) ** order), np.ones_like(order)])).T
        tangents = velocities / abs(velocities)
        common = self._blend(tangents)
        common = np.where(self.is_corner, np.nan, common / np.where(self.is_corner, 1, abs(common)))
        factors = np.nan_to_num(np.column_stack([common, np.roll(common, -1)]) / tangents - 1)
        is_line = self.priorities[:, None] == _PRIORITY["line"]
        changes = factors * velocities
        return np.where(is_line | (abs(changes) < 4 * self.round_off), 0, changes)

    def _add_cubic(self, t: NDArray, first: Points, last: Points) -> None:
        """Add to `samples` the cubic that is 0 at `t` = 0 and 1, with slopes `first` and `last`."""
        self.samples += t * (1 - t) * ((1 - t) * first[:, None] - t * last[:, None])
