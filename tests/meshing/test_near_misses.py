"""What a user types with a few digits, or leaves unsaid."""

import numpy as np
import pytest
from drawn_plates import STEEL, arc, box, disc, properties_of
from numpy import pi
from plate_files import refusal

from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.readers.domain import read_domain

pytestmark = pytest.mark.usefixtures("in_process")
WEDGE = {"vertices": [[0, 0], [300, 0], [0, 100]], "edges": "F"}
ROUND = disc(0, 0, 100, edges="F")
EIGHTH = {"vertices": [[100, 0], [70.71, 70.71]], "arcs": [arc(1, 92.39, 38.27)]}


def test_what_nearly_meets_a_slanted_edge_is_moved_onto_it():
    tables = {
        "domain": WEDGE,
        "material": STEEL,
        "points": [{"at": [[100, 66.67], [200, 33.33]], "support": "pinned"}],
        "lines": [{"vertices": [[100, 0], [100, 66.67]], "support": "S"}],
        "regions": [{"vertices": [[0, 0], [200, 0], [200, 33.33], [0, 100]], "thickness": 1}],
    }
    properties, described = properties_of(tables), read_domain(tables)
    assert [p.x + 3 * p.y for p in properties.features.points] == pytest.approx(
        [300] * 2, rel=1e-14
    )
    assert properties.region_areas == pytest.approx([5000 / 3, 40000 / 3], rel=1e-4)
    assert len(described.triangulation.cells) < 80
    assert len(described.notices) == 4


def test_a_slit_stays_short_of_a_straight_edge():
    slit = {"vertices": [[200, 0], [200, 33.33]], "edges": "F"}
    (notice,) = read_domain({"domain": WEDGE | {"slits": [slit]}}).notices
    assert "stops 0.00316 short" in notice


@pytest.mark.parametrize("domain", [ROUND, box(-200, -200, 200, 200, holes=[ROUND], edges="F")])
def test_an_arc_that_nearly_follows_a_rim_is_moved_onto_it(domain):
    held = properties_of({"domain": domain, "lines": [EIGHTH | {"support": "C"}]})
    assert (held.lengths[Support.CLAMPED], held.line_length) == pytest.approx((25 * pi, 0), 1e-12)


def test_a_region_that_nearly_follows_a_rim_does_not_leak():
    sector = EIGHTH | {"vertices": [*EIGHTH["vertices"], [0, 0]], "thickness": 1}
    tables = {"domain": ROUND, "material": STEEL, "regions": [sector]}
    assert properties_of(tables).region_areas == pytest.approx([8750 * pi, 1250 * pi], rel=1e-12)
    whole = properties_of(tables | {"regions": [disc(0.001, 0, 99.999, thickness=1)]})
    assert whole.region_areas == pytest.approx([0, 1e4 * pi], rel=1e-12)


def test_a_border_that_grazes_a_rim_is_refused():
    ends = 99.97 * np.exp([0j, 0.5j * pi])
    vertices = [*np.column_stack([ends.real, ends.imag]), [0, 0]]
    region = {"vertices": vertices, "arcs": [arc(1, *[100.001 / 2**0.5] * 2)], "thickness": 1}
    assert "grazes" in refusal({"domain": ROUND, "material": STEEL, "regions": [region]})


@pytest.mark.parametrize(("group", "length"), [("left", 1.5), ("Edge4", 1.5 + pi / 8)])
def test_the_outline_gives_way_to_its_parts(group, length):
    domain = box(0, 0, 4, 2, edges="F", fillets=[0.5, 0, 0, 0])
    tables = {"domain": domain, "boundary": {group: "C"}}
    assert properties_of(tables).lengths[Support.CLAMPED] == pytest.approx(length, rel=1e-13)
    assert not properties_of(tables, ["outline=S"]).lengths[Support.CLAMPED]


@pytest.mark.parametrize("edges", ["S", [*"FFFS"]])
def test_a_hole_that_is_clamped_by_default_is_pointed_out(edges):
    (notice,) = read_domain(
        {"domain": box(0, 0, 4, 4, edges=edges, holes=[box(1, 1, 2, 2)])}
    ).notices
    assert "length 4 have no support named, and so are clamped" in notice


@pytest.mark.parametrize(
    ("domain", "words"),
    [
        (ROUND, []),
        (box(0, 0, 4, 4, edges=[*"GSSG"]), []),
        (box(0, 0, 4, 4, edges="S", holes=[disc(2, 2, 1, edges="F")]), []),
        (box(0, 0, 4, 4, edges=[*"GSSG"], holes=[disc(2, 2, 1, edges="F")]), ["A guided edge"]),
        (box(0, 0, 4, 4, edges="S", arcs=[arc(1, 2, 0.3)]), ["The load acts"]),
    ],
)
def test_a_load_on_a_notch_or_a_cut_is_pointed_out(domain, words):
    notices = read_domain({"domain": domain, "material": STEEL, "load": {"shear": 1}}).notices
    assert [notice[:13] for notice in notices] == words
