"""Makes one mesh of a file's grids, with their tags as groups.

A *tag* is a value of a cell field that holds only whole numbers. The main field is gmsh:physical,
or else the first: its tag 3 makes the group "3". That of any other field makes the group "FIELD:3".
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...meshing.raw_mesh import FileContent, extend_set
from ...model.diagnostics import Diagnostic, warning
from ...model.planar import format_points
from ..equal_points import by_value, distinct_rows
from ..node_sets import count_faces_at
from .point_merging import GLOBAL_ID_FIELDS, merge_points
from .unstructured_grid import CellBlock, UnstructuredGrid, cell_blocks

_NOT_TAGS = ("gmsh:geometrical", "vtk", *GLOBAL_ID_FIELDS)  # beginnings of the names of fields
_GMSH_TAGS = ("gmsh:physical", "CellEntityIds")
# A field with more values than these numbers the cells or the points, or is a result.
_MAX_CELL_TAGS = 1000
_MAX_POINT_TAGS = 100


def combine_grids(grids: list[UnstructuredGrid], notices: list[Diagnostic]) -> FileContent:
    """Return the one mesh that the `grids` make up, with the reader's `notices` and its own.

    Its own are appended to `notices`. If any grid has solids, the content only says `has_solids`.

    Raises:
        InputError: If a grid is damaged, has cells that are not read, or cannot be joined.
    """
    grids = [grid for grid in grids if len(grid.cell_types)]
    if not grids or any(grid.has_solids for grid in grids):
        return FileContent(np.empty((0, 3)), has_solids=bool(grids))
    points, indices = merge_points(grids, notices)
    content = FileContent(points, notices=notices)
    blocks = {
        CellBlock(block.corners, indices[grid][block.nodes], block.cells): grid
        for grid in grids
        for block in cell_blocks(grid)
    }
    # A group lists points and edges by their nodes, and faces by their numbers.
    members = {block: block.nodes for block in blocks} | _add_faces(content, list(blocks))
    point_groups: dict[str, NDArray] = {}
    for dimension, groups in enumerate((point_groups, content.groups, content.face_groups)):
        by_grid = defaultdict(list)
        for block, grid in blocks.items():
            if block.dimension == dimension:
                by_grid[grid].append(block)
        for name, rows in _cell_groups(by_grid, members, dimension):
            extend_set(groups, name, rows)
    for grid in grids:
        for name, nodes in _point_sets(grid):
            extend_set(content.node_sets, name, indices[grid][nodes])
    # Points and edges are numbered apart, and the edges keep a number that both have.
    for name, rows in point_groups.items():
        extend_set(content.groups, f"point{name}" if name in content.groups else name, rows)
    lines = [block.nodes for block in blocks if block.dimension == 1]
    content.has_lines = bool(lines)
    if lines and content.faces:
        _warn_of_loose_lines(content, np.vstack(lines))
    return content


def _add_faces(content: FileContent, blocks: list[CellBlock]) -> dict[CellBlock, NDArray]:
    """Append the faces among `blocks` to `content.faces`, each once even if several grids list it.

    Returns:
        For each block of faces, the numbers that its rows have among the faces of `content`.
    """
    by_shape = defaultdict(list)
    for block in blocks:
        if block.dimension == 2 and len(block.nodes):
            by_shape[block.corners, block.nodes.shape[1]].append(block)
    numbers: dict[CellBlock, NDArray] = {}
    count = 0
    for (corners, _), same in by_shape.items():
        nodes = same[0].nodes
        if all(np.array_equal(block.nodes, nodes) for block in same[1:]):
            numbers |= dict.fromkeys(same, count + np.arange(len(nodes)))
        else:
            nodes = np.vstack([block.nodes for block in same])
            first, which = distinct_rows(list(np.sort(nodes[:, :corners], axis=1).T))
            nodes = nodes[first]
            starts = np.cumsum([len(block.nodes) for block in same[:-1]])
            numbers.update(zip(same, np.split(count + which, starts), strict=True))
        content.faces.append((corners, nodes))
        count += len(nodes)
    return numbers


def _cell_groups(
    blocks: dict[UnstructuredGrid, list[CellBlock]],
    members: dict[CellBlock, NDArray],
    dimension: int,
) -> Iterator[tuple[str, NDArray]]:
    """Yield (name, members) for the tags and the cell sets on `blocks` of one `dimension`.

    `members` gives what a group lists for each row of a block. Points and edges of a grid with no
    tags make the groups "points" and "lines". A name may be yielded more than once.
    """
    main = None
    for grid, own in blocks.items():
        cells = np.concatenate([block.cells for block in own])
        rows = np.concatenate([members[block] for block in own])
        fields = [name for name, values in grid.cell_fields.items() if _is_tag(name, values[cells])]
        fields.sort(key=lambda name: name != _GMSH_TAGS[0])
        for name in fields:
            if main is None:
                main = name
            # Every grid of edges has bare numbers; a later one of cells may hold a result.
            is_bare = name == main or (dimension == 1 and name == fields[0])
            limit = np.inf if is_bare and dimension < 2 else _MAX_CELL_TAGS
            for tag, which in _indices_by_tag(grid.cell_fields[name][cells], limit).items():
                for number in dict.fromkeys((_unsigned_tag(grid, name, tag), tag)):
                    if is_bare:
                        if label := grid.tag_names.get((dimension, number)):
                            yield label, rows[which]
                        yield str(number), rows[which]
                    if name != main:
                        yield f"{name}:{number}", rows[which]
        for name, named in grid.cell_sets.items():
            yield name, rows[np.isin(cells, named)]
        if not fields and dimension < 2:
            yield ("points", "lines")[dimension], rows


def _is_tag(name: str, values: NDArray) -> bool:
    """Return whether a field's `values` are whole, and its `name` starts with no `_NOT_TAGS`."""
    return not name.startswith(_NOT_TAGS) and (np.floor(values) == values).all()


