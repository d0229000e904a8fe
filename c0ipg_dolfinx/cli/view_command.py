"""`c0ipg view`: a stored run in PyVista."""

import signal
import sys
from argparse import Namespace
from collections.abc import Collection

from ..storage.result_file import check_unreplaced, read_result, read_with_levels, window_with
from ..storage.run_files import holds_sweep
from ..storage.vtk_files import VtkGrid, read_run_grid
from ..viewer.display import view
from .signals import Signals
from .terminal import Terminal


def run_view(arguments: Namespace, terminal: Terminal, signals: Signals) -> None:
    """Show the run in `arguments.folder`, or write a picture of it. It needs only one rank.

    Raises what `view` does, and at Ctrl-C or SIGTERM exits with 128 plus the signal's number.
    """
    for number in signal.SIGINT, signal.SIGTERM:  # unlike a solve, this has nothing to save first
        signal.signal(number, lambda arrived, _: sys.exit(128 + arrived))
    if signals.received:
        sys.exit(128 + signals.received[0])
    folder, mode = arguments.folder, arguments.mode
    if not holds_sweep(folder) and (whole := read_result(folder))["windows"] is not None:
        folder, supplied = window_with(folder, whole, mode)
        mode = supplied[0] if mode is None and arguments.level is None else mode
    result = read_with_levels(folder)

    def read_grid(name: str, level: int, point_fields: Collection[str] = ()) -> VtkGrid:
        check_unreplaced(folder, result)  # a window may stay open while the plate is solved again
        return read_run_grid(folder, name, level, point_fields=point_fields)

    view(
        result,
        read_grid,
        mode=mode,
        level=arguments.level,
        screenshot=arguments.screenshot,
        say=terminal.say,
    )
    if arguments.screenshot:
        terminal.say(f"picture: {arguments.screenshot}")
