"""Describes a plate with NumPy alone: geometry, boundary conditions, materials and features.

In come arrays of points and cells, with named groups, from `readers/` and `meshing/`. Out go a
checked and tagged first mesh (`triangulation`), and the facts about it that refinement never
changes (`plate_properties`), such as its corners and their singular exponents. Read those two
modules first. The plain data that all later layers exchange are here too: `settings`,
`diagnostics` and `records`. Nothing here imports DOLFINx or MPI.
"""
