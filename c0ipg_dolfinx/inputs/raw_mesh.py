"""What every source of a mesh hands over."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class RawMesh:
    """The arguments of `triangulate`, still unchecked, and what the user should be told."""

    points: np.ndarray
    cells: np.ndarray
    groups: dict[str, np.ndarray]
    notices: tuple[str, ...] = ()
