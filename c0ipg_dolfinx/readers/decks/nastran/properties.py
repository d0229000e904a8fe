"""PSHELL, PCOMP, and what a cell says of its own section."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....model.diagnostics import has_code, warning
from ....model.materials.material import Layer
from ..inventory import Inventory
from ..sections import MAX_REGIONS, orthotropic, stated_pair
from ..source import MAX_LABEL
from ..structure import Index, Sheet, by_value, not_modelled
from .cards import REAL, Bulk, Card
from .catalogue import SHELLS
from .constraints import in_force, members
from .control import Control
from .geometry import Geometry
from .materials import Materials, transverse_moduli
from .surplus import check_fields, check_unset, is_unset, surplus_error
from .twisting import check_shear_modulus, mention_unstated_axes, settle_isotropy

_OTHER_PROPERTIES = ("PLPLANE", "PPLANE", "PSHEAR", "PSOLID")
_SHELL_PROPERTIES = ("PSHELL", "PCOMP", "PCOMPG")
_SHEAR_FACTOR = 5 / 6  # the default of TS/T
_OUTPUT_FLAG = re.compile(r"Y(ES)?|NO?|[01]?")


def _is_whole(word: str) -> float:
    return float(word.strip().lstrip("+").isdecimal())


class Properties:
    """The sections of a deck's cells. `weight` is the factor on all masses."""

    def __init__(
        self, bulk: Bulk, geometry: Geometry, control: Control, weight: float, inventory: Inventory
    ) -> None:
        self._bulk, self._geometry, self._control = bulk, geometry, control
        self._weight, self._notices = weight, inventory.notices
        self._cards = bulk.by_number(*_SHELL_PROPERTIES, *_OTHER_PROPERTIES)
        self._materials = Materials(bulk, weight, bool(control.named("TEMPERATURE")))
        given = geometry.properties
        self._numbers = np.where(given > 0, given, geometry.cell_labels)

    def sheets(self) -> list[Sheet]:
        geometry, mesh = self._geometry, self._geometry.mesh
        turns, systems, *own = np.hstack([self._cell_fields(name) for name in geometry.kinds])
        directions = mesh.points[mesh.corners[:, 1]] - mesh.points[mesh.corners[:, 0]]
        for number, faces in by_value(systems.astype(int)):
            if number >= 0:
                frame = geometry.frame(number, geometry.cell(faces[0]))
                directions[faces] = frame.triads(mesh.points[mesh.corners[faces]].mean(axis=1))[
                    :, 0
                ]
        is_defined = np.isin(self._numbers, list(self._cards))
        table = np.column_stack([self._numbers * is_defined, *own, self._added_masses()])
        if len(by_value(table[:, 1:])) > MAX_REGIONS:
            raise InputError(
                f"the cells state more than {MAX_REGIONS} sections, which is the limit"
            )
        sheets = []
        for (number, offset, is_ratio, thickness, mass), faces in by_value(table):
            if not number:
                cell = geometry.cell(faces[0])
                name = f"{cell.name} {cell.word(0)}, whose property is missing,"
                sheets.append(Sheet(name, cell.where, faces, added_mass=mass, offset=offset))
                continue
            card = self._cards[int(number)]
            sheet, materials = self._sheet(card, faces, thickness, bool(is_ratio))
            sheet = replace(sheet, directions=directions[faces], turns=turns[faces])
            if materials:
                if not min(layer.thickness for layer in sheet.layers) > 0:
                    raise InputError(f"{card.subject}: a thickness must be positive")
                has_system = systems[faces] >= 0
                has_axes = bool(turns[faces].any() or has_system.all())
                check_shear_modulus(sheet, materials)
                sheet = settle_isotropy(sheet, materials, mesh, has_axes, self._notices)
                mention_unstated_axes(sheet, mesh, ~has_system, self._notices)
            added_mass = (sheet.added_mass + mass) * self._weight
            sheets.append(replace(sheet, added_mass=added_mass, offset=sheet.offset + offset))
        if len(missing := sorted(self._materials.missing)) > 1:
            raise InputError(f"materials {missing[0]} and {missing[1]} are used, but not defined")
        return sheets

    def _cell_fields(self, name: str) -> NDArray:
        """Rows: the angle; or the system, else -1; the offset; TFLAG; the thickness, else 0."""
        shell = SHELLS[name]
        is_system = {shell.angle: (_is_whole, 0.0)}  # only a decimal point makes it an angle
        thicknesses = range(shell.thicknesses, shell.thicknesses + shell.corners)
        wanted = ({at: REAL} for at in (shell.angle, shell.offset, shell.flag, *thicknesses))
        is_whole, angles, offsets, flags, *corners = self._bulk.columns(name, is_system, *wanted)
        for is_refused, reason in (
            (np.ptp(corners, axis=0) > 0, "has a thickness that varies between its corners"),
            (~np.isin(flags, (0, 1)), "has a TFLAG other than 0 or 1"),
        ):
            if is_refused.any():
                card = self._bulk.card(name, self._bulk.starts[name][is_refused.argmax()])
                raise not_modelled(card.subject, reason)
        systems = np.where(is_whole, angles.clip(0, MAX_LABEL), -1)
        return np.array([angles * (1 - is_whole), systems, offsets, flags, corners[0]])

    def _added_masses(self) -> NDArray:
        """For each face, from the NSM cards that are in force."""
        cards = list(self._bulk.cards("NSM", "NSM1", "NSML", "NSML1"))
        defined = {card.whole(0) for card in cards}
        numbers = in_force("NSM", defined, self._bulk, self._control, self._notices)
        masses = np.zeros(len(self._numbers))
        cards = [card for card in cards if card.whole(0) in numbers]
        if not cards:
            return masses
        properties, of_face = np.unique(self._numbers, return_inverse=True)
        by_property = np.zeros(len(properties))
        cells = masses, Index(self._geometry.cell_labels)
        for card in cards:
            totals, index = cells if card.word(1) == "ELEMENT" else (by_property, Index(properties))
            rows, values = self._masses_of(card, index)
            np.add.at(totals, rows[rows >= 0], values[rows >= 0])
            is_lost = not len(rows) or rows.min() < 0
            if is_lost and not has_code(self._notices, "nsm_without_cells"):
                sentence = (
                    f"{card.name} {card.word(0)} on {card.where} names a cell or a property that "
                    "the plate does not have, so that mass is left out."
                )
                self._notices.append(warning("nsm_without_cells", sentence))
        return masses + by_property[of_face]

    def _masses_of(self, card: Card, index: Index) -> tuple[NDArray, NDArray]:
        """Return the rows that an NSM card names, with -1 for a missing one, and their masses."""
        if card.name.startswith("NSML"):
            raise not_modelled(card.subject, "spreads a lumped mass")
        if card.word(1) not in ("ELEMENT", *_SHELL_PROPERTIES):
            raise not_modelled(card.subject, f"adds mass by {card.word(1)[:20]!r}")
        if card.name == "NSM":
            pairs = range(2, len(card.fields), 2)
            places = [at for at in pairs if card.word(at) or not is_unset(card.word(at + 1))]
            rows = index.rows(np.array([card.whole(at) for at in places], dtype=np.int64))
            return rows, np.array([card.real(at + 1) for at in places])
        if card.word(3) == "ALL":  # Nastran turns each laminate into a PSHELL first
            check_unset(card, *range(4, len(card.fields)))
            rows = index.between(0, MAX_LABEL)
        else:
            rows = np.unique(members(card, 3, index, self._bulk.source))
        return rows, np.full(len(rows), card.real(2))

    def _sheet(
        self, card: Card, faces: NDArray, thickness: float, is_ratio: bool
    ) -> tuple[Sheet, list[Card]]:
        """Return a property's section, with the cells' own thickness; and its layers' cards."""
        sheet = Sheet(f"{card.name} {card.word(0)}", card.where, faces)
        if card.name in _OTHER_PROPERTIES or (card.name == "PSHELL" and card.whole(3, 0) <= 0):
            raise InputError(
                f"{card.subject} has no stiffness in bending, so these cells are no plate; a "
                "PSHELL needs MID2 for that"
            )
        if card.name != "PSHELL":
            if thickness:
                raise not_modelled(self._geometry.cell(faces[0]).subject, "rescales a laminate")
            return self._laminate(card, sheet)
        if is_ratio or not thickness:
            thickness = card.real(2, None) * (thickness or 1)
        return self._shell(card, replace(sheet, added_mass=card.real(7)), thickness)

    def _shell(self, card: Card, sheet: Sheet, thickness: float) -> tuple[Sheet, list[Card]]:
        if not is_unset(card.word(12)):
            raise not_modelled(card.subject, "has an offset, by OptiStruct's ZOFFS after MID4")
        check_fields(card)
        if card.whole(10, 0):
            raise not_modelled(card.subject, "couples bending with stretching by MID4")
        sheet, ratio = replace(sheet, thickness=thickness), card.real(4, 1.0)
        bending = self._materials.card(card.whole(3), card)
        heavy = self._materials.card(card.whole(1, 0) or card.whole(3), card)
        if bending is None or heavy is None:
            if bending or heavy or ratio != 1:
                raise InputError(f"{card.subject} names a material that is not defined")
            return sheet, []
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
        layer = orthotropic(along, across, layer.poisson, shear, self._materials.density(heavy))
        stiffness = self._shear_stiffness(card, bending, thickness, layer)
        layers = (replace(layer, thickness=thickness),)
        return replace(sheet, layers=layers, shear_stiffness=stiffness), [bending]

    def _shear_stiffness(
        self, card: Card, bending: Card, thickness: float, layer: Layer
    ) -> float | tuple[float, float] | None:
        """Return that of MID3 and TS/T; `None` if none is stated, or `layer` implies the same."""
        # Without MID3, Nastran has no shear either, but a MAT8 still tells that of the real plate.
        number = card.whole(5, 0) or (bending.whole(0) if bending.name == "MAT8" else 0)
        if not number:
            return None
        if (material := self._materials.card(number, card)) is None:
            raise InputError(f"{card.subject} names material {number}, which is missing")
        if (factor := card.real(6, _SHEAR_FACTOR)) < 0:
            raise InputError(f"{card.subject} has a negative TS/T")
        first, second = (modulus * factor for modulus in transverse_moduli(material))
        is_implied = math.isclose(first, layer.moduli[2] * _SHEAR_FACTOR, rel_tol=0.01)
        if is_implied and material.name == "MAT1":
            return None
        return stated_pair(first * thickness, second * thickness)

    def _laminate(self, card: Card, sheet: Sheet) -> tuple[Sheet, list[Card]]:
        if card.word(7) not in ("", "SYM", "BEND"):
            raise not_modelled(card.subject, f"has the option LAM = {card.word(7)[:20]}")
        start, step = (8, 4) if card.name == "PCOMP" else (9, 8)
        layers: list[Layer] = []
        materials: list[Card] = []
        number, thickness = None, None  # a blank repeats the ply before
        for at in range(start, len(card.fields), step):
            if card.name == "PCOMPG":
                card.whole(at - 1, 0)  # a keyword here starts a line of another program
                check_unset(card, at + 5, at + 6)
            if not _OUTPUT_FLAG.fullmatch(card.word(at + 3)):
                raise surplus_error(card, at + 3)
            if any(card.word(at + offset) for offset in range(4)):
                # Neither of these is a ply in MSC Nastran; other programs put options there.
                if card.name == "PCOMPG" and not card.word(at - 1):
                    raise InputError(f"{card.subject} has a line without the number of a ply")
                if not card.word(at) and card.word(at + 1).isdecimal():
                    raise InputError(
                        f"{card.subject} has a ply with no material and no decimal point"
                    )
                number, thickness = card.whole(at, number), card.real(at + 1, thickness)
                if (material := self._materials.card(number, card)) is None:
                    raise InputError(f"{card.subject} names material {number}, which is missing")
                layer = self._materials.layer(material)
                layers.append(replace(layer, thickness=thickness, angle=card.real(at + 2)))
                materials.append(material)
        if not layers:
            raise InputError(f"{card.subject} has no plies")
        if card.word(7) == "SYM":
            layers, materials = layers + layers[::-1], materials + materials[::-1]
        total = sum(layer.thickness for layer in layers)
        offset = card.real(1, -total / 2) + total / 2
        offset = offset if abs(offset) > 1e-4 * total else 0.0  # Z0 is rounded
        if offset and card.word(7) == "BEND":
            raise not_modelled(card.subject, "bends about a plane at an offset, by Z0 with BEND")
        sheet = replace(sheet, thickness=total, added_mass=card.real(2), offset=offset)
        return replace(sheet, layers=tuple(layers)), materials
