"""The table of the features' terms, and the coefficients that they add to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SolverError
from ...mesh import cells
from ...mesh.plate import Plate
from ...model.features import Feature, Features
from ..scaled_data import ScaledData


@dataclass
class Coefficients:
    """What features add to the forms on the owned cells of a `plate`, in the units of `data`.

    Each array starts as zeros, and a term adds to it.
    """

    plate: Plate
    data: ScaledData

    @cached_property
    def on_edges(self) -> NDArray[np.float64]:
        """By cell and edge, c₁ and c₀ of the Robin terms c₁ ∂ₙw ∂ₙv + c₀ w v."""
        return np.zeros((len(self.plate.tags), 3, 2))

    def add_at_vertices(self, feature: Feature, rows: NDArray) -> None:
        """Add a row at each of the `feature`'s `vertices`: 1 for u = 0; a stiffness; a mass."""
        places, vertices = np.array(feature.vertices), cells.triangles(self.plate.mesh)
        if len(np.unique(places)) != len(rows):
            raise SolverError(f"{feature.heading()} must declare a distinct vertex for each row")
        is_there, order = np.isin(vertices, places), np.argsort(places)
        self.by_vertex[is_there] += rows[order[places[order].searchsorted(vertices[is_there])]]

    @cached_property
    def by_vertex(self) -> NDArray[np.float64]:
        """By cell and vertex, the sums of the rows that `add_at_vertices` was given."""
        return np.zeros((len(self.plate.tags), 3, 3))


AddTerm = Callable[[Any, Coefficients], None]
_TERMS: dict[type[Feature], tuple[AddTerm | None, bool]] = {}


def register(kind: type[Feature], add: AddTerm | None, *, fits_paper_forms: bool = False) -> None:
    """Declare how a `kind` of feature enters the forms.

    Args:
        kind: The feature's class.
        add: Takes a plate's feature and the `Coefficients`, and adds to those. `None` if the forms
            have coefficients of their own for it.
        fits_paper_forms: Whether it only calls `add_at_vertices`, and so needs no `GeneralForms`.
    """
    _TERMS[kind] = add, fits_paper_forms


def _term_of(feature: Feature) -> tuple[AddTerm | None, bool]:
    if type(feature) not in _TERMS:
        raise SolverError(f"{feature.heading()} has no term in the forms; see docs/architecture.md")
    return _TERMS[type(feature)]


def needs_general_forms(features: Features) -> bool:
    """Return whether any of the `features` has a term that the paper's forms lack."""
    return not all(fits_paper_forms for _, fits_paper_forms in map(_term_of, features))


def collect_coefficients(plate: Plate, data: ScaledData) -> Coefficients:
    """Return the sums of what the features of `plate` add, scaled like `data`."""
    coefficients = Coefficients(plate, data)
    for feature in plate.properties.features:
        add, _ = _term_of(feature)
        if add:
            add(feature, coefficients)
    return coefficients
