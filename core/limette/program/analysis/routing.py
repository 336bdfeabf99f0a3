"""Rewriting the rules of a memoized cycle, so that each recursive call says which answers it reads.

On a course, the rules also say where a derivation has to wait for its time, and they are arranged so that the kernel
can give each entity a job of its own (see `kernel/recurrence/reading.pyx`).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from enum import Enum, auto
from itertools import takewhile
from typing import TYPE_CHECKING

from limette.base.intervals import INFINITY, NOW, STEPS, Interval, bound_number
from limette.compiler.binders import bound_variables, is_window_builtin, occurrences, window_goal
from limette.compiler.horn import Via
from limette.compiler.intervals import constant_interval
from limette.program.analysis.borders import as_window, with_operands, with_present_apart
from limette.program.analysis.calls import Call, calls, has_cut, operand_offsets, replace_calls
from limette.terms import Struct, Term, Var, join, name_and_arity, operands, struct, substitute, variables

if TYPE_CHECKING:
    from limette.program.analysis.courses import Course
    from limette.program.modules import Module
    from limette.program.predicates import Predicate

INLINED = "inlined"
"""The role of a member without a table, when it is called within a pass."""
_PASSING_ON = {"$exists", "call", "{}", "|", "$triple", ",@M", ",@S", *STEPS}
"""The operators that go on from each derivation of their operands."""
_COMPARISONS = {(name, 2) for name in ("<", "=<", ">", ">=", "=:=", "=\\=", "==", "\\==", "\\=")}
_GATHERING = {"not", "not@W", "not@S", "\\+", "?", "!", "%", "$since", "$until", "collect", ";@W", ";@M"}


def route_to_tables(module: Module, body: Term, members: Collection[Predicate]) -> Term:
    def routed(call: Call) -> Term | None:
        is_recursive = call.callee in members and call.is_direct
        return struct("$via", Via("", is_negative=not call.is_monotone), call.goal) if is_recursive else None

    return replace_calls(module, body, routed)


def route_on_course(course: Course, caller: Predicate, head: Term, body: Term) -> Term:
    body = with_present_apart(course, caller, head, body)
    return _Router(course, caller, occurrences([head, body])).formula(body, _Place.OPEN, 0)


class _Place(Enum):
    """What becomes of the derivations of a formula."""

    OPEN = auto()
    """Each goes on by itself, and so it can be a job."""
    GATHERED = auto()
    """Only the best degree counts."""
    ORDERED = auto()
    """Their order or their number may count too."""


class _Router:
    """Its methods get `outer`: how far ahead the enclosing operators look."""

    def __init__(self, course: Course, caller: Predicate, counts: Counter[Var]) -> None:
        self._course, self._caller, self._module, self._counts = course, caller, caller.module, counts
        self._anonymous = {variable for variable, count in counts.items() if count == 1 and variable.name == "_"}

    def formula(self, term: Term, place: _Place, outer: int) -> Term:
        if not self._needs_state(term):
            return join(",", list(self._screened(operands(term, ",")))) if place is _Place.OPEN else term
        if not isinstance(term, Struct) or name_and_arity(term) not in self._module.constructs:
            return self._atom(term, place, outer)
        if term.name == ",":
            return self._conjunction(operands(term, ","), place, outer)
        if term.name in (";", "->"):
            return self._branches(operands(term, ";"), place, outer)
        offsets, window = operand_offsets(term), as_window(term)
        inner = outer + self._course.ahead(offsets)
        if term.name in _PASSING_ON or (term.name == "\\" and term.args[0] in ("very", "some")):
            is_cut = any(map(has_cut, term.args))
            return with_operands(term, lambda part: self.formula(part, _Place.ORDERED if is_cut else place, inner))
        # A read gives its answers as a window does: each once, and in the standard order.
        is_alike = place is not _Place.ORDERED or (window and self._callee(window[2]) in self._course.tabled)
        if window is not None and is_alike and constant_interval(window[1]) is not None:
            nearest = self._course.direction * self._course.ahead(offsets)
            if offsets.first == offsets.last:
                return struct("$shifted", nearest, self.formula(window[2], place, inner))
            if window[0] == "?" and (callee := self._callee(window[2])) in self._course.tabled and callee:
                width = min(INFINITY, offsets.last - offsets.first) if INFINITY not in map(abs, offsets) else INFINITY
                return struct("$shifted", nearest, self._call(window[2], callee, inner, width))
        within = _Place.GATHERED if term.name in _GATHERING else _Place.ORDERED
        return self._awaited(term, with_operands(term, lambda part: self.formula(part, within, inner)), place, outer)

    def _needs_state(self, term: Term) -> bool:
        return any(c.callee in self._course.shifts and not c.offsets.is_empty for c in calls(self._module, term))

    def _callee(self, term: Term) -> Predicate | None:
        """The predicate of the program that a formula is an atom of."""
        match calls(self._module, term):
            case [Call(goal, callee)] if goal is term and callee and not callee.builtin:
                return callee
        return None

    def _conjunction(self, parts: list[Term], place: _Place, outer: int) -> Term:
        parts = list(self._screened(parts)) if place is _Place.OPEN else parts
        last_cut = max((at for at, part in enumerate(parts) if has_cut(part)), default=-1)
        routed: list[Term] = []
        follows_state = False
        for at, part in enumerate(parts):
            here = _Place.ORDERED if at <= last_cut else place
            if self._needs_state(part):
                follows_state = True
            elif follows_state and here is _Place.OPEN:
                is_lasting = all(call.callee and call.callee.builtin for call in calls(self._module, part))
                routed += [] if is_lasting else ["$await"]
            routed.append(self.formula(part, here, outer))
        return join(",", routed)

    def _screened(self, parts: list[Term]) -> Iterator[Term]:
        """An input whose values are only compared becomes a window. Then jobs meet its verdicts, and not each row."""
        at = 0
        while at < len(parts):
            atom = parts[at]
            tests = list(takewhile(self._is_comparison, parts[at + 1 :]))
            inside = occurrences([atom, *tests])
            is_input = self._callee(atom) is not None and not self._needs_state(atom)
            if (
                is_input
                and tests
                and all(inside[v] == self._counts[v] and v in variables(atom) for v in variables(tests))
            ):
                yield struct("?", 0, join(",", [atom, *tests]))
                at += len(tests)
            else:
                yield atom
            at += 1

    def _is_comparison(self, term: Term) -> bool:
        return name_and_arity(term) in _COMPARISONS and self._callee(term) is None

    def _branches(self, branches: list[Term], place: _Place, outer: int) -> Term:
        """Those after a condition that needs the state have to wait with it."""
        routed: list[Term] = []
        for at, branch in enumerate(branches):
            match branch:
                case Struct("->", (condition, _)) if place is _Place.OPEN and self._needs_state(condition):
                    rest = self._branches(branches[at:], _Place.GATHERED, outer)
                    return join(";", [*routed, struct(",", "$await", rest)])
                case Struct("->", (condition, then)):
                    parts = self.formula(condition, _Place.ORDERED, outer), self.formula(then, place, outer)
                    routed.append(Struct("->", parts, branch.offset))
                case _:
                    routed.append(self.formula(branch, place, outer))
        return join(";", routed)

    def _atom(self, term: Term, place: _Place, outer: int) -> Term:
        def routed(call: Call) -> Term | None:
            if call.callee is None or call.callee not in self._course.shifts:
                return None
            return self._call(call.goal, call.callee, outer + self._course.ahead(call.offsets), 0)

        callee, result = self._callee(term), replace_calls(self._module, term, routed)
        if callee is not None and (callee in self._course.tabled or callee not in self._course.committing):
            return result
        return self._awaited(term, result, place, outer)

    def _call(self, atom: Term, callee: Predicate, outer: int, width: int) -> Term:
        course = self._course
        if callee not in course.tabled:
            return struct("$via", Via(INLINED), atom)
        is_circular = (
            course.lag(self._caller, callee, outer) == 0 and course.ranks[callee] == course.ranks[self._caller]
        )
        parameters = course.tabled.index(callee), bound_number(width), int(is_circular)
        return struct("$via", Via("$read", parameters=parameters), atom)

    def _awaited(self, term: Term, routed: Term, place: _Place, outer: int) -> Term:
        """A construct that needs all derivations of its operands runs within one job, for as few entities as can be."""
        if place is not _Place.OPEN:
            return routed
        cases = self._cases(term, NOW) if self._callee(term) is None else None
        local = bound_variables(term, self._module) | self._anonymous
        if cases is None or local.issuperset(variables(cases)):
            return struct(",", "$await", routed)
        cases = substitute(cases, {variable: Var() for variable in local})
        return join(",", [struct("$cases", self.formula(cases, place, outer)), "$await", routed])

    def _cases(self, term: Term, offsets: Interval) -> Term | None:
        """A formula of the first atoms that this one asks, which holds wherever it does."""
        if self._callee(term) is not None:
            return term if offsets == NOW else struct("?", offsets.term, term)
        if not isinstance(term, Struct):
            return None
        own, window = operand_offsets(term), as_window(term)
        if term.name in (",", ",@M", ",@S"):
            first = (part for part in operands(term, term.name) if name_and_arity(part) != ("$during", 2))
            return self._cases(next(first, "true"), offsets)
        if term.name in (";", ";@W", ";@M"):
            sides = [self._cases(side, offsets) for side in term.args]
            return None if None in sides else join(";", [side for side in sides if side is not None])
        if window is not None and window[0] == "!":
            nearest = self._course.direction * self._course.ahead(own)
            is_known = constant_interval(window[1]) is not None and abs(nearest) < INFINITY
            return self._cases(window[2], offsets.plus(Interval(nearest, nearest))) if is_known else None
        if is_window_builtin(term, self._module):
            reach = own if term.name == "aggregate" else NOW
            return self._cases(window_goal(term), offsets.plus(reach)) if self._callee(window_goal(term)) else None
        is_share = term.name == "%" and isinstance(term.args[1], int | float) and term.args[1] > 0
        is_known = name_and_arity(term) in self._module.constructs and (
            term.name in ("$since", "$until", "$spread", "$exists", "|", "call", "{}", "collect", *STEPS)
            or (is_share and constant_interval(term.args[0]) is not None)
        )
        return self._cases(term.args[-1], offsets.plus(own)) if window is not None or is_known else None
