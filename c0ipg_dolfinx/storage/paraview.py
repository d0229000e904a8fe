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
from ..model.planar import Points, signed_areas
from ..parallel import collectively
from . import vtk_files
from .vtk_files import LAGRANGE_CURVE, LAGRANGE_TRIANGLE, LINE, TRIANGLE, VERTEX, VtkGrid

FOLDER = "paraview"
INDEXES = ("levels.pvd", "modes.pvd", "supports.pvd", "points.pvd")


def _write_grid(comm: MPI.Comm, stem: Path, piece: VtkGrid) -> None:
    ranks = np.flatnonzero(comm.allgather(len(piece.cells)))

    def write() -> None:
        if len(piece.cells):
            vtk_files.write_piece(stem.with_name(f"{stem.name}-{comm.rank}.vtu"), piece)
        if comm.rank == ranks[0]:
            names = (f"{stem.name}-{rank}.vtu" for rank in ranks)
            vtk_files.write_index(stem.with_suffix(".pvtu"), piece, names)

    collectively(comm, write)


def _in_use(numbers: NDArray) -> tuple[NDArray, NDArray]:
    """Where each number occurs once in `numbers`, and `numbers` with the gaps closed."""
    place = np.full(numbers.max(initial=-1) + 1, -1)
    place[numbers.ravel()] = np.arange(numbers.size)
    return place[place >= 0], (np.cumsum(place >= 0) - 1)[numbers]


def _even_nodes(degree: int) -> NDArray:
    """VTK wants values at evenly spaced nodes, where the solver's are clustered."""
    variant = basix.LagrangeVariant.equispaced
    element = basix.create_element(basix.ElementFamily.P, basix.CellType.triangle, degree, variant)
    return np.asarray(element.points)


def _places(plate: Plate, nodes: NDArray) -> Points:
    """Of these reference nodes in each cell."""
    triangles, arcs = cells.triangles(plate.mesh), plate.properties.arcs
    straight = triangles @ [1 - nodes.sum(axis=1), *nodes.T]
    return straight + blending(triangles, plate.tags.arcs, arcs, nodes) if len(arcs) else straight


def _cells_piece(plate: Plate, nodes: NDArray, once: NDArray, numbers: NDArray) -> VtkGrid:
    kind = TRIANGLE if len(nodes) == 3 else LAGRANGE_TRIANGLE
    rows = numbers[:, compat.vtk_node_order(len(nodes))]
    return VtkGrid(_places(plate, nodes).ravel()[once], rows, kind)


def _cell_fields(level: Level) -> dict[str, NDArray]:
    fields: dict[str, NDArray] = {"eta2": level.estimate.cell_parts.sum(axis=1)}
    if level.plate.properties.features.regions:
        fields["region"] = level.plate.tags.regions
    return fields


def _mesh_piece(level: Level) -> VtkGrid:
    plate, problem = level.plate, level.problem
    if len(plate.properties.arcs):
        piece = _cells_piece(plate, _even_nodes(problem.degree), *_in_use(problem.cell_dofs))
    else:
        piece = _cells_piece(plate, _even_nodes(1), *_in_use(compat.cell_nodes(plate.mesh)))
    piece.cell_data.update(_cell_fields(level))
    return piece


def _modes_piece(level: Level) -> VtkGrid:
    """Collective."""
    plate, problem, spectrum = level.plate, level.problem, level.spectrum
    nodes, shared = _even_nodes(problem.degree), problem.cell_dofs
    membrane = getattr(problem, "membrane", None)
    if membrane and plate.properties.features.regions:  # its forces jump between regions
        pairs = shared + 1j * plate.tags.regions[:, None]
        shared = np.unique(pairs, return_inverse=True)[1].reshape(shared.shape)
    once, numbers = _in_use(shared)
    piece = _cells_piece(plate, nodes, once, numbers)
    parts = zip(PARTS, level.estimate.cell_parts.T, strict=True)
    piece.cell_data.update(_cell_fields(level) | {f"eta2_{name}": part for name, part in parts})
    to_even = problem.symbols.element.tabulate(0, nodes)[0].T
    for index, mode in zip(level.settings.indices, spectrum.vectors[spectrum.cluster], strict=True):
        piece.point_data[f"mode_{index}"] = (problem.on_cells(mode) @ to_even).ravel()[once]
    if membrane:
        forces = membrane.at(nodes).reshape(-1, 3)[once].T
        piece.point_data.update(zip(vtk_files.MEMBRANE_FORCES, forces, strict=True))
    return piece


def _supports_piece(plate: Plate, degree: int) -> VtkGrid:
    """The boundary, and the inner edges that carry something; in the order of the cells."""
    tags, properties, triangles = plate.tags, plate.properties, cells.triangles(plate.mesh)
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
        shares, is_bent = np.arange(1, degree) / degree, tags.arcs[at] > 0
        between = points[:, :1] + shares * np.diff(points)
        between[is_bent] += properties.arcs.offsets(tags.arcs[at][is_bent], points[is_bent], shares)
        points = np.hstack([points, between])
    kind = LAGRANGE_CURVE if len(properties.arcs) else LINE
    return VtkGrid(points.ravel(), np.arange(points.size).reshape(points.shape), kind, fields)


def _points_piece(plate: Plate) -> VtkGrid:
    """Return the features' vertices with their fields. Rank 0 has them all."""
    features, fields, start = plate.properties.features, {}, 0
    places = np.array(features.vertices, complex)
    for feature in features:
        for name, values in feature.vertex_fields().items():
            fields[name] = np.pad(values, (start, len(places) - start - len(values)))
        start += len(feature.vertices)
    count = len(places) if plate.comm.rank == 0 else 0
    return VtkGrid(places, np.arange(count)[:, None], VERTEX, point_data=fields)


def write_level(folder: Path, level: Level) -> None:
    """A level's own files, which nothing refers to yet. Collective."""
    plate, data = level.plate, folder / FOLDER
    _write_grid(plate.comm, data / f"level-{level.level:04}", _mesh_piece(level))
    _write_grid(plate.comm, data / f"modes-{level.level:04}", _modes_piece(level))
    if level.level == 0:
        supports = _supports_piece(plate, level.problem.degree)
        _write_grid(plate.comm, data / "supports-0000", supports)
        if plate.properties.features.vertices:
            _write_grid(plate.comm, data / "points-0000", _points_piece(plate))


def write_indexes(folder: Path, last_level: int) -> None:
    series = {"level": range(last_level + 1), "modes": [last_level], "supports": [0], "points": [0]}
    for name, (stem, steps) in zip(INDEXES, series.items(), strict=True):
        files = {step: f"{FOLDER}/{stem}-{step:04}.pvtu" for step in steps}
        if stem != "points" or (folder / files[0]).exists():
            vtk_files.write_series(folder / name, files)
