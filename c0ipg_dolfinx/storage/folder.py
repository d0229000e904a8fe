"""The folder of a run. Replacing result.json is what makes a level count as stored."""

import fcntl
import os
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..adaptivity.level import Level
from ..errors import InputError, SolverError, write_error
from ..model.diagnostics import Diagnostic
from ..parallel import on_root
from . import checkpoint, paraview, result_file, run_files
from .own_files import LEVEL_FILE, LOCK_FILE, RESULT_FILES, remove_run, report_files
from .run_files import CHECKPOINT_FOLDER, PARAVIEW_FOLDER, RESULT_FILE, to_json_types

_DRAFT_FOLDER = ".c0ipg.draft"


def _new_folder(domain: str) -> Path:
    """Make and return the first free folder results/NAME-1, NAME-2, … for this `domain`."""
    name = re.sub(r"[^\w.-]+", "_", Path(domain).stem)[:80]
    Path("results").mkdir(exist_ok=True)
    for number in count(1):
        with suppress(FileExistsError):
            (path := Path("results", f"{name}-{number}")).mkdir()
            break
    return path


class RunFolder:
    """Locks a folder against other runs, and stores levels in it. Its methods are collective.

    Args:
        comm: The ranks of the run.
        out: The folder, which is made if need be; `None` for a new one under results/.
        domain: What is solved, to name a new folder after.
        keeps_modes: Whether a level gets ParaView's files and a checkpoint, or only its numbers.

    Attributes:
        comm: The ranks of the run.
        path: The folder.
        is_ours: Whether its result.json is this run's, and not that of a run to be overwritten.
        has_own_study: Whether `store_study` has written to it.

    Raises:
        InputError: If the folder cannot be written, or another run has it.
    """

    def __init__(
        self, comm: MPI.Comm, out: Path | None, domain: str, keeps_modes: bool = True
    ) -> None:
        self.comm, self._keeps_modes = comm, keeps_modes
        self._lock: int | None = None  # a file descriptor, on rank 0
        self.path: Path = on_root(comm, lambda: self._acquire(out, domain))
        self._document: dict[str, Any] = {}
        self.is_ours = self.has_own_study = False

    def _acquire(self, out: Path | None, domain: str) -> Path:
        """Make and lock the folder, on rank 0, and return its path."""
        try:
            self._is_new = out is None or not out.exists()
            path = out or _new_folder(domain)
            path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(path / LOCK_FILE, os.O_CREAT | os.O_WRONLY, 0o666)
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"{out or 'results'}: cannot write results there: {cause}") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another run is writing to this folder") from None
        except OSError:
            pass  # some cluster file systems have no locks
        return path

    def release(self) -> None:
        """Unlock the folder, and remove it if it is new and still empty. Not collective."""
        if self._lock is not None:
            with suppress(OSError):
                (self.path / LOCK_FILE).unlink()
                if self._is_new:
                    self.path.rmdir()
            os.close(self._lock)

    @property
    def has_levels(self) -> bool:
        """Whether this run has stored a level, or has resumed from one."""
        return bool(self._document.get("levels"))

    def holds_run(self) -> bool:
        """Return whether the folder has results to lose: a level, a study, or unreadable ones."""

        def look() -> bool:
            with suppress(InputError):
                return bool(result_file.read_result(self.path)["levels"])
            return any((self.path / name).exists() for name in RESULT_FILES)

        return on_root(self.comm, look) or self.holds_study()

    def holds_study(self) -> bool:
        """Return whether the folder has a sweep, or the results of any case or window."""

        def look() -> bool:
            parts = (part / RESULT_FILE for part in run_files.part_folders(self.path))
            return run_files.holds_sweep(self.path) or any(map(Path.exists, parts))

        return on_root(self.comm, look)

    def stored(self) -> dict[str, Any] | None:
        """Return the content of the folder's result.json, or `None` if it has none."""
        if not on_root(self.comm, (self.path / RESULT_FILE).exists):
            return None
        return on_root(self.comm, lambda: result_file.read_result(self.path))

    def begin(self, document: dict[str, Any]) -> None:
        """Store the result.json `document` of a new run at once, for --resume after a kill.

        If the folder has results already, `document` is only kept in memory until a level is
        stored, since the input may prove bad before then.
        """
        self._document = to_json_types(document)
        self.is_ours = self.has_levels
        if not self.holds_run():
            with self._writing():
                on_root(self.comm, lambda: result_file.write_result(self.path, self._document))
            self.is_ours = True

    def withdraw(self) -> None:
        """Remove what `begin` has stored, as the input has proved bad before the first level."""
        if self.is_ours:
            with suppress(OSError):
                on_root(self.comm, self._remove_result)
        self.is_ours = False

    def _remove_result(self) -> None:
        """Remove result.json, eigenvalues.csv and the .pvd files."""
        for name in RESULT_FILES:
            (self.path / name).unlink(missing_ok=True)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Turn an `OSError` in the block into a `SolverError` that says how to go on."""
        try:
            yield
        except OSError as error:
            raise SolverError(
                f"{self.path}: cannot write results: {error.strerror}; the levels stored before "
                "are whole, and --resume continues from them"
            ) from None

    def report_files(self) -> list[Path]:
        """Return the files with the names of the page and the pictures. Not collective."""
        return report_files(self.path)

    def _remove_report(self) -> None:
        """Remove the page and the pictures, which show a level that is being replaced."""
        for path in self.report_files():
            path.unlink(missing_ok=True)

    def _clean_up(self) -> None:
        """Make the subfolders; remove an old run, and the files that the stored levels do not need.

        ParaView keeps the mesh of every level, and the modes of the last. The checkpoint before the
        last is there to fall back on.
        """
        last = len(self._document["levels"]) - 1
        if not self.is_ours:
            remove_run(self.path)
        if not self._keeps_modes:
            return
        for name, oldest in (PARAVIEW_FOLDER, last), (CHECKPOINT_FOLDER, last - 1):
            (folder := self.path / name).mkdir(exist_ok=True)
            for file in filter(None, (LEVEL_FILE.fullmatch(e.name) for e in os.scandir(folder))):
                is_in_series = name == PARAVIEW_FOLDER and file[1] != "modes"
                if int(file[2]) > last or (int(file[2]) < oldest and not is_in_series):
                    (folder / file[0]).unlink()

    def _commit(self, entries: dict[str, Any]) -> None:
        """Replace these `entries` of result.json; then update the .pvd files, and `_clean_up`."""
        document = self._document | entries
        on_root(self.comm, lambda: result_file.write_result(self.path, document))
        self._document = document
        self.is_ours = True
        if self._keeps_modes and (count := len(document["levels"])):
            on_root(self.comm, lambda: paraview.write_series_files(self.path, count - 1))
        on_root(self.comm, self._clean_up)

    def store(self, level: Level) -> None:
        """Write the files of `level`, and list it as the last; or raise `SolverError`.

        It may follow the last stored level, be that one again, or be an earlier one to go back to.
        """
        last = len(self._document["levels"]) - 1
        with self._writing():
            if level.level != last:
                on_root(self.comm, self._clean_up)
                on_root(self.comm, self._remove_report)
            if self._keeps_modes and level.level != last:
                paraview.write_level(self.path, level)
            if self._keeps_modes and level.level > last:
                checkpoint.write_checkpoint(self.path, level)
            self._commit(result_file.of_level(level, self._document["levels"]))

    def store_whole(
        self, document: dict[str, Any], meshes: Sequence[paraview.Grids], level: Level
    ) -> None:
        """Store a run from memory; or raise `SolverError`.

        A run that the folder holds is removed only once the new one's large files are on the disk.

        Args:
            document: The content of its result.json.
            meshes: The `paraview.mesh_grids` of each level.
            level: The last level, which alone gets a checkpoint.
        """
        self._document = document | {"levels": []}
        draft, modes = self.path / _DRAFT_FOLDER, {"modes": paraview.modes_piece(level)}

        def prepare() -> None:
            shutil.rmtree(draft, ignore_errors=True)  # as a killed script leaves it
            for name in PARAVIEW_FOLDER, CHECKPOINT_FOLDER:
                (draft / name).mkdir(parents=True)

        def move_in() -> None:
            self._clean_up()
            for file in sorted(draft.glob("*/*")):
                shutil.move(file, self.path / file.relative_to(draft))

        try:
            on_root(self.comm, prepare)
            for number, pieces in (*enumerate(meshes), (level.level, modes)):
                paraview.write_grids(self.comm, draft, number, pieces)
            checkpoint.write_checkpoint(draft, level)
            on_root(self.comm, move_in)
            self._commit(document)
        except OSError as error:
            raise write_error(self.path, error) from None
        finally:
            if self.comm.rank == 0:
                shutil.rmtree(draft, ignore_errors=True)

    def clear(self) -> None:
        """Remove the run or the study that the folder holds; or raise `SolverError`."""
        with self._writing():
            on_root(self.comm, lambda: remove_run(self.path))

    def store_study(self, write: Callable[[Path, dict], None], make: Callable[[], dict]) -> dict:
        """Have rank 0 `make` and `write` a study's document, and return it. Its old report goes."""
        document = on_root(self.comm, make)
        with self._writing():
            on_root(self.comm, self._remove_report)
            on_root(self.comm, lambda: write(self.path, document))
        self.has_own_study = True
        return document

    def store_plate(self, pieces: paraview.Grids) -> None:
        """Write the `paraview.first_grids` of a study, for the picture of its plate."""
        with self._writing():
            on_root(self.comm, lambda: (self.path / PARAVIEW_FOLDER).mkdir(exist_ok=True))
            paraview.write_grids(self.comm, self.path, 0, pieces)

    def stop(self, status: str, reason: Diagnostic) -> None:
        """Store the `status` and the `reason` of a run that ends early, if the disk allows it.

        An old run that this one has not yet replaced is left as it is.
        """
        if self.is_ours:
            with suppress(OSError):
                on_root(self.comm, self._clean_up)
                diagnostics = *result_file.diagnostics(self._document), reason
                self._commit({"status": status} | result_file.of_diagnostics(diagnostics))
