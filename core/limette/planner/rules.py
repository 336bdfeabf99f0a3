"""The program as the planner looks at it. What it has looked at is noted, to tell later whether a plan still holds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from itertools import islice
from operator import or_
from typing import TYPE_CHECKING

from limette.base.intervals import NOW
from limette.compiler.planned import PlanLowering
from limette.errors import ProgramError
from limette.planner.situations import Demand, Trait
from limette.planner.tables import Table
from limette.planner.unfolding import Definition, definition
from limette.planner.values import FLOAT, INTEGER, Value
from limette.program.analysis.calls import Call, calls, has_cut
from limette.program.analysis.graph import components
from limette.program.predicates import Rule
from limette.terms import Term, Var, arguments, name_and_arity

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Predicate

_MOST_RULES = 16
"""A predicate with more is left as it is: its clauses are better found by their index."""
_READING_PIECES = {("ct", 2), ("di", 2), ("si", 2)}
_GENERATORS = {"repeat", "between", "length", "append", "member", "memberchk", "select", "permutation", "last"}
_GENERATORS |= {"nth0", "nth1", "reverse", "maplist", "foldl", "norm"}
"""With unbound arguments, they give answers without end."""
_FOREIGN = {("ct", 1), ("cp", 1), ("calendar", 2), ("abort", 0), ("abort", 1), ("sleep", 1), *_READING_PIECES}


def _is_beyond_planning(callee: Predicate | None) -> bool:
    """Whether a call may change the program, or the variables of the rule that it stands in."""
    if callee is None or callee.builtin is None:
        return callee is None or (callee.exists and not callee.module.is_native)
    return callee.builtin.has_effect or callee.builtin.topic == "substitutions"


def _writes(callee: Predicate | None) -> bool:
    return bool(callee and callee.builtin and callee.builtin.topic == "output")


def _sees_pieces(callee: Predicate | None) -> bool:
    return _writes(callee) or bool(callee and callee.builtin and (callee.name, callee.arity) in _READING_PIECES)


def _is_foreign(callee: Predicate | None) -> bool:
    if callee is None or callee.builtin is None:
        return False
    return _writes(callee) or callee.builtin.topic == "natives" or (callee.name, callee.arity) in _FOREIGN


class Survey:
    """What follows from the call graph alone."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self.graph = module.program.analysis.graph
        self._callees = {call.callee for made in self.graph.calls.values() for call in made}
        self._reaching: dict[object, set[Predicate]] = {}

    @cached_property
    def cycles(self) -> dict[Predicate, list[Predicate]]:
        """For each recursive predicate, all that call each other with it."""
        graph = self.graph
        parts = components(graph.calls, graph.callees)
        return {member: part for part in parts if len(part) > 1 or part[0] in graph.callees(part[0]) for member in part}

    def inner_calls(self, predicate: Predicate) -> Iterator[tuple[Rule, Call]]:
        members = self.cycles.get(predicate, [])
        rules = (rule for member in members for rule in member.proper_rules)
        return ((rule, call) for rule in rules for call in self.graph.rule_calls[rule] if call.callee in members)

    def _is_endless(self, callee: Predicate | None) -> bool:
        if callee is None or callee.builtin is None:
            return callee is None or (callee in self.cycles and not callee.is_memoized)
        return callee.name in _GENERATORS

    def _is_restless(self, callee: Predicate | None) -> bool:
        """Whether it is a recursion through time other than inertia."""
        return callee is not None and any(
            call.offsets != NOW and not (call.offsets == (-1, -1) and call.goal == rule.shape.head and call.is_monotone)
            for rule, call in self.inner_calls(callee)
        )

    def _reaches(self, callees: list[Predicate | None], test: Callable[[Predicate | None], bool]) -> bool:
        if test not in self._reaching:
            self._reaching[test] = self.graph.dependents(filter(test, self._callees))
        return any(test(callee) or callee in self._reaching[test] for callee in callees)

    def _called(self, goal: Term) -> list[Predicate | None]:
        return [call.callee for call in calls(self._module, goal)]

    def can_plan(self, goal: Term) -> bool:
        return not self._reaches(self._called(goal), _is_beyond_planning)

    def demand(self, goal: Term, wanted: Demand, is_zero: bool) -> Demand:
        """A goal may itself see more of its derivations than its caller does. Output comes once for each piece."""
        if self._reaches(self._called(goal), _sees_pieces):
            return wanted.in_order._replace(pieces=wanted.pieces or not is_zero)
        return wanted

    def traits(self, goal: Term) -> Trait:
        """What may be true of a goal that is not looked into, besides what is unknown of any."""
        made, waiting = self._called(goal), self._module.program.analysis.mode.waiting
        tests = {Trait.FOREIGN: _is_foreign, Trait.RESTLESS: self._is_restless, Trait.ENDLESS: self._is_endless}
        found = [trait for trait, test in tests.items() if self._reaches(made, test)]
        return reduce(or_, found, Trait.WAITS if waiting.intersection(made) else Trait.NONE)


