"""Finds a first mesh's named groups, and tags their edges with boundary conditions.

A group is a (k, 2) array of edges, as indices of points. A single point is an edge to itself.
"""

from collections.abc import Collection, Mapping
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .boundary_conditions import Support, SupportRules
from .mesh_checks import slit_faces
from .planar import Points, components, cross, directed_edges, edge_keys, format_points
from .tags import Tags

_MAX_LISTED_GROUPS = 40
_ON_SIDE = 1e-6  # of the plate's size; allows for formats that store seven digits


def find_group(name: str, groups: Collection[str], of: str = "edges and points") -> str:
    """Return the one among `groups` that `name` means, whatever its case and the blanks around it.

    Raises an `InputError` that lists the groups; `of` says in it what they hold.
    """
    if name in groups:
        return name
    known = list(groups)
    # Abaqus and Nastran do not tell upper from lower case.
    alike = [group for group in known if group.strip().lower() == name.lower()]
    if len(alike) == 1:
        return alike[0]
    if not known:
        raise InputError(f"unknown group {name!r}; this mesh has no groups of {of}")
    listed = ", ".join(known[:_MAX_LISTED_GROUPS])
    if len(known) > _MAX_LISTED_GROUPS:
        listed += ", …"
    listed += " (see c0ipg show)"
    if nearest := get_close_matches(name, known, n=1):
        listed += f"; did you mean {nearest[0]!r}?"
    raise InputError(f"unknown group {name!r}; the groups of {of} are {listed}")


def sides(points: Points, edges: NDArray, box: tuple[complex, complex]) -> dict[str, NDArray]:
    """Return the groups left, right, bottom and top: the `edges` on each side of the `box`.

    `edges` are straight boundary edges, as indices of `points`.
    """
    ends, (low, high) = points[edges], box
    gaps = {
        "left": (ends - low).real,
        "right": (high - ends).real,
        "bottom": (ends - low).imag,
        "top": (high - ends).imag,
    }
    near = np.minimum(_ON_SIDE * abs(high - low), abs(np.diff(ends)) / 100)
    return {name: edges[(gap <= near).all(axis=1)] for name, gap in gaps.items()}


def check_point_support(support: Support, subject: str = "") -> None:
    """Raise an `InputError` that begins with `subject`, if a point cannot have this `support`."""
    if support.holds_slope:
        raise InputError(
            f"{subject}a thin plate cannot be {support.label} at a point; make it pinned, or model "
            "a bolt as a small clamped hole"
        )


