"""Formulas that give no answer, or not the one that was meant, and how each is mended."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import NAMED
from limette.compiler.binders import (
    BINDERS,
    all_subformulas,
    free_variables,
    is_window_builtin,
    occurrences,
    subformulas,
    window_goal,
)
from limette.compiler.horn import Malformed
from limette.compiler.intervals import constant_interval
from limette.compiler.shapes import SHAPES
from limette.compiler.ticks import INTERVAL_AT, with_instants, with_ticks
from limette.syntax import show
from limette.tables import Clock
from limette.terms import (
    Struct,
    Term,
    Var,
    arguments,
    join,
    name_and_arity,
    operands,
    struct,
    substitute,
    subterms,
    transform,
    variables,
)

if TYPE_CHECKING:
    from limette.program.modules import Module

_TESTS = {("\\=", 2), ("\\+", 1)}
_BINDING_NOTHING = {*_TESTS, *((name, 2) for name in ("<", ">", "=<", ">=", "=:=", "=\\=", "==", "\\==", "<>"))}
_ABOUT_BINDINGS = {(name, 1) for name in ("var", "nonvar", "ground", "atom", "atomic", "number", "integer", "\\+")}
_ORDERINGS = {(name, 2) for name in ("<", ">", "=<", ">=")}
_SUMMARIES = {("length", 2), ("sum_list", 2)}


class Pitfall(NamedTuple):
    """`mended` is the whole rule or query."""

    offset: int | None
    problem: str
    mended: Term


def replaced(whole: Term, old: Term, new: Term) -> Term:
    return transform(whole, lambda part: new if part is old else None)


def _is_builtin(module: Module, goal: Term, keys: Collection[tuple[str, int]]) -> bool:
    key = name_and_arity(goal)
    if key is None or key not in keys:
        return False
    predicate = module.find(*key)
    return predicate is None or predicate.builtin is not None


def written_pitfalls(module: Module, whole: Term, bodies: list[Term]) -> Iterator[Pitfall]:
    """Those that do not depend on which variables have values."""
    names = {part.name for part in subterms(whole) if isinstance(part, Struct)}
    if ":" in names:
        yield from _backward_intervals(module, whole)
    for body in bodies if not names.isdisjoint(("#", "findall", "$findall", "collect")) else ():
        yield from _misread_windows(module, whole, body)
    for body in bodies if not names.isdisjoint(("aggregate", "episode")) else ():
        yield from _unmeant_keys(module, whole, body)


def _backward_intervals(module: Module, whole: Term) -> Iterator[Pitfall]:
    clock = module.program.inputs.clock or Clock(timedelta.resolution)
    for part in subterms(whole):
        if not isinstance(part, Struct) or (at := INTERVAL_AT.get((part.name, len(part.args)))) is None:
            continue
        if name_and_arity(written := part.args[at]) == (":", 2):
            with suppress(Malformed):
                counted = with_ticks(with_instants(Struct("!", (written, "true")), clock), clock)
                if (interval := constant_interval(arguments(counted)[0])) and interval.first > interval.last:
                    problem = f"the interval {show(written)} is written backwards, so it has no instants"
                    yield Pitfall(part.offset, problem, replaced(whole, written, Struct(":", arguments(written)[::-1])))


def _conjunctions(module: Module, formula: Term) -> Iterator[tuple[Term, list[Term]]]:
    """Each outermost conjunction within a formula, or other formula that is no conjunct, with its conjuncts."""
    pending = [formula]
    while pending:
        conjuncts = operands(formula := pending.pop(), ",")
        yield formula, conjuncts
        pending += reversed([inner for conjunct in conjuncts for inner in subformulas(conjunct, module)])


def _misread_windows(module: Module, whole: Term, body: Term) -> Iterator[Pitfall]:
    """Windows that are taken for lists of readings, or for episodes."""
    for conjunction, conjuncts in _conjunctions(module, body):
        for at, conjunct in enumerate(conjuncts):
            for find in (_merged_mean, _merged_list, _clipped_episode):
                if isinstance(conjunct, Struct) and (found := find(module, whole, conjunct, conjuncts[at + 1 :])):
                    problem, rest = found
                    mended = replaced(whole, conjunction, join(",", [*conjuncts[:at], *rest]))
                    yield Pitfall(conjunct.offset, problem, mended)


def _merged_mean(module: Module, whole: Term, formula: Struct, later: list[Term]) -> tuple[str, list[Term]] | None:
    match formula:
        case Struct("#", ("avg", Var() as value, body)) if _is_builtin(module, struct("avg", 0, 0), {("avg", 2)}):
            if window := _sampled_window(body, value):
                mean = struct("aggregate", struct("mean", value), *window, value)
                return "a window merges equal values, so avg counts each only once", [mean, *later]
    return None


def _merged_list(module: Module, whole: Term, formula: Struct, later: list[Term]) -> tuple[str, list[Term]] | None:
    match formula:
        case Struct("$findall", (Var() as items, template, body)):
            pass
        case Struct("findall", (template, body, Var() as items)) if _is_builtin(module, formula, {("findall", 3)}):
            pass
        case _:
            return None
    summaries = [goal for goal in later if _is_builtin(module, goal, _SUMMARIES) and arguments(goal)[0] is items]
    if not summaries or (window := _sampled_window(body, template)) is None:
        return None
    everywhere, inside = occurrences(whole), occurrences(formula)
    # Variables that were the findall's own would be keys, unless their names say otherwise.
    own = {*variables(template), *(variable for variable in inside if inside[variable] == everywhere[variable])}
    local = {variable: Var(f"_{variable.name.lstrip('_')}") for variable in own if variable.name != "_"}

    def aggregate(summary: Term) -> Term:
        function = "count" if name_and_arity(summary) == ("length", 2) else struct("sum", template)
        hidden: dict[Var, Term] = {old: new for old, new in local.items() if old not in variables(function)}
        hidden |= {variable: Var() for variable in own if variable.name == "_"}
        return struct("aggregate", function, window[0], substitute(window[1], hidden), arguments(summary)[1])

    kept: list[Term] = [formula] if everywhere[items] > 1 + len(summaries) else []
    rest = [aggregate(goal) if any(goal is summary for summary in summaries) else goal for goal in later]
    return "a window merges equal values, so the list has each only once", kept + rest


def _sampled_window(body: Term, template: Term) -> tuple[Term, Term] | None:
    """The interval of the window that gives the template its values, and the body without that window."""
    for part in all_subformulas(body):
        match part:
            case Struct("?", (interval, operand)):
                pass
            case Struct("event" | "event past" | "event future" as name, (operand,)):
                interval = NAMED[name.removeprefix("event")].term
            case _:
                continue
        tells_instants = any(name_and_arity(inner) == ("ct", 1) for inner in all_subformulas(operand))
        is_wide = name_and_arity(interval) == (":", 2)
        if is_wide and not tells_instants and not set(variables(template)).isdisjoint(variables(operand)):
            return interval, replaced(body, part, operand)
    return None


def _clipped_episode(module: Module, whole: Term, formula: Struct, later: list[Term]) -> tuple[str, list[Term]] | None:
    if name_and_arity(formula) == ("collect", 1):
        for at, goal in enumerate(later):
            if _is_builtin(module, goal, {("ct", 2)}):
                episode = struct("episode", *formula.args, *arguments(goal))
                problem = "ct/2 after collect gives only the part of a stretch that was asked about"
                return problem, [episode, *later[:at], *later[at + 1 :]]
    return None


def early_tests(
    module: Module, whole: Term, body: Term, bound: set[Var], on_call: Callable[[Term, set[Var]], None] | None = None
) -> Iterator[Pitfall]:
    """Each `\\=` or `\\+` on a variable that is still free. `bound` are those that may have values, and grows.

    `on_call` gets each atom, with the variables that may have values by then.
    """
    pending: list[tuple[Term, list[Term], int]] = [(body, [body], 0)]
    while pending:
        conjunction, conjuncts, at = pending.pop()
        formula = conjuncts[at]
        if (key := name_and_arity(formula)) == (",", 2):
            parts = operands(formula, ",")
            pending += [(formula, parts, position) for position in reversed(range(len(parts)))]
            continue
        if _is_builtin(module, formula, _TESTS) and (pitfall := _early_test(whole, conjunction, conjuncts, at, bound)):
            yield pitfall
        inner = subformulas(formula, module)
        if on_call is not None and not inner:
            on_call(formula, bound)
        if key in (("$since", 3), ("$until", 3)):
            inner.reverse()  # The left side runs under the bindings of the right one.
        if key not in _TESTS:
            bound.update(variables(_parameters(formula, inner) if inner else formula))
        pending += [(operand, [operand], 0) for operand in reversed(inner)]


def _parameters(formula: Term, inner: list[Term]) -> list[Term]:
    """The arguments of an operator that are neither formulas nor the variables that it keeps to itself."""
    local = BINDERS.get(name_and_arity(formula) or ("", 0))
    return [arg for at, arg in enumerate(arguments(formula)) if at != local and not any(arg is each for each in inner)]


def _early_test(whole: Term, conjunction: Term, conjuncts: list[Term], at: int, bound: set[Var]) -> Pitfall | None:
    test = conjuncts[at]
    assert isinstance(test, Struct)
    if test.name == "\\+" and name_and_arity(test.args[0]) in _ABOUT_BINDINGS:
        return None
    binders: dict[Var, int] = {}
    for position in reversed(range(at + 1, len(conjuncts))):
        if name_and_arity(conjuncts[position]) not in _BINDING_NOTHING:
            binders.update(dict.fromkeys(variables(conjuncts[position]), position))
    free = [variable for variable in variables(test) if variable in binders and variable not in bound]
    if not free:
        return None
    after = max(binders[variable] for variable in free) + 1
    moved = join(",", [*conjuncts[:at], *conjuncts[at + 1 : after], test, *conjuncts[after:]])
    names = " and ".join(variable.name for variable in free)
    problem = f"{test.name} is tested before {names} {'has a value' if len(free) == 1 else 'have values'}"
    return Pitfall(test.offset, problem, replaced(whole, conjunction, moved))


def _unmeant_keys(module: Module, whole: Term, body: Term) -> Iterator[Pitfall]:
    """A measurement that is only compared within an aggregate or an episode splits it, with a part for each value."""
    for window in all_subformulas(body, module):
        if not is_window_builtin(window, module):
            continue
        goal, everywhere = window_goal(window), occurrences(whole)
        tests = (part for part in operands(goal, ",") if name_and_arity(part) in {*_ORDERINGS, *SHAPES})
        inside, free = occurrences(goal), free_variables(window, everywhere, module)
        lonely = [v for v in variables(list(tests)) if v in free and inside[v] == everywhere[v]]
        if not lonely:
            continue
        if window.name == "aggregate":
            mended = substitute(goal, {variable: Var(f"_{variable.name}") for variable in lonely})
        else:
            mended = Struct("$exists", (lonely[0] if len(lonely) == 1 else [*lonely], goal))
        names, part = " and ".join(v.name for v in lonely), "a result" if window.name == "aggregate" else "an episode"
        problem = f"{window.name} gives {part} for each value of {names}"
        yield Pitfall(window.offset, problem, replaced(whole, goal, mended))
