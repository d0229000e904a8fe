"""The exponents of single vertices, against Williams's equations and published values."""

import numpy as np
import pytest

from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.corner_exponents import bending_exponents, membrane_exponents
from c0ipg_dolfinx.model.corners import Corners
from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.model.williams import SMOOTH

_, C, S, F, G = Support


def isotropic(nu=0.3, factor=1.0):
    return factor * Material(poisson=nu).section().bending


def wedges(degrees, one, other):
    """As the first format of checkpoints has them: with no sectors."""
    angles = np.radians(np.atleast_1d(degrees))
    supports = np.tile([one, other], (len(angles), 1))
    return Corners(np.arange(len(angles)) + 0j, angles, supports)


def vertex(rays, supports, regions=None):
    """Rays in degrees, each with its support; an inner vertex ends with 0 at 360° more."""
    rays, count = np.radians(rays), len(rays) - 1
    sectors = np.column_stack(
        [np.zeros(count), rays[:-1], np.diff(rays), regions or [0] * count, supports[:-1]]
    )
    edges = np.array([[supports[-1], supports[0] * bool(supports[-1])]])
    return Corners(np.zeros(1, complex), np.ptp(rays)[None], edges, sectors=sectors)


def alpha(corners, *stiffness):
    return bending_exponents(corners, np.array(stiffness or [isotropic()])).squeeze()


def williams(pair, z, angle, nu):
    """Williams's (1951) functions for plates in bending, less the roots that are no solution."""
    ratio = (1 - nu) / (3 + nu)
    symmetric, lever = np.sin(z * angle) ** 2, (z * np.sin(angle)) ** 2
    return {
        (C, C): (symmetric - lever) / (z**2 * (z - 1)),
        (F, F): (symmetric - ratio**2 * lever) / z**2,
        (C, F): symmetric + ratio * lever - 4 / ((3 + nu) * (1 - nu)),
        (C, S): (np.sin(2 * z * angle) - z * np.sin(2 * angle)) / (z * (z - 1)),
        (S, F): np.sin(2 * z * angle) / z + ratio * np.sin(2 * angle),
    }[pair]


@pytest.mark.parametrize("pair", [(C, C), (F, F), (C, F), (C, S), (S, F)])
def test_any_angle_has_the_least_root_of_williams(pair):
    rng = np.random.default_rng(sum(pair))
    degrees, nu = np.r_[0.01, 1, 179.9, rng.uniform(5, 360, 30)], rng.uniform(-0.5, 0.5)
    angle = np.radians(degrees)[:, None]
    z = np.add.outer([0.7, 1.6, 2.7, 3.8, 5.2], [0.1j, 1j, 2.2j]).ravel() / angle
    with np.errstate(all="ignore"):
        for _ in range(30):
            value = williams(pair, z, angle, nu)
            step = 1e-6 * value / (williams(pair, z + 1e-6, angle, nu) - value)
            z = z - step
    least = np.where((abs(step) < 1e-8) & (z.real > 1e-4), z.real, SMOOTH).min(axis=1)
    for ends in (pair, pair[::-1]):
        assert alpha(wedges(degrees, *ends), isotropic(nu)) == pytest.approx(
            least.clip(max=8), 1e-5
        )


@pytest.mark.parametrize(
    ("degrees", "one", "other", "expected"),
    [
        (90, C, C, 2.7396),
        (270, C, C, 0.5445),
        (360, C, C, 0.5),
        (270, S, S, 1 / 3),
        (174.375, S, S, 1 / 31),
        (179.99, S, S, 1 / 17999),
        (181, G, G, 1 / 181),
        (89, S, G, 1 / 89),
        (180, C, S, 0.5),
        (180, F, C, 0.5),
        (180, S, F, 0.5),
        (360, F, F, 0.5),
        (360, C, F, 0.25),
        *((90, one, other, SMOOTH) for one in (C, S, F, G) for other in (S, G)),
        *((degrees, S, S, SMOOTH) for degrees in (30, 45, 60, 90.001, 180.001)),
    ],
)
def test_known_exponents(degrees, one, other, expected):
    assert alpha(wedges(degrees, one, other)) == pytest.approx(expected, rel=1e-4)


