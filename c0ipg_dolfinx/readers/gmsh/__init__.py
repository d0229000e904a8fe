"""Reads Gmsh's own formats, MSH and .geo, into a `FileContent`. For an isolated process only.

Start at `read_msh` and `read_geo`. `script_meshing.py` meshes a .geo script so that its curves are
kept exactly. In this folder, `import gmsh` is the library.

Gmsh runs as a script any file that it does not recognise by suffix or first line, and the file
NAME.opt beside any that it opens. So, but for .geo, it only sees a checked copy in a new folder.
"""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import gmsh
import numpy as np
from gmsh import model

from ...errors import InputError, error_prefix
from ...meshing.gmsh_session import elements, gmsh_session, nodes
from ...meshing.raw_mesh import ONLY_LINES, FileContent, extend_set
from ...model.diagnostics import Diagnostic, warning
from ..input_files import check_not_pointer, decode_text
from .script_meshing import add_exact_curves, mesh_script

_MAX_LISTED = 5  # surfaces that a warning names
_OPENS_FILE = r"\b(?:Include|Merge|MergeWithBoundingBox|ShapeFromFile)\b[\s(]*+"
_LITERAL_NAME = re.compile(rf'({_OPENS_FILE})"([^"\n]*)"')
_COMPUTED_NAME = re.compile(rf'{_OPENS_FILE}(?!")|CurrentDir|FileName|FileExists|ListFromFile')


def read_msh(scratch: Path, path: Path) -> FileContent:
    """Read the MSH file at `path`, of any version, through a copy in the folder `scratch`.

    Raises:
        InputError: If it is no MSH file, is cut off, or has only line cells.
    """
    data = path.read_bytes()
    if not re.match(rb"\$MeshFormat\s+\S+ 1 ", data):  # not binary
        data = decode_text(data).strip().encode() + b"\n"
    header = re.match(rb"(?:\$Comments\b.*?\$EndComments\s+)?\$(MeshFormat\s+\d|NOD\s)", data, re.S)
    if not header:
        raise InputError("not a Gmsh mesh: it does not begin with $MeshFormat")
    if b"$EndElements" not in data and b"$ENDELM" not in data:
        raise InputError("the file is cut off or holds no mesh: $EndElements is missing")
    # Before version 4 each element has its own group, which Gmsh would spread over its whole
    # entity. With the two tags switched, the entities are the groups.
    is_old = not header[1].endswith((b"3", b"4"))
    copy = scratch / f"{path.stem}.msh"
    copy.write_bytes(data[header.start(1) - 1 :])
    with gmsh_session({"Mesh.SwitchElementTags": is_old, "Mesh.PartitionConvertMsh2": 0}):
        gmsh.merge(str(copy))
        content = _model_content(entities_are_groups=is_old)
    if content.has_lines and not (content.faces or content.has_solids):
        raise InputError(
            f"{ONLY_LINES}; mesh it in two dimensions, and add a Physical Surface, since Gmsh "
            "saves only the cells of physical groups once there is one"
        )
    return content


def read_geo(scratch: Path, path: Path) -> FileContent:
    """Run the .geo script at `path`, and return its mesh with the exact curves of its edges.

    A copy of the script may be written to the folder `scratch`. A script with a volume is not
    meshed: its content only says `has_solids`.

    Raises:
        InputError: If Gmsh rejects the script, or it draws no surface.
    """
    # Gmsh reads no UTF-16, and drops part of a last line that has no line end. It gets a mended
    # copy, unless the script computes the names of the files beside it.
    text = decode_text(path.read_bytes())
    code = re.sub(r"//.*", "", text)
    for _, name in _LITERAL_NAME.findall(code):
        with error_prefix(f"its part {name}: "):
            check_not_pointer(path.parent / name)
    if not _COMPUTED_NAME.search(code):
        text = _LITERAL_NAME.sub(lambda found: f'{found[1]}"{path.parent / found[2]}"', text)
        path = scratch / path.name
        path.write_text(text + "\n", encoding="utf-8")
    with gmsh_session({}):
        gmsh.merge(str(path))
        if model.getEntities(3):
            return FileContent(nodes()[0], has_solids=True)
        curves = mesh_script()
        content = _model_content()
        if content.has_lines and not model.getEntities(2):
            raise InputError(f"{ONLY_LINES}; add a Plane Surface within the outline")
        add_exact_curves(content, curves)
        _warn_of_saving_rules(content.notices)
    return content


