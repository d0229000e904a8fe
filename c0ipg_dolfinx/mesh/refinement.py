"""Bisection that keeps ghosts, tags, curves and balance. Every function here is collective."""

from typing import Any

import dolfinx
import numpy as np
from numpy.typing import NDArray

from ..errors import SolverError
from ..model import planar
from ..model.curves import MAX_ANGLE_FRACTION_REFINED, MAX_HALVINGS, overcurved_edges
from ..parallel import global_max
from . import cells, isoparametric
from .compat import ghosting_partitioner
from .plate import Plate

MAX_IMBALANCE = 1.08  # the most cells on a rank, over the mean
MIN_CELLS_TO_BALANCE = 50  # per rank; the partitioner cannot do better on fewer


def _split(
    plate: Plate, marked_edges: NDArray[np.bool_], cell_data: NDArray | None, **options: Any
) -> tuple[Plate, Any]:
    """Call `dolfinx.mesh.refine` once, and carry the tags, curves and cell data to the new mesh.

    Args:
        plate: It stays as it is.
        marked_edges: The (owned cells, 3) mask of the edges to halve. DOLFINx halves more where
            the mesh must stay conforming. With none marked, the cells are only distributed anew.
        cell_data: A row for each owned cell, or `None`.
        **options: Further arguments for DOLFINx, such as a partitioner.

    Returns:
        The new plate, whose new vertices on curved edges lie on the curves; and for each of its
        owned cells, the parent's row of `cell_data` (`None` without any).
    """
    topology = plate.mesh.topology
    topology.create_connectivity(2, 1)
    edges = topology.connectivity(2, 1).array.reshape(-1, 3)[: len(marked_edges)][marked_edges]
    if plate.comm.size == 1:
        # The default leaks a communicator each time on one rank, and MPICH has only 2048.
        options["partitioner"] = None
    option = dolfinx.mesh.RefinementOption.parent_cell_and_facet
    mesh, parent, parent_edge = dolfinx.mesh.refine(plate.mesh, edges, option=option, **options)
    # The parent maps list the children as they were made, before they moved to their owners.
    parent_edge = parent_edge.reshape(-1, 3).astype(np.int32)
    tags = plate.tags.of_children(parent, parent_edge)
    refined = plate.on(mesh, tags.with_rows(cells.distribute_rows(mesh, tags.rows)))
    if len(plate.properties.arcs):
        vertices, offsets = cells.triangles(plate.mesh), isoparametric.middle_offsets(plate)
        rows = vertices[parent], offsets[parent], parent_edge
        isoparametric.snap_to_curves(refined, *(cells.distribute_rows(mesh, each) for each in rows))
    return refined, None if cell_data is None else cells.distribute_rows(mesh, cell_data[parent])


def bisect(plate: Plate, times: NDArray, cell_data: NDArray | None = None) -> tuple[Plate, Any]:
    """Bisect each owned cell 0, 1 or 2 `times`, or more to keep the mesh conforming and valid.

    Returns the refined plate, and for each of its cells the row of `cell_data` that its parent had
    (`None` without any). Once is along the longest edge, and twice along all three. Raises a
    `SolverError` if no bisection keeps a curved cell from inverting.
    """
    longest = abs(planar.edge_vectors(cells.triangles(plate.mesh))).argmax(axis=1)
    marked = times[:, None] >= np.where(np.arange(3) == longest[:, None], 1, 2)
    for _ in range(MAX_HALVINGS):
        plate, cell_data = _split(plate, marked, cell_data)
        if not len(plate.properties.arcs):
            return plate, cell_data
        # Bisection halves angles, and a curve must not fill the one that it starts in.
        triangles = cells.triangles(plate.mesh)
        marked = overcurved_edges(
            triangles, plate.tags.arcs, plate.properties.arcs, MAX_ANGLE_FRACTION_REFINED
        )
        if not global_max(plate.comm, int(marked.any())):
            return plate, cell_data
    raise SolverError("a curve would invert the cells beside it; mesh the plate more finely there")


def rebalance(plate: Plate) -> Plate:
    """Return `plate` with its cells partitioned anew, if a rank has too many; else unchanged."""
    enough = cells.global_count(plate.mesh) >= MIN_CELLS_TO_BALANCE * plate.comm.size
    if not enough or cells.imbalance(plate.mesh) <= MAX_IMBALANCE:
        return plate
    no_edges = np.zeros((len(plate.tags), 3), dtype=bool)
    return _split(plate, no_edges, None, partitioner=ghosting_partitioner())[0]


def refine(plate: Plate, marked: NDArray | None = None) -> Plate:
    """Return a finer `plate`, with its boundary conditions, features and curves. Collective.

    Args:
        plate: It stays as it is.
        marked: The numbers or a mask of the owned cells to bisect, as from `mark`. Their neighbours
            follow where the mesh must stay conforming. Without it, all cells are quartered.
    """
    times = np.full(len(plate.tags), 2 if marked is None else 0)
    if marked is not None:
        times[marked] = 1
    return rebalance(bisect(plate, times)[0])


def refine_to_size(plate: Plate, largest: NDArray) -> Plate:
    """Return `plate`, bisected until no cell's longest edge exceeds `largest[its region]`.

    `largest` has a length for the cells in no region, and then one for each region.
    """
    while True:
        too_large = planar.diameters(cells.triangles(plate.mesh)) > largest[plate.tags.regions]
        if not global_max(plate.comm, int(too_large.any())):
            return plate
        plate = refine(plate, too_large)
