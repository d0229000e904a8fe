"""`c0ipg show`: reads a plate as `c0ipg solve` would, describes it and draws it."""

import re
import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NoReturn

from mpi4py import MPI

from ..adaptivity.plate_warnings import plate_warnings
from ..driver import start_run
from ..errors import InputError, SolverError, TooManyModes
from ..mesh.loading import choose_first_mesh
from ..mesh.plate import Plate
from ..model.settings import Settings
from ..parallel import global_max, on_root
from ..readers.group_survey import RefusedOnMesh, Survey, read_with_groups
from ..report.description import describe_plate, group_table
from ..storage.paraview import first_grids
from ..storage.result_file import before_any_level
from ..storage.result_table import Result
from ..storage.run_files import replace_file
from .arguments import given_reading
from .signals import Signals
from .terminal import Terminal


@contextmanager
def _until_a_signal(signals: Signals) -> Iterator[None]:
    """Leave the block as soon as SIGINT or SIGTERM arrives, and note that in `signals`.

    Unlike a run, this command has nothing to finish, and no other rank takes part in its work.
    """

    def leave(number: int, _: object) -> NoReturn:
        signals.catch()
        signals.received.append(number)
        raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        try:
            for number in signal.SIGINT, signal.SIGTERM:
                signal.signal(number, leave)
            yield
        finally:
            signals.catch()


def _new_picture(domain: str) -> Path:
    """Make and return the first free file results/NAME-plate-1.png, …-2.png for this `domain`."""
    name = re.sub(r"[^\w.-]+", "_", Path(domain).stem)[:60]
    for number in count(1):
        with suppress(FileExistsError):
            (path := Path("results", f"{name}-plate-{number}.png")).touch(exist_ok=False)
            break
    return path


def _write(png: bytes, out: Path | None, domain: str) -> Path:
    """Write `png` to `out`, or to a new file named after `domain`, and return the path.

    Raises an `InputError` if that fails.
    """
    try:
        (out.parent if out else Path("results")).mkdir(parents=True, exist_ok=True)
        replace_file(path := out or _new_picture(domain), png, durable=False)
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{out or 'results'}: cannot write the picture there: {cause}") from None
    return path


def _draw(plate: Plate, result: Result, survey: Survey) -> tuple[bytes, list[str]]:
    """Return the picture of `plate` with the groups of `survey`, and lines to print about it.

    Raises a `SolverError` if drawing fails.
    """
    try:
        from ..report.pictures.inline import labelled_plate_png

        grids = first_grids(plate)
        png, labels = labelled_plate_png(result, grids["level"], grids["supports"], survey.groups)
    except Exception as error:
        raise SolverError(f"drawing failed: {error!r}; --no-plots goes without") from None
    lines = [f"  the label {label} stands for {name}" for label, name in labels.stand_ins.items()]
    if labels.left_out:
        counts = f"{labels.left_out:,} of the {len(survey.groups):,} groups"
        lines.append(f"  there was no room to label {counts}; the table has them all")
    return png, lines


def _show(arguments: Namespace, terminal: Terminal) -> None:
    """Do the work of `run_show`, on this rank alone."""
    domain, out = arguments.domain, arguments.out
    if out and out.suffix.lower() != ".png":
        raise InputError(f"--out must name a .png file, not {str(out)!r}")
    try:
        model, survey = read_with_groups(domain, **given_reading(arguments))
    except RefusedOnMesh as refusal:
        groups, _, box = refusal.survey
        for line in (
            f"{domain}: the input is refused, but these are its groups",
            "",
            *group_table(groups, box),
        ):
            terminal.say(line)
        raise InputError(*refusal.args) from None
    settings = Settings.overriding(model.options, {})
    model = choose_first_mesh(MPI.COMM_SELF, model, settings)
    plate = Plate.from_model(MPI.COMM_SELF, model)
    result = before_any_level(plate, settings, {}, {})
    first, *others = describe_plate(result, len(model.triangulation.cells), survey.box)
    for line in (f"{domain}: {first}", *others, "", *group_table(survey.groups, survey.box), ""):
        terminal.say(line)
    # The summary has counted the rigid-body modes, and no cluster is being solved.
    notices = [each for each in plate_warnings(plate, settings) if each.code != "rigid_modes"]
    terminal.warn((*notices, *survey.notes))
    try:
        if settings.is_in_windows:  # each has a loop of its own, for a few modes
            settings = replace(settings, window=None, cluster=(settings.cluster[1],) * 2)
        start_run(plate, settings)
    except TooManyModes:
        pass  # `solve` takes such a band in windows
    except InputError as error:  # no error here, as the options of `solve` may mend it
        terminal.complain("warning", f"With no further options, solve refuses this plate: {error}")
    if not arguments.no_plots:
        png, remarks = _draw(plate, result, survey)
        for line in (f"picture: {_write(png, out, domain)}", *remarks):
            terminal.say(line)


def run_show(arguments: Namespace, terminal: Terminal, signals: Signals) -> int:
    """Print the summary and the groups of the plate that `arguments` name, and then draw it.

    Returns:
        The exit status: 0, or 128 plus the number of one of the `signals`.

    Raises:
        InputError: The input is unusable, or the picture cannot be written. If the fault is not in
            the mesh, its groups have been printed.
        SolverError: Drawing failed. All text has been printed.

    Collective.
    """

    def work() -> None:
        with _until_a_signal(signals):
            if not signals.received:
                _show(arguments, terminal)

    on_root(MPI.COMM_WORLD, work)
    if number := global_max(MPI.COMM_WORLD, max(signals.received, default=0)):
        terminal.complain("interrupted", "give the same command again")
        return 128 + number
    return 0
