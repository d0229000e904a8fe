"""The membrane forces of a load, on the mesh of one level. All that solves is collective."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import basix
import numpy as np
from numpy.typing import NDArray

from ..eigen.mumps import Factors, petsc_objects
from ..mesh.compat import NODE_VARIANT, assemble_matrix, cell_nodes
from ..mesh.plate import Plate
from ..model.features import InPlaneLoad
from ..model.planar import as_complex, cross
from .binding import Binding
from .form_cache import compiled_forms
from .form_context import FormKey
from .membrane_forms import MembraneForms
from .plane_stress import MembraneContext
from .scaled_data import ScaledData

ANCHOR = 1e-8  # over the plate's size squared: above the matrix's rounding, below any strain
CORRECTIONS = 3  # each takes out all but a trace of the anchor's effect


class Membrane:
    """Solves for the forces, unless they are the load itself, and gives them to `symbols`."""

    def __init__(
        self, plate: Plate, sections: ScaledData, binding: Binding, symbols: MembraneContext
    ) -> None:
        self._plate, self._sections, self._binding = plate, sections, binding
        self._degree, self.is_exact = symbols.degree, plate.properties.has_uniform_forces
        self._shift = binding.function(symbols.displacement)
        self._describe(symbols)
        if not self.is_exact:
            self._bind(FormKey(symbols.degree, is_curved=symbols.key.is_curved))
            with self._solver() as solve:
                shift, self._indicators = solve()
            binding.set_dofs(symbols.displacement, shift)
            binding.set_number(
                self._symbols.far_force_terms, np.zeros((3, 3))
            )  # duals have no load

    def _describe(self, symbols: MembraneContext) -> None:
        low, high = self._plate.properties.box
        size = high - low
        at_low, *ends = self._sections.forces(low + np.array([0, size.real, 1j * size.imag]))
        slopes = (ends - at_low) / [[size.real], [size.imag]]
        self._binding.set_number(symbols.origin, [low.real, low.imag])
        self._binding.set_number(symbols.far_force_terms, np.column_stack([at_low, *slopes]))
        self._binding.set_cells(
            symbols.extensional, self._sections.extensional[self._plate.tags.regions]
        )

    def _bind(self, kind: FormKey) -> None:
        plate, binding = self._plate, self._binding
        compiled = compiled_forms(plate.comm, MembraneForms, kind)
        self._symbols = symbols = compiled.context
        self._describe(symbols)
        binding.set_number(
            symbols.regularisation, ANCHOR / abs(np.subtract(*plate.properties.box)) ** 2
        )
        binding.set_cells(symbols.is_loaded, plate.tags.on_edges(InPlaneLoad.name))
        binding.set_cells(
            symbols.min_stiffness, self._sections.softest_in_plane[plate.tags.regions]
        )
        self._forms = {name: binding.form(form) for name, form in compiled.by_name.items()}

    @contextmanager
    def _solver(self) -> Iterator[Callable[..., tuple[NDArray, NDArray]]]:
        """Gives a function that finds the owned dofs of d, and each owned cell's squared error."""
        binding, symbol = self._binding, self._symbols.displacement

        def solve(corrections: int = CORRECTIONS) -> tuple[NDArray, NDArray]:
            shift = np.zeros(matrix.local_size[0])
            binding.set_dofs(symbol, shift)
            for _ in range(corrections):
                shift += factors.solve(binding.vector(self._forms["residual"])[None])[0]
                binding.set_dofs(symbol, shift)
            return shift, binding.by_cell(self._forms["estimator"])[:, 0]

        with petsc_objects(self._plate.comm) as own:
            matrix = own(assemble_matrix(self._forms["stiffness"]))
            matrix.assemble()
            factors = Factors(matrix, self._degree, own)
            factors.factorise()
            yield solve

    def errors(self, modes: NDArray) -> NDArray[np.float64]:
        """What each owned cell's error in N adds to ∫ N ∇u·∇u, with a column for each mode."""
        errors = np.zeros((len(self._plate.tags), len(modes)))
        if not self.is_exact:
            with self._solver() as solve:
                for j, mode in enumerate(modes):
                    self._binding.set_dofs(self._symbols.u, mode)
                    errors[:, j] = np.sqrt(self._indicators * solve(corrections=2)[1])
        return errors

    def at(self, points: NDArray) -> NDArray[np.float64]:
        """Nxx, Nyy and Nxy in N/m, at these reference points of each owned cell."""
        mesh, space, sections = self._binding.mesh, self._shift.function_space, self._sections
        family, cell = basix.ElementFamily.P, basix.CellType.triangle
        geometry = basix.create_element(family, cell, mesh.geometry.cmaps[0].degree, NODE_VARIANT)
        nodes = as_complex(mesh.geometry.x)[cell_nodes(mesh)]
        place, *along = (nodes - nodes[:, :1]) @ geometry.tabulate(1, points)[..., 0].transpose(
            0, 2, 1
        )
        shifts = as_complex(self._shift.x.array.reshape(-1, 2))[space.dofmap.list[: len(nodes)]]
        rates = shifts @ space.element.basix_element.tabulate(1, points)[1:, ..., 0].transpose(
            0, 2, 1
        )
        by_x = (rates[0] * along[1].imag - rates[1] * along[0].imag) / cross(*along)
        by_y = (rates[1] * along[0].real - rates[0] * along[1].real) / cross(*along)
        strains = np.stack([by_x.real, by_y.imag, by_x.imag + by_y.real], axis=-1)
        forces = strains @ sections.extensional[self._plate.tags.regions]
        return (forces + sections.forces(place + nodes[:, :1])) * sections.force_unit
