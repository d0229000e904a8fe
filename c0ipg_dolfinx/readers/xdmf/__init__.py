"""Reads XDMF 2 and 3 into a `FileContent`. For an isolated process only.

Start at `read_xdmf`. `xml_document.py` follows the file's references and loads its arrays. Every
grid is used, or named in a warning; meshio reads only one, and VTK's reader drops tags.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_prefix
from ...meshing.raw_mesh import FileContent
from ...model.diagnostics import Diagnostic, note, warning
from ...model.planar import cross
from ..grids.grid_content import combine_grids
from ..grids.unstructured_grid import UnstructuredGrid, cell_blocks, check_cell_count
from ..grids.vtk_cell_types import VtkCell
from .xml_document import XdmfDocument, xml_attribute

_Cells = tuple[NDArray, NDArray, NDArray]  # the types, offsets and nodes of an `UnstructuredGrid`

# By name: the number in a mixed topology, VTK's type, and the nodes; 0 if the file counts them.
_TOPOLOGIES = {
    "polyvertex": (1, VtkCell.POLY_VERTEX, 0),
    "polyline": (2, VtkCell.POLY_LINE, 0),
    "polygon": (3, VtkCell.POLYGON, 0),
    "triangle": (4, VtkCell.TRIANGLE, 3),
    "quadrilateral": (5, VtkCell.QUAD, 4),
    "edge_3": (34, VtkCell.QUADRATIC_EDGE, 3),
    "quadrilateral_9": (35, VtkCell.LAGRANGE_QUAD, 9),
    "triangle_6": (36, VtkCell.LAGRANGE_TRIANGLE, 6),
    "quadrilateral_8": (37, VtkCell.QUADRATIC_QUAD, 8),
    # DOLFINx adds cells of third order, with nodes in VTK's order. No mixed topology has them.
    "triangle_10": (0, VtkCell.LAGRANGE_TRIANGLE, 10),
    "quadrilateral_16": (0, VtkCell.LAGRANGE_QUAD, 16),
}
_SOLID_NAMES = ("tet", "pyr", "wed", "hex", "polyhed")  # their beginnings
_SOLID_NUMBERS = (6, 7, 8, 9, 16, *range(38, 73))  # in a mixed topology
# The cells of a solid are never looked at, so one with a single node stands for them all.
_SOLID = np.array([VtkCell.HEXAHEDRON]), np.arange(2), np.arange(1)
_PROBES = 16  # cells of a grid that are tried for lying on another


def read_xdmf(scratch: Path, path: Path) -> FileContent:
    """Read all grids of the XDMF file at `path` as one mesh. The folder `scratch` is not used.

    A grid that overlaps earlier ones, or is a solid beside them, is left out with a warning.

    Raises:
        InputError: If the file or its data are damaged, or of a kind that is not read.
    """
    document = XdmfDocument(path)
    notices = [
        warning("include_not_read", f"The file includes {name}, which is not read.")
        for name in sorted({each.get("href", "") for each in document.top.iter("include")} - {""})
    ]
    used: list[UnstructuredGrid] = []
    for domain in document.top.iter("Domain"):
        for element in document.children(domain, "Grid"):
            grids = list(_read_grids(document, element, notices, ancestors=[]))
            if _is_another_mesh(grids, used):
                notices.append(_left_out(element, "is another mesh, and is left out"))
            else:
                used += grids
    if not used:
        raise InputError(" ".join(["there is no grid with a topology and a geometry.", *notices]))
    return combine_grids(used, notices)


def _label(grid: Element) -> str:
    """Return what a message calls a <Grid>."""
    return f"grid {name!r}" if (name := grid.get("Name")) else "grid with no name"


def _left_out(grid: Element, reason: str) -> Diagnostic:
    """Return the warning that a <Grid> is not used; `reason` ends its sentence."""
    return warning("grid_left_out", f"The {_label(grid)} {reason}.")


def _read_grids(
    document: XdmfDocument, grid: Element, notices: list[Diagnostic], ancestors: list[Element]
) -> Iterator[UnstructuredGrid]:
    """Yield the mesh of a <Grid>, or those of a collection; of a time series, only the first.

    What is left out is named in `notices`. `ancestors` are the collections around `grid`, so that
    one which holds itself is refused.
    """
    if grid in ancestors:
        raise InputError(f"the {_label(grid)} holds itself")
    inner = document.children(grid, "Grid")
    if xml_attribute(grid, "GridType") == "subset":
        notices.append(_left_out(grid, "is a subset of another, and makes no group"))
    elif inner:
        if xml_attribute(grid, "CollectionType") == "temporal":
            meshes = {_text_of(document.children(step, "Geometry")) for step in inner} - {""}
            if len(meshes) > 1:
                sentence = f"The {_label(grid)} has {len(inner)} steps; the first is used."
                notices.append(note("first_time_step", sentence))
            inner = inner[:1]
        for each in inner:
            yield from _read_grids(document, each, notices, [*ancestors, grid])
    elif document.children(grid, "Topology"):
        with error_prefix(f"{_label(grid)}: "):
            yield _read_grid(document, grid)
    elif document.children(grid, "Geometry"):
        notices.append(_left_out(grid, "has no topology, and is left out"))


def _text_of(elements: list[Element]) -> str:
    """Return all text within the `elements`, which tells whether two hold the same data."""
    return "".join(text.strip() for element in elements for text in element.itertext())


def _read_grid(document: XdmfDocument, element: Element) -> UnstructuredGrid:
    """Read a <Grid> that has a <Topology>, with its cell fields, integer point fields and sets."""
    topology, *others = document.children(element, "Topology")
    geometries = document.children(element, "Geometry")
    if not geometries and element.find("include[@href]") is None:
        geometries = document.top.findall(".//Geometry")[:1]
    if others or len(geometries) != 1:
        raise InputError("it needs one Topology and one Geometry, in this file")
    points = _read_points(document, geometries[0])
    grid = UnstructuredGrid(points, *_read_cells(document, topology, len(points)))
    for field in document.children(element, "Attribute"):
        centre = xml_attribute(field, "Center", default="node")
        item = next(iter(document.children(field, "DataItem")), field)
        if centre == "cell" or "int" in xml_attribute(item, "NumberType", "DataType"):
            is_plain = xml_attribute(item, "ItemType", default="uniform") == "uniform"
            values = document.arrays(field)[0].ravel() if is_plain else np.empty(0)
            if centre == "cell" and len(values) == len(grid.cell_types):
                grid.cell_fields[field.get("Name", "")] = values
            elif centre == "node" and len(values) == len(points):
                grid.point_fields[field.get("Name", "")] = values
    sets = {"node": grid.point_sets, "cell": grid.cell_sets}
    for each in document.children(element, "Set"):
        if (kind := xml_attribute(each, "SetType", "Type")) in sets:
            sets[kind][each.get("Name", "set")] = document.arrays(each)[0].ravel().astype(int)
    for information in element.findall("Information"):
        with suppress(ParseError, KeyError, ValueError):  # only meshio's holds names of tags
            for tag in fromstring(information.text or ""):
                grid.tag_names[int(tag.attrib["dim"]), int(tag.text or "")] = tag.attrib["key"]
    return grid


def _read_points(document: XdmfDocument, geometry: Element) -> NDArray:
    """Return the (n, 3) points of a <Geometry>; refuse one given by an origin and a spacing."""
    kind = xml_attribute(geometry, "GeometryType", "Type", default="xyz")
    arrays = [array.ravel() for array in document.arrays(geometry)]
    if kind in ("xy", "xyz") and len(arrays) == 1:
        points = arrays[0].reshape(-1, len(kind))
    elif kind in ("x_y", "x_y_z"):
        points = np.column_stack(arrays)
    elif kind in ("vxvy", "vxvyvz"):
        slowest_first = np.meshgrid(*arrays[::-1], indexing="ij", copy=False)
        check_cell_count(slowest_first[0].size)
        points = np.column_stack([axis.ravel() for axis in slowest_first[::-1]])
    else:  # programs disagree on the order of the axes of an origin and a spacing
        raise InputError(f"a geometry of the type {kind.upper()} is not read; store the points")
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _read_cells(document: XdmfDocument, topology: Element, point_count: int) -> _Cells:
    """Return the (types, offsets, nodes) of a <Topology>, whose geometry has `point_count` points.

    Volume cells give the placeholder `_SOLID`. Refuse a type of topology that is not read.
    """
    name = xml_attribute(topology, "TopologyType", "Type")
    name = name.replace("tri_", "triangle_").replace("quad_", "quadrilateral_")
    if name.endswith("mesh"):
        sizes = topology.get("Dimensions") or topology.get("NumberOfElements", "")
        return _structured_cells([n for n in map(int, sizes.split()) if n > 1], point_count)
    if name.startswith(_SOLID_NAMES):
        return _SOLID
    if name not in (*_TOPOLOGIES, "mixed") or topology.get("Order"):
        raise InputError(f"a topology of the type {name!r}, or with an Order, is not read")
    if name == "polyvertex" and not document.children(topology, "DataItem"):
        return _uniform_cells(VtkCell.POLY_VERTEX, np.arange(point_count)[:, None])
    rows = document.arrays(topology)[0].astype(np.int64)
    base = int(topology.get("BaseOffset", 0))
    if name == "mixed":
        types, offsets, nodes = _mixed_cells(rows.ravel())
        return types, offsets, nodes - base
    number, cell_type, size = _TOPOLOGIES[name]
    size = size or int(topology.get("NodesPerElement", 0))
    if rows.ndim == 2 and rows.shape[1] > 1 and name in ("triangle", "quadrilateral"):
        size = rows.shape[1]  # so that a row of another length is refused, not cut anew
    if not size:  # the number of a polyvertex, a polyline or a polygon is also its least size
        size = rows.shape[1] if rows.ndim > 1 else number
    return _uniform_cells(cell_type, rows.reshape(-1, size) - base)


def _uniform_cells(cell_type: int, rows: NDArray) -> _Cells:
    """Return the (types, offsets, nodes) of cells of one `cell_type`, with `rows` of nodes."""
    return np.full(len(rows), cell_type), np.arange(len(rows) + 1) * rows.shape[1], rows.ravel()


def _structured_cells(shape: list[int], point_count: int) -> _Cells:
    """Return the quadrilaterals between points that are laid out as an array of this `shape`.

    Three axes give `_SOLID`. Refuse a `shape` with fewer than two, or not of `point_count` points.
    """
    if np.prod(shape) != point_count or len(shape) < 2:
        raise InputError(f"a structured topology of {shape} does not fit its {point_count} points")
    if len(shape) > 2:
        return _SOLID
    first = np.arange(point_count).reshape(shape)[:-1, :-1].reshape(-1, 1)
    return _uniform_cells(VtkCell.QUAD, first + np.array([0, 1, shape[1] + 1, shape[1]]))


def _mixed_cells(stream: NDArray) -> _Cells:
    """Return the (types, offsets, nodes) of a mixed topology, or `_SOLID` if it has a volume cell.

    For each cell in turn, `stream` has XDMF's number for its type, its count of nodes unless the
    type fixes that, and its nodes. Refuse an unknown type, or a stream that is cut off.
    """
    known = {number: (kind, size) for number, kind, size in _TOPOLOGIES.values() if number}
    numbers = stream.tolist()
    cells = []
    at = 0
    while at < len(numbers):
        if numbers[at] in _SOLID_NUMBERS:
            return _SOLID
        if numbers[at] not in known:
            raise InputError(f"its mixed topology has a cell of the unknown kind {numbers[at]}")
        kind, size = known[numbers[at]]
        at += 1
        if not size and at < len(numbers):
            size = numbers[at]
            at += 1
        if size < 1 or at + size > len(numbers):
            raise InputError("its mixed topology is cut off or damaged")
        cells.append((kind, at, size))
        at += size
    types, starts, sizes = np.array(cells, np.int64).reshape(-1, 3).T
    offsets = np.r_[0, np.cumsum(sizes)]
    return types, offsets, stream[np.arange(offsets[-1]) + (starts - offsets[:-1]).repeat(sizes)]


def _is_another_mesh(grids: list[UnstructuredGrid], used: list[UnstructuredGrid]) -> bool:
    """Return whether `grids` have points of their own, and are solid or overlap the `used` ones."""
    new = [g for g in grids if not any(np.array_equal(g.points, old.points) for old in used)]
    if not (new and used) or any(grid.has_solids for grid in used):
        return False
    if any(grid.has_solids for grid in new):
        return True
    earlier, later = _triangles(used), _triangles(new)
    if not (len(earlier) and len(later)):
        return False
    across = np.ptp(earlier.reshape(-1, 3), axis=0).argmin()
    earlier, later = (np.delete(each, across, axis=2) @ [1, 1j] for each in (earlier, later))
    return _lies_on(earlier, later) or _lies_on(later, earlier)


def _triangles(grids: list[UnstructuredGrid]) -> NDArray:
    """Return the (m, 3, 3) coordinates of the `grids`' triangles; a quadrilateral gives two."""
    faces = [
        grid.points[block.nodes[:, columns]]
        for grid in grids
        for block in cell_blocks(grid)
        for columns in ([0, 1, 2], [2, 3, 0])
        if max(columns) < block.corners
    ]
    return np.concatenate([np.empty((0, 3, 3)), *faces])


def _lies_on(triangles: NDArray, others: NDArray) -> bool:
    """Return whether `triangles` overlap `others`, both (m, 3) arrays of vertices x + iy.

    Only one inner point is tried in each of at most `_PROBES` triangles, so overlap may be missed.
    """
    edges = np.roll(others, -1, axis=1) - others
    probes = triangles[:: len(triangles) // _PROBES + 1] @ [0.29, 0.34, 0.37]  # on no median
    # A point within a triangle is on the same side of all three edges.
    return any(3 in abs(np.sign(cross(edges, probe - others)).sum(axis=1)) for probe in probes)