class Placement:
    """A first mesh with its groups, while boundary conditions and features fill its `tags`.

    An edge is named by its row in `edges`. An interior edge has two rows, one for each cell.

    Args:
        points: The vertices, as x + iy.
        cells: The (m, 3) counter-clockwise triangles.
        outer: The rows of the boundary edges, those of holes and slits too.
        edge_tags: The names of the features' edge tags.

    Attributes:
        groups, cell_groups: The named edges and points, and the named cells; none at first.
        edges: The `directed_edges` of the cells.
        pinned: The vertices that `apply_supports` has given a point support.
        is_unnamed: For each row, whether `apply_supports` has clamped it only by default.
    """

    def __init__(
        self, points: Points, cells: NDArray, outer: NDArray, edge_tags: tuple[str, ...]
    ) -> None:
        self.points, self.outer = points, outer
        self.groups: dict[str, NDArray] = {}
        self.cell_groups: Mapping[str, NDArray] = {}
        self.edges, self.tags = directed_edges(cells), Tags.blank(len(cells), edge_tags)
        self.is_outer = np.bincount(outer, minlength=cells.size) > 0
        self.pinned: set[int] = set()
        self._is_used = np.bincount(cells.ravel(), minlength=len(points)) > 0
        self._keys = edge_keys(self.edges)
        self._order = outer[np.argsort(self._keys[outer])]  # the interior edges join on demand
        self._sorted = self._keys[self._order]

    def where(self, vertices: NDArray) -> str:
        """Return the coordinates of one vertex or several `vertices`, for a message."""
        return format_points(*np.atleast_1d(self.points[vertices]))

    def rows(self, edges: NDArray, subject: str) -> tuple[NDArray, NDArray]:
        """Return the rows of the (k, 2) `edges`; and for each row, which of the edges it is.

        Raises an `InputError` about `subject` if one of them is no edge of a cell.
        """
        wanted = edge_keys(edges)
        first, stop = self._sorted.searchsorted(wanted), self._sorted.searchsorted(wanted, "right")
        if (is_missing := first == stop).any():
            if len(self._order) == len(self._keys):
                raise InputError(
                    f"{subject} has the line {self.where(edges[is_missing][0])}, which is no edge "
                    "of the plate's cells; a curve inside the plate must be embedded in its mesh"
                )
            self._order = np.argsort(self._keys, kind="stable")
            self._sorted = self._keys[self._order]
            return self.rows(edges, subject)
        twice = np.flatnonzero(stop - first > 1)
        return self._order[np.r_[first, first[twice] + 1]], np.r_[np.arange(len(edges)), twice]

    def members(self, name: str) -> tuple[NDArray, NDArray]:
        """Return the rows of the edges of the group `name`, and its single vertices.

        Raises an `InputError` if the group is unknown, empty, or not part of the cells.
        """
        members = np.asarray(self.groups[find_group(name, self.groups)]).reshape(-1, 2)
        if not len(members):
            raise InputError(f"group {name!r} is empty: no edge of the plate lies there")
        is_point = members[:, 0] == members[:, 1]
        vertices = np.unique(members[is_point, 0])
        if len(strays := vertices[~self._is_used[vertices]]):
            raise InputError(
                f"group {name!r} has the point {self.where(strays[0])}, which is off the plate or "
                "no vertex of its cells; a point must be embedded in the mesh"
            )
        return np.unique(self.rows(members[~is_point], f"group {name!r}")[0]), vertices

    def outline_rows(self) -> NDArray:
        """Return the rows of the outer boundary, without those of holes and slits."""
        rows = self.outer[~slit_faces(self.points[self.edges[self.outer]])]
        ends = self.points[self.edges[rows]]
        places, numbers = np.unique(ends, return_inverse=True)
        loop = components(len(places), numbers.reshape(-1, 2))[numbers.reshape(-1, 2)[:, 0]]
        enclosed = np.bincount(loop, cross(*(ends - places[0]).T))
        return rows[enclosed[loop] > 0]  # a hole's loop runs clockwise

    def check_off_slits(self, vertices: list[int]) -> None:
        """Raise an `InputError` if one of the `vertices` lies where a slit has two faces."""
        places, counts = np.unique(self.points[self.edges[self.outer, 0]], return_counts=True)
        if len(on_both := np.intersect1d(places[counts > 1], self.points[vertices])):
            raise InputError(
                f"the point {format_points(on_both[0])} lies on both faces of a slit; move it to "
                "the side meant"
            )

    def apply_supports(self, layers: list[SupportRules]) -> None:
        """Set the tags `supports` and `lines`, and `pinned`. An edge with no rule is clamped.

        A later one of the `layers` overrides an earlier one. Raises an `InputError` if two groups
        of one layer disagree on an edge, or if a support cannot be where it is.
        """
        defaults = [rules.default for rules in layers if rules.default]
        default = defaults[-1] if defaults else Support.CLAMPED
        supports = np.where(self.is_outer, default, 0).astype(np.int8)
        self.is_unnamed = self.is_outer & (not defaults)
        for rules in layers:
            names, claimed_by = list(rules.groups), np.full(len(supports), -1, np.int32)
            for number, (name, support) in enumerate(rules.groups.items()):
                rows, vertices = self.members(name)
                if len(disputed := rows[(claimed_by[rows] >= 0) & (supports[rows] != support)]):
                    other = names[claimed_by[disputed[0]]]
                    raise InputError(
                        f"the edge {self.where(self.edges[disputed[0]])} is "
                        f"{rules.groups[other].label} in group {other!r} but {support.label} in "
                        f"group {name!r}"
                    )
                if support == Support.FREE and len(inside := rows[supports[rows] == 0]):
                    raise InputError(
                        f"group {name!r} runs inside the plate at "
                        f"{self.where(self.edges[inside[0]])}, so it has no free faces; for a "
                        "crack, draw a slit or open the mesh there"
                    )
                supports[rows], claimed_by[rows] = support, number
                self.is_unnamed[rows] = False
                self._support_vertices(name, vertices, support)
        is_line = ~self.is_outer & (supports != Support.FREE)
        self.tags.supports[:] = np.where(self.is_outer, supports, 0).reshape(-1, 3)
        self.tags.lines[:] = np.where(is_line, supports, 0).reshape(-1, 3)

    def _support_vertices(self, name: str, vertices: NDArray, support: Support) -> None:
        """Pin or release the single `vertices` of the group `name`, as its `support` says."""
        if len(vertices):
            subject = f"group {name!r} has the single point {self.where(vertices[0])}, and "
            check_point_support(support, subject)
        if support.holds_deflection:
            self.pinned.update(vertices.tolist())
        else:
            self.pinned.difference_update(vertices.tolist())
