"""Translates a deck's point masses and springs into the plate's point features."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.features.points import PointGroup
from ...model.materials.material import Material
from ..equal_points import by_value
from .structure import DeckMesh, PointSpring, Structure, not_modelled
from .supports import ASKEW, check_corner_nodes


def point_groups_of(
    mesh: DeckMesh, structure: Structure, material: Material
) -> tuple[tuple[PointGroup, ...], dict[str, NDArray]]:
    """Return a `PointGroup` for each distinct pair of total mass and stiffness at a node.

    Masses and springs that take no part in bending are left out.

    Returns:
        The point groups; and, by each one's name, its nodes as edges from a node to itself.

    Raises:
        MiddleNodeError: If a mass or a spring is on a middle node.
        InputError: If one is not modelled, or `material` lacks the density or stiffness to go with
            it.
    """
    totals: dict[int, NDArray] = defaultdict(lambda: np.zeros(2))  # (mass, stiffness) by node
    for each in structure.masses:
        if not each.mass:
            continue
        if not mesh.is_on_plate[each.node]:
            raise not_modelled(each.subject, f"is a mass off the plate, on {mesh.name(each.node)}")
        if each.direction is None or _is_normal(mesh, each.direction, each.subject):
            _check_value(each.subject, each.mass, material.has_mass, "density")
            totals[each.node] += each.mass, 0
    for spring in structure.springs:
        if spring.stiffness and (node := _grounded_node(mesh, structure, spring)) is not None:
            _check_value(spring.subject, spring.stiffness, material.has_stiffness, "stiffness")
            totals[node] += 0, spring.stiffness

    nodes = np.array(list(totals), dtype=np.int64)
    check_corner_nodes(mesh, nodes, "a mass or a spring")
    features, groups = [], {}
    for number, ((mass, stiffness), rows) in enumerate(by_value(np.array([*totals.values()])), 1):
        features.append(PointGroup(f"deck points {number}", mass=mass, spring=stiffness))
        groups[features[-1].group] = np.column_stack([nodes[rows], nodes[rows]])
    return tuple(features), groups


def _check_value(subject: str, value: float, has_needed: bool, needed: str) -> None:
    """Refuse the mass or stiffness `value` of `subject` if it is negative, or unless `has_needed`.

    That says whether the plate has the property that goes with it, which the word `needed` names.
    """
    if value < 0:
        raise InputError(f"{subject} has a negative value")
    if not has_needed:
        raise InputError(f"{subject} needs the plate's {needed}, which the file does not give")


def _is_normal(mesh: DeckMesh, direction: NDArray, subject: str) -> bool:
    """Return whether the global unit vector `direction` is along the plate's normal.

    It is otherwise in the plate's plane: `subject` is refused if it is askew.
    """
    cosine_squared = float(direction @ mesh.axes[2]) ** 2
    if ASKEW < cosine_squared < 1 - ASKEW:
        raise not_modelled(subject, "acts askew to the plate")
    return cosine_squared > 0.5


def _grounded_node(mesh: DeckMesh, structure: Structure, spring: PointSpring) -> int | None:
    """Return the node whose deflection `spring` ties to the ground or to a held node.

    Return `None` if the spring takes no part in bending, and refuse any other that does. Those are
    springs against rotation, between two free ends, or off the plate.
    """
    moving = []
    for node, direction in spring.ends:
        held = structure.held[node].reshape(2, 3)[int(spring.is_rotation)]
        if held @ (mesh.triads[node] @ direction) ** 2 < 1 - ASKEW:
            moving.append((node, direction))
    bends = [_is_normal(mesh, axis, spring.subject) != spring.is_rotation for _, axis in moving]
    if not any(bends):
        return None
    if len(moving) > 1 or not mesh.is_on_plate[moving[0][0]]:
        raise not_modelled(spring.subject, "is a spring that does not tie the plate to the ground")
    if spring.is_rotation:
        raise not_modelled(spring.subject, "is a spring against rotation at a single point")
    return moving[0][0]
