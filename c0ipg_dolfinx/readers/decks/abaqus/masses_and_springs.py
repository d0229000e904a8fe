"""Reads point masses and springs: the elements MASS, SPRING1, SPRING2 and SPRINGA."""

from collections.abc import Iterator

import numpy as np

from ....errors import InputError
from ..frames import unit_vector
from ..structure import PointMass, PointSpring, not_modelled
from .assembly import Assembly
from .keywords import Keyword, keywords_named
from .mesh_tables import LABEL
from .orientations import Orientations


def _defined(
    assembly: Assembly, keywords: list[Keyword], name: str
) -> Iterator[tuple[str, list[int], Keyword]]:
    """Yield (element type, node rows, keyword) for each element of the kind `name`.

    `name` is "MASS" or "SPRING". The keyword of that name gives the element's values; refuse an
    element that has none.
    """
    owners: dict[int, Keyword] = {}
    blocks = [block for block in assembly.points if block.type.startswith(name)]
    known = {key for block in blocks for key in block.keys.tolist()}
    for keyword in keywords_named(keywords, name):
        keys = assembly.tables.set_of(keyword, "ELSET")
        if len(keys) and known.isdisjoint(keys.tolist()):
            raise InputError(f"{keyword.subject} names a set without elements of type {name}")
        owners |= dict.fromkeys(keys.tolist(), keyword)
    for block in blocks:
        for key, nodes in zip(block.keys.tolist(), assembly.node_rows(block).tolist(), strict=True):
            if key not in owners:
                raise InputError(f"{block.keyword.where}: element {key & LABEL} has no *{name}")
            yield block.type, nodes, owners[key]


def read_masses(assembly: Assembly, keywords: list[Keyword]) -> Iterator[PointMass]:
    """Yield a point mass for each MASS element, with the value of its *MASS."""
    for _, (node,), keyword in _defined(assembly, keywords, "MASS"):
        yield PointMass(keyword.subject, node, keyword.row(0).real(0, None))


def read_springs(
    assembly: Assembly, keywords: list[Keyword], orientations: Orientations
) -> Iterator[PointSpring]:
    """Yield a spring for each SPRING element, with the stiffness of its *SPRING.

    Raises:
        InputError: If a spring is nonlinear, or joins other than two translations or two rotations.
    """
    points = assembly.mesh.points
    for kind, nodes, keyword in _defined(assembly, keywords, "SPRING"):
        # The data line with the stiffness. SPRINGA names no components: its first line is blank.
        last = 0 if kind == "SPRINGA" else 1
        if keyword.has("NONLINEAR") or len(keyword.data) > last + 1:
            raise not_modelled(keyword.subject, "is not one constant stiffness")
        if kind == "SPRINGA":
            axes = unit_vector(np.diff(points[nodes], axis=0)[0], keyword.subject)[None]
            components = [0, 0]
        else:
            name = keyword.get("ORIENTATION")
            axes = orientations.axes(name, keyword) if name else np.eye(3)
            components = [keyword.row(0).integer(at) - 1 for at in range(len(nodes))]
        if {component // 3 for component in components} not in ({0}, {1}):
            raise not_modelled(keyword.subject, "joins other than two movements or two rotations")
        ends = tuple((n, axes[c % 3]) for n, c in zip(nodes, components, strict=True))
        stiffness = keyword.row(last).real(0, None)
        yield PointSpring(keyword.subject, ends, stiffness, components[0] >= 3)
