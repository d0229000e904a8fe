"""Reads an Abaqus or CalculiX deck into a `FileContent`. `read_abaqus` runs these stages.

1. `keywords.py` splits the lines into keywords with their parameters and data lines.
2. `assembly.py` has `parameters.py` fill in each <name>, and walks through the parts and instances.
   `mesh_keywords.py` and `generation.py` enter nodes, elements and sets in the tables of
   `mesh_tables.py`, from which `Assembly` builds the mesh and its groups.
3. Every other keyword enters the inventory with its role from `catalogue.py`. Without `--deck`,
   that is all, but for a group of the constrained nodes.
4. `steps.py` picks the step to solve, and refuses a preload. Where Abaqus and CalculiX differ,
   `programs.py` says whose rule holds.
5. `constraints.py`, `shell_sections.py` with `material_keywords.py` and `orientations.py`,
   `masses_and_springs.py` and `steps.py` fill the `Structure`, which `add_model` translates.

A new keyword needs a role in `catalogue.py`; until it has one, `--deck` refuses it. To read it,
list its parameters in `syntax.py`, and add it to its module of stage 5, or to `_READERS` in
`assembly.py` if it makes nodes or elements. In the code, keywords' names have no blanks.
"""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....meshing.raw_mesh import FileContent
from ..deck_source import DeckSource
from ..inventory import Inventory, Role
from ..structure import Structure
from ..supports import held_in_bending
from ..translation import add_model, lies_on_boundary, report_unused
from . import catalogue, constraints, steps
from .assembly import Assembly, read_tables
from .keywords import Keyword, find_includes, keywords_named, read_keywords
from .masses_and_springs import read_masses, read_springs
from .mesh_tables import LABEL_BITS
from .orientations import Orientations, check_normals
from .programs import ProgramRules
from .shell_sections import SectionReader
from .syntax import MODEL_SYNTAX, check_syntax

_HELD_GROUP = "boundary"


def read_abaqus(scratch: Path, path: Path, with_model: bool) -> FileContent:
    """Return the mesh and groups of the deck at `path`; and its own model, if `with_model`.

    `run_isolated` calls this, and passes `scratch`, which is not needed.

    Raises:
        InputError: If the deck is faulty, or holds something that is refused.
    """
    source = DeckSource(path, find_includes)
    assembly = Assembly(read_tables(source, read_keywords(source)))
    content = assembly.content()
    keywords = assembly.tables.others
    _check_ties(assembly)
    current, later = steps.split_history(keywords)
    inventory = _inventory_of(assembly, current if with_model else keywords, with_model)
    rules = ProgramRules(current, inventory)
    if not with_model:
        report_unused(content, inventory, _add_held_group(content, assembly, current, rules))
        return content

    assembly.mesh.axes  # noqa: B018 (a curved shell is refused as that, whatever else it holds)
    inventory.refuse_unmodelled()
    for keyword in current:
        check_syntax(keyword, MODEL_SYNTAX)
    check_normals(assembly, current)
    steps.check_steps(current, rules)
    steps.report_later_steps(later, inventory)
    constraints.orient_components(assembly, current)
    orientations = Orientations(assembly.mesh, current, rules)
    structure = Structure(
        constraints.held_components(assembly, current, rules),
        SectionReader(assembly, current, orientations, inventory).sections(),
        list(read_masses(assembly, current)),
        list(read_springs(assembly, current, orientations)),
        steps.read_request(current, inventory),
    )
    add_model(content, assembly.mesh, structure, inventory)
    return content


def _check_ties(assembly: Assembly) -> None:
    """Refuse *TIE if several instances have faces: untied, they would be another plate."""
    ties = keywords_named(assembly.tables.others, "TIE")
    if ties and len(np.unique(assembly.face_keys >> LABEL_BITS)) > 1:
        raise InputError(
            f"{ties[0].subject} joins several parts or instances, and is not read; merge them "
            "into one mesh"
        )


def _inventory_of(assembly: Assembly, keywords: list[Keyword], with_model: bool) -> Inventory:
    """Return the inventory of the `keywords`, and of the line and point elements.

    Unless `with_model` or a beam section makes them beams, lines on the boundary are not entered.
    """
    inventory = Inventory()
    blocks = assembly.points
    # Without a model or a section for them, lines on the boundary only name its edges.
    are_beams = with_model or keywords_named(keywords, *catalogue.LINE_SECTIONS)
    if assembly.lines and (are_beams or not lies_on_boundary(assembly.mesh, assembly.line_ends)):
        blocks = blocks + assembly.lines
    for block in blocks:
        role = Role.UNMODELLED
        reason = "is a beam or a stiffener" if block.kind.shape == "line" else ""
        if block.type.startswith(("MASS", "SPRING", "DASHPOT")):
            role = Role.LOAD if block.type.startswith("DASHPOT") else Role.MODEL
        name = f"element type {block.type[:40]}"
        inventory.add(name, role, block.keyword.where, len(block.keys), reason)
    for keyword in keywords:
        found, reason = catalogue.ROLES.get(keyword.name, (Role.UNMODELLED, ""))
        if found and not steps.only_clears(keyword):
            inventory.add(keyword.title, found, keyword.where, reason=reason)
    sections = keywords_named(keywords, *catalogue.SHELL_SECTIONS)
    with suppress(InputError):  # a faulty section matters only to the model
        thicknesses = [
            sum(row.real(0) for row in keyword.rows()) * (2 if keyword.has("SYMMETRIC") else 1)
            if keyword.has("COMPOSITE")
            else keyword.row(0).real(0)
            for keyword in sections
        ]
        inventory.compare_thicknesses(sections[0].title if sections else "", thicknesses)
    return inventory


def _add_held_group(
    content: FileContent, assembly: Assembly, keywords: list[Keyword], rules: ProgramRules
) -> list[str]:
    """Add the nodes of *BOUNDARY, which may be in no set, to `content` as the set "boundary".

    Return that name in a list; or an empty list if the name is taken, or no node is held. The
    systems of *TRANSFORM are added to `assembly.mesh.frames` on the way. Faults are ignored.
    """
    if _HELD_GROUP in map(str.lower, content.node_sets | content.groups):
        return []
    with suppress(InputError):  # faulty constraints matter only to the model
        held = constraints.held_components(assembly, keywords, rules)
        if len(nodes := np.flatnonzero(held.any(axis=1))):
            constraints.orient_components(assembly, keywords)
            content.node_sets[_HELD_GROUP] = held_in_bending(assembly.mesh, nodes, held[nodes])
            return [_HELD_GROUP]
    return []
