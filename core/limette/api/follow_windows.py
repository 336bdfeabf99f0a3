"""Summing up the past of running totals and episodes in a stream, so that the rows behind them can be dropped.

Such a window could look at every row. So its goal G becomes `Past ; Recent, G`, where `Recent` holds from some instant
on, and the facts of `Past` stand for what G gave before it. For an aggregate they are a few samples with the same
effect as all the earlier ones. For an episode they are the part so far of each that is under way.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from limette.base.intervals import ALWAYS, INFINITY, Interval
from limette.compiler.aggregates import is_written_out, read_function, with_locals
from limette.compiler.binders import (
    aggregate_inputs,
    aggregate_locals,
    all_subformulas,
    free_variables,
    is_window_builtin,
    occurrences,
    window_goal,
)
from limette.compiler.intervals import constant_interval
from limette.errors import LimetteError
from limette.kernel.aggregates.samples import Statistic
from limette.kernel.facts.relation import Relation
from limette.kernel.facts.streaming import take_in
from limette.program.analysis.calls import Call, calls, operand_offsets
from limette.program.analysis.generality import enumerates
from limette.program.analysis.graph import Graph
from limette.program.modules import Module
from limette.program.predicates import Facts, Predicate, Rule
from limette.queries.query import Query
from limette.queries.run import Run
from limette.results.columns import Track
from limette.syntax import ReadTerm
from limette.terms import Struct, Term, Var, join, struct, transform, variables

_Weighted: TypeAlias = list[tuple[Term, int]]
"""Values, each with its number of samples."""


class Row(NamedTuple):
    values: tuple[Term, ...]
    instants: Interval
    degree: float = 1


def general_tracks(run: Run, module: Module, goal: Term, reported: list[Var], instants: Interval) -> list[Track] | None:
    """The goal's timeline under the conditions of a run, or None unless it is complete and binds all it reports."""
    read = ReadTerm(goal, {f"A{at}": variable for at, variable in enumerate(reported)}, 0, 0)
    with suppress(LimetteError):
        general = Run(Query(module, read, run.query.source, {}), run.conditions, None)
        tracks = general.tracks(instants, 0)
        if not general.incomplete and not any(variables(list(track.values)) for track in tracks):
            return tracks
    return None


def replace_rows(predicate: Predicate, facts: Facts, rows: Iterable[Row]) -> None:
    """Old code stays alive, so one relation serves throughout."""
    new, program = Relation(predicate.arity), predicate.module.program
    for values, instants, degree in rows:
        new.append(program.store.constants, values, *instants, degree, 0)
    take_in(facts.relation, new, INFINITY)
    program.changed(predicate)


