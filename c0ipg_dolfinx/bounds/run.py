"""The choice of a run's loop."""

from collections.abc import Callable

from ..adaptivity.band import BandRun
from ..adaptivity.loop import Run
from ..mesh.plate import Plate
from ..model.settings import Settings


def start_run(plate: Plate, asked: Settings, progress: Callable[[str], None] | None = None) -> Run:
    if not asked.certify:
        return (BandRun if asked.band else Run)(plate, asked, progress)
    from .steering import CertifiedBandRun, CertifiedRun

    return (CertifiedBandRun if asked.band else CertifiedRun)(plate, asked, progress)
