"""Makes one mesh of a file's grids, with their tags as groups."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...meshing.raw_mesh import FileContent, extend
from ...model.diagnostics import Diagnostic, warning
from ...model.planar import edge_keys, format_points
from .grids import Block, Grid, alike, blocks_of
from .joining import GLOBAL_NUMBERS, row_numbers, shared_points

_NOT_TAGS = ("gmsh:geometrical", "vtk", *GLOBAL_NUMBERS)
_GMSH_TAGS = ("gmsh:physical", "CellEntityIds")
_Group = tuple[str, NDArray]
_MAX_TAGS = 1000  # a field with more values numbers the cells or the points, or is a result


def content_of(grids: list[Grid], notices: list[Diagnostic]) -> FileContent:
    grids = [grid for grid in grids if len(grid.kinds)]
    if not grids or any(grid.has_solids for grid in grids):
        return FileContent(np.empty((0, 3)), has_solids=bool(grids))
    points, numbers = shared_points(grids, notices)
    content = FileContent(points, notices=notices)
    blocks = [
        [Block(b.corners, own[b.nodes], b.cells) for b in blocks_of(grid)]
        for grid, own in zip(grids, numbers, strict=True)
    ]
    every = [block for of_grid in blocks for block in of_grid]
    content.has_lines = any(block.dimension == 1 for block in every)
    members = {block: block.nodes for block in every} | _add_faces(content, every)
    of_points: dict[str, NDArray] = {}
    for dimension, groups in enumerate((of_points, content.groups, content.face_groups)):
        parts = [
            (
                grid,
                np.concatenate([b.cells for b in some]),
                np.concatenate([members[b] for b in some]),
            )
            for grid, of_grid in zip(grids, blocks, strict=True)
            if (some := [block for block in of_grid if block.dimension == dimension])
        ]
        for name, rows in _groups(parts, dimension):
            extend(groups, name, rows)
    for grid, own in zip(grids, numbers, strict=True):
        for name, nodes in _point_sets(grid):
            extend(content.node_sets, name, own[nodes])
    # Points and edges are numbered apart, and the edges keep a number that both have.
    for name, rows in of_points.items():
        extend(content.groups, f"point{name}" if name in content.groups else name, rows)
    _name_loose_lines(content, [block.nodes for block in every if block.dimension == 1])
    return content


def _add_faces(content: FileContent, blocks: list[Block]) -> dict[Block, NDArray]:
    """Adds each face once, though a grid of tags lists it again; returns each block's numbers."""
    numbers: dict[Block, NDArray] = {}
    by_shape, count = defaultdict(list), 0
    for block in blocks:
        if block.dimension == 2 and len(block.nodes):
            by_shape[block.corners, block.nodes.shape[1]].append(block)
    for (corners, _), same in by_shape.items():
        nodes = same[0].nodes
        if all(np.array_equal(block.nodes, nodes) for block in same[1:]):
            own = [np.arange(len(nodes))] * len(same)
        else:
            nodes = np.vstack([block.nodes for block in same])
            first, which = row_numbers(list(np.sort(nodes[:, :corners], axis=1).T))
            nodes, own = nodes[first], np.split(which, np.cumsum([len(b.nodes) for b in same[:-1]]))
        numbers |= {block: count + rows for block, rows in zip(same, own, strict=True)}
        content.faces.append((corners, nodes))
        count += len(nodes)
    return numbers


def _is_tags(name: str, values: NDArray) -> bool:
    return not name.startswith(_NOT_TAGS) and bool((np.floor(values) == values).all())


def _by_tag(values: NDArray, most: float) -> dict[int, NDArray]:
    if not np.isfinite(values).all() or len(np.unique(values)) > most:
        return {}
    return {int(values[which[0]]): which for which in alike(values)}


def _groups(parts: list[tuple[Grid, NDArray, NDArray]], dimension: int) -> Iterator[_Group]:
    """From each grid's cells of one dimension, and the members that those stand for."""
    fields = [_tag_fields(grid, cells) for grid, cells, _ in parts]
    main = next((names[0] for names in fields if names), None)
    for (grid, cells, members), names in zip(parts, fields, strict=True):
        for name in names:
            # Every grid of edges has plain numbers; a later one of cells may hold a result.
            is_plain = name == main or (dimension == 1 and name == names[0])
            most = np.inf if is_plain and dimension < 2 else _MAX_TAGS
            for tag, which in _by_tag(grid.cell_fields[name][cells], most).items():
                for number in dict.fromkeys((_unsigned(grid, name, tag), tag)):
                    plain = [grid.names.get((dimension, number)), str(number)] * is_plain
                    for label in filter(None, plain + [f"{name}:{number}"] * (name != main)):
                        yield label, members[which]
        for name, named in grid.cell_sets.items():
            yield name, members[np.isin(cells, named)]
        if not names and dimension < 2:
            yield ("points", "lines")[dimension], members


def _tag_fields(grid: Grid, cells: NDArray) -> list[str]:
    names = [name for name, values in grid.cell_fields.items() if _is_tags(name, values[cells])]
    return sorted(names, key=lambda name: name != _GMSH_TAGS[0])


def _unsigned(grid: Grid, name: str, tag: int) -> int:
    """Gmsh negates the tag of a reversed curve. But if it saves all, −1 marks cells of no group."""
    if name not in _GMSH_TAGS:
        return tag
    is_point = np.diff(grid.offsets) == 1 if tag == -1 else []
    return tag if (grid.cell_fields[name][is_point] == -1).any() else abs(tag)


def _point_sets(grid: Grid) -> Iterator[_Group]:
    yield from grid.point_sets.items()
    for name, values in grid.point_fields.items():
        if values.dtype.kind in "iu" and _is_tags(name, values):
            tagged = np.flatnonzero(values)
            for tag, which in _by_tag(values[tagged], _MAX_TAGS / 10).items():
                yield f"{name}:{tag}", tagged[which]


def _name_loose_lines(content: FileContent, blocks: list[NDArray]) -> None:
    if not (blocks and content.faces):
        return
    lines = np.vstack(blocks)
    is_end = np.bincount(lines.ravel(), minlength=len(content.points)) > 0
    is_loose = np.ones(len(lines), bool)
    for corners, nodes in content.faces:
        near = nodes[is_end[nodes[:, :corners]].any(axis=1), :corners]
        edges = np.stack([near, np.roll(near, 1, axis=1)], axis=2).reshape(-1, 2)
        is_loose &= ~np.isin(edge_keys(lines), edge_keys(edges))
    for line in lines[is_loose][:1]:
        content.notices.append(
            warning(
                "lines_left_out",
                f"{is_loose.sum()} of the file's line cells, such as "
                f"{format_points(*content.points[line])}, are no edges of the plate's cells and are left "
                "out.",
            )
        )
