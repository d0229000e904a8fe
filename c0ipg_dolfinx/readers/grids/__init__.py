"""What the readers of VTK and XDMF share: a file's `UnstructuredGrid`s in, a `FileContent` out.

Read `grid_content.py` first. `unstructured_grid.py` turns cells of every type into points, edges
and faces, and `point_merging.py` joins the pieces of a partitioned mesh.
"""
