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
from .driver import start_run
from .errors import InputError, SolverError
from .fem.discretisation import Discretisation
from .fem.eigenproblem import eigensolve
from .mesh.launch_checks import installation_warnings
from .mesh.loading import load_plate, plate_to_start_from
from .mesh.plate import Plate
from .mesh.refinement import refine
from .model.materials.material import Material
from .model.settings import Settings
from .storage.resuming import load_result


def adapt(plate: Plate, **options: Any) -> Iterator[Level]:
    """Run the adaptive loop on a plate, and yield a level for each mesh.

    Each level is solved when it is asked for, so you may leave the loop early. All ranks must
    then leave it at the same level.

    Args:
        plate: What to solve, from `load_plate` or `Plate`.
        **options: The fields of `Settings`, which `solve` lists. They override those of the
            plate's problem file.

    Returns:
        An iterator of `Level`. Each has the status "running" but the last, which says why the run
        stopped.

    Raises:
        InputError: As for `solve`. Bad options are refused by this call, but what only a solve
            can show is raised by the iterator.
        SolverError: As for `solve`.

    Collective.
    """
    for sentence in installation_warnings(plate.comm):
        warnings.warn(sentence, RuntimeWarning, stacklevel=2)
    settings = Settings.overriding(plate.options, options)
    plate = plate_to_start_from(plate, settings, is_asked=options.get("first_mesh") is not None)
    return start_run(plate, settings).levels()


def solve(plate: Plate, **options: Any) -> Level:
    """Compute a plate's eigenvalues and modes to a tolerance, by adaptive refinement.

    Args:
        plate: What to solve, from `load_plate` or `Plate`.
        **options: Any of the following. They override those of the plate's problem file.

    Keyword Args:
        cluster: The indices of the modes, from 1 and with rigid modes counted: 15, (15, 16) or
            "15-16". The default is 1.
        band: In place of `cluster`, every mode in a range, such as (20, 2000). It is in hertz if
            the material gives frequencies, and else a range of eigenvalues.
        tol: Stop when every estimated relative error is below this; 0 never does. The default is
            1e-6.
        certify: Whether to prove bounds. `tol` then applies to their relative width too.
        max_dofs: Stop after the first level with this many dofs. The default fills about 4 GB.
        max_levels: Stop after this many levels.
        problem: "vibration", the default, or "buckling".
        poisson: Poisson's ratio. The default is the material's; else 0.3 where it matters, and 0
            where it does not.
        degree: The polynomial degree, 2 to 8. The default follows from the tolerance and the mesh.
        penalty: The paper's σ, or the default "auto" for a rule that is proved stable.
        refinement: "predictive", the default; "dorfler", the paper's loop; or "uniform".
        theta: The fraction of η² that Dörfler's rule marks. The default is 0.5.
        first_mesh: "auto", the default, may start from a coarser or better mesh than the plate's;
            "given" keeps its cells.

    Returns:
        The last `Level`, with `eigenvalues`, `estimated_errors`, `modes` and more. A run that
        misses its tolerance raises nothing, so read `status` and `warnings`. The status is
        "converged", "max_dofs", "max_levels" or "precision_limit".

    Raises:
        InputError: An option is unknown or invalid, or the plate cannot be solved as asked. For
            example it needs too much memory, its preload buckles it, or `certify` does not
            cover it.
        SolverError: The problem is valid but could not be solved, as when round-off swamps the
            first mesh.

    Collective, and both errors are raised on all ranks.
    """
    return deque(adapt(plate, **options), maxlen=1)[0]


def certify(level: Level) -> NDArray[np.float64] | None:
    """Prove bounds for the eigenvalues of a level, on its own mesh. See docs/bounds.md.

    Args:
        level: A level from `solve`, `adapt` or `load_result`.

    Returns:
        A row [lower, upper] for each eigenvalue. If the mesh is too coarse for a proof, the result
        is `None` and a `RuntimeWarning` says why.

    Raises:
        InputError: The proof does not cover this plate.

    Collective.
    """
    from .bounds.proof import bounds_of

    return bounds_of(level.problem, level.spectrum)
