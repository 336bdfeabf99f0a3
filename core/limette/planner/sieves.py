"""Giving a repeated scan a sieve: the arithmetic that follows it, restated for `kernel/facts/sieves.pyx`.

A sieve may pass over a row only if nothing noticeable would have happened to it. So it takes in the goals after the
scan for as long as each either is arithmetic, whose errors the kernel foresees itself, or is known to be harmless.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Flag, auto
from typing import NamedTuple

from limette.kernel.facts.ranges import Formula
from limette.kernel.facts.sieves import MAX_REGISTERS
from limette.planner.situations import Comparison, Demand, Step, Trait
from limette.planner.values import CONVERSE, OPEN, difference, evaluate, restated, share_passing, value_of
from limette.program.analysis.calls import has_cut
from limette.terms import SYSTEM_LIBRARY, Struct, Term, Var, name_and_arity, struct, variables

SEARCH = 12
"""What one search of a tree costs, in inferences."""
_BUILDING = 8
"""For each row of a tree. It is high, since a scan without a sieve can take its rows in blocks."""
_LISTING = 2.5
"""How much more a row costs that a sieve has listed."""
_EARLY = 0.4
"""The same where only the first is wanted. Without a sieve, that may well come last in a sorted table."""
_NEAR = 0.05
"""The share of pairs that are taken to be near."""
_ORDERS = {"<": 1, "=<": 3, "=:=": 2, ">=": 6, ">": 4, "=\\=": 5}


class _Reach(NamedTuple):
    """The steps that a sieve restates, with their positions, and the share of rows that it is expected to pass."""

    steps: list[tuple[int, Step]]
    share: float


def scanned_last(step: Step) -> float:
    """The rows that a sieve around the goal reaches. After `prev` or `next`, the instants are shifted back first."""
    return 0 if name_and_arity(step.goal) in (("prev", 1), ("next", 1)) else step.scanned


def work_with_sieves(steps: Sequence[Step], demand: Demand) -> float:
    return sum(_sifted(steps, demand)[0])


def with_sieves(steps: Sequence[Step], demand: Demand) -> list[Step]:
    works, reaches = _sifted(steps, demand)
    return [
        step._replace(work=work, goal=_sieved(step, reaches[at], demand) if at in reaches else step.goal)
        for at, (step, work) in enumerate(zip(steps, works, strict=True))
    ]


def _sifted(steps: Sequence[Step], demand: Demand) -> tuple[list[float], dict[int, _Reach]]:
    """The work of each step, and the sieves that pay."""
    works, reaches = [step.work for step in steps], {}
    for at, scan in enumerate(steps):
        if not (scan.scanned and scan.before.rows > 3 and scan.fanout > SEARCH and (reach := _reach(steps, at))):
            continue
        spared = 1 - reach.share * (_EARLY if demand.stops_early else _LISTING)
        limit = reach.steps[-1][0] + 1
        trying = min(works[at], scan.after.rows)
        cost = SEARCH * scan.before.rows + _BUILDING * scan.scanned
        if spared * (trying + sum(works[at + 1 : limit])) > cost:
            reaches[at] = reach
            works[at] += cost - spared * trying
            works[at + 1 : limit] = [(1 - spared) * work for work in works[at + 1 : limit]]
    return works, reaches


def _reach(steps: Sequence[Step], at: int) -> _Reach | None:
    sources = _Sources(steps[at])
    taken: list[tuple[int, Step]] = []
    useful, share, edges = 0, 1.0, set[object]()
    for position, step in enumerate(steps[at + 1 :], at + 1):
        if has_cut(step.goal):  # It commits to a row that later tests refuse.
            break
        terms = [side for _, *sides in step.tests for side in sides] + list(step.computes or ())[1:]
        if not (terms and all(sources.can_express(term, step) for term in terms)):
            if step.traits & Trait.NOTICEABLE:
                break
            continue
        taken.append((position, step))
        if step.computes is not None and isinstance(result := step.computes[0], Var):
            sources.known[result] = sources.of(terms, step)
        elif _Source.ROW in (found := sources.of(terms, step)) and (passing := sources.share_passing(step)) < 0.9:
            useful, share = len(taken), share * passing
            edges.update(sources.edge(test, step) for test in step.tests if _Source.LEFT in found)
    # Two edges from the row to the left mostly make a range, which is far narrower than their shares suggest.
    return _Reach(taken[:useful], share * (0.1 if len(edges) > 1 else 1)) if useful else None


class _Source(Flag):
    """What a value is made of."""

    NONE = 0
    ROW = auto()
    LEFT = auto()
    """What is bound before the scan."""
    VAGUE = auto()
    """What a goal in between binds, of which a sieve has only the bounds, and these are far apart."""


class _Sources:
    def __init__(self, scan: Step) -> None:
        self.known = {variable: _Source.LEFT for variable, value in scan.before.values.items() if value.is_ground}
        self.known |= {variable: _Source.ROW for variable in variables(scan.goal) if variable not in self.known}

    def can_express(self, term: Term, step: Step) -> bool:
        if isinstance(term, Var):
            value = value_of(term, step.before.values)
            return term in self.known or value.is_bounded or not value.is_ground
        parts = restated(term)
        return isinstance(term, int | float) or bool(parts and all(self.can_express(part, step) for part in parts[1]))

    def of(self, term: Term, step: Step) -> _Source:
        found = _Source.NONE
        for variable in variables(term):
            value = value_of(variable, step.before.values)
            is_vague = value.is_bounded and not (value.low == value.high or 0 < value.high / 2 < value.low)
            found |= self.known.get(variable, _Source.VAGUE if is_vague else _Source.LEFT)
        return found

    def edge(self, test: Comparison, step: Step) -> object:
        """The same for comparisons that bound the same terms of the row from the same side."""
        name, left, right = test
        own = ((term, factor) for term, factor in difference(left, right).items() if _Source.ROW in self.of(term, step))
        return frozenset((term, (factor > 0) == ("<" in name)) for term, factor in own)

    def share_passing(self, step: Step) -> float:
        """A bound that is only known vaguely counts as its most generous value."""
        name, left, right = step.tests[0]
        if _Source.VAGUE not in (found := self.of([left, right], step)):
            # Of unknown values, arithmetic on two rows is most likely a test of nearness.
            is_unknown = step.traits & Trait.RAISES and not (isinstance(left, Var) and isinstance(right, Var))
            return min(step.fanout, _NEAR) if is_unknown and _Source.LEFT in found else step.fanout
        if _Source.VAGUE in self.of(left, step):
            name, left, right = CONVERSE[name], right, left
        x, y = evaluate(left, step.before.values), evaluate(right, step.before.values)
        if not (x and y and y.is_bounded) or _Source.VAGUE in self.of(left, step) or name in ("=:=", "=\\="):
            return 1
        return share_passing(x, name, value_of(y.high if "<" in name else y.low, {}))


def _sieved(scan: Step, reach: _Reach, demand: Demand) -> Term:
    builder = _Builder(scan)
    for _, step in reach.steps:
        builder.add(step)
    sieve = builder.sieve(batch=int(demand.stops_early))
    return scan.goal if sieve is None else _around_scan(scan.goal, sieve)


def _around_scan(goal: Term, sieve: Term) -> Term:
    match goal:
        case Struct("prev" | "next" as name, (operand,)):
            return Struct(name, (_around_scan(operand, sieve),), goal.offset)
    offset = goal.offset if isinstance(goal, Struct) else None
    return Struct("$sieved", (goal, sieve), offset)


class _Node(NamedTuple):
    """An operand, or else a step on two earlier nodes."""

    operand: Term | None
    code: int = 0
    left: int = 0
    right: int = 0


class _Builder:
    def __init__(self, scan: Step) -> None:
        self._scan = scan
        self._nodes: dict[_Node, int] = {}
        self._results: dict[Var, int] = {}
        self._columns = [variable for variable in variables(scan.goal) if not scan.before.is_ground(variable)]
        self._needed: set[int] = set()
        self._tie_breakers: set[int] = set()

    def add(self, step: Step) -> None:
        for name, left, right in step.tests:
            test = self._node(_Node(None, -_ORDERS[name], self._expression(left, step), self._expression(right, step)))
            self._needed.add(test)
            if isinstance(left, Var) and isinstance(right, Var):
                x, y = (step.before.values.get(side, OPEN) for side in (left, right))
                self._tie_breakers |= {test} if x.column is y.column else set()
        if step.computes is not None:
            result, node = step.computes[0], self._expression(step.computes[1], step)
            self._needed |= {self._node(_Node(None, Formula.HULL, node, node))} if step.traits else set()
            if isinstance(result, Var) and result not in self._columns:
                self._results[result] = node

    def _node(self, node: _Node) -> int:
        return self._nodes.setdefault(node, len(self._nodes))

    def _expression(self, term: Term, step: Step) -> int:
        if (parts := restated(term)) is not None:
            nodes = [self._expression(part, step) for part in parts[1]]
            return self._node(_Node(None, parts[0], nodes[0], nodes[-1]))
        if isinstance(term, Var) and term in self._results:
            return self._results[term]
        is_later = term not in self._columns and not self._scan.before.is_ground(term)
        if is_later and (value := value_of(term, step.before.values)).is_bounded:  # A goal in between binds it.
            return self._node(_Node(None, Formula.HULL, self._node(_Node(value.low)), self._node(_Node(value.high))))
        return self._node(_Node(term))

    def _leading_to(self, roots: set[int]) -> set[int]:
        found = set(roots)
        for node, number in reversed(self._nodes.items()):
            found |= {node.left, node.right} if number in found and node.operand is None else set()
        return found

    def _axes(self, columns: list[int]) -> list[int]:
        """Those of the columns that are worth splitting: the ones that are compared or subtracted, not just scales.

        A comparison such as `A < B` only picks one of the two orders of a pair, so it is no reason either.
        """
        nodes, tests = list(self._nodes), self._needed - self._tie_breakers
        differences = {number for number in self._leading_to(tests) if nodes[number].code == Formula.DIFFERENCE}
        telling = self._leading_to(differences) | {side for test in tests for side in nodes[test][2:]}
        return [number for number in columns if number in telling] or columns

    def sieve(self, batch: int) -> Term | None:
        nodes, used = list(self._nodes), sorted(self._leading_to(self._needed))
        axes = self._axes([number for number in used if nodes[number].operand in self._columns])
        operands = axes + [number for number in used if nodes[number].operand is not None and number not in axes]
        steps = [number for number in used if nodes[number].operand is None]
        if len(used) > MAX_REGISTERS:
            return None
        registers = {number: register for register, number in enumerate(operands + steps)}
        words = [
            word for n in steps for word in (int(nodes[n].code), registers[nodes[n].left], registers[nodes[n].right])
        ]
        terms = [operand for number in operands if (operand := nodes[number].operand) is not None]
        return struct("$", SYSTEM_LIBRARY, batch, len(axes), struct("$", *words), struct("$", *terms))