def _indices_by_tag(values: NDArray, max_tags: float) -> dict[int, NDArray]:
    """Return the indices of each tag in `values`; {} if there are over `max_tags`, or infinity."""
    if not np.isfinite(values).all() or len(np.unique(values)) > max_tags:
        return {}
    return {int(tag): which for tag, which in by_value(values)}


def _unsigned_tag(grid: UnstructuredGrid, name: str, tag: int) -> int:
    """Return a `tag` of the field `name` without the sign that Gmsh gives a reversed curve."""
    if name not in _GMSH_TAGS:
        return tag
    # If Gmsh saves all cells, −1 marks those of no group. A point, never reversed, shows that.
    is_no_group = tag == -1 and -1 in grid.cell_fields[name][np.diff(grid.offsets) == 1]
    return tag if is_no_group else abs(tag)


def _point_sets(grid: UnstructuredGrid) -> Iterator[tuple[str, NDArray]]:
    """Yield (name, point indices) for the `grid`'s point sets, and for its tags on points.

    Each tag other than 0 in an integer point field makes a set "FIELD:TAG".
    """
    yield from grid.point_sets.items()
    for name, values in grid.point_fields.items():
        if values.dtype.kind in "iu" and _is_tag(name, values):
            tagged = np.flatnonzero(values)
            for tag, which in _indices_by_tag(values[tagged], _MAX_POINT_TAGS).items():
                yield f"{name}:{tag}", tagged[which]


def _warn_of_loose_lines(content: FileContent, lines: NDArray) -> None:
    """Add a warning to `content` if any of the (k, 2) `lines` is no edge of one of its faces."""
    if len(loose := lines[count_faces_at(lines, content.faces) == 0]):
        example = format_points(*content.points[loose[0]])
        sentence = (
            f"{len(loose)} of the file's line cells, such as {example}, are no edges of the "
            "plate's cells and are left out."
        )
        content.notices.append(warning("lines_left_out", sentence))
