"""How each cycle of predicates is to be solved.

- A cycle within one instant is tabled, and iterated to its least fixpoint.
- Plain inertia, `p :- prev p, c`, is rewritten to `c since p`, which is a single sweep.
- Any other cycle that only steps back in time, or only forward, is solved in time order (see `builtins.stepping`).
- What looks both ways is tabled too, with a limit on its answers, since it may creep on for ever.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from limette.base.intervals import ALWAYS, INFINITY, NAMED, NOW
from limette.compiler.binders import bound_variables
from limette.compiler.rules import Shape
from limette.program.analysis.calls import Call, calls, has_cut
from limette.program.analysis.graph import Graph, components
from limette.program.analysis.growth import Growth
from limette.terms import Struct, Term, Var, arguments, join, name_and_arity, operands

if TYPE_CHECKING:
    from limette.program.predicates import Predicate

_WITHOUT_STEPS = (NOW, ALWAYS, *NAMED.values())


@dataclass(frozen=True)
class Recursion:
    """The plan for the predicates of one component."""

    members: tuple[Predicate, ...]
    tabled: frozenset[Predicate]
    """In a stepped component, those that are tabled within each step."""
    direction: int = 0
    """-1 if it is solved in time order because it looks back, and 1 if in reverse because it looks ahead."""
    depth: int = 0
    """How far a stepped component looks at itself."""
    entity: tuple[int, ...] = ()
    """The arguments that every recursive call hands on, so that answers which differ in them are independent."""
    rewrites_inertia: bool = False
    is_restless: bool = False


def plan_recursion(
    graph: Graph, marked: Collection[Predicate], automatic: Collection[Predicate]
) -> Iterator[Recursion]:
    """Plans for the components with a marked predicate, and for those of `automatic` that can safely be memoized."""
    growth, acting = Growth(graph), graph.with_effects()
    unexamined: deque[list[Predicate]] = deque()
    for component in components(graph.calls, graph.callees):
        unexamined.append(component)
        members = frozenset(component)
        inner = [call for predicate in component for call in graph.calls[predicate] if call.callee in members]
        chosen = members.intersection(marked)
        if inner and all(member in automatic and member not in acting for member in members):
            while unexamined:
                growth.add(unexamined.popleft())
            if growth.is_worth_a_table(members) and not _counts_all_instants(graph, members):
                chosen = members
        if chosen:
            yield _plan(graph, tuple(sorted(component, key=repr)), chosen, inner)


def _counts_all_instants(graph: Graph, members: Collection[Predicate]) -> bool:
    """A rule that begins by reading the instant can be asked about one, but has no first instant to step from."""
    for rule in (rule for member in members for rule in member.proper_rules):
        made, instants = graph.rule_calls[rule], rule.shape.interval
        steps = [call.offsets for call in made if call.callee in members]
        if any(
            (first < 0 and instants.first == -INFINITY) or (last > 0 and instants.last == INFINITY)
            for first, last in steps
        ):
            match made[0]:
                case Call(Struct("ct", (Var(),)), callee) if callee and callee.builtin:
                    return True
    return False


def _plan(graph: Graph, members: tuple[Predicate, ...], chosen: frozenset[Predicate], inner: list[Call]) -> Recursion:
    if all(call.offsets == NOW for call in inner):
        return Recursion(members, chosen)
    inertial = {
        rule: found
        for member in members
        for rule in member.proper_rules
        if (found := inertia(member, rule.shape, members)) is not None
    }
    others = [
        call
        for member in members
        for rule in member.proper_rules
        for call in (calls(member.module, inertial[rule].otherwise) if rule in inertial else graph.rule_calls[rule])
        if call.callee in members
    ]
    if all(call.offsets == NOW or (call.is_monotone and call.offsets in _WITHOUT_STEPS) for call in others):
        is_cyclic = bool(others) or len({found.step for found in inertial.values()}) > 1
        return Recursion(members, chosen if is_cyclic else frozenset(), rewrites_inertia=True)
    if all(call.is_direct for call in inner):
        if all(call.offsets.last <= 0 for call in inner):
            depth = -min(call.offsets.first for call in inner)
            return Recursion(members, _cyclic_now(graph, members), -1, depth, _entity(graph, members))
        if all(call.offsets.first >= 0 and (call.is_monotone or call.offsets == NOW) for call in inner):
            depth = max(call.offsets.last for call in inner)
            return Recursion(members, _cyclic_now(graph, members), 1, depth, _entity(graph, members))
    return Recursion(members, chosen, rewrites_inertia=True, is_restless=True)


def _cyclic_now(graph: Graph, members: Collection[Predicate]) -> frozenset[Predicate]:
    """The members that may call themselves at the same instant."""

    def called_now(caller: Predicate) -> list[Predicate]:
        made = graph.calls[caller]
        return [c.callee for c in made if c.callee and c.callee in members and c.offsets.first <= 0 <= c.offsets.last]

    cycles = (part for part in components(members, called_now) if len(part) > 1 or part[0] in called_now(part[0]))
    return frozenset(member for cycle in cycles for member in cycle)


def _entity(graph: Graph, members: Collection[Predicate]) -> tuple[int, ...]:
    places = set(range(min(member.arity for member in members)))
    for rule in (rule for member in members for rule in member.proper_rules):
        head, body = arguments(rule.shape.head), rule.shape.body
        if has_cut(body):
            return ()
        local = bound_variables(body)
        for args in (arguments(call.goal) for call in graph.rule_calls[rule] if call.callee in members):
            places = {
                at for at in places if isinstance(args[at], Var) and args[at] is head[at] and args[at] not in local
            }
    return tuple(sorted(places))


class Inertia(NamedTuple):
    """A rule that carries its head over from `step` instants away under a condition, or `otherwise` concludes it."""

    step: int
    condition: Term
    otherwise: Term


def inertia(predicate: Predicate, shape: Shape, members: Collection[Predicate]) -> Inertia | None:
    for step, name in (-1, "prev"), (1, "next"):
        if (found := _carrying(shape.body, Struct(name, (shape.head,)))) is not None:
            condition, otherwise = found
            is_independent = not any(call.callee in members for call in calls(predicate.module, condition))
            if is_independent and not any(has_cut(rule.shape.body) for rule in predicate.proper_rules):
                return Inertia(step, condition, otherwise)
    return None


def _carrying(body: Term, carried: Term) -> tuple[Term, Term] | None:
    """C and B for which the body says the same as `carried, C ; B`."""
    conjuncts = list(_conjuncts(body))
    for at, conjunct in enumerate(conjuncts):
        before, after = conjuncts[:at], conjuncts[at + 1 :]
        if conjunct == carried:
            return join(",", before + after or ["true"]), "fail"
        branches = operands(conjunct, ";")
        if len(branches) == 1 or any(name_and_arity(branch) == ("->", 2) for branch in branches):
            continue
        for place, branch in enumerate(branches):
            if (found := _carrying(branch, carried)) is not None:
                others = join(";", [*branches[:place], found[1], *branches[place + 1 :]])
                return join(",", [*before, found[0], *after]), join(",", [*before, others, *after])
    return None


def _conjuncts(body: Term) -> Iterator[Term]:
    """With `prev` and `next` moved onto each."""
    for conjunct in operands(body, ","):
        match conjunct:
            case Struct("prev" | "next" as name, (operand,)) if not has_cut(operand):
                yield from (Struct(name, (inner,), conjunct.offset) for inner in _conjuncts(operand))
            case Struct("?" | "!", (-1 | 1 as step, operand)) | Struct(
                "?" | "!", (Struct(":", (-1, -1 as step)), operand)
            ):
                yield Struct("prev" if step == -1 else "next", (operand,), conjunct.offset)
            case _:
                yield conjunct
