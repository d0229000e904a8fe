"""The elements of Argyris and Morley, in NumPy, since FFCx has neither.

A plate with straight edges goes in; function spaces, their operators and factorised matrices come
out. A *field* holds a polynomial for each of a rank's own cells and each mode, as an array (cells,
coefficients, modes). Read `polynomials.py` for the basis, `local_operators.py` for the forms on a
cell, and then `argyris_morley.py`.
"""