def _warn_of_saving_rules(notices: list[Diagnostic]) -> None:
    """Warn in `notices` of surfaces that Gmsh would not save, and of an unused ScalingFactor."""
    # Whoever knows Gmsh may leave a surface out of all groups to make it a hole.
    grouped = {tag for _, tag in _group_members(2)}
    meshed = [tag for _, tag in model.getEntities(2) if len(model.mesh.getElementTypes(2, tag))]
    unsaved = [str(tag) for tag in meshed if tag not in grouped]
    if grouped and unsaved and not gmsh.option.getNumber("Mesh.SaveAll"):
        listed = ", ".join(unsaved[:_MAX_LISTED]) + (", …" if len(unsaved) > _MAX_LISTED else "")
        sentence = (
            f"The plate includes the surfaces that are in no Physical Surface ({listed}), though "
            "Gmsh would not save them; delete them in the script, or put them in a group."
        )
        notices.append(warning("unsaved_surfaces", sentence))
    if (factor := gmsh.option.getNumber("Mesh.ScalingFactor")) != 1:
        sentence = (
            f"Mesh.ScalingFactor = {factor:g} is not applied: lengths are the script's own. Give "
            "their `unit` in a problem file."
        )
        notices.append(warning("scaling_not_applied", sentence))


def _model_content(entities_are_groups: bool = False) -> FileContent:
    """Return the mesh of the open Gmsh model, with its groups as `_group_members` lists them."""
    points, rows_of = nodes()
    content = FileContent(points, has_solids=len(model.mesh.getElementTypes(3)) > 0)
    content.has_lines = len(model.mesh.getElementTypes(1)) > 0
    faces_of = {}
    count = 0
    for _, surface in model.getEntities(2):
        blocks = [(corners, rows_of(tags)) for corners, tags in elements(2, surface)]
        faces_of[surface] = count + np.arange(sum(len(block) for _, block in blocks))
        content.faces += blocks
        count += len(faces_of[surface])
    for name, surface in _group_members(2, entities_are_groups):
        extend_set(content.face_groups, name, faces_of[surface])
    for name, curve in _group_members(1, entities_are_groups):
        for _, tags in elements(1, curve):
            extend_set(content.groups, name, rows_of(tags[:, :2]))
    edge_groups = dict(content.groups)
    for name, point in _group_members(0, entities_are_groups):
        if name.isdigit() and name in edge_groups:  # points and curves are numbered apart
            name = f"point{name}"
        for _, tags in elements(0, point):
            # A point on its group's own edges adds nothing.
            single = np.setdiff1d(rows_of(tags), edge_groups.get(name, []))
            extend_set(content.groups, name, np.column_stack([single, single]))
    return content


def _group_members(dimension: int, entities_are_groups: bool = False) -> Iterator[tuple[str, int]]:
    """Yield (group name, entity tag) for the members of the physical groups of one `dimension`.

    With `entities_are_groups`, each entity is the only member of the group with its own number.
    Each member comes under its group's name, if there is one, and under its number.
    """
    if entities_are_groups:
        groups = {tag: [tag] for _, tag in model.getEntities(dimension) if tag > 0}
    else:
        tags = [tag for _, tag in model.getPhysicalGroups(dimension)]
        groups = {tag: model.getEntitiesForPhysicalGroup(dimension, tag) for tag in tags}
    for number, entities in groups.items():
        names = {model.getPhysicalName(dimension, number).strip(), str(number)} - {""}
        yield from product(sorted(names, reverse=True), entities)
