"""Lowering of a plan: Limette's formulas, and the few goals that only the planner writes (see `library/plans.lim`)."""

from __future__ import annotations

from functools import cache

from limette.compiler import goals as g
from limette.compiler.aggregates import Function, Sampling
from limette.compiler.formulas import FormulaLowering
from limette.compiler.horn import Goals, construct
from limette.compiler.scope import Scope
from limette.kernel.aggregates.samples import Statistic
from limette.terms import Term, Var, arguments, struct, variables

_LONGEST_TEXT = 1 << 32


def in_rule(number: int, offset: int) -> int:
    """An offset that also says which rule of the module it is in, for a copy of that rule within a plan."""
    return number * _LONGEST_TEXT + offset


def rule_and_offset(offset: int) -> tuple[int, int]:
    """The number is 0 for what is no copy."""
    return divmod(offset, _LONGEST_TEXT)


class PlanLowering(FormulaLowering[Scope]):
    @staticmethod
    @cache
    def over(lowering: type) -> type[PlanLowering]:
        return type("PlanLowering", (PlanLowering, lowering), {})

    def _in_place_of(self, body: Term) -> g.Lambda:
        """A closure that, unlike an operand, leaves it to the windows within it which variables they need."""
        return g.Lambda(self.visible(body), self.opaque(body))

    @construct(2, "$sieved")
    def _sieved(self, term: Term, scan: Term, sieve: Term) -> Goals:
        return [self.system("$sieved", self._in_place_of(scan), sieve)]

    @construct(3, "$witnessed")
    def _witnessed(self, term: Term, first: Term, last: Term, body: Term) -> Goals:
        return [self.system("$witnessed", first, last, self._in_place_of(body))]

    @construct(3, "$gathered")
    def _gathered(self, term: Term, body: Term, rows: Term, binding: Term) -> Goals:
        return [self.system("$gathered", self.closure(body), rows, binding)]

    @construct(3, "$matched")
    def _matched(self, term: Term, rows: Term, binding: Term, bound: Term) -> Goals:
        """`bound` are the variables in the binding. They are only named so that they count as occurring here."""
        return [self.system("$rows", rows, binding)]

    @construct(4, "$summarised")
    def _summarised(self, term: Term, template: Term, body: Term, wanted: Term, summary: Term) -> Goals:
        goals: Goals = []
        template = self.evaluated(template, goals)
        return [*goals, self.system("$summarised", template, self.closure(body), wanted, summary)]

    @construct(5, "$running")
    def _running(self, term: Term, statistic: Term, mark: Term, argument: Term, body: Term, band: Term) -> Goals:
        assert isinstance(statistic, int)
        place, sample = Var(), Var()
        with self._pinning(captured := self.visible([mark, argument, body])):
            goals = [*self.opaque(body), g.Evaluate(place, mark)]
        goals += self._sample(Function(Statistic(statistic), argument), None, sample)
        return [self.system("$running", statistic, place, sample, g.Lambda([place, sample, *captured], goals), band)]

    @construct(5, "$lowest")
    def _lowest(self, term: Term, value: Term, limit: Term, body: Term, floor: Term, least: Term) -> Goals:
        search = self.closure(struct("$triple", 0, body, 1))  # A sample of any degree counts fully.
        return [self.system("$lowest", g.Bundle(value, limit, search), floor, least)]

    @construct(2, "$in_period")
    def _in_period(self, term: Term, field: Term, value: Term) -> Goals:
        return [self.system("$in_period", field, value)]

    @construct(3, "$aggregation")
    def _aggregation(self, term: Term, interval: Term, samples: Term, result: Term) -> Goals:
        function, goal, local, own, counts_derivations = arguments(samples)
        sampling = Sampling(function, goal, variables(local), variables(own), bool(counts_derivations))
        return self.aggregation(term, interval, sampling, result)

    @construct(2, "$has_length")
    def _has_length(self, term: Term, known: Term, length: Term) -> Goals:
        goals: Goals = []
        length = self.evaluated(length, goals)
        return [*goals, self.system("$has_length", known, length)]
