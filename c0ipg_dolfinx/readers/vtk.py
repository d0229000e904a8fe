"""Reads VTK's formats with VTK's own readers: legacy, XML, and the XML files that list others.

For an isolated process only.
"""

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

from ..errors import InputError, error_prefix
from ..meshing.raw_mesh import FileContent
from ..model.diagnostics import Diagnostic, note, warning
from .grids.grid_content import combine_grids
from .grids.unstructured_grid import UnstructuredGrid, check_cell_count
from .grids.vtk_cell_types import VtkCell
from .input_files import check_file, decode_text

_MAX_FILES = 10_000
_UNSTRUCTURED = ("UnstructuredGrid", "PolyData")
_DATA_SETS = (*_UNSTRUCTURED, "StructuredGrid", "RectilinearGrid", "ImageData")
_LISTS = ("Collection", "vtkMultiBlockDataSet", "vtkPartitionedDataSet")
_LEGACY_SECTION = re.compile(
    rb"\n(DATASET |(?:POINTS|CELLS|POLYGONS|TRIANGLE_STRIPS|LINES|VERTICES) (?=\d))"
)
_VERSION = vtkVersion.GetVTKMajorVersion(), vtkVersion.GetVTKMinorVersion()
_HIDDEN_POINT, _HIDDEN_CELL = 2, 32  # bits of the field vtkGhostType


def read_vtk(scratch: Path, path: Path) -> FileContent:
    """Read the VTK file at `path` and all that it lists, through copies in the folder `scratch`.

    Raises:
        InputError: If a file is missing or damaged, or has data or cells that are not read.
    """
    notices: list[Diagnostic] = []
    grids = list(_read_file(path, scratch, notices, seen=[]))
    if hidden := sum(map(_empty_hidden_cells, grids)):
        sentence = f"{hidden} cells that the file marks as hidden or empty are left out."
        notices.append(warning("hidden_cells", sentence))
    return combine_grids(grids, notices)


def _read_file(
    path: Path, scratch: Path, notices: list[Diagnostic], seen: list[Path]
) -> Iterator[UnstructuredGrid]:
    """Yield the grids of the VTK file `path`, or of the files that it lists.

    VTK reads a copy in `scratch`, and `notices` gets a note on a time series. Each path is appended
    to `seen`, so that a file that is listed twice, or one too many, is refused.
    """
    if path.resolve() in seen or len(seen) > _MAX_FILES:
        raise InputError(f"it is listed twice, or is one of more than {_MAX_FILES} files")
    seen.append(path.resolve())
    data = path.read_bytes()
    if not re.search(rb"encoding=.raw|\n\s*(?i:binary)\s", data[:1000]) and b'"raw"' not in data:
        data = decode_text(data).lstrip().encode()  # it is all text
    header = re.search(rb"<VTKFile\b[^>]*\btype\s*=\s*.(\w+)", data[:100_000])
    kind = header[1].decode() if header else "legacy"
    if kind.startswith(_LISTS) or kind[1:] in _DATA_SETS:  # as in the parallel "PPolyData"
        for name, label in _listed_files(data, notices):
            with error_prefix(f"its part {name}: "):
                check_file(path.parent / name)
                for grid in _read_file(path.parent / name, scratch, notices, seen):
                    if label:
                        grid.cell_sets[label] = np.arange(len(grid.cell_types))
                    yield grid
        return
    if kind == "legacy":
        data = re.sub(rb" vtktype(u?)int(8|16|32)\b", _legacy_type_name, data)
        reader = _legacy_reader(data)
    elif kind in _DATA_SETS:
        reader = getattr(vtkIOXML, f"vtkXML{kind}Reader")()
    else:
        raise InputError(f"VTK files of the type {kind} are not read; save an unstructured grid")
    (copy := scratch / "copy").write_bytes(data)
    reader.SetFileName(str(copy))
    pieces = 1  # the reader itself joins the pieces of a structured grid
    if kind in _UNSTRUCTURED:
        pieces = len(re.findall(rb"<Piece\b", data.partition(b"<AppendedData")[0])) or 1
    for piece in range(pieces):
        yield from _grids_in(_checked_output(reader, piece, pieces))


def _legacy_type_name(found: re.Match[bytes]) -> bytes:
    """Return VTK's name for the integer type in the match `found`, as " int" for " vtktypeint32".

    meshio writes such names, which VTK does not know.
    """
    name = {b"8": b"char", b"16": b"short", b"32": b"int"}[found[2]]
    return b" unsigned_" + name if found[1] else b" " + name


def _legacy_reader(data: bytes) -> Any:
    """Return a VTK reader for a legacy file; refuse `data` that is none, or repeats a section."""
    if not data[:20].lower().startswith(b"# vtk datafile"):
        raise InputError("not a VTK file: it begins with neither '# vtk DataFile' nor <VTKFile>")
    sections = [] if b"\nCHILDREN " in data else _LEGACY_SECTION.findall(data)
    if twice := next((name for name in sections if sections.count(name) > 1), None):
        raise InputError(f"{twice.decode().strip()} stands twice, and VTK would keep only one")
    reader = vtkGenericDataObjectReader()
    reader.ReadAllScalarsOn()
    reader.ReadAllFieldsOn()
    return reader


