"""Turns what earlier formats stored into today's format.

Format 1 had only polygons of one isotropic material. Format 2 had warnings with no codes, and
its coarser first meshes kept the corners that rounded coordinates had made. Checkpoints up to
format 3 used the names of Python attributes as keys. result.json has no format 4.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.boundary_conditions import Support
from ..model.curves import Arcs
from ..model.diagnostics import Diagnostic, Severity, warning
from ..model.materials.material import METRES, Material
from ..model.planar import as_complex
from .json_types import to_json_types
from .schema import encode_array

# The sentences of formats 1 and 2 that decide how a run is resumed, by their beginnings.
_CODES = {
    "Poisson's ratio matters": ("poisson_assumed", Severity.WARNING),
    "The run starts from a": ("first_mesh_replaced", Severity.NOTE),
}


def _diagnostic(sentence: str) -> dict[str, Any]:
    for beginning, (code, severity) in _CODES.items():
        if sentence.startswith(beginning):
            values = {}
            if code == "first_mesh_replaced":
                values["moves_vertices"] = "are taken to lie on it" in sentence
                values["keeps_spurious_corners"] = True
            return Diagnostic(sentence, code, severity, values).to_json()
    return warning("unclassified", sentence).to_json()


def result(stored: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a `result.json` of any format, in today's."""
    if stored["format_version"] == 1:
        stored = _result_from_1(stored)
    if stored["format_version"] == 2:
        diagnostics = [_diagnostic(str(sentence)) for sentence in stored["warnings"]]
        stored = stored | {"format_version": 3, "diagnostics": diagnostics}
    return stored


def checkpoint(
    stored: dict[str, Any], arrays: dict[str, NDArray], cluster: tuple[int, int]
) -> tuple[dict[str, Any], NDArray]:
    """Return a checkpoint of any format in today's: its JSON part, and the rows of its `Tags`.

    Args:
        stored: The JSON part, as it was read.
        arrays: This rank's rows of the HDF5 datasets, by name.
        cluster: That of the run, which format 1 did not repeat in the checkpoint.
    """
    if stored["format_version"] == 1:
        stored = _checkpoint_from_1(stored, cluster)
        supports = arrays["Function/supports/0"]
        rows = np.column_stack([supports, np.zeros((len(supports), 13))])
    else:
        rows = arrays["Function/tags/0"]
    if stored["format_version"] == 2:
        stored = stored | {"format_version": 3, "notices": [*map(_diagnostic, stored["notices"])]}
    if stored["format_version"] == 3:
        stored = _checkpoint_from_3(stored)
        # Every plate had columns for both of these edge tags.
        for start, name in (12, "load"), (9, "springs"):
            if name not in stored["properties"]["features"]:
                rows = np.delete(rows, np.s_[start : start + 3], axis=1)
    return stored, rows


def _result_from_1(old: dict[str, Any]) -> dict[str, Any]:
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
    stored, empty = old["outline"], encode_array(np.empty(0))
    corners = as_complex(np.array(stored["corners"], float).reshape(-1, 2))
    x, y = (corners.real, corners.imag) if len(corners) else np.zeros((2, 1))
    outline = {
        "area": stored["area"],
        "lengths": {"items": [*stored["lengths"], [Support.GUIDED, 0.0]]},
        "rigid_modes_by_piece": stored["rigid_modes_by_piece"],
        "corners": encode_array(corners),
        "angles": encode_array(np.array(stored["angles"], float)),
        "corner_supports": encode_array(
            np.array(stored["corner_supports"], np.int8).reshape(-1, 2)
        ),
        "ceilings": empty,
        "membrane_ceilings": empty,
        "sectors": encode_array(np.empty((0, 5))),
        "arcs": {"coefficients": encode_array(Arcs().coefficients)},
        "equipment": {},
        "region_areas": [stored["area"]],
        "line_length": 0.0,
        "box": [{"real": end(x), "imag": end(y)} for end in (min, max)],
        "is_floating": 3 in stored["rigid_modes_by_piece"],
        "is_uniform": True,
        "preloaded_rigid_modes": sum(stored["rigid_modes_by_piece"]),
    }
    window = [cluster[0] - old["first"], cluster[1] - old["first"] + 1]
    return old | {"format_version": 2, "outline": outline, "cluster": window}


def _checkpoint_from_3(old: dict[str, Any]) -> dict[str, Any]:
    stored = old["outline"]
    features = {name: entries for name, entries in stored["equipment"].items() if entries}
    if "load" in features:
        features["load"] = [features["load"]]
    if "regions" in features:
        regions = features["regions"]
        features["regions"] = [x | {"changes": dict(x["changes"]["items"])} for x in regions]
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
    return old | {"format_version": 4, "properties": properties}
