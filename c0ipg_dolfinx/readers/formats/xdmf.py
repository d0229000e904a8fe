"""XDMF 2 and 3. Every grid is used or named; meshio reads one, and VTK's reader drops tags."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ...meshing.raw_mesh import FileContent
from ...model.diagnostics import Diagnostic, note, warning
from ...model.planar import cross
from . import grids as vtk
from .grid_content import content_of
from .grids import Grid, blocks_of
from .xdmf_items import Document, word

# By name: the number in a mixed topology, VTK's kind, and the nodes; 0 if the file counts them.
_CELLS = {
    "polyvertex": (1, vtk.POLY_VERTEX, 0),
    "polyline": (2, vtk.POLY_LINE, 0),
    "polygon": (3, vtk.POLYGON, 0),
    "triangle": (4, vtk.TRIANGLE, 3),
    "quadrilateral": (5, vtk.QUAD, 4),
    "edge_3": (34, vtk.QUADRATIC_EDGE, 3),
    "quadrilateral_9": (35, vtk.LAGRANGE_QUAD, 9),
    "triangle_6": (36, vtk.LAGRANGE_TRIANGLE, 6),
    "quadrilateral_8": (37, vtk.QUADRATIC_QUAD, 8),
}
# DOLFINx adds cells of third order, with their nodes in VTK's order. No mixed topology has them.
_CUBIC_CELLS = {
    "triangle_10": (0, vtk.LAGRANGE_TRIANGLE, 10),
    "quadrilateral_16": (0, vtk.LAGRANGE_QUAD, 16),
}
_SOLIDS, _SOLID_NUMBERS = ("tet", "pyr", "wed", "hex", "polyhed"), (6, 7, 8, 9, 16, *range(38, 73))
_PROBES = 16  # cells of a grid that are tried for lying on another


def read_xdmf(scratch: Path, path: Path) -> FileContent:
    document, notices = Document(path), list[Diagnostic]()
    for name in {each.get("href") for each in document.top.iter("include")} - {None, ""}:
        notices.append(warning("include_not_read", f"The file includes {name}, which is not read."))
    used: list[Grid] = []
    for domain in document.top.iter("Domain"):
        for top in document.children(domain, "Grid"):
            grids = list(_grids(document, top, notices, []))
            if _is_another_mesh(grids, used):
                notices.append(
                    warning("grid_left_out", f"The {_label(top)} is another mesh, and is left out.")
                )
            else:
                used += grids
    if not used:
        raise InputError(" ".join(["there is no grid with a topology and a geometry.", *notices]))
    return content_of(used, notices)


def _label(grid: Element) -> str:
    return f"grid {grid.get('Name', '')!r}" if grid.get("Name") else "grid with no name"


def _grids(
    document: Document, grid: Element, notices: list[Diagnostic], above: list
) -> Iterator[Grid]:
    if grid in above:
        raise InputError(f"the {_label(grid)} holds itself")
    inner = document.children(grid, "Grid")
    if word(grid, "GridType") == "subset":
        notices.append(
            warning(
                "grid_left_out", f"The {_label(grid)} is a subset of another, and makes no group."
            )
        )
    elif inner:
        if word(grid, "CollectionType") == "temporal":
            meshes = {_text(document.children(step, "Geometry")) for step in inner} - {""}
            if len(meshes) > 1:
                notices.append(
                    note(
                        "first_time_step",
                        f"The {_label(grid)} has {len(inner)} steps; the first is used.",
                    )
                )
            inner = inner[:1]
        for each in inner:
            yield from _grids(document, each, notices, [*above, grid])
    elif document.children(grid, "Topology"):
        with error_prefix(f"{_label(grid)}: "):
            yield _grid(document, grid)
    elif document.children(grid, "Geometry"):
        notices.append(
            warning("grid_left_out", f"The {_label(grid)} has no topology, and is left out.")
        )


def _text(elements: list[Element]) -> str:
    return "".join(text.strip() for element in elements for text in element.itertext())


def _grid(document: Document, element: Element) -> Grid:
    topology, *others = document.children(element, "Topology")
    geometries = document.children(element, "Geometry")
    if not geometries and element.find("include[@href]") is None:
        geometries = document.top.findall(".//Geometry")[:1]
    if others or len(geometries) != 1:
        raise InputError("it needs one Topology and one Geometry, in this file")
    points = _points(document, geometries[0])
    grid = Grid(points, *_cells(document, topology, len(points)))
    for attribute in document.children(element, "Attribute"):
        centre, name = word(attribute, "Center", default="node"), attribute.get("Name", "")
        item = [*document.children(attribute, "DataItem"), attribute][0]
        if centre == "cell" or "int" in word(item, "NumberType", "DataType"):
            is_plain = word(item, "ItemType", default="uniform") == "uniform"
            values = document.arrays(attribute)[0].ravel() if is_plain else np.empty(0)
            if centre == "cell" and len(values) == len(grid.kinds):
                grid.cell_fields[name] = values
            elif centre == "node" and len(values) == len(points):
                grid.point_fields[name] = values
    for each in document.children(element, "Set"):
        sets = {"node": grid.point_sets, "cell": grid.cell_sets}.get(word(each, "SetType", "Type"))
        if sets is not None:
            sets[each.get("Name", "set")] = document.arrays(each)[0].ravel().astype(int)
    for information in element.findall("Information"):
        with suppress(ElementTree.ParseError, KeyError, ValueError):  # only meshio's holds names
            for entry in ElementTree.fromstring(information.text or ""):
                grid.names[int(entry.attrib["dim"]), int(entry.text or "")] = entry.attrib["key"]
    return grid


def _points(document: Document, geometry: Element) -> NDArray:
    kind = word(geometry, "GeometryType", "Type", default="xyz")
    arrays = [array.ravel() for array in document.arrays(geometry)]
    if kind in ("xy", "xyz") and len(arrays) == 1:
        points = arrays[0].reshape(-1, len(kind))
    elif kind in ("x_y", "x_y_z"):
        points = np.column_stack(arrays)
    elif kind in ("vxvy", "vxvyvz"):
        slowest_first = np.meshgrid(*arrays[::-1], indexing="ij", copy=False)
        vtk.check_count(slowest_first[0].size)
        points = np.column_stack([axis.ravel() for axis in slowest_first[::-1]])
    else:  # programs disagree on the order of the axes of an origin and a spacing
        raise InputError(f"a geometry of the type {kind.upper()} is not read; store the points")
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _cells(document: Document, topology: Element, points: int) -> tuple[NDArray, NDArray, NDArray]:
    """Kinds, offsets and nodes."""
    name = word(topology, "TopologyType", "Type").replace("tri_", "triangle_")
    name = name.replace("quad_", "quadrilateral_")
    if name.endswith("mesh"):
        shape = topology.get("Dimensions") or topology.get("NumberOfElements", "")
        return _structured([int(size) for size in shape.split() if int(size) > 1], points)
    if name.startswith(_SOLIDS):
        return _uniform(vtk.SOLID, np.zeros((1, 1), int))
    if name not in (*_CELLS, *_CUBIC_CELLS, "mixed") or topology.get("Order"):
        raise InputError(f"a topology of the type {name!r}, or with an Order, is not read")
    if name == "polyvertex" and not document.children(topology, "DataItem"):
        return _uniform(vtk.POLY_VERTEX, np.arange(points)[:, None])
    rows, base = document.arrays(topology)[0].astype(np.int64), int(topology.get("BaseOffset", 0))
    if name == "mixed":
        kinds, offsets, nodes = _mixed(rows.ravel())
        return kinds, offsets, nodes - base
    number, kind, size = (_CELLS | _CUBIC_CELLS)[name]
    size = size or int(topology.get("NodesPerElement", 0))
    if rows.ndim == 2 and rows.shape[1] > 1 and name in ("triangle", "quadrilateral"):
        size = rows.shape[1]  # so that a row of another length is refused, not cut anew
    return _uniform(kind, rows.reshape(-1, size or [*rows.shape, number][1]) - base)


def _uniform(kind: int, rows: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    return np.full(len(rows), kind), np.arange(len(rows) + 1) * rows.shape[1], rows.ravel()


def _structured(shape: list[int], points: int) -> tuple[NDArray, NDArray, NDArray]:
    if np.prod(shape) != points or len(shape) < 2:
        raise InputError(f"a structured topology of {shape} does not fit its {points} points")
    if len(shape) > 2:
        return _uniform(vtk.SOLID, np.zeros((1, 1), int))
    first = np.arange(points).reshape(shape)[:-1, :-1].reshape(-1, 1)
    return _uniform(vtk.QUAD, first + np.array([0, 1, shape[1] + 1, shape[1]]))


def _mixed(stream: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each cell is its number, then its count of nodes unless that is fixed, then its nodes."""
    known = {number: (kind, size) for number, kind, size in _CELLS.values()}
    numbers, cells, at = stream.tolist(), list[int](), 0
    while at < len(numbers):
        if numbers[at] in _SOLID_NUMBERS:
            return _uniform(vtk.SOLID, np.zeros((1, 1), int))
        if numbers[at] not in known:
            raise InputError(f"its mixed topology has a cell of the unknown kind {numbers[at]}")
        kind, size = known[numbers[at]]
        at += 1
        if not size:
            size, at = numbers[at] if at < len(numbers) else 0, at + 1
        if size < 1 or at + size > len(numbers):
            raise InputError("its mixed topology is cut off or damaged")
        cells += kind, at, size
        at += size
    kinds, starts, sizes = np.array(cells, np.int64).reshape(-1, 3).T
    offsets = np.r_[0, np.cumsum(sizes)]
    return kinds, offsets, stream[np.arange(offsets[-1]) + (starts - offsets[:-1]).repeat(sizes)]


