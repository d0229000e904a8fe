"""Reads point masses (CONM2, CMASS1, CMASS2) and springs (CELAS1, CELAS2, CBUSH)."""

from collections.abc import Iterator

import numpy as np

from ....errors import InputError
from ..frames import axes_from, unit_vector
from ..structure import PointMass, PointSpring, SpringEnds, not_modelled
from .bulk_data import Bulk
from .bulk_geometry import BulkGeometry
from .cards import Card
from .surplus_fields import check_card, check_unset, surplus_error

_AT_NODE = 1e-5  # of the plate's size; the rounding of a field
_BUSH_LINES = ("K", "B", "GE", "RCV", "M", "T")


def _checked(bulk: Bulk, *names: str) -> Iterator[Card]:
    """Yield the cards with these `names`; one that is repeated word for word counts once.

    Refuse a value in an unknown field, and two different cards of one name with the same ID.
    """
    for name in names:
        yield from map(check_card, bulk.by_number(name).values())


def read_masses(geometry: BulkGeometry, wtmass: float) -> Iterator[PointMass]:
    """Yield the point masses, multiplied by `wtmass`.

    Raises:
        InputError: For a mass at an offset or between nodes, or for rotary inertia in bending.
    """
    bulk, mesh = geometry.bulk, geometry.mesh
    size = np.ptp(mesh.points[mesh.is_on_plate], axis=0).max()
    for card in _checked(bulk, "CONM2"):
        node = geometry.node(card, 1)
        system = card.integer(2, 0)  # with -1, the card gives the mass's place and not its offset
        arm = card.reals(4, 7) - (mesh.points[node] if system == -1 else 0)
        if abs(arm).max() > _AT_NODE * size:
            raise not_modelled(card.subject, "has its mass at an offset from its node")
        inertia = card.reals(8, 14)[[[0, 1, 3], [1, 2, 4], [3, 4, 5]]] * (2 * np.eye(3) - 1)
        if inertia.any():
            axes = geometry.frame(max(system, 0), card).triads(mesh.points[[node]])[0]
            in_plane = mesh.axes[:2] @ axes.T
            if abs(in_plane @ inertia).max() > _AT_NODE * abs(inertia).max():
                raise not_modelled(card.subject, "has rotary inertia")
        yield PointMass(card.subject, node, card.real(3) * wtmass)
    values = _scalar_properties(bulk, "PMASS", 2)
    for card in _checked(bulk, "CMASS1", "CMASS2"):
        ends, is_rotation = _scalar_ends(card, geometry)
        if is_rotation or len(ends) > 1:
            raise not_modelled(card.subject, "is rotary inertia, or a mass between two nodes")
        yield PointMass(card.subject, ends[0][0], _value(card, values) * wtmass, ends[0][1])


def read_springs(geometry: BulkGeometry) -> Iterator[PointSpring]:
    """Yield the springs; a CBUSH gives one for each of its six components.

    Raises:
        InputError: If a GRID or a property is missing, or a spring is of a kind that is not
            modelled.
    """
    bulk = geometry.bulk
    values = _scalar_properties(bulk, "PELAS", 4)
    for card in _checked(bulk, "CELAS1", "CELAS2"):
        ends, is_rotation = _scalar_ends(card, geometry)
        yield PointSpring(card.subject, ends, _value(card, values), is_rotation)
    properties = bulk.by_number("PBUSH")
    for card in _checked(bulk, "CBUSH"):
        if (bush := properties.get(card.integer(1, card.integer(0)))) is None:
            raise InputError(f"{card.subject} names a PBUSH that is missing")
        yield from _bush(card, bush, geometry)


def _scalar_properties(bulk: Bulk, name: str, step: int) -> dict[int, float]:
    """Return the values of PMASS or PELAS by their IDs. A card has one every `step` fields.

    `name` says which of the two. Refuse an ID that has two different values.
    """
    values: dict[int, float] = {}
    for card in map(check_card, bulk.cards(name)):
        for at in range(0, 8, step):
            value = card.real(at + 1)
            if card.word(at) and values.setdefault(card.integer(at), value) != value:
                raise InputError(f"{card.where}: {name} {card.word(at)} is defined twice")
    return values


