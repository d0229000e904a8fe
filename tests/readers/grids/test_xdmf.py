"""XDMF as its description allows it, and what DOLFINx writes."""

from mpi4py import MPI

import dolfinx
import numpy as np
import pytest
from plate_files import measure, measures, refusal, write_plate

from c0ipg_dolfinx.readers.domain import read_domain
from c0ipg_dolfinx.readers.xdmf import read_xdmf

pytestmark = pytest.mark.usefixtures("in_process")


def data(text, kind="Int", shape=None):
    shape = shape or len(text.split())
    return f'<DataItem Dimensions="{shape}" NumberType="{kind}" Format="XML">{text}</DataItem>'


def topology(kind, text, shape=None, more=""):
    return f'<Topology TopologyType="{kind}" {more}>{data(text, shape=shape)}</Topology>'


def geometry(*texts, kind="XY"):
    return f'<Geometry GeometryType="{kind}">{"".join(data(t, "Float") for t in texts)}</Geometry>'


def square(x, name="square", more=""):
    corners = geometry(f"{x} 0 {x + 1} 0 {x + 1} 1 {x} 1")
    return f'<Grid Name="{name}">{topology("Triangle", "0 1 2 0 2 3", "2 3")}{corners}{more}</Grid>'


def collection(kind, *grids):
    return f'<Grid GridType="Collection" CollectionType="{kind}">{"".join(grids)}</Grid>'


@pytest.fixture
def written(tmp_path):
    def write(*grids):
        (path := tmp_path / "plate.xdmf").write_text(
            '<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude">'
            f"<Domain>{''.join(grids)}</Domain></Xdmf>"
        )
        return path

    return write


def test_a_missing_h5_is_named(tmp_path):
    path = write_plate(tmp_path, "hdf.xdmf")
    path.with_suffix(".h5").unlink()
    assert "hdf.h5: no such file" in refusal(path)


@pytest.mark.parametrize(
    "points",
    [
        "",
        "<xi:include xpointer=\"xpointer(/Xdmf/Domain/Grid[@Name='b']/Geometry)\"/>",
        '<Geometry Reference="XML">/Xdmf/Domain/Grid[2]/Geometry</Geometry>',
    ],
)
def test_tags_in_a_grid_of_their_own(written, points):
    tags = f'<Attribute Name="tags" Center="Cell">{data("5")}</Attribute>'
    edges = f"<Grid>{topology('PolyLine', '0 1', '1 2')}{points}{tags}</Grid>"
    mesh = read_domain(written(square(0), square(2, "b"), edges), ["free", "5=clamped"])
    assert measures(mesh.triangulation) == (2, 1, 0, 7)
    held = mesh.triangulation.triangles[(mesh.triangulation.supports == 1).any(axis=1)]
    assert held.real.min() == (2 if points else 0)


def test_several_grids_are_one_plate(written):
    assert measure(written(square(0), square(1), square(5))) == (3, 10, 0, 0)
    assert measure(written(collection("Spatial", square(0), square(1)))) == (2, 6, 0, 0)


@pytest.mark.parametrize(
    ("grids", "words"),
    [
        ([square(0), square(0.5, "moved")], "'moved' is another mesh"),
        ([collection("Temporal", square(0), square(3))], "2 steps; the first is used"),
        ([square(0), '<xi:include href="rest.xmf"/>'], "includes rest.xmf"),
    ],
)
def test_what_is_left_out_is_named(written, grids, words):
    plate = read_domain(written(*grids))
    assert measures(plate.triangulation) == (1, 4, 0, 0)
    assert words in plate.notices[0]


