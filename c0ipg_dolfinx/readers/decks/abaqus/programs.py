"""Abaqus and CalculiX share a format, but read some files differently. This chooses the rule."""

from enum import StrEnum

from ..inventory import Inventory
from .keywords import Keyword, keywords_named


class Program(StrEnum):
    """The two programs that read `.inp` files."""

    ABAQUS = "Abaqus"
    CALCULIX = "CalculiX"


# The parameters of *FREQUENCY that only one of the two has.
_OWN_PARAMETERS = {Program.ABAQUS: ("EIGENSOLVER",), Program.CALCULIX: ("SOLVER", "STORAGE")}


class ProgramRules:
    """Whose rules a file with these `keywords` is read by. Warnings go to `inventory`.

    Attributes:
        program: Abaqus, unless the file shows that it is meant for CalculiX.
        evidence: The parameter that shows which program is meant, if there is one.
    """

    def __init__(self, keywords: list[Keyword], inventory: Inventory) -> None:
        self._inventory = inventory
        self._told: set[str] = set()
        found = {
            program: name
            for keyword in keywords_named(keywords, "FREQUENCY")
            for program, names in _OWN_PARAMETERS.items()
            for name in names
            if keyword.has(name)
        }
        self.program, self.evidence = found.popitem() if len(found) == 1 else (Program.ABAQUS, "")

    def warn(self, subject: str, difference: str) -> None:
        """Warn that the programs differ on `subject`, and say whose rule is used.

        `difference` is the sentence that explains how they differ; each is given only once.
        """
        if difference in self._told:
            return
        self._told.add(difference)
        if self.evidence:
            reason = f", as its *FREQUENCY has {self.program}'s parameter {self.evidence}."
        else:
            reason = "; for CalculiX's, add SOLVER=SPOOLES to *FREQUENCY."
        self._inventory.warn(
            "programs_differ",
            f"Abaqus and CalculiX differ on {subject}. {difference} The file is read by "
            f"{self.program}'s rule{reason}",
            rule=self.program.value,
        )
