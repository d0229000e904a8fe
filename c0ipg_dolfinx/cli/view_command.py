"""`c0ipg view`: a stored run in PyVista."""

import signal
import sys
from argparse import Namespace
from functools import partial

from ..storage.result_file import read_with_levels
from ..storage.vtk_files import read_run_grid
from ..viewer.display import view
from .terminal import Terminal


def run_view(arguments: Namespace, terminal: Terminal) -> None:
    """Show the run in `arguments.folder`, or write a picture of it. It needs only one rank.

    Raises what `view` does, and at Ctrl-C or SIGTERM exits with 128 plus the signal's number.
    """
    for number in signal.SIGINT, signal.SIGTERM:  # unlike a solve, this has nothing to save first
        signal.signal(number, lambda arrived, _: sys.exit(128 + arrived))
    view(
        read_with_levels(arguments.folder),
        partial(read_run_grid, arguments.folder),
        mode=arguments.mode,
        level=arguments.level,
        screenshot=arguments.screenshot,
        say=terminal.say,
    )
    if arguments.screenshot:
        terminal.say(f"picture: {arguments.screenshot}")
