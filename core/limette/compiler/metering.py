"""Lowering for the profile: a meter before and after each goal and each rule, and a listing of where they stand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

from limette.compiler import goals as g
from limette.compiler.horn import Goals
from limette.compiler.instruments import Instrument, is_operator, is_private
from limette.compiler.planned import rule_and_offset
from limette.compiler.scope import Scope
from limette.kernel.primitives.meters import Meter
from limette.terms import Struct, Term, Var, arguments, name_and_arity, operands

_GROUPING = {("{}", 1), ("$exists", 2), ("true", 0), ("!", 0)}
_SHOWN_ALL_THE_SAME = {"$via", "$witnessed", "$summarised", "$aggregation", "$has_length", "$gathered", "$matched"}
_SHOWN_ALL_THE_SAME |= {"$running", "$lowest"}


@dataclass(eq=False)
class Line:
    """A goal of the rule with this number, or with no `goal` the whole rule. The number of a query is 0."""

    rule: int
    goal: Term | None
    calls: Meter
    answers: Meter
    sieve: Term | None = None
    inner: list[Line] = field(default_factory=list)


class Meters(Protocol):
    """The profile, for one module."""

    def line(self, rule: int, goal: Term | None) -> Line: ...

    def is_start(self, rule: int, offset: int) -> bool:
        """Whether that is where the rule begins in its text."""

    @property
    def idle(self) -> Meter:
        """The time after it belongs to no rule."""


class Metering(Instrument[Scope]):
    def __init__(self, module: Scope, clause: Term, *, meters: Meters, rule: int) -> None:
        super().__init__(module, clause)
        self._meters = meters
        self._line = meters.line(rule, None)
        self._sieve: Term | None = None
        """For the goal that is being lowered, if it comes last. A meter after it would hide the sieve from its scan."""

    def clause(self, head: Sequence[Term], body: Term) -> tuple[Sequence[Term], Goals]:
        line, waiting = self._line, Var()
        self._sieve = waiting
        head, goals = super().clause(head, body)
        goals = [self.system("$sieve_ahead", waiting), *self._between_meters(line, goals)]
        if line.rule:
            return head, goals
        idle, outside = self.system("$meter", self._meters.idle, 0), Var()
        if any(self.barrier in goal.variables for goal in goals):  # The cut would take the last branch too.
            goals, self.barrier = [g.Either([g.Relax(), g.Mark(self.barrier), *goals])], outside
        return head, [g.Either([*goals, idle], [idle, g.Fail()])]

    def watched(self, goal: Term, goals: Goals, degree: Var) -> Goals:
        with self._within(self._line.rule, goal) as line:
            return self._between_meters(line, goals)

    def lower(self, body: Term) -> Goals:
        rule, offset = rule_and_offset(body.offset or 0 if isinstance(body, Struct) else 0)
        is_copy = rule not in (0, self._line.rule) and name_and_arity(body) == (",", 2)
        if not (is_copy and self._meters.is_start(rule, offset)):
            return self._conjuncts(body)
        with self._within(rule, None) as line:
            return self._between_meters(line, self._conjuncts(body))

    def _conjuncts(self, body: Term) -> Goals:
        *first, last = operands(body, ",")
        sieve, self._sieve = self._sieve, None
        goals = [goal for conjunct in first for goal in self._metered(conjunct)]
        self._sieve = sieve
        return goals + self._metered(last)

    def _metered(self, goal: Term) -> Goals:
        key = name_and_arity(goal)
        if key == ("$sieved", 2):
            scan, self._sieve = arguments(goal)
            return self._metered(scan)
        is_hidden = is_private(self.module, goal) and not (key and key[0] in _SHOWN_ALL_THE_SAME)
        is_handing_over = key == ("=", 2) and isinstance(goal, Struct) and goal.offset is None
        if key in _GROUPING or is_hidden or is_handing_over:
            return self._located(goal)
        sieve, self._sieve = self._sieve, None
        rule = rule_and_offset(goal.offset or 0 if isinstance(goal, Struct) else 0)[0] or self._line.rule
        with self._within(rule, goal) as line:
            goals = self._located(goal)
        if sieve is not None and goals and isinstance(last := goals[-1], g.Call) and not last.procedure.is_simple:
            line.sieve, goals[-1] = sieve, self.system("$sieved", g.Lambda(last.variables, [last]), sieve)
            goals[-1].offset = last.offset
        is_atom = key not in self.constructs and not is_operator(self.module, goal) and not line.inner
        return self._between_meters(line, goals, arguments(goal) if is_atom else ())

    @contextmanager
    def _within(self, rule: int, goal: Term | None) -> Iterator[Line]:
        outer, self._line = self._line, self._meters.line(rule, goal)
        outer.inner.append(self._line)
        try:
            yield self._line
        finally:
            self._line = outer

    def _between_meters(self, line: Line, goals: Goals, given: Sequence[Term] = ()) -> Goals:
        entry = self.system("$meter", line.calls, g.Bundle(*given) if given else 0)
        return [entry, *goals, self.system("$meter", line.answers, 0)]
