"""A plate as a script or a notebook has it: it knows its input, and can show itself."""

import os
from collections.abc import Mapping
from typing import Any, Literal

from mpi4py import MPI

from ..errors import InputError
from ..mesh import plate
from ..mesh.loading import read_model
from ..model.boundary_conditions import Boundary, parse_boundary
from ..model.settings import Settings
from ..parallel import on_root
from ..readers.problem_file.substitution import parse_overrides
from ..storage.running import READING_OPTIONS
from . import summaries

Domain = str | os.PathLike | Mapping[str, Any]
_FROM_A_MESH = {"domain": "plate from a mesh"} | dict.fromkeys(READING_OPTIONS)


class Plate(plate.Plate):
    """A plate on a mesh. Creating one is collective, and leaves the caller's mesh untouched.

    `load_plate` makes one from a name, a file or tables. It prints as a summary, and in Jupyter
    as a picture too.

    Args:
        mesh: A DOLFINx mesh in the x-y plane: triangles or quadrilaterals of any order.
        boundary: One support for every edge, or a mapping from facet tag to support, with the key
            "default" for the other edges. An edge with no support named is clamped.
        facet_tags: The tags that `boundary` refers to.
        material: Gives frequencies or critical loads, and Poisson's ratio.
        curves: "fit" takes a mesh of straight cells for the curves that it samples.

    Attributes:
        mesh: The distributed mesh, of straight cells even if the plate is curved.
        material: The plate's own `Material`.
        diagnostics: The notes and warnings from reading it.
    """

    source: dict[str, Any] = _FROM_A_MESH  # how it was loaded, for result.json's `settings`

    @classmethod
    def of(cls, solvers: plate.Plate, source: dict[str, Any]) -> "Plate":
        """Return a shallow copy of the solver's plate `solvers` that knows its `source`."""
        public = cls.__new__(cls)
        vars(public).update(vars(solvers), source=source)
        return public

    def __repr__(self) -> str:
        return summaries.plate_text(self, self.source)

    def _repr_html_(self) -> str:
        """Return the summary, the notices and the picture, for Jupyter. Not collective."""
        return summaries.plate_html(self, self.source)


def _as_words(boundary: Boundary) -> list[str] | None:
    """Return `boundary` as the values of `--boundary` that mean the same."""
    rules = parse_boundary(boundary)
    words = [f"{group}={support.label}" for group, support in rules.groups.items()]
    if rules.default:
        words.insert(0, f"{'' if rules.replaces_file else 'default='}{rules.default.label}")
    return words or None


def source_of(
    comm: MPI.Comm, domain: Domain, boundary: Boundary, curves: Any, deck: Any, parameters: Any
) -> dict[str, Any]:
    """Return rank 0's arguments of `load_plate` as result.json has them. Collective."""

    def describe() -> dict[str, Any]:
        is_path = isinstance(domain, str | os.PathLike)
        name = os.fsdecode(domain) if is_path else "plate from tables"  # type: ignore[arg-type]
        values = _as_words(boundary), curves, deck, parse_overrides(parameters) or None
        return {"domain": name} | dict(zip(READING_OPTIONS, values, strict=True))

    return on_root(comm, describe)


def load_plate(
    comm: MPI.Comm,
    domain: Domain,
    boundary: Boundary = None,
    *,
    curves: Literal["given", "fit"] | None = None,
    deck: bool | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Plate:
    """Read a plate on rank 0 and distribute it.

    Args:
        comm: The ranks that share the plate.
        domain: A built-in name, a mesh file, a problem file, or a problem file's tables as a dict.
        boundary: One support for every edge, or a mapping from group to support.
        curves: "fit" takes the boundary for the curves that it samples; "given" is the default.
        deck: Whether to solve a Nastran or Abaqus file's own model.
        parameters: Values that replace those in a problem file's [parameters].

    Raises:
        InputError: On every rank, if the input describes no plate.

    Collective.
    """
    model = read_model(comm, domain, boundary, curves=curves, deck=deck, parameters=parameters)
    source = source_of(comm, domain, boundary, curves, deck, parameters)
    return Plate.of(Plate.from_model(comm, model), source)


def as_plate(domain: plate.Plate | Domain, arguments: dict[str, Any]) -> tuple[Plate, dict]:
    """Return `domain` as a plate, and those of `solve`'s `arguments` that are `Settings`.

    The others say how to load it, which a plate does not take. Raises an `InputError`. Collective.
    """
    options = {key: value for key, value in arguments.items() if key not in READING_OPTIONS}
    reading = {name: arguments.get(name) for name in READING_OPTIONS}
    Settings.from_options(options)  # a bad option is refused before a slow file is read
    if not isinstance(domain, plate.Plate):
        return load_plate(MPI.COMM_WORLD, domain, **reading), options
    for name, value in reading.items():
        if value is not None:
            raise InputError(f"this plate is loaded already; give {name} to load_plate")
    return domain if isinstance(domain, Plate) else Plate.of(domain, Plate.source), options
