"""The pipeline's fourth stage: from a `Geometry` to a coarse, graded mesh of triangles.

Read `triangles` first. `division` cuts the segments into edges, and `gmsh_polygon` has Gmsh fill
the area between them. This file imports nothing, since Gmsh's process loads it too.
"""