class Rules:
    """`earlier` is the view that an outdated plan for the same goal had. A blind view looks at no facts."""

    def __init__(self, module: Module, survey: Survey, earlier: Rules | None = None, is_blind: bool = False) -> None:
        self.module = module
        self.survey = survey
        self.is_blind = is_blind
        self.anonymous: set[Var] = set()
        self._earlier = earlier._tables if earlier else {}
        self._tables: dict[Predicate, Table] = {}
        self._definitions: dict[Predicate, Definition] = {}
        self._parameters: dict[str, Value | None] = {}
        self._rules: dict[Predicate, object] = {}

    def still_hold(self) -> bool:
        return (
            all(_state(predicate) == state for predicate, state in self._rules.items())
            and all(self._range_of(name) == known for name, known in self._parameters.items())
            and all(table.still_holds() for table in self._tables.values())
        )

    def rest_on(self, predicate: Predicate) -> bool:
        return predicate in self._rules

    def is_anonymous(self, variable: Var) -> bool:
        return variable in self.anonymous

    def callee(self, goal: Term) -> Predicate | None:
        """The predicate that an atom calls, unless it is a construct or leaves out arguments."""
        key = name_and_arity(goal)
        if key is None or key in PlanLowering.constructs or arguments(goal)[-1:] == ("...",):
            return None
        predicate = self.module.resolve(*key)
        if predicate.builtin is None and predicate not in self._rules:
            self._rules[predicate] = _state(predicate)
        return predicate

    def parameter(self, name: object) -> Value | None:
        if isinstance(name, str) and name not in self._parameters:
            self._parameters[name] = self._range_of(name)
        return self._parameters[name] if isinstance(name, str) else None

    def _range_of(self, name: str) -> Value | None:
        try:
            parameter = self.module.program.parameters.named(name)
        except ProgramError:
            return None
        return Value(INTEGER if parameter.is_integer else FLOAT, parameter.low, parameter.high, distinct=1)

    def table(self, predicate: Predicate) -> Table:
        if predicate not in self._tables:
            self._tables[predicate] = Table(predicate, self._earlier.get(predicate))
        return self._tables[predicate]

    def definition(self, predicate: Predicate) -> Definition:
        if predicate not in self._definitions:
            self._definitions[predicate] = definition(predicate.module, predicate.rules, self.anonymous)
        return self._definitions[predicate]

    def inlinable(self, goal: Term, is_zero: bool) -> Predicate | None:
        """The predicate, if a copy of its rules would do all that the call does."""
        predicate = self.callee(goal)
        if predicate is None or predicate.builtin is not None or predicate.module is not self.module:
            return None
        analysis, rules = self.module.program.analysis, _first_rules(predicate)
        if not 0 < len(rules) == len(predicate.parts) <= _MOST_RULES or predicate in self.survey.cycles:
            return None
        if predicate.is_dynamic or predicate in analysis.recursion:
            return None
        if predicate in analysis.mode.waiting and any(has_cut(rule.shape.body) for rule in rules):
            return None
        return predicate if is_zero or all(rule.shape.interval != NOW for rule in rules) else None


def has_many_rules(predicate: Predicate) -> bool:
    return len(_first_rules(predicate)) > _MOST_RULES


def _first_rules(predicate: Predicate) -> list[Rule]:
    """Asserted facts are rules too, and can be too many to go through at each change."""
    return list(islice((part for part in predicate.parts if isinstance(part, Rule)), _MOST_RULES + 1))


def _state(predicate: Predicate) -> object:
    rules = _first_rules(predicate)
    return len(rules) > _MOST_RULES or (predicate.exists, rules, len(rules) == len(predicate.parts))
