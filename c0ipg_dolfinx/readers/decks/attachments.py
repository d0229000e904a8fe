"""From the masses and springs of a deck to those that a plate carries at its vertices."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.features.points import PointGroup
from ...model.materials.material import Material
from .structure import Mesh, PointSpring, Structure, by_value, not_modelled
from .supports import ASKEW, check_vertices


def attachments_of(
    mesh: Mesh, structure: Structure, material: Material
) -> tuple[tuple[PointGroup, ...], dict[str, NDArray]]:
    """One for each pair of a mass and a spring that some nodes have; and their groups."""
    totals: dict[int, NDArray] = defaultdict(lambda: np.zeros(2))
    for each in structure.masses:
        if not each.mass:
            continue
        if not mesh.is_on_plate[each.node]:
            raise not_modelled(each.subject, f"is a mass off the plate, on {mesh.name(each.node)}")
        if each.direction is None or _is_normal(mesh, each.direction, each.subject):
            _check_value(each.subject, each.mass, material.has_mass, "density")
            totals[each.node] += each.mass, 0
    for spring in structure.springs:
        if spring.stiffness and (node := _sprung_node(mesh, structure, spring)) is not None:
            _check_value(spring.subject, spring.stiffness, material.has_stiffness, "stiffness")
            totals[node] += 0, spring.stiffness

    nodes = np.array(list(totals), dtype=np.int64)
    check_vertices(mesh, nodes, "a mass or a spring")
    attachments, groups = [], {}
    for number, ((mass, stiffness), rows) in enumerate(by_value(np.array([*totals.values()])), 1):
        attachments.append(PointGroup(f"deck points {number}", mass=mass, spring=stiffness))
        groups[attachments[-1].group] = np.column_stack([nodes[rows], nodes[rows]])
    return tuple(attachments), groups


def _check_value(subject: str, value: float, can_be_weighed: bool, needed: str) -> None:
    if value < 0:
        raise InputError(f"{subject} has a negative value")
    if not can_be_weighed:
        raise InputError(f"{subject} needs the plate's {needed}, which the file does not give")


def _is_normal(mesh: Mesh, direction: NDArray, subject: str) -> bool:
    share = float(direction @ mesh.axes[2]) ** 2
    if ASKEW < share < 1 - ASKEW:
        raise not_modelled(subject, "acts askew to the plate")
    return share > 0.5


def _sprung_node(mesh: Mesh, structure: Structure, spring: PointSpring) -> int | None:
    """The node that the spring ties to the ground; none if it takes no part in bending."""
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
