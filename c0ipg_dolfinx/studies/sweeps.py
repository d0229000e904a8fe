"""A sweep: a problem file, solved for many values of its parameters. See `SweepStudy.solve`."""

import hashlib
import json
from dataclasses import replace
from typing import Any

from mpi4py import MPI

from ..adaptivity.loop import AdaptiveLoop
from ..driver import start_run
from ..eigen.pencil import OnPhase
from ..errors import InputError, Interrupted, write_error
from ..fem.defaults import memory_to_reserve
from ..mesh.loading import choose_first_mesh, read_model
from ..mesh.plate import Plate
from ..model.expressions import format_parameters
from ..model.settings import MAX_CLUSTER_WIDTH, Settings
from ..parallel import on_root
from ..readers.domain import PARAMETERS, as_problem_file
from ..storage import result_file, sweep_file
from ..storage.folder import RunFolder
from ..storage.restart_check import check_same_signature, plate_signature, refusal
from ..storage.result_table import mode_indices
from ..storage.resuming import MAY_CHANGE
from ..storage.run_files import SWEEP_FILES, case_folder, holds_sweep, to_json_types
from ..storage.running import Document, Request
from ..storage.status import INTERRUPTED
from .branch_warnings import branch_warnings
from .branches import Followed, Tracker
from .grid import Grid, cases_of, parse_grid, predecessor
from .mode_samples import SampledModes, read_shapes, sample_shapes, write_shapes
from .parts import (
    ended_part,
    failure_warnings,
    is_finished,
    merged_diagnostics,
    refuses_new_limits,
    solve_part,
    worst_status,
)
from .scheduling import Failure, Steering, spread

MAX_TRIALS = 9  # cases, spread over the sweep; if all of these are refused, the input is at fault


def _digest(tables: Any) -> str:
    """Return a checksum of a problem file's `tables`, but for [vary]."""
    kept = to_json_types({name: each for name, each in tables.items() if name != "vary"})
    return hashlib.sha256(json.dumps(kept, default=str).encode()).hexdigest()


def _as_text(option: Any) -> str:
    """Return the value of an `option` for a message."""
    return format_parameters(option) if isinstance(option, dict) else str(option)


