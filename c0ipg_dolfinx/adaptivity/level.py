"""A solved mesh: as the user sees it (`Level`), as the loop does (`Step`), and as it is stored."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx.fem import Function
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ..eigen.spectrum import Spectrum
from ..fem.discretisation import Discretisation
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic, has_code, severe
from ..model.records import Record
from ..model.settings import Settings
from .error_floor import ErrorSplit
from .error_model import ModeErrors
from .estimator import Estimate

History = tuple[Record, ...]  # the numbers of a run's levels, oldest first
MAX_MIXING_GAP = 1e-3  # relative; a larger error is mostly common to two modes, and mixes none
NOT_ORTHOGONAL = severe(
    "modes_not_orthogonal",
    "Round-off has spoilt this level: an elastic mode is not orthogonal to the rigid ones. Its "
    "eigenvalues are wrong; solve the plate anew.",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Level(Record):
    """A level's numbers, with its mesh and functions. The last level of a run is its result.

    Attributes:
        status: "running", or why the run stops here: "converged", "max_dofs", "max_levels" or
            "precision_limit".
        diagnostics: The notes and warnings that a user of these numbers should read.
        earlier: The numbers of the levels before.
        problem: The `Discretisation` that was solved.
        spectrum: Its eigenpairs: the cluster's, and those next to it.
        estimate: The paper's estimator for them.
    """

    status: str
    diagnostics: tuple[Diagnostic, ...]
    earlier: History = field(repr=False)
    problem: Discretisation = field(repr=False)
    spectrum: Spectrum = field(repr=False)
    estimate: Estimate = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The sentences of the `diagnostics`, as plain strings."""
        return tuple(map(str, self.diagnostics))

    @property
    def levels(self) -> History:
        """The numbers of all levels so far, this one last."""
        return (*self.earlier, Record(**{f.name: getattr(self, f.name) for f in fields(Record)}))

    @property
    def settings(self) -> Settings:
        """The options of the run, with every open choice made."""
        return self.problem.settings

    @property
    def plate(self) -> Plate:
        """The plate on this level's mesh, which `refine` and `solve` take."""
        return self.problem.plate

    @property
    def mesh(self) -> Mesh:
        """The mesh of the modes: isoparametric if the plate has curves, unlike `plate.mesh`."""
        return self.problem.mesh

    @cached_property
    def modes(self) -> list[Function]:
        """The cluster's modes, orthonormal in b. Collective on first use."""
        modes = [self.problem.function(v) for v in self.spectrum.vectors[self.spectrum.cluster]]
        for index, mode in zip(self.settings.indices, modes, strict=True):
            mode.name = f"mode_{index}"
        return modes

    @cached_property
    def indicators(self) -> Function:
        """η²(T) as a DG0 function. Collective on first use."""
        return self.estimate.indicators

    @property
    def frequencies_hz(self) -> NDArray[np.float64] | None:
        """The cluster's frequencies in Hz; `None` for buckling or an incomplete material."""
        if self.settings.problem != "vibration":
            return None
        return self.plate.material.frequencies_hz(self.eigenvalues, self.settings.poisson)

    @property
    def critical_loads(self) -> NDArray[np.float64] | None:
        """The all-round pressures that buckle the plate, in N/m; `None` under any other load.

        They are also `None` for vibration, and if the material is incomplete.
        """
        if self.settings.problem != "buckling" or self.problem.is_indefinite:
            return None
        return self.plate.material.critical_loads(self.eigenvalues, self.settings.poisson)

    @property
    def load_factors(self) -> NDArray[np.float64] | None:
        """The factors on the plate's own load at which it buckles; `None` in any other run."""
        return self.eigenvalues if self.problem.is_indefinite else None

    @property
    def effective_masses(self) -> NDArray[np.float64] | None:
        """Each mode's effective mass as a fraction of the whole; `None` for buckling.

        Modes that may mix, as those of a double eigenvalue do, share their sum equally.
        """
        if self.settings.problem != "vibration":
            return None
        values, masses = self.spectrum.values, self.estimate.participation**2
        mixing_gap = np.fmin(2 * self.estimated_errors.max(initial=0), MAX_MIXING_GAP)
        group = np.cumsum(np.diff(values, prepend=values[:1]) > mixing_gap * values)
        total_mass = self.problem.scaled_data.total_mass
        means = np.bincount(group, masses) / np.bincount(group) / total_mass
        return means[group][self.spectrum.cluster]


@dataclass(frozen=True)
class Step:
    """A level, with what the stopping test and the marker need to know about its errors.

    In a certified run, the last three attributes come from the widths of the bounds.

    Attributes:
        level: The level, with all the modes that were solved for.
        split: The errors by cell, reducible and irreducible.
        errors: The errors by mode.
        indicators: What Dörfler's rule marks by, for each owned cell: η²(T).
    """

    level: Level
    split: ErrorSplit
    errors: ModeErrors
    indicators: NDArray[np.float64]

    @property
    def is_spoilt(self) -> bool:
        """Whether round-off is known to have made the level's values wrong."""
        return has_code(self.level.diagnostics, NOT_ORTHOGONAL.code)

    def with_level(self, **changes: Any) -> "Step":
        """Return this step with these `changes` to the fields of its level."""
        return replace(self, level=replace(self.level, **changes))


@dataclass(frozen=True)
class Solved:
    """The level at which a stored run stopped, as its checkpoint gives it.

    Attributes:
        problem: The discretisation.
        spectrum: Its eigenpairs.
        levels: The numbers of all stored levels, this one last.
        is_at_precision_limit: Whether the run ended with the status "precision_limit".
    """

    problem: Discretisation
    spectrum: Spectrum
    levels: History
    is_at_precision_limit: bool

    def forced_status(self, errors: NDArray, tol: float) -> str:
        """Return the `status` for `ErrorMeasure.assess` when this level is resumed.

        It is "precision_limit" if the run ended so, unless all the relative `errors` are under
        `tol`. Else it is "", which leaves it to the stopping test.
        """
        return "precision_limit" if self.is_at_precision_limit and not (errors < tol).all() else ""
