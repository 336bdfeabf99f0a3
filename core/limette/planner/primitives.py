"""What the planner knows of the builtins that take no goals. Any other may raise an error, and keeps its place."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

from limette.base.intervals import TOLERANCE
from limette.planner.situations import Comparison, Situation, Step, Trait
from limette.planner.values import (
    CONVERSE,
    FLOAT,
    GROUND,
    INTEGER,
    MANY,
    NUMBER,
    OPEN,
    OTHER,
    PERHAPS,
    UNBOUND,
    Value,
    evaluate,
    is_at_most,
    narrowed,
    share_passing,
    value_of,
)
from limette.terms import PredicateIndicator, Struct, Term, Var, arguments, name_and_arity, variables

LONGEST_LIST = 2.0**32

_Model = Callable[..., Step]
MODELS: dict[PredicateIndicator, _Model] = {}
"""Each takes the goal, the situation and the goal's arguments."""
_TYPES = {"number": NUMBER, "integer": INTEGER, "float": FLOAT, "atom": OTHER, "compound": OTHER}
_TYPES |= dict.fromkeys(("atomic", "nonvar", "ground", "var", "nan", "infinity", "is_list"), GROUND.kinds)


def model(arity: int, *names: str) -> Callable[[_Model], _Model]:
    def register(model: _Model) -> _Model:
        MODELS.update(dict.fromkeys(((name, arity) for name in names), model))
        return model

    return register


def _unless(is_sure: object, traits: Trait) -> Trait:
    return Trait.NONE if is_sure else traits


def _name(goal: Term) -> str:
    return (name_and_arity(goal) or ("", 0))[0]


def _passing(before: Situation, *tests: Comparison) -> Situation:
    """After comparisons that have held."""
    for name, left, right in tests:
        values = dict(before.values)
        for variable in variables([left, right]):
            values[variable] = values.get(variable, GROUND).both(GROUND)
        x, y = evaluate(left, values), evaluate(right, values)
        for term, value, relation, other in (left, x, name, y), (right, y, CONVERSE[name], x):
            if isinstance(term, Var) and value and other and values[term].is_number:
                values[term] = narrowed(value, relation, other)
        before = before._replace(values=values).times(share_passing(x, name, y) if x and y else 0.5)
    return before


@model(0, "true", "fail", "false", "!")
@model(2, "$during")
def _control(goal: Term, before: Situation, *bounds: Term) -> Step:
    return Step(goal, before, before.times(0.01 if goal in ("fail", "false") else 1), 0)


@model(2, *CONVERSE)
def _comparison(goal: Term, before: Situation, left: Term, right: Term) -> Step:
    test, is_sure = (_name(goal), left, right), evaluate(left, before.values) and evaluate(right, before.values)
    return Step(goal, before, _passing(before, test), before.rows / 2, _unless(is_sure, Trait.RAISES), tests=(test,))


@model(2, "is")
def _evaluation(goal: Term, before: Situation, result: Term, expression: Term) -> Step:
    value = evaluate(expression, before.values)
    after = before.unifying([expression, result], [GROUND, value or Value(NUMBER)])
    step = Step(goal, before, after, before.rows / 2, _unless(value, Trait.RAISES))
    if before.is_ground(result):
        share = min(0.1, share_passing(value_of(result, before.values), "=:=", value)) if value else 0.1
        return step._replace(after=after.times(share), tests=(("=:=", result, expression),) if value else ())
    return step._replace(computes=_giving(result, expression))


@model(2, "=")
def _unification(goal: Term, before: Situation, left: Term, right: Term) -> Step:
    x, y = value_of(left, before.values), value_of(right, before.values)
    gives_value = before.is_likely_bound(left) or before.is_likely_bound(right)
    after = before.unifying([left, right], [y, x] if gives_value else [PERHAPS, PERHAPS])
    after = after.times(1 / max(2, min(100, max(x.distinct, y.distinct)))) if x.kinds and y.kinds else after
    result, source = (left, right) if y.is_number else (right, left)
    is_copy = (x.is_number or y.is_number) and not (x.is_ground and y.is_ground)
    return Step(goal, before, after, before.rows / 2, computes=_giving(result, source) if is_copy else None)


