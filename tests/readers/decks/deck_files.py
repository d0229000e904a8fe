"""Small decks, and measures of what is read from them."""

import numpy as np
import pytest

from c0ipg_dolfinx.errors import InputError
from c0ipg_dolfinx.model.boundary_conditions import Support
from c0ipg_dolfinx.model.planar import areas, edge_vectors
from c0ipg_dolfinx.readers.domain import read_domain

LETTERS = {"C": Support.CLAMPED, "S": Support.SIMPLY_SUPPORTED, "G": Support.GUIDED}


def grid(n=4, m=None, triangles=False):
    """The unit square, numbered from 1 row by row: the nodes' (x, y, z), and the cells' nodes."""
    m = m or n
    nodes = {1 + i + (n + 1) * j: (i / n, j / m, 0.0) for j in range(m + 1) for i in range(n + 1)}
    firsts = [1 + i + (n + 1) * j for j in range(m) for i in range(n)]
    cells = [(a, a + 1, a + n + 2, a + n + 1) for a in firsts]
    if triangles:
        cells = [half for a, b, c, d in cells for half in ((a, b, c), (a, c, d))]
    return nodes, cells


def where(nodes, test):
    return [label for label, (x, y, _) in nodes.items() if test(x, y)]


def bulk(nodes, cells, property_of=lambda centre: 1):
    lines = [f"GRID,{label},,{x:.12e},{y:.12e},{z:.12e}" for label, (x, y, z) in nodes.items()]
    for label, cell in enumerate(cells, 1):
        number = property_of(np.mean([nodes[node] for node in cell], axis=0))
        name = "CTRIA3" if len(cell) == 3 else "CQUAD4"
        lines.append(f"{name},{label},{number}," + ",".join(map(str, cell)))
    return "\n".join(lines) + "\n"


def spc(components, labels, number=1):
    return "".join(f"SPC1,{number},{components},{label}\n" for label in labels)


def keywords(nodes, cells):
    lines = ["*NODE, NSET=NALL"]
    lines += [f"{label}, {x:.12e}, {y:.12e}, {z:.12e}" for label, (x, y, z) in nodes.items()]
    kind = {3: "S3", 4: "S4R", 6: "S6", 8: "S8R"}[len(cells[0])]
    lines.append(f"*ELEMENT, TYPE={kind}, ELSET=EALL")
    lines += [", ".join(map(str, (label, *cell))) for label, cell in enumerate(cells, 1)]
    return "\n".join(lines) + "\n"


def named_set(name, labels, kind="NSET"):
    return f"*{kind}, {kind}={name}\n" + "".join(f"{label},\n" for label in labels)


def nastran(folder, cards, control=None):
    start = "" if control is None else f"{control}\n"
    (path := folder / "plate.bdf").write_text(f"{start}BEGIN BULK\n{cards}\nENDDATA\n")
    return path


def abaqus(folder, text):
    (path := folder / "plate.inp").write_text(text)
    return path


def refused(path, boundary=None, deck=True):
    with pytest.raises(InputError) as caught:
        read_domain(path, boundary, deck=deck)
    assert str(caught.value).isprintable()
    return str(caught.value)


def area(path, deck=False):
    mesh = read_domain(path, deck=deck).triangulation
    return pytest.approx(areas(mesh.triangles).sum(), rel=1e-9)


def held(path, boundary=None, deck=True):
    """The length of chords with each support, inner ones in small letters; and the pins."""
    mesh = read_domain(path, boundary, deck=deck).triangulation
    lengths, found = abs(edge_vectors(mesh.triangles)), {}
    for letter, support in LETTERS.items():
        found[letter] = lengths[mesh.tags.supports == support].sum()
        found[letter.lower()] = lengths[mesh.tags.lines == support].sum() / 2
    found["pins"] = sum(point.is_pinned for point in mesh.features.points)
    return pytest.approx({key: value for key, value in found.items() if value}, rel=1e-5)
