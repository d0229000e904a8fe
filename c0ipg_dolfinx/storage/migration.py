"""Turns what earlier formats stored into today's format.

Format 1 had only polygons of one isotropic material. Format 2 had warnings with no codes, and
its coarser first meshes kept the corners that rounded coordinates had made. Checkpoints up to
format 3 used the names of Python attributes as keys. Up to that format, regions did not divert
the membrane forces of a load, so such results are wrong. Format 4 had no runs in windows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.boundary_conditions import Support
from ..model.curves import Arcs
from ..model.diagnostics import note, severe, warning
from ..model.materials.laminate import is_uniform
from ..model.materials.material import Material
from ..model.materials.units import METRES
from ..model.planar import as_complex
from .run_files import to_json_types
from .schema import encode_array

# In formats 2 and 3 every plate had these columns of `Tags`, with or without the feature.
_EDGE_TAG_COLUMNS = {"springs": (9, 10, 11), "load": (12, 13, 14)}
WRONG_FORCES = severe(
    "stored_forces_wrong",
    "Do not use the stored values: an earlier release left out how regions of another stiffness "
    "divert the load. --resume solves the plate anew, and replaces them.",
)


def _diagnostic(sentence: str) -> dict[str, Any]:
    """Return the stored diagnostic for a bare `sentence` of format 1 or 2.

    Only the two sentences that decide how a run is resumed get their codes.
    """
    if sentence.startswith("Poisson's ratio matters"):
        return warning("poisson_assumed", sentence).to_json()
    if sentence.startswith("The run starts from a"):
        moves = "are taken to lie on it" in sentence
        values = {"moves_vertices": moves, "keeps_spurious_corners": True}
        return note("first_mesh_replaced", sentence, **values).to_json()
    return warning("unclassified", sentence).to_json()


def upgrade_result(stored: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a `result.json` of any format, in today's."""
    if stored["format_version"] == 1:
        stored = _result_from_1(stored)
    if stored["format_version"] == 2:
        diagnostics = [_diagnostic(str(sentence)) for sentence in stored["warnings"]]
        stored = stored | {"format_version": 3, "diagnostics": diagnostics}
    if stored["format_version"] == 3:
        stored = stored | {"format_version": 4}
        if stored["levels"] and stored["plate"]["load"] and _has_uneven_stiffness(stored["plate"]):
            stored["warnings"] = [*stored["warnings"], str(WRONG_FORCES)]
            stored["diagnostics"] = [*stored["diagnostics"], WRONG_FORCES.to_json()]
    if stored["format_version"] == 4:
        stored = stored | {"format_version": 5, "windows": None}
    return stored


def _has_uneven_stiffness(plate: dict[str, Any]) -> bool:
    """Return whether the parts of a stored `plate` differ in their extensional stiffness."""
    parts = plate["regions"]
    if sum(region["area"] for region in parts) < (1 - 1e-12) * plate["area"]:
        parts = [plate, *parts]
    return not is_uniform([Material(**part["material"]).section().extensional for part in parts])


def upgrade_checkpoint(
    stored: dict[str, Any], arrays: dict[str, NDArray], cluster: tuple[int, int]
) -> tuple[dict[str, Any], NDArray]:
    """Return a checkpoint of any format in today's: its JSON part, and the rows of its `Tags`.

    The rows are this rank's block of cells, in the file's order.

    Args:
        stored: The JSON part, as it was read.
        arrays: This rank's rows of the HDF5 datasets, by name.
        cluster: That of the run, which format 1 did not repeat in the checkpoint.
    """
    version = stored["format_version"]
    if version == 1:
        stored = stored | _checkpoint_from_1(stored, cluster)
        # It had only the three columns of the supports, and neither lines nor arcs nor regions.
        rows = np.pad(arrays["Function/supports/0"], ((0, 0), (0, 7)))
    else:
        rows = arrays["Function/tags/0"]
    if version in (2, 3):
        stored = stored | _checkpoint_from_3(stored)
        unused = [at for name, at in _EDGE_TAG_COLUMNS.items() if name not in stored["edge_tags"]]
        rows = np.delete(rows, np.array(unused, int).ravel(), axis=1)
    if version <= 2:
        stored = stored | {"notices": [*map(_diagnostic, stored["notices"])]}
    return stored, rows


