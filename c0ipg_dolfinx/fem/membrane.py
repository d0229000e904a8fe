"""The membrane forces N of an in-plane load on one mesh, from the plane-stress problem."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ..eigen.mumps import Factors, petsc_objects
from ..mesh.compat import assemble_matrix
from ..mesh.isoparametric import map_points
from ..mesh.plate import Plate
from ..model.features import InPlaneLoad
from ..model.planar import as_complex, cross
from .binding import Binding
from .form_cache import compiled_forms
from .form_context import FormKey
from .membrane_forms import MembraneForms
from .plane_stress import MembraneContext
from .scaled_data import ScaledData

REGULARISATION = 1e-8  # over the plate's size squared: above round-off, and below any strain
FORCE_SOLVES = 3  # each takes out all but a trace of the regularisation's effect
DUAL_SOLVES = 2  # the same for a dual problem, which only weighs an error


class Membrane:
    """The forces N = A (ε∞ + ε(d)) of a load. Creating one solves for d, and is collective.

    A is the extensional stiffness, and d an in-plane displacement. ε∞ is the strain that the
    load's linear field N∞ causes in the material that covers the most area.

    Args:
        plate: A plate with an in-plane load.
        data: Its scaled stiffness and load.
        binding: That of its discretisation.
        forms: The bending forms, whose `forces` get their values in `binding`.

    Attributes:
        is_exact: Whether N is the load N∞ itself, so that d is 0 and nothing is solved.
    """

    def __init__(
        self, plate: Plate, data: ScaledData, binding: Binding, forms: MembraneContext
    ) -> None:
        self._plate, self._data, self._binding = plate, data, binding
        self.is_exact = data.has_uniform_forces
        self._displacement = binding.function(forms.displacement)
        # By region, the matrix from N∞ to A ε∞. Written so, it is exactly 1 wherever A is the same.
        main = data.extensional[data.areas.argmax()]
        self._transfer = np.eye(3) + (data.extensional - main) @ np.linalg.inv(main)
        low, high = plate.properties.box
        size = high - low
        at_low, *ends = data.forces(low + np.array([0, size.real, 1j * size.imag]))
        self._load_terms = np.column_stack([at_low, *(ends - at_low) / [[size.real], [size.imag]]])
        self._set_load_and_stiffness(forms)
        if not self.is_exact:
            self._bind_plane_stress(FormKey(forms.degree, is_curved=forms.key.is_curved))
            with self._factorised() as factors:
                displacement, self._indicators = self._solve(factors, FORCE_SOLVES)
            binding.set_dofs(forms.displacement, displacement)
            # From here on, the plane-stress forms serve the dual problems, which have no load.
            binding.set_constant(self._context.load_terms, np.zeros((3, 3)))
            binding.set_cells(self._context.far_force_terms, np.zeros((len(plate.tags), 3, 3)))

    def _set_load_and_stiffness(self, forms: MembraneContext) -> None:
        """Give `forms` each cell's forces A ε∞, and its extensional stiffness A."""
        low, regions = self._plate.properties.box[0], self._plate.tags.regions
        self._binding.set_constant(forms.origin, [low.real, low.imag])
        self._binding.set_cells(forms.far_force_terms, (self._transfer @ self._load_terms)[regions])
        self._binding.set_cells(forms.extensional, self._data.extensional[regions])

    def _bind_plane_stress(self, key: FormKey) -> None:
        """Put the `MembraneForms` for `key` on the mesh, with their data."""
        plate, binding = self._plate, self._binding
        compiled = compiled_forms(plate.comm, MembraneForms, key)
        self._context = context = compiled.context
        self._set_load_and_stiffness(context)
        size = abs(np.subtract(*plate.properties.box))
        binding.set_constant(context.regularisation, REGULARISATION / size**2)
        binding.set_constant(context.load_terms, self._load_terms)
        binding.set_cells(context.is_loaded, plate.tags.on_edges(InPlaneLoad.name))
        binding.set_cells(context.min_stiffness, self._data.min_extensional[plate.tags.regions])
        self._forms = {name: binding.form(form) for name, form in compiled.by_name.items()}

    @contextmanager
    def _factorised(self) -> Iterator[Factors]:
        """Yield the factors of the regularised plane-stress matrix, and free them afterwards."""
        with petsc_objects(self._plate.comm) as own:
            matrix = own(assemble_matrix(self._forms["stiffness"]))
            matrix.assemble()
            factors = Factors(matrix, own)
            factors.factorise()
            yield factors

    def _solve(self, factors: Factors, steps: int) -> tuple[NDArray, NDArray]:
        """Return the owned dofs of d, and each owned cell's squared error indicator.

        It takes so many `steps` of iterative refinement, whose residual has no regularisation. The
        plane-stress forms' coefficients say whether the problem is the load's or a mode's dual one.
        Their displacement is overwritten.
        """
        binding, symbol = self._binding, self._context.displacement
        displacement = np.zeros(2 * self._displacement.x.index_map.size_local)
        binding.set_dofs(symbol, displacement)
        for _ in range(steps):
            displacement += factors.solve(binding.assemble_vector(self._forms["residual"])[None])[0]
            binding.set_dofs(symbol, displacement)
        return displacement, binding.assemble_by_cell(self._forms["estimator"])[:, 0]

    def errors(self, modes: NDArray) -> NDArray[np.float64]:
        """Estimate what each owned cell's error in N adds to ∫ N ∇u·∇u, as (cells, modes).

        Each row u of `modes` holds owned nodal dofs. An entry is the product of the cell's error
        indicators for N and for the dual problem of that mode; 0 if N `is_exact`. Collective.
        """
        errors = np.zeros((len(self._plate.tags), len(modes)))
        if not self.is_exact:
            with self._factorised() as factors:
                for j, mode in enumerate(modes):
                    self._binding.set_dofs(self._context.u, mode)
                    errors[:, j] = np.sqrt(self._indicators * self._solve(factors, DUAL_SOLVES)[1])
        return errors

    def forces_at(self, points: NDArray) -> NDArray[np.float64]:
        """Return Nxx, Nyy and Nxy in N/m, as (owned cells, points, 3); tension is positive.

        `points` is (points, 2), on the reference cell.
        """
        space, data = self._displacement.function_space, self._data
        places, *tangents = map_points(self._binding.mesh, points)
        # Vectors are x + iy. `rates` are the derivatives of d by the reference coordinates.
        dofs = as_complex(self._displacement.x.array.reshape(-1, 2))
        table = space.element.basix_element.tabulate(1, points)[1:, ..., 0]
        rates = dofs[space.dofmap.list[: len(places)]] @ table.mT
        by_x = (rates[0] * tangents[1].imag - rates[1] * tangents[0].imag) / cross(*tangents)
        by_y = (rates[1] * tangents[0].real - rates[0] * tangents[1].real) / cross(*tangents)
        strains = np.stack([by_x.real, by_y.imag, by_x.imag + by_y.real], axis=-1)
        regions = self._plate.tags.regions
        far_forces = data.forces(places) @ self._transfer[regions].mT
        return (far_forces + strains @ data.extensional[regions]) * data.force_unit
