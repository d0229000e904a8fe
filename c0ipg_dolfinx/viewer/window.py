"""The window: its keys, and the loop that moves the mode."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from ..errors import InputError
from ..storage.result_table import Result, mode_indices

if TYPE_CHECKING:
    from .scene import Scene

PERIOD = 2.0  # seconds for one swing, whatever the frequency
# By X11's names. VTK and PyVista use 3, a, b, c, e, f, i, j, p to w, +, -, Up and Down.
KEYS = "Left", "Right", "Prior", "Next", "space", "m"
KEY_LIST = (
    "← → mode     Page Up, Page Down level     Space pause     M mesh     "
    "drag to turn, Shift and drag to move, scroll to zoom     Q quit"
)
_FRAME = 1 / 30  # seconds


@dataclass(frozen=True)
class Selection:
    """What is shown.

    Attributes:
        mode: The index of the mode, which is kept while a level is shown; `None` if there is none.
        level: The level that is shown instead of the mode, if any.
        is_paused: Whether the mode stands still, at its full deflection.
        mesh_on_mode: Whether a mode shows the mesh.
        mesh_on_level: Whether a level does.
    """

    mode: int | None
    level: int | None = None
    is_paused: bool = False
    mesh_on_mode: bool = False
    mesh_on_level: bool = True

    def after(self, key: str, result: Result) -> "Selection":
        """Return what is shown of `result` after one of the `KEYS`.

        The first key that leads from a level to the modes, or back, takes no step.
        """
        if key == "space":
            return replace(self, is_paused=not self.is_paused)
        if key == "m" and self.level is None:
            return replace(self, mesh_on_mode=not self.mesh_on_mode)
        if key == "m":
            return replace(self, mesh_on_level=not self.mesh_on_level)
        step = 1 if key in ("Right", "Prior") else -1
        if key in ("Prior", "Next"):
            last = len(result["levels"]) - 1
            level = last if self.level is None else min(max(self.level + step, 0), last)
            return replace(self, level=level)
        if self.mode is None:
            return self
        if self.level is None and self.mode + step in mode_indices(result):
            return replace(self, mode=self.mode + step)
        return replace(self, level=None)

    def show(self, scene: "Scene") -> None:
        """Put it into the `scene`. That stays as it was if a grid cannot be read."""
        if self.level is not None:
            scene.show_level(self.level, self.mesh_on_level)
        elif self.mode is not None:
            scene.show_mode(self.mode, self.mesh_on_mode)


@contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Collect Ctrl-C and SIGTERM in the yielded list, and call their handler after the block.

    An exception inside one of VTK's callbacks would be lost, or end Python.
    """
    arrived: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers = {int(n): handler for n in numbers if callable(handler := signal.getsignal(n))}
    for number in handlers:
        signal.signal(number, lambda received, _: arrived.append(received))
    try:
        yield arrived
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if arrived:
        handlers[arrived[0]](arrived[0], None)


def run_window(scene: "Scene", shown: Selection) -> None:
    """Open the window of a `scene` that holds `shown`, and return when the user closes it."""
    plotter, result = scene.plotter, scene.run.result
    assert plotter.iren is not None
    pressed: list[str] = []
    for key in KEYS:
        plotter.add_key_event(key, partial(pressed.append, key))  # type: ignore[arg-type]
    interactor = plotter.iren.interactor
    with _deferred_signals() as signals:
        plotter.show(interactive_update=True)
        wanted, since = shown, time.monotonic()
        while not (signals or interactor.GetDone()):
            began = time.monotonic()
            if pressed:
                while pressed:  # a key that is held down skips what there is no time to draw
                    wanted = wanted.after(pressed.pop(0), result)
                try:
                    wanted.show(scene)
                    shown, since = wanted, time.monotonic()
                except InputError as error:
                    scene.complain(str(error))
                plotter.render()
            elif shown.level is None and not wanted.is_paused:
                scene.deflect(math.cos(2 * math.pi * (began - since) / PERIOD))
                plotter.render()
            time.sleep(max(began + _FRAME - time.monotonic(), 0))
            interactor.ProcessEvents()
