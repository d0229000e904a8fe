"""Shows a run where it can be seen: in a window, in a file or in a notebook."""

import io
import math
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import count
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, SolverError
from ..storage.result_table import Result, mode_indices
from . import opengl
from .window import KEY_LIST, PERIOD, Selection, run_window

if TYPE_CHECKING:
    from .scene import Scene
    from .viewed_run import GridReader

_GIF_FRAMES = 20  # in one swing


def _check_number(name: str, number: object, known: range) -> None:
    """Raise an `InputError` unless `number` is `None`, or a `known` mode or level (`name`)."""
    is_whole = isinstance(number, Integral) and not isinstance(number, bool)
    if number is None or (is_whole and number in known):
        return
    there = f"only {name} {known[0]}" if len(known) == 1 else f"no {name}s"
    if len(known) > 1:
        there = f"{name}s {known[0]} to {known[-1]}"
    raise InputError(f"there is no {name} {number!r}: this run has {there}")


def _selection(result: Result, mode: int | None, level: int | None) -> Selection:
    """Return what to show first, given the user's `mode` and `level`; or raise `InputError`."""
    if mode is not None and level is not None:
        raise InputError("give a mode or a level, and not both: only the last level has modes")
    modes, levels = mode_indices(result), range(len(result["levels"]))
    _check_number("mode", mode, modes)
    _check_number("level", level, levels)
    if not modes:
        return Selection(None, levels[-1] if level is None else level)
    return Selection(modes[0] if mode is None else mode, level)


def _encode(scene: "Scene", suffix: str, is_moving: bool) -> bytes:
    """Return the content of a ".png" or ".gif" file of the `scene`; a GIF swings if `is_moving`."""
    from PIL import Image

    file, first = io.BytesIO(), Image.fromarray(scene.picture())
    if suffix == ".png" or not is_moving:
        first.save(file, suffix[1:])
        return file.getvalue()
    frames = [first]
    for step in range(1, _GIF_FRAMES // 2 + 1):
        scene.deflect(math.cos(2 * math.pi * step / _GIF_FRAMES))
        frames.append(Image.fromarray(scene.picture()))
    # One palette for all frames, or their colours would flicker.
    palette = Image.fromarray(np.vstack([*map(np.asarray, frames)])[::3, ::3]).quantize(
        method=Image.Quantize.MAXCOVERAGE
    )
    frames = [frame.quantize(palette=palette) for frame in frames]
    frames += frames[-2:0:-1]  # the way back
    duration = 1000 * PERIOD / _GIF_FRAMES
    frames[0].save(file, "gif", save_all=True, append_images=frames[1:], duration=duration, loop=0)
    return file.getvalue()


def _write_new(stem: str, content: bytes) -> Path:
    """Write `content` to a new PNG file, named after `stem`, in the current folder; return it."""
    paths = (Path(f"{stem}-{n}.png" if n > 1 else f"{stem}.png") for n in count(1))
    while True:
        with suppress(FileExistsError), (path := next(paths)).open("xb") as file:
            file.write(content)
            return path.absolute()


def _is_in_notebook() -> bool:
    """Return whether this is a Jupyter kernel, which a window would block."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def view(
    result: Result,
    read_grid: "GridReader",
    *,
    mode: int | None = None,
    level: int | None = None,
    screenshot: str | os.PathLike[str] | None = None,
    say: Callable[[str], object] = print,
) -> None:
    """Show a mode or a level of a run in a window, and return when that is closed.

    A notebook gets a still picture instead. With no screen, a new PNG file in the current folder
    gets it.

    Args:
        result: The content of result.json, with at least one level.
        read_grid: `read_grid(name, level, point_fields=())` returns the `VtkGrid` "level", "modes"
            or "supports" of a level, or raises an `InputError`.
        mode: The mode's index; by default the first. If there is none, the last level is shown.
        level: Show this level's mesh and error indicators instead.
        screenshot: Write this .png file, or this animated .gif, and show nothing.
        say: Takes the line that tells where a picture went for want of a screen.

    Raises:
        InputError: If there is no such mode or level, or a file cannot be read or written.
        SolverError: If PyVista or OpenGL is missing.
    """
    shown = _selection(result, mode, level)
    path = None if screenshot is None else Path(screenshot).expanduser()
    suffix = path.suffix.lower() if path else ".png"
    if suffix not in (".png", ".gif"):
        raise InputError(f"{path}: a screenshot's name must end in .png or .gif")
    try:
        from .scene import Scene
        from .viewed_run import ViewedRun
    except ImportError as error:
        raise SolverError(f"PyVista cannot be loaded ({error}); see docs/install.md") from None
    run = ViewedRun(result, read_grid)
    wants_window = not (path or _is_in_notebook())
    kind = opengl.working_kind(wants_window)
    has_window = wants_window and opengl.has_screen(kind)
    with opengl.drawing_with(kind), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", r"\s*This system does not appear to be running an xserver"
        )
        scene = Scene(run, KEY_LIST if has_window else "")
        with closing(scene.plotter):
            shown.show(scene)
            if has_window:
                return run_window(scene, shown)
            content = _encode(scene, suffix, is_moving=shown.level is None)
    if not (path or wants_window):
        from IPython.display import Image, display

        return display(Image(content))
    screen = os.getenv("DISPLAY")
    cause = f"no window opens on DISPLAY {screen}" if screen else "there is no screen"
    try:
        if path:
            path.write_bytes(content)
        else:
            name = f"mode-{shown.mode}" if shown.level is None else f"level-{shown.level}"
            say(f"{cause}, so the picture is in {_write_new(f'view-{name}', content)}")
    except OSError as error:
        target = path or f"{cause}, and a picture in this folder"
        raise InputError(f"{target} cannot be written: {error.strerror}") from None