def _listed_files(xml: bytes, notices: list[Diagnostic]) -> Iterator[tuple[str, str]]:
    """Yield (file name, block name or "") for each piece or block that `xml` lists.

    Of a time series, only those of the first step are yielded, with a note in `notices`.
    """
    root = ElementTree.fromstring(xml)
    entries = [entry for entry in root.iter() if entry.get("Source") or entry.get("file")]
    steps = list(dict.fromkeys(entry.get("timestep") for entry in entries))
    if len(steps) > 1:
        sentence = f"The file holds {len(steps)} time steps; the mesh is that of the first."
        notices.append(note("first_time_step", sentence))
    for entry in entries:
        if entry.get("timestep") == steps[0]:
            yield entry.get("Source") or entry.get("file", ""), entry.get("name", "")


def _checked_output(algorithm: Any, piece: int = 0, pieces: int = 1) -> Any:
    """Run the VTK reader or filter `algorithm` for one `piece` of `pieces`, and return its output.

    VTK itself raises nothing: it logs a complaint, and hands over what it has. So whatever it logs
    is raised as an `InputError`.
    """
    vtkOutputWindow.SetInstance(log := vtkStringOutputWindow())
    algorithm.UpdatePiece(piece, pieces, 0)
    if text := log.GetOutput():
        first = text.strip().split("\n\n")[0] if isinstance(text, str) else "unreadable content"
        cause = re.sub(r"^.*line \d+\n(\w+ \(\w+\): )?| (for|in|from) file:? \S*copy\S*", "", first)
        raise InputError(f"VTK reports: {cause}")
    return algorithm.GetOutputDataObject(0)


def _grids_in(data: Any) -> Iterator[UnstructuredGrid]:
    """Yield a grid for each data set with cells in a VTK data object, which may be composite.

    Refuse `data` that is no data set, or has too many cells.
    """
    if data is not None and data.IsA("vtkCompositeDataSet"):
        blocks = data.NewIterator()
        blocks.InitTraversal()
        while not blocks.IsDoneWithTraversal():
            yield from _grids_in(blocks.GetCurrentDataObject())
            blocks.GoToNextItem()
    elif data is None or not data.IsA("vtkDataSet"):
        raise InputError("the file holds no grid")
    elif count := data.GetNumberOfCells():
        check_cell_count(count)
        yield _as_grid(data)


def _as_grid(data: Any) -> UnstructuredGrid:
    """Return a VTK data set of any kind as a grid, with copies of its cells and scalar fields.

    Refuse Lagrange cells that have a different degree on each axis.
    """
    if degrees := data.GetCellData().GetArray("HigherOrderDegrees"):
        along, across = vtk_to_numpy(degrees)[:, :2].T
        if ((along != across) & (across > 0)).any():
            raise InputError("Lagrange cells with a different degree on each axis are not read")
    # meshio stores the name of a Gmsh group as a field that holds its tag and its dimension.
    tag_names = {
        (values.item(1), values.item(0)): name
        for name, values in _arrays(data.GetFieldData()).items()
        if values.size == 2 and values.dtype.kind in "iu"
    }
    cell_fields = _scalar_fields(data.GetCellData(), data.GetNumberOfCells())
    point_fields = _scalar_fields(data.GetPointData(), data.GetNumberOfPoints())
    if not data.IsA("vtkUnstructuredGrid"):
        convert = vtkAppendFilter()
        if not data.IsA("vtkPointSet"):
            convert.SetOutputPointsPrecision(convert.DOUBLE_PRECISION)
        convert.AddInputData(data)
        data = _checked_output(convert)
    points = _to_numpy(data.GetPoints().GetData())
    types = _to_numpy(data.GetCellTypes() if _VERSION >= (9, 6) else data.GetCellTypesArray())
    offsets = _to_numpy(data.GetCells().GetOffsetsArray())
    nodes = _to_numpy(data.GetCells().GetConnectivityArray())
    return UnstructuredGrid(points, types, offsets, nodes, cell_fields, point_fields, tag_names)


def _to_numpy(array: Any) -> NDArray:
    """Copy a VTK array, whose memory its reader may use again."""
    return np.array(vtk_to_numpy(array))


def _arrays(attributes: Any) -> dict[str, NDArray]:
    """Return the numeric arrays of VTK's cell, point or field data, by their names."""
    arrays = map(attributes.GetArray, range(attributes.GetNumberOfArrays()))
    numeric = [array for array in arrays if array is not None and not array.IsA("vtkBitArray")]
    return {str(array.GetName()): _to_numpy(array) for array in numeric}


def _scalar_fields(attributes: Any, count: int) -> dict[str, NDArray]:
    """Return those `_arrays` that have one number for each of `count` cells or points."""
    return {name: each for name, each in _arrays(attributes).items() if each.shape == (count,)}


def _empty_hidden_cells(grid: UnstructuredGrid) -> int:
    """Give the `grid`'s hidden cells the type EMPTY in place; return how many then have that type.

    A cell is hidden if vtkGhostType marks it or one of its points. Structured grids make holes so.
    """
    if (flags := grid.cell_fields.get("vtkGhostType")) is not None:
        grid.cell_types[flags.astype(int) & _HIDDEN_CELL > 0] = VtkCell.EMPTY
    if (flags := grid.point_fields.get("vtkGhostType")) is not None:
        hidden = np.flatnonzero(flags.astype(int)[grid.nodes] & _HIDDEN_POINT)
        grid.cell_types[grid.offsets.searchsorted(hidden, "right") - 1] = VtkCell.EMPTY
    return int((grid.cell_types == VtkCell.EMPTY).sum())
