"""The pipeline's first stage: from a mesh to the `Geometry` of each of its pieces.

`submesh` keeps the cells that matter, `tracing` follows their labelled edges, `merging` joins
those into long lines and curves, and `boundary_rings`, the entry, sorts them into rings and slits.
"""
