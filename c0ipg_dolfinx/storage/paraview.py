"""What ParaView gets of a level: a piece from each rank, and the index files that join them."""

from pathlib import Path

from mpi4py import MPI

import basix
import numpy as np
from numpy.typing import NDArray

from ..adaptivity.level import Level
from ..fem.c0ipg import PARTS
from ..mesh import cells, compat
from ..mesh.plate import Plate
from ..model.curves import blending, select_edges
from ..model.features.base import EdgeFeature
from ..model.planar import signed_areas
from ..parallel import collectively
from ..readers.grids.vtk_cell_types import VtkCell
from . import vtk_files
from .run_files import grid_stem
from .vtk_files import VtkGrid

Grids = dict[str, VtkGrid]  # those of one level, by name
# The files to open in ParaView, by the name of the grids that they list.
SERIES_FILES = {"level": "levels.pvd"} | {x: f"{x}.pvd" for x in ("modes", "supports", "points")}


def _write_grid(comm: MPI.Comm, stem: Path, piece: VtkGrid) -> None:
    """Write each rank's `piece` to `stem`-RANK.vtu unless it is empty, and `stem`.pvtu.

    At least one rank must have cells. Collective.
    """
    ranks = np.flatnonzero(comm.allgather(len(piece.cells)))

    def write() -> None:
        if len(piece.cells):
            vtk_files.write_piece(stem.with_name(f"{stem.name}-{comm.rank}.vtu"), piece)
        if comm.rank == ranks[0]:
            names = (f"{stem.name}-{rank}.vtu" for rank in ranks)
            vtk_files.write_index(stem.with_suffix(".pvtu"), piece, names)

    collectively(comm, write)


def _compact(numbers: NDArray) -> tuple[NDArray, NDArray]:
    """Merge the equal entries of `numbers`, such as each cell's node numbers, into points.

    Returns, for each distinct value in rising order, one place where it stands in
    `numbers.ravel()`; and `numbers` renumbered from 0 without gaps, in the same shape.
    """
    position = np.full(numbers.max(initial=-1) + 1, -1)
    position[numbers.ravel()] = np.arange(numbers.size)
    return position[position >= 0], (np.cumsum(position >= 0) - 1)[numbers]


def _equispaced(degree: int) -> NDArray:
    """Return the evenly spaced nodes of this `degree` on the reference cell, which VTK expects."""
    variant = basix.LagrangeVariant.equispaced
    element = basix.create_element(basix.ElementFamily.P, basix.CellType.triangle, degree, variant)
    return np.asarray(element.points)


def _cells_piece(plate: Plate, nodes: NDArray, once: NDArray, numbers: NDArray) -> VtkGrid:
    """Return this rank's cells as Lagrange triangles with these reference `nodes`, and no fields.

    `once` and `numbers` are what `_compact` gives for the numbers of each cell's nodes.
    """
    triangles, arcs = cells.triangles(plate.mesh), plate.properties.arcs
    points = triangles @ [1 - nodes.sum(axis=1), *nodes.T]
    if len(arcs):
        points = points + blending(triangles, plate.tags.arcs, arcs, nodes)
    kind = VtkCell.TRIANGLE if len(nodes) == 3 else VtkCell.LAGRANGE_TRIANGLE
    return VtkGrid(points.ravel()[once], numbers[:, compat.vtk_node_order(len(nodes))], kind)


def _regions(plate: Plate) -> dict[str, NDArray]:
    """Return the cell field `region`, or no field if the `plate` has no regions."""
    return {"region": plate.tags.regions} if plate.properties.features.regions else {}


def _cell_fields(level: Level) -> dict[str, NDArray]:
    """Return each cell's error indicator, and its region if the plate has any."""
    return {"eta2": level.estimate.cell_parts.sum(axis=1), **_regions(level.plate)}


def _mesh_piece(plate: Plate, degree: int, cell_dofs: NDArray | None = None) -> VtkGrid:
    """Return this rank's cells, with no fields: linear, or of this `degree` if there are curves.

    Curved cells share their points only if the `cell_dofs` of a space of that degree are given.
    """
    if not len(plate.properties.arcs):
        return _cells_piece(plate, _equispaced(1), *_compact(compat.cell_nodes(plate.mesh)))
    nodes = _equispaced(degree)
    if cell_dofs is None:
        cell_dofs = np.arange(len(plate.tags) * len(nodes)).reshape(-1, len(nodes))
    return _cells_piece(plate, nodes, *_compact(cell_dofs))


def modes_piece(level: Level, count: int | None = None) -> VtkGrid:
    """Return this rank's cells with the modes, estimator terms and membrane forces.

    With a `count`, it has only so many of the modes. Collective.
    """
    plate, problem, spectrum = level.plate, level.problem, level.spectrum
    nodes = _equispaced(problem.degree)
    shared = problem.cell_dofs  # equal for the nodes that become one point
    if problem.membrane and plate.properties.features.regions:  # its forces jump between regions
        pairs = shared + 1j * plate.tags.regions[:, None]
        shared = np.unique(pairs, return_inverse=True)[1].reshape(shared.shape)
    once, numbers = _compact(shared)
    piece = _cells_piece(plate, nodes, once, numbers)
    parts = zip(PARTS, level.estimate.cell_parts.T, strict=True)
    piece.cell_data.update(_cell_fields(level) | {f"eta2_{name}": part for name, part in parts})
    to_even = problem.forms.element.tabulate(0, nodes)[0].T
    modes = spectrum.vectors[spectrum.cluster][:count]
    for index, mode in zip(level.settings.indices[:count], modes, strict=True):
        piece.point_data[f"mode_{index}"] = (problem.on_cells(mode) @ to_even).ravel()[once]
    if problem.membrane:
        forces = problem.membrane.forces_at(nodes).reshape(-1, 3)[once].T
        piece.point_data.update(zip(vtk_files.MEMBRANE_FORCES, forces, strict=True))
    return piece


