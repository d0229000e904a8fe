"""The forms on one mesh: the space, its Dirichlet dofs, and assembly."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc

from ..mesh import cells
from ..mesh.isoparametric import isoparametric_mesh
from ..mesh.plate import Plate
from ..model.boundary_conditions import HOLD_DEFLECTION, HOLD_SLOPE
from ..model.planar import areas
from ..model.settings import Settings
from ..parallel import global_sum
from .bernstein import BernsteinBasis
from .binding import Binding, fill_function
from .c0ipg import CellIntegrals, PaperForms
from .defaults import complete_settings
from .form_cache import CompiledForms, compiled_forms
from .form_context import FormKey
from .general_plate import GeneralForms
from .membrane import Membrane
from .scaled_data import ScaledData
from .terms import Coefficients, collect_coefficients, needs_general_forms

PENALTY_MARGIN = 2.0  # the automatic rule is proved stable for any factor above 1


def forms_for(
    plate: Plate, settings: Settings, announce: Callable[[], None] = lambda: None
) -> CompiledForms:
    """Return the compiled `PaperForms`, or `GeneralForms` if `plate` needs those. Collective.

    `settings` must have a degree. `announce` is called first if the forms are not in the cache.
    """
    assert settings.degree
    properties = plate.properties
    features, is_curved = properties.features, len(properties.arcs) > 0
    key = FormKey(settings.degree, settings.problem, is_curved, is_loaded=bool(features.load))
    is_general = needs_general_forms(features) or properties.beyond_the_paper(plate.material)
    return compiled_forms(plate.comm, GeneralForms if is_general else PaperForms, key, announce)


class Discretisation:
    """The C⁰ interior penalty problem a_h(u, v) = λ b(u, v) on a plate's mesh.

    Creating one is collective. A vector is the array of a rank's owned dofs, in the nodal basis of
    `space` unless a method says otherwise.

    Args:
        plate: The mesh, with its boundary conditions, material and features.
        settings: The degree, the penalty and the kind of problem. Open choices are made here.

    Attributes:
        settings: Those given, with every open choice made.
        forms: The `PaperForms` or `GeneralForms`, with their coefficients and constants.
        scaled_data: The plate's material and load, in the units of the forms.
        mesh: The plate's own, or its isoparametric mesh if the plate has curves.
        space: The Lagrange space.
        dofs, free_dofs: The number of dofs on all ranks; and of those that are not Dirichlet dofs.
        owned: The number of this rank's dofs.
        cell_dofs: A row of local dofs for each owned cell, those at its vertices first.
        dirichlet_dofs, owned_dirichlet_dofs: The local dofs where u = 0, with and without ghosts.
        bernstein: The basis in which the matrices are assembled.
        rigid_modes: The number of rigid-body modes, whose eigenvalue is 0.
        membrane: The membrane forces of the plate's in-plane load, or `None` without one.
        is_indefinite: Whether this is buckling under such a load, so that b may be indefinite.
        is_preloaded: Whether this is vibration under such a load, which is then part of a_h.

    Raises:
        InputError: If the settings do not suit the plate.
    """

    def __init__(self, plate: Plate, settings: Settings) -> None:
        self.plate, self.comm = plate, plate.comm
        self.settings = settings = complete_settings(settings, plate)
        assert settings.degree is not None
        self.degree = settings.degree
        self._compiled = forms_for(plate, settings)
        self.forms = forms = self._compiled.context
        material = plate.material.with_poisson(settings.poisson)
        self.scaled_data = data = ScaledData(plate.properties, material)
        self.mesh = isoparametric_mesh(plate, self.degree)
        self._binding = binding = Binding(self.mesh, plate.tags.supports)

        self.space = binding.space(forms.element)
        self.dofs: int = self.space.dofmap.index_map.size_global
        self.owned: int = self.space.dofmap.index_map.size_local
        self.cell_dofs = self.space.dofmap.list[: len(plate.tags)]
        coefficients = collect_coefficients(plate, data)
        is_pinned, stiffness, masses = self._point_terms(coefficients)
        is_dirichlet = self._on_dirichlet_edges() | (is_pinned > 0)
        self.dirichlet_dofs = np.flatnonzero(is_dirichlet).astype(np.int32)
        self.owned_dirichlet_dofs = self.dirichlet_dofs[self.dirichlet_dofs < self.owned]
        self.free_dofs = self.dofs - global_sum(self.comm, len(self.owned_dirichlet_dofs))
        self._point_stiffness = np.where(is_dirichlet, 0, stiffness)[: self.owned]
        self._point_masses = np.where(is_dirichlet | forms.is_buckling, 0, masses)[: self.owned]
        bernstein_space = binding.space(forms.bernstein_element, like=self.space)
        self.bernstein = BernsteinBasis(bernstein_space, forms.element, self.dirichlet_dofs)
        self.rigid_modes = plate.properties.rigid_modes(settings.problem)

        self._set_coefficients(coefficients)
        self.membrane = Membrane(plate, data, binding, forms) if forms.key.is_loaded else None
        self.is_indefinite = forms.key.is_loaded and forms.is_buckling
        self.is_preloaded = forms.key.is_loaded and not forms.is_buckling
        self._action = self._form("stiffness_action")
        self._estimator = self._form("estimator")

    def _on_dirichlet_edges(self) -> NDArray[np.bool_]:
        """Return the mask of the local dofs on edges that cannot deflect. Collective."""
        tags, index_map = self.plate.tags, self.space.dofmap.index_map
        cell, edge = np.nonzero(np.isin(tags.supports + tags.lines, HOLD_DEFLECTION))
        on_edge = np.array(self.forms.element.entity_closure_dofs[1])
        dofs = self.cell_dofs[cell[:, None], on_edge[edge]].ravel()
        return cells.ghost_average(index_map, dofs, np.ones((len(dofs), 1)))[:, 0] > 0

    def _point_terms(self, coefficients: Coefficients) -> NDArray[np.float64]:
        """Return three rows over the local dofs: 1 at a pin; a stiffness; a mass. Collective."""
        index_map = self.space.dofmap.index_map
        if not self.plate.properties.features.vertices:
            return np.zeros((3, index_map.size_local + index_map.num_ghosts))
        rows = coefficients.by_vertex.reshape(-1, 3)
        return cells.ghost_average(index_map, self.cell_dofs[:, :3].ravel(), rows).T

    def _set_coefficients(self, coefficients: Coefficients) -> None:
        """Give the forms their constants, and their data on cells and edges. Collective."""
        binding, forms = self._binding, self.forms
        is_auto = self.settings.penalty == "auto"
        binding.set_constant(forms.nu, self.settings.poisson or 0)
        binding.set_constant(forms.sigma, 0 if is_auto else self.settings.penalty)
        binding.set_constant(forms.auto_penalty, PENALTY_MARGIN if is_auto else 0)
        if isinstance(forms, GeneralForms):
            data, tags = self.scaled_data, self.plate.tags
            by_region = np.column_stack([data.mass, data.foundation, data.min_stiffness])
            supports = tags.supports + tags.lines
            is_fixed = [np.isin(supports, HOLD_SLOPE), np.isin(supports, HOLD_DEFLECTION)]
            robin = [np.where(is_fixed[i], 0, coefficients.on_edges[..., i]) for i in (0, 1)]
            binding.set_cells(forms.bending, data.bending[tags.regions])
            binding.set_cells(forms.cell_data, by_region[tags.regions])
            binding.set_cells(forms.edge_data, np.stack([*is_fixed, *robin], axis=1))

    def _form(self, name: str) -> fem.Form:
        """Return the one of `forms_to_compile` with this `name`, on this mesh."""
        return self._binding.form(self._compiled.by_name[name])

    def sparse_stiffness(self) -> PETSc.Mat:
        """Return the matrix of a_h in Bernstein's basis, which the caller destroys. Collective."""
        diagonal = 1 / self.plate.properties.area  # of Dirichlet rows, in the units of the others
        return self.bernstein.matrix(self._form("stiffness"), diagonal, self._point_stiffness)

    def sparse_mass(self) -> PETSc.Mat:
        """Return the matrix of b in Bernstein's basis, which the caller destroys. Collective."""
        return self.bernstein.matrix(self._form("mass"), 0.0, self._point_masses)

    def stiffness(self) -> PETSc.Mat:
        """Return the matrix of a_h, which the caller destroys. Collective.

        The rows and columns of Dirichlet dofs have only a positive diagonal entry.
        """
        return self.bernstein.in_nodal_basis(self.sparse_stiffness())

    def mass(self) -> PETSc.Mat:
        """Return the matrix of b, which the caller destroys. Collective.

        The rows and columns of Dirichlet dofs are zero, which puts their eigenvalues at infinity.
        """
        return self.bernstein.in_nodal_basis(self.sparse_mass())

    def stiffness_action(self, values: NDArray) -> NDArray:
        """Return a_h(u, ·) for the u with these `values`, and 0 at the Dirichlet dofs. Collective.

        It is found by quadrature, which is far more accurate than the matrix's product.
        """
        self._binding.set_dofs(self.forms.u, values)
        action = self._binding.assemble_vector(self._action) + self._point_stiffness * values
        action[self.owned_dirichlet_dofs] = 0
        return action

    def mass_action(self, values: NDArray) -> NDArray:
        """Return `sparse_mass` times `values`, both in Bernstein's basis, without the matrix.

        It holds only for vibration on straight cells, each of one density. Collective.
        """
        return self.bernstein.mass_times(values, self._cell_masses) + self._point_masses * values

    @cached_property
    def _cell_masses(self) -> NDArray[np.float64]:
        """The scaled mass of each owned cell."""
        mass_per_area = self.scaled_data.mass[self.plate.tags.regions]
        return areas(cells.triangles(self.plate.mesh)) * mass_per_area

    def sum_over_point_masses(self, values: NDArray) -> float:
        """Return Σ m u over this rank's point masses, for the u with these `values`."""
        return float(self._point_masses @ values)

    def function(self, values: NDArray) -> fem.Function:
        """Return a new DOLFINx function in `space`, whose owned dofs are `values`. Collective."""
        return fill_function(fem.Function(self.space), values)

    def on_cells(self, values: NDArray) -> NDArray:
        """Return a row of dof values for each owned cell, from the owned `values`. Collective."""
        return self._binding.set_dofs(self.forms.u, values).x.array[self.cell_dofs]

    def estimator_terms(self, values: NDArray, lambda_u: NDArray) -> CellIntegrals:
        """Return the estimator's integrals on each owned cell. Collective.

        `values` are the dofs of the function u, and `lambda_u` those of the source λu.
        """
        self._binding.set_dofs(self.forms.u, values)
        self._binding.set_dofs(self.forms.lambda_u, lambda_u)
        return CellIntegrals(*self._binding.assemble_by_cell(self._estimator).T)