def _giving(result: Term, expression: Term) -> tuple[Var, Term] | None:
    return (result, expression) if isinstance(result, Var) else None


@model(2, "\\=", "\\==", "<>", "==", "@<", "@=<", "@>", "@>=")
def _term_comparison(goal: Term, before: Situation, left: Term, right: Term) -> Step:
    name = _name(goal)
    after = before.times(0.1 if name == "==" else 0.5 if name.startswith("@") else 0.95)
    x, y = value_of(left, before.values), value_of(right, before.values)
    if name in ("\\=", "\\==", "<>") and x.kinds == y.kinds == INTEGER and isinstance(left, Var):
        after = after.knowing([(left, narrowed(x, "=\\=", y))])
    if name == "<>" and not before.is_ground(goal):  # It leaves a constraint on the variables.
        after = after.unifying([goal], [PERHAPS])
    return Step(goal, before, after, before.rows, _unless(before.is_closed(goal), Trait.UNLOGICAL))


@model(1, *_TYPES)
def _type_test(goal: Term, before: Situation, term: Term) -> Step:
    value = value_of(term, before.values)
    after = before.unifying([term], [Value(_TYPES[_name(goal)])]) if value.is_ground else before
    return Step(goal, before, after.times(0.9), before.rows / 2, _unless(value.is_ground, Trait.UNLOGICAL))


@model(1, "sp", "dp", "$weaken")
def _degree(goal: Term, before: Situation, degree: Term) -> Step:
    value = evaluate(degree, before.values)
    # A variable has to be a number itself here: an expression that it stands for is not evaluated.
    is_number = not isinstance(degree, Var | str) or value_of(degree, before.values).is_number
    if not (value and is_number and value.low >= -TOLERANCE and value.high <= 1 + TOLERANCE):
        return Step(goal, before, before, before.rows / 2, Trait.RAISES | Trait.GRADED)
    test = ">", _unclamped(degree), 0
    return Step(goal, before, _passing(before, test), before.rows / 2, Trait.GRADED, tests=(test,))


def _unclamped(degree: Term) -> Term:
    """A simpler expression that is positive where the degree is."""
    match degree:
        case Struct("max", (0, inner) | (inner, 0)) | Struct("min", (1, inner) | (inner, 1)):
            return _unclamped(inner)
    return degree


@model(3, "rising", "falling")
@model(5, "trapezoid")
def _shape(goal: Term, before: Situation, x: Term, *corners: Term) -> Step:
    value, slopes = evaluate(x, before.values), zip(corners[::2], corners[1::2], strict=True)
    if not (value and value.is_bounded and all(is_at_most(*slope, before.values) for slope in slopes)):
        return Step(
            goal, before, before.unifying([goal], [GROUND]).times(0.5), before.rows, Trait.RAISES | Trait.GRADED
        )
    sides: dict[str, Comparison] = {"rising": (">=", x, corners[0]), "falling": ("=<", x, corners[-1])}
    tests = tuple(test for name, test in sides.items() if _name(goal) in (name, "trapezoid"))
    return Step(goal, before, _passing(before, *tests), before.rows, Trait.GRADED, tests=tests)


@model(3, "between")
def _between(goal: Term, before: Situation, first: Term, last: Term, number: Term) -> Step:
    low, high, given = (value_of(term, before.values) for term in (first, last, number))
    if not all(value.kinds == INTEGER and value.is_bounded for value in (low, high)):
        after = before.unifying([number], [Value(INTEGER)]).times(10)
        return Step(goal, before, after, after.rows, Trait.UNKNOWN | Trait.ENDLESS)
    if given.kinds == INTEGER:
        tests = ("=<", first, number), ("=<", number, last)
        return Step(goal, before, _passing(before, *tests), 5 * before.rows, tests=tests)
    count = max(1, (high.low + high.high - low.low - low.high) / 2 + 1)
    after = before.unifying([number], [Value(INTEGER, low.low, max(low.low, high.high), count)]).times(count)
    return Step(goal, before, after, 2 * after.rows, Trait.MULTIPLE | _unless_fresh(number, before))


