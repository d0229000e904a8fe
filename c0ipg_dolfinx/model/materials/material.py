"""What a plate is made of, and the physical meaning of its eigenvalues."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, suggestion
from ..settings import is_list, parse_number, parse_poisson
from .laminate import Layer, Section, is_isotropic, stack
from .units import METRES, parse_quantity, parse_unit

__all__ = ["MATERIAL_KEYS", "METRES", "Layer", "Material", "Section", "parse_unit"]

SHEAR_KEYS = ("transverse_shear_modulus", "shear_stiffness")  # they change no eigenvalue
MATERIAL_KEYS = (
    *("young", "poisson", "density", "thickness"),
    *("shear_modulus", "plies", "angle", "foundation"),
    *SHEAR_KEYS,
)
# These fields describe a homogeneous isotropic plate, or change nothing in one.
_BASIC_KEYS = ("young", "poisson", "density", "thickness", "unit", "plies", "angle", *SHEAR_KEYS)
MAX_LAYERS = 1000
MAX_MODULUS_RATIO = 1e6  # within one layer; beyond it, round-off takes the weak direction


def _each(value: Any, parse: Callable[[Any], Any], example: str) -> tuple:
    if not (is_list(value) and 0 < len(value) <= MAX_LAYERS):
        raise InputError(f"must be a list of 1 to {MAX_LAYERS} {example}, not {value!r:.60}")
    return tuple(map(parse, value))


def _one_or_pair(value: Any, kind: str, unit: str) -> float | tuple[float, ...]:
    if not is_list(value):
        return parse_quantity(value, kind, unit, "positive")
    if len(value) != 2:
        raise InputError("must be one value, or a pair: along the fibre and across it")
    return tuple(parse_quantity(each, kind, unit, "positive") for each in value)


def _layer(value: Any, unit: str) -> Layer:
    given = vars(value) if isinstance(value, Layer) else value
    if not isinstance(given, Mapping):
        raise InputError("must be tables, each with its thickness, young and poisson")
    known = {each.name: each.default for each in fields(Layer)}
    for name in given:
        if name not in known:
            raise InputError(f"have no key {name!r}; {suggestion(str(name), known)}")
    for name, default in known.items():
        if default is MISSING and given.get(name) is None:
            raise InputError(f"each need their own {name}")
    return Layer(**_parsed(given, unit))


def _parsed(given: Mapping[str, Any], unit: str) -> dict[str, Any]:
    """The values of a material or a layer that are not `None`, checked."""
    positive = partial(parse_quantity, unit=unit, sign="positive")
    angle = partial(parse_quantity, kind="angle")
    any_ratio = partial(parse_number, wanted="a number", accepts=lambda nu: abs(nu) < 1e30)
    has_fibres = is_list(given.get("young")) or given.get("shear_modulus") is not None
    parsers: dict[str, Callable[[Any], Any]] = {
        "young": partial(_one_or_pair, kind="modulus", unit=unit),
        "poisson": any_ratio if has_fibres else parse_poisson,
        "density": partial(positive, kind="density"),
        "thickness": partial(positive, kind="length"),
        "shear_modulus": partial(positive, kind="modulus"),
        "transverse_shear_modulus": partial(_one_or_pair, kind="modulus", unit=unit),
        "shear_stiffness": partial(_one_or_pair, kind="shear_stiffness", unit=unit),
        "plies": partial(_each, parse=angle, example="angles, such as [0, 90, 90, 0]"),
        "angle": angle,
        "foundation": partial(parse_quantity, kind="foundation", unit=unit, sign="non-negative"),
        "layers": partial(_each, parse=partial(_layer, unit=unit), example="layers"),
    }
    values = {}
    for name, parse in parsers.items():
        if given.get(name) is not None:
            try:
                values[name] = parse(given[name])
            except InputError as error:
                raise InputError(f"{name} {error}") from None
    if "young" in values:
        _check_elasticity(values["young"], values.get("poisson"), values.get("shear_modulus"))
    return values


def _check_elasticity(young: Any, poisson: float | None, shear: float | None) -> None:
    if poisson is None:
        raise InputError("young needs poisson too, which enters every frequency and load")
    if shear is None:
        if isinstance(young, tuple):
            raise InputError("a pair of young needs shear_modulus too, which resists twisting")
        return
    moduli = along, across, _ = Layer(1, young, poisson, shear_modulus=shear).moduli
    if poisson**2 >= (1 - 1 / MAX_MODULUS_RATIO) * along / across:
        raise InputError(
            f"poisson = {poisson:g} gives some strains a negative energy: it must be smaller than "
            f"√(E₁/E₂) = {(along / across) ** 0.5:.3g}; give young along the fibre first, and "
            "poisson as ν₁₂, the contraction across the fibre under a pull along it"
        )
    if max(moduli) > MAX_MODULUS_RATIO * min(moduli):
        raise InputError(
            f"young and shear_modulus differ by a factor of {max(moduli) / min(moduli):.1e}, and "
            f"the limit is {MAX_MODULUS_RATIO:.0e}; check that each has its unit"
        )


@dataclass(frozen=True)
class Material:
    """A sheet of constant thickness, checked on creation. Any value may be text with its unit.

    Attributes:
        young: Young's modulus in Pa; or a pair, along the fibre and across it.
        poisson: Poisson's ratio, ν₁₂ with fibres; required with `young`.
        density: In kg/m³.
        thickness: In `unit`.
        unit: The unit of every length, those of the mesh too. With "consistent", all values are
            in any units that agree with each other, and none is converted.
        shear_modulus: G₁₂ in Pa; required with a pair of moduli.
        plies: The fibre's angle in each of some equally thick plies, from face to face.
        angle: In degrees from x, of the fibre in a single ply; or by which all `layers` turn.
        foundation: The stiffness of an elastic bed, in N/m³.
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
        try:
            unit = parse_unit(self.unit)
        except InputError as error:
            raise InputError(f"unit {error}") from None
        values = _parsed(vars(self), unit)
        if layers := values.get("layers"):
            total = sum(layer.thickness for layer in layers)
            values.setdefault("thickness", total)
            if mass := sum(layer.thickness * (layer.density or 0) for layer in layers):
                values.setdefault("density", mass / total)
        for name, value in (values | {"unit": unit}).items():
            object.__setattr__(self, name, value)
        self._check_combination()

    def _check_combination(self) -> None:
        for name in ("young", "shear_modulus", "plies", "transverse_shear_modulus"):
            if self.layers and getattr(self, name):
                raise InputError(f"has both layers and {name}; each layer states its own")
        if self.plies and self.angle:
            raise InputError("has both plies and angle; add the angle to that of each ply")
        for name in ("shear_modulus", "plies", "angle"):
            if getattr(self, name) and not (self.young or self.layers):
                raise InputError(f"{name} needs young too: [along the fibre, across it]")
        for name in ("foundation", *SHEAR_KEYS):
            if getattr(self, name) and not self.has_stiffness:
                raise InputError(f"{name} needs young and thickness too, to weigh it against")
        if self.transverse_shear_modulus and self.shear_stiffness:
            raise InputError("has both transverse_shear_modulus and shear_stiffness; give one")
        if self.plies or self.layers:
            stack(self.stack)

    @property
    def has_mass(self) -> bool:
        return self.density is not None and self.thickness is not None

    @property
    def has_stiffness(self) -> bool:
        return bool(self.young or self.layers) and self.thickness is not None

    @property
    def is_plain(self) -> bool:
        """Whether `young` and `poisson` say all about its elasticity."""
        return self.shear_modulus is None and self.layers is None

    @property
    def extras(self) -> list[str]:
        """The fields that are given, and that the paper's plate does not have."""
        return [name for name, value in vars(self).items() if value and name not in _BASIC_KEYS]

    @property
    def is_isotropic(self) -> bool:
        """Whether it bends and stretches alike in all directions, as a sandwich may too."""
        return self.is_plain or all(map(is_isotropic, stack(self.stack)))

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
        """The material of a region. It inherits all that its `changes` do not make meaningless."""
        given = {name for name, value in changes.items() if value is not None}
        has = {"young": self.young or self.layers, "layers": self.has_stiffness}
        for name in sorted(given & {"young", "layers", "density", "thickness"}):
            if not has.get(name, getattr(self, name)):
                raise InputError(f"{name} needs a value in [material] too, for the rest")
        dropped = {"layers"} if "young" in given else set()
        if "layers" in given:
            dropped |= {"young", "poisson", "shear_modulus", "plies", "angle", "thickness"}
            is_weighed = any(x.density for x in Material(layers=changes["layers"]).layers or ())
            dropped |= {"density"} if is_weighed else set()
        if "young" in given and not (is_list(changes["young"]) or "shear_modulus" in given):
            dropped |= {"shear_modulus", "plies", "angle"}
            dropped |= set() if self.is_plain else set(SHEAR_KEYS)
        if given & {"plies", "angle"}:
            dropped |= {"plies", "angle"}
        if given & {"layers", *SHEAR_KEYS}:
            dropped |= set(SHEAR_KEYS)
        values: dict[str, Any] = dict.fromkeys(dropped) | dict(changes)
        changed = replace(self, **values)
        for name in SHEAR_KEYS:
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
        """A value that is missing counts as 1, or ν as 0, so that ratios to a region still hold."""
        thickness = (self.thickness or 1) * METRES[self.unit]
        bending, extensional = stack(self.stack)
        mass = (self.density or 1) * thickness
        return Section(
            bending * thickness**3, extensional * thickness, mass, self.foundation or 0.0
        )

    def frequencies_hz(
        self, eigenvalues: ArrayLike, poisson: float | None = None
    ) -> np.ndarray | None:
        """f = √(λD / ρt) / 2π from eigenvalues in unit⁻⁴; `None` if data are missing."""
        if not (self.has_stiffness and self.has_mass):
            return None
        squares = np.maximum(eigenvalues, 0) * self._rigidity(poisson) / self.section().mass
        return np.sqrt(squares) / METRES[self.unit] ** 2 / 2 / np.pi

    def critical_loads(
        self, eigenvalues: ArrayLike, poisson: float | None = None
    ) -> np.ndarray | None:
        """N = λD in N/m from eigenvalues in unit⁻²; `None` if data are missing."""
        if not self.has_stiffness:
            return None
        rigidity = self._rigidity(poisson)
        return np.asarray(eigenvalues, dtype=float) * rigidity / METRES[self.unit] ** 2

    def with_poisson(self, poisson: float | None) -> "Material":
        """With the ratio of a run's settings, which only a plain material takes."""
        return replace(self, poisson=poisson) if self.is_plain and poisson is not None else self

    def _rigidity(self, poisson: float | None) -> float:
        return self.with_poisson(poisson).section().rigidity
