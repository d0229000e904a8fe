"""A plate as a script or a notebook has it: it knows its input, and can show itself."""

import os
from collections.abc import Mapping
from typing import Any, Literal

from mpi4py import MPI

from ..mesh import plate
from ..mesh.loading import read_model
from ..model.boundary_conditions import Boundary, parse_boundary
from ..parallel import on_root
from . import summaries

Domain = str | os.PathLike | Mapping[str, Any]
_FROM_A_MESH = {"domain": "plate from a mesh", "boundary": None, "curves": None, "deck": None}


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


def load_plate(
    comm: MPI.Comm,
    domain: Domain,
    boundary: Boundary = None,
    *,
    curves: Literal["given", "fit"] | None = None,
    deck: bool | None = None,
) -> Plate:
    """Read a plate on rank 0 and distribute it.

    Args:
        comm: The ranks that share the plate.
        domain: A built-in name, a mesh file, a problem file, or a problem file's tables as a dict.
        boundary: One support for every edge, or a mapping from group to support.
        curves: "fit" takes the boundary for the curves that it samples; "given" is the default.
        deck: Whether to solve a Nastran or Abaqus file's own model.

    Raises:
        InputError: On every rank, if the input describes no plate.

    Collective.
    """
    loaded = Plate.from_model(comm, read_model(comm, domain, boundary, curves=curves, deck=deck))

    def describe() -> dict[str, Any]:
        name = "plate from tables" if isinstance(domain, Mapping) else os.fsdecode(domain)
        return {"domain": name, "boundary": _as_words(boundary), "curves": curves, "deck": deck}

    return Plate.of(loaded, on_root(comm, describe))  # only rank 0's arguments count
