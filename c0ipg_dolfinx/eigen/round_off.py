"""Whether the factorised matrix still lets the plate move where the forms do.

The rounded entries of a thin or tiny cell act like a spring to the ground. Once that spring is as
stiff as the plate, the modes bend around it as around a pin, and their residuals, measured with the
same factors, look small. So this test starts from a rigid translation, and not from the modes.
"""

import numpy as np
from numpy.typing import NDArray

from ..parallel import global_max, global_sum
from .pencil import Pencil

MAX_PINNING = 0.4  # the algebraic error is then 1 / (1 − this) times what its residual shows
MAX_STEPS = 3
NEGLIGIBLE = 1e-2  # of the translation; a pin would have kept nearly all of it


def pinning(pencil: Pencil, modes: NDArray) -> float:
    """Return how firmly round-off holds the plate: 0 if not at all, and about 1 for a pin.

    The forces that the forms ask for a translation are solved for with the factors. What that fails
    to give back is the deflection from the energy which only the matrix sees: s / (1 + s), for a
    spring s times as stiff as the plate. Beside a support the translation is a step, which rounds
    badly but harmlessly; repeating the test on the remainder removes that part, and keeps a pin's.
    Each step takes one solve, and one product with each form. Collective.

    Args:
        pencil: Factorised at any shift.
        modes: The b-orthonormal eigenvectors near that shift, as rows. They are left out, as they
            would resonate, and Rayleigh–Ritz corrects them anyway.
    """
    problem = pencil.problem
    motion = np.ones((1, problem.owned))
    motion[:, problem.owned_dirichlet_dofs] = 0
    steps, left = 0, 1.0
    while steps < MAX_STEPS and left >= NEGLIGIBLE:
        forces = pencil.stiffness_times(motion) - pencil.shift * pencil.mass_times(motion)
        motion -= pencil.inverse_times(forces)
        motion -= global_sum(problem.comm, pencil.mass_times(motion) @ modes.T) @ modes
        steps, left = steps + 1, global_max(problem.comm, abs(motion).max(initial=0))
    return float(left ** (1 / steps))
