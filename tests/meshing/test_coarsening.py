"""A coarse mesh is of the same plate, or there is none."""

import numpy as np
import pytest
import shapely
from support import features_of

from c0ipg_dolfinx import isolation
from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.meshing import replacement
from c0ipg_dolfinx.meshing.extract.submesh import Submesh
from c0ipg_dolfinx.meshing.precision import line_tolerance
from c0ipg_dolfinx.meshing.replacement import coarsen, repair
from c0ipg_dolfinx.meshing.same_plate import is_same_plate
from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.curves import LOBATTO_NODES, CurvedEdges
from c0ipg_dolfinx.model.features import Load, Region
from c0ipg_dolfinx.model.features.edge_springs import EdgeSpring
from c0ipg_dolfinx.model.features.points import PointGroup
from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.model.planar import as_complex, as_pairs, directed_edges, vertex_angles
from c0ipg_dolfinx.model.plate_properties import compute_properties
from c0ipg_dolfinx.model.triangulation import cut_open, triangulate

pytestmark = pytest.mark.usefixtures("in_process")
STEEL = Material(young=2e11, poisson=0.3, density=7800, thickness=0.01)


def grid(nx=60, ny=30, without=None):
    """Points x + iy of whole numbers, and cells."""
    points = (np.arange(nx + 1) + 1j * np.arange(ny + 1)[:, None]).ravel()
    first = np.arange(len(points)).reshape(ny + 1, -1)[:-1, :-1].reshape(-1, 1, 1)
    cells = (first + np.array([[0, 1, nx + 2], [0, nx + 2, nx + 1]])).reshape(-1, 3)
    return points, cells if without is None else cells[~without(points[cells].mean(axis=1))]


def along(points, cells, start, end):
    """The edges on a straight line, each with its cell on the left."""
    edges = directed_edges(cells)
    t = (points[edges] - start) / (end - start)
    is_on = (abs(t.imag) < 1e-9) & (abs(t.real - 0.5) < 0.5 + 1e-9)
    return edges[is_on.all(axis=1) & (np.diff(t.real)[:, 0] > 0)]


def box(low, high):
    return lambda z: (
        (low.real < z.real) & (z.real < high.real) & (low.imag < z.imag) & (z.imag < high.imag)
    )


def same_properties(fine, most_cells):
    """By the properties of all the fine cells, which the coarsening itself never makes."""
    coarse = coarsen(fine, STEEL).triangulation
    assert len(coarse.cells) <= most_cells
    ours, theirs = compute_properties(coarse, STEEL), compute_properties(fine, STEEL)
    for name in "area", "lengths", "region_areas", "line_length", "box":
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-12, abs=1e-12)
    assert sorted(ours.rigid_modes_by_piece) == sorted(theirs.rigid_modes_by_piece)
    assert np.array_equal(ours.corners, theirs.corners)
    assert np.sort(ours.angles) == pytest.approx(np.sort(theirs.angles))
    return coarse


def test_a_rectangle_needs_few_cells_and_a_small_mesh_stays():
    points, cells = grid()
    fine = triangulate(as_pairs(points), cells)
    assert not coarsen(fine, STEEL).deviation
    same_properties(fine, 60)
    points, cells = grid(12, 12)
    assert coarsen(triangulate(as_pairs(points), cells), STEEL) is None


def test_a_few_slivers_give_way_to_more_cells():
    plate = shapely.box(-2, -1, 2, 1) - shapely.Point(0, 0).buffer(0.4, quad_segs=16)
    facets = shapely.get_coordinates(shapely.constrained_delaunay_triangles(plate))
    points, cells = np.unique(as_complex(facets).reshape(-1, 4)[:, :3], return_inverse=True)
    new = same_properties(triangulate(as_pairs(points), cells.reshape(-1, 3)), 680)
    assert np.degrees(vertex_angles(new.triangles).min()) > 15


def test_all_that_a_plate_carries_keeps_its_place():
    points, cells = grid(120, 60, without=box(20 + 20j, 40 + 40j))
    groups = {
        "wall": along(points, cells, 30j, 0),
        "rib": along(points, cells, 60, 60 + 60j),
        "stub": along(points, cells, 50 + 30j, 70 + 30j),
        "soft": along(points, cells, 80, 100),
        "pin": np.full((1, 2), np.flatnonzero(points == 100 + 10j)),
        "mass": np.full((1, 2), np.flatnonzero(points == 90 + 60j)),
    }
    centres = points[cells].mean(axis=1)
    boss, end = box(80 + 30j, 100 + 50j)(centres), centres.real > 110
    fine = triangulate(
        as_pairs(points),
        cells,
        groups,
        ["free", "wall=clamped", "rib=ss", "stub=clamped", "pin=pinned"],
        cell_groups={"boss": np.flatnonzero(boss), "end": np.flatnonzero(end)},
        features=features_of(
            regions=(Region("boss", {"thickness": 0.02}), Region("end", {"thickness": 0.03})),
            springs=(EdgeSpring("soft", rotation=5),),
            points=(PointGroup("mass", mass=1),),
            load=Load(shear=1),
        ),
    )
    coarse = same_properties(fine, 500)
    centres, middles = coarse.triangles.mean(axis=1), directed_edges(coarse.triangles).mean(axis=1)
    regions = box(80 + 30j, 100 + 50j)(centres) + 2 * (centres.real > 110)
    assert np.array_equal(coarse.tags.regions, regions)
    assert np.array_equal(
        coarse.tags.on_edges("springs").ravel(), box(80 - 0.1j, 100 + 0.1j)(middles)
    )
    assert np.array_equal(coarse.tags.on_edges("load").ravel(), ~box(0j, 120 + 60j)(middles))
    assert {100 + 10j, 90 + 60j} <= set(as_complex(coarse.points))


