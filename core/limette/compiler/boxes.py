"""Lowering for the debugger: each goal in a box, with a call at each of its ports."""

from __future__ import annotations

from limette.compiler import goals as g
from limette.compiler.binders import OPERANDS
from limette.compiler.horn import Goals
from limette.compiler.instruments import Instrument, as_written
from limette.terms import Term, Var, name_and_arity

_CONNECTIVES = {(",", 2), (";", 2), ("->", 2)}


class Boxes(Instrument):
    def goal(self, term: Term) -> Goals:
        goals, key = super().goal(term), name_and_arity(term)
        if key is None:
            return self._boxed(term, goals, is_single=False)
        if key in self.constructs:
            is_shown = key in OPERANDS or key in (("\\", 2), ("::", 2))
            return self._boxed(term, goals, is_single=False) if is_shown and key not in _CONNECTIVES else goals
        builtin = self.module.resolve(*key).builtin
        if builtin is not None and builtin.is_command:
            return goals
        return self._boxed(term, goals, is_single=not any(isinstance(goal, g.Call | g.Either) for goal in goals))

    def _boxed(self, term: Term, goals: Goals, is_single: bool) -> Goals:
        """A goal that has a single answer at most is done with at its exit."""
        number, depth, shown, before, outside, inside = Var(), Var(), Var(), Var(), Var(), Var()

        def port(name: str) -> Goals:
            verdict = Var()
            call = self.system("$port", self.module.name, name, number, depth, shown, verdict)
            return [call, g.If([g.Identical(True, verdict, "fail")], [g.Cut(inside), g.Fail()], [])]

        leave = [*port("exit"), g.Cut(outside)] if is_single else [g.Either(port("exit"), [*port("redo"), g.Fail()])]
        attempt = [g.Mark(inside), *port("call"), self.system("$take_degree", before), *goals, *leave, g.Weaken(before)]
        return [
            g.Unify(shown, as_written(term)),
            self.system("$new_box", number, depth),
            g.Mark(outside),
            g.Either(attempt, [port("fail")[0], g.Fail()]),
        ]
