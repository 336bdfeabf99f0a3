"""Prolog's arithmetic. No operation yields an infinite float or one that is not a number: those are errors."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from limette.base.error_terms import domain_error, type_error
from limette.builtins.functions import FUNCTIONS as SHARED
from limette.builtins.functions import on_integers
from limette.kernel.vm.arithmetic import CONSTANT_VALUE, Shortcut
from limette.program.languages import Functions, Number
from limette.search.search import RUNNING
from limette.strings import String
from limette.terms import Term

_power = SHARED["^", 2][0]


def _finite(function: Callable[..., Number]) -> Callable[..., Number]:
    def checked(*numbers: Number) -> Number:
        result = function(*numbers)
        if isinstance(result, float) and not math.isfinite(result) and all(map(math.isfinite, numbers)):
            raise ValueError if math.isnan(result) else OverflowError
        return result

    return checked


def _over(x: Number, y: Number) -> Number:
    """Integers that divide exactly give an integer."""
    if isinstance(x, int) and isinstance(y, int):
        return x / y if x % y else x // y
    if x == y == 0:
        raise ValueError
    return x / y


def _integer_power(x: Number, y: Number) -> Number:
    if not (isinstance(x, int) and isinstance(y, int) and y < 0 and x != 0):
        return _power(x, y)
    if abs(x) != 1:
        raise type_error("float", x)
    return x if y % 2 else 1


def _most_significant_bit(x: int) -> int:
    if x < 1:
        raise domain_error("not_less_than_one", x)
    return x.bit_length() - 1


def _modular_power(base: int, exponent: int, modulus: int) -> int:
    for operand, least in (base, 0), (exponent, 0), (modulus, 1):
        if operand < least:
            raise domain_error("not_less_than_one" if least else "not_less_than_zero", operand)
    return pow(base, exponent, modulus)


def _code_of(constant: Term) -> int:
    """A string of one character stands for its code."""
    if isinstance(constant, String) and len(constant.text) == 1:
        return ord(constant.text)
    raise type_error("evaluable", constant)


def _impure(name: str, function: Callable[..., Number]) -> Callable[..., Number]:
    """Each process would have a value of its own, so a query that uses one stays in the driver."""

    def noted(*numbers: Number) -> Number:
        if (search := RUNNING.get()) is not None:
            search.note_effect(name)
        return function(*numbers)

    return noted


def _random_below(limit: int) -> int:
    from random import randrange

    return randrange(limit)


def _random_float() -> float:
    from random import random

    return random()


_SAME_AS_IN_LIMETTE = {
    0: "pi e inf",
    1: "+ - \\ abs sign sqrt sin cos tan asin acos atan sinh cosh tanh exp log log2 log10 float integer round floor "
    "ceiling truncate",
    2: "+ - * // mod rem div gcd min max << >> /\\ \\/ xor ** atan atan2 log",
}
_OWN: dict[tuple[str, int], Callable[..., Number]] = {
    CONSTANT_VALUE: _code_of,
    ("/", 2): _over,
    ("^", 2): _integer_power,
    ("copysign", 2): math.copysign,
    ("lcm", 2): on_integers(math.lcm),
    ("powm", 3): on_integers(_modular_power),
    ("numerator", 1): on_integers(lambda x: x),
    ("denominator", 1): on_integers(lambda x: 1),
    ("eval", 1): lambda x: x,
    ("trunc", 1): math.trunc,
    ("asinh", 1): math.asinh,
    ("acosh", 1): math.acosh,
    ("atanh", 1): math.atanh,
    ("cot", 1): lambda x: 1 / math.tan(x),
    ("succ", 1): on_integers(lambda x: x + 1),
    ("msb", 1): on_integers(_most_significant_bit),
    ("lsb", 1): on_integers(lambda x: _most_significant_bit(x & -x if x > 0 else x)),
    ("getbit", 2): on_integers(lambda x, position: x >> position & 1),
    ("lgamma", 1): math.lgamma,
    ("erf", 1): math.erf,
    ("erfc", 1): math.erfc,
    ("nexttoward", 2): math.nextafter,
    ("popcount", 1): on_integers(int.bit_count),
    ("float_integer_part", 1): lambda x: x if isinstance(x, int) else math.modf(x)[1],
    ("float_fractional_part", 1): lambda x: 0 if isinstance(x, int) else math.modf(x)[0],
    ("random", 1): _impure("random/1", on_integers(_random_below)),
    ("random_float", 0): _impure("random_float/0", _random_float),
    ("nan", 0): lambda: math.nan,
    ("epsilon", 0): lambda: math.ulp(1.0),
    ("max_integer", 0): lambda: 2**63 - 1,
    ("min_integer", 0): lambda: -(2**63),
    ("cputime", 0): _impure("cputime/0", time.process_time),
    ("realtime", 0): _impure("realtime/0", lambda: int(time.time())),
}
_ALL: Functions = {
    **{(name, arity): SHARED[name, arity] for arity, names in _SAME_AS_IN_LIMETTE.items() for name in names.split()},
    **{key: (function, Shortcut.NONE) for key, function in _OWN.items()},
}

FUNCTIONS: Functions = {key: (_finite(f) if key[1] == 2 else f, shortcut) for key, (f, shortcut) in _ALL.items()}
