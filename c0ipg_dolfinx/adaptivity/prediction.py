"""Predictive refinement: bisect many times between solves, on the errors that children will have.

Bisection leaves a child about 2⁻ᵏ of a cell's error at degree k, but 2^(−α) if it touches a corner
with the exponent α. A cell is bisected while the error that this removes is above a threshold,
which is the highest that is predicted to meet the target.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..mesh import cells
from ..mesh.plate import Plate
from ..mesh.refinement import bisect, rebalance
from ..model import planar
from ..model.williams import SMOOTH
from ..parallel import global_max, global_sum

STRONG = 0.8  # at a corner with a smaller exponent, the singular term outweighs the rest
MAX_PASSES = 3
NEAR_ENOUGH = 1.2  # a forecast is no more exact than this, so another pass would gain nothing


@dataclass(frozen=True)
class Forecast:
    """The predicted state of a mesh. Errors have a column per mode, in units of its target."""

    plate: Plate
    degree: int
    corner_exponents: NDArray[np.float64]
    errors: NDArray[np.float64]
    smallest_area: NDArray[np.float64]
    areas: NDArray[np.float64]
    spreads: NDArray  # the sum of the squared edges, which also tells a cell's shape
    exponents: NDArray[np.float64]  # the error in a cell's worst child falls like its area to this
    corner_excess: float = 1.0  # see `Limits`

    @classmethod
    def of(
        cls, plate: Plate, degree: int, corner_exponents: NDArray, errors: NDArray, floor: NDArray
    ) -> "Forecast":
        vertices = cells.triangles(plate.mesh)
        at_corners = plate.properties.at_vertices(vertices, corner_exponents, SMOOTH).min(axis=1)
        exponents = np.minimum(at_corners, degree - 1)
        areas, spreads = (
            planar.areas(vertices),
            (abs(planar.edge_vectors(vertices)) ** 2).sum(axis=1),
        )
        return cls(plate, degree, corner_exponents, errors, floor, areas, spreads, exponents)

    @property
    def at_corner(self) -> NDArray[np.bool_]:
        return self.exponents < self.degree - 1

    @property
    def beside_corner(self) -> NDArray[np.float64]:
        """The error of a corner cell's other child, over its own. Measured for degrees 4 to 7."""
        smooth = 2.0**-self.degree
        strong = min(50 * 10.0**-self.degree, smooth) / self.corner_excess
        return np.where(self.exponents < STRONG, strong, smooth)

    def bisections(self, threshold: float) -> NDArray[np.float64]:
        """How often each cell's worst descendant is to be bisected."""
        gain = self.errors.max(axis=1) * (1 - 2**-self.exponents)
        rate = np.where(self.at_corner, self.exponents, self.degree)
        wanted = np.log2(np.maximum(gain / threshold, 1)) / rate
        return np.ceil(np.minimum(wanted, np.log2(self.areas / self.smallest_area)).clip(min=0))

    def outcome(self, threshold: float) -> tuple[float, float]:
        """The worst mode's error and the number of cells, after refining to `threshold`."""
        times, k = self.bisections(threshold), self.degree
        kept, count = 2 ** (-times * self.exponents), 2**times
        # Each step into a corner leaves a cell behind, which is then refined like any other.
        deep = np.flatnonzero(self.at_corner & (times > 0))
        steps = np.arange(1, times[deep].max(initial=0) + 1)
        left = self.beside_corner[deep, None] * 2 ** (-self.exponents[deep, None] * (steps - 1))
        left *= steps <= times[deep, None]
        excess = left * self.errors[deep].max(axis=1, keepdims=True) / threshold
        again = np.ceil(np.log2(np.maximum(excess, 1)) / k)
        kept[deep] += (left * 2 ** (-again * (k - 1))).sum(axis=1)
        count[deep] = 1 + (2**again * (left > 0)).sum(axis=1)
        # What is left in cells at their smallest is no longer this plan's to remove.
        kept[self.areas * 2**-times <= self.smallest_area] = 0
        sums = global_sum(self.plate.comm, np.append(kept @ self.errors, count.sum()))
        return sums[:-1].max(), sums[-1]

    def threshold(self, most_cells: float) -> float:
        """The highest that meets the target, or else the lowest within `most_cells`."""
        high = np.log2(global_max(self.plate.comm, self.errors.max(initial=1e-300)))
        low = high - 64
        for _ in range(9):
            middle = (low + high) / 2
            error, count = self.outcome(2**middle)
            low, high = (middle, high) if error <= 1 or count > most_cells else (low, middle)
        return 2**low

    def after_bisecting(self, marked: NDArray) -> "Forecast":
        facts = self.smallest_area, self.areas, self.spreads, self.exponents, self.beside_corner
        plate, cargo = bisect(
            self.plate, marked.astype(int), np.column_stack([*facts, self.errors])
        )
        (floor, area, spread, exponent, beside), errors = cargo[:, :5].T, cargo[:, 5:]
        children = Forecast.of(plate, self.degree, self.corner_exponents, errors, floor)
        share = children.areas / area
        smooth = share * (children.spreads / spread) ** (self.degree - 1)
        left_behind = (exponent < self.degree - 1) & ~children.at_corner
        kept = np.where(left_behind, beside * smooth * 2**self.degree, smooth)
        errors *= np.where(children.at_corner, share**children.exponents, kept)[:, None]
        return replace(children, corner_excess=self.corner_excess)


def refine_predictively(forecast: Forecast, most_cells: float) -> Plate:
    """Refine until the predicted errors meet their targets, or to `most_cells`. Collective."""
    comm = forecast.plate.comm
    for _ in range(MAX_PASSES):
        threshold = forecast.threshold(most_cells)
        while global_max(comm, int((marked := forecast.bisections(threshold) > 0).any())):
            forecast = forecast.after_bisecting(marked)
        error, count = forecast.outcome(np.inf)
        if error <= NEAR_ENOUGH or count >= most_cells / NEAR_ENOUGH:
            break
    return rebalance(forecast.plate)
