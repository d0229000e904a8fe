"""Matrices in Bernstein's basis of the Lagrange space, where they are far sparser.

a_h joins two cells through slopes and moments on their edge. Every nodal function has those, but
of the Bernstein polynomials only those in the three lattice layers next to the edge do. At degree 7
that leaves under half of the matrix's entries, and a third of the factorisation's arithmetic.
"""

from collections.abc import Callable
from typing import Any

import basix
import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray
from petsc4py import PETSc

from ..mesh.compat import assemble_matrix

MIN_BASIS_ENTRY = 1e-12  # in a change of basis, whose true entries are far larger; less is rounding


def _add_diagonal(matrix: PETSc.Mat, dofs: NDArray, values: NDArray) -> None:
    """Add `values` to the diagonal of `matrix`, at the local `dofs`."""
    rows = dofs.astype(PETSc.IntType)[:, None]
    if len(rows):
        matrix.setValuesLocalRCV(rows, rows, values[:, None], addv=True)


class BernsteinBasis:
    """Assembles in Bernstein's basis, and converts between that and the nodal basis.

    Both bases number their dofs alike, and have the same Dirichlet dofs. Vectors are arrays of
    owned dofs. The caller destroys each matrix. All methods are collective.

    Args:
        space: The space of the Bernstein element.
        nodal: The Lagrange element of the same degree.
        dirichlet: The local Dirichlet dofs, with their ghosts.
    """

    def __init__(self, space: fem.FunctionSpace, nodal: Any, dirichlet: NDArray[np.int32]) -> None:
        self._space, self._dirichlet = space, dirichlet
        self._index_map = index_map = space.dofmap.index_map
        self._owned_dirichlet = dirichlet[dirichlet < index_map.size_local]
        element = space.ufl_element()
        self._at_nodes = element.tabulate(0, nodal.basix_element.points)[0]
        points, weights = basix.make_quadrature(basix.CellType.triangle, 2 * element.degree)
        values = element.tabulate(0, points)[0]
        self._unit_mass = 2 * weights * values.T @ values  # the mass matrix of a cell of area 1
        numbers = np.arange(index_map.size_local + index_map.num_ghosts, dtype=np.int32)
        self._global = index_map.local_to_global(numbers).astype(PETSc.IntType)
        numbers[dirichlet] = -1  # PETSc passes over these
        cells = space.mesh.topology.index_map(2).size_local
        self._cell_dofs = space.dofmap.list[:cells].astype(np.intp)
        self._free_cell_dofs = numbers[self._cell_dofs].astype(PETSc.IntType)
        self._vector = counts = la.vector(index_map)
        counts.array[:] = np.bincount(self._cell_dofs.ravel(), minlength=len(numbers))
        counts.scatter_reverse(la.InsertMode.add)
        counts.scatter_forward()
        self._cells_at_dofs = counts.array[: index_map.size_local].copy()
        self._weights = 1 / counts.array[self._cell_dofs]  # turn a sum over cells into their mean

    def _preallocate(self, per_cell: int) -> PETSc.Mat:
        """Return an empty AIJ matrix, with `per_cell` entries in a row for each cell at its dof."""
        comm, index_map = self._space.mesh.comm, self._index_map
        owned, total = index_map.size_local, index_map.size_global
        per_row = (per_cell * self._cells_at_dofs).astype(PETSc.IntType)
        nnz = per_row.clip(max=owned), per_row.clip(max=total - owned)
        matrix = PETSc.Mat().createAIJ(2 * [(owned, total)], nnz=nnz, comm=comm)
        # Implied by `nnz`, except on a rank with no rows, which would then skip a reduction.
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, True)
        numbering = PETSc.LGMap().create(self._global, comm=comm)
        matrix.setLGMap(numbering, numbering)
        numbering.destroy()
        return matrix

    def matrix(self, form: fem.Form, dirichlet_diagonal: float, at_points: NDArray) -> PETSc.Mat:
        """Assemble a symmetric bilinear `form` as SBAIJ, which stores only the upper triangle.

        The rows and columns of Dirichlet dofs get only `dirichlet_diagonal`. `at_points` is added
        to the diagonal: it has a point stiffness or a point mass for each owned dof.
        """
        dofs, fixed = self._free_cell_dofs, self._owned_dirichlet
        in_cell = dofs.shape[1]
        if fem.IntegralType.interior_facet in form.integral_types:
            in_neighbour = in_cell - (self._space.ufl_element().degree + 1)  # off the shared edge
            full = self._preallocate(in_cell + 3 * in_neighbour)
            # Every pair in a cell gets an entry, so that the matrix of a_h can take that of b.
            dofs = np.sort(dofs, axis=1)
            full.setValuesLocalRCV(dofs, dofs, np.zeros((len(dofs), in_cell**2)), addv=True)
            # Those in other ranks' rows have to arrive before zeros are ignored.
            full.assemble(PETSc.Mat.AssemblyType.FLUSH)
        else:
            full = self._preallocate(in_cell)
        full.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        assemble_matrix(form, [fem.dirichletbc(fem.Function(self._space), self._dirichlet)], full)
        _add_diagonal(full, fixed, np.full(len(fixed), dirichlet_diagonal))
        _add_diagonal(full, np.flatnonzero(at_points), at_points[at_points != 0])
        full.assemble()
        full.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        upper = full.convert("sbaij", PETSc.Mat())
        full.destroy()
        return upper

    def _by_cells(self, owned: NDArray, in_cells: Callable[[NDArray], NDArray]) -> NDArray:
        """Gather `owned` as (cells, dofs), apply `in_cells`, and return the sums at owned dofs.

        That is a matrix-free product, and faster than a sparse one. Dirichlet dofs are 0 in both
        the input and the result.
        """
        vector, entries = self._vector, self._vector.array
        entries[: len(owned)] = owned
        entries[self._owned_dirichlet] = 0
        vector.scatter_forward()
        changed = in_cells(entries[self._cell_dofs]).ravel()
        entries[:] = np.bincount(self._cell_dofs.ravel(), changed, len(entries))
        vector.scatter_reverse(la.InsertMode.add)
        entries[self._owned_dirichlet] = 0
        return entries[: len(owned)].copy()

    def to_nodal(self, owned: NDArray) -> NDArray:
        """Return the nodal dofs of the function whose Bernstein coefficients are `owned`."""
        return self._by_cells(owned, lambda dofs: dofs @ self._at_nodes.T * self._weights)

    def from_nodal_load(self, owned: NDArray) -> NDArray:
        """Return the nodal load vector `owned` in Bernstein's basis: `to_nodal`, transposed."""
        return self._by_cells(owned, lambda loads: loads * self._weights @ self._at_nodes)

    def mass_times(self, owned: NDArray, cell_masses: NDArray) -> NDArray:
        """Return the mass matrix times `owned`, both in Bernstein's basis.

        `cell_masses` is the whole mass of each owned cell, which must be straight and uniform.
        """
        return self._by_cells(owned, lambda dofs: dofs @ self._unit_mass * cell_masses[:, None])

    def in_nodal_basis(self, matrix: PETSc.Mat) -> PETSc.Mat:
        """Return the Bernstein `matrix` in the nodal basis, as AIJ, and destroy `matrix`.

        That is Pᵀ `matrix` P, where P undoes `to_nodal` at free dofs and keeps Dirichlet ones.
        """
        in_cell, dofs = np.linalg.inv(self._at_nodes), self._free_cell_dofs
        values = self._weights[:, :, None] * np.where(abs(in_cell) < MIN_BASIS_ENTRY, 0, in_cell)
        p = self._preallocate(len(in_cell))
        p.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        p.setValuesLocalRCV(dofs, dofs, values.reshape(len(dofs), in_cell.size), addv=True)
        _add_diagonal(p, self._owned_dirichlet, np.ones(len(self._owned_dirichlet)))
        p.assemble()
        full = matrix.convert("aij", PETSc.Mat())
        nodal = full.ptap(p)
        for each in (matrix, full, p):
            each.destroy()
        return nodal
