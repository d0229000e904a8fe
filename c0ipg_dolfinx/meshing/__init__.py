"""From a drawing, a user's mesh, or both, to the first mesh. Read `pipeline.py` first.

In go a `drawing.Drawing` or a `raw_mesh.RawMesh`; out comes a mesh with named groups, for
`model.triangulation.triangulate`. The stages hand each other one `geometry.Geometry`. They see
names of groups and integer labels, and never learn what these stand for.

Three callers use the pipeline: `readers.domain` meshes a drawn plate, `drawing_on_mesh` draws on a
user's mesh, and `replacement` decides when a mesh gives way to a new one of the same plate.
Everything is serial. This file imports nothing, since Gmsh's process loads it too.
"""
