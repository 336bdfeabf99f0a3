"""`:=`, `free`, `cs`, `ss` and `ds`, which act on the variables of the clause that they stand in.

Bindings cannot be taken back, so a variable that changes gets a new version, which the goals after it use instead
(static single assignment). Backtracking then undoes the change by itself. Where branches meet, each hands its latest
version to a common one. An operand that is tried on the side, as under `not`, keeps its changes to itself.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from limette.compiler.binders import OPERANDS, free_variables, occurrences
from limette.compiler.scope import Scope
from limette.terms import (
    SYSTEM_LIBRARY,
    Struct,
    Term,
    Var,
    arguments,
    join,
    name_and_arity,
    operands,
    struct,
    substitute,
    subterms,
    variables,
)

_Versions: TypeAlias = dict[Var, Term]

_CHANGING = {(":=", 2), ("free", 1), ("cs", 1), ("ss", 1), ("ds", 0)}
_IN_SEQUENCE = {",@M", ",@S", "->", "call", "once", "{}", "next", "prev", "|", "$triple", "$D", "$B", "$R", "$A"}
"""Their operands' bindings last."""


def in_clause(module: Scope, head: Sequence[Term], body: Term) -> Term:
    """The body, with ordinary goals only."""
    return _Renaming(module, [*head, body]).formula(body, {}) if _is_needed(module, body) else body


def in_query(module: Scope, goal: Term, given: Iterable[Var]) -> Term:
    """The same for a query, whose variables report their last values unless they were given one."""
    if not _is_needed(module, goal):
        return goal
    renaming, given = _Renaming(module, goal), set(given)
    reported = [variable for variable in renaming.names if variable not in given]
    versions: _Versions = {}
    renaming.renew(reported, versions)
    goal = renaming.formula(goal, versions)
    return join(",", [goal, *(_system("=", variable, versions[variable]) for variable in reported)])


def _is_needed(module: Scope, body: Term) -> bool:
    return ("$exists", 2) in module.constructs and any(_is_changing(module, part) for part in subterms(body))


def _is_changing(module: Scope, goal: Term) -> bool:
    key = name_and_arity(goal)
    return key is not None and key in _CHANGING and module.resolve(*key).builtin is not None


def _system(name: str, *args: Term) -> Term:
    return Struct("::", (SYSTEM_LIBRARY, struct(name, *args)))


class _Renaming:
    """Methods take the versions before a goal, and leave those after it."""

    def __init__(self, module: Scope, clause: Term) -> None:
        self._module = module
        counts = occurrences(clause)
        shared = [
            variable for variable in free_variables(clause, counts) if variable.name != "_" or counts[variable] > 1
        ]
        self.names = {v: v.name if v.name != "_" else f"_{number}" for number, v in enumerate(shared, 1)}
        self._made: list[Var] = []

    def renew(self, changed: Iterable[Var], versions: _Versions) -> None:
        for variable in changed:
            self._made.append(Var(self.names.get(variable, "_Version")))
            versions[variable] = self._made[-1]

    def formula(self, term: Term, versions: _Versions) -> Term:
        key = name_and_arity(term)
        if key is None or not _is_needed(self._module, term):
            return substitute(term, versions)
        if _is_changing(self._module, term):
            return self._change(term, versions)
        if key == (",", 2):
            return join(",", [self.formula(conjunct, versions) for conjunct in operands(term, ",")])
        assert isinstance(term, Struct)
        if key == (";", 2):
            return self._branches(term, versions)
        if key == ("\\", 2) and isinstance(term.args[1], list):
            modifier = substitute(term.args[0], versions)
            return Struct("\\", (modifier, [self._aside(part, versions) for part in term.args[1]]), term.offset)
        goals, visit = self._goal_positions(key), self.formula if key[0] in _IN_SEQUENCE else self._aside
        args = [visit(arg, versions) if at in goals else substitute(arg, versions) for at, arg in enumerate(term.args)]
        return Struct(term.name, tuple(args), term.offset)

    def _goal_positions(self, key: tuple[str, int]) -> Sequence[int]:
        if key in OPERANDS:
            return OPERANDS[key]
        builtin = self._module.resolve(*key).builtin
        return [at for at, mode in enumerate(builtin.modes if builtin else "") if mode == ":"]

    def _aside(self, term: Term, versions: _Versions) -> Term:
        before = len(self._made)
        term = self.formula(term, dict(versions))
        return Struct("$exists", ([*self._made[before:]], term)) if len(self._made) > before else term

    def _branches(self, term: Struct, versions: _Versions) -> Term:
        outcomes = [dict(versions) for _ in term.args]
        branches = [self.formula(branch, outcome) for branch, outcome in zip(term.args, outcomes, strict=True)]
        changed = [v for v in {**outcomes[0], **outcomes[1]} if outcomes[0].get(v) is not outcomes[1].get(v)]
        self.renew(changed, versions)
        handovers = [[_system("=", versions[v], outcome.get(v, v)) for v in changed] for outcome in outcomes]
        return Struct(";", tuple(map(_followed_by, branches, handovers)), term.offset)

    def _change(self, goal: Term, versions: _Versions) -> Term:
        def environment() -> Term:
            return [[name, versions.get(variable, variable)] for variable, name in self.names.items()]

        match goal:
            case Struct(":=", (Var() as variable, value)):
                old, value = versions.get(variable, variable), substitute(value, versions)
                self.renew([variable], versions)
                unify = Struct("=", (versions[variable], value), goal.offset)
                return Struct(",", (unify, _system("$assigned", old, versions[variable])))
            case Struct("free", (term,)):
                self.renew(variables(term), versions)
                return "true"
            case Struct("cs", (result,)):
                return _system("$substitution", environment(), substitute(result, versions))
            case Struct("ss", (items,)):
                items = substitute(list(map(self._named, items)) if isinstance(items, list) else items, versions)
                self.renew(self.names, versions)
                return _system("$set_substitution", environment(), items)
            case "ds":
                self.renew(self.names, versions)
                return "true"
        return substitute(goal, versions)

    def _named(self, item: Term) -> Term:
        """In a list that is written out, a variable may stand for its name."""
        match item:
            case Struct("=" | "<>" as relation, (Var() as variable, value)) if variable in self.names:
                return Struct(relation, (self.names[variable], value))
        return item


def _followed_by(branch: Term, goals: list[Term]) -> Term:
    """A condition has to stay where it is, directly under the `;`."""
    if goals and name_and_arity(branch) == ("->", 2):
        condition, then = arguments(branch)
        return Struct("->", (condition, join(",", [then, *goals])))
    return join(",", [branch, *goals])