def _is_another_mesh(grids: list[Grid], used: list[Grid]) -> bool:
    """Whether it has points of its own, and is a solid or covers part of what is there."""
    new = [g for g in grids if not any(np.array_equal(g.points, old.points) for old in used)]
    if not (new and used) or any(grid.has_solids for grid in used):
        return False
    if any(grid.has_solids for grid in new):
        return True
    ours, theirs = _triangles(used), _triangles(new)
    if not (len(ours) and len(theirs)):
        return False
    across = np.ptp(ours.reshape(-1, 3), axis=0).argmin()
    ours, theirs = (np.delete(each, across, axis=2) @ [1, 1j] for each in (ours, theirs))
    return _lies_on(ours, theirs) or _lies_on(theirs, ours)


def _triangles(grids: list[Grid]) -> NDArray:
    faces = [
        grid.points[block.nodes[:, corners]]
        for grid in grids
        for block in blocks_of(grid)
        for corners in ([0, 1, 2], [2, 3, 0])[: max(block.corners - 2, 0)]
    ]
    return np.concatenate([np.empty((0, 3, 3)), *faces])


def _lies_on(triangles: NDArray, others: NDArray) -> bool:
    edges = np.roll(others, -1, axis=1) - others
    for probe in triangles[:: len(triangles) // _PROBES + 1] @ [0.29, 0.34, 0.37]:  # on no median
        if (abs(np.sign(cross(edges, probe - others)).sum(axis=1)) == 3).any():
            return True
    return False
