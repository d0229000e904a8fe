"""*PARAMETER: named numbers, which stand as <name> in other lines. No code is run."""

import ast
import math
import operator
import re
from collections.abc import Callable

from ....errors import InputError
from ..deck_source import MAX_REAL
from .keywords import Keyword, keywords_named

_MAX_LENGTH = 256  # characters, as for any line of Abaqus
_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable] = {
    name: getattr(math, name)
    for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "log", "log10", "pow")
}
_FUNCTIONS.update(abs=abs, int=int, float=float)


def substitute_parameters(keywords: list[Keyword]) -> None:
    """Replace each <name> in the parameters and data lines of `keywords` by its value, in place.

    A name whose value cannot be worked out stays, and is refused where a number is needed.
    """
    values: dict[str, float] = {"pi": math.pi}
    definitions = keywords_named(keywords, "PARAMETER")
    if not definitions:
        return
    for keyword in definitions:
        for line in keyword.data:
            name, _, formula = keyword.source.lines[line].partition("#")[0].partition("=")
            try:
                tree = ast.parse(formula.strip() if len(formula) < _MAX_LENGTH else "", mode="eval")
                values[name.strip()] = _value(tree.body, values)
            except (SyntaxError, ValueError, LookupError, ArithmeticError, TypeError):
                values.pop(name.strip(), None)

    def filled(text: str) -> str:
        """Return `text` with each <name> that has a value replaced by it."""
        return re.sub(r"<(\w+)>", lambda match: str(values.get(match[1], match[0])), text)

    for keyword in keywords:
        keyword.parameters.update({key: filled(text) for key, text in keyword.parameters.items()})
        for line in keyword.data:
            keyword.source.lines[line] = filled(keyword.source.lines[line])


def _value(node: ast.expr, values: dict[str, float]) -> float:
    """Return the value of a formula's syntax tree `node`, given the `values` of the names so far.

    Only arithmetic and `_FUNCTIONS` are allowed. Anything else raises an error.
    """
    match node:
        case ast.Constant(value=int() | float() as result):
            pass
        case ast.Name(id=name):
            result = values[name]
        case ast.UnaryOp(op=sign, operand=operand):
            result = _OPERATORS[type(sign)](_value(operand, values))
        case ast.BinOp(left=left, op=sign, right=right):
            pair = _value(left, values), _value(right, values)
            result = _OPERATORS[type(sign)](*pair)
            if isinstance(sign, ast.Div) and all(isinstance(each, int) for each in pair):
                if result % 1:  # versions of Abaqus differ on whether 1/2 is 0
                    raise InputError("a division of whole numbers")
                result = int(result)
        case ast.Call(func=ast.Name(id=name), args=arguments):
            result = _FUNCTIONS[name](*(_value(each, values) for each in arguments))
        case _:
            raise InputError("no arithmetic")
    if not abs(result) < MAX_REAL:
        raise InputError("too large")
    return result