def test_a_whole_number_with_a_logarithm_is_singular():
    """Where tan 2ω = 2ω, a clamped and a hinged edge allow r²θ: its moments have no limit."""
    assert alpha(wedges(np.degrees(4.493409457909064 / 2), C, S)) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("edge", [C, S, F])
def test_a_wedge_is_its_even_and_its_odd_half(edge):
    degrees = np.array([70, 130, 200, 310])
    halves = [alpha(wedges(degrees / 2, edge, cut)) for cut in (S, G)]
    assert alpha(wedges(degrees, edge, edge)) == pytest.approx(np.minimum(*halves), rel=1e-5)


@pytest.mark.parametrize(
    ("rays", "supports", "expected"),
    [
        ([20, 380], [S, 0], 0.5),
        ([20, 380], [C, 0], 0.5),
        ([0, 90, 360], [C, C, 0], 0.5445),
        ([0, 90, 180, 270, 360], [C, C, C, C, 0], 2.7396),
        ([0, 90, 180], [S, S, S], SMOOTH),
        ([0, 100, 270], [C, 0, C], 0.5445),
    ],
)
def test_inner_lines(rays, supports, expected):
    assert alpha(vertex(rays, supports)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("degrees", "root"), [(20, 0.6 + 0.25j), (59, 0.75 + 0.35j)])
def test_a_step_that_meets_a_free_edge_has_a_complex_exponent(degrees, root):
    """Against the determinant of both sectors' sines and cosines. Such a rate oscillates."""

    def state(z, angle, rigidity):
        """Deflection, slope, moment and Kirchhoff shear of each of the four solutions."""
        k, phase = z + np.array([1, 1, -1, -1]), np.pi / 2 * np.array([0, 1, 0, 1])
        f = [k**n * np.cos(k * angle + phase + n * np.pi / 2) for n in range(4)]
        moment = f[2] + (z + 1) * (1 + 0.3 * z) * f[0]
        shear = f[3] + ((z + 1) ** 2 + 0.7 * z * (z - 1)) * f[1]
        return np.array([f[0], f[1], rigidity * moment, rigidity * shear])

    def determinant(z):
        step, none = np.radians(degrees), np.zeros((2, 4))
        joint = [state(z, step, 125), -state(z, step, 1)]
        return np.linalg.det(
            np.block([[state(z, 0, 1)[2:], none], joint, [none, state(z, np.pi, 1)[2:]]])
        )

    for _ in range(20):
        root -= 1e-7 * determinant(root) / (determinant(root + 1e-7) - determinant(root))
    corner = vertex([0, degrees, 180], [F, 0, F], [1, 0])
    assert root.imag > 0.2 and alpha(corner, isotropic(), isotropic(factor=125)) == pytest.approx(
        root.real
    )


def test_a_far_stiffer_region_clamps_its_neighbour_and_is_free_itself():
    corner = vertex([0, 100, 250], [C, 0, C], [0, 1])
    stiff_part, soft_part = alpha(wedges(150, F, C)), alpha(wedges(100, C, C))
    assert alpha(corner, isotropic(), isotropic(factor=1e8)) == pytest.approx(
        min(stiff_part, soft_part)
    )
    inclusion = vertex([0, 90, 360], [0, 0, 0], [1, 0])
    assert alpha(inclusion, isotropic(), isotropic(factor=1e8)) == pytest.approx(0.54448, rel=1e-4)
    assert alpha(inclusion, isotropic(), isotropic(factor=1e-8)) == pytest.approx(
        alpha(wedges(270, F, F))
    )
    assert alpha(inclusion, isotropic(), isotropic()) == SMOOTH


