"""Turns a user's material data into a plate's stiffnesses and mass per area.

In come the keys of a `[material]` table, as numbers or as text with units. Out goes a checked
`Material`, whose `Section` is in SI. Read `material` first. `laminate` has the lamination theory,
and `units` parses every quantity in a problem file.
"""
