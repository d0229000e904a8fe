"""VTK's XML files with raw binary data: grids in pieces, and series of them.

DOLFINx's own writer makes text, which takes as long as a solve, and cannot continue a series.
VTK's reader takes longer to load than all pictures take to draw, so ours reads what ours wrote.
"""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.planar import as_complex
from .run_files import flush_to_disk, grid_stem, replace_file

_TYPES = {"float64": "Float64", "int32": "Int32", "int8": "Int8", "uint8": "UInt8"}
MEMBRANE_FORCES = "Nxx", "Nyy", "Nxy"  # names of point fields
_APPENDED = b'<AppendedData encoding="raw">\n_'


@dataclass(frozen=True)
class VtkGrid:
    """An unstructured grid in the plane, with cells of one type.

    Attributes:
        points: As x + iy.
        cells: A row of point numbers for each cell, in VTK's order.
        cell_type: VTK's number for it.
        cell_data: The fields with a value for each cell, by name.
        point_data: The fields with a value for each point, by name.
    """

    points: NDArray[np.complex128]
    cells: NDArray
    cell_type: int
    cell_data: dict[str, NDArray] = field(default_factory=dict)
    point_data: dict[str, NDArray] = field(default_factory=dict)

    def sections(self) -> dict[str, dict[str, NDArray]]:
        """Return the arrays of a .vtu file, by the XML element that holds them and by name."""
        count, nodes = self.cells.shape
        xyz = np.column_stack([self.points.real, self.points.imag, np.zeros(len(self.points))])
        return {
            "PointData": self.point_data,
            "CellData": self.cell_data,
            "Points": {"points": xyz},
            "Cells": {
                "connectivity": self.cells.astype(np.int32).ravel(),
                "offsets": nodes * np.arange(1, count + 1, dtype=np.int32),
                "types": np.full(count, self.cell_type, dtype=np.uint8),
            },
        }


def _opening(kind: str) -> str:
    """Return the first lines of a VTK file of this `kind`."""
    order = "LittleEndian" if np.little_endian else "BigEndian"
    attributes = f'type="{kind}" version="2.2" byte_order="{order}" header_type="UInt64"'
    return f'<?xml version="1.0"?>\n<VTKFile {attributes}>\n<{kind}>\n'


def _attributes(name: str, array: NDArray) -> str:
    """Return the XML attributes that declare the type, `name` and components of `array`.

    Any 2-D array is declared with three components, whatever its width. The dtype must be float64,
    int32, int8 or uint8; another is a `KeyError`.
    """
    components = ' NumberOfComponents="3"' if array.ndim == 2 else ""
    return f'type="{_TYPES[array.dtype.name]}" Name="{name}"{components}'


def _section(prefix: str, name: str, arrays: dict[str, NDArray], tags: list[str]) -> str:
    """Return the XML element `name`, such as "PointData", around the `tags` of its `arrays`.

    `prefix` is "P" in a .pvtu file, and else "". ParaView is told to show the first field.
    """
    shown = f' Scalars="{next(iter(arrays))}"' if name.endswith("Data") and arrays else ""
    return f"<{prefix}{name}{shown}>\n{''.join(tags)}</{prefix}{name}>\n"


