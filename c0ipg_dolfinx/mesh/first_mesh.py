"""Keeps imports working whose home is `loading`."""

from .loading import COARSENED, coarsened, plate_to_start_from

__all__ = ["COARSENED", "coarsened", "plate_to_start_from"]
