"""Translates constraints on the components of nodes into the supports of a thin plate.

A direction in the plane has no sign here. It is stored as its square exp(2iθ), so that opposite
directions are equal, and `-direction` is the perpendicular one. Edges are the *sides* of the faces;
a *patch* is an area in which the deflection of every node is held.
"""

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.boundary_conditions import Support
from ..node_sets import MeshEdges
from .structure import DeckMesh

ASKEW = 1e-5  # the squared sine of an angle that is more than the rounding of a direction
_ROUNDING = np.radians(1)  # of a short side's direction
_CORNER = np.radians(40)  # a boundary that turns less may sample a curve
_MAX_TOLERANCE = np.radians(44)  # no direction may count as both along and across a side


class MiddleNodeError(InputError):
    """A support, a mass or a spring is on a middle node, which is no vertex of the mesh."""


class Restraints:
    """The constraints of k nodes in the plate's own axes. Each attribute is a (k,) array.

    Args:
        mesh: The deck's mesh, with its `frames`.
        held: The (k, 6) mask of the held components of the `nodes`.
        nodes: Their rows in `mesh`; by default, all.

    Attributes:
        deflection: Whether the translation along the normal is held.
        slopes: How many of the two rotations about axes in the plane are held.
        axis: The axis of the held rotation, as exp(2iθ), where `slopes` is 1.
        in_plane: How many of the two translations in the plane are held.
        direction: The direction of the held translation, as exp(2iθ), where `in_plane` is 1.
        is_askew: Whether a held direction lies neither in the plane nor along its normal.
    """

    def __init__(self, mesh: DeckMesh, held: NDArray, nodes: NDArray | slice = slice(None)) -> None:
        local = mesh.triads[nodes] @ mesh.axes.T
        moves, turns = held[:, :3], held[:, 3:]
        # How much of the translation along the normal is held, and of the drilling rotation.
        lift, drill = ((each * local[..., 2] ** 2).sum(axis=1) for each in (moves, turns))
        self.deflection = lift > 0.5
        self.slopes = turns.sum(axis=1) - drill.round()
        self.in_plane = moves.sum(axis=1) - lift.round()
        self.is_askew = (abs(lift - lift.round()) > ASKEW) | (abs(drill - drill.round()) > ASKEW)
        squares = (local[..., 0] + 1j * local[..., 1]) ** 2
        self.axis, self.direction = ((each * squares).sum(axis=1) for each in (turns, moves))


def held_in_bending(mesh: DeckMesh, nodes: NDArray, held: NDArray) -> NDArray:
    """Return the `nodes` whose (k, 6) `held` components bear on bending; all, if none does."""
    restraints = Restraints(mesh, held, nodes)
    bends = restraints.deflection | (restraints.slopes > 0) | restraints.is_askew
    return np.unique(nodes[bends] if bends.any() else nodes)


