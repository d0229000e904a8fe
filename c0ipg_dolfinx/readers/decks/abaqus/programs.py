"""Abaqus and CalculiX share a format, but read some files differently. This chooses the rule."""

from dataclasses import dataclass, field
from enum import StrEnum

from ..inventory import Inventory
from .mesh_tables import Scoped, keywords_named


class Program(StrEnum):
    """The two programs that read `.inp` files."""

    ABAQUS = "Abaqus"
    CALCULIX = "CalculiX"


# The parameters of *FREQUENCY that only one of the two has.
_OWN_PARAMETERS = {Program.ABAQUS: ("EIGENSOLVER",), Program.CALCULIX: ("SOLVER", "STORAGE")}


@dataclass(frozen=True)
class ProgramRules:
    """Whose rules a file is read by.

    Attributes:
        program: Abaqus, unless the file shows that it is meant for CalculiX.
        evidence: The parameter that shows which program is meant, if there is one.
        inventory: Where the warnings go.
    """

    program: Program
    evidence: str
    inventory: Inventory
    _told: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, keywords: Scoped, inventory: Inventory) -> "ProgramRules":
        """Return the rules for a file with these keywords."""
        found = {
            program: name
            for keyword, _ in keywords_named(keywords, "FREQUENCY")
            for program, names in _OWN_PARAMETERS.items()
            for name in names
            if keyword.has(name)
        }
        program, evidence = found.popitem() if len(found) == 1 else (Program.ABAQUS, "")
        return cls(program, evidence, inventory)

    def warn(self, subject: str, difference: str) -> None:
        """Warn, once per `difference`, that the programs differ on `subject`; name the rule."""
        if difference in self._told:
            return
        self._told.add(difference)
        if self.evidence:
            reason = f", as its *FREQUENCY has {self.program}'s parameter {self.evidence}."
        else:
            reason = "; for CalculiX's, add SOLVER=SPOOLES to *FREQUENCY."
        self.inventory.warn(
            "programs_differ",
            f"Abaqus and CalculiX differ on {subject}. {difference} The file is read by "
            f"{self.program}'s rule{reason}",
            rule=self.program.value,
        )
