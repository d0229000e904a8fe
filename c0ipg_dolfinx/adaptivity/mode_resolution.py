"""Meshes fine enough to show every mode: an estimator cannot see one that the mesh leaves out."""

import numpy as np
from numpy.typing import NDArray

from ..eigen.spectrum import Spectrum
from ..fem.defaults import dofs_for
from ..fem.discretisation import Discretisation, forms_for
from ..fem.eigenproblem import max_load_factor, no_buckling_error, open_pencil
from ..fem.general_plate import GeneralForms
from ..fem.scaled_data import ScaledData, principal_forces
from ..mesh import cells
from ..mesh.plate import Plate
from ..mesh.refinement import refine, refine_to_size
from ..model.planar import diameters
from ..model.records import Stopwatch
from ..model.settings import Settings
from ..parallel import global_max
from .error_floor import TINY

# These factors are chosen, not derived.
DOFS_PER_EIGENVALUE = 4  # free dofs that a first mesh has for each index up to the highest
CELL_WAVES = 1.05  # the largest cell diameter times wavenumber, per degree, that resolves a mode
MAX_CELL_WAVES = 1.3  # the largest that at least shows the mode
CELLS_PER_SQUARE = 8  # that bisection down to the diameter h may leave in an area h²
INNER_POINTS = np.array([[1, 1], [4, 1], [1, 4], [2, 2]]) / 6  # of the reference cell
MIN_COMPRESSION = 1e-4  # of the load; a smaller one may be an error of the membrane forces
MAX_SEARCH_DOFS = 20_000  # to look for a compression that a coarse mesh misses


def first_problem(plate: Plate, settings: Settings, watch: Stopwatch) -> Discretisation:
    """Compile the forms, and discretise `plate`, refined until it can show the cluster's modes.

    Raises an `InputError` if the plate's load buckles it in too few ways. Collective.
    """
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
    """Return the cell diameter that resolves the cluster in each region, by Weyl's law.

    The first entry is for the part in no region. None is smaller than `max_dofs` can afford on the
    whole plate.
    """
    assert settings.degree and settings.max_dofs
    sections = ScaledData(plate.properties, plate.material.with_poisson(settings.poisson))
    is_buckling = settings.problem == "buckling"
    wavenumbers = sections.wavenumbers(
        sections.weyl_eigenvalue(settings.cluster[1], is_buckling), is_buckling
    )
    unit_dofs = dofs_for(CELLS_PER_SQUARE * plate.properties.area, settings.degree)  # at h = 1
    affordable = np.sqrt(unit_dofs / settings.max_dofs)
    return np.maximum(CELL_WAVES * settings.degree / wavenumbers.clip(TINY), affordable)


def _compression(problem: Discretisation) -> NDArray[np.float64]:
    """Return the strongest principal compression in each owned cell, over the load's peak force.

    It is 0 in a cell that is only in tension. `problem` must have a membrane.
    """
    assert problem.membrane
    least = principal_forces(problem.membrane.forces_at(INNER_POINTS))[0].min(axis=1)
    return (-least).clip(min=0) / problem.scaled_data.force_unit / problem.scaled_data.peak_force


def _with_buckling_modes(problem: Discretisation) -> Discretisation:
    """Return `problem`, refined where the load compresses until it has enough buckling modes.

    Enough is `DOFS_PER_EIGENVALUE` for each index up to the one after the cluster. Raises an
    `InputError` if the load only pulls, or if the search reaches its limit on dofs. Collective.
    """
    needed = DOFS_PER_EIGENVALUE * (problem.settings.cluster[1] + 1)
    if problem.scaled_data.has_uniform_forces and problem.scaled_data.force_range[0] >= 0:
        raise no_buckling_error(problem)
    while True:
        is_compressed = _compression(problem) > MIN_COMPRESSION
        modes = 0
        if is_anywhere := global_max(problem.comm, int(is_compressed.any())):
            with open_pencil(problem) as pencil:
                modes = pencil.count_below(max_load_factor(problem))
        if modes >= needed:
            return problem
        if problem.dofs > MAX_SEARCH_DOFS + DOFS_PER_EIGENVALUE * needed:
            raise no_buckling_error(problem, modes)
        finer = refine(problem.plate, np.flatnonzero(is_compressed) if is_anywhere else None)
        problem = Discretisation(finer, problem.settings)


def too_coarse(problem: Discretisation, spectrum: Spectrum) -> NDArray[np.bool_]:
    """Return the mask of the owned cells that are too large for the cluster's shortest wave.

    They could hide a mode, as in a soft or compressed patch. The mask is all False unless the
    refinement is predictive and the plate needs `GeneralForms`. Collective.
    """
    plate, is_buckling = problem.plate, problem.forms.is_buckling
    if not isinstance(problem.forms, GeneralForms) or problem.settings.refinement != "predictive":
        return np.zeros(len(plate.tags), bool)
    highest = spectrum.eigenvalues.max(initial=0)
    wavenumbers = problem.scaled_data.wavenumbers(highest, is_buckling)[plate.tags.regions]
    if problem.is_indefinite:
        wavenumbers *= np.sqrt(_compression(problem))
    return diameters(cells.triangles(plate.mesh)) * wavenumbers > MAX_CELL_WAVES * problem.degree
