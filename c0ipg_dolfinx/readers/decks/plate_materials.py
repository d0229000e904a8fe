"""Translates a deck's shell sections into the plate's material and its regions.

It also builds the layers that both readers make from a material's constants.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ...model.features.regions import MAX_REGIONS, Region
from ...model.materials.laminate import Layer
from ...model.materials.material import Material
from ...model.materials.units import CONSISTENT
from ..equal_points import by_value
from .structure import DeckMesh, ShellSection, Structure, not_modelled
from .supports import ASKEW, Restraints, stretching_nodes

_SAME_ANGLE = 0.05  # degrees; a side's direction comes from rounded coordinates
_ROUNDING = 1e-4  # relative, of a deck's moduli and offsets
_MIN_PROJECTION = 1e-3  # of a material axis on the plate, relative to its length
_ANGLE_CUT = 89.37  # degrees; angles wrap around at minus this, where no one lays fibres


def orthotropic(
    e1: float, e2: float, nu12: float, g12: float, density: float, g13: float = 0, g23: float = 0
) -> Layer:
    """Return a layer of thickness 1 with these constants; an isotropic one if they allow it.

    A 0 for `density`, `g13` or `g23` means that the deck does not state it. `e1` and `e2` are
    Young's moduli along and across the fibres, `nu12` is Poisson's ratio, `g12` the shear modulus
    in the plane, and `g13` and `g23` are the transverse ones.
    """
    layer = Layer(1.0, (e1, e2), nu12, density or None, g12)
    if e1 == e2 and abs(g12 * (2 + 2 * nu12) - e1) <= _ROUNDING * e1:
        layer = Layer(1.0, e1, nu12, density or None)
        if np.allclose((g13, g23), g12, _ROUNDING, 0):
            return layer
    return replace(layer, transverse_shear_modulus=stated_pair(g13, g23))


def stated_pair(first: float, second: float) -> float | tuple[float, float] | None:
    """Return two transverse shear values, in which 0 means unstated, as a `Material` takes them.

    That is the pair if both are stated and differ, `None` if neither is stated, and else one value.
    """
    if first and second and first != second:
        return first, second
    return first or second or None


def from_stiffness(matrix: NDArray, density: float, subject: str) -> Layer:
    """Return a layer of thickness 1 from its 3 × 3 stiffness `matrix` in plane stress.

    Raises:
        InputError: If the matrix is not orthotropic in its own axes, or not positive definite.
    """
    (q11, q12, q16), (_, q22, q26), (*_, q66) = matrix.tolist()
    if q16 or q26:
        raise not_modelled(subject, "couples shear with stretching in its own axes")
    if min(q11, q22, q66, q11 * q22 - q12**2) <= 0:
        raise InputError(f"{subject} has a stiffness that is not positive")
    factor = 1 - q12**2 / (q11 * q22)  # 1 − ν₁₂ν₂₁
    return orthotropic(q11 * factor, q22 * factor, q12 / q22, q66, density)


def materials_of(
    mesh: DeckMesh, structure: Structure, restraints: Restraints
) -> tuple[Material, tuple[Region, ...], dict[str, NDArray]]:
    """Return the plate's material, its regions, and the faces of each region by its name.

    The material that covers the largest area is the plate's. Each other one is a region.

    Raises:
        InputError: If a section is incomplete or invalid, if an offset couples bending with
            stretching, or if there are more than `MAX_REGIONS` materials.
    """
    areas = mesh.areas
    _check_complete(structure.sections)
    _check_offsets(mesh, structure, restraints)
    found: dict[Material, list[tuple[str, NDArray]]] = defaultdict(list)
    for section in structure.sections:
        for angle, sign, faces in _orientations(mesh, section, np.sign(areas[section.faces])):
            with error_prefix(f"{section.where}: {section.name}: "):
                found[_material(section, angle, sign)].append((section.name, faces))
            if len(found) > MAX_REGIONS:
                raise InputError(
                    f"{section.where}: with {section.name} the cells have more than {MAX_REGIONS} "
                    "different sections or fibre directions, which is the limit"
                )
    faces_of = {each: np.concatenate([f for _, f in parts]) for each, parts in found.items()}
    total = abs(areas).sum() or 1
    cover = {each: round(abs(areas[faces]).sum() / total, 4) for each, faces in faces_of.items()}
    base, *others = sorted(found, key=lambda m: (-cover[m], m.thickness or 0, faces_of[m].min()))
    regions, groups = [], {}
    for number, material in enumerate(others, 1):
        name = f"deck region {number} ({found[material][0][0]})"
        regions.append(Region(name, _changes(base, material)))
        groups[name] = faces_of[material]
    return base, tuple(regions), groups


def _check_complete(sections: list[ShellSection]) -> None:
    """Refuse a thickness, a material or a mass that some sections have and others lack.

    If all lack it, the plate is solved without it. Added mass needs a material, too.
    """
    tests = {
        "thickness": lambda section: section.thickness is not None,
        "material": lambda section: bool(section.layers),
        "mass": lambda section: bool(section.added_mass or any(x.density for x in section.layers)),
    }
    for word, has in tests.items():
        lacking = [section for section in sections if not has(section)]
        if 0 < len(lacking) < len(sections):
            raise InputError(
                f"{lacking[0].where}: {lacking[0].name} has no {word}, though other cells have"
            )
    for section in sections:
        if section.added_mass and not section.layers:
            raise InputError(f"{section.where}: {section.name} has added mass, but no material")


def _check_offsets(mesh: DeckMesh, structure: Structure, restraints: Restraints) -> None:
    """Refuse offsets of the mid-plane from the nodes that couple bending with stretching.

    One offset for all faces only moves the plate, unless a support or a spring acts on its nodes in
    the plane.
    """
    section = next((section for section in structure.sections if section.offset), None)
    if section is None:
        return
    signs = np.sign(mesh.areas)
    heights = np.concatenate([each.offset * signs[each.faces] for each in structure.sections])
    spring_nodes = [
        node
        for spring in structure.springs
        for node, direction in spring.ends
        if spring.stiffness and not spring.is_rotation
        if mesh.is_on_plate[node] and (direction @ mesh.axes[2]) ** 2 < 1 - ASKEW
    ]
    if np.ptp(heights) > _ROUNDING * abs(section.offset):
        cause = "that other cells do not share"
    elif nodes := [*stretching_nodes(mesh, restraints), *spring_nodes]:
        cause = f"while {mesh.name(nodes[0])} is held in the plane"
    else:
        return
    raise not_modelled(
        f"{section.where}: {section.name}",
        f"has an offset from its nodes {cause}, and so couples bending with stretching",
    )


def _orientations(
    mesh: DeckMesh, section: ShellSection, signs: NDArray
) -> Iterator[tuple[float, float, NDArray]]:
    """Yield (angle, sign, faces) for each group of the section's faces that are oriented alike.

    The angle is that of the material axis from the plate's x, in degrees. The sign, from `signs`,
    is -1 for faces whose normal opposes the plate's. An isotropic section is one group. `signs` has
    an entry for each of its faces. Refuse a material axis along the plate's normal.
    """
    if all(layer.shear_modulus is None for layer in section.layers):
        yield 0.0, 1.0, section.faces
        return
    assert section.directions is not None
    projected = mesh.project(section.directions)
    if (abs(projected) <= _MIN_PROJECTION * np.linalg.norm(section.directions, axis=-1)).any():
        raise InputError(f"{section.where}: {section.name} has its material axis along the normal")
    angles = np.angle(projected, deg=True) + signs * section.thetas
    angles = (angles + _ANGLE_CUT) % 180 - _ANGLE_CUT
    for sign, rows in by_value(signs):
        rows = rows[np.argsort(angles[rows])]
        ordered = angles[rows]
        start = 0
        while start < len(rows):
            stop = int(ordered.searchsorted(ordered[start] + 2 * _SAME_ANGLE))
            median = round(float(ordered[(start + stop) // 2]), 6)
            yield median, sign, section.faces[rows[start:stop]]
            start = stop


def _material(section: ShellSection, angle: float, sign: float) -> Material:
    """Return a section's `Material`, for faces with an `angle` and a `sign` of `_orientations`.

    The density includes the section's added mass. Refuse a layer whose thickness is not positive.
    """
    if not section.layers:
        if section.thickness is None:
            return Material()
        return Material(thickness=section.thickness, unit=CONSISTENT)
    if not min(layer.thickness for layer in section.layers) > 0:
        raise InputError("a thickness must be positive")
    layers = [
        replace(x, angle=round((angle + sign * x.angle) % 180, 9) if x.shear_modulus else 0.0)
        for x in section.layers
    ]
    if section.shear_stiffness:
        layers = [replace(layer, transverse_shear_modulus=None) for layer in layers]
    thickness = sum(layer.thickness for layer in layers)
    density = sum((layer.density or 0) * (layer.thickness / thickness) for layer in layers)
    values: dict[str, Any] = {"thickness": thickness, "shear_stiffness": section.shear_stiffness}
    values |= {"density": density + section.added_mass / thickness or None, "unit": CONSISTENT}
    if len({replace(layer, thickness=1) for layer in layers}) > 1:
        return Material(layers=tuple(layers), **values)
    values["angle"] = layers[0].angle or None
    return Material(**asdict(layers[0]) | values)


def _changes(base: Material, other: Material) -> dict[str, Any]:
    """Return the values, by key, with which a `Region` turns the material `base` into `other`.

    Between plain materials these are only the values that differ, if that is enough; else all.
    """
    stated = {key: value for key, value in vars(other).items() if key not in ("unit", "foundation")}
    few = {key: value for key, value in stated.items() if value not in (None, getattr(base, key))}
    is_enough = base.is_plain and other.is_plain and base.changed(few) == other
    return few if is_enough else stated