@pytest.mark.parametrize("slit", [(15j, 30 + 15j), (20 + 15j, 40 + 15j), (30, 30 + 30j)])
def test_the_faces_of_a_slit_keep_their_own_supports(slit):
    points, cells = grid()
    pairs, cells = cut_open(as_pairs(points), cells, along(points, cells, *slit))
    face = along(as_complex(pairs), cells, slit[0], sum(slit) / 2)
    coarse = same_properties(triangulate(pairs, cells, {"face": face}, ["free", "face=ss"]), 250)
    held = coarse.triangles[(coarse.supports == Support.SIMPLY_SUPPORTED).any(axis=1)]
    assert (((held.mean(axis=1) - slit[0]) / (slit[1] - slit[0])).imag > 0).all()


def test_a_piece_within_the_hole_of_another():
    points, cells = grid(80, 80, lambda z: box(15 + 15j, 65 + 65j)(z) ^ box(25 + 25j, 55 + 55j)(z))
    fine = triangulate(as_pairs(points), cells, {}, ["free", "left=ss"])
    assert sorted(compute_properties(same_properties(fine, 200), STEEL).rigid_modes_by_piece) == [
        1,
        3,
    ]


@pytest.mark.parametrize("seed", range(6))
def test_random_plates_of_blocks(seed):
    random = np.random.default_rng(seed)
    kinds = random.integers(1, 4, (4, 4))
    kinds[random.integers(4), random.integers(4)] = 0
    points, cells = grid(
        64, 64, lambda z: kinds[(z.real // 16).astype(int), (z.imag // 16).astype(int)] == 0
    )
    centres = points[cells].mean(axis=1)
    kind = kinds[(centres.real // 16).astype(int), (centres.imag // 16).astype(int)]
    moved = points * np.exp(random.normal(0, 3) + 1j * random.uniform(0, 7))
    fine = triangulate(
        as_pairs(moved + moved.max() * random.normal()),
        cells,
        cell_groups={str(n): np.flatnonzero(kind == n) for n in (2, 3)},
        features=features_of(tuple(Region(str(n), {"thickness": n}) for n in (2, 3))),
    )
    same_properties(fine, 300)


@pytest.mark.parametrize(
    "store",
    [
        lambda x: np.float32(x),
        lambda x: f"{x:.6f}",
        lambda x: f"{x:.9e}",
        lambda x: f"{x:.7f}"[:8],
        lambda x: np.float32(f"{x:g}"),
    ],
)
def test_rounding_leaves_no_corners_in_a_slanted_edge(store):
    points, cells = grid(100, 50)
    pairs = as_pairs((points - 50) * np.exp(0.3j) / 50)
    stored = np.reshape([float(store(x)) for x in pairs.ravel()], (-1, 2))
    assert 1 < line_tolerance(stored) / abs(stored - pairs).max() < 40
    coarse = coarsen(fine := triangulate(stored, cells, {}, "ss"), STEEL)
    assert len(compute_properties(coarse.triangulation, STEEL).corners) == 4
    assert 0 < coarse.deviation <= 3 * abs(stored - pairs).max()
    exact = coarsen(fine, STEEL, is_exact=True).triangulation
    assert np.array_equal(
        compute_properties(exact, STEEL).corners, compute_properties(fine, STEEL).corners
    )


@pytest.mark.parametrize("height", [1e-2, 1e-3, 1e-9])
def test_a_small_feature_is_not_taken_for_rounding(height):
    points, cells = grid(100, 50)
    points[40] -= 100j * height
    coarse = same_properties(triangulate(as_pairs(points / 100).round(12), cells), 400)
    assert coarse.points[:, 1].min() == -height


@pytest.mark.parametrize("stretch", [1, 3])
def test_arcs_of_one_curve_are_merged(stretch):
    """Half of an elliptic ring, whose arcs have uneven lengths."""

    def placed(z):
        angle = np.pi * (z.real / 120) ** 1.2
        return (2 - z.imag / 20) * (stretch * np.cos(angle) + 1j * np.sin(angle))

    points, cells = grid(120, 20)
    edges = np.vstack([along(points, cells, 0, 120), along(points, cells, 120 + 20j, 20j)])
    turns = 120 * (points[edges].real / 120) ** 1.2
    t = 120 * ((turns[:, :1] + LOBATTO_NODES * np.diff(turns)) / 120) ** (1 / 1.2)
    curved = CurvedEdges(edges, placed(t + 1j * points[edges[:, :1]].imag))
    coarse = same_properties(triangulate(as_pairs(placed(points)), cells, curved=curved), 250)
    assert compute_properties(coarse, STEEL).area == pytest.approx(1.5 * np.pi * stretch, rel=1e-12)


def with_close_node(gap):
    """A grid of 4 × 2 squares, with one more node at this distance from the middle of its base."""
    points, cells = grid(4, 2)
    is_split = (cells == [2, 3, 8]).all(axis=1)
    return np.r_[points, 2 + gap], np.vstack([cells[~is_split], [[2, 15, 8], [15, 3, 8]]])


@pytest.mark.parametrize(("slant", "step", "corners"), [(0.4, 0, 4), (0.4, 4e-5, 6), (0, 1e-5, 6)])
def test_rounding_leaves_no_step_between_two_close_nodes(slant, step, corners):
    """Such a step would clamp a hinged edge there. Rounding makes none in an edge along an axis."""
    points, cells = with_close_node(3e-5)
    points[[3, 4, 15]] -= 1j * step
    fine = triangulate(as_pairs(points * np.exp(1j * slant) + 2 + 2j).round(5), cells, {}, "ss")
    new = repair(fine, STEEL, is_exact=False, will_be_refined=True).triangulation
    assert len(compute_properties(new, STEEL).corners) == corners


def test_a_graded_mesh_gives_way_if_rounding_has_put_corners_in_it():
    points, cells = grid(10, 4)
    graded = np.r_[0, np.cumsum([1, 1, 1e-2, 1e-4, 3e-5, 3e-5, 1e-4, 1e-2, 1, 1])]
    pairs = as_pairs((graded[points.real.astype(int)] + 1j * points.imag) * np.exp(0.4j) + 2 + 2j)
    fine = triangulate(pairs.round(5), cells, {}, "ss")
    assert len(compute_properties(fine, STEEL).corners) > 8
    assert len(compute_properties(coarsen(fine, STEEL).triangulation, STEEL).corners) == 4


def test_an_edge_too_short_to_show_its_curve_is_merged_with_it():
    def placed(z):
        return (5 - z.imag) * np.exp(1j * z.real / 5)

    points, cells = with_close_node(1e-7)
    edges = along(points, cells, 0, 4)
    curved = CurvedEdges(
        edges, placed(points[edges[:, :1]] + LOBATTO_NODES * np.diff(points[edges]))
    )
    fine = triangulate(as_pairs(placed(points)), cells, curved=curved)
    assert len(fine.arcs) == len(edges) - 1
    new = repair(fine, STEEL, is_exact=False, will_be_refined=True).triangulation
    assert abs(np.diff(new.triangles)).min() > 0.1
    assert compute_properties(new, STEEL).area == pytest.approx(
        compute_properties(fine, STEEL).area, rel=1e-12
    )


def test_a_polygon_is_not_taken_for_a_curve():
    points, cells = grid(40, 100)
    sector = (2 - points.imag / 100) * np.exp(1j * points.real / 20)
    assert not len(same_properties(triangulate(as_pairs(sector), cells), 700).arcs)


@pytest.mark.parametrize(
    ("start", "end", "scale"), [(0, 20, 1), (1, 22, 1), (2, 22, 1), (1, 21, 1 + 1e-9)]
)
def test_another_plate_is_told_apart(start, end, scale):
    def plate(start, end, scale):
        points, cells = grid()
        groups = {"rib": along(points, cells, start + 9j, end + 9j)}
        return triangulate(as_pairs(points * scale), cells, groups, ["rib=ss"])

    fine = plate(1, 21, 1)
    assert is_same_plate(fine, fine, Submesh.of(fine), STEEL, 1e-10)
    assert not is_same_plate(plate(start, end, scale), fine, Submesh.of(fine), STEEL, 1e-10)


def test_without_gmsh_or_in_doubt_there_is_none(monkeypatch):
    def missing(*arguments, **options):
        raise InputError("this input needs a library that cannot be loaded")

    points, cells = grid()
    fine = triangulate(as_pairs(points), cells)
    with monkeypatch.context() as patch:
        patch.setattr(replacement, "is_same_plate", lambda *arguments: False)
        assert coarsen(fine, STEEL) is None
    monkeypatch.setattr(isolation, "run_isolated", missing)
    assert coarsen(fine, STEEL) is None
