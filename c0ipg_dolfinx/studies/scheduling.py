"""Spreads numbered tasks over groups of ranks. A group that is free takes the next task.

The queue is a folder: a group takes a task by creating its file, which only one can do. No rank is
set aside to hand out work. A counter in one rank's memory would not do, since on many networks
that rank could not answer while it is inside MUMPS.
"""

import os
import shutil
import tempfile
import time
import warnings
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import ceil, inf
from pathlib import Path
from typing import NamedTuple

from mpi4py import MPI

from ..eigen.pencil import OnPhase
from ..errors import InputError, Interrupted, SolverError, write_error
from ..fem.memory import memory_limit, memory_per_rank
from ..parallel import global_max, on_root

POLL_SECONDS = 0.5  # between two looks at the other groups' progress
IDLE_SECONDS = 0.005  # that a rank without a task sleeps at a time
_QUEUE_PREFIX = ".c0ipg.queue-"

Work = Callable[[MPI.Comm, int, OnPhase], None]


class Progress(NamedTuple):
    """How far a study is: its runs that are `done`, their `total`, and the `seconds_left`.

    That time is `None` until one run has ended.
    """

    done: int
    total: int
    seconds_left: float | None


@dataclass(frozen=True)
class Steering:
    """How a study is steered and watched.

    Attributes:
        ranks_per_run: The size of a group; `None` for the least that memory allows.
        signals: The numbers of the signals that this rank has had. It may grow at any time.
        on_progress: Is called on rank 0 at the start, and when more runs have ended.
    """

    ranks_per_run: int | None = None
    signals: Sequence[int] = ()
    on_progress: Callable[[Progress], None] = lambda _: None


class Failure(NamedTuple):
    """Why a task failed: the `message`, and whether its input `is_refused`."""

    message: str
    is_refused: bool


class _Queue:
    """A rank's view of the queue in the folder `path`, for tasks with these `costs`, in order."""

    def __init__(self, path: Path, costs: Mapping[int, float]) -> None:
        self._path, self._costs, self._order = path, costs, list(costs)
        self._next = 0  # the position in `_order` before which all are known to be taken
        self._started, self._polled, self._reported = time.monotonic(), -inf, -1

    @staticmethod
    def create(folder: Path) -> Path:
        """Make and return an empty queue in `folder`, and remove those that killed runs left."""
        for old in folder.glob(f"{_QUEUE_PREFIX}*"):
            shutil.rmtree(old, ignore_errors=True)
        # A new name, as a network's file system may remember what an old one held.
        path = Path(tempfile.mkdtemp(prefix=_QUEUE_PREFIX, dir=folder)).absolute()
        for name in "taken", "done":
            (path / name).mkdir()
        return path

    def take(self) -> int | None:
        """Return the first task that no group has taken, which is now this one's; or `None`."""
        taken = self._path / "taken"
        start = bisect_left(
            self._order, True, self._next, key=lambda n: not (taken / str(n)).exists()
        )
        for position in range(start, len(self._order)):
            with suppress(FileExistsError):
                (taken / str(self._order[position])).touch(exist_ok=False)
                self._next = position + 1
                return self._order[position]
        return None

    def finish(self, task: int) -> None:
        """Count `task` as done. A failure to do so only costs the display of progress."""
        with suppress(OSError):
            (self._path / "done" / str(task)).touch()

    def signal(self, received: Sequence[int]) -> int:
        """Return the number of a signal that this rank has `received`, or any other has; else 0."""
        path = self._path / "signal"
        with suppress(OSError, ValueError):
            if not received:
                return int(path.read_text())
            path.write_text(str(received[0]))
        return received[0] if received else 0

    def report(self, listener: Callable[[Progress], None], total: int, at_once: bool) -> None:
        """Tell `listener` if more of the `total` runs have ended; now and then, or `at_once`."""
        if (now := time.monotonic()) - self._polled < POLL_SECONDS and not at_once:
            return
        self._polled, done = now, []
        with suppress(OSError):
            done = [int(entry.name) for entry in os.scandir(self._path / "done")]
        if len(done) > self._reported:
            self._reported, spent = len(done), sum(self._costs[task] for task in done)
            left = (now - self._started) * (sum(self._costs.values()) / spent - 1) if done else None
            listener(Progress(total - len(self._costs) + len(done), total, left))


