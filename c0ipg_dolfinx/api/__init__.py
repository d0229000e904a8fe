"""The Python interface: the public names, which the package imports from here on first use.

Read `solving.py` first. `Plate` and `Level` extend the solver's classes of those names by what a
script or a notebook does with them, as that needs the files and pictures that the solver does not
know.
"""

# ruff: noqa: F401
from mpi4py import MPI

from .. import mesh  # first, for the order in which it loads the libraries
from ..adaptivity.estimator import estimate
from ..adaptivity.marking import mark
from ..errors import InputError, SolverError
from ..fem.discretisation import Discretisation
from ..fem.eigenproblem import eigensolve
from ..mesh.refinement import refine
from ..model.materials.material import Material
from ..model.settings import Settings
from .correlation import mac
from .public_level import Level, load_result
from .public_plate import Plate, load_plate
from .solving import adapt, certify, solve
from .study_results import Sweep, Windows, load_study
from .studying import solve_windows, sweep
