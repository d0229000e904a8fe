"""Divides a chain into lines, circles, ellipses and splines, and finds its corners."""

from itertools import pairwise

import numpy as np

from .conics import fit_circle, fit_line
from .corner_detection import free_form_corners
from .piece_search import FittedPiece, PieceSearch, kink_angle
from .sampled_chain import SampledChain
from .splines import fit_spline

_MAX_SHORT_PIECES, _MAX_SHORT_STEPS = 4, 5  # in a gap, and in each: known only by their tangents
_MIN_SAMPLES = 3  # between two corners; fewer are a polygon's own vertices
_MAX_ZIGZAG = 1 / 3  # so are samples that turn the other way more often than this
_MAX_LEFT = 0.5  # on a noisy chain, a guessed tolerance must at least halve the steps in gaps


def segment_chain(
    chain: SampledChain, rounding: float, min_on_circle: int, may_be_loop: bool
) -> "Segmentation":
    """Divide all of `chain` into pieces, at the tolerance that explains it best.

    A larger, guessed tolerance is taken only if it leaves no gap, or far fewer on a noisy chain.

    Args:
        chain: The nodes.
        rounding: The step of the coordinates' last digit; see `rounding_of`.
        min_on_circle: The fewest vertices of a regular polygon that stands for a circle.
        may_be_loop: Whether the chain may be one circle or ellipse. This is tried before any
            corner is looked for, since the ends of a coarse ellipse look like corners.
    """
    best = None
    max_left = _MAX_LEFT if chain.is_noisy() else 0
    for tolerance in chain.tolerances(rounding):
        search = PieceSearch(chain, tolerance, is_guessed=best is not None)
        found = Segmentation(search, search.whole_loop(min_on_circle) if may_be_loop else None)
        if best is None or found.steps_in_gaps <= max_left * best.steps_in_gaps:
            best = found
        if not best.steps_in_gaps:
            break
    assert best is not None
    best.finish()
    return best


