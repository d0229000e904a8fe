"""What is solved: a mesh with its tags, its outline and its material."""

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags
from numpy.typing import NDArray

from ..meshing.poor_cells import WorstCell, contrasts, held_segments, worst_cell
from ..model.boundary_conditions import Boundary, Support
from ..model.diagnostics import Diagnostic, warning
from ..model.materials.material import METRES, Material
from ..model.plate_properties import PlateProperties, compute_properties
from ..model.tags import Tags
from ..model.triangulation import Triangulation
from ..parallel import collectively, on_root
from . import compat
from .cells import distribute_rows, triangles
from .from_dolfinx import gather, join

NO_MESH = Triangulation(np.empty((0, 2)), np.empty((0, 3), int), Tags.blank(0))


class Plate:
    """A plate on a mesh. Creating one is collective, and leaves the caller's mesh untouched.

    Args:
        mesh: A DOLFINx mesh in the x-y plane: triangles or quadrilaterals of any order.
        boundary: One support for every edge, or a mapping from facet tag to support, with the key
            "default" for the other edges. An edge with no support named is clamped.
        facet_tags: The tags that `boundary` refers to.
        material: Gives frequencies or critical loads, and Poisson's ratio.
        curves: "fit" takes a mesh of straight cells for the curves that it samples.
    """

    mesh: Mesh  # of straight cells, even if the plate is curved
    tags: Tags  # of the owned cells
    properties: PlateProperties
    material: Material
    options: Mapping[str, Any] = {}  # a problem file's own choice of settings
    diagnostics: tuple[Diagnostic, ...] = ()  # the notes and warnings from reading it
    given: Triangulation = NO_MESH  # on rank 0, the mesh before any refinement
    is_from_file: bool = False  # whether `mesh` is still that of a mesh file

    def __init__(
        self,
        mesh: Mesh,
        boundary: Boundary = None,
        *,
        facet_tags: MeshTags | None = None,
        material: Material | None = None,
        curves: str = "given",
    ) -> None:
        gathered, self.material = gather(mesh, facet_tags), material or Material()
        comm = mesh.comm
        self.given, notices = collectively(
            comm, lambda: join(gathered, boundary, curves) if comm.rank == 0 else (NO_MESH, ())
        )
        self.diagnostics = comm.bcast(notices)
        self.mesh, self.tags, self.properties = distribute(comm, self.given, self.material)

    @classmethod
    def from_parts(
        cls, mesh: Mesh, tags: Tags, properties: PlateProperties, material: Material
    ) -> "Plate":
        plate = cls.__new__(cls)
        plate.mesh, plate.tags, plate.properties, plate.material = mesh, tags, properties, material
        return plate

    @property
    def comm(self) -> MPI.Comm:
        return self.mesh.comm

    @property
    def notices(self) -> tuple[str, ...]:
        """The sentences of the `diagnostics`, as plain strings."""
        return tuple(map(str, self.diagnostics))

    @notices.setter
    def notices(self, sentences: Iterable[str]) -> None:
        known = {str(each): each for each in self.diagnostics}
        self.diagnostics = tuple(known.get(s, warning("unclassified", s)) for s in sentences)

    @property
    def edge_supports(self) -> NDArray[np.int8]:
        """A `Support` for each edge of each owned cell; 0 inside the plate."""
        return self.tags.supports.astype(np.int8)

    @property
    def area(self) -> float:
        return self.properties.area

    @property
    def lengths(self) -> dict[str, float]:
        """Of the boundary, by the name of the support."""
        return {s.label: self.properties.lengths.get(s, 0.0) for s in Support if s}

    @property
    def materials(self) -> list[Material]:
        """The plate's own, and then that of each region."""
        return self.properties.features.materials(self.material)

    @property
    def mass(self) -> float | None:
        """In kg, with the point masses; `None` without a density and a thickness."""
        if not self.material.has_mass:
            return None
        areas = (
            np.array(self.properties.region_areas or [self.area]) * METRES[self.material.unit] ** 2
        )
        sheet = areas @ [material.section().mass for material in self.materials]
        return float(sheet) + self.properties.features.mass

    def worst_cell(self, will_be_refined: bool = False) -> WorstCell:
        """Return the cell that round-off harms most. Collective."""
        own, properties = triangles(self.mesh), self.properties
        held = np.vstack(self.comm.allgather(held_segments(own, self.tags, properties.features)))
        stiffness = contrasts(self.material, properties.features)[self.tags.regions]
        size = abs(np.subtract(*properties.box))
        cell = worst_cell(own, stiffness, held, size, properties.area, will_be_refined)
        return max(self.comm.allgather(cell), key=lambda each: each.spurious_stiffness)

    def on(self, mesh: Mesh, tags: Tags) -> "Plate":
        """The same plate on another mesh."""
        plate = copy(self)
        plate.mesh, plate.tags, plate.is_from_file = mesh, tags, False
        return plate


def distribute(
    comm: MPI.Comm, first: Triangulation, material: Material
) -> tuple[Mesh, Tags, PlateProperties]:
    """The parts of a plate whose `first` mesh is on rank 0, and `NO_MESH` elsewhere. Collective."""
    compat.check_installation()
    mesh = compat.create_mesh(comm, first.points, first.cells)
    properties = on_root(comm, lambda: compute_properties(first, material))
    tags = first.tags if comm.rank == 0 else Tags.blank(0, properties.features.edge_tags)
    return mesh, tags.with_rows(distribute_rows(mesh, tags.rows)), properties
