"""Reads Abaqus input, and that of CalculiX."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....meshing.raw_mesh import FileContent
from ..content import add_model, lies_on_boundary, mention_unused
from ..inventory import Inventory, Role
from ..source import Source
from ..structure import Structure
from ..supports import held_in_bending
from . import boundary, catalogue, points, steps
from .assembly import Assembly, read_tables
from .keywords import find_includes, read_keywords
from .orientations import Orientations, check_normals
from .programs import Rules
from .sections import Sections
from .syntax import MODEL_FORMS, check_form
from .tables import Scoped

_HELD_GROUP = "boundary"


def read_abaqus(scratch: Path, path: Path, with_model: bool) -> FileContent:
    source = Source(path, find_includes)
    assembly = Assembly(read_tables(source, read_keywords(source)))
    mesh, content, keywords = assembly.mesh, assembly.content(), assembly.tables.others
    _check_joints(assembly)
    current, later = steps.split_history(keywords)
    inventory = _take_stock(assembly, current if with_model else keywords, with_model)
    rules = Rules.of(current, inventory.notices)
    if not with_model:
        mention_unused(content, inventory, _add_held_group(content, assembly, current, rules))
        return content

    mesh.axes  # noqa: B018 (a curved shell is refused as that, whatever else it holds)
    inventory.refuse_unmodelled()
    for keyword, _ in current:
        check_form(keyword, MODEL_FORMS)
    check_normals(assembly, current)
    steps.check_steps(current, rules)
    inventory.notices += steps.about_later(later)
    boundary.orient_components(assembly, current)
    orientations = Orientations(mesh, current, rules)
    structure = Structure(
        boundary.constraints(assembly, current, rules),
        Sections(assembly, current, orientations, inventory.notices).sheets(),
        list(points.masses(assembly, current)),
        list(points.springs(assembly, current, orientations)),
        steps.request(current, inventory),
    )
    add_model(content, mesh, structure, inventory)
    return content


def _check_joints(assembly: Assembly) -> None:
    """Instances share no nodes. Read apart, those that are tied would be another plate."""
    ties = [keyword for keyword, _ in assembly.tables.others if keyword.name == "TIE"]
    if ties and len(np.unique(assembly.face_keys >> 32)) > 1:
        raise InputError(
            f"{ties[0].subject} joins several parts or instances, and is not read; merge them "
            "into one mesh"
        )


def _take_stock(assembly: Assembly, keywords: Scoped, with_model: bool) -> Inventory:
    inventory = Inventory()
    has_sections = any(keyword.name in catalogue.LINE_SECTIONS for keyword, _ in keywords)
    blocks = assembly.points
    if assembly.lines and (
        with_model or has_sections or not lies_on_boundary(assembly.mesh, assembly.line_ends)
    ):
        blocks = blocks + assembly.lines
    for block in blocks:
        role = Role.UNMODELLED
        reason = "is a beam or a stiffener" if block.kind.shape == "line" else ""
        if block.type.startswith(("MASS", "SPRING", "DASHPOT")):
            role = Role.LOAD if block.type.startswith("DASHPOT") else Role.MODEL
        name = f"element type {block.type[:40]}"
        inventory.add(name, role, block.keyword.where, len(block.keys), reason)
    for keyword, _ in keywords:
        found, reason = catalogue.ROLES.get(keyword.name, (Role.UNMODELLED, ""))
        if found and not steps.only_clears(keyword):
            inventory.add(keyword.title, found, keyword.where, reason=reason)
    sections = [keyword for keyword, _ in keywords if keyword.name in catalogue.SECTIONS]
    with suppress(InputError):  # a faulty section matters only to the model
        thicknesses = [
            sum(row.real(0) for row in keyword.rows()) * (1 + keyword.has("SYMMETRIC"))
            if keyword.has("COMPOSITE")
            else keyword.row(0).real(0)
            for keyword in sections
        ]
        inventory.compare_thicknesses(sections[0].title if sections else "", thicknesses)
    return inventory


def _add_held_group(
    content: FileContent, assembly: Assembly, keywords: Scoped, rules: Rules
) -> list[str]:
    """The nodes of *BOUNDARY, which may be in no set, unless that name is taken."""
    if _HELD_GROUP in map(str.lower, content.node_sets | content.groups):
        return []
    with suppress(InputError):  # faulty constraints matter only to the model
        held = boundary.constraints(assembly, keywords, rules)
        if len(nodes := np.flatnonzero(held.any(axis=1))):
            boundary.orient_components(assembly, keywords)
            content.node_sets[_HELD_GROUP] = held_in_bending(assembly.mesh, nodes, held[nodes])
            return [_HELD_GROUP]
    return []
