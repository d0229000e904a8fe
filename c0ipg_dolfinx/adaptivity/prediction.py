"""Predictive refinement: bisect many times between solves, on the errors that children will have.

Bisection leaves a child about 2⁻ᵏ of a cell's error at degree k, but 2^(−α) if it touches a corner
with the exponent α. A cell is bisected while the error that this removes is above a threshold,
which is the highest that is predicted to meet the goal. This goes beyond the paper.
"""

import numpy as np
from numpy.typing import NDArray

from ..fem.discretisation import Discretisation
from ..mesh import cells
from ..mesh.plate import Plate
from ..mesh.refinement import bisect, rebalance
from ..model import planar
from ..model.williams import SMOOTH
from ..parallel import global_max, global_sum
from .error_floor import TINY, ErrorSplit
from .level import Step
from .mode_resolution import too_coarse

# These factors are chosen, not derived. They bear on a run's cost, and not on its stopping test.
GOAL_FRACTION = 0.7  # of what the irreducible error leaves of the tolerance: the next level's goal
GAIN_WITHOUT_TOL = 100  # by which a level reduces the error if the tolerance is 0
MIN_LEVEL_GAIN = 2  # by which a level reduces the error, however near the tolerance is
MIN_GOAL = 0.1  # of the irreducible error; a smaller reducible one would not show in their sum
MAX_DOF_GROWTH = 10  # in one level, unless the dofs stay under the next number
ANY_GROWTH_UP_TO = 150_000
MAX_DOFS_OVERSHOOT = 1.05  # so that a level which aims for `max_dofs` also ends the run
STRONG_EXPONENT = 0.8  # at a corner with a smaller α, the singular term outweighs the rest
MAX_PASSES = 3  # of choosing a threshold and bisecting down to it
HEAD_START = 2  # a cell is bisected once it needs at most so many bisections less than any other
FORECAST_MARGIN = 1.2  # a forecast is no more exact than this, so another pass would gain nothing
THRESHOLD_OCTAVES, THRESHOLD_STEPS = 64, 9  # the search's range, halved to 1/8 of an octave
# Beside a strong corner a child keeps this times 10⁻ᵏ of the error. Fitted, for degrees 4 to 7.
BESIDE_STRONG_CORNER = 50


class Forecast:
    """The predicted errors on a mesh that has not been solved.

    Attributes:
        split: That of the solved level, for the exponents of the corners and their excess.
        errors: By owned cell and elastic mode, in units of the mode's goal. So the mesh is fine
            enough when no column sums to more than 1.
        min_area: For each owned cell, the area below which it is not bisected.
        edge_squares: The sum of each cell's squared edges, which tells its size and its shape.
        exponents: The error in a cell's worst child falls like its area to this power.
        at_corner: Whether a corner keeps that power below the k − 1 of a smooth mode.
        beside_corner: The error of a corner cell's other child, as a fraction of the cell's own.
    """

    def __init__(
        self, plate: Plate, degree: int, split: ErrorSplit, errors: NDArray, min_area: NDArray
    ) -> None:
        self.comm, self.degree, self.split = plate.comm, degree, split
        self.errors, self.min_area = errors, min_area
        vertices = cells.triangles(plate.mesh)
        self.areas = planar.areas(vertices)
        self.edge_squares = (abs(planar.edge_vectors(vertices)) ** 2).sum(axis=1)
        of_corners = plate.properties.at_vertices(vertices, split.exponents, SMOOTH).min(axis=1)
        self.exponents = np.minimum(of_corners, degree - 1)
        self.at_corner = self.exponents < degree - 1
        smooth = 2.0**-degree
        strong = min(BESIDE_STRONG_CORNER * 10.0**-degree, smooth) / split.corner_excess
        self.beside_corner = np.where(self.exponents < STRONG_EXPONENT, strong, smooth)

    def bisections(self, threshold: float) -> NDArray[np.float64]:
        """Return, for each owned cell, how often to bisect it and then its worst child.

        That goes on until a bisection would remove less error than `threshold`, in the units of
        `errors`, or until the area is down to `min_area`.
        """
        gain = self.errors.max(axis=1) * (1 - 2**-self.exponents)
        rate = np.where(self.at_corner, self.exponents, self.degree)
        wanted = np.log2(np.maximum(gain / threshold, 1)) / rate
        return np.ceil(np.minimum(wanted, np.log2(self.areas / self.min_area)).clip(min=0))

    def outcome(self, threshold: float) -> tuple[float, float]:
        """Predict the worst mode's error and the global cell count after refining to `threshold`.

        The error is in units of the mode's goal. An infinite `threshold` refines nothing.
        Collective.
        """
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
        # What is left in cells at their least area is irreducible.
        kept[self.areas * 2**-times <= self.min_area] = 0
        sums = global_sum(self.comm, np.append(kept @ self.errors, count.sum()))
        return sums[:-1].max(), sums[-1]

    def threshold(self, max_cells: float) -> float:
        """Return the highest threshold for `bisections` that is predicted to meet every goal.

        If that would give more than `max_cells`, it is the higher one that gives about so many.
        Collective.
        """
        high = np.log2(global_max(self.comm, self.errors.max(initial=TINY)))
        low = high - THRESHOLD_OCTAVES
        for _ in range(THRESHOLD_STEPS):
            middle = (low + high) / 2
            error, count = self.outcome(2**middle)
            low, high = (middle, high) if error <= 1 or count > max_cells else (low, middle)
        return 2**low

    def bisect(self, plate: Plate, times: NDArray) -> tuple[Plate, "Forecast"]:
        """Bisect each cell of `plate` 0, 1 or 2 `times`; return the new plate and its forecast.

        `plate` must have this forecast's mesh, and `times` an entry for each owned cell.
        Collective.
        """
        own = self.min_area, self.areas, self.edge_squares, self.exponents, self.beside_corner
        plate, of_parents = bisect(plate, times.astype(int), np.column_stack([*own, self.errors]))
        min_area, area, edge_squares, exponent, beside = of_parents[:, : len(own)].T
        children = Forecast(plate, self.degree, self.split, of_parents[:, len(own) :], min_area)
        fraction = children.areas / area
        smooth = fraction * (children.edge_squares / edge_squares) ** (self.degree - 1)
        left_behind = (exponent < self.degree - 1) & ~children.at_corner
        kept = np.where(left_behind, beside * smooth * 2**self.degree, smooth)
        children.errors *= np.where(children.at_corner, fraction**children.exponents, kept)[:, None]
        return plate, children


