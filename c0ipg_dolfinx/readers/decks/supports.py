"""From constraints on the components of nodes to the supports of a thin plate.

A direction in the plane that has no sign stands as its square, a complex number of size 1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.boundary_conditions import Support
from ..formats.node_sets import Sides
from .structure import Mesh

ASKEW = 1e-5  # the squared sine of an angle that is more than the rounding of a direction
_ROUNDING = np.radians(1)  # of a short side's direction
_CORNER = np.radians(40)  # a boundary that turns less may sample a curve
_MAX_SLACK = np.radians(44)  # along and across must stay apart


class OnMiddleNode(InputError):
    """A point of the model is no vertex of the mesh."""


@dataclass(frozen=True)
class Holds:
    """What the constraints mean to the plate, at each node.

    Attributes:
        slopes: How many of the two rotations in the plane are held.
        axis: That of the rotation, if it is one.
        in_plane: How many of the two movements in the plane are held.
        pull: The direction of the movement, if it is one.
        is_askew: Whether a held direction lies neither in the plane nor along its normal.
    """

    deflection: NDArray
    slopes: NDArray
    axis: NDArray
    in_plane: NDArray
    pull: NDArray
    is_askew: NDArray

    @classmethod
    def of(cls, mesh: Mesh, held: NDArray, nodes: NDArray | slice = slice(None)) -> "Holds":
        local = mesh.triads[nodes] @ mesh.axes.T
        moves, turns = held[:, :3], held[:, 3:]
        lift, drill = ((each * local[..., 2] ** 2).sum(axis=1) for each in (moves, turns))
        is_askew = (abs(lift - lift.round()) > ASKEW) | (abs(drill - drill.round()) > ASKEW)
        squares = (local[..., 0] + 1j * local[..., 1]) ** 2
        axis, pull = ((each * squares).sum(axis=1) for each in (turns, moves))
        slopes, in_plane = turns.sum(axis=1) - drill.round(), moves.sum(axis=1) - lift.round()
        return cls(lift > 0.5, slopes, axis, in_plane, pull, is_askew)


def held_in_bending(mesh: Mesh, nodes: NDArray, held: NDArray) -> NDArray:
    """The nodes of some constraints, without those held only in the plane, unless all are."""
    holds = Holds.of(mesh, held, nodes)
    bends = holds.deflection | (holds.slopes > 0) | holds.is_askew
    return np.unique(nodes[bends] if bends.any() else nodes)


def supports_of(mesh: Mesh, holds: Holds) -> dict[str, tuple[Support, NDArray]]:
    """Named groups of edges or points, with their supports. Every constraint finds its place."""
    if len(askew := np.flatnonzero(holds.is_askew & mesh.is_on_plate)):
        node = askew[0]
        raise InputError(
            f"{mesh.name(node)} is held in a direction askew to the plate, which couples bending "
            "with stretching; hold it along the plate's normal or in its plane"
        )
    deflected = np.flatnonzero(holds.deflection & mesh.is_on_plate)
    sides = Sides(mesh.flat, mesh.faces)
    span = sides.span(deflected)
    if len(deflected) == mesh.is_on_plate.sum() and len(span.lines) + len(span.patch):
        raise InputError(
            "every node is held out of the plane, so nothing can bend: this is a model of "
            "movement in the plane"
        )
    # The sides that could be supported: the whole boundary, and the inner lines.
    chosen = np.r_[sides.outer, span.lines]
    nodes = sides.nodes[chosen]
    nodes = np.where(nodes < 0, nodes[:, :1], nodes)
    tangent, slack = _tangents(sides, chosen, nodes)
    holds_deflection = np.isin(chosen, np.r_[span.outer, span.lines])
    holds_slope = _holds_slope(holds, nodes, tangent, slack)

    in_patch = _in_patch(mesh, sides.nodes[span.patch])
    zero_slopes = [(holds_deflection, -tangent), (holds_slope, tangent)]
    pins = np.setdiff1d(deflected[~in_patch[deflected]], nodes[holds_deflection])
    check_vertices(mesh, pins, "a support")
    _check_slopes(mesh, holds, nodes, slack, zero_slopes, in_patch)

    is_inner, is_left = sides.faces[chosen, 1] >= 0, ~np.isin(chosen, span.patch)
    groups = {"deck held area": (Support.CLAMPED, sides.nodes[span.patch, :2])}
    for support in (Support.CLAMPED, Support.SIMPLY_SUPPORTED, Support.GUIDED):
        fits = is_left & (holds_deflection == support.holds_deflection)
        fits &= holds_slope == support.holds_slope
        groups[f"deck {support.label} edges"] = support, nodes[fits & ~is_inner, :2]
        groups[f"deck {support.label} lines"] = support, nodes[fits & is_inner, :2]
    groups["deck pins"] = Support.SIMPLY_SUPPORTED, np.column_stack([pins, pins])
    return {name: group for name, group in groups.items() if len(group[1])}


def pulling_nodes(mesh: Mesh, holds: Holds) -> NDArray:
    """Return the nodes that are held in the plane in a direction in which the plate may slope.

    If the nodes are off the mid-plane, such a support stretches the plate as it bends.
    """
    sides = Sides(mesh.flat, mesh.faces)
    span = sides.span(np.flatnonzero(holds.deflection & mesh.is_on_plate))
    nodes = sides.nodes[np.r_[span.outer, span.lines, span.patch]]
    tangents = np.exp(2j * np.angle(np.diff(sides.points[nodes[:, :2]])))
    sums, counts = np.zeros(len(mesh.points) + 1, complex), np.zeros(len(mesh.points) + 1)
    np.add.at(sums, nodes, tangents)  # the last entry takes omitted middle nodes
    np.add.at(counts, nodes, 1)
    # The plate is level along a supported line, and across the axis of a held rotation.
    along, across = sums[:-1] / counts[:-1].clip(min=1), -holds.axis
    is_on_line, has_axis = abs(along) > np.cos(_CORNER), holds.slopes == 1
    is_level = (holds.slopes == 2) | (is_on_line & has_axis & (_apart(along, across) > _CORNER))
    is_met = is_on_line & (_apart(holds.pull, along) <= _ROUNDING)
    is_met |= has_axis & (_apart(holds.pull, across) <= _ROUNDING)
    is_harmless = (holds.in_plane == 0) | is_level | ((holds.in_plane == 1) & is_met)
    return np.flatnonzero(mesh.is_on_plate & ~is_harmless)


def check_vertices(mesh: Mesh, nodes: NDArray, subject: str) -> None:
    if len(middles := nodes[~np.isin(nodes, mesh.corners, kind="table")]):
        node = middles[0]
        raise OnMiddleNode(
            f"{subject} acts on {mesh.name(node)}, which is a middle node of its cells; move it "
            "to a corner node"
        )


def _in_patch(mesh: Mesh, sides: NDArray) -> NDArray:
    is_within = np.zeros(len(mesh.points) + 1, dtype=bool)
    is_within[sides] = True
    for corners, nodes in mesh.faces:
        is_within[nodes[is_within[nodes[:, :corners]].all(axis=1), 2 * corners :]] = True
    return is_within[:-1]


def _apart(one: NDArray, other: NDArray) -> NDArray:
    return abs(np.angle(one * other.conj())) / 2


def _tangents(sides: Sides, chosen: NDArray, nodes: NDArray) -> tuple[NDArray, NDArray]:
    """(k, 1) each side's direction, and how far that of the curve which it samples may differ."""
    start, end, middle = sides.points[nodes].T
    is_inner = sides.faces[chosen, 1] >= 0
    turns = np.vstack([sides.turns(chosen[~is_inner]), sides.turns(chosen[is_inner])])
    bulge = np.where(middle == start, 0, abs(np.angle((end - middle) * (middle - start).conj())))
    slack = np.maximum(np.where(turns < _CORNER, turns, 0).max(axis=1), bulge) + _ROUNDING
    return np.exp(2j * np.angle(end - start))[:, None], slack.clip(max=_MAX_SLACK)[:, None]


