"""What the pipeline and its fingerprint promise to callers that are not problem files."""

import numpy as np
import pytest
from drawn_plates import box

from c0ipg_dolfinx.meshing.drawing import LINE, OUTLINE, Drawing
from c0ipg_dolfinx.meshing.pipeline import mesh_plate
from c0ipg_dolfinx.model.curves import LOBATTO_NODES, Arcs
from c0ipg_dolfinx.model.fingerprint import wave_integrals
from c0ipg_dolfinx.readers.problem_file.shapes import Shapes

pytestmark = pytest.mark.usefixtures("in_process")


def test_a_line_of_any_name_is_imprinted_with_groups_of_its_own():
    shapes = Shapes("m")
    shapes.add("outline", OUTLINE, box(0, 0, 2, 1))
    shapes.add("stiffener1", LINE, {"vertices": [[0.5, 0.3], [1.5, 0.3]]})
    mesh = mesh_plate(Drawing(shapes.chains, {}))
    assert "lines" not in mesh.groups
    for name in "stiffener1", "stiffener1.edge1", "stiffeners":
        x, y = mesh.points[mesh.groups[name]].T
        assert abs(x[1] - x[0]).sum() == pytest.approx(2)  # each edge for both of its cells
        assert (y == 0.3).all()


def test_a_fingerprint_tells_where_a_circle_lies_but_not_how_it_is_divided():
    def fingerprint(count, centre):
        turns = (np.arange(count)[:, None] + LOBATTO_NODES) / count
        samples = centre + 0.2 * np.exp(2j * np.pi * turns)
        edges = samples[:, [0, -1]], 1 + np.arange(count), Arcs.through(samples)
        return wave_integrals(*edges, (0j, 1 + 1j), np.array([0, 16j])).sum(axis=1)

    coarse = fingerprint(8, 0.5 + 0.5j)
    assert coarse[:, 0] == pytest.approx([0.4 * np.pi, 0], abs=1e-13)
    assert abs(fingerprint(21, 0.5 + 0.5j) - coarse).max() < 1e-13
    assert abs(fingerprint(8, 0.5 + 0.500001j) - coarse).max() > 1e-6