class Segmentation:
    """A chain's pieces and corners. A *gap* is a stretch of steps in no piece, with no corner.

    Attributes:
        pieces: In no order. They share no step, and after `finish` they leave no gap.
        is_corner: The nodes at which the tangent may jump.
        piece_of: For each step, the number of its piece, or −1 in a gap.
        is_smooth: The nodes that cannot be corners, as two pieces meet smoothly within their edge.
        steps_in_gaps: How many steps the lines, circles and ellipses left, before `finish`.
    """

    def __init__(self, search: PieceSearch, loop: FittedPiece | None) -> None:
        """Find the lines, circles and ellipses, unless the whole chain is one `loop`."""
        self.search, self.chain = search, search.chain
        self.is_corner = self.chain.is_corner & (loop is None)
        self.pieces: list[FittedPiece] = []
        self.piece_of = np.full(len(self.chain), -1)
        self.is_smooth = np.zeros(len(self.chain), bool)
        if loop:
            self._add(loop)
        else:
            sides = np.flatnonzero(self.chain.is_side).tolist()
            self._add(*search.lines_and_arcs(), *map(self._chord, sides))
            self._fill_with_conics()
        self.steps_in_gaps = (self.piece_of < 0).sum()

    def finish(self) -> None:
        """Find the gentler corners, and fill the gaps: with conics, straight sides or splines."""
        self._find_corners()
        self._fill_with_conics()
        for start, stop in self._gaps():
            if self._is_polygon(start, stop):
                self._add(*map(self._chord, range(start, stop)))
        self._find_corners()
        for start, stop in self._gaps():
            nodes = self.chain.nodes[self.chain.span(start, stop)]
            is_loop = stop - start == len(self.chain) and not self.is_corner.any()
            self._add(FittedPiece(start, stop, fit_spline(nodes, is_loop, self.search.tolerance)))

    def _add(self, *pieces: FittedPiece) -> None:
        """Record `pieces`, and give them their steps."""
        for piece in pieces:
            self.piece_of[self.chain.span(piece.start, piece.stop - 1)] = len(self.pieces)
            self.pieces.append(piece)

    def _chord(self, i: int) -> FittedPiece:
        """Return step `i` as a straight piece."""
        return FittedPiece(i, i + 1, fit_line(self.chain.nodes[self.chain.span(i, i + 1)]))

    def _beside(self, step: int, vertex: int) -> FittedPiece | None:
        """Return the piece that has `step`; `None` in a gap, or if `vertex` is a corner."""
        count = len(self.chain)
        number = self.piece_of[step % count]
        return None if number < 0 or self.is_corner[vertex % count] else self.pieces[number]

    def _gaps(self) -> list[tuple[int, int]]:
        """Return the first and the last node of each gap; the last may need wrapping round."""
        is_end = self.is_corner | (self.piece_of != np.roll(self.piece_of, 1))
        ends = np.flatnonzero(is_end).tolist() or [0]
        stretches = pairwise([*ends, ends[0] + len(self.chain)])
        return [(start, stop) for start, stop in stretches if self.piece_of[start] < 0]

    def _fill_with_conics(self) -> None:
        """Fill each gap that is one line, circle or ellipse, or a few short lines and arcs.

        A gap of one edge within which its two neighbours meet smoothly stays, and is marked in
        `is_smooth`.
        """
        for start, stop in self._gaps():
            before, after = self._beside(start - 1, start), self._beside(stop, stop)
            is_one_edge = self.chain.is_vertex[self.chain.span(start, stop)].sum() == 2
            if whole := self.search.one_piece(start, stop):
                self._add(whole)
            elif pieces := self._short_pieces(start, stop, before, after):
                self._add(*pieces)
            elif is_one_edge and before and after and self._is_transition(before, after):
                self.is_smooth[self.chain.span(start, stop)] = True
            elif is_one_edge and (pieces := self._short_fits(start, stop)):
                self._add(pieces[0])

    def _short_fits(self, start: int, stop: int) -> list[FittedPiece]:
        """Return those of a line and an arc that fit the nodes `start` to `stop`, however few."""
        fitters = [fit_line, fit_circle] if stop > start + 1 else [fit_line]
        return [piece for fitter in fitters if (piece := self.search.fit(fitter, start, stop))]

    def _short_pieces(
        self, start: int, stop: int, before: FittedPiece | None, after: FittedPiece | None
    ) -> list[FittedPiece]:
        """Return the fewest short lines and arcs that fill a gap with matching tangents, or none.

        The gap runs from node `start` to `stop`; it may be a fillet of two edges. So few nodes fit
        by chance, so the result must be tangent to the piece `before` or `after`. With mid-nodes,
        two or more pieces that are tangent to each other need not be.
        """
        are_tangent, chain = self.search.are_tangent, self.chain
        is_short = stop - start <= _MAX_SHORT_PIECES * _MAX_SHORT_STEPS
        if not is_short or not (before or after or chain.has_mid_nodes):
            return []
        paths: list[tuple[list[FittedPiece], int]] = [([], start)]  # each with the node it ends at
        for _ in range(_MAX_SHORT_PIECES):
            paths = [
                ([*path, piece], last)
                for path, first in paths
                for last in range(min(first + _MAX_SHORT_STEPS, stop), first, -1)
                if chain.is_vertex[last % len(chain)]
                for piece in self._short_fits(first, last)
                if not path or are_tangent(path[-1], piece)
            ]
            for path in (path for path, last in paths if last == stop):
                joins_before = before and are_tangent(before, path[0])
                joins_after = after and are_tangent(path[-1], after)
                if joins_before or joins_after or (chain.has_mid_nodes and len(path) > 1):
                    return path
        return []

    def _is_transition(self, before: FittedPiece, after: FittedPiece) -> bool:
        """Return whether two pieces, continued, meet with one tangent within the edge between them.

        If the curvature jumps at the fraction t of that edge, the angles between its chord and the
        two tangents give (1 − t)² and t². The roots of those must add up to about 1.
        """
        start, stop = self.chain.nodes[np.array([before.stop, after.start]) % len(self.chain)]
        first, second = before.curve.curvatures[1], after.curve.curvatures[0]
        if first == second:
            return False
        tangents = np.array([before.curve.tangents[1], after.curve.tangents[0]])
        means = 2 * np.sin(np.angle(tangents / (stop - start))) * [-1, 1] / abs(stop - start)
        squares = (means - [first, second]) * [1, -1] / (second - first)
        return squares.min() > -0.02 and abs(np.sqrt(abs(squares)).sum() - 1) < 0.1

    def _find_corners(self) -> None:
        """Add to `is_corner` the corners in and beside the gaps, and the kinks between pieces."""
        search = self.search
        self.is_corner = free_form_corners(search, self.pieces, self.is_corner, self.is_smooth)
        entering, leaving = np.roll(self.piece_of, 1), self.piece_of
        is_join = (entering != leaving) & (entering >= 0) & (leaving >= 0)
        for vertex in np.flatnonzero(is_join & ~self.is_corner):
            before, after = self.pieces[entering[vertex]], self.pieces[leaving[vertex]]
            # Rounding hides on which side of a vertex two pieces touch, and with that a small kink.
            jump = abs(before.curve.curvatures[1] - after.curve.curvatures[0])
            step = self.chain.lengths[[vertex - 1, vertex]].max()
            is_hidden = kink_angle(before, after) < min(jump * step, 8 * search.tolerance / step)
            self.is_corner[vertex] = not (is_hidden or search.are_tangent(before, after))

    def _is_polygon(self, start: int, stop: int) -> bool:
        """Return whether a gap's nodes are too few, or zigzag too much, to sample a curve."""
        chain, inner = self.chain, self.chain.span(start + 1, stop - 1)
        if chain.has_mid_nodes:
            return False
        if len(inner) < _MIN_SAMPLES:
            return bool(self.is_corner[chain.span(start, stop)].any())
        curvatures = chain.curvatures[inner]
        noise = 2 * chain.sensitivities[inner] * max(self.search.tolerance, chain.scatter)
        senses = np.sign(curvatures[abs(curvatures) > noise])
        return bool(np.count_nonzero(np.diff(senses)) > _MAX_ZIGZAG * len(inner))