def supports_of(mesh: DeckMesh, restraints: Restraints) -> dict[str, tuple[Support, NDArray]]:
    """Return the supports that the `restraints` of all nodes amount to.

    Returns:
        For each name of a group, its support and its (k, 2) edges. A pin is an edge from a node to
        itself.

    Raises:
        MiddleNodeError: If a pin is on a middle node.
        InputError: If a constraint is none that a thin plate can have, or nothing can bend.
    """
    if len(askew := np.flatnonzero(restraints.is_askew & mesh.is_on_plate)):
        raise InputError(
            f"{mesh.name(askew[0])} is held in a direction askew to the plate, which couples "
            "bending with stretching; hold it along the plate's normal or in its plane"
        )
    deflected = np.flatnonzero(restraints.deflection & mesh.is_on_plate)
    sides = MeshEdges(mesh.flat, mesh.faces)
    span = sides.covered_by(deflected)
    if len(deflected) == mesh.is_on_plate.sum() and len(span.lines) + len(span.patch):
        raise InputError(
            "every node is held out of the plane, so nothing can bend: this is a model of "
            "movement in the plane"
        )
    # The sides that could be supported: the whole boundary, and the inner lines.
    chosen = np.r_[sides.outer, span.lines]
    nodes = sides.nodes[chosen]
    nodes = np.where(nodes < 0, nodes[:, :1], nodes)
    tangent, tolerance = _tangents(sides, chosen, nodes)
    holds_deflection = np.isin(chosen, np.r_[span.outer, span.lines])
    holds_slope = _holds_slope(restraints, nodes, tangent, tolerance)

    in_patch = _in_patch(mesh, sides.nodes[span.patch])
    zero_slopes = [(holds_deflection, -tangent), (holds_slope, tangent)]
    pins = np.setdiff1d(deflected[~in_patch[deflected]], nodes[holds_deflection])
    check_corner_nodes(mesh, pins, "a support")
    _check_slopes(mesh, restraints, nodes, tolerance, zero_slopes, in_patch)

    is_inner = sides.faces[chosen, 1] >= 0
    is_outside_patch = ~np.isin(chosen, span.patch)
    groups = {"deck held area": (Support.CLAMPED, sides.nodes[span.patch, :2])}
    for support in (Support.CLAMPED, Support.SIMPLY_SUPPORTED, Support.GUIDED):
        fits = is_outside_patch & (holds_deflection == support.holds_deflection)
        fits &= holds_slope == support.holds_slope
        groups[f"deck {support.label} edges"] = support, nodes[fits & ~is_inner, :2]
        groups[f"deck {support.label} lines"] = support, nodes[fits & is_inner, :2]
    groups["deck pins"] = Support.SIMPLY_SUPPORTED, np.column_stack([pins, pins])
    return {name: group for name, group in groups.items() if len(group[1])}


def stretching_nodes(mesh: DeckMesh, restraints: Restraints) -> NDArray:
    """Return the nodes that are held in the plane, along a direction in which their slope is free.

    If the nodes are off the mid-plane, such a support stretches the plate as it bends.
    """
    sides = MeshEdges(mesh.flat, mesh.faces)
    span = sides.covered_by(np.flatnonzero(restraints.deflection & mesh.is_on_plate))
    nodes = sides.nodes[np.concatenate(span)]
    tangents = np.exp(2j * np.angle(np.diff(sides.points[nodes[:, :2]])))
    sums, counts = np.zeros(len(mesh.points) + 1, complex), np.zeros(len(mesh.points) + 1)
    np.add.at(sums, nodes, tangents)  # the last entry takes omitted middle nodes
    np.add.at(counts, nodes, 1)
    # The plate has no slope along a supported line, and across the axis of a held rotation.
    along, across = sums[:-1] / counts[:-1].clip(min=1), -restraints.axis
    is_on_line, has_axis = abs(along) > np.cos(_CORNER), restraints.slopes == 1
    is_flat = (restraints.slopes == 2) | (is_on_line & has_axis & (_angle(along, across) > _CORNER))
    is_met = is_on_line & (_angle(restraints.direction, along) <= _ROUNDING)
    is_met |= has_axis & (_angle(restraints.direction, across) <= _ROUNDING)
    is_harmless = (restraints.in_plane == 0) | is_flat | ((restraints.in_plane == 1) & is_met)
    return np.flatnonzero(mesh.is_on_plate & ~is_harmless)


def check_corner_nodes(mesh: DeckMesh, nodes: NDArray, subject: str) -> None:
    """Raise `MiddleNodeError`, naming `subject`, unless all `nodes` are corners of faces."""
    if len(middles := nodes[~np.isin(nodes, mesh.corners, kind="table")]):
        raise MiddleNodeError(
            f"{subject} acts on {mesh.name(middles[0])}, which is a middle node of its cells; "
            "move it to a corner node"
        )


def _in_patch(mesh: DeckMesh, sides: NDArray) -> NDArray:
    """Return the (n,) mask of the nodes on a patch's `sides`, and at the centres of its faces.

    `sides` are (k, 3) rows of `MeshEdges.nodes`.
    """
    is_within = np.zeros(len(mesh.points) + 1, dtype=bool)
    is_within[sides] = True
    for corners, nodes in mesh.faces:
        is_within[nodes[is_within[nodes[:, :corners]].all(axis=1), 2 * corners :]] = True
    return is_within[:-1]


def _angle(one: NDArray, other: NDArray) -> NDArray:
    """Return the angle, from 0 to π/2, between directions that are stored as their squares."""
    return abs(np.angle(one * other.conj())) / 2


