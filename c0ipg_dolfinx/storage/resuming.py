"""Taking up a stored run: to read it, or to go on with it."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..adaptivity.band import BandRun
from ..adaptivity.consistency import NOT_ORTHOGONAL
from ..adaptivity.level import Level
from ..adaptivity.loop import Run, Solved
from ..errors import InputError
from ..mesh.first_mesh import COARSENED
from ..model.diagnostics import Diagnostic, has_code, warning
from ..model.settings import OPTION_NAMES, Settings, cluster_name
from ..parallel import on_root
from . import checkpoint, result_file
from .json_types import to_json_types
from .restart_check import refusal

MAY_CHANGE = ("tol", "max_dofs", "max_levels", "certify")


def stored_settings(document: dict[str, Any]) -> Settings:
    return Settings(**{name: document["settings"].get(name) for name in OPTION_NAMES})


def _typed(settings: Settings, name: str) -> str:
    if name == "band":
        return "{:.10g}:{:.10g}".format(*settings.band) if settings.band else "none"
    return cluster_name(*settings.cluster) if name == "cluster" else str(getattr(settings, name))


def resumed_settings(
    folder: Path, document: dict[str, Any], of_file: dict[str, Any], given: dict[str, Any]
) -> Settings:
    """The stored settings, under what the problem file has changed since and what is given now."""
    before, then = stored_settings(document), document["plate"]["options"]
    edited = {key: value for key, value in of_file.items() if to_json_types(value) != then.get(key)}
    if before.band and "cluster" in edited | given:  # the stored one is the run's own guess
        raise refusal(folder, "a cluster is asked for", f"the band {_typed(before, 'band')}")
    now = replace(before, **edited | given)
    now = replace(now, degree=now.degree or before.degree)
    for name in OPTION_NAMES:
        if name not in MAY_CHANGE and getattr(now, name) != getattr(before, name):
            raise refusal(folder, f"{name} is {_typed(now, name)}", _typed(before, name))
    diagnostics = result_file.diagnostics(document)
    has_moved = any(
        each.code == COARSENED and each.values["moves_vertices"] for each in diagnostics
    )
    if has_moved and now.certify and not before.certify:
        moved = "moved vertices within their rounding; start a new run with --certify"
        raise refusal(folder, "bounds are for the plate exactly as it is given", moved)
    if "poisson" not in edited | given and has_code(diagnostics, "poisson_assumed"):
        return replace(now, poisson=None)  # so that it is assumed again, and the run says so
    return now


def keeps_spurious_corners(document: dict[str, Any] | None) -> bool:
    """Return whether a stored run's first mesh kept the kinks that rounding made in a line."""
    diagnostics = result_file.diagnostics(document) if document and document["levels"] else ()
    return any(
        each.code == COARSENED and each.values.get("keeps_spurious_corners") for each in diagnostics
    )


def newest_whole_level(
    comm: MPI.Comm, folder: Path, document: dict[str, Any], settings: Settings
) -> tuple[Solved, tuple[Diagnostic, ...]]:
    """The last level, or the one before it and a notice if the last is damaged. Collective."""
    try:
        return checkpoint.read(comm, folder, document, settings), ()
    except InputError:
        if last := len(document["levels"]) - 1:
            earlier = document | {"levels": document["levels"][:-1], "status": "running"}
            with suppress(InputError):
                return checkpoint.read(comm, folder, earlier, settings), (
                    warning(
                        "checkpoint_damaged",
                        f"The checkpoint of level {last} is damaged or missing; the run goes on "
                        f"from level {last - 1}.",
                    ),
                )
        raise


def load_result(comm: MPI.Comm, folder: str | os.PathLike) -> Level:
    """The last level of a run that `c0ipg solve` stored, on any number of ranks. Collective."""
    document = on_root(comm, lambda: result_file.read_with_levels(Path(folder)))
    settings = stored_settings(document)
    solved = checkpoint.read(comm, Path(folder), document, settings)
    run = (BandRun if settings.band else Run)(solved.problem.plate, settings)
    level = next(run.levels(solved))
    if has_code(level.diagnostics, NOT_ORTHOGONAL.code):  # the stored status claims too much
        return level
    return replace(level, status=document["status"], diagnostics=result_file.diagnostics(document))
