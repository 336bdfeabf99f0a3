"""Reading the inequality constraints that `library/negation.lim` keeps in attributes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from limette.builtins import builtin
from limette.terms import Struct, Term, Var, arguments, substitute, subsumes, variables

if TYPE_CHECKING:
    from limette.search.search import Search


class Inequality(NamedTuple):
    """Whatever the `local` variables are, `left` is not `right`."""

    local: list[Var]
    left: list[Term]
    right: list[Term]

    @property
    def formula(self) -> Term:
        sides = (self.left[0], self.right[0]) if len(self.left) == 1 else (self.left, self.right)
        if not self.local:
            return Struct("<>", sides)
        return Struct(
            "not",
            (Struct("$exists", (self.local[0] if len(self.local) == 1 else list(self.local), Struct("=", sides))),),
        )


def inequalities(values: Sequence[Term], attributes: Iterable[tuple[Var, Term]]) -> list[Inequality]:
    """The constraints on the variables of `values`. One that another variable takes part in can always be met."""
    known = set(variables(list(values)))
    found: dict[object, Inequality] = {}
    for _, attribute in attributes:
        match attribute:
            case Struct("$recheck", (list() as constraints,)):
                for constraint in (single for each in reversed(constraints) for single in _one_by_one(each)):
                    match constraint:
                        case Struct("differ", (Var(), list() as bound, list() as left, list() as right)):
                            used = variables([left, right])
                            local = [variable for variable in used if variable in bound]
                            if known.union(local).issuperset(used):
                                found[_shape(left, right, local)] = Inequality(local, left, right)
    return list(found.values())


def _one_by_one(constraint: Term) -> Iterator[Term]:
    """A tree of excluded values says that the term differs from each that it could still become."""
    match constraint:
        case Struct("outside", (Var() as done, term, tree)):
            for value in _in_order(tree):
                if (values := _matching(term, value)) is not None:
                    yield Struct("differ", (done, [], list(values), list(values.values())))
        case _:
            yield constraint


def _in_order(tree: Term) -> Iterator[Term]:
    if isinstance(tree, Struct):
        less, value, greater = tree.args
        yield from chain(_in_order(less), [value], _in_order(greater))


def _matching(term: Term, ground: Term) -> dict[Var, Term] | None:
    """The values that make a term equal to a ground one."""
    if not subsumes(term, ground):
        return None
    values: dict[Var, Term] = {}
    pending = [(term, ground)]
    while pending:
        part, value = pending.pop()
        if isinstance(part, Var):
            values[part] = value
        elif isinstance(part, Struct | list):
            pending += reversed(list(zip(_parts(part), _parts(value), strict=True)))
    return values


def _parts(term: Term) -> Sequence[Term]:
    return (term[0], term[1:]) if isinstance(term, list) and term else arguments(term)


def delayed_goals(attributes: Iterable[tuple[Var, Term]]) -> list[Term]:
    """The coroutines that still wait on the variables, as an answer shows them."""
    return [call for _, call in delays(attributes)]


def delays(attributes: Iterable[tuple[Var, Term]]) -> list[tuple[Term, Struct]]:
    """The same, each after the module that made the call."""
    found: dict[Var, tuple[Term, Struct]] = {}
    for _, attribute in attributes:
        match attribute:
            case Struct("$recheck", (list() as constraints,)):
                for constraint in reversed(constraints):
                    match constraint:
                        case Struct("delay", (Var() as done, _, Struct("::", (module, Struct() as call)))):
                            found[done] = module, call
    return list(found.values())


def _shape(left: list[Term], right: list[Term], local: list[Var]) -> object:
    numbered: dict[Var, Term] = {
        v: Struct("$", (local.index(v) if v in local else -id(v),)) for v in variables([left, right])
    }
    return repr(substitute([left, right], numbered))


@builtin("$detach(+Term, -Copy, -Constraints)")
def detach(search: Search, term: Term) -> tuple[Term, Term]:
    """A copy without attributes, and its constraints as `differ(Locals, Left, Right)`."""
    constraints: list[Term] = [
        Struct("differ", (list(local), left, right))
        for local, left, right in inequalities([term], search.bridge.attributes())
    ]
    fresh: dict[Var, Term] = {variable: Var() for variable in variables([term, constraints])}
    return substitute(term, fresh), substitute(constraints, fresh)
