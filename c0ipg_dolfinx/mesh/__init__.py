"""The plate as a distributed DOLFINx mesh, and its refinement.

A triangulation on rank 0, or a user's DOLFINx mesh, goes in. A `Plate` comes out: a mesh of
straight cells on all ranks, with its tags, properties and material. Read `plate.py` first, and then
`refinement.py`, which makes a finer plate of one. `isoparametric.py` curves the cells for a solve.
"""

from mpi4py import MPI  # noqa: F401

# Before DOLFINx: else SLEPc binds to the older BLAS in Basix's wheel, which is far slower.
from slepc4py import SLEPc  # noqa: F401
