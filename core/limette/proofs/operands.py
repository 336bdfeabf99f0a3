"""What each operator asks of its operands."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from limette.base.intervals import ALWAYS, INFINITY, NAMED, NOW, STEPS, Interval
from limette.compiler.binders import free_variables, is_window_builtin, occurrences, subformulas
from limette.compiler.horn import Malformed
from limette.compiler.instruments import is_operator
from limette.compiler.intervals import constant_interval, rank
from limette.program.table_calls import resolved
from limette.proofs.aggregates import episode_bounds, samples_of
from limette.proofs.claims import BINDING, Claim, unbound_in
from limette.proofs.replay import Replay, Step, Uncaught, Unrepeatable
from limette.proofs.stretches import from_latest_by, moved, to_earliest_from
from limette.terms import Struct, Term, Var, arguments, name_and_arity, struct, variables

_RESULT = Var("Result")
_SAME_DEGREE = ("call", "{}", "collect", "filter", "$D", "$B", "$R", "$A", "$exists")
_CALLING = {("once", 1), ("ignore", 1), ("catch", 3)}
_GATHERING = {("findall", 3), ("bagof", 3), ("setof", 3)}


class Role(Enum):
    """Which of an operand's instants matter."""

    ALL = auto()
    """It has the degree at all of them."""
    WITNESS = auto()
    """It has the degree at one within reach of each instant."""
    LATEST = auto()
    """The same, where the latest is the best."""
    EARLIEST = auto()
    HOLDING = auto()
    """Those where it has the degree, be they few or none."""
    CASES = auto()
    """The same, for each value of its own variables."""
    DENIED = auto()
    """The less it holds, the better."""


class Operand(NamedTuple):
    """`offsets` lead from the operator's instants to those of the claim."""

    claim: Claim
    role: Role
    offsets: Interval = NOW


def operands_of(claim: Claim, replay: Replay) -> list[Operand]:
    """For an operator, a goal that is called through a term, or a builtin that calls a goal."""
    if (called := _called(claim)) is not None:
        return [Operand(called, Role.ALL)]
    if not isinstance(claim.formula, Struct):
        return []
    name, args = claim.formula.name, claim.formula.args
    if is_window_builtin(claim.formula, claim.module):
        return _of_aggregate(claim, args, replay) if name == "aggregate" else _of_episode(claim, args, replay)
    if not is_operator(claim.module, claim.formula):
        return _of_builtin(claim, name, args, replay)
    if name in STEPS:
        return [_across(claim, args[0], Role.ALL, Interval(STEPS[name], STEPS[name]))]
    word, space, direction = name.partition(" ")
    if word in ("always", "event"):
        return [_across(claim, args[0], Role.ALL if word == "always" else Role.WITNESS, NAMED[space + direction])]
    if name in ("!", "?", "%", "$spread", "$since", "$until"):
        return _of_window(claim, name, args, replay)
    if name == "init":
        return [Operand(claim.about(args[0]).at(NOW), Role.ALL, ALWAYS)]
    if name == "|":
        level = _value(claim, args[0], replay)
        assert isinstance(level, int | float)
        if level <= 1:
            return [Operand(claim.about(args[1]).at(claim.instants, level), Role.ALL)]
        return [Operand(claim.about(args[1]).at(claim.instants, 0), Role.HOLDING)]
    return _of_timeless(claim, name, args)


def witnesses(window: Claim, operand: Operand, replay: Replay) -> list[Step]:
    """No more of the operand's steps than the window's first and last instants need."""
    steps = replay.steps(operand.claim)
    if operand.role is not Role.EARLIEST:
        steps = from_latest_by(steps, moved(window.instants.first, operand.offsets.last))
    if operand.role is not Role.LATEST:
        steps = to_earliest_from(steps, moved(window.instants.last, operand.offsets.first))
    return steps


def without_present(window: Claim, replay: Replay) -> Iterator[Claim]:
    """Windows that imply this one, and leave out its present instant."""
    name, args = (window.formula.name, window.formula.args) if isinstance(window.formula, Struct) else ("", ())
    for operand, role, offsets in operands_of(window, replay)[:1]:
        for rest in offsets.without(NOW) if offsets.first <= 0 <= offsets.last else ():
            if role is Role.WITNESS:
                yield window.about(struct("?", rest.term, operand.formula))
            elif role in (Role.LATEST, Role.EARLIEST):
                yield window.about(
                    struct(name, args[0], (rest.negated() if role is Role.LATEST else rest).term, args[2])
                )
            elif name == "%" and isinstance(share := _value(window, args[1], replay), int | float):
                place, size = rank(share, offsets), rest.last - rest.first + 1
                if 0 < place <= size:
                    yield window.about(struct("%", rest.term, math.floor(1e6 * place / size) / 1e4, operand.formula))


def _offsets(claim: Claim, written: Term, replay: Replay) -> Interval:
    try:
        offsets = constant_interval(written) or constant_interval(_value(claim, written, replay))
    except Malformed:
        offsets = None
    if offsets is None:
        raise Unrepeatable("its interval is not known here")
    return offsets


def _of_aggregate(claim: Claim, args: tuple[Term, ...], replay: Replay) -> list[Operand]:
    offsets = _offsets(claim, args[1], replay) if len(args) == 4 else NOW
    samples = samples_of(claim).at(claim.instants.plus(offsets), 0)
    return [] if offsets.is_empty else [Operand(samples, Role.CASES, offsets)]


