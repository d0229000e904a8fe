"""The words above a picture. A `result` is the content of result.json."""

from ..model.diagnostics import Severity
from ..model.number_format import format_count, format_error, format_significant
from ..report import wording
from ..report.pictures.style import typeset
from ..storage.result_file import diagnostics
from ..storage.result_table import Result, mode_indices, physical_values, value_name


def mode_heading(result: Result, index: int) -> tuple[str, str]:
    """Return the heading of the mode with this `index`, and a line of details to go under it."""
    row = mode_indices(result).index(index)
    value, error = result["eigenvalues"][row], result["estimated_errors"][row]
    facts = [
        f"{'' if name == 'frequency' else name} {typeset(column[row])} {unit}".strip()
        for (name, unit), column in physical_values(result).items()
    ]
    facts.append(f"{value_name(result)} {typeset(format_significant(value, error))}")
    if index <= result["plate"]["rigid_modes"]:
        facts.append("a rigid-body motion")
    else:
        facts.append(f"estimated error {typeset(format_error(error))}")
    return f"mode {index}:  {facts[0]}", ",  ".join(facts[1:])


def level_heading(result: Result, level: int) -> tuple[str, str]:
    """Return the heading of the mesh of this `level`, and a line of details to go under it."""
    record = result["levels"][level]
    eta2 = typeset(format_significant(record["eta2"], None))
    details = f"{format_count(record['dofs'], 'dof')},  η² = {eta2}"
    if not result["eigenvalues"]:
        details += f".  {wording.lines_above_table(result)[-1]}"
    last = len(result["levels"]) - 1
    return f"level {level} of {last}:  {format_count(record['cells'], 'cell')}", details


def cautions(result: Result) -> list[str]:
    """Return a sentence if the run has not converged, and then each of its severe warnings."""
    status = result["status"]
    found = [] if status == "converged" else [f"Not converged: the run's status is {status}."]
    severe = (each for each in diagnostics(result) if each.severity == Severity.SEVERE)
    return found + [f"Warning: {each}" for each in severe]
