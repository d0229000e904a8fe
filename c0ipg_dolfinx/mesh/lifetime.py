"""Keeps a mesh from being freed while an exception is raised, which would hang the program.

mpi4py 4 attaches a callback to each communicator that has sent a Python object. If DOLFINx frees
that communicator while an exception is set, as in `solve("square").modes[5]`, the callback loses
the exception and keeps a lock, and the next message waits for ever.
"""

import weakref
from copy import copy

from dolfinx.mesh import Mesh

_unused: list[Mesh] = []


def free_later(mesh: Mesh) -> None:
    """Have the data of `mesh` outlive it until the next call, and free those of earlier meshes."""
    _unused.clear()
    # The shallow copy shares the C++ mesh, which owns the communicator.
    weakref.finalize(mesh, _unused.append, copy(mesh)).atexit = False
