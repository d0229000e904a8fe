"""A run that is stored as it goes: reading its input, and beginning or resuming it in its folder.

`c0ipg solve` goes this way, and so does each window and each case of a sweep. All is collective.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..adaptivity.level import Solved
from ..adaptivity.loop import AdaptiveLoop
from ..driver import start_run
from ..errors import InputError, Interrupted, SolverError
from ..mesh import compat
from ..mesh.loading import choose_first_mesh, read_model
from ..mesh.plate import Plate
from ..meshing.replacement import MESH_REPLACED
from ..model.diagnostics import Diagnostic, has_code, warning
from ..model.records import Stopwatch
from ..model.settings import Settings
from ..readers.domain import PlateModel, Source
from . import result_file
from .folder import RunFolder
from .migration import WRONG_FORCES
from .restart_check import check_same_plate, check_same_summary, update_shear
from .resuming import keeps_spurious_corners, newest_whole_level, resumed_settings
from .status import INTERRUPTED

READING_OPTIONS = "boundary", "curves", "deck", "parameters"  # those that go to `load_plate`
Document = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """What a user asks to have solved into a folder.

    Attributes:
        domain: What `read_model` takes.
        name: Its name, for messages and for result.json.
        reading: The `READING_OPTIONS` as JSON data, with `None` for one that is not given.
        given: The fields of `Settings` that are given, parsed.
        resume, overwrite: Whether to continue a run that the folder holds, or to replace it.
    """

    domain: Source | PlateModel
    name: str
    reading: Mapping[str, Any]
    given: Mapping[str, Any]
    resume: bool = False
    overwrite: bool = False

    def reading_after(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Return the `READING_OPTIONS`, with those of the `stored` settings for any not given."""
        reading = {key: self.reading.get(key) or stored.get(key) or None for key in READING_OPTIONS}
        values = {**(stored.get("parameters") or {}), **(reading["parameters"] or {})}
        return reading | {"parameters": values or None}

    def check_folder(self, folder: RunFolder, has_stored: bool) -> None:
        """Raise an `InputError` if `folder` has results that this request would lose unasked.

        `has_stored` says that it has a run of the request's own kind, to resume.
        """
        if self.resume and not has_stored and folder.holds_study():
            raise InputError(
                f"{folder.path} holds results that this command cannot resume; use the command "
                "that made them, or --overwrite"
            )
        if not (self.resume or self.overwrite) and folder.holds_run():
            raise InputError(
                f"{folder.path} holds a run; add --resume to continue it or --overwrite to replace "
                "it"
            )


@dataclass(frozen=True)
class RunInput:
    """A `Request` that has been read.

    Attributes:
        model: The plate as its input describes it.
        settings: Those of the request, over those of the problem file or of the stored run.
        source: The domain's name and the `READING_OPTIONS`, for result.json.
        stored: The result.json of the run to resume, if there is one.
    """

    model: PlateModel
    settings: Settings
    source: dict[str, Any]
    stored: Document | None


def read_input(folder: RunFolder, request: Request) -> RunInput:
    """Read the plate of `request`, and settle its options. Nothing is written.

    Raises an `InputError` if the input is unusable, if `folder` holds a run that was not to be
    replaced, or if the stored run has other options.
    """
    stored = folder.stored() if request.resume else None
    request.check_folder(folder, stored is not None)
    reading = request.reading_after(stored["settings"] if stored else {})
    model = read_model(folder.comm, request.domain, **reading)
    if stored is None:
        settings = Settings.overriding(model.options, request.given)
    else:
        settings = resumed_settings(folder.path, stored, model.options, dict(request.given))
    return RunInput(model, settings, {"domain": request.name} | reading, stored)


def opening(plate: Plate, settings: Settings, source: dict[str, Any]) -> Document:
    """Return `result_file.before_any_level`, with the versions in use."""
    versions = compat.versions() | {"ranks": str(plate.comm.size)}
    return result_file.before_any_level(plate, settings, source, versions)


def begin_run(
    folder: RunFolder,
    given: RunInput,
    watch: Stopwatch,
    warn: Callable[[tuple[Diagnostic, ...]], None] = lambda _: None,
) -> tuple[AdaptiveLoop, Solved | None]:
    """Set up the loop for the `given` input, and begin the run in `folder`.

    `warn` is told what is wrong with a stored run.

    Returns:
        The loop, and the stored level that it goes on from, if any.

    Raises:
        InputError: The options do not suit the plate, or the stored run is of another plate.
    """
    comm, model, settings, stored = folder.comm, given.model, given.settings, given.stored
    diagnostics = result_file.diagnostics(stored) if stored else ()
    if stored and has_code(diagnostics, WRONG_FORCES.code):
        warn((WRONG_FORCES,))
        stored = stored | {"levels": []}  # they stay on the disk until the first new one is there
    if not (stored and stored["levels"]) or has_code(diagnostics, MESH_REPLACED):
        model = choose_first_mesh(comm, model, settings, keeps_spurious_corners(stored))
    plate = Plate.from_model(comm, model)
    run = start_run(plate, settings, watch)
    solved = None
    entries = result_file.of_diagnostics(run.warnings)
    if stored and stored["levels"]:
        solved, notices = newest_whole_level(comm, folder.path, stored, run.settings)
        check_same_plate(folder.path, plate, solved.problem.plate)
        update_shear(plate, solved.problem.plate)
        warn(notices)
        entries = {key: stored[key] for key in stored.keys() - {"settings", "plate", "versions"}}
    elif stored:  # its settings hold the Poisson's ratio of its plate
        summary = result_file.of_plate(plate, settings.problem)
        check_same_summary(folder.path, summary, stored["plate"])
    folder.begin(opening(plate, run.settings, given.source) | entries)
    return run, solved


@contextmanager
def storing_the_outcome(folder: RunFolder, on_phase: Callable[[str], None]) -> Iterator[None]:
    """If the run in the block fails or is `Interrupted`, say so in its `folder`, and raise again.

    Input that proves bad before the first level leaves nothing. `on_phase` is the run's listener,
    which raises `Interrupted` after a signal.
    """
    try:
        try:
            yield
        except (InputError, SolverError) as error:
            on_phase("prepare")  # Ctrl-C also ends the compiler, which then looks like a failure
            if isinstance(error, SolverError) or folder.has_levels:
                folder.stop("failed", warning("failed", f"The run failed: {error}."))
            else:
                folder.withdraw()
            raise
    except Interrupted:
        folder.stop("interrupted", INTERRUPTED)
        raise
