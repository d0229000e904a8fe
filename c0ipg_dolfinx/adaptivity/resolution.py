"""Meshes fine enough to show every mode: an estimator cannot see one that the mesh leaves out.

Everything here is collective.
"""

import numpy as np
from numpy.typing import NDArray

from ..eigen.spectrum import Spectrum
from ..fem.defaults import dofs_for
from ..fem.discretisation import Discretisation, forms_for
from ..fem.eigenproblem import cannot_buckle, highest_factor, open_pencil
from ..fem.general_plate import GeneralForms
from ..fem.scaled_data import ScaledData, principal
from ..mesh import cells
from ..mesh.plate import Plate
from ..mesh.refinement import refine, refine_to_size
from ..model.planar import diameters
from ..model.records import Stopwatch
from ..model.settings import Settings
from ..parallel import global_max

DOFS_PER_EIGENVALUE = 4
CELL_WAVES = 1.05  # the largest cell diameter times wavenumber, per degree, that resolves a mode
MAX_CELL_WAVES = 1.3  # ... and that at least shows it
INSIDE = np.array([[1, 1], [4, 1], [1, 4], [2, 2]]) / 6  # reference points clear of the edges
FAINT = 1e-4  # of the load: a smaller compression may be an error of the membrane forces
LOOK_UP_TO = 20_000  # dofs, for a compression that a coarse mesh misses


def first_problem(plate: Plate, settings: Settings, watch: Stopwatch) -> Discretisation:
    watch.begin("prepare")
    forms_for(plate, settings, lambda: watch.begin("compile"))
    watch.begin("prepare")
    if settings.refinement == "predictive":
        plate = refine_to_size(plate, _resolving_sizes(plate, settings))
    problem = Discretisation(plate, settings)
    while problem.free_dofs < DOFS_PER_EIGENVALUE * settings.cluster[1]:
        problem = Discretisation(refine(problem.plate), settings)
    return _with_buckling_modes(problem) if problem.is_indefinite else problem


def _resolving_sizes(plate: Plate, settings: Settings) -> NDArray[np.float64]:
    """For each region, by Weyl's law."""
    assert settings.degree and settings.max_dofs
    sections = ScaledData.of(plate.properties, plate.material.with_poisson(settings.poisson))
    is_buckling = settings.problem == "buckling"
    wavenumbers = sections.wavenumbers(sections.weyl(settings.cluster[1], is_buckling), is_buckling)
    affordable = np.sqrt(dofs_for(8 * plate.properties.area, settings.degree) / settings.max_dofs)
    return np.maximum(CELL_WAVES * settings.degree / wavenumbers.clip(1e-300), affordable)


def _compression(problem: Discretisation) -> NDArray[np.float64]:
    """The strongest in each owned cell, as a share of the load."""
    assert problem.membrane
    least = principal(problem.membrane.at(INSIDE))[0].min(axis=1)
    return (-least).clip(min=0) / problem.sections.force_unit / problem.sections.peak_force


def _with_buckling_modes(problem: Discretisation) -> Discretisation:
    """Refine where the load compresses, until the mesh can buckle in enough ways."""
    needed = DOFS_PER_EIGENVALUE * (problem.settings.cluster[1] + 1)
    if problem.plate.properties.has_uniform_forces and problem.sections.force_range[0] >= 0:
        raise cannot_buckle(problem)
    while True:
        is_compressed, modes = _compression(problem) > FAINT, 0
        if is_anywhere := global_max(problem.comm, int(is_compressed.any())):
            with open_pencil(problem) as pencil:
                modes = pencil.count_below(highest_factor(problem))
        if modes >= needed:
            return problem
        if problem.dofs > LOOK_UP_TO + DOFS_PER_EIGENVALUE * needed:
            raise cannot_buckle(problem, modes)
        finer = refine(problem.plate, np.flatnonzero(is_compressed) if is_anywhere else None)
        problem = Discretisation(finer, problem.settings)


def too_coarse(problem: Discretisation, spectrum: Spectrum) -> NDArray[np.bool_]:
    """The owned cells that could hide a mode of the cluster, as in a soft or compressed patch."""
    plate, is_buckling = problem.plate, problem.symbols.is_buckling
    if not isinstance(problem.symbols, GeneralForms) or problem.settings.refinement != "predictive":
        return np.zeros(len(plate.tags), bool)
    highest = spectrum.eigenvalues.max(initial=0)
    wavenumbers = problem.sections.wavenumbers(highest, is_buckling)[plate.tags.regions]
    if problem.is_indefinite:
        wavenumbers *= np.sqrt(_compression(problem))
    return diameters(cells.triangles(plate.mesh)) * wavenumbers > MAX_CELL_WAVES * problem.degree
