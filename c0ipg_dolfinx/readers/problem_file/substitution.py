"""The table [parameters], and the expressions in braces that the other tables make of them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...errors import InputError, error_prefix, suggestion
from ...model.expressions import evaluate, parse_name
from ...model.settings import OPTION_NAMES, parse_number
from .tables import table

MAX_PARAMETERS = 1000
_MAX_DEPTH = 12  # of nested tables and lists; no number stands deeper
_NAMES = ("mesh", "group", "boundary")  # these keys hold names, in which a brace is just a brace
# Next to anything else, the value's digits could join a neighbour's: "2{a}" is not 2 × a.
_BRACES = re.compile(r"(?<![^\s:,–−+-])\{([^{}]*)\}(?![\d.{]|[eE][+-]?\d)")


def pairs_of(given: Mapping | Iterable[str] | None, example: str) -> dict[str, Any]:
    """Return `given` by the parameters' names: it is a mapping, or words such as the `example`.

    Raises an `InputError` for a bad name, or one that comes twice.
    """
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, Iterable | None):
        words = [given] if isinstance(given, str) else list(given or ())
        if wrong := [word for word in words if "=" not in str(word)]:
            raise InputError(f"takes a name and its value, as in {example}, not {wrong[0]!r}")
        pairs = [str(word).partition("=")[::2] for word in words]
    else:
        raise InputError(f"takes names and their values, as in {example}, not {given!r}")
    named: dict[str, Any] = {}
    for name, value in pairs:
        if (name := parse_name(name)) in named:
            raise InputError(f"gives {name} twice")
        named[name] = value
    return named


def parse_value(value: object) -> float:
    """Return a parameter's `value`; or raise an `InputError`."""
    wanted = 'a number; a unit goes where it is used, as in "{a} mm"'
    return parse_number(value, wanted, lambda _: True) + 0.0  # −0 is 0


def parse_overrides(given: Mapping | Iterable[str] | None) -> dict[str, float]:
    """Return the values of `--set`, or of the argument `parameters`; or raise an `InputError`."""
    with error_prefix("--set "):
        values = pairs_of(given, "a=120")
    for name, value in values.items():
        with error_prefix(f"the parameter {name} "):
            values[name] = parse_value(value)
    return values


class _Substitution:
    """The parameters so far, and the expressions in them."""

    def __init__(self, has_table: bool) -> None:
        self._has_table = has_table
        self.values: dict[str, float] = {}
        self._reads: dict[str, set[str]] = {}  # by parameter: itself, and all that it rests on
        self._used: set[str] = set()

    def read_by(self, value: Any) -> set[str]:
        """Return the parameters on which a table, list or text `value` depends."""
        self._used = set()
        self.apply(value)
        return set().union(*(self._reads.get(name, ()) for name in self._used))

    def define(self, name: str, value: Any) -> None:
        """Add the parameter `name`, whose `value` is a number or an expression."""
        self._reads[name] = {name} | self.read_by(value)
        self.values[name] = parse_value(self.apply(value))

    def _number(self, expression: str) -> float:
        """Return the value of an `expression`; or raise an `InputError` that quotes it."""
        with error_prefix(f"{{{expression[:60]}{'…' * (len(expression) > 60)}}} "):
            value, used = evaluate(expression, self.values)
        self._used |= used
        return value

    def apply(self, value: Any, depth: int = 0) -> Any:
        """Return a table, list or text `value`, with each expression replaced by its number."""
        if isinstance(value, Mapping) and depth < _MAX_DEPTH:
            inner = {key: x for key, x in value.items() if key not in _NAMES}
            return {**value, **{key: self.apply(x, depth + 1) for key, x in inner.items()}}
        if isinstance(value, list | tuple) and depth < _MAX_DEPTH:
            items = [self.apply(item, depth + 1) for item in value]
            return items if any(a is not b for a, b in zip(items, value, strict=True)) else value
        if not isinstance(value, str) or "{" not in value:
            return value
        if not (self._has_table or value.lstrip().startswith("{")):
            return value  # a unit may have braces for brackets
        if whole := _BRACES.fullmatch(value.strip()):
            return self._number(whole[1])
        text = _BRACES.sub(lambda found: repr(self._number(found[1])), value)
        if "{" in text or "}" in text:
            hint = 'put all of the arithmetic in one pair, as in "{2 * a} mm"'
            raise InputError(f"{value[:80]!r} has braces that hold no whole number; {hint}")
        return text


class Substituted(NamedTuple):
    """A problem file without its expressions.

    Attributes:
        tables: All but [parameters] and [vary].
        values: Those of the parameters.
        as_options: For each overridden parameter that only sets options of the solver, their names.
            The caller's own options may yet replace those.
    """

    tables: dict
    values: dict[str, float]
    as_options: dict[str, list[str]]


def substitute(tables: Mapping, overrides: Mapping[str, float]) -> Substituted:
    """Return a problem file's `tables` with numbers for their expressions.

    A parameter may be an expression in those above it. The `overrides` replace the file's values.

    Raises:
        InputError: An expression is faulty, or an override is unknown or would have no effect.
    """
    work = _Substitution("parameters" in tables)
    with error_prefix("[parameters] "):
        stated = pairs_of(table(tables.get("parameters") or {}, ()), "a = 120")
        if len(stated) > MAX_PARAMETERS:
            raise InputError(f"has {len(stated):,} entries; the limit is {MAX_PARAMETERS:,}")
        for name, value in stated.items():
            with error_prefix(f"{name} "):
                work.define(name, overrides.get(name, value))
    others, places = {}, defaultdict(set)  # by parameter, the options that it sets; "" for all else
    for name, content in tables.items():
        if name in ("parameters", "vary"):
            continue
        with error_prefix(f"[{name}] "):
            others[name] = work.apply(content)
        for key, value in content.items() if isinstance(content, Mapping) else [("", content)]:
            is_option = name == "solver" or (name, key) == ("material", "poisson")
            for used in work.read_by({key: value}) if overrides else ():
                places[used].add(key if is_option and key in OPTION_NAMES else "")
    for name in overrides:
        if name not in stated:
            hint = suggestion(name, stated) if stated else "the file has no [parameters]"
            raise InputError(f"there is no parameter {name!r}; {hint}")
        if not places[name]:
            raise InputError(f"the parameter {name} is used nowhere, so its value has no effect")
    as_options = {name: sorted(places[name]) for name in overrides if "" not in places[name]}
    return Substituted(others, work.values, as_options)
