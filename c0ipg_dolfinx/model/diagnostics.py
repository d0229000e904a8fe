"""Notes and warnings as data. Programs decide by their codes, and never by their sentences."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, Self


class Severity(StrEnum):
    """How much a diagnostic bears on the numbers."""

    NOTE = "note"  # a plain fact about the input or the run; the numbers stand
    WARNING = "warning"  # the numbers, or the plate, may not be what the user expects
    SEVERE = "severe"  # the numbers are known to be far from those of the real plate


class Diagnostic(str):
    """A sentence for the user, with a code and a severity for programs.

    Attributes:
        code: Names the fact, as "poisson_assumed" does. It stays when the sentence is reworded.
        severity: A `Severity`.
        values: The figures and names in the sentence that a program may need, as JSON data.
    """

    code: str
    severity: Severity
    values: dict[str, Any]

    def __new__(
        cls, sentence: str, code: str, severity: str, values: Mapping[str, Any] | None = None
    ) -> Self:
        """Return the `sentence` as a string that has the other arguments as attributes."""
        self = super().__new__(cls, sentence)
        self.code, self.severity, self.values = code, Severity(severity), dict(values or {})
        return self

    def to_json(self) -> dict[str, Any]:
        """Return the entry that `result.json` and checkpoints store."""
        return {
            "code": self.code,
            "severity": self.severity.value,
            "message": str(self),
            "values": self.values,
        }

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Self:
        """Return the diagnostic that `to_json` gave `entry` for."""
        return cls(entry["message"], entry["code"], entry["severity"], entry["values"])

    def __reduce__(self) -> tuple:
        # Diagnostics are pickled on their way between ranks, and from the mesher's process.
        return type(self), (str(self), self.code, self.severity, self.values)


def note(code: str, sentence: str, **values: Any) -> Diagnostic:
    """Return a `Diagnostic` whose `sentence` states a plain fact; see there for the arguments."""
    return Diagnostic(sentence, code, Severity.NOTE, values)


def warning(code: str, sentence: str, **values: Any) -> Diagnostic:
    """Return a `Diagnostic` whose `sentence` gives a reason to check the plate or its numbers."""
    return Diagnostic(sentence, code, Severity.WARNING, values)


def severe(code: str, sentence: str, **values: Any) -> Diagnostic:
    """Return a `Diagnostic` whose `sentence` is a warning, repeated under the closing table."""
    return Diagnostic(sentence, code, Severity.SEVERE, values)


def has_code(diagnostics: Iterable[Diagnostic], *codes: str) -> bool:
    """Return whether any of the `diagnostics` has one of the `codes`."""
    return any(each.code in codes for each in diagnostics)
