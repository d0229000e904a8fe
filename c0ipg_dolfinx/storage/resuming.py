"""Taking up a stored run: to read it, or to go on with it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..adaptivity.level import NOT_ORTHOGONAL, Level, Solved
from ..adaptivity.loop import build_loop
from ..errors import InputError
from ..meshing.replacement import MESH_REPLACED
from ..model.diagnostics import Diagnostic, has_code, warning
from ..model.settings import OPTION_NAMES, Settings, cluster_name
from . import checkpoint, result_file
from .restart_check import refusal
from .run_files import to_json_types

MAY_CHANGE = ("tol", "max_dofs", "max_levels", "certify")  # the options that a resumed run may set


def stored_settings(document: dict[str, Any]) -> Settings:
    """Return the settings of the run whose result.json is `document`."""
    return Settings(**{name: document["settings"].get(name) for name in OPTION_NAMES})


def _as_typed(settings: Settings, name: str) -> str:
    """Return the value of the option `name` in `settings`, as a user would type it."""
    if name == "band":
        return "{:.10g}:{:.10g}".format(*settings.band) if settings.band else "none"
    if name == "cluster":
        return cluster_name(*settings.cluster)
    return "the default" if getattr(settings, name) is None else str(getattr(settings, name))


def resumed_settings(
    folder: Path, document: dict[str, Any], of_file: dict[str, Any], given: dict[str, Any]
) -> Settings:
    """Return the settings to resume with: the stored ones, overridden by what the user changed.

    Args:
        folder: The run's folder, for messages.
        document: Its result.json.
        of_file: The options in the problem file. Only those edited since the run began count.
        given: The options on the command line, which override both.

    Raises:
        InputError: An option outside `MAY_CHANGE` differs, or bounds are asked for a plate whose
            vertices the stored run has moved.
    """
    before = stored_settings(document)
    then = document["plate"]["options"]  # of the problem file, when the run began
    edited = {key: value for key, value in of_file.items() if to_json_types(value) != then.get(key)}
    if before.band and "cluster" in edited | given:  # the stored one is the run's own guess
        raise refusal(folder, "a cluster is asked for", f"the band {_as_typed(before, 'band')}")
    now = replace(before, **edited | given)
    now = replace(now, degree=now.degree or before.degree)
    for name in OPTION_NAMES:
        if name not in MAY_CHANGE and getattr(now, name) != getattr(before, name):
            raise refusal(folder, f"{name} is {_as_typed(now, name)}", _as_typed(before, name))
    if now.certify and not before.certify and _coarsening_says(document, "moves_vertices"):
        moved = "moved vertices within their rounding; start a new run with --certify"
        raise refusal(folder, "bounds are for the plate exactly as it is given", moved)
    was_assumed = has_code(result_file.diagnostics(document), "poisson_assumed")
    if was_assumed and "poisson" not in edited | given:
        return replace(now, poisson=None)  # so that it is assumed again, and the run says so
    return now


def _coarsening_says(document: dict[str, Any], flag: str) -> bool:
    """Return whether a stored run's first mesh was coarsened, with `flag` set in its diagnostic."""
    diagnostics = result_file.diagnostics(document)
    return any(each.code == MESH_REPLACED and each.values.get(flag) for each in diagnostics)


def keeps_spurious_corners(document: dict[str, Any] | None) -> bool:
    """Return whether a stored run's first mesh has to be rebuilt as format 2 made it.

    That format kept the kinks that rounding made in a line, and repaired no poor cell.
    """
    if not (document and document["levels"]):
        return False
    return _coarsening_says(document, "keeps_spurious_corners")


def newest_whole_level(
    comm: MPI.Comm, folder: Path, document: dict[str, Any], settings: Settings
) -> tuple[Solved, tuple[Diagnostic, ...]]:
    """Read the last checkpoint in `folder`, or the one before it if the last is damaged.

    Returns:
        The level, and a warning if it is not the last one that `document` lists.

    Raises:
        InputError: Neither checkpoint can be read.

    Collective.
    """
    try:
        return checkpoint.read_checkpoint(comm, folder, document, settings), ()
    except InputError:
        if last := len(document["levels"]) - 1:
            earlier = document | {"levels": document["levels"][:-1], "status": "running"}
            text = f"The checkpoint of level {last} is damaged or missing; the run goes on from"
            damaged = warning("checkpoint_damaged", f"{text} level {last - 1}.")
            with suppress(InputError):
                return checkpoint.read_checkpoint(comm, folder, earlier, settings), (damaged,)
        raise


def stored_level(comm: MPI.Comm, folder: Path, document: dict[str, Any]) -> Level:
    """Return the last level of the run in `folder`, whose result.json is `document`.

    It has its stored status and diagnostics, unless its modes show that round-off spoilt it. Raises
    an `InputError` if its checkpoint is damaged. Collective.
    """
    settings = stored_settings(document)
    solved = checkpoint.read_checkpoint(comm, folder, document, settings)
    level = next(build_loop(solved.problem.plate, settings).levels(solved))
    if has_code(level.diagnostics, NOT_ORTHOGONAL.code):  # the stored status claims too much
        return level
    return replace(level, status=document["status"], diagnostics=result_file.diagnostics(document))
