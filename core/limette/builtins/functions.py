"""Limette's arithmetic functions. The kernel does those with a shortcut itself, wherever a machine word suffices."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

from limette.base.error_terms import error, type_error
from limette.base.intervals import TOLERANCE
from limette.kernel.vm.arithmetic import Shortcut
from limette.program.languages import Functions, Number

MAX_BITS = 1 << 26
"""No single operation makes a longer integer, since it could be neither interrupted nor limited in memory."""


def on_integers(function: Callable[..., Number]) -> Callable[..., Number]:
    def checked(*numbers: Number) -> Number:
        for number in numbers:
            if not isinstance(number, int):
                raise type_error("integer", number)
        return function(*numbers)

    return checked


def _within_limit(bits: float) -> None:
    if bits > MAX_BITS:
        raise error("resource_error", "integer_size")


def _times(x: Number, y: Number) -> Number:
    if isinstance(x, int) and isinstance(y, int):
        _within_limit(x.bit_length() + y.bit_length())
    return x * y


def _over(x: Number, y: Number) -> Number:
    """Zero by zero is not a number, and a float by zero is infinite. Only an integer cannot be divided by 0."""
    if y != 0 or (x != 0 and isinstance(x, int) and isinstance(y, int)):
        return x / y
    return math.nan if x == 0 or x != x else math.copysign(math.inf, x) * math.copysign(1, y)


def truncated_quotient(x: int, y: int) -> int:
    return x // y if (x < 0) == (y < 0) else -(-x // y)


def _power(x: Number, y: Number) -> Number:
    if not (isinstance(x, int) and isinstance(y, int) and y >= 0):
        return math.pow(x, y) if x != 0 or y >= 0 else 1 / x
    _within_limit((x.bit_length() - 1) * y)
    return int(x**y)


def _shift_left(x: int, count: int) -> int:
    _within_limit(x and x.bit_length() + count)
    return x << count if count >= 0 else x >> -count


def _round(x: Number) -> int:
    """Halves go away from zero."""
    whole = math.trunc(x)
    return whole + (0 if abs(x - whole) < 0.5 else 1 if x > 0 else -1)


def _sign(x: Number) -> Number:
    return (x > 0) - (x < 0) if isinstance(x, int) else x if x == 0 or x != x else math.copysign(1, x)


def _plain(arity: int, **functions: Callable[..., Any]) -> Functions:
    return {(name, arity): (function, Shortcut.NONE) for name, function in functions.items()}


def _constant(value: Number) -> Callable[[], Number]:
    return lambda: value


_CONSTANTS = {"pi": math.pi, "e": math.e, "i": math.inf, "inf": math.inf, "eps": TOLERANCE}
_FROM_MATH = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "degrees", "radians")

FUNCTIONS: Functions = {
    ("+", 1): (operator.pos, Shortcut.SAME),
    ("-", 1): (operator.neg, Shortcut.NEGATIVE),
    ("+", 2): (operator.add, Shortcut.PLUS),
    ("-", 2): (operator.sub, Shortcut.MINUS),
    ("*", 2): (_times, Shortcut.TIMES),
    ("/", 2): (_over, Shortcut.OVER),
    ("//", 2): (on_integers(truncated_quotient), Shortcut.TRUNCATED_QUOTIENT),
    ("mod", 2): (on_integers(operator.mod), Shortcut.MODULO),
    ("min", 2): (min, Shortcut.MINIMUM),
    ("max", 2): (max, Shortcut.MAXIMUM),
    ("abs", 1): (abs, Shortcut.ABSOLUTE),
    ("sqrt", 1): (math.sqrt, Shortcut.ROOT),
    ("<<", 2): (on_integers(_shift_left), Shortcut.SHIFT_LEFT),
    (">>", 2): (on_integers(lambda x, count: _shift_left(x, -count)), Shortcut.SHIFT_RIGHT),
    ("/\\", 2): (on_integers(operator.and_), Shortcut.BIT_AND),
    ("\\/", 2): (on_integers(operator.or_), Shortcut.BIT_OR),
    ("xor", 2): (on_integers(operator.xor), Shortcut.BIT_XOR),
    ("\\", 1): (on_integers(operator.invert), Shortcut.NONE),
    ("^", 2): (_power, Shortcut.NONE),
    ("**", 2): (_power, Shortcut.NONE),
    **_plain(0, **{name: _constant(value) for name, value in _CONSTANTS.items()}),
    **_plain(1, **{name: getattr(math, name) for name in _FROM_MATH}),
    **_plain(1, exp=math.exp, log=math.log, log2=math.log2, log10=math.log10, floor=math.floor),
    **_plain(1, ceiling=math.ceil, truncate=math.trunc, round=_round, integer=_round, float=float, sign=_sign),
    **_plain(2, atan=math.atan2, atan2=math.atan2, hypot=math.hypot, log=lambda base, x: math.log(x, base)),
    **_plain(
        2,
        div=on_integers(operator.floordiv),
        rem=on_integers(lambda x, y: x - y * truncated_quotient(x, y)),
        gcd=on_integers(math.gcd),
    ),
}
