"""The public names, which the package imports from here on first use."""

# ruff: noqa: F401
import warnings
from collections import deque
from collections.abc import Iterator
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from . import mesh  # first, for the order in which it loads the libraries
from .adaptivity.estimator import estimate
from .adaptivity.level import Level
from .adaptivity.marking import mark
from .bounds.run import start_run
from .errors import InputError, SolverError
from .fem.discretisation import Discretisation
from .fem.eigenproblem import eigensolve
from .mesh.first_mesh import plate_to_start_from
from .mesh.launch_checks import installation_warnings
from .mesh.loading import load_plate
from .mesh.plate import Plate
from .mesh.refinement import refine
from .model.materials.material import Material
from .model.settings import Settings
from .storage.resuming import load_result


def adapt(plate: Plate, **options: Any) -> Iterator[Level]:
    """The adaptive loop, a level at a time. Collective.

    Args:
        plate: What to solve.
        **options: The fields of `Settings`. They override those of the plate's problem file.
    """
    for sentence in installation_warnings(plate.comm):
        warnings.warn(sentence, RuntimeWarning, stacklevel=2)
    settings = Settings.overriding(plate.options, options)
    plate = plate_to_start_from(plate, settings, is_asked=options.get("first_mesh") is not None)
    return start_run(plate, settings).levels()


def solve(plate: Plate, **options: Any) -> Level:
    """Run `adapt` to its end, and return the last level. Collective."""
    return deque(adapt(plate, **options), maxlen=1)[0]


def certify(level: Level) -> NDArray[np.float64] | None:
    """A proved [lower, upper] for each eigenvalue of a level's cluster. Collective.

    If the mesh is too coarse for a proof, the result is `None` and a `RuntimeWarning` says why.
    A plate out of scope is an `InputError`; see docs/bounds.md.
    """
    from .bounds.proof import bounds_of

    return bounds_of(level.problem, level.spectrum)
