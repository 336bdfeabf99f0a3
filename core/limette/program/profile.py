"""The profile: where the time of queries goes, rule by rule, and how each rule's goals have run.

While it is on, programs are compiled with meters (see `compiler.metering`). While it is off, no code knows of it.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from limette.compiler.binders import OPERANDS
from limette.compiler.horn import HornLowering
from limette.compiler.instruments import as_written
from limette.compiler.metering import Line, Metering
from limette.compiler.planned import rule_and_offset
from limette.compiler.views import with_named_calls
from limette.kernel.primitives.meters import Account, Meter, Stopwatch
from limette.program.predicates import Facts, Predicate, Rule
from limette.program.units import Lower, Unit
from limette.syntax import show_rule
from limette.terms import Struct, Term, Var, arguments, name_and_arity, struct

if TYPE_CHECKING:
    from limette.program.modules import Module
    from limette.program.program import Program

_LISTED_RULES = 20
_DETAILED_RULES = 3
_WIDEST_GOAL = 56
_GAP = "$operand"


class _Totals(NamedTuple):
    seconds: float
    calls: int
    answers: int
    name: str
    runs: list[Line]
    """One for each piece of code that was made of the rule."""
    meters: _Meters


class _Meters:
    """Those of one module."""

    def __init__(self, module: Module, stopwatch: Stopwatch) -> None:
        self.module = module
        self.idle = Meter(stopwatch, Account())
        self._stopwatch = stopwatch
        self._accounts: defaultdict[int, Account] = defaultdict(Account)
        self._runs: list[Line] = []
        self._rules: dict[int, tuple[Predicate, Rule]] = {}

    def line(self, rule: int, goal: Term | None) -> Line:
        account = self._accounts[rule]
        line = Line(rule, goal, Meter(self._stopwatch, account), Meter(self._stopwatch, account))
        self._runs += [line] if goal is None else []
        return line

    def is_start(self, rule: int, offset: int) -> bool:
        return (found := self._rule(rule)) is not None and found[1].offset == offset

    def _rule(self, number: int) -> tuple[Predicate, Rule] | None:
        if number and number not in self._rules:
            predicates = self.module.predicates.values()
            self._rules |= {rule.number: (predicate, rule) for predicate in predicates for rule in predicate.rules}
        return self._rules.get(number)

    def place(self, number: int) -> str:
        if (found := self._rule(number)) is None:
            return "a fact or a retracted rule" if number else "the query"
        location = found[1].locate()
        return f"{found[0]}" if location is None else f"{location.file}:{location.line}  {found[0]}"

    def _is_command(self, run: Line) -> bool:
        key = name_and_arity(run.inner[0].goal or "") if run.inner and not run.rule else None
        callee = self.module.find(*key) if key else None
        return bool(callee and callee.builtin and callee.builtin.is_command)

    def totals(self) -> Iterator[_Totals]:
        runs: defaultdict[int, list[Line]] = defaultdict(list)
        calls, answers = Counter[int](), Counter[int]()
        for run in (run for run in self._runs if run.calls.count and not self._is_command(run)):
            runs[run.rule].append(run)
            for rule, (first, last) in {**_unfolded(run), run.rule: (run, run)}.items():
                calls[rule] += first.calls.count
                answers[rule] += last.answers.count
        for rule in +calls:
            yield _Totals(self._accounts[rule].seconds, calls[rule], answers[rule], self.place(rule), runs[rule], self)

    def described(self, line: Line, host: int) -> tuple[str, list[str]]:
        """The goal without its operands, and what has been chosen for it."""
        if line.goal is None:
            return self.place(line.rule), []
        goal, notes = _outline(line.goal, bool(line.inner))
        key = name_and_arity(line.goal)
        callee = self.module.find(*key) if key else None
        ranged = _ranged(line)
        if callee is not None and any(isinstance(part, Facts) for part in callee.parts):
            given = [self._shown(term) for at, term in enumerate(arguments(line.goal)) if line.calls.bound >> at & 1]
            notes += [f"index on {', '.join(given)}"] if given else [] if ranged else ["all rows"]
        notes += [f"range index on {', '.join(map(self._shown, ranged))}"] if ranged else []
        notes += [f"from {self.place(line.rule)}"] if line.rule != host else []
        return self._shown(goal), notes

    def _shown(self, term: Term) -> str:
        if not self.module.is_native:
            return self.module.show(term)
        text = show_rule(with_named_calls(as_written(term))).removesuffix(".").rstrip().replace(f"'{_GAP}'", "...")
        return text if len(text) <= _WIDEST_GOAL else f"{text[: _WIDEST_GOAL - 3]}..."


def _unfolded(line: Line) -> dict[int, tuple[Line, Line]]:
    """For each rule whose goals stand among those of this line, the first and the last of them."""
    found: dict[int, tuple[Line, Line]] = {}
    for inner in (inner for inner in line.inner if inner.goal is not None):
        found |= {rule: ends for rule, ends in _unfolded(inner).items() if rule != inner.rule}
        found[inner.rule] = found.get(inner.rule, (inner,))[0], inner
    return found


def _ranged(line: Line) -> list[Term]:
    match line.sieve:
        case Struct("$", (_, _, int() as axes, _, Struct("$", operands))):
            return list(operands[:axes])
    return []


def _outline(goal: Term, has_inner: bool) -> tuple[Term, list[str]]:
    match goal:
        case Struct("collect", (_,), offset=None):
            return struct("collect", _GAP), ["evaluated once, and remembered"]
        case Struct("$gathered", _):
            return struct("collect", _GAP), ["evaluated once, and remembered"]
        case Struct("$matched", (_, _, bound)):
            return bound, ["looked up in what is remembered"]
        case Struct("$witnessed", (first, last, _)):
            interval = Struct(":", tuple(arguments(as_written(struct("$during", first, last)))))
            return struct("?", interval, _GAP), ["up to the first answer"]
        case Struct("$summarised", (template, *_)):
            return struct("findall", template or Var(), _GAP, Var()), ["measured in one sweep, without lists"]
        case Struct("$running", (_, mark, _, _, band)):
            return struct("sort", mark, _GAP, band), ["one band between each two values"]
        case Struct("$lowest", (value, _, _, _, least)):
            return struct("aggregate", struct("min", value), _GAP, least), ["searched for under ever lower limits"]
        case Struct("$has_length", (_, length)):
            return struct("length", Var(), length), []
        case Struct("$aggregation", (interval, samples, result)):
            return struct("aggregate", arguments(samples)[0], interval, _GAP, result), []
        case Struct(name, args) if has_inner and (name, len(args)) in OPERANDS:
            return Struct(name, tuple(_GAP if at in OPERANDS[name, len(args)] else a for at, a in enumerate(args))), []
    return goal, []


class Profile:
    """It measures all queries of a program from entering it until leaving it."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._stopwatch = Stopwatch()
        self._meters: dict[Module, _Meters] = {}
        self._seconds = 0.0

    def __enter__(self) -> Self:
        self._switch(self)
        self._seconds -= time.monotonic()
        return self

    def __exit__(self, *exception: object) -> None:
        self._seconds += time.monotonic()
        self._switch(None)

    def _switch(self, profile: Profile | None) -> None:
        self._program.profile = profile
        self._program.store.revision += 1
        for module in self._program.modules.values():
            module.unlink()

    @contextmanager
    def paused(self) -> Iterator[None]:
        account = self._stopwatch.account
        self._stopwatch.turn_to(None)
        try:
            yield
        finally:
            self._stopwatch.turn_to(account)

    def metering(self, unit: Unit, lowering: type[HornLowering[Any]]) -> Lower:
        if unit.module not in self._meters:
            self._meters[unit.module] = _Meters(unit.module, self._stopwatch)
        rule = abs(unit.name[3]) if unit.name[0] == "rule" else 0
        rule = rule_and_offset(unit.name[1].offset or 0)[0] if unit.is_plan else rule
        return partial(Metering.over(lowering), meters=self._meters[unit.module], rule=rule)

    def report(self) -> Iterator[str]:
        rules = sorted((rule for meters in self._meters.values() for rule in meters.totals()), key=lambda r: -r.seconds)
        if not rules:
            yield "No rule has run."
            return
        seconds = sum(rule.seconds for rule in rules)
        yield f"Rules took {seconds:.3f} s of {self._seconds:.3f} s. The rest was reading, compiling and writing."
        yield ""
        yield f"{'seconds':>8} {'share':>5} {'calls':>13} {'answers':>13}  rule"
        for rule in rules[:_LISTED_RULES]:
            share = rule.seconds / seconds if seconds else 0
            yield f"{rule.seconds:8.3f} {share:5.0%} {rule.calls:13,} {rule.answers:13,}  {rule.name}"
        if others := rules[_LISTED_RULES:]:
            yield f"{sum(rule.seconds for rule in others):8.3f} {'':34} {len(others):,} more"
        for rule in self._worth_a_look(rules):
            for run in rule.runs:
                yield from ("", f"{rule.name}, as it ran:", f"{'calls':>13} {'answers':>13}  goal")
                yield from _listing(rule.meters, run, run.rule, 0)

    @staticmethod
    def _worth_a_look(rules: list[_Totals]) -> list[_Totals]:
        """The slowest, where a rule's time includes that of the helpers that have been unfolded into it."""
        seconds = {(rule.meters, rule.name): rule.seconds for rule in rules}

        def with_helpers(rule: _Totals) -> float:
            helpers = {rule.meters.place(number) for run in rule.runs for number in _unfolded(run)}
            return sum(seconds.get((rule.meters, name), 0) for name in helpers | {rule.name})

        own = (rule for rule in rules if any(run.rule or len(run.inner) > 1 for run in rule.runs))
        return sorted(own, key=lambda rule: -with_helpers(rule))[:_DETAILED_RULES]


def _listing(meters: _Meters, outer: Line, host: int, depth: int) -> Iterator[str]:
    for line in outer.inner:
        text, notes = meters.described(line, host)
        goal = f"{'  ' * depth}{text}"
        yield f"{line.calls.count:13,} {line.answers.count:13,}  {goal:{_WIDEST_GOAL}}  {'; '.join(notes)}".rstrip()
        if line.goal is not None:
            yield from _listing(meters, line, host, depth + 1)
