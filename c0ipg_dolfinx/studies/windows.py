"""A wide cluster or band, solved in windows of consecutive indices, each on a mesh of its own.

A window's mesh suits its own waves, and no eigensolve holds more than a window's modes. Start at
`WindowStudy.solve`; `joining.py` makes one table of the windows, and
`windows_result.py` a result.
"""

from dataclasses import replace
from itertools import pairwise
from math import ceil

from mpi4py import MPI

import numpy as np

from ..adaptivity.plate_warnings import plate_warnings
from ..adaptivity.targets import Band
from ..driver import start_run
from ..eigen.pencil import OnPhase
from ..errors import InputError, Interrupted
from ..fem.defaults import complete_settings, memory_to_reserve
from ..mesh.compat import version_warnings
from ..mesh.loading import choose_first_mesh
from ..mesh.plate import Plate
from ..model.records import Stopwatch
from ..model.settings import MAX_CLUSTER_WIDTH, MAX_INDEX, Settings
from ..parallel import on_root
from ..storage import paraview, result_file
from ..storage.folder import RunFolder
from ..storage.restart_check import check_same_signature, plate_signature, refusal
from ..storage.run_files import window_folder
from ..storage.running import Document, Request, RunInput, opening
from . import joining
from .joining import SolvedWindow
from .parts import (
    ended_part,
    is_finished,
    refuses_new_limits,
    solve_part,
    stored_part,
)
from .scheduling import Failure, Steering, spread
from .windows_result import JoinedResult, Range

DEFAULT_WINDOW = 100  # modes
OVERLAPS = (6, 24, 96)  # modes solved beyond a window, in turn, until there is a gap among them
BAND_MARGIN = 0.005  # of a band's index, as counted on a first mesh: how far it may yet move
FIXED_COST = 150  # indices; a window's time per mode goes with its last index plus this


def plan_windows(first: int, last: int, size: int) -> list[Range]:
    """Return nearly equal ranges of about `size` indices that cover `first` to `last`."""
    modes = last + 1 - first
    count = max(round(modes / size), ceil(modes / (MAX_CLUSTER_WIDTH - OVERLAPS[-1])))
    starts = np.linspace(first, last + 1, count + 1).round().astype(int).tolist()
    return [(start, stop - 1) for start, stop in pairwise(starts)]


