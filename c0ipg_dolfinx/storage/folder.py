"""The folder of a run. Replacing result.json is what makes a level count as stored."""

import fcntl
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..adaptivity.level import Level
from ..errors import InputError, SolverError
from ..model.diagnostics import Diagnostic
from ..parallel import on_root
from . import checkpoint, paraview, result_file
from .json_types import to_json_types
from .picture_files import remove_pictures

LOCK = ".c0ipg.lock"
LEVEL_FILE = re.compile(
    r"(level|modes|supports|points)-(\d{4,})(-\d+\.vtu|\.pvtu|\.h5|\.xdmf|\.json)"
)


def _new_folder(domain: str) -> Path:
    name = re.sub(r"[^\w.-]+", "_", Path(domain).stem)[:80]
    Path("results").mkdir(exist_ok=True)
    for number in count(1):
        with suppress(FileExistsError):
            (path := Path("results", f"{name}-{number}")).mkdir()
            break
    return path


class RunFolder:
    """Holds a folder against other runs, and stores levels in it. All methods are collective."""

    def __init__(self, comm: MPI.Comm, out: Path | None, domain: str) -> None:
        self._comm, self._lock, self._is_new = comm, -1, False
        self.path: Path = on_root(comm, lambda: self._take(out, domain))
        self._document: dict[str, Any] = {}
        self.is_ours = False  # whether result.json is this run's

    def _take(self, out: Path | None, domain: str) -> Path:
        try:
            self._is_new = out is None or not out.exists()
            path = out or _new_folder(domain)
            path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(path / LOCK, os.O_CREAT | os.O_WRONLY, 0o666)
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
        """Not collective. A folder that was made for nothing is removed."""
        if self._lock >= 0:
            with suppress(OSError):
                (self.path / LOCK).unlink()
                if self._is_new:
                    self.path.rmdir()
            os.close(self._lock)

    @property
    def has_levels(self) -> bool:
        return bool(self._document.get("levels"))

    def holds_run(self) -> bool:
        """Return whether the folder has results to lose, which a run with no level has not."""

        def look() -> bool:
            with suppress(InputError):
                return bool(result_file.read(self.path)["levels"])
            names = *result_file.NAMES, *paraview.INDEXES
            return any((self.path / name).exists() for name in names)

        return on_root(self._comm, look)

    def stored(self) -> dict[str, Any] | None:
        is_there = (self.path / result_file.NAME).exists
        return on_root(self._comm, lambda: result_file.read(self.path) if is_there() else None)

    def begin(self, document: dict[str, Any]) -> None:
        """Store a new run's settings at once, for --resume after a kill.

        An old run in the folder stays until the first level, on which the input may prove bad.
        """
        self._document, self.is_ours = to_json_types(document), bool(document["levels"])
        if not self.holds_run():
            with self._writing():
                on_root(self._comm, lambda: result_file.write(self.path, self._document))
            self.is_ours = True

    def withdraw(self) -> None:
        """Remove what `begin` has stored, as the input has proved bad before the first level."""
        if self.is_ours:
            with suppress(OSError):
                on_root(self._comm, self._remove_result)

    def _remove_result(self) -> None:
        for name in (*result_file.NAMES, *paraview.INDEXES):
            (self.path / name).unlink(missing_ok=True)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SolverError(
                f"{self.path}: cannot write results: {error.strerror}; the levels stored before "
                "are whole, and --resume continues from them"
            ) from None

    def _make_room(self) -> None:
        """Remove an old run, and whatever the stored levels do not need."""
        last = len(self._document["levels"]) - 1
        if not self.is_ours:
            self._remove_result()
            remove_pictures(self.path)
        # The checkpoint before the last is there to fall back on.
        for name, oldest in ((paraview.FOLDER, last), (checkpoint.FOLDER, last - 1)):
            (folder := self.path / name).mkdir(exist_ok=True)
            for file in filter(None, (LEVEL_FILE.fullmatch(e.name) for e in os.scandir(folder))):
                is_in_series = name == paraview.FOLDER and file[1] != "modes"
                if int(file[2]) > last or (int(file[2]) < oldest and not is_in_series):
                    (folder / file[0]).unlink()

    def _commit(self, entries: dict[str, Any]) -> None:
        document = self._document | entries
        on_root(self._comm, lambda: result_file.write(self.path, document))
        self._document, self.is_ours = document, True
        if document["levels"]:
            last = len(document["levels"]) - 1
            on_root(self._comm, lambda: paraview.write_indexes(self.path, last))
        on_root(self._comm, self._make_room)

    def store(self, level: Level) -> None:
        """A level after the last stored, the last again, or one before it that takes its place."""
        last = len(self._document["levels"]) - 1
        with self._writing():
            if level.level != last:
                on_root(self._comm, self._make_room)
                on_root(self._comm, lambda: remove_pictures(self.path))
                paraview.write_level(self.path, level)
            if level.level > last:
                checkpoint.write(self.path, level)
            self._commit(result_file.of_level(level, self._document["levels"]))

    def stop(self, status: str, reason: Diagnostic) -> None:
        """Say in result.json why the run ended early, if the disk still allows it.

        An old run that this one has not yet replaced is left as it is.
        """
        if self.is_ours:
            with suppress(OSError):
                on_root(self._comm, self._make_room)
                diagnostics = *result_file.diagnostics(self._document), reason
                self._commit({"status": status} | result_file.of_diagnostics(diagnostics))
