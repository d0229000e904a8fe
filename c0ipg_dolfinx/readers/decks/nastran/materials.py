"""MAT1, MAT2 and MAT8, as layers of thickness 1."""

import re

from ....errors import InputError
from ....model.materials.material import MAX_MODULUS_RATIO, Layer
from ..sections import from_stiffness, orthotropic
from ..structure import not_modelled
from .cards import Bulk, Card
from .surplus import check_fields

_OTHERS = ("MAT3", "MAT4", "MAT5", "MAT9", "MAT10", "MAT11", "MATHP", "MATHE")
# For each material, the last position of its stiffness and density.
_LAST_USED = {"MAT1": 4, "MAT2": 7, "MAT8": 7}
_EXPONENT = re.compile(r"[ED]?[-+]?0*[1-9]\d*")


class Materials:
    """A deck's materials by their numbers. Only those that a property asks for are checked.

    Args:
        weight: The factor on all densities.
        has_temperature: Whether case control selects any temperatures.
    """

    def __init__(self, bulk: Bulk, weight: float, has_temperature: bool) -> None:
        self._weight, self._has_temperature = weight, has_temperature
        self._cards = {card.whole(0): card for card in bulk.cards(*_OTHERS)}
        self._cards |= bulk.by_number(*_LAST_USED)
        self._tables = bulk.by_number("MATT1", "MATT2", "MATT8")
        self.missing: set[int] = set()

    def card(self, number: int, user: Card) -> Card | None:
        """Return the material that the property `user` names, or `None` if there is none."""
        if (card := self._cards.get(number)) is None:
            self.missing.add(number)
            return None
        if card.name not in _LAST_USED:
            raise InputError(f"{user.subject} names {card.name} {card.word(0)}, not a shell's")
        # A laminate takes its materials at its own TREF, whatever case control selects.
        if (tables := self._tables.get(number)) and (
            self._has_temperature or user.name != "PSHELL"
        ):
            last = _LAST_USED[card.name]
            if any(tables.whole(position, 0) for position in range(1, last + 1)):
                raise not_modelled(tables.subject, "makes the material depend on temperature")
        if card.name == "MAT1" and _EXPONENT.fullmatch(card.word(5)):
            raise InputError(
                f"{card.subject} has {card.word(5)!r} for its thermal expansion, which needs a "
                "decimal point; is the density too wide for its columns?"
            )
        return check_fields(card)

    def density(self, card: Card) -> float:
        """Return a material's mass per volume."""
        return card.real(_LAST_USED[card.name]) * self._weight

    def layer(self, card: Card) -> Layer:
        """Return a material's stiffness and density. A G12 of 0 becomes the least that may be."""
        density = self.density(card)
        if card.name == "MAT2":
            matrix = card.reals(1, 7)[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
            return from_stiffness(matrix, density, card.subject)
        if card.name == "MAT8":
            along, across, poisson, shear = card.reals(1, 5).tolist()
            shear = shear or 2 * max(along, across) / MAX_MODULUS_RATIO
        else:
            along, shear, poisson = _constants_of_mat1(card)
            across = along
        if min(along, across, shear) <= 0:
            raise InputError(f"{card.subject} has a modulus that is not positive")
        return orthotropic(along, across, poisson, shear, density, transverse_moduli(card))


def _constants_of_mat1(card: Card) -> tuple[float, float, float]:
    """Return E, G and ν, of which the card may leave one blank."""
    young, shear, poisson = card.reals(1, 4).tolist()
    if sum(bool(card.word(at)) for at in (1, 2, 3)) < 2 or poisson <= -1:
        raise InputError(f"{card.subject} needs two of E, G and NU, or Nastran takes G as 0")
    young = young if card.word(1) else shear * (2 + 2 * poisson)
    shear = shear if card.word(2) else young / (2 + 2 * poisson)
    if not card.word(3) and shear:
        poisson = young / (2 * shear) - 1
    return young, shear, poisson


def transverse_moduli(card: Card) -> tuple[float, float]:
    """Return a material's G₁₃ and G₂₃, as a PSHELL's MID3 reads them; 0 for no flexibility."""
    if card.name == "MAT1":
        shear = card.real(2) if card.word(2) else _constants_of_mat1(card)[1]
        moduli = shear, shear
    else:
        first, second = (5, 6) if card.name == "MAT8" else (1, 4)
        moduli = card.real(first), card.real(second)
    if min(moduli) < 0:
        raise InputError(f"{card.subject} has a negative transverse shear modulus")
    return moduli
