"""The questions that explain an aggregate or an episode: which samples it has, and what it comes to."""

from __future__ import annotations

from dataclasses import replace

from limette.base.intervals import INFINITY, Interval, bound_term
from limette.compiler.aggregates import is_written_out, sampled_variables, with_locals
from limette.compiler.binders import aggregate_locals, is_window_builtin, window_goal
from limette.compiler.intervals import constant_interval
from limette.program.table_calls import resolved
from limette.proofs.claims import Claim, unbound_in
from limette.proofs.replay import Replay, Uncaught
from limette.terms import Struct, Term, Var, arguments, operands, struct, substitute, variables


def _written_out(claim: Claim) -> tuple[Claim, Struct]:
    """The claim about an aggregate, and its formula, with the function and the goal that its variables stand for."""
    formula = claim.formula
    assert isinstance(formula, Struct)
    if is_written_out(claim.module, formula.args[0], window_goal(formula)):
        return claim, formula
    formula = resolved(claim.module, claim.goal)
    assert isinstance(formula, Struct)
    return replace(claim, formula=formula, values={v: v for v in unbound_in(formula)}), formula


def samples_of(claim: Claim) -> Claim:
    """The claim about an aggregate's goal, in which each local variable is open and has a name."""
    return _samples(claim)[0]


def _samples(claim: Claim) -> tuple[Claim, list[Var]]:
    claim, formula = _written_out(claim)
    sampled = sampled_variables(claim.module, window_goal(formula))
    local = (variable for variable in aggregate_locals(formula) if variable in sampled)
    named = {old: Var("_Any" if old.name == "_" else old.name) for old in local}
    return claim.about(substitute(window_goal(formula), named)), list(named.values())


def _sample_count(claim: Claim, replay: Replay) -> int | None:
    """At the instant that stands for the claim, or None if there is no end of them."""
    (samples, local), interval = _samples(claim), arguments(claim.formula)[1:-2]
    try:
        counts = _outcomes(
            samples, struct("aggregate", with_locals("count", local), *interval, samples.formula), 1, replay
        )
    except Uncaught:
        return None
    return sum(count for (count,) in counts if isinstance(count, int))


def episode_bounds(claim: Claim, replay: Replay) -> list[Interval]:
    """Of the episodes at the instant that stands for the claim. One whose end is not asked for ends with the claim."""
    goal, *wanted = arguments(claim.formula)
    found = _outcomes(claim, struct("episode", goal), len(wanted), replay)
    intervals = (constant_interval(Struct(":", (*bounds, bound_term(claim.instants.last))[:2])) for bounds in found)
    return [interval for interval in intervals if interval is not None]


def finding(claim: Claim, replay: Replay, holds: bool) -> str | None:
    """What the text of an aggregate does not show, or what one that fails, or such an episode, comes to instead."""
    formula = claim.formula
    if not is_window_builtin(formula, claim.module):
        return None
    show, when = (
        claim.module.language.show,
        "" if claim.instants.first == claim.instants.last else f" at {_instant(claim)}",
    )
    if formula.name == "episode":
        found = [] if holds else _outcomes(claim, struct("episode", formula.args[0]), len(formula.args) - 1, replay)
        return f"the episode{when} lasts from {' to '.join(map(show, found[0]))}" if len(found) == 1 else None
    count = _sample_count(claim, replay)
    samples = "endlessly many samples" if count is None else f"{count:,} sample{'s' * (count != 1)}"
    results = [] if holds else _outcomes(claim, Struct("aggregate", formula.args[:-1]), 1, replay)
    return f"{samples}{when}" + (f", with the result {show(results[0][0])}" if len(results) == 1 else "")


def feeding(claim: Claim, before: Term) -> list[Term]:
    """The aggregates among the conjuncts before a builtin whose results it is given."""
    if claim.predicate is None or claim.predicate.builtin is None:
        return []
    aggregates = (g for g in operands(before, ",") if is_window_builtin(g, claim.module) and g.name == "aggregate")
    return [goal for goal in aggregates if goal.args[-1] in variables(claim.formula)]


def _outcomes(claim: Claim, goal: Term, results: int, replay: Replay) -> list[tuple[Term, ...]]:
    """The values that so many further arguments of a goal take."""
    assert isinstance(goal, Struct)
    opened = {Var("Result"): Var() for _ in range(results)}
    asked = replace(claim, formula=Struct(goal.name, (*goal.args, *opened)), values={**claim.values, **opened})
    instant = _instant(claim)
    return [step.values for step in replay.steps(asked.at(Interval(instant, instant), 0), list(opened.values()))]


def _instant(claim: Claim) -> int:
    """The one that stands for all of a claim's."""
    return next((instant for instant in claim.instants if abs(instant) < INFINITY), 0)