def _tell(listener: Callable[[Progress], None], progress: Progress) -> None:
    """Call a user's `listener`. Its failure is only a warning, as the other ranks go on."""
    try:
        listener(progress)
    except Exception as error:
        warnings.warn(f"on_progress has failed: {error!r}", RuntimeWarning, stacklevel=1)


def _attempt(work: Work, group: MPI.Comm, task: int, on_phase: OnPhase) -> Failure | None:
    """Do the `work` of one `task`, and return why it failed, if it did. Collective on `group`."""
    try:
        work(group, task, on_phase)
    except (InputError, SolverError) as error:
        return Failure(str(error), isinstance(error, InputError))
    except Interrupted:
        raise
    except Exception as error:
        if group.size > 1:  # it may have struck this rank alone, so all have to end
            raise
        return Failure(f"{type(error).__name__}: {error}", False)
    return None


def _open_queue(world: MPI.Comm, folder: Path) -> Path:
    """Return a new queue in `folder`; or raise, if any rank cannot see it. Collective."""
    try:
        path = on_root(world, lambda: _Queue.create(folder))
    except OSError as error:
        raise write_error(folder, error) from None
    if global_max(world, int(not path.is_dir())):
        raise InputError(f"{folder}: not every node sees this folder; use a shared file system")
    return path


def spread(
    world: MPI.Comm,
    folder: Path,
    costs: Mapping[int, float],
    work: Work,
    steering: Steering,
    *,
    total: int,
    memory: float,
) -> dict[int, Failure]:
    """Do each task on one group of ranks. A task that fails does not stop the others.

    Args:
        world: All ranks. Neighbours form a group, so that it stays on few nodes.
        folder: The study's, which all ranks must see.
        costs: The relative time of each task, by its number. The dearest are begun first.
        work: Does a task. It gets the group's communicator, the task's number, and a function that
            it must call on all those ranks at each phase.
        steering: The size of the groups, the signals, and the listener.
        total: The number of the study's tasks, with those that were done before.
        memory: The bytes that a group should have.

    Returns:
        The failures by task, on all ranks.

    Raises:
        Interrupted: A rank had a signal. Each group has then stopped at its next phase.
        InputError, SolverError: The queue could not be kept in `folder`.

    Collective.
    """
    per_rank = memory_per_rank(world)
    size = steering.ranks_per_run or ceil(memory / per_rank)
    groups = max(min(world.size // size, len(costs)), 1)
    path = _open_queue(world, folder)
    queue = _Queue(path, dict(sorted(costs.items(), key=lambda item: -item[1])))
    group = world.Split(world.rank * groups // world.size)
    failures: dict[int, Failure] = {}
    signal, trouble = 0, ""

    def report(at_once: bool = False) -> None:
        if world.rank == 0:
            queue.report(partial(_tell, steering.on_progress), total, at_once)

    def on_phase(_: str) -> None:
        report()
        asks = group.rank == 0 or steering.signals
        if number := global_max(group, queue.signal(steering.signals) if asks else 0):
            raise Interrupted(number)

    def take() -> int | None:
        on_phase("prepare")
        return on_root(group, queue.take)

    try:
        with memory_limit(group.size * per_rank):
            while (task := take()) is not None:
                if failure := _attempt(work, group, task, on_phase):
                    failures[task] = failure
                if group.rank == 0:
                    queue.finish(task)
    except Interrupted as interrupted:
        signal = interrupted.args[0]
    except OSError as error:  # from `take`, on all ranks of the group
        trouble = str(write_error(folder, error))
    everyone = world.Ibarrier()
    while not everyone.Test():  # a blocking call would spin, and show no progress
        if steering.signals:
            queue.signal(steering.signals)
        report()
        time.sleep(IDLE_SECONDS)
    report(at_once=True)
    group.Free()
    on_root(world, lambda: shutil.rmtree(path, ignore_errors=True))
    if signal := global_max(world, signal):
        raise Interrupted(signal)
    outcomes = world.allgather((failures, trouble))
    if trouble := max(message for _, message in outcomes):
        raise SolverError(trouble)
    return {task: failure for own, _ in outcomes for task, failure in own.items()}
