"""Puts compiled forms on a mesh: spaces for their elements, and values for their coefficients."""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import Mesh
from numpy.typing import ArrayLike, NDArray

from ..mesh.compat import with_element


def fill_function(function: fem.Function, owned: NDArray) -> fem.Function:
    """Give `function` the `owned` dofs, update its ghosts, and return it. Collective."""
    function.x.array[: len(owned)] = owned
    function.x.scatter_forward()
    return function


class Binding:
    """The DOLFINx spaces, functions and constants that stand for abstract UFL ones on one mesh.

    Each is made on first use, so every method is collective.

    Args:
        mesh: The mesh to assemble on.
        supports: The `Support` of each edge of each owned cell, which is its subdomain of `ds`.
    """

    def __init__(self, mesh: Mesh, supports: NDArray) -> None:
        self.mesh, self._supports = mesh, supports
        self._spaces: dict[Any, fem.FunctionSpace] = {}
        self._functions: dict[ufl.Coefficient, fem.Function] = {}
        self._constants: dict[ufl.Constant, fem.Constant] = {}

    def space(self, element: Any, like: fem.FunctionSpace | None = None) -> fem.FunctionSpace:
        """Return the space of `element`. If it is new, it shares the dof map of any `like`."""
        if element not in self._spaces:
            space = with_element(like, element) if like else fem.functionspace(self.mesh, element)
            self._spaces[element] = space
        return self._spaces[element]

    def function(self, symbol: ufl.Coefficient) -> fem.Function:
        """Return the function that stands for the coefficient `symbol`. It starts as 0."""
        if symbol not in self._functions:
            self._functions[symbol] = fem.Function(self.space(symbol.ufl_element()))
        return self._functions[symbol]

    def set_constant(self, symbol: ufl.Constant, value: ArrayLike) -> None:
        """Give the constant `symbol` this `value`, also in the forms that are bound already."""
        value = np.array(value, dtype=float)
        self._constants.setdefault(symbol, fem.Constant(self.mesh, value)).value = value

    def set_dofs(self, symbol: ufl.Coefficient, owned: NDArray) -> fem.Function:
        """Give the coefficient `symbol` these `owned` dofs, and return its function."""
        return fill_function(self.function(symbol), owned)

    def set_cells(self, symbol: ufl.Coefficient, rows: NDArray) -> None:
        """Give the DG0 coefficient `symbol` the `rows` as values, one for each owned cell."""
        order = self.space(symbol.ufl_element()).dofmap.list[: len(rows), 0]
        self.set_dofs(symbol, rows[np.argsort(order)].ravel())

    def form(self, compiled: Any) -> fem.Form:
        """Return the `compiled` form on this mesh. Its constants must have been set."""
        form = compiled.ufl_form
        ids = {i.subdomain_id() for i in form.integrals_by_type("exterior_facet")} - {"everywhere"}
        edges = [(i, np.argwhere(self._supports == i).astype(np.int32).ravel()) for i in ids]
        return fem.create_form(
            compiled,
            [self.space(argument.ufl_element()) for argument in form.arguments()],
            self.mesh,
            {fem.IntegralType.exterior_facet: edges} if edges else {},
            {symbol: self.function(symbol) for symbol in form.coefficients()},
            self._constants,
        )

    def assemble_vector(self, form: fem.Form) -> NDArray:
        """Assemble a linear `form`, and return its owned entries."""
        vector = fem.assemble_vector(form)
        vector.scatter_reverse(la.InsertMode.add)
        return vector.array[: vector.index_map.size_local * vector.block_size]

    def assemble_by_cell(self, form: fem.Form) -> NDArray:
        """Assemble a `form` with a DG0 test function, as (owned cells, components)."""
        dofmap = form.function_spaces[0].dofmap
        rows = self.assemble_vector(form).reshape(-1, dofmap.bs)
        return rows[dofmap.map()[: len(self._supports), 0]]
