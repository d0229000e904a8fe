"""Regions: groups of cells whose material differs from the plate's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError
from ..diagnostics import warning
from ..groups import Placement, find_group
from ..materials.material import MATERIAL_KEYS, Material
from .base import Feature, TableReader

MAX_REGIONS = 1000


@dataclass(frozen=True)
class Region:
    """A group of cells, and the fields in which its `Material` differs from the plate's."""

    group: str
    changes: Mapping[str, Any] = field(default_factory=dict)


class Regions(Feature):
    """The `[[regions]]` of a plate. Where two overlap, the later one holds."""

    name, noun, rank = "regions", "region", 1
    entry_type = Region
    keys = ("group", *MATERIAL_KEYS)
    drawn_as = "region"

    @classmethod
    def read_entry(cls, name: str, keys: dict[str, Any], reader: TableReader) -> Region:
        """Return the region that `keys` draw or name, which must change the material.

        A fibre's "angle" is removed from `keys`, so that it is not taken for that of the shape.
        """
        # The angle of an ellipse is its own; any other is that of the fibre.
        changes = {key: keys[key] for key in MATERIAL_KEYS if key in keys}
        if "radii" in keys:
            changes.pop("angle", None)
        else:
            keys.pop("angle", None)
        group = reader.edges_or_cells(name, keys)
        if not changes:
            raise InputError(f"changes nothing; give it some of {', '.join(MATERIAL_KEYS)}")
        if "poisson" in changes and reader.material.poisson is None:
            raise InputError("poisson needs a value in [material] too, for the rest")
        changed = reader.material.changed(changes)
        if "angle" in keys and not (changed.is_isotropic or "plies" in changes):
            sentence = (
                f"The angle of {name} turns its ellipse, not its fibres; those turn with plies."
            )
            reader.notices.append(warning("angle_turns_ellipse", sentence))
        return Region(group, {key: getattr(changed, key) for key in changes})

    def check(self, every: Sequence[Feature]) -> None:
        """Refuse more than `MAX_REGIONS`."""
        if len(self.entries) > MAX_REGIONS:
            raise InputError(f"too many regions; the limit is {MAX_REGIONS}")

    def place(self, placement: Placement) -> tuple[Region, ...]:
        """Number the cells of each region in `Tags.regions`, and refuse one that has none left."""
        numbers, groups = placement.tags.regions, placement.cell_groups
        for number, region in enumerate(self.entries, 1):
            numbers[groups[find_group(region.group, groups, "cells")]] = number
        counts = np.bincount(numbers, minlength=len(self.entries) + 1)[1:]
        if not counts.all():
            raise InputError(
                f"region {self.entries[counts.argmin()].group!r} has no part of the plate: it lies "
                "off it, or later regions cover it"
            )
        return self.entries

    def summary(self, material: Material, region_areas: Sequence[float]) -> Any:
        """Return each region's group, area and whole material."""
        return [
            {"group": region.group, "area": area, "material": material.changed(region.changes)}
            for region, area in zip(self.entries, region_areas[1:], strict=True)
        ]

    def facts(self, material: Material, region_areas: Sequence[float]) -> Iterator[tuple[str, Any]]:
        """Yield each region's area, and those values of its material that change eigenvalues."""
        for number, region in enumerate(self.entries, 1):
            yield f"the area of region {number}", region_areas[number]
            values = asdict(material.changed(region.changes).without_transverse_shear())
            yield from ((f"{key} of region {number}", value) for key, value in values.items())

    @classmethod
    def listing(
        cls, plate: dict[str, Any], unit_name: Callable[[str], str]
    ) -> list[dict[str, Any]]:
        """Return a row for each region, with the entries of its material that are its own."""
        rows = []
        for number, region in enumerate(plate[cls.name], 1):
            own = {k: v for k, v in region["material"].items() if v != plate["material"][k]}
            group, area = region["group"], region["area"]
            rows.append({"region": number, "group": group, "area": area, "differs in": own})
        return rows
