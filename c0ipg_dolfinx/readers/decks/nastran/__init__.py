"""Reads a Nastran deck into a `FileContent`. Start at `read_nastran`, which runs these stages.

1. `bulk_data.py` sorts the lines into cards by name, and `cards.py` splits their fields.
2. `bulk_geometry.py` builds the mesh, and `constraints.py` the sets of constrained nodes. Every
   other card enters the inventory with its role from `catalogue.py`. Without `--deck`, that is all.
3. `control.py` reads what stands before BEGIN BULK, and picks the subcase. `analysis.py` checks
   that, and the parameters, against the lists in `vocabulary.py`.
4. `constraints.py`, `shell_sections.py` with `material_cards.py`, `masses_and_springs.py` and
   `analysis.py` fill the `Structure`, which `add_model` translates.

A new card needs a role in `catalogue.py`; until it has one, `--deck` refuses it. To read it, add it
to its module of stage 4, and list its fields in `surplus_fields.py`. A new case control command or
PARAM goes in `vocabulary.py`. Names are those of MSC Nastran's Quick Reference Guide.
"""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....meshing.raw_mesh import FileContent, extend_set
from ..deck_source import DeckSource
from ..inventory import Inventory, Role
from ..structure import Structure, solid_error
from ..supports import held_in_bending
from ..translation import add_model, lies_on_boundary, numbered_groups, report_unused
from . import catalogue
from .analysis import check_analysis, mass_factor, read_request
from .bulk_data import Bulk, find_includes
from .bulk_geometry import BulkGeometry
from .constraints import SpcSets
from .control import read_control
from .masses_and_springs import read_masses, read_springs
from .shell_sections import SectionReader
from .surplus_fields import check_cards, find_surplus


def read_nastran(scratch: Path, path: Path, with_model: bool) -> FileContent:
    """Return the mesh and groups of the deck at `path`; and its own model, if `with_model`.

    `run_isolated` calls this, and passes `scratch`, which is not needed.

    Raises:
        InputError: If the deck is faulty, or holds something that is refused.
    """
    bulk = Bulk(DeckSource(path, find_includes))
    _check_mesh_cards(bulk)
    geometry = BulkGeometry(bulk)
    mesh = geometry.mesh
    content = FileContent(mesh.points, mesh.faces)
    content.face_groups = numbered_groups(geometry.properties, np.arange(len(geometry.properties)))

    has_sections = with_model or any(map(catalogue.LINE_PROPERTIES.fullmatch, bulk.starts))
    markers = []  # the kinds of line cell that only name boundary edges
    for name, (properties, ends) in geometry.lines().items():
        for group, edges in numbered_groups(properties, ends).items():
            extend_set(content.groups, group, edges)
        if not has_sections and lies_on_boundary(mesh, ends):
            markers.append(name)
    inventory = _inventory_of(bulk, geometry, markers)
    _check_end(bulk, geometry, inventory)

    constraints = SpcSets(geometry)
    if with_model or constraints.sets:
        geometry.orient_components()
    for number, nodes, held in constraints.groups():
        extend_set(content.node_sets, f"spc{number}", held_in_bending(mesh, nodes, held))
    if not with_model:
        for name in (*catalogue.SHELLS, "SPC"):
            if found := find_surplus(bulk, name):
                card, position = found
                inventory.add(f"{card.field_name(position)} of {name}", Role.UNMODELLED, card.where)
        report_unused(content, inventory, list(content.node_sets))
        return content

    mesh.axes  # noqa: B018 (a curved shell is refused as that, whatever else it holds)
    control = read_control(bulk.source, bulk.lines[: bulk.begin], inventory)
    check_analysis(control, bulk, inventory)
    check_cards(bulk, *catalogue.SHELLS)
    inventory.refuse_unmodelled()
    wtmass = mass_factor(control, bulk)
    structure = Structure(
        constraints.held(control, inventory),
        SectionReader(geometry, control, wtmass, inventory).sections(),
        list(read_masses(geometry, wtmass)),
        list(read_springs(geometry)),
        read_request(control, bulk, inventory),
    )
    add_model(content, mesh, structure, inventory)
    return content


def _check_mesh_cards(bulk: Bulk) -> None:
    """Refuse solids, and cards that are not read but may make or move nodes or cells."""
    for name, starts in bulk.starts.items():
        where = bulk.where(starts[0])
        if catalogue.SOLIDS.fullmatch(name):
            raise solid_error(where, name)
        is_unknown = not (catalogue.is_mesh(name) or catalogue.role_of(name))
        first_fields = map(bulk.card(name, starts[0]).word, (0, 2, 3, 4))
        is_like_a_cell = re.search("^C|QUAD|TRI", name) and all(map(str.isdecimal, first_fields))
        if catalogue.CHANGES_MESH.fullmatch(name) or (is_unknown and is_like_a_cell):
            raise InputError(
                f"{where}: {name} is not read, and may make or move nodes or cells; export the "
                "plate as GRID with CQUAD4, CTRIA3 or their like"
            )


def _inventory_of(bulk: Bulk, geometry: BulkGeometry, markers: list[str]) -> Inventory:
    """Return the inventory of the cards beyond the mesh, without the line cells in `markers`."""
    inventory = Inventory()
    for name, starts in bulk.starts.items():
        role, reason = catalogue.role_of(name) or (Role.UNMODELLED, "")
        if role and not catalogue.is_mesh(name) and name not in markers:
            inventory.add(name, role, bulk.where(starts[0]), len(starts), reason)
    if len(fixed := np.flatnonzero(geometry.permanent)):
        inventory.add("constraints on GRID", Role.MODEL, geometry.grid(fixed[0]).where, len(fixed))
    with suppress(InputError):  # a faulty section matters only to the model
        thicknesses = [card.real(2) for card in bulk.cards("PSHELL") if card.word(2)]
        inventory.compare_thicknesses("PSHELL", thicknesses)
    return inventory


def _check_end(bulk: Bulk, geometry: BulkGeometry, inventory: Inventory) -> None:
    """Warn of cards after ENDDATA, or that it is missing. Refuse a file that seems cut off.

    The warnings go to `inventory`. A file seems cut off if it lacks ENDDATA, ends in a card of the
    mesh, and has nodes that belong to no face.
    """
    if bulk.end is not None:
        for index in range(bulk.end + 1, len(bulk.lines)):
            name = re.split(r"[ ,*]", bulk.lines[index][:8])[0]
            if name == "INCLUDE" or catalogue.is_mesh(name) or catalogue.role_of(name):
                inventory.warn(
                    "cards_after_enddata",
                    f"ENDDATA on {bulk.where(bulk.end)} ends the file, so the cards from "
                    f"{bulk.where(index)} on are not read.",
                )
                break
        return
    last = max(bulk.starts, key=lambda name: bulk.starts[name][-1])
    if catalogue.is_mesh(last) and not geometry.mesh.is_on_plate.all():
        raise InputError(
            "the file seems cut off: ENDDATA is missing, and some GRIDs belong to no cell; add "
            "ENDDATA if it is whole"
        )
    sentence = "The file has no ENDDATA, so it cannot be told from a cut-off one."
    inventory.warn("no_enddata", sentence)
