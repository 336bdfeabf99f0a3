"""FASILL's arithmetic, which is strict about types and blames `is/2` for every error."""

from __future__ import annotations

import math
from collections.abc import Callable

from limette.base.error_terms import Thrown, evaluation_error, type_error
from limette.builtins import functions as limette
from limette.kernel.vm.arithmetic import Shortcut
from limette.program.languages import Functions, Number

_SHARED = {
    0: "pi e",
    1: "+ - abs sign sqrt exp log sin cos tan asin acos atan float \\",
    2: "+ - * // mod rem << >> /\\ \\/",
}
_ROUNDING = ("floor", "ceiling", "round", "truncate")


def _on_floats(function: Callable[[float], Number]) -> Callable[[Number], Number]:
    def checked(number: Number) -> Number:
        if not isinstance(number, float):
            raise type_error("float", number)
        return function(number)

    return checked


def _blamed(function: Callable[..., Number]) -> Callable[..., Number]:
    def checked(*numbers: Number) -> Number:
        try:
            result = function(*numbers)
            if isinstance(result, float) and not math.isfinite(result):
                raise OverflowError
            return result
        except ZeroDivisionError:
            problem = evaluation_error("zero_division")
        except OverflowError:
            problem = evaluation_error("float_overflow")
        except ValueError:
            problem = evaluation_error("undefined")
        except Thrown as thrown:
            problem = thrown
        raise problem.blame("is", 2)

    return checked


def _extreme(choose: Callable[[Number, Number], Number]) -> Callable[[Number, Number], Number]:
    """Of an integer and a float that are equal, the float is both the least and the greatest."""
    return lambda x, y: choose(y, x) if isinstance(y, float) else choose(x, y)


_OWN: dict[tuple[str, int], Callable[..., Number]] = {
    **{(name, 1): _on_floats(limette.FUNCTIONS[name, 1][0]) for name in _ROUNDING},
    ("float_integer_part", 1): _on_floats(lambda x: math.modf(x)[1]),
    ("float_fractional_part", 1): _on_floats(lambda x: math.modf(x)[0]),
    ("**", 2): lambda x, y: float(limette.FUNCTIONS["**", 2][0](x, y)),
    ("min", 2): _extreme(min),
    ("max", 2): _extreme(max),
}
_ALL: Functions = {
    **{(name, arity): limette.FUNCTIONS[name, arity] for arity, names in _SHARED.items() for name in names.split()},
    **{key: (function, Shortcut.NONE) for key, function in _OWN.items()},
    ("/", 2): (lambda x, y: x / y, Shortcut.OVER),
}
FUNCTIONS: Functions = {key: (_blamed(function), shortcut) for key, (function, shortcut) in _ALL.items()}
