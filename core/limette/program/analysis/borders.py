"""Cutting the present off a window on a course.

What is being settled at the present time must not be taken for settled, so a window leaves that instant to a formula of
its own.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from limette.base.intervals import INFINITY, NAMED, Interval, bound_term
from limette.compiler.binders import OPERANDS, occurrences
from limette.compiler.intervals import constant_interval, rank, widest_interval
from limette.program.analysis.calls import calls, operand_offsets
from limette.terms import Struct, Term, Var, struct, substitute, variables

if TYPE_CHECKING:
    from limette.program.analysis.courses import Course
    from limette.program.modules import Module
    from limette.program.predicates import Predicate


def as_window(formula: Term) -> tuple[str, Term, Term] | None:
    """The operator, `?` or `!`, with its interval and its operand."""
    match formula:
        case Struct("?" | "!" as name, (interval, operand)):
            return name, interval, operand
        case Struct(name, (operand,)) if (suffix := name.removeprefix("event").removeprefix("always")) in NAMED:
            return "?" if name.startswith("event") else "!", NAMED[suffix].term, operand
    return None


def with_operands(formula: Struct, change: Callable[[Term], Term], module: Module | None = None) -> Struct:
    """Given the module, the goals of its builtins count too."""
    if formula.name == "\\" and isinstance(formula.args[-1], list):
        return Struct("\\", (formula.args[0], list(map(change, formula.args[-1]))), formula.offset)
    callee = module.find(formula.name, len(formula.args)) if module else None
    modes = callee.builtin.modes if callee and callee.builtin else ""
    positions = OPERANDS.get((formula.name, len(formula.args))) or [at for at, mode in enumerate(modes) if mode == ":"]
    args = (change(arg) if at in positions else arg for at, arg in enumerate(formula.args))
    return Struct(formula.name, tuple(args), formula.offset)


def copy_of(formula: Term) -> Term:
    """One for the same rule, which must not share the anonymous variables."""
    counts = occurrences(formula)
    return substitute(formula, {v: Var("_") for v, count in counts.items() if v.name == "_" and count == 1})


def with_present_apart(course: Course, caller: Predicate, head: Term, body: Term) -> Term:
    return _Cutter(course, caller, head, body).formula(body, 0) if caller in course.cyclic else body


class _Cutter:
    """Parts the instants at which calls of the caller's own rank lag from the one at which they do not."""

    def __init__(self, course: Course, caller: Predicate, head: Term, body: Term) -> None:
        self._course, self._caller = course, caller
        self._callees = [member for member, its_rank in course.ranks.items() if its_rank == course.ranks[caller]]
        self._anonymous = {v for v, count in occurrences([head, body]).items() if count == 1 and v.name == "_"}

    def formula(self, formula: Term, outer: int) -> Term:
        """`outer` is how far ahead the enclosing operators look."""
        if not isinstance(formula, Struct) or self._room(formula, outer) >= 0:
            return formula
        offsets = operand_offsets(formula)
        if offsets.first < offsets.last and (parts := self._parts(formula, offsets, outer)) is not None:
            return parts
        return with_operands(formula, lambda operand: self.formula(operand, outer + self._course.ahead(offsets)))

    def _room(self, formula: Term, outer: int) -> int:
        """How much further ahead the formula could look."""
        course, made = self._course, calls(self._caller.module, formula)
        lags = (
            course.lag(self._caller, call.callee, outer + course.ahead(call.offsets))
            for call in made
            if call.callee is not None and call.callee in self._callees and not call.offsets.is_empty
        )
        return min(lags, default=INFINITY) - 1

    def _parts(self, formula: Struct, offsets: Interval, outer: int) -> Term | None:
        direction, edge = self._course.direction, self._course.ahead(offsets)
        if (window := as_window(formula)) is not None:
            name, interval, operand = window
            border = self._room(operand, outer)
            if border < -self._course.ahead(offsets.negated()):
                return None
            behind, beyond = self._behind(interval, border), _oriented(border + 1, edge, direction)
            copy = self._copy(operand, outer + edge)
            return struct(";" if name == "?" else ",", struct(name, beyond, copy), struct(name, behind, operand))
        if formula.name == ("$since" if direction > 0 else "$until"):
            return self._unfolded(formula, outer)
        return self._ranked(formula, edge, outer) if formula.name == "%" else None

    def _behind(self, interval: Term, border: int) -> Term:
        first, last = _bounds(interval)
        return Struct(":", (first, border) if self._course.direction > 0 else (-border, last))

    def _copy(self, operand: Term, outer: int) -> Term:
        """A second copy of an operand, which must not share its anonymous variables."""
        fresh: dict[Var, Term] = {variable: Var() for variable in variables(operand) if variable in self._anonymous}
        self._anonymous.update(variables(list(fresh.values())))
        return struct("call", self.formula(substitute(operand, fresh), outer))

    def _unfolded(self, window: Struct, outer: int) -> Term:
        left, distances, right = window.args
        near, far = _bounds(distances)
        further: Term = Struct(
            ":", (struct("`", struct("max", 0, struct("-", near, 1))), struct("`", struct("-", far, 1)))
        )
        if (known := constant_interval(distances)) is not None:
            further = known.plus(Interval(-1, -1))._replace(first=max(0, known.first - 1)).term
        step = "prev" if self._course.direction > 0 else "next"
        before = struct(",", self._copy(left, outer), struct(step, struct(window.name, left, further, right)))
        if widest_interval(distances).first > 0:
            return before
        return struct(";", struct(",", struct("=:=", near, 0), self._copy(right, outer)), before)

    def _ranked(self, window: Struct, edge: int, outer: int) -> Term | None:
        interval, percentage, operand = window.args
        if not isinstance(percentage, int | float) or (known := constant_interval(interval)) is None:
            return None
        place, others, rest = rank(percentage, known), known.last - known.first, self._behind(interval, edge - 1)

        def among_others(place: int) -> Term:  # Half a place less rounds up to the place itself.
            if not 0 < place <= others:
                return "true" if place <= 0 else "fail"
            return struct("%", rest, 100 * (place - 0.5) / others, operand)

        present = struct("?", self._course.direction * edge, self._copy(operand, outer + edge))
        return struct(";", among_others(place), struct(",", present, among_others(place - 1)))


def _oriented(first: int, last: int, direction: int) -> Term:
    return Struct(":", tuple(bound_term(direction * bound) for bound in (first, last)[::direction]))


def _bounds(interval: Term) -> tuple[Term, Term]:
    match interval:
        case Struct(":", (first, last)):
            return first, last
    return interval, interval
