"""From a drawing, a user's mesh, or both, to the first mesh. Read `pipeline.py` first.

In go a `drawing.Drawing` or a `raw_mesh.RawMesh`; out comes a mesh with named groups, for
`model.triangulation.triangulate`. The stages hand each other a `geometry.Geometry`. They pass on
groups and labels, and never learn what these stand for. The words used here:

    group    a named set of edges, points or cells, as a user refers to it
    tag      an integer that a cell stores for itself or for an edge; see `model.tags`
    label    a row of those tags of one edge that a new mesh must keep
    piece    a connected part of the plate; in `curve_fitting`, a part of a chain on one curve
    chain    edges that follow each other, open or closed
    ring     a closed chain of the boundary: the outline, or a hole
    segment  a line or a curve of a `Geometry`, which is later divided into mesh edges
    slit     a cut of no width; its two *faces* are boundary edges that lie on each other

Three callers use the pipeline: `readers.domain` meshes a drawn plate, `drawing_on_mesh` draws on a
user's mesh, and `replacement` decides when a mesh gives way to a new one of the same plate.
Everything is serial. This file imports nothing, since Gmsh's process loads it too.
"""
