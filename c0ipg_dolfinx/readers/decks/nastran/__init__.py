"""Reads Nastran input."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....meshing.raw_mesh import FileContent, extend
from ....model.diagnostics import warning
from ..content import add_model, lies_on_boundary, mention_unused, numbered_groups
from ..inventory import Inventory, Role
from ..source import Source
from ..structure import Structure
from ..supports import held_in_bending
from . import catalogue, points
from .analysis import check_analysis, mass_factor
from .cards import Bulk, another_part, find_includes
from .constraints import Constraints
from .control import read_control
from .geometry import Geometry
from .properties import Properties
from .request import read_request
from .surplus import check_all, find_surplus

_BEGIN_BULK = re.compile(r"\n *BEGIN +(BULK\b(?!.*(SUPER|MODULE|AUXM|AFPM|ARBM))|SUPER[ =]*0\b).*")
# A card's name and two fields; case control has a single value, as in SPC 1.
_TOO_EARLY = re.compile(
    r"\n *(BEGIN(?= )|(?:GRID|C(?:QUAD|TRIA|BAR|BEAM|ROD|ONM|MASS|ELAS|BUSH|ORD)\w*|RBE\d|"
    r"SPC(?:1|ADD)?|PSHELL|PCOMPG?|MAT\d|EIGRL?)(?=\*?[ ,]+\d+[ ,]+[-+.\d])).*"
)
_RUNS_ON = re.compile(r"(,\n[-.\d](?:.*(?=,\n[-.\d])|.*))+")
_INDENTED = re.compile(r"\n +(?=(GRID|SPC|MAT|[CP][A-Z]{3})\w*\*? *,)")


def read_nastran(scratch: Path, path: Path, with_model: bool) -> FileContent:
    source = Source(path, find_includes)
    lines, start = _tidied(source)
    bulk = Bulk(source, lines, start)
    _check_cards(bulk)
    geometry = Geometry(bulk)
    mesh, inventory = geometry.mesh, Inventory()
    content = FileContent(mesh.points, mesh.faces)
    content.face_groups = numbered_groups(geometry.properties, np.arange(len(geometry.properties)))

    has_sections = with_model or any(map(catalogue.LINE_PROPERTIES.fullmatch, bulk.starts))
    markers = []
    for name, (properties, ends) in geometry.lines().items():
        for group, edges in numbered_groups(properties, ends).items():
            extend(content.groups, group, edges)
        if not has_sections and lies_on_boundary(mesh, ends):
            markers.append(name)
    _take_stock(bulk, geometry, markers, inventory)
    _check_end(bulk, geometry, lines, inventory)

    constraints = Constraints(bulk, geometry)
    if with_model or constraints.sets:
        geometry.orient_components()
    for number, nodes, held in constraints.groups():
        extend(content.node_sets, f"spc{number}", held_in_bending(mesh, nodes, held))
    if not with_model:
        for name in (*catalogue.SHELLS, "SPC"):
            if found := find_surplus(bulk, name):
                card, position = found
                inventory.add(f"{card.field_name(position)} of {name}", Role.UNMODELLED, card.where)
        mention_unused(content, inventory, list(content.node_sets))
        return content

    mesh.axes  # noqa: B018 (a curved shell is refused as that, whatever else it holds)
    control = read_control(source, lines[:start], inventory.notices)
    check_analysis(control, bulk, inventory.notices)
    check_all(bulk, *catalogue.SHELLS)
    inventory.refuse_unmodelled()
    weight = mass_factor(control, bulk)
    structure = Structure(
        constraints.held(control, inventory),
        Properties(bulk, geometry, control, weight, inventory).sheets(),
        list(points.masses(bulk, geometry, weight)),
        list(points.springs(bulk, geometry)),
        read_request(control, bulk, inventory),
    )
    add_model(content, mesh, structure, inventory)
    return content


def _tidied(source: Source) -> tuple[list[str], int]:
    """The lines in capitals and without comments, and the first of the bulk data."""
    text = "\n" + "\n".join(source.lines).upper().expandtabs(8)
    source.lines.clear()
    text = _INDENTED.sub("\n", re.sub(r"\n(//|#).*", "\n", re.sub(r"\$.*", "", text)))
    if re.search(r",\n[-.\d]", text):  # free fields may run on after a last comma
        text = _RUNS_ON.sub(lambda x: x[0].replace("\n", "") + "\n" * x[0].count("\n"), text)
    first = _BEGIN_BULK.search(text)
    start = text.count("\n", 0, first.end()) if first else 0
    if first:
        if early := _TOO_EARLY.search(text, 0, first.start()):
            where = source.where(text.count("\n", 0, early.start()))
            if early[1].startswith("BEGIN"):
                raise another_part(where, early[0])
            raise InputError(f"{where}: {early[1]} stands before BEGIN BULK; move it behind")
        text = _BEGIN_BULK.sub("\n", text)  # an included mesh may begin its own bulk data
    elif re.search(r"\n *CEND\b", text):
        raise InputError("there is case control, but BEGIN BULK is missing")
    return [line.rstrip() for line in text.split("\n")[1:]], start


def _check_cards(bulk: Bulk) -> None:
    """Refuses what would change the mesh."""
    for name, starts in bulk.starts.items():
        where = bulk.where(starts[0])
        if catalogue.SOLIDS.fullmatch(name):
            raise InputError(
                f"{where}: this is a solid, with cells {name}; mesh the plate's mid-surface instead"
            )
        is_unknown = not (catalogue.is_mesh(name) or catalogue.role_of(name))
        first_fields = map(bulk.card(name, starts[0]).word, (0, 2, 3, 4))
        is_like_a_cell = re.search("^C|QUAD|TRI", name) and all(map(str.isdecimal, first_fields))
        if catalogue.GEOMETRY.fullmatch(name) or (is_unknown and is_like_a_cell):
            raise InputError(
                f"{where}: {name} is not read, and may make or move nodes or cells; export the "
                "plate as GRID with CQUAD4, CTRIA3 or their like"
            )


def _take_stock(bulk: Bulk, geometry: Geometry, markers: list[str], inventory: Inventory) -> None:
    for name, starts in bulk.starts.items():
        role, reason = catalogue.role_of(name) or (Role.UNMODELLED, "")
        if role and not catalogue.is_mesh(name) and name not in markers:
            inventory.add(name, role, bulk.where(starts[0]), len(starts), reason)
    if len(fixed := np.flatnonzero(geometry.fixed)):
        inventory.add("constraints on GRID", Role.MODEL, geometry.grid(fixed[0]).where, len(fixed))
    with suppress(InputError):  # a faulty section matters only to the model
        thicknesses = [card.real(2) for card in bulk.cards("PSHELL") if card.word(2)]
        inventory.compare_thicknesses("PSHELL", thicknesses)


def _check_end(bulk: Bulk, geometry: Geometry, lines: list[str], inventory: Inventory) -> None:
    if bulk.end is not None:
        for index in range(bulk.end + 1, len(lines)):
            name = re.split(r"[ ,*]", lines[index][:8])[0]
            if name == "INCLUDE" or catalogue.is_mesh(name) or catalogue.role_of(name):
                inventory.notices.append(
                    warning(
                        "cards_after_enddata",
                        f"ENDDATA on {bulk.where(bulk.end)} ends the file, so the cards from "
                        f"{bulk.where(index)} on are not read.",
                    )
                )
                break
        return
    last = max(bulk.starts, key=lambda name: bulk.starts[name][-1])
    if catalogue.is_mesh(last) and not geometry.mesh.is_on_plate.all():
        raise InputError(
            "the file seems cut off: ENDDATA is missing, and some GRIDs belong to no cell; add "
            "ENDDATA if it is whole"
        )
    inventory.notices.append(
        warning("no_enddata", "The file has no ENDDATA, so it cannot be told from a cut-off one.")
    )
