"""The cases of a sweep: every combination of the values that its parameters take."""

from collections.abc import Iterable, Mapping
from itertools import islice, product
from math import prod
from typing import Any

import numpy as np

from ..errors import InputError, error_prefix
from ..model.settings import parse_integer
from ..readers.problem_file.substitution import pairs_of, parse_value

MAX_CASES = 10_000

Grid = dict[str, list[float]]  # the values of each parameter; the last one changes fastest


def _parse_values(given: Any) -> list[float]:
    """Return the values of "100:200:21", "1,2,5" or a sequence; or raise an `InputError`."""
    if isinstance(given, str) and ":" in given:
        if len(words := given.split(":")) != 3:
            raise InputError(f"must be FIRST:LAST:COUNT, such as 100:200:21, not {given!r}")
        with error_prefix("has a count that "):
            count = parse_integer(words[2], 2, MAX_CASES)
        first, last = map(parse_value, words[:2])
        # To 14 digits of the range, so that 0.8:1.2:5 has 1 exactly, and −0.3:0.3:7 has 0.
        decimals = 13 - int(np.floor(np.log10(max(abs(first), abs(last)) or 1)))
        inner = (first + (last - first) * n / (count - 1) for n in range(1, count - 1))
        values = [first, *(parse_value(round(value, decimals)) for value in inner), last]
    else:
        items = given.split(",") if isinstance(given, str) else given
        items = items if np.iterable(items) else [items]
        values = [parse_value(item) for item in islice(items, MAX_CASES + 1)]
    if not values:
        raise InputError("has no values")
    if len(set(values)) < len(values):
        raise InputError("has the same value twice")
    return values


def parse_grid(vary: Mapping | Iterable[str] | None, where: str = "--vary") -> Grid:
    """Return the grid of `vary`: values by name, or words such as "a=100:200:21".

    Raises an `InputError`, which begins with `where`, if it is faulty or has too many cases.
    """
    with error_prefix(f"{where} "):
        grid = pairs_of(vary, "a=100:200:21")
        for name, given in grid.items():
            with error_prefix(f"{name} "):
                grid[name] = _parse_values(given)
        if prod(map(len, grid.values())) > MAX_CASES:
            raise InputError(f"makes more than {MAX_CASES:,} cases, the limit")
    return grid


def cases_of(grid: Grid) -> list[dict[str, float]]:
    """Return the parameters' values in each case of `grid`, in the order of their numbers."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def predecessor(grid: Grid, case: int) -> int | None:
    """Return the position of the case from which modes are followed into that at position `case`.

    It is one step back in the last parameter that is not at its first value; `None` for the first.
    """
    stride = 1
    for values in reversed(grid.values()):
        if case // stride % len(values):
            return case - stride
        stride *= len(values)
    return None