def _tangents(sides: MeshEdges, chosen: NDArray, nodes: NDArray) -> tuple[NDArray, NDArray]:
    """Return the direction of each `chosen` side, and a tolerance on it in radians; both (k, 1).

    The tolerance is how far the tangent of a curve that the side samples may differ from the side.
    `nodes` holds each side's ends and its middle node, or its first end again. A direction is
    stored as exp(2iθ). `chosen` indexes `sides.nodes`, with the boundary first.
    """
    start, end, middle = sides.points[nodes].T
    is_inner = sides.faces[chosen, 1] >= 0
    turns = np.vstack([sides.turns(chosen[~is_inner]), sides.turns(chosen[is_inner])])
    bulge = np.where(middle == start, 0, abs(np.angle((end - middle) * (middle - start).conj())))
    error = np.maximum(np.where(turns < _CORNER, turns, 0).max(axis=1), bulge) + _ROUNDING
    return np.exp(2j * np.angle(end - start))[:, None], error.clip(max=_MAX_TOLERANCE)[:, None]


def _holds_slope(
    restraints: Restraints, nodes: NDArray, tangent: NDArray, tolerance: NDArray
) -> NDArray:
    """Return the (k,) mask of the sides across which the rotations of their `nodes` hold the slope.

    A held rotation about the side holds that slope, and one about the side's normal does not. A
    node may have an oblique axis, as at a corner, if another has the side as its only axis.
    `nodes`, `tangent` and `tolerance` are as for `_tangents`.
    """
    is_one, is_both = restraints.slopes[nodes] == 1, restraints.slopes[nodes] == 2
    is_along = is_both | (is_one & (_angle(restraints.axis[nodes], tangent) <= tolerance))
    is_oblique = is_one & (_angle(restraints.axis[nodes], -tangent) > tolerance)
    has_one_axis = (is_along & is_one).any(axis=1)
    return is_along.all(axis=1) | ((is_along | is_oblique).all(axis=1) & has_one_axis)


def _check_slopes(
    mesh: DeckMesh,
    restraints: Restraints,
    nodes: NDArray,
    tolerance: NDArray,
    zero_slopes: list[tuple[NDArray, NDArray]],
    in_patch: NDArray,
) -> None:
    """Refuse a held rotation of a node that the supports of its sides would leave free.

    Args:
        mesh: The deck's mesh.
        restraints: Those of all its nodes.
        nodes: The (k, 3) nodes of the sides that could be supported.
        tolerance: The tolerance on each side's direction.
        zero_slopes: Pairs of a mask of sides, and the axis about which their supports prevent
            rotation.
        in_patch: The mask of the nodes within a clamped area.
    """
    at = np.concatenate([nodes[chosen].ravel() for chosen, _ in zero_slopes])
    axes = np.concatenate([np.repeat(axis[chosen], 3) for chosen, axis in zero_slopes])
    tolerance = np.concatenate([np.repeat(tolerance[chosen], 3) for chosen, _ in zero_slopes])
    some_axis = np.ones(len(mesh.points), dtype=complex)
    some_axis[at] = axes
    is_met = in_patch | ~mesh.is_on_plate | (restraints.slopes == 0)
    is_met[at[_angle(axes, some_axis[at]) > tolerance]] = True  # two zero slopes make all zero
    is_same_axis = _angle(axes, restraints.axis[at]) <= tolerance
    is_met[at[(restraints.slopes[at] == 1) & is_same_axis]] = True
    if is_met.all():
        return
    node = int(is_met.argmin())
    if node not in at and not restraints.deflection[node]:
        cause = "its deflection is free, and it lies on no edge that turns about that axis"
    elif not restraints.deflection[node]:
        cause = (
            "that includes the slope along its edge, which would make the edge rigid; a guided "
            "edge holds only the rotation about itself"
        )
    elif restraints.slopes[node] == 1 and node in at:
        cause = "no edge through it is held about that axis from node to node"
    else:
        cause = (
            "a thin plate cannot be clamped at a single point; hold only its movements, or model "
            "a bolt as a small clamped hole"
        )
    raise InputError(f"a rotation of {mesh.name(node)} is held, but {cause}")