def plan_refinement(step: Step, min_area: NDArray) -> tuple[Forecast, NDArray, float]:
    """Set each mode's goal for the level after `step`: the predictive marker's step "mark".

    A mode beside the cluster only has to keep clear of it, and so gets a looser goal.

    Returns:
        The forecast on the step's own mesh, where no cell is to fall below its `min_area`; which
        owned cells are `too_coarse`; and the most cells that the next mesh should have.

    Collective.
    """
    level, errors, settings = step.level, step.errors, step.level.settings
    is_elastic = level.spectrum.values > 0
    values = np.where(is_elastic, level.spectrum.values, np.inf)
    floor = (errors.irreducible / values)[level.spectrum.cluster].max()
    reducible = (errors.reducible / values)[level.spectrum.cluster].max()
    goal = GOAL_FRACTION * (settings.tol - floor) if settings.tol else reducible / GAIN_WITHOUT_TOL
    goal = min(max(goal, floor * MIN_GOAL), reducible / MIN_LEVEL_GAIN)
    goals = goal * values + errors.allowed / 2
    cell_errors = (step.split.reducible * errors.calibration / goals)[:, is_elastic]
    forecast = Forecast(level.plate, level.problem.degree, step.split, cell_errors, min_area)
    return forecast, too_coarse(level.problem, level.spectrum), cell_limit(level.problem)


def cell_limit(problem: Discretisation) -> float:
    """Return the most cells that the mesh after that of `problem` should have."""
    assert problem.settings.max_dofs
    by_growth = max(MAX_DOF_GROWTH * problem.dofs, ANY_GROWTH_UP_TO)
    dofs = min(by_growth, MAX_DOFS_OVERSHOOT * problem.settings.max_dofs)
    return cells.global_count(problem.plate.mesh) * dofs / problem.dofs


def refine_predictively(plate: Plate, plan: tuple[Forecast, NDArray, float]) -> Plate:
    """Bisect `plate` until it is predicted to meet the goals of `plan_refinement`'s `plan`.

    Cells that are too coarse are quartered first. The plan's limit on cells may end it sooner.
    Collective.
    """
    forecast, is_coarse, max_cells = plan
    if global_max(plate.comm, int(is_coarse.any())):
        plate, forecast = forecast.bisect(plate, 2 * is_coarse)
    for _ in range(MAX_PASSES):
        threshold = forecast.threshold(max_cells)
        while True:
            times = forecast.bisections(threshold)
            if not (most := global_max(plate.comm, times.max(initial=0))):
                break
            # Each step costs by all the cells, so the corners go first, while there are few.
            plate, forecast = forecast.bisect(plate, times >= max(most - HEAD_START, 1))
        error, count = forecast.outcome(np.inf)
        if error <= FORECAST_MARGIN or count >= max_cells / FORECAST_MARGIN:
            break
    return rebalance(plate)
