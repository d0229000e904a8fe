"""Follows modes from case to case by their shapes. A branch is one shape through a sweep.

Where eigenvalues meet, single modes mean little: those of a multiple eigenvalue are any basis, and
those in a veering are mixtures. So, as in the paper, only their span counts. A branch carries its
shape through by projecting it on that span, and is told from the others again when they part.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .mode_samples import SampledModes

# These factors are chosen, not derived. A match is the squared cosine between a branch's shape and
# the span of a multiple eigenvalue's modes, or a single mode: the modal assurance criterion.
SURE_MATCH = 0.7  # with less, a branch is in doubt
MIN_MATCH = 0.3  # with less, it is another shape
EQUAL = 10  # times their errors; closer eigenvalues count as one, as the mesh mixes their modes
MIN_EQUAL, MAX_EQUAL = 1e-9, 1e-2  # the limits of that relative gap
MAX_MEETING = 0.05  # relative; closer eigenvalues meet, if also under half of the mean gap
_MIN_GRAM = 1e-6  # of the largest; in a weaker direction the samples cannot tell modes apart


class Bundle(NamedTuple):
    """Some `branches`, and orthonormal rows that span their `shapes`.

    There are several only if they have belonged to one multiple eigenvalue since they began.
    """

    branches: list[int]
    shapes: NDArray[np.float64]


@dataclass(frozen=True)
class Followed:
    """The branches of one case.

    Attributes:
        branches: The number of each mode's branch, by the mode's index.
        matches: How well each mode matches its branch, by index; absent where a branch begins.
        bundles: The shapes with which the branches go on.
    """

    branches: dict[int, int]
    matches: dict[int, float]
    bundles: list[Bundle]

    def is_in_doubt(self, index: int) -> bool:
        """Return whether the mode `index` matches its branch poorly."""
        return self.matches.get(index, 1) < SURE_MATCH


def _orthonormal(rows: NDArray) -> NDArray[np.float64]:
    """Return the orthonormal rows that are nearest to the directions of `rows`."""
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
    sizes, directions = np.linalg.eigh(rows @ rows.T)
    return (
        (directions / np.sqrt(sizes.clip(_MIN_GRAM * sizes.max() + 1e-300))) @ directions.T @ rows
    )


def _overlaps(shapes: NDArray, modes: NDArray) -> NDArray[np.float64]:
    """Return the inner products of two sets of orthonormal rows, on the points that both have."""
    count = min(shapes.shape[1], modes.shape[1])
    norms = np.linalg.norm(modes[:, :count], axis=1).clip(1e-300)
    return _orthonormal(shapes[:, :count]) @ modes[:, :count].T / norms


def _groups(shapes: SampledModes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return two numbers for each mode: that of its multiple eigenvalue, and of those that meet."""
    values, errors = shapes.values, np.nan_to_num(shapes.errors, nan=1)
    equal = (EQUAL * (errors[:-1] + errors[1:])).clip(MIN_EQUAL, MAX_EQUAL)
    meeting = np.minimum(MAX_MEETING, 1 / (shapes.first + np.arange(1, len(values))))
    limits = equal, np.maximum(equal, meeting)
    one, other = (np.cumsum([0, *(np.diff(values) > gap * values[1:])]) for gap in limits)
    return one, other