def _unless_fresh(result: Term, before: Situation) -> Trait:
    """A result that has to be an integer if it is given is only safe where nothing else can have bound it."""
    value = value_of(result, before.values)
    is_unbound = isinstance(result, Var) and before.values.get(result, UNBOUND) == UNBOUND
    return _unless(is_unbound or value.kinds == INTEGER, Trait.RAISES)


@model(2, "member", "memberchk")
def _member(goal: Term, before: Situation, item: Term, items: Term) -> Step:
    known, is_test = value_of(items, before.values), before.is_ground(item)
    if isinstance(items, list) and items and known.is_ground:
        each = reduce(Value.either, (value_of(term, before.values) for term in items))
        known = known._replace(item=each, length=len(items))
    if known.item is None:
        after = before.unifying([goal], [GROUND if known.is_ground else OPEN])
        traits = Trait.MULTIPLE | Trait.UNLOGICAL | _unless(known.is_ground, Trait.ENDLESS)
        return Step(goal, before, after.times(4), 8 * before.rows, traits)
    after = before.unifying([item], [known.item]).times(0.3 if is_test else known.length)
    traits = Trait.MULTIPLE | _unless(is_test or _name(goal) == "member", Trait.UNLOGICAL)
    return Step(goal, before, after, known.length * before.rows, traits)


@model(2, "length", "$has_length")
def _length(goal: Term, before: Situation, items: Term, length: Term) -> Step:
    is_list = value_of(items, before.values).item or (_name(goal) != "length" and before.is_ground(items))
    after = before.unifying([items, length], [OPEN, Value(INTEGER, 0, LONGEST_LIST)])
    traits = _unless(is_list, Trait.UNKNOWN | Trait.ENDLESS) | _unless_fresh(length, before)
    return Step(goal, before, after, before.rows, traits)


@model(2, "sum_list", "max_list", "min_list")
def _measure(goal: Term, before: Situation, items: Term, result: Term) -> Step:
    item = value_of(items, before.values).item
    if item is None or not item.is_bounded:
        return Step(goal, before, before.unifying([result], [GROUND]), 5 * before.rows, Trait.RAISES)
    if _name(goal) == "sum_list":
        item = Value(item.kinds | INTEGER, min(0, 2 * LONGEST_LIST * item.low), max(0, 2 * LONGEST_LIST * item.high))
    return Step(goal, before, before.unifying([result], [item]), 5 * before.rows)


@model(2, "$in_period")
def _period(goal: Term, before: Situation, field: Term, value: Term) -> Step:
    time = before.time._replace(width=1) if before.is_likely_bound(value) else before.time
    return Step(goal, before, before._replace(time=time), 200 * before.rows)


@model(1, "ct")
def _instant(goal: Term, before: Situation, instant: Term) -> Step:
    time, given = before.time, value_of(instant, before.values)
    is_given = given.kinds == INTEGER and max(-given.low, given.high) <= 2.0**63
    count = min(1, time.width / time.span if time.span < MANY else 1) if is_given else min(time.width, time.span, 1000)
    after = before.unifying([instant], [Value(INTEGER, -(2.0**63), 2.0**63, min(time.span, MANY))]).times(count)
    after = after._replace(time=time._replace(width=1, is_finite=True))
    is_sure = is_given or (time.is_finite and given == UNBOUND)
    traits = _unless(is_sure, Trait.RAISES | Trait.FOREIGN)
    return Step(goal, before, after, 5 * max(before.rows, after.rows), traits)


def modelled(goal: Term, before: Situation) -> Step:
    key = name_and_arity(goal)
    assert key is not None
    return MODELS[key](goal, before, *arguments(goal))


def selective(test: Term, share: float, before: Situation) -> Step:
    """For a test of which it is known what share of the rows it lets pass."""
    step = modelled(test, before)
    return step._replace(after=step.after._replace(rows=before.rows * share))
