"""Finding the comparison that alone ties the samples of a goal to the row at its left.

It need not be solved for the sample's value, which rounding would forbid for floats. It only has to be monotone in that
value, as `T - S >= 5` is in S: then it holds up to some value and fails beyond it, or the other way round.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from limette.compiler.aggregates import with_locals
from limette.planner.operators import is_comparison
from limette.planner.situations import Demand, Planning, Situation
from limette.planner.values import NUMBER, OPPOSITE, Value, Values, evaluate, value_of
from limette.program.analysis.calls import has_cut
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, struct, substitute, subterms, variables

FAR = 1e200
"""Beyond all marks and bounds."""
_EXACT = 1e15
"""Up to here, arithmetic gives the same for an integer as for a float."""
_MONOTONE = {("+", 2): (0, 1), ("-", 2): (0, 1), ("*", 2): (0, 1), ("/", 2): (0,), ("-", 1): (0,)}
"""The arguments in which each function is monotone."""
_HOLE = Var("Mark")


class Inequality(NamedTuple):
    """The `rest` of a conjunction gives the `mark`, for which `test` has a hole. All else in it is known outside."""

    mark: Term
    test: Struct
    holds_below: bool
    rest: list[Term]

    @property
    def bounds(self) -> list[Term]:
        return [variable for variable in variables(self.test) if variable is not _HOLE]

    def holds_at(self, mark: Term) -> Term:
        return substitute(self.test, {_HOLE: mark})

    def fails_at(self, mark: Term) -> Term:
        return substitute(Struct(OPPOSITE[self.test.name], self.test.args), {_HOLE: mark})


def extreme_mark(found: Inequality, local: list[Var], result: Var) -> Term:
    """The aggregate for the mark that is the first to pass. The keys in a mark must stay out of its function."""
    mark = Var("Mark")
    function = with_locals(struct("min" if found.holds_below else "max", mark), local)
    return struct("aggregate", function, join(",", [*found.rest, struct("is", mark, found.mark)]), result)


def is_near(value: Value | None) -> bool:
    return value is not None and -FAR < value.low <= value.high < FAR


def is_arithmetic(planning: Planning, goal: Term) -> bool:
    return is_comparison(planning, goal) or (name_and_arity(goal) == ("is", 2) and planning.is_builtin(goal))


def inequalities(
    planning: Planning, conjuncts: Sequence[Term], outside: Situation, needed: Collection[Var] = ()
) -> Iterator[Inequality]:
    """Those that have a variable which the other conjuncts lack. These still bind all that is `needed`."""
    if any(map(has_cut, conjuncts)):
        return
    conjuncts = _without_definitions(planning, conjuncts, outside, needed)
    for at, goal in enumerate(conjuncts):
        if not (isinstance(goal, Struct) and is_comparison(planning, goal)) or goal.name in ("=:=", "=\\="):
            continue
        rest = [*conjuncts[:at], *conjuncts[at + 1 :]]
        bounds = {variable for variable in variables(goal) if outside.is_ground(variable)} - set(variables(rest))
        mark, test = _taken_out(goal, (0, 1), bounds, outside)
        if not (isinstance(test, Struct) and bounds - set(variables(mark))):
            continue
        ends = [_holds(test, outside.values | {_HOLE: value_of(end, {})}) for end in (-FAR, FAR)]
        if set(ends) == {True, False} and (_HOLE in test.args or _rounds_alike(planning, goal, mark, rest, outside)):
            yield Inequality(mark, test, bool(ends[0]), rest)


def _without_definitions(
    planning: Planning, conjuncts: Sequence[Term], outside: Situation, needed: Collection[Var]
) -> list[Term]:
    """`D is T - S, D > 0` as `T - S > 0`."""
    for at, goal in enumerate(conjuncts):
        if not (isinstance(goal, Struct) and goal.name == "is" and is_arithmetic(planning, goal)):
            continue
        (result, expression), earlier, later = goal.args, conjuncts[:at], conjuncts[at + 1 :]
        if not isinstance(result, Var) or result in outside.values or result in (*needed, *variables([*earlier])):
            continue
        uses = (use for use in later if result in variables(use))
        if all(is_arithmetic(planning, use) and not _defines(use, result) for use in uses):
            later = [substitute(use, {result: expression}) for use in later]
            return _without_definitions(planning, [*earlier, *later], outside, needed)
    return [*conjuncts]


def _defines(goal: Term, variable: Var) -> bool:
    return name_and_arity(goal) == ("is", 2) and variable in variables(arguments(goal)[0])


def _taken_out(term: Term, monotone: Sequence[int], bounds: set[Var], outside: Situation) -> tuple[Term, Term]:
    """The part that has all of its unbound variables, and the term with a hole for that."""
    places = [at for at, part in enumerate(arguments(term)) if not outside.is_ground(part)]
    if (
        not isinstance(term, Struct)
        or len(places) != 1
        or places[0] not in monotone
        or bounds.isdisjoint(variables(term))
    ):
        return term, _HOLE
    part = term.args[at := places[0]]
    mark, around = _taken_out(part, _MONOTONE.get(name_and_arity(part) or ("", 0), ()), bounds, outside)
    return mark, Struct(term.name, (*term.args[:at], around, *term.args[at + 1 :]), term.offset)


def _holds(test: Struct, values: Values) -> bool | None:
    """None unless that is the same for all rows."""
    gap = evaluate(struct("-", *test.args), values)
    return (gap.high < 0) == ("<" in test.name) if gap and gap.is_bounded and not gap.low <= 0 <= gap.high else None


def _rounds_alike(planning: Planning, test: Term, mark: Term, rest: list[Term], outside: Situation) -> bool:
    """Among both integers and floats, arithmetic is only monotone while it is exact for the integers."""
    values = planning.enclosed(join(",", rest or ["true"]), outside.seeing(variables(mark)), Demand()).after.values
    if (marks := evaluate(mark, values)) and marks.kinds != NUMBER:
        return True
    parts = (evaluate(part, values) for side in arguments(test) for part in subterms(side))
    return all(part and -_EXACT < part.low <= part.high < _EXACT for part in parts)
