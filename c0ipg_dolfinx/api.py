"""The public names, which the package imports from here on first use."""

# ruff: noqa: F401
from mpi4py import MPI

from .adaptive import adapt, solve
from .discretisation import Discretisation
from .eigensolver import eigensolve
from .errors import InputError, SolverError
from .estimator import estimate
from .level import Level
from .loading import load_plate
from .marking import mark
from .material import Material
from .plate import Plate
from .refinement import refine
from .resuming import load_result
from .settings import Settings
