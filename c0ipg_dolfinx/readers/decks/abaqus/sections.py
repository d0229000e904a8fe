"""Shell sections with their materials and orientations, and mass that is spread over them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....model.diagnostics import Diagnostic, warning
from ....model.materials.material import Layer
from ..sections import stated_pair
from ..structure import Sheet, by_value, not_modelled
from .assembly import Assembly
from .catalogue import SECTIONS, SHEAR_STIFFNESSES, SHELL_TYPES
from .keywords import Keyword, Row
from .materials import Materials
from .orientations import Orientations
from .programs import Program
from .syntax import check_data
from .tables import LABEL, Scope, Scoped

_OFFSETS = {"SPOS": 0.5, "SNEG": -0.5}


class Sections:
    """Reads the shell sections of a file. Its warnings go to `notices`."""

    def __init__(
        self,
        assembly: Assembly,
        keywords: Scoped,
        orientations: Orientations,
        notices: list[Diagnostic],
    ) -> None:
        self._assembly, self._keywords, self._notices = assembly, keywords, notices
        self._materials, self._orientations = Materials(keywords), orientations

    def sheets(self) -> list[Sheet]:
        assembly = self._assembly
        sheets: list[Sheet] = []
        owner, nodal = np.full(len(assembly.face_keys), -1), np.zeros(len(assembly.face_keys))
        previous = ""
        for keyword, scope in self._keywords:
            if keyword.name in SECTIONS:
                faces = self._faces(keyword, scope)
                owner[faces] = len(sheets)  # the last one holds
                sheets.append(self._sheet(keyword, scope, faces))
                is_nodal = keyword.has("NODALTHICKNESS")
                nodal[faces] = self._at_nodes(keyword, faces) if is_nodal else 0
            elif keyword.name in SHEAR_STIFFNESSES:
                if previous not in SECTIONS:
                    raise InputError(f"{keyword.subject} follows no *SHELL SECTION")
                sheets[-1] = replace(sheets[-1], shear_stiffness=_shear_stiffness(keyword))
            if keyword.name != "HOURGLASSSTIFFNESS":
                previous = keyword.name
        if not nodal.any():
            self._mention_idle_thicknesses()
        for block in assembly.faces if sheets else ():
            if not SHELL_TYPES.fullmatch(block.type):
                raise not_modelled(block.keyword.subject, f"has the type {block.type}, no shell")
        if len(missing := self._materials.missing) > 1:
            raise InputError(f"the materials {', '.join(sorted(missing))} are not defined")
        parts = []
        table = np.c_[owner, nodal, self._added_masses()]
        for (number, thickness, by_area, by_volume), faces in by_value(table):
            if number < 0:
                name = f"element {assembly.face_keys[faces[0]] & LABEL}, which is in no section,"
                sheet = Sheet(name, assembly.block_of(faces[0]).keyword.where, faces)
            else:
                sheet = sheets[int(number)]
                sheet = _scaled(sheet, thickness) if thickness else sheet
            added_mass = sheet.added_mass + by_area + by_volume * (sheet.thickness or 1)
            parts.append(replace(sheet, faces=faces, added_mass=added_mass))
        return parts

    def _mention_idle_thicknesses(self) -> None:
        idle = [keyword for keyword, _ in self._keywords if keyword.name == "NODALTHICKNESS"]
        if idle:
            self._notices.append(
                warning(
                    "nodal_thickness_unused",
                    f"The *NODAL THICKNESS of {idle[0].where} is left out, as in Abaqus and "
                    "CalculiX: no section has the parameter NODAL THICKNESS.",
                )
            )

    def _faces(self, keyword: Keyword, scope: Scope) -> NDArray:
        keys = self._assembly.tables.named(
            "ELSET", keyword.required("ELSET"), scope, keyword.subject
        )
        return self._assembly.faces_of(keys)

    @cached_property
    def _nodal_thicknesses(self) -> NDArray:
        assembly = self._assembly
        thicknesses = np.zeros(len(assembly.mesh.points) + 1)  # the last takes unknown nodes
        for keyword, scope in (pair for pair in self._keywords if pair[0].name == "NODALTHICKNESS"):
            for row in keyword.rows():
                keys = assembly.tables.resolve("NSET", row, [0], scope)
                thicknesses[assembly.nodes.rows(keys)] = row.real(1)
        return thicknesses

    @cached_property
    def _differs_at_middle_nodes(self) -> NDArray:
        """For each face, whether a middle node states another thickness than the first corner."""
        differs = []
        for corners, nodes in self._assembly.mesh.faces:
            stated = np.where(nodes < 0, 0, self._nodal_thicknesses[nodes])
            middles = stated[:, corners:]
            differs.append(((middles != 0) & (middles != stated[:, :1])).any(axis=1))
        return np.concatenate(differs)

    def _at_nodes(self, section: Keyword, faces: NDArray) -> NDArray:
        thicknesses = self._nodal_thicknesses[self._assembly.mesh.corners[faces]]
        if not (thicknesses > 0).all():
            raise InputError(f"{section.subject} needs a *NODAL THICKNESS at each of its nodes")
        if np.ptp(thicknesses, axis=1).any() or self._differs_at_middle_nodes[faces].any():
            raise not_modelled(section.subject, "has a thickness that varies within an element")
        return thicknesses[:, 0]

    def _added_masses(self) -> NDArray:
        masses, units = (
            np.zeros((len(self._assembly.face_keys), 2)),
            ["MASSPERAREA", "MASSPERVOLUME"],
        )
        for keyword, scope in self._keywords:
            if keyword.name == "NONSTRUCTURALMASS":
                if keyword.choice("UNITS") not in units:
                    raise not_modelled(keyword.subject, "is given neither per area nor per volume")
                column = units.index(keyword.choice("UNITS"))
                if not len(faces := self._faces(keyword, scope)):
                    raise InputError(f"{keyword.subject} names a set without shell elements")
                masses[faces, column] += keyword.row(0).real(0, None)
        return masses

    def _sheet(self, keyword: Keyword, scope: Scope, faces: NDArray) -> Sheet:
        is_nodal = keyword.has("NODALTHICKNESS")
        direction = None
        sheet = Sheet(f"the section of {keyword.required('ELSET')[:80]}", keyword.where, faces)
        if keyword.has("COMPOSITE"):
            if keyword.has("MATERIAL"):
                raise InputError(f"{keyword.subject} has both COMPOSITE and MATERIAL")
            check_data(keyword, 5)
            layers = [self._ply(row, keyword, scope, faces) for row in keyword.rows()]
            self._mention_carried_orientation(keyword, scope, layers)
            layers += layers[::-1] if keyword.has("SYMMETRIC") else []
            thickness = sum(layer.thickness for layer in layers)
        elif keyword.name == "SHELLSECTION" or keyword.has("MATERIAL"):
            check_data(keyword, 2, 1)
            thickness = 1.0 if is_nodal else keyword.row(0).real(0, None)
            layer = self._materials.layer(keyword.required("MATERIAL"))
            layers = [replace(layer, thickness=thickness)] if layer else []
        else:
            raise not_modelled(keyword.subject, "gives its stiffness as a matrix")
        if not thickness > 0:
            raise InputError(f"{keyword.subject} needs a positive thickness")
        if keyword.name == "SHELLSECTION" and len(layers) == 1 and keyword.row(0).word(1) == "1":
            raise not_modelled(keyword.subject, "has one integration point, and so cannot bend")
        if any(layer.shear_modulus is not None for layer in layers):
            direction = self._orientations.fibres(keyword.get("ORIENTATION"), keyword, scope)
        share = _OFFSETS.get(keyword.choice("OFFSET")) or keyword.number("OFFSET", 0.0)
        sheet = replace(sheet, thickness=thickness, layers=tuple(layers), directions=direction)
        return replace(sheet, offset=-share * thickness, added_mass=keyword.number("DENSITY", 0.0))

    def _mention_carried_orientation(
        self, section: Keyword, scope: Scope, layers: list[Layer]
    ) -> None:
        """Warn of the first ply that CalculiX would turn as a ply before it."""
        default = name = section.choice("ORIENTATION")
        for row, layer in zip(section.rows(), layers, strict=True):
            if self._orientations.is_name(row.word(3), scope):
                name = row.word(3).upper()
            elif not row.word(3) and name != default and layer.shear_modulus:
                self._notices.append(
                    warning(
                        "programs_differ",
                        f"Abaqus and CalculiX differ on a ply with no orientation ({row.subject}). "
                        "It gets that of its section, by Abaqus's rule and CalculiX's manual; "
                        f"CalculiX itself keeps {name[:80]} from an earlier ply. Name each ply's.",
                        rule=Program.ABAQUS.value,
                    )
                )
                return

    def _ply(self, row: Row, section: Keyword, scope: Scope, faces: NDArray) -> Layer:
        if (layer := self._materials.layer(row.word(2))) is None:
            raise InputError(f"{row.subject} names the material {row.word(2)[:80]!r}, not defined")
        layer = replace(layer, thickness=row.real(0, None))
        if not layer.shear_modulus:
            return layer
        if not self._orientations.is_name(row.word(3), scope):
            return replace(layer, angle=row.real(3))
        # An orientation of its own: as an angle from the section's, about the faces' normal.
        mesh = self._assembly.mesh
        senses = np.unique(np.sign(mesh.areas[faces]))
        if len(senses) > 1:
            raise not_modelled(row.subject, "orients a ply on elements whose normals differ")
        own, base = (
            self._orientations.fibres(name, section, scope) @ (mesh.axes[0] + 1j * mesh.axes[1])
            for name in (row.word(3), section.get("ORIENTATION"))
        )
        return replace(layer, angle=float(senses.sum() * np.angle(own * base.conj(), deg=True)))


def _scaled(sheet: Sheet, thickness: float) -> Sheet:
    factor = thickness / (sheet.thickness or 1)
    layers = tuple(replace(x, thickness=x.thickness * factor) for x in sheet.layers)
    return replace(sheet, thickness=thickness, layers=layers, offset=sheet.offset * factor)


def _shear_stiffness(keyword: Keyword) -> float | tuple[float, float] | None:
    """Return the principal values of K₁₁, K₂₂ and K₁₂. Either of the first stands for both."""
    first, second, mixed = keyword.row(0).reals(0, 3).tolist()
    first, second = first or second, second or first
    if mixed:
        first, second = np.linalg.eigvalsh([[first, mixed], [mixed, second]]).tolist()
    if min(first, second) <= 0:
        raise InputError(f"{keyword.subject} needs a positive stiffness")
    return stated_pair(first, second)
