"""A plate comes back from a checkpoint's JSON bit for bit, also from the older formats."""

import json
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from support import ROOT, features_of

from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.curves import LOBATTO_NODES, CurvedEdges
from c0ipg_dolfinx.model.features import Load, Region
from c0ipg_dolfinx.model.features.edge_springs import EdgeSpring
from c0ipg_dolfinx.model.features.line_supports import LineSupport
from c0ipg_dolfinx.model.features.points import PointGroup
from c0ipg_dolfinx.model.materials.material import Material
from c0ipg_dolfinx.model.plate_properties import PlateProperties, compute_properties
from c0ipg_dolfinx.model.tags import Tags
from c0ipg_dolfinx.model.triangulation import triangulate
from c0ipg_dolfinx.storage import migration, schema
from c0ipg_dolfinx.storage.run_files import to_json_types

CARBON = Material((140e9, 10e9), 0.3, 1600, 1.5, "mm", 5e9, plies=(30, -30, -30, 30))
FACE, CORE = ({"thickness": t, "young": e, "poisson": 0.3} for t, e in ((1, 70e9), (8, 1e8)))


def through_json(value):
    return json.loads(json.dumps(value))


def assert_identical(ours, theirs):
    if is_dataclass(theirs):
        assert type(ours) is type(theirs)
        assert_identical(vars(ours), vars(theirs))
    elif isinstance(theirs, dict):
        assert_identical(tuple(ours.items()), tuple(theirs.items()))
    elif isinstance(theirs, tuple):
        assert isinstance(ours, tuple)
        for pair in zip(ours, theirs, strict=True):
            assert_identical(*pair)
    elif isinstance(theirs, np.ndarray):
        assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
        assert ours.tobytes() == theirs.tobytes() and ours.flags.writeable
    else:
        assert ours == theirs and isinstance(ours, Support) == isinstance(theirs, Support)


def test_properties_with_every_feature_come_back_whole():
    turns = 2 * np.pi * np.arange(8) / 8
    points = np.vstack([np.column_stack([np.cos(turns), np.sin(turns)]), [0, 0]])
    boundary = np.column_stack([np.arange(8), (np.arange(8) + 1) % 8])
    features = features_of(
        regions=(Region("boss", {"thickness": 4.0, "plies": (0.0, 90.0, 0.0)}),),
        springs=(EdgeSpring("boundary", rotation=500.0),),
        points=(PointGroup("hub", mass=0.02),),
        lines=(LineSupport("rib", Support.SIMPLY_SUPPORTED),),
        load=Load((1.0, -1 / 3), shear=0.1),
    )
    first = triangulate(
        points,
        np.column_stack([boundary, np.full(8, 8)]),
        {"boundary": boundary[:3], "hub": np.array([[8, 8]]), "rib": np.array([[8, 5]])},
        "free",
        curved=CurvedEdges(boundary, np.exp(1j * (turns[:, None] + LOBATTO_NODES * np.pi / 4))),
        cell_groups={"boss": np.array([0, 1])},
        features=features,
    )
    properties = compute_properties(first, CARBON)
    assert len(properties.arcs) and len(properties.sectors) and properties.features.points
    assert_identical(
        schema.decode_properties(through_json(schema.encode_properties(properties))), properties
    )


def test_every_property_is_stored():
    stored = [name for name, _ in schema._PROPERTIES.values()]
    assert sorted(stored) == sorted(each.name for each in fields(PlateProperties))


def format_2(**features):
    """The JSON part of a stored checkpoint that has every feature, with these replaced."""
    path = max((ROOT / "tests/stored/format-2/fitted/checkpoint").glob("*.json"))
    stored = json.loads(path.read_text())
    stored["outline"]["equipment"] |= features
    return stored


def upgraded(stored):
    """Its features, and its tags for one cell whose entries were the numbers of their columns."""
    arrays = {"Function/tags/0": np.arange(16)[None]}
    stored, rows = migration.upgrade_checkpoint(stored, arrays, (1, 1))
    features = schema.decode_properties(stored["properties"]).features
    return features, Tags(rows, tuple(stored["edge_tags"]))


@pytest.mark.parametrize("was_resumed", [False, True])
def test_the_layers_of_a_region_come_back_from_format_2(was_resumed):
    layers = [{"items": [*x.items()]} if was_resumed else x for x in (FACE, CORE, FACE)]
    regions = [{"group": "core", "changes": {"items": [["layers", layers]]}}]
    features, _ = upgraded(through_json(format_2(regions=regions)))
    assert features.materials(CARBON)[1].layers == Material(layers=[FACE, CORE, FACE]).layers


@pytest.mark.parametrize(
    "absent", [{}, {"springs": []}, {"load": None}, {"springs": [], "load": None}]
)
def test_the_tags_of_format_2_keep_their_meaning(absent):
    features, tags = upgraded(format_2(**absent))
    assert tags.features == features.edge_tags and tags.rows.shape == (1, 16 - 3 * len(absent))
    assert tags.regions == [15]
    for column, name in enumerate(["supports", "lines", "arcs", "springs", "load"]):
        expected = [0, 0, 0] if name in absent else [3 * column + edge for edge in range(3)]
        assert tags.on_edges(name).tolist() == [expected]


@pytest.mark.parametrize("material", [Material(), CARBON, Material(layers=[FACE, CORE, FACE])])
def test_materials_come_back_whole(material):
    assert_identical(Material(**through_json(to_json_types(material))), material)


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(arrays.arrays(st.sampled_from("bifdD"), arrays.array_shapes(min_side=0)))
def test_any_array_keeps_its_bits(array):
    assert_identical(schema.decode_array(through_json(schema.encode_array(array.T))), array.T)
