"""Studies from Python: a sweep, or a run in windows, into a folder."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from mpi4py import MPI

from ..errors import InputError, error_prefix
from ..mesh import plate as solver_plate
from ..mesh.loading import given_model
from ..model.boundary_conditions import Boundary
from ..model.records import Stopwatch
from ..model.settings import Settings, parse_integer
from ..parallel import on_root
from ..storage.folder import RunFolder
from ..storage.running import Request, read_input
from ..studies.grid import parse_grid
from ..studies.scheduling import Progress, Steering
from ..studies.sweeps import SweepStudy
from ..studies.windows import WindowStudy
from .public_level import draw_report
from .public_plate import Domain, as_plate, source_of
from .study_results import Sweep, Windows

Folder = str | os.PathLike | None


def _request(
    domain: Any, source: dict[str, Any], options: dict[str, Any], resume: bool, overwrite: bool
) -> Request:
    """Return the request for `domain`, which was named as in `source`, with checked `options`."""
    checked = Settings.from_options(options)
    if resume and overwrite:
        raise InputError("give resume or overwrite, not both")
    given = {key: None if x is None else getattr(checked, key) for key, x in options.items()}
    return Request(domain, source["domain"], source, given, resume, overwrite)


def _steering(
    ranks_per_run: int | None, on_progress: Callable[[Progress], None] | None
) -> Steering:
    """Return the steering of a study for these arguments of the user's."""
    with error_prefix("ranks_per_run "):
        size = None if ranks_per_run is None else parse_integer(ranks_per_run)
    return Steering(size, on_progress=on_progress or Steering.on_progress)


@contextmanager
def _own_folder(comm: MPI.Comm, out: Folder, request: Request, report: bool) -> Iterator[RunFolder]:
    """Yield the locked folder `out` for `request`; then draw its `report`. Collective."""
    if request.resume and out is None:
        raise InputError("resume needs out, the folder to continue")
    path = on_root(comm, lambda: None if out is None else Path(os.fsdecode(out)).expanduser())
    folder = RunFolder(comm, path, request.name)
    try:
        yield folder
        if report:
            draw_report(comm, folder.path)
    finally:
        folder.release()


def sweep(
    domain: Domain,
    vary: Mapping[str, Sequence[float] | str] | None = None,
    *,
    out: Folder = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    ranks_per_run: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
    parameters: Mapping[str, float] | None = None,
    boundary: Boundary = None,
    curves: Literal["given", "fit"] | None = None,
    deck: bool | None = None,
    **options: Any,
) -> Sweep:
    """Solve a problem file for many values of its parameters, and follow each mode by its shape.

    It writes the folder that `c0ipg sweep` does. See docs/sweeps.md.

    Args:
        domain: A problem file with [parameters], or its tables.
        vary: The values of each parameter: a sequence, or text such as "100:200:21". Several make
            a grid. The default is the file's [vary].
        out: The folder, which all ranks must see. The default is a new one under results/.
        resume: Whether to go on with the study in `out`, or to start it if there is none.
        overwrite: Whether to replace what `out` holds.
        report: Whether to draw the pictures and report.html.
        ranks_per_run: How many ranks share one case. The default is as few as memory allows.
        on_progress: Is called on rank 0 with the runs `done`, their `total` and the `seconds_left`,
            which is `None` at first. An exception from it becomes a warning.
        comm: The ranks that share the work.
        parameters: Values for those that are not varied.
        boundary: As for `load_plate`.
        curves: As for `load_plate`.
        deck: As for `load_plate`.
        **options: Those of `solve`, for every case.

    Returns:
        The `Sweep`, on all ranks. A failed case raises nothing, so read `status` and `warnings`.

    Raises:
        InputError: The input is unusable in every case that was tried first, or `out` holds other
            results.
        SolverError: The results could not be stored.

    Collective.
    """
    grid, steering = comm.bcast(parse_grid(vary, "vary")), _steering(ranks_per_run, on_progress)
    source = source_of(comm, domain, boundary, curves, deck, parameters)
    request = _request(domain, source, options, resume, overwrite)
    with _own_folder(comm, out, request, report) as folder:
        return Sweep(comm, folder.path, SweepStudy(folder, request, grid).solve(steering))


def solve_windows(
    plate: solver_plate.Plate | Domain,
    *,
    out: Folder = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    ranks_per_run: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    modes: bool | None = None,
    **options: Any,
) -> Windows:
    """Solve a wide cluster or band in windows, each on a mesh of its own.

    It writes the folder that `c0ipg solve --window` does. See docs/windows.md.

    Args:
        plate: As for `solve`. A `Plate` must have its first mesh; its ranks share the work.
        out: As for `sweep`, and so are the next five.
        resume: Whether to go on with the run in `out`.
        overwrite: Whether to replace what `out` holds.
        report: Whether to draw the pictures and report.html.
        ranks_per_run: How many ranks share one window.
        on_progress: Is called on rank 0 as windows end.
        modes: `False` stores only the numbers. The default is to store the modes too, or to do as
            the resumed run did.
        **options: The arguments of `solve`. `window` is 100 by default.

    Returns:
        The `Windows`, on all ranks. A window that fails raises nothing, so read `status`.

    Raises:
        InputError: The input is unusable, or `out` holds other results.
        SolverError: The results could not be stored.

    Collective.
    """
    steering = _steering(ranks_per_run, on_progress)
    loaded, options = as_plate(plate, options)
    if (model := given_model(loaded)) is None:
        raise InputError("windows begin at the first mesh; give the plate as `load_plate` made it")
    request = _request(model, loaded.source, options, resume, overwrite)
    with _own_folder(loaded.comm, out, request, report) as folder:
        study = WindowStudy(folder, read_input(folder, request), modes, Stopwatch(None))
        return Windows(loaded.comm, folder.path, study.solve(steering))
