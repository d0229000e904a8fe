"""What a user should know of a sweep's branches: where one is in doubt, leaves or enters."""

from collections.abc import Sequence
from typing import Any

from ..model.diagnostics import Diagnostic, note, warning
from ..model.expressions import format_parameters
from ..storage.result_table import UNFINISHED
from .grid import Grid, predecessor

MAX_NAMED = 6  # events in one sentence


def _listed(events: list[tuple[int, dict[str, float]]]) -> str:
    """Return text such as "3 at a = 1.2; 4 at a = 1.3; and 5 more" for these branches and cases."""
    named = [f"branch {branch} at {format_parameters(at)}" for branch, at in events[:MAX_NAMED]]
    return "; ".join(named + [f"and {len(events) - MAX_NAMED:,} more"] * (len(events) > MAX_NAMED))


def _unexplained(case: dict[str, Any], before: dict[str, Any]) -> list[int]:
    """Return the branches that begin in `case` where no mode enters by a small step from `before`.

    Such a mode comes in at an end of the cluster, and never from below the index 1.
    """
    old = [place for place, n in enumerate(case["branches"]) if n in before["branches"]]
    if not before["branches"]:
        return []
    start = min(old) if old and case["indices"][0] > 1 else 0
    inner = slice(start, max(old) if old else None)
    pairs = zip(case["branches"][inner], case["matches"][inner], strict=True)
    return [branch for branch, match in pairs if match is None]


def branch_warnings(grid: Grid, cases: Sequence[dict[str, Any]]) -> list[Diagnostic]:
    """Return the diagnostics on the branches in `cases`, the entries of sweep.json for `grid`."""
    doubtful, leaving, entering, lost = [], [], [], []
    for position, case in enumerate(cases):
        at, branches = case["parameters"], case["branches"]
        doubtful += [(n, at) for n in case["in_doubt"]]
        before = predecessor(grid, position)
        while before is not None and cases[before]["status"] in UNFINISHED:
            before = predecessor(grid, before)
        if before is None or case["status"] in UNFINISHED:
            continue
        leaving += [(n, at) for n in cases[before]["branches"] if n not in branches]
        entering += [(n, at) for n in branches if n not in cases[before]["branches"]]
        lost += [(n, at) for n in _unexplained(case, cases[before])]
    found = []
    if doubtful:
        sentence = (
            f"A mode only partly has the shape of its branch: {_listed(doubtful)}. Modes mix "
            "there, as in a veering, or the step is too large. The eigenvalues hold, but branches "
            "may be swapped from there on."
        )
        found.append(warning("branch_in_doubt", sentence, count=len(doubtful)))
    if lost:
        sentence = (
            f"A mode has the shape of no earlier one, and begins a new branch: {_listed(lost)}. It "
            "has come from outside the cluster in one step, or has changed too much; smaller steps "
            "tell which."
        )
        found.append(warning("branch_not_matched", sentence, count=len(lost)))
    for code, verb, events in (
        ("branch_leaves", "leave", leaving),
        ("branch_enters", "enter", entering),
    ):
        if events:
            found.append(
                note(code, f"These {verb} the cluster: {_listed(events)}.", count=len(events))
            )
    return found
