"""Turns what a user names or writes into a checked mesh, a material and options. Serial."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, suggestion
from ..material import Material
from ..supports import Boundary
from ..triangulation import Triangulation, triangulate
from .built_in import BUILT_IN, built_in_mesh


@dataclass(frozen=True)
class Description:
    triangulation: Triangulation
    material: Material
    options: dict[str, Any]
    notices: tuple[str, ...]


def read_domain(domain: str | os.PathLike | Mapping, boundary: Boundary = None) -> Description:
    if domain not in BUILT_IN:
        raise InputError(f"unknown domain {domain!r}; {suggestion(str(domain), BUILT_IN)}")
    mesh = built_in_mesh(str(domain))
    return Description(
        triangulate(mesh.points, mesh.cells, mesh.groups, boundary), Material(), {}, ()
    )
