"""A level's mesh, tags and modes, stored so that any number of ranks can take them up.

DOLFINx writes the HDF5 file in parallel. A mode is stored as its dofs on each cell, which do not
depend on how the mesh is distributed. A JSON file beside it holds the rest, and checksums.
"""

import json
import os
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx import fem, io, la
from numpy.typing import NDArray

from ..adaptivity.level import Level, Solved
from ..eigen.spectrum import Spectrum
from ..errors import InputError
from ..fem.discretisation import Discretisation
from ..mesh import compat
from ..mesh.cells import distribute_rows
from ..mesh.plate import Plate
from ..model.diagnostics import Diagnostic
from ..model.materials.material import Material
from ..model.settings import Settings
from ..model.tags import Tags
from ..parallel import collectively, global_sum, on_root
from . import migration, result_file
from .run_files import CHECKPOINT_FOLDER, flush_to_disk, read_json, to_json_types, write_json
from .schema import decode_properties, encode_properties

CHECKPOINT_FORMAT = 4
_POINTS, _CELLS = "Mesh/mesh/geometry", "Mesh/mesh/topology"  # HDF5 datasets


def _stem(folder: Path, level: int) -> Path:
    """Return the path, without a suffix, of the files of a `level`."""
    return folder / CHECKPOINT_FOLDER / f"level-{level:04}"


def _checksum(comm: MPI.Comm, rows: NDArray) -> int:
    """Return a checksum of all ranks' `rows` that does not depend on their order. Collective."""
    return global_sum(comm, np.ascontiguousarray(rows).view(np.uint32).sum(dtype=np.uint64))


def _crc(metadata: dict[str, Any]) -> int:
    """Return the checksum of the JSON file's content."""
    return zlib.crc32(json.dumps(metadata).encode())


def _damaged(path: Path) -> InputError:
    """Return the error for the checkpoint file at `path`."""
    return InputError(
        f"{path}: the checkpoint is damaged or missing; result.json and the ParaView files are "
        "untouched. Start again in another folder, or with --overwrite"
    )


def _check_disk_space(path: Path, size: int) -> None:
    """Raise `OSError` unless `size` bytes fit at `path`: HDF5 cannot recover from a full disk.

    It makes a trial file at `path` and removes it, so any file that was there is lost.
    """
    try:
        with path.open("wb") as file:
            if hasattr(os, "posix_fallocate"):  # macOS has none
                os.posix_fallocate(file.fileno(), 0, size)
    finally:
        path.unlink(missing_ok=True)


def write_checkpoint(folder: Path, level: Level) -> None:
    """Write the checkpoint of `level` into the run's `folder`; or raise `OSError`. Collective."""
    mesh, problem, spectrum = level.plate.mesh, level.problem, level.spectrum
    comm = mesh.comm
    stem = _stem(folder, level.level)
    width, tag_width = problem.cell_dofs.shape[1], level.plate.tags.rows.shape[1]
    count = len(spectrum.values)
    # At most 9 numbers for each cell of the mesh itself, and 5 kB of headers for each dataset.
    size = 8 * level.cells * (width * count + tag_width + 9) + 5_000 * (count + 10)
    on_root(comm, lambda: _check_disk_space(stem.with_suffix(".h5"), size))

    nodes, cell_nodes = mesh.geometry.index_map(), compat.cell_nodes(mesh)
    checksums = {
        _POINTS: _checksum(comm, mesh.geometry.x[: nodes.size_local, :2]),
        _CELLS: _checksum(comm, nodes.local_to_global(cell_nodes.ravel())),
    }
    with io.XDMFFile(comm, stem.with_suffix(".xdmf"), "w") as file:
        file.write_mesh(mesh)

        def store(name: str, field: fem.Function, rows: NDArray) -> None:
            """Write `rows`, one per owned cell, through the DG0 `field`; note their checksum."""
            dofs = field.function_space.dofmap.list[: len(rows), 0]
            field.name = name
            field.x.array.reshape(-1, rows.shape[1])[dofs] = rows
            file.write_function(field)
            checksums[f"Function/{name}/0"] = _checksum(comm, rows.astype(float))

        tags = fem.Function(fem.functionspace(mesh, ("DG", 0, (tag_width,))))
        store("tags", tags, level.plate.tags.rows)
        mode = fem.Function(fem.functionspace(mesh, ("DG", 0, (width,))))
        for position, vector in enumerate(spectrum.vectors):
            store(f"mode_{spectrum.first + position}", mode, problem.on_cells(vector))

    metadata: dict[str, Any] = {
        "format_version": CHECKPOINT_FORMAT,
        "properties": encode_properties(level.plate.properties),
        "edge_tags": list(level.plate.tags.features),  # in the order of their columns
        "material": to_json_types(level.plate.material),
        "notices": to_json_types([each.to_json() for each in level.plate.diagnostics]),
        "first": int(spectrum.first),
        "cluster": to_json_types([spectrum.cluster.start, spectrum.cluster.stop]),
        "values": to_json_types(spectrum.values),
        "round_off": to_json_types(spectrum.round_off),
        "checksums": checksums,
    }
    metadata["crc32"] = _crc(metadata)
    on_root(comm, lambda: flush_to_disk(stem.with_suffix(".h5")))
    on_root(comm, lambda: write_json(stem.with_suffix(".json"), metadata))


