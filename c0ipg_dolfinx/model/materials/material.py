"""A plate's material and thickness, and the conversion of eigenvalues to hertz and loads."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, error_prefix
from ..settings import is_list
from .laminate import Layer, Section, is_isotropic, laminate_stiffness
from .material_parsing import parse_material_values
from .units import METRES, parse_unit

_SHEAR_KEYS = ("transverse_shear_modulus", "shear_stiffness")  # they change no eigenvalue
# These fields describe a homogeneous isotropic plate, or change nothing in one.
_BASIC_KEYS = ("young", "poisson", "density", "thickness", "unit", "plies", "angle", *_SHEAR_KEYS)
MATERIAL_KEYS = (  # those that a table in a problem file may have
    *("young", "poisson", "density", "thickness", "shear_modulus", "plies", "angle", "foundation"),
    *_SHEAR_KEYS,
)


@dataclass(frozen=True)
class Material:
    """The material and constant thickness of a plate, or of one of its regions.

    Every value is optional, and may be text with its unit, such as "210 GPa". Values are converted
    to the units below on creation, which raises an `InputError` if they are bad or conflict.

    Attributes:
        young: Young's modulus in Pa; or a pair, along the fibre and across it.
        poisson: Poisson's ratio, ν₁₂ with fibres; required with `young`.
        density: The mass per volume, in kg/m³.
        thickness: The whole thickness, in `unit`.
        unit: The unit of every length, those of the mesh too. With "consistent", all values are
            in any units that agree with each other, and none is converted.
        shear_modulus: G₁₂ in Pa; required with a pair of moduli.
        plies: The fibre's angle in each of some equally thick plies, from face to face.
        angle: The fibre's angle from x in a single ply, in degrees; or a turn of all `layers`.
        foundation: The stiffness of an elastic (Winkler) foundation, in N/m³.
        layers: In place of `young` and `plies`: any symmetric stack, as `Layer`s or as tables of
            their fields. `thickness` and `density` default to their sum and their mean.
        transverse_shear_modulus: G₁₃ and G₂₃ in Pa, or one value for both. It changes no
            eigenvalue, only the warning of how far thin-plate theory is off.
        shear_stiffness: For the same warning, that of the whole section in N/m, with any
            correction factor; one value, or a pair. It overrides the moduli of `layers`.
    """

    young: float | tuple[float, float] | None = None
    poisson: float | None = None
    density: float | None = None
    thickness: float | None = None
    unit: str = "m"
    shear_modulus: float | None = None
    plies: tuple[float, ...] | None = None
    angle: float | None = None
    foundation: float | None = None
    layers: tuple[Layer, ...] | None = None
    transverse_shear_modulus: float | tuple[float, float] | None = None
    shear_stiffness: float | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        with error_prefix("unit "):
            unit = parse_unit(self.unit)
        values = parse_material_values(vars(self), unit)
        if layers := values.get("layers"):
            total = sum(layer.thickness for layer in layers)
            values.setdefault("thickness", total)
            if mass := sum(layer.thickness * (layer.density or 0) for layer in layers):
                values.setdefault("density", mass / total)
        for name, value in (values | {"unit": unit}).items():
            object.__setattr__(self, name, value)
        self._check_combination()

    def _check_combination(self) -> None:
        """Raise an `InputError` if two values exclude each other, or one lacks what it needs."""
        for name in ("young", "shear_modulus", "plies", "transverse_shear_modulus"):
            if self.layers and getattr(self, name):
                raise InputError(f"has both layers and {name}; each layer states its own")
        if self.plies and self.angle:
            raise InputError("has both plies and angle; add the angle to that of each ply")
        for name in ("shear_modulus", "plies", "angle"):
            if getattr(self, name) and not (self.young or self.layers):
                raise InputError(f"{name} needs young too: [along the fibre, across it]")
        for name in ("foundation", *_SHEAR_KEYS):
            if getattr(self, name) and not self.has_stiffness:
                raise InputError(f"{name} needs young and thickness too, for the plate's stiffness")
        if self.transverse_shear_modulus and self.shear_stiffness:
            raise InputError("has both transverse_shear_modulus and shear_stiffness; give one")
        if self.plies or self.layers:
            laminate_stiffness(self.stack)  # refuses an unsymmetric stack

    @property
    def has_mass(self) -> bool:
        """Whether the mass per area is known: density and thickness are given."""
        return self.density is not None and self.thickness is not None

    @property
    def has_stiffness(self) -> bool:
        """Whether the bending stiffness is known: the moduli and thickness are given."""
        return bool(self.young or self.layers) and self.thickness is not None

    @property
    def is_plain(self) -> bool:
        """Whether it is one isotropic solid, whose elasticity `young` and `poisson` fully state."""
        return self.shear_modulus is None and self.layers is None

    @property
    def extras(self) -> list[str]:
        """The names of the fields that are given, and that the paper's plate does not have."""
        return [name for name, value in vars(self).items() if value and name not in _BASIC_KEYS]

    @property
    def is_isotropic(self) -> bool:
        """Whether it bends and stretches alike in all directions, as a sandwich may too."""
        return self.is_plain or all(map(is_isotropic, laminate_stiffness(self.stack)))

    @property
    def stack(self) -> list[Layer]:
        """Its layers, however they were given. Only the ratios of their thicknesses count."""
        turn = self.angle or 0.0
        if self.layers:
            return [replace(layer, angle=layer.angle + turn) for layer in self.layers]
        ply = Layer(1.0, self.young or 1.0, self.poisson or 0.0, self.density, self.shear_modulus)
        ply = replace(ply, transverse_shear_modulus=self.transverse_shear_modulus)
        return [replace(ply, angle=angle) for angle in self.plies or [turn]]

    def changed(self, changes: Mapping[str, Any]) -> "Material":
        """Return the material of a region: this one, with the fields in `changes` replaced.

        The region inherits every other value that still has a meaning. An isotropic insert drops
        the fibres' data, for example. An inherited transverse shear stiffness is scaled with the
        region's modulus and thickness.

        Raises:
            InputError: If `changes` are bad, or give a stiffness, density or thickness where this
                material has none, so that their ratio is unknown.
        """
        given = {name for name, value in changes.items() if value is not None}
        has = {"young": self.young or self.layers, "layers": self.has_stiffness}
        for name in sorted(given & {"young", "layers", "density", "thickness"}):
            if not has.get(name, getattr(self, name)):
                raise InputError(f"{name} needs a value in [material] too, for the rest")
        dropped = {"layers"} if "young" in given else set()
        if "layers" in given:
            dropped |= {"young", "poisson", "shear_modulus", "plies", "angle", "thickness"}
            if Material(layers=changes["layers"]).density:
                dropped.add("density")
        if "young" in given and not (is_list(changes["young"]) or "shear_modulus" in given):
            dropped |= {"shear_modulus", "plies", "angle"}
            if not self.is_plain:
                dropped |= set(_SHEAR_KEYS)
        if given & {"plies", "angle"}:
            dropped |= {"plies", "angle"}
        if given & {"layers", *_SHEAR_KEYS}:
            dropped |= set(_SHEAR_KEYS)
        values: dict[str, Any] = dict.fromkeys(dropped) | dict(changes)
        changed = replace(self, **values)
        for name in _SHEAR_KEYS:
            if getattr(self, name) and name not in values:
                # As for the bending stiffness, the region is the same section, scaled.
                ratio = changed.stack[0].moduli[0] / self.stack[0].moduli[0]
                if name == "shear_stiffness":
                    ratio *= (changed.thickness or 1) / (self.thickness or 1)
                return replace(changed, **{name: np.multiply(getattr(self, name), ratio).tolist()})
        return changed

    def without_transverse_shear(self) -> "Material":
        """Return the material with only those values that enter the eigenvalues."""
        layers = self.layers and tuple(
            replace(layer, transverse_shear_modulus=None) for layer in self.layers
        )
        return replace(self, layers=layers, transverse_shear_modulus=None, shear_stiffness=None)

    def section(self) -> Section:
        """Return the stiffnesses, mass and foundation per unit area, in SI.

        A value that is missing counts as 1, or ν as 0, so that ratios to a region still hold.
        """
        thickness = (self.thickness or 1) * METRES[self.unit]
        bending, extensional = laminate_stiffness(self.stack)
        mass = (self.density or 1) * thickness
        foundation = self.foundation or 0.0
        return Section(bending * thickness**3, extensional * thickness, mass, foundation)

    def frequencies_hz(
        self, eigenvalues: ArrayLike, poisson: float | None = None
    ) -> NDArray | None:
        """Return f = √(λD / ρt) / 2π for `eigenvalues` λ in unit⁻⁴; `None` if data are missing.

        A negative eigenvalue gives 0 Hz. `poisson` is that of the run, as in `with_poisson`.
        """
        if not (self.has_stiffness and self.has_mass):
            return None
        section = self.with_poisson(poisson).section()
        squares = np.maximum(eigenvalues, 0) * section.rigidity / section.mass
        return np.sqrt(squares) / METRES[self.unit] ** 2 / 2 / np.pi

    def critical_loads(
        self, eigenvalues: ArrayLike, poisson: float | None = None
    ) -> NDArray | None:
        """Return N = λD in N/m for `eigenvalues` λ in unit⁻²; `None` if data are missing.

        `poisson` is that of the run, as in `with_poisson`.
        """
        if not self.has_stiffness:
            return None
        rigidity = self.with_poisson(poisson).section().rigidity
        return np.asarray(eigenvalues, dtype=float) * rigidity / METRES[self.unit] ** 2

    def with_poisson(self, poisson: float | None) -> "Material":
        """Return the material with Poisson's ratio `poisson`, such as a run's settings give.

        It is unchanged if that is `None`, or unless it `is_plain`.
        """
        return replace(self, poisson=poisson) if self.is_plain and poisson is not None else self
