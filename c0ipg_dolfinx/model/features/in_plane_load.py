"""The in-plane load on the outline: what buckles the plate, or its preload in vibration."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ..groups import Placement
from ..materials.material import Material
from ..materials.units import LINE_LOAD, Dimension, parse_quantity
from ..planar import Points
from ..settings import is_list
from .base import Feature, TableReader, require_stiffness

TRACTION = Dimension(LINE_LOAD, "N/m", "kN/m, N/mm or lbf/in")


@dataclass(frozen=True)
class Load:
    """The tractions on the outline, in N/m.

    Attributes:
        compression_x: −Nxx at the plate's lowest and at its highest y; it is linear between.
        compression_y: −Nyy at its lowest and at its highest x.
        shear: The uniform Nxy.
    """

    compression_x: tuple[float, float] = (0.0, 0.0)
    compression_y: tuple[float, float] = (0.0, 0.0)
    shear: float = 0.0

    def forces(self, points: Points, box: tuple[complex, complex]) -> NDArray[np.float64]:
        """Return Nxx, Nyy and Nxy at `points`, along a new last axis and positive in tension.

        These are the membrane forces of a homogeneous plate without holes, whose bounding `box`
        is given by its lowest and its highest x + iy.
        """
        arms, size = points - box[0], box[1] - box[0]
        (x_low, x_high), (y_low, y_high) = self.compression_x, self.compression_y
        along_x = x_low + (x_high - x_low) * arms.imag / size.imag
        along_y = y_low + (y_high - y_low) * arms.real / size.real
        return np.stack([-along_x, -along_y, np.full(along_x.shape, self.shear)], axis=-1)


def _traction(value: Any, unit: str) -> float:
    """Return `value` in N/m, or raise an `InputError` that explains what a traction is."""
    try:
        return parse_quantity(value, TRACTION, unit)
    except InputError as error:
        raise InputError(
            f"{error}; it is a force over an edge's length, or a stress times the thickness"
        ) from None


class InPlaneLoad(Feature):
    """The `[load]` of a plate, as its one entry. The report shows it beside the eigenvalues."""

    name, noun, rank = "load", "load", 5
    long_name = "a [load]"
    entry_type = Load
    keys = ("compression_x", "compression_y", "shear")
    is_single = has_edge_tag = True

    @classmethod
    def read_entry(cls, name: str, keys: dict[str, Any], reader: TableReader) -> Load:
        """Return the load that `keys` give, which may be 0, as in a sweep, but not empty."""
        unit, pairs = reader.material.unit, []
        for key, across in (("compression_x", "y"), ("compression_y", "x")):
            with error_prefix(f"{key} "):
                pair = keys[key] if is_list(keys.get(key)) else [keys.get(key, 0)] * 2
                if len(pair) != 2:
                    raise InputError(
                        f"must be one value, or two: at the lowest and the highest {across}"
                    )
                pairs.append((_traction(pair[0], unit), _traction(pair[1], unit)))
        with error_prefix("shear "):
            load = Load(pairs[0], pairs[1], _traction(keys.get("shear", 0), unit))
        if not keys:
            raise InputError(
                "is zero; give compression_x, compression_y or shear, or drop the table"
            )
        require_stiffness(reader.material, "a load")
        return load

    @property
    def groups(self) -> list[str]:
        """An empty list: the load acts on the whole outline."""
        return []

    def place(self, placement: Placement) -> tuple[Load, ...]:
        """Tag the outline, but not the holes and the slits."""
        if self.entries:
            placement.tags.on_edges(self.name)[np.divmod(placement.outline_rows(), 3)] = 1
        return self.entries

    def summary(self, material: Material, region_areas: Sequence[float]) -> Any:
        """Return the load's keys, or `None`."""
        return asdict(self.entries[0]) if self.entries else None

    def facts(self, material: Material, region_areas: Sequence[float]) -> Iterator[tuple[str, Any]]:
        """Yield the load as a whole."""
        yield "the load", self.summary(material, region_areas)

    def edge_fields(self, numbers: NDArray) -> dict[str, NDArray]:
        """Return the field `loaded`, which is 1 or 0."""
        return {"loaded": numbers.astype(np.int8)}

    @classmethod
    def describe(cls, summary: Any) -> list[str]:
        """Return nothing, as the load has a line of its own."""
        return []

    @classmethod
    def listing(
        cls, plate: dict[str, Any], unit_name: Callable[[str], str]
    ) -> list[dict[str, Any]]:
        """Return nothing, as the load has a section of its own."""
        return []