def _value(card: Card, properties: dict[int, float]) -> float:
    """Return the mass or stiffness of the scalar element `card`.

    CMASS2 and CELAS2 state it. CMASS1 and CELAS1 give an ID in `properties`, which must exist.
    """
    if card.name.endswith("2"):
        return card.real(1)
    if (number := card.integer(1, card.integer(0))) not in properties:
        raise InputError(f"{card.subject} names property {number}, which is missing")
    return properties[number]


def _scalar_ends(card: Card, geometry: BulkGeometry) -> tuple[SpringEnds, bool]:
    """Return the ends of a CMASS or CELAS that are not grounded, and whether they are rotations.

    Each end is a node and a global direction. Refuse scalar points, and ends of both kinds.
    """
    places = [at for at in (2, 4) if card.integer(at, 0)]
    components = [card.integer(at + 1, 0) - 1 for at in places]
    if {component // 3 for component in components} not in ({0}, {1}):
        raise not_modelled(card.subject, "joins scalar points, or a movement to a rotation")
    nodes = [geometry.node(card, at) for at in places]
    triads = geometry.mesh.triads
    ends = tuple((n, triads[n, c % 3]) for n, c in zip(nodes, components, strict=True))
    return ends, components[0] >= 3


def _bush_lines(bush: Card) -> dict[str, int]:
    """Return the position of the first value of each line of a PBUSH, by the line's flag.

    A flag is a word such as "K". Refuse an unknown or repeated one, and values without one.
    """
    lines: dict[str, int] = {}
    for at in range(1, len(bush.fields), 8):
        if at > 1:
            check_unset(bush, at - 1)
        if not (flag := bush.word(at)):
            check_unset(bush, *range(at + 1, at + 7))
        elif flag not in _BUSH_LINES or flag in lines:
            raise surplus_error(bush, at)
        lines[flag] = at + 1
    return lines


def _bush(card: Card, bush: Card, geometry: BulkGeometry) -> Iterator[PointSpring]:
    """Yield the six springs of the CBUSH `card`, whose PBUSH is `bush`.

    Their axes are those of CID, or else follow the line between the nodes and the orientation
    vector. Refuse a mass, and a spring that acts at an offset from its nodes.
    """
    mesh = geometry.mesh
    nodes = [geometry.node(card, at) for at in (2, 3) if at == 2 or card.integer(at, 0)]
    rows = _bush_lines(bush)
    if "M" in rows and bush.reals(rows["M"], rows["M"] + 6).any():
        raise not_modelled(bush.subject, "has a mass of its own")
    stiffness = bush.reals(rows["K"], rows["K"] + 6) if "K" in rows else np.zeros(6)
    arm = mesh.points[nodes[-1]] - mesh.points[nodes[0]]
    if card.word(7):
        axes = geometry.frame(card.integer(7), card).triads(mesh.points[nodes[:1]])[0]
    elif not stiffness[[1, 2, 4, 5]].any():
        axes = np.tile(unit_vector(arm, card.subject), (3, 1))
    else:
        is_node = "." not in card.word(4) and not card.word(5)
        towards = card.reals(4, 7) @ mesh.triads[nodes[0]]
        if is_node:
            towards = mesh.points[geometry.node(card, 4)] - mesh.points[nodes[0]]
        axes = axes_from(arm, towards, card.subject)
    # The spring sits between its nodes, on a rigid arm from each.
    levers = np.cross(arm, axes) * stiffness[:3, None]
    has_lever = abs(levers @ mesh.axes[:2].T).max() > _AT_NODE * abs(arm).max() * stiffness.max()
    if has_lever or card.reals(10, 13).any():
        raise not_modelled(card.subject, "acts on an arm from its node")
    for component, value in enumerate(stiffness.tolist()):
        ends = tuple((node, axes[component % 3]) for node in nodes)
        yield PointSpring(card.subject, ends, value, component >= 3)
