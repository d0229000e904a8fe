"""A plate's physical data, in the terms of the eigenproblem: its own lengths, and D = ρt = 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..model.materials.material import METRES, Material
from ..model.planar import Points
from ..model.plate_properties import PlateProperties


def principal(forces: NDArray) -> tuple[NDArray, NDArray]:
    """The least and the greatest principal value of (Nxx, Nyy, Nxy) along a last axis."""
    xx, yy, xy = np.moveaxis(forces, -1, 0)
    radius = np.hypot((xx - yy) / 2, xy)
    return (xx + yy) / 2 - radius, (xx + yy) / 2 + radius


def _by_direction(stiffness: NDArray) -> NDArray:
    """Cₙₙₙₙ of each 3 × 3 stiffness, for n at every degree."""
    angles = np.radians(np.arange(180))
    strains = np.array([np.cos(angles) ** 2, np.sin(angles) ** 2, np.sin(2 * angles)])
    return (strains * (stiffness @ strains)).sum(axis=1)


@dataclass(frozen=True)
class ScaledData:
    """The first six have a row for the part in no region, and then one for each region.

    Attributes:
        stretching: Over its mean outside all regions; only its ratios matter.
        softest: The bending stiffness in its weakest direction.
        metre: The plate's unit of length, in m.
        rigidity: The bending stiffness in N m that counts as 1.
        mass_unit: The mass in kg that counts as 1.
        force_unit: The membrane force in N/m that counts as 1.
    """

    bending: NDArray[np.float64]
    extensional: NDArray[np.float64]
    mass: NDArray[np.float64]
    foundation: NDArray[np.float64]
    softest: NDArray[np.float64]
    stiffest: NDArray[np.float64]
    metre: float
    rigidity: float
    mass_unit: float
    force_unit: float
    properties: PlateProperties

    @classmethod
    def of(cls, properties: PlateProperties, material: Material) -> "ScaledData":
        features, metre = properties.features, METRES[material.unit]
        each = [each.section() for each in features.materials(material)]
        base = each[0]
        rigidity = base.rigidity
        bending = np.array([section.bending for section in each]) / rigidity
        return cls(
            bending=bending,
            extensional=np.array([s.extensional for s in each])
            / base.extensional.diagonal().mean(),
            mass=np.array([section.mass for section in each]) / base.mass,
            foundation=np.array([section.foundation for section in each]) * metre**4 / rigidity,
            softest=_by_direction(bending).min(axis=1),
            stiffest=_by_direction(bending).max(axis=1),
            metre=metre,
            rigidity=rigidity,
            mass_unit=base.mass * metre**2,
            force_unit=rigidity / metre**2,
            properties=properties,
        )

    @property
    def areas(self) -> NDArray[np.float64]:
        return np.array(self.properties.region_areas or [self.properties.area])

    @property
    def whole_mass(self) -> float:
        return float(self.areas @ self.mass + self.properties.features.mass / self.mass_unit)

    @property
    def softest_in_plane(self) -> NDArray[np.float64]:
        return _by_direction(self.extensional).min(axis=1)

    def forces(self, points: Points) -> NDArray[np.float64]:
        """The load's own Nxx, Nyy and Nxy along a new last axis; 0 without a load."""
        load = self.properties.features.load
        if load is None:
            return np.zeros((*points.shape, 3))
        return load.forces(points, self.properties.box) / self.force_unit

    @property
    def force_range(self) -> tuple[float, float]:
        """The load's least and greatest principal force, which the box's corners have."""
        low, high = self.properties.box
        corners = np.array([low, high, low.real + 1j * high.imag, high.real + 1j * low.imag])
        least, greatest = principal(self.forces(corners))
        return float(least.min()), float(greatest.max())

    @property
    def peak_force(self) -> float:
        """That of the load; 1, the all-round pressure, without one."""
        return max(map(abs, self.force_range)) or 1.0

    @property
    def floor(self) -> float:
        """The eigenvalue of vibration that the foundation alone would give, at its weakest."""
        return float((self.foundation / self.mass)[self.areas > 0].min())

    def weyl(self, index: int, is_buckling: bool) -> float:
        """A rough guess at an eigenvalue. Each region holds waves in proportion to its softness."""
        squared, shares = self.properties.wavenumber(index) ** 2, self.areas / self.areas.sum()
        stiffness = np.sqrt(self.softest * self.stiffest)
        if is_buckling:
            bedding = 2 * np.sqrt(self.foundation * stiffness)[shares > 0].min()
            return float(squared / (shares @ (1 / stiffness)) + bedding) / self.peak_force
        bending = (squared / (shares @ np.sqrt(self.mass / stiffness))) ** 2
        tension = max(sum(self.force_range) / 2, 0) * squared / (shares @ self.mass)
        return float(bending + tension + self.floor)

    def wavenumbers(self, eigenvalue: float, is_buckling: bool) -> NDArray[np.float64]:
        """The highest in each region of a mode with this eigenvalue, under a uniform load."""
        if is_buckling:
            return np.sqrt(eigenvalue * self.peak_force / self.softest)
        return (np.maximum(eigenvalue * self.mass - self.foundation, 0) / self.softest) ** 0.25
