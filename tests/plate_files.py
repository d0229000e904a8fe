"""One tagged plate in every mesh format, and measures of a triangulation.

The plate is the unit square. Its side x = 0 is the group "wall", number 11; the other three are
"rim", number 12. With `cantilever(name)` as its boundary it is the square cantilever.
"""

from contextlib import contextmanager

import gmsh
import meshio
import numpy as np
import pytest

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.planar import directed_edges, signed_areas
from c0ipg_dolfinx.readers.domain import read_domain

SHAPE = """\
Point(1) = {0, 0, 0, 0.3}; Point(2) = {1, 0, 0, 0.3};
Point(3) = {1, 1, 0, 0.3}; Point(4) = {0, 1, 0, 0.3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
"""
WALL = 'Physical Curve("wall", 11) = {4};\n'
RIM = 'Physical Curve("rim", 12) = {1, 2, 3};\n'
SURFACE = 'Physical Surface("plate", 1) = {1};\n'
GEO = SHAPE + WALL + RIM + SURFACE

_BY_GMSH = {
    "text-4.1.msh": {},
    "binary-4.1.msh": {"Binary": 1},
    "text-2.2.msh": {"MshFileVersion": 2.2},
    "binary-2.2.msh": {"MshFileVersion": 2.2, "Binary": 1},
    "gmsh.inp": {},
    "gmsh.vtk": {},
    "free-field.bdf": {"BdfFieldFormat": 0, "SaveElementTagType": 2},
    "small-field.bdf": {"BdfFieldFormat": 1, "SaveElementTagType": 2},
    "large-field.bdf": {"BdfFieldFormat": 2, "SaveElementTagType": 2},
    "text.stl": {},
    "binary.stl": {"Binary": 1},
}
_BY_MESHIO = {
    "hdf.xdmf": {},
    "xml.xdmf": {"data_format": "XML"},
    "binary.vtu": {},
    "text.vtu": {"binary": False},
}
FORMATS = ("plate.geo", *_BY_GMSH, *_BY_MESHIO)


def write_plate(folder, name, geo=GEO, **mesh_options):
    """Writes the plate in the format of one of `FORMATS`, and returns the path."""
    path, script = folder / name, folder / "plate.geo"
    script.write_text(geo + "\n")
    if name in _BY_GMSH:
        with open_gmsh():
            gmsh.merge(str(script))
            for option, value in (_BY_GMSH[name] | mesh_options).items():
                gmsh.option.setNumber(f"Mesh.{option}", value)
            if not len(gmsh.model.mesh.getElementTypes(2)):
                gmsh.model.mesh.generate(3)
            gmsh.write(str(path))
    elif name in _BY_MESHIO:
        mesh = meshio.gmsh.read(write_plate(folder, "binary-2.2.msh", geo, **mesh_options))
        tags = {"tags": mesh.cell_data["gmsh:physical"]}
        meshio.Mesh(mesh.points, mesh.cells, cell_data=tags).write(path, **_BY_MESHIO[name])
    return path


def cantilever(name):
    """The boundary that holds the wall only, or `None` if the format has no groups."""
    if name.endswith(".stl"):
        return None
    return ["free", ("wall" if name.endswith((".msh", ".geo", ".inp")) else "11") + "=clamped"]


@contextmanager
def open_gmsh():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield
    finally:
        gmsh.finalize()


def measures(mesh):
    """The area, and the lengths that are clamped, simply supported and free."""
    ends = mesh.points[directed_edges(mesh.cells)]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    by_support = np.bincount(mesh.supports.ravel(), lengths, minlength=len(Support))
    return signed_areas(mesh.points[mesh.cells]).sum(), *by_support[1:4]


def measure(domain, boundary=None):
    return pytest.approx(measures(read_domain(domain, boundary).triangulation), rel=1e-6)


def same(one, other):
    arrays = ((mesh.points, mesh.cells, mesh.tags.rows) for mesh in (one, other))
    return all(map(np.array_equal, *arrays))


def refusal(domain, boundary=None):
    """The message with which a domain is refused, which must be one line."""
    with pytest.raises(InputError) as caught:
        read_domain(domain, boundary)
    assert str(caught.value).isprintable()
    return str(caught.value)
