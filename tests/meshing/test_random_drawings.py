"""Random drawings on a grid, where things often touch, against Shapely's overlay of polygons."""

import numpy as np
import pytest
import shapely
from drawn_plates import STEEL, box, disc, properties_of
from shapely import affinity

from c0ipg_dolfinx.errors import InputError

pytestmark = pytest.mark.usefixtures("in_process")
STEPS = 256  # of a quarter circle


def random_shape(rng, x, y, size):
    """Its table, and a polygon close to it."""
    width, height = size, size + rng.integers(2)
    match rng.integers(4):
        case 0:
            return disc(x, y, size), shapely.Point(x, y).buffer(size, STEPS)
        case 1:
            angle = 45 * rng.integers(4)
            oval = affinity.scale(shapely.Point(x, y).buffer(1, STEPS), width, height)
            keys = {"centre": [x, y], "radii": [width, height], "angle": angle}
            return keys, affinity.rotate(oval, angle, (x, y))
    fillet, corners = rng.choice([0, 0, 0.5, size]), np.array([-width, -height, width, height])
    core = corners - 0.999999999 * fillet * np.sign(corners) + [x, y, x, y]
    keys = box(*(corners + np.array([x, y, x, y])), fillets=fillet)
    return keys, shapely.box(*core).buffer(fillet, STEPS)


def random_drawing(seed):
    rng = np.random.default_rng(seed)

    def spot():
        return rng.integers(-4, 5, 2) + rng.choice([0, 0, 0, 0, 1e-12, -1e-7, 0.01, 0.37], 2)

    domain, plate = random_shape(rng, 0, 0, 5)
    holes = [random_shape(rng, *spot() / 2, 1) for _ in range(rng.integers(2))]
    regions = [random_shape(rng, *spot(), rng.integers(1, 6)) for _ in range(rng.integers(4))]
    lines = [[spot(), spot()] for _ in range(rng.integers(3))]
    slits = [[spot(), spot()] for _ in range(rng.integers(4) // 3)]
    tables = {
        "domain": domain | {"holes": [keys for keys, _ in holes], "slits": slits},
        "material": STEEL,
        "regions": [keys | {"thickness": 1} for keys, _ in regions],
        "lines": [{"vertices": line, "support": "S"} for line in lines],
        "points": [{"at": spot(), "mass": 1} for _ in range(rng.integers(3))],
    }
    plate = plate.difference(shapely.union_all([hole for _, hole in holes]))
    rest, areas = plate, []
    for _, region in regions[::-1]:
        areas.append(rest.intersection(region).area)
        rest = rest.difference(region)
    held = shapely.union_all([shapely.LineString(line) for line in lines], grid_size=1e-5)
    inside = plate.buffer(-2e-5)  # along an edge, a line becomes that edge's support
    return tables, [rest.area, *areas[::-1]], held.intersection(inside).length


def is_meshed(seed):
    tables, areas, length = random_drawing(seed)
    try:
        properties = properties_of(tables)
    except InputError as error:
        # The drawing is to blame, never the mesh made of it.
        assert not any(word in str(error) for word in ("Gmsh", "damaged", "the cell", "hanging"))
        return False
    assert properties.region_areas == pytest.approx(areas, abs=2e-3)
    assert properties.line_length == pytest.approx(length, abs=2e-3)
    return True


def test_random_drawings_are_meshed_exactly_or_refused():
    assert sum(map(is_meshed, range(20))) >= 8


@pytest.mark.slow
def test_many_more_random_drawings():
    assert sum(map(is_meshed, range(20, 500))) >= 200