class WindowStudy:
    """One run in windows. Creating it checks the input, and writes nothing. All is collective.

    Args:
        folder: The study's own, on all ranks.
        given: The input, and the stored study to resume.
        keeps_modes: Whether the windows store their meshes and modes; `None` for as before, or yes.
        watch: Announces the phases of counting a band's modes.

    Attributes:
        plate: The plate on its first mesh.
        settings: Those given, with the size of a window and Poisson's ratio filled in.
        warnings: The diagnostics that are known before any solve.
        plan: The first and last index of each window, in rising order.

    Raises:
        InputError: The options do not suit the plate, or the stored study is another.
    """

    def __init__(
        self, folder: RunFolder, given: RunInput, keeps_modes: bool | None, watch: Stopwatch
    ) -> None:
        self._folder, self._comm = folder, folder.comm
        asked = replace(given.settings, window=given.settings.window or DEFAULT_WINDOW)
        first_mesh = choose_first_mesh(self._comm, given.model, asked)
        self.plate = plate = Plate.from_model(self._comm, first_mesh)
        complete = complete_settings(asked, plate)
        self.settings = replace(asked, poisson=complete.poisson)
        self.warnings = (*version_warnings(), *plate_warnings(plate, asked))
        self._band = Band(plate, complete, watch, MAX_INDEX) if asked.band else None
        self.warnings += self._band.warnings if self._band else ()
        self._limit = MAX_INDEX if asked.band else asked.cluster[1]
        own = {"band": None, "window": None, "cluster": None}  # each window has its own cluster
        self._options = {key: x for key, x in (vars(asked) | own).items() if x is not None}
        self._source = given.source
        self._model = self._comm.bcast(replace(given.model, options={}))

        stored = given.stored if given.stored and given.stored["windows"] is not None else None
        if given.stored and given.stored["levels"]:
            raise refusal(folder.path, "windows are asked for", "one mesh")
        self._stored = stored
        self._keeps_modes = (
            stored["settings"]["keeps_modes"] if stored else keeps_modes is not False
        )
        if stored:
            check_same_signature(folder.path, plate, stored["plate_signature"])
            if keeps_modes is False and self._keeps_modes:
                raise refusal(folder.path, "--no-modes is given", "its modes")
            self.plan = [(each["planned"][0], each["planned"][1]) for each in stored["windows"]]
        else:
            self.plan = self._planned(*self._first_guess())
        highest = start_run(
            plate, Settings(cluster=self._cluster(self.plan[-1], 0), **self._options)
        )
        self._memory = memory_to_reserve(highest.settings, plate, bool(asked.max_dofs))
        begun = opening(plate, self.settings, given.source | {"keeps_modes": self._keeps_modes})
        begun |= {"weyl_eigenvalues": None, "plate_signature": plate_signature(plate)}
        self._result = JoinedResult(
            plate, self.settings, self.warnings, self._band, self._limit, begun
        )
        self._failures: dict[Range, Failure] = {}

    def _first_guess(self) -> Range:
        """Return the cluster's indices; or a range that is likely to hold the band, and more."""
        if not self._band:
            return self.settings.cluster
        first, last = self._band.count_closely(self.plate)
        first, last = int(first * (1 - BAND_MARGIN)) - 1, int(last * (1 + BAND_MARGIN))
        return max(first, 1), min(last, MAX_INDEX)

    def _planned(self, first: int, last: int) -> list[Range]:
        """Return the windows for the indices `first` to `last`."""
        return plan_windows(first, last, self.settings.window or DEFAULT_WINDOW)

    def _cluster(self, window: Range, overlap: int) -> Range:
        """Return the indices to solve for in a `window`, with up to `overlap` more."""
        return window[0], min(window[1] + overlap, self._limit)

    def _ended(self, window: Range) -> SolvedWindow | None:
        """Return the `window` as stored, if its run has ended. Not collective."""
        result = ended_part(self._folder.path / window_folder(*window))
        return SolvedWindow(window, result) if result else None

    def _is_finished(self, window: Range) -> bool:
        """Return whether nothing is left to do for the `window`. Not collective."""
        solved = self._ended(window)
        if not (solved and is_finished(solved.result, self._options)):
            return False
        is_widest = solved.result["cluster"][1] >= self._cluster(window, OVERLAPS[-1])[1]
        return is_widest or not solved.ends_inside_a_group(self._limit)

    def _solve_window(self, group: MPI.Comm, number: int, on_phase: OnPhase) -> None:
        """Solve the window `number` of the plan, with more overlap until it ends at a gap."""
        window = self.plan[number]
        path = self._folder.path / window_folder(*window)
        for overlap in OVERLAPS:
            cluster = self._cluster(window, overlap)
            stored = on_root(group, lambda: stored_part(path))
            stored_end = stored["settings"]["cluster"][1] if stored else 0
            if stored_end > cluster[1]:
                continue
            resume = self._keeps_modes and stored_end == cluster[1]
            given = self._options | {"cluster": cluster}
            request = Request(
                self._model, self._source["domain"], self._source, given, resume, not resume
            )
            solve_part(group, path, request, on_phase, self._keeps_modes)
            if on_root(group, lambda: self._is_finished(window)):
                return

    def _solve_planned(self, steering: Steering) -> None:
        """Solve the windows of the plan that are not finished, and note those that fail."""

        def costs() -> dict[int, float]:
            left = (each for each in enumerate(self.plan) if not self._is_finished(each[1]))
            return {n: (last + 1 - first) * (last + FIXED_COST) for n, (first, last) in left}

        todo, path = on_root(self._comm, costs), self._folder.path
        failures = spread(
            self._comm,
            path,
            todo,
            self._solve_window,
            steering,
            total=len(self.plan),
            memory=self._memory,
        )
        self._failures = {self.plan[number]: failures[number] for number in sorted(failures)}
        refusals = sum(each.is_refused for each in failures.values())
        if refusals == len(self.plan) and not self._folder.holds_study():
            self._folder.clear()
            raise InputError(failures[0].message)

    def _windows_to_add(self) -> list[Range]:
        """Return the windows that are still needed for a mode beyond each end of the band.

        Not collective.
        """
        windows = [*filter(None, map(self._ended, self.plan))]
        if not self._band or self._failures or len(windows) < len(self.plan):
            return []
        table, (low, high) = joining.join(windows, self._limit), self._band.ends
        values, (first, _), (_, last) = table.array("eigenvalues"), self.plan[0], self.plan[-1]
        step, added = max(OVERLAPS[0], last // 20), []
        if first > 1 and values[0] >= low:
            added += self._planned(max(first - step, 1), first - 1)
        if values[-1] <= high:
            if last == MAX_INDEX:
                raise InputError(f"the band reaches beyond mode {MAX_INDEX}, the limit")
            added += self._planned(last + 1, min(last + step, MAX_INDEX))
        return added

    def solve(self, steering: Steering) -> Document:
        """Solve all windows, store the joined result, and return it.

        Its status is "failed" if a window's is. Its table then ends before that window.

        Raises:
            InputError: Every window was refused, and none has a result. The folder is cleared.
            SolverError: The results could not be stored.
            Interrupted: After a signal. The result so far is stored.
        """
        if not self._stored:
            self._folder.clear()
        self._store("running")
        self._folder.store_plate(paraview.first_grids(self.plate))
        try:
            self._solve_planned(steering)
            while added := on_root(self._comm, self._windows_to_add):
                self.plan = sorted(self.plan + added)
                self._store("running")
                self._solve_planned(steering)
        except Interrupted:
            self._store("interrupted")
            raise
        return self._store("failed" if self._failures else "")

    def _store(self, status: str) -> Document:
        """Write and return result.json, with this `status`, or else that of the windows."""

        def make() -> Document:
            solved = {window: self._ended(window) for window in self.plan}
            document = self._result.document(solved, self._failures, status)
            if self._stored and refuses_new_limits(
                self._failures, [x for x in solved if solved[x]]
            ):
                document["settings"] = self._stored["settings"]
            return document

        return self._folder.store_study(result_file.write_result, make)
