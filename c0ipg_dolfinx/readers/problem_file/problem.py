"""A problem file as a whole."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...errors import InputError, error_prefix
from ...meshing.drawing import HOLE, OUTLINE, SLIT, Chain, ChainKind
from ...model.boundary_conditions import Support, parse_boundary, parse_support
from ...model.diagnostics import Diagnostic, warning
from ...model.features import Features
from ...model.materials.material import Material
from ...model.materials.units import UnitCaseWarning, parse_unit
from ...model.planar import Points
from ...model.settings import Settings, is_list, parse_flag, parse_poisson, parse_word
from .feature_tables import FeatureReader, check_beside_deck
from .shapes import Shapes
from .tables import KEYS, POLYGON_KEYS, READING_KEYS, SHAPE_KEYS, TABLES, numbered, table


@dataclass(frozen=True)
class Problem:
    """What a problem file says, checked but not yet meshed.

    Attributes:
        mesh: The name of a mesh file or of a built-in domain.
        chains: The drawn shapes. Without a `mesh`, the first is the outline.
        points: Groups of single points, by their coordinates.
        point_groups: The named groups that stand under [[points]].
        supports: The support's word for each group, also for those of [[points]] and [[lines]].
        options: The keys of [solver] that are `Settings`.
        replaces_deck: Whether one bare word gave the support of every edge.
        curves, deck: How the mesh or the polygons are to be read.
    """

    mesh: str | None = None
    chains: list[Chain] = field(default_factory=list)
    points: dict[str, Points] = field(default_factory=dict)
    point_groups: tuple[str, ...] = ()
    supports: dict[str | int, str] = field(default_factory=dict)
    material: Material = field(default_factory=Material)
    features: Features = field(default_factory=Features)
    options: dict[str, Any] = field(default_factory=dict)
    notices: tuple[Diagnostic, ...] = ()
    replaces_deck: bool = False
    curves: str | None = None
    deck: bool | None = None


def parse_reading(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options `curves` and `deck` among `given`, checked; or raise an `InputError`."""
    reading: dict[str, Any] = {}
    if given.get("curves") is not None:
        with error_prefix("curves "):
            reading["curves"] = parse_word(given["curves"], ("given", "fit"))
    if given.get("deck") is not None:
        with error_prefix("deck "):
            reading["deck"] = parse_flag(given["deck"])
    return reading


def parse_problem(tables: Mapping, reading: Mapping[str, Any]) -> Problem:
    """Return the problem that a problem file's `tables` describe; or raise an `InputError`.

    `reading` holds the caller's `curves` and `deck`, which override the file's. A unit whose letter
    case had to be guessed gets a warning among the problem's notices.
    """
    with warnings.catch_warnings(record=True, action="always", category=UnitCaseWarning) as caught:
        problem = _parse_tables(tables, reading)
    guesses = dict.fromkeys(str(x.message) for x in caught if x.category is UnitCaseWarning)
    notices = [warning("unit_case_guessed", sentence) for sentence in guesses]
    return replace(problem, notices=(*problem.notices, *notices))


def _parse_tables(tables: Mapping, reading: Mapping[str, Any]) -> Problem:
    """Do the work of `parse_problem`, but for the warnings on units."""
    tables = table(tables, TABLES)
    if "domain" not in tables:
        raise InputError("the table [domain] is missing")
    for name in ("domain", "boundary", "material", "solver"):
        with error_prefix(f"[{name}] "):
            tables[name] = table(tables.get(name, {}), KEYS[f"[{name}]"])
    domain, solver = tables["domain"], tables["solver"]
    reading = {**_own_reading(domain, solver), **reading}
    if reading.get("deck"):
        check_beside_deck(tables)

    supports: dict[str, Support] = {}
    with error_prefix("[domain] unit "):
        shapes = Shapes(parse_unit(domain.get("unit", "m")))
    with error_prefix("[domain] "):
        mesh = _mesh_name(domain)
        if not mesh:
            _draw_domain(domain, shapes, supports)
        elif "edges" in domain:
            with error_prefix("edges of a mesh take one word, or a [boundary] table: "):
                supports["default"] = parse_support(domain["edges"])
    with error_prefix("[boundary] "):
        _add_supports(supports, tables["boundary"])
    with error_prefix("[solver] "):
        everywhere = solver.pop("boundary", None)
        _add_supports(supports, everywhere)
        settings = Settings.from_options(solver)
    with error_prefix("[material] "):
        material = Material(**{"poisson": settings.poisson, **tables["material"]}, unit=shapes.unit)
        if settings.poisson is not None and parse_poisson(material.poisson) != settings.poisson:
            raise InputError(f"poisson is {material.poisson}, but {settings.poisson} in [solver]")
    reader = FeatureReader(material, shapes)
    features = reader.read(tables)
    # Among the other supports, so that no two of them disagree in silence.
    with error_prefix("[[points]] or [[lines]] "):
        for group, support in features.supports:
            _add_supports(supports, {group: support})
    return Problem(
        mesh=mesh,
        chains=shapes.chains,
        points=reader.named_points,
        point_groups=tuple(reader.point_groups),
        supports={name: support.label for name, support in supports.items()},
        material=material,
        features=features,
        options={key: getattr(settings, key) for key in solver},
        notices=tuple(reader.notices),
        replaces_deck=parse_boundary(everywhere).replaces_file,
        **reading,
    )


