"""Matrices in Bernstein's basis of the Lagrange space, where they are far sparser.

a_h joins two cells through slopes and moments on their edge. Every nodal function has those, but
only the three rows of Bernstein polynomials next to the edge do. At degree 7 that leaves under half
of the matrix's entries, and a third of the factorisation's arithmetic.
"""

from collections.abc import Callable
from typing import Any

import basix
import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray
from petsc4py import PETSc

from ..mesh.compat import assemble_matrix

ADD = PETSc.InsertMode.ADD
ROUNDING = 1e-12  # of a change of basis, whose true entries are far larger


def _add_diagonal(matrix: PETSc.Mat, dofs: NDArray, values: NDArray) -> None:
    rows = dofs.astype(PETSc.IntType)[:, None]
    if len(rows):
        matrix.setValuesLocalRCV(rows, rows, values[:, None], ADD)


class Bernstein:
    """Both bases share their dofs, and which are held. The caller destroys each matrix.

    All methods are collective.
    """

    def __init__(self, space: fem.FunctionSpace, nodal: Any, held: NDArray[np.int32]) -> None:
        self._space, self._held = space, held
        self._index_map = index_map = space.dofmap.index_map
        self._own_held = held[held < index_map.size_local]
        element = space.ufl_element()
        self._at_nodes = element.tabulate(0, nodal.basix_element.points)[0]
        points, weights = basix.make_quadrature(basix.CellType.triangle, 2 * element.degree)
        values = element.tabulate(0, points)[0]
        self._unit_mass = 2 * weights * values.T @ values
        numbers = np.arange(index_map.size_local + index_map.num_ghosts, dtype=np.int32)
        self._global = index_map.local_to_global(numbers).astype(PETSc.IntType)
        numbers[held] = -1  # PETSc passes over these
        cells = space.mesh.topology.index_map(2).size_local
        self._cell_dofs = space.dofmap.list[:cells].astype(np.intp)
        self._free_cell_dofs = numbers[self._cell_dofs].astype(PETSc.IntType)
        self._vector = counts = la.vector(index_map)
        counts.array[:] = np.bincount(self._cell_dofs.ravel(), minlength=len(numbers))
        counts.scatter_reverse(la.InsertMode.add)
        counts.scatter_forward()
        self._cells_at_dofs = counts.array[: index_map.size_local].copy()
        self._shares = 1 / counts.array[self._cell_dofs]

    def _empty(self, per_cell: int) -> PETSc.Mat:
        """With room in each row for so many entries from each cell of its dof."""
        comm, index_map = self._space.mesh.comm, self._index_map
        owned, everyone = index_map.size_local, index_map.size_global
        room = (per_cell * self._cells_at_dofs).astype(PETSc.IntType)
        nnz = room.clip(max=owned), room.clip(max=everyone - owned)
        matrix = PETSc.Mat().createAIJ(2 * [(owned, everyone)], nnz=nnz, comm=comm)
        # Implied by `nnz`, except on a rank with no rows, which would then skip a reduction.
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
        numbering = PETSc.LGMap().create(self._global, comm=comm)
        matrix.setLGMap(numbering, numbering)
        numbering.destroy()
        return matrix

    def matrix(self, form: fem.Form, held_diagonal: float, at_points: NDArray) -> PETSc.Mat:
        """The upper half of a symmetric form's, with `at_points` added to the diagonal."""
        dofs = self._free_cell_dofs
        joins_cells = fem.IntegralType.interior_facet in form.integral_types
        width, on_edge = dofs.shape[1], self._space.ufl_element().degree + 1
        roomy = self._empty(width + 3 * (width - on_edge) * joins_cells)
        if joins_cells:
            # Every pair in a cell gets an entry, so that the matrix of a_h can take that of b.
            dofs = np.sort(dofs, axis=1)
            roomy.setValuesLocalRCV(dofs, dofs, np.zeros((len(dofs), width**2)), ADD)
            # Those in other ranks' rows have to arrive before zeros are ignored.
            roomy.assemble(PETSc.Mat.AssemblyType.FLUSH)
        roomy.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        assemble_matrix(form, [fem.dirichletbc(fem.Function(self._space), self._held)], roomy)
        _add_diagonal(roomy, self._own_held, np.full(len(self._own_held), held_diagonal))
        _add_diagonal(roomy, np.flatnonzero(at_points), at_points[at_points != 0])
        roomy.assemble()
        roomy.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        matrix = roomy.convert("sbaij", PETSc.Mat())
        roomy.destroy()
        return matrix

    def _by_cells(self, owned: NDArray, in_cells: Callable[[NDArray], NDArray]) -> NDArray:
        """Gather each cell's dofs, change them, and add them up: faster than a sparse matrix."""
        vector, entries = self._vector, self._vector.array
        entries[: len(owned)] = owned
        entries[self._own_held] = 0
        vector.scatter_forward()
        changed = in_cells(entries[self._cell_dofs]).ravel()
        entries[:] = np.bincount(self._cell_dofs.ravel(), changed, len(entries))
        vector.scatter_reverse(la.InsertMode.add)
        entries[self._own_held] = 0
        return entries[: len(owned)].copy()

    def to_nodal(self, owned: NDArray) -> NDArray:
        return self._by_cells(owned, lambda dofs: dofs @ self._at_nodes.T * self._shares)

    def from_nodal_load(self, owned: NDArray) -> NDArray:
        """The transpose of `to_nodal`."""
        return self._by_cells(owned, lambda loads: loads * self._shares @ self._at_nodes)

    def mass_times(self, owned: NDArray, cell_masses: NDArray) -> NDArray:
        """On straight cells, each of which has one mass for its area."""
        return self._by_cells(owned, lambda dofs: dofs @ self._unit_mass * cell_masses[:, None])

    def _from_nodal(self) -> PETSc.Mat:
        """Held dofs stay as they are."""
        in_cell, dofs = np.linalg.inv(self._at_nodes), self._free_cell_dofs
        matrix = self._empty(len(in_cell))
        values = self._shares[:, :, None] * np.where(abs(in_cell) < ROUNDING, 0, in_cell)
        matrix.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        matrix.setValuesLocalRCV(dofs, dofs, values.reshape(len(dofs), in_cell.size), ADD)
        _add_diagonal(matrix, self._own_held, np.ones(len(self._own_held)))
        matrix.assemble()
        return matrix

    def in_nodal_basis(self, matrix: PETSc.Mat) -> PETSc.Mat:
        """Takes the place of `matrix`, which is destroyed."""
        whole = matrix.convert("aij", PETSc.Mat())
        from_nodal = self._from_nodal()
        nodal = whole.ptap(from_nodal)
        for each in (matrix, whole, from_nodal):
            each.destroy()
        return nodal