def test_a_mixed_topology_with_tags_and_sets(written):
    points = geometry("0 0 1 1 2 2 3 3 4", "0 1 0 1 0 1 0 1 0.5", kind="X_Y")
    cells = "4 0 2 1  2 3 0 2 4  4 1 2 3  5 2 4 5 3  1 1 8  3 5 4 6 8 7 5"
    tags = f'<Attribute Name="tags" Center="Cell">{data("1 7 1 2 9 3")}</Attribute>'
    nodes = f'<Set Name="wall" SetType="Node">{data("0 1")}</Set>'
    path = written(f"<Grid>{topology('Mixed', cells)}{points}{tags}{nodes}</Grid>")
    plate = read_domain(path, ["free", "7=clamped", "wall=ss", "9=pinned"]).triangulation
    assert measures(plate) == pytest.approx((3.5, 2, 1, 4 + 5**0.5))
    assert [point.at for point in plate.features.points] == [4 + 0.5j]
    assert {name: len(rows) for name, rows in read_xdmf(None, path).face_groups.items()} == {
        "1": 2,
        "2": 1,
        "3": 3,
    }
    assert "cut off" in refusal(written(f"<Grid>{topology('Mixed', cells[:-2])}{points}</Grid>"))


def test_structured_grids_and_numbers_from_one(written):
    axes, points = geometry("0 1 3", "0 2", kind="VXVY"), geometry("0 0 1 0 3 0 0 2 1 2 3 2")
    for kind, places in (("2DRectMesh", axes), ("2DSMesh", points)):
        path = written(f'<Grid><Topology TopologyType="{kind}" Dimensions="2 3"/>{places}</Grid>')
        assert measure(path) == (6, 10, 0, 0)
    cells = topology("Quadrilateral", "1 2 5 4", more='BaseOffset="1"')
    assert measure(written(f"<Grid>{cells}{points}</Grid>")) == (2, 6, 0, 0)
    assert "solid" in refusal(written(f"<Grid>{topology('Tetrahedron', '0 1 2 3')}{points}</Grid>"))
    assert "'triangle_11'" in refusal(written(f"<Grid>{topology('Tri_11', '0')}{points}</Grid>"))


def test_raw_data_lie_beside_the_file(written, tmp_path):
    (tmp_path / "xy.bin").write_bytes(b"head" + np.array([0, 0, 4, 0, 0, 3], ">f8").tobytes())
    item = '<DataItem Format="Binary" Dimensions="3 2" Precision="8" Endian="Big" Seek="4">xy.bin'
    points = f'<Geometry Type="XY">{item}</DataItem></Geometry>'
    assert measure(written(f"<Grid>{topology('Triangle', '0 1 2')}{points}</Grid>")) == (
        6,
        12,
        0,
        0,
    )


def test_what_dolfinx_writes(tmp_path):
    mesh = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 4, 4)
    field = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0)))
    with dolfinx.io.XDMFFile(mesh.comm, path := tmp_path / "all.xdmf", "w") as file:
        file.write_mesh(mesh)
        for dimension, limit in enumerate((0.1, 0.1, 0.6)):
            mesh.topology.create_connectivity(dimension, 2)
            found = dolfinx.mesh.locate_entities(mesh, dimension, lambda x, at=limit: x[0] < at)
            tags = dolfinx.mesh.meshtags(mesh, dimension, found, 1)
            tags.name = f"tags{dimension}"
            file.write_meshtags(tags, mesh.geometry)
        for time in (0, 1):
            file.write_function(field, time)
    plate = read_domain(path, ["free", "1=clamped", "point1=pinned"])
    assert measures(plate.triangulation) == pytest.approx((1, 1, 0, 3))
    assert len(plate.triangulation.features.points) == 5
    assert plate.notices == ()
    content = read_xdmf(None, path)
    [(_, cells)] = content.faces
    assert (len(cells), len(content.face_groups["1"])) == (32, 16)
    assert content.points[cells[content.face_groups["1"]], 0].max() == 0.5

    with dolfinx.io.VTKFile(mesh.comm, tmp_path / "all.pvd", "w") as file:
        file.write_mesh(mesh)
    assert measure(tmp_path / "all.pvd") == (1, 4, 0, 0)
