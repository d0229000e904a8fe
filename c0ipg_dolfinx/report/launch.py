"""Drawing in a process of its own: it loads during the solve, and its failure costs no result."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen, TimeoutExpired
from typing import Self

MAX_DRAWING_TIME = 600  # seconds
WAIT_FLAG = "--wait"  # in place of the folder, whose name then comes on standard input


def _start() -> Popen[bytes]:
    """Start `report/__main__.py`, which then waits for the name of a folder."""
    command = [sys.executable, "-P", "-m", str(__package__), WAIT_FLAG]
    return Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=PIPE)


class DrawingProcess:
    """A context manager for the child process that draws the report.

    The child starts on entry, so that it loads its libraries early, and is killed on exit. It also
    ends if this process dies before naming a folder.
    """

    _process: Popen[bytes] | None = None

    def __enter__(self) -> Self:
        with suppress(OSError):  # `draw` tries again, and says why it cannot
            self._process = _start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            with self._process:
                self._process.kill()

    def draw(self, folder: Path) -> str | None:
        """Draw the run in `folder` and wait for it. Return what went wrong, or `None`."""
        try:
            if self._process is None or self._process.poll() is not None:
                self.__exit__()
                self._process = _start()
            _, errors = self._process.communicate(os.fsencode(folder.absolute()), MAX_DRAWING_TIME)
        except (OSError, TimeoutExpired) as error:
            return str(error)
        if (status := self._process.returncode) == 0:
            return None
        lines = errors.decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"the drawing process ended with status {status}"
