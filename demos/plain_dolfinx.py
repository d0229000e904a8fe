"""The paper's whole method on the clamped L-shape, in plain DOLFINx, UFL and SLEPc.

It is for reading, and has none of the package's guards: it checks neither the penalty nor that
SLEPc found every copy of a multiple eigenvalue. It runs on any number of ranks.
"""

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, la, mesh
from dolfinx.fem.petsc import assemble_matrix
from slepc4py import SLEPc
from ufl import avg, div, dot, dS, ds, dx, grad, inner, jump

comm = MPI.COMM_WORLD


def lshape() -> mesh.Mesh:
    """Return (−1,1)² without [0,1]×[−1,0], with the ghost cells that `dS` needs."""
    square = mesh.create_rectangle(MPI.COMM_SELF, [(-1, -1), (1, 1)], (8, 8))
    points, cells = square.geometry.x[:, :2], square.geometry.dofmaps[0]
    x, y = points[cells].mean(axis=1).T
    cells = cells[(x < 0) | (y > 0)]
    if comm.rank > 0:  # rank 0 hands in the mesh, and DOLFINx distributes it
        points, cells = points[:0], cells[:0]
    element = basix.ufl.element("Lagrange", "triangle", 1, shape=(2,))
    partitioner = mesh.create_cell_partitioner(mesh.GhostMode.shared_facet, 2)
    return mesh.create_mesh(comm, cells, element, points, partitioner)


def d_nn(w: ufl.core.expr.Expr, n: ufl.FacetNormal) -> ufl.core.expr.Expr:
    """Return the second derivative of `w` along the normal `n`."""
    return dot(grad(grad(w)) * n, n)


def solve(domain: mesh.Mesh, cluster: list[int], degree: int, sigma: float) -> list[tuple]:
    """Return the pair (λ, u) for each index of the `cluster`, counted from 1, with ‖u‖ = 1."""
    V = fem.functionspace(domain, ("Lagrange", degree))
    w, v = ufl.TrialFunction(V), ufl.TestFunction(V)
    n, h_e = ufl.FacetNormal(domain), ufl.FacetArea(domain)
    a_h = (
        inner(grad(grad(w)), grad(grad(v))) * dx
        - (avg(d_nn(w, n)) * jump(grad(v), n) + avg(d_nn(v, n)) * jump(grad(w), n)) * dS
        - (d_nn(w, n) * dot(grad(v), n) + d_nn(v, n) * dot(grad(w), n)) * ds
        + sigma / avg(h_e) * jump(grad(w), n) * jump(grad(v), n) * dS
        + sigma / h_e * dot(grad(w), n) * dot(grad(v), n) * ds
    )
    domain.topology.create_connectivity(1, 2)
    boundary = fem.locate_dofs_topological(V, 1, mesh.exterior_facet_indices(domain.topology))
    bcs = [fem.dirichletbc(0.0, boundary, V)]
    A = assemble_matrix(fem.form(a_h), bcs=bcs)
    B = assemble_matrix(fem.form(w * v * dx), bcs=bcs, diag=0.0)  # 1 would add an eigenvalue 1
    A.assemble()
    B.assemble()

    eps = SLEPc.EPS().create(comm)
    eps.setOperators(A, B)
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    eps.setDimensions(nev=max(cluster))
    eps.setTolerances(tol=1e-12)
    eps.setTarget(0.0)  # shift-and-invert at 0 finds the lowest eigenvalues, in rising order
    eps.getST().setType(SLEPc.ST.Type.SINVERT)
    eps.getST().getKSP().getPC().setType("lu")
    eps.getST().getKSP().getPC().setFactorSolverType("mumps")
    eps.solve()
    pairs = []
    for j in cluster:
        u = fem.Function(V)
        pairs.append((eps.getEigenpair(j - 1, u.x.petsc_vec).real, u))
        u.x.scatter_forward()
    for used in (eps, A, B):
        used.destroy()
    return pairs


def estimate(domain: mesh.Mesh, pairs: list[tuple], sigma: float) -> tuple[float, np.ndarray]:
    """Return the cluster's η², and the indicator η²(T) of each owned cell."""
    Z = fem.functionspace(domain, ("DG", 0))
    z = ufl.TestFunction(Z)  # 1 on a cell and 0 elsewhere, so it picks out that cell's integrals
    n, h_e, h_T = ufl.FacetNormal(domain), ufl.FacetArea(domain), ufl.CellDiameter(domain)
    own, shared = fem.Function(Z).x, fem.Function(Z).x
    for value, u in pairs:
        residual = fem.Constant(domain, value) * u - div(grad(div(grad(u))))
        on_cell = h_T**4 * residual**2 * z * dx + sigma / h_e * dot(grad(u), n) ** 2 * z * ds
        on_interior_edge = (
            sigma / avg(h_e) * jump(grad(u), n) ** 2  # the jump of the slope
            + avg(h_e) * jump(d_nn(u, n)) ** 2  # of the moment
            + avg(h_e) ** 3 * jump(grad(div(grad(u))), n) ** 2  # of the shear force
        )
        fem.assemble_vector(own.array, fem.form(on_cell))
        fem.assemble_vector(shared.array, fem.form(on_interior_edge * (z("+") + z("-")) * dS))
    shared.scatter_reverse(la.InsertMode.add)  # an edge between two ranks is integrated by one
    owned = Z.dofmap.list[: Z.dofmap.index_map.size_local, 0]
    own, shared = own.array[owned], shared.array[owned]
    # An interior edge counts once in η², but in full for each of its two cells.
    return comm.allreduce(np.sum(own + shared / 2)), own + shared


def mark(indicators: np.ndarray, theta: float) -> np.ndarray:
    """Return the owned cells among the fewest that hold the fraction `theta` of the sum."""
    falling = np.sort(np.concatenate(comm.allgather(indicators)))[::-1]
    threshold = falling[np.searchsorted(np.cumsum(falling), theta * falling.sum())]
    # Mirror images differ only by round-off, which must not choose between them.
    return np.flatnonzero(indicators >= threshold * (1 - 1e-6))


def refine(domain: mesh.Mesh, marked: np.ndarray) -> mesh.Mesh:
    """Return the mesh in which the longest edge of each `marked` cell is bisected."""
    domain.topology.create_connectivity(2, 1)
    edges = domain.topology.connectivity(2, 1).array.reshape(-1, 3)[marked]
    longest = domain.h(1, edges.ravel()).reshape(-1, 3).argmax(axis=1)
    return mesh.refine(domain, edges[np.arange(len(edges)), longest])[0]


if __name__ == "__main__":
    domain = lshape()
    for _ in range(16):
        pairs = solve(domain, cluster=[15, 16], degree=2, sigma=10)
        eta2, indicators = estimate(domain, pairs, sigma=10)
        if comm.rank == 0:
            dofs = pairs[0][1].function_space.dofmap.index_map.size_global
            print(f"{dofs:6d} dofs   η² = {eta2:.3e}   λ =", *(f"{lam:.2f}" for lam, _ in pairs))
        domain = refine(domain, mark(indicators, theta=0.5))