def _holds_slope(holds: Holds, nodes: NDArray, tangent: NDArray, slack: NDArray) -> NDArray:
    """A rotation about the side does; one about its normal does not. An end may have a third."""
    is_one, is_both = holds.slopes[nodes] == 1, holds.slopes[nodes] == 2
    is_along = is_both | (is_one & (_apart(holds.axis[nodes], tangent) <= slack))
    is_oblique = is_one & (_apart(holds.axis[nodes], -tangent) > slack)
    has_one_axis = (is_along & is_one).any(axis=1)
    return is_along.all(axis=1) | ((is_along | is_oblique).all(axis=1) & has_one_axis)


def _check_slopes(
    mesh: Mesh,
    holds: Holds,
    nodes: NDArray,
    slack: NDArray,
    zero_slopes: list[tuple[NDArray, NDArray]],
    in_patch: NDArray,
) -> None:
    """Refuses a held rotation that the supports of the node's sides leave free."""
    at = np.concatenate([nodes[chosen].ravel() for chosen, _ in zero_slopes])
    axes = np.concatenate([np.repeat(axis[chosen], 3) for chosen, axis in zero_slopes])
    slack = np.concatenate([np.repeat(slack[chosen], 3) for chosen, _ in zero_slopes])
    some_axis = np.ones(len(mesh.points), dtype=complex)
    some_axis[at] = axes
    is_met = in_patch | ~mesh.is_on_plate | (holds.slopes == 0)
    is_met[at[_apart(axes, some_axis[at]) > slack]] = True  # two directions make all
    is_met[at[(holds.slopes[at] == 1) & (_apart(axes, holds.axis[at]) <= slack)]] = True
    if not is_met.all():
        node = int(is_met.argmin())
        if node not in at and not holds.deflection[node]:
            cause = "its deflection is free, and it lies on no edge that turns about that axis"
        elif not holds.deflection[node]:
            cause = (
                "that includes the slope along its edge, which would make the edge rigid; a "
                "guided edge holds only the rotation about itself"
            )
        elif holds.slopes[node] == 1 and node in at:
            cause = "no edge through it is held about that axis from node to node"
        else:
            cause = (
                "a thin plate cannot be clamped at a single point; hold only its movements, or "
                "model a bolt as a small clamped hole"
            )
        raise InputError(f"a rotation of {mesh.name(node)} is held, but {cause}")
