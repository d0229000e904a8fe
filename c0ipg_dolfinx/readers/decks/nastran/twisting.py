"""Settles the shear modulus in the plane, where it contradicts E and ν, or is missing."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....model.diagnostics import Diagnostic, has_code, note, warning
from ....model.materials.material import Layer
from ..structure import Mesh, Sheet
from .cards import Card

# Shares of a section's stiffness against twisting.
_ROUNDED = 0.01  # Nastran's own test of a MAT1 that gives all of E, G and ν
_MAX_IGNORED = 0.25
_NEGLIGIBLE = 1e-4
_NEARLY_ISOTROPIC = 0.05  # the relative miss of G in a MAT2 or a MAT8 with equal moduli
_SAME_ANGLE = np.radians(0.05)  # a side's direction comes from rounded coordinates


def _twisting(sheet: Sheet) -> NDArray:
    """Return each layer's share of the section's stiffness against twisting."""
    heights = np.cumsum([0, *(layer.thickness for layer in sheet.layers)])
    shares = np.diff((heights - heights[-1] / 2) ** 3) * [x.moduli[2] for x in sheet.layers]
    return shares / shares.sum()


def check_shear_modulus(sheet: Sheet, materials: list[Card]) -> None:
    """Refuse a MAT8 without G12, unless other layers bear the twisting, as the skins of a core."""
    lacks = np.array([card.name == "MAT8" and not card.real(4) for card in materials])
    if _twisting(sheet) @ lacks > _NEGLIGIBLE:
        raise InputError(
            f"{materials[lacks.argmax()].subject} has no G12, which Nastran takes as 0, so that "
            f"nothing in {sheet.name} resists twisting; give G12"
        )


def _axis_angles(sheet: Sheet, mesh: Mesh) -> NDArray:
    """Return the angle in radians from the plate's first axis to each cell's material axis."""
    assert sheet.directions is not None
    starts = np.angle(sheet.directions @ (mesh.axes[0] + 1j * mesh.axes[1]))
    return starts + np.sign(mesh.areas[sheet.faces]) * np.radians(sheet.turns)


def _agree(angles: NDArray, others: NDArray, symmetry: int) -> bool:
    """Return whether all angles equal the others, up to turns by 180° / `symmetry`."""
    return bool((abs(np.sin(symmetry * (angles - others))) < symmetry * _SAME_ANGLE).all())


def _as_isotropic(layer: Layer) -> Layer:
    return replace(layer, young=layer.moduli[0], shear_modulus=None)


def _is_nearly_isotropic(layer: Layer) -> bool:
    along, across, shear = layer.moduli
    return along == across and abs(shear * (2 + 2 * layer.poisson) / along - 1) < _NEARLY_ISOTROPIC


def settle_isotropy(
    sheet: Sheet, materials: list[Card], mesh: Mesh, has_axes: bool, notices: list[Diagnostic]
) -> Sheet:
    """Return the section, after deciding how to read a material whose G is not E / 2(1 + ν).

    Nastran uses all three values, in each cell's material axes. Those default to the cell's first
    side, so on an irregular mesh they describe no real material, and it is taken as isotropic.
    So is a G that is only rounded, if the stated axes differ from cell to cell.

    Args:
        materials: The card of each layer.
        has_axes: Whether the cells state their material axes.
    """
    angles = _axis_angles(sheet, mesh)
    is_aligned = _agree(angles, angles[0], 2)
    is_regular = is_aligned or (has_axes and not all(map(_is_nearly_isotropic, sheet.layers)))
    layers = [
        _as_isotropic(x)
        if card.name == "MAT1" or (_is_nearly_isotropic(x) and not is_regular)
        else x
        for card, x in zip(materials, sheet.layers, strict=True)
    ]
    stated, implied = (np.array([x.moduli[2] for x in each]) for each in (sheet.layers, layers))
    changes = _twisting(sheet) * abs(implied / stated - 1)
    change, worst = changes.sum(), int(changes.argmax())
    if not change:
        return sheet
    card = materials[worst]
    fact = f"has G = {stated[worst]:g}, but its E and NU imply {implied[worst]:g}"
    has_fibres = any(layer.shear_modulus for layer in layers)
    if change >= _ROUNDED and (is_regular or has_fibres):
        reading = "As in MSC Nastran, all three are used, in the cells' material axes."
        if is_aligned and not has_fibres:  # a quarter turn leaves such a material as it is
            axis = np.cos(angles[0]) * mesh.axes[0] + np.sin(angles[0]) * mesh.axes[1]
            sheet = replace(sheet, directions=axis, turns=0.0)
    elif change < _MAX_IGNORED:
        reading = (
            "It is taken as isotropic, with that value. MSC Nastran uses all three in each cell's "
            f"own axes, which changes a frequency by up to about {50 * change:.2g} %."
        )
        sheet = replace(sheet, layers=tuple(layers))
    else:
        raise InputError(
            f"{card.subject} {fact}, so its stiffness would turn with the first side of each "
            "cell; leave G blank, or give the cells their material axes by MCID"
        )
    if not any(each.values.get("material") == card.whole(0) for each in notices):
        sentence = f"{card.name} {card.word(0)} on {card.where} {fact}. {reading}"
        report = warning if change >= _ROUNDED else note
        notices.append(report("mat1_inconsistent", sentence, material=card.whole(0)))
    return sheet


def mention_unstated_axes(
    sheet: Sheet, mesh: Mesh, lacks_system: NDArray, notices: list[Diagnostic]
) -> None:
    """Warn once if cells with the same THETA, or none, have their fibres in different directions.

    Args:
        lacks_system: For each cell of the section, whether it has no MCID.
    """
    fibres = [layer.moduli for layer in sheet.layers if layer.shear_modulus]
    if not fibres or np.ndim(sheet.turns) == 0 or has_code(notices, "axes_follow_cells"):
        return
    angles, turns = _axis_angles(sheet, mesh)[lacks_system], np.asarray(sheet.turns)[lacks_system]
    _, firsts, groups = np.unique(turns, return_index=True, return_inverse=True)
    if not _agree(angles, angles[firsts][groups], 2 if all(x == y for x, y, _ in fibres) else 1):
        notices.append(
            warning(
                "axes_follow_cells",
                f"The material axes of {sheet.name} differ from cell to cell. By Nastran's rule "
                "they follow each cell's first side, turned by THETA; MCID gives one for all.",
            )
        )
