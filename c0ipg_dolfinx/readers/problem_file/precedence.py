"""Where a problem file gives a part of an edge a support of its own, the whole gives way."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...meshing.raw_mesh import RawMesh
from ...model.curves import Arcs
from ...model.groups import sides
from ...model.planar import as_complex, edge_keys
from ...model.triangulation import bounding_box
from .problem import Problem


def with_parts_first(problem: Problem, mesh: RawMesh) -> tuple[RawMesh, dict[str | int, str]]:
    """Return `mesh` and the supports of `problem`, so that a part overrides its whole.

    The support of a group that gives way goes to a new group, of the rest of its edges.
    Any group of edges gives way to a drawn line, and a drawn outline to its edges and sides.
    """
    supports, groups = dict(problem.supports), dict(mesh.groups)
    drawn = {chain.name for chain in problem.chains}
    lines = [group for group in problem.features.supports if group in drawn]
    for name, support in problem.supports.items():
        if name not in groups or str(name).partition(".")[0] in (*lines, "lines"):
            continue
        parts, members = [mesh.groups[line] for line in lines], mesh.groups[str(name)]
        if name == "outline" and problem.mesh is None and len(supports) > 1:
            parts += _named_parts(mesh, problem.supports)
        if parts:
            rest = members[~np.isin(edge_keys(members), edge_keys(np.vstack(parts)))]
            if 0 < len(rest) < len(members):
                del supports[name]
                supports[f"the rest of {name}"], groups[f"the rest of {name}"] = support, rest
    return replace(mesh, groups=groups), supports


def _named_parts(mesh: RawMesh, supports: Mapping[str | int, str]) -> list[NDArray]:
    """Return the edges of each side or edge of a drawn outline that `supports` name."""
    points, curved, outline = as_complex(mesh.points), mesh.curved, mesh.groups["outline"]
    straight = outline[~np.isin(edge_keys(outline), edge_keys(curved.edges))]
    numbers = np.r_[np.zeros(len(straight), int), 1 + np.arange(len(curved.edges))]
    box = bounding_box(points[np.r_[straight, curved.edges]], numbers, Arcs.through(curved.samples))
    parts = sides(points, straight, box)
    parts |= {name: edges for name, edges in mesh.groups.items() if name.startswith("edge")}
    return [parts[name] for name in (str(name).lower() for name in supports) if name in parts]
