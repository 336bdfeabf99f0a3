"""Where the formulas within a formula are, and which variables they keep to themselves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TypeGuard

from limette.base.intervals import NAMED, STEPS
from limette.compiler.scope import Scope
from limette.terms import Struct, Term, Var, arguments, name_and_arity, subterms, variables

_BINARY = (",", ",@M", ",@S", ";", ";@W", ";@M", "->")
_UNARY = ("\\+", "not", "not@W", "not@S", "call", "{}", "init", "collect", "filter", "$D", "$B", "$R", "$A", *STEPS)
OPERANDS: dict[tuple[str, int], tuple[int, ...]] = {
    **{(name, 2): (0, 1) for name in _BINARY},
    **{(name, 1): (0,) for name in _UNARY},
    **{(f"{word}{suffix}", 1): (0,) for word in ("always", "event") for suffix in NAMED},
    **{(name, 2): (1,) for name in ("!", "?", "|", "$spread", "$exists")},
    ("%", 3): (2,),
    ("$since", 3): (0, 2),
    ("$until", 3): (0, 2),
    ("$forall", 3): (1, 2),
    ("$findall", 3): (2,),
    ("#", 3): (2,),
    ("$triple", 3): (1,),
}
"""For each operator, the positions of its arguments that are formulas. A modifier has a list of them instead."""
BINDERS = {("$exists", 2): 0, ("$forall", 3): 0, ("$findall", 3): 1}
"""For each binder, the position of the argument whose variables it binds."""
WINDOW_BUILTINS = {("aggregate", 3): 1, ("aggregate", 4): 2, ("episode", 2): 0, ("episode", 3): 0}
"""The builtins that are windows, with the position of their goal. Unlike operators, they can be hidden by a program's
own predicates, so the functions here see them only if they are given a scope."""
_TESTS = ("<", "=<", ">", ">=", "=:=", "=\\=", "==", "\\==", "\\=", "<>", "@<", "@=<", "@>", "@>=")
_READING = {**{(name, 2): 0 for name in _TESTS}, ("is", 2): 1, ("rising", 3): 0, ("falling", 3): 0, ("trapezoid", 5): 0}
"""The builtins that bind no variable in their arguments from this position on."""


def is_window_builtin(formula: Term, scope: Scope | None) -> TypeGuard[Struct]:
    key = name_and_arity(formula)
    callee = scope.find(*key) if scope is not None and key is not None and key in WINDOW_BUILTINS else None
    return callee is not None and callee.builtin is not None and callee.builtin.is_inline


def window_goal(window: Struct) -> Term:
    return window.args[WINDOW_BUILTINS[window.name, len(window.args)]]


def aggregate_inputs(aggregate: Struct) -> list[Var]:
    """The function's variables that the goal lacks or only reads, so that their values have to come from outside."""
    function, goal, declared = aggregate.args[0], window_goal(aggregate), list[Var]()
    while name_and_arity(function) == ("$with_locals", 2):
        function, local = arguments(function)
        declared += variables(local)
    everywhere = occurrences(goal)
    tests = ((part, _READING.get(name_and_arity(part) or ("", 0))) for part in all_subformulas(goal))
    read = occurrences([[*arguments(test)[first:]] for test, first in tests if first is not None])
    unbound = (v for v in variables(function) if everywhere[v] == read[v] and v not in declared)
    return [variable for variable in unbound if not (everywhere[variable] and variable.name.startswith("_"))]


def aggregate_locals(aggregate: Struct) -> list[Var]:
    """The function's other variables, and those of the goal whose names begin with `_`. An episode has none."""
    if aggregate.name != "aggregate":
        return []
    goal, inputs = window_goal(aggregate), aggregate_inputs(aggregate)
    called = [part for part in all_subformulas(goal) if isinstance(part, Var)]
    unnamed = (variable for variable in variables(goal) if variable.name.startswith("_") and variable not in called)
    return [variable for variable in variables([aggregate.args[0], *unnamed]) if variable not in inputs]


def subformulas(formula: Term, scope: Scope | None = None) -> list[Term]:
    if is_window_builtin(formula, scope):
        return [window_goal(formula)]
    match formula:
        case Struct("\\", (_, list() as operands)):
            return operands
        case Struct(name, args):
            return [args[position] for position in OPERANDS.get((name, len(args)), ())]
    return []


def all_subformulas(formula: Term, scope: Scope | None = None) -> Iterator[Term]:
    """The formula and all that it is made of, down to its atoms."""
    pending = [formula]
    while pending:
        formula = pending.pop()
        yield formula
        pending += reversed(subformulas(formula, scope))


def bound_variables(formula: Term, scope: Scope | None = None) -> set[Var]:
    """Those that any binder, defuzzifier or aggregate in the formula keeps to itself."""
    places = BINDERS | {("#", 3): 1}
    parts = list(all_subformulas(formula, scope))
    binders = ((part, places.get(name_and_arity(part) or ("", 0))) for part in parts)
    local = {variable for part in parts if is_window_builtin(part, scope) for variable in aggregate_locals(part)}
    return local.union(variables([arguments(part)[at] for part, at in binders if at is not None]))


def occurrences(term: Term) -> Counter[Var]:
    return Counter(part for part in subterms(term) if isinstance(part, Var))


def free_variables(formula: Term, everywhere: Counter[Var], scope: Scope | None = None) -> list[Var]:
    """The variables that no binder keeps. `everywhere` counts their occurrences in the whole rule or query."""
    found: dict[Var, None] = {}
    pending: list[tuple[Term, frozenset[Var]]] = [(formula, frozenset())]
    while pending:
        term, bound = pending.pop()
        if isinstance(term, Var) and term not in bound:
            found[term] = None
        key = name_and_arity(term)
        parts = term if isinstance(term, list) else arguments(term)
        if key == ("$findall", 3):
            pending.append((list(parts[1:]), bound.union(findall_locals(parts[1], parts[2], everywhere))))
            pending.append((parts[0], bound))
        elif is_window_builtin(term, scope) and term.name == "aggregate":
            function, *interval, goal, result = parts
            local = frozenset(() if isinstance(function, Var) else aggregate_locals(term))
            pending += (result, bound), (goal, bound | local), (interval, bound), (function, bound | local)
        else:
            inner = bound.union(variables(parts[BINDERS[key]])) if key in BINDERS else bound
            pending.extend((part, inner) for part in reversed(parts))
    return list(found)


def findall_locals(template: Term, body: Term, everywhere: Counter[Var]) -> list[Var]:
    """The template's variables, and as in Prolog those that occur nowhere outside."""
    inside = occurrences(body)
    return variables([template, *(variable for variable, count in inside.items() if count >= everywhere[variable])])