class Site:
    """One window, and the facts that stand for its past."""

    def __init__(self, module: Module, window: Struct) -> None:
        self._module, self._window, self._sample = module, window, Var("Sample")
        goal, local = window_goal(window), aggregate_locals(window)
        free = free_variables(goal, occurrences([goal, [v for v in variables(goal) if v.name != "_"]]), module)
        self.keys = [variable for variable in free if variable not in local and variable.name != "_"]
        self._statistic = read_function(window.args[0], window).statistic if window.name == "aggregate" else None
        self._columns = [*self.keys, *([] if self._statistic in (None, Statistic.COUNT) else [self._sample])]
        self._facts: dict[Predicate, Facts] = {}
        self.calls = calls(module, goal)

    def open(self) -> None:
        """Define the two predicates, which so far leave everything to the goal."""
        module = self._module
        for name, arity in (f"$past{module.next_number}", len(self._columns)), (f"$recent{module.next_number}", 0):
            facts = self._facts[module.own(name, arity)] = Facts(Relation(arity), is_live=True)
            module.add(name, arity, facts)
        module.next_number += 1
        self.past, self._recent = self._facts
        self.settle([], -INFINITY)

    def close(self) -> None:
        for predicate, facts in self._facts.items():
            self._module.remove(predicate, facts)

    def restated(self, goal: Term) -> Struct:
        """The window over its past and the recent part of a goal, which is its own or means the same."""
        window, recent = self._window, [self._recent.name, goal]
        args = list(window.args)
        if self._statistic not in (None, Statistic.COUNT):
            argument = read_function(args[0], window).argument
            recent.append(struct("=" if self._statistic == Statistic.DISTINCT else "is", self._sample, argument))
            args[0] = with_locals(struct(self._statistic.name.lower(), self._sample), variables(args[0]))
        self._goal = args[0 if self._statistic is None else 2] = struct(";", self._past_call, join(",", recent))
        return Struct(window.name, tuple(args), window.offset)

    def reaching(self, goal: Term) -> Term:
        """A formula that looks at the goal, and at the past, no further back than the restated window has to."""
        last = operand_offsets(self._window).last
        return struct("?", Interval(min(0, last), last).term, struct(",", self._past_call, goal))

    @property
    def _past_call(self) -> Term:
        return struct(self.past.name, *self._columns)

    def summary(self, run: Run, following: int) -> list[Row] | None:
        """The rows for all instants before this one, if they are decided."""
        before, result = Interval(following - 1, following - 1), Var("Result")
        question = struct("episode", self._goal, result)
        if self._statistic is not None:
            count = with_locals("count", variables(self._window.args[0]))
            question = struct("aggregate", count, Interval(-INFINITY, 0).term, self._goal, result)
        tracks = general_tracks(run, self._module, question, [*self._columns, result], before)
        if tracks is None:
            return None
        if self._statistic is None:
            starts = ((track.values[:-1], track.values[-1]) for track in tracks)
            return [Row(key, before._replace(first=s if isinstance(s, int) else -INFINITY)) for key, s in starts]
        rows = [Row(values, before._replace(first=following - weight)) for values, weight in self._samples(tracks)]
        return rows if all(row.instants.first > -INFINITY for row in rows) else None

    def _samples(self, counts: list[Track]) -> Iterator[tuple[tuple[Term, ...], int]]:
        """From how often each value has come. A row that lasts for n instants is n samples."""
        assert self._statistic is not None
        size, keys, found = len(self.keys), {}, defaultdict[str, _Weighted](list)
        for *values, weight in (track.values for track in counts):
            assert isinstance(weight, int)
            name = repr(values[:size])  # Unlike the values, it tells 1 from 1.0.
            keys[name] = values[:size]
            found[name] += [(values[-1] if values[size:] else 0, weight)] if weight else []
        for name, weighted in found.items():
            for value, weight in _equivalent(self._statistic, weighted):
                yield (*keys[name], value)[: len(self._columns)], weight

    def settle(self, rows: list[Row], following: int) -> None:
        """From now on, ask the goal itself only from this instant on."""
        replace_rows(self.past, self._facts[self.past], rows)
        replace_rows(self._recent, self._facts[self._recent], [Row((), ALWAYS._replace(first=following))])


def _equivalent(statistic: Statistic, weighted: _Weighted) -> _Weighted:
    """As few values as give the same result, whatever samples follow. A median or a deviation needs them all."""
    numbers = [(value, weight) for value, weight in weighted if isinstance(value, int | float)]
    if statistic in (Statistic.MIN, Statistic.MAX) and numbers:
        extreme = (min if statistic == Statistic.MIN else max)(numbers, key=lambda n: (n[0], isinstance(n[0], float)))
        return [extreme, *(number for number in numbers if number[0] != number[0] and number is not extreme)]
    if statistic in (Statistic.SUM, Statistic.MEAN) and all(abs(value) < 1e200 for value, _ in numbers):
        terms = _exact_terms(numbers)
        zeros = sum(weight for _, weight in numbers) - len(terms)
        if zeros > 0:
            return [*((term, 1) for term in terms), (type(terms[0])(0), zeros)]
    return weighted


def _exact_terms(numbers: list[tuple[int | float, int]]) -> list[int | float]:
    """One integer, or else a few floats, whose sum is exactly that of the numbers."""
    sums = defaultdict[int, int](int)
    for value, weight in numbers:
        numerator, denominator = value.as_integer_ratio()
        sums[denominator] += numerator * weight
    if all(isinstance(value, int) for value, _ in numbers):
        return [sums[1]]
    rest = sum((Fraction(numerator, denominator) for denominator, numerator in sums.items()), Fraction())
    terms: list[int | float] = []
    while rest or not terms:
        terms.append(float(rest))
        rest -= Fraction(terms[-1])
    return terms


