"""A part of a study, which is an ordinary run: solving it, and summing up what all parts say."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..adaptivity.level import Level
from ..errors import InputError
from ..model.diagnostics import Diagnostic, warning
from ..model.number_format import format_count
from ..model.records import Stopwatch
from ..storage import result_file
from ..storage.folder import RunFolder
from ..storage.resuming import MAY_CHANGE
from ..storage.running import Document, Request, begin_run, read_input, storing_the_outcome
from .scheduling import Failure

MAX_NAMED_FAILURES = 10
_FINISHED = ("converged", "max_levels", "max_dofs", "precision_limit")  # from best to worst


def solve_part(
    comm: MPI.Comm,
    path: Path,
    request: Request,
    on_phase: Callable[[str], None],
    keeps_modes: bool = True,
) -> Level:
    """Solve `request` into the folder `path`, as `c0ipg solve` would, and return its last level.

    Unless it `keeps_modes`, only the numbers are stored. It raises what stops a run. Collective.
    """
    folder = RunFolder(comm, path, request.name, keeps_modes)
    try:
        with storing_the_outcome(folder, on_phase):
            run, solved = begin_run(folder, read_input(folder, request), Stopwatch(on_phase))
            for level in run.levels(solved):
                folder.store(level)
        return level
    finally:
        folder.release()


def stored_part(path: Path) -> Document | None:
    """Return the result.json in the folder `path`; `None` if it is missing or damaged."""
    with suppress(InputError):
        return result_file.read_result(path)
    return None


def finished_part(path: Path, given: Mapping[str, Any]) -> Document | None:
    """Return the result.json in `path` if its run has ended, under the limits that are `given`."""
    result = stored_part(path)
    if not result or result["status"] not in _FINISHED:
        return None
    limits = (name for name in MAY_CHANGE if given.get(name) is not None)
    return result if all(result["settings"].get(name) == given[name] for name in limits) else None


def worst_status(results: Iterable[Document]) -> str:
    """Return the status of a study whose parts have all ended with these `results`."""
    return max((result["status"] for result in results), key=_FINISHED.index, default="converged")


def failure_warnings(failures: Mapping[str, Failure], noun: str) -> list[Diagnostic]:
    """Return a warning for each of the first `failures`, which are given by the parts' names."""
    named = list(failures.items())
    warnings = [
        warning("part_failed", f"The {noun} {name} failed: {failure.message}.", part=name)
        for name, failure in named[:MAX_NAMED_FAILURES]
    ]
    if rest := len(named[MAX_NAMED_FAILURES:]):
        warnings.append(warning("parts_failed", f"{format_count(rest, f'more {noun}')} failed."))
    return warnings


def merged_diagnostics(by_part: Mapping[str, Sequence[Diagnostic]], noun: str) -> list[Diagnostic]:
    """Return the diagnostics of a study's parts, which are given by the parts' names, in brief.

    One that all parts have stays as it is. Of the others, only the first part's are kept for each
    code and severity. They name that part, and count the other parts that have the like.
    """
    parts = list(by_part.values())
    common = set(parts[0]).intersection(*parts) if parts else set()
    by_kind: dict[tuple[str, str], dict[str, list[Diagnostic]]] = {}
    for name, diagnostics in by_part.items():
        for each in (each for each in diagnostics if each not in common):
            by_kind.setdefault((each.code, each.severity), {}).setdefault(name, []).append(each)
    merged = [each for each in parts[0] if each in common] if parts else []
    for (code, severity), found in by_kind.items():
        first, *others = found
        where = f"In the {noun} {first}" + f", and likewise in {len(others):,} more" * bool(others)
        merged += [
            Diagnostic(f"{where}: {each}", code, severity, each.values) for each in found[first]
        ]
    return merged
