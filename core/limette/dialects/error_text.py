"""Putting an uncaught exception into words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.syntax import show
from limette.terms import Struct, Term, Var

if TYPE_CHECKING:
    from limette.program.modules import Module

_MAX_CULPRIT = 200
_EVALUATION = {
    "zero_divisor": "division by zero",
    "undefined": "the result is undefined",
    "float_overflow": "the result is too large for a float",
}
_EXPECTED = {
    "callable": "a goal",
    "degree": "a degree from 0 to 1",
    "distance": "a distance of 0 or more",
    "instant": "an instant that fits into 64 bits",
    "not_less_than_zero": "a number of 0 or more",
    "atomic": "an atom or a number",
    "compound": "a compound term",
    "pair": "a Key-Value pair",
}


def describe(ball: Term, module: Module) -> str:
    match ball:
        case Struct("error", (formal, Var()) | (Struct("existence_error", ("procedure", _)) as formal, _)):
            return _cause(formal, module)
        case Struct("error", (formal, Struct("/", (str() as name, int() as arity)))):
            return f"{name if name[:1].isalpha() else f'({name})'}/{arity}: {_cause(formal, module)}"
        case Struct("error", (formal, culprit)):
            return f"{_brief(culprit)}: {_cause(formal, module)}"
    return f"nothing caught the exception {_brief(ball)}"


def _cause(formal: Term, module: Module) -> str:
    match formal:
        case "instantiation_error":
            return "a variable is unbound where a value is needed"
        case Struct("type_error", ("evaluable", Struct("/", (name, 0)))):
            return f"expected a number, found {_brief(name)}"
        case Struct("type_error", ("evaluable", culprit)):
            return f"{_brief(culprit)} is not an arithmetic function"
        case Struct("type_error" | "domain_error", (str() as expected, culprit)):
            return f"expected {_EXPECTED.get(expected) or _noun(expected)}, found {_brief(culprit)}"
        case Struct("existence_error", ("procedure", Struct("/", (str() as name, int() as arity)))):
            return f"unknown predicate {show(name)}/{arity}{_hint(name, arity, module)}"
        case Struct("existence_error", (str() as kind, culprit)):
            return f"there is no {kind.replace('_', ' ')} {_brief(culprit)}"
        case Struct("evaluation_error", (str() as cause,)) if cause in _EVALUATION:
            return _EVALUATION[cause]
        case Struct("permission_error", (str() as action, str() as kind, culprit)):
            return f"may not {action} the {kind.replace('_', ' ')} {_brief(culprit)}"
        case Struct("representation_error" | "resource_error", (str() as limit,)):
            return f"beyond the limit: {limit.replace('_', ' ')}"
        case Struct("cycle_error", (list() as cycle,)):
            names = " -> ".join(map(show, [*cycle, *cycle[:1]]))
            return f"the cycle {names} is not monotone, and does not step back in time from a first instant"
        case Struct("gate_error", (atom,)):
            return f"cannot wait for the gate of {_brief(atom)} after a side effect in a condition or nested search"
        case Struct("syntax_error" | "system_error", (str() as message,)):
            return message
    return _brief(formal)


def _noun(kind: str) -> str:
    return f"{'an' if kind[:1] in 'aeiou' else 'a'} {kind.replace('_', ' ')}"


def _brief(term: Term) -> str:
    text = show(term)
    return text if len(text) <= _MAX_CULPRIT else f"{text[:_MAX_CULPRIT]}..."


def _hint(name: str, arity: int, module: Module) -> str:
    from difflib import get_close_matches

    known = set(module.visible())
    if name in module.program.inputs.layouts and not any(other == name for other, _ in known):
        return f"; the program declares it as an input, but no table {name} was given"
    nearest = [name] if any(other == name for other, _ in known) else get_close_matches(name, {n for n, _ in known}, 1)
    if not nearest:
        return ""
    arities = sorted((abs(count - arity), count) for other, count in known if other == nearest[0])
    return f"; did you mean {show(nearest[0])}/{arities[0][1]}?"
