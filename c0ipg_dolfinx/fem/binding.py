"""Gives the symbols of compiled forms their values on one mesh."""

from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import Mesh
from numpy.typing import ArrayLike, NDArray

from ..mesh.compat import with_element


class Binding:
    """Spaces and functions are made on first use, which is collective."""

    def __init__(self, mesh: Mesh, supports: NDArray) -> None:
        self.mesh, self._supports = mesh, supports
        self._spaces: dict[Any, fem.FunctionSpace] = {}
        self._functions: dict[ufl.Coefficient, fem.Function] = {}
        self._constants: dict[ufl.Constant, fem.Constant] = {}

    def space(self, element: Any, like: fem.FunctionSpace | None = None) -> fem.FunctionSpace:
        """With the dofs of `like`, if that is another basis of the same space."""
        if element not in self._spaces:
            self._spaces[element] = (
                with_element(like, element) if like else fem.functionspace(self.mesh, element)
            )
        return self._spaces[element]

    def function(self, symbol: ufl.Coefficient) -> fem.Function:
        if symbol not in self._functions:
            self._functions[symbol] = fem.Function(self.space(symbol.ufl_element()))
        return self._functions[symbol]

    def set_number(self, symbol: ufl.Constant, value: ArrayLike) -> None:
        value = np.array(value, dtype=float)
        self._constants.setdefault(symbol, fem.Constant(self.mesh, value)).value = value

    def set_dofs(self, symbol: ufl.Coefficient, owned: NDArray) -> fem.Function:
        """Collective."""
        function = self.function(symbol)
        function.x.array[: len(owned)] = owned
        function.x.scatter_forward()
        return function

    def set_cells(self, symbol: ufl.Coefficient, rows: NDArray) -> None:
        """Of a DG0 coefficient, from a row for each owned cell. Collective."""
        order = self.space(symbol.ufl_element()).dofmap.list[: len(rows), 0]
        self.set_dofs(symbol, rows[np.argsort(order)].ravel())

    def form(self, compiled: Any) -> fem.Form:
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

    def vector(self, form: fem.Form) -> NDArray:
        """The owned entries of a linear form. Collective."""
        vector = fem.assemble_vector(form)
        vector.scatter_reverse(la.InsertMode.add)
        return vector.array[: vector.index_map.size_local * vector.block_size]

    def by_cell(self, form: fem.Form) -> NDArray:
        """A row for each owned cell, of a form with a DG0 test function. Collective."""
        dofmap = form.function_spaces[0].dofmap
        return self.vector(form).reshape(-1, dofmap.bs)[dofmap.map()[: len(self._supports), 0]]