class SweepStudy:
    """One sweep. Creating it checks the input, and writes nothing. All is collective.

    Args:
        folder: The study's own, on all ranks.
        request: The problem file and the options, which hold for every case.
        grid: The values to try. If it is empty, the file's [vary] or the stored sweep gives them.

    Attributes:
        grid: The values of each varied parameter.
        cases: Those of each case.
        trial: The plate and the settings of one case that could be read.

    Raises:
        InputError: The input is unusable, or the stored sweep is another.
    """

    def __init__(self, folder: RunFolder, request: Request, grid: Grid) -> None:
        self._folder, self._comm, path = folder, folder.comm, folder.path
        file = on_root(self._comm, lambda: as_problem_file(request.domain))  # type: ignore[arg-type]
        if file is None:
            raise InputError(f"{request.name}: a sweep needs a problem file with [parameters]")
        has_stored = request.resume and on_root(self._comm, lambda: holds_sweep(path))
        if request.resume and not has_stored and folder.holds_run():
            raise InputError(f"{path} holds a run that is no sweep; --overwrite replaces it")
        request.check_folder(folder, has_stored)
        present = on_root(self._comm, lambda: [x for x in SWEEP_FILES if (path / x).exists()])
        if present and not (has_stored or request.overwrite):
            raise InputError(f"{path / present[0]} would be lost; move it, or add --overwrite")
        stored = on_root(self._comm, lambda: sweep_file.read_sweep(path)) if has_stored else {}
        self._stored = stored
        self.grid = grid or stored.get("vary") or parse_grid(file.tables.get("vary"), "[vary]")
        if not self.grid:
            raise InputError("nothing is varied; give --vary, as in --vary a=100:200:21")
        self.cases = cases_of(self.grid)
        reading = request.reading_after(stored.get("settings", {}))
        if both := self.grid.keys() & (reading["parameters"] or {}).keys():
            raise InputError(f"the parameter {min(both)} is both set and varied")
        given = {**stored.get("options", {}), **request.given}
        self._request = replace(request, domain=file, reading=reading, given=given)
        self._opening = {
            "format_version": sweep_file.SWEEP_FORMAT,
            "status": "running",
            "settings": {"domain": request.name} | reading,
            "options": to_json_types(given),
            "vary": self.grid,
            "is_grid_given": bool(grid or stored.get("is_grid_given")),
            "tables_sha256": _digest(file.tables),
        }
        if stored:
            self._check_same(stored, grid or parse_grid(file.tables.get("vary"), "[vary]"))
        position, run, asked = self._try_cases(stored.get("trial_case"))
        plate = run.plate
        if stored:
            check_same_signature(path, plate, stored["plate_signature"])
        self.trial = plate, run.settings
        self._memory = memory_to_reserve(run.settings, plate, bool(asked.max_dofs))
        self._opening |= {"trial_case": position + 1, "plate_signature": plate_signature(plate)}
        self._failures: dict[int, Failure] = {}

    def _check_same(self, stored: Document, asked: Grid) -> None:
        """Raise an `InputError` unless the `stored` sweep is this one, which `asked` for a grid."""
        path, now = self._folder.path, to_json_types(self._opening)
        if now["tables_sha256"] != stored["tables_sha256"]:
            hint = "its own; undo the edit, and give any new --tol or limit as an option"
            raise refusal(path, "the problem file has been edited", hint)
        is_files_own = not stored["is_grid_given"]
        if (self.grid is asked or is_files_own) and [*asked.items()] != [*stored["vary"].items()]:
            raise refusal(
                path, "other values are varied", f"{len(stored['cases'])} cases of its own"
            )
        for part in "settings", "options":
            for name, value in now[part].items():
                if name not in (*MAY_CHANGE, "domain") and value != stored[part].get(name):
                    before = stored[part].get(name) or "left it to the file or the default"
                    raise refusal(path, f"{name} is {_as_text(value)}", _as_text(before))

    def _request_of(self, position: int) -> Request:
        """Return the request for the case at this `position`, to resume it or to start it."""
        reading = dict(self._request.reading)
        reading["parameters"] = (reading["parameters"] or {}) | self.cases[position]
        return replace(self._request, reading=reading, resume=True, overwrite=False)

    def _try_cases(self, stored_number: int | None) -> tuple[int, AdaptiveLoop, Settings]:
        """Return the position, loop and options of the stored trial case, or a readable one."""
        steps = {round(n * (len(self.cases) - 1) / (MAX_TRIALS - 1)) for n in range(MAX_TRIALS)}
        refusals = []
        for position in [stored_number - 1] if stored_number else sorted(steps):
            request = self._request_of(position)
            try:
                model = read_model(self._comm, request.domain, **request.reading)
                asked = Settings.overriding(model.options, request.given)
                if asked.is_in_windows:
                    raise InputError(
                        f"a sweep takes no windows, and at most {MAX_CLUSTER_WIDTH} modes"
                    )
                plate = Plate.from_model(self._comm, choose_first_mesh(self._comm, model, asked))
                return position, start_run(plate, asked), asked
            except InputError as error:
                refusals.append(f"with {format_parameters(self.cases[position])}: {error}")
        raise InputError(refusals[0])

    def _ended(self, position: int) -> tuple[Document, SampledModes] | None:
        """Return the result and the shapes of a case, if its run has ended. Not collective."""
        path = self._folder.path / case_folder(position + 1)
        result = ended_part(path)
        shapes = result and read_shapes(path, result)
        return (result, shapes) if result and shapes else None

    def _solve_case(self, group: MPI.Comm, position: int, on_phase: OnPhase) -> None:
        """Solve the case at this `position`, and store the shapes of its modes beside it."""
        path = self._folder.path / case_folder(position + 1)
        shapes = sample_shapes(solve_part(group, path, self._request_of(position), on_phase))
        try:
            on_root(group, lambda: write_shapes(path, shapes))
        except OSError as error:
            raise write_error(path, error) from None

    def solve(self, steering: Steering) -> Document:
        """Solve all cases, follow their modes, store the result, and return sweep.json's content.

        Its status is "failed" if a case's is; the others are in the result all the same.

        Raises:
            SolverError: The results could not be stored.
            Interrupted: After a signal. The result so far is stored.
        """
        if not self._stored:
            self._folder.clear()
        self._store("running")

        def costs() -> dict[int, float]:
            ended, given = map(self._ended, range(len(self.cases))), self._request.given
            return {n: 1 for n, x in enumerate(ended) if not (x and is_finished(x[0], given))}

        todo = on_root(self._comm, costs)
        try:
            self._failures = spread(
                self._comm,
                self._folder.path,
                todo,
                self._solve_case,
                steering,
                total=len(self.cases),
                memory=self._memory,
            )
        except Interrupted:
            self._store("interrupted")
            raise
        return self._store("failed" if self._failures else "")

    def _store(self, status: str) -> Document:
        """Write and return sweep.json, with this `status`; or if none, with that of the cases."""
        return self._folder.store_study(sweep_file.write_sweep, lambda: self._document(status))

    def _followed_cases(self) -> dict[int, tuple[Document, Followed]]:
        """Return the result and the branches of each finished case, by position. Not collective."""
        tracker, done = Tracker(), {}
        path: list[tuple[int, Followed | None]] = []  # the predecessors of the case at hand
        latest = None
        for position in range(len(self.cases)):
            while path and path[-1][0] != predecessor(self.grid, position):
                path.pop()
            followed = (path[-1][1] if path else None) or latest
            if ended := self._ended(position):
                latest = followed = tracker.follow(ended[1], followed)
                done[position] = ended[0], replace(followed, bundles=[])
            # Within a line of the grid, only the case before is needed.
            if path and path[-1][0] % len([*self.grid.values()][-1]):
                path.pop()
            path.append((position, followed))
        return done

    def _document(self, status: str) -> Document:
        """Return sweep.json, with the finished cases. Not collective."""
        done, names = self._followed_cases(), [format_parameters(each) for each in self.cases]
        rows = [self._row(position, done.get(position)) for position in range(len(self.cases))]
        by_case = {
            names[position]: [x for x in result_file.diagnostics(result) if x.code != PARAMETERS]
            for position, (result, _) in done.items()
        }
        diagnostics = merged_diagnostics(by_case, "case") + branch_warnings(self.grid, rows)
        diagnostics += failure_warnings(
            {names[n]: x for n, x in sorted(self._failures.items())}, "case"
        )
        diagnostics += [INTERRUPTED] * (status == "interrupted")
        if not status:
            is_whole = len(done) == len(rows)
            status = worst_status(result for result, _ in done.values()) if is_whole else "failed"
        entries = {"status": status, **result_file.of_diagnostics(diagnostics), "cases": rows}
        if self._stored and refuses_new_limits(self._failures, done):
            entries["options"] = self._stored["options"]
        return to_json_types(self._opening | entries)

    def _row(self, position: int, done: tuple[Document, Followed] | None) -> dict[str, Any]:
        """Return the entry in sweep.json's `cases` of the one at this `position`."""
        row: dict[str, Any] = {
            "folder": case_folder(position + 1),
            "parameters": self.cases[position],
        }
        failure = self._failures.get(position)
        row["error"] = failure and failure.message
        if done is None:
            empty: dict[str, list] = {key: [] for key in sweep_file.PER_MODE_OF_CASE}
            return row | {"status": "failed" if failure else "waiting", "in_doubt": []} | empty
        result, followed = done
        indices = list(mode_indices(result))
        return row | {
            "status": result["status"],
            "indices": indices,
            "eigenvalues": result["eigenvalues"],
            "estimated_errors": result["estimated_errors"],
            "branches": [followed.branches[index] for index in indices],
            "matches": [followed.matches.get(index) for index in indices],
            "in_doubt": [followed.branches[i] for i in indices if followed.is_in_doubt(i)],
        }
