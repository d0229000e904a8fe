"""What a user may change through PETSc's options: only what leaves the inertia true.

PETSc gathers them from PETSC_OPTIONS, its rc and YAML files, and Python in one table, which is what
is checked. Its names know no case.
"""

import re
from collections.abc import Callable
from typing import Any

from mpi4py import MPI

from petsc4py import PETSc

from ..errors import InputError
from ..parallel import collectively

PREFIX = "c0ipg_"
MUMPS_PREFIX = PREFIX + "st_"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")

Rule = tuple[Callable[[str], bool], str]  # which values are harmless, as a test and in words


def _one_of(*words: object) -> Rule:
    """Return the rule that an option's value is one of the `words`."""
    return (lambda value: value in map(str, words)), " or ".join(map(str, words))


def _between(low: float, high: float) -> Rule:
    """Return the rule that an option's value is a number from `low` to `high`."""

    def holds(value: str) -> bool:
        return bool(_NUMBER.fullmatch(value)) and low <= float(value) <= high

    return holds, f"from {low:g} to {high:g}"


_ANY: Rule = (lambda _: True), ""
_WHOLE: Rule = (lambda value: bool(re.fullmatch(r"[-+]?\d{1,9}", value))), "a whole number"
ICNTL, CNTL = "st_mat_mumps_icntl_", "st_mat_mumps_cntl_"
# The options that are taken, by the pattern of their names after the prefix. Any other is refused.
_HARMLESS: dict[str, Rule] = {
    r"(\w+_)?(view|monitor|converged_reason|error_(absolute|relative|backward))(_\w+)?": _ANY,
    # How SLEPc searches. The count checks what it finds, as long as each pair is a true one.
    "eps_(nev|ncv|mpd|max_it|purify|true_residual|krylovschur_(restart|locking))": _ANY,
    "eps_(gen_hermitian|target_magnitude|conv_rel)": _ANY,
    "bv_(type|matmult|orthog_(type|block))|ds_(method|block_size|parallel)": _ANY,
    "eps_type": _one_of("krylovschur", "arnoldi"),
    "eps_tol": _between(1e-16, 1e-8),
    "st_type": _one_of("sinvert"),
    "st_ksp_type": _one_of("preonly"),
    "st_pc_type": _one_of("cholesky"),
    "st_pc_factor_mat_solver_type": _one_of("mumps"),
    "st_pc_precision": _one_of("double"),
    "st_ksp_(matsolve_batch_size|error_if_not_converged)|st_pc_factor_mat_ordering_type": _ANY,
    # MUMPS's printing, ordering, memory, threads and solves.
    ICNTL + "(1|2|3|4|6|10|11|12|14|22|23|27|28|29|33|48|49|58)": _WHOLE,
    ICNTL + "7": _one_of(0, 2, 3, 4, 5, 6, 7),
    CNTL + "2|st_mat_mumps_(ooc_tmpdir|use_omp_threads)": _ANY,
    ICNTL + "8": _one_of(0, 1, 7, 8, 77),  # the scalings that are symmetric
    ICNTL + "13": _between(1, 1e9),  # else ScaLAPACK takes the last front, and counts no pivots
    ICNTL + "20": _one_of(0, 10),
    # Blocks, Schur complements, null pivots, discarded factors, low-rank compression: all off.
    ICNTL + "(15|19|24|25|26|31|35|56)": _one_of(0),
    CNTL + "1": _between(0.01, 1),  # weaker pivoting than the default may lose a pivot's sign
    CNTL + "4": _one_of(-1, -1.0),  # static pivoting replaces the small pivots
}
# Without a prefix they are meant for a program's other solvers, but these reach every matrix.
_UNPREFIXED: dict[str, Rule] = {
    "mat_type": _one_of("aij", "seqaij", "mpiaij"),
    "mat_block_size": _one_of(1),
    "mat_ignore_zero_entries": _one_of(0, "false", "no", "off"),
    "(mat_)?vec_type": _one_of("standard", "seq", "mpi"),
}


def _objection(name: str, value: str) -> str | None:
    """Return the words that name a refused option in the error, or `None` if it is harmless.

    `name` has no dash, and it and `value` are in lower case. An unknown option is refused only if
    it has our `PREFIX`.
    """
    is_ours = name.startswith(PREFIX)
    for pattern, (holds, wanted) in (_HARMLESS if is_ours else _UNPREFIXED).items():
        if re.fullmatch(pattern, name.removeprefix(PREFIX)):
            return None if holds(value) else f"-{name} {value} (it may be {wanted})"
    return f"-{name}" if is_ours else None


def check_options(comm: MPI.Comm) -> None:
    """Raise an `InputError` that names each option not known to be harmless. Collective."""

    def check() -> None:
        given = PETSc.Options().getAll().items()
        found = (_objection(name.lower(), (value or "").lower()) for name, value in given)
        if refused := ", ".join(filter(None, found)):
            raise InputError(
                f"PETSC_OPTIONS, or another source of PETSc's options, sets {refused}; that could "
                "void the count of pivots which proves the indices. docs/cli.md says what is taken"
            )

    collectively(comm, check)


def take_options(solver: Any) -> None:
    """Apply the user's options to a KSP or EPS `solver`. Raises an `InputError` if it cannot."""
    try:
        solver.setFromOptions()
    except (PETSc.Error, SystemError) as error:  # slepc4py wraps the one in the other
        cause = str(error.__cause__ or error).splitlines()[-1].partition("] ")[2]
        raise InputError(f"PETSC_OPTIONS cannot be used: {cause}") from None
