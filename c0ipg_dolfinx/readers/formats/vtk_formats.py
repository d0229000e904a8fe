"""VTK's formats, by VTK's own readers: legacy, XML, and the XML files that list others."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from vtkmodules import vtkIOXML
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow, vtkVersion
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOLegacy import vtkGenericDataObjectReader

from ...errors import InputError, error_prefix
from ...meshing.raw_mesh import FileContent
from ...model.diagnostics import Diagnostic, note, warning
from ..files import check_file, decode
from .grid_content import content_of
from .grids import EMPTY, Grid, check_count

MAX_FILES = 10_000
_DATA_SETS = ("UnstructuredGrid", "PolyData", "StructuredGrid", "RectilinearGrid", "ImageData")
_LISTS = ("Collection", "vtkMultiBlockDataSet", "vtkPartitionedDataSet")
_SECTION = re.compile(
    rb"\n(DATASET |(?:POINTS|CELLS|POLYGONS|TRIANGLE_STRIPS|LINES|VERTICES) (?=\d))"
)
_VERSION = vtkVersion.GetVTKMajorVersion(), vtkVersion.GetVTKMinorVersion()
_HIDDEN_POINT, _HIDDEN_CELL = 2, 32  # bits of the field vtkGhostType


def read_vtk(scratch: Path, path: Path) -> FileContent:
    notices: list[Diagnostic] = []
    grids = list(_read(path, scratch, notices, []))
    hidden = sum(map(_hide, grids))
    if hidden:
        notices.append(
            warning(
                "hidden_cells",
                f"{hidden} cells that the file marks as hidden or empty are left out.",
            )
        )
    return content_of(grids, notices)


def _read(path: Path, scratch: Path, notices: list[Diagnostic], seen: list[Path]) -> Iterator[Grid]:
    if path.resolve() in seen or len(seen) > MAX_FILES:
        raise InputError(f"it is listed twice, or is one of more than {MAX_FILES} files")
    seen.append(path.resolve())
    data = path.read_bytes()
    if not re.search(rb"encoding=.raw|\n\s*(?i:binary)\s", data[:1000]) and b'"raw"' not in data:
        data = decode(data).lstrip().encode()
    header = re.search(rb"<VTKFile\b[^>]*\btype\s*=\s*.(\w+)", data[:100_000])
    kind = header[1].decode() if header else "legacy"
    if kind.startswith(_LISTS) or kind[1:] in _DATA_SETS:
        for name, label in _listed(ElementTree.fromstring(data), notices):
            with error_prefix(f"its part {name}: "):
                check_file(path.parent / name)
                for grid in _read(path.parent / name, scratch, notices, seen):
                    grid.cell_sets |= {label: np.arange(len(grid.kinds))} if label else {}
                    yield grid
        return
    if kind == "legacy":  # meshio names some types of number in a way that VTK does not know
        data = re.sub(rb" vtktype(u?)int(8|16|32)\b", lambda m: _plain_type(*m.groups()), data)
    (copy := scratch / "copy").write_bytes(data)
    reader = _reader(kind, data)
    reader.SetFileName(str(copy))
    pieces = len(re.findall(rb"<Piece\b", data.partition(b"<AppendedData")[0]))
    # The reader itself joins the pieces of a structured grid.
    pieces = max(pieces, 1) if kind in _DATA_SETS[:2] else 1
    for piece in range(pieces):
        yield from _grids(_output(reader, piece, pieces))


def _plain_type(unsigned: bytes, bits: bytes) -> bytes:
    name = {b"8": b"char", b"16": b"short", b"32": b"int"}[bits]
    return b" unsigned_" + name if unsigned else b" " + name


def _reader(kind: str, data: bytes) -> Any:
    if kind in _DATA_SETS:
        return getattr(vtkIOXML, f"vtkXML{kind}Reader")()
    if kind != "legacy":
        raise InputError(f"VTK files of the type {kind} are not read; save an unstructured grid")
    if not data[:20].lower().startswith(b"# vtk datafile"):
        raise InputError("not a VTK file: it begins with neither '# vtk DataFile' nor <VTKFile>")
    sections = [] if b"\nCHILDREN " in data else _SECTION.findall(data)
    for twice in (name for name in set(sections) if sections.count(name) > 1):
        raise InputError(f"{twice.split()[0].decode()} stands twice, and VTK would keep only one")
    reader = vtkGenericDataObjectReader()
    reader.ReadAllScalarsOn()
    reader.ReadAllFieldsOn()
    return reader


def _listed(root: ElementTree.Element, notices: list[Diagnostic]) -> Iterator[tuple[str, str]]:
    """The files of a parallel grid, of blocks, or of the first step of a series; with labels."""
    entries = [entry for entry in root.iter() if entry.get("Source") or entry.get("file")]
    steps = list(dict.fromkeys(entry.get("timestep") for entry in entries))
    if len(steps) > 1:
        notices.append(
            note(
                "first_time_step",
                f"The file holds {len(steps)} time steps; the mesh is that of the first.",
            )
        )
    for entry in entries:
        if entry.get("timestep") == steps[0]:
            yield entry.get("Source") or entry.get("file", ""), entry.get("name", "")


def _output(reader: Any, piece: int, pieces: int) -> Any:
    """VTK raises nothing: it complains, and hands over what it has."""
    vtkOutputWindow.SetInstance(complaints := vtkStringOutputWindow())
    reader.UpdatePiece(piece, pieces, 0)
    if text := complaints.GetOutput():
        first = text.strip().split("\n\n")[0] if isinstance(text, str) else "unreadable content"
        cause = re.sub(r"^.*line \d+\n(\w+ \(\w+\): )?| (for|in|from) file:? \S*copy\S*", "", first)
        raise InputError(f"VTK reports: {cause}")
    return reader.GetOutputDataObject(0)


def _grids(data: Any) -> Iterator[Grid]:
    if data is not None and data.IsA("vtkCompositeDataSet"):
        blocks = data.NewIterator()
        blocks.InitTraversal()
        while not blocks.IsDoneWithTraversal():
            yield from _grids(blocks.GetCurrentDataObject())
            blocks.GoToNextItem()
    elif data is None or not data.IsA("vtkDataSet"):
        raise InputError("the file holds no grid")
    elif data.GetNumberOfCells():
        check_count(data.GetNumberOfCells())
        yield _grid(data)


def _grid(data: Any) -> Grid:
    if degrees := data.GetCellData().GetArray("HigherOrderDegrees"):
        along, across = vtk_to_numpy(degrees)[:, :2].T
        if ((along != across) & (across > 0)).any():
            raise InputError("Lagrange cells with a different degree on each axis are not read")
    names = {
        (int(values[1]), int(values[0])): name
        for name, values in _arrays(data.GetFieldData()).items()
        if values.size == 2 and values.dtype.kind in "iu"
        for values in [values.ravel()]
    }
    cell_fields = _fields(data.GetCellData(), data.GetNumberOfCells())
    point_fields = _fields(data.GetPointData(), data.GetNumberOfPoints())
    if not data.IsA("vtkUnstructuredGrid"):
        convert = vtkAppendFilter()
        if not data.IsA("vtkPointSet"):
            convert.SetOutputPointsPrecision(convert.DOUBLE_PRECISION)
        convert.AddInputData(data)
        data = _output(convert, 0, 1)
    kinds = data.GetCellTypes if _VERSION >= (9, 6) else data.GetCellTypesArray
    cells = data.GetCells()
    arrays = data.GetPoints().GetData(), kinds(), cells.GetOffsetsArray()
    points, kinds, offsets, nodes = map(_copied, (*arrays, cells.GetConnectivityArray()))
    return Grid(points, kinds, offsets, nodes, cell_fields, point_fields, names)


def _copied(array: Any) -> NDArray:
    return np.array(vtk_to_numpy(array))


def _arrays(attributes: Any) -> dict[str, NDArray]:
    arrays = map(attributes.GetArray, range(attributes.GetNumberOfArrays()))
    return {
        str(array.GetName()): _copied(array)
        for array in arrays
        if array is not None and not array.IsA("vtkBitArray")
    }


def _fields(attributes: Any, count: int) -> dict[str, NDArray]:
    return {name: each for name, each in _arrays(attributes).items() if each.shape == (count,)}


def _hide(grid: Grid) -> int:
    """Empties the blanked cells, which make the holes of a structured grid; counts the empty."""
    if (flags := grid.cell_fields.get("vtkGhostType")) is not None:
        grid.kinds[flags.astype(int) & _HIDDEN_CELL > 0] = EMPTY
    if (flags := grid.point_fields.get("vtkGhostType")) is not None:
        hidden = np.flatnonzero(flags.astype(int)[grid.nodes] & _HIDDEN_POINT)
        grid.kinds[grid.offsets.searchsorted(hidden, "right") - 1] = EMPTY
    return int((grid.kinds == EMPTY).sum())
