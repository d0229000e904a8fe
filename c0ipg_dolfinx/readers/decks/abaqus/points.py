"""Elements of mass, and springs."""

from collections.abc import Iterator

import numpy as np

from ....errors import InputError
from ..frames import unit
from ..structure import PointMass, PointSpring, not_modelled
from .assembly import Assembly
from .keywords import Keyword
from .orientations import Orientations
from .tables import LABEL, Scope, Scoped


def _defined(
    assembly: Assembly, keywords: Scoped, name: str
) -> Iterator[tuple[str, list[int], Keyword, Scope]]:
    """Each element's type and nodes, with the *MASS or *SPRING that gives its values."""
    owners: dict[int, tuple[Keyword, Scope]] = {}
    blocks = [block for block in assembly.points if block.type.startswith(name)]
    known = {key for block in blocks for key in block.keys.tolist()}
    for keyword, scope in (pair for pair in keywords if pair[0].name == name):
        keys = assembly.tables.named("ELSET", keyword.required("ELSET"), scope, keyword.subject)
        if len(keys) and known.isdisjoint(keys.tolist()):
            raise InputError(f"{keyword.subject} names a set without elements of type {name}")
        owners |= dict.fromkeys(keys.tolist(), (keyword, scope))
    for block in blocks:
        for key, nodes in zip(block.keys.tolist(), assembly.node_rows(block).tolist(), strict=True):
            if key not in owners:
                raise InputError(f"{block.keyword.where}: element {key & LABEL} has no *{name}")
            yield block.type, nodes, *owners[key]


def masses(assembly: Assembly, keywords: Scoped) -> Iterator[PointMass]:
    for _, (node,), keyword, _ in _defined(assembly, keywords, "MASS"):
        yield PointMass(keyword.subject, node, keyword.row(0).real(0, None))


def springs(
    assembly: Assembly, keywords: Scoped, orientations: Orientations
) -> Iterator[PointSpring]:
    points = assembly.mesh.points
    for kind, nodes, keyword, scope in _defined(assembly, keywords, "SPRING"):
        is_axial = kind == "SPRINGA"  # its first line is blank
        if keyword.has("NONLINEAR") or len(keyword.data) > 2 - is_axial:
            raise not_modelled(keyword.subject, "is not one constant stiffness")
        if is_axial:
            axes, components = (
                unit(np.diff(points[nodes], axis=0)[0], keyword.subject)[None],
                [0, 0],
            )
        else:
            name = keyword.get("ORIENTATION")
            axes = orientations.axes(name, keyword, scope) if name else np.eye(3)
            components = [keyword.row(0).whole(at) - 1 for at in range(len(nodes))]
        if {component // 3 for component in components} not in ({0}, {1}):
            raise not_modelled(keyword.subject, "joins other than two movements or two rotations")
        ends = tuple((n, axes[c % 3]) for n, c in zip(nodes, components, strict=True))
        stiffness = keyword.row(1 - is_axial).real(0, None)
        yield PointSpring(keyword.subject, ends, stiffness, components[0] >= 3)
