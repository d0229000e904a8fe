"""The forms on one mesh: the space, its held dofs, and assembly."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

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
from .bernstein import Bernstein
from .binding import Binding
from .c0ipg import CellIntegrals, PaperForms
from .defaults import complete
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
    """The paper's forms, unless the plate needs more. Collective."""
    assert settings.degree
    properties, features = plate.properties, plate.properties.features
    key = FormKey(
        settings.degree, settings.problem, bool(len(properties.arcs)), bool(features.load)
    )
    is_general = needs_general_forms(features) or properties.beyond_the_paper(plate.material)
    return compiled_forms(plate.comm, GeneralForms if is_general else PaperForms, key, announce)


class Discretisation:
    """The C⁰ interior penalty problem on a plate's mesh. Creating one is collective.

    Attributes:
        mesh: The plate's, or its curved twin.
        space: The Lagrange space.
        settings: Those given, with every open choice made.
        membrane: The membrane forces, if the plate has a load.
    """

    def __init__(self, plate: Plate, settings: Settings) -> None:
        self.plate, self.comm = plate, plate.comm
        self.settings = settings = complete(settings, plate)
        assert settings.degree is not None
        self.degree = settings.degree
        self._compiled = forms_for(plate, settings)
        self.symbols = symbols = self._compiled.context
        self.sections = ScaledData.of(
            plate.properties, plate.material.with_poisson(settings.poisson)
        )
        self.mesh = isoparametric_mesh(plate, self.degree)
        self._binding = Binding(self.mesh, plate.tags.supports)

        self.space = self._binding.space(symbols.element)
        self.dofs: int = self.space.dofmap.index_map.size_global
        self.owned: int = self.space.dofmap.index_map.size_local
        self.cell_dofs = self.space.dofmap.list[: len(plate.tags)]
        coefficients = collect_coefficients(plate, self.sections)
        self.dirichlet_dofs, self._point_stiffness, self._point_masses = self._at_dofs(coefficients)
        self.owned_dirichlet_dofs = self.dirichlet_dofs[self.dirichlet_dofs < self.owned]
        self.free_dofs = self.dofs - global_sum(self.comm, len(self.owned_dirichlet_dofs))
        sparse = self._binding.space(symbols.bernstein_element, like=self.space)
        self.bernstein = Bernstein(sparse, symbols.element, self.dirichlet_dofs)
        self.rigid_modes = plate.properties.rigid_modes(settings.problem)

        self._give_data(coefficients)
        is_loaded = symbols.key.is_loaded
        self.membrane = (
            Membrane(plate, self.sections, self._binding, symbols) if is_loaded else None
        )
        self.is_indefinite = is_loaded and symbols.is_buckling  # of b
        self.is_preloaded = is_loaded and not symbols.is_buckling
        self._action = self.bind(self._compiled.by_name["stiffness_action"])
        self._estimator = self.bind(self._compiled.by_name["estimator"])

    def weyl(self, index: int) -> float:
        """A rough guess at an eigenvalue, with the same bits on all ranks. Collective."""
        return self.comm.bcast(self.sections.weyl(index, self.symbols.is_buckling))

    def _at_dofs(self, coefficients: Coefficients) -> tuple[NDArray[np.int32], NDArray, NDArray]:
        """The held dofs; and what the points add to the diagonals of a_h and b, at owned dofs."""
        tags, index_map = self.plate.tags, self.space.dofmap.index_map
        cell, edge = np.nonzero(np.isin(tags.supports + tags.lines, HOLD_DEFLECTION))
        on_edge = np.array(self.symbols.element.entity_closure_dofs[1])
        dofs = self.cell_dofs[cell[:, None], on_edge[edge]].ravel()
        is_held = cells.ghost_average(index_map, dofs, np.ones((len(dofs), 1)))[:, 0]
        stiffness, masses = np.zeros((2, len(is_held)))
        if self.plate.properties.features.vertices:
            vertices, rows = self.cell_dofs[:, :3].ravel(), coefficients.at_vertices.reshape(-1, 3)
            is_pinned, stiffness, masses = cells.ghost_average(index_map, vertices, rows).T
            is_held = is_held + is_pinned
        is_free = (is_held == 0)[: self.owned]
        masses = masses[: self.owned] * is_free * (not self.symbols.is_buckling)
        return np.flatnonzero(is_held).astype(np.int32), stiffness[: self.owned] * is_free, masses

    def _give_data(self, coefficients: Coefficients) -> None:
        binding, symbols, sections, tags = (
            self._binding,
            self.symbols,
            self.sections,
            self.plate.tags,
        )
        is_auto = self.settings.penalty == "auto"
        binding.set_number(symbols.nu, self.settings.poisson or 0)
        binding.set_number(symbols.sigma, 0 if is_auto else self.settings.penalty)
        binding.set_number(symbols.auto_penalty, PENALTY_MARGIN if is_auto else 0)
        if isinstance(symbols, GeneralForms):
            by_region = np.column_stack([sections.mass, sections.foundation, sections.softest])
            held = [np.isin(tags.supports + tags.lines, by) for by in (HOLD_SLOPE, HOLD_DEFLECTION)]
            robin = [coefficients.on_edges[..., i] * ~held[i] for i in (0, 1)]
            binding.set_cells(symbols.bending, sections.bending[tags.regions])
            binding.set_cells(symbols.cell_data, by_region[tags.regions])
            binding.set_cells(symbols.edge_data, np.stack([*held, *robin], axis=1))

    def bind(self, compiled: Any) -> fem.Form:
        """A compiled form of `symbols`, on this mesh."""
        return self._binding.form(compiled)

    def sparse_stiffness(self) -> PETSc.Mat:
        """`stiffness` in Bernstein's basis."""
        form = self.bind(self._compiled.by_name["stiffness"])
        return self.bernstein.matrix(form, 1 / self.plate.properties.area, self._point_stiffness)

    def sparse_mass(self) -> PETSc.Mat:
        """`mass` in Bernstein's basis."""
        form = self.bind(self._compiled.by_name["mass"])
        return self.bernstein.matrix(form, 0.0, self._point_masses)

    def mass_action(self, values: NDArray) -> NDArray:
        """The product with `sparse_mass`, for vibration on straight cells. Collective."""
        return self.bernstein.mass_times(values, self._cell_masses) + self._point_masses * values

    @cached_property
    def _cell_masses(self) -> NDArray[np.float64]:
        return areas(cells.triangles(self.plate.mesh)) * self.sections.mass[self.plate.tags.regions]

    def stiffness(self) -> PETSc.Mat:
        """The matrix of a_h, which the caller destroys. Collective."""
        return self.bernstein.in_nodal_basis(self.sparse_stiffness())

    def mass(self) -> PETSc.Mat:
        """The matrix of b, which the caller destroys. Collective.

        Its held rows are zero, which puts their eigenvalues at infinity.
        """
        return self.bernstein.in_nodal_basis(self.sparse_mass())

    def function(self, values: NDArray, into: fem.Function | None = None) -> fem.Function:
        """The function with these owned dofs. Collective."""
        function = fem.Function(self.space) if into is None else into
        function.x.array[: self.owned] = values
        function.x.scatter_forward()
        return function

    def on_cells(self, values: NDArray) -> NDArray:
        """The dofs of each owned cell, for the function with these owned dofs. Collective."""
        return self._binding.set_dofs(self.symbols.u, values).x.array[self.cell_dofs]

    def assemble(self, form: fem.Form, values: NDArray) -> NDArray:
        """The owned entries of a linear form, with these owned dofs for `u`. Collective."""
        self._binding.set_dofs(self.symbols.u, values)
        return self._binding.vector(form)

    def stiffness_action(self, values: NDArray) -> NDArray:
        """a_h(u, ·) by quadrature, far more accurate than the matrix's product. Collective."""
        action = self.assemble(self._action, values) + self._point_stiffness * values
        action[self.owned_dirichlet_dofs] = 0
        return action

    def weight_at_points(self, values: NDArray) -> float:
        """The part of this rank's point masses in b(u, 1)."""
        return float(self._point_masses @ values)

    def estimator_terms(self, values: NDArray, lambda_u: NDArray) -> CellIntegrals:
        """Return the estimator's integrals on the owned cells, for these dofs of u and λu. Collective."""
        self._binding.set_dofs(self.symbols.u, values)
        self._binding.set_dofs(self.symbols.lambda_u, lambda_u)
        return CellIntegrals(*self._binding.by_cell(self._estimator).T)
