"""Warns of a plate that breaks an assumption of the model: SI units, or thin-plate theory.

In come the materials and the plate's geometry. Out go lists of `Diagnostic`; no result is changed.
The modules are independent: start at the function named `*_warnings` at the end of each.
"""
