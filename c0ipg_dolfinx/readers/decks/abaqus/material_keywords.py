"""Reads *MATERIAL, with its *ELASTIC and *DENSITY, as a layer."""

from dataclasses import replace

import numpy as np

from ....errors import InputError
from ....model.materials.laminate import Layer
from ..deck_source import to_integer
from ..plate_materials import from_stiffness, orthotropic, stated_pair
from ..structure import not_modelled
from .keywords import Keyword
from .syntax import check_field_count


class Materials:
    """The materials that the *MATERIAL among a file's `keywords` define, by name.

    Attributes:
        missing: The names that were asked for, and are not defined.
    """

    def __init__(self, keywords: list[Keyword]) -> None:
        self.missing: set[str] = set()
        self._definitions: dict[str, list[dict[str, Keyword]]] = {}
        options: dict[str, Keyword] = {}
        for keyword in keywords:
            if keyword.name == "MATERIAL":
                options = {"MATERIAL": keyword}
                self._definitions.setdefault(keyword.required("NAME").upper(), []).append(options)
            elif keyword.name in ("ELASTIC", "DENSITY"):
                if not options:
                    raise InputError(f"{keyword.subject} follows no *MATERIAL")
                options[keyword.name] = keyword

    def layer(self, name: str) -> Layer | None:
        """Return the material `name` as a layer of thickness 1; refuse a faulty or ambiguous one.

        If it is not defined, add it to `missing` and return `None`.
        """
        definitions = self._definitions.get(name.strip('"').upper())
        if definitions is None:
            self.missing.add(name.upper()[:80])
            return None
        layers = set(map(_layer, definitions))
        if len(layers) > 1:
            subject = definitions[-1]["MATERIAL"].subject
            raise InputError(f"{subject} defines {name[:80]} again, with other values")
        return layers.pop()


def _layer(options: dict[str, Keyword]) -> Layer:
    """Return the layer of thickness 1 that a material's keywords, `options` by name, define.

    Refuse a material without *ELASTIC, or with a TYPE that is neither isotropic nor orthotropic.
    """
    if "ELASTIC" not in options:
        material = options["MATERIAL"]
        raise InputError(f"{material.subject} {material.required('NAME')[:80]} has no *ELASTIC")
    density = _constants(options["DENSITY"], 1)[0] if "DENSITY" in options else 0.0
    keyword = options["ELASTIC"]
    kind = keyword.choice("TYPE", "ISO")
    if kind.startswith("ISO"):
        young, poisson = _constants(keyword, 2)
        return Layer(1.0, young, poisson, density or None)
    if kind.startswith("LAM"):
        along, across, poisson, shear, g13, g23 = _constants(keyword, 6)
    elif kind.startswith("ENG"):
        along, across, _, poisson, _, _, shear, g13, g23 = _constants(keyword, 9)
    elif kind.startswith("ORT"):
        d11, d12, d22, d13, d23, d33, shear, g13, g23 = _constants(keyword, 9)
        matrix = np.array([[d11, d12, 0], [d12, d22, 0], [0, 0, shear]])
        # No stress acts through the thickness.
        matrix -= np.outer([d13, d23, 0], [d13, d23, 0]) / max(d33, 1e-30)
        layer = from_stiffness(matrix, density, keyword.subject)
        return replace(layer, transverse_shear_modulus=stated_pair(g13, g23))
    else:
        raise not_modelled(keyword.subject, f"has TYPE={kind[:40]}")
    return orthotropic(along, across, poisson, shear, density, g13, g23)


def _constants(keyword: Keyword, count: int) -> list[float]:
    """Return the `count` constants of `keyword`; refuse any that vary with temperature or a field.

    A set of them is followed by its temperature and its field variables, eight values to a line.
    """
    width = count + 1 + max(keyword.number("DEPENDENCIES", 0, to_integer), 0)
    lines = (width + 7) // 8
    rows = list(keyword.filled_rows())
    if not rows or len(rows) % lines:
        raise InputError(f"{keyword.subject} needs {count} constants, at most 8 on a line")
    for number, row in enumerate(rows):
        check_field_count(row, min(8, width - 8 * (number % lines)))
    tables = {
        tuple(rows[start + at // 8].real(at % 8) for at in range(count))
        for start in range(0, len(rows), lines)
    }
    if len(tables) > 1:
        raise not_modelled(keyword.subject, "depends on temperature or a field")
    return list(tables.pop())
