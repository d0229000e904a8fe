"""From the sections of a deck to the plate's material and its regions."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ...model.features import Region
from ...model.materials.material import Layer, Material
from ...model.materials.units import CONSISTENT
from .structure import Mesh, Sheet, Structure, by_value, not_modelled
from .supports import ASKEW, Holds, pulling_nodes

MAX_REGIONS = 1000
_SAME_ANGLE = 0.05  # degrees; a side's direction comes from rounded coordinates
_ISOTROPIC = 1e-4  # relative; moduli are rounded too


def orthotropic(
    along: float,
    across: float,
    poisson: float,
    shear: float,
    density: float,
    transverse: tuple[float, float] = (0.0, 0.0),
) -> Layer:
    """Return a layer of thickness 1, in its plainest form.

    `transverse` holds G₁₃ and G₂₃, with 0 for one that the deck does not state.
    """
    layer = Layer(1.0, (along, across), poisson, density or None, shear)
    if along == across and abs(shear * (2 + 2 * poisson) - along) <= _ISOTROPIC * along:
        layer = Layer(1.0, along, poisson, density or None)
        if np.allclose(transverse, shear, _ISOTROPIC, 0):
            return layer
    return replace(layer, transverse_shear_modulus=stated_pair(*transverse))


def stated_pair(first: float, second: float) -> float | tuple[float, float] | None:
    """Return two values of a deck as a `Material` takes them; a 0 means the same as the other."""
    if first and second and first != second:
        return first, second
    return first or second or None


def from_stiffness(matrix: NDArray, density: float, subject: str) -> Layer:
    """From the 3 × 3 stiffness in plane stress."""
    (q11, q12, q16), (_, q22, q26), (*_, q66) = matrix.tolist()
    if q16 or q26:
        raise not_modelled(subject, "couples shear with stretching in its own axes")
    if min(q11, q22, q66, q11 * q22 - q12**2) <= 0:
        raise InputError(f"{subject} has a stiffness that is not positive")
    share = 1 - q12**2 / (q11 * q22)
    return orthotropic(q11 * share, q22 * share, q12 / q22, q66, density)


def materials_of(
    mesh: Mesh, structure: Structure, holds: Holds
) -> tuple[Material, tuple[Region, ...], dict[str, NDArray]]:
    """The material that covers most; the others as regions; and the faces of these."""
    areas, sheets = mesh.areas, structure.sheets
    _check_complete(sheets)
    _check_offsets(mesh, structure, holds)
    found: dict[Material, list[tuple[str, NDArray]]] = defaultdict(list)
    for sheet in sheets:
        for angle, sign, faces in _orientations(mesh, sheet, np.sign(areas[sheet.faces])):
            with error_prefix(f"{sheet.where}: {sheet.name}: "):
                found[_material(sheet, angle, sign)].append((sheet.name, faces))
            if len(found) > MAX_REGIONS:
                raise InputError(
                    f"{sheet.where}: with {sheet.name} the cells have more than {MAX_REGIONS} "
                    "different sections or fibre directions, which is the limit"
                )
    faces_of = {each: np.concatenate([f for _, f in parts]) for each, parts in found.items()}
    total = abs(areas).sum() or 1
    share = {each: round(abs(areas[faces]).sum() / total, 4) for each, faces in faces_of.items()}
    base, *others = sorted(found, key=lambda m: (-share[m], m.thickness or 0, faces_of[m].min()))
    regions, groups = [], {}
    for number, material in enumerate(others, 1):
        name = f"deck region {number} ({found[material][0][0]})"
        regions.append(Region(name, _changes(base, material)))
        groups[name] = faces_of[material]
    return base, tuple(regions), groups


def _check_complete(sheets: list[Sheet]) -> None:
    """What no section has is left open; what only some have cannot be weighed."""
    tests = {
        "thickness": lambda sheet: sheet.thickness is not None,
        "material": lambda sheet: bool(sheet.layers),
        "mass": lambda sheet: bool(sheet.added_mass or any(x.density for x in sheet.layers)),
    }
    for word, has in tests.items():
        lacking = [sheet for sheet in sheets if not has(sheet)]
        if 0 < len(lacking) < len(sheets):
            raise InputError(
                f"{lacking[0].where}: {lacking[0].name} has no {word}, though other cells have"
            )
    for sheet in sheets:
        if sheet.added_mass and not sheet.layers:
            raise InputError(f"{sheet.where}: {sheet.name} has added mass, but no material")


def _check_offsets(mesh: Mesh, structure: Structure, holds: Holds) -> None:
    """One offset for all only moves the plate, unless a support or a spring pulls at its nodes."""
    sheet = next((sheet for sheet in structure.sheets if sheet.offset), None)
    if sheet is None:
        return
    signs = np.sign(mesh.areas)
    heights = np.concatenate([each.offset * signs[each.faces] for each in structure.sheets])
    sprung = [
        node
        for spring in structure.springs
        for node, direction in spring.ends
        if spring.stiffness and not spring.is_rotation
        if mesh.is_on_plate[node] and (direction @ mesh.axes[2]) ** 2 < 1 - ASKEW
    ]
    if np.ptp(heights) > _ISOTROPIC * abs(sheet.offset):
        cause = "that other cells do not share"
    elif pulled := [*pulling_nodes(mesh, holds), *sprung]:
        cause = f"while {mesh.name(pulled[0])} is held in the plane"
    else:
        return
    raise not_modelled(
        f"{sheet.where}: {sheet.name}",
        f"has an offset from its nodes {cause}, and so couples bending with stretching",
    )


def _orientations(
    mesh: Mesh, sheet: Sheet, signs: NDArray
) -> Iterator[tuple[float, float, NDArray]]:
    """The faces that share the material's angle from x, and the sense of their normal."""
    if all(layer.shear_modulus is None for layer in sheet.layers):
        yield 0.0, 1.0, sheet.faces
        return
    assert sheet.directions is not None
    projected = sheet.directions @ (mesh.axes[0] + 1j * mesh.axes[1])
    if (abs(projected) <= 1e-3 * np.linalg.norm(sheet.directions, axis=-1)).any():
        raise InputError(f"{sheet.where}: {sheet.name} has its material axis along the normal")
    angles = np.angle(projected, deg=True) + signs * sheet.turns
    # The cut of the half circle lies where no one lays fibres.
    angles = (angles + 89.37) % 180 - 89.37
    for sign, rows in by_value(signs):
        rows = rows[np.argsort(angles[rows])]
        ordered, start = angles[rows], 0
        while start < len(rows):
            stop = int(ordered.searchsorted(ordered[start] + 2 * _SAME_ANGLE))
            yield round(float(ordered[(start + stop) // 2]), 6), sign, sheet.faces[rows[start:stop]]
            start = stop


def _material(sheet: Sheet, angle: float, sign: float) -> Material:
    if not sheet.layers:
        if sheet.thickness is None:
            return Material()
        return Material(thickness=sheet.thickness, unit=CONSISTENT)
    if not min(layer.thickness for layer in sheet.layers) > 0:
        raise InputError("a thickness must be positive")
    layers = [
        replace(x, angle=round((angle + sign * x.angle) % 180, 9) if x.shear_modulus else 0.0)
        for x in sheet.layers
    ]
    if sheet.shear_stiffness:
        layers = [replace(layer, transverse_shear_modulus=None) for layer in layers]
    thickness = sum(layer.thickness for layer in layers)
    density = sum((layer.density or 0) * (layer.thickness / thickness) for layer in layers)
    whole: dict[str, Any] = {"density": density + sheet.added_mass / thickness or None}
    whole |= {"thickness": thickness, "unit": CONSISTENT, "shear_stiffness": sheet.shear_stiffness}
    if len({replace(layer, thickness=1) for layer in layers}) > 1:
        return Material(layers=tuple(layers), **whole)
    whole["angle"] = layers[0].angle or None
    return Material(**asdict(layers[0]) | whole)


def _changes(base: Material, other: Material) -> dict[str, Any]:
    """As few as make the one from the other."""
    stated = {key: value for key, value in vars(other).items() if key not in ("unit", "foundation")}
    few = {key: value for key, value in stated.items() if value not in (None, getattr(base, key))}
    is_enough = base.is_plain and other.is_plain and base.changed(few) == other
    return few if is_enough else stated
