"""What is solved: a mesh with its tags, its properties and its material."""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from typing import Self

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags
from numpy.typing import NDArray

from ..meshing.poor_cells import WorstCell, contrasts, held_segments, worst_cell
from ..model.boundary_conditions import Boundary, Support
from ..model.diagnostics import Diagnostic, warning
from ..model.materials.material import Material
from ..model.materials.units import METRES
from ..model.plate_properties import PlateProperties, compute_properties
from ..model.tags import Tags
from ..model.triangulation import Triangulation
from ..parallel import collectively, on_root
from ..readers.domain import PlateModel
from . import compat
from .cells import distribute_rows, triangles
from .from_dolfinx import gather_mesh, gathered_model
from .lifetime import free_later

_NO_MESH = Triangulation(np.empty((0, 2)), np.empty((0, 3), int), Tags.blank(0))


class Plate:
    """A plate on a mesh. Creating one is collective, and leaves the caller's mesh untouched.

    Args:
        mesh: A DOLFINx mesh in the x-y plane: triangles or quadrilaterals of any order.
        boundary: One support for every edge, or a mapping from facet tag to support, with the key
            "default" for the other edges. An edge with no support named is clamped.
        facet_tags: The tags that `boundary` refers to.
        material: Gives frequencies or critical loads, and Poisson's ratio.
        curves: "fit" takes a mesh of straight cells for the curves that it samples.

    Attributes:
        mesh: The distributed mesh, of straight cells even if the plate is curved.
        tags: The `Tags` of the owned cells: supports, arcs, features and regions.
        properties: What refinement never changes.
        options: A problem file's own choice of settings.
        diagnostics: The notes and warnings from reading it.
        given: The first mesh, as a `Triangulation` on rank 0. It has no cells on the other ranks,
            nor in a plate that was read from a stored run.
        is_from_file: Whether `mesh` is still that of a mesh file.
    """

    def __init__(
        self,
        mesh: Mesh,
        boundary: Boundary = None,
        *,
        facet_tags: MeshTags | None = None,
        material: Material | None = None,
        curves: str = "given",
    ) -> None:
        free_later(mesh)
        content, comm = gather_mesh(mesh, facet_tags), mesh.comm
        material = material or Material()
        model = model_from_root(comm, lambda: gathered_model(content, boundary, material, curves))
        self._set(model, *_distribute(comm, model))

    @classmethod
    def from_model(cls, comm: MPI.Comm, model: PlateModel) -> "Plate":
        """Return the plate of a `model` whose mesh is on rank 0 of `comm`. Collective."""
        return cls.__new__(cls)._set(model, *_distribute(comm, model))

    @classmethod
    def from_parts(
        cls,
        mesh: Mesh,
        tags: Tags,
        properties: PlateProperties,
        material: Material,
        diagnostics: tuple[Diagnostic, ...] = (),
    ) -> "Plate":
        """Return a plate with these attributes, as a stored run has them."""
        model = PlateModel(_NO_MESH, material, {}, diagnostics)
        return cls.__new__(cls)._set(model, mesh, tags, properties)

    def _set(self, model: PlateModel, mesh: Mesh, tags: Tags, properties: PlateProperties) -> Self:
        """Set every attribute. All constructors end here, and `on` copies the result."""
        free_later(mesh)
        self.mesh, self.tags, self.properties = mesh, tags, properties
        self.material, self.options, self.diagnostics = model.material, model.options, model.notices
        self.given, self.is_from_file = model.triangulation, model.is_users_mesh
        return self

    @property
    def comm(self) -> MPI.Comm:
        """The ranks that share the plate."""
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
        """The (owned cells, 3) `Support` of the edge opposite each vertex; 0 inside the plate."""
        return self.tags.supports.astype(np.int8)

    @property
    def area(self) -> float:
        """The area within the true curves, in the plate's unit."""
        return self.properties.area

    @property
    def lengths(self) -> dict[str, float]:
        """The length of the boundary, by the name of the support."""
        return {s.label: self.properties.lengths.get(s, 0.0) for s in Support if s}

    @property
    def materials(self) -> list[Material]:
        """The plate's own material, and then that of each region."""
        return self.properties.features.materials(self.material)

    @property
    def mass(self) -> float | None:
        """The mass in kg, with the point masses; `None` without a density and a thickness."""
        if not self.material.has_mass:
            return None
        areas = np.array(self.properties.region_areas or [self.area])
        per_area = [material.section().mass for material in self.materials]
        of_plate = areas * METRES[self.material.unit] ** 2 @ per_area
        return float(of_plate) + self.properties.features.mass

    def worst_cell(self, will_be_refined: bool = False) -> WorstCell:
        """Return the cell that round-off harms most; see `poor_cells.worst_cell`. Collective."""
        own, properties = triangles(self.mesh), self.properties
        held = np.vstack(self.comm.allgather(held_segments(own, self.tags, properties.features)))
        stiffness = contrasts(self.material, properties.features)[self.tags.regions]
        size = abs(np.subtract(*properties.box))
        cell = worst_cell(own, stiffness, held, size, properties.area, will_be_refined)
        return max(self.comm.allgather(cell), key=lambda each: each.spurious_stiffness)

    def on(self, mesh: Mesh, tags: Tags) -> "Plate":
        """Return a shallow copy on another `mesh`, whose owned cells have these `tags`.

        Its mesh is no longer that of a file, so `is_from_file` is cleared.
        """
        free_later(mesh)
        plate = copy(self)
        plate.mesh, plate.tags, plate.is_from_file = mesh, tags, False
        return plate


def model_from_root(comm: MPI.Comm, make: Callable[[], PlateModel]) -> PlateModel:
    """Call `make` on rank 0. The other ranks get its model without the mesh. Collective."""
    model = collectively(comm, lambda: make() if comm.rank == 0 else None)
    shared = comm.bcast(model and replace(model, triangulation=_NO_MESH))
    return model or shared


def _distribute(comm: MPI.Comm, model: PlateModel) -> tuple[Mesh, Tags, PlateProperties]:
    """Return the distributed mesh, its tags and the properties of rank 0's `model`. Collective."""
    compat.check_installation()
    first = model.triangulation
    mesh = compat.create_mesh(comm, first.points, first.cells)
    properties = on_root(comm, lambda: compute_properties(first, model.material))
    tags = first.tags if comm.rank == 0 else Tags.blank(0, properties.features.edge_tags)
    return mesh, tags.with_rows(distribute_rows(mesh, tags.rows)), properties
