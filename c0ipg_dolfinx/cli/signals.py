"""SIGINT and SIGTERM. The first asks the run to stop between two phases; a second ends it at once.

Python runs no handler, and no other thread, while MUMPS or MPI is running. It does write each
signal to a pipe as it arrives, so a small process of our own listens there. That listener also
marks the stored run as interrupted, because the phase may never end: Open MPI's mpirun follows
its SIGTERM with SIGKILL after a quarter of a second.
"""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

_STOP_SIGNALS = signal.SIGINT, signal.SIGTERM
# `timeout` and batch systems may deliver one request twice: to a process and to its group.
_DUPLICATE_SECONDS = 0.05
_HINT = b"\nc0ipg: stopping when this phase ends; Ctrl-C again stops at once\n"
_QUOTE = b"\0"  # on the pipe, it encloses the run's folder; every other byte is a signal's number


class Signals:
    """The run's end of the pipe to its listener.

    Attributes:
        received: The numbers of the signals that have reached this rank.
    """

    def __init__(self, pipe: int) -> None:
        self.received: list[int] = []
        self._pipe = pipe

    def catch(self) -> None:
        """Install handlers that only note a signal, since the ranks have to stop together.

        SIGPIPE is ignored from here on.
        """
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda arrived, _: self.received.append(arrived))
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)

    def mark_on_signal(self, folder: Path) -> None:
        """Have the listener mark the run in `folder` as interrupted when a signal arrives."""
        with suppress(OSError):  # there may be no listener
            os.write(self._pipe, _QUOTE + os.fsencode(folder.absolute()) + _QUOTE)


def _await_second(pipe: int) -> bool:
    """Read the listener's `pipe`; return True at a second signal, or False if the run ends first.

    The first signal marks the run's folder as interrupted, if `mark_on_signal` has named one. The
    same signal again within `_DUPLICATE_SECONDS` is not a second one.
    """
    first = 0  # the number of the first signal
    since = 0.0
    folder = None
    while arrived := os.read(pipe, 1):
        if arrived == _QUOTE:
            from ..storage.status import mark_interrupted  # now, while there is time

            folder = Path(os.fsdecode(b"".join(iter(lambda: os.read(pipe, 1) or _QUOTE, _QUOTE))))
        elif arrived[0] not in _STOP_SIGNALS:
            continue
        elif not first:
            first = arrived[0]
            if folder:
                mark_interrupted(folder)
            if first == signal.SIGINT and os.isatty(2):
                os.write(2, _HINT)
            since = time.monotonic()
        elif arrived[0] != first or time.monotonic() - since > _DUPLICATE_SECONDS:
            return True
    return False


def _listen(pipe: int, run: int) -> NoReturn:
    """Be the listener: read `pipe`, and at a second signal kill the parent, whose pid is `run`."""
    try:
        if _await_second(pipe) and os.getppid() == run:
            os.kill(run, signal.SIGKILL)
    finally:
        os._exit(0)


@contextmanager
def catching_signals() -> Iterator[Signals]:
    """Fork the listener, catch SIGINT and SIGTERM, and yield the `Signals` that records them.

    Enter it before MPI starts, as it forks. The listener ends with the block, but the handlers stay
    installed.
    """
    read_end, write_end = os.pipe()
    run = os.getpid()
    listener = None
    signals = Signals(write_end)
    signals.catch()
    with suppress(OSError):  # with no process to spare, the first signal still works
        if not (listener := os.fork()):
            os.close(write_end)
            _listen(read_end, run)
    os.close(read_end)
    os.set_blocking(write_end, False)
    before = signal.set_wakeup_fd(write_end) if listener else None
    try:
        yield signals
    finally:
        if before is not None:
            signal.set_wakeup_fd(before)
        os.close(write_end)
        if listener:
            with suppress(OSError):  # where children are reaped for us
                os.kill(listener, signal.SIGKILL)
                os.waitpid(listener, 0)
