"""From rules and facts over dense time to Limette's, with a predicate for each phase. `spans.py` has the idea.

Each operator becomes a pair of helper predicates, since both phases of it look at both phases of its operand.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from limette.base.intervals import ALWAYS, INFINITY, Interval, bound_term
from limette.compiler.rules import Shape
from limette.dialects.datalogmtl.formulas import (
    TOP,
    Atom,
    Conjunction,
    Formula,
    Implication,
    Link,
    Window,
    bound_by,
    variables_of,
)
from limette.dialects.datalogmtl.reader import constant
from limette.dialects.datalogmtl.spans import GAP, PHASES, POINT, Cells, Span, instants_of
from limette.dialects.datalogmtl.texts import Text
from limette.program.predicates import Facts, Part, Rule
from limette.terms import PredicateIndicator, Struct, Term, Var, join, name_and_arity, struct

if TYPE_CHECKING:
    from limette.program.modules import Module

Parts = list[tuple[PredicateIndicator, Part]]


def phase_name(module: Module, name: str, arity: int, phase: int) -> str:
    """The points keep the name where they can, so that Limette's rules and tables meet them."""
    return f"{name} gap" if phase == GAP else name if module.is_definable(name, arity) else f"{name} point"


def interval_term(instants: Interval) -> Term:
    return Struct(":", (bound_term(instants.first), bound_term(instants.last)))


def _less_one(distances: Interval) -> Interval:
    """Without the distance 0."""
    return Interval(max(0, distances.first - 1), distances.last - (distances.last < INFINITY))


def _any_of(goals: Sequence[Term]) -> Term:
    return join(";", goals or ["fail"])


