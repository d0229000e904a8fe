"""The pipeline's third stage: from a `Drawing`, perhaps on a mesh's geometry, to one `Geometry`.

Read `planar_graph` first. It lists all edges in a `sketch`, moves near misses by `snapping`, splits
the edges where they meet by `noding`, and refuses what makes no plate by `sketch_checks`.
"""
