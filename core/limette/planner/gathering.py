"""Planning `findall`: measuring a list without making it, and keeping it together with what is made of it."""

from __future__ import annotations

from collections.abc import Sequence

from limette.planner.operators import operator
from limette.planner.primitives import LONGEST_LIST
from limette.planner.situations import Demand, Planning, Situation, Step, Trait
from limette.planner.values import GROUND, INTEGER, OPEN, OTHER, Value, value_of
from limette.program.analysis.calls import has_cut
from limette.terms import CONS, Struct, Term, Var, arguments, join, name_and_arity, struct, variables

_MEASURES = ("length", "sum_list", "max_list", "min_list")
"""In the order of the fields of a summary."""
_GATHERING = {("findall", 3), ("$findall", 3), ("$summarised", 4), ("#", 3)}
_LISTING = 4
"""Inferences for each item of each list."""


def gathers(goals: Sequence[Term]) -> bool:
    return any(name_and_arity(goal) in _GATHERING for goal in goals)


def regrouped(planning: Planning, goals: Sequence[Term], steps: Sequence[Step], outside: Situation) -> list[Term]:
    """With summaries for the lists that are only measured. Each `findall` makes one goal with those that rest on it.

    `steps` are those of the goals in this order, and `outside` has the variables that occur elsewhere.
    """
    goals = list(goals)
    for at, step in enumerate(steps):
        if planning.is_builtin(goals[at]) and (as_list := _as_list(planning, goals, at, step, outside)):
            goals = _summarised(planning, as_list, at, outside) or goals
    grouped: list[Term] = []
    bound = {variable for variable, value in outside.values.items() if value.is_ground}
    goals = [goal for goal in goals if goal != "true"]
    while goals:
        size = _group_size(goals, bound)
        is_whole = size == len(goals) and not grouped
        grouped += goals[:size] if size == 1 or is_whole else [struct("{}", join(",", goals[:size]))]
        bound.update(variables(goals[:size]))
        del goals[:size]
    return grouped


def _group_size(goals: list[Term], bound: set[Var]) -> int:
    if name_and_arity(goals[0]) not in _GATHERING:
        return 1
    inside, size = set(variables(goals[0])), 1
    for goal in goals[1:]:
        used = set(variables(goal))
        if has_cut(goal) or not used & (inside - bound) or (used & bound) - inside:
            break
        inside, size = inside | used, size + 1
    return size


def _as_list(planning: Planning, goals: list[Term], at: int, step: Step, outside: Situation) -> list[Term] | None:
    """The goals with a plain `findall/3` in this place. A set is the list of what `collect` gives."""
    rest, is_plain = goals[at + 1 :], not step.traits & (Trait.FIXED & ~Trait.RAISES)
    match goals[at], rest:
        case Struct("$findall", (items, template, body), offset=offset), _ if is_plain:
            local = variables(template)
        case Struct("findall", (template, body, Var() as bag), offset=offset), [
            Struct("sort", (given, items)),
            *others,
        ]:
            is_private = bag not in outside.values and bag not in variables(
                [*goals[:at], template, body, items, *others]
            )
            if not (is_plain and is_private and given is bag and planning.is_builtin(rest[0])):
                return None
            local, rest = [], ["true", *others]
            if step.after.values[bag].item is None:
                return None
        case Struct("findall", (_, _, _)), _:
            return goals
        case _:
            return None
    local += [v for v in variables([template, body]) if not step.before.is_ground(v) and not planning.is_anonymous(v)]
    item = Var("Item")
    distinct = Struct(
        "collect", (struct("$exists", [*local], struct(",", struct("{}", body), struct("=", item, template))),)
    )
    return [*goals[:at], Struct("findall", (item, distinct, items), offset), *rest]


def _summarised(planning: Planning, goals: list[Term], at: int, outside: Situation) -> list[Term] | None:
    gatherer = goals[at]
    assert isinstance(gatherer, Struct)
    template, body, items = gatherer.args
    if not isinstance(items, Var) or items in outside.values or items in variables([template, body, *goals[:at]]):
        return None
    fields: list[Term] = [Var("Length"), Var("ToAdd"), Var("ForGreatest"), Var("ForLeast")]
    later = [
        _measuring(planning, goal, items, fields) if items in variables(goal) else goal for goal in goals[at + 1 :]
    ]
    measures = [goal for goal in later if goal is not None]
    if len(measures) < len(later):
        return None
    wanted = [int(field in variables(measures)) for field in fields]
    summary = (template if any(wanted[1:]) else [], body, struct("$", *wanted), struct("$", *fields))
    return [*goals[:at], Struct("$summarised", summary, gatherer.offset), *measures]


