"""A solved level: what the loop yields, and what a run returns."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from dolfinx.fem import Function
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from ..eigen.spectrum import Spectrum
from ..fem.discretisation import Discretisation
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic
from ..model.records import Record
from ..model.settings import Settings
from .estimator import Estimate

MAX_BLUR = 1e-3  # relative; a larger error is mostly common to two modes, and does not mix them


@dataclass(frozen=True, kw_only=True, eq=False)
class Level(Record):
    """A level's numbers, with its mesh and functions. The last level of a run is its result.

    Attributes:
        status: "running", or why the run stops here.
        diagnostics: The notes and warnings that a user of these numbers should read.
        earlier: The numbers of the levels before.
    """

    status: str
    diagnostics: tuple[Diagnostic, ...]
    earlier: tuple[Record, ...] = field(repr=False)
    problem: Discretisation = field(repr=False)
    spectrum: Spectrum = field(repr=False)
    estimate: Estimate = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The sentences of the `diagnostics`, as plain strings."""
        return tuple(map(str, self.diagnostics))

    @property
    def levels(self) -> tuple[Record, ...]:
        """The numbers of all levels so far, this one last."""
        return (*self.earlier, Record(**{f.name: getattr(self, f.name) for f in fields(Record)}))

    @property
    def settings(self) -> Settings:
        return self.problem.settings

    @property
    def plate(self) -> Plate:
        return self.problem.plate

    @property
    def mesh(self) -> Mesh:
        """With curved cells if the plate has curves; `plate.mesh` is straight."""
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
        if self.settings.problem != "vibration":
            return None
        return self.plate.material.frequencies_hz(self.eigenvalues, self.settings.poisson)

    @property
    def critical_loads(self) -> NDArray[np.float64] | None:
        """In N/m, of the all-round pressure."""
        if self.settings.problem != "buckling" or self.problem.is_indefinite:
            return None
        return self.plate.material.critical_loads(self.eigenvalues, self.settings.poisson)

    @property
    def load_factors(self) -> NDArray[np.float64] | None:
        """By which the plate's load may grow until it buckles in each mode."""
        return self.eigenvalues if self.problem.is_indefinite else None

    @property
    def effective_masses(self) -> NDArray[np.float64] | None:
        """Of the whole mass. Modes that may mix, as a double one's do, share their sum equally."""
        if self.settings.problem != "vibration":
            return None
        values, shares = self.spectrum.values, self.estimate.weights**2
        blur = np.fmin(2 * self.estimated_errors.max(initial=0), MAX_BLUR)
        group = np.cumsum(np.diff(values, prepend=values[:1]) > blur * values)
        means = np.bincount(group, shares) / np.bincount(group) / self.problem.sections.whole_mass
        return means[group][self.spectrum.cluster]
