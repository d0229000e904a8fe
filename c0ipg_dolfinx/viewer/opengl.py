"""Finds out how VTK can draw here. It crashes where it cannot, so a child process tries first."""

import os
import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .. import isolation
from ..errors import InputError, SolverError

_CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"  # VTK reads this variable whenever it makes a window
_SCREENLESS = "vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"
_DRIVERS = "__EGL_VENDOR_LIBRARY_DIRS"
_SYSTEM_DRIVERS = "/etc/glvnd/egl_vendor.d:/usr/share/glvnd/egl_vendor.d"
_MAX_SECONDS = 30  # for one attempt; a screen may never answer


@contextmanager
def drawing_with(kind: str) -> Iterator[None]:
    """Make VTK use this `kind` of window in the block, without first trying others aloud.

    With "", VTK chooses.
    """
    settings = {"EGL_LOG_LEVEL": "fatal"} | ({_CHOICE: kind} if kind else {})
    # conda's EGL does not look for drivers where conda's Mesa registers itself.
    if (own := Path(sys.prefix, "share/glvnd/egl_vendor.d")).is_dir():
        settings[_DRIVERS] = os.getenv(_DRIVERS) or f"{_SYSTEM_DRIVERS}:{own}"
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(before)


def try_drawing(_scratch: Path, kind: str) -> str:
    """Draw an empty picture with this `kind` of window, and return the class that VTK took.

    Returns "" if that has no OpenGL. This may crash, and is meant for `run_isolated`.
    """
    import vtkmodules.vtkRenderingOpenGL2  # noqa: F401  (it provides the windows)
    from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a crash is an answer, and leaves no file
    with drawing_with(kind):
        window = vtkRenderWindow()
        window.SetOffScreenRendering(True)
        window.AddRenderer(vtkRenderer())
        window.Render()
        return window.GetClassName() if window.SupportsOpenGL() else ""


def working_kind(wants_screen: bool) -> str:
    """Return the name of a class of VTK's windows that can draw here; or raise `SolverError`.

    Unless one `wants_screen`, a screen is the last resort: it may be far away, or come and go.
    """
    vtk_chooses = wants_screen or _CHOICE in os.environ
    for kind in ("", *_SCREENLESS) if vtk_chooses else (*_SCREENLESS, ""):
        with suppress(InputError):
            if found := isolation.run_isolated(
                "viewer.opengl.try_drawing", kind, seconds=_MAX_SECONDS
            ):
                return str(found)
    raise SolverError(
        "PyVista finds no OpenGL to draw with; install Mesa: the system's (on Debian, libegl1 and "
        "libgl1-mesa-dri), or conda-forge's mesa-llvmpipe; see docs/install.md"
    )


def has_screen(kind: str) -> bool:
    """Return whether a window of this `kind` can be seen."""
    return kind not in _SCREENLESS
