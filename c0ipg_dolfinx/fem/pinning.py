"""Whether the factorised matrix still lets the plate move where the forms do.

The rounded entries of a thin or tiny cell act like a spurious stiffness to the ground. Once that is
as stiff as the plate, the modes bend around it as around a pin, and their residuals, measured with
the same factors, look small. So this test starts from a rigid translation, and not from the modes.
"""

import numpy as np
from numpy.typing import NDArray

from ..eigen.pencil import Pencil
from ..errors import RoundOffError
from ..parallel import global_max, global_sum

MAX_PINNING = 0.4  # the algebraic error is then 1 / (1 − this) times what its residual shows
MAX_PINNING_STEPS = 3
MIN_REMAINDER = 1e-2  # of the translation; a pin would have kept nearly all of it


def pinning(pencil: Pencil, modes: NDArray) -> float:
    """Return how firmly round-off holds the plate: 0 if not at all, and about 1 for a pin.

    It applies A − sB to a unit translation by the accurate `a_times`, and solves with the factors.
    Exact factors would give the translation back. A spurious stiffness κ times that of the plate
    leaves a remainder of κ / (1 + κ). Beside a support the translation is a step, which rounds
    badly but harmlessly; repeating the test on the remainder removes that part, and keeps a pin's.
    The result is the mean factor by which a step scales the remainder.
    Each step takes one solve, and one product with each form. Collective.

    Args:
        pencil: Factorised at any shift.
        modes: B-orthonormal eigenvectors near that shift, as rows in the pencil's basis. They are
            left out, as they would resonate, and Rayleigh–Ritz corrects them anyway.
    """
    comm = pencil.problem.comm
    motion = np.ones((1, pencil.owned))
    motion[:, pencil.problem.constrained] = 0
    steps, remainder = 0, 1.0
    while steps < MAX_PINNING_STEPS and remainder >= MIN_REMAINDER:
        forces = pencil.a_times(motion) - pencil.shift * pencil.b_times(motion)
        motion -= pencil.inverse_times(forces)
        motion -= global_sum(comm, pencil.b_times(motion) @ modes.T) @ modes
        remainder = global_max(comm, abs(motion).max(initial=0))
        steps += 1
    return float(remainder ** (1 / steps))


def check_not_pinned(pencil: Pencil, modes: NDArray) -> None:
    """Raise a `RoundOffError` if the `pinning` reaches `MAX_PINNING`. Collective."""
    if not pinning(pencil, modes) < MAX_PINNING:
        raise RoundOffError
