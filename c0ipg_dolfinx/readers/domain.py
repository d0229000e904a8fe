"""From a built-in name, a mesh file or a problem file to the model of its plate."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, error_prefix, suggestion
from ..meshing.drawing import Drawing
from ..meshing.drawing_on_mesh import draw_on_mesh
from ..meshing.raw_mesh import DeckModel, RawMesh
from ..meshing.replacement import with_cells_for_curves
from ..model.boundary_conditions import Boundary, SupportRules, parse_boundary
from ..model.curves import Arcs
from ..model.diagnostics import Diagnostic, note
from ..model.expressions import format_parameters
from ..model.features import Features
from ..model.groups import find_group, sides
from ..model.materials.material import Material
from ..model.planar import as_complex, edge_keys
from ..model.triangulation import Triangulation, bounding_box, triangulate
from .built_in_domains import BUILT_IN, built_in_mesh
from .decks import DECK_SUFFIXES
from .mesh_file import read_mesh_file
from .problem_file.problem import Problem, parse_reading
from .problem_file.substitution import parse_overrides, substitute
from .problem_file.tables import ProblemFile, load_tables
from .step.step_problem import is_step, read_problem
from .support_warnings import clamped_by_default, loaded_in_full

Source = str | os.PathLike | Mapping | ProblemFile
PARAMETERS = "parameters"  # the code of the note that gives their values
_CHOICES = {"cluster", "band"}  # either one replaces the other
_NO_DECK = "deck needs a Nastran or Abaqus file; no other kind holds a model of its own"


@dataclass(frozen=True)
class PlateModel:
    """A plate as its input describes it: first mesh, material, solver options and notices.

    Attributes:
        triangulation: The first mesh, with its supports.
        material: Empty if none was given.
        options: The keys of the [solver] table but `boundary`, checked, for `Settings`.
        notices: The diagnostics from reading, as on what was converted or left out.
        is_users_mesh: Whether the user gave the cells, or the vertices of a fitted polygon.
    """

    triangulation: Triangulation
    material: Material
    options: dict[str, Any]
    notices: tuple[Diagnostic, ...]
    is_users_mesh: bool = False


class PlacedProblem(NamedTuple):
    """A problem on its mesh, while the groups are still known.

    Attributes:
        mesh: The mesh, with the groups that a user may name.
        first: The same cells, checked and tagged.
        stated: The problem's supports, material and features, together with those of its deck.
        layers: The supports of the file, and those that override them.
    """

    mesh: RawMesh
    first: Triangulation
    stated: DeckModel
    layers: list[SupportRules]


def read_domain(
    domain: Source,
    boundary: Boundary = None,
    *,
    curves: str | None = None,
    deck: bool | None = None,
    parameters: Mapping[str, float] | None = None,
) -> PlateModel:
    """Read a plate, and return its model. Bad input raises an `InputError` of one line.

    Args:
        domain: A built-in name, a mesh file, a problem file, or the tables of a problem file.
        boundary: Supports that override those of a problem file.
        curves: "given" keeps straight edges straight, and "fit" finds the curves that their
            vertices sample. `None` leaves this to the problem file.
        deck: Whether to use a deck's own model. `None` leaves this to the problem file.
        parameters: Values that override those in the problem file's [parameters].
    """
    with open_domain(domain, boundary, curves, deck, parameters) as (problem, mesh):
        return model_of(problem, place_problem(problem, mesh, boundary))


def as_problem_file(domain: Source) -> ProblemFile | None:
    """Return the tables of `domain`, or `None` if it is no problem file; or raise `InputError`."""
    if isinstance(domain, ProblemFile):
        return domain
    if isinstance(domain, Mapping):
        return ProblemFile("", domain)
    if not isinstance(domain, str | os.PathLike):
        raise InputError(f"a domain is a name, a path or a mapping, not {type(domain).__name__}")
    if Path(name := os.fsdecode(domain)).suffix.lower() != ".toml":
        return None
    with error_prefix(f"{name}: "):
        return ProblemFile(name, load_tables(Path(name)))


def _problem_of(file: ProblemFile, reading: dict[str, Any], overrides: dict[str, float]) -> Problem:
    """Return the problem of `file` with these `overrides`, and with a note of its parameters."""
    tables, values, as_options = substitute(file.tables, overrides)
    problem = read_problem(tables, reading, Path(file.name).parent)
    if not values:
        return problem
    sentence = f"The parameters are {format_parameters(values)}."
    stated = note(PARAMETERS, sentence, parameters=values, as_options=as_options)
    return replace(problem, notices=(stated, *problem.notices))


@contextmanager
def open_domain(
    domain: Source,
    boundary: Boundary,
    curves: str | None,
    deck: bool | None,
    parameters: Mapping[str, float] | None,
) -> Iterator[tuple[Problem, RawMesh]]:
    """Yield the problem that the arguments of `read_domain` state, and its mesh as read or made.

    An `InputError`, from the block too, gets the names of the files before its message.
    """
    # A mistake in these is not the file's.
    parse_boundary(boundary)
    reading = parse_reading({"curves": curves, "deck": deck})
    overrides = parse_overrides(parameters)
    file = as_problem_file(domain)
    name = file.name if file else os.fsdecode(domain)  # type: ignore[arg-type]
    folder = Path(name).parent if file else Path()
    with error_prefix(f"{name}: " if file and name else ""):
        if file:
            problem = _problem_of(file, reading, overrides)
        elif overrides:
            raise InputError(f"{name} has no parameters to set; only a problem file has")
        elif is_step(name):
            problem = read_problem({"domain": {"mesh": name}}, reading, folder)
        else:
            problem = Problem(mesh=name, **reading)
        problem = replace(problem, curves=problem.curves or ("fit" if problem.deck else "given"))
        with error_prefix(f"{problem.mesh}: " if problem.mesh else ""):
            yield problem, _raw_mesh(problem, folder)


def place_problem(
    problem: Problem, mesh: RawMesh, boundary: Boundary, kept: Collection[str] = ()
) -> PlacedProblem:
    """Put the shapes, supports and features of `problem` on its `mesh`; or raise an `InputError`.

    The supports in `boundary` override the problem's own. If the shapes need a new mesh, only the
    groups in use and those named in `kept` have members there.
    """
    model = DeckModel(problem.supports, problem.material, problem.features)
    if problem.deck:
        model, boundary = _on_deck(problem, mesh, boundary)
    layers = [parse_boundary(model.supports), parse_boundary(boundary)]
    if problem.mesh and (problem.chains or problem.points):
        in_use = {*kept, *model.features.groups}.union(*(rules.groups for rules in layers))
        drawing = Drawing(problem.chains, problem.points)
        mesh = draw_on_mesh(mesh, drawing, in_use, problem.curves == "fit")
    _check_point_groups(problem, mesh)
    parted, supports = mesh, model.supports
    if problem.chains and not problem.deck:
        parted, supports = _with_parts_first(problem, mesh)
    first = triangulate(
        mesh.points,
        mesh.cells,
        parted.groups,
        boundary,
        file_boundary=supports,
        curved=mesh.curved,
        cell_groups=mesh.cell_groups,
        features=model.features,
    )
    return PlacedProblem(mesh, first, model, layers)


def model_of(problem: Problem, placed: PlacedProblem) -> PlateModel:
    """Return the model of a `problem` that has been `placed`, with all the notices from reading.

    Raises an `InputError` if no cells can be found that suit its curves.
    """
    mesh, first, model, layers = placed
    curves = problem.curves or "given"
    first, on_cells = with_cells_for_curves(first)
    notices = problem.notices + mesh.notices + on_cells
    notices += clamped_by_default(first, layers, is_drawn=problem.mesh is None)
    notices += tuple(each for feature in first.features for each in feature.warnings(first.tags))
    notices += loaded_in_full(first)
    if not (is_built_in := (problem.mesh or "").lower() in BUILT_IN):
        from ..meshing.curve_recovery.curve_notices import polygon_warnings

        notices += polygon_warnings(first, curves)
    options = model.options
    if problem.options.keys() & _CHOICES:
        options = {key: value for key, value in options.items() if key not in _CHOICES}
    # A fitted polygon keeps all the vertices that its user gave it.
    is_users = not is_built_in and (problem.mesh is not None or curves == "fit")
    return PlateModel(first, model.material, options | problem.options, notices, is_users)


def _raw_mesh(problem: Problem, folder: Path) -> RawMesh:
    """Return the mesh that `problem` names; or if it names none, a mesh of its drawing.

    File names are relative to `folder`. Refuse `deck` for a file that is no deck, and an unknown
    name without a suffix.
    """
    name, curves = problem.mesh, problem.curves or "given"
    if problem.deck and Path(name or "").suffix.lower() not in (*DECK_SUFFIXES, ".dat"):
        raise InputError(_NO_DECK)
    if name is None:
        from ..meshing.pipeline import mesh_plate  # it loads Shapely

        return mesh_plate(Drawing(problem.chains, problem.points), fit_curves=curves == "fit")
    if name.lower() in BUILT_IN:
        return built_in_mesh(name.lower())
    if not Path(name).suffix:
        hint = suggestion(name, BUILT_IN)
        raise InputError(f"neither a built-in domain nor a file with a suffix; {hint}")
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's may raise)
    return read_mesh_file(path, curves, bool(problem.deck))


def _check_point_groups(problem: Problem, mesh: RawMesh) -> None:
    """Refuse a group under [[points]] that `mesh` lacks, or that holds edges."""
    for name in problem.point_groups:
        members = mesh.groups[find_group(name, mesh.groups)]
        if (members[:, 0] != members[:, 1]).any():
            raise InputError(
                f"[[points]] group {name!r} holds edges; hold those under [boundary] or [[lines]], "
                "or give each point by `at`"
            )


def _on_deck(problem: Problem, mesh: RawMesh, boundary: Boundary) -> tuple[DeckModel, Boundary]:
    """Return the deck's model with the problem file's features added, and the overriding supports.

    Those are the problem file's, and above them the caller's `boundary`. Refuse a `mesh` that comes
    with no deck's model.
    """
    if mesh.model is None:
        raise InputError(_NO_DECK)
    features, given = Features.of(*mesh.model.features, *problem.features), parse_boundary(boundary)
    if not given.replaces_file:
        stated = {str(name): word for name, word in problem.supports.items()}
        stated |= {name: held.label for name, held in given.groups.items()}
        stated |= {"default": given.default.label} if given.default else {}
        bare = [stated.pop("default")] if problem.replaces_deck else []
        boundary = bare + [f"{name}={word}" for name, word in stated.items()]
    return replace(mesh.model, features=features), boundary


def _with_parts_first(problem: Problem, mesh: RawMesh) -> tuple[RawMesh, dict[str | int, str]]:
    """Return copies of `mesh` and of the problem's supports in which a part overrides its whole.

    Drawn line supports are parts of any group of edges, and named edges and sides are parts of a
    drawn outline. The whole's support moves to a new group "the rest of NAME", without the parts.
    """
    supports, groups = dict(problem.supports), dict(mesh.groups)
    drawn = {chain.name for chain in problem.chains}
    lines = [group for group, _ in problem.features.supports if group in drawn]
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


def _named_parts(mesh: RawMesh, supports: Mapping[str | int, str]) -> list[np.ndarray]:
    """Return the (k, 2) mesh edges of each side or edge of a drawn outline that `supports` name."""
    points, curved, outline = as_complex(mesh.points), mesh.curved, mesh.groups["outline"]
    straight = outline[~np.isin(edge_keys(outline), edge_keys(curved.edges))]
    numbers = np.r_[np.zeros(len(straight), int), 1 + np.arange(len(curved.edges))]
    box = bounding_box(points[np.r_[straight, curved.edges]], numbers, Arcs.through(curved.samples))
    parts = sides(points, straight, box)
    parts |= {name: edges for name, edges in mesh.groups.items() if name.startswith("edge")}
    return [parts[name] for name in (str(name).lower() for name in supports) if name in parts]
