"""Marks a run as interrupted from outside its process, which may be killed at any moment.

This has a quarter of a second to load and act, so it imports no NumPy.
"""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..model.diagnostics import warning
from .run_files import RESULT_FILE, SWEEP_FILE, holds_sweep, write_json

INTERRUPTED = warning("interrupted", "The run was interrupted before it reached its goal.")


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Lock `folder` for the block, so that a run and its signal listener write in turn."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def mark_interrupted(folder: Path) -> None:
    """Change the status of the run or sweep in `folder` from `running` to `interrupted`."""
    with suppress(OSError, ValueError, KeyError, TypeError), sole_writer(folder):
        path = folder / (SWEEP_FILE if holds_sweep(folder) else RESULT_FILE)
        document = json.loads(path.read_bytes())
        if document["status"] == "running":
            document["status"] = "interrupted"
            document["warnings"].append(str(INTERRUPTED))
            if "diagnostics" in document:  # a run of an older format may just have been resumed
                document["diagnostics"].append(INTERRUPTED.to_json())
            write_json(path, document)
