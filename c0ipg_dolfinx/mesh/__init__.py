"""The plate as a distributed DOLFINx mesh, and its refinement."""

from mpi4py import MPI  # noqa: F401

# Before DOLFINx: else SLEPc binds to the older BLAS in Basix's wheel, which is far slower.
from slepc4py import SLEPc  # noqa: F401
