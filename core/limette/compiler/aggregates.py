"""From the goal of an aggregate to a formula that derives its samples.

A sample is an instant of a distinct binding, but each row of a table counts by itself. So there are two cases. If the
goal calls no table directly, the kernel drops repeated bindings. If it does, every derivation counts, and the parts of
the goal that are no tables are kept from deriving a binding twice.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from limette.base.intervals import NAMED, STEPS
from limette.compiler.binders import (
    OPERANDS,
    aggregate_locals,
    all_subformulas,
    free_variables,
    occurrences,
    window_goal,
)
from limette.compiler.horn import Malformed
from limette.compiler.scope import Scope
from limette.kernel.aggregates.samples import Statistic
from limette.syntax import show
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, operands, struct, variables

_FUNCTIONS = {(statistic.name.lower(), int(statistic != Statistic.COUNT)): statistic for statistic in Statistic}
_EXPECTED = "count, distinct(Term), or sum, mean, min, max, median or stddev of an expression"

_EXISTENTIAL = {",", ",@M", ",@S", ";", "?", "|", "call", "{}", "init", "collect", "filter", "$D", "$A", "$exists"}
_EXISTENTIAL |= {*STEPS, *(f"event{suffix}" for suffix in NAMED)}
"""The operators in which `_` means the same as a variable that occurs nowhere else."""
_PASSING_ROWS_ON = {"|", "call", "{}", "$D", "$A", *STEPS}
_SINGLE = {"=", "is", "<", ">", "=<", ">=", "=:=", "=\\=", "==", "\\==", "\\=", "<>", "sp", "dp", "true", "\\+", "not"}
_SINGLE |= {"rising", "falling", "trapezoid", "aggregate", "episode", "calendar", "ct", "between"}
"""Builtins and constructs that give a binding only once at an instant."""


class Function(NamedTuple):
    """`argument` is the expression, or the term that `distinct` tells apart."""

    statistic: Statistic
    argument: Term


class Sampling(NamedTuple):
    """`own` are the `local` variables that tell samples apart, unless each derivation of `goal` is one."""

    function: Term
    goal: Term
    local: list[Var]
    own: list[Var]
    counts_derivations: bool


def sampling(scope: Scope, aggregate: Struct) -> Sampling:
    function, goal = aggregate.args[0], window_goal(aggregate)
    statistic, sampled = read_function(function, aggregate).statistic, sampled_variables(scope, goal)
    local = [v for v in aggregate_locals(aggregate) if v in sampled or v.name != "_"]
    ignores_repeats = statistic in (Statistic.DISTINCT, Statistic.MIN, Statistic.MAX)
    rows = goal if ignores_repeats else counting_rows(scope, goal)
    return Sampling(
        function, goal if rows is None else rows, local, [v for v in sampled if v in local], rows is not None
    )


def with_locals(function: Term, local: list[Var]) -> Term:
    """The same function, which makes these variables local too."""
    return struct("$with_locals", function, [*local])


def read_function(function: Term, aggregate: Term) -> Function:
    while name_and_arity(function) == ("$with_locals", 2):
        function = arguments(function)[0]
    statistic = _FUNCTIONS.get(name_and_arity(function) or ("", 0))
    if statistic is None:
        raise Malformed(f"{show(function)} is no function for aggregate, which takes {_EXPECTED}", aggregate)
    return Function(statistic, 0 if statistic == Statistic.COUNT else arguments(function)[0])


def is_written_out(scope: Scope, function: Term, goal: Term) -> bool:
    """Whether an aggregate can be compiled before it is reached. A term that is called may hide a local variable."""
    return not any(isinstance(part, Var) for part in (function, *all_subformulas(goal, scope)))


def sampled_variables(scope: Scope, goal: Term) -> list[Var]:
    """The variables that tell samples apart. Under a negation or `!`, `_` is not one of them: it has no one value."""
    pending, anonymous = [goal], []
    while pending:
        formula = pending.pop()
        key = name_and_arity(formula) or ("", 0)
        if key in OPERANDS:
            places = OPERANDS[key] if key[0] in _EXISTENTIAL else {"->": [1], "$since": [2], "$until": [2]}.get(key[0])
            pending += [arguments(formula)[at] for at in places or ()]
        elif len(list(all_subformulas(formula, scope))) == 1:
            anonymous += variables(formula)
    counts = occurrences(goal)
    return [v for v in free_variables(goal, counts, scope) if v.name != "_" or counts[v] > 1 or v in anonymous]


def counting_rows(scope: Scope, goal: Term) -> Term | None:
    """The goal with one derivation for each sample, if it calls a table directly."""
    rows = _Rows(scope)
    return rows.counted(goal, set()) if rows.tables(goal) else None


class _Rows:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def tables(self, formula: Term) -> list[Term]:
        """The calls of tables whose rows it hands on, one by one."""
        match name_and_arity(formula):
            case None:
                return []
            case ("," | ";" as name, 2):
                return [call for part in operands(formula, name) for call in self.tables(part)]
            case ("->", 2):
                return self.tables(arguments(formula)[1])
            case (name, arity) if name in _PASSING_ROWS_ON and (name, arity) in OPERANDS:
                return self.tables(arguments(formula)[-1])
            case (name, arity):
                return [formula] if self._scope.is_table(name, arity) else []

    def counted(self, formula: Term, ground: set[Var]) -> Term:
        """`ground` are the variables that rows to its left have bound."""
        if not self.tables(formula):
            return self._once_each(formula, ground)
        key = name_and_arity(formula)
        if key == (",", 2):
            conjuncts, ground = [], set(ground)
            for conjunct in operands(formula, ","):
                conjuncts.append(self.counted(conjunct, ground))
                ground.update(variables(conjunct) if self.tables(conjunct) == [conjunct] else ())
            return join(",", conjuncts)
        if key == (";", 2):
            return self._branches(operands(formula, ";"), ground)
        if isinstance(formula, Struct) and key in OPERANDS:
            return Struct(formula.name, (*formula.args[:-1], self.counted(formula.args[-1], ground)), formula.offset)
        return formula

    def _branches(self, branches: list[Term], ground: set[Var]) -> Term:
        """A row that all branches call counts once, however many of them it satisfies."""
        if any(name_and_arity(branch) == ("->", 2) for branch in branches):
            return join(";", [self._branch(branch, ground) for branch in branches])
        tabled = [branch for branch in branches if self.tables(branch)]
        for call in operands(tabled[0], ",") if len(tabled) > 1 else ():
            if self.tables(call) == [call] and all(call in operands(branch, ",") for branch in branches):
                rest = [join(",", [goal for goal in operands(b, ",") if goal != call] or ["true"]) for b in branches]
                return self.counted(struct(",", call, join(";", rest)), ground)
        others = [branch for branch in branches if not self.tables(branch)]
        groups = [*tabled, join(";", others)] if others else tabled
        return join(";", [self.counted(group, ground) for group in groups])

    def _branch(self, branch: Term, ground: set[Var]) -> Term:
        match branch:
            case Struct("->", (condition, then)):
                return struct("->", condition, self.counted(then, ground))
        return self.counted(branch, ground)

    def _once_each(self, formula: Term, ground: Collection[Var]) -> Term:
        key = name_and_arity(formula) or ("", 0)
        callee = self._scope.find(*key)
        is_own = callee is not None and callee.builtin is None
        if formula == "!" or (key[0] in _SINGLE and not is_own and (callee or key in self._scope.constructs)):
            return formula
        if all(variable in ground for variable in variables(formula)):
            return struct("call", struct("->", formula, "true"))
        return struct("collect", formula)
