"""Which arguments of a recursion name an entity, and where the entities come from (see `kernel/recurrence/folds.pyx`).

A *thread* is an argument of each member, such that every rule passes its own on unchanged to all recursive calls. Then
answers with different values there have nothing to do with each other.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from limette.base.intervals import STEPS
from limette.compiler.binders import is_window_builtin, window_goal
from limette.compiler.intervals import constant_interval
from limette.program.analysis.borders import as_window
from limette.program.analysis.calls import Call, has_cut
from limette.program.analysis.generality import enumerates
from limette.program.predicates import Facts
from limette.terms import Struct, Term, Var, arguments, name_and_arity, operands, struct, subterms, variables

if TYPE_CHECKING:
    from limette.kernel.facts.relation import Relation
    from limette.program.analysis.courses import Course
    from limette.program.analysis.graph import Graph
    from limette.program.modules import Module
    from limette.program.predicates import Predicate

Thread: TypeAlias = dict["Predicate", int]
_BINDING_AS_THEIR_OPERAND = {("|", 2), ("call", 1), ("{}", 1), ("collect", 1), *((step, 1) for step in STEPS)}


def can_be_folded(graph: Graph, course: Course) -> bool:
    """Whether each state follows from settled ones at fixed distances, and nothing else happens."""
    return (
        not course.cyclic
        and all(call.offsets.first == call.offsets.last for _, _, call in _recursive_calls(graph, course.shifts))
        and all(map(_is_matched_exactly, course.tabled))
        and graph.with_effects().isdisjoint(course.shifts)
    )


def can_be_listed(member: Predicate) -> bool:
    """Whether values in a call only pick among the answers that a call without them has."""
    unknown = [Var() for _ in range(member.arity)]
    return enumerates(member.module, struct(member.name, *unknown), set(unknown))


def _recursive_calls(graph: Graph, members: Collection[Predicate]) -> Iterator[tuple[Predicate, Term, Call]]:
    """Each with its caller and the head of its rule."""
    for member in members:
        for rule in member.proper_rules:
            yield from ((member, rule.shape.head, call) for call in graph.rule_calls[rule] if call.callee in members)


def entity_keys(graph: Graph, members: Sequence[Predicate]) -> list[list[Thread]]:
    """Ways to tell entities apart, from the coarsest on. A value that is only kept is a thread too, but less used."""
    made = list(_recursive_calls(graph, members))
    found = (_thread({members[0]: place}, made) for place in range(members[0].arity))
    threads = [(_uses(graph, thread), thread) for thread in found if thread and len(thread) == len(members)]
    levels = sorted({uses for uses, _ in threads}, reverse=True)
    return [[thread for uses, thread in threads if uses >= level] for level in levels] or [[]]


def _uses(graph: Graph, thread: Thread) -> int:
    rules = ((arguments(rule.shape.head)[at], rule) for member, at in thread.items() for rule in member.proper_rules)
    return sum(passed in arguments(call.goal) for passed, rule in rules for call in graph.rule_calls[rule])


def _thread(places: Thread, made: list[tuple[Predicate, Term, Call]]) -> Thread | None:
    known = 0
    while known < len(places):
        known = len(places)
        for caller, head, call in made:
            if caller not in places or call.callee is None:
                continue
            passed, given = arguments(head)[places[caller]], arguments(call.goal)
            if passed not in given or given[places.setdefault(call.callee, given.index(passed))] != passed:
                return None
    return places


@dataclass
class Origins:
    """At least the values that some arguments can have in an answer. Their rules must begin by binding them."""

    tables: dict[tuple[Relation, tuple[int, ...]], None] = field(default_factory=dict)
    """Each with the columns that have them."""
    written: list[list[Term]] = field(default_factory=list)
    _visited: set[tuple[Predicate, tuple[int, ...]]] = field(default_factory=set)

    def add(self, predicate: Predicate, places: tuple[int, ...]) -> bool:
        """False if there is no telling."""
        if (predicate, places) in self._visited:
            return True
        self._visited.add((predicate, places))
        if not _is_matched_exactly(predicate):
            return False
        for part in (*predicate.definition, *(predicate.carried or ())[:1]):
            if isinstance(part, Facts):
                self.tables[part.relation, places] = None
        for rule in predicate.rules:
            key, body = [arguments(rule.shape.head)[place] for place in places], rule.shape.body
            if not any(isinstance(part, Var) or name_and_arity(part) == ("`", 1) for part in subterms(key)):
                self.written.append(key)
            elif has_cut(body) or not self._add_formula(predicate.module, body, key):
                return False
        return True

    def _add_formula(self, module: Module, formula: Term, key: list[Term]) -> bool:
        name, args, window = name_and_arity(formula), arguments(formula), as_window(formula)
        if name is None or has_cut(formula) or not all(isinstance(part, Var) for part in key):
            return False
        if name in ((",", 2), (",@M", 2), (",@S", 2)):
            deciding = (part for part in operands(formula, name[0]) if not _is_preamble(module, part, key))
            return self._add_formula(module, next(deciding, "true"), key)
        if name == (";", 2):
            return all(self._add_formula(module, branch, key) for branch in args)
        if window is not None:
            offsets = constant_interval(window[1])
            return offsets is not None and not offsets.is_empty and self._add_formula(module, window[2], key)
        if name in _BINDING_AS_THEIR_OPERAND or name in (("$since", 3), ("$until", 3)):
            return self._add_formula(module, args[-1], key)
        if name == ("$exists", 2):
            return set(variables(args[0])).isdisjoint(key) and self._add_formula(module, args[1], key)
        if is_window_builtin(formula, module):
            is_keyed = enumerates(module, formula, set(variables(key))) and isinstance(formula, Struct)
            return is_keyed and self._add_formula(module, window_goal(formula), key)
        callee = None if name in module.constructs else module.find(*name)
        return callee is not None and all(part in args for part in key) and self.add(callee, (*map(args.index, key),))


def _is_preamble(module: Module, goal: Term, key: list[Term]) -> bool:
    """Whether it only looks something up that is the same for all entities."""
    name = name_and_arity(goal)
    if name is None or name in module.constructs:
        return name == ("$during", 2)
    callee = module.find(*name)
    if callee is None or not _is_matched_exactly(callee) or not set(variables(goal)).isdisjoint(key):
        return False
    return all(rule.shape.body == "true" for rule in callee.proper_rules)


def _is_matched_exactly(predicate: Predicate) -> bool:
    """Whether its answers are what its facts and the heads of its rules say."""
    module = predicate.module
    is_loose = module.language.similarity is not None or module in module.program.analysis.mode.rewritten
    return predicate.exists and not predicate.builtin and module.language.lowering.is_analysed and not is_loose
