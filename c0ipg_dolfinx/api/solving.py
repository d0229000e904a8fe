"""Solving from Python: a domain and options in, levels out."""

import inspect
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ..adaptivity import level as solver_level
from ..adaptivity.loop import AdaptiveLoop
from ..driver import start_run
from ..errors import TooManyModes
from ..mesh import plate as solver_plate
from ..mesh.launch_checks import installation_warnings
from ..mesh.loading import plate_to_start_from
from ..model.boundary_conditions import Boundary
from ..model.settings import Settings
from ..storage.paraview import Grids, mesh_grids
from ..storage.running import opening
from ..storage.saving import RunSoFar
from .public_level import Level
from .public_plate import Domain, Plate, as_plate
from .studying import solve_windows

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class _Unset:
    """The default of an option: the problem file's value, or else that of `Settings`."""

    def __repr__(self) -> str:
        return "..."


UNSET: Any = _Unset()


def solve(
    plate: solver_plate.Plate | Domain = UNSET,
    *,
    cluster: int | str | Sequence[int] | None = UNSET,
    band: str | Sequence[float] | None = UNSET,
    tol: float | None = UNSET,
    certify: bool | None = UNSET,
    max_dofs: float | None = UNSET,
    max_levels: int | None = UNSET,
    problem: Literal["vibration", "buckling"] | None = UNSET,
    poisson: float | None = UNSET,
    degree: int | Literal["auto"] | None = UNSET,
    penalty: float | Literal["auto"] | None = UNSET,
    refinement: Literal["predictive", "dorfler", "uniform"] | None = UNSET,
    theta: float | None = UNSET,
    first_mesh: Literal["auto", "given"] | None = UNSET,
    window: int | None = UNSET,
    boundary: Boundary = None,
    curves: Literal["given", "fit"] | None = None,
    deck: bool | None = None,
    parameters: Mapping[str, float] | None = None,
    domain: solver_plate.Plate | Domain = UNSET,
    **unknown: Any,
) -> Level:
    """Compute a plate's eigenvalues and modes to a tolerance, by adaptive refinement.

    An option that is given overrides the problem file's, and `None` resets it to the default.

    Args:
        plate: A `Plate`; or a built-in name, a file or a problem file's tables, which are then
            loaded on `MPI.COMM_WORLD`.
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
        degree: The polynomial degree, 2 to 9. The default follows from the tolerance and the mesh.
        penalty: The paper's σ, or the default "auto" for a rule that is proved stable.
        refinement: "predictive", the default; "dorfler", the paper's loop; or "uniform".
        theta: The fraction of η² that Dörfler's rule marks. The default is 0.5.
        first_mesh: "auto", the default, may start from a coarser or better mesh than the plate's;
            "given" keeps its cells.
        window: Solve in windows of about so many modes, as is done anyway beyond 500. The call then
            is one of `solve_windows`: it writes a folder under results/, and returns `Windows`.
        boundary: As for `load_plate`. A `Plate` is loaded already, and takes none.
        curves: As for `load_plate`.
        deck: As for `load_plate`.
        parameters: As for `load_plate`.
        domain: Another name for `plate`.
        **unknown: Refused, with the name of the nearest option.

    Returns:
        The last `Level`, with `eigenvalues`, `estimated_errors`, `modes` and more. A run that
        misses its tolerance raises nothing, so read `status` and `warnings`. The status is
        "converged", "max_dofs", "max_levels" or "precision_limit".

    Raises:
        InputError: The input describes no plate, an option is unknown or invalid, or the plate
            cannot be solved as asked. For example it needs too much memory, its preload buckles
            it, or `certify` does not cover it.
        SolverError: The problem is valid but could not be solved, as when round-off swamps the
            first mesh.

    Collective, and both errors are raised on all ranks.
    """
    arguments = dict(locals())
    given, options = _plate_and_options(arguments.pop("unknown") | arguments)
    if not Settings.overriding(given.options, options).is_in_windows:
        with suppress(TooManyModes):
            return deque(_levels(given, options), maxlen=1)[0]
    # Type checkers go on seeing a level, so that no script for one mesh has to tell the two apart.
    return cast(Level, solve_windows(given, **options))


def _with_arguments_of(
    model: Callable[Arguments, Any],
) -> Callable[[Callable[..., Returned]], Callable[Arguments, Returned]]:
    """Return a decorator that shows the arguments of `model` to `help`, editors and checkers."""

    def decorate(function: Any) -> Any:
        returned = inspect.signature(function).return_annotation
        function.__signature__ = inspect.signature(model).replace(return_annotation=returned)
        return function

    return decorate


@_with_arguments_of(solve)
def adapt(plate: Any = UNSET, **arguments: Any) -> Iterator[Level]:
    """Run the adaptive loop on a plate, and yield a level for each mesh.

    It takes the arguments of `solve`, but no `window` and at most 500 modes. Each level is solved
    when it is asked for, so you may leave the loop early. All ranks must then leave it at the same
    level.

    Returns:
        An iterator of `Level`. Each has the status "running" but the last, which says why the run
        stopped.

    Raises:
        InputError: As for `solve`. Bad options are refused by this call, but what only a solve
            can show is raised by the iterator.
        SolverError: As for `solve`.

    Collective.
    """
    return _levels(*_plate_and_options({"plate": plate} | arguments))


def _plate_and_options(arguments: dict[str, Any]) -> tuple[Plate, dict[str, Any]]:
    """Return the plate and the options that the `arguments` of `solve` give. Collective."""
    given = {name: value for name, value in arguments.items() if value is not UNSET}
    domains = [given.pop(name) for name in ("plate", "domain") if name in given]
    if len(domains) != 1:
        raise TypeError("give one plate: a Plate, a built-in name, a path or the tables")
    plate, options = as_plate(domains[0], given)
    for sentence in installation_warnings(plate.comm):
        warnings.warn(sentence, RuntimeWarning, stacklevel=3)
    return plate, options


def _levels(given: Plate, options: dict[str, Any]) -> Iterator[Level]:
    """Set up the loop for the `given` plate at once, and return the iterator of its levels."""
    settings = Settings.overriding(given.options, options)
    first = plate_to_start_from(given, settings, is_asked=options.get("first_mesh") is not None)
    loop = start_run(given if first is given else Plate.of(first, given.source), settings)
    return _public_levels(loop, given.source)


def _public_levels(loop: AdaptiveLoop, source: dict[str, Any]) -> Iterator[Level]:
    """Yield the levels of `loop`, each with the meshes so far, which `Level.save` writes."""
    begun = opening(loop.plate, loop.settings, source)
    meshes: list[Grids] = []
    for level in loop.levels():
        meshes = [*meshes, mesh_grids(level)]
        yield Level.of(level, RunSoFar(begun, meshes.copy))


def certify(level: solver_level.Level) -> NDArray[np.float64] | None:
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
    from ..bounds.proof import bounds_of

    return bounds_of(level.problem, level.spectrum)
