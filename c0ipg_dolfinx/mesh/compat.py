"""Every call that differs between DOLFINx versions, and the check that this one is usable.

The cache of compiled forms is keyed on this file's bytes, so any edit compiles them again.
"""

import re
from collections.abc import Callable, Sequence

from mpi4py import MPI

import basix.ufl
import dolfinx
import dolfinx.io
import numpy as np
import ufl
from dolfinx.fem import FunctionSpace
from dolfinx.mesh import GhostMode, Mesh
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from .. import __version__
from ..errors import SolverError
from ..model.diagnostics import Diagnostic, warning
from ..parallel import global_max

NODE_VARIANT = basix.LagrangeVariant.gll_warped  # of curved cells; equispaced nodes would oscillate
TESTED_RELEASE = (0, 11)
_TESTED_NAME = ".".join(map(str, TESTED_RELEASE))


def _release() -> tuple[int, ...]:
    """Return the major and the minor version number of DOLFINx."""
    return tuple(map(int, re.findall(r"\d+", dolfinx.__version__)[:2]))


def may_use_internals() -> bool:
    """Return whether this is the DOLFINx whose private parts our shortcuts were written for.

    With any other, each shortcut falls back on public calls, which give the same result.
    """
    return _release() == TESTED_RELEASE


def version_warnings() -> list[Diagnostic]:
    """Return a warning if DOLFINx is newer than the tested one."""
    if _release() <= TESTED_RELEASE:
        return []
    sentence = (
        f"This is DOLFINx {dolfinx.__version__}, and c0ipg was tested with {_TESTED_NAME} only. "
        "Run its tests before you rely on the results."
    )
    return [warning("dolfinx_untested", sentence, version=dolfinx.__version__)]


def check_installation() -> None:
    """Raise a `SolverError` if DOLFINx is too old, or if PETSc lacks what the solver needs."""
    if _release() < TESTED_RELEASE:
        problem = f"this is DOLFINx {dolfinx.__version__}, and {_TESTED_NAME} is needed"
    elif np.dtype(PETSc.ScalarType) != np.float64:
        found = np.dtype(PETSc.ScalarType).name
        problem = f"PETSc is built for {found}, and real double precision is needed"
    elif not PETSc.Sys.hasExternalPackage("mumps"):
        problem = "PETSc is built without MUMPS, which is needed"
    else:
        return
    raise SolverError(f"{problem}; see docs/install.md")


def ghosting_partitioner() -> Callable:
    """Return a cell partitioner that keeps the layer of ghosts which `dS` integrals need."""
    return dolfinx.mesh.create_cell_partitioner(GhostMode.shared_facet, 2)


def triangle_domain(degree: int = 1) -> ufl.Mesh:
    """Return an abstract UFL mesh of plane triangles, whose geometry has this `degree`."""
    variant = NODE_VARIANT if degree > 1 else basix.LagrangeVariant.unset
    return ufl.Mesh(basix.ufl.element("Lagrange", "triangle", degree, variant, shape=(2,)))


def create_mesh(comm: MPI.Comm, points: NDArray, cells: NDArray) -> Mesh:
    """Return the mesh of which each rank gives any block of `points` and `cells`. Collective."""
    partitioner = ghosting_partitioner() if comm.size > 1 else None
    return dolfinx.mesh.create_mesh(comm, cells, triangle_domain(), points, partitioner)


def cell_nodes(mesh: Mesh) -> NDArray[np.int32]:
    """Return a row of geometry nodes for each owned cell of `mesh`, its vertices first."""
    return mesh.geometry.dofmaps[0][: mesh.topology.index_map(2).size_local]


def assemble_matrix(
    form: dolfinx.fem.Form,
    bcs: Sequence[dolfinx.fem.DirichletBC] = (),
    into: PETSc.Mat | None = None,
) -> PETSc.Mat:
    """Add a bilinear `form` to the matrix `into`, or to a new one, and return that matrix.

    The rows and columns of the Dirichlet conditions `bcs` get zeros, on the diagonal too. The
    caller may add more, and then calls the matrix's `assemble`. Collective.
    """
    if not may_use_internals():
        from dolfinx.fem import petsc  # the shortcut saves this import's 30 ms

        matrix = petsc.create_matrix(form) if into is None else into
        petsc.assemble_matrix(matrix, form, bcs=bcs, diag=0.0)
        matrix.assemble(PETSc.Mat.AssemblyType.FLUSH)  # the caller may go on adding
        return matrix
    core = dolfinx.cpp.fem.petsc
    matrix = core.create_matrix(form._cpp_object, None) if into is None else into
    data = dolfinx.fem.pack_constants(form), dolfinx.fem.pack_coefficients(form)
    core.assemble_matrix(matrix, form._cpp_object, *data, [bc._cpp_object for bc in bcs])
    return matrix


def with_element(space: FunctionSpace, element: basix.ufl._ElementBase) -> FunctionSpace:
    """Return the space of another `element` that has the same dofs as `space`. Collective."""
    mesh = space.mesh
    if not may_use_internals():
        other = dolfinx.fem.functionspace(mesh, element)  # the shortcut saves a second dof map
        if global_max(mesh.comm, int(not np.array_equal(other.dofmap.list, space.dofmap.list))):
            raise SolverError("this DOLFINx numbers the dofs of two bases of one space differently")
        return other
    finite = dolfinx.fem.finiteelement(mesh.topology.cell_type, element, np.float64)
    parts = mesh._cpp_object, finite._cpp_object, space.dofmap._cpp_object
    return FunctionSpace(mesh, element, dolfinx.cpp.fem.FunctionSpace_float64(*parts))


def vtk_node_order(nodes: int) -> NDArray:
    """Return the dofs of a Lagrange triangle with so many `nodes`, in the order of VTK."""
    return np.argsort(dolfinx.io.utils.cell_perm_vtk(dolfinx.mesh.CellType.triangle, nodes))


def versions() -> dict[str, str]:
    """Return the versions of this package, DOLFINx, PETSc, SLEPc and MPI, by name."""
    mpi, mpi_version = MPI.get_vendor()
    numbers = {"petsc": PETSc.Sys.getVersion(), "slepc": SLEPc.Sys.getVersion(), "mpi": mpi_version}
    dotted = {name: ".".join(map(str, version)) for name, version in numbers.items()}
    ours = {"c0ipg": __version__, "dolfinx": dolfinx.__version__}
    return ours | dotted | {"mpi": f"{mpi} {dotted['mpi']}"}
