"""Finds the runs of a chain's nodes that lie on one line or one circle."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...model.planar import Points
from .ring import STEEP, Ring
from .shapes import Shape, fit_circle, fit_ellipse, fit_line

Fitter = Callable[[Points], Shape | None]
# One more than any curve has on it by symmetry alone, or than a line needs.
MIN_NODES: dict[Fitter, int] = {fit_line: 3, fit_circle: 5, fit_ellipse: 7}
# Any curve is nearly straight, or round, over a short run. Made longer by this share, such a run
# misses by 3 tolerances at most, and a true line or circle by far more.
_LONGER, _BREAK = 0.3, 6
_ROUGH = 0.9  # steps of the misses over the misses: 1.4 for rounding, little for a wrong shape
_TILT = 10  # a tangent is known to this many tolerances over the piece's length


@dataclass(frozen=True)
class Piece:
    """From one vertex of a ring to a later one."""

    start: int
    stop: int
    shape: Shape

    @property
    def length(self) -> float:
        return float(abs(np.diff(self.shape.at(self.shape.parameters[-1] * _FIFTHS))).sum())


_FIFTHS = np.linspace(0, 1, 6)


def kink(before: Piece, after: Piece) -> float:
    return abs(np.angle(after.shape.tangents[0] / before.shape.tangents[1]))


class Search:
    def __init__(self, ring: Ring, tolerance: float, is_guessed: bool = False) -> None:
        """`is_guessed`: the digits do not show that the nodes are rounded so much."""
        self.ring, self.tolerance, self.is_guessed = ring, tolerance, is_guessed

    def piece(self, fitter: Fitter, start: int, stop: int, slack: float = 1) -> Piece | None:
        shape = fitter(self.ring.nodes[self.ring.span(start, stop)])
        if shape is None or not shape.misfit <= slack * self.tolerance:
            return None
        return Piece(start, stop, shape)

    def is_credible(self, piece: Piece) -> bool:
        misses = piece.shape.misses
        if not self.is_guessed or piece.shape.misfit < self.tolerance / 100:
            return True
        return bool(np.linalg.norm(np.diff(misses)) > _ROUGH * np.linalg.norm(misses))

    def are_tangent(self, before: Piece, after: Piece) -> bool:
        return kink(before, after) <= _TILT * self.tolerance * (
            1 / before.length + 1 / after.length
        )

    def runs(self) -> list[Piece]:
        """In order round the ring; they share no step."""
        ring, count = self.ring, len(self.ring)
        is_stop = ring.is_corner | ring.is_side | np.roll(ring.is_side, 1)
        is_stop |= (abs(ring.turns) > STEEP) & (not ring.has_middles)
        if len(stops := np.flatnonzero(is_stop).tolist()):
            stretches = pairwise([*stops, stops[0] + count])
            return [run for ends in stretches for run in self._parted(list(self._runs(*ends)))]
        # Twice round, so that each run is seen whole.
        runs = [r for r in self._runs(0, 2 * count) if count <= r.start + r.stop < 3 * count]
        if len(runs) < 2:
            return [run for run in runs if run.stop - run.start <= count]
        *runs, again = self._parted([*runs, self.shifted(runs[0], count)])
        first = self._refit(runs[0], again.start - count, runs[0].stop)
        return [first, *runs[1:]] if first else runs[1:]

    @staticmethod
    def shifted(piece: Piece, by: int) -> Piece:
        return Piece(piece.start + by, piece.stop + by, piece.shape)

    def _runs(self, low: int, high: int) -> Iterator[Piece]:
        ring, covered = self.ring, low
        if high - low < 2:
            return
        steps, reach = ring.span(low, high), 2 * self.tolerance
        is_straight = (abs(ring.curvatures) <= reach * ring.sensitivities)[steps[1:]]
        is_round = ring.off_circle[steps[1:]] <= reach
        seeds = {fit_line: is_straight, fit_circle: is_round & np.roll(is_round, -1)}
        tried = dict.fromkeys(seeds, low)
        may_start = (seeds[fit_line] | seeds[fit_circle]) & ring.is_vertex[steps[:-1]]
        for start in (low + np.flatnonzero(may_start)).tolist():
            for fitter, is_seed in seeds.items():
                if start < max(covered, tried[fitter]) or not is_seed[start - low]:
                    continue
                if run := self._longest(fitter, start, low, high):
                    if self._is_true(fitter, run, low, high):
                        covered = run.stop
                        yield run
                    # A false run may end within a true one, whose seeds must not be passed over.
                    tried[fitter] = run.stop - MIN_NODES[fitter]

    def _longest(self, fitter: Fitter, start: int, low: int, high: int) -> Piece | None:
        """The run through this vertex, grown forwards and then backwards."""
        vertices = low + np.flatnonzero(self.ring.is_vertex[self.ring.span(low, high)])
        ahead = vertices[vertices >= start + MIN_NODES[fitter] - 1].tolist()
        run = _last(lambda stop: self.piece(fitter, start, stop), ahead)
        behind = vertices[vertices < start][::-1].tolist()
        return run and (_last(lambda first: self.piece(fitter, first, run.stop), behind) or run)

    def _is_true(self, fitter: Fitter, run: Piece, low: int, high: int) -> bool:
        more = int(np.ceil(_LONGER * (run.stop - run.start)))
        if run.start > low and self.piece(fitter, max(run.start - more, low), run.stop, _BREAK):
            return False
        if run.stop < high and self.piece(fitter, run.start, min(run.stop + more, high), _BREAK):
            return False
        if run.stop - run.start == 2 and low + 1 < run.start and run.stop < high - 1:
            # Three nodes around a point of inflection.
            bends = self.ring.curvatures[self.ring.span(run.start - 1, run.stop + 1)]
            if abs(bends + bends[::-1]).max() < 0.01 * abs(bends[1]) < abs(bends[0] / 100):
                return not 1.2 < bends[0] / bends[1] < 2.1
        return self.is_credible(run)

    def _refit(self, run: Piece, start: int, stop: int) -> Piece | None:
        fitter = fit_line if run.shape.kind == "line" else fit_circle
        is_enough = stop - start >= (1 if fitter is fit_line else 2)
        return self.piece(fitter, start, stop, _BREAK) if is_enough else None

    def _parted(self, runs: list[Piece]) -> list[Piece]:
        """With rounded nodes, runs overlap. They part at the vertex where their tangents agree."""
        parted: list[Piece] = []
        for run in runs:
            while parted and run.start <= parted[-1].start:
                parted.pop()
            if parted and run.start < parted[-1].stop:
                shared = np.arange(run.start, parted[-1].stop + 1)
                pairs = [
                    (before, after)
                    for at in shared[self.ring.is_vertex[shared % len(self.ring)]].tolist()
                    if (before := self._refit(parted[-1], parted[-1].start, at))
                    and (after := self._refit(run, at, run.stop))
                ]
                if not pairs:
                    continue
                parted[-1], run = min(pairs, key=lambda pair: kink(*pair))
            parted.append(run)
        return parted


def _last(attempt: Callable[[int], Piece | None], choices: list[int]) -> Piece | None:
    """The last choice that succeeds before one fails, by doubling and then halving."""
    best, low, high, stride = None, -1, len(choices), 1
    while high - low > 1:
        trial = min(low + stride, high - 1) if stride else (low + high) // 2
        if piece := attempt(choices[trial]):
            best, low, stride = piece, trial, 4 * stride
        else:
            high, stride = trial, 0
    return best
