"""Completes a deck's `FileContent`: with its own model, or with a warning that that is unused."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...meshing.raw_mesh import DeckModel, FileContent
from ...model.diagnostics import note, warning
from ...model.features import Features, PointFeatures, Regions
from ...model.materials.material import Material
from ...model.settings import MAX_CLUSTER_WIDTH, DeckBand
from ..equal_points import by_value
from ..node_sets import count_faces_at
from .inventory import Inventory, Role
from .plate_materials import materials_of
from .point_features import point_groups_of
from .structure import DeckMesh, ModeRequest, Structure
from .supports import MiddleNodeError, Restraints, supports_of

_RIGID_MODES = 3  # of a plate that nothing holds
_FAR_BELOW_FIRST_MODE = 0.02  # by Weyl's count, which is 0.28 at a square cantilever's first mode


def lies_on_boundary(mesh: DeckMesh, lines: NDArray) -> bool:
    """Return whether all (k, 2) `lines` are boundary edges.

    Meshers write line cells there merely to name the edges, so those need not be beams.
    """
    has_length = lines[:, 0] != lines[:, 1]
    return bool(has_length.all() and (count_faces_at(lines, mesh.faces) == 1).all())


def report_unused(content: FileContent, inventory: Inventory, held_groups: list[str]) -> None:
    """Give `content` the notices of `inventory`, and a warning that lists what is not used.

    This ends a reading without `--deck`. `held_groups` names the groups of constrained nodes.
    """
    content.notices += inventory.notices
    if not (unused := inventory.listed(Role.UNMODELLED, Role.MODEL, Role.LOAD)):
        return
    notice = f"Only the file's mesh and groups are used, not its {unused}. "
    notice += "--deck solves the file's own model, or says why it cannot."
    if held_groups:
        notice += f" Its constrained nodes are the groups {', '.join(held_groups[:20])}."
    content.notices.append(warning("deck_model_unused", notice))


def add_model(
    content: FileContent, mesh: DeckMesh, structure: Structure, inventory: Inventory
) -> None:
    """Translate `structure` into `content.model`, and add its groups and notices to `content`.

    If a support, a mass or a spring is on a middle node, the cells of `content` are quartered.

    Raises:
        InputError: If the structure is no thin plate that can be solved.
    """
    _check_single_layer(mesh)
    restraints = Restraints(mesh, structure.held)
    material, regions, face_groups = materials_of(mesh, structure, restraints)
    content.face_groups |= face_groups
    try:
        held = supports_of(mesh, restraints)
        points, point_groups = point_groups_of(mesh, structure, material)
    except MiddleNodeError:
        if (finer := mesh.quartered()) is None:
            raise
        _use_quartered(content, finer)
        centres = len(finer.points) - len(mesh.points)
        structure = replace(structure, held=np.pad(structure.held, ((0, centres), (0, 0))))
        held = supports_of(finer, Restraints(finer, structure.held))
        points, point_groups = point_groups_of(finer, structure, material)
    content.groups |= {name: members for name, (_, members) in held.items()} | point_groups
    supports: dict[str | int, str] = {name: support.label for name, (support, _) in held.items()}
    area = abs(mesh.areas).sum()
    is_held = bool(held) or any(each.spring for each in points)
    options = _mode_options(structure.request, material, area, is_held, inventory)
    if not (material.has_stiffness and material.has_mass):
        lack = "density" if material.has_stiffness else "elastic material"
        sentence = f"The file gives its cells no {lack}, so there are no frequencies."
        inventory.warn("no_frequencies", sentence)
    features = Features.of(Regions(regions), PointFeatures(points))
    content.model = DeckModel({"default": "free"} | supports, material, features, options)

    found = [f"{name.removeprefix('deck ')} ({len(edges)})" for name, (_, edges) in held.items()]
    summary = f"The file's constraints are, in sides of cells and points: {', '.join(found)}."
    summary = f"{summary} All else is free." if found else "Nothing holds the plate in bending."
    content.notices.append(note("deck_supports", summary))
    if loads := inventory.listed(Role.LOAD):
        sentence = f"Left out, as free vibration does not depend on them: {loads}."
        content.notices.append(note("deck_loads_unused", sentence, cards=loads))
    content.notices += inventory.notices


def _use_quartered(content: FileContent, quartered: DeckMesh) -> None:
    """Give `content` the mesh `quartered`, renumber its groups of faces, and append a note."""
    content.points, content.faces = quartered.points, quartered.faces
    for name, faces in content.face_groups.items():
        content.face_groups[name] = (4 * faces[:, None] + np.arange(4)).ravel()
    sentence = (
        "A support or a mass is on a middle node, so the cells were quartered. The quarters state "
        "no curves; --curves fit, the default with --deck, finds them from the nodes."
    )
    content.notices.append(note("cells_quartered", sentence))


def _check_single_layer(mesh: DeckMesh) -> None:
    """Refuse cells on the same nodes: they add up in a deck, but count once in a mesh."""
    corners = np.sort(mesh.corners, axis=1)
    corners[:, 1:][np.diff(corners, axis=1) == 0] = -1
    corners = np.sort(corners, axis=1)
    order = np.lexsort(corners.T)
    if len(repeats := order[1:][~np.diff(corners[order], axis=0).any(axis=1)]):
        raise InputError(
            f"two cells lie on the same nodes, at {mesh.name(corners[repeats[0], -1])}; give "
            "their layers as one section"
        )


def numbered_groups(numbers: NDArray, members: NDArray) -> dict[str, NDArray]:
    """Return `members` in groups named by their property `numbers`; the number 0 makes no group."""
    return {str(number): members[rows] for number, rows in by_value(numbers) if number > 0}


def _mode_options(
    request: ModeRequest, material: Material, area: float, is_held: bool, inventory: Inventory
) -> dict[str, Any]:
    """Return the option `band` or `cluster` that stands for `request`; none if it asks nothing.

    If the deck gives both a number and a range, take that which is likely to end the search first.
    `is_held` says whether the plate has any support or spring; if not, it has rigid modes. `area`
    is the plate's. `inventory` gets a notice if the option is not just what was asked for.
    """
    count, low, high = max(request.count, 0), max(request.low, 0), request.high
    unit = material.frequencies_hz([1.0])  # the frequency of λ = 1
    # Weyl's law: about area √λ / 4π eigenvalues lie below λ.
    per_hertz = 0.0 if unit is None else area / (4 * math.pi * float(unit[0]))
    if per_hertz and high > low and (not count or per_hertz * (high - low) <= count):
        if count:
            inventory.note(
                "whole_band_found",
                f"The file asks for at most {count} modes from {low:g} to {high:g} Hz; all in "
                "that range are found.",
            )
        return {"band": DeckBand.of(low, high, inventory.request)}
    if not (count or low):
        return {}
    below = int(per_hertz * low) + (_RIGID_MODES if low and not is_held else 0)
    last = min(max(count, 1) + below, MAX_CLUSTER_WIDTH)
    if last != count or low or high:
        # A lower limit that is far below the first mode is only there to skip rigid modes.
        report = inventory.warn if per_hertz * low > _FAR_BELOW_FIRST_MODE else inventory.note
        report(
            "modes_taken_as_lowest",
            f"The file's request for modes is taken as the lowest {last}, whatever their "
            "frequencies; --cluster or --band chooses others.",
        )
    return {"cluster": (1, last)}
