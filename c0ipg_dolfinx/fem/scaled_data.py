"""A plate's physical data, in the units of the forms: its own unit of length, and D = ρt = 1."""

import numpy as np
from numpy.typing import NDArray

from ..model.materials.laminate import is_uniform
from ..model.materials.material import Material
from ..model.materials.units import METRES
from ..model.planar import Points
from ..model.plate_properties import PlateProperties


def principal_forces(forces: NDArray) -> tuple[NDArray, NDArray]:
    """Return the least and greatest principal value of `forces`, whose last axis is xx, yy, xy."""
    xx, yy, xy = np.moveaxis(forces, -1, 0)
    radius = np.hypot((xx - yy) / 2, xy)
    return (xx + yy) / 2 - radius, (xx + yy) / 2 + radius


def _extremes(stiffness: NDArray) -> tuple[NDArray, NDArray]:
    """Return the least and greatest Cₙₙₙₙ of each of the (rows, 3, 3) matrices `stiffness`.

    Cₙₙₙₙ is the stiffness along the direction n, which is sampled in steps of 1°.
    """
    angles = np.radians(np.arange(180))
    strains = np.array([np.cos(angles) ** 2, np.sin(angles) ** 2, np.sin(2 * angles)])
    by_direction = (strains * (stiffness @ strains)).sum(axis=1)
    return by_direction.min(axis=1), by_direction.max(axis=1)


class ScaledData:
    """The stiffness, mass and load of a plate, scaled so that its own material has D = ρt = 1.

    Each array has a row for the part in no region, and then one for each region.

    Args:
        properties: The plate's, with its regions and its load.
        material: That of the part in no region.

    Attributes:
        areas: The area of each row's part.
        bending: C, the 3 × 3 bending stiffness.
        extensional: A, over the mean diagonal of the plate's own; only its ratios matter.
        has_uniform_forces: Whether the membrane forces are the load itself. A run's own Poisson's
            ratio may set the plate apart from its regions, which `properties` cannot know.
        mass: The mass per area.
        foundation: The modulus of the Winkler foundation.
        min_stiffness, max_stiffness: C in its weakest and in its stiffest direction.
        min_extensional: A in its weakest direction.
        total_mass: The mass of the whole plate, with its point masses.
        force_range: The load's least and greatest principal force.
        peak_force: The larger of those in size. Without a load it is 1, the equal pressure.
        metre: The plate's unit of length, in m.
        rigidity: The bending stiffness in N m that counts as 1.
        mass_unit: The mass in kg that counts as 1.
        force_unit: The membrane force in N/m that counts as 1.
    """

    def __init__(self, properties: PlateProperties, material: Material) -> None:
        sections = [each.section() for each in properties.features.materials(material)]
        base = sections[0]
        self.properties = properties
        self.metre = metre = METRES[material.unit]
        self.rigidity = rigidity = base.rigidity
        self.mass_unit = base.mass * metre**2
        self.force_unit = rigidity / metre**2

        self.areas = np.array(properties.region_areas or [properties.area])
        self.bending = np.array([each.bending for each in sections]) / rigidity
        extensional = np.array([each.extensional for each in sections])
        self.extensional = extensional / base.extensional.diagonal().mean()
        is_homogeneous = is_uniform(extensional[self.areas > 0])
        self.has_uniform_forces = properties.has_uniform_forces and is_homogeneous
        self.mass = np.array([each.mass for each in sections]) / base.mass
        self.foundation = np.array([each.foundation for each in sections]) * metre**4 / rigidity
        self.min_stiffness, self.max_stiffness = _extremes(self.bending)
        self.min_extensional, _ = _extremes(self.extensional)
        self.total_mass = float(self.areas @ self.mass + properties.features.mass / self.mass_unit)

        low, high = properties.box  # the load is linear, so its extremes are at the box's corners
        corners = np.array([low, high, low.real + 1j * high.imag, high.real + 1j * low.imag])
        least, greatest = principal_forces(self.forces(corners))
        self.force_range = float(least.min()), float(greatest.max())
        self.peak_force = max(map(abs, self.force_range)) or 1.0

    def forces(self, points: Points) -> NDArray[np.float64]:
        """Return the load's scaled Nxx, Nyy and Nxy at `points`, along a new last axis.

        They are the linear field N∞, before any plane-stress solve; 0 without a load.
        """
        load = self.properties.features.load
        if load is None:
            return np.zeros((*points.shape, 3))
        return load.forces(points, self.properties.box) / self.force_unit

    @property
    def foundation_eigenvalue(self) -> float:
        """The eigenvalue of vibration that the foundation alone would give, at its weakest."""
        return float((self.foundation / self.mass)[self.areas > 0].min())

    def weyl_eigenvalue(self, index: int, is_buckling: bool) -> float:
        """Return a rough guess at the eigenvalue with this `index`, by Weyl's law.

        Each region holds waves in proportion to its area times its squared wavenumber, so the soft
        ones count most. The foundation and a mean tension are added as for an infinite plate.
        """
        squared = self.properties.wavenumber(index) ** 2
        fractions = self.areas / self.areas.sum()
        stiffness = np.sqrt(self.min_stiffness * self.max_stiffness)
        if is_buckling:
            foundation = 2 * np.sqrt(self.foundation * stiffness)[fractions > 0].min()
            return float(squared / (fractions @ (1 / stiffness)) + foundation) / self.peak_force
        bending = (squared / (fractions @ np.sqrt(self.mass / stiffness))) ** 2
        tension = max(sum(self.force_range) / 2, 0) * squared / (fractions @ self.mass)
        return float(bending + tension + self.foundation_eigenvalue)

    def strain_energies(self, eigenvalues: NDArray) -> NDArray[np.float64]:
        """Return a rough bound on the strain energy in modes of vibration with these `eigenvalues`.

        It is the eigenvalue, plus the work of a preload's compression p. That work is p ‖∇u‖², and
        ‖∇u‖⁴ is about ‖u‖² ‖D²u‖² at most. Near buckling, the two nearly cancel.
        """
        softest = (self.min_stiffness * self.mass)[self.areas > 0].min()
        half = max(-self.force_range[0], 0) / np.sqrt(softest) / 2
        return eigenvalues + 2 * half * (half + np.sqrt(half**2 + eigenvalues))

    def wavenumbers(self, eigenvalue: float, is_buckling: bool) -> NDArray[np.float64]:
        """Return the highest wavenumber in a mode with this `eigenvalue`, by row of `areas`.

        In buckling, the load's peak force is taken to act everywhere.
        """
        if is_buckling:
            return np.sqrt(eigenvalue * self.peak_force / self.min_stiffness)
        inertia = np.maximum(eigenvalue * self.mass - self.foundation, 0)
        return (inertia / self.min_stiffness) ** 0.25
