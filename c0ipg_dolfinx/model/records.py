"""The numbers that are kept of each level of a run, and the measuring of its time and memory."""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """The numbers of one level, without its mesh and modes: one entry of `levels` in result.json.

    Attributes:
        level: Its number, from 0.
        cells: The number of cells on all ranks.
        dofs: The number of dofs on all ranks, the Dirichlet dofs included.
        eigenvalues: Those of the cluster.
        estimated_errors: Their relative errors; NaN while the mesh does not resolve a mode.
        calibration: The factor by which the run's history has raised the estimated errors.
        eta2: The estimator η² of the cluster.
        eta2_parts: Its four terms, by name.
        neighbours: The eigenvalues next below and above the cluster, where known.
        separation: The paper's M_{h,J}, which is large if the cluster is close to a neighbour.
        seconds: The level's own time, on the slowest rank.
        phases: The parts of that time, by name.
        imbalance: The most cells on a rank, over the mean.
        peak_memory_mb: The sum of the ranks' peaks so far.
        cluster: The first and last index. A band's may change between levels, and is (n + 1, n)
            if the band is empty.
        bounds: A guaranteed [lower, upper] for each eigenvalue, if the level was certified.
    """

    level: int
    cells: int
    dofs: int
    eigenvalues: NDArray[np.float64]
    estimated_errors: NDArray[np.float64]
    calibration: float
    eta2: float
    eta2_parts: dict[str, float]
    neighbours: tuple[float | None, float | None]
    separation: float | None
    seconds: float
    phases: dict[str, float]
    imbalance: float
    peak_memory_mb: float
    cluster: tuple[int, int] | None = None
    bounds: NDArray[np.float64] | None = None


class Stopwatch:
    """Adds up the time of named phases, and calls `listener` with each name as it begins."""

    def __init__(self, listener: Callable[[str], None] | None) -> None:
        self._listener = listener
        self._running: tuple[str, float] | None = None  # the phase, and when it began
        self._seconds: dict[str, float] = {}

    def _stop(self) -> None:
        """Add the time of the running phase, if there is one, to its total."""
        if self._running:
            phase, start = self._running
            self._seconds[phase] = self._seconds.get(phase, 0) + time.perf_counter() - start
        self._running = None

    def begin(self, phase: str) -> None:
        """End the running phase, and start timing `phase`."""
        self._stop()
        self._running = phase, time.perf_counter()
        if self._listener:
            self._listener(phase)

    def collect(self) -> dict[str, float]:
        """End the running phase, and return the seconds of each phase since the last call."""
        self._stop()
        seconds, self._seconds = self._seconds, {}
        return seconds


def peak_memory_mb() -> float:
    """Return the largest resident memory that this process has had so far, in MB."""
    unit = 1 if sys.platform == "darwin" else 1024  # macOS counts bytes, and Linux kibibytes
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
