"""Gmsh's own formats, MSH and .geo.

Gmsh runs as a script any file that it does not recognise by suffix or first line, and the file
NAME.opt beside any that it opens. So, but for .geo, it only sees a checked copy in a new folder.
"""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import gmsh
import numpy as np

from ...errors import InputError, error_prefix
from ...meshing.gmsh_session import elements, gmsh_session, nodes
from ...meshing.raw_mesh import ONLY_LINES, FileContent, extend
from ...model.diagnostics import Diagnostic, warning
from ..files import check_not_pointer, decode
from .gmsh_curves import add_curves, mesh_model

_LISTED = 5
_OPENS = r"\b(?:Include|Merge|MergeWithBoundingBox|ShapeFromFile)\b[\s(]*+"
_NAME = re.compile(rf'({_OPENS})"([^"\n]*)"')
_COMPUTED_NAME = re.compile(rf'{_OPENS}(?!")|CurrentDir|FileName|FileExists|ListFromFile')


def read_msh(scratch: Path, path: Path) -> FileContent:
    data = path.read_bytes()
    if not re.match(rb"\$MeshFormat\s+\S+ 1 ", data):  # not binary
        data = decode(data).strip().encode() + b"\n"
    header = re.match(rb"(?:\$Comments\b.*?\$EndComments\s+)?\$(MeshFormat\s+\d|NOD\s)", data, re.S)
    if not header:
        raise InputError("not a Gmsh mesh: it does not begin with $MeshFormat")
    if b"$EndElements" not in data and b"$ENDELM" not in data:
        raise InputError("the file is cut off or holds no mesh: $EndElements is missing")
    # Before version 4 each element has its own group, which Gmsh would spread over its whole
    # entity. With the two tags switched, the entities are the groups.
    is_old = not header[1].endswith((b"3", b"4"))
    with gmsh_session({"Mesh.SwitchElementTags": is_old, "Mesh.PartitionConvertMsh2": 0}):
        merge_copy(scratch / f"{path.stem}.msh", data[header.start(1) - 1 :])
        content = model_content(entities_are_groups=is_old)
        if content.has_lines and not (content.faces or content.has_solids):
            raise InputError(
                f"{ONLY_LINES}; mesh it in two dimensions, and add a Physical Surface, since Gmsh "
                "saves only the cells of physical groups once there is one"
            )
        return content


def read_geo(scratch: Path, path: Path) -> FileContent:
    # Gmsh reads no UTF-16, and drops part of a last line that has no line end. It gets a mended
    # copy, unless the script computes the names of the files beside it.
    text = decode(path.read_bytes())
    code = re.sub(r"//.*", "", text)
    for _, name in _NAME.findall(code):
        with error_prefix(f"its part {name}: "):
            check_not_pointer(path.parent / name)
    if not _COMPUTED_NAME.search(code):
        text = _NAME.sub(lambda found: f'{found[1]}"{path.parent / found[2]}"', text)
        path = scratch / path.name
        path.write_text(text + "\n", encoding="utf-8")
    with gmsh_session({}):
        gmsh.merge(str(path))
        if gmsh.model.getEntities(3):
            return FileContent(nodes()[0], has_solids=True)
        curves = mesh_model()
        content = model_content(entities_are_groups=False)
        if content.has_lines and not gmsh.model.getEntities(2):
            raise InputError(f"{ONLY_LINES}; add a Plane Surface within the outline")
        add_curves(content, curves, nodes()[1])
        content.notices += _about_unsaved_surfaces()
        if (factor := gmsh.option.getNumber("Mesh.ScalingFactor")) != 1:
            content.notices.append(
                warning(
                    "scaling_not_applied",
                    f"Mesh.ScalingFactor = {factor:g} is not applied: lengths are the script's "
                    "own. Give their `unit` in a problem file.",
                )
            )
        return content


def _about_unsaved_surfaces() -> list[Diagnostic]:
    """Whoever knows Gmsh may leave a surface out of all groups to make it a hole."""
    named = {tag for _, tag in _members(2, entities_are_groups=False)}
    others = [
        str(tag)
        for _, tag in gmsh.model.getEntities(2)
        if tag not in named and len(gmsh.model.mesh.getElementTypes(2, tag))
    ]
    if not (named and others) or gmsh.option.getNumber("Mesh.SaveAll"):
        return []
    listed = ", ".join(others[:_LISTED]) + ", …" * (len(others) > _LISTED)
    return [
        warning(
            "unsaved_surfaces",
            f"The plate includes the surfaces that are in no Physical Surface ({listed}), though "
            "Gmsh would not save them; delete them in the script, or put them in a group.",
        )
    ]


def merge_copy(copy: Path, data: bytes) -> None:
    copy.write_bytes(data)
    gmsh.merge(str(copy))


def model_content(entities_are_groups: bool) -> FileContent:
    points, rows = nodes()
    content = FileContent(points, has_solids=len(gmsh.model.mesh.getElementTypes(3)) > 0)
    content.has_lines = len(gmsh.model.mesh.getElementTypes(1)) > 0
    faces, count = {}, 0
    for _, surface in gmsh.model.getEntities(2):
        blocks = [(corners, rows(tags)) for corners, tags in elements(2, surface)]
        faces[surface] = count + np.arange(sum(len(block) for _, block in blocks))
        content.faces += blocks
        count += len(faces[surface])
    for name, surface in _members(2, entities_are_groups):
        extend(content.face_groups, name, faces[surface])
    for name, curve in _members(1, entities_are_groups):
        for _, tags in elements(1, curve):
            extend(content.groups, name, rows(tags[:, :2]))
    curves = dict(content.groups)
    for name, point in _members(0, entities_are_groups):
        if name.isdigit() and name in curves:  # points and curves are numbered apart
            name = f"point{name}"
        for _, tags in elements(0, point):
            # A point on its group's own edges adds nothing.
            single = np.setdiff1d(rows(tags), curves.get(name, [])).astype(np.int64)
            extend(content.groups, name, np.column_stack([single, single]))
    return content


def _members(dimension: int, entities_are_groups: bool) -> Iterator[tuple[str, int]]:
    """Each entity of each physical group, under the group's name and under its number."""
    if entities_are_groups:
        groups = {tag: [tag] for _, tag in gmsh.model.getEntities(dimension) if tag > 0}
    else:
        groups = {
            tag: gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
            for _, tag in gmsh.model.getPhysicalGroups(dimension)
        }
    for number, entities in groups.items():
        names = {gmsh.model.getPhysicalName(dimension, number).strip(), str(number)} - {""}
        yield from product(sorted(names, reverse=True), entities)
