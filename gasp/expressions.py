"""The assembler's constant expressions: Python's arithmetic over symbols and a few functions."""

import ast
import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from polezero._gasp import words

NAME = r"@?[A-Za-z_][A-Za-z0-9_]*"
_NAMES = re.compile(rf"(?<![\w.]){NAME}", re.ASCII)
_LARGEST = 1 << 64


class Word(int):
    """All 20 bits. A plain integer is only a mantissa."""


Number = int | float


def whole(number: Number) -> int:
    if number != int(number):
        raise ValueError(f"{number:g} is not a whole number; use round(), coef() or float()")
    return int(number)


def as_word(number: Number) -> int:
    return number if isinstance(number, Word) else words.join(whole(number))


def _coefficient(number: Number) -> Word:
    digits = round(number * 2**14)
    if not -0x8000 <= digits <= 0x7FFF:
        raise ValueError(f"a coefficient is from -2 to just under 2, not {number:g}")
    return Word(words.join(digits, words.COEFFICIENT_EXPONENT))


_FUNCTIONS: dict[str, Callable[..., Number]] = {
    "word": lambda mantissa, exponent: Word(words.join(whole(mantissa), whole(exponent))),
    "float": lambda number: Word(words.from_value(number)),
    "coef": _coefficient,
    "round": lambda number: round(number),
    "floor": math.floor,
    "min": min,
    "max": max,
    "sin": math.sin,
    "cos": math.cos,
    "log": math.log,
    "sqrt": math.sqrt,
}
_OPERATORS: dict[type, Callable[..., Number]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.LShift: lambda number, places: whole(number) << min(whole(places), 65),
    ast.RShift: lambda number, places: whole(number) >> whole(places),
    ast.BitAnd: lambda left, right: whole(left) & whole(right),
    ast.BitOr: lambda left, right: whole(left) | whole(right),
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def evaluate(text: str, lookup: Callable[[str], Number]) -> Number:
    """The value of `text`. Whatever is wrong with it raises ValueError."""
    try:
        return _value(_parse(text), lookup)
    except ZeroDivisionError:
        raise ValueError(f"division by zero in {text!r}") from None
    except OverflowError:
        raise ValueError(f"a number in {text!r} is too large") from None
    except (SyntaxError, TypeError, RecursionError, MemoryError):
        raise ValueError(f"cannot read the expression {text!r}") from None


@lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr:
    # Names become strings, so that a label may be @local or spelt like a Python keyword.
    if not re.fullmatch(r"[\w@.,()+\-*/%<>&| \t]+", text, re.ASCII):
        raise SyntaxError
    if re.search(r"\b(?!0[xX])\d[\d_.]*[a-df-np-zA-DF-NP-Z]", text.replace("0b", "0")):
        raise SyntaxError  # such as 1if, on which Python's parser warns
    quoted = _NAMES.sub(lambda name: f"({name[0]!r},)", text)
    return ast.parse(quoted.strip(), mode="eval").body


def _value(node: ast.expr, lookup: Callable[[str], Number]) -> Number:
    result: Any
    match node:
        case ast.Constant(value=int() | float() as number):
            result = number
        case ast.Tuple(elts=[ast.Constant(value=str(name))]):
            result = math.pi if name == "pi" else lookup(name)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            result = _OPERATORS[type(op)](_value(operand, lookup))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            result = _OPERATORS[type(op)](_value(left, lookup), _value(right, lookup))
        case ast.Call(func=ast.Tuple(elts=[ast.Constant(value=str(name))]), keywords=[]):
            if name not in _FUNCTIONS:
                raise ValueError(f"there is no function {name}; there are {', '.join(_FUNCTIONS)}")
            result = _FUNCTIONS[name](*(_value(argument, lookup) for argument in node.args))
        case _:
            raise SyntaxError
    if not abs(result) < _LARGEST:
        raise OverflowError
    return result
