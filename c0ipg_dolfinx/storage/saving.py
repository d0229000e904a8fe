"""A run in memory: what a level of the Python interface keeps, so that it can be stored later."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from ..adaptivity.level import Level
from ..errors import InputError
from ..parallel import collectively, on_root
from . import paraview, result_file
from .folder import RunFolder
from .paraview import Grids
from .run_files import to_json_types
from .vtk_files import VtkGrid, join_grids, read_run_grid

_NO_CELLS = VtkGrid(np.empty(0, complex), np.empty((0, 3), int), 0)


@dataclass(frozen=True)
class RunSoFar:
    """What a run's folder holds beside its last level.

    Attributes:
        opening: The content of result.json before any level.
        meshes: Returns this rank's `paraview.mesh_grids` of each level, the last one included.
            It is collective, and may raise an `InputError`.
    """

    opening: dict[str, Any]
    meshes: Callable[[], Sequence[Grids]]

    @classmethod
    def of_folder(cls, comm: MPI.Comm, folder: Path, document: dict[str, Any]) -> "RunSoFar":
        """Return the run that `folder` holds as `document`. Its meshes are read only on use."""
        meshes = cache(partial(_stored_meshes, comm, folder.absolute(), document))
        return cls(document | {"levels": []}, meshes)

    def document(self, level: Level) -> dict[str, Any]:
        """Return the content of result.json with `level` as the last. Not collective."""
        earlier = to_json_types(level.earlier)
        return to_json_types(self.opening) | result_file.of_level(level, earlier)

    def save(self, level: Level, path: Path, overwrite: bool) -> None:
        """Write the run, which ends at `level`, into the folder `path`, all but the report.

        Raises an `InputError` if the folder cannot be used, or if files would be lost without
        `overwrite`; and a `SolverError` if writing fails. Collective.
        """
        meshes = self.meshes()  # first, as they may be in the folder that is overwritten
        folder = RunFolder(level.plate.comm, path, "")
        try:
            if folder.holds_run() and not overwrite:
                raise InputError(f"{path} holds a run; add overwrite=True to replace it")
            if not overwrite and (files := on_root(level.plate.comm, folder.report_files)):
                raise InputError(f"{files[0]} would be lost; move it, or add overwrite=True")
            folder.store_whole(self.document(level), meshes, level)
        finally:
            folder.release()


def gather_grids(comm: MPI.Comm, pieces: Grids) -> Grids:
    """Return the whole grids, from each rank's `pieces`, on rank 0; else nothing. Collective."""
    parts = comm.gather(pieces)
    return {name: join_grids([part[name] for part in parts]) for name in pieces} if parts else {}


def _stored_meshes(comm: MPI.Comm, folder: Path, document: dict[str, Any]) -> list[Grids]:
    """Return the `paraview.mesh_grids` of each level of `document`, with all cells on rank 0.

    Raises an `InputError` if `folder` has lost them, or holds another run by now. Collective.
    """

    def read() -> list[Grids]:
        result_file.check_unreplaced(folder, document)
        grids = [
            {"level": read_run_grid(folder, "level", number, each["cells"])}
            for number, each in enumerate(document["levels"])
        ]
        grids[0]["supports"] = read_run_grid(folder, "supports", 0)
        if (folder / paraview.SERIES_FILES["points"]).exists():
            grids[0]["points"] = read_run_grid(folder, "points", 0, point_fields=None)
        return grids

    whole = collectively(comm, lambda: read() if comm.rank == 0 else [])
    names = comm.bcast([list(grids) for grids in whole])
    return whole or [dict.fromkeys(each, _NO_CELLS) for each in names]
