"""Making goals wait that would otherwise conclude something from facts behind a closed gate.

This pass runs only in programs with dynamic predicates. builtins/library/gates.lim has the other half.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from limette.compiler import goals as g
from limette.compiler.scope import Scope
from limette.kernel.vm.store import Procedure
from limette.terms import Struct

_PASSING_THROUGH = {"$threshold", "$very", "$some", "$between_degrees", "$in_place", "$in_lower_stratum", "$normal"}
_PASSING_THROUGH |= {"maplist", "foldl", "$call", "$qualified", "$fresh_window", "$either_or_both", "$violation"}
_PASSING_THROUGH |= {"$sieved"}
"""Library predicates that go on with each derivation of their goals, so a derivation can be delayed inside them."""
_TAKING_RULES = {"asserta", "assertz"}


class Gating:
    def __init__(self, system: Scope, waiting: Iterable[Procedure]) -> None:
        self._system = system
        self._waiting = set(waiting)
        self._waiting.update(
            self._system.resolve(*key).procedure for key in (("$call", 2), ("$call", 3), ("$qualified", 2))
        )

    def guard(self, goals: Sequence[g.Goal]) -> list[g.Goal]:
        return [guarded for goal in goals for guarded in (self._goal(goal) if self._may_wait(goal) else [goal])]

    def _goal(self, goal: g.Goal) -> list[g.Goal]:
        match goal:
            case g.If():
                return [g.If(goal.tests, self.guard(goal.then), self.guard(goal.otherwise))]
            case g.Either(branches=[[g.Relax(), g.Mark() as mark, *rest]]):
                return self._committing(mark, rest)
            case g.Either():
                return [g.Either(*map(self.guard, goal.branches))]
        assert isinstance(goal, g.Call)
        name, args = goal.procedure.name, list(map(self._argument, goal.args))
        call = self._call("$gated_window", *args) if name == "$window" else g.Call(goal.procedure, args)
        call.offset = goal.offset
        if goal.procedure in self._waiting or name == "$window" or name in _PASSING_THROUGH:
            return [call]
        return [self._call("$gated", g.Lambda(call.variables, [call]))]

    def _committing(self, mark: g.Mark, goals: list[g.Goal]) -> list[g.Goal]:
        """The goals up to a cut must be decided before the cut may be passed, or the other branch taken."""
        first, *others = goals[0].branches if len(goals) == 1 and isinstance(goals[0], g.Either) else [goals]
        cuts = [at for at, goal in enumerate(first) if mark.barrier in goal.variables]
        if any(mark.barrier in goal.variables for branch in others for goal in branch):
            first, others, cuts = goals, [], [0]
        condition, rest = first[: cuts[-1]], first[cuts[-1] :]
        if not isinstance(rest[0], g.Cut) or len(cuts) > 1:
            whole = g.Either([g.Relax(), mark, *self.guard(goals)])
            return [self._call("$gated", g.Lambda(whole.variables, [whole]))]
        checks: list[g.Goal] = []
        if any(map(self._may_wait, condition)):
            first_proof = g.Either([g.Relax(), mark, *self.guard(condition), rest[0]])
            checks = [self._call("$gated", g.Lambda(first_proof.variables, [first_proof]), "true")]
        branches = [self.guard([*condition, *rest]), *map(self.guard, others)]
        return [*checks, g.Either([g.Relax(), mark, g.Either(*branches)])]

    def _argument(self, argument: g.Argument) -> g.Argument:
        if isinstance(argument, g.Lambda):
            return g.Lambda(argument.variables, self.guard(argument.body))
        return g.Bundle(*map(self._argument, argument.items)) if isinstance(argument, g.Bundle) else argument

    def _may_wait(self, part: g.Part) -> bool:
        inner: Iterable[g.Part] = ()
        match part:
            case g.Call():
                if part.procedure in self._waiting:
                    return True
                builtin = self._system.find(part.procedure.name, len(part.args))
                is_system = builtin is not None and builtin.procedure is part.procedure
                inner = part.args if is_system and part.procedure.name not in _TAKING_RULES else ()
            case g.Either():
                inner = (goal for branch in part.branches for goal in branch)
            case g.If():
                inner = (*part.then, *part.otherwise)
            case g.Lambda():
                inner = part.body
            case g.Bundle():
                inner = part.items
            case Struct("::", (_, _)):
                return True
        return any(map(self._may_wait, inner))

    def _call(self, name: str, *args: g.Argument) -> g.Call:
        return g.Call(self._system.resolve(name, len(args)).procedure, args)
