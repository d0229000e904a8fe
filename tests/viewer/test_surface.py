"""The warp, the nodal lines and the supports, against closed forms. Nothing here draws."""

from dataclasses import replace

import numpy as np
import pytest
from support import built_in

import c0ipg_dolfinx as c0ipg
from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.planar import signed_areas
from c0ipg_dolfinx.storage import paraview, result_file
from c0ipg_dolfinx.viewer.viewed_run import ViewedRun

NODAL_CIRCLE = 0.37900  # of the clamped disc's mode 6: the root of J₀(kr) I₀(k) = I₀(kr) J₀(k)


def solved_grids(plate, **options):
    """The result and a reader of the grids of a run."""
    levels = list(c0ipg.adapt(plate, **options))
    result = result_file.before_any_level(plate, levels[-1].settings, {}, {})
    for level in levels:
        result |= result_file.of_level(level, result["levels"])
    grids = paraview.mesh_grids(levels[0]) | {"modes": paraview.modes_piece(levels[-1])}
    return result, grids


def viewed(result, grids):
    return ViewedRun(result, lambda name, level, point_fields=(): grids[name])


def nodal_lines(run, index):
    surface = run.mode_surface
    return surface.nodal_lines(*run.mode(index), surface.on_support)


def length(ends):
    return abs(np.diff(ends)).sum()


@pytest.fixture(scope="module")
def hinged():
    return solved_grids(built_in("square", "simply-supported"), cluster=(1, 4), tol=1e-6)


@pytest.fixture(scope="module")
def slit():
    return viewed(*solved_grids(built_in("slit", {"slits": "free"}), cluster=(1, 2), tol=1e-4))


@pytest.mark.parametrize(("origin", "size"), [(0, 1), (5e6 - 7e6j, 2), (0, 1e-9)])
def test_the_hinged_square_wherever_it_lies(hinged, origin, size):
    result, grids = hinged
    moved = {name: replace(g, points=origin + size * g.points) for name, g in grids.items()}
    run = viewed(result, moved)
    values, gradient = run.mode(1)
    x, y = np.pi * run.mode_surface.points.real, np.pi * run.mode_surface.points.imag
    assert values == pytest.approx(np.cos(x) * np.cos(y), abs=1e-5)
    exact = -np.pi * (np.sin(x) * np.cos(y) + 1j * np.cos(x) * np.sin(y))
    assert abs(gradient - exact).max() < 1e-3
    assert not len(nodal_lines(run, 1))
    cross = nodal_lines(run, 4)  # it runs along the cells' edges
    assert np.minimum(abs(cross.real), abs(cross.imag)).max() < 5e-3
    assert length(cross) == pytest.approx(2, abs=0.02)


def test_round_off_on_held_edges_makes_no_nodal_line(hinged):
    result, grids = hinged
    modes = grids["modes"]
    noise = 1e-14 * np.random.default_rng(0).standard_normal(len(modes.points))
    x, y = np.pi * modes.points.real, np.pi * modes.points.imag
    for waves in 1, 2, 3:
        field = {"mode_1": np.sin(waves * x) * np.sin(y) + noise}
        lines = nodal_lines(viewed(result, grids | {"modes": replace(modes, point_data=field)}), 1)
        assert length(lines) == pytest.approx(waves - 1, abs=0.01)
        assert abs(lines.imag).max(initial=0) == pytest.approx(0.5 * (waves > 1))
        off = abs(np.sin(waves * np.pi * (lines.real + 0.5))) / (waves * np.pi)
        assert off.max(initial=0) < 1 / 128  # a sample's spacing, on the edge
        assert off[abs(lines.imag) < 0.49].max(initial=0) < 5e-4  # half a pixel


def test_the_clamped_disc_has_its_nodal_circle_and_a_round_rim():
    run = viewed(*solved_grids(built_in("disc"), cluster=(6, 6), tol=1e-6))
    circle, surface = nodal_lines(run, 6), run.mode_surface
    assert 2 * abs(circle) == pytest.approx(NODAL_CIRCLE, abs=3e-4)
    assert length(circle) == pytest.approx(np.pi * NODAL_CIRCLE, rel=1e-3)
    rim = surface.points[surface.subedges_on(run.overlay.segments.supports == Support.CLAMPED)]
    assert abs(rim) == pytest.approx(0.5, abs=1e-5)
    assert length(rim) == pytest.approx(np.pi, rel=1e-4)


def test_a_free_slit_opens_and_is_no_nodal_line(slit):
    surface, (values, _) = slit.mode_surface, slit.mode(2)
    faces = surface.subedges_on(slit.overlay.segments.supports == Support.FREE)
    assert length(surface.points[faces]) == pytest.approx(1)
    is_upper = np.diff(surface.points[faces]).real.ravel() > 0
    upper, lower = (values[faces[side]] for side in (is_upper, ~is_upper))
    peak = upper.flat[abs(upper).argmax()]
    assert abs(peak) > 0.9
    assert lower.flat[abs(lower).argmax()] == pytest.approx(-peak, abs=0.01)
    line = nodal_lines(slit, 2)  # the mode is odd in y
    assert abs(line.imag).max() < 5e-3
    assert line.real.max() < 1e-3
    assert length(line) == pytest.approx(0.5, abs=0.02)


def test_a_graded_mesh_is_cut_without_gaps_or_overlaps(slit):
    surface = slit.mode_surface
    areas = signed_areas(surface.points[surface.triangles])
    assert areas.min() >= -1e-18
    assert areas.sum() == pytest.approx(1)
    assert 20_000 < len(areas) < 100_000
    # Only on the outline is a part of an edge not met by the same part from the other side.
    _, numbers, counts = np.unique(
        surface.points[surface.subedges].sum(axis=1).round(11),
        return_inverse=True,
        return_counts=True,
    )
    assert length(surface.points[surface.subedges[counts[numbers] == 1]]) == pytest.approx(4)
