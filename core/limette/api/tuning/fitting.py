"""Fitting a program's parameters to labels: which of them vary, and the trials from start to end."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from operator import methodcaller

from limette.api.tuning.optimiser import Searches
from limette.api.tuning.scoring import Goal, Truth
from limette.api.tuning.trials import Folds, Outcome, Trials, Values
from limette.errors import LimetteWarning, ProgramError, UsageError
from limette.parallel.tasks import muster
from limette.program.analysis.calls import calls
from limette.program.parameters import Parameter
from limette.program.program import Program
from limette.queries.run import Conditions, Progress
from limette.results.answers import Timeline
from limette.results.scores import Fit
from limette.terms import Term, arguments, subterms

_FOLDS = 5


@dataclass(frozen=True)
class Budget:
    """How to search. `fixed` names the parameters that keep their values."""

    trials: int
    seed: int
    folds_by: str | None
    folds: int | None
    fixed: Collection[str]

    def __post_init__(self) -> None:
        if self.folds is not None and self.folds_by is None:
            raise UsageError("folds needs folds_by, the variable whose values are held out")
        for name, least, most in ("trials", 1, math.inf), ("folds", 2, math.inf), ("seed", 0, 2**32 - 1):
            value = getattr(self, name)
            if (name, value) == ("folds", None):
                continue
            if type(value) is not int or not least <= value <= most:
                limit = "" if most == math.inf else f" to {most}"
                raise UsageError(f"{name} must be a whole number from {least}{limit}, not {value!r}")


def fit(program: Program, conditions: Conditions, goal: Goal, labels: Timeline, budget: Budget) -> Fit:
    """The program is left with the best values, or with those that it had if the search does not end."""
    parameters, truth = _tunable(program, goal, budget.fixed), Truth.of(program, labels)
    folds = Folds() if budget.folds_by is None else Folds.by(budget.folds_by, budget.folds or _FOLDS, truth)
    searches = Searches(parameters, budget.trials, budget.seed, folds.count)
    kept = searches.start
    try:
        _search(searches, program, conditions, Trials(program, conditions, goal, truth, folds))
        kept = searches.best()
    finally:
        written = {name: parameter.written(value) for parameter, (name, value) in zip(parameters, kept, strict=True)}
        for name, term in written.items():
            program.parameters.set(name, term)
    score, outcomes = truth.score(goal.question(program, conditions).timeline(), labels), searches.outcomes
    held_out = () if budget.folds_by is None else range(folds.count)
    reasons = [outcome.incomplete for outcome in outcomes.values() if outcome.incomplete]
    if errors := [outcome.error for outcome in outcomes.values() if outcome.error]:
        problem = f"{len(errors):,} of {len(outcomes):,} trials raised an error, and do not count: {errors[0]}"
        warnings.warn(problem, LimetteWarning, stacklevel=3)
    return Fit(
        dict(kept),
        score,
        outcomes[searches.start].without(None),
        budget.trials,
        budget.folds_by,
        tuple(outcomes[searches.best(fold)].folds[fold] for fold in held_out),
        f"{len(reasons):,} of {len(outcomes):,} trials do not count: {reasons[0]}" if reasons else score.incomplete,
        written,
    )


def _search(searches: Searches, program: Program, conditions: Conditions, trials: Trials) -> None:
    started, inferences = time.monotonic(), 0

    def outcomes_of(batch: list[Values]) -> Iterator[Outcome]:
        nonlocal inferences
        for done in crew.map(methodcaller("outcome", values) for values in batch):
            inferences += done.result.inferences
            yield done.result

    with closing(muster(program, trials)) as crew:
        for fraction in searches.run(outcomes_of):
            if conditions.progress is not None:
                stage = f"{len(searches.outcomes):,} trials, best F1 {searches.best_f1:.3f}"
                conditions.progress(Progress(inferences, 0, time.monotonic() - started, fraction, stage))


def _tunable(program: Program, goal: Goal, fixed: Collection[str]) -> list[Parameter]:
    """The parameters that are free to vary, and that the goal may read."""
    declared = {name: program.parameters.named(name) for name in program.parameters.names}
    for name in fixed:
        program.parameters.named(name)
    if not declared:
        raise ProgramError("the program has no parameter to fit; declare one, as in ?- parameter(near, 1.2, 0.5:3.0).")
    unread = _unread(program, goal.query(program).goal)
    free = [p for name, p in declared.items() if name not in fixed and name not in unread and p.low < p.high]
    if not free:
        raise ProgramError(f"{goal.text} reads no parameter that is free to vary")
    return free


def _unread(program: Program, goal: Term) -> set[str]:
    """Where a call has a variable for the name, those that only other rules mention are taken to be unread."""
    program.analysis.refresh()
    graph, made = program.analysis.graph, calls(program.current, goal)
    reached = graph.reach(made, graph.calls)
    made += [call for predicate in reached for call in graph.calls[predicate]]
    if any(call.callee is None or not (call.callee.builtin or call.callee in graph.calls) for call in made):
        return set()
    reader = program.system.resolve("parameter", 2)
    names = [arguments(call.goal)[0] if call.is_direct else None for call in made if call.callee is reader]
    if all(isinstance(name, str) for name in names):
        return set(program.parameters.names).difference(names)
    own = _atoms([goal, *(rule.term for predicate in reached for rule in predicate.rules)])
    return _atoms([rule.term for predicate in graph.calls for rule in predicate.rules]) - own


def _atoms(terms: list[Term]) -> set[str]:
    return {part for part in subterms(terms) if isinstance(part, str)}