class CarriedWindows:
    """The windows without a first offset between a query and some streams, restated until `release`."""

    def __init__(self, query: Query, streams: list[Predicate]) -> None:
        self._program = query.module.program
        graph = self._program.analysis.graph
        self._streams, self._fed = streams, graph.dependents(streams)
        self.sites: list[Site] = []
        self._written: dict[tuple[Predicate, Rule], Term] = {}
        self._calls: dict[Rule, list[Call]] = {}
        restated, reaching = self._restated(query.module, query.goal)
        self.goal = restated if self.sites else None
        """What is to be asked in place of the query's goal, if anything."""
        self.asked = calls(query.module, reaching)
        for predicate in graph.reach(calls(query.module, query.goal), self._fed):
            rules = predicate.proper_rules if predicate.module.is_native else ()
            for rule in (rule for rule in rules if rule not in self._program.analysis.unfolded):  # Helpers are carried.
                known, (restated, reaching) = len(self.sites), self._restated(predicate.module, rule.shape.body)
                if len(self.sites) > known:
                    self._written[predicate, rule], self._calls[rule] = (
                        rule.shape.body,
                        calls(predicate.module, reaching),
                    )
                    self._set_body(predicate, rule, restated)

    @property
    def graph(self) -> Graph:
        """The call graph, in which each site looks back no further than its past has been summed up."""
        self._program.analysis.refresh()
        graph = copy(self._program.analysis.unfolded_graph)
        graph.calls = dict(graph.calls)
        for predicate, _ in self._written:
            made = (self._calls.get(rule) or graph.rule_calls[rule] for rule in predicate.proper_rules)
            graph.calls[predicate] = [call for some in made for call in some]
        return graph

    def decided(self, site: Site) -> int:
        """The last instant at which the site's goal is decided. One that looks ahead without end has to be tried."""
        reach = self._program.analysis.graph.reach(site.calls, self._streams)
        lags = {stream: offsets.last if 0 < offsets.last < INFINITY else 0 for stream, offsets in reach.items()}
        return min([INFINITY, *(stream.open_to_all[1] - lag for stream, lag in lags.items())])

    def release(self) -> None:
        for (predicate, rule), body in self._written.items():
            self._set_body(predicate, rule, body)
        for site in self.sites:
            site.close()

    def _set_body(self, predicate: Predicate, rule: Rule, body: Term) -> None:
        rule.shape = rule.shape._replace(body=body)
        predicate.unlink()
        self._program.analysis.forget_calls()
        self._program.reconsider()
        self._program.forget_tables()

    def _restated(self, module: Module, formula: Term) -> tuple[Term, Term]:
        """The formula as it is to be run, and one that says how far that looks."""
        to_run: dict[int, Term] = {}
        to_measure: dict[int, Term] = {}

        def replaced(term: Term, windows: dict[int, Term]) -> Term:
            return transform(term, lambda part: windows.get(id(part)))

        for window in reversed(list(all_subformulas(formula, module))):  # Inner ones come first.
            if is_window_builtin(window, module) and self._looks_at_all_rows(module, window):
                site = Site(module, window)
                if enumerates(module, window_goal(window), set(site.keys)):
                    site.open()
                    self.sites.append(site)
                    to_run[id(window)] = site.restated(replaced(window_goal(window), to_run))
                    to_measure[id(window)] = site.reaching(replaced(window_goal(window), to_measure))
        return replaced(formula, to_run), replaced(formula, to_measure)

    def _looks_at_all_rows(self, module: Module, window: Struct) -> bool:
        goal = window_goal(window)
        if window.name == "aggregate":
            offsets = constant_interval(window.args[1]) if len(window.args) == 4 else None
            is_running = offsets and offsets.first == -INFINITY < offsets.last
            if not (is_running and is_written_out(module, window.args[0], goal)) or aggregate_inputs(window):
                return False
        return any(call.callee in self._fed for call in calls(module, goal))
