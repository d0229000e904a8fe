"""Reads the shell sections: PSHELL, PCOMP, PCOMPG, NSM, and the elements' own fields."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....model.diagnostics import has_code
from ....model.features.regions import MAX_REGIONS
from ....model.materials.laminate import Layer
from ...equal_points import by_value
from ..deck_source import MAX_LABEL, is_unset
from ..inventory import Inventory
from ..plate_materials import orthotropic, stated_pair
from ..structure import LabelIndex, ShellSection, not_modelled
from .bulk_geometry import BulkGeometry
from .cards import REAL, Card
from .catalogue import SHELLS
from .constraints import listed_rows, sets_in_force
from .control import Control
from .material_cards import Materials, check_fibre_axes, settle_isotropy, transverse_moduli
from .surplus_fields import check_card, check_unset, surplus_error

_OTHER_PROPERTIES = ("PLPLANE", "PPLANE", "PSHEAR", "PSOLID")
_SHELL_PROPERTIES = ("PSHELL", "PCOMP", "PCOMPG")
_SHEAR_FACTOR = 5 / 6  # the default of TS/T
_Z0_ROUNDING = 1e-4  # relative to the thickness; a smaller offset is none
_OUTPUT_FLAG = re.compile(r"Y(ES)?|NO?|[01]?")


def _is_integer(word: str) -> float:
    """Return 1 if `word` is an integer that is not negative, and else 0."""
    return float(word.strip().lstrip("+").isdecimal())


class SectionReader:
    """Reads the sections of the faces of `geometry`. `wtmass` is the factor on all masses."""

    def __init__(
        self, geometry: BulkGeometry, control: Control, wtmass: float, inventory: Inventory
    ) -> None:
        self._bulk = bulk = geometry.bulk
        self._geometry, self._control = geometry, control
        self._wtmass, self._inventory = wtmass, inventory
        self._cards = bulk.by_number(*_SHELL_PROPERTIES, *_OTHER_PROPERTIES)
        self._materials = Materials(bulk, wtmass, bool(control.named("TEMPERATURE")))
        given = geometry.properties
        self._numbers = np.where(given > 0, given, geometry.cell_labels)

    def sections(self) -> list[ShellSection]:
        """Return a section for each distinct property, offset, thickness and added mass.

        Raises:
            InputError: If a property or a material is faulty, or is not that of a plate in bending.
        """
        geometry, mesh = self._geometry, self._geometry.mesh
        thetas, systems, *of_cells = np.hstack([self._cell_fields(name) for name in geometry.kinds])
        # Without an MCID, the material axis starts from a cell's first side.
        directions = mesh.points[mesh.corners[:, 1]] - mesh.points[mesh.corners[:, 0]]
        for number, faces in by_value(systems.astype(int)):
            if number >= 0:
                frame = geometry.frame(number, geometry.cell(faces[0]))
                centres = mesh.points[mesh.corners[faces]].mean(axis=1)
                directions[faces] = frame.triads(centres)[:, 0]
        is_defined = np.isin(self._numbers, list(self._cards))
        table = np.column_stack([self._numbers * is_defined, *of_cells, self._added_masses()])
        if len(by_value(table[:, 1:])) > MAX_REGIONS:
            raise InputError(
                f"the cells state more than {MAX_REGIONS} sections, which is the limit"
            )
        sections = []
        for (number, offset, is_ratio, thickness, mass), faces in by_value(table):
            if not number:
                cell = geometry.cell(faces[0])
                name = f"{cell.name} {cell.word(0)}, whose property is missing,"
                section = ShellSection(name, cell.where, faces, added_mass=mass, offset=offset)
                sections.append(section)
                continue
            card = self._cards[int(number)]
            section, materials = self._section(card, faces, thickness, bool(is_ratio))
            section = replace(section, directions=directions[faces], thetas=thetas[faces])
            if materials:
                if not min(layer.thickness for layer in section.layers) > 0:
                    raise InputError(f"{card.subject}: a thickness must be positive")
                has_system = systems[faces] >= 0
                has_axes = bool(thetas[faces].any() or has_system.all())
                section = settle_isotropy(section, materials, mesh, has_axes, self._inventory)
                check_fibre_axes(section, mesh, ~has_system, self._inventory)
            added_mass = (section.added_mass + mass) * self._wtmass
            sections.append(replace(section, added_mass=added_mass, offset=section.offset + offset))
        if len(missing := sorted(self._materials.missing)) > 1:
            raise InputError(f"materials {missing[0]} and {missing[1]} are used, but not defined")
        return sections

    def _cell_fields(self, name: str) -> NDArray:
        """Return the own fields of the elements `name`, with a column for each element.

        The rows are THETA (or 0), MCID (or -1), ZOFFS, TFLAG and the thickness (or 0). Refuse a
        thickness that varies between an element's corners, and a TFLAG other than 0 or 1.
        """
        shell = SHELLS[name]
        is_system = {shell.angle: (_is_integer, 0.0)}  # only a decimal point makes it an angle
        thicknesses = range(shell.thicknesses, shell.thicknesses + shell.corners)
        wanted = ({at: REAL} for at in (shell.angle, shell.offset, shell.flag, *thicknesses))
        is_mcid, angles, offsets, flags, *corners = self._bulk.columns(name, is_system, *wanted)
        for is_refused, reason in (
            (np.ptp(corners, axis=0) > 0, "has a thickness that varies between its corners"),
            (~np.isin(flags, (0, 1)), "has a TFLAG other than 0 or 1"),
        ):
            if is_refused.any():
                card = self._bulk.card(name, self._bulk.starts[name][is_refused.argmax()])
                raise not_modelled(card.subject, reason)
        systems = np.where(is_mcid, angles.clip(0, MAX_LABEL), -1)
        return np.array([angles * (1 - is_mcid), systems, offsets, flags, corners[0]])

    def _added_masses(self) -> NDArray:
        """Return each face's nonstructural mass per area, from the NSM cards in force.

        WTMASS is not yet applied. Warn of a card that names an element or a property that is
        absent.
        """
        cards = list(self._bulk.cards("NSM", "NSM1", "NSML", "NSML1"))
        defined = {card.integer(0) for card in cards}
        numbers = sets_in_force("NSM", defined, self._bulk, self._control, self._inventory)
        masses = np.zeros(len(self._numbers))
        if not (cards := [card for card in cards if card.integer(0) in numbers]):
            return masses
        properties, of_face = np.unique(self._numbers, return_inverse=True)
        by_property = np.zeros(len(properties))
        per_cell = masses, LabelIndex(self._geometry.cell_labels)
        per_property = by_property, LabelIndex(properties)
        for card in cards:
            totals, index = per_cell if card.word(1) == "ELEMENT" else per_property
            rows, values = self._masses_of(card, index)
            np.add.at(totals, rows[rows >= 0], values[rows >= 0])
            is_lost = not len(rows) or rows.min() < 0
            if is_lost and not has_code(self._inventory.notices, "nsm_without_cells"):
                sentence = (
                    f"{card.name} {card.word(0)} on {card.where} names a cell or a property that "
                    "the plate does not have, so that mass is left out."
                )
                self._inventory.warn("nsm_without_cells", sentence)
        return masses + by_property[of_face]

    def _masses_of(self, card: Card, index: LabelIndex) -> tuple[NDArray, NDArray]:
        """Return the rows in `index` that an NSM `card` names, or -1, and their masses per area.

        `index` holds the IDs of elements or of properties, as the card's type requires. Refuse a
        lumped mass (NSML), and a type that is no element or shell property.
        """
        if card.name.startswith("NSML"):
            raise not_modelled(card.subject, "spreads a lumped mass")
        if card.word(1) not in ("ELEMENT", *_SHELL_PROPERTIES):
            raise not_modelled(card.subject, f"adds mass by {card.word(1)[:20]!r}")
        if card.name == "NSM":
            pairs = range(2, len(card.fields), 2)
            places = [at for at in pairs if card.word(at) or not is_unset(card.word(at + 1))]
            rows = index.rows(np.array([card.integer(at) for at in places], dtype=np.int64))
            return rows, np.array([card.real(at + 1) for at in places])
        if card.word(3) == "ALL":  # Nastran turns each laminate into a PSHELL first
            check_unset(card, *range(4, len(card.fields)))
            rows = index.between(0, MAX_LABEL)
        else:
            rows = np.unique(listed_rows(card, 3, index, self._bulk.source))
        return rows, np.full(len(rows), card.real(2))

    def _section(
        self, card: Card, faces: NDArray, thickness: float, is_ratio: bool
    ) -> tuple[ShellSection, list[Card]]:
        """Return the section of the property `card` on `faces`, and each layer's material card.

        `thickness` is the elements' own, or 0. If `is_ratio` (TFLAG = 1), it multiplies the
        property's. Refuse a property without stiffness in bending, and a `thickness` on a laminate.
        """
        section = ShellSection(f"{card.name} {card.word(0)}", card.where, faces)
        if card.name in _OTHER_PROPERTIES or (card.name == "PSHELL" and card.integer(3, 0) <= 0):
            raise InputError(
                f"{card.subject} has no stiffness in bending, so these cells are no plate; a "
                "PSHELL needs MID2 for that"
            )
        if card.name != "PSHELL":
            if thickness:
                raise not_modelled(self._geometry.cell(faces[0]).subject, "rescales a laminate")
            return self._laminate(card, section)
        if is_ratio or not thickness:
            thickness = card.real(2, None) * (thickness or 1)
        return self._pshell(card, replace(section, added_mass=card.real(7)), thickness)

    def _pshell(
        self, card: Card, section: ShellSection, thickness: float
    ) -> tuple[ShellSection, list[Card]]:
        """Return `section` completed from a PSHELL of this `thickness`, and a list of MID2's card.

        The fields are PID, MID1, T, MID2, 12I/T³, MID3, TS/T, NSM, Z1, Z2 and MID4. The stiffness
        is that of MID2, and the density that of MID1. If the material is not defined, the section
        has no layer and the list is empty.
        """
        if not is_unset(card.word(12)):
            raise not_modelled(card.subject, "has an offset, by OptiStruct's ZOFFS after MID4")
        check_card(card)
        if card.integer(10, 0):
            raise not_modelled(card.subject, "couples bending with stretching by MID4")
        ratio = card.real(4, 1.0)  # 12I/T³
        bending = self._materials.card(card.integer(3), card)
        membrane = self._materials.card(card.integer(1, 0) or card.integer(3), card)
        if bending is None or membrane is None:
            if bending or membrane or ratio != 1:
                raise InputError(f"{card.subject} names a material that is not defined")
            return replace(section, thickness=thickness), []
        if ratio <= 0:
            raise InputError(f"{card.subject} needs a positive 12I/T**3, or a blank")
        layer = self._materials.layer(bending)
        if card.word(11) and layer.shear_modulus:
            raise InputError(
                f"{card.subject} has {card.word(11)[:20]!r} after MID4, which turns the fibres in "
                "Autodesk Nastran (THETA/MCID), but is a thickness in OptiStruct (T0); leave it "
                "blank, and give the direction on the cells"
            )
        along, across, shear = (modulus * ratio for modulus in layer.moduli)
        layer = orthotropic(along, across, layer.poisson, shear, self._materials.density(membrane))
        stiffness = self._shear_stiffness(card, bending, thickness, layer)
        layers = (replace(layer, thickness=thickness),)
        section = replace(section, thickness=thickness, layers=layers, shear_stiffness=stiffness)
        return section, [bending]

    def _shear_stiffness(
        self, card: Card, bending: Card, thickness: float, layer: Layer
    ) -> float | tuple[float, float] | None:
        """Return a PSHELL's transverse shear stiffness, a force per length, from MID3 and TS/T.

        Return `None` if it states none, or if `layer`, made from the material `bending`, implies
        the same.
        """
        # Without MID3, Nastran has no shear either, but a MAT8 still tells that of the real plate.
        number = card.integer(5, 0) or (bending.integer(0) if bending.name == "MAT8" else 0)
        if not number:
            return None
        material = self._materials.required(number, card)
        if (factor := card.real(6, _SHEAR_FACTOR)) < 0:
            raise InputError(f"{card.subject} has a negative TS/T")
        first, second = (modulus * factor for modulus in transverse_moduli(material))
        is_implied = math.isclose(first, layer.moduli[2] * _SHEAR_FACTOR, rel_tol=0.01)
        if is_implied and material.name == "MAT1":
            return None
        return stated_pair(first * thickness, second * thickness)

    def _laminate(self, card: Card, section: ShellSection) -> tuple[ShellSection, list[Card]]:
        """Return `section` completed from a PCOMP or PCOMPG, and each ply's material card.

        The first line has PID, Z0, NSM and, last, LAM. Each ply has MID, T, THETA and SOUT; in a
        PCOMPG, the ply's own ID comes first.
        """
        if card.word(7) not in ("", "SYM", "BEND"):
            raise not_modelled(card.subject, f"has the option LAM = {card.word(7)[:20]}")
        start, step = (8, 4) if card.name == "PCOMP" else (9, 8)
        layers: list[Layer] = []
        materials: list[Card] = []
        number, thickness = None, None  # a blank repeats the ply before
        for at in range(start, len(card.fields), step):
            if card.name == "PCOMPG":
                card.integer(at - 1, 0)  # a keyword here starts a line of another program
                check_unset(card, at + 5, at + 6)
            if not _OUTPUT_FLAG.fullmatch(card.word(at + 3)):
                raise surplus_error(card, at + 3)
            if not any(card.word(at + offset) for offset in range(4)):
                continue
            # Neither of these is a ply in MSC Nastran; other programs put options there.
            if card.name == "PCOMPG" and not card.word(at - 1):
                raise InputError(f"{card.subject} has a line without the number of a ply")
            if not card.word(at) and card.word(at + 1).isdecimal():
                raise InputError(f"{card.subject} has a ply with no material and no decimal point")
            number, thickness = card.integer(at, number), card.real(at + 1, thickness)
            materials.append(self._materials.required(number, card))
            layer = self._materials.layer(materials[-1])
            layers.append(replace(layer, thickness=thickness, angle=card.real(at + 2)))
        if not layers:
            raise InputError(f"{card.subject} has no plies")
        if card.word(7) == "SYM":
            layers, materials = layers + layers[::-1], materials + materials[::-1]
        total = sum(layer.thickness for layer in layers)
        offset = card.real(1, -total / 2) + total / 2
        offset = offset if abs(offset) > _Z0_ROUNDING * total else 0.0
        if offset and card.word(7) == "BEND":
            raise not_modelled(card.subject, "bends about a plane at an offset, by Z0 with BEND")
        section = replace(section, thickness=total, added_mass=card.real(2), offset=offset)
        return replace(section, layers=tuple(layers)), materials
