"""Reads a plate as `read_domain` does, and also finds every group that its user may name."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..meshing.raw_mesh import RawMesh
from ..model.boundary_conditions import Boundary
from ..model.diagnostics import Diagnostic, note
from ..model.group_facts import GroupFacts, GroupGauge
from ..model.groups import Placement
from ..model.planar import as_complex
from ..model.triangulation import Triangulation, name_sides, triangulate
from .domain import PlacedProblem, PlateModel, model_of, open_domain, place_problem
from .problem_file.problem import Problem


class Survey(NamedTuple):
    """The `groups` that can be named, `notes` on the others, and the plate's bounding `box`."""

    groups: list[GroupFacts]
    notes: list[Diagnostic]
    box: tuple[complex, complex]


class RefusedOnMesh(InputError):
    """The mesh is sound, but not what was to be put on it. `survey` is that of the bare mesh."""

    survey: Survey


def _survey(mesh: RawMesh, first: Triangulation) -> Survey:
    """Return the groups of `mesh`, with the supports and features of its triangulation `first`."""
    used = np.flatnonzero(np.bincount(mesh.cells.ravel()))  # `first` has only these points
    outer = np.flatnonzero(first.tags.supports)
    placement = Placement(as_complex(mesh.points), used[first.cells], outer, ())
    placement.groups, placement.tags = dict(mesh.groups), first.tags
    name_sides(placement, first.arcs)
    gauge, groups, notes = GroupGauge(first), [], []
    for name in (name for name, members in placement.groups.items() if len(members)):
        try:
            rows, vertices = placement.members(name)
        except InputError as error:
            notes.append(note("unusable_group", f"Not listed, as it cannot be used: {error}."))
            continue
        if len(rows):
            groups.append(gauge.of_edges(name, rows))
        if len(vertices):
            groups.append(gauge.of_points(name, placement.points[vertices]))
        if name.strip().lower() == "default":
            sentence = f"As a boundary condition's group, {name!r} means all edges with no other."
            notes.append(note("group_named_default", sentence))
    cells = {name: np.unique(own) for name, own in mesh.cell_groups.items() if len(own)}
    groups += [gauge.of_cells(name, own) for name, own in cells.items()]
    return Survey(groups, notes, gauge.of_edges("", outer).box)


def _bare_survey(mesh: RawMesh) -> Survey:
    """Return the groups of `mesh`, with their `shares` unknown; or raise an `InputError`."""
    survey = _survey(mesh, triangulate(mesh.points, mesh.cells, curved=mesh.curved))
    return survey._replace(groups=[replace(group, shares=None) for group in survey.groups])


def _whole_survey(
    problem: Problem, mesh: RawMesh, boundary: Boundary, placed: PlacedProblem
) -> Survey:
    """Return the groups of a `problem` that was `placed` on `mesh` with this `boundary`.

    A new mesh for drawn shapes has lost the groups that are not in use, though naming one would
    keep it. So the plate is meshed once more, with all of them. If that fails, they are measured
    on the old mesh.
    """
    if placed.mesh.cells is mesh.cells:
        return _survey(placed.mesh, placed.first)
    old, notes, box = _bare_survey(mesh)
    with suppress(InputError):
        placed = place_problem(problem, mesh, boundary, kept=[group.name for group in old])
    new = _survey(placed.mesh, placed.first).groups
    return Survey(list({(each.name, each.holds): each for each in old + new}.values()), notes, box)


def read_with_groups(
    domain: str,
    boundary: Boundary = None,
    *,
    curves: str | None = None,
    deck: bool | None = None,
    parameters: Mapping[str, float] | None = None,
) -> tuple[PlateModel, Survey]:
    """Return what `read_domain` does for these arguments, and the plate's groups.

    Raises:
        InputError: As `read_domain` does. If there is a mesh to tell the right names from, it is a
            `RefusedOnMesh`.
    """
    mesh = None
    try:
        with open_domain(domain, boundary, curves, deck, parameters) as (problem, mesh):
            placed = place_problem(problem, mesh, boundary)
            return model_of(problem, placed), _whole_survey(problem, mesh, boundary, placed)
    except InputError as error:
        if mesh is None:
            raise
        refusal = RefusedOnMesh(*error.args)
        try:
            refusal.survey = _bare_survey(mesh)
        except InputError:
            raise error from None
        raise refusal from None
