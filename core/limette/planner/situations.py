"""The planner's picture of a search: the situation at a point of a conjunction, and the step that a goal makes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from enum import Flag, auto
from typing import NamedTuple, Protocol

from limette.compiler.scope import Scope
from limette.planner.values import GROUND, OPEN, PERHAPS, UNBOUND, Value, is_ground
from limette.terms import Term, Var, join, struct, substitute, variables


class Trait(Flag):
    """What may be true of a goal in a situation."""

    NONE = 0
    RAISES = auto()
    UNLOGICAL = auto()
    """Its answers depend on which of its variables are bound yet."""
    WAITS = auto()
    """It meets a closed gate."""
    ENDLESS = auto()
    FOREIGN = auto()
    """It has to run exactly when and as often as is written."""
    RESTLESS = auto()
    """At other instants than it is asked about, it may never settle."""
    MULTIPLE = auto()
    """It has several answers at one instant."""
    GRADED = auto()
    """It has degrees below 1. This one is a guess."""
    GATHERS = auto()
    """It makes a list of all answers."""

    NOTICEABLE = RAISES | WAITS | ENDLESS | FOREIGN | RESTLESS
    """A goal with one of these has to be reached by the same derivations as in the written order."""
    FIXED = NOTICEABLE | UNLOGICAL
    """A goal with none of these is a finite relation, and can be moved."""
    UNKNOWN = RAISES | UNLOGICAL | MULTIPLE | GRADED


class Demand(NamedTuple):
    """What can be seen of a goal's derivations, besides the best degree for each binding and instant."""

    order: bool = False
    number: bool = False
    pieces: bool = False
    """How their instants are cut up. That leaves nothing to change."""
    stops_early: bool = False
    """Whether the first is often all that is wanted."""

    @property
    def in_order(self) -> Demand:
        return self._replace(order=True, number=True)

    @property
    def sees_derivations(self) -> bool:
        return self.order or self.number


class Time(NamedTuple):
    """Estimates of a derivation's instants, and some things that are certain of them."""

    width: float
    horizon: float
    """The number of instants that a remembered result is made for."""
    span: float = math.inf
    density: float = 1
    """How many instants the data spans, and at what share of them it changes. Timeless data has no finite span."""
    loops: int = 0
    """How many scans of many rows it is within."""
    is_zero: bool = False
    """Whether it is just instant 0."""
    is_finite: bool = False
    """Whether a scan within the goal at hand has left finitely many. What is outside the goal does not count, since a
    remembered goal is evaluated at other instants too."""
    passed: frozenset[object] = frozenset()
    """The streams whose gates are open for them."""

    @property
    def pieces(self) -> float:
        """How many stretches the changes of the data cut them into."""
        return max(1, min(self.width, self.span) * self.density) if self.span < math.inf else 1


class Situation(NamedTuple):
    """`rows` is how many derivations get here in all.

    A variable that has no value in `values` is new, and occurs nowhere but in the goal that comes next.
    """

    values: dict[Var, Value]
    rows: float
    time: Time

    def times(self, factor: float) -> Situation:
        return Situation(self.values, min(self.rows * factor, 1e100), self.time)

    def knowing(self, values: Iterable[tuple[Var, Value]]) -> Situation:
        return Situation(self.values | dict(values), self.rows, self.time)

    def seeing(self, seen: Iterable[Var]) -> Situation:
        """With these variables known to occur elsewhere too."""
        return Situation(dict.fromkeys(seen, UNBOUND) | self.values, self.rows, self.time)

    def sharing(self, parts: Iterable[Term]) -> Situation:
        seen: set[Var] = set()
        shared: list[Var] = []
        for part in parts:
            found = variables(part)
            shared += (variable for variable in found if variable in seen)
            seen.update(found)
        return self.seeing(shared)

    def without(self, hidden: Sequence[Var]) -> Situation:
        return self._replace(values={v: value for v, value in self.values.items() if v not in hidden})

    def unifying(self, terms: Iterable[Term], given: Iterable[Value]) -> Situation:
        values = dict(self.values)
        for term, value in zip(terms, given, strict=True):
            for variable in variables(term):
                new = PERHAPS if value.may_be_free else value if variable is term or not value.kinds else GROUND
                values[variable] = values.get(variable, OPEN).both(new)
        return Situation(values, self.rows, self.time)

    def is_ground(self, term: Term) -> bool:
        return is_ground(term, self.values)

    def is_closed(self, term: Term) -> bool:
        """Whether all of its variables that occur elsewhere are bound."""
        return all(self.values.get(variable, GROUND).is_ground for variable in variables(term))

    def keys(self, term: Term) -> float:
        """For how many different bindings it is reached."""
        counts = (max(1, self.values.get(variable, UNBOUND).distinct) for variable in variables(term))
        return max(1, min(self.rows, math.prod(counts)))

    def is_likely_bound(self, term: Term) -> bool:
        return not any(self.values.get(variable, UNBOUND).may_be_free for variable in variables(term))


