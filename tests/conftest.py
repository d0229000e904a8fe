from mpi4py import MPI  # noqa: F401  (it has to load before any test file imports DOLFINx)
