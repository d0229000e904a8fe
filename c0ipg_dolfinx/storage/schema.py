"""The keys under which a checkpoint stores a plate. Renaming a Python attribute changes none.

A material is stored under the arguments of `Material`, and a feature's entries under the keys of
its table; both are public names. A change to any key is a new format, and needs a migration.
"""

from base64 import b64decode, b64encode
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.boundary_conditions import Support
from ..model.curves import Arcs
from ..model.features import KINDS, Features
from ..model.plate_properties import PlateProperties
from .run_files import to_json_types


def encode_array(array: NDArray) -> dict[str, Any]:
    """Return `array` as JSON data that keeps every bit."""
    data = b64encode(array.tobytes()).decode()
    return {"dtype": array.dtype.str, "shape": list(array.shape), "base64": data}


def decode_array(stored: dict[str, Any]) -> NDArray:
    """Return the array that `encode_array` gave `stored` for."""
    data = bytearray(b64decode(stored["base64"]))
    return np.frombuffer(data, stored["dtype"]).reshape(stored["shape"])


def _with_tuples(value: Any) -> Any:
    """Return JSON data with its lists as tuples, as the frozen dataclasses hold them."""
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _decode_features(stored: dict[str, list[dict[str, Any]]]) -> Features:
    """Return the features whose entries are `stored` under the names of their kinds.

    Raises an `InputError` for a kind that this release does not know.
    """
    kinds = {kind.name: kind for kind in KINDS}
    features = []
    for name, entries in _with_tuples(stored).items():
        if name not in kinds:
            raise InputError(f"the stored plate has {name}, which need a newer c0ipg")
        features.append(kinds[name](tuple(kinds[name].entry_type(**entry) for entry in entries)))
    return Features.of(*features)


_Codec = tuple[Callable[[Any], Any], Callable[[Any], Any]]  # to JSON data, and back
_PLAIN: _Codec = to_json_types, _with_tuples
_ARRAY: _Codec = encode_array, decode_array
_ARCS: _Codec = (lambda arcs: encode_array(arcs.coefficients)), lambda x: Arcs(decode_array(x))
_BOX: _Codec = (
    lambda box: [[corner.real, corner.imag] for corner in box],
    lambda pairs: tuple(complex(*pair) for pair in pairs),
)
_BY_SUPPORT: _Codec = (
    lambda lengths: [[int(support), length] for support, length in lengths.items()],
    lambda pairs: {Support(number): length for number, length in pairs},
)
_FEATURES: _Codec = (
    lambda features: {feature.name: to_json_types(feature.entries) for feature in features},
    _decode_features,
)

# By stored key: the attribute of `PlateProperties`, and how it is stored.
_PROPERTIES: dict[str, tuple[str, _Codec]] = {
    "area": ("area", _PLAIN),
    "lengths": ("lengths", _BY_SUPPORT),
    "line_length": ("line_length", _PLAIN),
    "region_areas": ("region_areas", _PLAIN),
    "box": ("box", _BOX),
    "arcs": ("arcs", _ARCS),
    "features": ("features", _FEATURES),
    "has_uniform_forces": ("has_uniform_forces", _PLAIN),
    "rigid_modes_by_piece": ("rigid_modes_by_piece", _PLAIN),
    "preloaded_rigid_modes": ("preloaded_rigid_modes", _PLAIN),
    "can_translate": ("can_translate", _PLAIN),
    "corners": ("corners", _ARRAY),
    "angles": ("angles", _ARRAY),
    "corner_supports": ("corner_supports", _ARRAY),
    "sectors": ("sectors", _ARRAY),
    "max_exponents": ("max_exponents", _ARRAY),
    "max_membrane_exponents": ("max_membrane_exponents", _ARRAY),
}


def encode_properties(properties: PlateProperties) -> dict[str, Any]:
    """Return a plate's `properties` as JSON data that keeps every bit."""
    return {
        key: encode(getattr(properties, name)) for key, (name, (encode, _)) in _PROPERTIES.items()
    }


def decode_properties(stored: dict[str, Any]) -> PlateProperties:
    """Return the properties that `encode_properties` gave `stored` for.

    Raises an `InputError` if they hold a feature that this release does not know.
    """
    return PlateProperties(
        **{name: decode(stored[key]) for key, (name, (_, decode)) in _PROPERTIES.items()}
    )
