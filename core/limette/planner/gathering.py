"""Planning `findall`: measuring a list without making it, and keeping it together with what is made of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from limette.planner.operators import are_builtin, operator
from limette.planner.primitives import LONGEST_LIST
from limette.planner.situations import Conjuncts, Demand, Planning, Situation, Step, Trait
from limette.planner.values import FLOAT, GROUND, INTEGER, OPEN, OTHER, Value, rounded, value_of
from limette.program.analysis.calls import has_cut
from limette.terms import CONS, Struct, Term, Var, arguments, join, name_and_arity, struct, substitute, variables

_MEASURES = ("length", "sum_list", "max_list", "min_list")
"""In the order of the fields of a summary."""
_WRITTEN = (">", "=:=", "max_list", "min_list")
_CONTROL = {(",", 2), (";", 2), ("->", 2), ("\\+", 1)}
_GATHERING = {("findall", 3), ("$findall", 3), ("$summarised", 4), ("#", 3)}
_LISTING = 4
"""Inferences for each item of each list."""


def gathers(goals: Sequence[Term]) -> bool:
    return any(name_and_arity(goal) in _GATHERING for goal in goals)


def regrouped(given: Conjuncts) -> list[Term]:
    """With summaries for the lists that are only measured. Each `findall` makes one goal with those that rest on it."""
    planning, goals, steps, outside, _ = given
    for at, step in enumerate(steps):
        if gathers(goals[at : at + 1]) and planning.is_builtin(goals[at]):
            item = next(filter(None, (value_of(v, step.after.values).item for v in _bound_by(step))), None)
            spellings = _as_lists(planning, goals, at, step, outside)
            summaries = (
                _summarised(planning, each, at, _Uses(planning, item, how), outside) for each, how in spellings
            )
            goals = next(filter(None, summaries), goals)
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


def _bound_by(step: Step) -> list[Var]:
    return [variable for variable in variables(step.goal) if not step.before.is_ground(variable)]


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


def _as_lists(
    planning: Planning, goals: list[Term], at: int, step: Step, outside: Situation
) -> Iterator[tuple[list[Term], _Arrangement]]:
    """The goals with a plain `findall/3` in this place, and how the written list comes from the one that it finds."""
    yield goals, _Arrangement(is_as_found=True)
    rest = goals[at + 1 :]
    if step.traits & (Trait.FIXED & ~Trait.RAISES):
        return
    match goals[at], rest:
        case Struct("$findall", (items, template, body), offset=offset), _:
            local = variables(template)
            own = substitute([template, body], {variable: planning.renamed(variable) for variable in local})
            assert isinstance(own, list)
            yield [*goals[:at], Struct("findall", (*own, items), offset), *rest], _Arrangement(1, is_whole=False)
        case Struct("findall", (template, body, Var() as bag), offset=offset), [
            Struct("sort", (given, items)),
            *others,
        ]:
            is_private = bag not in [*outside.values, *variables([*goals[:at], template, body, items, *others])]
            if not (is_private and given is bag and planning.is_builtin(rest[0]) and step.after.values[bag].item):
                return
            local, rest = [], ["true", *others]
        case _:
            return
    # A set is the list of what `collect` gives.
    local += [v for v in variables([template, body]) if not step.before.is_ground(v) and not planning.is_anonymous(v)]
    item = Var("Item")
    each = struct("$exists", [*local], struct(",", struct("{}", body), struct("=", item, template)))
    gatherer = Struct("findall", (item, struct("collect", each), items), offset)
    yield [*goals[:at], gatherer, *rest], _Arrangement(1, is_as_found=True)


def _summarised(planning: Planning, goals: list[Term], at: int, uses: _Uses, outside: Situation) -> list[Term] | None:
    gatherer = goals[at]
    if not (isinstance(gatherer, Struct) and gatherer.name == "findall" and are_builtin(planning, *_WRITTEN)):
        return None
    template, body, items = gatherer.args
    taken = {*outside.values, *variables([template, body, *goals[:at]])}
    if not isinstance(items, Var) or items in taken:
        return None
    uses.lists[items], measures = uses.written, list[Term]()
    for goal in goals[at + 1 :]:
        measures.append("true" if uses.notes(goal, taken) else uses.measuring(goal))
        taken.update(variables(goal))
    if not uses.lists.keys().isdisjoint(variables(measures)):
        return None
    wanted = [int(field in variables(measures)) for field in uses.fields]
    summary = (template if any(wanted[1:]) else [], body, struct("$", *wanted), struct("$", *uses.fields))
    return [*goals[:at], Struct("$summarised", summary, gatherer.offset), *measures]


class _Arrangement(NamedTuple):
    """How a list comes from the one that was found. `direction` is 1 or -1 if it is sorted."""

    direction: int = 0
    is_whole: bool = True
    is_as_found: bool = False


class _Uses:
    """Restates the goals after a `findall` for its summary. One that needs a real list still mentions that."""

    def __init__(self, planning: Planning, item: Value | None, written: _Arrangement) -> None:
        self._planning = planning
        self.written = written
        self._is_ground = item is not None
        # Among such numbers, the standard order is that of arithmetic, and equal ones are the same.
        self._is_uniform = item is not None and item.is_bounded and item.kinds in (INTEGER, FLOAT)
        self.lists: dict[Var, _Arrangement] = {}
        self.fields: list[Term] = [Var("Length"), Var("ToAdd"), Var("ForGreatest"), Var("ForLeast")]

    def _arrangement(self, goal: Term) -> _Arrangement | None:
        first = arguments(goal)[0] if len(arguments(goal)) == 2 else None
        return self.lists.get(first) if isinstance(first, Var) and self._planning.is_builtin(goal) else None

    def notes(self, goal: Term, taken: set[Var]) -> bool:
        """Whether the goal sorts or reverses a list into a new variable, which is then one of the lists."""
        new, result = self._rearrangement(goal), arguments(goal)[-1:]
        if new is None or not isinstance(result[0], Var) or result[0] in taken:
            return False
        self.lists[result[0]] = new
        return True

    def _rearrangement(self, goal: Term) -> _Arrangement | None:
        if not (isinstance(goal, Struct) and goal.name in ("sort", "msort", "reverse") and self._is_ground):
            return None
        old = self._arrangement(goal)
        return old and _Arrangement(
            -old.direction if goal.name == "reverse" else 1, old.is_whole and goal.name != "sort"
        )

    def measuring(self, goal: Term) -> Term:
        if not isinstance(goal, Struct) or self.lists.keys().isdisjoint(variables(goal)):
            return goal
        if name_and_arity(goal) in _CONTROL:
            return Struct(goal.name, tuple(map(self.measuring, goal.args)), goal.offset)
        if (arrangement := self._arrangement(goal)) is None:
            return goal
        if (is_empty := emptiness(self._planning, goal, goal.args[0])) is not None:
            return Struct("=:=" if is_empty else ">", (self.fields[0], 0), goal.offset)
        result = goal.args[1]
        if new := self._rearrangement(goal):
            return self._end(goal, -new.direction, _head(self._planning, result)) or goal
        match goal.name:
            case "length" if arrangement.is_whole:
                return Struct("$has_length", (self.fields[0], result), goal.offset)
            case "sum_list" | "max_list" | "min_list" if arrangement.is_as_found:
                return Struct(goal.name, (self.fields[_MEASURES.index(goal.name)], result), goal.offset)
            case "max_list" | "min_list":
                return self._end(goal, 1 if goal.name == "max_list" else -1, result) or goal
            case "last":
                return self._end(goal, arrangement.direction, result) or goal
            case "=":
                return self._end(goal, -arrangement.direction, _head(self._planning, result)) or goal
        return goal

    def _end(self, goal: Struct, side: int, result: Term | None) -> Term | None:
        """The result is the greatest item for the side 1, and the least for -1."""
        if result is None or not (side and self._is_uniform):
            return None
        name = "max_list" if side > 0 else "min_list"
        return Struct(name, (self.fields[_MEASURES.index(name)], result), goal.offset)


def emptiness(planning: Planning, goal: Struct, items: Term) -> bool | None:
    """Whether a builtin says that the list is empty, or that it is not. None if it says anything else."""
    if len(goal.args) != 2 or goal.args[0] is not items:
        return None
    other = goal.args[1]
    if other == [] and goal.name in ("=", "==", "\\=", "\\=="):
        return not goal.name.startswith("\\")
    if goal.name == "length" and type(other) is int and other == 0:
        return True
    return False if goal.name == "=" and _is_any(planning, _head(planning, other)) else None


def _head(planning: Planning, pattern: Term) -> Term | None:
    """The X of `[X|_]`."""
    is_open = name_and_arity(pattern) == (CONS, 2) and _is_any(planning, arguments(pattern)[1])
    return arguments(pattern)[0] if is_open else None


def _is_any(planning: Planning, term: Term | None) -> bool:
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
    items = _list_of(item, step)
    if is_summary:
        after = before.unifying(arguments(result), [Value(INTEGER, 0, LONGEST_LIST), items, items, items])
    else:
        after = before.unifying([result], [items])
    traits = step.traits & Trait.NOTICEABLE | Trait.GATHERS
    traits |= Trait.NONE if before.is_closed([template, body]) else Trait.UNLOGICAL
    planned = goal if step.goal is body else Struct(goal.name, (template, step.goal, *goal.args[2:]), goal.offset)
    return listed(Step(planned, before, after, step.work, traits), step, 0 if is_summary else _LISTING)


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
        after = after.unifying([first], [_list_of(item, step) if is_closed else OPEN])
    planned = goal if step.goal is body else Struct(goal.name, (first, template, step.goal), goal.offset)
    return listed(Step(planned, before, after, step.work, traits), step, _LISTING)


def _list_of(item: Value, operand: Step) -> Value:
    changes = operand.after.time._replace(width=operand.before.time.width).pieces / operand.after.time.pieces
    length = rounded(max(1, operand.fanout / max(1, changes)))
    return Value(OTHER, item=item, length=length) if item.is_ground else OPEN


def listed(whole: Step, operand: Step, per_item: float) -> Step:
    """Add the cost of gathering and of each item of each list, and split the instants where the result changes."""
    before, reached = whole.before, operand.after.time
    pieces = min(2 * operand.fanout + 1, reached._replace(width=before.time.width).pieces)
    width = min(before.time.width, reached.span) / pieces
    time = before.time._replace(width=width, span=reached.span, density=reached.density, loops=reached.loops)
    work = 8 * before.rows + operand.after.rows * max(2, per_item * min(pieces, reached.pieces))
    after = whole.after._replace(time=time._replace(width=max(1, time.width)) if pieces > 1 else before.time)
    return whole._replace(after=after.times(pieces), work=whole.work + work)
