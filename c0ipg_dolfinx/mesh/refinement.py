"""Bisection that keeps ghosts, tags, curves and balance. Every function here is collective."""

from typing import Any

import dolfinx
import numpy as np
from numpy.typing import NDArray

from ..errors import SolverError
from ..model import planar
from ..model.curves import overcurved_edges
from ..model.triangulation import MAX_HALVINGS
from ..parallel import global_max
from . import cells, isoparametric
from .compat import ghosting_partitioner
from .plate import Plate

MAX_CRAMPING = 0.6  # of a cell's angle; its Jacobian there keeps about the rest
MAX_IMBALANCE = 1.08
MIN_CELLS_TO_BALANCE = 50  # per rank; the partitioner cannot do better on fewer


def _split(
    plate: Plate, marked_edges: NDArray[np.bool_], cargo: NDArray | None, **options: Any
) -> tuple[Plate, Any]:
    topology = plate.mesh.topology
    topology.create_connectivity(2, 1)
    edges = topology.connectivity(2, 1).array.reshape(-1, 3)[: len(marked_edges)][marked_edges]
    if plate.comm.size == 1:
        # The default leaks a communicator each time on one rank, and MPICH has only 2048.
        options["partitioner"] = None
    option = dolfinx.mesh.RefinementOption.parent_cell_and_facet
    mesh, parent, parent_edge = dolfinx.mesh.refine(plate.mesh, edges, option=option, **options)
    # The parent maps list the children as they were made, before they moved to their owners.
    tags = plate.tags.of_children(parent, parent_edge.reshape(-1, 3))
    refined = plate.on(mesh, tags.with_rows(cells.distribute_rows(mesh, tags.rows)))
    if len(plate.properties.arcs):
        of_parents = (
            cells.triangles(plate.mesh)[parent],
            isoparametric.middle_offsets(plate)[parent],
        )
        rows = *of_parents, parent_edge.reshape(-1, 3).astype(np.int32)
        isoparametric.snap(refined, *(cells.distribute_rows(mesh, each) for each in rows))
    return refined, None if cargo is None else cells.distribute_rows(mesh, cargo[parent])


def bisect(plate: Plate, times: NDArray, cargo: NDArray | None = None) -> tuple[Plate, Any]:
    """Bisect each owned cell 0, 1 or 2 `times`, or more where the mesh must stay conforming.

    Returns the refined plate, and for each of its cells the row of `cargo` that its parent had.
    """
    longest = abs(planar.edge_vectors(cells.triangles(plate.mesh))).argmax(axis=1)
    needed = np.where(np.arange(3) == longest[:, None], 1, 2)
    plate, cargo = _split(plate, times[:, None] >= needed, cargo)
    return _with_room_for_curves(plate, cargo) if len(plate.properties.arcs) else (plate, cargo)


def _with_room_for_curves(plate: Plate, cargo: NDArray | None) -> tuple[Plate, Any]:
    """Bisection halves angles, and a curve must not fill the one that it starts in."""
    for _ in range(MAX_HALVINGS):
        triangles = cells.triangles(plate.mesh)
        cramped = overcurved_edges(triangles, plate.tags.arcs, plate.properties.arcs, MAX_CRAMPING)
        if not global_max(plate.comm, int(cramped.any())):
            return plate, cargo
        plate, cargo = _split(plate, cramped, cargo)
    raise SolverError(
        "a curve has no room in the cells beside it; mesh the plate more finely there"
    )


def rebalance(plate: Plate) -> Plate:
    enough = cells.global_count(plate.mesh) >= MIN_CELLS_TO_BALANCE * plate.comm.size
    if not enough or cells.imbalance(plate.mesh) <= MAX_IMBALANCE:
        return plate
    no_edges = np.zeros((len(plate.tags), 3), dtype=bool)
    return _split(plate, no_edges, None, partitioner=ghosting_partitioner())[0]


def refine(plate: Plate, marked: NDArray | None = None) -> Plate:
    """Bisect the owned cells that `marked` lists; without it, quarter all cells. Collective."""
    times = np.full(len(plate.tags), 2 if marked is None else 0)
    if marked is not None:
        times[marked] = 1
    return rebalance(bisect(plate, times)[0])


def refine_to_size(plate: Plate, largest: NDArray) -> Plate:
    """Bisect until no cell's diameter is above the `largest` of its region."""
    while True:
        too_large = planar.diameters(cells.triangles(plate.mesh)) > largest[plate.tags.regions]
        if not global_max(plate.comm, int(too_large.any())):
            return plate
        plate = refine(plate, too_large)
