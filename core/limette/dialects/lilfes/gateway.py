"""The ways into LiLFeS clauses: queries, commands, and calls from other languages."""

from __future__ import annotations

from limette.compiler import goals as g
from limette.compiler.horn import Goals, HornLowering, construct
from limette.dialects.lilfes.hierarchy import Hierarchy
from limette.dialects.lilfes.lowering import DescriptionLowering
from limette.dialects.lilfes.rules import LIBRARY, rules_of
from limette.program.modules import Module
from limette.syntax import ReadTerm
from limette.terms import Struct, Term, Var, substitute

ANSWER = "(answer)"
"""The one variable that a query really reports: the table of a graph with a root for each of the user's variables."""


def query(read: ReadTerm) -> ReadTerm:
    """The query's own variables only take parameters, which the goal gets in translation."""
    inner: dict[Var, Term] = {variable: Var(name) for name, variable in read.variables.items()}
    shown = [inner[variable] for name, variable in read.variables.items() if not name.startswith("_")]
    goal, answer = substitute(read.term, inner), Var(ANSWER)
    goal = goal if shown else Struct("->", (goal, "true"))
    term = Struct("$query lilfes", (list(inner), list(inner.values()), goal, shown, answer))
    return read._replace(term=term, variables={**read.variables, ANSWER: answer})


def command(read: ReadTerm) -> ReadTerm:
    """A command that fails does so silently."""
    return query(read._replace(term=Struct(";", (Struct("->", (read.term, "true")), "true")), variables={}))


class GatewayLowering(HornLowering[Module]):
    def _library(self, name: str, *args: g.Argument) -> g.Call:
        library = self.module.program.find_module(LIBRARY)
        assert library is not None
        return g.Call(library.resolve(name, len(args)).procedure, args)

    @construct(5, "$query lilfes")
    def _query(self, term: Term, outer: Term, inner: Term, goal: Term, shown: Term, answer: Term) -> Goals:
        goals = DescriptionLowering(self.module.program.modules[Hierarchy.module], goal).opaque(goal)
        return [self._library("$parameters", outer, inner), *goals, self._library("$report", shown, answer)]

    @construct(2, "$enter lilfes")
    def _enter(self, term: Term, key: str, outer: list[Term]) -> Goals:
        program, inner = self.module.program, [Var("Argument") for _ in outer]
        procedure = rules_of(program).procedure(program.modules[Hierarchy.module], key, len(inner))
        return [self._library("$call_in", outer, list(inner), g.Lambda(inner, [g.Call(procedure, inner)]))]
