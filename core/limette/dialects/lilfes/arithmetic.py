"""The functions of `is`, and the comparisons."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from limette.builtins.functions import FUNCTIONS
from limette.kernel.vm.arithmetic import Shortcut
from limette.program.languages import Functions

_SHARED = [("+", 1), ("-", 1), ("\\", 1), *((name, 2) for name in ("+", "-", "*", "//", "^", "/\\", "\\/"))]

LILFES_FUNCTIONS: Functions = {
    **{key: FUNCTIONS[key] for key in _SHARED},
    ("/", 2): (operator.truediv, Shortcut.NONE),
    ("mod", 2): FUNCTIONS["rem", 2],
    ("#", 2): FUNCTIONS["xor", 2],
}
DIVISIONS = ("/", "//", "mod")
ON_INTEGERS = ("//", "mod", "\\", "/\\", "\\/", "#")
COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=:=": operator.eq,
    "=\\=": operator.ne,
}
