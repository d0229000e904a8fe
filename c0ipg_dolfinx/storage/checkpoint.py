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

from ..adaptivity.level import Level
from ..adaptivity.loop import Solved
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
from .files import flush_to_disk, read_json, write_json
from .json_types import to_json_types
from .schema import decode_properties, encode_properties

FOLDER = "checkpoint"
FORMAT_VERSION = 4
POINTS, CELLS = "Mesh/mesh/geometry", "Mesh/mesh/topology"


def _stem(folder: Path, level: int) -> Path:
    return folder / FOLDER / f"level-{level:04}"


def _checksum(comm: MPI.Comm, rows: NDArray) -> int:
    return global_sum(comm, np.ascontiguousarray(rows).view(np.uint32).sum(dtype=np.uint64))


def _crc(notes: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(notes).encode())


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: the checkpoint is damaged or missing; result.json and the ParaView files are "
        "untouched. Start again in another folder, or with --overwrite"
    )


def _claim_space(path: Path, size: int) -> None:
    """Meet a full disk or quota here: HDF5 does not recover from one."""
    try:
        with path.open("wb") as file:
            getattr(os, "posix_fallocate", lambda *_: None)(file.fileno(), 0, size)
    finally:
        path.unlink(missing_ok=True)


def write(folder: Path, level: Level) -> None:
    """Collective."""
    mesh, problem, spectrum = level.plate.mesh, level.problem, level.spectrum
    comm, stem = mesh.comm, _stem(folder, level.level)
    width, count = problem.cell_dofs.shape[1], len(spectrum.values)
    tag_width = level.plate.tags.rows.shape[1]
    size = 8 * level.cells * (width * count + tag_width + 9) + 5_000 * (count + 10)
    on_root(comm, lambda: _claim_space(stem.with_suffix(".h5"), size))

    nodes, cell_nodes = mesh.geometry.index_map(), compat.cell_nodes(mesh)
    checksums = {
        POINTS: _checksum(comm, mesh.geometry.x[: nodes.size_local, :2]),
        CELLS: _checksum(comm, nodes.local_to_global(cell_nodes.ravel())),
    }
    with io.XDMFFile(comm, stem.with_suffix(".xdmf"), "w") as file:
        file.write_mesh(mesh)

        def store(name: str, field: fem.Function, rows: NDArray) -> None:
            places = field.function_space.dofmap.list[: len(rows), 0]
            field.name = name
            field.x.array.reshape(-1, rows.shape[1])[places] = rows
            file.write_function(field)
            checksums[f"Function/{name}/0"] = _checksum(comm, rows.astype(float))

        tags, mode = (
            fem.Function(fem.functionspace(mesh, ("DG", 0, (n,)))) for n in (tag_width, width)
        )
        store("tags", tags, level.plate.tags.rows)
        for position, vector in enumerate(spectrum.vectors):
            store(f"mode_{spectrum.first + position}", mode, problem.on_cells(vector))

    notes: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "properties": encode_properties(level.plate.properties),
        "material": to_json_types(level.plate.material),
        "notices": to_json_types([each.to_json() for each in level.plate.diagnostics]),
        "first": int(spectrum.first),
        "cluster": to_json_types([spectrum.cluster.start, spectrum.cluster.stop]),
        "values": to_json_types(spectrum.values),
        "round_off": to_json_types(spectrum.round_off),
        "checksums": checksums,
    }
    on_root(comm, lambda: flush_to_disk(stem.with_suffix(".h5")))
    on_root(comm, lambda: write_json(stem.with_suffix(".json"), notes | {"crc32": _crc(notes)}))


def _read_blocks(comm: MPI.Comm, path: Path, checksums: dict[str, int]) -> dict[str, NDArray]:
    """This rank's share of the rows of every array."""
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


def read(comm: MPI.Comm, folder: Path, document: dict[str, Any], settings: Settings) -> Solved:
    """The last level that result.json lists. Collective."""
    compat.check_installation()
    levels = result_file.records(document)
    stem = _stem(folder, len(levels) - 1)
    notes = on_root(comm, lambda: read_json(stem.with_suffix(".json"), FORMAT_VERSION))
    if notes.pop("crc32", None) != _crc(notes):
        raise _damaged(stem.with_suffix(".json"))
    blocks = _read_blocks(comm, stem.with_suffix(".h5"), notes["checksums"])

    mesh = compat.create_mesh(comm, blocks[POINTS], blocks[CELLS])
    notes, rows = migration.checkpoint(notes, blocks, settings.cluster)
    properties, material = decode_properties(notes["properties"]), Material(**notes["material"])
    tags = Tags(distribute_rows(mesh, rows.astype(np.int32)), properties.features.edge_tags)
    plate = Plate.from_parts(mesh, tags, properties, material)
    plate.diagnostics = tuple(map(Diagnostic.from_json, notes["notices"]))
    problem = Discretisation(
        plate, replace(settings, cluster=levels[-1].cluster or settings.cluster)
    )

    def mode(index: int) -> NDArray:
        # A rank may own a dof but none of its cells, so the cells' owners all send theirs.
        sums = la.vector(problem.space.dofmap.index_map, 2)
        pairs = sums.array.reshape(-1, 2)
        pairs[problem.cell_dofs, 0] = distribute_rows(mesh, blocks.pop(f"Function/mode_{index}/0"))
        pairs[problem.cell_dofs, 1] = 1
        sums.scatter_reverse(la.InsertMode.add)
        return pairs[: problem.owned, 0] / pairs[: problem.owned, 1]

    first, values = notes["first"], np.array(notes["values"])
    vectors = np.array([mode(first + position) for position in range(len(values))])
    spectrum = Spectrum(
        first, values, vectors, np.array(notes["round_off"]), slice(*notes["cluster"])
    )
    return Solved(problem, spectrum, levels, document["status"] == "precision_limit")
