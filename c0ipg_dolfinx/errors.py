"""The failures that users are meant to see. Each is raised on all ranks at once."""

from collections.abc import Iterable


class InputError(ValueError):
    """The plate, a file or an option is unusable. The message names the cause."""


class SolverError(RuntimeError):
    """A valid problem could not be solved, or its results could not be stored."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    from difflib import get_close_matches

    known = list(known)
    nearest = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
