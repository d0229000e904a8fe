"""Divides a chain into lines, circles, ellipses and splines, and finds its corners."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .kinks import kinks_between_samples
from .ring import STEEP, Ring
from .runs import MIN_NODES, Fitter, Piece, Search, kink
from .shapes import fit_circle, fit_line
from .splines import fit_spline

_MAX_SHORT_PIECES, _MAX_SHORT_STEPS = 4, 5  # in a gap, and in each: known only by their tangents
_MIN_SAMPLES = 3  # between two corners; fewer are a polygon's own vertices
_ZIGZAG = 1 / 3  # so are samples that turn the other way more often than this
_WORTH = 0.5  # of the rest: what a guessed rounding may leave unexplained, if the nodes show one


class Division:
    """`pieces` share no step, and steps in none are straight. Chains turn only at `is_corner`."""

    def __init__(self, search: Search, whole: Piece | None = None) -> None:
        self.search, self.ring = search, search.ring
        self.is_corner, self.pieces = self.ring.is_corner.copy(), list[Piece]()
        self.owners = np.full(len(self.ring), -1)  # of each step
        self.in_transition = np.zeros(len(self.ring), bool)
        if whole:
            self.is_corner[:] = False
            self._add([whole])
        else:
            self._add(search.runs())
            self._add([self._chord(step) for step in np.flatnonzero(self.ring.is_side).tolist()])
            self._explain_gaps()

    @property
    def unexplained(self) -> int:
        return int((self.owners < 0).sum())

    def _add(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            self.owners[self.ring.span(piece.start, piece.stop - 1)] = len(self.pieces)
            self.pieces.append(piece)

    def _chord(self, step: int) -> Piece:
        return Piece(step, step + 1, fit_line(self.ring.nodes[self.ring.span(step, step + 1)]))

    def _beside(self, step: int, vertex: int) -> Piece | None:
        """The piece that has this step, if the chain may run on smoothly from it at the vertex."""
        owner = self.owners[step % len(self.ring)]
        return None if owner < 0 or self.is_corner[vertex % len(self.ring)] else self.pieces[owner]

    def _gaps(self) -> list[tuple[int, int]]:
        is_end = self.is_corner | (self.owners != np.roll(self.owners, 1))
        ends = np.flatnonzero(is_end).tolist() or [0]
        gaps = pairwise([*ends, ends[0] + len(self.ring)])
        return [(start, stop) for start, stop in gaps if self.owners[start] < 0]

    def _explain_gaps(self) -> None:
        for start, stop in self._gaps():
            before, after = self._beside(start - 1, start), self._beside(stop, stop)
            is_single = self.ring.is_vertex[self.ring.span(start, stop)].sum() == 2
            if whole := _one_piece(self.search, start, stop):
                self._add([whole])
            elif pieces := self._short_pieces(start, stop, before, after):
                self._add(pieces)
            elif is_single and before and after and self._is_transition(before, after):
                self.in_transition[self.ring.span(start, stop)] = True
            elif is_single:
                self._add(list(self._short(start, stop))[:1])

    def _short(self, start: int, stop: int) -> Iterator[Piece]:
        fitters: tuple[Fitter, ...] = (fit_line, fit_circle) if stop > start + 1 else (fit_line,)
        return filter(None, (self.search.piece(fitter, start, stop) for fitter in fitters))

    def _short_pieces(
        self, start: int, stop: int, before: Piece | None, after: Piece | None
    ) -> list[Piece]:
        """Such as a fillet of two edges: the fewest that fill a gap with matching tangents."""
        if stop - start > _MAX_SHORT_PIECES * _MAX_SHORT_STEPS:
            return []
        are_tangent, ring = self.search.are_tangent, self.ring
        paths: list[list[Piece]] = [[]]
        for _ in range(_MAX_SHORT_PIECES if before or after or ring.has_middles else 0):
            paths = [
                [*path, piece]
                for path in paths
                for first in [path[-1].stop if path else start]
                for last in range(min(first + _MAX_SHORT_STEPS, stop), first, -1)
                if ring.is_vertex[last % len(ring)]
                for piece in self._short(first, last)
                if not path or are_tangent(path[-1], piece)
            ]
            for path in (path for path in paths if path[-1].stop == stop):
                joins = (before and are_tangent(before, path[0])) or (
                    after and are_tangent(path[-1], after)
                )
                if joins or (ring.has_middles and len(path) > 1):
                    return path
        return []

    def _is_transition(self, before: Piece, after: Piece) -> bool:
        """Whether two pieces, continued, meet with one tangent within the edge between them."""
        start, stop = self.ring.nodes[np.array([before.stop, after.start]) % len(self.ring)]
        first, second = before.shape.curvatures[1], after.shape.curvatures[0]
        if first == second:
            return False
        tangents = np.array([before.shape.tangents[1], after.shape.tangents[0]])
        means = 2 * np.sin(np.angle(tangents / (stop - start))) * [-1, 1] / abs(stop - start)
        squared_shares = (means - [first, second]) * [1, -1] / (second - first)
        return squared_shares.min() > -0.02 and abs(np.sqrt(abs(squared_shares)).sum() - 1) < 0.1

    def _find_corners(self) -> None:
        ring, entering = self.ring, np.roll(self.owners, 1)
        self.is_corner |= kinks_between_samples(
            ring, self.pieces, self.is_corner, self.in_transition, self.search.tolerance
        )
        is_join = (entering != self.owners) & (entering >= 0) & (self.owners >= 0)
        for vertex in np.flatnonzero(is_join & ~self.is_corner):
            before, after = self.pieces[entering[vertex]], self.pieces[self.owners[vertex]]
            # Rounding hides on which side of a vertex two pieces touch.
            jump = abs(before.shape.curvatures[1] - after.shape.curvatures[0])
            step = ring.lengths[[vertex - 1, vertex]].max()
            hidden = min(jump * step, 8 * self.search.tolerance / step)
            is_smooth = self.search.are_tangent(before, after) or kink(before, after) < hidden
            self.is_corner[vertex] = not is_smooth

    def _is_polygon(self, start: int, stop: int) -> bool:
        if self.ring.has_middles:
            return False
        inner = self.ring.span(start + 1, stop - 1)
        if len(inner) < _MIN_SAMPLES:
            return bool(self.is_corner[self.ring.span(start, stop)].any())
        bends, noise = self.ring.curvatures[inner], self.ring.sensitivities[inner]
        senses = np.sign(
            bends[abs(bends) > 2 * noise * max(self.search.tolerance, self.ring.scatter)]
        )
        return bool(np.count_nonzero(np.diff(senses)) > _ZIGZAG * len(inner))

    def finish(self) -> None:
        """Finds the gentler corners, and fills what is left between them."""
        self._find_corners()
        self._explain_gaps()
        for start, stop in self._gaps():
            if self._is_polygon(start, stop):
                self._add([self._chord(step) for step in range(start, stop)])
        self._find_corners()
        for start, stop in self._gaps():
            nodes = self.ring.nodes[self.ring.span(start, stop)]
            is_loop = stop - start == len(self.ring) and not self.is_corner.any()
            self._add([Piece(start, stop, fit_spline(nodes, is_loop, self.search.tolerance))])


def _one_piece(search: Search, start: int, stop: int, more_nodes: int = 0) -> Piece | None:
    ring = search.ring
    turns = abs(ring.turns[ring.span(start + 1, stop - 1)])
    if stop - start < 2 or (np.median(turns) > STEEP and not ring.has_middles):
        return None
    for fitter, fewest in MIN_NODES.items():
        piece = stop - start >= fewest + more_nodes - 1 and search.piece(fitter, start, stop)
        if piece and search.is_credible(piece):
            return piece
    return None


def _whole_loop(search: Search, fewest_on_circle: int) -> Piece | None:
    """Before any corner is looked for, since the ends of a coarse ellipse look like them."""
    ring, count = search.ring, len(search.ring)
    if not ring.is_closed or ring.is_side.any():
        return None
    is_regular = count >= fewest_on_circle and np.ptp(ring.turns) < 0.1 * abs(ring.turns[0])
    if is_regular or (ring.has_middles and count > MIN_NODES[fit_circle]):
        circle = search.piece(fit_circle, 0, count)
        if circle and search.is_credible(circle):
            return circle
    # Eight nodes with two axes of symmetry always lie on an ellipse.
    return _one_piece(search, 0, count, more_nodes=3) if count > 8 else None


def divide(ring: Ring, rounding: float, fewest_on_circle: int, may_be_whole: bool) -> Division:
    searches = [Search(ring, each, n > 0) for n, each in enumerate(ring.tolerances(rounding))]
    best = None
    for search in searches:
        whole = _whole_loop(search, fewest_on_circle) if may_be_whole else None
        division = Division(search, whole)
        if best is None or division.unexplained <= _WORTH * ring.is_rough * best.unexplained:
            best = division
        if not best.unexplained:
            break
    assert best is not None
    best.finish()
    return best
