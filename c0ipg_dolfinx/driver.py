"""The start of every run, from the command line or from Python: settings in, a loop out."""

from dataclasses import replace

from .adaptivity.loop import AdaptiveLoop, build_loop
from .mesh.plate import Plate
from .model.records import Stopwatch
from .model.settings import Settings


def start_run(plate: Plate, asked: Settings, watch: Stopwatch | None = None) -> AdaptiveLoop:
    """Return the loop of `build_loop`, which runs on guaranteed bounds if `asked.certify` is set.

    Only such a run imports `bounds/`. It raises an `InputError` for a plate that the proof does
    not cover. Collective.
    """
    if not asked.certify:
        return build_loop(plate, asked, watch)
    from .bounds.bound_widths import BoundWidths
    from .bounds.scope import check_scope

    check_scope(plate)
    loop = build_loop(plate, asked, watch)
    return replace(loop, measure=BoundWidths(loop))