def _measuring(planning: Planning, goal: Term, items: Var, fields: list[Term]) -> Term | None:
    """The goal that does to a summary what this one does to the list."""
    if not (isinstance(goal, Struct) and len(goal.args) == 2 and planning.is_builtin(goal)):
        return None
    first, second = goal.args
    if first is not items or items in variables(second):
        return None
    if goal.name in _MEASURES:
        name = "$has_length" if goal.name == "length" else goal.name
        return Struct(name, (fields[_MEASURES.index(goal.name)], second), goal.offset)
    if (
        goal.name == "="
        and name_and_arity(second) == (CONS, 2)
        and all(_is_any(planning, a) for a in arguments(second))
    ):
        return Struct(">", (fields[0], 0), goal.offset)
    if second == [] and goal.name in ("=", "==", "\\=", "\\=="):
        return Struct(">" if goal.name.startswith("\\") else "=:=", (fields[0], 0), goal.offset)
    return None


def _is_any(planning: Planning, term: Term) -> bool:
    return isinstance(term, Var) and planning.is_anonymous(term)


@operator(3, "findall")
@operator(4, "$summarised")
def _gather(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    template, body, *_, result = goal.args
    is_summary = goal.name != "findall"
    is_only_counted = is_summary and template == []
    inside = planning.pinning(body, before.seeing(variables(template)))
    step = planning.enclosed(body, inside, Demand(order=not is_only_counted, number=True, pieces=demand.pieces))
    item = value_of(template, step.after.values)
    items = Value(OTHER, item=item) if item.is_ground else OPEN
    if is_summary:
        after = before.unifying(arguments(result), [Value(INTEGER, 0, LONGEST_LIST), items, items, items])
    else:
        after = before.unifying([result], [items])
    traits = step.traits & Trait.NOTICEABLE | Trait.GATHERS
    traits |= Trait.NONE if before.is_closed([template, body]) else Trait.UNLOGICAL
    planned = goal if step.goal is body else Struct(goal.name, (template, step.goal, *goal.args[2:]), goal.offset)
    return _listed(Step(planned, before, after, step.work, traits), step, is_summary)


@operator(3, "$findall", "#")
def _gather_set(planning: Planning, goal: Struct, before: Situation, demand: Demand) -> Step:
    """For `findall[L] T :- B`, and for `F # T : B`, whose defuzzifier is not looked into."""
    first, template, body = goal.args
    outside = before.without(variables(template))
    step = planning.enclosed(
        body, planning.pinning(body, outside.seeing(variables(template))), Demand(pieces=demand.pieces)
    )
    item, is_closed = value_of(template, step.after.values), outside.is_closed(body)
    traits = step.traits & Trait.NOTICEABLE | Trait.GATHERS | (Trait.NONE if is_closed else Trait.UNKNOWN)
    after = before if is_closed else before.unifying([body], [OPEN])
    if goal.name == "#":
        is_known = first in ("max", "avg") and planning.is_builtin(struct(str(first), [], []))
        after = after.unifying([template], [GROUND if is_known and item.is_ground else OPEN])
        traits |= Trait.UNKNOWN & ~Trait.MULTIPLE if is_known else Trait.UNKNOWN | Trait.FOREIGN
    else:
        after = after.unifying([first], [Value(OTHER, item=item) if item.is_ground and is_closed else OPEN])
    planned = goal if step.goal is body else Struct(goal.name, (first, template, step.goal), goal.offset)
    return _listed(Step(planned, before, after, step.work, traits), step, False)


def _listed(whole: Step, operand: Step, is_summary: bool) -> Step:
    """Add the cost of gathering, and the splitting of the instants where the result changes."""
    before, reached = whole.before, operand.after.time
    pieces = min(2 * operand.fanout + 1, reached._replace(width=before.time.width).pieces)
    time = reached._replace(width=min(before.time.width, reached.span) / pieces, passed=before.time.passed)
    work = 8 * before.rows + operand.after.rows * (2 if is_summary else _LISTING * min(pieces, reached.pieces))
    after = whole.after._replace(time=time._replace(width=max(1, time.width)) if pieces > 1 else before.time)
    return whole._replace(after=after.times(pieces), work=whole.work + work)