class _Case:
    """The modes of a case, while branches are given to them."""

    def __init__(self, shapes: SampledModes) -> None:
        self._first = shapes.first
        self._modes = _orthonormal(shapes.samples.astype(float))
        self._equal, self._meeting = _groups(shapes)
        self._is_free = np.ones(len(self._modes), bool)
        self.followed = Followed({}, {}, [])

    def _give(self, branch: int, group: int, weights: NDArray, match: float | None) -> None:
        """Give `branch` the free mode of the eigenvalue `group` that has the most `weights`."""
        position = int(np.where(self._is_free & (self._equal == group), weights, -1).argmax())
        self._is_free[position] = False
        self.followed.branches[self._first + position] = branch
        if match is not None:
            self.followed.matches[self._first + position] = min(match, 1.0)

    def continue_bundles(self, bundles: list[Bundle], least: float) -> None:
        """Give the free modes to the branches of `bundles`: best match first, down to `least`."""
        candidates = []
        for number, bundle in enumerate(bundles):
            overlaps = _overlaps(bundle.shapes, self._modes)
            weights = np.bincount(self._equal, (overlaps**2).sum(axis=0))
            for group in np.flatnonzero(weights >= least).tolist():
                # The principal angles between the spans, and the bundle's shapes that make them.
                turn, cosines, _ = np.linalg.svd(overlaps[:, self._equal == group], False)
                pairs = zip(cosines**2, turn.T @ overlaps, strict=True)
                candidates += [
                    (match, number, group, row) for match, row in pairs if match >= least
                ]
        chosen: dict[tuple[int, int], list[tuple[float, NDArray]]] = {}
        room, left = np.bincount(self._equal, self._is_free), [len(x.branches) for x in bundles]
        for match, number, group, row in sorted(candidates, key=lambda each: -each[0]):
            if room[group] and left[number]:
                room[group] -= 1
                left[number] -= 1
                chosen.setdefault((number, group), []).append((float(match), row))
        unused = [iter(bundle.branches) for bundle in bundles]
        for (number, group), found in sorted(chosen.items(), key=lambda item: item[0]):
            branches = [next(unused[number]) for _ in found]
            rows = np.array([row for _, row in found])
            for branch, (match, row) in zip(branches, found, strict=True):
                self._give(branch, group, row**2 if len(found) == 1 else 0 * row, match)
            meets = self._meeting == self._meeting[self._equal == group][0]
            self.followed.bundles.append(
                Bundle(branches, _orthonormal((rows * meets) @ self._modes))
            )

    def begin_branches(self, number: int) -> None:
        """Begin a branch for each free mode. They get rising numbers, from `number` on."""
        for group in np.unique(self._equal[self._is_free]):
            modes, count = (
                self._modes[self._equal == group],
                self._is_free[self._equal == group].sum(),
            )
            if count < len(modes):  # the shapes that the branches here have left over
                taken = _overlaps(
                    np.vstack([x.shapes for x in self._bundles_in(group)]), self._modes
                )
                modes = np.linalg.svd(taken[:, self._equal == group])[2][-count:] @ modes
            branches = list(range(number, number := number + int(count)))
            for branch in branches:
                self._give(branch, group, np.zeros(len(self._modes)), None)
            self.followed.bundles.append(Bundle(branches, modes))

    def _bundles_in(self, group: int) -> list[Bundle]:
        """Return the bundles that have modes of the multiple eigenvalue `group`."""
        indices = self._first + np.flatnonzero(self._equal == group)
        own = {self.followed.branches.get(index) for index in indices.tolist()}
        return [bundle for bundle in self.followed.bundles if bundle.branches[0] in own]


class Tracker:
    """Numbers the branches of one sweep, case by case."""

    def __init__(self) -> None:
        self._latest: dict[int, Bundle] = {}  # of every branch so far
        self._finest: dict[int, Bundle] = {}  # the first of its smallest bundles

    def _parted(self, bundle: Bundle) -> list[Bundle]:
        """Return `bundle` in the parts into which it has fallen before, on another line of a grid.

        Else each line would share out its branches anew, and by the order of their eigenvalues.
        """
        parts = [*{id(self._finest[n]): self._finest[n] for n in bundle.branches}.values()]
        branches = sorted(n for part in parts for n in part.branches)
        if len(parts) == 1 or branches != sorted(bundle.branches):
            return [bundle]
        overlaps = np.vstack([_overlaps(part.shapes, bundle.shapes) for part in parts])
        rows = iter(_orthonormal(overlaps) @ bundle.shapes)
        return [Bundle(x.branches, np.array([next(rows) for _ in x.branches])) for x in parts]

    def follow(self, shapes: SampledModes, before: Followed | None) -> Followed:
        """Return the branches of a case with these `shapes`, after the neighbouring case `before`.

        In the first case a branch's number is its mode's index. Later, a mode that matches no
        branch of `before` goes back to one that had left, or else gets a number above all so far.
        """
        case = _Case(shapes)
        bundles = before.bundles if before else []
        case.continue_bundles([part for x in bundles for part in self._parted(x)], MIN_MATCH)
        if len(placed := set(case.followed.branches.values())) < len(shapes.values):
            gone = {id(x): x for branch, x in self._latest.items() if branch not in placed}.values()
            own = (
                [n for n in x.branches if n not in placed and self._latest[n] is x] for x in gone
            )
            case.continue_bundles(
                [Bundle(n, x.shapes) for n, x in zip(own, gone, strict=True)], SURE_MATCH
            )
        case.begin_branches(max(self._latest, default=shapes.first - 1) + 1)
        for bundle in case.followed.bundles:
            for n in bundle.branches:
                self._latest[n] = bundle
                if n not in self._finest or len(bundle.branches) < len(self._finest[n].branches):
                    self._finest[n] = bundle
        return case.followed