@pytest.mark.parametrize("seed", range(20))
def test_a_linear_map_of_plate_and_materials_keeps_the_exponent(seed):
    """So isotropic sectors vouch for anisotropic ones. Only a guided edge would not stay one."""
    rng = np.random.default_rng(seed)
    count, is_inner = rng.integers(1, 4), seed % 3 == 0
    rays = np.sort(rng.choice(np.arange(0, 360, 15), count + 1, replace=False)).astype(float)
    supports = [*rng.choice([0, 0, C, S], count), 0]
    if is_inner:
        rays[-1] = rays[0] + 360
    else:
        supports[0], supports[-1] = rng.choice([C, S, F], 2)
    stiffnesses = [isotropic(rng.uniform(0, 0.5), 10 ** rng.uniform(0, 3)) for _ in range(count)]
    (a, b), (c, d) = [[rng.uniform(1, 3), rng.uniform(-1, 1)], [0, 1]]
    curvatures = np.array(
        [[a * a, c * c, a * c], [b * b, d * d, b * d], [2 * a * b, 2 * c * d, a * d + b * c]]
    )
    x, y = np.cos(np.radians(rays)), np.sin(np.radians(rays))
    mapped = np.degrees(np.arctan2(c * x + d * y, a * x + b * y)) % 360
    if is_inner:
        mapped[-1] = mapped[0] + 360
    regions = list(range(count))
    expected = alpha(vertex(rays, supports, regions), *stiffnesses)
    stretched = [curvatures.T @ each @ curvatures for each in stiffnesses]
    assert alpha(vertex(mapped, supports, regions), *stretched) == pytest.approx(expected, 1e-3)


def in_plane(corners, *materials):
    extensional = np.array([each.section().extensional for each in materials])
    return membrane_exponents(corners, extensional).squeeze()


def test_plane_stress_has_the_exponents_of_notches_and_cracks():
    """Williams (1952), whatever holds the edges out of the plane."""
    notches = in_plane(wedges([90, 180, 225, 270, 300, 360], S, F), Material(1, 0.3))
    assert notches == pytest.approx([2.7396, SMOOTH, 0.6736, 0.5445, 0.5122, 0.5], rel=1e-4)
    carbon = Material((140, 10), 0.3, shear_modulus=5, angle=25)
    assert in_plane(vertex([10, 370], [F, F]), carbon) == pytest.approx(0.5, rel=1e-4)
    assert in_plane(vertex([10, 190], [F, F]), carbon) == SMOOTH
    assert in_plane(vertex([0, 360], [C, 0]), carbon) == SMOOTH


@pytest.mark.parametrize("ratio", [0.01, 0.2, 3, 23, 1000])
def test_two_materials_in_plane_stress(ratio):
    one, other = Material(1, 0.35), Material(ratio, 0.2)
    a = (ratio - 1) / (ratio + 1)  # Dundurs's parameters
    b = (ratio * (1 - 0.35) - (1 - 0.2)) / (2 * (ratio + 1))
    # A crack that meets the interface squarely (Zak and Williams, 1963).
    z = in_plane(vertex([0, 90, 270, 360], [F, 0, 0, F], [1, 0, 1]), one, other)
    assert np.cos(np.pi * (1 - z)) == pytest.approx(
        2 * (a - b) / (1 - b) * z**2 - (a - b * b) / (1 - b * b), abs=1e-6
    )
    # Two bonded quarter planes (Bogy, 1968).
    z = in_plane(vertex([0, 90, 180], [F, 0, F], [0, 1]), one, other)
    sine = np.sin(np.pi * z / 2) ** 2
    bogy = (sine - z**2) ** 2 * b**2 + 2 * z**2 * (sine - z**2) * a * b
    bogy += z**2 * (z**2 - 1) * a**2 + sine * (1 - sine)
    assert z < 1 and bogy == pytest.approx(0, abs=1e-6)
    assert in_plane(vertex([0, 180, 360], [F, 0, F], [0, 1]), one, other) == pytest.approx(0.5)