def _read_blocks(comm: MPI.Comm, path: Path, checksums: dict[str, int]) -> dict[str, NDArray]:
    """Return this rank's block of rows of each dataset in `checksums`, by name.

    The ranks take consecutive, nearly equal blocks of the HDF5 file at `path`. Raises an
    `InputError` if it cannot be read, or if a checksum differs. Collective.
    """
    import h5py

    def read_own() -> dict[str, NDArray]:
        try:
            with h5py.File(path, "r", locking=False) as file:
                ends = {name: len(file[name]) * (comm.rank + np.arange(2)) for name in checksums}
                return {name: file[name][slice(*(ends[name] // comm.size))] for name in checksums}
        except Exception:  # HDF5 reports damage in many ways
            raise _damaged(path) from None

    blocks = collectively(comm, read_own)
    if {name: _checksum(comm, rows) for name, rows in blocks.items()} != checksums:
        raise _damaged(path)
    return blocks


def read_checkpoint(
    comm: MPI.Comm, folder: Path, document: dict[str, Any], settings: Settings
) -> Solved:
    """Return the last level that the result.json `document` lists, from the run's `folder`.

    It is distributed over `comm`, and discretised with the `settings`. Raises an `InputError` if
    its checkpoint is damaged, missing or too new. Collective.
    """
    compat.check_installation()
    levels = result_file.records(document)
    stem = _stem(folder, len(levels) - 1)
    metadata = on_root(comm, lambda: read_json(stem.with_suffix(".json"), CHECKPOINT_FORMAT))
    if metadata.pop("crc32", None) != _crc(metadata):
        raise _damaged(stem.with_suffix(".json"))
    blocks = _read_blocks(comm, stem.with_suffix(".h5"), metadata["checksums"])

    mesh = compat.create_mesh(comm, blocks[_POINTS], blocks[_CELLS])
    metadata, rows = migration.upgrade_checkpoint(metadata, blocks, settings.cluster)
    tags = Tags(distribute_rows(mesh, rows.astype(np.int32)), tuple(metadata["edge_tags"]))
    properties = decode_properties(metadata["properties"])
    diagnostics = tuple(map(Diagnostic.from_json, metadata["notices"]))
    plate = Plate.from_parts(mesh, tags, properties, Material(**metadata["material"]), diagnostics)
    cluster = levels[-1].cluster or settings.cluster
    problem = Discretisation(plate, replace(settings, cluster=cluster))

    def mode(index: int) -> NDArray:
        # A rank may own a dof but none of its cells, so the cells' owners all send theirs.
        """Return the owned dofs of the mode with this `index`, and drop its block. Collective."""
        sums = la.vector(problem.space.dofmap.index_map, 2)
        pairs = sums.array.reshape(-1, 2)
        pairs[problem.cell_dofs, 0] = distribute_rows(mesh, blocks.pop(f"Function/mode_{index}/0"))
        pairs[problem.cell_dofs, 1] = 1
        sums.scatter_reverse(la.InsertMode.add)
        return pairs[: problem.owned, 0] / pairs[: problem.owned, 1]

    first = metadata["first"]
    values, round_off = np.array(metadata["values"]), np.array(metadata["round_off"])
    vectors = np.array([mode(first + position) for position in range(len(values))])
    spectrum = Spectrum(first, values, vectors, round_off, slice(*metadata["cluster"]))
    return Solved(problem, spectrum, levels, document["status"] == "precision_limit")
