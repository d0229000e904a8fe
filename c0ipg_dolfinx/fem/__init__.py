"""The C⁰ interior penalty method on one mesh: its forms, their assembly, and its eigenpairs.

A `Plate` and `Settings` go into a `Discretisation`, and `eigensolve` makes a `Spectrum` of that.
Read `c0ipg.py` first, which has the paper's forms; then `discretisation.py`, which assembles them;
and `eigenproblem.py`, which hands the matrices to the eigensolver.

`general_plate.py` has the forms for all that the paper's plate lacks, `terms/` what each feature
adds to them, and `membrane.py` the plane-stress problem of an in-plane load.
"""
