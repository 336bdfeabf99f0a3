"""Lowering for the debugger: each goal in a box, with a call at each of its ports."""

from __future__ import annotations

from collections.abc import Callable

from limette.compiler import goals as g
from limette.compiler.horn import Goals
from limette.compiler.instruments import Instrument, as_written, is_operator, is_private
from limette.compiler.scope import Scope
from limette.terms import Term, Var, arguments, name_and_arity


class Boxes(Instrument[Scope]):
    _routed: Term | None = None

    def goal(self, term: Term) -> Goals:
        key = name_and_arity(term)
        if term is self._routed:
            return super().goal(term)
        if key == ("$via", 2):  # It must find its call, so the box goes around both.
            self._routed = arguments(term)[1]
            goals, self._routed = super().goal(term), None
            return self._boxed(term, goals)
        goals = super().goal(term)
        if is_private(self.module, term) or (key in self.constructs and not is_operator(self.module, term)):
            return goals
        builtin = None if key is None or key in self.constructs else self.module.resolve(*key).builtin
        if builtin is not None and builtin.is_command:
            return [self.system("$may_go_on"), *goals]
        if builtin is None or set(builtin.modes) & set(":&"):
            return self._boxed(term, goals)
        is_single = not any(isinstance(goal, g.Call | g.Either) for goal in goals)
        return self._boxed(term, goals, is_leaf=True, is_single=is_single)

    def watched(self, goal: Term, goals: Goals, degree: Var) -> Goals:
        return self._boxed(goal, goals, degree=degree)

    def _boxed(
        self, term: Term, goals: Goals, is_leaf: bool = False, is_single: bool = False, degree: Term = "own"
    ) -> Goals:
        """A goal that has one answer at most is done with at its exit.

        Only a leaf is cut when it is told to fail: a derivation with a cut ahead of it can be neither queued nor
        delayed. Other goals fail because all ports within them do.
        """
        box, shown, before, outside, inside = Var(), Var(), Var(), Var(), Var()

        def port(name: str) -> Goals:
            verdict, give_up = Var(), [g.Cut(inside), g.Fail()] if is_leaf else [g.Fail()]
            call = self.system("$port", self.module.name, name, box, shown, degree, verdict)
            return [call, g.If([g.Identical(True, verdict, "fail")], give_up, [])]

        leave = self._leaving(port, outside, is_single)
        attempt = [g.Mark(inside), *port("call"), self.system("$take_degree", before), *goals, *leave, g.Weaken(before)]
        return [
            g.Unify(shown, as_written(term)),
            self.system("$new_box", box),
            g.Mark(outside),
            g.Either(attempt, [port("fail")[0], g.Fail()]),
        ]

    def _leaving(self, port: Callable[[str], Goals], outside: Var, is_single: bool) -> Goals:
        for_good: Goals = [*port("exit"), g.Cut(outside)]
        for_now: Goals = [g.Either(port("exit"), [*port("redo"), g.Fail()])]
        if is_single or self.module.find("call_cleanup", 2) is None:
            return for_good if is_single else for_now
        # A cleanup waits until its goal has no alternative, so the ports must not be the last ones.
        flag = Var()
        return [self.system("$holds_up_cleanup", outside, flag), g.If([g.Identical(True, flag, 1)], for_good, for_now)]