Comparison = tuple[str, Term, Term]


class Step(NamedTuple):
    """A goal as it is to run, and the work in inferences that this takes for all rows of `before`."""

    goal: Term
    before: Situation
    after: Situation
    work: float
    traits: Trait = Trait.NONE
    scanned: float = 0
    """If its answers come straight from rows, so that a sieve can pass over them, how many rows there are in all."""
    tests: tuple[Comparison, ...] = ()
    """What it fails without. If it may raise an error, it does nothing but these and `computes`."""
    computes: tuple[Term, Term] | None = None

    @property
    def fanout(self) -> float:
        return self.after.rows / max(self.before.rows, 1e-30)


def in_sequence(steps: Sequence[Step]) -> Step:
    traits = Trait.NONE
    for step in steps:
        traits |= step.traits
    goal = join(",", [step.goal for step in steps])
    before = steps[0].before
    tests = (test for step in steps for test in step.tests if before.is_ground([*test]))
    whole = Step(goal, before, steps[-1].after, sum(step.work for step in steps), traits)
    return whole if traits & Trait.NOTICEABLE else whole._replace(tests=tuple(tests))


def _margin(tests: Sequence[Comparison]) -> Term | None:
    """An expression that is at most 0 where all the comparisons hold."""
    margins = [
        struct("abs", struct("-", left, right))
        if name == "=:="
        else struct("-", *(left, right)[:: 1 if "<" in name else -1])
        for name, left, right in tests
        if name != "=\\="
    ]
    return join("max", margins) if margins else None


def either(goal: Term, before: Situation, branches: Sequence[Step]) -> Step:
    values = branches[0].after.values
    for branch in branches[1:]:
        values = {v: values.get(v, OPEN).either(branch.after.values.get(v, OPEN)) for v in values | branch.after.values}
    passed = frozenset.intersection(*(branch.after.time.passed for branch in branches))
    time = max(branches, key=lambda branch: branch.after.rows).after.time
    time = time._replace(passed=passed, is_finite=all(branch.after.time.is_finite for branch in branches))
    whole = in_sequence(branches)
    after = Situation(values, sum(branch.after.rows for branch in branches), time)
    margins = [margin for branch in branches if (margin := _margin(branch.tests)) is not None]
    has_test = len(margins) == len(branches) and not whole.traits & Trait.NOTICEABLE
    tests = (("=<", join("min", margins), 0),) if has_test else ()
    return Step(goal, before, after, whole.work, whole.traits | Trait.MULTIPLE, tests=tests)


def unknown(goal: Term, before: Situation, traits: Trait, fanout: float = 4) -> Step:
    after = before.unifying([goal], [OPEN]).times(1 if before.is_likely_bound(goal) else fanout)
    return Step(goal, before, after, 10 * before.rows + after.rows, Trait.UNKNOWN | traits)


class Planning(Protocol):
    """How the parts of the planner get back to it."""

    @property
    def scope(self) -> Scope: ...

    def step(self, goal: Term, before: Situation, demand: Demand) -> Step:
        """The best way to run a goal."""

    def enclosed(self, goal: Term, before: Situation, demand: Demand) -> Step:
        """The same for an operand or a body, whose cuts stay inside it."""

    def is_builtin(self, goal: Term) -> bool:
        """Whether it means what the library says, and not something of the program's own."""

    def is_anonymous(self, variable: Var) -> bool: ...

    def renamed(self, variable: Var) -> Var:
        """A new variable that means the same to the operators around it."""

    def pinning(self, operand: Term, before: Situation) -> Situation:
        """Inside an operator that tells its operand's answers apart by all named variables."""

    def unmodelled(self, goal: Term, before: Situation, demand: Demand) -> Step:
        """For a goal of which nothing is known, other than where its operands are."""

    def conjuncts(self, goal: Term, before: Situation) -> list[Term]:
        """Those of a goal whose derivations are not counted, with helpers unfolded."""

    def up_to_cut(self, goal: Term, before: Situation) -> list[Term] | None:
        """For the call of a helper with one rule, the conjuncts before its cut."""

    def assume(self, goal: Term, model: Callable[[Situation], Step]) -> None:
        """Say what a goal does that the planner has made up."""

    def restatement(self, goal: Term, make: Callable[[], Term]) -> Term:
        """Another spelling of a goal, which is made only once."""


class Conjuncts(NamedTuple):
    """Goals with their steps in this order. `outside` has the variables that occur elsewhere."""

    planning: Planning
    goals: list[Term]
    steps: list[Step]
    outside: Situation
    demand: Demand


def with_new_variables(planning: Planning, term: Term, before: Situation, kept: Sequence[Var] = ()) -> Term:
    """A copy that shares only the variables that are bound or kept."""
    unbound = (variable for variable in variables(term) if not before.is_ground(variable) and variable not in kept)
    return substitute(term, {variable: planning.renamed(variable) for variable in unbound})
