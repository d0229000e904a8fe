"""Reads MAT1, MAT2 and MAT8 as layers, and settles a shear modulus that contradicts E and ν."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....model.diagnostics import has_code, note, warning
from ....model.materials.laminate import Layer
from ....model.materials.material_parsing import MAX_MODULUS_RATIO
from ..inventory import Inventory
from ..plate_materials import from_stiffness, orthotropic
from ..structure import DeckMesh, ShellSection, not_modelled
from .bulk_data import Bulk
from .cards import Card
from .surplus_fields import check_card

_OTHERS = ("MAT3", "MAT4", "MAT5", "MAT9", "MAT10", "MAT11", "MATHP", "MATHE")
# For each material, the last position of its stiffness and density.
_LAST_USED = {"MAT1": 4, "MAT2": 7, "MAT8": 7}
_EXPONENT = re.compile(r"[ED]?[-+]?0*[1-9]\d*")
# Fractions of a section's stiffness against twisting.
_ROUNDED = 0.01  # Nastran's own test of a MAT1 that gives all of E, G and ν
_MAX_IGNORED = 0.25
_NEGLIGIBLE = 1e-4
_NEARLY_ISOTROPIC = 0.05  # the relative miss of G in a MAT2 or a MAT8 with equal moduli
_SAME_ANGLE = np.radians(0.05)  # a side's direction comes from rounded coordinates


class Materials:
    """A deck's materials by their IDs. Only those that a property asks for are checked.

    Args:
        bulk: The cards.
        wtmass: The factor on all densities.
        has_temperature: Whether case control selects any temperatures.

    Attributes:
        missing: The IDs that were asked for, and are not defined.
    """

    def __init__(self, bulk: Bulk, wtmass: float, has_temperature: bool) -> None:
        self._wtmass, self._has_temperature = wtmass, has_temperature
        self._cards = {card.integer(0): card for card in bulk.cards(*_OTHERS)}
        self._cards |= bulk.by_number(*_LAST_USED)
        self._tables = bulk.by_number("MATT1", "MATT2", "MATT8")
        self.missing: set[int] = set()

    def card(self, number: int, user: Card) -> Card | None:
        """Return the card of the material `number`, which the property `user` names.

        If it is not defined, add it to `missing` and return `None`.

        Raises:
            InputError: If it is no shell's material, depends on temperature, or has a stray value.
        """
        if (card := self._cards.get(number)) is None:
            self.missing.add(number)
            return None
        if card.name not in _LAST_USED:
            raise InputError(f"{user.subject} names {card.name} {card.word(0)}, not a shell's")
        # A laminate takes its materials at its own TREF, whatever case control selects.
        uses_tables = self._has_temperature or user.name != "PSHELL"
        if uses_tables and (tables := self._tables.get(number)):
            last = _LAST_USED[card.name]
            if any(tables.integer(position, 0) for position in range(1, last + 1)):
                raise not_modelled(tables.subject, "makes the material depend on temperature")
        if card.name == "MAT1" and _EXPONENT.fullmatch(card.word(5)):
            raise InputError(
                f"{card.subject} has {card.word(5)!r} for its thermal expansion, which needs a "
                "decimal point; is the density too wide for its columns?"
            )
        return check_card(card)

    def required(self, number: int, user: Card) -> Card:
        """Return the material as `card` does, but refuse a missing one."""
        if (card := self.card(number, user)) is None:
            raise InputError(f"{user.subject} names material {number}, which is missing")
        return card

    def density(self, card: Card) -> float:
        """Return the mass per volume on a material's `card`, multiplied by WTMASS."""
        return card.real(_LAST_USED[card.name]) * self._wtmass

    def layer(self, card: Card) -> Layer:
        """Return a material's `card` as a layer of thickness 1, with WTMASS in its density.

        A MAT8's G12 of 0 becomes a tiny positive one. Refuse any other modulus that is not
        positive.
        """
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
        return orthotropic(along, across, poisson, shear, density, *transverse_moduli(card))


def _constants_of_mat1(card: Card) -> tuple[float, float, float]:
    """Return E, G and ν of a MAT1. One blank follows from E = 2G(1 + ν); more are refused."""
    young, shear, poisson = card.reals(1, 4).tolist()
    if sum(bool(card.word(at)) for at in (1, 2, 3)) < 2 or poisson <= -1:
        raise InputError(f"{card.subject} needs two of E, G and NU, or Nastran takes G as 0")
    young = young if card.word(1) else shear * (2 + 2 * poisson)
    shear = shear if card.word(2) else young / (2 + 2 * poisson)
    if not card.word(3) and shear:
        poisson = young / (2 * shear) - 1
    return young, shear, poisson


def transverse_moduli(card: Card) -> tuple[float, float]:
    """Return a material's G₁₃ and G₂₃, as a PSHELL's MID3 reads them; 0 for no flexibility.

    Refuse a negative one.
    """
    if card.name == "MAT1":
        shear = card.real(2) if card.word(2) else _constants_of_mat1(card)[1]
        moduli = shear, shear
    else:
        first, second = (5, 6) if card.name == "MAT8" else (1, 4)
        moduli = card.real(first), card.real(second)
    if min(moduli) < 0:
        raise InputError(f"{card.subject} has a negative transverse shear modulus")
    return moduli


def _twisting_fractions(section: ShellSection) -> NDArray:
    """Return each layer's fraction of the section's twisting stiffness D₆₆."""
    heights = np.cumsum([0, *(layer.thickness for layer in section.layers)])
    stiffness = np.diff((heights - heights[-1] / 2) ** 3) * [x.moduli[2] for x in section.layers]
    return stiffness / stiffness.sum()