def _result_from_1(old: dict[str, Any]) -> dict[str, Any]:
    """Return a result.json of format 1 in format 2."""
    plate = old["plate"]
    material = Material(**plate["material"])
    mass = material.section().mass * METRES[material.unit] ** 2 * plate["area"]
    added = {
        "material": to_json_types(material),
        "lengths": plate["lengths"] | {Support.GUIDED.label: 0.0},
        "mass": mass if material.has_mass else None,
        "curved_edges": 0,
        "line_length": 0.0,
        "regions": [],
        "points": [],
        "springs": [],
        "load": None,
    }
    return old | {
        "format_version": 2,
        "settings": {"band": None, "first_mesh": "given", "certify": False} | old["settings"],
        "load_factors": None,
        "effective_masses": None,
        "bounds": None,
        "plate": plate | added,
        "levels": [level | {"cluster": old["cluster"], "bounds": None} for level in old["levels"]],
    }


def _checkpoint_from_1(old: dict[str, Any], cluster: tuple[int, int]) -> dict[str, Any]:
    """Return today's entries that a checkpoint of format 1 lacks, for a run of this `cluster`."""
    stored = old["outline"]
    corners = np.array(stored["corners"], float).reshape(-1, 2)
    arrays = {
        "corners": as_complex(corners),
        "angles": np.array(stored["angles"], float),
        "corner_supports": np.array(stored["corner_supports"], np.int8).reshape(-1, 2),
        "max_exponents": np.empty(0),
        "max_membrane_exponents": np.empty(0),
        "sectors": np.empty((0, 5)),
        "arcs": Arcs().coefficients,
    }
    properties = stored | {
        **{key: encode_array(array) for key, array in arrays.items()},
        "lengths": [*stored["lengths"], [Support.GUIDED, 0.0]],
        "features": {},
        "region_areas": [stored["area"]],
        "line_length": 0.0,
        "box": [corners.min(axis=0), corners.max(axis=0)] if len(corners) else np.zeros((2, 2)),
        "can_translate": 3 in stored["rigid_modes_by_piece"],
        "has_uniform_forces": True,
        "preloaded_rigid_modes": sum(stored["rigid_modes_by_piece"]),
    }
    positions = [cluster[0] - old["first"], cluster[1] - old["first"] + 1]
    return {"properties": properties, "edge_tags": [], "cluster": positions}


def _with_dicts(value: Any) -> Any:
    """Return JSON data of format 2 or 3 with each {"items": pairs} as a dict, at any depth.

    A region's layers were stored as plain dicts by a new run, but as pairs by a resumed one.
    """
    if isinstance(value, dict):
        return {key: _with_dicts(item) for key, item in value.get("items", value.items())}
    return list(map(_with_dicts, value)) if isinstance(value, list) else value


def _checkpoint_from_3(old: dict[str, Any]) -> dict[str, Any]:
    """Return today's entries that a checkpoint of format 2 or 3 lacks."""
    stored = old["outline"]
    features = {name: each for name, each in _with_dicts(stored["equipment"]).items() if each}
    if "load" in features:
        features["load"] = [features["load"]]
    properties = stored | {
        "lengths": stored["lengths"]["items"],
        "box": [[corner["real"], corner["imag"]] for corner in stored["box"]],
        "arcs": stored["arcs"]["coefficients"],
        "features": features,
        "has_uniform_forces": stored["is_uniform"],
        "can_translate": stored["is_floating"],
        "max_exponents": stored["ceilings"],
        "max_membrane_exponents": stored["membrane_ceilings"],
    }
    return {"properties": properties, "edge_tags": [x for x in _EDGE_TAG_COLUMNS if x in features]}
