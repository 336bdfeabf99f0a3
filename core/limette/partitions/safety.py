"""Whether the parts of a timeline together give exactly the whole, and if not, which rule prevents it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.compiler.binders import all_subformulas
from limette.compiler.views import with_named_calls
from limette.errors import Location
from limette.program.analysis.calls import Call, calls
from limette.syntax import show_rule
from limette.terms import Struct, Term, Var, arguments, name_and_arity

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate, Rule
    from limette.queries.query import Query

_WRITING = ("output", "streams")


class Unsplittable(Exception):
    """Why a job cannot be partitioned in some way."""

    def __init__(self, reason: str, location: Location | None = None) -> None:
        super().__init__(reason, location)
        self.reason = reason
        self.location = location

    def __str__(self) -> str:
        return f"{self.reason} ({self.location})" if self.location else self.reason


class Body(NamedTuple):
    """The goal, or that of a rule."""

    title: str
    module: Module
    formula: Term
    locate: Callable[[int | None], Location | None]

    @classmethod
    def of_rule(cls, predicate: Predicate, rule: Rule) -> Body:
        return cls(f"the rule for {predicate}", predicate.module, rule.shape.body, rule.locate)

    @classmethod
    def of_query(cls, query: Query) -> Body:
        return cls("the goal", query.module, query.goal, lambda offset: query.source.locate(offset or query.offset))

    def refusal(self, culprit: Term, problem: str) -> Unsplittable:
        return Unsplittable(
            f"{self.title} {problem}", self.locate(culprit.offset if isinstance(culprit, Struct) else None)
        )


def written(goal: Term) -> str:
    return show_rule(with_named_calls(goal)).removesuffix(".").rstrip()


class Reached:
    """The rules that a query may come to."""

    def __init__(self, query: Query) -> None:
        self.query = query
        self.program = query.module.program
        self.program.analysis.refresh()
        self.graph = self.program.analysis.graph
        self.bodies = [Body.of_query(query)]
        self.predicates: set[Predicate] = set()
        for _, call in self.calls():
            if call.callee is not None and call.callee not in self.predicates:
                self.predicates.add(call.callee)
                rules = call.callee.proper_rules if call.callee in self.graph.calls else ()
                self.bodies += (Body.of_rule(call.callee, rule) for rule in rules)

    def calls(self) -> Iterator[tuple[Body, Call]]:
        for body in self.bodies:
            for call in calls(body.module, body.formula):
                yield body, call

    def check_independence(self) -> None:
        """Each derivation has to depend on nothing but the facts that it reads."""
        program, settings = self.program, self.program.settings
        for is_so, reason in (
            (not self.query.module.language.lowering.is_analysed, "only goals in Limette are analysed"),
            (settings.queue != "depth" or settings.limits, "the settings queue and limits are for the whole search"),
            (settings.answer not in ("subst", "success") or settings.store == "proof", "proofs need all the rows"),
            (program.profile is not None, "it is being profiled"),
            (program.debugger.is_on, "the debugger or the trace is on"),
            (program.analysis.mode.rewritten, "rewrite rules may read any rows"),
        ):
            if is_so:
                raise Unsplittable(reason)
        for body, call in self.calls():
            if problem := self._problem(call.callee):
                raise body.refusal(call.goal, f"calls {written(call.goal)}, {problem}")

    def _problem(self, callee: Predicate | None) -> str | None:
        if callee is None:
            return "which is only known at run time"
        if callee.builtin is not None:
            is_pure = not (callee.builtin.has_effect or callee.builtin.topic in _WRITING or callee.name == "lookup")
            return None if is_pure else "which has a side effect"
        if callee in self.program.analysis.mode.gated:
            return "which waits for a gate"
        return "which is in another language" if callee not in self.graph.calls and callee.proper_rules else None

    def time_reach(self, tables: Collection[Predicate]) -> dict[Predicate, Interval]:
        """How far from an instant each table can bear on the goal there."""
        for body, call in self.calls():
            if call.callee and call.callee.builtin and _depends_on_interval(call.goal):
                raise body.refusal(
                    call.goal, f"calls {written(call.goal)}, which depends on the interval that is asked"
                )
        for body in self.bodies:
            for formula in all_subformulas(body.formula, body.module):
                if name_and_arity(formula) == ("filter", 1):
                    raise body.refusal(formula, "uses filter, which depends on the interval that is asked")
        reach = self.graph.reach(calls(self.query.module, self.query.goal), tables)
        if endless := [table for table, offsets in reach.items() if _is_endless(offsets)]:
            raise self._blame_for_endless(endless)
        return reach

    def _blame_for_endless(self, tables: list[Predicate]) -> Unsplittable:
        """A window without a bound, or else a recursion through time."""
        readers = self.graph.dependents(tables)
        shifted = [(body, call) for body, call in self.calls() if call.callee in readers and any(call.offsets)]
        for body, call in shifted:
            if _is_endless(call.offsets):
                return body.refusal(call.goal, f"looks at {written(call.goal)} over an unbounded time")
        for body, call in shifted:
            assert call.callee is not None
            cycle = self.graph.reach(self.graph.calls.get(call.callee, ()), [call.callee])
            if _is_endless(cycle.get(call.callee, Interval(0, 0))):
                return body.refusal(call.goal, f"recurses through time at {written(call.goal)}, without a bound")
        return Unsplittable(f"the goal looks at {tables[0]} over an unbounded time")


def _is_endless(offsets: Interval) -> bool:
    return not offsets.is_empty and (offsets.first == ALWAYS.first or offsets.last == INFINITY)


def _depends_on_interval(goal: Term) -> bool:
    key = name_and_arity(goal)
    return key in (("ct", 2), ("si", 2)) or (key == ("di", 2) and any(isinstance(arg, Var) for arg in arguments(goal)))
