"""Finds the pieces of a chain whose nodes lie on one line, circle or ellipse."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...model.planar import Points
from .conics import FittedCurve, fit_circle, fit_ellipse, fit_line
from .sampled_chain import STEEP_TURN, SampledChain

Fitter = Callable[[Points], FittedCurve | None]
# The fewest nodes whose fit is no accident: 2 always lie on a line, and symmetry alone may put
# 4 on a circle, or 6 on an ellipse.
_MIN_NODES: dict[Fitter, int] = {fit_line: 3, fit_circle: 5, fit_ellipse: 7}
# Any curve is nearly straight, or round, over a short piece. Extended by the fraction `_LONGER`,
# such a piece misses its nodes by 3 tolerances at most. A true line or arc, extended past its end,
# misses them by far more than `_BREAK` tolerances.
_LONGER, _BREAK = 0.3, 6
# The norm of the misses' differences over that of the misses: 1.4 for rounding, which is random,
# and less for a wrong curve, whose misses vary smoothly.
_MIN_ROUGHNESS = 0.9
_TILT = 10  # a tangent is known to this many tolerances over the piece's length


@dataclass(frozen=True)
class FittedPiece:
    """The `curve` through a chain's nodes from the vertex `start` to the later one `stop`.

    Both are indices of nodes, and may count past the chain's end; `SampledChain.span` wraps them.
    """

    start: int
    stop: int
    curve: FittedCurve


def kink_angle(before: FittedPiece, after: FittedPiece) -> float:
    """Return the angle between the tangents at the end of `before` and the start of `after`."""
    return abs(np.angle(after.curve.tangents[0] / before.curve.tangents[1]))


@dataclass(frozen=True)
class PieceSearch:
    """The search for pieces of one chain, at one tolerance.

    Attributes:
        tolerance: How far a node may lie from its curve.
        is_guessed: Whether that is more than the rounding that the coordinates' digits show.
    """

    chain: SampledChain
    tolerance: float
    is_guessed: bool = False

    def fit(self, fitter: Fitter, start: int, stop: int, slack: float = 1) -> FittedPiece | None:
        """Fit the nodes from `start` to `stop`; `None` if one is over `slack` tolerances off."""
        curve = fitter(self.chain.nodes[self.chain.span(start, stop)])
        if curve and curve.misfit <= slack * self.tolerance:
            return FittedPiece(start, stop, curve)
        return None

    def _is_credible(self, curve: FittedCurve) -> bool:
        """Return `False` if the tolerance is guessed and the misses are too smooth for rounding."""
        if not self.is_guessed or curve.misfit < self.tolerance / 100:
            return True
        steps = np.diff(curve.misses)
        return bool(np.linalg.norm(steps) > _MIN_ROUGHNESS * np.linalg.norm(curve.misses))

    def are_tangent(self, before: FittedPiece, after: FittedPiece) -> bool:
        """Return whether `after` goes on from `before` with no kink that the tolerance can show."""
        allowed = _TILT * self.tolerance * (1 / before.curve.length + 1 / after.curve.length)
        return kink_angle(before, after) <= allowed

    def one_piece(self, start: int, stop: int, more_nodes: int = 0) -> FittedPiece | None:
        """Return the first of a line, a circle and an ellipse that fits `start` to `stop`, if any.

        Each needs enough nodes to rule out chance, and `more_nodes` besides.
        """
        turns = abs(self.chain.turns[self.chain.span(start + 1, stop - 1)])
        if stop - start < 2 or (np.median(turns) > STEEP_TURN and not self.chain.has_mid_nodes):
            return None
        for fitter, min_nodes in _MIN_NODES.items():
            piece = stop - start >= min_nodes + more_nodes - 1 and self.fit(fitter, start, stop)
            if piece and self._is_credible(piece.curve):
                return piece
        return None

    def whole_loop(self, min_on_circle: int) -> FittedPiece | None:
        """Return the circle or the ellipse on which all of a closed chain lies, if there is one.

        A regular polygon with steep turns counts as a circle from `min_on_circle` vertices.
        """
        chain, count = self.chain, len(self.chain)
        if not chain.is_closed or chain.is_side.any():
            return None
        is_regular = count >= min_on_circle and np.ptp(chain.turns) < 0.1 * abs(chain.turns[0])
        if is_regular or (chain.has_mid_nodes and count > _MIN_NODES[fit_circle]):
            circle = self.fit(fit_circle, 0, count)
            if circle and self._is_credible(circle.curve):
                return circle
        # Eight nodes with two axes of symmetry always lie on an ellipse.
        return self.one_piece(0, count, more_nodes=3) if count > 8 else None

    def lines_and_arcs(self) -> list[FittedPiece]:
        """Return the longest straight and circular pieces, in order; they share no step."""
        chain, count = self.chain, len(self.chain)
        is_stop = chain.is_corner | chain.is_side | np.roll(chain.is_side, 1)
        is_stop |= (abs(chain.turns) > STEEP_TURN) & (not chain.has_mid_nodes)
        if stops := np.flatnonzero(is_stop).tolist():
            stretches = pairwise([*stops, stops[0] + count])
            return [piece for ends in stretches for piece in self._trim(list(self._scan(*ends)))]
        # A smooth loop is scanned twice round, so that each piece is seen whole.
        pieces = [p for p in self._scan(0, 2 * count) if count <= p.start + p.stop < 3 * count]
        if len(pieces) < 2:
            return [piece for piece in pieces if piece.stop - piece.start <= count]
        again = replace(pieces[0], start=pieces[0].start + count, stop=pieces[0].stop + count)
        *pieces, again = self._trim([*pieces, again])
        first = self._refit(pieces[0], again.start - count, pieces[0].stop)
        return [first, *pieces[1:]] if first else pieces[1:]

    def _scan(self, low: int, high: int) -> Iterator[FittedPiece]:
        """Yield the lines and arcs between the nodes `low` and `high`, in turn; they may overlap.

        Each is grown from a seed: a vertex from which the next few nodes are straight or round.
        """
        if high - low < 2:
            return
        chain, covered = self.chain, low
        nodes, margin = chain.span(low, high), 2 * self.tolerance
        is_straight = (abs(chain.curvatures) <= margin * chain.sensitivities)[nodes[1:]]
        is_round = chain.off_circle[nodes[1:]] <= margin
        seeds = {fit_line: is_straight, fit_circle: is_round & np.roll(is_round, -1)}
        tried = dict.fromkeys(seeds, low)
        may_start = (seeds[fit_line] | seeds[fit_circle]) & chain.is_vertex[nodes[:-1]]
        for start in (low + np.flatnonzero(may_start)).tolist():
            for fitter, is_seed in seeds.items():
                is_new = start >= max(covered, tried[fitter]) and is_seed[start - low]
                if is_new and (piece := self._grow(fitter, start, low, high)):
                    if self._is_genuine(fitter, piece, low, high):
                        covered = piece.stop
                        yield piece
                    # A false piece may end within a true one, whose seeds must not be passed over.
                    tried[fitter] = piece.stop - _MIN_NODES[fitter]

    def _grow(self, fitter: Fitter, start: int, low: int, high: int) -> FittedPiece | None:
        """Return the longest piece that `fitter` fits around the vertex `start`, or `None`.

        It grows forwards up to the node `high`, and then backwards down to `low`.
        """
        vertices = low + np.flatnonzero(self.chain.is_vertex[self.chain.span(low, high)])
        ahead = vertices[vertices >= start + _MIN_NODES[fitter] - 1].tolist()
        piece = _last_fit(lambda stop: self.fit(fitter, start, stop), ahead)
        behind = vertices[vertices < start][::-1].tolist()
        return piece and (_last_fit(lambda at: self.fit(fitter, at, piece.stop), behind) or piece)

    def _is_genuine(self, fitter: Fitter, piece: FittedPiece, low: int, high: int) -> bool:
        """Return whether `piece` is a true line or arc, and not a short bit of another curve.

        A true one stops fitting when it is extended, within the nodes `low` to `high`. Nor is it
        just three nodes at a point of inflection, or a curve that fails `_is_credible`.
        """
        start, stop = piece.start, piece.stop
        more = int(np.ceil(_LONGER * (stop - start)))
        if start > low and self.fit(fitter, max(start - more, low), stop, _BREAK):
            return False
        if stop < high and self.fit(fitter, start, min(stop + more, high), _BREAK):
            return False
        if stop - start == 2 and low + 1 < start and stop < high - 1:
            # Three nodes around a point of inflection are in line too. There the curvature has
            # opposite signs on the two sides, and grows linearly: two nodes from the middle it is
            # about twice what it is one node away.
            curvatures = self.chain.curvatures[self.chain.span(start - 1, stop + 1)]
            far, near = curvatures[:2]
            if abs(curvatures + curvatures[::-1]).max() < 0.01 * abs(near) < abs(far / 100):
                return not 1.2 < far / near < 2.1
        return self._is_credible(piece.curve)

    def _refit(self, piece: FittedPiece, start: int, stop: int) -> FittedPiece | None:
        """Return the line or arc `piece` fitted anew to the nodes `start` to `stop`.

        Returns `None` if they are too few, or one is over `_BREAK` tolerances off.
        """
        fitter, min_steps = (fit_line, 1) if piece.curve.kind == "line" else (fit_circle, 2)
        return self.fit(fitter, start, stop, _BREAK) if stop - start >= min_steps else None

    def _trim(self, pieces: list[FittedPiece]) -> list[FittedPiece]:
        """Return `pieces`, which are in the chain's order, with no overlaps.

        On rounded nodes a piece may fit a little way into the next. Both are then cut at the shared
        vertex with the least kink; if none will do, the later is dropped. So is a piece if a later
        one starts no later than it.
        """
        kept: list[FittedPiece] = []
        for piece in pieces:
            while kept and piece.start <= kept[-1].start:
                kept.pop()
            if kept and piece.start < kept[-1].stop:
                pairs = [
                    (before, after)
                    for at in range(piece.start, kept[-1].stop + 1)
                    if self.chain.is_vertex[at % len(self.chain)]
                    and (before := self._refit(kept[-1], kept[-1].start, at))
                    and (after := self._refit(piece, at, piece.stop))
                ]
                if not pairs:
                    continue
                kept[-1], piece = min(pairs, key=lambda pair: kink_angle(*pair))
            kept.append(piece)
        return kept


def _last_fit(fit: Callable[[int], FittedPiece | None], ends: list[int]) -> FittedPiece | None:
    """Return `fit(end)` for the last of `ends` that fits; `None` if the first does not.

    It searches by growing strides and then by bisection, assuming that none fits after one has
    failed.
    """
    best, low, high, stride = None, -1, len(ends), 1
    while high - low > 1:
        trial = min(low + stride, high - 1) if stride else (low + high) // 2
        if piece := fit(ends[trial]):
            best, low, stride = piece, trial, 4 * stride
        else:
            high, stride = trial, 0
    return best
