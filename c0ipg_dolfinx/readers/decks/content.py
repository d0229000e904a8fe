"""Hands over a deck: its mesh alone, or with its own model."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...meshing.raw_mesh import DeckModel, FileContent
from ...model.diagnostics import note, warning
from ...model.features import Features, PointFeatures, Regions
from ..formats.node_sets import Sides
from .attachments import attachments_of
from .inventory import Inventory, Role
from .modes import options_for
from .sections import materials_of
from .structure import Mesh, Structure, by_value
from .supports import Holds, OnMiddleNode, supports_of


def lies_on_boundary(mesh: Mesh, lines: NDArray) -> bool:
    """Meshers write line cells there merely to name the edges."""
    is_end = np.bincount(lines.ravel(), minlength=len(mesh.points)) > 0
    near = [(n, nodes[is_end[nodes[:, :n]].any(axis=1), :n]) for n, nodes in mesh.faces]
    if not any(len(nodes) for _, nodes in near):
        return False
    sides = Sides(mesh.points, near)
    outer = set(map(frozenset, sides.nodes[sides.outer, :2].tolist()))
    return outer.issuperset(map(frozenset, lines.tolist()))


def mention_unused(content: FileContent, inventory: Inventory, held_groups: list[str]) -> None:
    content.notices += inventory.notices
    if not (unused := inventory.listed(Role.UNMODELLED, Role.MODEL, Role.LOAD)):
        return
    notice = f"Only the file's mesh and groups are used, not its {unused}. "
    notice += "--deck solves the file's own model, or says why it cannot."
    if held_groups:
        notice += f" Its constrained nodes are the groups {', '.join(held_groups[:20])}."
    content.notices.append(warning("deck_model_unused", notice))


def add_model(content: FileContent, mesh: Mesh, structure: Structure, inventory: Inventory) -> None:
    _check_single_layer(mesh)
    holds = Holds.of(mesh, structure.held)
    material, regions, face_groups = materials_of(mesh, structure, holds)
    content.face_groups |= face_groups
    try:
        held = supports_of(mesh, holds)
        attachments, point_groups = attachments_of(mesh, structure, material)
    except OnMiddleNode:
        if (finer := mesh.quartered()) is None:
            raise
        _adopt(content, finer)
        centres = len(finer.points) - len(mesh.points)
        structure = replace(structure, held=np.pad(structure.held, ((0, centres), (0, 0))))
        held = supports_of(finer, Holds.of(finer, structure.held))
        attachments, point_groups = attachments_of(finer, structure, material)
    content.groups |= {name: members for name, (_, members) in held.items()} | point_groups
    supports: dict[str | int, str] = {name: support.label for name, (support, _) in held.items()}
    notices, area = inventory.notices, abs(mesh.areas).sum()
    is_held = bool(held) or any(each.spring for each in attachments)
    options = options_for(structure.request, material, area, is_held, inventory)
    if not (material.has_stiffness and material.has_mass):
        lack = "density" if material.has_stiffness else "elastic material"
        notices.append(
            warning(
                "no_frequencies",
                f"The file gives its cells no {lack}, so there are no frequencies.",
            )
        )
    features = Features.of(Regions(regions), PointFeatures(attachments))
    content.model = DeckModel({"default": "free"} | supports, material, features, options)

    found = [f"{name[5:]} ({len(members)})" for name, (_, members) in held.items()]
    summary = f"The file's constraints are, in sides of cells and points: {', '.join(found)}."
    summary = f"{summary} All else is free." if found else "Nothing holds the plate in bending."
    content.notices.append(note("deck_supports", summary))
    if loads := inventory.listed(Role.LOAD):
        sentence = f"Left out, as free vibration does not depend on them: {loads}."
        content.notices.append(note("deck_loads_unused", sentence, cards=loads))
    content.notices += notices


def _adopt(content: FileContent, quartered: Mesh) -> None:
    content.points, content.faces = quartered.points, quartered.faces
    for name, faces in content.face_groups.items():
        content.face_groups[name] = (4 * faces[:, None] + np.arange(4)).ravel()
    content.notices.append(
        note(
            "cells_quartered",
            "A support or a mass is on a middle node, so the cells were quartered. The quarters "
            "state no curves; --curves fit, the default with --deck, finds them from the nodes.",
        )
    )


def _check_single_layer(mesh: Mesh) -> None:
    """Cells on the same nodes add up in a deck, but count once in a mesh."""
    corners = np.sort(mesh.corners, axis=1)
    corners[:, 1:][np.diff(corners, axis=1) == 0] = -1
    corners = np.sort(corners, axis=1)
    order = np.lexsort(corners.T)
    for face in order[1:][~np.diff(corners[order], axis=0).any(axis=1)][:1]:
        raise InputError(
            f"two cells lie on the same nodes, at {mesh.name(corners[face, -1])}; give their "
            "layers as one section"
        )


def numbered_groups(numbers: NDArray, members: NDArray) -> dict[str, NDArray]:
    return {str(number): members[rows] for number, rows in by_value(numbers) if number > 0}
