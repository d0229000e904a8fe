"""Reads a STEP file of a flat face or a solid sheet, as a drawing of the plate.

A problem file's tables that name such a file go in, and a `Problem` with the plate's outline,
holes, unit and thickness comes out. Read `step_problem.py` first. It runs `reader.py` in an
isolated process, which checks the file's text with `entities.py`, and its shape with `body.py`.
"""
