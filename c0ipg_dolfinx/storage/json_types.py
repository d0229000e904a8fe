"""Values as the types of strict JSON."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def to_json_types(value: Any) -> Any:
    """Return `value` as dicts, lists, strings and numbers, with `None` for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        return to_json_types(value.tolist())
    if is_dataclass(value):
        return {each.name: to_json_types(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return {key: to_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_types(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
