"""The exceptions that users are meant to see, and helpers for their messages.

Each of these exceptions is raised on all ranks at once.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MAX_MESSAGE = 900  # characters


class InputError(ValueError):
    """The plate, a file or an option is unusable. The message names the cause."""


class SolverError(RuntimeError):
    """A valid problem could not be solved, or its results could not be stored."""


class Interrupted(Exception):
    """A signal reached some rank. The argument is the signal's number."""


class TooManyModes(InputError):
    """A band holds more modes than one mesh takes, so it has to be solved in windows."""


class PastBuckling(InputError):
    """The preload exceeds the buckling load: the stiffness has a negative eigenvalue."""

    def __str__(self) -> str:
        return "the preload buckles the plate, so it has no vibration about its flat state"


class RoundOffError(SolverError):
    """Round-off has made the assembled stiffness matrix too unlike its bilinear form to be used.

    The argument, if there is one, names the cause and the remedy.
    """

    def __str__(self) -> str:
        cause = super().__str__() or (
            "its cells are too small, too thin or too stiff where the plate can move; use a "
            "coarser, well-shaped mesh, or a smaller contrast between regions"
        )
        return f"round-off swamps the stiffness matrix on this mesh: {cause}"


def write_error(folder: object, error: OSError) -> SolverError:
    """Return the error that says why results could not be written into `folder`."""
    return SolverError(f"{folder}: cannot write results: {error.strerror}")


@contextmanager
def error_prefix(prefix: str) -> Iterator[None]:
    """Put `prefix` before the message of an `InputError` from the block, and keep it to a line."""
    try:
        yield
    except InputError as error:
        line = "".join(c if c.isprintable() else " " for c in f"{prefix}{error}"[:_MAX_MESSAGE])
        raise InputError(line) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a hint for an unknown `word`: the nearest `known` word, or else all of them."""
    from difflib import get_close_matches

    known = list(known)
    nearest = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
