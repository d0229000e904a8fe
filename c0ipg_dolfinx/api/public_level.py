"""A level as a script or a notebook has it: it can be evaluated, shown and saved."""

import os
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..adaptivity import level
from ..parallel import on_root
from ..report.launch import DrawingProcess
from ..storage import paraview, result_file
from ..storage.resuming import stored_level
from ..storage.saving import RunSoFar, gather_grids
from ..storage.vtk_files import VtkGrid, join_grids
from ..viewer.conversion import to_pyvista
from . import summaries
from .public_plate import Plate

if TYPE_CHECKING:
    import pyvista


def draw_report(comm: MPI.Comm, folder: Path) -> None:
    """Have rank 0 draw the report in `folder`. A failure is a `RuntimeWarning`. Collective."""

    def draw() -> str | None:
        with DrawingProcess() as drawing:
            return drawing.draw(folder)

    if trouble := on_root(comm, draw):
        sentence = f"The results are whole, but drawing failed: {trouble}"
        warnings.warn(sentence, RuntimeWarning, stacklevel=3)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Level(level.Level):
    """The eigenvalues and modes on one mesh. The last level of a run is its result.

    It prints as a table, and in Jupyter with pictures of its modes. Its other numbers are those of
    a level in result.json, with NumPy arrays for lists and NaN for null.

    Attributes:
        eigenvalues: Those of the cluster.
        estimated_errors: Their relative errors; NaN while the mesh does not resolve a mode.
        bounds: A guaranteed [lower, upper] for each eigenvalue, if the run was certified.
        status: "running", or why the run stops here: "converged", "max_dofs", "max_levels" or
            "precision_limit".
        diagnostics: The notes and warnings that a user of these numbers should read.
        problem: The `Discretisation` that was solved.
        spectrum: Its eigenpairs: the cluster's, and those next to it.
        estimate: The paper's estimator for them.
    """

    _run: RunSoFar = field(repr=False)

    @classmethod
    def of(cls, solvers: level.Level, run: RunSoFar) -> "Level":
        """Return the solver's level `solvers` as the last one of this `run`."""
        return cls(**{each.name: getattr(solvers, each.name) for each in fields(solvers)}, _run=run)

    def evaluate(self, points: ArrayLike) -> NDArray[np.float64]:
        """Return the modes' values at `points`, on all ranks.

        The modes are those of `modes`, with b(u, u) = 1 and an arbitrary sign. `tol` holds for the
        eigenvalues: the modes have fewer digits, and those of close eigenvalues may mix.

        Args:
            points: A row (x, y) for each point, in the plate's own unit, and the same on all ranks.
                Any array with the pairs along its last axis will do, and so will (x, y, 0).

        Returns:
            A row for each mode, and a column for each point. A point outside the plate gets NaN,
            unless it is within about 1e-5 of the plate's size, and so counts as on the edge. A
            point on a slit whose faces part gets NaN too, as the modes have two values there.

        Raises:
            InputError: The points are not pairs of numbers, or differ between the ranks.

        Collective.
        """
        from ..fem.evaluation import evaluate  # it loads Shapely

        return evaluate(self.problem, self.spectrum.vectors[self.spectrum.cluster], points)

    def to_pyvista(self) -> "pyvista.UnstructuredGrid":
        """Return the whole mesh with the fields of modes.pvd, on all ranks.

        Its cells are Lagrange triangles. They have the point fields `mode_N`, by the modes'
        indices, and the cell field `eta2` with its parts. Collective.
        """
        pieces = self.plate.comm.allgather(paraview.modes_piece(self))
        return to_pyvista(join_grids(pieces))

    def plot(self, mode: int | None = None, screenshot: str | os.PathLike | None = None) -> None:
        """Show a mode with PyVista, as `c0ipg view` does, and return when the window is closed.

        A notebook gets a still picture. With no screen, a new PNG file in the current folder gets
        it, and a line says so. Rank 0 draws.

        Args:
            mode: The mode's index, as in `cluster`. The default is the cluster's first.
            screenshot: Write this .png file, or this animated .gif, and open no window.

        Raises:
            InputError: There is no such mode, or the file cannot be written; or this level was
                loaded from a folder that no longer has its meshes.
            SolverError: PyVista or OpenGL is missing.

        Collective.
        """
        from ..viewer.display import view

        comm, document = self.plate.comm, self._run.document(self)
        grids = [gather_grids(comm, pieces) for pieces in self._run.meshes()]
        grids[-1] |= gather_grids(comm, {"modes": paraview.modes_piece(self)})

        def read_grid(name: str, level: int, point_fields: Collection[str] = ()) -> VtkGrid:
            return grids[level][name]

        on_root(comm, lambda: view(document, read_grid, mode=mode, screenshot=screenshot))

    def save(self, folder: str | os.PathLike, overwrite: bool = False) -> None:
        """Write the folder that `c0ipg solve` would have written, with the report.

        `load_result`, `c0ipg view` and `c0ipg solve --resume` take it. Only this level has a
        checkpoint. If drawing fails, the results are whole, and a `RuntimeWarning` says why.

        Args:
            folder: It is made if need be.
            overwrite: Whether to replace a run that it holds, or files with the names of a run's
                report and pictures. Other files there stay.

        Raises:
            InputError: The folder holds a run or cannot be used; or this level was loaded from a
                folder that no longer has its meshes.
            SolverError: Writing failed.

        Collective.
        """
        comm = self.plate.comm
        path = on_root(comm, lambda: Path(os.fsdecode(folder)).expanduser())
        self._run.save(self, path, overwrite)
        draw_report(comm, path)

    def __repr__(self) -> str:
        return summaries.level_text(self, self._run.document(self))

    def _repr_html_(self) -> str:
        """Return the table, the warnings and the first modes, for Jupyter. Not collective."""
        return summaries.level_html(self, self._run.document(self))


def load_result(comm: MPI.Comm, folder: str | os.PathLike) -> Level:
    """Load the last level of a stored run, with its mesh and modes.

    Args:
        comm: The ranks to load it on. Their number need not be that of the run.
        folder: A folder that `c0ipg solve` or `Level.save` wrote.

    Returns:
        The level, with its stored status and diagnostics, unless its modes show that round-off
        spoilt it.

    Raises:
        InputError: The folder holds no level, or its checkpoint is damaged.

    Collective.
    """
    path = Path(folder).expanduser()
    document = on_root(comm, lambda: result_file.read_with_levels(path))
    loaded = stored_level(comm, path, document)
    source = {name: document["settings"].get(name) for name in Plate.source}
    loaded.problem.plate = Plate.of(loaded.plate, source)
    return Level.of(loaded, RunSoFar.of_folder(comm, path, document))
