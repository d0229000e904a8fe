"""Puts a problem file's points, lines and regions on a mesh that it did not draw."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.planar import Points, as_complex
from .drawn.chains import RESOLUTION, Chain
from .raw_mesh import RawMesh


def placed(
    chains: list[Chain],
    places: dict[str, Points],
    mesh: RawMesh,
    in_use: Collection[str],
    curves: str,
) -> RawMesh:
    """With a group for each of them. Of the mesh's own groups, those `in_use` are kept."""
    names = [*places, *(chain.name for chain in chains)]
    for name in (name for name in names if name in mesh.groups or name in mesh.cell_groups):
        raise InputError(
            f"{name} is the name of one of this mesh's groups too; rename that, or change the "
            "order of the tables"
        )
    if mesh.cells.min() < 0 or mesh.cells.max() >= len(mesh.points):
        raise InputError("a cell refers to a point that does not exist")
    if not chains and (groups := _at_vertices(places, mesh)):
        return replace(mesh, groups=mesh.groups | groups)
    from .redrawing import redrawn

    return redrawn(mesh, in_use, chains, places, curves)


def _at_vertices(places: dict[str, Points], mesh: RawMesh) -> dict[str, NDArray] | None:
    """`None` unless every place is a vertex; on a slit, it is that of each face."""
    used = np.flatnonzero(np.bincount(mesh.cells.ravel()))
    points, reach = as_complex(mesh.points[used]), RESOLUTION * np.ptp(mesh.points[used], 0).max()
    groups = {}
    for name, own in places.items():
        vertices = []
        for at in own:
            gaps = abs(points - at)
            if gaps.min() > reach:
                return None
            vertices += used[gaps == gaps.min()].tolist()
        groups[name] = np.column_stack([vertices, vertices])
    return groups
