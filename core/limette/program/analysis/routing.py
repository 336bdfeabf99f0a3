"""Rewriting the rules of a memoized cycle, so that each recursive call says which answers it reads."""

from __future__ import annotations

from typing import TYPE_CHECKING

from limette.base.intervals import NOW, Interval
from limette.compiler.binders import OPERANDS, occurrences
from limette.compiler.horn import Via
from limette.compiler.intervals import constant_interval, rank
from limette.program.analysis.calls import Call, calls, operand_offsets, replace_calls
from limette.terms import Struct, Term, Var, struct, substitute, variables

if TYPE_CHECKING:
    from limette.program.analysis.recursion import Recursion
    from limette.program.modules import Module


def route_recursion(module: Module, head: Term, body: Term, plan: Recursion) -> Term:
    def routed(call: Call) -> Term | None:
        if call.callee not in plan.members or not call.is_direct:
            return None
        if plan.direction and not call.offsets.first <= 0 <= call.offsets.last:
            return struct("$via", Via("settled"), call.goal)
        return struct("$via", Via("now" if plan.direction else "", is_negative=not call.is_monotone), call.goal)

    if plan.direction:
        counts = occurrences([head, body])
        body = _Splitter(module, plan, {v for v, count in counts.items() if count == 1 and v.name == "_"}).split(body)
    return replace_calls(module, body, routed)


class _Splitter:
    """Splits each window that covers both the present and other instants into a formula about each."""

    def __init__(self, module: Module, plan: Recursion, anonymous: set[Var]) -> None:
        self._module = module
        self._plan = plan
        self._anonymous = anonymous

    def split(self, formula: Term) -> Term:
        if not isinstance(formula, Struct) or not self._looks_at_present(formula):
            return formula
        if operand_offsets(formula) != NOW and (halves := self._halves(formula)) is not None:
            return halves
        if formula.name == "\\" and isinstance(formula.args[1], list):
            return Struct("\\", (formula.args[0], list(map(self.split, formula.args[1]))), formula.offset)
        positions = OPERANDS.get((formula.name, len(formula.args)), ())
        args = (self.split(arg) if at in positions else arg for at, arg in enumerate(formula.args))
        return Struct(formula.name, tuple(args), formula.offset)

    def _looks_at_present(self, formula: Term) -> bool:
        return any(
            call.callee in self._plan.members and call.offsets.first <= 0 <= call.offsets.last
            for call in calls(self._module, formula)
        )

    def _now(self, operand: Term) -> Term:
        """A second copy of an operand, which must not share its anonymous variables."""
        fresh: dict[Var, Term] = {variable: Var() for variable in variables(operand) if variable in self._anonymous}
        return struct("call", self.split(substitute(operand, fresh)))

    def _halves(self, window: Struct) -> Term | None:
        name, args, backwards = window.name, window.args, self._plan.direction < 0
        if name in ("$since", "$until"):
            left, distances, right = args
            near, far = _bounds(distances)
            further: Term = Struct(
                ":", (struct("`", struct("max", 0, struct("-", near, 1))), struct("`", struct("-", far, 1)))
            )
            if (known := constant_interval(distances)) is not None:
                further = known.plus(Interval(-1, -1))._replace(first=max(0, known.first - 1)).term
            before = struct(
                ",", self._now(left), struct("prev" if backwards else "next", struct(name, left, further, right))
            )
            return (
                before
                if known and known.first
                else struct(";", struct(",", struct("=:=", near, 0), self._now(right)), before)
            )
        first, last = _bounds(args[0] if name in "!?%" else operand_offsets(window).term)
        rest, operand = Struct(":", (first, -1) if backwards else (1, last)), args[-1]
        if name == "?" or name.startswith("event"):
            return struct(";", self._now(operand), struct("?", rest, operand))
        if name == "!" or name.startswith("always"):
            return struct(",", self._now(operand), struct("!", rest, operand))
        if name == "%" and isinstance(args[1], int | float) and (known := constant_interval(args[0])) is not None:
            place, others = rank(args[1], known), known.last - known.first

            def ranked(place: int) -> Term:  # Half a place less rounds up to the place itself.
                return (
                    "true"
                    if place <= 0
                    else "fail"
                    if place > others
                    else struct("%", rest, 100 * (place - 0.5) / others, operand)
                )

            return struct(";", ranked(place), struct(",", self._now(operand), ranked(place - 1)))
        return None


def _bounds(interval: Term) -> tuple[Term, Term]:
    match interval:
        case Struct(":", (first, last)):
            return first, last
    return interval, interval