def _own_reading(domain: dict[str, Any], solver: dict[str, Any]) -> dict[str, Any]:
    """Return the file's `curves` and `deck` from either table, and remove them from `solver`.

    Refuse a value on which the tables `domain` and `solver` disagree.
    """
    with error_prefix("[domain] "):
        reading = parse_reading(domain)
    with error_prefix("[solver] "):
        stated = parse_reading({key: solver.pop(key, None) for key in READING_KEYS})
        for key, value in stated.items():
            if reading.setdefault(key, value) != value:
                raise InputError(f"{key} is {value}, but {reading[key]} in [domain]")
    return reading


def _mesh_name(domain: dict[str, Any]) -> str | None:
    """Return the mesh that the table `domain` names, or `None`; refuse one beside a drawn shape."""
    if "mesh" not in domain:
        return None
    for key in (*SHAPE_KEYS, "holes", "slits"):
        if key in domain:
            raise InputError(f"has both mesh and {key}; give a mesh or a shape")
    if not (isinstance(domain["mesh"], str | os.PathLike) and domain["mesh"]):
        raise InputError("mesh must be the name of a file")
    return os.fsdecode(domain["mesh"]).replace("\\", "/")


def _draw_domain(domain: dict[str, Any], shapes: Shapes, supports: dict[str, Support]) -> None:
    """Add the outline, holes and slits of `domain` to `shapes`, and any supports to `supports`."""
    if not domain.keys() & SHAPE_KEYS:
        raise InputError("needs vertices, a centre and a radius, or a mesh")
    _draw("outline", OUTLINE, domain, shapes, supports)
    for stem, kind, keys in (("hole", HOLE, SHAPE_KEYS), ("slit", SLIT, POLYGON_KEYS)):
        with error_prefix(f"{stem}s "):
            entries = numbered(domain.get(f"{stem}s", []), f"[[domain.{stem}s]]")
        for number, entry in entries:
            with error_prefix(f"{stem}{number}: "):
                own = table({"vertices": entry} if is_list(entry) else entry, (*keys, "edges"))
                _draw(f"{stem}{number}", kind, own, shapes, supports)


def _draw(name: str, kind: ChainKind, keys: dict, shapes: Shapes, supports: dict) -> None:
    """Add the shape in `keys` to `shapes` as `name`, and its supports to `supports`, by group.

    The key `edges` gives one support for the whole shape, or a list with one for each edge.
    """
    chain, edges = shapes.add(name, kind, keys), keys.get("edges")
    if edges is None:
        return
    if not is_list(edges):
        with error_prefix("edges: "):
            supports[name] = parse_support(edges)
    elif len(edges) != shapes.edge_counts[name]:
        raise InputError(f"edges lists {len(edges)} supports for {shapes.edge_counts[name]} edges")
    else:
        has_length = set(chain.edge_numbers.tolist())
        for index, word in enumerate(edges):
            with error_prefix(f"edge {index + 1}: "):
                support = parse_support(word)
            if index in has_length:
                supports[chain.edge_name(index)] = support


def _add_supports(supports: dict[str, Support], boundary: Any) -> None:
    """Add the supports that `boundary` gives to `supports`; refuse one that contradicts those.

    A word without a group applies to the default and to every group that is already there.
    """
    rules = parse_boundary(boundary)
    stated = dict(rules.groups)
    if rules.default:
        everywhere = supports if rules.replaces_file else {}
        stated = dict.fromkeys([*everywhere, "default"], rules.default) | stated
    for name, support in stated.items():
        if supports.setdefault(name, support) != support:
            raise InputError(
                f"makes {name!r} {support.label}, but another table makes it {supports[name].label}"
            )
