"""Guaranteed lower and upper bounds of the eigenvalues, for `--certify`.

A discretisation and its computed spectrum go in. An interval for each eigenvalue of the cluster
comes out, or else the reason why there is none. Read `proof.py` first, with docs/bounds.md open.
It takes the five steps of the argument from these modules:

    conforming.py        1. C¹ trial functions and their Ritz values
    equilibration.py     2. a source problem, and 3. equilibrated moments, which give the matrix R
    morley_bound.py      4. a separation parameter ρ ≤ λ_{N+1}
    lehmann_goerisch.py  5. the enclosure

Around them, `scope.py` refuses the plates for which the argument does not hold, `mode_blocks.py`
chooses the modes to prove together, and `rounding_allowance.py` widens the bounds for round-off.
`elements/` has the finite elements.
"""