def _check_g12(section: ShellSection, cards: list[Card]) -> None:
    """Refuse a MAT8 without G12, unless other layers resist twisting, as a core's skins do.

    `cards` has the material card of each layer of `section`.
    """
    lacks = np.array([card.name == "MAT8" and not card.real(4) for card in cards])
    if _twisting_fractions(section) @ lacks > _NEGLIGIBLE:
        raise InputError(
            f"{cards[lacks.argmax()].subject} has no G12, which Nastran takes as 0, so that "
            f"nothing in {section.name} resists twisting; give G12"
        )


def _axis_angles(section: ShellSection, mesh: DeckMesh) -> NDArray:
    """Return the angle in radians from the plate's first axis to each cell's material axis."""
    assert section.directions is not None
    starts = np.angle(mesh.project(section.directions))
    return starts + np.sign(mesh.areas[section.faces]) * np.radians(section.thetas)


def _agree(angles: NDArray, others: NDArray, symmetry: int) -> bool:
    """Return whether all `angles` equal `others`, in radians, up to multiples of π / `symmetry`."""
    return bool((abs(np.sin(symmetry * (angles - others))) < symmetry * _SAME_ANGLE).all())


def _is_nearly_isotropic(layer: Layer) -> bool:
    """Return whether a layer has E₁ = E₂, and a G close to E / 2(1 + ν)."""
    along, across, shear = layer.moduli
    return along == across and abs(shear * (2 + 2 * layer.poisson) / along - 1) < _NEARLY_ISOTROPIC


def settle_isotropy(
    section: ShellSection, cards: list[Card], mesh: DeckMesh, has_axes: bool, inventory: Inventory
) -> ShellSection:
    """Return the section, after deciding how to read a material whose G is not E / 2(1 + ν).

    Nastran uses all three values, in each cell's material axes. Those default to the cell's first
    side, so on an irregular mesh they describe no real material, and it is taken as isotropic.
    So is a G that is only rounded, if the stated axes differ from cell to cell.

    Args:
        section: With the layers as their cards state them, and its material axes.
        cards: The card of each layer.
        mesh: The deck's mesh.
        has_axes: Whether the cells state their material axes.
        inventory: Receives a diagnostic, once for each material, that says how it is read.

    Raises:
        InputError: If G is too far off to be ignored on such a mesh, or nothing resists twisting.
    """
    _check_g12(section, cards)
    angles = _axis_angles(section, mesh)
    is_aligned = _agree(angles, angles[0], 2)
    is_regular = is_aligned or (has_axes and not all(map(_is_nearly_isotropic, section.layers)))
    layers = list(section.layers)
    for at, layer in enumerate(section.layers):
        if cards[at].name == "MAT1" or (_is_nearly_isotropic(layer) and not is_regular):
            layers[at] = replace(layer, young=layer.moduli[0], shear_modulus=None)
    stated, implied = (np.array([x.moduli[2] for x in each]) for each in (section.layers, layers))
    changes = _twisting_fractions(section) * abs(implied / stated - 1)
    if not (change := changes.sum()):
        return section
    worst = int(changes.argmax())
    card = cards[worst]
    fact = f"has G = {stated[worst]:g}, but its E and NU imply {implied[worst]:g}"
    has_fibres = any(layer.shear_modulus for layer in layers)
    if change >= _ROUNDED and (is_regular or has_fibres):
        reading = "As in MSC Nastran, all three are used, in the cells' material axes."
        if is_aligned and not has_fibres:  # a quarter turn leaves such a material as it is
            axis = np.cos(angles[0]) * mesh.axes[0] + np.sin(angles[0]) * mesh.axes[1]
            section = replace(section, directions=axis, thetas=0.0)
    elif change < _MAX_IGNORED:
        reading = (
            "It is taken as isotropic, with that value. MSC Nastran uses all three in each cell's "
            f"own axes, which changes a frequency by up to about {50 * change:.2g} %."
        )
        section = replace(section, layers=tuple(layers))
    else:
        raise InputError(
            f"{card.subject} {fact}, so its stiffness would turn with the first side of each "
            "cell; leave G blank, or give the cells their material axes by MCID"
        )
    if not any(each.values.get("material") == card.integer(0) for each in inventory.notices):
        sentence = f"{card.name} {card.word(0)} on {card.where} {fact}. {reading}"
        report = warning if change >= _ROUNDED else note
        inventory.notices.append(report("mat1_inconsistent", sentence, material=card.integer(0)))
    return section


def check_fibre_axes(
    section: ShellSection, mesh: DeckMesh, lacks_system: NDArray, inventory: Inventory
) -> None:
    """Warn, once for a deck, if cells with the same THETA have different fibre directions.

    `lacks_system` is the mask of the section's cells that have no MCID; only those are compared.
    """
    fibres = [layer.moduli for layer in section.layers if layer.shear_modulus]
    has_warned = has_code(inventory.notices, "axes_follow_cells")
    if not fibres or np.ndim(section.thetas) == 0 or has_warned:
        return
    angles = _axis_angles(section, mesh)[lacks_system]
    thetas = np.asarray(section.thetas)[lacks_system]
    _, firsts, groups = np.unique(thetas, return_index=True, return_inverse=True)
    if not _agree(angles, angles[firsts][groups], 2 if all(x == y for x, y, _ in fibres) else 1):
        inventory.warn(
            "axes_follow_cells",
            f"The material axes of {section.name} differ from cell to cell. By Nastran's rule "
            "they follow each cell's first side, turned by THETA; MCID gives one for all.",
        )
