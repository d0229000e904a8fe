"""Reads *SHELL SECTION and *SHELL GENERAL SECTION, with the keywords that add to them.

Those are *TRANSVERSE SHEAR STIFFNESS, *NODAL THICKNESS and *NONSTRUCTURAL MASS.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ....model.materials.laminate import Layer
from ...equal_points import by_value
from ..inventory import Inventory
from ..plate_materials import stated_pair
from ..structure import ShellSection, not_modelled
from .assembly import Assembly
from .catalogue import SHEAR_STIFFNESSES, SHELL_SECTIONS, SHELL_TYPES
from .keywords import DataRow, Keyword, keywords_named
from .material_keywords import Materials
from .mesh_tables import LABEL
from .orientations import Orientations
from .programs import Program
from .syntax import check_data

_OFFSETS = {"SPOS": 0.5, "SNEG": -0.5}  # the named values of OFFSET, in thicknesses


class SectionReader:
    """Reads the shell sections among `keywords` for the faces of `assembly`."""

    def __init__(
        self,
        assembly: Assembly,
        keywords: list[Keyword],
        orientations: Orientations,
        inventory: Inventory,
    ) -> None:
        self._assembly, self._keywords, self._inventory = assembly, keywords, inventory
        self._materials, self._orientations = Materials(keywords), orientations

    def sections(self) -> list[ShellSection]:
        """Return a section for each distinct section keyword, nodal thickness and added mass.

        Faces that no keyword names get a section without thickness or material.

        Raises:
            InputError: If a section or a material is faulty, or is not that of a plate in bending.
        """
        assembly = self._assembly
        sections: list[ShellSection] = []
        owner = np.full(len(assembly.face_keys), -1)  # each face's index in `sections`
        nodal = np.zeros(len(owner))  # each face's *NODAL THICKNESS, or 0
        previous = ""
        for keyword in self._keywords:
            if keyword.name in SHELL_SECTIONS:
                faces = self._faces(keyword)
                owner[faces] = len(sections)  # the last one holds
                sections.append(self._section(keyword, faces))
                is_nodal = keyword.has("NODALTHICKNESS")
                nodal[faces] = self._at_nodes(keyword, faces) if is_nodal else 0
            elif keyword.name in SHEAR_STIFFNESSES:
                if previous not in SHELL_SECTIONS:
                    raise InputError(f"{keyword.subject} follows no *SHELL SECTION")
                sections[-1] = replace(sections[-1], shear_stiffness=_shear_stiffness(keyword))
            if keyword.name != "HOURGLASSSTIFFNESS":
                previous = keyword.name
        if not nodal.any() and (unused := keywords_named(self._keywords, "NODALTHICKNESS")):
            self._inventory.warn(
                "nodal_thickness_unused",
                f"The *NODAL THICKNESS of {unused[0].where} is left out, as in Abaqus and "
                "CalculiX: no section has the parameter NODAL THICKNESS.",
            )
        for block in assembly.faces:
            if sections and not SHELL_TYPES.fullmatch(block.type):
                raise not_modelled(block.keyword.subject, f"has the type {block.type}, no shell")
        if len(missing := self._materials.missing) > 1:
            raise InputError(f"the materials {', '.join(sorted(missing))} are not defined")
        parts = []
        table = np.c_[owner, nodal, self._added_masses()]
        for (number, thickness, by_area, by_volume), faces in by_value(table):
            if number < 0:
                name = f"element {assembly.face_keys[faces[0]] & LABEL}, which is in no section,"
                section = ShellSection(name, assembly.block_of(faces[0]).keyword.where, faces)
            else:
                section = sections[int(number)]
                section = _scaled(section, thickness) if thickness else section
            added_mass = section.added_mass + by_area + by_volume * (section.thickness or 1)
            parts.append(replace(section, faces=faces, added_mass=added_mass))
        return parts

    def _faces(self, keyword: Keyword) -> NDArray:
        """Return the indices of the faces in the ELSET of `keyword`."""
        return self._assembly.faces_of(self._assembly.tables.set_of(keyword, "ELSET"))

    @cached_property
    def _nodal_thicknesses(self) -> NDArray:
        """Each node's *NODAL THICKNESS, or 0; and a spare last entry, for the row -1."""
        assembly = self._assembly
        thicknesses = np.zeros(len(assembly.mesh.points) + 1)  # the last takes unknown nodes
        for keyword in keywords_named(self._keywords, "NODALTHICKNESS"):
            for row in keyword.rows():
                keys = assembly.tables.resolve("NSET", row, [0])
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

    def _at_nodes(self, keyword: Keyword, faces: NDArray) -> NDArray:
        """Return the *NODAL THICKNESS of each of the `faces` of the section `keyword`.

        Refuse a face that lacks it at a corner, or whose nodes have different ones.
        """
        thicknesses = self._nodal_thicknesses[self._assembly.mesh.corners[faces]]
        if not (thicknesses > 0).all():
            raise InputError(f"{keyword.subject} needs a *NODAL THICKNESS at each of its nodes")
        if np.ptp(thicknesses, axis=1).any() or self._differs_at_middle_nodes[faces].any():
            raise not_modelled(keyword.subject, "has a thickness that varies within an element")
        return thicknesses[:, 0]

    def _added_masses(self) -> NDArray:
        """Return each face's *NONSTRUCTURAL MASS, as (m, 2): per area, and per volume.

        Refuse other UNITS, and a set without faces.
        """
        units = ["MASSPERAREA", "MASSPERVOLUME"]
        masses = np.zeros((len(self._assembly.face_keys), 2))
        for keyword in keywords_named(self._keywords, "NONSTRUCTURALMASS"):
            if keyword.choice("UNITS") not in units:
                raise not_modelled(keyword.subject, "is given neither per area nor per volume")
            if not len(faces := self._faces(keyword)):
                raise InputError(f"{keyword.subject} names a set without shell elements")
            masses[faces, units.index(keyword.choice("UNITS"))] += keyword.row(0).real(0, None)
        return masses

    def _section(self, keyword: Keyword, faces: NDArray) -> ShellSection:
        """Return the section that `keyword` gives `faces`: homogeneous, or COMPOSITE.

        A homogeneous one with NODAL THICKNESS has the thickness 1, for `_scaled` to change. Refuse
        a section that cannot bend, or gives its stiffness as a matrix.
        """
        direction = None
        name = f"the section of {keyword.required('ELSET')[:80]}"
        if keyword.has("COMPOSITE"):
            if keyword.has("MATERIAL"):
                raise InputError(f"{keyword.subject} has both COMPOSITE and MATERIAL")
            check_data(keyword, 5)
            layers = [self._ply(row, faces) for row in keyword.rows()]
            self._warn_of_unoriented_ply(keyword, layers)
            if keyword.has("SYMMETRIC"):
                layers += layers[::-1]
            thickness = sum(layer.thickness for layer in layers)
        elif keyword.name == "SHELLSECTION" or keyword.has("MATERIAL"):
            check_data(keyword, 2, 1)
            thickness = 1.0 if keyword.has("NODALTHICKNESS") else keyword.row(0).real(0, None)
            layer = self._materials.layer(keyword.required("MATERIAL"))
            layers = [replace(layer, thickness=thickness)] if layer else []
        else:
            raise not_modelled(keyword.subject, "gives its stiffness as a matrix")
        if not thickness > 0:
            raise InputError(f"{keyword.subject} needs a positive thickness")
        if keyword.name == "SHELLSECTION" and len(layers) == 1 and keyword.row(0).word(1) == "1":
            raise not_modelled(keyword.subject, "has one integration point, and so cannot bend")
        if any(layer.shear_modulus is not None for layer in layers):
            direction = self._orientations.fibres(keyword.get("ORIENTATION"), keyword)
        ratio = _OFFSETS.get(keyword.choice("OFFSET")) or keyword.number("OFFSET", 0.0)
        section = ShellSection(name, keyword.where, faces, thickness, tuple(layers))
        mass = keyword.number("DENSITY", 0.0)
        return replace(section, directions=direction, offset=-ratio * thickness, added_mass=mass)

    def _warn_of_unoriented_ply(self, keyword: Keyword, layers: list[Layer]) -> None:
        """Warn of the first ply to which CalculiX would give an earlier ply's orientation."""
        default = name = keyword.choice("ORIENTATION")
        for row, layer in zip(keyword.rows(), layers, strict=True):
            if self._orientations.is_name(row.word(3), row.keyword):
                name = row.word(3).upper()
            elif not row.word(3) and name != default and layer.shear_modulus:
                self._inventory.warn(
                    "programs_differ",
                    f"Abaqus and CalculiX differ on a ply with no orientation ({row.subject}). "
                    "It gets that of its section, by Abaqus's rule and CalculiX's manual; "
                    f"CalculiX itself keeps {name[:80]} from an earlier ply. Name each ply's.",
                    rule=Program.ABAQUS.value,
                )
                return

    def _ply(self, row: DataRow, faces: NDArray) -> Layer:
        """Return the ply on a data line `row` of a COMPOSITE section of these `faces`.

        The fields are the thickness, integration points, material, and an angle or orientation.
        """
        if (layer := self._materials.layer(row.word(2))) is None:
            raise InputError(f"{row.subject} names the material {row.word(2)[:80]!r}, not defined")
        layer = replace(layer, thickness=row.real(0, None))
        if not layer.shear_modulus:
            return layer
        if not self._orientations.is_name(row.word(3), row.keyword):
            return replace(layer, angle=row.real(3))
        # An orientation of its own: as an angle from the section's, about the faces' normal.
        mesh = self._assembly.mesh
        senses = np.unique(np.sign(mesh.areas[faces]))
        if len(senses) > 1:
            raise not_modelled(row.subject, "orients a ply on elements whose normals differ")
        own, base = (
            mesh.project(self._orientations.fibres(name, row.keyword))
            for name in (row.word(3), row.keyword.get("ORIENTATION"))
        )
        return replace(layer, angle=float(senses.sum() * np.angle(own * base.conj(), deg=True)))


def _scaled(section: ShellSection, thickness: float) -> ShellSection:
    """Return `section` with this total `thickness`; its plies and its offset scale with it."""
    factor = thickness / (section.thickness or 1)
    layers = tuple(replace(x, thickness=x.thickness * factor) for x in section.layers)
    return replace(section, thickness=thickness, layers=layers, offset=section.offset * factor)


def _shear_stiffness(keyword: Keyword) -> float | tuple[float, float] | None:
    """Return the stiffness of a *TRANSVERSE SHEAR STIFFNESS: one value, or two that differ.

    These are K₁₁ and K₂₂, of which a blank one equals the other; or with a K₁₂, the eigenvalues of
    the matrix. Refuse a stiffness that is not positive.
    """
    first, second, mixed = keyword.row(0).reals(0, 3).tolist()
    first, second = first or second, second or first
    if mixed:
        first, second = np.linalg.eigvalsh([[first, mixed], [mixed, second]]).tolist()
    if min(first, second) <= 0:
        raise InputError(f"{keyword.subject} needs a positive stiffness")
    return stated_pair(first, second)
