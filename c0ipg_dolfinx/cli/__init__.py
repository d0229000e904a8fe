"""The command line: `c0ipg show`, `solve`, `report` and `view`.

In go the arguments; out come a run's folder, lines on the terminal and an exit status. Read
`program.py` first, and then `solve_command.py`, which runs the adaptive loop. See docs/cli.md.
"""

from .program import main

__all__ = ["main"]