class Translation:
    """It gathers in `parts` what is to be added to the module. `places` is the number of decimal places of a unit."""

    def __init__(self, module: Module, places: int, helpers: dict[object, str]) -> None:
        self.parts: Parts = []
        self._module = module
        self._places = places
        self._helpers = helpers

    def text(self, text: Text) -> None:
        self._facts(text)
        for rule, offset in text.rules:
            first = len(self.parts)
            self._rule(rule)
            for _, part in self.parts[first:]:
                assert isinstance(part, Rule)
                part.source, part.offset = text.source, offset

    def goal(self, formula: Formula, needed: Iterable[Var], phase: int) -> Term:
        """What holds at the instants whose point, or gap, the formula holds on. It binds the needed variables."""
        if not isinstance(formula, Conjunction):
            return self._call(self._named(formula, set(needed)), phase)
        parts, goals = _in_order(formula.parts, set(needed)), []
        for at, part in enumerate(parts):
            goals.append(self.goal(part, [*needed, *variables_of(*parts[:at], *parts[at + 1 :])], phase))
        return join(",", goals)

    def window(self, is_box: bool, cells: Cells, operand: Atom) -> Term:
        """The operand holds on all, or on any, of the cells from the present instant."""
        ranges = ((instants_of(cells, phase), self._call(operand, phase)) for phase in PHASES)
        goals: list[Term] = [
            goal if instants == (0, 0) else Struct("!" if is_box else "?", (interval_term(instants), goal))
            for instants, goal in ranges
            if not instants.is_empty
        ]
        return join("," if is_box else ";", goals)

    def ever(self, atom: Atom) -> Term:
        """The atom holds at some time. Unlike a window over all time, a recursion can tell that from a period."""
        if ("ever", atom) not in self._helpers:
            helper = self._new_helper(("ever", atom))
            ways = [self._call(atom, phase) for phase in PHASES]
            self._add(helper, POINT, _any_of([*ways, self._beside(helper, POINT)]))
        return self._call(Atom(self._helpers["ever", atom]), POINT)

    def throughout(self, cells: Cells, atom: Atom, limits: Iterable[int]) -> Term:
        """Parts that reach so many cells from a finite end are tried first, since a periodic model has its gaps there.

        The rest is asked of a recursion that only repeats the atom, and so finds that it has come to rest.
        """
        first, last = cells
        start = first if math.isfinite(first) else last if math.isfinite(last) else 0
        parts = dict.fromkeys((max(first, start - limit), min(last, start + limit)) for limit in limits)
        goals = [self.window(True, part, atom) for part in parts]
        if cells in parts:
            return join(",", goals)
        if ("same", atom) not in self._helpers:
            helper = self._new_helper(("same", atom))
            for phase in PHASES:
                either = _any_of(["true", self._beside(helper, phase)])
                self._add(helper, phase, struct(",", self._call(atom, phase), either))
        return join(",", [*goals, self.window(True, cells, Atom(self._helpers["same", atom]))])

    def _beside(self, atom: Atom, phase: int) -> Term:
        return Struct("?", (Interval(-1, 1).term, self._call(atom, phase)))

    def _new_helper(self, key: object, args: tuple[Term, ...] = ()) -> Atom:
        return Atom(self._helpers.setdefault(key, f"operator {len(self._helpers) + 1}"), args)

    def _rule(self, rule: Implication) -> None:
        for phase in PHASES:
            self._add(rule.head, phase, self.goal(rule.body, variables_of(rule.head), phase))

    def _add(self, head: Atom, phase: int, body: Term) -> None:
        conclusion = self._call(head, phase)
        key = name_and_arity(conclusion)
        assert key is not None
        term = Struct("always", (Struct(":-", (conclusion, body)),))
        self.parts.append((key, Rule(term, Shape(conclusion, body, ALWAYS))))

    def _call(self, atom: Atom, phase: int) -> Term:
        name = phase_name(self._module, atom.name, len(atom.args), phase)
        return "true" if atom.name == TOP else struct(name, *atom.args)

    def _named(self, formula: Formula, needed: set[Var]) -> Atom:
        """An atom that holds where the formula does. Like formulas share their helper."""
        if isinstance(formula, Atom):
            return formula
        local = variables_of(formula)
        kept = tuple(variable for variable in local if variable in needed)
        key = _shape_of(formula, local), tuple(map(local.index, kept))
        if key not in self._helpers:
            helper = self._new_helper(key, kept)
            for phase in PHASES:
                self._add(helper, phase, self._meaning(formula, set(kept), phase))
        return Atom(self._helpers[key], kept)

    def _meaning(self, formula: Formula, needed: set[Var], phase: int) -> Term:
        match formula:
            case Window(is_box, span, operand):
                inner = self._named(operand, set(variables_of(operand)) if is_box else needed)
                return self.window(is_box, span.cells(self._places, phase), inner)
            case Link(is_since, span, left, right):
                between, far = (self._named(side, set(variables_of(formula))) for side in (left, right))
                is_far_first = _in_order([far, between], needed)[0] is far
                ways = (self._since if is_since else self._until)(span, between, far, phase, is_far_first)
                return _any_of([*([self._call(far, phase)] if span.has_zero else []), *ways])
        return self.goal(formula, needed, phase)

    def _since(self, span: Span, between: Atom, far: Atom, phase: int, is_far_first: bool) -> Iterator[Term]:
        """The left side must hold on the gap in which the right side ends, and then on each point with its gap."""
        gap = self._call(between, GAP)
        step = struct(",", gap, self._call(between, POINT))
        for far_phase in PHASES:
            distances = instants_of(span.cells(self._places, phase), far_phase).negated()
            distances = _less_one(distances) if phase == POINT else distances
            if not distances.is_empty:
                end = self._call(far, far_phase)
                link = struct(
                    "$since", step, interval_term(distances), join(",", [end, gap] if is_far_first else [gap, end])
                )
                yield struct("prev", link) if phase == POINT else link

    def _until(self, span: Span, between: Atom, far: Atom, phase: int, is_far_first: bool) -> Iterator[Term]:
        """The mirror image: each gap with the point after it, and last the gap in or after which the right side is."""
        gap = self._call(between, GAP)
        step = struct(",", gap, struct("next", self._call(between, POINT)))
        for far_phase in PHASES:
            distances, end = instants_of(span.cells(self._places, phase), far_phase), self._call(far, far_phase)
            if far_phase == POINT and not distances.is_empty:
                distances, end = _less_one(distances), struct("next", end)
            if not distances.is_empty:
                yield struct(
                    "$until", step, interval_term(distances), join(",", [end, gap] if is_far_first else [gap, end])
                )

    def _facts(self, text: Text) -> None:
        for (name, arity), rows in text.facts.predicates.items():
            relations = rows.relations(self._module.program.store.constants, self._places, constant)
            for phase in PHASES if name != TOP else ():
                facts = Facts(relations[phase], origin=text.source.name)
                self.parts.append(((phase_name(self._module, name, arity, phase), arity), facts))


def _in_order(parts: Sequence[Formula], asked: set[Var]) -> list[Formula]:
    """As written, but a part waits if it needs values, or shares no variable with the caller or the parts before it."""
    pending, ordered, bound = list(parts), list[Formula](), set[Var]()

    def delay(part: Formula) -> tuple[bool, bool]:
        own = set(variables_of(part))
        return not own <= bound | bound_by(part), bool(own and not own & (bound or asked))

    while pending:
        ordered.append(best := min(pending, key=delay))
        pending.remove(best)
        bound |= bound_by(best)
    return ordered


def _shape_of(formula: Formula, local: list[Var]) -> object:
    """What is equal for formulas that differ only in the names of their variables."""
    match formula:
        case Atom(name, args):
            return name, tuple((local.index(arg),) if isinstance(arg, Var) else arg for arg in args)
        case Window(is_box, span, operand):
            return is_box, span, _shape_of(operand, local)
        case Link(is_since, span, left, right):
            return is_since, span, _shape_of(left, local), _shape_of(right, local)
    return tuple(_shape_of(part, local) for part in formula.parts)
