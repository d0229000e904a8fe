"""A part of a study, which is an ordinary run: solving it, and summing up what all parts say."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..adaptivity.level import Level
from ..eigen.pencil import OnPhase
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
_ENDED = ("converged", "max_levels", "max_dofs", "precision_limit")  # from best to worst


def solve_part(
    comm: MPI.Comm,
    path: Path,
    request: Request,
    on_phase: OnPhase,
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


def ended_part(path: Path) -> Document | None:
    """Return the result.json in the folder `path` if its run has ended, under whatever limits."""
    result = stored_part(path)
    return result if result and result["status"] in _ENDED else None


def is_finished(result: Document, given: Mapping[str, Any]) -> bool:
    """Return whether the ended run `result` has nothing to gain from the `given` options."""
    before = result["settings"]
    now = before | {name: given[name] for name in MAY_CHANGE if given.get(name) is not None}
    if now["certify"] and not before["certify"]:
        return False
    if result["status"] == "converged":
        return now["tol"] >= before["tol"]
    limits = (name for name in ("max_dofs", "max_levels") if before[name])
    return now["tol"] == before["tol"] and all(now[name] <= before[name] for name in limits)


def worst_status(results: Iterable[Document]) -> str:
    """Return the status of a study whose parts have all ended with these `results`."""
    return max((result["status"] for result in results), key=_ENDED.index, default="converged")


def refuses_new_limits(failures: Mapping[Any, Failure], ended: Collection[Any]) -> bool:
    """Return whether a part that has `ended` before is among the `failures` for its input.

    It then keeps its result, and the study its earlier options, or every resume would fail again.
    """
    return any(failure.is_refused and part in ended for part, failure in failures.items())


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

    One that all parts have stays as it is. Of the others, for each code and severity, only those of
    the first and the last part are kept, as their figures are mostly the least and the greatest.
    """
    parts = list(by_part.values())
    common = set(parts[0]).intersection(*parts) if parts else set()
    by_kind: dict[tuple[str, str], dict[str, list[Diagnostic]]] = {}
    for name, diagnostics in by_part.items():
        for each in (each for each in diagnostics if each not in common):
            by_kind.setdefault((each.code, each.severity), {}).setdefault(name, []).append(each)
    merged = [each for each in parts[0] if each in common] if parts else []
    for (code, severity), found in by_kind.items():
        first, last = next(iter(found)), next(reversed(found))
        between = f" ({len(found) - 2:,} more have their own)" * (len(found) > 2)
        for name, remark in {first: "", last: between}.items():
            sentences = ((f"In the {noun} {name}{remark}: {each}", each) for each in found[name])
            merged += [Diagnostic(text, code, severity, each.values) for text, each in sentences]
    return merged