def write_piece(path: Path, piece: VtkGrid) -> None:
    """Write one rank's `piece` to the .vtu file at `path`, and wait for the disk."""
    text = _opening("UnstructuredGrid")
    text += f'<Piece NumberOfPoints="{len(piece.points)}" NumberOfCells="{len(piece.cells)}">\n'
    sections = piece.sections()
    offset = 0
    for section, arrays in sections.items():
        tags = []
        for name, array in arrays.items():
            attributes = _attributes(name, array)
            tags.append(f'<DataArray {attributes} format="appended" offset="{offset}"/>\n')
            offset += 8 + array.nbytes  # its size comes first
        text += _section("", section, arrays, tags)
    with path.open("wb") as file:
        file.write(f"{text}</Piece>\n</UnstructuredGrid>\n".encode() + _APPENDED)
        for arrays in sections.values():
            for array in arrays.values():
                file.write(np.uint64(array.nbytes).tobytes())
                file.write(np.ascontiguousarray(array).data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")
    flush_to_disk(path)


def write_index(path: Path, like: VtkGrid, pieces: Iterable[str]) -> None:
    """Write the .pvtu file at `path`, which joins the .vtu files named in `pieces`.

    `like` is any one of the pieces; it gives the names and types of the fields.
    """
    text = _opening("PUnstructuredGrid")
    for section, arrays in list(like.sections().items())[:-1]:  # all but the cells
        tags = [f"<PDataArray {_attributes(*item)}/>\n" for item in arrays.items()]
        text += _section("P", section, arrays, tags)
    text += "".join(f'<Piece Source="{name}"/>\n' for name in pieces)
    replace_file(path, f"{text}</PUnstructuredGrid>\n</VTKFile>\n")


def write_series(path: Path, files: dict[int, str]) -> None:
    """Write the .pvd file at `path`, which lists these `files` by their time step."""
    rows = (f'<DataSet timestep="{n}" part="0" file="{file}"/>\n' for n, file in files.items())
    text = f"{_opening('Collection')}{''.join(rows)}</Collection>\n</VTKFile>\n"
    replace_file(path, text, durable=False)


def _read_piece(path: Path, point_fields: Collection[str] | None) -> VtkGrid:
    """Return the piece that `write_piece` wrote to `path`, with only these `point_fields`.

    `None` reads all point fields. All cell fields are read.
    """
    with path.open("rb") as file:
        head = b"".join(takewhile(lambda line: not _APPENDED.startswith(line), file))
        root = ElementTree.fromstring(head + b"</VTKFile>")
        order = "<" if root.get("byte_order") == "LittleEndian" else ">"

        def array(tag: ElementTree.Element) -> NDArray:
            file.seek(len(head) + len(_APPENDED) + int(tag.attrib["offset"]))
            (size,) = np.fromfile(file, f"{order}u8", 1)
            kind = np.dtype(order + np.dtype(tag.attrib["type"].lower()).char)
            return np.frombuffer(file.read(size), kind, int(size) // kind.itemsize)

        def section(name: str, wanted: Collection[str] | None = None) -> dict[str, NDArray]:
            tags = {tag.attrib["Name"]: tag for tag in root.iterfind(f".//{name}/DataArray")}
            return {key: array(tags[key]) for key in (tags if wanted is None else wanted)}

        points = as_complex(section("Points")["points"].reshape(-1, 3))
        cells = section("Cells")
        rows = cells["connectivity"].reshape(len(cells["types"]), -1)
        fields = section("CellData"), section("PointData", point_fields)
    return VtkGrid(points, rows, int(cells["types"][0]), *fields)


def join_grids(pieces: Sequence[VtkGrid]) -> VtkGrid:
    """Return the `pieces` as one grid. Points that they share stay separate.

    Pieces without cells are left out, and there must be another.
    """
    pieces = [piece for piece in pieces if len(piece.cells)]
    first = pieces[0]
    starts = np.cumsum([0, *(len(piece.points) for piece in pieces[:-1])])
    return VtkGrid(
        np.concatenate([piece.points for piece in pieces]),
        np.concatenate([piece.cells + start for piece, start in zip(pieces, starts, strict=True)]),
        first.cell_type,
        {key: np.concatenate([p.cell_data[key] for p in pieces]) for key in first.cell_data},
        {key: np.concatenate([p.point_data[key] for p in pieces]) for key in first.point_data},
    )


def read_grid(index: Path, point_fields: Collection[str] | None = ()) -> VtkGrid:
    """Return the pieces of the .pvtu file `index` as one grid.

    It has all cell fields, but only these `point_fields`; `None` stands for all of them.
    """
    names = (tag.attrib["Source"] for tag in ElementTree.parse(index).iter("Piece"))
    return join_grids([_read_piece(index.with_name(name), point_fields) for name in names])


def read_run_grid(
    folder: Path,
    name: str,
    level: int,
    cells: int | None = None,
    point_fields: Collection[str] | None = (),
) -> VtkGrid:
    """Return the grid `name`, such as "modes", of a `level` of the run in `folder`.

    It has the `point_fields`, as for `read_grid`. Raises an `InputError` if it is missing or
    damaged, or if a number of `cells` is given and it has another.
    """
    # By the level in result.json: after a kill, the .pvd files may be a level behind.
    path = grid_stem(folder, name, level).with_suffix(".pvtu")
    with suppress(OSError, SyntaxError, LookupError, ValueError):
        grid = read_grid(path, point_fields)
        if cells is None or cells == len(grid.cells):
            return grid
    raise InputError(f"{path} or a piece of it is missing or damaged; restore it, or solve again")
