"""From a deck's request for modes to a cluster or a band."""

import math
from typing import Any

from ...model.diagnostics import note, warning
from ...model.materials.material import Material
from ...model.settings import MAX_CLUSTER_WIDTH, DeckBand
from .inventory import Inventory
from .structure import Request

_RIGID_MODES = 3  # of a plate that nothing holds
_FAR_BELOW_FIRST_MODE = 0.02  # by Weyl's count, which is 0.28 at a square cantilever's first mode


def options_for(
    request: Request, material: Material, area: float, is_held: bool, inventory: Inventory
) -> dict[str, Any]:
    """Of a number and a range, that which is likely to end the search first."""
    count, low, high = max(request.count, 0), max(request.low, 0), request.high
    notices, unit = inventory.notices, material.frequencies_hz([1.0])
    # Weyl's law: about area √λ / 4π eigenvalues lie below λ.
    per_hertz = 0.0 if unit is None else area / (4 * math.pi * float(unit[0]))
    if per_hertz and high > low and (not count or per_hertz * (high - low) <= count):
        if count:
            notices.append(
                note(
                    "whole_band_found",
                    f"The file asks for at most {count} modes from {low:g} to {high:g} Hz; all in "
                    "that range are found.",
                )
            )
        return {"band": DeckBand.of(low, high, inventory.request)}
    if not (count or low):
        return {}
    below = int(per_hertz * low) + (_RIGID_MODES if low and not is_held else 0)
    last = min(max(count, 1) + below, MAX_CLUSTER_WIDTH)
    if last != count or low or high:
        # A far lower limit is only there to skip rigid modes.
        may_skip_elastic_modes = per_hertz * low > _FAR_BELOW_FIRST_MODE
        notices.append(
            (warning if may_skip_elastic_modes else note)(
                "modes_taken_as_lowest",
                f"The file's request for modes is taken as the lowest {last}, whatever their "
                "frequencies; --cluster or --band chooses others.",
            )
        )
    return {"cluster": (1, last)}