def _of_episode(claim: Claim, args: tuple[Term, ...], replay: Replay) -> list[Operand]:
    """The goal holds throughout the episode, and not at the instants just outside it."""
    goal, episodes = claim.about(args[0]), episode_bounds(claim, replay)
    if len(episodes) != 1:
        return [Operand(goal, Role.ALL)]
    (first, last), has_end = episodes[0], len(args) == 3
    outside = [instant for instant in (first - 1, last + 1)[: 1 + has_end] if abs(instant) < INFINITY]
    within = Operand(goal.at(episodes[0], 0), Role.HOLDING, ALWAYS if has_end else NAMED[" past"])
    return [within, *(Operand(goal.at(Interval(instant, instant), 0), Role.DENIED) for instant in outside)]


def _of_window(claim: Claim, name: str, args: tuple[Term, ...], replay: Replay) -> list[Operand]:
    offsets = _offsets(claim, args[1] if name in ("$since", "$until") else args[0], replay)
    if offsets.is_empty:
        return []
    if name == "$since":
        right = _across(claim, args[2], Role.LATEST, offsets.negated())
        spans = [
            Interval(moved(step.instants.first, 1), claim.instants.last) for step in witnesses(claim, right, replay)[:1]
        ]
        return [right, *(Operand(claim.about(args[0]).at(span), Role.HOLDING, NAMED[" past"]) for span in spans)]
    if name == "$until":
        right = _across(claim, args[2], Role.EARLIEST, offsets)
        spans = [
            Interval(claim.instants.first, moved(step.instants.last, -1))
            for step in witnesses(claim, right, replay)[-1:]
        ]
        return [right, *(Operand(claim.about(args[0]).at(span), Role.HOLDING, NAMED[" future"]) for span in spans)]
    role = {"!": Role.ALL, "%": Role.HOLDING}.get(name, Role.WITNESS)
    return [_across(claim, args[-1], role, offsets.negated() if name == "$spread" else offsets)]


def _of_timeless(claim: Claim, name: str, args: tuple[Term, ...]) -> list[Operand]:
    binder = BINDING.get((name, len(args)))
    own = [] if binder is None else variables(args[binder])
    parts = [claim.about(part, hiding=own) for part in subformulas(claim.formula)]
    if name in _SAME_DEGREE:
        return [Operand(part, Role.ALL) for part in parts]
    role = Role.DENIED if name.startswith(("not", "\\+")) else Role.HOLDING if binder is None else Role.CASES
    if name == "$forall":
        parts = [claim.about(Struct(",", args[1:]), hiding=own)]
    return [Operand(part.at(claim.instants, 0), role) for part in parts]


def _of_builtin(claim: Claim, name: str, args: tuple[Term, ...], replay: Replay) -> list[Operand]:
    predicate, key = claim.predicate, (name, len(args))
    if predicate is None or predicate.builtin is None or key not in _CALLING | _GATHERING:
        return []
    goal = args[1] if key in _GATHERING else args[0]
    while name_and_arity(goal) == ("^", 2):
        goal = arguments(goal)[1]
    if name == "catch":
        try:
            replay.steps(claim.about(goal))
        except Uncaught:
            goal = args[-1]
    return [Operand(claim.about(goal).at(claim.instants, 0), Role.CASES if key in _GATHERING else Role.HOLDING)]


def _across(claim: Claim, formula: Term, role: Role, offsets: Interval) -> Operand:
    return Operand(claim.about(formula).at(claim.instants.plus(offsets)), role, offsets)


def _value(claim: Claim, term: Term, replay: Replay) -> Term:
    if isinstance(term, int | float):
        return term
    result = Var()
    values = replay.solve(_RESULT, term, [result], replace(claim, values={**claim.values, _RESULT: result}))
    assert values is not None
    return values[0]


def _called(claim: Claim) -> Claim | None:
    """The claim about the goal that a variable, `call/N` or `::` stands for."""
    formula, predicate = claim.formula, claim.predicate
    is_call = predicate and predicate.builtin and predicate.name == "call"
    is_call = is_call and name_and_arity(formula) in claim.module.language.lowering.inlined
    if not (is_call or isinstance(formula, Var) or name_and_arity(formula) == ("::", 2)):
        return None
    goal, *more = arguments(claim.goal) if is_call else (claim.goal,)
    module = claim.module
    while isinstance(goal, Struct) and name_and_arity(goal) == ("::", 2):
        module, goal = module.program.find_module(goal.args[0]) or module, goal.args[1]
    if (key := name_and_arity(goal)) is None:
        return None
    goal = resolved(module, struct(key[0], *arguments(goal), *more))
    key, args = name_and_arity(goal) or key, list(arguments(goal))
    predicate = module.find(*key)
    if predicate is not None and predicate.builtin is None:
        return claim.calling(module, key[0], args)
    values: dict[Var, Term] = {variable: variable for variable in unbound_in(args)}
    return replace(claim, module=module, formula=struct(key[0], *args), values=values)


def own_variables(claim: Claim) -> list[Var]:
    """The named variables that a claim leaves open."""
    free = free_variables(claim.formula, occurrences(claim.formula), claim.module)
    return [v for v in free if isinstance(claim.values.get(v, v), Var) and (v.name != "_" or v in claim.values)]
