"""The eigensolver: eigenpairs of a symmetric pencil A − sB, chosen and numbered by their indices.

A `MatrixProblem` goes in, and a `Spectrum` comes out. This folder knows matrices, and nothing of
meshes or forms: `fem/eigenproblem.py` describes a plate in its terms. With a `Hint`, a solve is

    with petsc_objects(problem.comm) as own:
        spectrum = find_cluster(Pencil(problem, own), hint)

Read `pencil.py` first, and then:

- `shift_invert.py`: the call of SLEPc, for the eigenpairs near a shift.
- `inertia.py`: what the count of eigenvalues below a shift is used for.
- `slicing.py`: spectrum slicing, which finds the pairs and verifies their indices.
  `shifts.py` chooses the shift of each slice.
- `rayleigh_ritz.py`: Rayleigh–Ritz with iterative refinement, against the round-off in A.
- `extended_cluster.py`: the slices, refined one by one and joined.
"""
