"""A sweep's numbers by case and branch: as arrays, and as text for a reader.

A `sweep` is the content of sweep.json, and `results` are its `sweep_file.case_results`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.number_format import format_significant
from .result_table import Result, physical_values, unit_of, value_name

IN_DOUBT = "?"  # after a value whose mode matches its branch poorly


def branch_numbers(sweep: dict[str, Any]) -> list[int]:
    """Return the numbers of the branches that are in the cluster in any case, rising."""
    return sorted({branch for case in sweep["cases"] for branch in case["branches"]})


def by_branch(sweep: dict[str, Any], rows: dict[int, Any]) -> NDArray[np.float64]:
    """Return the array (cases, branches) of `rows`, which hold a number for each mode of a case.

    They are given by the case's position. Where a case lacks a branch, the array has NaN.
    """
    column = {branch: n for n, branch in enumerate(branch_numbers(sweep))}
    table = np.full((len(sweep["cases"]), len(column)), np.nan)
    for position, row in rows.items():
        columns = [column[branch] for branch in sweep["cases"][position]["branches"]]
        table[position, columns] = np.array(row, float)
    return table


def shown_quantity(results: dict[int, Result]) -> tuple[str, str]:
    """Return the key in result.json of the numbers to show for all `results`, and their label."""
    first = next(iter(results.values()))
    for key, name, unit in (
        ("frequencies_hz", "frequency", "Hz"),
        ("critical_loads", "critical all-round load", "N/m"),
    ):
        if all(result[key] is not None for result in results.values()):
            return key, f"{name} ({unit_of(first['plate'], unit)})"
    return "eigenvalues", value_name(first)


def sweep_as_text(
    sweep: dict[str, Any], results: dict[int, Result], max_branches: int
) -> dict[str, list[str]]:
    """Return columns of text by title, with a row for each case and the `shown_quantity`.

    There is one for each parameter, for each of the first `max_branches` branches, and the status.
    """
    cases, numbers = sweep["cases"], branch_numbers(sweep)[:max_branches]
    cells = {branch: [""] * len(cases) for branch in numbers}
    is_physical = results and shown_quantity(results)[0] != "eigenvalues"
    for position, result in results.items():
        case = cases[position]
        texts = map(format_significant, result["eigenvalues"], result["estimated_errors"])
        shown = next(iter(physical_values(result).values())) if is_physical else texts
        for branch, text in zip(case["branches"], shown, strict=True):
            if branch in cells:
                cells[branch][position] = text + IN_DOUBT * (branch in case["in_doubt"])
    columns = {"case": [str(number) for number in range(1, len(cases) + 1)]}
    for name in sweep["vary"]:  # with a sign, so that no name is taken for another column's
        columns[f"{name} ="] = [f"{case['parameters'][name]:.12g}" for case in cases]
    columns |= {f"branch {branch}": column for branch, column in cells.items()}
    return columns | {"status": [case["status"] for case in cases]}