def _supports_piece(plate: Plate, degree: int) -> VtkGrid:
    """Return this rank's boundary edges, and interior ones with a support or a feature, as lines.

    Each edge comes once, in the order of the cells, with its support and its features as cell data.
    If the plate has curves, all are Lagrange curves of this `degree`.
    """
    tags, properties = plate.tags, plate.properties
    triangles = cells.triangles(plate.mesh)
    (cell, edge), ends = select_edges(triangles, tags.is_labelled)
    is_rising = (ends[:, 0] < ends[:, 1]) == (signed_areas(triangles[cell]) > 0)
    once = (tags.supports[cell, edge] > 0) | is_rising  # of an inner edge's two cells
    at, points = (cell[once], edge[once]), ends[once]
    fields = {"support": (tags.supports[at] + tags.lines[at]).astype(np.int8)}
    if properties.line_length or any(isinstance(x, EdgeFeature) for x in properties.features):
        fields["inner"] = (tags.supports[at] == 0).astype(np.int8)
    for feature in properties.features:
        fields |= feature.edge_fields(tags.on_edges(feature.name)[at])
    if len(properties.arcs):
        t = np.arange(1, degree) / degree
        curved = tags.arcs[at] > 0
        between = points[:, :1] + t * np.diff(points)
        between[curved] += properties.arcs.offsets(tags.arcs[at][curved], points[curved], t)
        points = np.hstack([points, between])
    kind = VtkCell.LAGRANGE_CURVE if len(properties.arcs) else VtkCell.LINE
    return VtkGrid(points.ravel(), np.arange(points.size).reshape(points.shape), kind, fields)


def _points_piece(plate: Plate) -> VtkGrid:
    """Return the features' vertices with their fields. Only on rank 0 has the grid any cells."""
    points = np.array(plate.properties.features.vertices, complex)
    fields: dict[str, NDArray] = {}
    start = 0
    for feature in plate.properties.features:
        for name, values in feature.vertex_fields().items():
            padded = np.pad(values, (start, len(points) - start - len(values)))
            fields[name] = fields.get(name, 0) + padded  # two features may share a field
        start += len(feature.vertices)
    count = len(points) if plate.comm.rank == 0 else 0
    return VtkGrid(points, np.arange(count)[:, None], VtkCell.VERTEX, point_data=fields)


def _feature_pieces(plate: Plate, degree: int) -> Grids:
    """Return this rank's piece of the "supports", and of the "points" if the `plate` has any."""
    pieces = {"supports": _supports_piece(plate, degree)}
    if plate.properties.features.vertices:
        pieces["points"] = _points_piece(plate)
    return pieces


def first_grids(plate: Plate, degree: int = 6) -> Grids:
    """Return this rank's pieces that show an unsolved `plate`, with its curves of this `degree`.

    They are those of `mesh_grids` at level 0, without the indicators.
    """
    mesh = _mesh_piece(plate, degree)
    mesh.cell_data.update(_regions(plate))
    return {"level": mesh} | _feature_pieces(plate, degree)


def mesh_grids(level: Level) -> Grids:
    """Return this rank's pieces that a run keeps of every `level`.

    That is "level", the mesh with its indicators. Level 0 adds "supports", and perhaps "points".
    """
    plate, problem = level.plate, level.problem
    mesh = _mesh_piece(plate, problem.degree, problem.cell_dofs)
    mesh.cell_data.update(_cell_fields(level))
    return {"level": mesh} | (_feature_pieces(plate, problem.degree) if level.level == 0 else {})


def write_grids(comm: MPI.Comm, folder: Path, level: int, pieces: Grids) -> None:
    """Write each rank's `pieces` of the grids of this `level` into the run's `folder`.

    `write_series_files` lists them later. Collective.
    """
    for name, piece in pieces.items():
        _write_grid(comm, grid_stem(folder, name, level), piece)


def write_level(folder: Path, level: Level) -> None:
    """Write the `mesh_grids` and the modes of `level` into the run's `folder`. Collective."""
    pieces = mesh_grids(level) | {"modes": modes_piece(level)}
    write_grids(level.plate.comm, folder, level.level, pieces)


def write_series_files(folder: Path, last_level: int) -> None:
    """Write the `SERIES_FILES` of the run in `folder`, with the levels up to `last_level`."""
    series = {"level": range(last_level + 1), "modes": [last_level], "supports": [0], "points": [0]}
    for name, levels in series.items():
        files = {level: f"{grid_stem(Path(), name, level)}.pvtu" for level in levels}
        if name != "points" or (folder / files[0]).exists():
            vtk_files.write_series(folder / SERIES_FILES[name], files)
