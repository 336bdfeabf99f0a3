"""The conclusions about a program that its code depends on, kept up to date as rules and settings change."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

from limette.base.intervals import INFINITY, NOW
from limette.compiler.rules import REWRITE
from limette.program.analysis.calls import Call
from limette.program.analysis.graph import Graph, components
from limette.program.analysis.recursion import Recursion, plan_recursion
from limette.program.analysis.unfolding import Unfolded, unfold
from limette.program.resumption import Outdated
from limette.terms import Term, arguments, name_and_arity

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.predicates import Part, Predicate, Rule
    from limette.program.program import Program


@dataclass(frozen=True)
class Mode:
    """What any rule's code may depend on. When it changes, everything is compiled anew."""

    waiting: frozenset[Predicate] = frozenset()
    """The predicates that may come to a closed gate."""
    gated: frozenset[Predicate] = frozenset()
    checked_for_cycles: frozenset[Predicate] = frozenset()
    interleaves: bool = False
    rewritten: dict[Module, frozenset[tuple[str, int]]] = field(default_factory=dict)
    """For each module that narrows terms, the symbols that its rewrite rules define."""
    tables: frozenset[Predicate] = frozenset()
    """The predicates that have a table's rows and no rules."""
    periodic: frozenset[Predicate] = frozenset()
    """`calendar/2`, and the predicates that may call it."""


class Analysis:
    def __init__(self, program: Program) -> None:
        self._program = program
        self.graph = self.unfolded_graph = Graph((), {})
        """Of the rules as they were written, and as recursions are solved."""
        self.unfolded: dict[Part, Unfolded] = {}
        self.mode = Mode()
        self.recursion: dict[Predicate, Recursion] = {}
        self._dependents: dict[Predicate, list[Predicate]] = {}
        self._known_calls: dict[Rule, list[Call]] = {}
        self.is_stale = True

    def refresh(self) -> None:
        if not self.is_stale:
            return
        self.is_stale = False
        program, settings = self._program, self._program.settings
        modules = list(dict.fromkeys(program.modules.values()))
        marked, gated = program.declared(program.declarations.memoized), program.declared(program.declarations.gates)
        analysed = [m for m in modules if m.language.lowering.is_analysed or any(p.module is m for p in marked)]
        self.graph, self._dependents = Graph(analysed, self._known_calls), {}
        self._known_calls = {r: made for r, made in self.graph.rule_calls.items() if all(c.is_direct for c in made)}
        recursion = {member: plan for plan in self._unfold(self._plans(marked)) for member in plan.members}
        gated = gated if settings.gates != "none" else []
        mode = Mode(
            frozenset(self.unfolded_graph.dependents([None, *gated]) if gated else ()),
            frozenset(gated),
            frozenset(self._recursive() - recursion.keys() if settings.cycles else ()),
            program.declarations.interleaves or settings.queue != "depth" or settings.limits is not None,
            {m: symbols for m in analysed if settings.narrow and (symbols := _rewritten_symbols(m))},
            frozenset(p for p in program.declared(program.declarations.tables) if _has_only_facts(p)),
            frozenset(self.graph.dependents([program.system.resolve("calendar", 2)])),
        )
        changed = [p for p in recursion | self.recursion if recursion.get(p) != self.recursion.get(p)]
        is_new_mode, self.mode, self.recursion = mode != self.mode, mode, recursion
        for module in modules if is_new_mode else ():
            module.unlink()
        for predicate in changed:
            predicate.memo.clear()
            predicate.unlink()

    def forget_calls(self) -> None:
        """Names have changed their meaning."""
        self._known_calls = {}

    def _plans(self, marked: list[Predicate]) -> list[Recursion]:
        program = self._program
        if program.settings.memo == "off":
            return []
        excluded = program.declared(program.declarations.not_memoized)
        automatic = {p for p in self.graph.calls if p.module.language.lowering.is_analysed}.difference(excluded)
        return list(plan_recursion(self.graph, marked, automatic if program.settings.memo == "auto" else ()))

    def _unfold(self, plans: list[Recursion]) -> list[Recursion]:
        """The plans once their long windows have helpers. A rule keeps those that it has, if it can."""
        known, self.unfolded = self.unfolded, {}
        for plan in (plan for plan in plans if plan.holders):
            for predicate, rule in ((member, rule) for member in plan.members for rule in member.proper_rules):
                old = known.get(rule)
                new = old if old and old.written is rule.shape and old.plan == plan else unfold(plan, predicate, rule)
                self.unfolded |= {rule: new} if new.helpers else {}
        helpers = [helper for unfolded in self.unfolded.values() for helper in unfolded.helpers]
        if not helpers:
            self.unfolded_graph = self.graph
            return plans
        self.unfolded_graph = self.graph.with_rules({rule: new.body for rule, new in self.unfolded.items()}, helpers)
        memoized = {member for plan in plans for member in (plan.members if plan.holders else plan.tabled)}
        return list(plan_recursion(self.unfolded_graph, memoized.union(helpers), ()))

    def _recursive(self) -> set[Predicate]:
        graph = self.graph
        cycles = (
            part
            for part in components(graph.calls, graph.callees)
            if len(part) > 1 or part[0] in graph.callees(part[0])
        )
        return {member for cycle in cycles for member in cycle}

    def forget_what_depends_on(self, predicate: Predicate, since: int) -> None:
        """Empty the memo tables that a change of its rules, facts or gates from some instant on may outdate."""
        if self.mode.rewritten:  # Any call may be narrowed, by rules that may call anything.
            self._program.forget_tables()
        if predicate not in self._dependents:
            sources = (
                [predicate, None] if predicate in self.graph.calls else [predicate, None, *self.graph.foreign_callees()]
            )
            self._dependents[predicate] = [p for p in self.unfolded_graph.dependents(sources) if p in self.recursion]
        for dependent in self._dependents[predicate]:
            is_of_use = since > -INFINITY and not self.is_stale and (dependent.memo.results or dependent.memo.prospects)
            if is_of_use and (ahead := self._looks_ahead(self.recursion[dependent], predicate)) < INFINITY:
                Outdated.put_aside(dependent.memo, since - ahead)
            else:
                dependent.memo.clear()

    def _looks_ahead(self, plan: Recursion, predicate: Predicate) -> int:
        """How far a cycle that steps back may look ahead at a predicate."""
        graph, name = self.unfolded_graph, f"ahead at {predicate.key}"
        if plan.course is None or plan.course.direction < 0 or graph.foreign_callees():
            return INFINITY
        if name not in plan.notes:
            reach = graph.reach([call for member in plan.members for call in graph.calls[member]], [predicate])
            plan.notes[name] = max(0, reach.get(predicate, NOW).last)
        return cast(int, plan.notes[name])


def _has_only_facts(predicate: Predicate) -> bool:
    return all(rule.shape.body == "true" for rule in predicate.proper_rules)


def _rewritten_symbols(module: Module) -> frozenset[tuple[str, int]]:
    rules = module.find(REWRITE, 2)
    patterns: list[Term] = (
        [arguments(shape.head)[0] for part in rules.parts for _, shape in rules.shapes(part)] if rules else []
    )
    return frozenset(name_and_arity(pattern) or ("", 0) for pattern in patterns)
