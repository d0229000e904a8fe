"""Arithmetic on a problem file's parameters. It is parsed by Python, but never run as code."""

import ast
import keyword
import math
import operator
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from ..errors import InputError, suggestion

MAX_EXPRESSION = 200  # characters
CONSTANTS = {"pi": math.pi}
_FROM_MATH = (
    "sqrt exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh radians degrees hypot "
    "floor ceil"
)
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH.split()},
    "abs": abs,
    "min": min,
    "max": max,
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # unlike **, it gives no complex number
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_AS_PYTHON = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*"})
_NOT_ARITHMETIC = "is not arithmetic; use numbers, parameters, + - * / ^, brackets and functions"


def parse_name(name: object) -> str:
    """Return a parameter's `name` as an expression would spell it; or raise an `InputError`."""
    word = unicodedata.normalize("NFKC", str(name).strip())
    if not word.isidentifier():
        raise InputError(f"{name!r} is no name for a parameter; use letters, digits and _")
    if keyword.iskeyword(word) or word in CONSTANTS or word in FUNCTIONS:
        raise InputError(f"{word!r} is reserved; choose another name for the parameter")
    return word


@lru_cache(1024)
def _parse(expression: str) -> ast.expr:
    """Return the syntax tree of `expression`; or raise an `InputError`."""
    if len(expression) > MAX_EXPRESSION:
        raise InputError(f"has {len(expression):,} characters; the limit is {MAX_EXPRESSION}")
    text = " ".join(expression.translate(_AS_PYTHON).split())
    if not re.fullmatch(r"[\w .,()*/+-]+", text):  # or Python would drop all after a #
        raise InputError(_NOT_ARITHMETIC)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise InputError(_NOT_ARITHMETIC) from None


def _value(node: Any, known: Mapping[str, float], used: set[str]) -> float:
    """Return the value of a tree's `node`, and add the names that it reads to `used`."""

    def apply(function: Callable[..., float], *arguments: ast.expr) -> float:
        result = float(function(*(_value(each, known, used) for each in arguments)))
        if not math.isfinite(result):
            raise OverflowError
        return result

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return apply(lambda: number)
        case ast.Name(id=name):
            if name not in known and name not in CONSTANTS:
                hint = suggestion(name, known) if known else "define it in [parameters]"
                raise InputError(f"has the unknown name {name!r}; {hint}")
            used.add(name)
            return known[name] if name in known else CONSTANTS[name]
        case ast.UnaryOp(op=sign) if type(sign) in _OPERATORS:
            return apply(_OPERATORS[type(sign)], node.operand)
        case ast.BinOp(op=sign) if type(sign) in _OPERATORS:
            return apply(_OPERATORS[type(sign)], node.left, node.right)
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(
                    f"has the unknown function {name!r}; {suggestion(name, FUNCTIONS)}"
                )
            try:
                return apply(FUNCTIONS[name], *node.args)
            except TypeError:
                raise InputError(f"gives {name} the wrong number of arguments") from None
    raise InputError(_NOT_ARITHMETIC)


def evaluate(expression: str, known: Mapping[str, float]) -> tuple[float, set[str]]:
    """Return the value of `expression` for the `known` parameters, and the names that it reads.

    Raises an `InputError` whose message continues the expression, as "divides by zero" does.
    """
    used: set[str] = set()
    try:
        return _value(_parse(expression), known, used), used
    except InputError:
        raise
    except ZeroDivisionError:
        raise InputError("divides by zero") from None
    except (OverflowError, ValueError):
        raise InputError("has no finite real value") from None


def format_parameters(values: Mapping[str, float]) -> str:
    """Return `values` as text such as "a = 120, r = 20"."""
    return ", ".join(f"{name} = {value:.12g}" for name, value in values.items())
