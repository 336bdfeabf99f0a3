"""Making a predicate's procedures from its rules.

Most predicates are just their clauses. One that is memoized, gated, checked for cycles or searched breadth-first gets
a layer around them for each: a procedure that hands a closure of the next layer to the library.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import dropwhile
from typing import TYPE_CHECKING, TypeAlias

from limette.base.intervals import ALWAYS, Interval, bound_number
from limette.compiler import goals as g
from limette.compiler.rules import REWRITE, Shape
from limette.kernel.tabling.memo import Memo
from limette.kernel.vm.store import Clause, Procedure
from limette.program.analysis.calls import calls, has_cut
from limette.program.analysis.closures import Closure, closure_of
from limette.program.analysis.increments import ROLES, Increments
from limette.program.analysis.recursion import Recursion
from limette.program.analysis.routing import INLINED, route_on_course, route_to_tables
from limette.program.gates import open_to_all
from limette.program.units import Unit, assemble_clause
from limette.terms import Struct, Term, Var, join, operands, struct

if TYPE_CHECKING:
    from limette.program.predicates import Facts, Part, Predicate

_Layer: TypeAlias = Callable[[g.Call], Sequence[g.Goal]]
"""From the call of the next layer, the goals of this one."""


class Linker:
    def __init__(self, predicate: Predicate) -> None:
        self._predicate = predicate
        self._program = predicate.module.program
        if predicate.builtin is None:
            self._program.analysis.refresh()
        self._mode = self._program.analysis.mode
        self._plan = self._program.analysis.recursion.get(predicate)
        self._args = [Var() for _ in range(predicate.arity)]
        self._layers: list[tuple[str, _Layer, Memo | None]] = []

    def link(self) -> Procedure:
        """Define all procedures, and return the one that has the clauses."""
        predicate = self._predicate
        clauses: dict[str, list[Clause]] = {role: [] for role in ("", *self._other_roles)}
        for part in predicate.definition:
            for number, shape in self._shapes(part):
                for role, is_variant, ready in self._clauses_of(part, shape):
                    clauses.setdefault(role, []).append(
                        predicate.compile(-number if is_variant else number, ready, part)
                    )
            if predicate.is_scanned(part):
                self._add_scans(clauses, part)
        if predicate.carried is not None:
            self._add_scans(clauses, predicate.carried.facts)
        procedure = self._link_layers()
        for role, some in clauses.items():
            (predicate.procedure_for(role) if role else procedure).define(some)
        if predicate.name == REWRITE:
            shapes = ((part, *numbered) for part in predicate.parts for numbered in predicate.shapes(part))
            plain = [predicate.compile(-number, shape, part) for part, number, shape in shapes if shape.body == "true"]
            predicate.procedure_for("unconditional").define(plain)
        return procedure

    def _add_scans(self, clauses: dict[str, list[Clause]], facts: Facts) -> None:
        for role in {"", INLINED}.intersection(clauses):
            clauses[role].append(self._predicate.scan(facts))

    @property
    def has_one_procedure(self) -> bool:
        """Whether a further fact only has to be added to the procedure that has the clauses."""
        return not self._other_roles

    @cached_property
    def _other_roles(self) -> tuple[str, ...]:
        """Those of the procedures that have the clauses too, in another form."""
        if self._plan is not None and self._plan.is_saturated:
            return ROLES[1:]
        return (
            (INLINED,) if self._plan is not None and self._plan.course and self._predicate in self._plan.tabled else ()
        )

    def _shapes(self, part: Part) -> list[tuple[int, Shape]]:
        shapes, carried = self._predicate.shapes(part), self._predicate.carried
        if carried is None:
            return shapes
        later = ((n, s, s.interval._replace(first=max(s.interval.first, carried.following))) for n, s in shapes)
        return [(number, shape._replace(interval=rest)) for number, shape, rest in later if not rest.is_empty]

    def _clauses_of(self, part: Part, shape: Shape) -> Iterator[tuple[str, bool, Shape]]:
        """Each with the role of its procedure, if not the ordinary one, and whether it is the rule's second clause."""
        predicate, plan = self._predicate, self._plan
        unfolded = self._program.analysis.unfolded.get(part)
        inner = shape._replace(body=unfolded.body) if unfolded else shape
        if plan is not None and plan.course is not None:
            routed = shape._replace(body=route_on_course(plan.course, predicate, shape.head, inner.body))
            if predicate in plan.tabled:  # From outside its cycle, it is called like any other predicate.
                yield from (("", False, shape), (INLINED, True, routed))
            else:
                yield "", False, routed
        elif plan is not None and plan.is_saturated:
            increments = Increments(plan.members, predicate, self._cuts)
            yield "", False, shape._replace(body=increments.reading(inner.body))
            yield from ((role, True, form) for role, form in increments.forms(inner))
        elif self._right_linear is not None and (linear := self._right_linear.rules.get(part)) is not None:
            yield "steps", True, self._right_linear.step(linear)
            yield "recursive", False, self._prepared(linear)
        elif self._is_race and has_cut(shape.body):
            yield "", True, shape._replace(body=struct(",", "$racing", _with_cut_as(shape.body, "$finish")))
            yield "", False, self._prepared(shape._replace(body=struct(",", struct("\\+", "$racing"), shape.body)))
        else:
            yield "", False, self._prepared(shape)

    def _link_layers(self) -> Procedure:
        predicate, plan, mode = self._predicate, self._plan, self._mode
        if plan is not None:
            self._memoize(plan)
        if predicate in mode.checked_for_cycles:
            self._add("acyclic", lambda inner: [self._system("$unless_cycle", self._closure(inner))])
        if predicate in mode.gated:
            self._add("gated", self._through_gate)
        if predicate in mode.waiting and (plan is not None or self._cuts_after_waiting()):
            self._add("decided", self._when_decided)
        if self._is_interleaved and any(rule.shape.body != "true" for rule in predicate.proper_rules):
            self._add("queued", lambda inner: [self._system("$race" if self._cuts else "$yield", self._closure(inner))])
        roles = ["clauses", *(role for role, _, _ in self._layers)]
        roles[-1] = ""
        for inner, role, (_, layer, memo) in zip(roles, roles[1:], self._layers, strict=False):
            self._define(role, layer(self._call(inner)), memo)
        return predicate.procedure_for(roles[0])

    @property
    def _is_interleaved(self) -> bool:
        return self._mode.interleaves and self._plan is None and self._is_analysed

    @property
    def _is_analysed(self) -> bool:
        return self._predicate.builtin is None and self._predicate.module.language.lowering.is_analysed

    @cached_property
    def _cuts(self) -> bool:
        return any(has_cut(rule.shape.body) for rule in self._predicate.proper_rules)

    @cached_property
    def _is_race(self) -> bool:
        """Whether its rules may run side by side up to their cuts. One without a cut has to wait for earlier ones."""
        predicate = self._predicate
        if not (self._is_interleaved and self._cuts) or predicate.name == REWRITE:
            return False
        bodies = [part.shape.body if hasattr(part, "shape") else "true" for part in predicate.definition]
        cuts = [[goal for goal in operands(body, ",") if has_cut(goal)] for body in bodies]
        return all(some == ["!"] for some in dropwhile(lambda some: not some, cuts))

    @cached_property
    def _right_linear(self) -> Closure | None:
        plan, predicate = self._plan, self._predicate
        is_plain = plan == Recursion((predicate,), frozenset([predicate])) and not self._mode.rewritten
        return closure_of(self._program.analysis.graph, predicate) if is_plain and self._is_analysed else None

    def _prepared(self, shape: Shape) -> Shape:
        body = shape.body
        if self._plan is not None:
            body = route_to_tables(self._predicate.module, body, self._plan.members)
        if self._is_interleaved and self._cuts:
            body = _with_cut_as(body, struct(",", "!", "$won"))
        return shape._replace(body=body)

    # Memo tables

    def _memoize(self, plan: Recursion) -> None:
        predicate = self._predicate
        if (closure := self._right_linear) is not None:
            self._add("closed", lambda inner: self._by_closure(inner, closure.passed))
        if predicate in plan.tabled:
            self._add("tabled", lambda inner: [self._system("$memo", self._closure(inner))], predicate.memo)
        elif plan.holders:
            recurring = self._system("$recur", self._closure(g.Fail()), *predicate.key)
            self._add("recurring", lambda _: [recurring], predicate.memo)
        facts = sum(relation.rows for relation in self._program.store.relations) if plan.is_restless else 0
        predicate.memo.patience = self._program.settings.steps + 4 * facts if plan.is_restless else -1
        self._define("recall", [self._system("$lookup", self._closure(g.Fail()))], predicate.memo)

    def _by_closure(self, base: g.Call, passed: list[int]) -> list[g.Goal]:
        here, following = {at: Var() for at in range(len(self._args)) if at not in passed}, Var()
        stepping: list[Term] = [here.get(at, following if at == passed[0] else 0) for at in range(len(self._args))]
        concluding = [here.get(at, argument) for at, argument in enumerate(self._args)]
        return [
            self._system(
                "$by_closure",
                g.Bundle(*(self._args[at] for at in here)),
                g.Bundle(*(self._args[at] for at in passed)),
                g.Bundle(*here.values()),
                g.Lambda([*here.values(), following], [g.Call(self._predicate.procedure_for("steps"), stepping)]),
                following,
                g.Lambda(concluding, [g.Call(base.procedure, concluding)]),
                self._closure(g.Either([base], [self._call("recursive")])),
            )
        ]

    # Gates

    def _through_gate(self, inner: g.Call) -> list[g.Goal]:
        """The widest gate that is open to all calls is checked here, and any other by the library."""
        goal = struct(self._predicate.name, *self._args)
        gate = self._system("$gate", self._predicate.module.name, goal, self._closure(inner), 2.0)
        is_open = Var()
        self._predicate.open_to_all[:] = open_to_all(self._program.declarations.gates[self._predicate.key])
        check = self._system("$is_open_to_all", g.Lambda([], []), is_open)
        return [check, g.If([g.Identical(True, is_open, 1)], [inner], [gate])]

    def _cuts_after_waiting(self) -> bool:
        graph, waiting = self._program.analysis.graph, self._mode.waiting
        cutting = (rule for rule in self._predicate.proper_rules if has_cut(rule.shape.body))
        made = (call for rule in cutting for call in graph.rule_calls.get(rule, ()))
        return any(not call.is_monotone and (call.callee is None or call.callee in waiting) for call in made)

    def _when_decided(self, inner: g.Call) -> list[g.Goal]:
        """A cut or a table must not conclude anything from what is behind a closed gate."""
        probe = inner if self._plan is None else g.Either([g.Fail()], *self._gates_in_reach())
        return [self._system("$gated", self._closure(probe), self._closure(inner))]

    def _gates_in_reach(self) -> list[list[g.Goal]]:
        """A table hides the calls that made it, so all gates that its rules could look at are asked instead."""
        graph, predicate = self._program.analysis.graph, self._predicate
        made = [call for rule in predicate.proper_rules for call in calls(predicate.module, rule.shape.body)]
        reach = graph.reach(made, sorted(self._mode.gated, key=repr))
        if predicate in self._mode.gated:
            reach.setdefault(predicate, Interval(0, 0))
        return [
            [self._system("$gated_within", *map(bound_number, offsets), gated.module.name, _general(gated))]
            for gated, offsets in reach.items()
        ]

    # Pieces

    def _add(self, role: str, layer: _Layer, memo: Memo | None = None) -> None:
        self._layers.append((role, layer, memo))

    def _call(self, role: str) -> g.Call:
        return g.Call(self._predicate.procedure_for(role), self._args)

    def _closure(self, goal: g.Goal) -> g.Lambda:
        return g.Lambda(self._args, [goal])

    def _system(self, name: str, *args: g.Argument) -> g.Call:
        return g.Call(self._program.system.resolve(name, len(args)).procedure, args)

    def _define(self, role: str, goals: Sequence[g.Goal], memo: Memo | None = None) -> None:
        self._predicate.procedure_for(role).define([self._layer(role, goals, memo)])

    def _layer(self, role: str, goals: Sequence[g.Goal], memo: Memo | None = None) -> Clause:
        predicate = self._predicate
        unit = Unit(predicate.module, ("layer", predicate.name, predicate.arity, role), [], memo, predicate.open_to_all)
        clause, predicate.layers[role] = assemble_clause(unit, self._args, goals, Var(), ALWAYS)
        return clause


def _with_cut_as(body: Term, replacement: Term) -> Term:
    return join(",", [replacement if goal == "!" else goal for goal in operands(body, ",")])


def _general(predicate: Predicate) -> Term:
    return Struct(predicate.name, tuple(Var() for _ in range(predicate.arity))) if predicate.arity else predicate.name
