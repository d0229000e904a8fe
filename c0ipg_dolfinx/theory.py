"""The quantities of Guo and Liang's proofs, with a much finer solution for the exact one.

Functions in V_h are rows of owned dofs, as in `Spectrum`. Everything here is collective.
"""

from dataclasses import dataclass

from mpi4py import MPI  # noqa: F401  (it has to load before DOLFINx)

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray

from .adaptivity.estimator import parts_of
from .adaptivity.level import Level
from .eigen.spectrum import Spectrum
from .errors import InputError
from .fem.c0ipg import PARTS, PaperForms
from .fem.discretisation import Discretisation
from .fem.eigenproblem import open_pencil
from .parallel import global_sum


@dataclass(frozen=True)
class Comparison:
    """The paper's projections and errors, with a row for each exact pair (λ_i, u_i).

    Attributes:
        quasi_ritz: R_h u_i.
        l2_projection: P_h u_i.
        cluster_projection: Λ_h u_i = P_h R_h u_i.
        mu2: μ²(T, λ_i, u_i) on each owned cell.
        errors: ‖u_i − Λ_h u_i‖_h.
    """

    quasi_ritz: NDArray[np.float64]
    l2_projection: NDArray[np.float64]
    cluster_projection: NDArray[np.float64]
    mu2: NDArray[np.float64]
    errors: NDArray[np.float64]


def _interpolate(function: fem.Function, space: fem.FunctionSpace) -> fem.Function:
    """Interpolate `function` into a `space` on another mesh of the same plate."""
    cells = space.mesh.topology.index_map(2)
    every_cell = np.arange(cells.size_local + cells.num_ghosts, dtype=np.int32)
    points = fem.create_interpolation_data(space, function.function_space, every_cell, 1e-12)
    image = fem.Function(space)
    image.interpolate_nonmatching(function, every_cell, points)
    image.x.scatter_forward()
    return image


def _source_vector(problem: Discretisation, exact: fem.Function) -> NDArray:
    """Return b(u, ·) on V_h, with u = `exact` interpolated at its own, higher degree."""
    mesh, u = problem.plate.mesh, exact
    if exact.function_space.mesh is not mesh:
        u = _interpolate(exact, fem.functionspace(mesh, exact.function_space.ufl_element()))
    density = problem.forms.b_density(u, ufl.TestFunction(problem.space))
    source = fem.assemble_vector(fem.form(density * ufl.dx))
    source.scatter_reverse(la.InsertMode.add)
    source.array[problem.dirichlet_dofs] = 0
    return source.array[: problem.owned]


def energy_norm(problem: Discretisation, v: NDArray, minus: fem.Function | None = None) -> float:
    """Return the paper's mesh-dependent norm ‖v − u‖_h, of the Hessians and the slope jumps.

    Args:
        problem: The discretisation, whose mesh and penalty define the norm.
        v: The owned dofs of a function in V_h.
        minus: The function u, on this mesh or a refinement of it; 0 by default. Its own slope
            jumps are taken to vanish.

    Collective.
    """
    difference = problem.function(v)
    if minus is not None:
        difference = _interpolate(difference, minus.function_space)
        difference.x.array[:] -= minus.x.array
    hessian = ufl.grad(ufl.grad(difference))
    in_cells = fem.assemble_scalar(fem.form(ufl.inner(hessian, hessian) * ufl.dx))
    on_edges = parts_of(problem.estimator_terms(v, v), 0.5)[:, PARTS.index("slope_jump")].sum()
    return float(np.sqrt(global_sum(problem.comm, in_cells + on_edges)))


def compare(problem: Discretisation, spectrum: Spectrum, reference: Level) -> Comparison:
    """Compute the paper's projections of the exact modes into a level's space, and their errors.

    The plate must have no rigid mode, and any slit must be clamped or simply supported.

    Args:
        problem: The level's discretisation.
        spectrum: Its eigenpairs.
        reference: `solve(problem.plate, ...)` for the same cluster, which stands for the exact one.

    Raises:
        InputError: The plate has curves, or anything else that the paper's plate lacks.

    Collective.
    """
    forms, has_points = problem.forms, problem.plate.properties.features.vertices
    if type(forms) is not PaperForms or forms.key.is_curved or has_points:
        raise InputError("the paper's quantities are for a homogeneous polygon, held at its edges")
    modes, exact = spectrum.vectors[spectrum.cluster], reference.eigenvalues[:, None]
    sources = np.array([_source_vector(problem, mode) for mode in reference.modes])
    with open_pencil(problem) as pencil:
        pencil.count_below(0.0)
        quasi_ritz = pencil.solve(exact * sources)
    mass_times_modes = np.array([_source_vector(problem, problem.function(mode)) for mode in modes])
    l2_projection = global_sum(problem.comm, sources @ modes.T) @ modes
    projection = global_sum(problem.comm, quasi_ritz @ mass_times_modes.T) @ modes
    terms = map(problem.estimator_terms, projection, exact * l2_projection)
    errors = [energy_norm(problem, *pair) for pair in zip(projection, reference.modes, strict=True)]
    return Comparison(
        quasi_ritz=quasi_ritz,
        l2_projection=l2_projection,
        cluster_projection=projection,
        mu2=np.array([parts_of(each, 1).sum(axis=1) for each in terms]),
        errors=np.array(errors),
    )
