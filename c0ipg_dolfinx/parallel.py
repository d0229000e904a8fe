"""MPI helpers: reductions, shared failures and data movement. Every function is collective."""

from collections.abc import Callable
from typing import Any, TypeVar

from mpi4py import MPI

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError, SolverError

T = TypeVar("T")


def _reduce(comm: MPI.Comm, local: ArrayLike, operation: MPI.Op) -> Any:
    """Return the `operation` of `local` over the ranks: a Python number, or a new array."""
    values = np.array(local, order="C")
    comm.Allreduce(MPI.IN_PLACE, values, op=operation)
    return values.item() if values.ndim == 0 else values


def global_sum(comm: MPI.Comm, local: ArrayLike) -> Any:
    """Return the sum over the ranks of `local`: a number, or an array entry by entry."""
    return _reduce(comm, local, MPI.SUM)


def global_max(comm: MPI.Comm, local: ArrayLike) -> Any:
    """Return the maximum over the ranks of `local`: a number, or an array entry by entry."""
    return _reduce(comm, local, MPI.MAX)


def collectively(comm: MPI.Comm, action: Callable[[], T]) -> T:
    """Run `action` on each rank, and return its outcome there. If it fails on any, all raise.

    So no rank is left waiting in a later collective call. They raise the exception of the highest
    rank that failed: an `InputError`, `SolverError` or `OSError` as it is, and any other as a
    `SolverError`.
    """
    failure = None
    try:
        outcome = action()
    except Exception as error:
        failure = error
    last_failed = global_max(comm, -1 if failure is None else comm.rank)
    if last_failed < 0:
        return outcome
    if failure is not None and not isinstance(failure, InputError | SolverError | OSError):
        cause, failure = failure, SolverError(f"{type(failure).__name__}: {failure}")
        failure.__cause__ = cause
    shared = comm.bcast(failure, root=last_failed)
    raise failure if comm.rank == last_failed and failure else shared


def on_root(comm: MPI.Comm, action: Callable[[], T]) -> T:
    """Run `action` on rank 0 alone. All ranks get its outcome, or raise its failure."""
    return comm.bcast(collectively(comm, lambda: action() if comm.rank == 0 else None))


def fetch_rows(comm: MPI.Comm, rows: NDArray, wanted: NDArray) -> NDArray:
    """Return the rows with the global numbers `wanted`, out of an array spread over the ranks.

    Each rank gives its block of that array as `rows`. The blocks follow in the order of the ranks.
    """
    if comm.size == 1:
        return rows[wanted]
    starts = np.cumsum([0, *comm.allgather(len(rows))])
    order = np.argsort(wanted, kind="stable")
    asked = np.ascontiguousarray(wanted[order], dtype=np.int64)
    asking = np.diff(np.searchsorted(asked, starts))
    serving = np.array(comm.alltoall(asking.tolist()))
    requests = np.empty(serving.sum(), dtype=np.int64)
    comm.Alltoallv([asked, asking], [requests, serving])
    width = int(np.prod(rows.shape[1:]))
    replies = np.ascontiguousarray(rows[requests - starts[comm.rank]])
    received = np.empty((len(wanted), *rows.shape[1:]), dtype=rows.dtype)
    comm.Alltoallv([replies, serving * width], [received, asking * width])
    return received[np.argsort(order)]
