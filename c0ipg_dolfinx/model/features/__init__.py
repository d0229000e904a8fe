"""Features: all that a plate has besides its geometry, material and boundary conditions.

Each module here defines one subclass of `base.Feature`, which declares its table, its units, what
it restrains, and how it is stored, described and drawn. `KINDS` lists them, and `Features` holds
those of one plate. Quantities are in SI, and positions in the plate's unit.
"""

import pkgutil
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..boundary_conditions import Support
from ..groups import Placement
from ..materials.material import Material
from ..tags import Tags
from .base import Feature
from .in_plane_load import InPlaneLoad, Load
from .points import Point, PointFeatures
from .regions import Region, Regions


def _find_kinds() -> list[type[Feature]]:
    """Return the features that this folder defines, so that no list of them is kept by hand."""
    modules = [import_module(f".{each.name}", __name__) for each in pkgutil.iter_modules(__path__)]
    classes = {
        each for module in modules for each in vars(module).values() if isinstance(each, type)
    }
    kinds = [
        each
        for each in classes
        if issubclass(each, Feature) and each.__module__ != Feature.__module__
    ]
    return sorted(kinds, key=lambda kind: (kind.rank, kind.name))


KINDS = _find_kinds()


@dataclass(frozen=True)
class Features:
    """The features of one plate. Iterating gives those that have entries, in the order of `KINDS`.

    Before `placed`, entries name groups of the mesh; afterwards they belong to the plate's `Tags`.
    """

    _features: tuple[Feature, ...] = ()

    @classmethod
    def of(cls, *features: Feature) -> "Features":
        """Return these `features` together, with the entries of each kind joined in their order.

        Raises a `TypeError` for a feature that is not one of the `KINDS`.
        """
        joined = (
            kind(tuple(entry for each in features if type(each) is kind for entry in each.entries))
            for kind in KINDS
        )
        if unknown := {type(each) for each in features} - set(KINDS):
            raise TypeError(f"{unknown} must be defined in {__name__}")
        return cls(tuple(feature for feature in joined if feature.entries))

    def __iter__(self) -> Iterator[Feature]:
        return iter(self._features)

    def entries(self, kind: type[Feature]) -> tuple[Any, ...]:
        """Return the entries of one `kind`; none if the plate has no such feature."""
        return next((feature.entries for feature in self if type(feature) is kind), ())

    def every_kind(self) -> list[Feature]:
        """Return a feature for each of the `KINDS`, even if it has no entries."""
        return [kind(self.entries(kind)) for kind in KINDS]

    @property
    def groups(self) -> list[str]:
        """The groups of the mesh that the entries name."""
        return [group for feature in self for group in feature.groups]

    @property
    def supports(self) -> list[tuple[str, Support]]:
        """The boundary conditions that the entries give to groups."""
        return [pair for feature in self for pair in feature.supports]

    @property
    def edge_tags(self) -> tuple[str, ...]:
        """The names of the edge tags that the plate's `Tags` need for them."""
        return tuple(feature.name for feature in self if feature.has_edge_tag)

    def placed(self, placement: Placement) -> "Features":
        """Tag the first mesh in `placement`, and return the features as they lie on it."""
        return Features.of(*(type(each)(each.place(placement)) for each in self.every_kind()))

    @property
    def regions(self) -> tuple[Region, ...]:
        """The regions; number n of `Tags.regions` is entry n − 1."""
        return self.entries(Regions)

    @property
    def points(self) -> tuple[Point, ...]:
        """The vertices that are supported or carry something."""
        return self.entries(PointFeatures)

    @property
    def load(self) -> Load | None:
        """The in-plane load, if there is one."""
        return next(iter(self.entries(InPlaneLoad)), None)

    @property
    def vertices(self) -> list[complex]:
        """The points, as x + iy, that must be vertices of every mesh."""
        return [vertex for feature in self for vertex in feature.vertices]

    @property
    def mass(self) -> float:
        """What they add to the plate's mass, in kg."""
        return sum(feature.mass for feature in self)

    def materials(self, material: Material) -> list[Material]:
        """Return the plate's own `material`, and then that of each region."""
        return [material, *(material.changed(region.changes) for region in self.regions)]

    def edge_stiffness(self, tags: Tags, edges: tuple[NDArray, NDArray]) -> NDArray[np.float64]:
        """Return the (k, 2) stiffness against rotation and deflection, summed over all features.

        It is in SI, for the k (cell, edge) pairs `edges` of a mesh with these `tags`.
        """
        sums = np.zeros((len(edges[0]), 2))
        for feature in self:
            if feature.has_edge_tag:
                by_number = np.vstack([np.zeros(2), feature.edge_stiffness()])
                sums += by_number[tags.on_edges(feature.name)[edges]]
        return sums
