"""Curved meshes of higher order, as DOLFINx itself writes them."""

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import pytest
import ufl

from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
TURN = 1.2


def ring_sector(cell, order):
    """A mesh of the radii 1 to 2 and the angles 0 to TURN, with every node on its circle."""
    flat = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 2, 5, dolfinx.mesh.CellType[cell])
    element = basix.ufl.element("Lagrange", cell, order, shape=(2,))
    space = dolfinx.fem.functionspace(flat, element)
    x, y, _ = space.tabulate_dof_coordinates().T
    points = np.column_stack([np.cos(TURN * y), np.sin(TURN * y)]) * (1 + x[:, None])
    cells = space.dofmap.list.astype(np.int64)
    return dolfinx.mesh.create_mesh(MPI.COMM_SELF, cells, ufl.Mesh(element), points)


def assert_is_the_sector(path):
    plate = read_domain(path).triangulation
    points = np.polynomial.chebyshev.chebval(np.linspace(-1, 1, 9), plate.arcs.coefficients.T)
    radii = abs(points)
    assert abs(radii - radii[:, :1].round()).max() < 1e-12
    turns = np.ptp(np.angle(points), axis=1)
    assert np.bincount(radii[:, 0].round().astype(int), turns) == pytest.approx([0, TURN, TURN])


@pytest.mark.parametrize("encoding", ["HDF5", "ASCII"])
@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_xdmf_keeps_its_arcs(tmp_path, cell, order, encoding):
    mesh, path = ring_sector(cell, order), tmp_path / "sector.xdmf"
    with dolfinx.io.XDMFFile(mesh.comm, path, "w", dolfinx.io.XDMFFile.Encoding[encoding]) as file:
        file.write_mesh(mesh)
        cells = np.arange(mesh.topology.index_map(2).size_local)
        file.write_meshtags(dolfinx.mesh.meshtags(mesh, 2, cells, 7), mesh.geometry)
    assert_is_the_sector(path)


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_vtk_keeps_its_arcs(tmp_path, cell, order):
    """Beyond the third order, DOLFINx writes no XDMF."""
    mesh, path = ring_sector(cell, order), tmp_path / "sector.pvd"
    with dolfinx.io.VTKFile(mesh.comm, path, "w") as file:
        file.write_mesh(mesh)
    assert_is_the_sector(path)
