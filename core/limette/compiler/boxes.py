"""Lowering for the debugger: each goal in a box, with a call at each of its ports."""

from __future__ import annotations

from limette.compiler import goals as g
from limette.compiler.horn import Goals
from limette.compiler.instruments import Instrument, as_written, is_operator
from limette.terms import Term, Var, arguments, name_and_arity


class Boxes(Instrument):
    _routed: Term | None = None

    def goal(self, term: Term) -> Goals:
        key = name_and_arity(term)
        if term is self._routed:
            return super().goal(term)
        if key == ("$via", 2):  # It must find its call, so the box goes around both.
            self._routed = arguments(term)[1]
            goals, self._routed = super().goal(term), None
            return self._boxed(term, goals, is_single=False)
        goals = super().goal(term)
        if key is None:
            return self._boxed(term, goals, is_single=False)
        if key in self.constructs:
            return self._boxed(term, goals, is_single=False) if is_operator(self.module, term) else goals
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
